"""CSV tables of named sections."""

import math
from os import PathLike
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso._util.files import decode, read_bytes
from dolfinx_eso._util.parallel import on_root, warn
from dolfinx_eso.io.tables import read_rows, unused_columns
from dolfinx_eso.materials.catalogue import CONSTANTS, Catalogue


def read_catalogue(path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD) -> Catalogue:
    """Read a table with the columns `name` and `area`, and any of Iz, Iy, J, Wz, Wy and Wt.

    Args:
        path: The file. Only rank 0 opens it. Other columns draw a warning.
        comm: The ranks that need it. The call is collective.
    """
    with located(path):
        sections, unused = on_root(comm, lambda: _read_sections(Path(path)))
        catalogue = Catalogue(sections)
    if unused:
        warn(comm, f"{path}: {unused}; the constants are {', '.join(CONSTANTS)}")
    return catalogue


def _read_sections(path: Path) -> tuple[dict[str, dict[str, float]], str]:
    known = [key.lower() for key in CONSTANTS]
    rows = read_rows(decode(read_bytes(path)), ("name", "area"), known, ["name"])
    columns = [key for key in ("area", *CONSTANTS) if any(row.text(key.lower()) for row in rows)]
    sections = {}
    for row in rows:
        name = row.text("name")
        if not name or name in sections:
            raise InputError(f"line {row.line}: name = {name!r}: each row needs a name of its own")
        sections[name] = {key: row.number(key.lower()) for key in columns}
    if _is_total(name, sections):
        raise InputError(f"line {row.line}: name = {name!r}: is a row of totals; remove it")
    return sections, unused_columns(rows, ["name", "area", *known])


def _is_total(last: str, sections: dict[str, dict[str, float]]) -> bool:
    """A spreadsheet's last row would pass for the strongest section. Sizes may sum by chance."""
    others = [row for name, row in sections.items() if name != last]
    sums = all(
        math.isclose(value, sum(row[key] for row in others), rel_tol=1e-3)
        for key, value in sections[last].items()
    )
    called = last.lower().startswith(("total", "sum"))
    return sums and (called or (len(others) > 2 and len(sections[last]) > 1))
