"""The keyword cards of an Abaqus or CalculiX deck, with its parts placed as their instances."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import InputError
from dolfinx_eso._io.decks.deck import card_at, known, lines_of, number, unit

_INCLUDE = re.compile(r"\s*\*include\s*,\s*input\s*=(.*)", re.IGNORECASE)
_PER_INSTANCE = 10**10  # keeps the numbers of instances apart


@dataclass(frozen=True)
class Instance:
    """Where a part's nodes go, and what is added to their numbers."""

    name: str = ""
    first: int = 0
    turn: Floats = field(default_factory=lambda: np.eye(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))


@dataclass
class Card:
    """Its name and its options' names are in capitals, without spaces."""

    name: str
    options: dict[str, str]
    place: str
    rows: list[list[str]] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    instance: Instance = field(default_factory=Instance)

    def allow(self, *names: str) -> None:
        """Refuse every other option."""
        for name in self.options:
            if name not in names:
                raise InputError(f"the option {name} is not handled")

    def word(self, name: str, default: str | None = None) -> str:
        """An option's value in capitals."""
        if (value := self.options.get(name, default)) is None:
            raise InputError(f"the option {name} is missing")
        return value.upper()

    def numbers(self, row: int | None = None) -> list[float]:
        """Those of one row, or of all."""
        rows = self.rows if row is None else self.rows[row : row + 1]
        return [number(text, 0.0) for each in rows for text in each]


def cards(path: Path) -> Iterator[Card]:
    """In the order of the deck. A part's cards come at each of its instances."""
    parts: dict[str, list[Card]] = {}
    part: list[Card] | None = None
    instance, count = Instance(), 0
    for card in _as_written(path):
        with card_at(card.place, "*" + card.name):
            if card.name == "PART":
                part = parts[card.word("NAME")] = []
            elif card.name == "INSTANCE":
                instance, count = _placed(card, count), count + 1
                own = known(parts, card.word("PART"), "the part")
        if card.name == "INSTANCE":
            yield from (replace(each, instance=instance) for each in (card, *own))
        elif card.name in ("ENDPART", "ENDINSTANCE"):
            part, instance = None, Instance()
        elif card.name != "PART" and part is not None:
            part.append(card)
        elif card.name != "PART":
            yield replace(card, instance=instance)


def _as_written(path: Path) -> Iterator[Card]:
    card, unfinished = None, False
    for place, text in lines_of(path, _INCLUDE):
        line = text.strip()
        if not line or line.startswith("**"):
            continue
        if line.startswith("*"):
            if card is not None:
                yield card
            name, *options = _fields(line[1:])
            card = Card("".join(name.upper().split()), _options(options), place)
            unfinished = line.endswith(",")
        elif card is None:
            raise InputError(f"{place}: has data before any keyword")
        elif unfinished and "=" in line and not card.rows:
            card.options |= _options(_fields(line))
            unfinished = line.endswith(",")
        else:
            card.rows.append([line] if card.name == "HEADING" else _fields(line.rstrip(", \t")))
            card.places.append(place)
    if card is not None:
        yield card


def _fields(line: str) -> list[str]:
    pieces = (
        re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line)
        if '"' in line and len(line) < 999
        else line.split(",")
    )
    return [each.strip().replace('"', "") for each in pieces]


def _options(fields: list[str]) -> dict[str, str]:
    pairs = (each.partition("=") for each in fields if each)
    return {"".join(name.upper().split()): value.strip() for name, _, value in pairs}


def _placed(card: Card, count: int) -> Instance:
    """It is shifted, and then turned about an axis through two points."""
    from scipy.spatial.transform import Rotation  # slow to import

    shift, turn = np.array([*card.numbers(0), 0.0, 0.0, 0.0][:3]), np.eye(3)
    if spin := card.numbers(1):
        origin, axis = np.array(spin[:3]), unit(np.subtract(spin[3:6], spin[:3]))
        turn = Rotation.from_rotvec(np.radians(spin[6]) * axis).as_matrix()
        shift = origin + turn @ (shift - origin)
    return Instance(card.word("NAME"), (count + 1) * _PER_INSTANCE, turn, shift)
