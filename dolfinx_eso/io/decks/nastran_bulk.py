"""The coordinate systems, grids and elements of a Nastran deck."""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Element, card_at, known, polar_axes, unit
from dolfinx_eso.io.decks.fields import whole
from dolfinx_eso.io.decks.nastran_cards import Card, new_card
from dolfinx_eso.io.decks.nastran_properties import NastranProperties

_SHELLS = {"CTRIA3": 3, "CTRIAR": 3, "CQUAD4": 4, "CQUADR": 4, "CTRIA6": 6, "CQUAD8": 8}
TABLES = {
    "system": ["CORD2R", "CORD2C", "CORD2S", "CORD1R", "CORD1C", "CORD1S"],
    "grid": ["GRID"],
    "material": ["MAT1", "MAT8"],
    "property": ["PSHELL", "PCOMP", "PBAR", "PBARL", "PBEAM", "PBEAML", "PROD"],
    "element": [*_SHELLS, "CBAR", "CBEAM", "CROD", "CONROD", "CONM2", "CELAS2"],
}
_DEEPEST = 50
_ALIKE = 0.35  # offsets along the normals of a curved shell differ by less, of their length


class NastranBulk:
    """Cards may come in any order, so each is made when it is first needed.

    Attributes:
        held: The components that grids hold for good, in their own axes, each with its place.
    """

    def __init__(self, deck: Deck, cards: list[Card], weight: float) -> None:
        """Fill the deck's nodes and elements. `weight` multiplies all masses."""
        self._deck, self._weight, self._depth = deck, weight, 0
        self._cards: dict[str, dict[int, Card]] = {kind: {} for kind in TABLES}
        self._made: dict[tuple[str, int], Any] = {("system", 0): ("R", np.zeros(3), np.eye(3))}
        self._defaults = _grid_defaults(cards)
        self._properties = NastranProperties(self.get, weight, deck.warnings)
        self._makers = {
            "system": self._system,
            "grid": self._grid,
            "material": self._properties.material,
            "property": self._properties.property,
            "element": self._element,
        }
        self.held: dict[int, tuple[str, str]] = {}
        kinds = {name: kind for kind, names in TABLES.items() for name in names}
        for card in (each for each in cards if each.name in kinds):
            with card_at(card.place, card.name):
                kind, number = kinds[card.name], whole(card.peek(0))
                first = self._cards[kind].setdefault(number, card)
                if (first.name, first.values) != (card.name, card.values):
                    raise InputError(f"{kind} {number} is defined twice")
        for kind in ("grid", "element"):
            for number in self._cards[kind]:
                self.get(kind, number)

    def get(self, kind: str, number: int) -> Any:
        """What the card of this kind and number describes."""
        if (kind, number) not in self._made:
            card, self._depth = known(self._cards[kind], number, kind), self._depth + 1
            if self._depth > _DEEPEST:
                raise InputError("coordinate systems refer to each other in a circle")
            with card_at(card.place, card.name):
                card.text(0)
                self._made[kind, number] = self._makers[kind](card)
            self._depth -= 1
        return self._made[kind, number]

    def axes(self, system: int, point: Floats) -> Floats:
        """Those of a coordinate system at a point, as rows."""
        kind, origin, axes = self.get("system", system)
        return polar_axes(kind, origin, axes, point)

    def own_axes(self, node: int) -> Floats | None:
        """Those of a grid's displacements, unless they are the basic ones."""
        system = self._own_system(known(self._cards["grid"], node, "grid"))
        return self.axes(system, self._deck.nodes[node]) if system else None

    def _own_system(self, grid: Card) -> int:
        return grid.whole("CD", self._defaults.whole("CD", 0))

    def _basic(self, system: int, given: list[float]) -> Floats:
        kind, origin, axes = self.get("system", system)
        (r, _, height), (first, second) = given, np.radians(given[1:])
        if kind == "C":
            given = [r * np.cos(first), r * np.sin(first), height]
        elif kind == "S":
            across = r * np.sin(first)
            given = [across * np.cos(second), across * np.sin(second), r * np.cos(first)]
        point: Floats = origin + given @ axes
        return point

    def _system(self, card: Card) -> tuple[str, Floats, Floats]:
        if card.name.startswith("CORD1"):
            points = [self.get("grid", card.whole(key)) for key in ("G1A", "G2A", "G3A")]
        else:
            given = [card.reals(f"{point}1", f"{point}2", f"{point}3") for point in "ABC"]
            points = [self._basic(card.whole("RID", 0), each) for each in given]
        origin, on_z, in_xz = points
        z = unit(on_z - origin)
        y = unit(np.cross(z, in_xz - origin))
        return card.name[-1], origin, np.array([np.cross(y, z), y, z])

    def _grid(self, card: Card) -> Floats:
        system = card.whole("CP", self._defaults.whole("CP", 0))
        point = self._basic(system, card.reals("X1", "X2", "X3"))
        self._deck.nodes[card.whole("ID")] = point
        if (own := self._own_system(card)) and own not in self._cards["system"]:
            raise InputError(f"CD: system {own} is not defined")
        by_default = self._defaults.text("PS")
        if held := card.text("PS") or by_default:
            self.held[card.whole("ID")] = held, card.place
        return point

    def _element(self, card: Card) -> None:
        if card.name in ("CONM2", "CELAS2"):
            (self._mass if card.name == "CONM2" else self._spring)(card)
            return
        number, count = card.whole("EID"), _SHELLS.get(card.name, 0)
        keys = [f"G{corner + 1}" for corner in range(count)] or ["GA", "GB"]
        if card.name == "CONROD":
            given = self._properties.property(card)
        else:
            given = self.get("property", own := card.whole("PID", number))
            self._deck.element_sets.setdefault(f"property {own}", []).append(number)
        element = Element(nodes=[card.whole(key) for key in keys], place=card.place, **given)
        kinds = ("shell", "sheet") if count else ("bar" if "ROD" in card.name else "beam",)
        if element.kind not in kinds:
            raise InputError(f"its property is that of a {element.kind}")
        self._deck.points(element.nodes)
        if count:
            self._finish_shell(card, element)
        elif element.kind == "beam":
            self._finish_beam(card, element)
        self._deck.elements[number] = element

    def _mass(self, card: Card) -> None:
        node = card.whole("G")
        point = self._deck.points([node])[0]
        placed = card.whole("CID", 0) == -1  # it then gives its own place, and not an offset
        if placed and not np.allclose(card.reals("X1", "X2", "X3"), point, 1e-6, 0.0):
            raise InputError("CID = -1: a mass away from its grid is not handled")
        self._deck.masses[node] += self._weight * card.real("M", 0.0)

    def _spring(self, card: Card) -> None:
        ends = [(card.whole(f"G{end}", 0), card.whole(f"C{end}", 0) - 1) for end in (1, 2)]
        ends = [end for end in ends if end[0]]
        if len(ends) != 1 or self.own_axes(ends[0][0]) is not None:
            raise InputError("is handled only from a grid to the ground, in the basic axes")
        self._deck.springs[ends[0]] += card.real("K")

    def _finish_shell(self, card: Card, element: Element) -> None:
        given = card.reals(*(f"T{corner + 1}" for corner in range(len(element.corners))))
        nominal = element.thickness or 0.0
        scale = nominal if card.whole("TFLAG", 0) else 1.0
        if any(given):
            self._deck.set_thickness(element, [scale * each or nominal for each in given])
        points, normal = self._deck.points(element.corners), self._deck.normal(element)
        if card.text("THETA").isdecimal():  # a system, where an angle has a decimal point
            element.direction = self.axes(card.whole("THETA"), points.mean(axis=0))[0]
        else:
            side, angle = unit(points[1] - points[0]), np.radians(card.real("THETA", 0.0))
            element.direction = np.cos(angle) * side + np.sin(angle) * np.cross(normal, side)

    def _finish_beam(self, card: Card, element: Element) -> None:
        code, start = card.text("OFFT") or "GGG", self._deck.nodes[element.nodes[0]]
        own = [
            np.eye(3) if (axes := self.own_axes(node)) is None else axes for node in element.nodes
        ]
        if len(code) != 3 or set(code) - set("GBOE"):
            raise InputError(f"OFFT = {code} is not handled")
        if card.text("X1").isdecimal() and not card.text("X2") + card.text("X3"):
            along = self.get("grid", card.whole("X1")) - start
        else:
            along = card.reals("X1", "X2", "X3") @ (own[0] if code[0] == "G" else np.eye(3))
        x = self._deck.tangent(element)
        if np.linalg.norm(np.cross(along, x)) <= 1e-6 * np.linalg.norm(along):
            raise InputError("its orientation vector is missing, or lies along it")
        element.y_axis = y = unit(along - (along @ x) * x)
        local = np.array([x, y, np.cross(x, y)])
        shifts = np.array(
            [
                card.reals(f"W1{end}", f"W2{end}", f"W3{end}") @ (local if word in "OE" else axes)
                for end, word, axes in zip("AB", code[1:], own, strict=True)
            ]
        )
        if np.linalg.norm(shifts[1] - shifts[0]) > _ALIKE * np.linalg.norm(shifts, axis=1).max():
            raise InputError("offsets that differ between its ends are not handled")
        element.offset = shifts.mean(axis=0) if shifts.any() else None
        flags = [card.text(key).strip("0") for key in ("PA", "PB")]
        if set("".join(flags)) - set("456"):
            raise InputError("a pin flag is handled only for the rotations 4, 5 and 6")
        element.released = tuple((end, int(pin) - 4) for end in (0, 1) for pin in flags[end])


def _grid_defaults(cards: list[Card]) -> Card:
    first, *others = [each for each in cards if each.name == "GRDSET"] or [
        new_card("GRDSET", "", [])
    ]
    for other in (each for each in others if each.values != first.values):
        raise InputError(f"{other.place}: GRDSET: differs from that of {first.place}")
    return first
