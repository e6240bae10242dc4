"""CSV tables of named sections."""

import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, brief, located
from dolfinx_eso._util.files import decode, read_bytes
from dolfinx_eso._util.parallel import on_root, warn
from dolfinx_eso.io.section_columns import KEYS, POWERS, column_names, is_ours, split_head
from dolfinx_eso.io.tables import Row, read_rows, unused_columns
from dolfinx_eso.io.units import Unit, checked_length, unit_of
from dolfinx_eso.materials.catalogue import CONSTANTS, Catalogue
from dolfinx_eso.materials.listed_shapes import DIMENSIONS

Sections = dict[str, dict[str, float]]
_BLANK = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_MAY_BE_BLANK = (*DIMENSIONS, "Iw", "Wt", "Ww", "Iyz", "Iv")


def read_catalogue(
    path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD, *, length: str | None = None
) -> Catalogue:
    r"""Read a CSV table of named sections, with a row for each.

    The columns are `name`, `area` and the other keys of a `Catalogue`. Or they are those of a steel
    handbook, such as Designation, h, b, tw, tf, A, Iy, Wel,y, It and Iw, or d, bf, Ix, Sx, J and
    Cw. The inertia with which a section's depth bends becomes Iz.

    Args:
        path: The file. Only rank 0 opens it. Other columns draw a warning.
        comm: The ranks that need it. The call is collective.
        length: The model's unit: "mm", "cm", "dm", "m", "in" or "ft". Columns whose heads give
            their units are converted to it. Without it, those units must agree.

    Returns:
        The sections by name, to give as a cross-section or as the sizes of an optimisation.

    Raises:
        InputError: If the file cannot be read, a name occurs twice, a value is no number, or the
            units cannot be told.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("rods.csv").write_text("name,area (cm2)\nthin,1\nthick,4\n")
        >>> eso.read_catalogue("rods.csv", length="m").areas.tolist()
        [0.0001, 0.0004]
    """
    length = length if length is None else checked_length("length", length)
    with located(path):
        sections, doubts = on_root(comm, lambda: _read_sections(Path(path), length))
        catalogue = Catalogue(sections)
    for doubt in (*doubts, *_shape_doubts(sections, catalogue)):
        warn(comm, f"{path}: {doubt}")
    return catalogue


def _read_sections(path: Path, length: str | None) -> tuple[Sections, list[str]]:
    text = decode(read_bytes(path))
    rows = read_rows(text, ("name", "area"), list(KEYS), ["name"], column_names)
    rows = [row for row in rows if not _is_subheading(row, rows)]
    filled = [key for key in POWERS if any(row.text(key.lower()) not in _BLANK for row in rows)]
    ours, doubts = is_ours([heads[0] for heads in rows[0].heads.values()]), []
    scales = _scales(rows[0], filled, length)

    def number(row: Row, key: str) -> float:
        return float(f"{scales.get(key, 1.0) * row.number(key.lower()):.14g}")

    def typical(key: str) -> float:
        return sum(number(row, key) for row in rows if row.text(key.lower()) not in _BLANK)

    def exceeds(first: str, second: str) -> bool:
        """In every row that has both."""
        both = (
            r for r in rows if all(r.text(key.lower()) not in _BLANK for key in (first, second))
        )
        return all(number(row, first) > number(row, second) * (1 + 1e-9) for row in both)

    sources = {key: key for key in filled}
    if not ours:
        axes = [a for a in "xyz" if f"I{a}" in filled]
        # Nastran's and our own tables bend with Iz. So would a wide tee, if it had no dimensions.
        if (
            axes == ["y", "z"]
            and exceeds("Iz", "Iy")
            and not ("width" in filled and "depth" in filled and not exceeds("depth", "width"))
        ):
            axes.reverse()
            doubts += [
                "Iz is the larger inertia in every row, so the depth is taken to bend with it"
            ] * ("depth" not in filled)
        sources = _in_our_axes(filled, axes, typical)
    if not {"Iz", "Iy", "J", "Wz", "Wy", "Wt"} & sources.keys():
        sources = {}  # it is a list of sizes
    sources["area"], sections = "area", {}
    for row in rows:
        name = row.text("name")
        if not name or name in sections:
            raise InputError(f"line {row.line}: name = {name!r}: each row needs a name of its own")
        sections[name] = {
            key: number(row, source)
            for key, source in sources.items()
            if key not in _MAY_BE_BLANK or row.text(source.lower()) not in _BLANK
        }
        if (least := sections[name].pop("Iv", None)) and "Iyz" not in sections[name]:
            rests = (sections[name].get(key, least) - least for key in ("Iz", "Iy"))
            sections[name]["Iyz"] = math.sqrt(math.prod(max(each, 0.0) for each in rests))
    if _is_total(name, sections):
        raise InputError(f"line {row.line}: name = {name!r}: is a row of totals; remove it")
    if unused := unused_columns(rows, ["name", *(key.lower() for key in sources.values())]):
        doubts.append(unused + f"; the constants are {', '.join(CONSTANTS)}" * ours)
    if ours and all(row.get("Iy", 0.0) > row.get("Iz", math.inf) for row in sections.values()):
        doubts.append(
            "Iy is the larger inertia in every row, but here a section's depth bends with Iz; to "
            "read the table as a handbook's, name its column of areas A"
        )
    return sections, doubts


def _is_subheading(row: Row, rows: list[Row]) -> bool:
    """A handbook repeats its units where a page ends."""
    units = [unit_of(cell) for cell in row.cells.values()]
    return len(rows) > 1 and unit_of(row.text("area")) is not None and sum(map(bool, units)) > 1


def _scales(row: Row, keys: list[str], length: str | None) -> dict[str, float]:
    """What multiplies each column that has a unit."""
    units: dict[str, Unit] = {}
    heads = {key: row.heads[key.lower()] for key in keys}
    for key, (head, *below) in heads.items():
        texts = [split_head(head)[1], *below]
        if unit := unit_of(" ".join(texts)) or next(filter(None, map(unit_of, texts)), None):
            units[key] = unit
            if unit.power != POWERS[key]:
                raise InputError(f"{head}: its unit must be a length to the power {POWERS[key]}")
        elif any(re.search(r"\d", text) for text in texts):
            raise InputError(f"{head}: its unit {brief(' '.join(texts).strip())} is not understood")
    lengths = sorted({unit.length for unit in units.values()})
    if length is None and len(lengths) > 1:
        raise InputError(
            f"its columns are in {' and '.join(lengths)}, so the model must state its own unit: "
            'give length = "mm" or another, under [units] in a case file'
        )
    for key in (key for key in keys if key not in units and lengths not in ([], [length])):
        if length is not None:
            raise InputError(f"{heads[key][0]}: has no unit, as the other columns have")
    return {key: unit.in_units_of(length or unit.length) for key, unit in units.items()}


def _in_our_axes(
    keys: list[str], axes: list[str], typical: Callable[[str], float]
) -> dict[str, str]:
    """For each of our constants, the handbook's column. The depth bends about the first axis."""
    found = {key: key for key in keys if key in ("J", "Iw", "Wt", "Iyz", "Iv", *DIMENSIONS)}
    if len(axes) > 2:
        if typical("Iz") > typical("Iy"):
            raise InputError("has Ix, Iy and Iz; name the torsion constant J or It")
        found["Iv"] = "Iz"  # the weak principal axis of an American angle
    for ours, theirs in zip("zy", axes or ["", ""] * ("I" in keys), strict=False):
        found[f"I{ours}"] = f"I{theirs}"
        # S is the elastic modulus in America and the plastic one in Britain, and Z the other.
        if moduli := [key for kind in "WSZ" if (key := kind + theirs) in keys]:
            found[f"W{ours}"] = min(moduli, key=typical)
    return found


def _shape_doubts(sections: Sections, catalogue: Catalogue) -> list[str]:
    shapeless = [n for n, shape in zip(catalogue.names, catalogue.shapes, strict=True) if not shape]
    drawn = [name for name in shapeless if sections[name].keys() & set(DIMENSIONS)]
    centred = [
        n for n in shapeless if "Iw" in sections[n] and not {"ys", "zs"} & sections[n].keys()
    ]
    doubts = {
        "no I, channel, Z, T, angle, box or tube of these dimensions has this area and these "
        "inertias, so its walls are not checked": drawn,
        "without a shape, its shear centre is taken to be its centroid, as in an I": centred,
    }
    return [
        f"{names[0]!r}{f' and {len(names) - 1} more' * (len(names) > 1)}: {words}"
        for words, names in doubts.items()
        if names
    ]


def _is_total(last: str, sections: Sections) -> bool:
    """A spreadsheet's last row would pass for the strongest section. Sizes may sum by chance."""
    others = [row for name, row in sections.items() if name != last]
    sums = all(
        math.isclose(value, sum(row.get(key, 0.0) for row in others), rel_tol=1e-3)
        for key, value in sections[last].items()
    )
    called = last.lower().startswith(("total", "sum"))
    return sums and (called or (len(others) > 2 and len(sections[last]) > 1))
