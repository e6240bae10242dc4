"""The responses of a design problem, as an optimiser sees them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from dolfinx_eso._arrays import Floats
from dolfinx_eso._responses.cellwise import Sensitivities


class Response(Protocol):
    """A positive figure of the structure, of which more is better. 1 just meets a limit."""

    @property
    def modes(self) -> int:
        """How many modes it averaged, if it is an eigenvalue."""

    def evaluate(self, width: float) -> float:
        """Its value at the solver's sizes. Peaks within a relative `width` count as one."""

    def changes(self) -> Floats:
        """Its change if one cell alone took one of its two trial sizes."""


class Responses:
    """Responses that share a solver. Arrays go by owned cell, and every method is collective."""

    def __init__(
        self,
        shared: Sensitivities,
        responses: Sequence[Response],
        local: Callable[[], Callable[[Floats], Floats]] | None = None,
    ) -> None:
        """After an analysis, `local` gives the map from sizes to each cell's own utilisation."""
        self._shared, self._responses, self._local = shared, responses, local
        self.first: Any = responses[0]
        self.values = np.zeros(0)
        self.utilisation: Callable[[Floats], Floats] | None = None
        self.analyses = 0

    @property
    def modes(self) -> int:
        """How many modes are in the clusters."""
        return sum(response.modes for response in self._responses)

    def analyse(self, sizes: Floats, width: float) -> Floats:
        """The value of each response."""
        self.analyses += 1
        self._shared.solver.resize(sizes)
        self.values = np.array([response.evaluate(width) for response in self._responses])
        self.utilisation = self._local() if self._local else None
        return self.values

    def changes(self, trials: Floats, wanted: Sequence[int]) -> list[Floats]:
        """The changes of some responses, at two trial sizes of each cell."""
        self._shared.steps.set(trials)
        return [self._responses[index].changes() for index in wanted]
