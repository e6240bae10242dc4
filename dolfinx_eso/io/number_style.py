"""Decimal marks and thousands separators, as the numbers of one table show them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}([ ,.'])\d{3}(\1\d{3})*(?:(?!\1)([,.])\d+)?")
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d*([eE][-+]?\d+)?")


class NumberStyle:
    """A number such as 1.032 or 801,400 is read only if the others show what it means."""

    def __init__(self, texts: Iterable[str], comma_separated: bool) -> None:
        """`texts` are all the cells that should hold a number."""
        self._decimal, self._grouping = set[str](), set[str]()
        for text in map(_normal, texts):
            if _EITHER.fullmatch(text):
                continue
            if found := _DECIMAL.fullmatch(text):
                self._decimal.add(found[1])
            elif found := _GROUPED.fullmatch(text):
                self._grouping.add(found[1])
                self._decimal |= set(found[3] or "")
        self._decimal |= {"." if mark == "," else "," for mark in self._grouping & {".", ","}}
        if comma_separated and not self._decimal:
            self._decimal = {"."}

    @property
    def is_settled(self) -> bool:
        """Whether any number has shown a decimal mark."""
        return bool(self._decimal)

    def read(self, given: str) -> float:
        """The number, or a `ValueError` that says why it is none."""
        text = _normal(given)
        if found := _EITHER.fullmatch(text):
            mark = found[1]
            if len(self._decimal) != 1 or mark not in self._decimal | self._grouping:
                raise ValueError(
                    f"the {'comma' if mark == ',' else 'point'} may mark decimals or thousands; "
                    "write all numbers with a decimal point and no separator, and this one with "
                    "more or fewer than three decimals"
                )
            text = text.replace(mark, "") if mark in self._grouping else text
        elif not _DECIMAL.fullmatch(text) and (found := _GROUPED.fullmatch(text)):
            text = text.replace(found[1], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError("must be a number")
        return value


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("\u2019", "'")
