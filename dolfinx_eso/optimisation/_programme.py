"""A design problem as a small nonlinear programme, whole on every rank.

Its unknowns are the logarithms of the variables. Unless the objective is the weight, there is one
more, the level. That is raised, and all of the objective's margins must stay above it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, NoAnswerError
from dolfinx_eso.optimisation._linearisation import SAFETY, ConstraintValues
from dolfinx_eso.optimisation._margins import Clustering
from dolfinx_eso.optimisation.gradient_method import checked_and_priced
from dolfinx_eso.optimisation.history import Record
from dolfinx_eso.optimisation.iterate import Evaluator, Iterate
from dolfinx_eso.optimisation.loop import UpdateRule

MOST_VARIABLES = 400
EVERY_MODE = Clustering(cluster=1e6, certified=4)  # designs may lie far apart, and modes cross


class Programme:
    """Every method is collective.

    Attributes:
        low: The least value of each unknown.
        high: The greatest.
        raising: Whether there is a level.
        current: The design last visited, or None if it has no answer.
        constraints: The margins of each of its responses; none if it has no answer.
    """

    def __init__(self, evaluator: Evaluator, analyse: Callable[[Floats], Iterate]) -> None:
        """Designs are analysed through `analyse`."""
        self._evaluator, self._analyse = evaluator, analyse
        self.space = space = evaluator.space
        self.comm = evaluator.formulation.design.comm
        self.raising = not evaluator.formulation.least_weight
        counts = space.comm.allgather(len(space.low))
        self._own = slice(sum(counts[: space.comm.rank]), sum(counts[: space.comm.rank + 1]))
        if sum(counts) > MOST_VARIABLES:
            raise InputError(
                f"method: suits up to {MOST_VARIABLES} variables, not {sum(counts)}; group them "
                "with per, or use 'gradient'"
            )
        self.low, self.high = self.unknowns(space.low, -np.inf), self.unknowns(space.high, np.inf)
        self.current: Iterate | None = None
        self.constraints: list[ConstraintValues] = []
        self._visited, self._level = np.zeros(0), 0.0

    def unknowns(self, x: Floats, level: float = 0.0) -> Floats:
        """From this rank's variables."""
        return self._padded(np.log(x), level)

    def variables(self, unknowns: Floats) -> Floats:
        """This rank's."""
        return self.space.clip(np.exp(unknowns[self._own]), snap=1e-12)

    def visit(self, unknowns: Floats) -> Iterate | None:
        """Analyse a design unless it was the last. None if it has no answer."""
        design, self._level = unknowns[: len(unknowns) - self.raising], unknowns[-1]
        if not np.array_equal(design, self._visited):
            self._visited = design.copy()
            try:
                self.current = self._analyse(self.variables(unknowns))
                self.constraints = [margin.values() for margin in self._evaluator.margins]
            except NoAnswerError:
                self.current, self.constraints = None, []
        return self.current

    def slack(self, values: ConstraintValues) -> Floats:
        """The margins above the level, or for a limit above the safety margin."""
        return values.margins - (self._level if values.of_objective else SAFETY)

    def least_slack(self) -> float:
        """Of all responses and ranks, at the design last visited."""
        own = min(self.slack(each).min(initial=np.inf) for each in self.constraints)
        return float(min(self.comm.allgather(own)))

    def gradient(self, values: ConstraintValues, weights: Floats) -> Floats:
        """That of a weighted sum of those slacks."""
        assert self.current is not None
        x, by_level = self.current.x, -self.comm.allreduce(float(weights.sum()))
        by_variable = self.space._variables.gradient(values.gradient(weights), x)
        return self._padded(by_variable * x, by_level * values.of_objective)

    def weight(self, unknowns: Floats) -> tuple[float, Floats]:
        """The logarithm of the volume or mass, and its gradient. It needs no analysis."""
        volume = self.space.volume(x := self.variables(unknowns))
        return float(np.log(volume)), self._padded(self.space.volume_gradient(x) * x / volume, 0.0)

    def objective(self, unknowns: Floats) -> tuple[float, Floats]:
        """What is minimised, and its gradient."""
        return (
            (-unknowns[-1], -np.eye(len(unknowns))[-1]) if self.raising else self.weight(unknowns)
        )

    def _padded(self, own: Floats, of_level: float) -> Floats:
        return np.append(np.concatenate(self.space.comm.allgather(own)), [of_level] * self.raising)


class ProgrammeRule(UpdateRule):
    """What SQP and SUMT share. A resumed run starts afresh from the design that it had reached."""

    _in_logarithms = _needs_gradients = True
    _programme: Programme
    _reached: Floats  # the unknowns that it would end with

    @override
    def get_state(self) -> Record:
        return {"sizes": self._programme.variables(self._reached)}

    @override
    def _resume(self, state: Record) -> Iterate:
        return self.start(state["sizes"])

    @override
    def _finish(self) -> Record:
        space, x = self.loop.space, self._programme.variables(self._reached)
        used = space.limit and min(space.limit, space.volume(x))
        alone = not self.loop._evaluator.limited
        return checked_and_priced(self.loop, replace(space, limit=used) if alone else space, x)

    @override
    def _clustering(self) -> Clustering:
        return EVERY_MODE
