"""Pairs of entries of an array that is shared out among the ranks."""

from mpi4py import MPI

import numpy as np
from dolfinx import la
from dolfinx.common import IndexMap

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.functions import scatter_add


class Pairs:
    """Each is kept by the rank that owns its first entry. Every method is collective.

    Attributes:
        own: The place of each pair's first entry in this rank's part of the array.
        others: That of its second in the whole array, which has the ranks' parts in turn.
        first: Where this rank's part begins in the whole.
        count: Its length.
    """

    def __init__(self, comm: MPI.Comm, count: int, own: Labels, others: Labels) -> None:
        """Find which entries must come from other ranks."""
        ends = np.cumsum(comm.allgather(count))
        self.own, self.others, self.count = own, others, count
        self.first = int(ends[comm.rank]) - count
        here = (others >= self.first) & (others < self.first + count)
        ghosts = np.unique(others[~here]).astype(np.int64)
        owners = np.searchsorted(ends, ghosts, side="right").astype(np.int32)
        self._map = IndexMap(comm, count, ghosts, owners, 0)
        self._places = np.where(here, others - self.first, count + np.searchsorted(ghosts, others))
        self._vector = la.vector(self._map)

    def of_others(self, values: Floats) -> Floats:
        """From this rank's part of an array to each pair's second entry."""
        self._vector.array[: self.count] = values
        self._vector.scatter_forward()
        found: Floats = self._vector.array[self._places]
        return found

    def summed(self, at_own: Floats, at_others: Floats) -> Floats:
        """From a value for each entry of each pair to their sums by owned entry."""
        places, values = np.append(self.own, self._places), np.append(at_own, at_others)
        return scatter_add(self._map, places, values[:, None])[: self.count, 0]
