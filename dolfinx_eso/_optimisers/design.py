"""The design variables: their bounds and their share of the volume."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._parallel import total


@dataclass(frozen=True)
class DesignSpace:
    """Each rank holds its own variables. Every method that sums is collective."""

    comm: MPI.Comm
    weights: Floats  # volume per unit of each size
    low: float
    high: float

    def volume(self, sizes: Floats) -> float:
        """The volume of the design region."""
        return total(self.comm, self.weights * sizes)

    def neighbours(self, sizes: Floats, step: float) -> Floats:
        """A row per variable: one step up and one step down, within the bounds."""
        return self._clip(sizes[:, None] + [step, -step])

    def scaled_to(self, sizes: Floats, volume: float) -> Floats:
        """Scale by one factor and clip until the volume is met.

        Sizes at a bound stay there, unless the others cannot make up the volume.
        """
        sizes = self._clip(sizes)
        inside = (sizes > self.low) & (sizes < self.high)
        for movable in (inside, np.ones_like(inside)):
            sizes = self._scale(sizes, volume, movable)
        return sizes

    def _scale(self, sizes: Floats, volume: float, movable: Mask) -> Floats:
        while abs(excess := self.volume(sizes) - volume) > 1e-12 * volume:
            free = movable & (sizes > self.low if excess > 0 else sizes < self.high)
            share = self.volume(np.where(free, sizes, 0.0))
            if share == 0:
                break
            sizes = self._clip(np.where(free, sizes * (1 - excess / share), sizes), snap=1e-13)
        return sizes

    def _clip(self, sizes: Floats, snap: float = 1e-9) -> Floats:
        """Sizes within round-off of a bound land on it, on any number of ranks."""
        sizes = np.where(sizes < self.low * (1 + snap), self.low, sizes)
        return np.where(sizes > self.high * (1 - snap), self.high, sizes)
