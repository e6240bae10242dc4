"""Pairs of entries of an array that is shared out among the ranks."""

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.lookup import Lookup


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
        self.own, self.others, self.count = own, others, count
        self._lookup = Lookup(comm, count, others)
        self.first = self._lookup.first

    def of_others(self, values: Floats) -> Floats:
        """From this rank's part of an array to each pair's second entry."""
        return self._lookup.take(values)

    def summed(self, at_own: Floats, at_others: Floats) -> Floats:
        """From a value for each entry of each pair to their sums by owned entry."""
        return np.bincount(self.own, at_own, self.count) + self._lookup.summed(at_others)
