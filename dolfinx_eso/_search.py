"""Which methods run, in which order and from which starts, and the history that they leave."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dolfinx_eso._arrays import Floats
from dolfinx_eso._design_problem import Design
from dolfinx_eso._design_variables import families, members, random_values
from dolfinx_eso._errors import InputError, NoAnswerError
from dolfinx_eso._limits import Limits
from dolfinx_eso._model.model import Model
from dolfinx_eso._objectives import exact_responses, stepped_responses
from dolfinx_eso._optimisers.constant_volume import ConstantVolume
from dolfinx_eso._optimisers.design import DesignSpace, Variables
from dolfinx_eso._optimisers.eso import Stage, Trial, evolve
from dolfinx_eso._optimisers.filter import ConeFilter
from dolfinx_eso._optimisers.gradient import Descent
from dolfinx_eso._optimisers.least_mass import LeastMass
from dolfinx_eso._optimisers.local_model import Step
from dolfinx_eso._optimisers.programme import MOST_VARIABLES, Programme
from dolfinx_eso._optimisers.samples import Shortfalls, shared_rows
from dolfinx_eso._optimisers.sqp import sqp
from dolfinx_eso._optimisers.sumt import sumt
from dolfinx_eso._optimisers.surrogate import Point, Surrogate
from dolfinx_eso._parallel import anywhere, together, total
from dolfinx_eso._responses.knock_down import KnockedDown
from dolfinx_eso._responses.problem import ExactResponses, Responses, SteppedResponses
from dolfinx_eso._responses.smoothing import NodalAverage
from dolfinx_eso._results import Iteration, Objective
from dolfinx_eso._settings import RULES
from dolfinx_eso._solvers.solver import Solver

_FEW = 8  # variables, for a surrogate that was not named
_MOST_RAISES = 8


@dataclass(frozen=True)
class Found:
    """The best design of one run of one method."""

    sizes: Floats  # by variable
    cells: Floats
    value: float  # of the lowest response
    volume: float  # or mass, of the design region
    method: str
    converged: bool
    step: Step | None = None  # from the gradient method, with the multipliers


class Search:
    """Optimises at the design region's `volume`, or within `limits`. Collective."""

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
        self._model, self._solver, self._design = model, solver, design
        self._objective, self._limits, self._volume = objective, limits, volume
        self._settings, self._comm = design.settings, model.mesh.comm
        self._continuous = replace(design.space, catalogue=None)
        self._end = 0  # the last row of the history that this start may fill
        self.history: list[Iteration] = []
        self.twin: tuple[Search, int] | None = None  # on this rank's group, of so many groups
        self.imperfect: KnockedDown | None = None
        self.sampled = 0  # analyses that twins made
        self.reached: list[float | None] = []

    def run(self) -> Found:
        """The best design of all starts."""
        best = self._from(self._design.start)
        self.reached.append(self._reached(best))
        for number in range(1, self._settings.starts):
            try:
                found = self._from(self._random_start(number))
            except NoAnswerError:  # the constant loads buckle this start
                self.reached.append(None)
                continue
            self.reached.append(self._reached(found))
            best = self._better(best, found)
        return best

    @property
    def method(self) -> str | None:
        """The one that was named, or the one that the problem calls for, if any."""
        space, model = self._design.space, self._model
        if self._settings.method is not None or space.catalogue is not None:
            return self._settings.method
        count = total(space.comm, space.low > 0)
        if self.imperfect is not None:
            return "surrogate" if self._design.variables.grouped and count <= _FEW else "gradient"
        if model._shape_moves() and count <= MOST_VARIABLES:
            return "sqp"
        return "gradient" if model._named.bounds else None

    def _from(self, start: Floats) -> Found:
        if self.imperfect is None or self.method == "surrogate":
            return self._within_linear_limits(start)
        limits = self._limits
        assert limits is not None
        if limits.knock_down:
            raise InputError("knock_down: needs method = 'surrogate', and a few variables")
        # These methods need slopes, so the linear limit rises until the imperfect one is met.
        given, raised = limits.buckling, dict(limits.knocked_down)
        for attempt in range(_MOST_RAISES):
            limits.buckling = given | {n: max(f, given.get(n, 0.0)) for n, f in raised.items()}
            for cached in ("_exact", "_stepped"):
                vars(self).pop(cached, None)
            found = self._within_linear_limits(start)
            self._model._redesign(found.cells)
            if self.imperfect.evaluate(0.0) >= 1 or found.value < 1:
                break
            ratios = zip(raised.items(), self.imperfect.ratios, strict=False)
            raised = {n: f * (1.001 + 0.002 * attempt) / min(r, 1.0) for (n, f), r in ratios}
            start = found.sizes if len(found.sizes) == len(start) else start
        limits.buckling = given
        return replace(found, step=None)

    def _within_linear_limits(self, start: Floats) -> Found:
        method, space = self.method, self._design.space
        self._end = len(self.history) + self._settings.iterations
        if space.catalogue is not None:
            return self._from_catalogue(start)
        if method is not None:
            return self._run(method, start, self._left())
        best = self._run("gradient", start, self._left())
        if self._left() > 0:
            evolved = self._run("eso", start, self._left())
            best = self._better(best, evolved, handicap=1e-4)  # a tie keeps the multipliers
            if self._left() > 0 and self._better(best, evolved, handicap=-0.01) is evolved:
                best = self._better(best, self._run("gradient", evolved.sizes, self._left()), -1e-6)
        return best

    def _from_catalogue(self, start: Floats) -> Found:
        """A catalogue's steps are too coarse to find the layout, so continuous sizes go first."""
        method, space, variables = self._settings.method, self._design.space, self._design.variables
        assert space.catalogue is not None
        relaxed = None
        wanted = space.reach == 1 or method != "eso" or not variables.separable
        if wanted and len(space.catalogue) > 1 and self._left() > 1:
            relaxed = self._run(method or "gradient", start, self._left() // 2, stages=2)
        goal = self._goal(space)
        rounded = start if relaxed is None else relaxed.cells[variables.designed]
        rounded = rounded if relaxed is None or not variables.separable else relaxed.sizes
        best, converged = self._evolve("eso", goal, rounded, self._settings.stages, self._left())
        if relaxed is not None:
            if space.reach > 1 and self._left() > 0:  # between such entries, slopes mislead
                plain, _ = self._evolve("eso", goal, start, self._settings.stages, self._left())
            else:
                plain = goal.settle(start, self._design.stage(start, "eso"), resized=False)
            best = plain if plain.merit > best.merit * (1 + 1e-7) else best
        found = self._finished("eso", goal, best, converged)
        return (
            found if relaxed is None else replace(found, method=relaxed.method, step=relaxed.step)
        )

    def _left(self) -> int:
        return self._end - len(self.history)

    def _run(self, method: str, start: Floats, iterations: int, stages: int = 0) -> Found:
        """One method on continuous sizes."""
        if method in RULES:
            goal = self._goal(self._continuous)
            stages = stages or self._settings.stages
            return self._finished(
                method, goal, *self._evolve(method, goal, start, stages, iterations)
            )
        if method == "surrogate":
            return self._by_surrogate(start, iterations)
        variables = self._design.variables

        def report(value: float) -> None:
            self._record(method, self._exact, value, None)

        problem = (self._exact, variables, self._continuous, self._volume)
        if method == "gradient":
            best, step, converged = Descent(*problem).run(start, iterations, report)
        else:
            programme, start = Programme(*problem, report), self._continuous.clip(start)
            if method == "sqp":
                # Left free, a shape can jump past the nearest optimum, as from an arch to a chain.
                reach = 0.05 if self._model._shape_moves() else 1.0
                labels = families(self._model, variables)
                start, converged = sqp(programme, start, labels, iterations, reach)
            else:
                start, converged = sumt(programme, start, iterations)
            # No step is taken, but the limits are made sure of and the multipliers found.
            used = self._volume and min(self._volume, self._continuous.volume(start))
            best, step, _ = Descent(*problem[:3], used).run(start, 0, lambda _: None)
        cells = variables.cells(best.sizes)
        return Found(best.sizes, cells, best.value, best.volume, method, converged, step)

    @cached_property
    def _samples(self) -> tuple[Programme, Shortfalls, Floats]:
        """The problem by its values alone, and the logarithms of its start."""
        variables, space = self._design.variables, self._continuous
        if not variables.grouped:
            raise InputError("method = 'surrogate': needs named variables, or sizes grouped by per")
        self._exact.values_only = True
        programme = Programme(self._exact, variables, space, self._volume, lambda _: None)
        start = np.concatenate(space.comm.allgather(np.log(space.clip(self._design.start))))
        return programme, Shortfalls(programme, families(self._model, variables), start), start

    def _by_surrogate(self, start: Floats, iterations: int) -> Found:
        programme, shortfalls, first = self._samples
        twin, groups = self.twin or (self, 1)
        with together(self._comm):
            own = twin._samples[1](first)
        expected = shortfalls(first)
        if anywhere(self._comm, own.shape != expected.shape or not np.allclose(own, expected)):
            raise InputError("replica: makes a model that responds otherwise")

        def sample(points: Floats) -> list[Floats]:
            if twin is self or len(points) == 1:
                return [shortfalls(point) for point in points]
            self.sampled += len(points)
            return shared_rows(twin._samples[1], points, self._comm, groups)

        def report(point: Point) -> None:
            if shortfalls.visit(point.x):
                self._record("surrogate", self._exact, programme.value, None)

        def cost(logs: Floats) -> float:
            return float(np.log(self._continuous.volume(programme.sizes(logs))))

        cap = None if self._volume is None else float(np.log(self._volume))
        bounds = programme.low[: len(first)], programme.high[: len(first)]
        search = Surrogate(cost, sample, bounds, cap)
        logs = np.log(self._continuous.clip(start))
        best, converged = search.run(self._settings.boxes, iterations, report, logs)
        shortfalls.visit(best.x)
        cells = self._design.variables.cells(sizes := programme.sizes(best.x))
        return Found(
            sizes, cells, programme.value, float(np.exp(best.cost)), "surrogate", converged
        )

    @cached_property
    def _exact(self) -> ExactResponses:
        more = [self.imperfect] if self.imperfect and self.method == "surrogate" else []
        return exact_responses(self._solver, self._objective, self._limits, more)

    @cached_property
    def _stepped(self) -> SteppedResponses:
        design, settings = self._design, self._settings
        variables, greatest = design.variables, None
        if variables.separable:
            greatest = variables.cells(design.space.high)
        exact = settings.prestress_change
        if exact is None:  # beside the gradient method, the classic numbers find other optima
            exact = settings.method is not None or design.space.catalogue is not None
        blend = settings.method == "oc"
        return stepped_responses(
            self._solver, self._objective, self._limits, greatest, exact, blend
        )

    def _goal(self, space: DesignSpace) -> LeastMass | ConstantVolume:
        design = self._design
        variables = design.variables
        smooth: NodalAverage | ConeFilter | None = None
        if self._settings.smooth:
            smooth = NodalAverage(self._solver.structure, design.designed)
        if space.catalogue is not None and variables.mixing is not None:
            # A mean of listed sizes is not listed, so here the filter smooths the numbers.
            smooth = variables.mixing
            variables = Variables(self._comm, variables.cells(design.start), design.designed)
            space = replace(space, weights=design.cell_weights[design.designed])
        parts = (self._stepped, variables, space, smooth)
        return LeastMass(*parts) if self._volume is None else ConstantVolume(*parts, self._volume)

    def _evolve(
        self,
        method: str,
        goal: LeastMass | ConstantVolume,
        start: Floats,
        stages: int,
        iterations: int,
    ) -> tuple[Trial, bool]:
        def report(stage: Stage) -> None:
            stepped = goal.space.catalogue is None and method == "eso"
            self._record(method, self._stepped, goal.value, stage.step if stepped else None)

        start = goal.prepared(start, self._design.stage(start, method))
        stage = self._design.stage(start, method)
        return evolve(
            goal, RULES[method], start, stage, stages=stages, iterations=iterations, report=report
        )

    def _finished(
        self, method: str, goal: LeastMass | ConstantVolume, best: Trial, converged: bool
    ) -> Found:
        sizes, value = goal.finish(best)
        cells = goal.variables.cells(sizes)
        return Found(sizes, cells, value, goal.space.volume(sizes), method, converged)

    def _better(self, best: Found, other: Found, handicap: float = 1e-6) -> Found:
        """`other`, if it is better by more than the handicap. Meeting the limits comes first."""
        if self._limits is not None and min(best.value, other.value) >= 1:
            return other if other.volume * (1 + handicap) < best.volume else best
        if self._limits is not None and max(best.value, other.value) >= 1:
            return other if other.value >= 1 else best
        return other if other.value > best.value * (1 + handicap) else best

    def _random_start(self, number: int) -> Floats:
        design, model = self._design, self._model
        labels = members(model) if model._pieces()[-1].mesh.topology.dim == 1 else None
        field = random_values(model, design.variables, labels, self._settings.seed, number)
        spread = np.minimum(np.log(design.space.high / design.space.low) / 4, 1.0)
        return self._continuous.clip(design.start * np.exp(spread * field))

    def _objective_of(self, value: float, cells: Floats) -> float:
        if self._limits is None:
            return 1 / value if self._objective == "compliance" else value
        return self._model._mass(cells) or self._model._volume(cells)

    def _reached(self, found: Found) -> float | None:
        missed = self._limits is not None and found.value < 1
        return None if missed else self._objective_of(found.value, found.cells)

    def _record(self, method: str, responses: Responses, value: float, step: float | None) -> None:
        cells, limits = self._model._design(), self._limits
        objective = self._objective_of(value, cells)
        factor = objective if self._objective == "buckling" else None
        if limits and limits.buckling and np.isfinite(responses.values[0]):
            factor = responses.first.governing
        volume = self._model._volume()
        utilisation = None if limits is None else 1 / value
        row = (factor, volume, responses.modes, step, objective, utilisation, method)
        self.history.append(Iteration(len(self.history), *row))
        if self._settings.callback is not None:
            with together(self._comm):
                self._settings.callback(self.history[-1])
