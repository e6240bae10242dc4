"""Cutting a deck's beams into the cells of a mesh."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Deck, Edge, Element, edge_of

_PER_MEMBER = {1: 18, 2: 6, 3: 4}  # cells of a free beam beside shells, by their degree
_ALIGNED = np.cos(np.radians(10.0))

Cells = list[tuple[int, Element]]
"""Each with the number of its element."""


def line_shapes(count: int, s: float) -> Floats:
    """The shape functions of a line with two or three nodes, at a share of its length."""
    return np.array(
        [1 - s, s] if count == 2 else [(1 - s) * (1 - 2 * s), s * (2 * s - 1), 4 * s * (1 - s)]
    )


def cut(deck: Deck, line: Element, shares: Iterable[float]) -> list[Element]:
    """Its pieces, which meet at some shares of its length. A middle node serves as a joint."""
    if not (inner := sorted(set(shares))):
        return [line]
    points, curved, (first, last) = deck.points(line.nodes), len(line.nodes) == 3, line.span

    def node_at(share: float) -> int:
        return deck.new_node(line_shapes(len(points), share) @ points)

    joints = [line.nodes[2] if curved and each == 0.5 else node_at(each) for each in inner]
    found = []
    for ends, (a, b) in zip(
        pairwise([line.nodes[0], *joints, line.nodes[1]]), pairwise([0.0, *inner, 1.0]), strict=True
    ):
        span = first + a * (last - first), first + b * (last - first)
        piece = replace(
            line, nodes=[*ends, *([node_at((a + b) / 2)] if curved else [])], span=span, stops=()
        )
        piece.released = tuple(
            each for each in line.released if each[0] in (a, b) and (a, b)[each[0]] == each[0]
        )
        piece.section = line.section if line.taper is None else line.taper(sum(span) / 2)
        found.append(piece)
    return found


def _at_stops(deck: Deck, line: Element) -> list[Element]:
    """A middle node may have a load, and a cell cannot have one hinge at both ends."""
    halved = line.nodes[2:] or any(
        {(0, axis), (1, axis)} <= set(line.released) for axis in range(3)
    )
    stops = [each for each in line.stops if not halved or abs(each - 0.5) > 1e-6]
    return cut(deck, line, stops + [0.5] * bool(halved))


def frame_cells(deck: Deck, too_long: Container[int]) -> Cells:
    """Those at the positions `too_long` are cut in three."""
    cells = [
        (number, each) for number, line in deck.elements.items() for each in _at_stops(deck, line)
    ]
    return [
        (number, each)
        for position, (number, cell) in enumerate(list(_apart(deck, cells, set())))
        for each in cut(deck, cell, (1 / 3, 2 / 3) * (position in too_long))
    ]


def free_cells(deck: Deck, edges: set[Edge], degree: int) -> Cells:
    """The straight pieces of the lines beside walls that lie on none of their `edges`."""
    lines = {n: e for n, e in deck.elements.items() if not e.is_wall and e.on_edge is None}
    cells = [(number, each) for number, line in lines.items() for each in _at_stops(deck, line)]
    meeting = defaultdict(list)
    for _, cell in cells:
        for node in cell.corners:
            meeting[node].append(deck.tangent(cell))
    ends = {node for edge in edges for node in edge} | {
        node for _, node in deck.connectors.places()
    }
    ends |= {node for node, _ in (*deck.always_held(), *deck.springs)}
    inner = {
        n for n, own in meeting.items() if len(own) == 2 and abs(own[0] @ own[1]) > _ALIGNED
    } - ends
    found = []
    for number, cell in cells:
        count = (
            1
            if cell.kind == "bar"
            else _PER_MEMBER[degree] // (1 + len(inner.intersection(cell.corners)))
        )
        pieces = cut(deck, cell, np.arange(1, count) / count)
        found += [(number, replace(each, nodes=each.corners)) for each in pieces]
    return list(_apart(deck, found, edges))


def _apart(deck: Deck, cells: Cells, edges: set[Edge]) -> Iterator[tuple[int, Element]]:
    """A mesh has one line between two vertices, so each further beam gets a vertex of its own."""
    sharing = defaultdict(list)
    for index, (_, cell) in sorted(enumerate(cells), key=lambda each: each[1][1].kind != "bar"):
        sharing[edge_of(cell.nodes)].append(index)
    pairs = [own[:2] for own in sharing.values() if len(own) > 1]
    for index, (number, cell) in enumerate(cells):
        rank = (own := sharing[edge_of(cell.nodes)]).index(index)
        if rank and index == pairs[0][1]:
            both = f"{cell.place}: elements {cells[own[0]][0]} and {number} join the same nodes"
            more = ", and so do others" * (len(pairs) > 1)
            deck.warnings.append(f"{both}{more}; each is a beam that adds its stiffness")
        rank += edge_of(cell.nodes) in edges
        yield from ((number, each) for each in cut(deck, cell, [1 / (rank + 1)] * bool(rank)))
