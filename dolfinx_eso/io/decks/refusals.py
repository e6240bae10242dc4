"""All that is wrong with a deck, gathered so that one message lists it."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.fields import NOT_HANDLED
from dolfinx_eso.io.decks.text import card_at

_MOST_LISTED = 20


class Refusals:
    """Faults that differ only in their place and their numbers count as one cause."""

    def __init__(self) -> None:
        """There is none yet."""
        self._first: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def __bool__(self) -> bool:
        """Whether there is any."""
        return bool(self._first)

    def add(self, message: str) -> None:
        """Note a fault."""
        cause = re.sub(r"(?<![A-Z\d])-?\d[\d.e+-]*", "", re.split(r"line \d+: ", message)[-1])
        # What is missing is mostly what an earlier fault kept from being read.
        if not (self._first and cause.endswith("is not defined")):
            self._first.setdefault(cause, message)
            self._counts[cause] += 1

    def unhandled(self, place: str, name: str) -> None:
        """Note a card or a command that is neither read nor harmless."""
        self.add(f"{place}: {name[:40]}: {NOT_HANDLED}")

    @contextmanager
    def noting(self, place: str = "", name: str = "") -> Iterator[None]:
        """Note what goes wrong in a block, behind a card's place and name, and go on."""
        try:
            if place:
                with card_at(place, name):
                    yield
            else:
                yield
        except InputError as error:
            self.add(str(error))

    def raise_any(self) -> None:
        """Refuse the deck if there is any cause."""
        lines = [
            message + f" (and {self._counts[cause] - 1} more like it)" * (self._counts[cause] > 1)
            for cause, message in self._first.items()
        ]
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} other causes"]
        if lines:
            raise InputError("\n  ".join(lines))
