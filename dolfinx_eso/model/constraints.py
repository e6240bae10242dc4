"""The kinds of constraint between unknowns, and the equations of each.

Components count from 0 for ux to 5 for rz. A point at the arm a from a node that moves by u and
turns by θ moves by u + cross(θ, a).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, point_text
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.mesh.patches import Entity, Patch
from dolfinx_eso.model.local_axes import LocalAxes, directions
from dolfinx_eso.model.nodal_rows import Equations, NodalRows, When, corners, rigid_motion

_NEAR = 1e-3  # of the distance between two nodes: so far a periodic image may miss its node


def _pairwise(name: str, first: Labels, second: Any, own: Floats, other: Floats) -> Equations:
    """own·u(first) = other·u(second), for weights by pair and component."""
    nodes = np.column_stack(np.broadcast_arrays(first, second)).repeat(own.shape[1], axis=0)
    return Equations(name, nodes, np.stack([own, -other], axis=2).reshape(-1, 2, 6))


@dataclass(frozen=True, eq=False)
class SkewSupport:
    """Components in local axes that are held, or given values: numbers or functions of x."""

    name: str
    patch: Patch
    axes: LocalAxes
    values: Mapping[int, Any]
    when: When | None = None

    def vertices(self) -> list[int]:
        """All that it touches."""
        return corners(self.patch)

    def write(self, rows: NodalRows) -> None:
        """An equation for each node and component."""
        points = rows.excerpt.points[nodes := rows.nodes(self.patch)]
        for component, given in self.values.items():
            values = np.asarray(given(points.T) if callable(given) else given, dtype=float)
            if not np.isfinite(values).all():
                raise InputError("its value is not a finite number everywhere")
            weights = directions(self.axes, points, [component])
            rows.equations.append(Equations(self.name, nodes[:, None], weights, self.when, values))


@dataclass(frozen=True, eq=False)
class Relation:
    """A linear equation between vertices, or between the matching nodes of edges or cells.

    Attributes:
        entities: That of each term. One whose vertices are all the same stands for that vertex.
        coefficients: By term, vertex and component. They vary linearly between the vertices.
        values: The right side at each vertex, if `when` is given and one term has unit weights.
    """

    name: str
    entities: Sequence[Entity]
    coefficients: Floats
    when: When | None = None
    values: Any = 0.0

    def vertices(self) -> list[int]:
        """All that it touches."""
        return corners(self.entities)

    def write(self, rows: NodalRows) -> None:
        """An equation for each node of the entities."""
        found = [rows.excerpt.on(tuple(dict.fromkeys(each))) for each in self.entities]
        weights = max((each for _, each in found), key=len)
        nodes = np.column_stack(np.broadcast_arrays(*(each for each, _ in found)))
        alive = rows.alive[nodes].all(axis=1)
        coefficients = np.einsum("nv,tvc->ntc", weights[alive], self.coefficients)
        values = weights[alive] @ np.broadcast_to(self.values, weights.shape[1])
        # Between two unit directions, their mean is shorter, and the value is for a unit one.
        values *= np.linalg.norm(coefficients[:, 0], axis=1) if values.any() else 1.0
        rows.equations.append(Equations(self.name, nodes[alive], coefficients, self.when, values))


def linear_between(
    name: str, entity: Entity, weights: Floats, when: When | None = None
) -> Relation:
    """A sum of components that varies linearly between the vertices of an edge or a cell."""
    shares = np.vstack([np.ones(len(entity)), -np.eye(len(entity))])[..., None]
    corners = [(vertex,) * len(entity) for vertex in entity]
    return Relation(name, [entity, *corners], shares * weights, when)


def straight(edge: Entity) -> list[Relation]:
    """The equations that keep an edge's nodes evenly on the line between its ends."""
    return [linear_between("a straight bar", edge, unit) for unit in np.eye(6)[:3]]


@dataclass(frozen=True, eq=False)
class Midpoint:
    """A vertex that moves as the middle of an edge does."""

    name: str
    follower: int
    edge: Entity

    def vertices(self) -> list[int]:
        """All that it touches."""
        return [self.follower, *self.edge]

    def write(self, rows: NodalRows) -> None:
        """Six equations, by the polynomial through the nearest nodes."""
        nodes, weights = rows.excerpt.on(self.edge)
        nearest = np.argsort(np.abs(weights[:, 0] - 0.5), kind="stable")[:4]
        powers = np.vander(weights[nearest, 0] - 0.5, increasing=True)
        shares = np.append(1.0, -np.linalg.inv(powers)[0].round(14))
        listed = np.tile([rows.node(self.follower), *nodes[nearest]], (6, 1))
        rows.equations.append(Equations(self.name, listed, shares[:, None] * np.eye(6)[:, None]))


@dataclass(frozen=True, eq=False)
class Tie:
    """Nodes that have the same value of some components."""

    name: str
    patch: Patch
    axes: LocalAxes
    components: Sequence[int]

    def vertices(self) -> list[int]:
        """All that it touches."""
        return corners(self.patch)

    def write(self, rows: NodalRows) -> None:
        """Each follows the first."""
        nodes = rows.nodes(self.patch)
        weights = directions(self.axes, rows.excerpt.points[nodes], self.components)
        first = 0 * weights[1:] + weights[:1]
        rows.equations.append(_pairwise(self.name, nodes[1:], nodes[:1], weights[1:], first))


@dataclass(frozen=True, eq=False)
class RigidLink:
    """Nodes that follow a leading one in some components, as if on rigid arms."""

    name: str
    leader: int
    patch: Patch
    axes: LocalAxes
    components: Sequence[int]

    def vertices(self) -> list[int]:
        """All that it touches."""
        return [self.leader, *corners(self.patch)]

    def write(self, rows: NodalRows) -> None:
        """An equation for each node and component."""
        leader, nodes, points = rows.node(self.leader), rows.nodes(self.patch), rows.excerpt.points
        nodes = nodes[nodes != leader]
        arms = points[nodes] - points[leader]
        arms[np.abs(arms) < 1e-13 * np.abs(points).max()] = 0.0
        weights = directions(self.axes, points[nodes], self.components)
        equations = _pairwise(self.name, nodes, leader, weights, weights @ rigid_motion(arms))
        equations.turning = leader
        equations.arms = np.einsum("nki,nj->nkij", weights[..., :3], arms).reshape(-1, 3, 3)
        rows.equations.append(equations)


@dataclass(frozen=True, eq=False)
class Coupling:
    """A node that moves as the rigid body that fits some others best, by weighted least squares.

    A load on it is then spread over them, and adds no stiffness between them.

    Attributes:
        weights: For each set of components that take part, a density on each entity.
        components: Those of the following node that are coupled, in `axes`.
    """

    name: str
    follower: int
    weights: Mapping[tuple[int, ...], Mapping[Entity, Sequence[float]]]
    axes: LocalAxes
    components: Sequence[int]

    def vertices(self) -> list[int]:
        """All that it touches."""
        return [
            self.follower,
            *(v for densities in self.weights.values() for v in corners(densities)),
        ]

    def shares(self, rows: NodalRows) -> dict[tuple[int, ...], Floats]:
        """For each set of components, the weight of each node."""
        found = {components: np.zeros(len(rows.alive)) for components in self.weights}
        for components, densities in self.weights.items():
            for entity, density in densities.items():
                nodes, shares = rows.excerpt.shares(entity, density)
                found[components][nodes] += shares * rows.alive[nodes].all()
        return found

    def write(self, rows: NodalRows) -> None:
        """An equation for each coupled component."""
        excerpt, follower = rows.excerpt, rows.node(self.follower)
        table = np.zeros((len(rows.alive), 6))
        for components, shares in self.shares(rows).items():
            table[:, list(components)] += shares[:, None]
        nodes = np.flatnonzero(table.any(axis=1))
        if not table.sum() > 0 or follower in nodes:
            raise InputError("needs a node that lies outside a region with some length or area")
        weights, place = table[nodes], excerpt.points[follower]
        centre = np.average(excerpt.points[nodes], axis=0, weights=weights.sum(axis=1))
        size = np.linalg.norm(excerpt.points[nodes] - place, axis=1).mean() or 1.0
        units = np.repeat([1.0, size], 3)
        fit = _fitted(rigid_motion((excerpt.points[nodes] - centre) / size), weights)
        arm = np.where(np.abs(place - centre) > 1e-9 * size, place - centre, 0.0)
        own = directions(self.axes, place[None], self.components)[0]
        others = own @ rigid_motion(arm[None])[0] @ (fit / units[:, None] * units)
        coefficients = np.concatenate([own[:, None], -others.swapaxes(0, 1)], axis=1)
        equations = Equations(self.name, np.tile([follower, *nodes], (len(own), 1)), coefficients)
        if {3, 4, 5} <= set(self.components):  # so that the node's rotation is the body's
            equations.turning, equations.arms = follower, own[:, :3, None] * arm
        rows.equations.append(equations)


def _fitted(motions: Floats, weights: Floats) -> Floats:
    """For each node, what its motion adds to that of the body.

    What the weighted components leave open, as the spin of nodes on one line, all six decide.
    """

    def normal(weights: Floats) -> tuple[Floats, Floats]:
        weighted = motions.swapaxes(1, 2) * weights[:, None] / weights.sum()
        return (weighted @ motions).sum(axis=0), weighted

    (gram, first), (whole, second) = normal(weights), normal(0 * weights + weights.sum(1)[:, None])
    values, vectors = np.linalg.eigh(gram)
    known, unknown = vectors[:, values > 1e-8], vectors[:, values <= 1e-8]
    fit = known / values[values > 1e-8] @ known.T @ first
    fit += unknown @ np.linalg.inv(unknown.T @ whole @ unknown) @ unknown.T @ (second - whole @ fit)
    return np.where(np.abs(fit) > 1e-11 * np.abs(fit).max(), fit, 0.0)


@dataclass(frozen=True, eq=False)
class Periodic:
    """A side that moves as another does, which a turn and a shift lay onto it.

    Attributes:
        turn: The matrix of that turn.
        shift: What is added after it.
        repeats: After how many such parts the modes repeat.
        stretch: Whether the two sides may move apart along the shift, all nodes alike.
    """

    name: str
    source: Patch
    target: Patch
    turn: Floats
    shift: Floats
    repeats: int
    stretch: bool = False

    def vertices(self) -> list[int]:
        """All that it touches."""
        return corners(self.source + self.target)

    def write(self, rows: NodalRows) -> None:
        """Six equations for each pair of nodes."""
        source, target = self._matched(rows)
        axes = np.eye(3) if not self.stretch else np.linalg.svd(self.shift[None])[2]
        own = directions(axes, rows.excerpt.points[target], range(6))
        turned = own @ np.kron(np.eye(2), np.where(np.abs(self.turn) > 1e-14, self.turn, 0.0))
        found = _pairwise(self.name, target, source, own, turned)
        found.repeats = self.repeats
        if self.stretch:  # along the shift, each pair opens as the first does
            first = np.where(np.arange(len(found.nodes)) % 6 == 0, -1.0, 0.0)[:, None, None]
            first[0] = 0.0
            found.nodes = np.hstack([found.nodes, 0 * found.nodes + found.nodes[0]])
            found.coefficients = np.hstack([found.coefficients, first * found.coefficients[0]])
        found.sources = found.coefficients * (np.arange(found.nodes.shape[1]) % 2)[:, None]
        rows.equations += _opened(found) if self.stretch else [found]

    def _matched(self, rows: NodalRows) -> tuple[Labels, Labels]:
        from scipy.spatial import KDTree  # slow to import

        points, source, target = (
            rows.excerpt.points,
            *map(rows.excerpt.within, (self.source, self.target)),
        )
        near = _NEAR * KDTree(points).query(points[target], k=[2, 3])[0].max(axis=1).min()
        images = points[source] @ self.turn.T + self.shift
        gaps, which = KDTree(images).query(points[target])
        lone = [*points[target[gaps > near]], *points[np.delete(source, which)]]
        if lone:
            raise InputError(
                f"the node at {point_text(lone[0])} has no partner on the other side; both need "
                "the same mesh, and the shift or the angle must lead from the first to the second"
            )
        alive = rows.alive[target] & rows.alive[source[which]]
        return source[which][alive], target[alive]


def _opened(equations: Equations) -> list[Equations]:
    """With the first on its own, to hold only where neighbouring parts move unlike."""
    first, rest = (
        replace(
            equations,
            **{n: getattr(equations, n)[own] for n in ("nodes", "coefficients", "sources")},
        )
        for own in (slice(1), slice(1, None))
    )
    return [replace(first, when=When(during="never")), rest]
