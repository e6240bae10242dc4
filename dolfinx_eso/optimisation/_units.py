"""What is removed at once: a cell or a member, with its mirror images."""

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.lookup import Lookup
from dolfinx_eso._util.parallel import by_root


class Units:
    """Each rank owns a block of units, whose sites may lie on any rank. Collective."""

    def __init__(self, comm: MPI.Comm, designed: Mask, numbers: Labels) -> None:
        """`numbers` go by designed site, and count from 0 without gaps."""
        self._designed = designed
        count = comm.allreduce(int(numbers.max(initial=-1)) + 1, op=MPI.MAX)
        ends = count * np.arange(comm.size + 1) // comm.size
        self.numbers = np.arange(*ends[comm.rank : comm.rank + 2])
        self._lookup = Lookup(comm, len(self.numbers), numbers)

    def sum(self, values: Floats | Mask) -> Floats:
        """From a value per owned site to one per owned unit."""
        return self._lookup.summed(values[self._designed].astype(float))

    def spread(self, flags: Mask) -> Mask:
        """From a flag per owned unit to one per owned site."""
        sites = np.zeros(len(self._designed), dtype=bool)
        sites[self._designed] = self._lookup.take(flags)
        return sites


def numbered(comm: MPI.Comm, groups: Labels, weights: Floats, marks: Floats) -> Labels:
    """Number the groups of sites, and give mirror images one number. Collective.

    Groups are images if the weighted means of their `marks` differ by less than 1 in every column.
    That needs no knowledge of where the mirrors or axes lie.
    """

    def number(groups: Labels, weights: Floats, marks: Floats) -> Labels:
        from scipy.sparse import coo_array, csgraph  # slow to import
        from scipy.spatial import KDTree

        groups = np.unique(groups, return_inverse=True)[1]
        if not marks.shape[1]:
            return groups
        sums = [np.bincount(groups, weights * column) for column in marks.T]
        means = np.column_stack(sums) / np.bincount(groups, weights)[:, None]
        pairs = KDTree(means).query_pairs(1.0, p=np.inf, output_type="ndarray")
        if len(np.unique(pairs)) < len(means) / 3:  # a coincidence
            return groups
        graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(means),) * 2)
        labels: Labels = csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
        return labels[groups]

    numbers: Labels = by_root(comm, number, groups, weights, marks)
    return numbers
