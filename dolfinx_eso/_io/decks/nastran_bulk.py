"""The grids, elements, properties and materials of a Nastran deck."""

from typing import Any

import numpy as np

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import InputError
from dolfinx_eso._elements import sections
from dolfinx_eso._elements.materials import Isotropic, Laminate, Orthotropic
from dolfinx_eso._io.decks.deck import Deck, Element, card_at, known, polar_axes, unit
from dolfinx_eso._io.decks.nastran_cards import Card

# The count of nodes, and the fields of the material's axis, the offset and the corners' thickness.
SHELLS = {
    "CTRIA3": (3, 5, 6, range(11, 14)),
    "CTRIAR": (3, 5, 6, range(11, 14)),
    "CQUAD4": (4, 6, 7, range(11, 15)),
    "CQUADR": (4, 6, 7, range(11, 15)),
    "CTRIA6": (6, 8, 9, range(10, 13)),
    "CQUAD8": (8, 14, 15, range(10, 14)),
}
TABLES = {
    "system": ["CORD2R", "CORD2C", "CORD2S", "CORD1R", "CORD1C", "CORD1S"],
    "grid": ["GRID"],
    "material": ["MAT1", "MAT8"],
    "property": ["PSHELL", "PCOMP", "PBAR", "PBARL", "PBEAM", "PBEAML", "PROD"],
    "element": [*SHELLS, "CBAR", "CBEAM", "CROD", "CONROD", "CONM2", "CELAS2"],
}
_DEEPEST = 50


class NastranBulk:
    """Cards may come in any order, so each is made when it is first needed.

    Attributes:
        held: The components that grids hold for good, in their own axes.
    """

    def __init__(self, deck: Deck, cards: list[Card], weight: float) -> None:
        """Fill the deck's nodes and elements. `weight` multiplies all masses."""
        self._deck, self._weight, self._depth = deck, weight, 0
        self._cards: dict[str, dict[int, Card]] = {kind: {} for kind in TABLES}
        self._made: dict[tuple[str, int], Any] = {("system", 0): ("R", np.zeros(3), np.eye(3))}
        self._defaults = next((c for c in cards if c.name == "GRDSET"), Card("GRDSET", ""))
        self.held: dict[int, tuple[str, str]] = {}
        kinds = {name: kind for kind, names in TABLES.items() for name in names}
        for card in (each for each in cards if each.name in kinds):
            with card_at(card.place, card.name):
                if (
                    self._cards[kinds[card.name]].setdefault(card.whole(0), card).fields
                    != card.fields
                ):
                    raise InputError(f"{kinds[card.name]} {card.whole(0)} is defined twice")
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
                self._made[kind, number] = getattr(self, "_" + kind)(card)
            self._depth -= 1
        return self._made[kind, number]

    def axes(self, system: int, point: Floats) -> Floats:
        """Those of a coordinate system at a point, as rows."""
        kind, origin, axes = self.get("system", system)
        return polar_axes(kind, origin, axes, point)

    def own_axes(self, node: int) -> Floats | None:
        """Those of a grid's displacements, unless they are the basic ones."""
        system = known(self._cards["grid"], node, "grid").whole(5, self._defaults.whole(5, 0))
        return self.axes(system, self._deck.nodes[node]) if system else None

    def _basic(self, system: int, given: list[float]) -> Floats:
        kind, origin, axes = self.get("system", system)
        (r, a, b), (first, second) = given, np.radians(given[1:])
        local = {
            "R": [r, a, b],
            "C": [r * np.cos(first), r * np.sin(first), b],
            "S": r
            * np.array(
                [np.sin(first) * np.cos(second), np.sin(first) * np.sin(second), np.cos(first)]
            ),
        }
        point: Floats = origin + local[kind] @ axes
        return point

    def _system(self, card: Card) -> tuple[str, Floats, Floats]:
        if card.name.startswith("CORD1"):
            card.blank("a second system on one card", 4)
            origin, on_z, in_xz = (self.get("grid", card.whole(index)) for index in (1, 2, 3))
        else:
            origin, on_z, in_xz = (
                self._basic(card.whole(1, 0), card.reals(i, 3)) for i in (2, 5, 8)
            )
        z = unit(on_z - origin)
        y = unit(np.cross(z, in_xz - origin))
        return card.name[-1], origin, np.array([np.cross(y, z), y, z])

    def _grid(self, card: Card) -> Floats:
        card.blank("a superelement", 7)
        point = self._basic(card.whole(1, self._defaults.whole(1, 0)), card.reals(2, 3))
        self._deck.nodes[card.whole(0)] = point
        if held := card.text(6) or self._defaults.text(6):
            self.held[card.whole(0)] = held, card.place
        return point

    def _material(self, card: Card) -> Isotropic | Orthotropic:
        at = 4 if card.name == "MAT1" else 7
        density = self._weight * card.real(at) if card.text(at) else None
        if card.name == "MAT8":
            across = [card.real(index, 0.0) or 1e3 * card.real(4) for index in (5, 6)]
            xt, xc, yt, yc, shear = map(abs, card.reals(11, 5))
            strength = (xt, xc or xt, yt, yc or yt, shear) if xt and yt and shear else None
            return Orthotropic(*card.reals(1, 4), *across, density=density, strength=strength)  # type: ignore[misc, arg-type]
        young, shear, ratio = card.reals(1, 3)
        ratio = young / (2 * shear) - 1 if young and shear and not card.text(3) else ratio
        young = young or 2 * shear * (1 + ratio)
        if shear and abs(young / (2 * shear * (1 + ratio)) - 1) > 0.02:
            raise InputError("E, G and NU are not those of an isotropic material")
        return Isotropic(young, ratio, density)

    def _property(self, card: Card) -> dict[str, Any]:
        """Fields of an `Element`."""
        if card.name == "PCOMP":
            return self._stack(card)
        found = {"material": self.get("material", card.whole(1))}
        if card.name == "PSHELL":
            card.blank("a non-structural mass or MID4", 7, 10)
            same = all(card.whole(index, card.whole(1)) == card.whole(1) for index in (3, 5))
            if not same or card.real(4, 1.0) != 1 or abs(card.real(6, 5 / 6) - 5 / 6) > 0.01:
                raise InputError(
                    "another stiffness in bending or shear than the wall's own is not handled"
                )
            return found | {
                "kind": "shell" if card.text(3) else "sheet",
                "thickness": card.real(2, 0.0),
            }
        if card.name == "PROD":
            card.blank("a non-structural mass", 5)
            return found | {"kind": "bar", "section": sections.AreaOnly(card.real(2))}
        if card.name in ("PBARL", "PBEAML"):
            return found | {"kind": "beam", "section": _shape(card)}
        bar = card.name == "PBAR"
        card.blank("a product of inertia or a non-structural mass", *((6, 18) if bar else (5, 7)))
        if not bar and any(card.fields[16:]):
            raise InputError("a taper, shear factors, warping or a shifted axis is not handled")
        section = sections.GeneralSection(*card.reals(2, 3), card.real(5 if bar else 6, 0.0))  # type: ignore[call-arg]
        factors = card.reals(16, 2) if bar else [1.0, 1.0]
        if any(factors) and max(abs(each - 5 / 6) for each in factors) > 0.01:
            self._deck.warnings.append(
                f"{card.place}: {card.name}: the shear factors are taken as 5/6"
            )
        return found | {"kind": "beam", "section": section, "shear": any(factors)}

    def _stack(self, card: Card) -> dict[str, Any]:
        card.blank("a non-structural mass", 2)
        if card.text(7) not in ("", "SYM"):
            raise InputError(f"LAM = {card.text(7)} is not handled")
        plies, material, thickness = [], None, None
        for at in (at for at in range(8, len(card.fields), 4) if any(card.fields[at : at + 4])):
            material, thickness = card.whole(at, material), card.real(at + 1, thickness)
            plies.append((self.get("material", material), card.real(at + 2, 0.0), thickness))
        stack = Laminate(plies, card.text(7) == "SYM")
        if abs(card.real(1, -stack.thickness / 2) / stack.thickness + 0.5) > 1e-4:
            raise InputError("an offset by Z0 is not handled")
        return {"kind": "shell", "material": stack, "thickness": stack.thickness}

    def _element(self, card: Card) -> None:
        if card.name == "CONM2":
            card.blank("an offset or a rotary inertia", *range(4, 14))
            self._deck.masses[card.whole(1)] += self._weight * card.real(3)
            return
        if card.name == "CELAS2":
            ends = [(card.whole(at), card.whole(at + 1) - 1) for at in (2, 4) if card.whole(at, 0)]
            if len(ends) != 1 or self.own_axes(ends[0][0]) is not None:
                raise InputError("is handled only from a grid to the ground, in the basic axes")
            self._deck.springs[ends[0]] += card.real(1)
            return
        if card.name == "CONROD":
            given = self._property(Card("PROD", card.place, ["", *card.fields[3:]]))
            element = Element(nodes=[card.whole(1), card.whole(2)], place=card.place, **given)
        else:
            count, own = SHELLS.get(card.name, (2,))[0], card.whole(1, card.whole(0))
            nodes = [card.whole(index) for index in range(2, 2 + count)]
            element = Element(nodes=nodes, place=card.place, **self.get("property", own))
            self._deck.element_sets.setdefault(f"property {own}", []).append(card.whole(0))
        kinds = (
            ("shell", "sheet")
            if card.name in SHELLS
            else ("bar" if "ROD" in card.name else "beam",)
        )
        if element.kind not in kinds:
            raise InputError(f"its property is that of a {element.kind}")
        self._deck.points(element.nodes)
        if card.name in SHELLS:
            self._finish_shell(card, element)
        elif element.kind == "beam":
            self._finish_beam(card, element)
        self._deck.elements[card.whole(0)] = element

    def _finish_shell(self, card: Card, element: Element) -> None:
        _, axis, offset, corners = SHELLS[card.name]
        card.blank("an offset by ZOFFS", offset)
        if any(card.text(index) for index in corners):
            relative = card.whole(
                10 if len(element.nodes) < 6 else corners[-1] + 1 + 2 * (len(corners) == 4), 0
            )
            scale = (element.thickness or 0.0) if relative else 1.0
            default = 1.0 if relative else element.thickness
            element.thickness = scale * float(
                np.mean([card.real(index, default) for index in corners])
            )
        if isinstance(element.material, Isotropic):
            return
        points, normal = self._deck.points(element.corners), self._deck.normal(element)
        if card.text(axis).isdecimal():
            element.direction = self.axes(card.whole(axis), points.mean(axis=0))[0]
        else:
            side, angle = unit(points[1] - points[0]), np.radians(card.real(axis, 0.0))
            element.direction = np.cos(angle) * side + np.sin(angle) * np.cross(normal, side)

    def _finish_beam(self, card: Card, element: Element) -> None:
        code, start = card.text(7) or "GGG", self._deck.nodes[element.nodes[0]]
        own = [
            np.eye(3) if (axes := self.own_axes(node)) is None else axes for node in element.nodes
        ]
        if len(code) != 3 or set(code) - set("GBO"):
            raise InputError(f"OFFT = {code} is not handled")
        if card.text(4).isdecimal() and not card.text(5) + card.text(6):
            along = self.get("grid", card.whole(4)) - start
        else:
            along = card.reals(4, 3) @ (own[0] if code[0] == "G" else np.eye(3))
        x = self._deck.tangent(element)
        element.y_axis = y = unit(along - (along @ x) * x)
        local = np.array([x, y, np.cross(x, y)])
        shifts = [
            card.reals(10 + 3 * e, 3) @ (local if code[1 + e] == "O" else own[e]) for e in (0, 1)
        ]
        element.offset = np.mean(shifts, axis=0) if np.any(shifts) else None
        pins = [(end, int(pin) - 4) for end in (0, 1) for pin in card.text(8 + end) if pin != "0"]
        if any(not 0 <= axis < 3 for _, axis in pins):
            raise InputError("a pin flag is handled only for the rotations 4, 5 and 6")
        element.released = tuple(pins)


def _shape(card: Card) -> Any:
    name, d = card.text(3), card.reals(8, 7)
    shapes = {
        "BAR": (2, sections.Rectangle(d[0], d[1])),
        "ROD": (1, sections.Circle(2 * d[0])),
        "TUBE": (2, sections.Tube(2 * d[0], d[0] - d[1])),
        "TUBE2": (2, sections.Tube(2 * d[0], d[1])),
        "BOX": (4, d[2] == d[3] and sections.Box(d[0], d[1], d[2])),
        "I": (6, (d[1], d[4]) == (d[2], d[5]) and sections.ISection(d[1], d[0], d[4], d[3])),
        "T": (4, sections.TSection(d[0], d[1], d[2], d[3])),
    }
    count, section = shapes.get(name, (0, None))
    if not section:
        raise InputError(
            f"the shape {name} is handled only if one of {', '.join(shapes)}, with even walls"
        )
    card.blank("a non-structural mass", 8 + count)
    if any(card.fields[9 + count :]):
        raise InputError("a taper is not handled")
    return section
