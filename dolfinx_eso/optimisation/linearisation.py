"""First-order models of responses: what the responses hand to a gradient method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels

LimitKey = tuple[str, str | None]
"""A limit's name and its load case."""


@dataclass(frozen=True)
class MarginMatrix:
    """Reserves, as logarithms that are 0 at the limit, with their slopes by each owned cell's size.

    Coupled reserves are the eigenvalues of a symmetric matrix. Its slopes have a row for each
    entry of the upper triangle, in the order of `numpy.triu_indices`. Others have a row each.
    """

    limit: LimitKey
    reserves: Floats
    slopes: Floats
    coupled: bool = False


@dataclass(frozen=True)
class Floor:
    """Each owned cell's own reserve under today's forces, and the power of its size that it is."""

    limit: LimitKey
    reserves: Floats
    powers: Floats
    steady: bool  # whether the forces stay near today's when the cell is resized


Linearisation = Sequence[MarginMatrix | Floor]


@dataclass(frozen=True)
class Places:
    """All reserves of one response that this rank holds, for methods that choose among them.

    Attributes:
        reserves: Logarithms that are 0 at the limit. A place keeps its index from design to design.
        slopes: From weights on them to the slopes of their sum over all ranks. Collective.
        families: From a label for each site to one for each place.
    """

    reserves: Floats
    slopes: Callable[[Floats], Floats]
    families: Callable[[Labels], Labels]

    @classmethod
    def few(cls, comm: Any, reserves: Floats, slopes: Callable[[int], Floats]) -> "Places":
        """Reserves that every rank knows. Rank 0 holds them, and each is a family of its own."""

        def weighted(weights: Floats) -> Any:
            return sum(w * slopes(i) for i, w in enumerate(comm.bcast(weights, root=0)) if w)

        held = reserves[: len(reserves) * (comm.rank == 0)]
        return cls(held, weighted, lambda _: np.arange(len(held)))
