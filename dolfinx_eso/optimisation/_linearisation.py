"""First-order models of margins, which are logarithms that are 0 at a limit and positive within."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.optimisation._neighbours import Neighbours

LimitKey = tuple[str, str | None]
"""A limit's name and its load case."""

OBJECTIVE: LimitKey = ("the objective", None)
SAFETY = 2e-5  # the margin that is left to each limit, so that a fresh analysis agrees


@dataclass(frozen=True)
class MarginMatrix:
    """Margins with their derivatives by each entry of the design.

    Coupled margins are the eigenvalues of a symmetric matrix. Its derivatives have a row for each
    entry of the upper triangle, in the order of `numpy.triu_indices`. Others have a row each.
    """

    key: LimitKey
    margins: Floats
    gradients: Floats
    coupled: bool = False


@dataclass(frozen=True)
class StressRatioBound:
    """Each element's own margin under today's forces, and the power of its size that this is."""

    key: LimitKey
    margins: Floats
    powers: Floats
    steady: bool  # whether the forces stay near today's when the element is resized


@dataclass(frozen=True)
class PairLimit:
    """Of two neighbouring variables, each may be `ratio` times the other plus `jump` at most."""

    key: LimitKey
    neighbours: Neighbours
    ratio: float
    jump: float


Linearisation = Sequence[MarginMatrix | StressRatioBound | PairLimit]


@dataclass(frozen=True)
class ConstraintValues:
    """All margins of one response that this rank holds, for methods that choose among them.

    Attributes:
        of_objective: Whether they are the objective's.
        margins: One for each place, which keeps its index from design to design.
        gradient: From weights on them to the gradient of their sum over all ranks. Collective.
        families: From a label for each entry of the design to one for each place.
    """

    of_objective: bool
    margins: Floats
    gradient: Callable[[Floats], Floats]
    families: Callable[[Labels], Labels]

    @classmethod
    def few(
        cls, of_objective: bool, comm: Any, margins: Floats, gradient: Callable[[int], Floats]
    ) -> "ConstraintValues":
        """Margins that every rank knows. Rank 0 holds them, and each is a family of its own."""

        def weighted(weights: Floats) -> Any:
            return sum(w * gradient(i) for i, w in enumerate(comm.bcast(weights, root=0)) if w)

        held = margins[: len(margins) * (comm.rank == 0)]
        return cls(of_objective, held, weighted, lambda _: np.arange(len(held)))
