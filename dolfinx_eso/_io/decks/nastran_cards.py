"""The cards of a Nastran deck, in free, small or large fields, and its subcases."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from dolfinx_eso._core.errors import InputError
from dolfinx_eso._io.decks.deck import MOST_GENERATED, lines_of, number, whole

_INCLUDE = re.compile(r"\s*include\s+(\S.*)", re.IGNORECASE)
_BULK = re.compile(r"\s*BEGIN\s+BULK", re.IGNORECASE)


@dataclass
class Card:
    """Its fields count from 0 after the name, with eight to a line."""

    name: str
    place: str
    fields: list[str] = field(default_factory=list)

    def text(self, index: int) -> str:
        """Empty if it is blank."""
        return self.fields[index] if index < len(self.fields) else ""

    def real(self, index: int, default: float | None = None) -> float:
        """Without a default, it must be there."""
        return number(self.text(index), default)

    def whole(self, index: int, default: int | None = None) -> int:
        """Likewise."""
        return whole(self.text(index), default)

    def reals(self, first: int, count: int) -> list[float]:
        """Zero where they are blank."""
        return [self.real(index, 0.0) for index in range(first, first + count)]

    def listed(self, first: int) -> list[int]:
        """The numbers from a field on, with THRU spelt out."""
        found: list[int] = []
        texts = iter(filter(None, self.fields[first:]))
        for text in texts:
            if text != "THRU":
                found.append(whole(text))
            elif 0 <= (last := whole(next(texts, ""))) - found[-1] <= MOST_GENERATED:
                found += range(found[-1] + 1, last + 1)
            else:
                raise InputError(f"cannot count from {found[-1]} through {last}")
        return found

    def blank(self, what: str, *indices: int) -> None:
        """Refuse fields that are neither blank nor zero."""
        if any(self.real(index, 0.0) for index in indices):
            raise InputError(f"{what} is not handled")


def read_cards(path: Path) -> tuple[list[tuple[str, str]], list[Card]]:
    """The lines before the bulk data with their places, and the bulk data's cards."""
    lines = [(place, line.partition("$")[0].rstrip()) for place, line in lines_of(path, _INCLUDE)]
    lines = [(place, line) for place, line in lines if line]
    start = next((n for n, (_, line) in enumerate(lines) if _BULK.match(line)), -1)
    cards: list[Card] = []
    for place, given in lines[start + 1 :]:
        line = given.upper().expandtabs(8)
        if line.lstrip().startswith("ENDDATA"):
            break
        free = "," in line[:72]
        head = (line.split(",")[0] if free else line[:8]).strip()
        count = 4 if "*" in head else 8
        if free:
            fields = [each.strip() for each in line.split(",")[1:]]
            # A line may run on, unless what follows its fields is the mark of a continuation.
            marked = len(fields) == count + 1 and not re.fullmatch(
                r"[+-]?\d*\.\S*|-?\d+", fields[-1]
            )
            fields = fields[:count] if marked else fields
            fields += [""] * (-len(fields) % count if fields else count)
        else:
            fields = [line[at : at + 64 // count].strip() for at in range(8, 72, 64 // count)]
        if head[:1] not in ("", "+", "*"):
            cards.append(Card(head.rstrip("*"), place))
        elif not cards:
            raise InputError(f"{place}: continues no card")
        cards[-1].fields += fields
    return lines[: max(start, 0)], cards


def subcases(lines: list[tuple[str, str]]) -> tuple[str, dict[int, dict[str, tuple[str, str]]]]:
    """The solution's name, and each subcase's commands with their values and places."""
    common: dict[str, tuple[str, str]] = {}
    solution, started = "", not any(t.strip().upper() == "CEND" for _, t in lines)
    found: dict[int, dict[str, tuple[str, str]]] = {}
    current: dict[str, tuple[str, str]] = common
    continued = False
    for place, line in lines:
        words = line.upper().replace("=", " = ").split()
        key, _, value = line.partition("=")
        if words[0] == "SOL":
            solution = "".join(words[1:2])
        elif words[0] == "CEND":
            started = True
        elif words[0] == "SUBCASE":
            if not "".join(words[1:]).strip("=").isdecimal():
                raise InputError(f"{place}: SUBCASE: needs a number")
            current = found[int(words[-1])] = dict(common)
        elif started and not continued:
            current["".join(key.upper().split())] = value.strip(), place
        continued = words[0] not in ("TITLE", "SUBTITLE", "LABEL") and line.endswith(",")
    return solution, found or {1: common}
