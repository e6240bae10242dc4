"""The gradient method: a sequence of convex subproblems, each with a curvature per variable."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.linearisation import Linearisation
from dolfinx_eso.optimisation.local_model import MARGIN, LocalModel, Step
from dolfinx_eso.optimisation.pace import Pace
from dolfinx_eso.optimisation.progress import Progress, State

_CLUSTER = 0.2  # modes this near can come to govern in one step
_FAR = 30.0  # a limit with more reserve cannot
_OPTIMAL = 1e-4
_PATIENCE, _PROGRESS = 10, 1e-4  # so many iterations within so little end the run
_MEMORY = 3  # a step must beat the worst of so many last designs
_SAFE = 1 + MARGIN / 10


class Problem(Protocol):
    """Responses of a structure, of which more is better. Arrays go by owned cell."""

    def analyse(self, sizes: Floats, width: float) -> Floats:
        """The value of each response, with the modes within a relative `width` of the lowest."""

    def linearise(self, below: float) -> Linearisation:
        """First-order models of the responses under `below`, at the last analysis."""


@dataclass(frozen=True)
class Visit:
    """An analysed design."""

    sizes: Floats
    value: float  # of the lowest response
    volume: float


class Descent:
    """At a given volume, raises the lowest response; else finds the least mass. Collective."""

    def __init__(
        self, problem: Problem, variables: Variables, space: DesignSpace, volume: float | None
    ) -> None:
        """For least mass, every response must reach 1."""
        self._problem, self._variables, self._space = problem, variables, space
        self._volume, self._least_mass = volume, volume is None
        self._price = 1.0  # of a violation, in the merit
        self._best: Visit | None = None
        self._last: tuple[Visit, LocalModel]

    def run(
        self, start: Floats, iterations: int, report: Callable[[float], None], progress: Progress
    ) -> tuple[Visit, Step, bool]:
        """Return the best design seen, its multipliers, and whether the method ended by itself.

        `report` gets the lowest response of the start and of each step.
        """
        saved = progress.saved
        here = self._first_visit(saved["sizes"] if saved else start)
        model = self._model(here)
        pace, accepted, converged = Pace(model.typical_forces()), [here], False
        if saved is None:
            report(here.value)
        else:
            pace.restore(saved)
            self._price, self._best = saved["price"], Visit(saved["best"], *saved["visits"][0])
            accepted = [Visit(here.sizes, *figures) for figures in saved["visits"][1:]]

        def state() -> State:
            assert self._best is not None
            visits = [(each.value, each.volume) for each in (self._best, *accepted)]
            own = {"sizes": here.sizes, "best": self._best.sizes, "price": self._price}
            return {"visits": visits, **own, **pace.state()}

        for _ in progress.steps(iterations, state):
            step = model.step(pace.curvature, pace.reach, drift=pace.drift)
            self._price = max(1.2 * sum(step.multipliers.values()), self._price / 2, 0.1)
            if converged := self._settled(accepted, step) or pace.stuck:
                break
            trial = self._try(here.sizes * np.exp(step.change))
            if trial is not None:
                report(trial.value)
            if trial is None or self._merit(trial) < min(map(self._merit, accepted[-_MEMORY:])):
                pace.retreat()
                continue
            pace.advance(np.log(trial.sizes / here.sizes), step.forces)
            here, model = trial, self._model(trial)
            accepted = [*accepted[-_PATIENCE:], here]
        if self._least_mass:
            self._restore(here, model, pace)
        best = self._best
        assert best is not None
        if best is not self._last[0]:
            self._problem.analyse(self._variables.cells(best.sizes), _CLUSTER)
            self._model(best)
        return best, self._last[1].step(*pace.neutral()), converged

    def _merit(self, visit: Visit) -> float:
        if not self._least_mass:
            return float(np.log(visit.value))
        return float(self._price * min(np.log(visit.value) - MARGIN, 0) - np.log(visit.volume))

    def _settled(self, accepted: list[Visit], step: Step) -> bool:
        if step.optimality < _OPTIMAL and (accepted[-1].value >= 1 or not self._least_mass):
            return True
        merits = [self._merit(visit) for visit in accepted]
        return len(merits) > _PATIENCE and max(merits) - min(merits) < _PROGRESS

    def _first_visit(self, sizes: Floats) -> Visit:
        """A start that the constant loads buckle is made heavier, if mass is free."""
        while True:
            try:
                return self._visit(sizes)
            except NoAnswerError:
                if not (self._least_mass and anywhere(self._space.comm, sizes < self._space.high)):
                    raise
                sizes = self._space.clip(2 * sizes)

    def _try(self, sizes: Floats) -> Visit | None:
        try:
            return self._visit(sizes)
        except NoAnswerError:
            return None

    def _visit(self, sizes: Floats) -> Visit:
        space = self._space
        sizes = space.clip(sizes) if self._volume is None else space.scaled_to(sizes, self._volume)
        value = float(self._problem.analyse(self._variables.cells(sizes), _CLUSTER).min())
        if not (self._least_mass or np.isfinite(value)):
            raise NoAnswerError("the loads give the objective no value, so it cannot be improved")
        visit = Visit(sizes, value, space.volume(sizes))
        if self._best is None or self._rank(visit, 1 + 1e-9) < self._rank(self._best, 1.0):
            self._best = visit
        return visit

    def _rank(self, visit: Visit, handicap: float) -> tuple[float, float]:
        """Lower is better: first the violation of the limits, then the objective."""
        if not self._least_mass:
            return 0.0, handicap / visit.value
        return handicap * max(_SAFE / visit.value - 1, 0), handicap * visit.volume

    def _model(self, visit: Visit) -> LocalModel:
        models = self._problem.linearise(_FAR if self._least_mass else 3 * visit.value)
        model = LocalModel(models, self._variables, self._space, visit.sizes, self._least_mass)
        self._last = visit, model
        return model

    def _restore(self, here: Visit, model: LocalModel, pace: Pace) -> None:
        """From the last design, go the shortest way into the limits."""
        margin = MARGIN
        for _ in range(20):
            if here.value >= _SAFE:
                return
            step = model.step(*pace.neutral(), margin, saving=False)
            hopeless = step.shortfall > 0.99 * (margin - np.log(here.value))
            trial = None if hopeless else self._try(here.sizes * np.exp(step.change))
            if trial is None:
                return
            here, model = trial, self._model(trial)
            margin = float(np.clip(-0.1 * np.log(here.value), 1.5 * margin, 0.05))
