"""From a model's constraints, springs and point masses to a deck's.

Whatever a card cannot say gets a node of its own, whose ux an equation ties to a sum of motions.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.connectors import Coupling, Inertia, Link, Terms, Weighted, along
from dolfinx_eso.io.decks.deck import Deck, Element
from dolfinx_eso.io.decks.dependents import Constraint, solve_constraints
from dolfinx_eso.io.decks.export_nodes import ExportNodes
from dolfinx_eso.model import constraints
from dolfinx_eso.model.nodal_elements import PointMass
from dolfinx_eso.model.nodal_rows import (
    Connector,
    Equations,
    NodalRows,
    When,
    rigid_motion,
    written,
)

_UNITS = np.eye(6)


class Switch(NamedTuple):
    """A node whose ux is held at a value in some load cases, or during some stage."""

    node: int
    when: When
    value: float


class ExportConnectors:
    """They are gathered on rank 0, and go into the deck once that has its supports.

    Attributes:
        switched: What stands for the supports in skew axes that do not always hold.
    """

    def __init__(self, deck: Deck, nodes: ExportNodes, components: Sequence[str]) -> None:
        """The model has these components, and the terms of the others are left out."""
        self._deck, self._nodes = deck, nodes
        self._has = np.isin(TRANSLATIONS + ROTATIONS, components)
        self._constraints: list[Constraint] = []
        self.switched: list[Switch] = []

    def take(self, connectors: Sequence[Connector]) -> None:
        """Add those of the model."""
        if (excerpt := self._nodes.excerpt) is None:
            return
        for each in connectors:
            rows = written([each], excerpt, excerpt.numbers > 0)
            if isinstance(each, PointMass):
                self._body(each, int(excerpt.numbers[rows.node(each.vertex)]))
                continue
            for group in rows.equations:
                self._constrain(each, group, rows)
            for terms, value in (pair for group in rows.springs for pair in self._terms(group)):
                self.add_spring(each.name, terms, value)
            for terms, value in (pair for group in rows.masses for pair in self._terms(group)):
                self._deck.connectors.masses.append(Weighted(each.name, terms, value))
            if isinstance(each, constraints.Periodic):
                self._deck.warnings.append(
                    "with periodic sides, the deck has only the modes that all parts share"
                )

    def add_spring(self, place: str, terms: Terms, stiffness: float) -> None:
        """Add one on a weighted sum of components."""
        if terms := [(node, w * self._has) for node, w in terms if w[self._has].any()]:
            plain = all(np.count_nonzero(w) == 1 and np.abs(w).max() == 1 for _, w in terms)
            if plain and len(terms) == 2 and terms[0][1].sum() == -terms[1][1].sum():
                self._deck.connectors.springs.append(Weighted(place, terms, stiffness))
                return
            own = terms if plain and len(terms) == 1 else [(self._summing(place, terms), _UNITS[0])]
            self._deck.add_spring(place, own, stiffness)

    def add_joint(self, beam: Element, stiffnesses: Floats) -> None:
        """Give each released end a node of its own, with springs about the released axes."""
        axes, place = self._deck.local_axes(beam), "a semi-rigid joint"
        for end in {end for end, _ in beam.released}:
            joint, beam.nodes[end] = beam.nodes[end], self._deck.twin(beam.nodes[end])
            for component in range(6):
                weights = along(axes if component > 2 else None, component) * self._has
                terms = [(beam.nodes[end], weights), (joint, -weights)]
                if (end, component - 3) not in beam.released:
                    self._constraints.append(Constraint(place, [terms]))
                elif stiffnesses[component - 3]:
                    self.add_spring(place, terms, float(stiffnesses[component - 3]))
        beam.released = ()

    def close(self, abaqus: bool) -> None:
        """Put them into the deck, in the terms of Abaqus's format or else of Nastran's."""
        if abaqus:  # CalculiX has springs between translations alone, and no rotary inertia
            found = self._deck.connectors
            for each in found.masses:
                raise InputError(f"an .inp deck cannot hold {each.place}, a mass in one direction")
            for each in [s for s in found.springs if any(w[3:].any() for _, w in s.terms)]:
                self._deck.springs[self._summing(each.place, each.terms), 0] += each.value
            found.springs = [s for s in found.springs if not any(w[3:].any() for _, w in s.terms)]
            for inertia in found.inertias:
                moments, axes = np.linalg.eigh(inertia.tensor)
                for at in np.flatnonzero(moments > 1e-12 * moments.max()).tolist():
                    terms = [(inertia.node, along(axes.T, 3 + at) * self._has)]
                    own = [(self._summing(inertia.place, terms), _UNITS[0])]
                    found.masses.append(Weighted(inertia.place, own, moments[at]))
            found.inertias = []
        solve_constraints(self._deck, self._constraints, abaqus)

    def _summing(self, place: str, terms: Terms) -> int:
        """A new node whose ux is a sum."""
        node = self._deck.twin(terms[0][0])
        self._constraints.append(Constraint(place, [[(node, -_UNITS[0]), *terms]]))
        return node

    def _terms(self, group: Equations) -> Iterator[tuple[Terms, float]]:
        assert self._nodes.excerpt is not None
        values = np.broadcast_to(group.values, len(group.nodes)).tolist()
        numbers = self._nodes.excerpt.numbers[group.nodes].tolist()
        for nodes, weights, value in zip(numbers, group.coefficients, values, strict=True):
            sums: dict[int, Floats] = defaultdict(lambda: np.zeros(6))
            for node, own in zip(nodes, weights * self._has, strict=True):
                for end, share in self._nodes.between.get(node, [(node, 1.0)]):
                    sums[end] += share * own
            least = 1e-11 * np.abs(weights).max()
            yield [(node, w) for node, w in sums.items() if np.abs(w).max() > least], value

    def _constrain(self, source: Connector, group: Equations, rows: NodalRows) -> None:
        pairs = list(self._terms(group))
        if (when := group.when) is not None:
            for terms, value in (pair for pair in pairs if pair[0] and when.during != "never"):
                self.switched.append(Switch(self._summing(source.name, terms), when, value))
            return
        found = Constraint(source.name, [terms for terms, _ in pairs])
        found.has_arms = group.arms is not None and bool(group.arms.any())
        listed = dict.fromkeys(rows.excerpt.numbers[group.nodes[:, 0]].tolist())
        followers = [node for node in listed if node not in self._nodes.between]
        if isinstance(source, constraints.RigidLink | constraints.Coupling) and followers:
            own = [each for each in source.components if self._has[each]]
            whole = tuple(source.components) in ((0, 1, 2), (3, 4, 5), tuple(range(6)))
            if not (whole or np.array_equal(source.axes, np.eye(3))):  # type: ignore[arg-type]
                pass
            elif isinstance(source, constraints.RigidLink):
                leader = int(rows.excerpt.numbers[rows.node(source.leader)])
                found.card = Link(source.name, leader, followers, own)
            elif (weights := self._weights(source, rows)) is not None:
                found.card = Coupling(source.name, followers[0], own, None, weights)
        self._constraints.append(found)

    def _weights(
        self, coupling: constraints.Coupling, rows: NodalRows
    ) -> dict[tuple[int, ...], dict[int, float]] | None:
        """Those of an RBE3, if one can have them. On a line it needs the spin about that."""
        numbers, found = rows.excerpt.numbers, {}
        for components, shares in coupling.shares(rows).items():
            if len(own := np.flatnonzero(np.abs(shares) > 1e-12 * np.abs(shares).max())):
                found[components] = dict(zip(numbers[own].tolist(), shares[own], strict=True))
        listed = [node for own in found.values() for node in own]
        negative = any(min(own.values()) < 0 for own in found.values())
        if negative or not self._nodes.between.keys().isdisjoint(listed):
            return None
        arms = (points := self._deck.points(listed)) - points[0]
        if np.linalg.matrix_rank(arms, rtol=1e-6) > 1 or list(found) != [(0, 1, 2)]:
            return found
        (axes,) = np.nonzero(np.ptp(arms, axis=0) > 1e-9 * np.abs(arms).max())
        return {(0, 1, 2, 3 + int(axes[0])): found[0, 1, 2]} if len(axes) == 1 else None

    def tip(self, place: str, root: int, arm: Floats) -> int:
        """A new node at the end of a rigid arm; the root itself if the arm is zero."""
        if not arm.any():
            return root
        node, weights = self._deck.twin(root, arm), rigid_motion(arm[None])[0] * self._has
        own = np.flatnonzero(self._has).tolist()
        rows = [[(node, _UNITS[each]), (root, -weights[each])] for each in own]
        self._constraints.append(Constraint(place, rows, Link(place, root, [node], own), True))
        return node

    def hold(self, place: str, terms: Terms) -> None:
        """Keep a weighted sum of components at zero."""
        self._constraints.append(Constraint(place, [[(n, w * self._has) for n, w in terms]]))

    def _body(self, body: PointMass, node: int) -> None:
        deck, node = self._deck, self.tip(body.name, node, body.offset)
        deck.masses[node] += body.mass
        if body.inertia.any():
            deck.connectors.inertias.append(Inertia(body.name, node, body.inertia))
