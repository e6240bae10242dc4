"""Reading a result folder back."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx import fem

from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.results.fields_file import read_fields
from dolfinx_eso.io.results.record import read_record
from dolfinx_eso.io.results.taking_design import take_design
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.model import Model


@dataclass(frozen=True)
class StoredResults:
    """What a result folder holds.

    Attributes:
        record: The content of `result.json`.
        fields: Functions by the names that ParaView shows, and "size" and "rotation".
        stiffeners: Likewise on the mesh of the stiffeners, if there are any.
    """

    record: dict[str, Any] = field(repr=False)
    fields: dict[str, fem.Function]
    stiffeners: dict[str, fem.Function]


def load_results(
    folder: str | PathLike[str],
    model: Model | None = None,
    *,
    catalogue: Catalogue | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> StoredResults:
    """Read a result folder into DOLFINx functions, on any number of ranks. Collective.

    Args:
        folder: The folder.
        model: The model that gave the result. It takes the stored design, and the functions are on
            its mesh. Without it they are on a mesh of their own.
        catalogue: The one whose sections the design has, if any.
        comm: The ranks, if there is no model.
    """
    path, comm = Path(folder), comm if model is None else model.mesh.comm
    with located(path):
        record, found = read_record(path / "result.json", comm), []
        if model is not None:
            take_design(model, path, catalogue)
        for number, name in enumerate(("cells", "stiffeners")):
            mesh = Description(model).domains[: number + 1][-1].mesh if model else None
            if on_root(comm, (path / "fields" / f"{name}_0.npz").exists):
                found.append(read_fields(path / "fields" / name, comm, mesh))
            elif model is None and not number:
                raise InputError("has no folder of fields; give the model, to load its sizes")
            else:
                found.append({"size": model.size.copy()} if model and not number else {})
    return StoredResults(record, *found)
