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
PENALTY = 5  # the power of a limit's utilisation that a design's merit is divided by


class Scaling(ABC):
    """It brings a resized design back to its limits, and has the loop analyse it. Collective.

    Attributes:
        sizes: Those of the last design that was analysed.
        penalised_merit: Its merit once it is scaled the rest of the way, less a penalty for any
            limit that it then breaks. ESO measures its progress by that.
    """

    sizes: Floats
    penalised_merit: float
    _stable: Floats | None = None  # the last sizes that had an answer

    def __init__(self, loop: Loop, numbers: SensitivityNumbers) -> None:
        """Nothing is analysed yet."""
        assert isinstance(loop.space, SizeSpace)
        self._loop, self._space, self._numbers = loop, loop.space, numbers

    @abstractmethod
    def scale_and_analyse(self, sizes: Floats, resized: bool) -> Iterate:
        """Scale a design to its constraints and analyse it. If `resized`, it came from the last."""

    @abstractmethod
    def analyse(self, sizes: Floats) -> Iterate:
        """Analyse a design that is scaled already."""

    @abstractmethod
    def finish(self, promising: Floats) -> None:
        """Scale the most promising design the rest of the way, and analyse it."""

    def _analyse_or_retreat(self, sizes: Floats) -> Iterate:
        """From a design that the constant loads buckle, it retreats by halves."""
        for retreats in range(_RETREATS + 1):
            try:
                iterate = self._loop.evaluate(sizes := self._loop._evaluator.levelled(sizes))
                break
            except NoAnswerError:
                if self._stable is None or retreats == _RETREATS:
                    raise
                halfway = self._space.rounded_up(np.sqrt(sizes * self._stable))
                sizes = self._stable if retreats == _RETREATS - 1 else halfway
        self.sizes = self._stable = sizes
        self._numbers.see(iterate)
        return iterate
