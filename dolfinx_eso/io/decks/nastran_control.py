"""The executive and case control of a Nastran deck."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.nastran_cards import Card, new_card
from dolfinx_eso.io.decks.nastran_tables import HARMLESS_COMMANDS, HARMLESS_EXECUTIVE
from dolfinx_eso.io.decks.refusals import Refusals

_SOLUTIONS = {
    **dict.fromkeys(["101", "SESTATIC", "SESTATICS", "1", "STATICS"], "static"),
    **dict.fromkeys(["103", "SEMODES", "3", "MODES"], "modes"),
    **dict.fromkeys(["105", "SEBUCKL", "5", "BUCKLING"], "buckling"),
    **dict.fromkeys(["200", "DESOPT"], "design"),
}
_READ = """SUBCASE PARAM TITLE LABEL LOAD SPC METHOD STATSUB ANALYSIS MPC TEMPERATURE SUBCOM SUBSEQ
    AUTOSPC EXTSEOUT"""
_TEXTS = ("TITLE", "SUBTITLE", "LABEL")
# What may stand in brackets after a command that we read, and the key that it then has.
_DESCRIBED = {"METHOD(STRU)": "METHOD", "STATSUB(BUCK)": "STATSUB", "STATSUB(PREL)": "PRELOAD"}
_DESCRIBED |= {f"TEMPERATURE({word})": f"TEMP({word})" for word in ("LOAD", "INIT", "MATE")}
_DESCRIBED |= dict.fromkeys(["TEMPERATURE()", "TEMPERATURE(BOTH)"], "TEMP(BOTH)")
_DESCRIBED |= {"TEMPERATURE(MAT)": "TEMP(MATE)"}


@dataclass
class Command:
    """A line of case control that is not known to be harmless."""

    written: str
    value: str
    place: str
    used: bool = False


@dataclass
class Subcase:
    """Its own commands, and those above all subcases, which hold where it has none."""

    number: int
    place: str
    common: dict[str, Command]
    own: dict[str, Command] = field(default_factory=dict)
    combines: bool = False  # a SUBCOM

    def peek(self, key: str) -> Command | None:
        """Look at a command without marking it."""
        return self.own.get(key, self.common.get(key))

    def read(self, key: str) -> Command | None:
        """A command, if there is one. It is marked as used, with the one that it overrides."""
        for commands in (self.own, self.common):
            if key in commands:
                commands[key].used = True
        return self.peek(key)


@dataclass
class Control:
    """All that stands before the bulk data.

    Attributes:
        solution: "static", "modes", "buckling" or "design"; empty if the deck names none.
        subcases: At least one, in the order of the deck.
        parameters: The PARAM lines, as cards.
    """

    solution: str = ""
    subcases: list[Subcase] = field(default_factory=list)
    parameters: list[Card] = field(default_factory=list)

    def unread(self) -> Iterator[Command]:
        """The commands that nobody has used."""
        for commands in (self.subcases[0].common, *(each.own for each in self.subcases)):
            yield from (each for each in commands.values() if not each.used)


def read_control(lines: list[tuple[str, str]], refusals: Refusals) -> Control:
    """Refuse, by name and line, what is neither read nor known to be harmless."""
    control, statements = Control(), list(_statements(lines))
    end = next((n for n, (_, word, _) in enumerate(statements) if word == "CEND"), -1)
    for place, word, rest in statements[: max(end, 0)]:
        if word == "SOL":
            control.solution = _solution(place, rest)
        elif word not in HARMLESS_EXECUTIVE.split():
            refusals.unhandled(place, word)
    common: dict[str, Command] = {}
    for place, word, rest in statements[end + 1 :]:
        name = _in_full(word)
        if name == "SOL":
            control.solution = _solution(place, rest)
        elif name in ("SUBCASE", "SUBCOM"):
            number = _new_number(control, place, rest)
            control.subcases.append(Subcase(number, place, common, combines=name == "SUBCOM"))
        elif name == "PARAM":
            values = re.split(r"[\s,=]+", rest.upper().strip(" \t,="))
            control.parameters.append(new_card(name, place, values))
        elif name in _READ.split():
            _add(control.subcases[-1].own if control.subcases else common, name, place, rest)
        elif name not in HARMLESS_COMMANDS.split():
            refusals.unhandled(place, (word + rest.partition("=")[0]).strip())
    control.subcases = control.subcases or [Subcase(1, "the case control", common)]
    return control


def _statements(lines: list[tuple[str, str]]) -> Iterator[tuple[str, str, str]]:
    """The place, the first word and the rest of each. A comma at the end continues a line."""
    joined: list[list[str]] = []
    for place, line in lines:
        if joined and _goes_on(joined[-1][1], joined[-1][2], line):
            joined[-1][2] += " " + line
        else:
            word, rest = re.split(r"(?![A-Za-z0-9_])", line.strip(), maxsplit=1)
            # A number may follow some commands without a space.
            glued = re.fullmatch(r"(SUBCASE|SET|SOL)(\d+)", word.upper())
            joined.append(
                [place, glued[1], glued[2] + rest] if glued else [place, word.upper(), rest]
            )
    return ((place, word or rest.strip(), rest * bool(word)) for place, word, rest in joined)


def _goes_on(word: str, rest: str, line: str) -> bool:
    """A stray comma must not swallow the command after it."""
    starts = _in_full(re.split(r"[^A-Za-z0-9]", line.strip())[0].upper())
    known = starts in ("CEND", "SOL", *_READ.split())
    return rest.endswith(",") and _in_full(word) not in _TEXTS and not known


def _in_full(word: str) -> str:
    """Nastran looks at four letters. For what we read, the others must fit too, as in LOADSET."""
    fitting = [name for name in _READ.split() if name.startswith(word)]
    fitting += [name for name in HARMLESS_COMMANDS.split() if name[:4] == word[:4]]
    return fitting[0] if fitting and len(word) >= 4 else word


def _solution(place: str, rest: str) -> str:
    if (name := rest.upper().strip(" \t=")) not in _SOLUTIONS:
        known = "101, 103, 105 and 200, or 1, 3 and 5"
        raise InputError(f"{place}: SOL {name[:40]}: is not handled; we solve {known}")
    return _SOLUTIONS[name]


def _new_number(control: Control, place: str, rest: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text := rest.strip(" \t=")):
        raise InputError(f"{place}: SUBCASE: needs a number")
    if any(each.number == int(text) for each in control.subcases):
        raise InputError(f"{place}: SUBCASE {text}: is defined twice")
    return int(text)


def _add(commands: dict[str, Command], name: str, place: str, rest: str) -> None:
    describer, value = "", rest.strip().removeprefix("=").strip()
    if name in ("AUTOSPC", "EXTSEOUT"):  # their options only tune Nastran
        value = re.sub(r"\(.*\)\s*=?", "", value).strip()
    if name not in _TEXTS and (found := re.fullmatch(r"\(\s*(\w+)\s*\)\s*=?(.*)", value)):
        describer, value = found[1].upper(), found[2].strip()
    written = f"{name}({describer})" if describer else name
    key = _DESCRIBED.get(f"{name}({describer[:4]})", written)
    if key in commands and name not in _TEXTS and commands[key].value != value:
        raise InputError(f"{place}: {written}: is given another value in {commands[key].place}")
    commands[key] = Command(written, value, place, used=name in _TEXTS)
