"""The surrogate method as a rule, with its samples shared among groups of ranks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, override

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, check_count, located
from dolfinx_eso._util.parallel import anywhere, collective_errors
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation._boxes import BoxSearch, checked_boxes
from dolfinx_eso.optimisation._design_region import DesignRegion
from dolfinx_eso.optimisation._evaluator import SizingEvaluator
from dolfinx_eso.optimisation._formulation import Formulation
from dolfinx_eso.optimisation._margins import Clustering
from dolfinx_eso.optimisation._programme import EVERY_MODE
from dolfinx_eso.optimisation._samples import Shortfalls, shared_rows
from dolfinx_eso.optimisation.history import Record
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import UpdateRule
from dolfinx_eso.optimisation.problem import Problem, on_another_model
from dolfinx_eso.solvers.state import State

_UNKNOWNS_PER_RANK = 200_000  # a copy of a model gets ranks enough for this


@dataclass(kw_only=True, eq=False)
class Surrogate(UpdateRule):
    """Quadratic fits in a shrinking box, for a few named or grouped variables.

    After Khamlichi, Abboud, El Bakkali and Limam. It analyses a grid of designs in a box, fits a
    quadratic to the logarithm of each response, and solves that problem with the exact mass. It
    needs values alone, so it also takes responses that have no sensitivities. Its answer is the
    best design that was truly analysed.

    Args:
        boxes: "re-centred" moves one box to each solution, for up to 40 variables. "subdivided" is
            the paper's method, for up to 6, and never returns to a half that it has left.
        replica: A function that builds the same model on the communicator that it is given. With
            it, the samples are shared among groups of ranks.
        groups: How many; by default a rank each, unless the model is large.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> sizes = eso.DesignField(column.size, bounds=(1e-5, 1e-3), per="member")
        >>> strong = eso.BucklingFactor() >= 3
        >>> problem = eso.Problem(column, [sizes], minimise=eso.Mass(), constraints=[strong])
        >>> round(eso.optimise(problem, eso.Surrogate()).final.factor, 2)
        3.0
    """

    name = "surrogate"
    boxes: str = "re-centred"
    replica: Callable[[MPI.Comm], Model] | None = None
    groups: int | None = None

    _in_logarithms = True

    def __post_init__(self) -> None:
        """Refuse values out of range."""
        checked_boxes(self.boxes)
        if self.groups is not None:
            check_count("groups", self.groups, least=1)

    @override
    def update(self, current: Iterate) -> Iterate | None:
        while (point := self._search.advance()) is not None:
            if (iterate := self._shortfalls.visit(point.x)) is not None:
                return iterate
        return None

    @override
    def check(self, problem: Problem) -> None:
        if any(each.per == "cell" for each in problem.variables):
            raise InputError("method = 'surrogate': needs named variables, or sizes grouped by per")

    @override
    def start(self, x: Floats) -> Iterate:
        self._set_up(logs := np.log(self.loop.space.clip(x)))
        return self._visited(self._search.begin(logs).x)

    def _set_up(self, logs: Floats) -> None:
        space = self.loop.space
        self._shortfalls = shortfalls = Shortfalls(self.loop._evaluator, logs)
        twin, groups = self._twin(logs)

        def sample(points: Floats) -> list[Floats]:
            if twin is None or len(points) == 1:
                return [shortfalls(point) for point in points]
            self.loop._history.analyses += len(points)
            return shared_rows(twin, points, shortfalls.programme.comm, groups)

        def cost(logs: Floats) -> float:
            return float(np.log(space.volume(shortfalls.programme.variables(logs))))

        lowered = shortfalls.of_objective if shortfalls.programme.raising else None
        bounds, cap = (np.log(space.low), np.log(space.high)), float(np.log(space.limit or np.inf))
        self._search = BoxSearch(cost, sample, bounds, self.boxes, lowered, cap)

    def _twin(self, logs: Floats) -> tuple[Shortfalls | None, int]:
        """The same responses on a copy of the model for this rank's group, and how many groups."""
        own = self.loop._evaluator
        assert isinstance(own, SizingEvaluator)
        comm, unknowns, replica = own.state.system.comm, own.state.system.unknowns, self.replica
        groups = min(self.groups or comm.size // -(-unknowns // _UNKNOWNS_PER_RANK), comm.size)
        if replica is None or groups < 2:
            return None, 1

        def copied() -> SizingEvaluator:
            group = comm.Split(comm.rank % groups)
            own.state.cleanup.callback(group.Free)
            with collective_errors(comm), located("replica"):
                formulation = Formulation(on_another_model(own.formulation.problem, replica(group)))
                (region := DesignRegion(formulation, positive=True)).prepare()
                state = own.state.cleanup.enter_context(State(formulation.problem.model))
                evaluator = SizingEvaluator(state, formulation, formulation.limits)
                evaluator.move_to(region.space)
            return evaluator

        evaluator = own.state.keep(Surrogate, copied)
        with collective_errors(comm):
            theirs = np.exp(-(twin := Shortfalls(evaluator, logs)).margins(logs))
        ours = np.exp(-self._shortfalls.margins(logs))
        if anywhere(comm, theirs.shape != ours.shape or not np.allclose(theirs, ours)):
            raise InputError("replica: makes a model that responds otherwise")
        return twin, groups

    def _visited(self, logs: Floats) -> Iterate:
        return self._shortfalls.visit(logs) or self.loop.evaluate(np.exp(logs))

    @override
    def get_state(self) -> dict[str, Any]:
        return self._search.state()

    @override
    def _resume(self, state: Record) -> Iterate:
        self._set_up(np.array(state["best"]))
        return self.loop._considered(self._visited(self._search.restore(state).x))

    @override
    def _finish(self) -> Record:
        self.loop._considered(self._visited(self._search.confirmed().x))
        return {}

    @override
    def _clustering(self) -> Clustering:
        return EVERY_MODE

    @override
    def _for_another_model(self) -> UpdateRule:
        return replace(self, replica=None)

    @override
    def _keywords(self) -> dict[str, Any]:
        return {"boxes": self.boxes}
