"""A deck's elements as the cells of a mesh, and its nodes as vertices and edges."""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, compress
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import NO_LENGTH, Deck, Element, card_at, known
from dolfinx_eso.io.meshes.cell_table import MeshArrays

STRAIGHT_ON = np.cos(np.radians(30.0))  # a sharper turn is a corner or a fold
# A cell's nodes in DOLFINx's order, by their count.
OUR_ORDER = {4: [0, 1, 3, 2], 6: [0, 1, 2, 4, 5, 3], 9: [0, 1, 3, 2, 4, 7, 5, 6, 8]}

Edge = tuple[int, int]
"""The numbers of its two ends, the lower first."""


def edge_of(nodes: list[int]) -> Edge:
    """From its ends in any order."""
    return min(nodes[:2]), max(nodes[:2])


@dataclass
class Entities:
    """A region in the deck's terms: by dimension, cells' positions or rows of vertices."""

    rows: dict[int, Labels]


def check_elements(deck: Deck) -> None:
    """Refuse elements of which no mesh can be made."""
    if not deck.elements:
        raise InputError("has no elements")
    walls: dict[tuple[int, ...], int] = {}
    for number, element in deck.elements.items():
        with card_at(element.place, f"element {number}"):
            for node in element.nodes:
                known(deck.nodes, node, "node")
            if element.material is None or len(set(element.nodes)) < len(element.nodes):
                raise InputError("has no section" if element.material is None else "repeats a node")
            if element.kind in ("beam", "bar"):
                deck.tangent(element)
                continue
            deck.normal(element)
            # Cells with three corners in common overlap, and DOLFINx crashes on them.
            for corners in combinations(sorted(element.corners), 3):
                if (other := walls.setdefault(corners, number)) != number:
                    raise InputError(
                        f"lies on the nodes of element {other}; remove one, or make them the "
                        "plies of one laminate"
                    )


class Topology:
    """The whole deck as cells, on one rank.

    Attributes:
        cells: For each cell of the mesh in input order, its element's number and itself.
        middles: The middle node of each edge that has one.
        stiffeners: The beams on a surface, by their edge.
    """

    def __init__(self, deck: Deck, too_long: Container[int] = ()) -> None:
        """The lines at the positions `too_long` are cut in three."""
        self.deck = deck
        walls = {n: e for n, e in deck.elements.items() if e.kind in ("shell", "sheet")}
        self.dim = 2 if walls else 1
        self.cells = list(self._surface_cells(walls) if walls else self._in_thirds(too_long))
        quadratic = (cell for _, cell in self.cells if len(cell.nodes) > 4)
        edges = (edge for cell in quadratic for edge in cell.edges())
        self.middles = {edge_of(edge): edge[2] for edge in edges if len(edge) == 3}
        self.vertices = {
            node: n for n, node in enumerate(sorted({v for _, c in self.cells for v in c.corners}))
        }
        self.stiffeners = self._stiffeners() if walls else {}
        self._of_element: dict[int, list[int]] = defaultdict(list)
        for index, (number, _) in enumerate(self.cells):
            self._of_element[number].append(index)

    def groups(self) -> dict[str, dict[int, Labels]]:
        """The deck's sets."""
        deck = self.deck
        groups = {name: self._rows(elements=members) for name, members in deck.element_sets.items()}
        for name, members in deck.node_sets.items():
            groups[name + " nodes" * (name in groups)] = self._rows(nodes=members)
        return {name: rows for name, rows in groups.items() if rows}

    @cached_property
    def nodes(self) -> set[int]:
        """The numbers of the vertices and of the middle nodes."""
        return {*self.vertices, *self.middles.values()}

    @cached_property
    def normals(self) -> Floats:
        """That of each cell of a surface."""
        corners = self.deck.points([node for _, cell in self.cells for node in cell.corners])
        corners = corners.reshape(len(self.cells), -1, 3)
        areas = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
        if not (lengths := np.linalg.norm(areas, axis=1, keepdims=True)).all():
            raise InputError(NO_LENGTH)
        normals: Floats = areas / lengths
        return normals

    @cached_property
    def beside(self) -> dict[Edge, list[int]]:
        """The cells of each edge of a surface, by their positions in `cells`."""
        found = defaultdict(list)
        for index, (_, cell) in enumerate(self.cells):
            corners = cell.corners
            for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
                found[(start, end) if start < end else (end, start)].append(index)
        return dict(found)

    @cached_property
    def borders(self) -> set[Edge]:
        """The edges at which a wall ends, folds, branches or has a stiffener."""
        inner = {edge: cells for edge, cells in self.beside.items() if len(cells) == 2}
        first, second = self.normals[np.array(list(inner.values()), dtype=int).reshape(-1, 2).T]
        folded = np.abs((first * second).sum(axis=1)) < STRAIGHT_ON
        return {*self.stiffeners, *(self.beside.keys() - inner.keys()), *compress(inner, folded)}

    def nodes_on(self, edges: Iterable[Edge]) -> set[int]:
        """Their ends and middles."""
        return {node for edge in edges for node in (*edge, self.middles.get(edge, edge[0]))}

    def nodes_of(self, elements: Iterable[int]) -> set[int]:
        """All nodes of some elements."""
        return {node for number in elements for node in self.deck.elements[number].nodes}

    def region(
        self, nodes: Iterable[int] = (), edges: Iterable[Edge] = (), elements: Iterable[int] = ()
    ) -> Entities:
        """What an `Order` turns into a region of the model."""
        return Entities(self._rows(nodes, edges, elements))

    def _rows(
        self, nodes: Iterable[int] = (), edges: Iterable[Edge] = (), elements: Iterable[int] = ()
    ) -> dict[int, Labels]:
        chosen = set(elements)
        edges = [
            *edges,
            *(edge for edge, (number, _) in self.stiffeners.items() if number in chosen),
        ]
        rows = {
            0: [[self.vertices[node]] for node in nodes if node in self.vertices],
            1: [[self.vertices[end] for end in edge] for edge in edges],
        }
        rows[self.dim] = [index for number in chosen for index in self._of_element.get(number, ())]  # type: ignore[misc]
        return {dim: np.array(each, dtype=np.int64) for dim, each in rows.items() if each}

    def _surface_cells(self, walls: dict[int, Element]) -> Iterable[tuple[int, Element]]:
        if len({(each.kind, len(each.nodes) > 4) for each in walls.values()}) > 1:
            raise InputError(
                "mixes shells with plane stress, or elements with and without middle nodes"
            )
        if len({len(each.corners) for each in walls.values()}) == 1:
            yield from walls.items()
            return
        self.deck.warnings.append("the mesh mixes cell shapes, so each quadrilateral is cut in two")
        spare = max(self.deck.nodes)
        for number, element in walls.items():
            nodes = element.nodes
            if len(nodes) == 8:
                self.deck.nodes[spare := spare + 1] = _centre(self.deck.points(nodes))
                nodes = [*nodes, spare]
            halves = {4: [[0, 1, 2], [0, 2, 3]], 9: [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]}
            for half in halves.get(len(nodes), [list(range(len(nodes)))]):
                yield number, replace(element, nodes=[nodes[index] for index in half])

    def _in_thirds(self, too_long: Container[int]) -> Iterable[tuple[int, Element]]:
        """The line cells, with three in place of each of those at some positions."""
        for position, (number, cell) in enumerate(list(self._line_cells())):
            pieces = [cell]
            if position in too_long:
                first, rest = self._cut(cell, 1 / 3)
                pieces = [first, *self._cut(rest, 0.5)]
            yield from ((number, each) for each in pieces)

    def _line_cells(self) -> Iterable[tuple[int, Element]]:
        """An element with a middle node is two cells, since that node may have a load."""
        self._spare, cells = max(self.deck.nodes), []
        for number, element in self.deck.elements.items():
            if element.offset is not None:
                raise InputError(
                    f"{element.place}: an offset is handled only for a beam on a shell"
                )
            halves = self._cut(element, 0.5, element.nodes[2]) if element.nodes[2:] else [element]
            cells += [(number, half) for half in halves]
        # A mesh has one cell between two vertices, so each further beam gets a vertex of its own.
        sharing = defaultdict(list)
        for index, (_, cell) in sorted(enumerate(cells), key=lambda each: each[1][1].kind != "bar"):
            sharing[edge_of(cell.nodes)].append(index)
        pairs = [own[:2] for own in sharing.values() if len(own) > 1]
        for index, (number, cell) in enumerate(cells):
            rank = (own := sharing[edge_of(cell.nodes)]).index(index)
            both = f"{cell.place}: elements {cells[own[0]][0]} and {number} join the same nodes"
            if rank and cell.kind == "bar":
                raise InputError(f"{both}; give one bar the area of both")
            if rank and index == pairs[0][1]:
                more = ", and so do others" * (len(pairs) > 1)
                self.deck.warnings.append(f"{both}{more}; each is a beam that adds its stiffness")
            yield from (
                (number, each) for each in (self._cut(cell, 1 / (rank + 1)) if rank else [cell])
            )

    def _cut(self, line: Element, share: float, joint: int | None = None) -> list[Element]:
        """Its two pieces, which meet at a share of its length, in a new node or in `joint`."""
        points, curved = self.deck.points(line.nodes), len(line.nodes) == 3

        def node_at(s: float) -> int:
            weights = [(1 - s) * (1 - 2 * s), s * (2 * s - 1), 4 * s * (1 - s)]
            self._spare += 1
            self.deck.nodes[self._spare] = (weights if curved else [1 - s, s]) @ points
            return self._spare

        joint = node_at(share) if joint is None else joint
        ends, middles = (
            ([line.nodes[0], joint], [joint, line.nodes[1]]),
            (share / 2, (1 + share) / 2),
        )
        return [
            replace(
                line,
                nodes=ends[end] + ([node_at(middles[end])] if curved else []),
                released=tuple(each for each in line.released if each[0] == end),
            )
            for end in (0, 1)
        ]

    def _stiffeners(self) -> dict[Edge, tuple[int, Element]]:
        halves = {edge_of([end, mid]): edge for edge, mid in self.middles.items() for end in edge}
        found: dict[Edge, list[tuple[int, Element]]] = defaultdict(list)
        for number, element in self.deck.elements.items():
            if element.kind not in ("shell", "sheet"):
                edge = halves.get(edge_of(element.nodes), edge_of(element.nodes))
                if edge not in self.beside or element.kind == "bar" or element.released:
                    what = "beside shells, only beams on their edges, without hinges, are handled"
                    raise InputError(f"{element.place}: element {number}: {what}")
                found[edge] += [(number, element)] * (1 if edge_of(element.nodes) in halves else 2)
        for number, element in (beams[0] for beams in found.values() if len(beams) != 2):
            raise InputError(
                f"{element.place}: element {number}: its edge needs one beam, from end to end"
            )
        return {edge: beams[0] for edge, beams in found.items()}

    def arrays(self) -> MeshArrays:
        """The mesh, of second order only if a middle node lies off its chord."""
        deck, count = self.deck, len(self.cells[0][1].corners)
        points = deck.points(list(self.vertices))
        table = np.array([[self.vertices[node] for node in cell.corners] for _, cell in self.cells])
        span, degree = np.ptp(points, axis=0).max(), 1
        if any(len(cell.nodes) > count for _, cell in self.cells):
            sides = table[:, [[i, (i + 1) % count] for i in range(count if self.dim == 2 else 1)]]
            chords = points[sides].mean(axis=2)
            middles = np.array(
                [
                    deck.points(c.nodes[count:]) if c.nodes[count:] else chord
                    for (_, c), chord in zip(self.cells, chords, strict=True)
                ]
            )
            if np.abs(middles - chords).max() > 1e-7 * span:
                keys = (
                    np.sort(sides).reshape(-1, 2)
                    if self.dim == 2
                    else np.arange(len(table))[:, None]
                )
                _, firsts, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
                table = np.column_stack([table, len(points) + which.reshape(len(table), -1)])
                points, degree = np.concatenate([points, middles.reshape(-1, 3)[firsts]]), 2
        if table.shape[1] == 8:
            table = np.column_stack([table, len(points) + np.arange(len(table))])
            points = np.concatenate([points, _centre(points[table[:, :8]])])
        table = table[:, OUR_ORDER.get(table.shape[1], slice(None))]
        cell = {2: "interval", 3: "triangle", 4: "quadrilateral"}[count]
        flat = deck.plane if self.dim == 1 else not points[:, 2].any()
        return MeshArrays(cell, degree, points[:, : 2 if flat else 3].copy(), table, {})


def _centre(rims: Any) -> Any:
    """The ninth node that leaves an eight-node quadrilateral's shape as it is."""
    return rims[..., 4:, :].sum(axis=-2) / 2 - rims[..., :4, :].sum(axis=-2) / 4
