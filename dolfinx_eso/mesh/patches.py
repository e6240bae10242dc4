"""Parts of a mesh in terms that no partition and no refinement changes.

An entity is the tuple of its vertices' numbers in the input: one for a point, two for an edge, and
more for a cell. A refined mesh goes on using the numbers of the mesh that it was cut from.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import basix
import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.regions import Region

Entity = tuple[int, ...]
Patch = tuple[Entity, ...]


def patch_of(mesh: Any, region: Region) -> Patch:
    """All entities of a region, on every rank. Collective."""
    numbers, found = geometry.input_vertices(mesh), list[Entity]()
    for dim, entities in region.items():
        rows = numbers[geometry.incidence(mesh, dim, 0)[entities]]
        found += map(
            tuple, np.unique(np.sort(np.vstack(mesh.comm.allgather(rows))), axis=0).tolist()
        )
    return tuple(found)


def corner_weights(cell: Any, points: Floats) -> Floats:
    """The linear shape functions of a reference cell, by point and corner."""
    weights: Floats = basix.create_element(basix.ElementFamily.P, cell, 1).tabulate(0, points)
    return weights[0, :, :, 0]


@dataclass(frozen=True)
class Ancestry:
    """For each owned cell, the cell of the input mesh that it lies in.

    Attributes:
        vertices: The numbers of that cell's vertices.
        weights: Its linear shape functions, by corner of this cell and vertex of that one.
    """

    vertices: Labels
    weights: Floats

    @classmethod
    def of(cls, mesh: Any) -> "Ancestry":
        """That of a mesh that was not refined. Collective."""
        corners = geometry.incidence(mesh, mesh.topology.dim, 0)[: geometry.owned_cells(mesh)]
        same = np.broadcast_to(np.eye(corners.shape[1]), (len(corners), *[corners.shape[1]] * 2))
        return cls(geometry.input_vertices(mesh)[corners], same)

    def on_finer(self, finer: FinerMesh) -> "Ancestry":
        """That of the children."""
        cell, places = finer.mesh.basix_cell(), finer.corners_in_parents()
        own = corner_weights(cell, places.reshape(-1, places.shape[2])) if len(places) else places
        own = own.reshape(len(places), *self.weights.shape[1:])
        return Ancestry(self.vertices[finer.parents], own @ self.weights[finer.parents])

    def touching(self, vertices: Iterable[int]) -> Labels:
        """The owned cells that lie in a cell with one of these vertices."""
        return np.flatnonzero(np.isin(self.vertices, list(vertices)).any(axis=1))


class Excerpt:
    """The nodes of the cells around some vertices.

    Attributes:
        numbers: The nodes' numbers in the whole mesh. Elsewhere here, a node is its place in this.
        points: Their coordinates.
    """

    def __init__(
        self, ancestry: Ancestry, numbers: Labels, points: Floats, cell: Any, places: Floats
    ) -> None:
        """The arrays go by cell and node, and the nodes lie at `places` in the reference `cell`.

        The corners come first, in the order of the ancestry's.
        """
        self.numbers, first, nodes = np.unique(numbers, return_index=True, return_inverse=True)
        self.points, self._nodes = points.reshape(-1, 3)[first], nodes.reshape(numbers.shape)
        self._vertices = ancestry.vertices.tolist()
        self._weights = corner_weights(cell, places) @ ancestry.weights
        self._weights[np.abs(self._weights) < 1e-12] = 0.0
        self._cell, self._places = cell, places
        self._around: dict[int, set[int]] = defaultdict(set)
        for index, vertices in enumerate(self._vertices):
            for vertex in vertices:
                self._around[vertex].add(index)

    def _in_cells(self, entity: Entity) -> Iterator[tuple[int, Labels, Floats]]:
        """Each cell that has nodes on an entity, those among its own, and their weights."""
        for cell in sorted(set.intersection(*(self._around[vertex] for vertex in entity))):
            weights = self._weights[cell][:, [self._vertices[cell].index(v) for v in entity]]
            if len(own := np.flatnonzero(weights.sum(axis=1) > 1 - 1e-9)):
                yield cell, own, weights[own]

    def on(self, entity: Entity) -> tuple[Labels, Floats]:
        """Its nodes and the weights of its vertices there, in an order that follows its own."""
        found = [(self._nodes[cell, own], weights) for cell, own, weights in self._in_cells(entity)]
        nodes, weights = map(np.concatenate, zip(*found, strict=True))
        _, first = np.unique(weights.round(9) + 0.0, axis=0, return_index=True)
        return nodes[first], weights[first]

    def node(self, vertex: int) -> int:
        """That at a vertex."""
        return int(self.on((vertex,))[0][0])

    def within(self, patch: Patch) -> Labels:
        """The nodes of some entities, in the order of their coordinates."""
        own = [self._nodes[c, some] for entity in patch for c, some, _ in self._in_cells(entity)]
        nodes = np.unique(np.concatenate(own))
        ordered: Labels = nodes[np.lexsort(self.points[nodes].T[::-1])]
        return ordered

    def shares(self, entity: Entity, density: Sequence[float]) -> tuple[Labels, Floats]:
        """Its nodes, and for each the integral of its shape function times a density.

        The density is one number, or on an edge its values at both ends and in the middle.
        """
        pieces: dict[frozenset[int], tuple[Labels, Floats]] = {}
        for cell, own, weights in self._in_cells(entity):
            nodes = self._nodes[cell, own]
            if len(entity) == 1:
                shares = np.array(density[:1])
            elif len(entity) == 2 and len(own) > 1:
                shares = self._along(nodes, weights[:, 1], np.resize(density, 3))
            elif len(own) == len(self._places):
                a, b, c, *d = self.points[nodes[: len(entity)]]
                area = np.linalg.norm(np.cross((d[0] if d else b) - a, c - b if d else c - a)) / 2
                shares = density[0] * area * _cell_shares(self._cell, self._places.tobytes())
            else:
                continue
            pieces[frozenset(nodes.tolist())] = nodes, shares
        listed, values = map(np.concatenate, zip(*pieces.values(), strict=True))
        nodes, which = np.unique(listed, return_inverse=True)
        return nodes, np.bincount(which, values)

    def _along(self, nodes: Labels, places: Floats, density: Floats) -> Floats:
        length = np.linalg.norm(np.diff(self.points[nodes[np.argsort(places)]], axis=0), axis=1)
        gauss, weights = np.polynomial.legendre.leggauss(4)
        own = (places - places.min()) / np.ptp(places)
        shapes = np.vander((1 + gauss) / 2, len(own)) @ np.linalg.inv(np.vander(own))
        s = places.min() + np.ptp(places) * (1 + gauss) / 2
        values = density @ np.array([(1 - s) * (1 - 2 * s), s * (2 * s - 1), 4 * s * (1 - s)])
        shares: Floats = length.sum() * (weights * values / 2) @ shapes
        return shares


@cache
def _cell_shares(cell: Any, places: bytes) -> Floats:
    """The mean of each node's shape function, for a Lagrange or an eight-node cell."""
    points = np.frombuffer(places).reshape(-1, 2)
    degree = {3: 1, 4: 1, 6: 2, 8: 2, 9: 2}.get(len(points), 3)
    moments = basix.tabulate_polynomials(basix.PolynomialType.legendre, cell, degree, points)
    # Only the first of these has a mean. An eight-node cell lacks the last.
    shares: Floats = np.linalg.solve(moments[: len(points)], np.eye(len(points))[0])
    return shares / shares.sum()
