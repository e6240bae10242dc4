"""From a deck's held nodes to the regions of our supports."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np

from dolfinx_eso.io.decks.connectors import along
from dolfinx_eso.io.decks.deck import OWN, Edge
from dolfinx_eso.io.decks.extents import inner_nodes, lines_among, patches
from dolfinx_eso.io.decks.shares import ByCell
from dolfinx_eso.io.decks.topology import STRAIGHT_ON, Entities, Topology
from dolfinx_eso.model.constraints import Relation, linear_between
from dolfinx_eso.model.nodal_rows import When

_FLAT, _MOSTLY, _TOKEN = np.cos(np.radians(2.0)), 0.8, 1e-5

Held = set[tuple[int, int]]


class Supports:
    """A frame is held at its nodes, and a surface on the lines and patches that they form."""

    def __init__(self, topology: Topology, straight: set[int]) -> None:
        """`straight` names the axes along which a frame does not move at all."""
        self._topology, self._deck, self._straight = topology, topology.deck, straight
        self._nodes = topology.nodes
        self._elements = {number for number, _ in topology.cells}
        self._drilling = (
            self._drilling_rotations() | self._own_drilling() if topology.dim == 2 else set()
        )

    def region(self, held: Held, dof: int) -> Entities | None:
        """Where one component is held, or None if nowhere."""
        topology = self._topology
        return topology.region(*found) if any(found := self._extent(held, dof)) else None

    def in_own_axes(
        self, held: Held, values: Mapping[tuple[int, int], float], when: When | None
    ) -> Iterator[Relation]:
        """The equations of the supports that go by their nodes' own axes, with imposed values."""
        topology, axes = self._topology, self._deck.axes
        for dof in sorted({each for _, each in held if each >= OWN}):
            points, edges, elements = self._extent(held, dof)
            cells = [
                cell.corners for number in sorted(elements) for _, cell in topology.pieces(number)
            ]
            for nodes in (*([each] for each in sorted(points)), *sorted(edges), *cells):
                nodes = [each for each in nodes if each in axes] or nodes  # not a cut cell's centre
                weights = np.array([[along(axes.get(node), dof - OWN) for node in nodes]])
                given = [values.get((node, dof), 0.0) for node in nodes]
                name, entity = f"the support of node {nodes[0]}", topology.entity(nodes)
                if topology.middles or self._deck.bows or not np.ptp(weights, axis=1).any():
                    yield Relation(name, [entity], weights, when, given)
                    continue
                # A direction that turned along a flat facet would push across it.
                for vertex, own, value in zip(entity, weights[0], given, strict=True):
                    yield Relation(name, [(vertex,)], own[None, None], when, [value])
                yield linear_between(name, entity, weights[0].mean(axis=0), when)

    def _extent(self, held: Held, dof: int) -> tuple[set[int], set[Edge], set[int]]:
        """The vertices, the edges and the elements on which a component is held."""
        topology = self._topology
        nodes = {node for node, each in held - self._drilling if each == dof} & self._nodes
        if topology.dim == 1 or not nodes:
            return nodes, set(), self._elements if nodes and self._along(held, dof) else set()
        elements = self._patches(held, nodes, dof)
        edges = lines_among(topology, nodes)
        alone = nodes - topology.nodes_of(elements) - topology.nodes_on(edges)
        return {self._nearest_corner(node) for node in alone}, edges, elements

    def _along(self, held: Held, dof: int) -> bool:
        """Whether a component is held all along a frame, to keep it in its plane."""
        if dof not in (3, 4, 5):
            return dof in self._straight
        origins = self._deck.origins
        beams = [each for each in self._deck.elements.values() if each.kind == "beam"]
        everywhere = all(
            (origins.get(node, node), dof) in held for each in beams for node in each.nodes
        )
        return everywhere and bool(self._straight - {dof - 3})

    def _patches(self, held: Held, nodes: set[int], dof: int) -> set[int]:
        topology = self._topology
        covered = topology.covered_by(nodes)
        found = patches(topology, covered)
        if covered != self._elements:
            return found
        # Every node is held. That keeps a model in its plane, unless the mesh is so narrow that
        # lines of supports reach all of its nodes too.
        for axis in np.flatnonzero((np.abs(topology.normals) > 1 - 1e-9).all(axis=0)):
            slopes = {3, 4, 5} - {3 + axis}
            clamped = all((n, each) in held for n in nodes for each in (axis, *slopes))
            if dof == axis and self._is_narrow() and any(self._deck.requests.values()):
                taken = "held flat all over" if found or clamped else "held on its edges alone"
                self._deck.warnings.append(
                    f"every node holds u{'xyz'[axis]}, on a mesh too narrow to tell supports from "
                    f"a plane model; the surface is taken to be {taken}"
                )
            if clamped and dof in (axis, *slopes):
                return covered
        return covered if found else found

    def _is_narrow(self) -> bool:
        inner, cells = inner_nodes(self._topology, self._elements), self._topology.cells
        if cells[0][1].kind == "sheet" or self._topology.middles:
            return False
        return not any(inner.issuperset(cell.corners) for _, cell in cells)

    def _drilling_rotations(self) -> Held:
        """The held rotations about a flat wall's normal, which are left free here.

        Decks hold them because their elements give them no stiffness. Ours follow the material,
        so holding them would keep the wall from bending in its plane.
        """
        topology, deck = self._topology, self._deck
        found: Held = set()
        for axis, flat in enumerate(np.abs(topology.normals.T) > 1 - 1e-9):
            nodes = {n for held in deck.supports() for n, dof in held if dof == 3 + axis}
            nodes = (nodes & topology.on_walls) - self._turning()
            for _, cell in compress(topology.cells, ~flat) if nodes else ():
                nodes.difference_update(cell.nodes)
            found |= {(node, 3 + axis) for node in nodes}
        for loads in deck.loadings():
            found -= {(node, dof) for node, f in loads.nodal.items() for dof in np.flatnonzero(f)}
            found -= loads.imposed.keys()
        for held in deck.supports():  # one may be all that keeps the model from spinning
            own = sorted(key for key in held & found if key[0] in topology.vertices)
            if own and self._rigid_motions(held - found) > self._rigid_motions(held):
                found -= set({dof: (node, dof) for node, dof in reversed(own)}.values())
        return found

    def _turning(self) -> set[int]:
        """The nodes at which more than a wall has a use for the rotations."""
        topology = self._topology
        beams = (edge for edge, (_, line) in topology.stiffeners.items() if line.kind == "beam")
        springs = {node for node, dof in self._deck.springs if dof > 2}
        return topology.nodes_on(beams) | self._deck.connectors.turning() | springs

    def _own_drilling(self) -> Held:
        """Likewise about an axis of a node's own, on a wall that may be curved."""
        deck, topology, held = self._deck, self._topology, set.union(*self._deck.supports())
        nodes = {node for node, dof in held if dof >= OWN + 3} - self._turning()
        nodes -= {n for loads in deck.loadings() for n, f in loads.nodal.items() if f[3:].any()}
        normals = defaultdict(list)
        for (_, cell), normal in (
            zip(topology.cells, topology.normals, strict=True) if nodes else ()
        ):
            for node in nodes.intersection(cell.nodes):
                normals[node].append(normal)
        found: Held = set()
        for node, own in normals.items():
            for axis in np.flatnonzero(
                (np.abs(deck.axes[node] @ np.transpose(own)) > STRAIGHT_ON).all(axis=1)
            ).tolist():
                aligned = np.flatnonzero(np.abs(deck.axes[node][axis]) > 1 - 1e-8).tolist()
                found |= {(node, OWN + 3 + axis), *((node, 3 + each) for each in aligned)}
        return found.difference(*(loads.imposed for loads in deck.loadings()))

    def drilling_ties(self) -> ByCell | None:
        """For each cell, a share of the tie of its rotation about the normal.

        On a flat wall that lies askew, that rotation is no global component, and cannot be freed.
        A token tie beside such supports has the same effect. None if no cell needs one.
        """
        topology, held = self._topology, set.union(*self._deck.supports()) - self._drilling
        clamped = {
            node for node in topology.on_walls if all((node, dof) in held for dof in range(3))
        }
        fixed = topology.nodes_on(edge for edge in topology.beside if clamped.issuperset(edge))
        turning = {node for node, dof in held if 3 <= dof < OWN} - fixed
        normals = defaultdict(list)
        for (_, cell), normal in zip(topology.cells, topology.normals, strict=True):
            for node in turning.intersection(cell.nodes):
                normals[node].append(normal)
        spun = {
            node
            for node, own in normals.items()
            if sum(own[0][axis] ** 2 for axis in range(3) if (node, 3 + axis) in held) > _MOSTLY
            and np.abs(own @ own[0]).min() > _FLAT
        } - self._turning()
        spun -= {
            n for loads in self._deck.loadings() for n, f in loads.nodal.items() if f[3:].any()
        }
        beside = (
            n for n, (_, cell) in enumerate(topology.cells) if not spun.isdisjoint(cell.nodes)
        )
        return ByCell(dict.fromkeys(beside, _TOKEN), 1.0) if spun else None

    def need_drilling(self) -> bool:
        """Whether rz alone keeps a flat model from spinning, which a plate cannot say."""
        spun = ((held, {key for key in held if key[1] != 5}) for held in self._deck.supports())
        return any(a != b and self._rigid_motions(a) == 0 < self._rigid_motions(b) for a, b in spun)

    def leave_free(self) -> bool:
        """Whether the natural modes may have a rigid motion, as far as plain supports tell."""
        deck = self._deck
        held = deck.vibration_held if deck.vibration_held is not None else deck.always_held()
        plane = (
            {(n, dof) for n in self._nodes for dof in (2, 3, 4)}
            if deck.plane or self._topology.cells[0][1].kind == "sheet"
            else set()
        )
        return self._rigid_motions({*held, *deck.springs, *plane}) > 0

    def _rigid_motions(self, held: Held) -> int:
        """How many the supports leave free."""
        keys = [(node, dof) for node, dof in held if node in self._nodes and dof < OWN]
        if not keys:
            return 6
        whole = self._deck.points(list(self._nodes))
        arms = (self._deck.points([node for node, _ in keys]) - whole[0]) / np.ptp(
            whole, axis=0
        ).max()
        rows = np.eye(6)[[dof for _, dof in keys]]
        rows[:, 3:] += np.cross(arms, rows[:, :3])
        return 6 - int(np.linalg.matrix_rank(rows, tol=1e-6))

    def _nearest_corner(self, node: int) -> int:
        """A lone middle node has no place of its own in our cells."""
        if node in self._topology.vertices:
            return node
        corner = next(edge[0] for edge, middle in self._topology.middles.items() if middle == node)
        self._deck.warnings.append(
            f"the support of the middle node {node} is moved to the corner {corner}"
        )
        return corner
