"""The sizes that ESO may step to: a step up or down, or the next entries of a catalogue."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.design_space import DesignSpace


@dataclass(frozen=True)
class Stage:
    """ESO's settings of the moment. Each later stage is finer."""

    step: float
    ratio: float
    cluster: float
    power: float = 0.25  # of the optimality criteria

    def finer(self, discrete: bool) -> "Stage":
        """The steps between `discrete` sizes cannot shrink, so there fewer sizes move."""
        return Stage(self.step / 2, self.ratio / (1 + discrete), self.cluster / 2, self.power / 2)


@dataclass(frozen=True)
class SizeSpace(DesignSpace):
    """Variables that are all sizes."""

    reach: int = 1  # how many entries a step may pass, where a heavier one can be the weaker
    scale: Floats | float = 1.0  # of each variable's step, where sizes differ in kind
    extent: tuple[float, float] = (1.0, 2.0)  # the bounds of the sizes whose scale is 1

    @property
    def weights(self) -> Floats:
        """The volume per unit of each size."""
        return self._weights

    def usual_step(self, sizes: Floats) -> float:
        """A tenth of the bounds' range or of the mean size, whichever is less. Collective."""
        low, high = self.extent
        mean = self.volume(sizes) / total(self.comm, self.weights * self.scale)
        return min(high - low, max(mean, low)) / 10

    def rounded_to_limit(self, sizes: Floats) -> Floats:
        """The nearest listed sizes, after the least shrinking that makes them fit the volume."""
        assert self.catalogue is not None
        listed, most = self.catalogue, (self.limit or np.inf) * (1 + 1e-9)
        borders = (listed[1:] + listed[:-1]) / 2 * (1 + 1e-7)

        def nearest(scale: float) -> Floats:
            return listed[np.searchsorted(borders, scale * sizes)]

        fits, exceeds = 0.0, 2.0
        for _ in range(20):
            scale = (fits + exceeds) / 2
            fits, exceeds = (
                (scale, exceeds) if self.volume(nearest(scale)) <= most else (fits, scale)
            )
            if fits == 1:
                break
        return nearest(fits)

    def neighbours(self, sizes: Floats, step: float, floors: Floats, reach: int = 1) -> Floats:
        """A row per variable: one step up and one down, or its own size where it cannot move."""
        if self.catalogue is None:
            trials = sizes[:, None] + np.outer(self.scale + 0 * sizes, [step, -step])
        else:
            places = np.searchsorted(self.catalogue, sizes)[:, None] + [reach, -reach]
            trials = self.catalogue[np.clip(places, 0, len(self.catalogue) - 1)]
        trials = self.clip(trials.T, np.minimum(floors, sizes)).T
        return np.where(np.abs(trials / sizes[:, None] - 1) < 1e-6, sizes[:, None], trials)

    def least_sizes(
        self, sizes: Floats, utilisation: Callable[[Floats], Floats], above: Floats | float = 0.0
    ) -> Floats:
        """The least size of each variable whose utilisation is at most 1, or else its best.

        In a catalogue, entries from `above` upward are preferred.
        """
        if self.catalogue is not None:
            shares = np.array([utilisation(np.full(len(sizes), size)) for size in self.catalogue])
            ranks = np.where(shares <= 1, 1.0 * (self.catalogue[:, None] < above), 1 + shares)
            best: Floats = self.catalogue[ranks.argmin(axis=0)]
            return best
        # Utilisation is nearly a power of the size, so the secant of their logarithms is quick.
        excess, power = np.log(utilisation(sizes).clip(1e-30, 1e30)), np.ones(len(sizes))
        for _ in range(5):
            better = np.clip(sizes * np.exp(excess / power), self.low, self.high)
            left, moved = np.log(utilisation(better).clip(1e-30, 1e30)), np.log(better / sizes)
            seen = np.abs(moved) > 1e-7
            power[seen] = ((excess - left)[seen] / moved[seen]).clip(0.3, 5.0)
            sizes, excess = better, left
        return self.clip(sizes)
