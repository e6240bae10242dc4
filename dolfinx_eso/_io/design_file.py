"""`design.csv`: a size for each cell's centre."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._errors import InputError, located
from dolfinx_eso._io.gather import by_cell
from dolfinx_eso._io.tables import csv_text, guarded, read_rows
from dolfinx_eso._io.text import decode, read_bytes, write_whole
from dolfinx_eso._model import geometry
from dolfinx_eso._model.regions import NamedMesh, cell_labels
from dolfinx_eso._parallel import on_root
from dolfinx_eso._structure import owned

COLUMNS = ("x", "y", "z", "region", "size")


class _NearestRow:
    def __init__(self, path: Path, table: Floats) -> None:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        self._path = path
        self._tree, self._sizes = KDTree(table[:, :3]), table[:, 3]

    def __call__(self, x: Floats) -> Floats:
        """Among equally near rows the first wins, so round-off does not choose."""
        distances, rows = self._tree.query(x.T, k=[1, 2, 3, 4])
        tied = distances <= distances[:, :1] * (1 + 1e-9)
        sizes: Floats = self._sizes[np.where(tied, rows, len(self._sizes)).min(axis=1)]
        return sizes

    def __repr__(self) -> str:
        return repr(str(self._path))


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
        return _NearestRow(file, on_root(comm, lambda: _read_table(file)))


def _read_table(path: Path) -> Floats:
    table = []
    for row in read_rows(decode(read_bytes(path)), ("x", "y", "size")):
        size = row.number("size")
        if size < 0:
            raise InputError(f"line {row.line}: size = {size:g}: is negative")
        z = row.number("z") if row.text("z") else 0.0
        table.append([row.number("x"), row.number("y"), z, size])
    return np.array(table)


def write_design(path: Path, domain: NamedMesh, size: fem.Function) -> None:
    """Write a row per cell, in the order of the input mesh. Collective."""
    mesh = domain.mesh
    centres = by_cell(mesh, geometry.centres(mesh, mesh.topology.dim))
    labels = by_cell(mesh, np.array(cell_labels(domain), dtype=object))
    sizes = by_cell(mesh, owned(size))
    rows = zip(*centres.T.tolist(), map(guarded, labels), sizes.tolist(), strict=True)
    on_root(mesh.comm, lambda: write_whole(path, csv_text([COLUMNS, *rows])))
