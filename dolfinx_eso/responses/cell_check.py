"""For ESO: the checks that each cell must pass under its own forces."""

from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.model.element_groups import Check
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.statics import Capped, peak_weights
from dolfinx_eso.responses.variations import Steps
from dolfinx_eso.solvers.forces import SectionForces

_SPREAD = 10  # many cells are near the peak, so it is smoothed more widely than a cluster of modes


class CellCheck(Capped):
    """The worst cell under a check such as stress, in one load case at a factor.

    Given each cell's greatest size, it is what would remain at those sizes under today's forces:
    the part that a cell cannot mend by itself, through `utilisation`.
    """

    def __init__(
        self,
        shared: Sensitivities[Steps],
        forces: SectionForces,
        case: LoadCase,
        factor: float,
        check: Check,
        limit: float,
        greatest: Floats | None,
    ) -> None:
        """Without `greatest`, cells are checked at their present sizes."""
        super().__init__(shared, case, limit)
        self._forces, self._factor, self._greatest = forces, factor, greatest
        self._check = lambda forces, sizes: check(forces, sizes).max(axis=(1, 2))
        self._today = self._sizes = np.zeros((0, 0, 0))

    def utilisation(self, sizes: Floats) -> Floats:
        """Each cell's demand over the limit, at these sizes and the forces last evaluated."""
        return self._check(self._today, sizes) / self._limit

    @override
    def measure(self) -> float:
        self._today = today = self._forces(self._case, self._factor)
        self._sizes = owned(self._forces.group.size)
        if self._greatest is not None:  # in a catalogue, the heaviest need not be the strongest
            helps = self._check(today, self._greatest) <= self._check(today, self._sizes)
            self._sizes = np.where(helps, self._greatest, self._sizes)
        return largest(self._comm, self._check(today, self._sizes))

    @override
    def value_changes(self) -> Floats:
        today, steps, case = self._today, self._shared.variation, self._case
        if self._greatest is not None and self._value < self._limit / 2:
            return np.zeros_like(steps.sizes)  # every cell can mend itself with room to spare
        demand = self._check(today, self._sizes)
        weights = peak_weights(demand, self._value, _SPREAD * self._width, self._comm)
        slopes, changes = self._by_forces(demand) * weights[:, None, None], steps.zero()
        for block in self._solver.system.loaded(case):
            gradient = self._forces.gradient(block, case, self._factor, slopes)
            changes += self._shared.static(block)(case, self._factor, gradient)
        own = self._solver.system.place(self._forces.group)
        for way, forces in enumerate(self._forces.at_trial_sizes(case, self._factor, steps)):
            changes[own, way] += (slopes * (forces - today)).sum(axis=(1, 2))
            if self._greatest is None:
                changes[own, way] += weights * (self._check(today, steps.sizes[own, way]) - demand)
        return changes

    def _by_forces(self, demand: Floats) -> Floats:
        """The slope of each cell's demand by each of its forces, by central differences."""
        today, slopes = self._today, np.zeros_like(self._today)
        for component, column in enumerate(np.moveaxis(today, 2, 0)):
            # The step is wide enough to share the slope among points that are equally loaded.
            step = 1e-4 * largest(self._comm, np.abs(column))
            for point in range(column.shape[1] if step > 0 else 0):
                nudge = np.zeros(slopes.shape[1:])
                nudge[point, component] = step
                up, down = (self._check(today + side * nudge, self._sizes) for side in (1, -1))
                slopes[:, point, component] = (up - down) / (2 * step)
        # Tied points each get half a slope. The demand is proportional to the forces, which
        # fixes the sum.
        claimed = (slopes * today).sum(axis=(1, 2))
        return slopes * (demand / np.where(claimed > 0, claimed, np.inf))[:, None, None]
