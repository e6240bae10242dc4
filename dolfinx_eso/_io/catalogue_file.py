"""CSV tables of named sections."""

import re
from os import PathLike
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._core.errors import InputError, located
from dolfinx_eso._core.files import decode, read_bytes
from dolfinx_eso._core.parallel import logger, on_root
from dolfinx_eso._elements.catalogue import CONSTANTS, Catalogue
from dolfinx_eso._io.tables import read_rows


def read_catalogue(path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD) -> Catalogue:
    """Read a table with the columns `name` and `area`, and any of Iz, Iy, J, Wz, Wy and Wt.

    Args:
        path: The file. Only rank 0 opens it. Other columns are ignored.
        comm: The ranks that need it. The call is collective.
    """
    with located(path):
        return Catalogue(on_root(comm, lambda: _read_sections(Path(path))))


def _read_sections(path: Path) -> dict[str, dict[str, float]]:
    rows = read_rows(decode(read_bytes(path)), ("name", "area"), [key.lower() for key in CONSTANTS])
    known = {key.lower() for key in CONSTANTS}
    for name in rows[0].cells:
        if name not in known and re.fullmatch(r"[iw](el|pl)?[ _,.]*[xyztp]{1,2}", name):
            message = f"{path}: the column {name!r} is ignored; the constants are"
            logger.warning("%s %s", message, ", ".join(CONSTANTS))
    columns = [key for key in ("area", *CONSTANTS) if any(row.text(key.lower()) for row in rows)]
    sections = {}
    for row in rows:
        name = row.text("name")
        if not name or name in sections:
            raise InputError(f"line {row.line}: name = {name!r}: each row needs a name of its own")
        sections[name] = {key: row.number(key.lower()) for key in columns}
    return sections
