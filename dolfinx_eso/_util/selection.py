"""Choosing the best variables by a threshold, so that neither order nor partition matters."""

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.parallel import largest, smallest, total

_TIE = 1e-4  # relative; well above the error of the sensitivity numbers
_LONGEST_CHAIN = 30


def highest(
    comm: MPI.Comm,
    scores: Floats,
    weights: Floats,
    eligible: Mask,
    amount: float,
    at_most: bool = False,
    tie: float = _TIE,
) -> Mask:
    """The eligible variables of highest score that weigh `amount`, and all tied with them.

    The threshold moves into a gap between scores, so round-off cannot part mirror cells. With
    `at_most`, the ties that would pass the amount are left out. Collective.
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
    tie *= max(abs(cut), 1e-2 * scale)
    bottom = _end_of_ties(comm, ranked, cut, tie)
    chosen = eligible & (scores >= bottom)
    if at_most and total(comm, weights[chosen]) > amount * (1 + 1e-9):
        return eligible & (scores > -_end_of_ties(comm, -ranked, -cut, tie))
    return chosen


def _end_of_ties(comm: MPI.Comm, scores: Floats, cut: float, tie: float) -> float:
    """The lowest score that a chain of ties links to `cut`."""
    for _ in range(_LONGEST_CHAIN):
        lower = smallest(comm, scores[scores >= cut - tie])
        if lower == cut:
            break
        cut = lower
    return cut
