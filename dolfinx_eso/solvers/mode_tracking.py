"""The lowest modes of one eigenproblem, followed from design to design."""

from dataclasses import dataclass, field

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import SolverError
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode

COPIES = 1e-6  # the relative distance within which eigenvalues are copies of a repeated one
MOST_COUPLED = 10  # modes of a cluster, each pair of which costs an adjoint solve


@dataclass
class ModeTracker:
    """What is remembered of an eigenproblem, to start its next solve from."""

    modes: list[Mode] = field(default_factory=list)
    start: list[Floats] = field(default_factory=list)
    drop: float = 0.05  # how far under the last eigenvalue the next shift goes

    @property
    def lowest(self) -> float:
        """The lowest eigenvalue of the last solve; infinite if there was none."""
        return self.modes[0].value if self.modes else np.inf

    def follow(self, problem: Eigenproblem, edge: float, width: float, most: int) -> bool:
        """Find the modes within a relative `width` of the lowest, `most` of them if that is not 0.

        It returns false, and solves nothing, if one factorisation shows that all lie above `edge`.
        """
        if not self.start:
            known, start = problem.known_cluster(width, most)
            if known:
                self.modes, self.start = known, start
                return True
        before = self.lowest
        if before > 1.02 * edge and problem.factorise_at(edge):
            return False
        expected = min(before, edge) * (1 - self.drop)
        self.modes, self.start = problem.followed(width, most, self.start, expected)
        if np.isfinite(before) and self.modes:
            swing = abs(self.lowest / before - 1)
            self.drop = float(np.clip(max(1.5 * swing, 0.7 * self.drop), 0.02, 0.3))
        return True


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
