"""The sections of an Abaqus or CalculiX deck, and what else it gives its elements."""

from functools import cache, partial
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_beams import given_sizes, placed_section, with_warping
from dolfinx_eso.io.decks.abaqus_cards import Card
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_materials import AbaqusMaterials
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso.io.decks.deck import Element, known, unit
from dolfinx_eso.io.decks.fields import number
from dolfinx_eso.io.decks.nodal_thickness import are_means
from dolfinx_eso.io.decks.outlines import OF_CONSTANTS, Taper
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.laws import Isotropic, Laminate

_ALONG = 1 - 1.5e-6  # the cosine of a tenth of a degree
_FACES = {"SPOS": "0.5", "SNEG": "-0.5"}
PLACES, _GENERAL = "SHEARCENTER CENTROID", "BEAMGENERALSECTION GENERAL"
_RELEASES = {"T": (0,), "M2": (1,), "M1": (2,), "ALLM": (0, 1, 2)}


class AbaqusSections:
    """A method for each card. Sections are read last, since materials may follow them."""

    def __init__(self, mesh: AbaqusMesh, materials: AbaqusMaterials, dialect: Dialect) -> None:
        """They fill in the mesh's elements."""
        self._mesh, self._deck, self._dialect, self._made = mesh, mesh.deck, dialect, materials.made
        self._by_abaqus = cache(self._reading)
        self._thicknesses: dict[int, list[float]] = {}
        self._general: dict[str, str | None] = {}
        self._places: dict[str, dict[str, Any]] = {}  # by the place of a general section
        self._by_node: list[tuple[Element, list[float]]] = []

    def _reading(self, place: str, about: int) -> bool:
        return about != 2 and self._dialect.is_abaqus(
            f"{place}: *ORIENTATION",
            f"turns the axes about axis {about + 1} and lays the fibres along axis 1",
            f"takes axis {about + 1} for the normal and lays them along axis {about + 2}",
        )

    def nodalthickness(self, card: Card) -> None:
        """*NODAL THICKNESS. A beam has two."""
        for row in card.rows:
            given = [row.real(1), row.real(2, 0.0)]
            self._thicknesses |= dict.fromkeys(self._mesh.nodes(row.text(0), card), given)

    def _at_nodes(self, nodes: list[int]) -> list[list[float]]:
        return [known(self._thicknesses, node, "the thickness of node") for node in nodes]

    def _sized(self, card: Card, *kinds: str) -> list[Element]:
        for element in (found := self._chosen(card, *kinds)):
            element.sized_at = card.place
        return found

    def _chosen(self, card: Card, *kinds: str) -> list[Element]:
        found = list(self._mesh.elements(card.word("ELSET"), card).values())
        for element in (each for each in found if each.kind not in kinds):
            raise InputError(f"does not suit the {element.kind} of {element.place}")
        return found

    def _fibres(self, card: Card, name: str, element: Element) -> Any:
        """Their direction in an element. By default it is x, or z where x is the normal."""
        normal, axes = self._deck.normal(element), np.eye(3)
        if name:
            own = self._mesh.orientation_named(name, card)
            axes = self._mesh.oriented(card, name, self._deck.points(element.corners).mean(axis=0))
            if self._by_abaqus(own.place, own.turned_about):
                axes = np.roll(axes, -own.turned_about - 1, axis=0)
        along = axes[0] if abs(axes[0] @ normal) < _ALONG else axes[2]
        return unit(along - (along @ normal) * normal)

    def shellsection(self, card: Card) -> None:
        """*SHELL SECTION, and the *USER SECTION of CalculiX's US3."""
        share = -number(_FACES.get(offset := card.word("OFFSET", "0"), offset))
        own, by_node = card.word("ORIENTATION", ""), card.has("NODALTHICKNESS")
        material = None if card.has("COMPOSITE") else self._made(card.word("MATERIAL"))
        nominal = card.row(0).real(0, 0.0 if by_node else None)
        if not (elements := self._sized(card, "shell")) and material is None:
            self._stack(card, None)
        for element in elements:
            if not isinstance(material, Isotropic):
                element.direction = self._fibres(card, own, element)
            element.material = material or self._stack(card, element)
            element.thickness = nominal if material else element.material.thickness
            at_nodes = [each[0] for each in self._at_nodes(element.nodes * by_node)]
            self._by_node += [(element, at_nodes)] * by_node
            element.face = round(2 * share) * (abs(share) == 0.5)
            element.wall_offset = (
                share * float(np.mean(at_nodes or element.thickness)) * (not element.face)
            )

    usersection = shellsection

    def _stack(self, card: Card, element: Element | None) -> Laminate:
        plies = []
        for row in card.rows:
            turn, angle = row.text(3).upper(), 0.0
            names = {turn, card.instance.name + turn}
            if names.isdisjoint(self._mesh.orientations) and not turn[:1].isalpha():
                angle = number(turn, 0.0)
            elif element is not None:
                along = self._fibres(card, turn, element)
                across = np.cross(self._deck.normal(element), element.direction)
                # Rounded, so that the elements of a curved shell share a few laminates.
                angle = round(np.degrees(np.arctan2(along @ across, along @ element.direction)), 1)
            plies.append((self._made(row.text(2)), float(angle), row.real(0)))
        return Laminate(plies, card.has("SYMMETRIC"))

    def solidsection(self, card: Card) -> None:
        """*SOLID SECTION and *MEMBRANE SECTION, of bars and of sheets."""
        material, size = self._made(card.word("MATERIAL")), card.row(0).real(0, 0.0) or 1.0
        own, by_node = card.word("ORIENTATION", ""), card.has("NODALTHICKNESS")
        for element in self._sized(card, "sheet", *["bar"] * (not by_node)):
            element.material, element.thickness = material, size
            if element.kind == "bar":
                element.section = sections.AreaOnly(size)
            elif not isinstance(material, Isotropic):
                element.direction = self._fibres(card, own, element)
            if by_node:
                self._by_node.append((element, [each[0] for each in self._at_nodes(element.nodes)]))

    membranesection = solidsection

    def follow(self, cards: list[Card]) -> None:
        """Note the general section to which each card of its centroid or shear centre belongs."""
        section = None
        for card in cards:
            if card.name not in PLACES.split():
                general = (card.name, card.options.get("SECTION") or "GENERAL")
                section = card.place if " ".join(general).upper() == _GENERAL else None
            self._general[card.place] = section

    def shearcenter(self, card: Card) -> None:
        """*SHEAR CENTER, and *CENTROID, which follow a general section."""
        if (section := self._general.get(card.place)) is None:
            raise InputError("must follow a *BEAM GENERAL SECTION with SECTION=GENERAL")
        first, second = card.row(0).reals(0, 1)
        self._places.setdefault(section, {})[card.name] = np.array([second, -first])

    centroid = shearcenter

    def beamsection(self, card: Card) -> None:
        """*BEAM SECTION."""
        card.choice("ROTARYINERTIA", "EXACT")
        self._beams(card, self._made(card.word("MATERIAL")), card.word("SECTION"))

    def beamgeneralsection(self, card: Card) -> None:
        """*BEAM GENERAL SECTION."""
        young, shear, expansion = card.row(2).real(0), card.row(2).real(1), card.row(2).real(2, 0.0)
        density = number(card.word("DENSITY")) if card.has("DENSITY") else None
        material = Isotropic(young, young / (2 * shear) - 1, density, expansion or None)
        self._beams(card, material, card.word("SECTION", "GENERAL"))

    def _beams(self, card: Card, material: Any, name: str) -> None:
        given, by_node = card.row(1).reals(0, 1, 2), card.has("NODALTHICKNESS")
        first = card.instance.turn @ unit(given if any(given) else [0.0, 0.0, -1.0])
        section_of = partial(placed_section, card, name, dialect=self._dialect)
        ends = [section_of(given_sizes(card, name))] * 2
        if name == "GENERAL":
            ends = [with_warping(ends[0], card, self._places.get(card.place, {}))] * 2
        elif isinstance(ends[0].section, sections.GeneralSection):
            self._deck.warnings.append(f"{card.place}: SECTION={name} {OF_CONSTANTS}")
        if by_node and name != "RECT":
            raise InputError("NODAL THICKNESS is handled for SECTION=RECT alone")
        for element in self._sized(card, "beam"):
            tangent = self._deck.tangent(element)
            if np.linalg.norm(np.cross(tangent, first)) < 1e-6:
                raise InputError(f"its first axis lies along the beam of {element.place}")
            ends = list(map(section_of, self._at_nodes(element.corners))) if by_node else ends
            y = unit(np.cross(tangent, first))
            axes, turn = np.array([y, np.cross(tangent, y)]), ends[0].turn
            element.material, element.section, element.turn = material, ends[0].section, turn
            element.y_axis = [np.cos(turn), np.sin(turn)] @ axes
            shifts = [each.centroid for each in ends] @ axes
            element.offset, element.taper = shifts if shifts.any() else None, None
            if ends[0].section != ends[1].section:
                element.taper = Taper([0.0, 1.0], [each.section for each in ends])
                element.section = element.taper(0.5)

    def release(self, card: Card) -> None:
        """*RELEASE."""
        for row in card.rows:
            end, words = row.text(1).upper(), row.text(2).upper().split("-")
            if end not in ("S1", "S2") or not _RELEASES.keys() >= set(words):
                raise InputError(
                    f"{row.place}: needs S1 or S2, and M1, M2, T, a pair of those or ALLM"
                )
            for element in self._mesh.elements(row.text(0), card).values():
                if element.kind != "beam":
                    raise InputError(f"does not suit the {element.kind} of {element.place}")
                axes = element.own_axes(axis for word in words for axis in _RELEASES[word])
                element.released += tuple((end == "S2", axis) for axis in axes)

    def nonstructuralmass(self, card: Card) -> None:
        """*NONSTRUCTURAL MASS."""
        units = card.choice("UNITS", "MASSPERAREA", "MASSPERLENGTH")
        for element in self._chosen(
            card, *(("shell", "sheet") if "AREA" in units else ("beam", "bar"))
        ):
            element.spread_mass += card.row(0).real(0)

    def foundation(self, card: Card) -> None:
        """*FOUNDATION, under shells."""
        for row in card.rows:
            for element in self._mesh.elements(row.text(0), card).values():
                if (element.kind, row.text(1).upper()) != ("shell", "F"):
                    raise InputError(
                        f"the type {row.text(1)[:8]} on a {element.kind} is not handled"
                    )
                element.bedding += row.real(2)

    def close(self) -> None:
        """Give the walls the thicknesses of their nodes."""
        # Our exports give each section its own thickness, and CalculiX their means at the nodes.
        cells = [(each.nodes, each.thickness or 0.0) for each, _ in self._by_node]
        if not are_means(cells, {node: each[0] for node, each in self._thicknesses.items()}):
            for element, at_nodes in self._by_node:
                self._deck.set_thickness(element, at_nodes)
