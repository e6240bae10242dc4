"""The sets of supports and loads that a Nastran subcase chooses."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Loads, Step, card_at, in_global_axes, known, unit
from dolfinx_eso.io.decks.fields import whole
from dolfinx_eso.io.decks.nastran_bulk import NastranBulk
from dolfinx_eso.io.decks.nastran_cards import Card, through
from dolfinx_eso.io.decks.nastran_control import Subcase

SETS = {
    "SPC": ["SPC", "SPC1", "SPCADD"],
    "LOAD": ["FORCE", "MOMENT", "PLOAD1", "PLOAD2", "PLOAD4", "GRAV", "SPCD", "LOAD"],
    "METHOD": ["EIGRL", "EIGB", "EIGR"],
}
_STEEP = 0.5  # of the largest pressure of its set, across one element


class NastranSets:
    """The cards of each set, by the command that chooses it and by its number."""

    def __init__(self, deck: Deck, bulk: NastranBulk, cards: list[Card]) -> None:
        """Nothing is read until a subcase chooses it."""
        self._deck, self._bulk = deck, bulk
        self._sets: dict[str, dict[int, list[Card]]] = {kind: defaultdict(list) for kind in SETS}
        for kind, names in SETS.items():
            for card in (each for each in cards if each.name in names):
                with card_at(card.place, card.name):
                    self._sets[kind][whole(card.peek("SID"))].append(card)

    def chosen(self, subcase: Subcase, kind: str) -> list[Card]:
        """The cards that a subcase's SPC, LOAD or METHOD names."""
        if (command := subcase.read(kind)) is None:
            return []
        with card_at(command.place, command.written):
            number = whole(command.value)
            return self._set(kind, number) if number else []

    def numbers(self, kind: str) -> list[int]:
        """Those of all sets of a kind."""
        return list(self._sets[kind])

    def step(self, subcase: Subcase, loaded: bool = True) -> Step:
        """The supports of a subcase, and its loads unless it is not `loaded`."""
        step, places = Step(), {node: place for node, (_, place) in self._bulk.held.items()}
        held: dict[int, dict[int, float]] = defaultdict(dict)
        for node, (text, place) in self._bulk.held.items():
            with card_at(place, "GRID"):
                held[node] |= dict.fromkeys(_components(text), 0.0)
                self._deck.permanent |= {(node, dof) for dof in held[node]}
        enforced: dict[tuple[int, int], float] = defaultdict(float)
        given = self.chosen(subcase, "SPC") + (self.chosen(subcase, "LOAD") if loaded else [])
        parts = [pair for card in given for pair in self._spelt_out(card)]
        for scale, card in parts:
            with card_at(card.place, card.name):
                if not card.name.startswith("SPC"):
                    self._load(step.scaled, scale, card)
                    continue
                for node, dof, value in self._supports(card):
                    places[node], earlier = card.place, held[node].get(dof, 0.0)
                    if card.name == "SPCD":
                        enforced[node, dof] += scale * value
                    elif value and earlier and value != earlier:
                        raise InputError(f"grid {node} is given {earlier:g} and {value:g}")
                    else:
                        held[node][dof] = value or earlier
        for (node, dof), value in enforced.items():
            held[node][dof] = value
        for node, own in held.items():
            with card_at(places[node], "SPC"):
                found = in_global_axes(own, self._bulk.own_axes(node))
            step.held |= {(node, dof) for dof in found}
            step.scaled.imposed |= {(node, dof): value for dof, value in found.items() if value}
        self._warn_of_steep_pressures(parts)
        return step

    def _set(self, kind: str, number: int) -> list[Card]:
        cards = known(self._sets[kind], number, "the set")
        for card in cards:
            card.text("SID")
        return cards

    def _spelt_out(self, card: Card) -> list[tuple[float, Card]]:
        with card_at(card.place, card.name):
            if card.name == "SPCADD":
                parts = [(1.0, self._set("SPC", number)) for number in card.listed()]
            elif card.name == "LOAD":
                parts = [
                    (card.real("S") * pair.real("Si"), self._set("LOAD", pair.whole("Li")))
                    for pair in card.groups("Si Li")
                ]
            else:
                return [(1.0, card)]
            if any(each.name == card.name for _, cards in parts for each in cards):
                raise InputError(f"may not name another {card.name}")
        return [(factor, each) for factor, cards in parts for each in cards]

    def _supports(self, card: Card) -> Iterator[tuple[int, int, float]]:
        """The node, the component and the value of each."""
        if card.name == "SPC1":
            entries = [(node, card.text("C"), 0.0) for node in card.listed()]
        else:
            entries = [
                (card.whole(f"G{n}"), card.text(f"C{n}"), card.real(f"D{n}", 0.0))
                for n in (1, 2)
                if card.text(f"G{n}")
            ]
        for node, text, value in entries:
            if node in self._deck.nodes or "THRU" not in card.values:  # a range may have gaps
                self._deck.points([node])
                yield from ((node, dof, value) for dof in _components(text))

    def _load(self, loads: Loads, scale: float, card: Card) -> None:
        if card.name in ("FORCE", "MOMENT"):
            node, first = card.whole("G"), 3 * (card.name == "MOMENT")
            axes = self._bulk.axes(card.whole("CID", 0), self._deck.points([node])[0])
            vector = card.reals("N1", "N2", "N3") @ axes
            loads.nodal[node][first : first + 3] += scale * card.real("F", 0.0) * vector
        elif card.name == "GRAV":
            kind, _, axes = self._bulk.get("system", card.whole("CID", 0))
            if kind != "R":
                raise InputError("needs a rectangular system")
            vector = card.reals("N1", "N2", "N3") @ axes
            loads.gravity.append((scale * card.real("A") * vector, None))
        elif card.name == "PLOAD1":
            self._line_load(loads, scale, card)
        else:
            self._pressure(loads, scale, card)

    def _line_load(self, loads: Loads, scale: float, card: Card) -> None:
        number, kind, measure = card.whole("EID"), card.text("TYPE"), card.text("SCALE")
        element = known(self._deck.elements, number, "element")
        length = np.linalg.norm(np.diff(self._deck.points(element.corners[:2]), axis=0))
        start, end, first, last = card.reals("X1", "X2", "P1", "P2")
        whole_beam = not start and abs(end / (length if measure == "LE" else 1.0) - 1) < 1e-3
        plain = measure in ("LE", "FR") and re.fullmatch("F[XYZ]E?", kind)
        if element.kind != "beam" or not (whole_beam and plain and first == last):
            raise InputError("is handled only as an even force along a whole beam")
        x = self._deck.tangent(element)
        axes = np.array([x, element.y_axis, np.cross(x, element.y_axis)]) if kind[2:] else np.eye(3)
        loads.spread[number][:3] += scale * first * axes["XYZ".index(kind[1])]

    def _pressure(self, loads: Loads, scale: float, card: Card) -> None:
        if card.name == "PLOAD2":
            numbers, corners, direction = card.listed(), [card.real("P")] * 4, None
        else:
            first = card.whole("EID")
            numbers = through(first, card.whole("G3") if card.text("G1") == "THRU" else first)
            corners, direction = _corner_pressures(card), card.reals("N1", "N2", "N3")
            system = card.whole("CID", 0)
            if card.text("SORL") not in ("", "SURF"):
                raise InputError("a load on an edge is not handled")
        for number in (n for n in numbers if n in self._deck.elements or "THRU" not in card.values):
            if (element := known(self._deck.elements, number, "element")).kind != "shell":
                raise InputError(f"element {number} is no shell")
            value = scale * float(np.mean(corners[: len(element.corners)]))
            if direction and any(direction):
                axes = self._bulk.axes(system, self._deck.points(element.corners).mean(axis=0))
                loads.spread[number][:3] += value * unit(direction @ axes)
            else:
                loads.pressures[number] += value

    def _warn_of_steep_pressures(self, parts: list[tuple[float, Card]]) -> None:
        cards = [card for _, card in parts if card.name == "PLOAD4"]
        if cards:
            corners = np.array([_corner_pressures(card) for card in cards])
            if (spans := np.ptp(corners, axis=1)).max() > _STEEP * np.abs(corners).max():
                self._deck.warnings.append(
                    f"{cards[spans.argmax()].place}: PLOAD4: the pressure varies steeply across "
                    "the element, and is taken as its mean there; use a finer mesh"
                )


def _corner_pressures(card: Card) -> list[float]:
    return [card.real(key, card.real("P1", 0.0)) for key in ("P1", "P2", "P3", "P4")]


def _components(text: str) -> list[int]:
    if not re.fullmatch("[1-6]+|0", text):
        raise InputError(f"the components {text!r} are not among 1 to 6")
    return [int(each) - 1 for each in text.strip("0")]
