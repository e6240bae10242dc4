"""The nodes, elements and sets of an Abaqus or CalculiX deck."""

import numpy as np

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import InputError, brief
from dolfinx_eso._io.decks.abaqus_cards import Card, Instance
from dolfinx_eso._io.decks.deck import (
    MOST_GENERATED,
    Deck,
    Element,
    known,
    number,
    polar_axes,
    unit,
    whole,
)

_TYPES = {
    name: (kind, count)
    for kind, count, names in (
        ("shell", 3, "S3 S3R STRI3"),
        ("shell", 4, "S4 S4R S4R5"),
        ("shell", 6, "S6 STRI65"),
        ("shell", 8, "S8 S8R S8R5"),
        ("sheet", 3, "CPS3"),
        ("sheet", 4, "CPS4 CPS4R CPS4I"),
        ("sheet", 6, "CPS6 CPS6M"),
        ("sheet", 8, "CPS8 CPS8R"),
        ("beam", 2, "B31 B31R B31H B33 B21 B23"),
        ("beam", 3, "B32 B32R B32H B22"),
        ("bar", 2, "T3D2 T2D2"),
        ("point", 1, "SPRING1 MASS"),
    )
    for name in names.split()
}


class AbaqusMesh:
    """A method for each card. Sets go by their names in capitals.

    Attributes:
        points: The node of each spring and mass element.
        axes: Those of the nodes that have their own, as rows.
    """

    def __init__(self, deck: Deck) -> None:
        """It fills the deck."""
        self.deck = deck
        self.points: dict[int, int] = {}
        self.axes: dict[int, Floats] = {}
        self._sets: dict[str, dict[str, list[int]]] = {"NSET": {}, "ELSET": {}}
        self._instances: dict[str, Instance] = {}
        self._origin, self._system = np.zeros(3), np.eye(3)

    def members(self, kind: str, text: str, card: Card) -> list[int]:
        """What a field names: a number or a set, of the card's own instance or as instance.name."""
        name, instance = text.upper(), card.instance
        if "INSTANCE" in card.options:
            instance = known(self._instances, card.word("INSTANCE"), "the instance")
        if name.partition(".")[0] in self._instances and "." in name:
            instance, name = self._instances[name.partition(".")[0]], name.partition(".")[2]
        if name.isdecimal():
            return [instance.first + whole(name)]
        own, sets = f"{instance.name}.{name}", self._sets[kind]
        return sets[own] if own in sets else known(sets, name, "the set")

    def nodes(self, text: str, card: Card) -> list[int]:
        """Those that a field names, which must exist."""
        self.deck.points(found := self.members("NSET", text, card))
        return list(dict.fromkeys(found))

    def elements(self, text: str, card: Card) -> dict[int, Element]:
        """Likewise, without springs and masses."""
        found = [each for each in self.members("ELSET", text, card) if each not in self.points]
        return {each: known(self.deck.elements, each, "element") for each in found}

    def _add(self, kind: str, card: Card, members: list[int]) -> None:
        if kind in card.options:
            given, prefix = card.options[kind], card.instance.name + "." * bool(card.instance.name)
            own = self._sets[kind].setdefault(prefix + given.upper(), [])
            named = self.deck.node_sets if kind == "NSET" else self.deck.element_sets
            if not own and "INTERNAL" not in card.options:
                named[prefix + given if given in named else given] = own
            own += members
            if len(own) > MOST_GENERATED:
                raise InputError(f"gives a set more than {MOST_GENERATED} members")

    def instance(self, card: Card) -> None:
        """*INSTANCE."""
        self._instances[card.instance.name] = card.instance

    def system(self, card: Card) -> None:
        """*SYSTEM: the axes in which the following nodes are given."""
        values = card.numbers()
        self._origin, self._system = np.array([*values, 0, 0, 0][:3], dtype=float), np.eye(3)
        if len(values) > 3:
            x = unit(values[3:6] - self._origin)
            z = unit(np.cross(x, values[6:9] - self._origin)) if len(values) > 6 else np.eye(3)[2]
            self._system = np.array([x, unit(np.cross(z, x)), z])

    def node(self, card: Card) -> None:
        """*NODE."""
        card.allow("NSET", "SYSTEM")
        if (kind := card.word("SYSTEM", "R")) not in ("R", "C"):
            raise InputError(f"SYSTEM={kind} is not handled")
        numbers = [card.instance.first + whole(row[0]) for row in card.rows]
        points = np.array([[number(t, 0.0) for t in [*row, "", "", ""][1:4]] for row in card.rows])
        points = points.reshape(-1, 3)
        if kind == "C":
            angles = np.radians(points[:, 1])
            points[:, :2] = points[:, :1] * np.column_stack([np.cos(angles), np.sin(angles)])
        points = (self._origin + points @ self._system) @ card.instance.turn.T + card.instance.shift
        self.deck.nodes |= dict(zip(numbers, points, strict=True))
        self._add("NSET", card, numbers)

    def element(self, card: Card) -> None:
        """*ELEMENT."""
        card.allow("TYPE", "ELSET")
        if (name := card.word("TYPE")) not in _TYPES:
            raise InputError(f"TYPE={name} is not handled; we have shells, beams and bars")
        (kind, count), numbers, values = _TYPES[name], [], []
        self.deck.plane |= name[1] == "2"
        for row, place in zip(card.rows, card.places, strict=True):
            values += [card.instance.first + whole(text) for text in row]
            if len(values) < count + 1:  # it goes on in the next line
                continue
            (own, *nodes), values = values, []
            if len(nodes) != count:
                raise InputError(f"{place}: an element of this type has {count} nodes")
            if own in self.deck.elements:
                raise InputError(f"{place}: element {own} is defined twice")
            numbers.append(own)
            if kind == "point":
                self.points[own] = nodes[0]
                continue
            nodes = [nodes[0], nodes[2], nodes[1]] if (kind, count) == ("beam", 3) else nodes
            self.deck.elements[own] = Element(kind, nodes, place, shear=name not in ("B33", "B23"))
        if values:
            raise InputError(f"its last element has too few nodes: {brief(values)}")
        self._add("ELSET", card, numbers)

    def nset(self, card: Card) -> None:
        """*NSET and *ELSET."""
        kind = card.name
        found: list[int] = []
        card.allow(kind, "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED")
        card.word(kind)
        for row in card.rows:
            if "GENERATE" in card.options:
                (first,), (last,) = (self.members(kind, text, card) for text in row[:2])
                if not 0 <= last - first <= MOST_GENERATED:
                    raise InputError(f"cannot generate {first} to {last}")
                found += range(first, last + 1, whole([*row, ""][2], 1))
            else:
                found += [each for text in row if text for each in self.members(kind, text, card)]
        self._add(kind, card, found)

    elset = nset

    def transform(self, card: Card) -> None:
        """*TRANSFORM: the axes of some nodes' loads and supports."""
        card.allow("NSET", "TYPE")
        if (kind := card.word("TYPE", "R")) not in ("R", "C"):
            raise InputError(f"TYPE={kind} is not handled")
        origin, axes = system_of(kind, card.numbers(0), card.instance)
        for node in self.nodes(card.word("NSET"), card):
            self.axes[node] = polar_axes(kind, origin, axes, self.deck.nodes[node])


def system_of(kind: str, values: list[float], instance: Instance) -> tuple[Floats, Floats]:
    """An origin and axes from two points: on x and in the xy-plane, or on a cylinder's axis."""
    first, second, origin = np.reshape([*values[:9], 0, 0, 0][:9], (3, 3)).astype(float)
    if kind == "R":
        x, z = unit(first - origin), unit(np.cross(first - origin, second - origin))
    else:
        origin, z = first, unit(second - first)
        x = unit(np.cross(z, np.eye(3)[np.abs(z).argmin()]))
    return instance.turn @ origin + instance.shift, np.array(
        [x, np.cross(z, x), z]
    ) @ instance.turn.T
