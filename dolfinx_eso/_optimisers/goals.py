"""Design problems, put in the terms that ESO needs."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._optimisers.design import DesignSpace
from dolfinx_eso._optimisers.eso import Trial


class Response(Protocol):
    """A value of the structure. Its arrays have a row per owned cell."""

    def evaluate(self, sizes: Floats, width: float) -> float:
        """Analyse a design, counting modes within a relative `width` as one."""

    def changes(self, trials: Floats) -> Floats:
        """The change of the value if one cell alone took one of its two trial sizes."""


class HighestAtConstantVolume:
    """Raise a response while the design region keeps its volume. Every method is collective."""

    def __init__(
        self,
        response: Response,
        space: DesignSpace,
        start: Floats,
        designed: Mask,
        smooth: Callable[[Floats], Floats] | None,
    ) -> None:
        """`start` has all owned cells' sizes, of which those flagged `designed` may change."""
        self._response, self._space, self._smooth = response, space, smooth
        self._start, self._designed = start, designed
        self._volume = space.volume(start[designed])
        self.analyses = 0

    def cell_sizes(self, sizes: Floats) -> Floats:
        """The sizes of all owned cells, from those of the design region."""
        cells = self._start.copy()
        cells[self._designed] = sizes
        return cells

    def settle(self, sizes: Floats, cluster: float) -> Trial:
        """Restore the volume and analyse."""
        sizes = self._space.scaled_to(sizes, self._volume)
        self.analyses += 1
        return Trial(sizes, self._response.evaluate(self.cell_sizes(sizes), cluster))

    def numbers(self, sizes: Floats, trials: Floats) -> Floats:
        """The sensitivity numbers."""
        moves = trials - sizes[:, None]
        # A cell at a bound does not compete, but smoothing needs a number from it: the slope.
        blocked = moves == 0
        moves = np.where(blocked, 1e-4 * sizes[:, None] * [1, -1], moves)
        cells = np.column_stack([self.cell_sizes(sizes + move) for move in moves.T])
        changes = self._response.changes(cells)[self._designed]
        numbers = changes / (np.abs(moves) * self._space.weights[:, None])
        return numbers if self._smooth is None else self._smooth(numbers)
