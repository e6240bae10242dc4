"""A design problem's responses as rows of plain values, with the rows shared among ranks."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import collective_errors
from dolfinx_eso.optimisation.local_model import MARGIN
from dolfinx_eso.optimisation.programme import Programme

_FAR = 4.0  # no reserve counts for more, since a displacement may pass through zero


class Shortfalls:
    """From the logarithms of the variables to those of the utilisations. Collective.

    There is one for the worst place of each response in each family of sites.
    """

    def __init__(self, programme: Programme, families: Labels, start: Floats) -> None:
        """The start must have an answer."""
        self._programme = programme
        if not self.visit(start):
            raise NoAnswerError("method = 'surrogate': the starting design has no answer")
        labels = [places.families(families) for places in programme.places or ()]
        known = [np.unique(np.concatenate(programme.comm.allgather(np.unique(x)))) for x in labels]
        firsts = np.cumsum([0, *map(len, known)])
        self._columns = [
            f + np.searchsorted(k, x) for f, k, x in zip(firsts, known, labels, strict=False)
        ]
        self._width = firsts[-1]

    def visit(self, logs: Floats) -> bool:
        """Analyse a design, and tell whether it has an answer."""
        programme = self._programme
        return programme.visit(np.append(logs, [0.0] * (programme.volume is not None)))

    def reserves(self, logs: Floats) -> Floats:
        """NaN if the design has no answer."""
        programme = self._programme
        if not self.visit(logs):
            return np.full(self._width, np.nan)
        reserves = np.full(self._width, np.inf)
        for columns, places in zip(self._columns, programme.places or (), strict=True):
            np.minimum.at(reserves, columns, places.reserves)
        programme.comm.Allreduce(MPI.IN_PLACE, reserves, MPI.MIN)
        return reserves

    def __call__(self, logs: Floats) -> Floats:
        """Those far from governing are cut off."""
        reserves = self.reserves(logs)
        if self._programme.volume is None:
            return MARGIN - np.minimum(reserves, _FAR)
        return -np.minimum(reserves, reserves.min() + _FAR)


def shared_rows(
    row: Callable[[Floats], Floats], points: Floats, comm: MPI.Comm, groups: int
) -> list[Floats]:
    """Group `rank % groups` computes its share of the rows, and every rank gets all. Collective."""
    numbers = range(comm.rank % groups, len(points), groups)
    with collective_errors(comm):  # a group's own errors are raised on all its ranks
        rows = {number: row(points[number]) for number in numbers}
    every = {n: each for theirs in comm.allgather(rows)[:groups] for n, each in theirs.items()}
    return [every[number] for number in range(len(points))]
