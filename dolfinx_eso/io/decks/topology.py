"""A deck's elements as the cells of a mesh, and its nodes as vertices and edges."""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import NO_LENGTH, Deck, Edge, Element, edge_of
from dolfinx_eso.io.decks.pieces import frame_cells, free_cells
from dolfinx_eso.io.meshes.cell_table import MeshArrays, with_carriers
from dolfinx_eso.mesh.patches import Entity

STRAIGHT_ON = np.cos(np.radians(30.0))  # a sharper turn is a corner or a fold
# A cell's nodes in DOLFINx's order, by their count.
OUR_ORDER = {4: [0, 1, 3, 2], 6: [0, 1, 2, 4, 5, 3], 9: [0, 1, 3, 2, 4, 7, 5, 6, 8]}


@dataclass
class Entities:
    """A region in the deck's terms: by dimension, cells' positions or rows of vertices."""

    rows: dict[int, Labels]


class Topology:
    """The whole deck as cells, on one rank.

    Attributes:
        cells: For each cell of the mesh in input order, its element's number and itself.
        middles: The middle node of each edge that has one.
        stiffeners: The lines beside a surface, on its edges or free, by their own edge.
        loose: The nodes that connectors alone have.
        carriers: The cells after `cells`, which carry the free lines and then the loose nodes.
    """

    def __init__(self, deck: Deck, too_long: Container[int] = (), degree: int = 3) -> None:
        """A frame's cells at the positions `too_long` are cut in three. `degree` is a shell's."""
        self.deck = deck
        walls = {n: e for n, e in deck.elements.items() if e.is_wall}
        self.dim = 2 if walls else 1
        self.cells = list(self._surface_cells(walls)) if walls else frame_cells(deck, too_long)
        quadratic = (cell for _, cell in self.cells if len(cell.nodes) > 4)
        edges = (edge for cell in quadratic for edge in cell.edges())
        self.middles = {edge_of(edge): edge[2] for edge in edges if len(edge) == 3}
        self.stiffeners = {e.on_edge: (n, e) for n, e in deck.elements.items() if e.on_edge}
        self._lines: dict[int, list[Edge]] = {
            n: [e.on_edge] for n, e in deck.elements.items() if e.on_edge
        }
        free = (
            free_cells(deck, set(self.beside), degree)
            if walls and len(walls) < len(deck.elements)
            else []
        )
        for number, cell in free:
            self.stiffeners[edge_of(cell.nodes)] = number, cell
            self._lines.setdefault(number, []).append(edge_of(cell.nodes))
        corners = {node for _, cell in (*self.cells, *free) for node in cell.corners}
        used = {
            *deck.masses,
            *(node for node, _ in deck.springs),
            *(n for _, n in deck.connectors.places()),
        }
        self.loose = used - corners - {*self.middles.values(), *deck.bows.values()}
        self.vertices = {node: n for n, node in enumerate(sorted(corners | self.loose))}
        first = self.cells[0][1]
        carried = [
            *sorted(edge_of(cell.nodes) for _, cell in free),
            *((n,) for n in sorted(self.loose)),
        ]
        spare = list(range(-1, -10, -1))
        self.carriers = [Element(first.kind, [*own, *spare][: len(first.nodes)]) for own in carried]
        self._of_element: dict[int, list[int]] = defaultdict(list)
        for index, (number, _) in enumerate(self.cells):
            self._of_element[number].append(index)

    @cached_property
    def hosts(self) -> list[Element]:
        """All cells of the mesh, with the carriers."""
        return [cell for _, cell in self.cells] + self.carriers

    def pieces(self, number: int) -> list[tuple[Any, Element]]:
        """An element's cells with their positions, or a stiffener's with their edges."""
        if self.deck.elements[number].on_edge:
            return [(self._lines[number][0], self.deck.elements[number])]
        lines = [(edge, self.stiffeners[edge][1]) for edge in self._lines.get(number, ())]
        return lines or [(index, self.cells[index][1]) for index in self._of_element[number]]

    def entity(self, nodes: Iterable[int]) -> Entity:
        """The numbers of some nodes' vertices."""
        return tuple(self.vertices[node] for node in nodes)

    def cell_entities(self, elements: set[int]) -> list[Entity]:
        """Those of the cells of some walls."""
        return [
            self.entity(c.corners) for number in sorted(elements) for _, c in self.pieces(number)
        ]

    def covered_by(self, nodes: set[int]) -> set[int]:
        """The elements of the cells that have no other nodes."""
        return {n for n in self._of_element if nodes.issuperset(self.deck.elements[n].nodes)}

    @cached_property
    def on_walls(self) -> set[int]:
        """The nodes of a surface."""
        return {node for _, cell in self.cells for node in cell.nodes} if self.dim == 2 else set()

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
        return {
            *(self.beside.keys() & self.stiffeners),
            *(self.beside.keys() - inner.keys()),
            *compress(inner, folded),
        }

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
        edges = [*edges, *(edge for number in chosen for edge in self._lines.get(number, ()))]
        rows = {
            0: [[self.vertices[node]] for node in nodes if node in self.vertices],
            1: [[self.vertices[end] for end in edge] for edge in edges],
        }
        rows[self.dim] = [index for number in chosen for index in self._of_element.get(number, ())]  # type: ignore[misc]
        return {dim: np.array(each, dtype=np.int64) for dim, each in rows.items() if each}

    def _surface_cells(self, walls: dict[int, Element]) -> Iterable[tuple[int, Element]]:
        if len({len(each.corners) for each in walls.values()}) == 1:
            yield from walls.items()
            return
        self.deck.warnings.append("the mesh mixes cell shapes, so each quadrilateral is cut in two")
        for number, element in walls.items():
            nodes = element.nodes
            if len(nodes) == 8:
                nodes = [*nodes, self.deck.new_node(_centre(self.deck.points(nodes)))]
            halves = {4: [[0, 1, 2], [0, 2, 3]], 9: [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]}
            for half in halves.get(len(nodes), [list(range(len(nodes)))]):
                yield number, replace(element, nodes=[nodes[index] for index in half])

    def arrays(self) -> MeshArrays:
        """The mesh, of second order only if a middle node lies off its chord."""
        deck, count = self.deck, len(self.cells[0][1].corners)
        points = deck.points(list(self.vertices))
        table = np.array([[self.vertices[node] for node in cell.corners] for _, cell in self.cells])
        span, degree = np.ptp(points, axis=0).max(), 1
        if deck.bows or any(len(cell.nodes) > count for _, cell in self.cells):
            sides = table[:, [[i, (i + 1) % count] for i in range(count if self.dim == 2 else 1)]]
            chords = points[sides].mean(axis=2)
            middles = np.array(
                [
                    deck.points(c.nodes[count:]) if c.nodes[count:] else self._bowed(c, chord)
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
        arrays = MeshArrays(cell, degree, points[:, : 2 if flat else 3].copy(), table, {})
        lines = [self.entity(each.nodes[:2]) for each in self.carriers if each.nodes[1] > 0]
        loose = np.array(self.entity(sorted(self.loose)), dtype=int)
        return (
            with_carriers(arrays, np.array(lines, dtype=int).reshape(-1, 2), loose)
            if self.carriers
            else arrays
        )

    def _bowed(self, cell: Element, chords: Floats) -> Any:
        """The middles of its edges: those that the deck gave, or else those of the `chords`."""
        given = (
            [self.deck.bows.get(frozenset(edge)) for edge in cell.edges()]
            if self.dim == 2
            else [None]
        )
        return [
            chord if n is None else self.deck.nodes[n]
            for n, chord in zip(given, chords, strict=True)
        ]


def _centre(rims: Any) -> Any:
    """The ninth node that leaves an eight-node quadrilateral's shape as it is."""
    return rims[..., 4:, :].sum(axis=-2) / 2 - rims[..., :4, :].sum(axis=-2) / 4
