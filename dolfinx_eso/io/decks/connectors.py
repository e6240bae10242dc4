"""What joins a deck's nodes beside its elements. Components count from 0 for ux to 5 for rz."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats

EVERY = tuple(range(6))

Terms = list[tuple[int, Floats]]
"""Nodes, each with weights on its six global components."""


def along(axes: Floats | None, component: int) -> Floats:
    """The weights of a component in some axes, which are rows; None stands for the global ones."""
    row = (np.eye(3) if axes is None else axes)[component % 3]
    return np.roll(
        np.append(np.where(np.abs(row) > 1e-12, row, 0.0), [0.0] * 3), component // 3 * 3
    )


@dataclass
class Weighted:
    """A weighted sum of components, with the stiffness or the mass that acts on it, if any."""

    place: str
    terms: Terms
    value: float = 0.0

    def components(self) -> list[tuple[int, int, float]]:
        """The node, the component and the weight of each that counts."""
        return [
            (node, dof, float(weights[dof]))
            for node, weights in self.terms
            for dof in np.flatnonzero(weights).tolist()
        ]


@dataclass
class EdgeEquation:
    """One that holds all along some edges. An edge whose ends are the same is that node.

    Attributes:
        weights: By term, end and component.
    """

    place: str
    edges: list[tuple[int, int]]
    weights: Floats


@dataclass
class Link:
    """Nodes that follow a leading one rigidly, in some components of some axes."""

    place: str
    leader: int
    nodes: list[int]
    components: Sequence[int] = EVERY
    axes: Floats | None = None


@dataclass
class Coupling:
    """A node that follows the weighted mean motion of others.

    Attributes:
        weights: For each set of components that take part, the weight of each node.
        faces: Further weights, each an even one on the corners of an edge or of an element.
    """

    place: str
    node: int
    components: Sequence[int] = EVERY
    axes: Floats | None = None
    weights: dict[tuple[int, ...], dict[int, float]] = field(default_factory=dict)
    faces: list[list[int]] = field(default_factory=list)

    @property
    def nodes(self) -> list[int]:
        """Those that it follows."""
        return [node for own in (*self.weights.values(), *self.faces) for node in own]


@dataclass
class Inertia:
    """The tensor of a node's rotary inertia, in global axes."""

    place: str
    node: int
    tensor: Floats


@dataclass
class Connectors:
    """All of a deck's.

    Attributes:
        equations: Sums that stay zero. The first term is the dependent one.
        springs: Those that are more than a global component's tie to the ground.
        masses: Those that act on one sum of components alone.
        middles: Nodes that follow the middle of a wall's edge, each with that edge.
    """

    equations: list[Weighted] = field(default_factory=list)
    springs: list[Weighted] = field(default_factory=list)
    masses: list[Weighted] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)
    inertias: list[Inertia] = field(default_factory=list)
    on_edges: list[EdgeEquation] = field(default_factory=list)
    middles: list[tuple[int, tuple[int, int]]] = field(default_factory=list)

    def __bool__(self) -> bool:
        """Whether there is any."""
        return any(vars(self).values())

    def places(self) -> Iterator[tuple[str, int]]:
        """Each node that one of them has, after that one's place."""
        for each in (*self.equations, *self.springs, *self.masses):
            yield from ((each.place, node) for node, _ in each.terms)
        for link in self.links:
            yield from ((link.place, node) for node in (link.leader, *link.nodes))
        for coupling in self.couplings:
            yield from ((coupling.place, node) for node in (coupling.node, *coupling.nodes))
        yield from ((each.place, each.node) for each in self.inertias)
        yield from ((each.place, n) for each in self.on_edges for edge in each.edges for n in edge)
        yield from (("", node) for node, _ in self.middles)

    def linked(self) -> set[int]:
        """The nodes of the links and couplings."""
        own = Connectors(links=self.links, couplings=self.couplings)
        return {node for _, node in own.places()}

    def turning(self) -> set[int]:
        """The nodes whose rotations count for them."""
        sums: list[Any] = [*self.equations, *self.springs, *self.masses]
        nodes = {node for each in sums for node, weights in each.terms if weights[3:].any()}
        nodes.update(
            n for e in self.on_edges if e.weights[..., 3:].any() for pair in e.edges for n in pair
        )
        nodes.update(each.leader for each in self.links)
        nodes.update(
            n for each in self.links if max(each.components, default=0) > 2 for n in each.nodes
        )
        return nodes.union((e.node for e in self.couplings), (e.node for e in self.inertias))
