"""From a model's constraints, springs and masses to the matrices that the solvers take."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask, point_text
from dolfinx_eso._util.errors import InputError, MechanismError
from dolfinx_eso._util.functions import span
from dolfinx_eso._util.replica import Replica
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS, places
from dolfinx_eso.mesh.patches import Ancestry, Excerpt
from dolfinx_eso.model._nodes import Nodes
from dolfinx_eso.model.connections import Arms, Connections, Sectors
from dolfinx_eso.model.nodal_rows import Connector, Equations, When, by_row, sparse_rows, written

_NAMES = TRANSLATIONS + ROTATIONS
_SLACK_FIRST = 4.0  # a dof without stiffness is the better one to make dependent
_MOST_COUPLED = 20_000  # dofs that one stiff node may follow; each pair of them fills the matrix


def _excerpt(nodes: Nodes, ancestry: Ancestry, connectors: Sequence[Connector]) -> Excerpt:
    cells = ancestry.touching({vertex for each in connectors for vertex in each.vertices()})
    own = nodes.of_cell[cells]
    numbers = nodes.index_map.local_to_global(own.ravel()).reshape(own.shape)
    mine = (ancestry.vertices[cells], ancestry.weights[cells], numbers, nodes.all_points[own])
    vertices, weights, numbers, points = map(np.concatenate, map(nodes.mesh.comm.allgather, mine))
    places = nodes.space.element.interpolation_points
    return Excerpt(Ancestry(vertices, weights), numbers, points, nodes.mesh.basix_cell(), places)


class Linking:
    """The connections of a model as it stands. Every method is collective.

    Attributes:
        nodes: The owned nodes that anything connects.
        connections: The matrices.
    """

    def __init__(
        self,
        nodes: Nodes,
        ancestry: Ancestry,
        connectors: Sequence[Connector],
        held: dict[str, Mask],
        alive: Mask,
        slack: Floats,
    ) -> None:
        """Arrays go by owned node. `slack` projects onto the motions that no element resists."""
        from scipy import sparse  # slow to import

        comm, excerpt = nodes.mesh.comm, _excerpt(nodes, ancestry, connectors)
        around = Replica(comm, nodes.count, excerpt.numbers)
        self._rows = rows = written(connectors, excerpt, around.take(alive) > 0)
        groups = [*rows.equations, *rows.springs, *rows.masses]
        self._used = used = np.unique(
            np.concatenate([[], *(g.nodes.ravel() for g in groups)])
        ).astype(int)
        self._own = own = np.array(places(tuple(held)))
        self._columns = (6 * used[:, None] + own).ravel()
        replica = Replica(comm, nodes.count, excerpt.numbers[used])
        self.nodes = replica.spread(np.ones(len(used))) > 0
        numbers = (len(held) * replica.numbers[:, None] + np.arange(len(own))).ravel()
        loose = replica.take(slack.reshape(nodes.count, 36).T).T.reshape(-1, 6, 6)[:, own][
            :, :, own
        ]
        self._slack = np.diagonal(loose, axis1=1, axis2=2).ravel()
        stretches, moves = self._matrix(rows.springs), self._matrix(rows.masses)
        springs, masses = (
            matrix.T @ sparse.diags_array(by_row(some, lambda each: each.values)) @ matrix
            for matrix, some in ((stretches, rows.springs), (moves, rows.masses))
        )
        equations, arms = self._matrix(rows.equations), self._arms(rows.equations)
        acted_on = (springs.diagonal() != 0) | (masses.diagonal() != 0)
        acted_on[arms.rotations[arms.rotations >= 0]] = True
        lengths = np.where(own < 3, 1.0, 1 / span(nodes.mesh))
        self.connections = Connections(
            Replica(comm, nodes.count * len(held), numbers),
            equations,
            self._names(rows.equations),
            permanent=by_row(rows.equations, lambda each: each.when is None) > 0,
            in_vibration=by_row(rows.equations, lambda each: _during(each) == "vibration") > 0,
            favourites=self._favourites(rows.equations),
            weights=np.tile(lengths, len(used)) * np.where(self._slack > 0.5, _SLACK_FIRST, 1.0),
            arms=arms,
            springs=springs.tocsr(),
            masses=masses.tocsr(),
            idle=(self._slack > 1 - 1e-9) & ~acted_on,
            sectors=tuple(self._sectors(rows.equations)),
        )
        self._constrained = np.column_stack(list(held.values())).ravel()
        resisting = sparse.bsr_array(
            (np.eye(len(own)) - loose, np.arange(len(used)), np.arange(len(used) + 1)),
            (len(numbers),) * 2,
        ).tocsr()
        self._hold_unresisted(sparse.vstack([resisting, stretches]))

    def _matrix(self, groups: list[Equations], terms: str = "coefficients") -> Any:
        return sparse_rows(groups, len(self._rows.alive), terms)[:, self._columns]

    def _dofs(self, nodes: Any, components: Any) -> Labels:
        """Their places among the connected dofs, or -1 for components that the model lacks."""
        place = np.full(6, -1)
        place[self._own] = range(len(self._own))
        first = len(self._own) * np.searchsorted(self._used, nodes)
        return np.where(place[components] < 0, -1, first + place[components])

    def _names(self, groups: list[Equations]) -> list[tuple[str, Floats]]:
        points = self._rows.excerpt.points
        return [(each.name, points[node]) for each in groups for node in each.nodes[:, 0]]

    def _favourites(self, groups: list[Equations]) -> Labels:
        nodes = by_row(groups, lambda each: each.nodes[:, 0])
        largest = by_row(groups, lambda each: np.abs(each.coefficients[:, 0]).argmax(axis=1))
        return self._dofs(nodes, largest.astype(int))

    def _arms(self, groups: list[Equations]) -> Arms:
        tensors = [np.zeros((len(g.nodes), 3, 3)) if g.arms is None else g.arms for g in groups]
        every = np.concatenate([np.zeros((0, 3, 3)), *tensors])
        numbers = np.flatnonzero(every.any(axis=(1, 2)))
        turning = by_row(groups, lambda each: each.turning or 0)[numbers]
        return Arms(numbers, self._dofs(turning[:, None], np.arange(3, 6)), every[numbers])

    def _sectors(self, groups: list[Equations]) -> Iterator[Sectors]:
        for name, count in {each.name: each.repeats for each in groups if each.repeats}.items():
            own = [each if each.name == name else replace(each, sources=None) for each in groups]
            numbers = np.flatnonzero(by_row(groups, lambda each, name=name: each.name == name))
            yield Sectors(count, numbers, self._matrix(own, "sources"))

    def _hold_unresisted(self, resisting: Any) -> None:
        """Add an equation for each motion of a node that reaches no element and no spring."""
        from scipy import sparse  # slow to import

        connections, width = self.connections, len(self._own)
        elimination = connections.eliminated(self._constrained, connections.permanent)
        followed = np.diff(elimination.expansion.indptr) * ~connections.idle
        for dof in np.flatnonzero(followed > _MOST_COUPLED):
            raise InputError(
                f"the node at {self._place(dof)} follows {followed[dof]} unknowns, and passes on "
                "stiffness or mass between them all; couple it to a line, or to a smaller region"
            )
        free = ~elimination.dependent & (connections.dofs.take(self._constrained) == 0)
        candidates = np.flatnonzero(free & (self._slack > 1e-9))
        effects = (resisting @ elimination.expansion).tocsc()[:, candidates]
        gram = (effects.T @ effects).tocoo()
        first, second = candidates[gram.row], candidates[gram.col]
        same = first // width == second // width
        blocks = np.eye(width) * ~np.isin(np.arange(len(free)), candidates).reshape(-1, 1, width)
        blocks[first[same] // width, first[same] % width, second[same] % width] = gram.data[same]
        scales = np.sqrt(np.diagonal(blocks, axis1=1, axis2=2))
        scales = np.where(scales > 0, scales, 1.0)
        values, vectors = np.linalg.eigh(blocks / scales[:, :, None] / scales[:, None])
        node, which = np.nonzero(values < 1e-10)
        motions = vectors[node, :, which] / scales[node]
        motions[np.abs(motions) < 1e-9 * np.abs(motions).max(axis=1, keepdims=True)] = 0.0
        rows, columns = np.nonzero(motions)
        entries = motions[rows, columns], (rows, width * node[rows] + columns)
        added = sparse.csr_array(entries, (len(node), len(free)))
        self._unresisted = added @ elimination.expansion.T
        if not len(node):
            return
        never, points = np.zeros(len(node), dtype=bool), self._rows.excerpt.points[self._used[node]]
        self.connections = replace(
            connections,
            equations=sparse.vstack([connections.equations, added], "csr"),
            names=[*connections.names, *(("a motion that nothing resists", p) for p in points)],
            permanent=np.append(connections.permanent, ~never),
            in_vibration=np.append(connections.in_vibration, never),
            favourites=np.append(connections.favourites, width * node + np.abs(motions).argmax(1)),
        )

    def _place(self, dof: Any) -> str:
        return point_text(self._rows.excerpt.points[self._used[dof // len(self._own)]])

    def check_resisted(self, forces: Floats) -> None:
        """Refuse nodal forces that do work on a motion that nothing resists."""
        taken = self.connections.dofs.take(forces)
        works, sizes = np.abs(self._unresisted @ taken), abs(self._unresisted) @ np.abs(taken)
        counts = sizes > 1e-9 * np.abs(taken * self.connections.weights).max(initial=0.0)
        for row in np.flatnonzero(counts & (works > 1e-6 * sizes)):
            dof = (abs(self._unresisted[[row]]).toarray()[0] * np.abs(taken)).argmax()
            name = _NAMES[self._own[dof % len(self._own)]]
            raise MechanismError(
                f"the model is a mechanism: a load acts in {name} at {self._place(dof)}, and "
                "nothing that is connected there resists it"
            )

    def switched(self) -> Iterator[tuple[When, Floats]]:
        """For each condition, the values of the equations that it switches on; NaN for others."""
        groups, count = self._rows.equations, len(self.connections.permanent)
        values = by_row(groups, lambda each: each.values)
        for when in dict.fromkeys(each.when for each in groups if each.when is not None):
            own = np.flatnonzero(by_row(groups, lambda each, when=when: each.when == when))
            found = np.full(count, np.nan)
            found[own] = values[own]
            if when.during not in ("vibration", "never"):
                yield when, found

    def weights(self, acceleration: Floats) -> tuple[Floats, Any]:
        """The nodal forces on the point masses, and the geometric stiffness of their offsets."""
        connections, groups = self.connections, self._rows.masses
        pulls = self._matrix(groups) @ connections.dofs.take(acceleration)
        arms, masses = self._arms(groups), by_row(groups, lambda each: each.values)
        blocks = (masses * pulls)[arms.equations, None, None] * arms.hessians
        turning = arms.matrix(blocks, len(connections.weights)) if blocks.any() else None
        return connections.dofs.product(connections.masses, acceleration), turning


def _during(equations: Equations) -> str:
    return "always" if equations.when is None else equations.when.during
