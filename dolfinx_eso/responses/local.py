"""Responses that have a value at many places, of which the worst governs."""

from abc import abstractmethod
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import largest, total
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State

_TIED = 1e-9


class LocalResponse(Response):
    """The peak of some demands, such as stresses. Every method is collective.

    Optimisers look at all places that are near the peak, so they do not stall where it moves. To
    write one, give `demands` and `demand_changes`. If `lowest_governs`, the demands are the
    inverses of the response.

    Args:
        case: The name of one load case. By default it stands for all, and the worst governs.

    Example:
        >>> with eso.State(column) as state:
        ...     stresses = eso.Stress().demands(state)
        >>> bool(np.allclose(stresses, 1000 / (np.pi * 0.01**2)))
        True
    """

    @abstractmethod
    def demands(self, state: State) -> Floats:
        """Compute the demand at every place.

        Args:
            state: The model at its design.

        Returns:
            A row for each owned element and a column for each place in it. None is negative, and
            those that do not count are zero.
        """

    @abstractmethod
    def demand_changes(self, state: State, weights: Floats, variation: Variation) -> Floats:
        """Compute how a weighted sum of the demands of all ranks changes with the design.

        Args:
            state: The model at its design.
            weights: One for each of this rank's demands.
            variation: Whether that is by an exact derivative or by a finite step.

        Returns:
            The change by each entry of `state.design`, in the shape of `variation.zero()`.
        """

    @override
    def evaluate(self, state: State) -> float:
        peak = largest(state.system.comm, self.demands(state))
        if self.lowest_governs:
            return 1 / peak if peak > 0 else np.inf
        return peak

    @override
    def changes(self, state: State, variation: Variation) -> Floats:
        comm, demands = state.system.comm, self.demands(state)
        peak = largest(comm, demands)
        tied = demands >= peak * (1 - _TIED)
        changes = self.demand_changes(state, tied / total(comm, tied), variation)
        return -changes / peak**2 if self.lowest_governs else changes
