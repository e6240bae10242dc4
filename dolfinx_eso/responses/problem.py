"""The responses of a design problem, as an optimiser sees them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.optimisation.linearisation import Linearisation, Places
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.variations import Slopes, Steps


class Response(Protocol):
    """A positive figure of the structure, of which more is better. 1 just meets a limit."""

    @property
    def modes(self) -> int:
        """How many modes its cluster has, if it is an eigenvalue."""

    def evaluate(self, width: float) -> float:
        """Its value at the solver's sizes. Peaks within a relative `width` count as one."""


class Stepped(Response, Protocol):
    """A response for ESO."""

    def changes(self) -> Floats:
        """Its change if one cell alone took one of its two trial sizes."""


class Differentiable(Response, Protocol):
    """A response for gradient methods."""

    def linearise(self) -> Linearisation:
        """Its first-order model."""

    def places(self) -> Places:
        """All its reserves."""


class Responses:
    """Responses that share a solver. Arrays go by owned cell, and every method is collective."""

    def __init__(self, shared: Sensitivities[Any], responses: Sequence[Response]) -> None:
        """Nothing is analysed yet."""
        self._solver, self._all = shared.solver, responses
        self.first: Any = responses[0]
        self.values = np.zeros(0)

    @property
    def modes(self) -> int:
        """How many modes are in the clusters."""
        return sum(response.modes for response in self._all)

    def analyse(self, sizes: Floats, width: float) -> Floats:
        """The value of each response."""
        self._solver.resize(sizes)
        self.values = np.array([response.evaluate(width) for response in self._all])
        return self.values


class SteppedResponses(Responses):
    """With their changes at two trial sizes."""

    def __init__(
        self,
        shared: Sensitivities[Steps],
        responses: Sequence[Stepped],
        local: Callable[[], Callable[[Floats], Floats]] | None = None,
    ) -> None:
        """After an analysis, `local` gives the map from sizes to each cell's own utilisation."""
        super().__init__(shared, responses)
        self._steps, self._responses, self._local = shared.variation, responses, local
        self.utilisation: Callable[[Floats], Floats] | None = None

    def analyse(self, sizes: Floats, width: float) -> Floats:
        """The value of each response."""
        values = super().analyse(sizes, width)
        self.utilisation = self._local() if self._local else None
        return values

    def changes(self, trials: Floats, wanted: Sequence[int]) -> list[Floats]:
        """The changes of some responses, at two trial sizes of each cell."""
        self._steps.set(trials)
        return [self._responses[index].changes() for index in wanted]


class ExactResponses(Responses):
    """With their exact slopes."""

    def __init__(self, shared: Sensitivities[Slopes], responses: Sequence[Differentiable]) -> None:
        """Nothing is analysed yet."""
        super().__init__(shared, responses)
        self._slopes, self._responses = shared.variation, responses
        self.values_only = False

    def places(self, design: Floats) -> list[Places]:
        """Analyse a design that may lie far from the last."""
        for response in self._responses:
            if isinstance(response, LowestFactor | LowestFrequency):
                response.certified = 4
        self.analyse(design, width=1e6)
        if not self.values_only:
            self._slopes.update()
        return [response.places() for response in self._responses]

    def linearise(self, below: float) -> Linearisation:
        """The first-order models of the responses whose value is under `below`."""
        self._slopes.update()
        wanted = np.flatnonzero(self.values < below).tolist()
        return [model for index in wanted for model in self._responses[index].linearise()]
