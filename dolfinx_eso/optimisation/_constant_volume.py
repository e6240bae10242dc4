"""ESO's scaling for the best use of a given volume. With a catalogue, the volume is a cap."""

from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation._scaling import PENALTY, Scaling
from dolfinx_eso.optimisation.iterate import Iterate, feasibility


class ConstantVolume(Scaling):
    """Further limits enter the numbers, with a multiplier that grows while they are broken."""

    @property
    def _volume(self) -> float:
        assert self._space.limit is not None
        return self._space.limit

    @override
    def scale_and_analyse(self, sizes: Floats, resized: bool) -> Iterate:
        space, floors = self._space, self._numbers.floors if resized else None
        if space.catalogue is None:
            sizes = space.scaled_to_limit(sizes, floors)
        elif resized:
            sizes = self._stepped_to_volume(space.clip(sizes, floors))
        else:
            sizes = space.rounded_to_limit(sizes)
        iterate = self.analyse(sizes)
        if iterate.utilisation:
            self._follow_limits(iterate.utilisation)
        return iterate

    @override
    def analyse(self, sizes: Floats) -> Iterate:
        self._last = iterate = self._analyse_or_retreat(sizes)
        if self._numbers.has_floors:
            self._protect_bars(iterate)
        if self._space.catalogue is not None:  # now, since the design may come up again
            self._numbers.of(iterate)
        self.penalised_merit = iterate.merit * min(feasibility(iterate), 1.0) ** PENALTY
        if iterate.volume > self._volume * (1 + 1e-9):  # floors may have prevented the scaling
            self.penalised_merit = 1e-3 * iterate.merit
        return iterate

    @override
    def finish(self, promising: Floats) -> None:
        """Each design was analysed at its volume."""

    def _follow_limits(self, utilisation: float) -> None:
        """Aim a little within the limits, since only designs that meet them count."""
        numbers = self._numbers
        excess = np.log(utilisation) / max(numbers.stage.cluster, 1e-3) + 0.2
        if excess > 0 or numbers.multiplier:
            numbers.multiplier = max(numbers.multiplier, 0.1) * 2.0 ** float(np.clip(excess, -1, 1))
            numbers.multiplier = min(numbers.multiplier, 30.0) * (numbers.multiplier > 0.06)

    def _protect_bars(self, iterate: Iterate) -> None:
        """Set floors under which a bar would buckle first, as far as the volume allows."""
        target = self._numbers.overall_merit()

        def floors_for(factor: float) -> Floats:
            return self._space.least_sizes(
                iterate.x, lambda s: factor * self._numbers.utilisation(s)
            )

        scale = float(np.clip(iterate.merit, 1e-6 * min(target, 1e30), 1e30))
        low, high = 1e-3 * scale, min(target, 1e3 * scale)
        for trial in range(24):
            middle = high if trial == 0 else float(np.sqrt(low * high))
            if self._space.volume(floors_for(middle)) > self._volume:
                high = middle
            elif (low := middle) == high:
                break
        self._numbers.floors = floors_for(low)

    def _stepped_to_volume(self, sizes: Floats) -> Floats:
        """Lower the least useful sizes until the volume holds; spend the rest on the best."""
        space, last = self._space, self._numbers.of(self._last)
        unthinned = np.where(last.gains[:, 1] < 0, np.maximum(sizes, last.sizes), sizes)
        if space.volume(unthinned) <= self._volume:  # with volume to spare, no size need pay
            sizes = unthinned
        for way in (1, 0):
            while True:
                spare = self._volume * (1 + 1e-9) - space.volume(sizes)
                trials = space.neighbours(sizes, 0.0, self._numbers.floors)[:, way]
                trials = np.where(sizes == last.sizes, last.trials[:, way], trials)
                costs = space.weights * np.abs(trials - sizes)
                # A size that has just moved has no number for a second step.
                fresh = (costs > 0) & (sizes == last.sizes)
                if way == 0:
                    eligible = fresh & (costs <= spare) & (last.gains[:, 0] > 0)
                else:
                    eligible = fresh if anywhere(space.comm, fresh) else costs > 0
                amount = -spare if way else spare
                chosen = highest(
                    space.comm, last.gains[:, way], costs, eligible, amount, at_most=not way
                )
                if not anywhere(space.comm, chosen):
                    break
                sizes = np.where(chosen, trials, sizes)
        return sizes
