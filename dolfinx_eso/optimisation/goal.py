"""What all design problems share: analysing a design, and weighing its responses' changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.eso import Stage, Trial

_RETREATS = 6


class Problem(Protocol):
    """Responses of a structure, of which more is better. Arrays go by owned cell."""

    utilisation: Callable[[Floats], Floats] | None
    """Each cell's own utilisation at any sizes, under the forces of the last analysis."""

    def analyse(self, sizes: Floats, width: float) -> Floats:
        """The value of each response, with peaks within a relative `width` counted as one."""

    def changes(self, trials: Floats, wanted: Sequence[int]) -> list[Floats]:
        """The changes of some responses if one cell alone took one of its two trial sizes."""


@dataclass(frozen=True)
class Linearised:
    """The responses that matter near one design."""

    sizes: Floats
    values: Floats
    steps: Floats
    changes: Floats  # relative, by response, variable and direction
    exponents: Floats  # d ln(value) / d ln(size), by response and variable
    numbers: Floats


class BaseGoal:
    """Every method is collective."""

    def __init__(
        self,
        problem: Problem,
        variables: Variables,
        space: DesignSpace,
        smooth: Callable[[Floats], Floats] | None,
    ) -> None:
        """`smooth` acts on a row per variable."""
        self.space = space
        self._problem, self.variables, self._smooth = problem, variables, smooth
        self._floors = space.low
        self._stable: Floats | None = None
        self._last: Linearised

    def _analyse(self, sizes: Floats, stage: Stage) -> tuple[Floats, Floats]:
        """The sizes analysed and their responses. From a design that collapses, it retreats."""
        for retreats in range(_RETREATS + 1):
            try:
                values = self._problem.analyse(self.variables.cells(sizes), stage.cluster)
                break
            except NoAnswerError:
                if self._stable is None or retreats == _RETREATS:
                    raise
                halfway = self.space.rounded(np.sqrt(sizes * self._stable), up=True)
                sizes = self._stable if retreats == _RETREATS - 1 else halfway
        self._stable = sizes
        return sizes, values

    def _utilisation(self, sizes: Floats) -> Floats:
        """Each variable's worst cell, under the forces of the last analysis."""
        if self._problem.utilisation is None:
            return np.zeros(len(sizes))
        return self.variables.max(self._problem.utilisation(self.variables.cells(sizes)))

    def _linearise(self, sizes: Floats, values: Floats, stage: Stage, below: float) -> None:
        """Find the changes of the responses under `below`, and the sensitivity numbers."""
        space, wanted = self.space, np.flatnonzero(values < below)
        steps, changes, slopes = self._probe(sizes, values, wanted, stage, reach=1)
        exponents = sizes * slopes.mean(axis=2)

        # Each response counts by how near it is to governing, as a multiple of all sizes.
        powers = np.array([max(total(space.comm, np.abs(row)), 1e-6) for row in exponents])
        distance = np.log(values[wanted] / values.min(initial=np.inf)) / np.maximum(powers, 0.3)
        weights = np.exp(-distance / max(stage.cluster / 2, 1e-3)) / powers

        for reach in range(2, space.reach + 1):  # step over entries that are heavier and weaker
            far_steps, far_changes, far_slopes = self._probe(sizes, values, wanted, stage, reach)
            near, far = (np.tensordot(weights, each, 1) for each in (changes, far_changes))
            better = (far > near) & (far_steps != sizes[:, None])
            better[:, 0] &= near[:, 0] <= 0
            steps = np.where(better, far_steps, steps)
            changes, slopes = np.where(better, [far_changes, far_slopes], [changes, slopes])
        numbers = np.tensordot(weights, slopes, 1) * [1, -1] / space.weights[:, None]
        numbers = numbers if self._smooth is None else self._smooth(numbers)
        self._last = Linearised(sizes, values[wanted], steps, changes, exponents, numbers)

    def _probe(
        self, sizes: Floats, values: Floats, wanted: Labels, stage: Stage, reach: int
    ) -> tuple[Floats, Floats, Floats]:
        """The steps, the relative changes that they make, and those per unit of size."""
        space, variables = self.space, self.variables
        steps = space.neighbours(sizes, stage.step, self._floors, reach)
        moves = steps - sizes[:, None]
        # A size that cannot move one way still needs a slope there. A catalogue has none between
        # its entries, so at its ends the other way stands in.
        probe = 1e-4 * sizes[:, None] * [1, -1]
        if space.catalogue is not None:
            probe = space.neighbours(sizes, stage.step, 0 * sizes, reach) - sizes[:, None]
        moves = np.where(moves == 0, probe, moves)
        if variables.separable:
            trials = np.column_stack([variables.cells(sizes + move) for move in moves.T])
            found = [variables.sum(cells) for cells in self._problem.changes(trials, list(wanted))]
        else:  # a variable moves many cells a little, so their slopes count
            now = variables.cells(sizes)
            by_cell = self._problem.changes(np.outer(now, [1 + 1e-4, 1 - 1e-4]), list(wanted))
            width = 2e-4 * np.where(now > 0, now, 1.0)
            found = [variables.sum(cells @ [1, -1] / width)[:, None] * moves for cells in by_cell]
        changes = np.reshape(found, (len(wanted), *moves.shape)) / values[wanted, None, None]
        slopes = changes / np.where(moves == 0, 1.0, moves)
        return steps, changes, np.where(moves == 0, slopes[..., ::-1], slopes)

    def _trial(self, merit: float) -> Trial:
        return Trial(self._last.sizes, merit, self._last.steps, self._last.numbers)
