"""Reading a result folder back."""

from collections.abc import Mapping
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
        fields: Functions by the names that ParaView shows, and "size" and "rotation". The fields
            that were designed are among them.
        stiffeners: The "size" and the stresses of the stiffeners, as functions on their own mesh.
            It is empty if there are no stiffeners.

    Example:
        >>> eso.write_results("out", column, eso.analyse(column, 1), pictures=False)
        >>> stored = eso.load_results("out")
        >>> stored.record["status"], "mode_1" in stored.fields
        ('analysed', True)
    """

    record: dict[str, Any] = field(repr=False)
    fields: dict[str, fem.Function]
    stiffeners: dict[str, fem.Function]

    @property
    def degree(self) -> int:
        """The degree of the stored motions. That of a shell is 3 unless the record has another."""
        own = [each.ufl_element().embedded_superdegree for each in self.fields.values()]
        return int(self.record.get("degree") or max(own, default=0) or 3)


def load_results(
    folder: str | PathLike[str],
    model: Model | None = None,
    *,
    catalogue: Catalogue | None = None,
    fields: Mapping[str, fem.Function] | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> StoredResults:
    """Read a result folder into DOLFINx functions, on any number of ranks. Collective.

    Args:
        folder: A folder that `write_results` or a command has written.
        model: The model that gave the result. It takes the stored design, and the functions are on
            its mesh. Without it they are on a mesh of their own.
        catalogue: The one whose sections the design has, if any.
        fields: DG0 functions on the model's mesh, by name, to fill with the fields that were
            designed. A stored field that the model does not take in this way draws a warning.
        comm: The ranks, if there is no model.

    Returns:
        The content of `result.json`, and the stored functions.

    Raises:
        InputError: If the folder is damaged, is of a later version, or does not fit the model.

    Example:
        >>> eso.write_results("out", plate, eso.analyse(plate, 1), pictures=False)
        >>> plate.size.x.array[:] = 0.02
        >>> stored = eso.load_results("out", plate)
        >>> np.unique(plate.size.x.array).tolist()
        [0.01]
    """
    path, comm = Path(folder), comm if model is None else model.mesh.comm
    with located(path):
        record, found = read_record(path / "result.json", comm), []
        if model is not None:
            take_design(model, path, catalogue, fields=fields)
        elif fields:
            raise InputError("fields: are filled on a model's mesh, so give the model too")
        for number, name in enumerate(("cells", "stiffeners")):
            mesh = Description(model).domains[: number + 1][-1].mesh if model else None
            if on_root(comm, (path / "fields" / f"{name}_0.npz").exists):
                found.append(read_fields(path / "fields" / name, comm, mesh))
            elif model is None and not number:
                raise InputError("has no folder of fields; give the model, to load its sizes")
            else:
                found.append({"size": model.size.copy()} if model and not number else {})
    return StoredResults(record, *found)
