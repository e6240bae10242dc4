"""`design.csv`: a size for each cell's centre, with its section's name and the variables."""

from collections.abc import Callable, Mapping, Sequence
from operator import add
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso._util.files import decode, read_bytes, write_whole
from dolfinx_eso._util.parallel import on_root, warn
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.io.tables import Row, csv_text, guarded, read_rows, unused_columns
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import cell_labels
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.design import Design
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.stored_design import VARIABLE, StoredDesign

COLUMNS = ("x", "y", "z", "region", "size")
_NAMES = ("section", "name")


def read_design(
    path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD
) -> Callable[[Floats], Floats]:
    """Read a `design.csv`, to give as a size on this or any other mesh. Collective.

    A model gives each cell the nearest row of its own region. To take the design's named variables
    too, use `load_results` or `Case.load_design`.

    Args:
        path: The file. Only rank 0 opens it.
        comm: The ranks that need it.

    Returns:
        A function of `x` that gives each point the size of the row nearest to it.
    """
    return stored_design(Path(path), comm)


def stored_design(path: Path, comm: MPI.Comm) -> StoredDesign:
    """All that the file holds. Collective."""
    with located(path):
        design, unused = on_root(comm, lambda: _read_table(path))
    if unused:
        warn(comm, f"{path}: {unused}; a design has {', '.join([*COLUMNS, 'section'])}")
    return design


def _read_table(path: Path) -> tuple[StoredDesign, str]:
    texts = ("region", *_NAMES)
    rows = read_rows(decode(read_bytes(path)), ("x", "y", "size"), ("z", *texts), texts)
    table, spatial = [], any(row.text("z") for row in rows)
    for row in rows:
        size = row.number("size")
        if size < 0:
            raise InputError(f"line {row.line}: size = {size:g}: is negative")
        table.append([row.number("x"), row.number("y"), row.number("z") if spatial else 0.0, size])
    has_sections = any(row.text("section") for row in rows)
    regions, names = (
        np.array([row.text(column) for row in rows], dtype=object)
        for column in ("region", "section" if has_sections else "name")
    )
    columns = [name for name in rows[0].cells if name.startswith(VARIABLE)]
    variables = {name.removeprefix(VARIABLE): _variable(rows, name) for name in columns}
    numbers, lines = np.array(table), np.array([row.line for row in rows])
    design = StoredDesign(
        str(path), numbers[:, :3], numbers[:, 3], regions, names, lines, has_sections, variables
    )
    return design, unused_columns(rows, [*COLUMNS, *_NAMES, *columns])


def _variable(rows: list[Row], column: str) -> float:
    """It is written on every row, so that sorting keeps it, but one row is enough."""
    distinct = {row.text(column): row for row in reversed(rows) if row.text(column)}
    first, *others = sorted(distinct.values(), key=lambda row: row.line) or rows[:1]
    for row in (each for each in others if each.number(column) != first.number(column)):
        raise InputError(
            f"line {row.line}: {column} = {row.text(column)}: differs from line {first.line}, "
            "and a variable has one value"
        )
    return first.number(column)


class DesignWriter:
    """Writes a row per cell in the order of the input mesh, then the stiffeners'. Collective."""

    def __init__(self, model: Model, variables: Mapping[str, float]) -> None:
        """`variables` has the values of the design that is written."""
        domains = Description(model).domains
        self._meshes = meshes = [domain.mesh for domain in domains]
        centres = self._gathered([geometry.centres(mesh, mesh.topology.dim) for mesh in meshes])
        labels = self._gathered([cell_labels(domain) for domain in domains])
        cells = {label: csv_text([["", guarded(label), ""]]).strip("\r\n") for label in set(labels)}
        places = (",".join(map(repr, centre)) for centre in centres.tolist())
        self._starts = [place + cells[label] for place, label in zip(places, labels, strict=True)]
        designed = Design(model).named.designed()
        self._variables = {VARIABLE + n: value for n, value in variables.items() if n in designed}

    def _gathered(self, arrays: Sequence[Any]) -> Any:
        return np.concatenate([by_cell(*pair) for pair in zip(self._meshes, arrays, strict=True)])

    def write(
        self,
        path: Path,
        sizes: Sequence[Floats],
        sections: Sequence[Any],
        catalogue: Catalogue | None = None,
    ) -> None:
        """`sizes` and their `sections` go by group and owned cell. `catalogue` names mere sizes."""
        values = self._gathered(sizes)
        header, columns = list(COLUMNS), [values.tolist()]
        if any(names is not None for names in sections):
            pairs = zip(sizes, sections, strict=True)
            names = [np.full(len(own), "", dtype=object) if n is None else n for own, n in pairs]
            header.append("section")
            columns.append(list(map(guarded, self._gathered(names))))
        elif catalogue is not None:
            header.append("name")
            columns.append(list(map(guarded, catalogue.names_of(values))))
        ends = list(zip(*columns, strict=True))
        texts = {end: csv_text([[*end, *self._variables.values()]]) for end in set(ends)}
        text = csv_text([[*header, *self._variables]])
        text += "".join(map(add, self._starts, map(texts.get, ends)))
        on_root(self._meshes[0].comm, lambda: write_whole(path, text))
