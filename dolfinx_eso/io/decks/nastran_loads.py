"""Nastran's forces, pressures, accelerations and temperatures."""

import re

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Element, Heat, Loads, Ramp, Spin, known, unit
from dolfinx_eso.io.decks.nastran_bulk import NastranBulk
from dolfinx_eso.io.decks.nastran_cards import Card, through
from dolfinx_eso.io.decks.text import card_at

_STEEP = 0.5  # of the largest pressure of its set, across one element
_AT_END = 1e-3  # of a beam's length


class NastranLoads:
    """Adds a card, times a scale, to some loads."""

    def __init__(self, deck: Deck, bulk: NastranBulk) -> None:
        """The deck has its elements."""
        self._deck, self._bulk, self._axes = deck, bulk, bulk.systems.axes
        self._by_corners: dict[frozenset[int], int] = {}

    def add(self, loads: Loads, scale: float, card: Card) -> None:
        """Any card of a LOAD set but SPCD."""
        if card.name[:5] in ("FORCE", "MOMEN"):
            first = 3 * (card.name[0] == "M")
            vector = scale * card.real("F", 0.0) * self._direction(card)
            loads.nodal[card.whole("G")][first : first + 3] += vector
        elif card.name == "SLOAD":
            for pair in card.groups("Si Fi"):
                node, weights = self._bulk.systems.term(pair.whole("Si"), 0)
                loads.nodal[node] += scale * pair.real("Fi") * weights
        elif card.name in ("GRAV", "RFORCE") and self._has_scalar_masses():
            raise InputError("is not handled beside a mass on a scalar point, which has no weight")
        elif card.name == "GRAV":
            loads.gravity.append((scale * card.real("A") * self._fixed(card, "N"), None))
        elif card.name == "RFORCE":
            centre = self._deck.points([node])[0] if (node := card.whole("G", 0)) else np.zeros(3)
            axis = 2 * np.pi * self._fixed(card, "R")
            speed, growth = card.real("A", 0.0) * axis, card.real("RACC", 0.0) * axis
            if growth.any():
                self._deck.warnings.append(
                    f"{card.place}: RFORCE: the forces of RACC act along the angular acceleration, "
                    "as in MSC Nastran; some programs reverse them"
                )
            loads.spins.append(
                Spin(card.place, centre, scale * np.outer(speed, speed), scale * growth)
            )
        elif card.name == "PLOAD1":
            self._line_load(loads, scale, card)
        elif card.name == "PLOAD":
            self._on_grids(loads, scale * card.real("P"), card)
        else:
            self._pressure(loads, scale, card)

    def _direction(self, card: Card) -> Floats:
        point = self._deck.points([card.whole("G")])[0]
        if card.name[-1] not in "12":
            return card.reals("N1", "N2", "N3") @ self._axes(card.whole("CID", 0), point)
        grids = [card.whole(f"G{n + 1}") for n in range(2 * int(card.name[-1]))]
        first, *second = np.diff(self._deck.points(grids), axis=0)[::2]
        self._deck.unstressed.append(f"{card.place}: {card.name}: does not follow its grids")
        return unit(np.cross(first, second[0]) if second else first)

    def _has_scalar_masses(self) -> bool:
        nodes = (node for each in self._deck.connectors.masses for node, _ in each.terms)
        return not self._bulk.systems.scalar_points.isdisjoint(nodes)

    def _fixed(self, card: Card, letter: str) -> Floats:
        kind, _, axes = self._bulk.get("system", card.whole("CID", 0))
        if kind != "R":
            raise InputError("needs a rectangular system")
        vector: Floats = card.reals(*(letter + each for each in "123")) @ axes
        return vector

    def _line_load(self, loads: Loads, scale: float, card: Card) -> None:
        number, kind, measure = card.whole("EID"), card.text("TYPE"), card.text("SCALE")
        deck, element = self._deck, known(self._deck.elements, number, "element")
        if element.kind != "beam":
            raise InputError(f"element {number} is no beam")
        if not (re.fullmatch("[FM][XYZ]E?", kind) and re.fullmatch("(LE|FR)(PR)?", measure)):
            raise InputError(f"TYPE = {kind[:8]} with SCALE = {measure[:8]} is not handled")
        chord = np.diff(deck.ends(element), axis=0)[0]
        x, length = unit(chord), np.linalg.norm(chord) if measure[0] == "L" else 1.0
        y = np.cos(element.turn) * element.y_axis - np.sin(element.turn) * np.cross(
            x, element.y_axis
        )
        axes = np.array([x, y, np.cross(x, y)]).round(15) if kind[2:] else np.eye(3)
        along = axes["XYZ".index(kind[1])]
        weights = scale * np.roll(np.append(along, [0.0] * 3), 3 * (kind[0] == "M"))
        start = card.real("X1", 0.0) / length
        shares = np.array([start, card.real("X2") / length if card.text("X2") else start])
        shares = np.where(np.abs(shares - shares.round()) < _AT_END, shares.round(), shares)
        if not 0 <= shares[0] <= shares[1] <= 1:
            raise InputError("X1 and X2 must lie on the beam, in that order")
        first, last = card.reals("P1", "P2")
        if shares[0] == shares[1]:
            loads.ramps.append(Ramp(number, shares, np.outer([first, first], weights)))
            return
        weights *= np.linalg.norm(np.cross(x, along)) if measure[2:] and not kind[2:] else 1.0
        if tuple(shares) == (0, 1) and first == last:
            loads.spread[number] += first * weights
        else:
            loads.ramps.append(Ramp(number, shares, np.outer([first, last], weights)))

    def _on_grids(self, loads: Loads, pressure: float, card: Card) -> None:
        """On the element that has just these corners, or else on the grids alike."""
        deck = self._deck
        grids = [
            each
            for each in (card.whole(f"G{n}", None if n < 4 else 0) for n in range(1, 5))
            if each
        ]
        area = deck.vector_area(Element("shell", grids))
        self._by_corners = self._by_corners or {
            frozenset(e.corners): n for n, e in deck.elements.items()
        }
        number = self._by_corners.get(frozenset(grids))
        if number is not None and deck.elements[number].is_wall:
            loads.pressures[number] += pressure * float(
                np.sign(area @ deck.normal(deck.elements[number]))
            )
            return
        for grid in grids:
            loads.nodal[grid][:3] += pressure * area / len(grids)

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
            if not (element := known(self._deck.elements, number, "element")).is_wall:
                raise InputError(f"element {number} is no shell")
            value = scale * float(np.mean(corners[: len(element.corners)]))
            if direction and any(direction):
                axes = self._axes(system, self._deck.points(element.corners).mean(axis=0))
                loads.spread[number][:3] += value * unit(direction @ axes)
            else:
                loads.pressures[number] += value

    def warn_of_steep_pressures(self, cards: list[Card]) -> None:
        """Among the cards of one subcase."""
        if cards := [card for card in cards if card.name == "PLOAD4"]:
            corners = np.array([_corner_pressures(card) for card in cards])
            if (spans := np.ptp(corners, axis=1)).max() > _STEEP * np.abs(corners).max():
                self._deck.warnings.append(
                    f"{cards[spans.argmax()].place}: PLOAD4: the pressure varies steeply across "
                    "the element, and is taken as its mean there; use a finer mesh"
                )

    def temperatures(self, cards: list[Card]) -> dict[int, Heat]:
        """Those of every element, from the cards of one set. An element's own come first."""
        deck, at_grids, own, usual = self._deck, dict[int, float](), dict[int, Heat](), None
        for card in cards:
            with card_at(card.place, card.name):
                if card.name == "TEMPD":
                    usual = card.real("T")
                elif card.name == "TEMP":
                    at_grids |= {pair.whole("Gi"): pair.real("Ti") for pair in card.groups("Gi Ti")}
                    deck.points(list(at_grids)[-3:])
                else:
                    own |= self._of_elements(card)
        for number, element in deck.elements.items():
            if number not in own:
                given = [at_grids.get(node, usual) for node in element.nodes]
                if None in given:
                    grid = element.nodes[given.index(None)]
                    raise InputError(f"grid {grid} has no temperature; give the set a TEMPD")
                own[number] = Heat(np.array(given), np.zeros(2))
        return own

    def _of_elements(self, card: Card) -> dict[int, Heat]:
        numbers, elements = [card.whole("EID"), *card.listed()], self._deck.elements
        found, kinds = {}, ("shell", "sheet") if card.name == "TEMPP1" else ("beam", "bar")
        for number in (n for n in numbers if n in elements or "THRU" not in card.values):
            if (element := known(elements, number, "element")).kind not in kinds:
                raise InputError(f"does not suit the {element.kind} {number}")
            if card.name == "TEMPP1":
                rises = np.full(len(element.nodes), card.real("TBAR", 0.0))
                found[number] = Heat(rises, np.array([card.real("TPRIME", 0.0), 0.0]))
            else:
                slopes = np.reshape(card.reals("TP1A", "TP1B", "TP2A", "TP2B"), (2, 2)).mean(axis=1)
                found[number] = Heat(np.array(card.reals("TA", "TB")), slopes)
        return found


def _corner_pressures(card: Card) -> list[float]:
    return [card.real(key, card.real("P1", 0.0)) for key in ("P1", "P2", "P3", "P4")]
