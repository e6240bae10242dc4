"""A design problem as a small nonlinear programme, whole on every rank.

Its unknowns are the logarithms of the variables. At a given volume one more, the level, is raised,
and every response must stay above it.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, NoAnswerError
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.linearisation import Places
from dolfinx_eso.optimisation.local_model import MARGIN

MOST_VARIABLES = 400


class Problem(Protocol):
    """Responses of a structure, of which more is better. Arrays go by owned site."""

    def places(self, design: Floats) -> Sequence[Places]:
        """Analyse a design."""


class Programme:
    """Every method is collective.

    Attributes:
        low: The bounds of the unknowns.
        high: Likewise.
        places: The responses at the unknowns last visited, or None if that design has no answer.
        value: The lowest of them there.
    """

    def __init__(
        self,
        problem: Problem,
        variables: Variables,
        space: DesignSpace,
        volume: float | None,
        report: Callable[[float], None],
    ) -> None:
        """Without a `volume`, the mass is minimised, and every response must reach 1."""
        self._problem, self._variables, self._space = problem, variables, space
        self.comm, self.volume, self._report = variables.mesh_comm, volume, report
        self.low, self.high = (np.log(self._whole(bound)) for bound in (space.low, space.high))
        counts = space.comm.allgather(len(space.low))
        self._own = slice(sum(counts[: space.comm.rank]), sum(counts[: space.comm.rank + 1]))
        if sum(counts) > MOST_VARIABLES:
            raise InputError(
                f"method: suits up to {MOST_VARIABLES} variables, not {sum(counts)}; group them "
                "with per, or use 'gradient'"
            )
        if volume is not None:
            self.low, self.high = np.append(self.low, -np.inf), np.append(self.high, np.inf)
        self.places: Sequence[Places] | None = None
        self.value, self.level = 0.0, MARGIN
        self._sizes = self._visited = np.zeros(0)

    @property
    def visited(self) -> Floats:
        """This rank's variables in the last design."""
        return self._sizes

    def _whole(self, own: Floats) -> Floats:
        return np.concatenate(self._space.comm.allgather(own))

    def start(self, sizes: Floats) -> Floats:
        """The unknowns of a design, which is analysed, with the level at its lowest response."""
        unknowns = np.append(np.log(self._whole(sizes)), [0.0] * (self.volume is not None))
        if self.visit(unknowns) and self.volume is not None:
            unknowns[-1] = self.level = np.log(self.value)
        return unknowns

    def sizes(self, unknowns: Floats) -> Floats:
        """This rank's variables."""
        return self._space.clip(np.exp(unknowns[self._own]), snap=1e-12)

    def visit(self, unknowns: Floats) -> bool:
        """Analyse a design unless it was the last, and tell whether it has an answer."""
        design = unknowns if self.volume is None else unknowns[:-1]
        self.level = MARGIN if self.volume is None else unknowns[-1]
        if not np.array_equal(design, self._visited):
            self._visited, self._sizes = design.copy(), self.sizes(unknowns)
            try:
                self.places = self._problem.places(self._variables.cells(self._sizes))
            except NoAnswerError:
                self.places, self.value = None, 0.0
                return False
            lowest = min(each.reserves.min(initial=np.inf) for each in self.places)
            self.value = float(np.exp(min(self.comm.allgather(lowest))))
            if self.volume is not None and np.isinf(self.value):  # as when nothing buckles
                self.places, self.value = None, 0.0
        return self.places is not None

    def report(self) -> None:
        """Make the last design a row of the history."""
        self._report(self.value)

    def bulk(self, unknowns: Floats) -> tuple[float, Floats]:
        """The logarithm of the volume or mass, and its gradient. It needs no analysis."""
        sizes = self.sizes(unknowns)
        volume = self._space.volume(sizes)
        return float(np.log(volume)), self._padded(self._space.slopes(sizes) * sizes / volume, 0.0)

    def objective(self, unknowns: Floats) -> tuple[float, Floats]:
        """What is minimised, and its gradient."""
        if self.volume is None:
            return self.bulk(unknowns)
        return -unknowns[-1], -np.eye(len(unknowns))[-1]

    def gradient(self, places: Places, weights: Floats) -> Floats:
        """That of a weighted sum of a response's reserves above the level."""
        slopes = self._variables.chain(places.slopes(weights), self._sizes) * self._sizes
        return self._padded(slopes, -self.comm.allreduce(float(weights.sum())))

    def _padded(self, own: Floats, by_level: float) -> Floats:
        return np.append(self._whole(own), [by_level] * (self.volume is not None))
