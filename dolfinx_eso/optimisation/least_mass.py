"""The least mass that meets all limits.

A limit on single cells, such as stress, is a floor under each size: the fully stressed one. The
limits on the whole structure are met by scaling all sizes by one factor, with exponents measured
from the sensitivities, and the resizing rule moves material to where they need it.
"""

from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.eso import Stage, Trial
from dolfinx_eso.optimisation.goal import BaseGoal, Problem
from dolfinx_eso.optimisation.progress import State

_SAFETY = 1e-5  # left to each limit, so that a fresh analysis agrees
_FULLY_STRESSED_STEPS = 3
_WIDEST_SCALING = np.log(2.0)
_FAR = 30.0  # a response with more reserve cannot come to govern in one scaling
_PENALTY = 5


class LeastMass(BaseGoal):
    """Every response must reach 1, and no cell's utilisation may pass it. Collective."""

    def __init__(
        self,
        problem: Problem,
        variables: Variables,
        space: DesignSpace,
        smooth: Callable[[Floats], Floats] | None,
    ) -> None:
        """Nothing is analysed yet."""
        super().__init__(problem, variables, space, smooth)
        self.utilisation, self._overstress = np.inf, 0.0
        self._kept: tuple[tuple[float, float], Floats, float] | None = None
        self._stage: Stage
        self._stable = space.high  # for a start that collapses

    def settle(self, sizes: Floats, stage: Stage, resized: bool) -> Trial:
        """Bring a design near its limits. Its merit allows for the scaling that remains."""
        self._stage, space = stage, self.space
        if space.catalogue is not None:
            self._settle_by_steps(space.rounded(sizes, up=True))
            return self._trial(self._merit(self._last.sizes, self.utilisation))
        if self._kept is None:
            sizes = self._fully_stressed(space.clip(sizes))
        if resized:
            sizes, _ = self._scaled(sizes)
        for _ in range(3 if resized else 20):
            self._study(sizes)
            sizes, utilisation = self._scaled(self._last.sizes)
            if space.volume(np.abs(sizes - self._last.sizes)) < 0.03 * space.volume(sizes):
                break
        # Floors that the last analysis still passed are only a promise.
        return self._trial(self._merit(sizes, utilisation) / max(self._overstress, 1.0) ** 0.5)

    def state(self) -> State:
        """The last design, and the best within the limits."""
        assert self._kept is not None
        rank, kept, value = self._kept
        return {"sizes": self._last.sizes, "kept": kept, "standing": [*rank, value]}

    def restored(self, state: State, stage: Stage) -> Trial:
        """Analyse the last design again."""
        excess, mass, value = state["standing"]
        self._stage, self._kept = stage, ((excess, mass), state["kept"], value)
        self._study(state["sizes"], 2 * _SAFETY * (self.space.catalogue is None))
        return self._trial(0.0)

    @property
    def value(self) -> float:
        """The lowest response of the last analysis."""
        return 1 / self.utilisation if self.utilisation else np.inf

    def prepared(self, start: Floats, stage: Stage) -> Floats:
        """The start near its limits, since the step must suit the sizes that they ask for."""
        return self.settle(start, stage, resized=False).sizes

    def finish(self, best: Trial) -> tuple[Floats, float]:
        """The lightest design found within the limits, or else the nearest, and its `value`."""
        sizes, margin = best.sizes, 2 * _SAFETY
        for attempt in range(40 if self.space.catalogue is None else 0):
            self._study(sizes, margin)
            if 1 - 4 * margin < self.utilisation <= 1 - _SAFETY:
                break
            sizes, _ = self._scaled(self._last.sizes, margin)
            if not anywhere(self.space.comm, np.abs(sizes / self._last.sizes - 1) > 1e-9):
                break
            if attempt > 3:  # forces follow the sizes, so the floors may creep
                margin = min(1.5 * margin, 0.02)
        assert self._kept is not None
        return self._kept[1:]

    def _merit(self, sizes: Floats, utilisation: float) -> float:
        return 1 / (self.space.volume(sizes) * max(utilisation, 1.0) ** _PENALTY)

    def _fully_stressed(self, sizes: Floats) -> Floats:
        for _ in range(_FULLY_STRESSED_STEPS):
            sizes, _ = self._check(sizes, 2 * _SAFETY)
            if self._problem.utilisation is None:
                break
            # Where stress asks for little, the other limits will ask for more.
            sizes = self.space.clip(sizes * 0.7, self._floors)
        return sizes

    def _check(self, sizes: Floats, margin: float) -> tuple[Floats, Floats]:
        """Analyse, set the floors, and keep the design if it is the best so far."""
        sizes, values = self._analyse(sizes, self._stage)
        self.utilisation = float(1 / values.min(initial=np.inf))
        if self._problem.utilisation is not None:
            self._overstress = largest(self.space.comm, self._utilisation(sizes))
            self.utilisation = max(self.utilisation, self._overstress)
            self._floors = self.space.least_sizes(
                sizes, lambda trial: self._utilisation(trial) * (1 + margin)
            )
        safety = _SAFETY if self.space.catalogue is None else 0.0
        excess, mass = max(self.utilisation - 1 + safety, 0.0), self.space.volume(sizes)
        if self._kept is None or (excess * (1 + 1e-7), mass * (1 + 1e-9)) < self._kept[0]:
            self._kept = ((excess, mass), sizes, self.value)
        return sizes, values

    def _study(self, sizes: Floats, margin: float = 2 * _SAFETY) -> None:
        sizes, values = self._check(sizes, margin)
        self._linearise(sizes, values, self._stage, below=_FAR)

    def _scaled(self, sizes: Floats, margin: float = 2 * _SAFETY) -> tuple[Floats, float]:
        """Scale until the limits are just met by the last exponents; also give the utilisation."""
        sizes = self.space.clip(sizes, self._floors)
        inside = (sizes > self._floors) & (sizes < self.space.high)
        for movable in (inside, np.ones_like(inside)):
            scaled, shortfall = self._scale(sizes, movable, margin)
            if abs(shortfall + margin) < margin:
                break
        return scaled, float(np.exp(shortfall))

    def _scale(self, sizes: Floats, movable: Mask, margin: float) -> tuple[Floats, float]:
        last, space = self._last, self.space

        def at(growth: float) -> Floats:
            return space.clip(np.where(movable, sizes * np.exp(growth), sizes), self._floors)

        low, high = -_WIDEST_SCALING, _WIDEST_SCALING
        for _ in range(6):
            growths = np.linspace(low, high, 17)
            gains = np.array([last.exponents @ np.log(at(g) / last.sizes) for g in growths])
            reserves = np.log(last.values) + space.comm.allreduce(gains)
            shortfalls = -reserves.min(axis=1, initial=np.inf)
            met = np.flatnonzero(shortfalls <= -margin)
            # Scaling that hardly helps, as with a truss's frequency, is left to the resizing.
            place = met[0] if len(met) else np.argmin(shortfalls + 0.02 * np.abs(growths))
            if not len(met) or place == 0:
                break
            low, high = growths[place - 1], growths[place]
        return at(growths[place]), float(shortfalls[place])

    def _settle_by_steps(self, sizes: Floats) -> None:
        """In a catalogue: step down while there is reserve, then up until the limits are met."""
        space, repaired = self.space, False
        for _ in range(60):
            self._study(sizes, 0.0)
            last = self._last
            sizes = space.least_sizes(last.sizes, self._utilisation, above=last.sizes)
            costs = np.abs(last.steps - last.sizes[:, None]) > 0
            if self.utilisation > 1:
                repaired = True
                if last.values.min(initial=np.inf) < 1:
                    gains = last.changes[last.values.argmin(), :, 0]
                    need = 1 / last.values.min() - 1
                    up = highest(
                        space.comm, last.numbers[:, 0], gains, costs[:, 0] & (gains > 0), need
                    )
                    sizes = np.where(up & (sizes == last.sizes), last.steps[:, 0], sizes)
            elif not repaired:
                reserves = np.maximum(1 - 1 / last.values, 1e-12)[:, None]
                spent = (-last.changes[..., 1] / reserves).max(axis=0, initial=0.0)
                eligible = costs[:, 1] & (spent <= 1)
                down = highest(space.comm, last.numbers[:, 1], spent, eligible, 1.0, at_most=True)
                sizes = np.where(down, last.steps[:, 1], sizes)
            if not anywhere(space.comm, sizes != last.sizes):
                return
