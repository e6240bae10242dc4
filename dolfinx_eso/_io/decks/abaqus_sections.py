"""The materials and sections of an Abaqus or CalculiX deck."""

from typing import Any

import numpy as np

from dolfinx_eso._core.errors import InputError
from dolfinx_eso._elements import sections
from dolfinx_eso._elements.materials import Isotropic, Laminate, Orthotropic
from dolfinx_eso._io.decks.abaqus_cards import Card
from dolfinx_eso._io.decks.abaqus_mesh import AbaqusMesh, system_of
from dolfinx_eso._io.decks.deck import Element, known, number, polar_axes, unit, whole


class AbaqusSections:
    """A method for each card. Sections are read last, since materials may follow them."""

    def __init__(self, mesh: AbaqusMesh) -> None:
        """They fill in the mesh's elements."""
        self._mesh, self._deck = mesh, mesh.deck
        self._materials: dict[str, dict[str, Any]] = {}
        self._last: dict[str, Any] = {}
        self._orientations: dict[str, tuple[Any, ...]] = {}
        self._thicknesses: dict[int, float] = {}

    def material(self, card: Card) -> None:
        """*MATERIAL."""
        self._last = self._materials[card.word("NAME")] = {}

    def elastic(self, card: Card) -> None:
        """*ELASTIC."""
        card.allow("TYPE")
        kind, values = "".join(card.word("TYPE", "ISO").split()), card.numbers()
        names = {
            "ISO": "E nu",
            "ISOTROPIC": "E nu",
            "LAMINA": "E1 E2 nu12 G12 G13 G23",
            "ENGINEERINGCONSTANTS": "E1 E2 - nu12 - - G12 G13 G23",
        }
        if kind not in names:
            raise InputError(f"TYPE={kind} is not handled")
        if len(card.rows) > 1 + (kind == "ENGINEERINGCONSTANTS"):
            raise InputError("constants that follow the temperature are not handled")
        given = zip(names[kind].split(), [*values, 0.0], strict=False)
        self._last |= {name: value for name, value in given if name != "-"}

    def density(self, card: Card) -> None:
        """*DENSITY."""
        self._last["density"] = card.numbers(0)[0]

    def plastic(self, card: Card) -> None:
        """*PLASTIC, which a buckling step of Abaqus or CalculiX leaves out too."""
        self._deck.warnings.append(f"{card.place}: *PLASTIC has no part in linear buckling")

    def orientation(self, card: Card) -> None:
        """*ORIENTATION."""
        card.allow("NAME", "SYSTEM")
        if (kind := card.word("SYSTEM", "R")[:1]) not in ("R", "C"):
            raise InputError(f"SYSTEM={card.word('SYSTEM')} is not handled")
        axis, angle = [*card.numbers(1), 0, 0][:2] if card.rows[1:] else (3, 0)
        if axis not in (1, 2, 3):
            raise InputError("the axis of its rotation must be 1, 2 or 3")
        system = system_of(kind, card.numbers(0), card.instance)
        self._orientations[card.instance.name + card.word("NAME")] = (
            kind,
            *system,
            int(axis),
            angle,
        )

    def nodalthickness(self, card: Card) -> None:
        """*NODAL THICKNESS."""
        card.allow()
        for row in card.rows:
            self._thicknesses |= dict.fromkeys(self._mesh.nodes(row[0], card), number(row[1]))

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
        normal, axes, axis, angle = self._deck.normal(element), np.eye(3), 3, 0.0
        if name:
            own = card.instance.name + name.upper()
            found = known(
                self._orientations,
                own if own in self._orientations else name.upper(),
                "the orientation",
            )
            axes = polar_axes(*found[:3], self._deck.points(element.corners).mean(axis=0))  # type: ignore[call-arg]
            axis, angle = found[3:]
        turned = (
            np.cos(np.radians(angle)) * axes[axis % 3]
            + np.sin(np.radians(angle)) * axes[(axis + 1) % 3]
        )
        along = turned if abs(turned @ normal) < 1 - 1.5e-6 else axes[2]
        return unit(along - (along @ normal) * normal)

    def shellsection(self, card: Card) -> None:
        """*SHELL SECTION."""
        card.allow(
            "ELSET",
            "MATERIAL",
            "COMPOSITE",
            "SYMMETRIC",
            "ORIENTATION",
            "OFFSET",
            "NODALTHICKNESS",
            "LAYUP",
            "SECTIONINTEGRATION",
            "CONTROLS",
        )
        if (offset := card.word("OFFSET", "0")) in ("SPOS", "SNEG") or number(offset):
            raise InputError("an OFFSET of a shell is not handled")
        own = card.options.get("ORIENTATION", "")
        material = None if "COMPOSITE" in card.options else self._made(card.word("MATERIAL"))
        for element in self._chosen(card, "shell"):
            if not isinstance(material, Isotropic):
                element.direction = self._fibres(card, own, element)
            element.material = material or self._stack(card, element)
            if "NODALTHICKNESS" in card.options:
                at_nodes = [
                    known(self._thicknesses, n, "the thickness of node") for n in element.nodes
                ]
                element.thickness = float(np.mean(at_nodes))
            else:
                element.thickness = card.numbers(0)[0] if material else element.material.thickness

    def _stack(self, card: Card, element: Element) -> Laminate:
        plies, normal = [], self._deck.normal(element)
        for row in card.rows:
            turn = [*row, ""][3]
            if turn[:1].isalpha():
                along = self._fibres(card, turn, element)
                across = np.cross(normal, element.direction)
                turn = f"{np.degrees(np.arctan2(along @ across, along @ element.direction)):.1f}"
            plies.append((self._made(row[2]), number(turn, 0.0), number(row[0])))
        return Laminate(plies, "SYMMETRIC" in card.options)

    def solidsection(self, card: Card) -> None:
        """*SOLID SECTION, of bars and of sheets."""
        card.allow("ELSET", "MATERIAL", "ORIENTATION")
        material, size = self._made(card.word("MATERIAL")), [*card.numbers(0), 0][0] or 1.0
        for element in self._chosen(card, "bar", "sheet"):
            element.material, element.thickness = material, size
            if element.kind == "bar":
                element.section = sections.AreaOnly(size)
            elif not isinstance(material, Isotropic):
                element.direction = self._fibres(card, card.options.get("ORIENTATION", ""), element)

    def beamsection(self, card: Card) -> None:
        """*BEAM SECTION."""
        card.allow("ELSET", "MATERIAL", "SECTION", "OFFSET1", "OFFSET2", "TEMPERATURE", "POISSON")
        section = _shape(card.word("SECTION"), card.numbers(0))
        self._beams(card, self._made(card.word("MATERIAL")), section)

    def beamgeneralsection(self, card: Card) -> None:
        """*BEAM GENERAL SECTION."""
        card.allow("ELSET", "SECTION", "DENSITY", "POISSON")
        young, shear = card.numbers(2)[:2]
        density = number(card.options["DENSITY"]) if "DENSITY" in card.options else None
        material = Isotropic(young, young / (2 * shear) - 1, density)
        self._beams(card, material, _shape(card.word("SECTION", "GENERAL"), card.numbers(0)))

    def _beams(self, card: Card, material: Any, section: Any) -> None:
        first = card.instance.turn @ (card.numbers(1)[:3] or [0.0, 0.0, -1.0])
        shifts = [number(card.word(name, "0")) for name in ("OFFSET1", "OFFSET2")]
        if any(shifts) and not isinstance(section, sections.Rectangle):
            raise InputError("an offset is handled for SECTION=RECT alone")
        for element in self._chosen(card, "beam"):
            tangent = self._deck.tangent(element)
            if np.linalg.norm(np.cross(tangent, first)) < 1e-6:
                raise InputError(f"its first axis lies along the beam of {element.place}")
            element.y_axis = second = unit(np.cross(tangent, first))
            element.material, element.section = material, section
            if any(shifts):
                element.offset = -shifts[0] * section.width * np.cross(second, tangent)
                element.offset -= shifts[1] * section.depth * second

    def spring(self, card: Card) -> None:
        """*SPRING and *MASS."""
        card.allow("ELSET")
        for each in self._mesh.members("ELSET", card.word("ELSET"), card):
            node = known(self._mesh.points, each, "the SPRING1 or MASS element")
            if card.name == "MASS":
                self._deck.masses[node] += card.numbers(0)[0]
            else:
                self._deck.springs[node, whole(card.rows[0][0]) - 1] += card.numbers(1)[0]

    mass = spring


def _shape(name: str, values: list[float]) -> Any:
    if name == "RECT":
        return sections.Rectangle(values[0], values[1])
    if name == "CIRC" and len(set(values)) == 1:  # Abaqus gives a radius, CalculiX two diameters
        return sections.Circle(2 * values[0] / len(values))
    if name == "PIPE":
        return sections.Tube(2 * values[0], values[1])
    if name == "BOX" and len(set(values[2:6])) == 1:
        return sections.Box(*values[:3])  # type: ignore[arg-type]
    if name == "I" and values[2:5:2] == values[3:6:2] and np.isclose(2 * values[0], values[1]):
        return sections.ISection(values[2], values[1], values[4], values[6])
    if name == "GENERAL" and not values[2]:
        return sections.GeneralSection(values[0], values[1], values[3], values[4])
    raise InputError(
        f"SECTION={name} is handled only if doubly symmetric: RECT, CIRC, PIPE, BOX, I or GENERAL"
    )
