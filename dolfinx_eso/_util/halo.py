"""Points of other ranks that lie near this rank's, at any distance in cells."""

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats


class Halo:
    """Extends rows by owned point with those of the near points of other ranks. Collective."""

    def __init__(self, comm: MPI.Comm, points: Floats, radius: float) -> None:
        """A point is sent to each rank whose bounding box is within `radius` of it."""
        self._comm, self._count = comm, len(points)
        box = (
            points.min(axis=0, initial=np.inf) - radius,
            points.max(axis=0, initial=-np.inf) + radius,
        )
        self._sent = [
            np.flatnonzero(((points >= low) & (points <= high)).all(axis=1) & (rank != comm.rank))
            for rank, (low, high) in enumerate(comm.allgather(box))
        ]
        self._ends = self._count + np.cumsum([0, *comm.alltoall([len(s) for s in self._sent])])

    def extended(self, rows: Floats) -> Floats:
        """The owned rows, then the others."""
        return np.concatenate([rows, *self._comm.alltoall([rows[sent] for sent in self._sent])])

    def folded(self, rows: Floats) -> Floats:
        """The transpose: each row of another rank's point is added to its owner's."""
        own, *others = np.split(rows.copy(), self._ends[:-1])
        for sent, returned in zip(self._sent, self._comm.alltoall(others), strict=True):
            own[sent] += returned
        return own
