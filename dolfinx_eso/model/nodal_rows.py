"""What constraints, springs and masses write: rows over the six components of some nodes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso.mesh.patches import Excerpt, Patch


@dataclass(frozen=True)
class When:
    """Where a support or an imposed value counts, if not everywhere.

    Attributes:
        cases: The load cases; all if there are none.
        constant: Whether its value is present in full, not scaled by the factor.
        during: "always", "prestress", "modes", or "vibration" for the natural modes alone.
    """

    cases: tuple[str, ...] = ()
    constant: bool = False
    during: str = "always"


@dataclass
class Equations:
    """Some equations with equally many terms. The first term is the one that each is to give.

    Attributes:
        name: What the user gave, in words.
        nodes: By equation and term.
        coefficients: By equation, term and component.
        when: None if they always hold, with a right side of zero.
        values: Their right sides.
        turning: The node whose rotation turns their rigid arms, if they have any.
        arms: For each, the sum of weight times arm, as in connections.py.
        repeats: For periodic ones, after how many parts the modes repeat.
        sources: Then their terms on the first side.
    """

    name: str
    nodes: Labels
    coefficients: Floats
    when: When | None = None
    values: Any = 0.0
    turning: int | None = None
    arms: Any = None
    repeats: int = 0
    sources: Any = None


@dataclass
class NodalRows:
    """They are gathered here, on every rank alike.

    Attributes:
        excerpt: The nodes.
        alive: Those that belong to the structure, and not to removed cells alone.
        equations: The equations.
        springs: Each is ½·k·(its row times the motion)², with k as its value.
        masses: Likewise for the kinetic energy.
    """

    excerpt: Excerpt
    alive: Mask
    equations: list[Equations] = field(default_factory=list)
    springs: list[Equations] = field(default_factory=list)
    masses: list[Equations] = field(default_factory=list)

    def nodes(self, patch: Patch) -> Labels:
        """Those of a patch that are alive."""
        nodes = self.excerpt.within(patch)
        return nodes[self.alive[nodes]]

    def node(self, vertex: int) -> int:
        """That at a vertex, which must be alive."""
        if not self.alive[node := self.excerpt.node(vertex)]:
            raise InputError("acts at a node where every cell is removed")
        return node


class Connector(Protocol):
    """A constraint, a spring or a mass, as the model keeps it."""

    @property
    def name(self) -> str:
        """What the user gave, in words."""

    def vertices(self) -> Iterable[int]:
        """All that it touches."""

    def write(self, rows: NodalRows) -> None:
        """Add its rows."""


def written(connectors: Iterable[Connector], excerpt: Excerpt, alive: Mask) -> NodalRows:
    """The rows of all."""
    rows = NodalRows(excerpt, alive)
    for each in connectors:
        with located(each.name):
            each.write(rows)
    return rows


def corners(patch: Iterable[tuple[int, ...]]) -> list[int]:
    """The vertices of some entities."""
    return [vertex for entity in patch for vertex in entity]


def rigid_motion(arms: Floats) -> Floats:
    """For each arm, the 6 by 6 matrix from the motion of its root to that of its tip."""
    matrices = np.tile(np.eye(6), (len(arms), 1, 1))
    matrices[:, :3, 3:] = np.cross(arms[:, None], np.eye(3))
    return matrices


def sparse_rows(groups: list[Equations], nodes: int, terms: str = "coefficients") -> Any:
    """All their rows as one matrix, with six columns for each node."""
    from scipy.sparse import csr_array  # slow to import

    first, pieces = 0, [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
    for each in groups:
        if (coefficients := getattr(each, terms)) is not None:
            row, term, component = np.nonzero(coefficients)
            columns = 6 * each.nodes[row, term] + component
            pieces.append((coefficients[row, term, component], first + row, columns))
        first += len(each.nodes)
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    matrix, sizes = (
        csr_array((v, (rows, columns)), (first, 6 * nodes)) for v in (values, abs(values))
    )
    matrix.data[np.abs(matrix.data) < 1e-11 * sizes.data] = 0.0  # terms of one node may cancel
    matrix.eliminate_zeros()
    return matrix


def by_row(groups: list[Equations], value: Any) -> Any:
    """One value for each row, from a function of its group."""
    return np.concatenate([[], *(np.broadcast_to(value(each), len(each.nodes)) for each in groups)])
