"""The coordinate systems and the grids of a Nastran deck."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.connectors import along
from dolfinx_eso.io.decks.deck import Deck, unit
from dolfinx_eso.io.decks.nastran_cards import Card
from dolfinx_eso.io.decks.node_axes import polar_axes


class NastranSystems:
    """Makes both.

    Attributes:
        held: The components that grids hold for good, in their own axes, each with its place.
        scalar_points: Each of these is a node whose ux is its one unknown.
    """

    def __init__(self, deck: Deck, get: Callable[[str, int], Any], defaults: Card) -> None:
        """`get` gives what another card describes, and `defaults` is the GRDSET."""
        self._deck, self._get, self._defaults = deck, get, defaults
        self._own: dict[int, tuple[int, Card]] = {}
        self.held: dict[int, tuple[str, str]] = {}
        self.scalar_points: set[int] = set()

    def axes(self, system: int, point: Floats) -> Floats:
        """Those of a coordinate system at a point, as rows."""
        kind, origin, axes = self._get("system", system)
        return polar_axes(kind, origin, axes, point)

    def _basic(self, system: int, given: list[float]) -> Floats:
        kind, origin, axes = self._get("system", system)
        (r, _, height), (first, second) = given, np.radians(given[1:])
        if kind == "C":
            given = [r * np.cos(first), r * np.sin(first), height]
        elif kind == "S":
            across = r * np.sin(first)
            given = [across * np.cos(second), across * np.sin(second), r * np.cos(first)]
        point: Floats = origin + given @ axes
        return point

    def system(self, card: Card) -> tuple[str, Floats, Floats]:
        """CORD1 and CORD2: the kind, the origin and the axes."""
        if card.name.startswith("CORD1"):
            points = [self._get("grid", card.whole(key)) for key in ("G1A", "G2A", "G3A")]
        else:
            given = [card.reals(f"{point}1", f"{point}2", f"{point}3") for point in "ABC"]
            points = [self._basic(card.whole("RID", 0), each) for each in given]
        origin, on_z, in_xz = points
        z = unit(on_z - origin)
        y = unit(np.cross(z, in_xz - origin))
        return card.name[-1], origin, np.array([np.cross(y, z), y, z])

    def grid(self, card: Card) -> Floats:
        """GRID."""
        system, number = card.whole("CP", self._defaults.whole("CP", 0)), card.whole("ID")
        self._deck.nodes[number] = point = self._basic(system, card.reals("X1", "X2", "X3"))
        if own := card.whole("CD", self._defaults.whole("CD", 0)):
            self._own[number] = own, card
        by_default = self._defaults.text("PS")
        if held := card.text("PS") or by_default:
            self.held[number] = held, card.place
        return point

    def turned_grids(self) -> list[tuple[int, int, Card]]:
        """Those whose displacements have a system of their own, with that and with their card."""
        return [(number, *own) for number, own in self._own.items()]

    def scalar_point(self, number: int) -> None:
        """Make one, at the place of the first grid."""
        if number not in self._deck.nodes:
            self._deck.nodes[number] = next(iter(self._deck.nodes.values()), np.zeros(3))
            self.scalar_points.add(number)

    def term(self, grid: int, component: int) -> tuple[int, Floats]:
        """A grid, with the weights of one of its own components from 1 to 6, or of a scalar's."""
        if component == 0:
            self.scalar_point(grid)
        self._deck.points([grid])
        if component not in ((0, 1) if grid in self.scalar_points else range(1, 7)):
            raise InputError(f"grid {grid} has no component {component}")
        return grid, along(self._deck.axes.get(grid), max(component - 1, 0))

    def orientation(self, card: Card, grid: int, in_own_axes: bool) -> Floats:
        """The vector X1 to X3 of a line's card at its first grid, or that towards its G0."""
        if card.text("X1").isdecimal() and not card.text("X2") + card.text("X3"):
            vector: Floats = self._get("grid", card.whole("X1")) - self._deck.nodes[grid]
            return vector
        axes = self._deck.axes.get(grid, np.eye(3)) if in_own_axes else np.eye(3)
        return np.array(card.reals("X1", "X2", "X3")) @ axes
