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
    r"""Read a CSV table of named sections, with a row for each.

    It needs the columns `name` and `area`. It may have the second moments of area Iz and Iy, the
    torsion constant J, and the section moduli Wz, Wy and Wt.

    Args:
        path: The file. Only rank 0 opens it. Other columns draw a warning.
        comm: The ranks that need it. The call is collective.

    Returns:
        The sections by name, to give as a cross-section or as the sizes of an optimisation.

    Raises:
        InputError: If the file cannot be read, a name occurs twice, or a value is no number.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("rods.csv").write_text("name,area\nthin,1e-4\nthick,4e-4\n")
        >>> eso.read_catalogue("rods.csv").areas.tolist()
        [0.0001, 0.0004]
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
