"""Giving a model the design of a result folder or of a `design.csv`."""

from pathlib import Path

from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.design_file import stored_design
from dolfinx_eso.io.results.record import read_record
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.model.design import Design
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.taking_design import give_design


def take_design(
    model: Model, path: Path, catalogue: Catalogue | None, region: Where = None
) -> None:
    """The catalogue is that of the design `region`. Collective.

    A design that is refused leaves the model as it was.
    """
    comm = model.mesh.comm
    table = path / "design.csv" if on_root(comm, path.is_dir) else path
    design, record = stored_design(table, comm), {}
    beside = table.with_name("result.json")
    # In format 1 the variables are there alone.
    if Design(model).named.bounds and not design.variables and on_root(comm, beside.exists):
        record = read_record(beside, comm)
    give_design(model, design, catalogue, region, record)
