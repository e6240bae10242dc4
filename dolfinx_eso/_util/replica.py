"""A few entries of a shared-out vector, of which every rank keeps a copy."""

from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask


class Replica:
    """Vectors are arrays of owned entries, and several vectors are the rows of one.

    Attributes:
        numbers: The places of the copied entries in the whole vector, the same on every rank.
        size: How many entries this rank owns.
        first: Where those begin in the whole.
    """

    def __init__(self, comm: MPI.Comm, size: int, numbers: Labels) -> None:
        """Collective."""
        self.comm, self.size, self.numbers = comm, size, numbers
        self.first: int = sum(comm.allgather(size)[: comm.rank])
        self.whole_size: int = comm.allreduce(size)
        self._mine = np.flatnonzero((numbers >= self.first) & (numbers < self.first + size))
        self._places = numbers[self._mine] - self.first

    def take(self, vectors: Floats | Mask) -> Floats:
        """The copied entries of a vector, or of each row. Collective."""
        found = np.zeros((*vectors.shape[:-1], len(self.numbers)))
        found[..., self._mine] = vectors[..., self._places]
        self.comm.Allreduce(MPI.IN_PLACE, found)
        return found

    def put(self, vectors: Floats, values: Floats) -> Floats:
        """A copy of some vectors, with other values in those entries."""
        found = np.array(vectors, dtype=float)
        found[..., self._places] = values[..., self._mine]
        return found

    def spread(self, values: Any) -> Floats:
        """Vectors that have these values in those entries, and are zero elsewhere."""
        return self.put(np.zeros((*values.shape[:-1], self.size)), values)

    def product(self, matrix: Any, vectors: Floats) -> Floats:
        """That of a sparse matrix over the copied entries with whole vectors. Collective."""
        return self.spread((matrix @ self.take(vectors).T).T)

    def owned_rows(self, matrix: Any) -> tuple[Labels, Labels, Floats]:
        """Of such a matrix, this rank's rows, their columns in the whole, and their values."""
        entries = matrix.tocsr()[self._mine].tocoo()
        return self._places[entries.row], self.numbers[entries.col], entries.data
