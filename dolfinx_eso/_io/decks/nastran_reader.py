"""Reading a Nastran deck: its subcases, supports and loads."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dolfinx_eso._core.errors import InputError
from dolfinx_eso._io.decks.deck import (
    Deck,
    Loads,
    Step,
    card_at,
    in_global_axes,
    known,
    unit,
    whole,
)
from dolfinx_eso._io.decks.nastran_bulk import TABLES, NastranBulk
from dolfinx_eso._io.decks.nastran_cards import Card, read_cards, subcases

_SETS = {
    "SPC": ["SPC", "SPC1", "SPCADD"],
    "LOAD": ["FORCE", "MOMENT", "PLOAD1", "PLOAD2", "PLOAD4", "GRAV", "SPCD", "LOAD"],
    "METHOD": ["EIGRL", "EIGB", "EIGR"],
}
_OTHERS = ["GRDSET", "PARAM", "SET1", "PLOTEL", "MDLPRM"]
_SOLUTIONS = {"105": 105, "SEBUCKL": 105, "101": 101, "SESTATIC": 101, "103": 103, "SEMODES": 103}
# Case control is told by its first four letters. These ask for output or give names.
_HARMLESS = """TITL SUBT LABE ECHO DISP VECT STRE ELST STRA FORC ELFO SPCF OLOA GPFO GPST MPCF ESE
    MAXL LINE SET OUTP PARA ANAL WEIG GROU AUTO SVEC MEFF SEAL SUPE VOLU SURF PLOT"""
_COMMANDS = [*_HARMLESS.split(), "SPC", "LOAD", "METH", "STAT"]
_WEIGHTY_PARAMETERS = re.compile("INREL|LGDISP|FOLLOWK|C[BKM][123]")


def read_nastran(path: Path) -> Deck:
    """Refuse, by name and line, every card that could change the answer and is not handled."""
    control, cards = read_cards(path)
    solution, commands = subcases(control)
    handled = {*_OTHERS, *(name for names in (*TABLES.values(), *_SETS.values()) for name in names)}
    for card in (each for each in cards if each.name not in handled):
        raise InputError(
            f"{card.place}: {card.name[:40]}: is not handled, and could change the answer"
        )
    if solution and solution not in _SOLUTIONS:
        raise InputError(f"SOL {solution[:40]}: is not handled; we solve 101, 103 and 105")
    deck, weight = Deck(), 1.0
    for own in commands.values():
        deck.title = deck.title or own.get("TITLE", ("", ""))[0]
        for key, (_, place) in own.items():
            if key.startswith("PARAM,"):
                cards.append(Card("PARAM", place, key.split(",")[1:]))
            elif re.sub("[^A-Z].*", "", key)[:4] not in _COMMANDS or key.startswith("LOADS"):
                raise InputError(
                    f"{place}: {key[:40]}: is not handled, and could change the answer"
                )
    for card in cards:
        with card_at(card.place, card.name):
            if card.name == "PARAM" and card.text(0) == "WTMASS":
                weight = card.real(1)
            elif card.name == "PARAM" and _WEIGHTY_PARAMETERS.fullmatch(card.text(0)):
                raise InputError(f"{card.text(0)} is not handled")
            elif card.name == "SET1":
                name = f"set {card.whole(0)}"
                deck.element_sets[name], deck.node_sets[f"grids of {name}"] = (card.listed(1),) * 2
    _Subcases(deck, NastranBulk(deck, cards, weight), cards).read(
        _SOLUTIONS.get(solution), commands
    )
    return deck


class _Subcases:
    def __init__(self, deck: Deck, bulk: NastranBulk, cards: list[Card]) -> None:
        self._deck, self._bulk = deck, bulk
        self._sets: dict[str, dict[int, list[Card]]] = {kind: defaultdict(list) for kind in _SETS}
        for kind, names in _SETS.items():
            for card in (each for each in cards if each.name in names):
                with card_at(card.place, card.name):
                    self._sets[kind][card.whole(0)].append(card)

    def _chosen(self, commands: dict[str, tuple[str, str]], kind: str) -> list[Card]:
        for key, (value, place) in commands.items():
            if key[:4] == kind[:4]:
                with card_at(place, key):
                    return known(self._sets[kind], whole(value), "the set")
        return []

    def read(self, solution: int | None, commands: dict[int, dict[str, tuple[str, str]]]) -> None:
        deck = self._deck
        if not commands.get(1, True):
            raise InputError(
                "has no case control to choose its loads and supports; is BEGIN BULK missing?"
            )
        modal = {n: found for n, own in commands.items() if (found := self._chosen(own, "METHOD"))}
        statics = {
            n: own for n, own in commands.items() if n not in modal or len(modal) == len(commands)
        }
        if len(modal) == len(commands) > 1:  # METHOD stands above all subcases
            modal = {
                n: found
                for n, found in modal.items()
                if n != next(iter(commands)) or solution == 103
            }
        for number, (method, *_) in modal.items():
            own = commands[number]
            vibrates = solution == 103 or own.get("ANALYSIS", ("",))[0].upper().startswith("MODE")
            with card_at(method.place, method.name):
                count = method.whole(3 if method.name == "EIGRL" else 5, 4)
            key = "frequencies" if vibrates else "modes"
            deck.requests[key] = max(deck.requests.get(key, 0), count)
            if not vibrates and solution != 101:
                self._buckling(own, statics, number)
        if not deck.steps:
            deck.requests["modes"] = 0
            for own in statics.values():
                deck.add_step(own.get("LABEL", ("",))[0], self._static(own))

    def _buckling(self, own: dict, statics: dict, number: int) -> None:
        given = " ".join(
            f"{key}={value}" for key, (value, _) in own.items() if key.startswith("STAT")
        )
        named = {
            kind[:4]: int(n) for kind, n in re.findall(r"([A-Z]+)\)?\s*=\s*(\d+)", given.upper())
        }
        earlier = max(
            (n for n in statics if n <= number and (n < number or len(statics) == 1)), default=0
        )
        place = next(iter(own.values()))[1]
        with card_at(place, f"SUBCASE {number}"):
            chosen = named.get("BUCK") or named.get("STAT") or min(earlier, next(iter(statics)))
            static = known(statics, chosen, "the static subcase")
            preload = (
                known(statics, named["PREL"], "the static subcase") if "PREL" in named else None
            )
        step = self._static(static)
        if self._static(own).held != step.held:
            raise InputError(f"{place}: SUBCASE {number}: needs the static subcase's supports")
        step.constant = Loads() if preload is None else self._static(preload).scaled
        self._deck.add_step(own.get("LABEL", ("",))[0], step)

    def _static(self, commands: dict[str, tuple[str, str]]) -> Step:
        step, places = Step(), {node: place for node, (_, place) in self._bulk.held.items()}
        held: dict[int, dict[int, float]] = defaultdict(dict)
        for node, (text, place) in self._bulk.held.items():
            with card_at(place, "GRID"):
                held[node] |= dict.fromkeys(_components(text), 0.0)
        given = [
            (1.0, card) for card in self._chosen(commands, "SPC") + self._chosen(commands, "LOAD")
        ]
        for scale, card in (pair for each in given for pair in self._spelt_out(*each)):
            with card_at(card.place, card.name):
                if not card.name.startswith("SPC"):
                    self._load(step.scaled, scale, card)
                    continue
                entries = (
                    [(n, card.text(1), 0.0) for n in card.listed(2)]
                    if card.name == "SPC1"
                    else [
                        (card.whole(at), card.text(at + 1), card.real(at + 2, 0.0))
                        for at in (1, 4)
                        if card.text(at)
                    ]
                )
                for node, text, value in entries:
                    if node in self._deck.nodes or "THRU" not in card.fields:
                        self._deck.points([node])
                        held[node] |= dict.fromkeys(_components(text), scale * value)
                        places[node] = card.place
        for node, own in held.items():
            with card_at(places[node], "SPC"):
                found = {
                    (node, dof): v
                    for dof, v in in_global_axes(own, self._bulk.own_axes(node)).items()
                }
            step.held |= set(found)
            step.scaled.imposed |= {key: value for key, value in found.items() if value}
        return step

    def _spelt_out(self, scale: float, card: Card) -> list[tuple[float, Card]]:
        with card_at(card.place, card.name):
            if card.name == "SPCADD":
                parts = [(scale, known(self._sets["SPC"], n, "the set")) for n in card.listed(1)]
            elif card.name == "LOAD":
                pairs = [at for at in range(2, len(card.fields), 2) if card.text(at)]
                parts = [
                    (
                        card.real(1) * card.real(at),
                        known(self._sets["LOAD"], card.whole(at + 1), "the set"),
                    )
                    for at in pairs
                ]
            else:
                return [(scale, card)]
            if any(each.name == card.name for _, cards in parts for each in cards):
                raise InputError(f"may not name another {card.name}")
        return [(factor, each) for factor, cards in parts for each in cards]

    def _load(self, loads: Loads, scale: float, card: Card) -> None:
        deck = self._deck
        if card.name in ("FORCE", "MOMENT"):
            node, first = card.whole(1), 3 * (card.name == "MOMENT")
            axes = self._bulk.axes(card.whole(2, 0), deck.points([node])[0])
            loads.nodal[node][first : first + 3] += scale * card.real(3) * (card.reals(4, 3) @ axes)
        elif card.name == "GRAV":
            kind, _, axes = self._bulk.get("system", card.whole(1, 0))
            if kind != "R":
                raise InputError("needs a rectangular system")
            loads.gravity.append((scale * card.real(2) * (card.reals(3, 3) @ axes), None))
        elif card.name == "PLOAD1":
            self._line_load(loads, scale, card)
        else:
            self._pressure(loads, scale, card)

    def _line_load(self, loads: Loads, scale: float, card: Card) -> None:
        element, kind = known(self._deck.elements, card.whole(1), "element"), card.text(2)
        length = np.linalg.norm(np.diff(self._deck.points(element.corners[:2]), axis=0))
        end = card.real(6, 0.0) / (length if card.text(3) == "LE" else 1.0)
        even = not card.real(4, 0.0) and abs(end - 1) < 1e-3 and card.real(5) == card.real(7, 0.0)
        if (
            element.kind != "beam"
            or not even
            or card.text(3) not in ("LE", "FR")
            or not re.fullmatch("F[XYZ]E?", kind)
        ):
            raise InputError("is handled only as an even force along a whole beam")
        x = self._deck.tangent(element)
        axes = np.array([x, element.y_axis, np.cross(x, element.y_axis)]) if kind[2:] else np.eye(3)
        loads.spread[card.whole(1)][:3] += scale * card.real(5) * axes["XYZ".index(kind[1])]

    def _pressure(self, loads: Loads, scale: float, card: Card) -> None:
        if card.name == "PLOAD2":
            numbers, value = card.listed(2), card.real(1)
        else:
            ranged = Card(
                "", "", [card.text(1), *(card.fields[6:8] if card.text(6) == "THRU" else [])]
            )
            numbers, corners = ranged.listed(0), [card.real(at, card.real(2)) for at in range(2, 6)]
            if card.text(12) not in ("", "SURF"):
                raise InputError("a load on an edge is not handled")
        for number in (n for n in numbers if n in self._deck.elements or "THRU" not in card.fields):
            if (element := known(self._deck.elements, number, "element")).kind != "shell":
                raise InputError(f"element {number} is no shell")
            if card.name == "PLOAD4":
                value = float(np.mean(corners[: len(element.corners)]))
            if card.name == "PLOAD4" and any(card.reals(9, 3)):
                axes = self._bulk.axes(
                    card.whole(8, 0), self._deck.points(element.corners).mean(axis=0)
                )
                loads.spread[number][:3] += scale * value * unit(card.reals(9, 3) @ axes)
            else:
                loads.pressures[number] += scale * value


def _components(text: str) -> list[int]:
    if not re.fullmatch("[1-6]+|0", text):
        raise InputError(f"the components {text!r} are not among 1 to 6")
    return [int(each) - 1 for each in text.strip("0")]
