"""`history.csv`, which can be read while a run goes on."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._util.files import write_whole, writing
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.io.tables import csv_text
from dolfinx_eso.optimisation.results import Iteration, Optimisation

COLUMNS = tuple(field.name for field in fields(Iteration))


def _cells(row: Iteration) -> list[object]:
    return [getattr(row, column) for column in COLUMNS]


def append_history(path: Path, row: Iteration) -> None:
    """Put a row in its place. Those of a killed run that lie beyond it go."""
    with writing(path), path.open("a+b") as file:
        file.seek(0)
        earlier = file.read().split(b"\n")[:-1][: (row.iteration + 1) * (row.iteration > 0)]
        file.truncate(sum(len(line) + 1 for line in earlier))
        file.write(csv_text([_cells(row)] if earlier else [COLUMNS, _cells(row)]).encode())


def write_rows(path: Path, rows: Sequence[Iteration]) -> None:
    """Write the file with the rows so far."""
    write_whole(path, csv_text([COLUMNS, *map(_cells, rows)]))


def write_history(path: Path, result: Analysis | Optimisation, comm: MPI.Comm) -> None:
    """Write the whole file. An analysis has one row. Collective."""
    if isinstance(result, Optimisation):
        on_root(comm, lambda: write_rows(path, result.history))
    else:
        row = [0, result.factor, result.volume, *[None] * (len(COLUMNS) - 3)]
        on_root(comm, lambda: write_whole(path, csv_text([COLUMNS, row])))
