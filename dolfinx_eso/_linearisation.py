"""First-order models of responses: what the responses hand to a gradient method."""

from collections.abc import Sequence
from dataclasses import dataclass

from dolfinx_eso._arrays import Floats

LimitKey = tuple[str, str | None]
"""A limit's name and its load case."""


@dataclass(frozen=True)
class Block:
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


Linearisation = Sequence[Block | Floor]
