"""What the columns of a section table mean, by our names or by those of the steel handbooks."""

import re
import unicodedata
from collections.abc import Sequence

from dolfinx_eso.io.units import unit_of
from dolfinx_eso.materials.catalogue import CONSTANTS
from dolfinx_eso.materials.listed_shapes import DIMENSIONS

# The first name that a table has counts. Inertias and moduli keep the table's own axes for now.
_PRINTED = {
    "name": "name designation section profile profil shape size AISCManualLabel label Bezeichnung",
    "area": "area A a Ag",
    **{f"I{a}": f"I{a} I{a}{a}" for a in "xyz"},
    "I": "I IyIz IxIy",
    "Iyz": "Iyz Ixy",
    "Iv": "Iv Ivv Imin",
    **{f"W{a}": f"Wel{a} Wel{a}{a} W{a}el W{a} W{a}{a}" for a in "xyz"},
    **{f"{kind}{a}": f"{kind}{a} {kind}{a}{a}" for kind in "SZ" for a in "xy"},
    "W": "Wel WelyWelz S",
    "J": "J j It",
    "Iw": "Cw Iw Iω Iomega",
    "Wt": "Wt Ct",
    "depth": "depth h height Ht D H d hb",
    "width": "width b bf B",
    "web": "web tw t1 s",
    "flange": "flange tf t2 T",
    "wall": "wall tdes t T thickness",
    "diameter": "diameter OD D",
    "lip": "lip c L",
}
POWERS = (
    {"area": 2, "J": 4, "Iw": 6, "Ww": 4}
    | dict.fromkeys([*DIMENSIONS, "ys", "zs", "beta_y", "beta_z"], 1)
    | dict.fromkeys(["I", "Ix", "Iy", "Iz", "Iyz", "Iv"], 4)
    | dict.fromkeys(["W", "Wx", "Wy", "Wz", "Wt", "Sx", "Sy", "Zx", "Zy"], 3)
)
KEYS = {key.lower(): key for key in ("name", *POWERS)}


def split_head(head: str) -> tuple[str, str]:
    """A column's name, and the rest of its head, which may be a unit."""
    if bracket := re.search(r"[(\[]", head):
        return head[: bracket.start()].strip(), head[bracket.start() :]
    for gap in re.finditer(r"[ _/]+", head):
        if unit_of(head[gap.end() :]):
            return head[: gap.start()], head[gap.end() :]
    return head.strip(), ""


def is_ours(heads: Sequence[str]) -> bool:
    """Whether a table has our own names and axes."""
    names = {split_head(head)[0].lower() for head in heads}
    return {"name", "area"} <= names and not {"ix", "ixx"} & names


def column_names(heads: Sequence[str]) -> list[str]:
    """For each head, its key in lower case. Other columns get names that are no keys."""
    given = [split_head(head)[0] for head in heads]
    plain = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)) for name in given]
    found: list[str | None] = [None] * len(heads)
    if ours := is_ours(heads):
        known = {key.lower() for key in ("name", "area", *CONSTANTS, *DIMENSIONS)}
        exact = {name for name in given if name in CONSTANTS}
        for place, name in enumerate(given):
            radius = name.capitalize() in exact - {name} and name[0] == "i"
            found[place] = name.lower() if name.lower() in known and not radius else None
    for key, names in _PRINTED.items():
        if key.lower() in found or (ours and key not in (*CONSTANTS, *DIMENSIONS)):
            continue
        free = [(place, name) for place, name in enumerate(plain) if found[place] is None]
        matches = (
            place
            for alias in names.split()
            for same in (str, str.lower)
            for place, name in free
            if same(name) == same(alias) and _may_be(key, alias, name, heads[place])
        )
        if (first := next(matches, None)) is not None:
            found[first] = key.lower()
    if "iw" not in found and "j" in found:  # British tables have the depth D, and H for Iw
        found = [
            key or ("iw" if name == "H" else None) for key, name in zip(found, plain, strict=True)
        ]
    return [
        key or name + " " * (name.lower() in KEYS) for key, name in zip(found, given, strict=True)
    ]


def _may_be(key: str, alias: str, name: str, head: str) -> bool:
    """One letter has many meanings, and a radius of gyration is an inertia's name in lower case."""
    unit = unit_of(split_head(head)[1])
    fits = unit is None or unit.power == POWERS.get(key)
    if len(alias) == 1:
        return name == alias and fits
    return name == alias or fits
