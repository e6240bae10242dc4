"""ESO's scaling for the least mass that meets all limits.

A limit on single elements, such as stress, is a floor under each size: the fully stressed one. The
limits on the whole structure are met by scaling all sizes by one factor, with exponents measured
from the sensitivities, and the resizing moves material to where they need it.
"""

from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation._linearisation import SAFETY
from dolfinx_eso.optimisation._scaling import PENALTY, Scaling
from dolfinx_eso.optimisation._sensitivity_numbers import SensitivityNumbers
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import Loop

_FULLY_STRESSED_STEPS = 3
_WIDEST_SCALING = np.log(2.0)


class LeastMass(Scaling):
    """Every limit's ratio must reach 1."""

    def __init__(self, loop: Loop, numbers: SensitivityNumbers) -> None:
        """Nothing is analysed yet."""
        super().__init__(loop, numbers)
        self._stable = self._space.high  # for a start that collapses
        self._begun, self._overstress = False, 0.0

    @override
    def scale_and_analyse(self, sizes: Floats, resized: bool) -> Iterate:
        space = self._space
        if space.catalogue is not None:
            iterate = self._scale_by_steps(space.rounded_up(sizes))
            self.penalised_merit = self._penalised(iterate.x, iterate.utilisation or 0.0)
            return iterate
        if not self._begun:
            sizes = self._fully_stressed(space.clip(sizes))
        if resized:
            sizes, _ = self._scaled(sizes)
        for _ in range(3 if resized else 20):
            iterate = self._study(sizes)
            sizes, utilisation = self._scaled(iterate.x)
            if space.volume(np.abs(sizes - iterate.x)) < 0.03 * space.volume(sizes):
                break
        # Floors that the last analysis still passed are only a promise.
        self.penalised_merit = (
            self._penalised(sizes, utilisation) / max(self._overstress, 1.0) ** 0.5
        )
        return iterate

    @override
    def analyse(self, sizes: Floats) -> Iterate:
        return self._study(sizes, SAFETY * (self._space.catalogue is None))

    @override
    def finish(self, promising: Floats) -> None:
        sizes, margin = promising, SAFETY
        for attempt in range(40 if self._space.catalogue is None else 0):
            iterate = self._study(sizes, margin)
            if 1 - 4 * margin < (iterate.utilisation or 0.0) <= 1 - SAFETY / 2:
                break
            sizes, _ = self._scaled(iterate.x, margin)
            if not anywhere(self._space.comm, np.abs(sizes / iterate.x - 1) > 1e-9):
                break
            if attempt > 3:  # forces follow the sizes, so the floors may creep
                margin = min(1.5 * margin, 0.02)

    def _penalised(self, sizes: Floats, utilisation: float) -> float:
        return 1 / (self._space.volume(sizes) * max(utilisation, 1.0) ** PENALTY)

    def _fully_stressed(self, sizes: Floats) -> Floats:
        for _ in range(_FULLY_STRESSED_STEPS):
            sizes = self._check(sizes, SAFETY).x
            if not self._numbers.has_floors:
                break
            # Where stress asks for little, the other limits will ask for more.
            sizes = self._space.clip(sizes * 0.7, self._numbers.floors)
        return sizes

    def _check(self, sizes: Floats, margin: float) -> Iterate:
        """Analyse a design, and set the floors."""
        iterate, numbers, self._begun = self._analyse_or_retreat(sizes), self._numbers, True
        if numbers.has_floors:
            self._overstress = largest(self._space.comm, numbers.utilisation(iterate.x))
            numbers.floors = self._space.least_sizes(
                iterate.x, lambda trial: numbers.utilisation(trial) * (1 + margin)
            )
        return iterate

    def _study(self, sizes: Floats, margin: float = SAFETY) -> Iterate:
        iterate = self._check(sizes, margin)
        self._last = self._numbers.of(iterate)
        return iterate

    def _scaled(self, sizes: Floats, margin: float = SAFETY) -> tuple[Floats, float]:
        """Scale until the limits are just met by the last exponents; also give the utilisation."""
        floors = self._numbers.floors
        sizes = self._space.clip(sizes, floors)
        inside = (sizes > floors) & (sizes < self._space.high)
        for movable in (inside, np.ones_like(inside)):
            scaled, shortfall = self._scale(sizes, movable, margin)
            if abs(shortfall + margin) < margin:
                break
        return scaled, float(np.exp(shortfall))

    def _scale(self, sizes: Floats, movable: Mask, margin: float) -> tuple[Floats, float]:
        last, space = self._last, self._space

        def at(growth: float) -> Floats:
            grown = np.where(movable, sizes * np.exp(growth), sizes)
            return space.clip(grown, self._numbers.floors)

        low, high = -_WIDEST_SCALING, _WIDEST_SCALING
        for _ in range(6):
            growths = np.linspace(low, high, 17)
            gains = np.array([last.exponents @ np.log(at(g) / last.sizes) for g in growths])
            margins = np.log(last.ratios) + space.comm.allreduce(gains)
            shortfalls = -margins.min(axis=1, initial=np.inf)
            met = np.flatnonzero(shortfalls <= -margin)
            # Scaling that hardly helps, as with a truss's frequency, is left to the resizing.
            place = met[0] if len(met) else np.argmin(shortfalls + 0.02 * np.abs(growths))
            if not len(met) or place == 0:
                break
            low, high = growths[place - 1], growths[place]
        return at(growths[place]), float(shortfalls[place])

    def _scale_by_steps(self, sizes: Floats) -> Iterate:
        """In a catalogue: step down while there is a margin, then up until the limits are met."""
        space, repaired = self._space, False
        for _ in range(60):
            iterate = self._study(sizes, 0.0)
            last = self._last
            sizes = space.least_sizes(last.sizes, self._numbers.utilisation, above=last.sizes)
            moves = np.abs(last.trials - last.sizes[:, None]) > 0
            if (iterate.utilisation or 0.0) > 1:
                repaired = True
                if last.ratios.min(initial=np.inf) < 1:
                    gains = last.changes[last.ratios.argmin(), :, 0]
                    need = 1 / last.ratios.min() - 1
                    up = highest(
                        space.comm, last.gains[:, 0], gains, moves[:, 0] & (gains > 0), need
                    )
                    sizes = np.where(up & (sizes == last.sizes), last.trials[:, 0], sizes)
            elif not repaired:
                spare = np.maximum(1 - 1 / last.ratios, 1e-12)[:, None]
                spent = (-last.changes[..., 1] / spare).max(axis=0, initial=0.0)
                eligible = moves[:, 1] & (spent <= 1)
                down = highest(space.comm, last.gains[:, 1], spent, eligible, 1.0, at_most=True)
                sizes = np.where(down, last.trials[:, 1], sizes)
            if not anywhere(space.comm, self._loop._evaluator.levelled(sizes) != last.sizes):
                break
        return iterate
