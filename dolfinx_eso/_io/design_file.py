"""`design.csv`: a size for each cell's centre."""

from collections.abc import Callable, Sequence
from operator import add
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import InputError, located
from dolfinx_eso._core.files import decode, read_bytes, write_whole
from dolfinx_eso._core.parallel import on_root
from dolfinx_eso._elements.catalogue import Catalogue
from dolfinx_eso._io.gather import by_cell
from dolfinx_eso._io.tables import csv_text, guarded, read_rows
from dolfinx_eso._model import geometry
from dolfinx_eso._model.regions import NamedMesh, cell_labels
from dolfinx_eso._model.stored_design import StoredDesign

COLUMNS = ("x", "y", "z", "region", "size")


def read_design(
    path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD
) -> Callable[[Floats], Floats]:
    """Read a `design.csv`, to give as a size on this or any other mesh. Collective.

    Args:
        path: The file. Only rank 0 opens it.
        comm: The ranks that need it.

    Returns:
        A function of `x` that gives each point the size of the row nearest to it.
    """
    file = Path(path)
    with located(file):
        return StoredDesign(str(file), *on_root(comm, lambda: _read_table(file)))


def _read_table(path: Path) -> tuple[Floats, list[str]]:
    table, rows = [], read_rows(decode(read_bytes(path)), ("x", "y", "size"), ("z", "region"))
    for row in rows:
        size = row.number("size")
        if size < 0:
            raise InputError(f"line {row.line}: size = {size:g}: is negative")
        z = row.number("z") if row.text("z") else 0.0
        table.append([row.number("x"), row.number("y"), z, size, bool(row.text("section"))])
    return np.array(table), [row.text("region") for row in rows]


class DesignWriter:
    """Writes a row per cell in the order of the input mesh, then the stiffeners'. Collective."""

    def __init__(self, domains: Sequence[NamedMesh]) -> None:
        """There is a mesh for each piece."""
        self._meshes = meshes = [domain.mesh for domain in domains]
        centres = self._gathered([geometry.centres(mesh, mesh.topology.dim) for mesh in meshes])
        labels = self._gathered([cell_labels(domain) for domain in domains])
        cells = {label: csv_text([["", guarded(label), ""]]).strip("\r\n") for label in set(labels)}
        places = (",".join(map(repr, centre)) for centre in centres.tolist())
        self._starts = [place + cells[label] for place, label in zip(places, labels, strict=True)]

    def _gathered(self, arrays: Sequence[Any]) -> Any:
        return np.concatenate([by_cell(*pair) for pair in zip(self._meshes, arrays, strict=True)])

    def write(
        self, path: Path, sizes: Sequence[Floats], catalogue: Catalogue | None = None
    ) -> None:
        """`sizes` go by piece and owned cell."""
        values, places = np.unique(self._gathered(sizes), return_inverse=True)
        header, ends = list(COLUMNS), [[value] for value in values.tolist()]
        if catalogue is not None:
            header.append("section" if "Iz" in catalogue._table else "name")
            names = map(guarded, catalogue._names_of(values))
            ends = [[*end, name] for end, name in zip(ends, names, strict=True)]
        texts = np.array([csv_text([end]) for end in ends], dtype=object)[places]
        text = csv_text([header]) + "".join(map(add, self._starts, texts))
        on_root(self._meshes[0].comm, lambda: write_whole(path, text))
