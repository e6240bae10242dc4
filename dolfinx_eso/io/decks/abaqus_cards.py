"""The keyword cards of an Abaqus or CalculiX deck, with its parts placed as their instances."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.decks.abaqus_tables import HARMLESS_OPTIONS, HARMLESS_VALUES
from dolfinx_eso.io.decks.deck import known, unit
from dolfinx_eso.io.decks.fields import NOT_HANDLED, Fields
from dolfinx_eso.io.decks.text import card_at, lines_of

INCLUDE = re.compile(r"\s*\*include\s*,\s*input\s*=(.*)", re.IGNORECASE)
PER_INSTANCE = 10**10  # keeps the numbers of instances apart


@dataclass(frozen=True)
class Instance:
    """Where a part's nodes go, and what is added to their numbers."""

    name: str = ""
    first: int = 0
    turn: Floats = field(default_factory=lambda: np.eye(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))


@dataclass
class Row(Fields):
    """A data line."""

    place: str = ""


@dataclass
class Card:
    """Its name and its options' names are in capitals, without spaces.

    Attributes:
        used: The options that have been read. The rows mark their own values.
    """

    name: str
    options: dict[str, str]
    place: str
    rows: list[Row] = field(default_factory=list)
    instance: Instance = field(default_factory=Instance)
    used: set[str] = field(default_factory=set)
    lines: list[str] = field(default_factory=list)  # the places of the keyword's further lines

    def has(self, name: str) -> bool:
        """Read whether an option is there."""
        self.used.add(name)
        return name in self.options

    def text(self, name: str, default: str | None = None) -> str:
        """Read an option's value as it is written."""
        if (value := self.options[name] if self.has(name) else default) is None:
            raise InputError(f"the option {name} is missing")
        return value

    def word(self, name: str, default: str | None = None) -> str:
        """Read an option's value in capitals."""
        return self.text(name, default).upper()

    def choice(self, name: str, *words: str) -> str:
        """Read an option that must be one of some words, of which the first is its default."""
        if (word := "".join(self.word(name, words[0]).split())) not in words:
            raise InputError(f"{name}={self.word(name)[:40]} is not handled")
        return word

    def row(self, number: int) -> Row:
        """A data line, which is blank if the card has fewer."""
        return self.rows[number] if number < len(self.rows) else Row([])

    def refuse_unread(self) -> None:
        """Refuse the first option or value that nobody has read, unless it is harmless."""
        for name in self.options:
            if name not in self.used and name not in HARMLESS_OPTIONS.get(self.name, "").split():
                with card_at(self.place, "*" + self.name):
                    raise InputError(f"the option {name[:40]} {NOT_HANDLED}")
        lines, values = HARMLESS_VALUES.get(self.name) or (slice(0, 0), slice(0, 0))
        for row in self.rows[lines]:
            row.used.update(range(len(row.values))[values])
        for row in self.rows:
            for index in row.unread():
                with card_at(row.place, "*" + self.name):
                    raise InputError(
                        f"value {index + 1}, {brief(row.values[index])}, {NOT_HANDLED}"
                    )


def read_cards(path: Path) -> tuple[list[Card], list[str]]:
    """The cards as they are written, and the comments."""
    cards: list[Card] = []
    comments, unfinished = [], False
    for place, text in lines_of(path, INCLUDE):
        line = text.strip()
        if line in ("", "*") or line.startswith("**"):
            comments += [line] * bool(line)
        elif line.startswith("*"):
            name, *options = _fields(line[1:])
            cards.append(Card("".join(name.upper().split()), {}, place))
            _add_options(cards[-1], options)
            unfinished = line.endswith(",")
        elif not cards:
            raise InputError(f"{place}: has data before any keyword")
        elif unfinished and "=" in line and not cards[-1].rows:
            _add_options(cards[-1], _fields(line))
            cards[-1].lines.append(place)
            unfinished = line.endswith(",")
        else:
            values = [line] if cards[-1].name == "HEADING" else _fields(line.rstrip(", \t"))
            cards[-1].rows.append(Row(values, place=place))
    return cards, comments


def assembled(cards: list[Card], warnings: list[str]) -> Iterator[Card]:
    """In the order of the deck. A part's cards come at each of its instances."""
    parts: dict[str, list[Card]] = {}
    part: list[Card] | None = None
    instance, count, idle = Instance(), 0, {}
    if not any(card.name == "INSTANCE" for card in cards):  # CalculiX passes over *PART
        marks = [card for card in cards if card.name == "PART"]
        for second in marks[1:]:
            raise InputError(f"{second.place}: *PART: no *INSTANCE puts it into the model")
        warnings += [f"{c.place}: the part has no *INSTANCE, and is taken as it is" for c in marks]
        cards = [card for card in cards if card.name not in ("PART", "ENDPART")]
    for card in cards:
        with card_at(card.place, "*" + card.name):
            if card.name == "PART":
                if card.word("NAME") in parts:
                    raise InputError(f"the part {card.word('NAME')} is defined twice")
                part = parts[card.word("NAME")] = []
                idle[card.word("NAME")] = card.place
            elif card.name == "INSTANCE":
                instance, count = _placed(card, count), count + 1
                own = known(parts, card.word("PART"), "the part")
                idle.pop(card.word("PART"), None)
        if card.name == "INSTANCE":
            yield from (replace(each, instance=instance) for each in (card, *own))
        elif card.name in ("PART", "ENDPART", "ENDINSTANCE"):
            card.refuse_unread()
            part, instance = part if card.name == "PART" else None, Instance()
        elif part is not None:
            part.append(card)
        else:
            yield replace(card, instance=instance)
    for name, place in idle.items():
        warnings.append(f"{place}: the part {name} has no *INSTANCE, so it is not in the model")


def _fields(line: str) -> list[str]:
    pieces = (
        re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line)
        if '"' in line and len(line) < 999
        else line.split(",")
    )
    return [each.strip().replace('"', "") for each in pieces]


def _add_options(card: Card, fields: list[str]) -> None:
    for written, _, value in (each.partition("=") for each in fields if each):
        name = "".join(written.upper().split())
        if card.options.setdefault(name, value.strip()) != value.strip():
            raise InputError(f"{card.place}: *{card.name[:40]}: gives {name[:40]} two values")


def _placed(card: Card, count: int) -> Instance:
    """It is shifted, and then turned about an axis through two points."""
    from scipy.spatial.transform import Rotation  # slow to import

    shift, turn = np.array(card.row(0).reals(0, 1, 2)), np.eye(3)
    if (spin := card.row(1).reals(*range(7)))[6]:
        origin, axis = np.array(spin[:3]), unit(np.subtract(spin[3:6], spin[:3]))
        turn = Rotation.from_rotvec(np.radians(spin[6]) * axis).as_matrix()
        shift = origin + turn @ (shift - origin)
    return Instance(card.word("NAME"), (count + 1) * PER_INSTANCE, turn, shift)
