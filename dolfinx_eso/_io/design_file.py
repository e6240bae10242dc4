"""`design.csv`: a size for each cell's centre."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._elements.catalogue import Catalogue
from dolfinx_eso._errors import InputError, located
from dolfinx_eso._functions import owned
from dolfinx_eso._io.gather import by_cell
from dolfinx_eso._io.tables import csv_text, guarded, read_rows
from dolfinx_eso._io.text import decode, read_bytes, write_whole
from dolfinx_eso._model import geometry
from dolfinx_eso._model.regions import NamedMesh, cell_labels
from dolfinx_eso._model.stored_design import StoredDesign
from dolfinx_eso._parallel import on_root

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


def write_design(
    path: Path, pieces: Sequence[tuple[NamedMesh, fem.Function]], catalogue: Catalogue | None
) -> None:
    """Write a row per cell in the order of the input mesh, and then the stiffeners'. Collective."""
    tables = []
    for domain, size in pieces:
        mesh = domain.mesh
        own = (geometry.centres(mesh, mesh.topology.dim), cell_labels(domain), owned(size))
        tables.append([by_cell(mesh, rows) for rows in own])
    centres, labels, sizes = (np.concatenate(each) for each in zip(*tables, strict=True))
    values = (*centres.T.tolist(), map(guarded, labels), sizes.tolist())
    columns = dict(zip(COLUMNS, values, strict=True))
    if catalogue is not None:
        columns["section" if "Iz" in catalogue._table else "name"] = map(
            guarded, catalogue._names_of(sizes)
        )
    rows = zip(*columns.values(), strict=True)
    on_root(mesh.comm, lambda: write_whole(path, csv_text([columns, *rows])))
