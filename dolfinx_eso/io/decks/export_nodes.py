"""The nodes of an exported deck, and the way from a model's values to theirs."""

import itertools
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso.io.decks.deck import Deck, edge_of
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.patches import Ancestry, Excerpt
from dolfinx_eso.model.description import Description

# The deck's nodes on the reference cell, and the powers of x and y that its shapes span.
_PLACES = {
    "interval": [[0], [1], [0.5]],
    "triangle": [[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]],
    "quadrilateral": [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5]],
}
_POWERS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [0, 2], [2, 1], [1, 2]])


class ExportNodes:
    """Rank 0 has a row for each cell that is present or a carrier. Every method is collective.

    Attributes:
        connections: The model's.
        places: Those of a cell's deck nodes on the reference cell.
        present: The rows of the cells that become elements, which count from 1 in this order.
        numbers: By row, those of its deck nodes, or 0 where it has none.
        points: Their coordinates, by number.
        excerpt: The nodes around the connectors and the free bars, if there are any.
        between: The nodes that the deck lacks, each with the two that it lies between and their
            weights: the inner ones of free bars, and the middles of beams with two nodes.
    """

    def __init__(self, described: Description, deck: Deck, beams_have_middles: bool) -> None:
        """Fill the deck's nodes."""
        self._mesh, self._ours = described.model.mesh, described.nodes
        self.connections, present = described.connections(), described.present_cells()
        self._element = self._ours.space.element.basix_element
        self.places = np.array(_PLACES[self._mesh.topology.cell_name()], dtype=float)
        self._own = present | self.connections.carriers
        self._kept = by_cell(self._mesh, self._own)
        self.present = self.whole(present)
        self._points = points = self.values(self._ours.points)
        points[np.abs(points) < 1e-13 * np.abs(points).max(initial=0)] = 0.0
        self.numbers = self._numbered(described, beams_have_middles)
        self.numbers *= (
            self.present[:, None] | self._flagged(self.connections.alive[:, None])[..., 0]
        )
        deck.last_node = int(self.numbers.max(initial=0))
        self.between: dict[int, list[tuple[int, float]]] = {}
        self.excerpt = self._excerpt(deck)
        self._real = (self.numbers > 0) & ~np.isin(self.numbers, list(self.between))
        self.points = np.zeros((deck.last_node + 1, 3))
        self.points[self.numbers] = points
        deck.nodes = {n: self.points[n] for n in np.unique(self.numbers[self._real]).tolist()}

    def whole(self, rows: Any) -> Any:
        """From a row per owned cell."""
        return by_cell(self._mesh, rows)[self._kept]

    def of_elements(self, rows: Any) -> Any:
        """Likewise, for the present cells alone."""
        return self.whole(rows)[self.present]

    def at_our_nodes(self, table: Any) -> Floats:
        """From a row per owned node to one per cell and node of the model."""
        every = scatter_add(self._ours.index_map, np.arange(len(table)), 1.0 * table)
        found: Floats = self.whole(every[self._ours.of_cell])
        return found

    def values(self, table: Any) -> Floats:
        """From a row per owned node to one per cell and deck node."""
        shapes: Floats = self._element.tabulate(0, self.places)[0, :, :, 0]
        return shapes @ self.at_our_nodes(table)

    def sides(self) -> Labels:
        """By row and edge of a surface's cell, its two ends and its middle."""
        corners, middles = np.split(self.numbers, 2, axis=1)
        return np.stack([corners, np.roll(corners, -1, axis=1), middles], axis=2)

    def along(self, ends: Labels) -> list[list[int]]:
        """The ends and the middle of edges that are given by input numbers; none if it is gone."""
        middles = {edge_of(side): side[2] for side in self.sides().reshape(-1, 3).tolist()}
        numbers = dict(zip(self._inputs.tolist(), itertools.count(1)))
        edges = [(numbers.get(a, -1), numbers.get(b, -1)) for a, b in ends.tolist()]
        return [
            [*e, middles[edge_of(list(e))]] if edge_of(list(e)) in middles else [] for e in edges
        ]

    def _flagged(self, flags: Mask) -> Any:
        weights = np.abs(self._element.tabulate(0, self.places)[0, :, :, 0]) > 1e-9
        return weights @ (self.at_our_nodes(flags) == 0) == 0

    def where(self, flags: Mask, table: Floats | None = None) -> dict[tuple[int, int], float]:
        """A value for each deck node and column where all of our nodes that count are flagged."""
        found = self._flagged(flags) & self._real[..., None]
        values = np.zeros(found.shape) if table is None else self.values(table)
        cells, nodes, columns = np.nonzero(found)
        keys = zip(self.numbers[cells, nodes].tolist(), columns.tolist(), strict=True)
        return dict(zip(keys, values[found].tolist(), strict=True))

    def forces(self, table: Floats) -> dict[int, Floats]:
        """By node, those that do the same work on every motion of the deck's elements."""
        nodes = self._ours
        on_cells = nodes.of_cell[: len(self._own)][self._own].ravel()
        sharing = scatter_add(nodes.index_map, on_cells, np.ones((len(on_cells), 1)))[: nodes.count]
        ours = self.at_our_nodes(table / np.maximum(sharing, 1))
        theirs = _shapes(self.places, self._element.points).T @ ours
        if self._mesh.topology.dim == 1:
            two = self.numbers[:, 2] == 0
            theirs[two] = _at_ends(ours[two], self._points[two], self._element.points[:, 0])
        sums = np.zeros((len(self.points), 6))
        np.add.at(sums, self.numbers, theirs)
        for node, ends in self.between.items():
            for end, weight in ends:
                sums[end] += weight * sums[node]
        sums[[0, *self.between]] = 0.0
        peaks = np.repeat(np.abs(sums).reshape(-1, 2, 3).max(axis=(0, 2)), 3)
        sums[np.abs(sums) <= 1e-11 * peaks] = 0.0
        return {int(node): sums[node] for node in np.flatnonzero(sums.any(axis=1))}

    def _numbered(self, described: Description, beams_have_middles: bool) -> Labels:
        mesh, dim = self._mesh, self._mesh.topology.dim
        corners = self.whole(geometry.input_vertices(mesh)[geometry.incidence(mesh, dim, 0)])
        corners = corners[:, [0, 1, 3, 2]] if corners.shape[1] == 4 else corners
        self._inputs, which = np.unique(corners, return_inverse=True)
        vertices = 1 + which.reshape(corners.shape)
        if dim == 1:
            has = ~self.whole(described.beams().bar) & beams_have_middles
            return np.column_stack([vertices, has * (vertices.max(initial=0) + np.cumsum(has))])
        edges = np.sort(np.stack([vertices, np.roll(vertices, -1, axis=1)], axis=2)).reshape(-1, 2)
        middles = np.unique(edges, axis=0, return_inverse=True)[1].reshape(vertices.shape)
        return np.column_stack([vertices, 1 + vertices.max(initial=0) + middles])

    def _excerpt(self, deck: Deck) -> Excerpt | None:
        found = self.connections
        listed = [*found.bars, *(each.vertices() for each in found.connectors)]
        if not listed:
            return None
        whole = Ancestry(*map(self.whole, (found.ancestry.vertices, found.ancestry.weights)))
        rows = whole.touching({vertex for each in listed for vertex in each})
        if not len(rows):
            return None
        numbers = self.numbers[rows]
        for own in numbers if self._mesh.topology.dim == 1 else ():
            if own.tolist()[2] == 0 < min(own[:2]):
                own[2] = deck.last_node = deck.last_node + 1
                self.between[deck.last_node] = [(end, 0.5) for end in own[:2].tolist()]
        order = [0, 1, 3, 2, 4, 5, 6, 7] if len(self.places) == 8 else list(range(len(self.places)))
        excerpt = Excerpt(
            Ancestry(whole.vertices[rows], whole.weights[rows]),
            numbers[:, order],
            self._points[rows][:, order],
            self._mesh.basix_cell(),
            self.places[order],
        )
        for bar in found.bars:
            nodes, weights = excerpt.on(bar)
            ends = excerpt.numbers[nodes[weights.argmax(axis=0)]].tolist()
            for node, row in zip(excerpt.numbers[nodes].tolist(), weights.tolist(), strict=True):
                if node not in (0, *ends):
                    self.between[node] = list(zip(ends, row, strict=True))
        return excerpt


def _shapes(places: Floats, points: Floats) -> Floats:
    """Those of the deck's element, by point and node."""
    powers = _POWERS[: len(places), : places.shape[1]]
    at_points, at_nodes = ((each[:, None] ** powers).prod(axis=2) for each in (points, places))
    shapes: Floats = at_points @ np.linalg.inv(at_nodes)
    return shapes


def _at_ends(forces: Floats, points: Floats, along: Floats) -> Floats:
    """Forces along a straight beam as those at its ends, by Hermite's cubics across it."""
    chord = (points[:, 1] - points[:, 0])[:, None]
    axial = chord * ((forces[..., :3] * chord).sum(axis=2) / (chord**2).sum(axis=2))[..., None]
    across, rising = forces[..., :3] - axial, along**2 * (3 - 2 * along)
    linear, cubic = (
        np.array([1 - along, along, 0 * along]),
        np.array([1 - rising, rising, 0 * along]),
    )
    slopes = np.array([along * (1 - along) ** 2, along**2 * (along - 1), 0 * along])
    moments = linear @ forces[..., 3:] + slopes @ np.cross(chord, across)
    return np.concatenate([linear @ axial + cubic @ across, moments], axis=2)
