"""The fields of a card. Each is marked as it is read, so that none can be skipped unseen."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from dolfinx_eso._util.errors import LARGEST, InputError, brief

NOT_HANDLED = "is not handled, and could change the answer"


@dataclass
class Fields:
    """Texts that are asked for by name or by position.

    Attributes:
        values: The texts, of which blank ones are empty.
        names: The positions of those that have a name.
        used: The positions that have been read.
    """

    values: list[str]
    names: Mapping[str, int] = field(default_factory=dict)
    used: set[int] = field(default_factory=set)

    def peek(self, key: str | int) -> str:
        """Look at a field without marking it. It is empty if it is blank or absent."""
        index = self.names[key] if isinstance(key, str) else key
        return self.values[index] if index < len(self.values) else ""

    def text(self, key: str | int) -> str:
        """Read a field as it is written."""
        self.used.add(self.names[key] if isinstance(key, str) else key)
        return self.peek(key)

    def real(self, key: str | int, default: float | None = None) -> float:
        """Read a number, which must be there unless it has a default."""
        return number(self._required(key, default), default)

    def whole(self, key: str | int, default: int | None = None) -> int:
        """Read a whole number, which must be there unless it has a default."""
        return whole(self._required(key, default), default)

    def reals(self, *keys: str | int) -> list[float]:
        """Read several numbers, which are zero where they are blank."""
        return [self.real(key, 0.0) for key in keys]

    def unread(self) -> Iterator[int]:
        """The positions of the fields that were not read, and are neither blank nor zero."""
        for index, text in enumerate(self.values):
            if text and index not in self.used and _value(text) != 0:
                yield index

    def _required(self, key: str | int, default: float | None) -> str:
        if not (text := self.text(key)) and default is None:
            raise InputError(f"{key if isinstance(key, str) else f'value {key + 1}'} is missing")
        return text


def number(text: str, default: float | None = None) -> float:
    """Also in Fortran's forms, 1.5D3 and 1.5+3."""
    if not text and default is not None:
        return default
    if not abs(value := _value(text)) <= LARGEST:
        raise InputError(f"{brief(text)} is not a usable number" if text else "a number is missing")
    return value


def _value(text: str) -> float:
    try:
        return float(text)  # most need no more, and a deck has millions
    except ValueError:
        pass
    try:
        return float(re.sub(r"(?<=[\d.])([+-])", r"e\1", text.lower().replace("d", "e")))
    except ValueError:
        return math.nan


def whole(text: str, default: int | None = None) -> int:
    """A number without a fraction."""
    if (value := number(text, default)) % 1 or abs(value) > 2**53:
        raise InputError(f"{brief(text)} is not a whole number")
    return int(value)
