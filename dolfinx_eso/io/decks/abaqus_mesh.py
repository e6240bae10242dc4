"""The nodes, elements, sets, surfaces and axes of an Abaqus or CalculiX deck."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.decks.abaqus_cards import Card, Instance
from dolfinx_eso.io.decks.deck import MOST_GENERATED, Deck, Element, known, unit
from dolfinx_eso.io.decks.fields import whole
from dolfinx_eso.io.decks.node_axes import polar_axes

_TYPES = {
    name: (kind, count)
    for kind, count, names in (
        ("shell", 3, "S3 S3R STRI3 US3"),
        ("shell", 4, "S4 S4R S4R5"),
        ("shell", 6, "S6 STRI65"),
        ("shell", 8, "S8 S8R S8R5"),
        ("sheet", 3, "CPS3 M3D3"),
        ("sheet", 4, "CPS4 CPS4R CPS4I M3D4 M3D4R"),
        ("sheet", 6, "CPS6 CPS6M M3D6"),
        ("sheet", 8, "CPS8 CPS8R M3D8 M3D8R"),
        ("beam", 2, "B31 B31R B31H B33 B33H B21 B21H B23 B23H U1 B31OS B31OSH"),
        ("beam", 3, "B32 B32R B32H B22 B22H B32OS B32OSH"),
        ("bar", 2, "T3D2 T2D2"),
        ("SPRING", 1, "SPRING1"),
        ("SPRING", 2, "SPRING2 SPRINGA"),
        ("MASS", 1, "MASS"),
        ("ROTARYINERTIA", 1, "ROTARYI"),
        ("DISTRIBUTINGCOUPLING", 1, "DCOUP3D DCOUP2D"),
    )
    for name in names.split()
}
_RIGID_IN_SHEAR = ("B23", "B23H", "B33", "B33H", "STRI3", "STRI65", "S4R5", "S8R5")


@dataclass
class Surface:
    """Nodes with their weights, or elements with the names of their faces."""

    nodes: dict[int, float] = field(default_factory=dict)
    faces: list[tuple[int, str]] = field(default_factory=list)


class Orientation(NamedTuple):
    """A system, which is then turned by an angle about one of its axes, counted from 0."""

    kind: str
    origin: Floats
    axes: Floats
    turned_about: int
    angle: float
    place: str


class AbaqusMesh:
    """A method for each card. Sets go by their names in capitals.

    Attributes:
        points: For each spring, mass or coupling: its nodes, the card it needs, its type and place.
        rotations_of: For each of CalculiX's ROT NODEs, the node whose rotations it stands for.
        orientations: By the instance's name and their own.
    """

    def __init__(self, deck: Deck, more_types: dict[str, tuple[str, int]] | None = None) -> None:
        """It fills the deck. Each further type of element has its kind and its count of nodes."""
        self.deck, self._types = deck, _TYPES | (more_types or {})
        self.points: dict[int, tuple[list[int], str, str, str]] = {}
        self.rotations_of: dict[int, int] = {}
        self.orientations: dict[str, Orientation] = {}
        self._surfaces: dict[str, Surface] = {}
        self._sets: dict[str, dict[str, list[int]]] = {"NSET": {}, "ELSET": {}}
        self._instances: dict[str, Instance] = {}
        self._origin, self._system = np.zeros(3), np.eye(3)
        self._normals: dict[int, str] = {}  # the places of the nodes that give one
        self._planes: set[bool] = set()

    def members(self, kind: str, text: str, card: Card) -> list[int]:
        """What a field names: a number or a set, of the card's own instance or as instance.name."""
        name, instance = text.upper(), card.instance
        if card.name in self._sets and card.has("INSTANCE") and self._instances:
            instance = known(self._instances, card.word("INSTANCE"), "the instance")
        if name.partition(".")[0] in self._instances and "." in name:
            instance, name = self._instances[name.partition(".")[0]], name.partition(".")[2]
        own, sets = f"{instance.name}.{name}", self._sets[kind]
        # CalculiX lets a number name a set, where an option asks for one.
        if name.isdecimal() and not (
            name in sets and card.options.get(kind) == text and card.name != kind
        ):
            return [instance.first + whole(name)]
        return sets[own] if own in sets else known(sets, name, "the set")

    def nodes(self, text: str, card: Card) -> list[int]:
        """Those that a field names, which must exist."""
        self.deck.points(found := self.members("NSET", text, card))
        return list(dict.fromkeys(found))

    def elements(self, text: str, card: Card) -> dict[int, Element]:
        """Likewise, without springs and masses."""
        found = [each for each in self.members("ELSET", text, card) if each not in self.points]
        return {each: known(self.deck.elements, each, "element") for each in found}

    def unknown(self, node: int, given: int) -> tuple[int, int]:
        """The node and the component of a degree of freedom from 1 to 6."""
        if not 1 <= given <= 6:
            raise InputError(f"the degree of freedom {given} is not among 1 to 6")
        if node in self.rotations_of:
            return self.rotations_of[node], 3 + (given - 1) % 3
        return node, given - 1

    def _add(self, kind: str, card: Card, members: list[int]) -> None:
        if card.has(kind):
            given, prefix = card.text(kind), card.instance.name + "." * bool(card.instance.name)
            own = self._sets[kind].setdefault(prefix + given.upper(), [])
            named = self.deck.node_sets if kind == "NSET" else self.deck.element_sets
            if not card.has("INTERNAL") and not own:
                named[prefix + given if given in named else given] = own
            own += members
            if len(own) > MOST_GENERATED:
                raise InputError(f"gives a set more than {MOST_GENERATED} members")

    def instance(self, card: Card) -> None:
        """*INSTANCE."""
        if self._instances.setdefault(card.instance.name, card.instance) is not card.instance:
            raise InputError(f"the instance {card.instance.name} is defined twice")
        self._origin, self._system = np.zeros(3), np.eye(3)

    def system(self, card: Card) -> None:
        """*SYSTEM: the axes in which the following nodes are given."""
        origin, on_x = np.reshape(card.row(0).reals(*range(6)), (2, 3))
        self._origin, self._system = origin, np.eye(3)
        if len(card.rows) > 1:
            x = unit(on_x - origin)
            z = unit(np.cross(x, card.row(1).reals(0, 1, 2) - origin))
            self._system = np.array([x, np.cross(z, x), z])
        elif len(card.row(0).values) > 3:  # z stays, and x is the projection on the xy-plane
            x, z = unit((on_x - origin) * [1, 1, 0]), np.eye(3)[2]
            self._system = np.array([x, np.cross(z, x), z])

    def node(self, card: Card) -> None:
        """*NODE."""
        numbers = [card.instance.first + row.whole(0) for row in card.rows]
        points = np.reshape([row.reals(1, 2, 3) for row in card.rows], (-1, 3))
        for own, row in zip(numbers, card.rows, strict=True):
            if len(row.values) > 4 and any(row.reals(4, 5, 6)):
                self._normals[own] = row.place
        if card.choice("SYSTEM", "R", "C") == "C":
            angles = np.radians(points[:, 1])
            points[:, :2] = points[:, :1] * np.column_stack([np.cos(angles), np.sin(angles)])
        points = (self._origin + points @ self._system) @ card.instance.turn.T + card.instance.shift
        self.deck.nodes |= dict(zip(numbers, points, strict=True))
        self._add("NSET", card, numbers)

    def element(self, card: Card) -> None:
        """*ELEMENT."""
        if (name := card.word("TYPE")) not in self._types:
            raise InputError(f"TYPE={name[:40]} is not handled; we have shells, beams and bars")
        (kind, count), numbers, values = self._types[name], [], []
        if kind in ("beam", "bar"):
            self._planes.add(name[:2] in ("B2", "T2"))
        for row in card.rows:
            values += [card.instance.first + row.whole(at) for at in range(len(row.values))]
            if len(values) < count + 1:  # it goes on in the next line
                continue
            (own, *nodes), values = values, []
            if len(nodes) != count:
                raise InputError(f"{row.place}: an element of this type has {count} nodes")
            if own in self.deck.elements or own in self.points:
                raise InputError(f"{row.place}: element {own} is defined twice")
            numbers.append(own)
            if kind.isupper():
                self.points[own] = nodes, kind, name, row.place
                continue
            nodes = [nodes[0], nodes[2], nodes[1]] if (kind, count) == ("beam", 3) else nodes
            shear = name not in _RIGID_IN_SHEAR
            self.deck.elements[own] = Element(kind, nodes, row.place, shear=shear)
            if "OS" in name:  # their nodes have an unknown of warping
                self.deck.elements[own].warping = -nodes[0], -nodes[1]
        if values:
            raise InputError(f"its last element has too few nodes: {brief(values)}")
        self._add("ELSET", card, numbers)

    def nset(self, card: Card) -> None:
        """*NSET and *ELSET."""
        kind = card.name
        found: list[int] = []
        card.word(kind)
        card.has("INSTANCE")
        generates = card.has("GENERATE")
        for row in card.rows:
            if generates:
                (first,), (last,) = (self.members(kind, row.text(at), card) for at in (0, 1))
                if not 0 <= last - first <= MOST_GENERATED or row.whole(2, 1) < 1:
                    raise InputError(f"cannot generate {first} to {last}")
                found += range(first, last + 1, row.whole(2, 1))
            else:
                texts = filter(None, map(row.text, range(len(row.values))))
                found += [each for text in texts for each in self.members(kind, text, card)]
        self._add(kind, card, found)

    elset = nset

    def transform(self, card: Card) -> None:
        """*TRANSFORM: the axes of some nodes' loads and supports."""
        kind = card.choice("TYPE", "R", "C")
        origin, axes = system_of(kind, card.row(0).reals(*range(6)), card.instance)
        for node in self.nodes(card.word("NSET"), card):
            self.deck.axes[node] = polar_axes(kind, origin, axes, self.deck.nodes[node])

    def userelement(self, card: Card) -> None:
        """*USER ELEMENT, which only declares one of CalculiX's own."""
        card.choice("TYPE", "U1", "US3")

    def orientation(self, card: Card) -> None:
        """*ORIENTATION."""
        kind = card.choice("SYSTEM", "R", "RECTANGULAR", "C", "CYLINDRICAL")[0]
        card.choice("DEFINITION", "COORDINATES")
        axis, angle = card.row(1).whole(0, 1 if card.rows[1:] else 3), card.row(1).real(1, 0.0)
        if axis not in (1, 2, 3):
            raise InputError("the axis of its rotation must be 1, 2 or 3")
        system = system_of(kind, card.row(0).reals(*range(9 if kind == "R" else 6)), card.instance)
        found = Orientation(kind, *system, axis - 1, angle, card.row(1).place)
        self.orientations[card.instance.name + card.word("NAME")] = found

    def orientation_named(self, name: str, card: Card) -> Orientation:
        """That of the card's own instance comes first."""
        own = self.orientations.get(card.instance.name + name)
        return own or known(self.orientations, name, "the orientation")

    def oriented(self, card: Card, name: str, point: Floats) -> Floats:
        """The axes of an orientation at a point, as rows."""
        from scipy.spatial.transform import Rotation  # slow to import

        kind, origin, axes, about, angle, _ = self.orientation_named(name, card)
        axes = polar_axes(kind, origin, axes, point)
        return (
            Rotation.from_rotvec(angle * axes[about], degrees=True).apply(axes) if angle else axes
        )  # type: ignore[no-any-return]

    def surface(self, card: Card) -> None:
        """*SURFACE."""
        name = f"{card.instance.name}.{card.word('NAME')}".removeprefix(".")
        found = self._surfaces.setdefault(name, Surface())
        of_nodes = card.choice("TYPE", "ELEMENT", "NODE") == "NODE"
        for row in card.rows:
            if of_nodes:
                found.nodes |= dict.fromkeys(
                    self.members("NSET", row.text(0), card), row.real(1, 1.0)
                )
            else:
                face = row.text(1).upper() or "SPOS"
                found.faces += [(each, face) for each in self.elements(row.text(0), card)]

    def surface_named(self, name: str, card: Card) -> Surface:
        """That of the card's own instance comes first."""
        own = self._surfaces.get(f"{card.instance.name}.{name}")
        return own or known(self._surfaces, name, "the surface")

    def face(self, number: int, name: str, middles: bool) -> list[int]:
        """Its corners, perhaps with its middle nodes. CalculiX's S3 is a shell's first edge."""
        element = self.deck.elements[number]
        skipped = 2 * (element.kind == "shell" and name[0] == "S")
        if not element.is_wall or not (name in ("SPOS", "SNEG") or name[1:].isdecimal()):
            raise InputError(f"the face {name[:40]} of a {element.kind} is not handled")
        if not name[1:].isdecimal() or int(name[1:]) <= skipped:
            return element.nodes if middles else element.corners
        return element.edges()[int(name[1:]) - 1 - skipped][: 2 + middles]

    def close(self) -> None:
        """Check what shows only once all nodes and elements are known."""
        if len(self._planes) > 1:
            raise InputError("mixes plane beams or bars with those in space")
        self.deck.plane = True in self._planes
        for element in self.deck.elements.values():
            # On a shell, a node's normal only smooths the facets. On a beam it turns the section.
            for node in self._normals.keys() & element.nodes if element.kind == "beam" else ():
                raise InputError(f"{self._normals[node]}: *NODE: a beam's normal is not handled")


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
