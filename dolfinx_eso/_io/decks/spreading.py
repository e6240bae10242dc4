"""From supports and forces at nodes to the lines and surfaces that they stand for.

Our elements have nodes between the deck's, so values at those alone would act as point loads.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._io.decks.deck import Element, unit
from dolfinx_eso._io.decks.topology import Edge, Topology, edge_of

_STRAIGHT_ON = np.cos(np.radians(30.0))
# Of a line of unit length, by its count of nodes: the products of its shapes, and of their slopes.
_MASS = {2: np.array([[2, 1], [1, 2]]) / 6, 3: np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) / 30}
_SLOPES = {2: np.array([[1, -1], [-1, 1]]), 3: np.array([[7, 1, -8], [1, 7, -8], [-8, -8, 16]]) / 3}


@dataclass
class Extent:
    """What some nodes cover: whole elements, edges, and vertices that are on neither."""

    elements: set[int] = field(default_factory=set)
    edges: set[Edge] = field(default_factory=set)
    nodes: set[int] = field(default_factory=set)


def held_extent(topology: Topology, nodes: set[int]) -> Extent:
    """Of the nodes at which one component is held."""
    if topology.dim == 1:
        return Extent(nodes=nodes & set(topology.vertices))
    elements = _covered(topology, nodes, lambda element: element.nodes)
    lines = [e for e in topology.sharing if nodes >= {*e, topology.middles.get(e, e[0])}]
    return _extent(topology, nodes, elements, _meant(topology, lines))


def loaded_extent(topology: Topology, nodes: set[int]) -> Extent:
    """Of those at which one has a force. An even load may leave corners without any."""
    if topology.dim == 1 or not nodes:
        return Extent(nodes=nodes & set(topology.vertices))
    elements = _covered(topology, nodes, lambda e: e.nodes[len(e.corners) :] or e.nodes)
    left = nodes - _nodes_of(topology, elements)
    if topology.middles:
        edges = {edge for edge, middle in topology.middles.items() if middle in left}
    else:
        edges = _meant(topology, [edge for edge in topology.sharing if left.issuperset(edge)])
        edges |= _gaps(topology, edges)
    return _extent(topology, nodes, elements, edges)


def _covered(
    topology: Topology, nodes: set[int], telling: Callable[[Element], list[int]]
) -> set[int]:
    """The elements whose telling nodes are all given. Two rims may meet around a linear one."""
    rim = {v for edge, count in topology.sharing.items() if count == 1 for v in edge}
    sure = bool(topology.middles) or nodes >= set(topology.vertices)
    return {
        number
        for number, cell in topology.cells
        if (sure or not rim.issuperset(cell.corners))
        and nodes.issuperset(telling(topology.deck.elements[number]))
    }


def _meant(topology: Topology, lines: list[Edge]) -> set[Edge]:
    """An inner edge from one rim to another, as across a corner, is there by chance."""
    rim = {v for edge in lines if topology.sharing[edge] == 1 for v in edge}
    return {e for e in lines if topology.middles or topology.sharing[e] == 1 or not rim >= set(e)}


def _nodes_of(topology: Topology, elements: set[int]) -> set[int]:
    return {node for number in elements for node in topology.deck.elements[number].nodes}


def _extent(topology: Topology, nodes: set[int], elements: set[int], edges: set[Edge]) -> Extent:
    on_edges = {node for edge in edges for node in (*edge, topology.middles.get(edge))}
    return Extent(elements, edges, nodes - _nodes_of(topology, elements) - on_edges)


def _gaps(topology: Topology, edges: set[Edge]) -> set[Edge]:
    """The two edges at a node where a line load passes through zero."""
    ends, around = {v for edge in edges for v in edge}, defaultdict(list)
    for edge in (e for e, count in topology.sharing.items() if count == 1 and e not in edges):
        if len(free := set(edge) - ends) == 1:
            around[free.pop()].append(edge)
    return {
        e
        for node, pair in around.items()
        if len(pair) == 2 and _go_on(topology, node, pair)
        for e in pair
    }


def _go_on(topology: Topology, node: int, pair: list[Edge]) -> bool:
    points = topology.deck.nodes
    first, second = (unit(points[sum(edge) - node] - points[node]) for edge in pair)
    return bool(first @ second < -_STRAIGHT_ON)


def line_loads(
    topology: Topology, edges: set[Edge], forces: Mapping[int, float]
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
        node for node, pair in meeting.items() if len(pair) == 2 and _go_on(topology, node, pair)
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
    given = np.append(np.zeros(len(unknown)), [forces.get(node, 0.0) / scale for node in equation])
    values = spsolve(sparse.block_array([[rough, works.T], [works, None]], format="csc"), given)[
        columns
    ]
    values = values if width == 3 else np.column_stack([values, values.mean(axis=1)])
    return dict(zip(listed, values, strict=True))


def _lengths(points: Floats) -> Floats:
    chords = np.linalg.norm(points[:, 1] - points[:, 0], axis=1)
    if points.shape[1] == 2:
        return chords
    halves = np.linalg.norm(points[:, :2] - points[:, 2:], axis=2).sum(axis=1)
    lengths: Floats = (4 * halves - chords) / 3
    return lengths


def surface_loads(
    topology: Topology, elements: set[int], forces: Mapping[int, float]
) -> dict[int, float]:
    """An even load per area on each element: each node's force is shared by area."""
    deck, areas, around = topology.deck, {}, defaultdict(float)  # type: ignore[var-annotated]
    for number in elements:
        corners = deck.points(deck.elements[number].corners)
        areas[number] = (
            np.linalg.norm(np.cross(corners[2] - corners[0], corners[-1] - corners[1])) / 2
        )
        for node in deck.elements[number].nodes:
            around[node] += areas[number]
    return {
        n: sum(forces.get(node, 0.0) / around[node] for node in deck.elements[n].nodes)
        for n in elements
    }


def nearest_corner(topology: Topology, node: int, what: str) -> int:
    """A lone middle node has no place of its own in our cells."""
    if node in topology.vertices:
        return node
    corner = next(
        edge_of(list(edge))[0] for edge, middle in topology.middles.items() if middle == node
    )
    topology.deck.warnings.append(
        f"the {what} of the middle node {node} is moved to the corner {corner}"
    )
    return corner
