"""The analysis of each design of a sizing, on one state that keeps its forms and patterns."""

from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, NoAnswerError
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.optimisation._criteria import as_limit, key_of, logarithm_for, margins_of
from dolfinx_eso.optimisation._finer_model import FinerModel
from dolfinx_eso.optimisation._formulation import Formulation
from dolfinx_eso.optimisation._linearisation import OBJECTIVE
from dolfinx_eso.optimisation._margins import ClusterMargin
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.iterate import Evaluator, Iterate, checked
from dolfinx_eso.responses.base import Constraint
from dolfinx_eso.responses.eigenvalues import BucklingFactor
from dolfinx_eso.responses.mass import Mass, Volume
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State

_MOST_SEEN = 300_000  # sizes in the designs that are remembered


class SizingEvaluator(Evaluator):
    """Its `space` is set for each run of a rule.

    Attributes:
        state: The model at the last design.
        logarithms: Those of the objective and of each limit, by key.
        count: It is called for each design that is analysed.
        most_waves: How many times too coarse the mesh may become before a rule gives it up.
    """

    most_waves = np.inf

    def __init__(
        self,
        state: State,
        formulation: Formulation,
        limits: Sequence[Constraint],
        count: Callable[[], None] = lambda: None,
        finer: FinerModel | None = None,
    ) -> None:
        """The state must be at the start. Of the formulation's limits, these are evaluated."""
        self.state, self.formulation, self.count = state, formulation, count
        objectives = [] if formulation.least_weight else formulation.objectives
        aims = [as_limit(each, formulation.maximises) for each in objectives]
        self.logarithms = {key_of(each): logarithm_for(state, [each]) for each in limits}
        self.logarithms[OBJECTIVE] = logarithm_for(state, aims)
        keyed = [(each, OBJECTIVE) for each in aims] + [(each, key_of(each)) for each in limits]
        self.margins = margins_of(
            state, [(each, key, self.logarithms[key]) for each, key in keyed], finer
        )
        self._sign = 1.0 if formulation.maximises else -1.0
        self._last: Iterate | None = None
        self._finer, self.label = finer, "" if finer is None else ", finer"
        self._seen: dict[tuple[bytes, ...], Iterate] = {}  # of a catalogue, the latest last

    @override
    def admitted(self, name: str, x: Any) -> Floats:
        space, comm = self.space, self.formulation.design.comm
        values = checked(space, f"the design of {name}", x)
        if anywhere(comm, np.abs(space.clip(values) - values) > 1e-8 * np.abs(values)):
            raise InputError(f"{name}: gave a design beyond the bounds; use current.space.clip")
        if space.catalogue is not None and anywhere(comm, ~np.isin(values, space.catalogue)):
            raise InputError(f"{name}: gave a size that is not in current.space.catalogue")
        return np.clip(values, space.low, space.high)

    @override
    def analyse(self, x: Floats) -> Iterate:
        self._last = None
        self.count()
        self.state.update(self.space._variables.design_of(x))
        if self._finer is not None:
            self._finer.follow()
        for margin in self.margins:
            margin.evaluate(self.clustering)
        volume, formulation = self.space.volume(x), self.formulation
        if formulation.least_weight:
            merit, objective = 1 / volume, formulation.weight()
        else:
            merit = min(each.ratio for each in self.margins if each.of_objective)
            if not np.isfinite(merit):
                raise NoAnswerError(
                    "the loads give the objective no value, so it cannot be improved"
                )
            objective = self.objective_of(merit)
        ratios = [each.ratio for each in self.margins if not each.of_objective]
        utilisation = 1 / min(ratios) if ratios else None
        columns = {"buckling": self._factor(objective), "modes": sum(m.modes for m in self.margins)}
        self._last = Iterate(x, objective, merit, utilisation, volume, self, columns)
        if self.space.catalogue is not None:
            self._seen.setdefault(self._key(x), self._last)
            if len(self._seen) > self._most_seen:
                del self._seen[next(iter(self._seen))]
        return self._last

    def _key(self, x: Floats) -> tuple[bytes, ...]:
        return tuple(self.space.comm.allgather(blake2b(x.tobytes()).digest()))

    @override
    def recalled(self, x: Floats) -> Iterate | None:
        if self.space.catalogue is None or (key := self._key(x)) not in self._seen:
            return None
        self._seen[key] = self._seen.pop(key)
        return self._seen[key]

    @override
    def outgrown(self, iterate: Iterate) -> bool:
        clusters = (m for m in self.margins if isinstance(m, ClusterMargin))
        watched = [m for m in clusters if not m.of_objective and self.most_waves < np.inf]
        return bool(watched and self.revisit(iterate)) and any(
            m.waves() > self.most_waves for m in watched
        )

    def objective_of(self, merit: float) -> float:
        """The value of an objective that is not the weight."""
        if (logarithm := self.logarithms[OBJECTIVE]).unit is None:
            return float(merit**self._sign)
        return logarithm.inverse(self._sign * np.log(merit))

    def merit_of(self, objective: float) -> float:
        """The inverse of `objective_of`."""
        return float(np.exp(self._sign * self.logarithms[OBJECTIVE](objective)))

    def _factor(self, objective: float) -> float | None:
        """The buckling factor that the history shows."""
        if isinstance(self.formulation.objectives[0], BucklingFactor):
            return objective
        clusters = [each for each in self.margins if isinstance(each, ClusterMargin) and each.modes]
        factors = (
            c.cluster.pairs[0].value for c in clusters if isinstance(c.response, BucklingFactor)
        )
        return next(factors, None)

    @override
    def revisit(self, iterate: Iterate) -> State:
        if iterate is not self._last:
            self.analyse(iterate.x)
            self._last = iterate
        return self.state

    @override
    def show(self, iterate: Iterate) -> None:
        if self.space.catalogue is None:
            self.revisit(iterate)
        elif iterate is not self._last:
            self.state.update(self.space._variables.design_of(iterate.x))
            self._last = None

    def move_to(self, space: DesignSpace) -> None:
        """Go on in a space, for the run of another rule."""
        if space is not getattr(self, "space", None):
            self._seen.clear()
        self.space, self._last = space, None
        self._most_seen = _MOST_SEEN // space.comm.allreduce(len(space.low)) + 32
        for margin in self.margins:
            margin.learn_variables(space._variables)

    @override
    def objective_changes(self, iterate: Iterate, variation: Variation) -> Floats:
        state, formulation = self.revisit(iterate), self.formulation
        if formulation.least_weight:
            weight = Mass() if formulation.by_mass and state.design.mass() else Volume()
            return weight.changes(state, variation)
        worst = min((each for each in self.margins if each.of_objective), key=lambda m: m.ratio)
        slope = self._sign * self.logarithms[OBJECTIVE].slope(iterate.objective)
        return worst.changes(variation) / worst.ratio / slope
