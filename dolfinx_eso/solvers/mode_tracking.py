"""The lowest modes of one eigenproblem, followed from design to design."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import SolverError
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode

COPIES = 1e-6  # the relative distance within which eigenvalues are copies of a repeated one
MOST_COUPLED = 10  # modes of a block, each pair of which costs an adjoint solve
_MOST_ENTRIES = 2e8  # in the vectors of one cluster


@dataclass(frozen=True)
class Crowd:
    """The modes that are wanted of an eigenproblem, if they are more than its lowest cluster.

    Attributes:
        width: They lie within this relative distance of the lowest, or of the `floor`.
        floor: The least value that is allowed, or 0. All modes under it are wanted.
        most: How many at most.
    """

    width: float
    floor: float
    most: int

    def end(self, lowest: float) -> float:
        """The highest value that is wanted."""
        return max(lowest, self.floor) * (1 + self.width)


@dataclass
class ModeTracker:
    """What is remembered of an eigenproblem, to start its next solve from."""

    modes: list[Mode] = field(default_factory=list)
    start: list[Floats] = field(default_factory=list)
    drop: float = 0.05  # how far under the last eigenvalue the next shift goes
    crowded: bool = False  # whether the last modes were more than one block

    @property
    def lowest(self) -> float:
        """The lowest eigenvalue of the last solve; infinite if there was none."""
        return self.modes[0].value if self.modes else np.inf

    def follow(
        self, problem: Eigenproblem, edge: float, width: float, most: int, crowd: Crowd | None
    ) -> bool:
        """Find the modes within a relative `width` of the lowest, `most` of them if that is not 0.

        If the `crowd` has more, it finds those instead. It returns false, and solves nothing, if
        one factorisation shows that all lie above `edge`.
        """
        before, crowd = self.lowest, crowd if problem.direct else None
        known, start = ([], []) if self.start else problem.known_cluster(width, most)
        if not known and before > 1.02 * edge and problem.factorise_at(edge):
            return False
        expected = min(before, edge) * (1 - self.drop)
        if not (crowd and self.crowded and self._slice(problem, expected, crowd)):
            most = most or MOST_COUPLED * bool(crowd)
            found = (known, start) if known else problem.followed(width, most, self.start, expected)
            (self.modes, self.start), self.crowded = found, False
            if crowd and self._has_more(problem, width, crowd):
                self._slice(problem, 0.99 * self.lowest, crowd)
        if np.isfinite(before) and self.modes:
            swing = abs(self.lowest / before - 1)
            self.drop = float(np.clip(max(1.5 * swing, 0.7 * self.drop), 0.02, 0.3))
        return True

    def _has_more(self, problem: Eigenproblem, width: float, crowd: Crowd) -> bool:
        """Whether the crowd has modes beyond the cluster that was found."""
        if not self.modes or problem.unknowns < 20 * MOST_COUPLED:
            return False
        end = crowd.end(self.lowest)
        if len(self.modes) >= MOST_COUPLED:
            return self.modes[-1].value < end
        unseen = end > 1.05 * self.lowest * (1 + width)
        return unseen and (problem.count_below(end) or 0) > len(self.modes)

    def _slice(self, problem: Eigenproblem, expected: float, crowd: Crowd) -> bool:
        """Whether it has found the crowd's modes."""
        most, modes = min(crowd.most, problem.unknowns // 10, _MOST_ENTRIES / problem.unknowns), []
        with suppress(SolverError):  # the lowest few then serve for this step
            modes = problem.sliced(expected, crowd.end, max(int(most), MOST_COUPLED + 1))
        if modes:
            self.modes, self.crowded = modes, len(modes) > MOST_COUPLED
            self.start = [mode.vector for mode in modes[: MOST_COUPLED + 1]]
        return bool(modes)


def certified_modes(problem: Eigenproblem, count: int, width: float = np.inf) -> list[Mode]:
    """The lowest `count` modes from a cold start, and more while all lie in a narrow cluster."""
    while True:
        modes, certified = problem.lowest(count)
        if len(modes) == count and problem.direct and not certified:
            raise SolverError("the lowest modes could not be certified")
        if width > 1 or len(modes) < count or modes[-1].value > modes[0].value * (1 + width):
            return modes
        if count >= MOST_COUPLED and modes[-1].value > modes[0].value * (1 + COPIES):
            return modes
        count *= 2
