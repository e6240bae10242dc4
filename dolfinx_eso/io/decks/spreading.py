"""From forces at nodes to the loads on lines and surfaces that they stand for.

Our elements have nodes between the deck's, so forces at those alone would act as point loads. What
is decided here looks at whole vectors, so that it does not depend on how the model is turned.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Edge
from dolfinx_eso.io.decks.extents import goes_on, inner_nodes, lines_among, patches
from dolfinx_eso.io.decks.topology import Topology

# Of a line of unit length, by its count of nodes: the products of its shapes, and of their slopes.
_MASS = {2: np.array([[2, 1], [1, 2]]) / 6, 3: np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) / 30}
_SLOPES = {2: np.array([[1, -1], [-1, 1]]), 3: np.array([[7, 1, -8], [1, 7, -8], [-8, -8, 16]]) / 3}
# Of an even load on an element, by its count of nodes: the share of a corner, and of a middle.
_SHARES = {3: (1 / 3, 0.0), 4: (1 / 4, 0.0), 6: (0.0, 1 / 3), 8: (-1 / 12, 1 / 3)}
_SLIGHT = 1e-4  # forces so much smaller are spread apart, and do not shape the others' extent
_EVEN = 0.05  # a node's force may differ by this share from that of an even load


@dataclass
class Spread:
    """Vectors per area by element, per length at the ends and middles of edges, and at vertices."""

    areas: dict[int, Floats] = field(default_factory=lambda: defaultdict(lambda: np.zeros(3)))
    lines: dict[Edge, Floats] = field(default_factory=lambda: defaultdict(lambda: np.zeros((3, 3))))
    points: dict[int, Floats] = field(default_factory=lambda: defaultdict(lambda: np.zeros(3)))


def spread_out(topology: Topology, forces: Mapping[int, Floats]) -> Spread:
    """Loads that give these forces, or moments, at the deck's nodes."""
    found, sizes = Spread(), {node: np.linalg.norm(force) for node, force in forces.items()}
    while peak := max(sizes.values(), default=0.0):
        left = {node: forces[node] for node, size in sizes.items() if size > _SLIGHT * peak}
        sizes = {node: size for node, size in sizes.items() if node not in left}
        if topology.dim == 2:
            left = _onto_lines(topology, _onto_areas(topology, left, found), found)
        for node, force in left.items():
            found.points[node] += force
    return found


def _onto_areas(topology: Topology, forces: dict[int, Floats], found: Spread) -> dict[int, Floats]:
    """Add an even load on each element of a loaded patch, and return the forces that are left.

    Any node of a patch may have a line load or a point load as well.
    """
    deck = topology.deck
    loaded = {
        number: element
        for number in dict.fromkeys(number for number, _ in topology.cells)
        # An even load may leave the corners of a quadratic element without a force.
        if forces.keys() >= set(_telling((element := deck.elements[number]).nodes))
    }
    elements = {number: loaded[number] for number in sorted(patches(topology, set(loaded)))}
    inner, areas, shares = inner_nodes(topology, set(elements)), {}, {}
    around, carried = defaultdict(float), defaultdict(float)  # type: ignore[var-annotated]
    for number, element in elements.items():
        areas[number] = np.linalg.norm(deck.vector_area(element))
        for index, node in enumerate(element.nodes):
            shares[number, node] = (
                areas[number] * _SHARES[len(element.nodes)][index >= len(element.corners)]
            )
            around[node] += areas[number]
            carried[node] += shares[number, node]
    left = defaultdict(lambda: np.zeros(3), {node: force.copy() for node, force in forces.items()})
    typical = defaultdict(float)  # type: ignore[var-annotated]
    for number, element in elements.items():
        told = {node: forces[node] / carried[node] for node in _telling(element.nodes)}
        load = _even_part(told, inner)
        found.areas[number] += load
        for node in element.nodes:
            left[node] -= shares[number, node] * load
            typical[node] += areas[number] / 4 * np.linalg.norm(load)
    slight = {n: left.pop(n) for n in typical if np.linalg.norm(left[n]) <= _EVEN * typical[n]}
    for number, element in elements.items():
        found.areas[number] += sum(slight[n] / around[n] for n in element.nodes if n in slight)
    return dict(left)


def _even_part(told: dict[int, Floats], inner: set[int]) -> Floats:
    """An element's load per area from what its nodes tell, of which the largest may hold more."""
    sizes = {node: float(np.linalg.norm(load)) for node, load in told.items()}
    least = min(sizes, key=sizes.__getitem__)
    plain = [told[node] for node in told if node in inner and sizes[node] <= 2 * sizes[least]]
    mean: Floats = np.mean(plain or [told[least]], axis=0)
    return mean


def _telling(nodes: list[int]) -> list[int]:
    return nodes[len(nodes) // 2 :] if len(nodes) > 4 else nodes


def _onto_lines(topology: Topology, forces: dict[int, Floats], found: Spread) -> dict[int, Floats]:
    """Add the loads of the edges between loaded nodes, and return the forces that are left."""
    if topology.middles:
        edges = {edge for edge, middle in topology.middles.items() if middle in forces}
    else:
        edges = lines_among(topology, set(forces))
        edges |= _gaps(topology, edges, set(forces))
    for edge, values in (line_loads(topology, edges, forces) if edges else {}).items():
        found.lines[edge] += values
    on_lines = topology.nodes_on(edges)
    return {node: force for node, force in forces.items() if node not in on_lines}


def _gaps(topology: Topology, edges: set[Edge], loaded: set[int]) -> set[Edge]:
    """The two edges at a node where a line load passes through zero."""
    ends, around = topology.nodes_on(edges), defaultdict(list)
    for edge in sorted(topology.borders - edges):
        if len(free := set(edge) - ends) == 1 and free.isdisjoint(loaded):
            around[free.pop()].append(edge)
    return {
        edge
        for node, pair in around.items()
        if len(pair) == 2 and goes_on(topology, node, *pair)
        for edge in pair
    }


def line_loads(
    topology: Topology, edges: set[Edge], forces: Mapping[int, Floats]
) -> dict[Edge, Floats]:
    """The smoothest load per length, at each edge's ends and middle, with these nodal forces.

    It may jump at corners and branches.
    """
    from scipy import sparse  # slow to import
    from scipy.sparse.linalg import spsolve

    listed, meeting = sorted(edges), defaultdict(list)
    for edge in listed:
        for end in edge:
            meeting[end].append(edge)
    joined = {
        node for node, pair in meeting.items() if len(pair) == 2 and goes_on(topology, node, *pair)
    }
    nodes = [
        [*edge, *([topology.middles[edge]] if edge in topology.middles else [])] for edge in listed
    ]
    keys = [
        [n if n in joined else (n, *edge) for n in own]
        for edge, own in zip(listed, nodes, strict=True)
    ]
    unknown = {key: n for n, key in enumerate(dict.fromkeys(k for own in keys for k in own))}
    equation = {node: n for n, node in enumerate(dict.fromkeys(n for own in nodes for n in own))}
    columns = np.array([[unknown[key] for key in own] for own in keys])
    rows = np.array([[equation[node] for node in own] for own in nodes])
    points = np.array([topology.deck.points(own) for own in nodes])
    lengths = _lengths(points)
    scale, width = lengths.mean(), rows.shape[1]

    def matrix(local: Floats, left: Any) -> Any:
        places = np.repeat(left, width, axis=1).ravel(), np.tile(columns, width).ravel()
        return sparse.csr_array((local.ravel(), places), shape=(left.max() + 1, len(unknown)))

    masses = (lengths / scale)[:, None, None] * _MASS[width]
    rough = matrix((scale / lengths)[:, None, None] * _SLOPES[width] + 1e-9 * masses, columns)
    works = matrix(masses, rows)
    given = np.zeros((len(unknown) + len(equation), 3))
    given[len(unknown) :] = [forces.get(node, np.zeros(3)) / scale for node in equation]
    system = sparse.block_array([[rough, works.T], [works, None]], format="csc")
    values = spsolve(system, given)[columns]
    values = values if width == 3 else np.hstack([values, values.mean(axis=1, keepdims=True)])
    return dict(zip(listed, values, strict=True))


def _lengths(points: Floats) -> Floats:
    chords = np.linalg.norm(points[:, 1] - points[:, 0], axis=1)
    if points.shape[1] == 2:
        return chords
    halves = np.linalg.norm(points[:, :2] - points[:, 2:], axis=2).sum(axis=1)
    lengths: Floats = (4 * halves - chords) / 3
    return lengths
