"""What ESO's two ways of scaling a resized design share."""

from abc import ABC, abstractmethod

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso.optimisation._sensitivity_numbers import SensitivityNumbers
from dolfinx_eso.optimisation._size_steps import SizeSpace
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import Loop

_RETREATS = 6
PENALTY = 5  # the power of a limit's utilisation that a design's promise is divided by


class Scaling(ABC):
    """Every method is collective.

    Attributes:
        sizes: Those of the last design that was settled.
        merit: What that design promises, once it has been scaled the rest of the way.
    """

    sizes: Floats
    merit: float
    _stable: Floats | None = None  # the last sizes that had an answer

    def __init__(self, loop: Loop, numbers: SensitivityNumbers) -> None:
        """Nothing is analysed yet."""
        assert isinstance(loop.space, SizeSpace)
        self._loop, self._space, self._numbers = loop, loop.space, numbers

    @abstractmethod
    def settle(self, sizes: Floats, resized: bool) -> Iterate:
        """Scale a design to its constraints and analyse it. If `resized`, it came from the last."""

    @abstractmethod
    def resume(self, sizes: Floats) -> Iterate:
        """Analyse a settled design again."""

    @abstractmethod
    def finish(self, promising: Floats) -> None:
        """Make good what a design has promised."""

    def _analyse(self, sizes: Floats) -> Iterate:
        """From a design that the constant loads buckle, it retreats by halves."""
        for retreats in range(_RETREATS + 1):
            try:
                iterate = self._loop.evaluate(sizes)
                break
            except NoAnswerError:
                if self._stable is None or retreats == _RETREATS:
                    raise
                halfway = self._space.rounded_up(np.sqrt(sizes * self._stable))
                sizes = self._stable if retreats == _RETREATS - 1 else halfway
        self.sizes = self._stable = sizes
        return iterate
