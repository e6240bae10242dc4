"""One run of one method, from a start to the best design that it finds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.parallel import anywhere, collective_errors
from dolfinx_eso.analysis.knock_down import KnockedDown
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.constant_volume import ConstantVolume
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.eso import Stage, evolve
from dolfinx_eso.optimisation.filter import ConeFilter
from dolfinx_eso.optimisation.gradient import Descent
from dolfinx_eso.optimisation.journal import Journal
from dolfinx_eso.optimisation.least_mass import LeastMass
from dolfinx_eso.optimisation.limits import Limits
from dolfinx_eso.optimisation.linearisation import LimitKey
from dolfinx_eso.optimisation.objectives import exact_responses, stepped_responses
from dolfinx_eso.optimisation.problem import Design
from dolfinx_eso.optimisation.programme import Programme
from dolfinx_eso.optimisation.progress import Progress, State, Unrecorded
from dolfinx_eso.optimisation.results import Objective
from dolfinx_eso.optimisation.samples import Shortfalls, shared_rows
from dolfinx_eso.optimisation.settings import RULES
from dolfinx_eso.optimisation.smoothing import NodalAverage
from dolfinx_eso.optimisation.sqp import sqp
from dolfinx_eso.optimisation.sumt import sumt
from dolfinx_eso.optimisation.surrogate import Point, Surrogate
from dolfinx_eso.optimisation.variables import families
from dolfinx_eso.responses.problem import ExactResponses, Responses, SteppedResponses
from dolfinx_eso.solvers.solver import Solver


@dataclass(frozen=True)
class Multipliers:
    """What the gradient method knows of a design."""

    optimality: float
    of_limits: dict[LimitKey, float]
    of_volume: float


@dataclass(frozen=True)
class Found:
    """The best design of a run."""

    sizes: Floats  # by variable
    cells: Floats
    value: float  # of the lowest response
    volume: float  # or mass, of the design region
    method: str
    converged: bool
    multipliers: Multipliers | None = None


class _Stopped(Exception):
    pass


class Methods:
    """They optimise at the design region's `volume`, or within `limits`. Collective.

    Attributes:
        imperfect: The limits on the imperfect structure, if there are any.
        twin: The same on a copy of the model for this rank's group, and the number of groups.
    """

    def __init__(
        self,
        model: Model,
        solver: Solver,
        design: Design,
        objective: Objective,
        limits: Limits | None,
        volume: float | None,
    ) -> None:
        """Responses are compiled when a method first needs them."""
        self.model, self._solver, self.design = model, solver, design
        self._objective, self.limits, self._volume = objective, limits, volume
        self._settings, self._comm = design.settings, model.mesh.comm
        self._continuous = replace(design.space, catalogue=None)
        self.imperfect: KnockedDown | None = None
        self.twin: tuple[Methods, int] | None = None
        self._sampled = 0
        self.journal: Journal

    @property
    def analyses(self) -> int:
        """How many designs were analysed, here or by twins."""
        return self._solver.designs + self._sampled

    def forget_responses(self) -> None:
        """After a change of the limits."""
        for cached in ("_exact", "_stepped"):
            vars(self).pop(cached, None)

    def run(
        self,
        method: str,
        start: Floats,
        iterations: int,
        open_ended: Callable[[], bool],
        stages: int = 0,
        listed: bool = False,
    ) -> Found:
        """On continuous sizes, unless `listed`."""
        space, variables = self.design.space if listed else self._continuous, self.design.variables
        goal = self._goal(space) if method in RULES else None

        def work() -> State:
            if goal is not None:
                return self._evolved(
                    method, goal, start, stages or self._settings.stages, iterations
                )
            if method == "surrogate":
                return self._by_surrogate(start, iterations)
            if method == "gradient":
                return self._descended(start, iterations, self._volume, self.journal)
            return self._programmed(method, start, iterations)

        return _found(
            method,
            variables if goal is None else goal.variables,
            self.journal.run(work, open_ended),
        )

    def rounded(self, start: Floats) -> Found:
        """The start in listed sizes, within its constraints."""
        goal = self._goal(self.design.space)
        sizes, value = goal.finish(
            goal.settle(start, self.design.stage(start, "eso"), resized=False)
        )
        return Found(
            sizes, goal.variables.cells(sizes), value, goal.space.volume(sizes), "eso", True
        )

    def objective_of(self, value: float, cells: Floats) -> float:
        """In the user's terms."""
        if self.limits is None:
            return 1 / value if self._objective == "compliance" else value
        return self.model._mass(cells) or self.model._volume(cells)

    def _evolved(
        self,
        method: str,
        goal: LeastMass | ConstantVolume,
        start: Floats,
        stages: int,
        iterations: int,
    ) -> State:
        def report(stage: Stage) -> None:
            stepped = goal.space.catalogue is None and method == "eso"
            self._record(method, self._stepped, goal.value, stage.step if stepped else None)

        if self.journal.saved is None:
            start = goal.prepared(start, self.design.stage(start, method))
        stage = self.design.stage(start, method)
        if self._settings.coarse and stages > 2:  # the bold stages were made on the coarse mesh
            stage, stages = stage.finer(goal.space).finer(goal.space), stages - 2
        best, converged = evolve(
            goal, RULES[method], start, stage, stages, iterations, report, self.journal
        )
        sizes, value = goal.finish(best)
        return {
            "sizes": sizes,
            "value": value,
            "volume": goal.space.volume(sizes),
            "converged": converged,
        }

    def _descended(
        self, start: Floats, iterations: int, volume: float | None, progress: Progress
    ) -> State:
        def report(value: float) -> None:
            if progress is self.journal:
                self._record("gradient", self._exact, value, None)

        descent = Descent(self._exact, self.design.variables, self._continuous, volume)
        best, step, converged = descent.run(start, iterations, report, progress)
        known = [step.optimality, list(step.multipliers.items()), step.conserving]
        return {**vars(best), "converged": converged, "multipliers": known}

    def _programmed(self, method: str, start: Floats, iterations: int) -> State:
        """A resumed run starts afresh from its best design."""
        journal, variables, space = self.journal, self.design.variables, self._continuous
        saved = journal.saved or {
            "sizes": space.clip(start),
            "end": len(journal.history) + iterations,
        }

        seen: list[tuple[float, float, Floats]] = []

        def best() -> Floats:
            return min(seen, key=lambda entry: entry[:2])[2]

        def report(value: float) -> None:
            self._record(method, self._exact, value, None)
            bulk = space.volume(programme.visited)
            over = 1 / value if self._volume is None else bulk / self._volume
            seen.append(
                (max(over, 1.001), bulk if self._volume is None else -value, programme.visited)
            )
            if not journal.keep(lambda: {"sizes": best(), "end": saved["end"]}):
                raise _Stopped

        programme = Programme(self._exact, variables, space, self._volume, report)
        ended, left = None, max(saved["end"] - len(journal.history), 0)
        with suppress(_Stopped):
            if method == "sqp":
                # Left free, a shape can jump past the nearest optimum, as from an arch to a chain.
                reach = 0.05 if self.model._shape_moves() else 1.0
                ended = sqp(programme, saved["sizes"], families(self.model, variables), left, reach)
            else:
                ended = sumt(programme, saved["sizes"], left)
        sizes, converged = ended or (best(), False)
        # No step is taken, but the limits are made sure of and the multipliers found.
        used = self._volume and min(self._volume, space.volume(sizes))
        return self._descended(sizes, 0, used, Unrecorded()) | {"converged": converged}

    @cached_property
    def _samples(self) -> tuple[Programme, Shortfalls, Floats]:
        """The problem by its values alone, and the logarithms of its start."""
        variables, space = self.design.variables, self._continuous
        if not variables.grouped:
            raise InputError("method = 'surrogate': needs named variables, or sizes grouped by per")
        more = [self.imperfect] if self.imperfect else []
        self._valued = exact_responses(self._solver, self._objective, self.limits, more)
        self._valued.values_only = True
        programme = Programme(self._valued, variables, space, self._volume, lambda _: None)
        start = np.log(space.clip(self.design.start))
        return programme, Shortfalls(programme, families(self.model, variables), start), start

    def _by_surrogate(self, start: Floats, iterations: int) -> State:
        programme, shortfalls, first = self._samples
        twin, groups = self.twin or (self, 1)
        with collective_errors(self._comm):
            own = np.exp(-twin._samples[1].reserves(first))
        expected = np.exp(-shortfalls.reserves(first))
        if anywhere(self._comm, own.shape != expected.shape or not np.allclose(own, expected)):
            raise InputError("replica: makes a model that responds otherwise")

        def sample(points: Floats) -> list[Floats]:
            if twin is self or len(points) == 1:
                return [shortfalls(point) for point in points]
            self._sampled += len(points)
            return shared_rows(twin._samples[1], points, self._comm, groups)

        def report(point: Point) -> None:
            if shortfalls.visit(point.x):
                self._record("surrogate", self._valued, programme.value, None)

        def cost(logs: Floats) -> float:
            return float(np.log(self._continuous.volume(programme.sizes(logs))))

        cap = None if self._volume is None else float(np.log(self._volume))
        search = Surrogate(
            cost, sample, (programme.low[: len(first)], programme.high[: len(first)]), cap
        )
        logs = np.log(self._continuous.clip(start))
        best, converged = search.run(self._settings.boxes, iterations, report, logs, self.journal)
        shortfalls.visit(best.x)
        sizes, volume = programme.sizes(best.x), float(np.exp(best.cost))
        return {"sizes": sizes, "value": programme.value, "volume": volume, "converged": converged}

    @cached_property
    def _exact(self) -> ExactResponses:
        return exact_responses(self._solver, self._objective, self.limits, [])

    @cached_property
    def _stepped(self) -> SteppedResponses:
        design, settings = self.design, self._settings
        variables, greatest = design.variables, None
        if variables.separable:
            greatest = variables.cells(design.space.high)
        exact = settings.prestress_change
        if exact is None:  # beside the gradient method, the classic numbers find other optima
            exact = settings.method is not None or design.space.catalogue is not None
        blend = settings.method == "oc"
        return stepped_responses(self._solver, self._objective, self.limits, greatest, exact, blend)

    def _goal(self, space: DesignSpace) -> LeastMass | ConstantVolume:
        design, variables = self.design, self.design.variables
        smooth: NodalAverage | ConeFilter | None = None
        if self._settings.smooth:
            smooth = NodalAverage(self._solver.system, design.designed)
        if space.catalogue is not None and variables.mixing is not None:
            # A mean of listed sizes is not listed, so here the filter smooths the numbers.
            smooth = variables.mixing
            variables = Variables(self._comm, variables.cells(design.start), design.designed)
            space = replace(space, weights=design.cell_weights[design.designed])
        parts = (self._stepped, variables, space, smooth)
        return LeastMass(*parts) if self._volume is None else ConstantVolume(*parts, self._volume)

    def _record(self, method: str, responses: Responses, value: float, step: float | None) -> None:
        objective, limits = self.objective_of(value, self.model._design()), self.limits
        factor = objective if self._objective == "buckling" else None
        if limits and limits.buckling and np.isfinite(responses.values[0]):
            factor = responses.first.governing
        utilisation = None if limits is None else 1 / value
        volume = self.model._volume()
        self.journal.record(factor, volume, responses.modes, step, objective, utilisation, method)


def _found(method: str, variables: Variables, outcome: State) -> Found:
    sizes, multipliers = outcome["sizes"], None
    if "multipliers" in outcome:
        optimality, of_limits, of_volume = outcome["multipliers"]
        multipliers = Multipliers(optimality, {(n, c): v for (n, c), v in of_limits}, of_volume)
    figures = (outcome["value"], outcome["volume"], method, outcome["converged"], multipliers)
    return Found(sizes, variables.cells(sizes), *figures)
