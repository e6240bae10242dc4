"""Units of length, as the heads of printed tables give them."""

import re
import unicodedata
from typing import NamedTuple

from dolfinx_eso._util.errors import check_choice

METRES = {"mm": 1e-3, "cm": 1e-2, "dm": 1e-1, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_TIMES = "[x\N{MULTIPLICATION SIGN}*·]"
_FACTOR = rf"(?:{_TIMES}\s*)?(?:1e\+?|10\s*(?:\^|\*\*)?\s*)(?P<exponent>-?\d\d?)"
_LENGTH = r"(?P<length>mm|cm|dm|m|inch(?:es)?|in\.?|ft)\s*(?:\^|\*\*)?\s*(?P<power>[1-6])?"
_BEFORE = re.compile(rf"(?:{_FACTOR}\s*{_TIMES}?\s*)?{_LENGTH}")
_AFTER = re.compile(rf"{_LENGTH}\s*(?={_TIMES}){_FACTOR}")


class Unit(NamedTuple):
    """A factor times a power of a length, such as 10³ cm⁶."""

    factor: float
    length: str
    power: int

    def in_units_of(self, length: str) -> float:
        """Its size in the same power of another length."""
        return float(f"{self.factor * (METRES[self.length] / METRES[length]) ** self.power:.14g}")


def unit_of(text: str) -> Unit | None:
    """That which a text names, perhaps in brackets; None if it names none."""
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    plain = re.sub(r"[()\[\]]", " ", plain).strip().lower()
    if not (found := _BEFORE.fullmatch(plain) or _AFTER.fullmatch(plain)):
        return None
    length = "in" if found["length"].startswith("in") else found["length"]
    return Unit(10.0 ** int(found["exponent"] or 0), length, int(found["power"] or 1))


def checked_length(key: str, given: str) -> str:
    """A unit of length as the user gave it."""
    unit = unit_of(given) if isinstance(given, str) else None
    name = unit.length if unit and (unit.factor, unit.power) == (1, 1) else given
    check_choice(key, name, list(METRES))
    return name
