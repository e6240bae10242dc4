"""The materials and sections of an Abaqus or CalculiX deck."""

from typing import Any, NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_cards import Card
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh, system_of
from dolfinx_eso.io.decks.deck import Element, known, polar_axes, unit
from dolfinx_eso.io.decks.fields import number
from dolfinx_eso.io.decks.nodal_thickness import are_means
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.laws import Isotropic, Laminate, Orthotropic

# By line. A dash is the temperature, or a constant that has no part in plane stress.
_CONSTANTS = {
    "ISO": ["E nu -"],
    "ISOTROPIC": ["E nu -"],
    "LAMINA": ["E1 E2 nu12 G12 G13 G23 -"],
    "ENGINEERINGCONSTANTS": ["E1 E2 - nu12 - - G12 G13", "G23 -"],
}
_DIMENSIONS = {"RECT": 2, "CIRC": 2, "PIPE": 2, "BOX": 6, "I": 7, "GENERAL": 5}
_ALONG = 1 - 1.5e-6  # the cosine of a tenth of a degree


class _Orientation(NamedTuple):
    kind: str
    origin: Floats
    axes: Floats
    turned_about: int  # counts from 0
    angle: float


class AbaqusSections:
    """A method for each card. Sections are read last, since materials may follow them."""

    def __init__(self, mesh: AbaqusMesh, dialect: Dialect) -> None:
        """They fill in the mesh's elements."""
        self._mesh, self._deck, self._dialect = mesh, mesh.deck, dialect
        self._materials: dict[str, dict[str, Any]] = {}
        self._orientations: dict[str, _Orientation] = {}
        self._by_abaqus: dict[str, bool] = {}  # which reading each orientation gets
        self._thicknesses: dict[int, float] = {}
        self._by_node: list[tuple[Element, list[float]]] = []
        self._described: set[int] = set()  # springs and masses

    def material(self, card: Card) -> None:
        """*MATERIAL."""
        # A later definition takes the place of an earlier one, and so comes last.
        if self._materials.pop(card.word("NAME"), None) is not None:
            message = f"the material {card.word('NAME')} is defined again, and this one is taken"
            self._deck.warnings.append(f"{card.place}: {message}")
        self._materials[card.word("NAME")] = {}

    def _give(self, constants: dict[str, float]) -> None:
        if not self._materials:
            raise InputError("stands before any *MATERIAL")
        if (last := next(reversed(self._materials.values()))).keys() & constants:
            raise InputError("is given twice for one material")
        last |= constants

    def elastic(self, card: Card) -> None:
        """*ELASTIC."""
        lines = _CONSTANTS[card.choice("TYPE", *_CONSTANTS)]
        if len(card.rows) > len(lines):
            raise InputError("constants that follow the temperature are not handled")
        values = [row.real(at, 0.0) for row in card.rows for at in range(len(row.values))]
        if len(values) > len(names := " ".join(lines).split()):
            raise InputError(f"has {len(values)} values, where its type has {len(names)} at most")
        given = zip(names, [*values, 0.0], strict=False)
        self._give({name: value for name, value in given if name != "-"})

    def density(self, card: Card) -> None:
        """*DENSITY."""
        if len(card.rows) > 1:
            raise InputError("a density that follows the temperature is not handled")
        self._give({"density": card.row(0).real(0, 0.0)})

    def plastic(self, card: Card) -> None:
        """*PLASTIC, which a buckling step of Abaqus or CalculiX leaves out too."""
        card.has("HARDENING")
        self._deck.warnings.append(f"{card.place}: *PLASTIC has no part in a linear analysis")

    def orientation(self, card: Card) -> None:
        """*ORIENTATION."""
        kind = card.choice("SYSTEM", "R", "RECTANGULAR", "C", "CYLINDRICAL")[0]
        card.choice("DEFINITION", "COORDINATES")
        axis, angle = card.row(1).whole(0, 1 if card.rows[1:] else 3), card.row(1).real(1, 0.0)
        if axis not in (1, 2, 3):
            raise InputError("the axis of its rotation must be 1, 2 or 3")
        system = system_of(kind, card.row(0).reals(*range(9 if kind == "R" else 6)), card.instance)
        name = card.instance.name + card.word("NAME")
        self._orientations[name] = _Orientation(kind, *system, axis - 1, angle)
        self._by_abaqus[name] = axis != 3 and self._dialect.is_abaqus(
            f"{card.row(1).place}: *ORIENTATION",
            f"turns the axes about axis {axis} and lays the fibres along axis 1",
            f"takes axis {axis} for the normal and lays them along axis {axis % 3 + 1}",
        )

    def nodalthickness(self, card: Card) -> None:
        """*NODAL THICKNESS."""
        for row in card.rows:
            self._thicknesses |= dict.fromkeys(self._mesh.nodes(row.text(0), card), row.real(1))
            row.text(2)  # a beam's second one, which only an option that we refuse would use

    def _made(self, name: str) -> Any:
        given = known(self._materials, name.upper(), "the material")
        needed = {"E1", "E2", "nu12", "G12"} if "E1" in given else {"E", "nu"}
        if not needed <= set(given):
            raise InputError(f"the material {name} lacks its *ELASTIC constants")
        return Orthotropic(**given) if "E1" in given else Isotropic(**given)

    def _chosen(self, card: Card, *kinds: str) -> list[Element]:
        found = list(self._mesh.elements(card.word("ELSET"), card).values())
        for element in (each for each in found if each.kind not in kinds):
            raise InputError(f"does not suit the {element.kind} of {element.place}")
        return found

    def _fibres(self, card: Card, name: str, element: Element) -> Any:
        """Their direction in an element. By default it is x, or z where x is the normal."""
        from scipy.spatial.transform import Rotation  # slow to import

        normal, axes = self._deck.normal(element), np.eye(3)
        if name:
            name = own if (own := card.instance.name + name) in self._orientations else name
            kind, origin, axes, about, angle = known(self._orientations, name, "the orientation")
            axes = polar_axes(kind, origin, axes, self._deck.points(element.corners).mean(axis=0))
            if angle:
                axes = Rotation.from_rotvec(angle * axes[about], degrees=True).apply(axes)
            if self._by_abaqus[name]:
                axes = np.roll(axes, -about - 1, axis=0)
        along = axes[0] if abs(axes[0] @ normal) < _ALONG else axes[2]
        return unit(along - (along @ normal) * normal)

    def shellsection(self, card: Card) -> None:
        """*SHELL SECTION."""
        if (offset := card.word("OFFSET", "0")) in ("SPOS", "SNEG") or number(offset):
            raise InputError("an OFFSET of a shell is not handled")
        own, by_node = card.word("ORIENTATION", ""), card.has("NODALTHICKNESS")
        material = None if card.has("COMPOSITE") else self._made(card.word("MATERIAL"))
        nominal = card.row(0).real(0, 0.0 if by_node else None)
        if not (elements := self._chosen(card, "shell")) and material is None:
            self._stack(card, None)
        for element in elements:
            if not isinstance(material, Isotropic):
                element.direction = self._fibres(card, own, element)
            element.material = material or self._stack(card, element)
            element.thickness = nominal if material else element.material.thickness
            if by_node:
                what = "the thickness of node"
                at_nodes = [known(self._thicknesses, node, what) for node in element.nodes]
                self._by_node.append((element, at_nodes))

    def _stack(self, card: Card, element: Element | None) -> Laminate:
        plies = []
        for row in card.rows:
            turn, angle = row.text(3).upper(), 0.0
            names = {turn, card.instance.name + turn}
            if names.isdisjoint(self._orientations) and not turn[:1].isalpha():
                angle = number(turn, 0.0)
            elif element is not None:
                along = self._fibres(card, turn, element)
                across = np.cross(self._deck.normal(element), element.direction)
                # Rounded, so that the elements of a curved shell share a few laminates.
                angle = round(np.degrees(np.arctan2(along @ across, along @ element.direction)), 1)
            plies.append((self._made(row.text(2)), float(angle), row.real(0)))
        return Laminate(plies, card.has("SYMMETRIC"))

    def solidsection(self, card: Card) -> None:
        """*SOLID SECTION, of bars and of sheets."""
        material, size = self._made(card.word("MATERIAL")), card.row(0).real(0, 0.0) or 1.0
        own = card.word("ORIENTATION", "")
        for element in self._chosen(card, "bar", "sheet"):
            element.material, element.thickness = material, size
            if element.kind == "bar":
                element.section = sections.AreaOnly(size)
            elif not isinstance(material, Isotropic):
                element.direction = self._fibres(card, own, element)

    def beamsection(self, card: Card) -> None:
        """*BEAM SECTION."""
        card.choice("ROTARYINERTIA", "EXACT")
        section = self._shape(card, card.word("SECTION"))
        self._beams(card, self._made(card.word("MATERIAL")), section)

    def beamgeneralsection(self, card: Card) -> None:
        """*BEAM GENERAL SECTION."""
        young, shear = card.row(2).real(0), card.row(2).real(1)
        density = number(card.word("DENSITY")) if card.has("DENSITY") else None
        material = Isotropic(young, young / (2 * shear) - 1, density)
        self._beams(card, material, self._shape(card, card.word("SECTION", "GENERAL")))

    def _beams(self, card: Card, material: Any, section: Any) -> None:
        given = card.row(1).reals(0, 1, 2)
        first = card.instance.turn @ unit(given if any(given) else [0.0, 0.0, -1.0])
        shifts = [number(card.word(name, "0")) for name in ("OFFSET1", "OFFSET2")]
        if any(shifts) and not isinstance(section, sections.Rectangle):
            raise InputError("an offset is handled for SECTION=RECT alone")
        for element in self._chosen(card, "beam"):
            tangent = self._deck.tangent(element)
            if np.linalg.norm(np.cross(tangent, first)) < 1e-6:
                raise InputError(f"its first axis lies along the beam of {element.place}")
            element.y_axis = second = unit(np.cross(tangent, first))
            element.material, element.section, element.offset = material, section, None
            if any(shifts):
                element.offset = -shifts[0] * section.width * np.cross(second, tangent)
                element.offset -= shifts[1] * section.depth * second

    def _shape(self, card: Card, name: str) -> sections.Section:
        sizes = card.row(0).reals(*range(_DIMENSIONS.get(name, 0)))
        if name != "GENERAL" and min(sizes[: 1 if name == "CIRC" else None], default=1.0) <= 0:
            raise InputError(f"SECTION={name} lacks a dimension, or has one that is not positive")
        match name, sizes:
            case "RECT", [width, depth]:
                return sections.Rectangle(width, depth)
            case "CIRC", [size, 0.0]:
                place, words = f"{card.row(0).place}: SECTION=CIRC", f"takes {size:g} for the"
                radius = card.name != "BEAMSECTION" or self._dialect.is_abaqus(
                    place, f"{words} diameter", f"{words} radius"
                )
                return sections.Circle(2 * size if radius else size)
            case "CIRC", [across, along] if across == along:  # the axes of CalculiX's ellipse
                if self._dialect.name == "abaqus":
                    raise InputError("SECTION=CIRC has one value in Abaqus, the radius")
                return sections.Circle(across)
            case "PIPE", [radius, wall]:
                return sections.Tube(2 * radius, wall)
            case "BOX", [width, depth, *walls] if len(set(walls)) == 1:
                return sections.Box(width, depth, walls[0])
            case "I", [height, depth, width, top, flange, upper, web]:
                if (width, flange) == (top, upper) and np.isclose(2 * height, depth):
                    return sections.ISection(width, depth, flange, web)
            case "GENERAL", [area, about_first, 0.0, about_second, torsion]:
                return sections.GeneralSection(area, about_first, about_second, torsion)
        raise InputError(
            f"SECTION={name[:40]} is handled only if doubly symmetric: {', '.join(_DIMENSIONS)}"
        )

    def spring(self, card: Card) -> None:
        """*SPRING and *MASS."""
        if card.name == "MASS":
            card.choice("TYPE", "ISOTROPIC")
        value = card.row(card.name == "SPRING").real(0)
        for each in dict.fromkeys(self._mesh.members("ELSET", card.word("ELSET"), card)):
            node, kind, place = known(self._mesh.points, each, "the SPRING1 or MASS element")
            if kind != card.name or each in self._described:
                cause = "does not suit" if kind != card.name else "is the second one for"
                raise InputError(f"{cause} the element of {place}")
            self._described.add(each)
            if kind == "MASS":
                self._deck.mass_elements[each] = node, value
                self._deck.masses[node] += value
            elif node in self._mesh.axes:
                raise InputError(f"a spring on node {node}, which has a *TRANSFORM, is not handled")
            else:
                self._deck.springs[node, card.row(0).whole(0) - 1] += value

    mass = spring

    def close(self) -> None:
        """Refuse springs and masses that have been given no value."""
        # Our exports give each section its own thickness, and CalculiX their means at the nodes.
        cells = [(each.nodes, each.thickness or 0.0) for each, _ in self._by_node]
        if not are_means(cells, self._thicknesses):
            for element, at_nodes in self._by_node:
                self._deck.set_thickness(element, at_nodes)
        for each, (_, kind, place) in self._mesh.points.items():
            if each not in self._described:
                raise InputError(f"{place}: element {each}: has no *{kind}")
