"""The best use of a given volume."""

from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.eso import Stage, Trial
from dolfinx_eso.optimisation.goal import BaseGoal, Problem
from dolfinx_eso.optimisation.progress import State


class ConstantVolume(BaseGoal):
    """Raise the lowest of some responses. With a catalogue the volume is a cap. Collective.

    Where cells have checks of their own, a cell's response is the inverse of its utilisation.
    """

    def __init__(
        self,
        problem: Problem,
        variables: Variables,
        space: DesignSpace,
        smooth: Callable[[Floats], Floats] | None,
        volume: float,
    ) -> None:
        """`volume` is that of the design region."""
        super().__init__(problem, variables, space, smooth)
        self._volume = volume
        self.value = 0.0

    def settle(self, sizes: Floats, stage: Stage, resized: bool) -> Trial:
        """Restore the volume and analyse."""
        space, floors = self.space, self._floors if resized else 0.0
        if space.catalogue is None:
            sizes = space.scaled_to(sizes, self._volume, floors)
        elif resized:
            sizes = self._stepped_to_volume(space.clip(sizes, floors))
        else:
            sizes = self._rounded_to_volume(sizes)
        return self._studied(sizes, stage)

    def state(self) -> State:
        """The last design."""
        return {"sizes": self._last.sizes}

    def restored(self, state: State, stage: Stage) -> Trial:
        """Analyse it again."""
        return self._studied(state["sizes"], stage)

    def _studied(self, sizes: Floats, stage: Stage) -> Trial:
        space, (sizes, values) = self.space, self._analyse(sizes, stage)
        self.value = whole = float(values.min())
        if self._problem.utilisation is not None:
            cells = self._problem.utilisation(self.variables.cells(sizes))
            worst = largest(self.variables.mesh_comm, cells)
            self.value = min(whole, 1 / worst if worst > 0 else np.inf)
            self._protect_cells(sizes, whole)
        if not np.isfinite(self.value):
            raise NoAnswerError("the loads give the objective no value, so it cannot be improved")
        self._linearise(sizes, values, stage, below=whole * (1 + 5 * stage.cluster + 1e-6))
        within = space.volume(sizes) <= self._volume * (1 + 1e-9)  # floors may have prevented it
        return self._trial(self.value if within else 1e-3 * self.value)

    def prepared(self, start: Floats, stage: Stage) -> Floats:
        """The start, for the choice of a step."""
        return start

    def finish(self, best: Trial) -> tuple[Floats, float]:
        """The design to return, and its lowest response."""
        return best.sizes, best.merit

    def _protect_cells(self, sizes: Floats, target: float) -> None:
        """Set floors under which a cell would fail before `target`, as far as the volume allows."""
        scale = float(np.clip(self.value, 1e-6 * min(target, 1e30), 1e30))
        low, high = 1e-3 * scale, min(target, 1e3 * scale)
        for trial in range(24):
            middle = high if trial == 0 else float(np.sqrt(low * high))
            if self.space.volume(self._floors_for(sizes, middle)) > self._volume:
                high = middle
            elif (low := middle) == high:
                break
        self._floors = self._floors_for(sizes, low)

    def _floors_for(self, sizes: Floats, target: float) -> Floats:
        return self.space.least_sizes(sizes, lambda trial: target * self._utilisation(trial))

    def _rounded_to_volume(self, sizes: Floats) -> Floats:
        """The nearest listed sizes, after the least shrinking that makes them fit the volume."""
        space, listed = self.space, self.space.catalogue
        assert listed is not None
        borders = (listed[1:] + listed[:-1]) / 2 * (1 + 1e-7)

        def nearest(scale: float) -> Floats:
            return listed[np.searchsorted(borders, scale * sizes)]

        fits, exceeds = 0.0, 2.0
        for _ in range(20):
            scale = (fits + exceeds) / 2
            within = space.volume(nearest(scale)) <= self._volume * (1 + 1e-9)
            fits, exceeds = (scale, exceeds) if within else (fits, scale)
            if fits == 1:
                break
        return nearest(fits)

    def _stepped_to_volume(self, sizes: Floats) -> Floats:
        """Lower the least useful sizes until the volume holds; spend the rest on the best."""
        space, numbers = self.space, self._last.numbers
        for way in (1, 0):
            while True:
                spare = self._volume * (1 + 1e-9) - space.volume(sizes)
                steps = space.neighbours(sizes, 0.0, self._floors)[:, way]
                steps = np.where(sizes == self._last.sizes, self._last.steps[:, way], steps)
                costs = space.weights * np.abs(steps - sizes)
                # A size that has just moved has no number for a second step.
                fresh = (costs > 0) & (sizes == self._last.sizes)
                if way == 0:
                    eligible = fresh & (costs <= spare) & (numbers[:, 0] > 0)
                else:
                    eligible = fresh if anywhere(space.comm, fresh) else costs > 0
                amount = -spare if way else spare
                chosen = highest(
                    space.comm, numbers[:, way], costs, eligible, amount, at_most=not way
                )
                if not anywhere(space.comm, chosen):
                    break
                sizes = np.where(chosen, steps, sizes)
        return sizes
