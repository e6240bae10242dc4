"""The design variables: which cells they size, and which values they may take."""

from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.filter import ConeFilter


class Variables:
    """A size for each design cell, or for each group of them. Sums are collective.

    Cells' sizes stay on the ranks that own them. Groups span ranks, so each rank has them all.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        start: Floats,
        designed: Mask,
        groups: Labels | None = None,
        mixing: ConeFilter | None = None,
    ) -> None:
        """Arrays go by owned cell. Cells that are not `designed` keep their `start`."""
        self.mesh_comm, self._start, self.designed = comm, start, designed
        self.comm: MPI.Comm = comm if groups is None else MPI.COMM_SELF
        self._of_cell, self._count = None, 0
        self.groups, self.mixing = groups, mixing
        if groups is not None:
            numbers = np.unique(np.concatenate(comm.allgather(np.unique(groups[designed]))))
            self._of_cell, self._count = np.searchsorted(numbers, groups[designed]), len(numbers)

    @property
    def grouped(self) -> bool:
        """Whether cells share variables, so that each rank has them all."""
        return self._of_cell is not None

    @property
    def separable(self) -> bool:
        """Whether each cell's size is that of one variable."""
        return self.mixing is None

    def cells(self, sizes: Floats) -> Floats:
        """The sizes of all owned cells."""
        return Variables.spread(self, sizes if self.mixing is None else self.mixing(sizes))

    def spread(self, values: Floats) -> Floats:
        """Each variable's value at its own cells, without the filter."""
        cells = self._start.copy()
        cells[self.designed] = values if self._of_cell is None else values[self._of_cell]
        return cells

    def chain(self, rows: Floats, x: Floats) -> Floats:
        """From slopes by owned cell to slopes by variable, at the design `x`."""
        return self.sum(rows)

    def sum(self, rows: Floats) -> Floats:
        """From a row per owned cell to a row per variable."""
        sums = self._reduce(rows, np.add, MPI.SUM)
        return sums if self.mixing is None else self.mixing.transposed(sums)

    def mean(self, values: Floats, measure: Floats) -> Floats:
        """The mean of each variable's cells' values."""
        return self.sum(measure * values) / self.sum(measure)

    def max(self, values: Floats) -> Floats:
        """The largest of each variable's cells' values, or zero."""
        return self._reduce(values, np.maximum, MPI.MAX)

    def _reduce(self, rows: Floats, function: np.ufunc, operation: MPI.Op) -> Floats:
        if self._of_cell is None:
            return rows[self.designed]
        result = np.zeros((self._count, *rows.shape[1:]))
        function.at(result, self._of_cell, rows[self.designed])
        self.mesh_comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result


@dataclass(frozen=True)
class DesignSpace:
    """The values that the variables may take. Every method that sums is collective."""

    comm: MPI.Comm
    weights: Floats  # the volume, or the mass, per unit of each size
    low: Floats
    high: Floats
    catalogue: Floats | None = None  # ascending, from `low` to `high`
    reach: int = 1  # how many entries a step may pass, where a heavier one can be the weaker
    scale: Floats | float = 1.0  # of each variable's step, where sizes differ in kind

    def volume(self, sizes: Floats) -> float:
        """The weighted sum of the sizes."""
        return total(self.comm, self.weights * sizes)

    def slopes(self, sizes: Floats) -> Floats:
        """Its slope by each."""
        return self.weights

    def neighbours(self, sizes: Floats, step: float, floors: Floats, reach: int = 1) -> Floats:
        """A row per variable: one step up and one down, or its own size where it cannot move."""
        if self.catalogue is None:
            trials = sizes[:, None] + np.outer(self.scale + 0 * sizes, [step, -step])
        else:
            places = np.searchsorted(self.catalogue, sizes)[:, None] + [reach, -reach]
            trials = self.catalogue[np.clip(places, 0, len(self.catalogue) - 1)]
        trials = self.clip(trials.T, np.minimum(floors, sizes)).T
        return np.where(np.abs(trials / sizes[:, None] - 1) < 1e-6, sizes[:, None], trials)

    def clip(self, sizes: Floats, floors: Floats | float = 0.0, snap: float = 1e-9) -> Floats:
        """Sizes within round-off of a bound land on it, on any number of ranks."""
        low = np.maximum(floors, self.low)
        sizes = np.where(sizes < low * (1 + snap), low, sizes)
        return np.where(sizes > self.high * (1 - snap), self.high, sizes)

    def rounded(self, sizes: Floats, up: bool) -> Floats:
        """The next allowed sizes upward or downward."""
        if self.catalogue is None:
            return self.clip(sizes)
        if up:
            places = np.searchsorted(self.catalogue, sizes * (1 - 1e-8))
        else:
            places = np.searchsorted(self.catalogue, sizes * (1 + 1e-8), side="right") - 1
        return self.catalogue[np.clip(places, 0, len(self.catalogue) - 1)]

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

    def scaled_to(self, sizes: Floats, volume: float, floors: Floats | float = 0.0) -> Floats:
        """Scale by one factor and clip until the volume is met.

        Sizes at a bound stay there, unless the others cannot make up the volume.
        """
        low = np.maximum(floors, self.low)
        sizes = self.clip(sizes, low)
        inside = (sizes > low) & (sizes < self.high)
        for movable in (inside, np.ones_like(inside)):
            while abs(excess := self.volume(sizes) - volume) > 1e-12 * volume:
                free = movable & (sizes > low if excess > 0 else sizes < self.high)
                if (share := self.volume(np.where(free, sizes, 0.0))) == 0:
                    break
                sizes = self.clip(np.where(free, sizes * (1 - excess / share), sizes), low, 1e-13)
        return sizes
