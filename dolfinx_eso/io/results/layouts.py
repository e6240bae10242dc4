"""Every stage of a removal: a design file each, and a series for ParaView."""

from pathlib import Path

from dolfinx_eso._util.files import writing
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.design_file import DesignWriter
from dolfinx_eso.io.results.paraview import write_series
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.design import Design
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.results import Optimisation


def write_layouts(folder: Path, model: Model, result: Optimisation) -> None:
    """They are numbered as the rows of the history. Collective."""

    def make_folder() -> None:
        with writing(folder):
            (folder / "layouts").mkdir(exist_ok=True)

    on_root(model.mesh.comm, make_folder)
    writer, numbers = (
        DesignWriter(model, result.final.variables),
        range(len(result.history)),
    )
    design = Design(model)
    for number in numbers:
        sizes = design.by_group(result.stages(number))
        names = Description(model).section_names(sizes)
        writer.write(folder / "layouts" / f"{number:04d}.csv", sizes, names)
    write_series(folder / "paraview", (result.layout(number) for number in numbers))
