"""The bulk data cards of a Nastran deck, in free, small or large fields."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.decks.deck import MOST_GENERATED
from dolfinx_eso.io.decks.fields import NOT_HANDLED, Fields
from dolfinx_eso.io.decks.fields import number as real
from dolfinx_eso.io.decks.nastran_replication import count_of, replica, replicates
from dolfinx_eso.io.decks.nastran_tables import HARMLESS_FIELDS, LAYOUTS
from dolfinx_eso.io.decks.text import card_at, lines_of

INCLUDE = re.compile(r"\s*include\s+(\S.*)", re.IGNORECASE)
_BULK = re.compile(r"\s*BEGIN\s+BULK\s*(NEW)?", re.IGNORECASE)
_VALUE = re.compile(r"THRU|[+-]?\d*\.\S*|-?\d+([ED][+-]?\d+)?")
_PER_LINE = 8


@dataclass
class Card(Fields):
    """Its fields count from 0 after the name, and go by the names in `LAYOUTS`."""

    name: str = ""
    place: str = ""
    lines: dict[int, str] = field(default_factory=dict)  # their places, by their first field
    replicated: bool = False  # whether it is made by replication, or others are made from it
    _groups: list[Fields] = field(default_factory=list)

    @property
    def tail(self) -> int:
        """The position after the fields that have a fixed name."""
        return len(LAYOUTS[self.name].split())

    def group(self, first: int, layout: str) -> Fields:
        """Give names to the fields from a position on."""
        self._groups.append(Fields(self.values, _positions(layout, first), self.used))
        return self._groups[-1]

    def groups(self, layout: str) -> Iterator[Fields]:
        """The groups that repeat after the named fields, without the blank ones."""
        width = len(layout.split())
        for first in range(self.tail, len(self.values), width):
            if any(self.values[first : first + width]):
                yield self.group(first, layout)

    def listed(self, end: int | None = None) -> list[int]:
        """The numbers after the named fields and before an `end`, with THRU spelt out."""
        found: list[int] = []
        filled = (at for at in range(self.tail, len(self.values[:end])) if self.values[at])
        for at in filled:
            if self.text(at) != "THRU":
                found.append(self.whole(at))
            else:
                found += through(found.pop(), self.whole(next(filled, len(self.values))))
        return found

    def filled(self, pattern: str) -> set[int]:
        """The positions of the fields that are not blank, and whose names match."""
        named = (pair for each in (self, *self._groups) for pair in each.names.items())
        return {at for name, at in named if re.fullmatch(pattern, name) and self.peek(at)}

    def line_of(self, position: int) -> tuple[str, int]:
        """The place of the line that has a field, and the field's position in that line."""
        first = max(each for each in self.lines if each <= position)
        return self.lines[first], position - first

    def refuse_unread(self) -> None:
        """Refuse the first field that nobody has read, unless it is known to be harmless."""
        for index in self.unread():
            named = (
                n for each in (self, *self._groups) for n, at in each.names.items() if at == index
            )
            name = next(
                named, f"field {index % _PER_LINE + 2} of its line {index // _PER_LINE + 1}"
            )
            if name not in HARMLESS_FIELDS.get(self.name, "").split():
                raise InputError(f"{name} = {brief(self.values[index])} {NOT_HANDLED}")


def new_card(name: str, place: str, values: list[str]) -> Card:
    """A card whose fields have the names of its layout."""
    return Card(values, _positions(LAYOUTS.get(name, ""), 0), name=name, place=place)


def several(card: Card) -> list[Card]:
    """The entries of a card that may hold several, such as TEMPD; else the card itself."""
    if card.name not in ("PELAS", "PMASS", "TEMPD"):
        return [card]
    rows = (card.values[at : at + card.tail] for at in range(0, len(card.values), card.tail))
    return [new_card(card.name, card.place, row) for row in rows if any(row)]


def components(text: str) -> list[int]:
    """From digits, such as 126, to components that count from 0. There are none in 0."""
    if not re.fullmatch("[1-6]+|0", text):
        raise InputError(f"the components {text!r} are not among 1 to 6")
    return [int(each) - 1 for each in dict.fromkeys(text.strip("0"))]


def through(first: int, last: int) -> list[int]:
    """The numbers that THRU stands for, with both ends."""
    if not 0 <= last - first <= MOST_GENERATED:
        raise InputError(f"cannot count from {first} through {last}")
    return list(range(first, last + 1))


@cache
def _positions(layout: str, first: int) -> dict[str, int]:
    return {name: at for at, name in enumerate(layout.split(), first) if name != "-"}


@dataclass
class _Line:
    place: str
    head: str  # a card's name, or the mark of a continuation
    values: list[str]
    tail: str  # the mark of the line that continues it
    replicated: bool = False

    @property
    def continues(self) -> bool:
        return self.head[:1] in ("", "+", "*")

    @property
    def mark(self) -> str:
        return self.head[1:].strip()


def read_cards(path: Path) -> tuple[list[tuple[str, str]], list[Card]]:
    """The lines before the bulk data with their places, and the bulk data's cards."""
    texts = [(place, line.partition("$")[0].rstrip()) for place, line in lines_of(path, INCLUDE)]
    texts = [(place, text) for place, text in texts if text]
    start = next((n for n, (_, text) in enumerate(texts) if _BULK.fullmatch(text)), -1)
    lines = []
    for place, text in texts[start + 1 :]:
        if text.lstrip().upper().startswith("ENDDATA"):
            break
        lines.append(_split(place, text.upper().expandtabs(8)))
    lines = _spelt_out(lines)
    following, cards = _continuations(lines), []
    for number, line in enumerate(lines):
        if not line.continues:
            values, places = list(line.values), {0: line.place}
            while (number := following.pop(number, -1)) >= 0:
                # Large fields come four to a line, and a line of small ones starts a new eight.
                values += [""] * (-len(values) % min(len(lines[number].values), _PER_LINE))
                places[len(values)] = lines[number].place
                values += lines[number].values
            cards.append(new_card(line.head.rstrip("*").strip(), line.place, values))
            cards[-1].lines, cards[-1].replicated = places, line.replicated
    for number in following.values():
        raise InputError(f"{lines[number].place}: continues no card")
    return texts[: max(start, 0)], cards


def large_fields(name: str, fields: Sequence[Any]) -> list[str]:
    """The lines of a card."""
    texts = [
        f"{real(each) if isinstance(each, str) else each + 0.0:.9E}"
        if isinstance(each, float) or len(str(each)) > 16
        else str(each)
        for each in fields
    ]
    while not texts[-1]:
        texts.pop()
    texts += [""] * (-len(texts) % _PER_LINE)
    rows = ("".join(f"{t:>16}" for t in texts[at : at + 4]) for at in range(0, len(texts), 4))
    return [(f"{'' if at else name}*".ljust(8) + row).rstrip() for at, row in enumerate(rows)]


def with_field(line: str, position: int, value: float) -> str:
    """A line with another value in one field. Its form and its comment stay."""
    text, *comment = line.partition("$")
    free = "," in (text := text.expandtabs(8))[:72]
    width = 16 if "*" in (text.split(",")[0] if free else text[:8]) else 8
    new = str(value) if isinstance(value, int) else _fitted(value, width)
    if free:
        fields = text.split(",")
        fields += [""] * (position + 2 - len(fields))
        return ",".join([*fields[: position + 1], new, *fields[position + 2 :]]) + "".join(comment)
    start = 8 + position * width
    return text[:start].ljust(start) + new.rjust(width) + text[start + width :] + "".join(comment)


def _fitted(value: float, width: int) -> str:
    """As exactly as a field allows, which may leave out a leading zero and the exponent's E."""
    plain = (re.sub(r"^(-?)0\.", r"\1.", f"{value:#.{n}f}") for n in range(width))
    short = (re.sub(r"e([+-])0?", r"\1", f"{value:#.{n}e}") for n in range(width))
    fitting = (each for each in (*plain, *short) if len(each) <= width and each.strip("-."))
    return min(fitting, key=lambda each: float(f"{abs(real(each) - value):.3g}"))


def _split(place: str, text: str) -> _Line:
    free = "," in text[:72]
    head = (text.split(",")[0] if free else text[:8]).strip()
    count = _PER_LINE // 2 if "*" in head else _PER_LINE
    if free:
        values, tail = [each.strip() for each in text.split(",")[1:]], ""
        # A line may run on, unless what follows its fields is the mark of a continuation.
        if len(values) == count + 1 and not _VALUE.fullmatch(values[-1]):
            tail = values.pop()
        values += [""] * (-len(values) % count)
    else:
        values = [text[at : at + 64 // count].strip() for at in range(8, 72, 64 // count)]
        tail = text[72:80].strip()
        if values[-1] == "+":  # a mark that stands a column early
            values[-1], tail = "", "+" + tail
    return _Line(place, head, values, tail[1:].strip())  # a mark's first character does not count


def _spelt_out(lines: list[_Line]) -> list[_Line]:
    """With a line for each that replication stands for."""
    found: list[_Line] = []
    rules: list[str] = []
    for line in lines:
        if line.continues or not replicates(line.head, line.values):
            found.append(line)
            rules = []
            continue
        with card_at(line.place, line.head):
            count = count_of(line.head, line.values)
            if not found or found[-1].continues or (count and not rules):
                raise InputError("replication is handled only after a card of one line")
            rules, found[-1].replicated = rules if count else line.values, True
            head = found[-1].head if line.head[0] == "=" else line.head
            rules = ["=="] if line.head == "==" else rules
            for _ in range(count or 1):
                found.append(_Line(line.place, head, replica(rules, found[-1].values), "", True))
    return found


def _continuations(lines: list[_Line]) -> dict[int, int]:
    """For each line that is continued, the one that does it. A mark may lead anywhere."""
    following, by_tail = {}, defaultdict(list)
    for number, line in enumerate(lines):
        after = lines[number + 1] if number + 1 < len(lines) else None
        if line.tail and after is not None and after.continues and after.mark == line.tail:
            following[number] = number + 1
        elif line.tail:
            by_tail[line.tail].append(number)
    placed = set(following.values())
    for number, line in enumerate(lines):
        if not line.continues or number in placed:
            continue
        parent, *others = by_tail.get(line.mark, [number - 1])
        if parent < 0:
            raise InputError(f"{line.place}: continues no card")
        if others or parent in following:
            cause = "is that of several cards" if others else "competes with another line"
            raise InputError(f"{line.place}: the continuation {brief(line.head)} {cause}")
        following[parent] = number
    return following
