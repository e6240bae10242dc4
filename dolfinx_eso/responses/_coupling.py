"""Which of many modes are coupled, so that the adjoint solves grow with their count alone."""

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.solvers.mode_tracking import MOST_COUPLED

_PAIRS_PER_MODE, _LEAST_PAIRS = 1.0, 135
_SHORT_STEP = 0.1  # a change of the margins, late in a search
_FADE = 0.03  # of the margins, over which a mode ceases to matter
_NEGLIGIBLE = 1e-6


def coupled_blocks(margins: Floats, above: Floats, overlaps: Floats) -> list[Labels]:
    """Share the modes out among blocks, within which every pair is coupled.

    A step that couples two modes by c, across a gap g between their margins, lowers the first by
    √(c² + g²/4) - g/2. Pairs are joined in the order of that loss, the more readily the less they
    lie `above` the margin that governs.
    """
    first, second = np.triu_indices(len(margins), 1)
    half_gaps = (margins[second] - margins[first]) / 2
    losses = np.hypot(_SHORT_STEP * overlaps[first, second], half_gaps) - half_gaps
    losses *= np.exp(-above[first].clip(0) / _FADE)
    worth = np.flatnonzero(losses > _NEGLIGIBLE)
    # Rounded, so that round-off does not choose among mirror images.
    order = worth[np.argsort(-np.round(np.log(losses[worth]), 1), kind="stable")]
    spare = max(_PAIRS_PER_MODE * len(margins), _LEAST_PAIRS)
    block_of, sizes = np.arange(len(margins)), np.ones(len(margins), dtype=int)
    for pair in order[: 30 * len(margins)]:
        kept, joined = sorted(block_of[[first[pair], second[pair]]])
        pairs, size = sizes[kept] * sizes[joined], sizes[kept] + sizes[joined]
        if kept != joined and size <= MOST_COUPLED and pairs <= spare:
            block_of[block_of == joined], sizes[kept], spare = kept, size, spare - pairs
    return [np.flatnonzero(block_of == each) for each in np.unique(block_of)]
