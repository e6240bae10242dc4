"""What the gradient method keeps of the modes of earlier designs.

Any motion's Rayleigh quotient bounds the lowest factor from above, so an earlier mode stays a valid
limit. In a crowd, a step that thins one panel draws a new mode into it, which no present mode
foretells. Once that has happened, the mode is kept, and it is not drawn there again.
"""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.optimisation._linearisation import LimitKey
from dolfinx_eso.optimisation.history import Record

_OLDEST, _MOST = 3, 500  # iterations, over which a linear margin still holds; and modes


@dataclass(frozen=True)
class EarlierModes:
    """Each has a margin that is linear in the logarithms of the variables.

    Attributes:
        keys: The limit of each.
        margins: At the present design.
        slopes: A row for each, by this rank's variables.
        ages: In iterations.
    """

    keys: list[LimitKey]
    margins: Floats
    slopes: Floats
    ages: Labels

    @classmethod
    def none(cls, count: int) -> "EarlierModes":
        """For so many variables."""
        return cls([], np.zeros(0), np.zeros((0, count)), np.zeros(0, dtype=np.int64))

    def after(self, step: Floats, comm: MPI.Comm, present: "EarlierModes") -> "EarlierModes":
        """These and the `present` modes one step later, as far as they may matter. Collective."""
        keys, slopes = self.keys + present.keys, np.vstack([self.slopes, present.slopes])
        margins = np.append(self.margins, present.margins) + comm.allreduce(slopes @ step)
        ages = np.append(self.ages, present.ages) + 1
        young = np.flatnonzero(ages <= _OLDEST)
        kept = np.sort(young[np.argsort(margins[young].round(4), kind="stable")[:_MOST]])
        return EarlierModes([keys[each] for each in kept], margins[kept], slopes[kept], ages[kept])

    def state(self) -> Record:
        """For a checkpoint, if there are any."""
        rows = list(zip(self.keys, self.margins.tolist(), self.ages.tolist(), strict=True))
        return {"earlier modes": rows, "their slopes": self.slopes.T} if rows else {}

    @classmethod
    def restored(cls, state: Record) -> "EarlierModes":
        """From a checkpoint."""
        if "earlier modes" not in state:
            return cls.none(len(state["sizes"]))
        keys, margins, ages = zip(*state["earlier modes"], strict=True)
        slopes = state["their slopes"].T
        return cls([(name, case) for name, case in keys], np.array(margins), slopes, np.array(ages))
