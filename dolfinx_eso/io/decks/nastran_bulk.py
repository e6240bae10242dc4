"""The numbered cards of a Nastran deck, and the elements among them."""

from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Element, known, unit
from dolfinx_eso.io.decks.fields import whole
from dolfinx_eso.io.decks.nastran_beams import beam_fields
from dolfinx_eso.io.decks.nastran_cards import Card, components, new_card, several
from dolfinx_eso.io.decks.nastran_connectors import CONNECTORS, NastranConnectors
from dolfinx_eso.io.decks.nastran_properties import NastranProperties
from dolfinx_eso.io.decks.nastran_systems import NastranSystems
from dolfinx_eso.io.decks.refusals import Refusals
from dolfinx_eso.io.decks.text import card_at

SHELLS = {"CTRIA3": 3, "CTRIAR": 3, "CQUAD4": 4, "CQUADR": 4, "CTRIA6": 6, "CQUAD8": 8, "CSHEAR": 4}
LINES = {"CBAR": "beam", "CBEAM": "beam", "CROD": "bar", "CTUBE": "bar", "CONROD": "bar"}
_OF_WALLS = ["PSHELL", "PCOMP", "PCOMPG", "PSHEAR"]
TABLES = {
    "system": ["CORD2R", "CORD2C", "CORD2S", "CORD1R", "CORD1C", "CORD1S"],
    "grid": ["GRID"],
    "material": ["MAT1", "MAT2", "MAT8"],
    "property": [*_OF_WALLS, "PBAR", "PBARL", "PBEAM", "PBEAML", "PROD", "PTUBE"],
    "element": [*SHELLS, *LINES, *(name for name in CONNECTORS if name[0] == "C")],
    "rigid element": [name for name in CONNECTORS if name[0] == "R"],
    "PBUSH": ["PBUSH"],
    "PELAS": ["PELAS"],
    "PMASS": ["PMASS"],
}
_DEEPEST = 50

_CANCELLED = 1e-6  # of an offset to the shear centre, what the digits of a card may leave


class NastranBulk:
    """Cards may come in any order, so each is made when it is first needed.

    Attributes:
        systems: The coordinate systems and the grids.
        cards: By kind and number.
    """

    def __init__(self, deck: Deck, cards: list[Card], weight: float, refusals: Refusals) -> None:
        """Index the cards, and fill the deck's nodes. `weight` multiplies all masses."""
        self._deck, self._refusals, self._depth = deck, refusals, 0
        self.cards: dict[str, dict[int, Card]] = {kind: {} for kind in TABLES}
        self._made: dict[tuple[str, int], Any] = {("system", 0): ("R", np.zeros(3), np.eye(3))}
        self._defaults = {name: _defaults(name, cards) for name in ("GRDSET", "BAROR", "BEAMOR")}
        self.systems = NastranSystems(deck, self.get, self._defaults["GRDSET"])
        self._properties = properties = NastranProperties(self.get, weight, deck)
        self._connectors = NastranConnectors(deck, self.systems, self.get, weight)
        self._makers: dict[str, Any] = {"system": self.systems.system, "grid": self.systems.grid}
        self._makers |= {"material": properties.material, "property": self._property}
        self._makers |= dict.fromkeys(("element", "rigid element"), self._element)
        self._makers |= dict.fromkeys(("PELAS", "PMASS"), lambda card: card.real(1, 0.0))
        self._makers["PBUSH"] = properties.bush
        kinds = {name: kind for kind, names in TABLES.items() for name in names}
        for card in (part for each in cards if each.name in kinds for part in several(each)):
            with refusals.noting(card.place, card.name):
                kind, number = kinds[card.name], whole(card.peek(0))
                first = self.cards[kind].setdefault(number, card)
                if (first.name, first.values) != (card.name, card.values):
                    raise InputError(f"{kind} {number} is defined twice")
        self._make("grid")
        for number, system, card in self.systems.turned_grids():
            with refusals.noting(card.place, card.name):
                if system not in self.cards["system"]:
                    raise InputError(f"CD: system {system} is not defined")
                deck.axes[number] = self.systems.axes(system, deck.nodes[number])
        for card in (each for each in cards if each.name == "SPOINT"):
            with refusals.noting(card.place, card.name):
                for number in card.listed():
                    self.systems.scalar_point(number)

    def add_elements(self) -> None:
        """Fill the deck's elements and connectors."""
        self._make("element")
        self._make("rigid element")

    def _make(self, kind: str) -> None:
        for number in self.cards[kind]:
            with self._refusals.noting():
                self._depth = 0
                self.get(kind, number)

    def get(self, kind: str, number: int) -> Any:
        """What the card of this kind and number describes."""
        if (kind, number) not in self._made:
            card, self._depth = known(self.cards[kind], number, kind), self._depth + 1
            if self._depth > _DEEPEST:
                raise InputError("coordinate systems refer to each other in a circle")
            with card_at(card.place, card.name):
                card.text(0)
                try:
                    self._made[kind, number] = self._makers[kind](card)
                except InputError:
                    card.used.clear()  # or its later fields would be named as unread
                    raise
            self._depth -= 1
        return self._made[kind, number]

    def _property(self, card: Card) -> dict[str, Any]:
        if card.name[:3] not in ("PBA", "PBE"):
            return self._properties.property(card)
        fields, *placed = beam_fields(card, self._properties.warn)
        fields["spread_mass"] *= self._properties.weight
        return fields | self._properties.of_line(card) | {"kind": "beam", "placed": placed}

    def _element(self, card: Card) -> None:
        if card.name in CONNECTORS:
            self._connectors.read(card)
            return
        number, count = card.whole("EID"), SHELLS.get(card.name, 0)
        if (defaults := self._defaults.get(card.name[1:] + "OR")) is not None:
            card = _with_defaults(card, defaults)
        if card.name == "CONROD":
            given = self._properties.property(card) | {"sized_at": card.place}
        else:
            given = dict(self.get("property", own := card.whole("PID", number)))
            given["sized_at"] = self.cards["property"][own].place
            self._deck.element_sets.setdefault(f"property {own}", []).append(number)
        placed = given.pop("placed", None)
        element = Element(nodes=element_nodes(card, self._deck), place=card.place, **given)
        if element.kind not in (("shell", "sheet") if count else (LINES[card.name],)):
            raise InputError(f"its property is that of a {element.kind}")
        if card.name == "CSHEAR":
            self._properties.fit_panel(card, element)
        elif count:
            self._finish_shell(card, element)
        elif element.kind == "beam":
            self._finish_beam(card, element, *placed)
        self._deck.elements[number] = element

    def _finish_shell(self, card: Card, element: Element) -> None:
        given = card.reals(*(f"T{corner + 1}" for corner in range(len(element.corners))))
        nominal = element.thickness or 0.0
        scale = nominal if card.whole("TFLAG", 0) else 1.0
        if any(given):
            self._deck.set_thickness(element, [scale * each or nominal for each in given])
        element.wall_offset += card.real("ZOFFS", 0.0)
        points, normal = self._deck.points(element.corners), self._deck.normal(element)
        if card.text("THETA").isdecimal():  # a system, where an angle has a decimal point
            element.direction = self.systems.axes(card.whole("THETA"), points.mean(axis=0))[0]
        else:
            side, angle = unit(points[1] - points[0]), np.radians(card.real("THETA", 0.0))
            element.direction = np.cos(angle) * side + np.sin(angle) * np.cross(normal, side)

    def _finish_beam(self, card: Card, element: Element, turn: float, centroids: Any) -> None:
        code, deck = card.text("OFFT") or "GGG", self._deck
        if len(code) != 3 or set(code) - set("GBOE"):
            raise InputError(f"OFFT = {code} is not handled")
        along = self.systems.orientation(card, element.nodes[0], code[0] == "G")

        def axes(x: Any) -> Any:
            if np.linalg.norm(np.cross(along, x)) <= 1e-6 * np.linalg.norm(along):
                raise InputError("its orientation vector is missing, or lies along it")
            return np.array([x, y := unit(along - (along @ x) * x), np.cross(x, y)])

        shifts = np.array(
            [
                card.reals(f"W1{end}", f"W2{end}", f"W3{end}")
                @ (axes(deck.tangent(element)) if word in "OE" else deck.axes.get(node, np.eye(3)))
                for end, word, node in zip("AB", code[1:], element.nodes, strict=True)
            ]
        )
        _, y, z = axes(unit(np.diff(deck.points(element.nodes) + shifts, axis=0)[0]))
        element.y_axis, moved = np.cos(turn) * y + np.sin(turn) * z, shifts + centroids @ [y, z]
        moved[np.abs(moved) < _CANCELLED * np.abs(shifts).max()] = 0.0
        element.offset, element.turn = moved if moved.any() else None, turn
        for end, key in enumerate(("PA", "PB")):
            pins = components(card.text(key) or "0")
            turning, sliding = [p - 3 for p in pins if p > 2], [p for p in pins if p < 3]
            element.released += tuple((end, axis) for axis in element.own_axes(turning))
            element.sliding += tuple((end, axis) for axis in element.own_axes(sliding))
        if card.name == "CBEAM":
            first, second = (card.whole(key, 0) or None for key in ("SA", "SB"))
            element.warping = first, second
            for point in filter(None, element.warping):
                self.systems.term(point, 0)


def read_sets(deck: Deck, cards: list[Card], refusals: Refusals) -> None:
    """A SET1 does not say what it lists, so it is a set of elements and one of grids."""
    for card in (each for each in cards if each.name == "SET1"):
        with refusals.noting(card.place, card.name):
            name, members = f"set {card.whole('SID')}", card.listed()
            deck.element_sets[name], deck.node_sets[f"grids of {name}"] = members, members


def element_nodes(card: Card, deck: Deck) -> list[int]:
    """The grids of a shell or a line. A shell that lacks some middle grids keeps its corners."""
    if not (count := SHELLS.get(card.name, 0)):
        nodes = [card.whole("GA"), card.whole("GB")]
    else:
        corners = 3 if count % 3 == 0 else 4
        nodes = [card.whole(f"G{n + 1}", None if n < corners else 0) for n in range(count)]
        if not all(nodes):
            deck.drop_middles(nodes[:corners], nodes[corners:])
            nodes = nodes[:corners]
    deck.points(nodes)
    return nodes


def _defaults(name: str, cards: list[Card]) -> Card:
    first, *others = [each for each in cards if each.name == name] or [new_card(name, "", [])]
    for other in (each for each in others if each.values != first.values):
        raise InputError(f"{other.place}: {name}: differs from that of {first.place}")
    return first


def _with_defaults(card: Card, defaults: Card) -> Card:
    """A bar with the property, the orientation and the code of a BAROR where it has none."""
    card.values += [""] * (card.names["OFFT"] + 1 - len(card.values))
    for keys in (["PID"], ["X1", "X2", "X3"], ["OFFT"]):
        given = [defaults.text(key) for key in keys]
        if not any(map(card.peek, keys)):
            card.values[card.names[keys[0]] : card.names[keys[-1]] + 1] = given
    return card
