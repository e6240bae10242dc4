"""Choosing the best variables by a threshold, so that neither order nor partition matters."""

from mpi4py import MPI

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._parallel import largest, smallest, total

_TIE = 1e-4  # relative; well above the error of the sensitivity numbers
_LONGEST_CHAIN = 30


def highest(comm: MPI.Comm, scores: Floats, weights: Floats, eligible: Mask, amount: float) -> Mask:
    """The eligible variables of highest score that weigh `amount`, and all tied with them.

    The threshold moves down into a gap between scores, so round-off cannot part mirror cells.
    """
    order = np.argsort(-scores[eligible])
    ranked = scores[eligible][order]
    held = np.concatenate([[0.0], np.cumsum(weights[eligible][order])])
    low, high = smallest(comm, ranked), largest(comm, ranked)
    if amount <= 0 or low > high:
        return np.zeros_like(eligible)
    scale = max(abs(low), abs(high))
    for _ in range(5):  # each round narrows the threshold 256 times, for one small sum
        levels = np.linspace(low, high, 257)
        above = comm.allreduce(held[np.searchsorted(-ranked, -levels, side="right")])
        enough = int(np.count_nonzero(above[1:-1] >= amount * (1 - 1e-9)))
        low, high = levels[enough], levels[enough + 1]
    cut = smallest(comm, ranked[ranked >= low])
    tie = _TIE * max(abs(cut), 1e-2 * scale)
    for _ in range(_LONGEST_CHAIN):
        next_cut = smallest(comm, ranked[ranked >= cut - tie])
        if next_cut == cut:
            break
        cut = next_cut
    return eligible & (scores >= cut)


def exchange(
    comm: MPI.Comm, numbers: Floats, weights: Floats, movable: Mask, ratio: float
) -> tuple[Mask, Mask]:
    """The variables to raise, and as many to lower; together a share `ratio` of all. Collective.

    `numbers` and `movable` have a column for a step up and one for a step down.
    """
    room = [total(comm, weights[movable[:, way]]) for way in (0, 1)]
    amount = min(ratio / 2 * total(comm, weights), *room)
    up, down = (highest(comm, numbers[:, way], weights, movable[:, way], amount) for way in (0, 1))
    return up & ~down, down & ~up
