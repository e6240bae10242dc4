"""Chosen entries of an array that is shared out among the ranks."""

from mpi4py import MPI

import numpy as np
from dolfinx import la
from dolfinx.common import IndexMap

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.functions import scatter_add


class Lookup:
    """The whole array has the ranks' parts in turn. Every method is collective."""

    def __init__(self, comm: MPI.Comm, count: int, chosen: Labels) -> None:
        """This rank's part has `count` entries, and `chosen` are places in the whole."""
        ends = np.cumsum(comm.allgather(count))
        self._count, first = count, int(ends[comm.rank]) - count
        here = (chosen >= first) & (chosen < first + count)
        ghosts = np.unique(chosen[~here]).astype(np.int64)
        owners = np.searchsorted(ends, ghosts, side="right").astype(np.int32)
        self._map = IndexMap(comm, count, ghosts, owners, 0)
        self._places = np.where(here, chosen - first, count + np.searchsorted(ghosts, chosen))
        self._vector = la.vector(self._map)

    @property
    def first(self) -> int:
        """Where this rank's part begins in the whole."""
        return int(self._map.local_range[0])

    def take(self, values: Floats | Mask) -> Floats:
        """From this rank's part of an array to its chosen entries."""
        self._vector.array[: self._count] = values
        self._vector.scatter_forward()
        found: Floats = self._vector.array[self._places]
        return found

    def summed(self, values: Floats) -> Floats:
        """The transpose: from a value for each chosen entry to their sums in this rank's part."""
        return scatter_add(self._map, self._places, values[:, None])[: self._count, 0]
