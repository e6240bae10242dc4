"""Evolutionary structural optimisation (ESO) of sizes.

After D. Manickarajah, Optimum design of structures with stability constraints using the
evolutionary optimisation method (PhD thesis, 1998), with stages of shrinking step added.
`ESO.update` is one iteration of the method.
"""

import copy
from dataclasses import astuple, dataclass
from typing import Any, Self, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, check_count, check_number
from dolfinx_eso._util.parallel import total
from dolfinx_eso._util.selection import highest
from dolfinx_eso.model.design import Design
from dolfinx_eso.optimisation._constant_volume import ConstantVolume
from dolfinx_eso.optimisation._formulation import is_cap
from dolfinx_eso.optimisation._least_mass import LeastMass
from dolfinx_eso.optimisation._margins import Clustering
from dolfinx_eso.optimisation._sensitivity_numbers import Numbers, SensitivityNumbers
from dolfinx_eso.optimisation._size_steps import SizeSpace, Stage
from dolfinx_eso.optimisation.history import Record
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import UpdateRule
from dolfinx_eso.optimisation.problem import Problem
from dolfinx_eso.responses.mass import Volume

_PATIENCE = 5  # iterations without progress that end a stage
_PROGRESS = 1e-4
_ROUND_OFF = 1e-7


@dataclass(kw_only=True, eq=False)
class ESO(UpdateRule):
    """Evolutionary structural optimisation: move material to where it does the most good.

    Each iteration gives every cell e a sensitivity number for a step up and one for a step down::

        a⁺ = Δλ(tₑ + Δt)/|ΔVₑ|,   a⁻ = Δλ(tₑ - Δt)/|ΔVₑ|

    Each is the change of the objective per volume moved. The cells with the highest a⁺ are
    thickened by the step, and as much of those with the highest a⁻, which lose least, is thinned.
    A cell that is chosen for both stays as it is. The sizes that are not at a bound are then scaled
    until the volume is restored, or for least mass until the limits are just met. When five
    iterations gain nothing, a new stage begins from the best design with half the step. It designs
    sizes alone.

    Args:
        step: The first change of size, Δt. By default a tenth of the bounds' range or of the mean
            size, whichever is less.
        ratio: The share of the design region that is resized in an iteration, up and down together.
        cluster: The relative distance within which modes, or limits, count as one. The numbers are
            their mean. Each stage halves it.
        stages: How often to converge.
        smooth: Whether to average the numbers over neighbouring cells, against checkerboards.
        prestress_change: Whether Δλ includes the change of the prestress. The classic method keeps
            φ'·ΔK·φ alone.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> sizes = eso.DesignField(plate.size, bounds=(0.005, 0.015))
        >>> factor = eso.BucklingFactor()
        >>> problem = eso.Problem(plate, [sizes], maximise=factor, constant_volume=True)
        >>> eso.optimise(problem, eso.ESO(step=0.001), iterations=3).gain > 1
        True
    """

    name = "eso"
    step: float | None = None
    ratio: float = 0.16
    cluster: float = 0.05
    stages: int = 5
    smooth: bool = False
    prestress_change: bool = True

    _needs_gradients = True
    _blended = False
    _skipped_stages = 0

    def __post_init__(self) -> None:
        """Refuse values out of range."""
        if self.step is not None:
            check_number("step", self.step, above=0)
        check_number("ratio", self.ratio, above=0, most=1)
        check_number("cluster", self.cluster, least=0, most=1)
        check_count("stages", self.stages, least=1, most=30)
        # The iterations since the last progress, and the design from which a new stage begins.
        self._idle, self._stages_left, self._promising, self._merit = 0, 0, np.zeros(0), 0.0

    @override
    def update(self, current: Iterate) -> Iterate | None:
        if self._idle == _PATIENCE:
            if self._stages_left == 1:
                return None
            current = self._next_stage()
        # 1. From the analysis of the current design, find each cell's two sensitivity numbers.
        numbers = self._numbers.of(current)
        # 2. Thicken the cells that gain most, and thin those that lose least.
        sizes = self._resized(numbers)
        # 3. Scale the sizes to restore the volume, or to meet the limits, and analyse that design.
        following = self._scaling.scale_and_analyse(sizes, resized=True)
        self._note_progress()
        return following

    def _resized(self, numbers: Numbers) -> Floats:
        space, stage, gains = self._space, self._numbers.stage, numbers.gains
        comm, moves = space.comm, np.abs(numbers.trials - numbers.sizes[:, None])
        # A step that a bound cuts short counts for its length.
        shares = space.weights[:, None] * (moves / stage.step if self._continuous else moves > 0)
        amount = stage.ratio / 2 * total(comm, space.weights * space.scale)
        room = [total(comm, share) for share in shares.T]
        if min(room) > 0:
            eligible, amount = moves > 0, min(amount, *room)
        else:  # no cell can move one way, so those move the other way that gain by it
            eligible = (moves > 0) & (gains > 0)
        thicken = highest(comm, gains[:, 0], shares[:, 0], eligible[:, 0], amount)
        thin = highest(comm, gains[:, 1], shares[:, 1], eligible[:, 1], amount)
        if space.reach > 1:  # a lighter entry of a catalogue that is also better costs nothing
            free = eligible[:, 1] & (gains[:, 1] > 0)
            thicken, thin = thicken & ~free, thin | free
        return np.select([thicken & ~thin, thin & ~thicken], list(numbers.trials.T), numbers.sizes)

    def _note_progress(self) -> None:
        sizes, merit = self._scaling.sizes, self._scaling.penalised_merit
        self._idle = 0 if merit > self._merit * (1 + _PROGRESS) else self._idle + 1
        if merit > self._merit * (1 + _ROUND_OFF):
            self._promising, self._merit = sizes, merit

    def _next_stage(self) -> Iterate:
        """Go back to the most promising design, with finer settings."""
        self._enter(self._numbers.stage.finer(discrete=not self._continuous))
        self._stages_left, self._idle = self._stages_left - 1, 0
        return self._scaling.scale_and_analyse(self._promising, resized=False)

    # Before and after the iterations.

    @override
    def check(self, problem: Problem) -> None:
        design = Design(problem.model, [each.function for each in problem.variables])
        if design.named.bounds or design.fields:
            others = "named variables" if design.named.bounds else "fields that have no volume"
            raise InputError(
                f"method = {self.name!r}: steps each cell's size, and cannot move {others}; "
                "'gradient', 'sqp' and 'sumt' can"
            )
        capped = problem.constant_volume or any(map(is_cap, problem.constraints))
        if not (isinstance(problem.minimise, Volume) or capped):
            raise InputError(
                f"method = {self.name!r}: moves a given volume about, so it needs a limit on the "
                "volume or the mass; 'gradient', 'sqp' and 'sumt' need none"
            )
        if self.smooth and any(each.per != "cell" for each in problem.variables):
            raise InputError("smooth = true: needs a size per cell")

    @override
    def start(self, x: Floats) -> Iterate:
        self._set_up()
        if isinstance(self._scaling, LeastMass):  # the step must suit what the limits ask for
            self._enter(self._first_stage(x))
            x = self._scaling.scale_and_analyse(x, resized=False).x
        stage = self._first_stage(x)
        for _ in range(self._skipped_stages):
            stage = stage.finer(discrete=not self._continuous)
        self._enter(stage)
        first = self._scaling.scale_and_analyse(x, resized=False)
        self._idle, self._stages_left = 0, self.stages - self._skipped_stages
        self._promising, self._merit = first.x, self._scaling.penalised_merit
        return first

    def _set_up(self) -> None:
        assert isinstance(self.loop.space, SizeSpace)
        self._space, self._continuous = self.loop.space, self.loop.space.catalogue is None
        self._numbers = SensitivityNumbers(self.loop, self.smooth, self.prestress_change)
        kind = LeastMass if self.loop.space.limit is None else ConstantVolume
        self._scaling: LeastMass | ConstantVolume = kind(self.loop, self._numbers)

    def _first_stage(self, sizes: Floats) -> Stage:
        return Stage(self.step or self._space.usual_step(sizes), self.ratio, self.cluster)

    def _enter(self, stage: Stage) -> None:
        # What was found of a catalogue's designs must hold in every stage.
        cluster = stage.cluster if self._continuous else self.cluster
        self._numbers.enter(stage, Clustering(cluster, blended=self._blended))
        self.step_size = stage.step if self._continuous else None

    def _in_stages(self, first: int, last: int) -> Self:
        """This rule from one of its stages to another, counted from 1."""
        rule = copy.copy(self)
        rule.stages, rule._skipped_stages = last, first - 1
        return rule

    @override
    def get_state(self) -> dict[str, Any]:
        counts = {"stages": self._stages_left, "idle": self._idle, "merit": self._merit}
        stage = {"stage": astuple(self._numbers.stage), "multiplier": self._numbers.multiplier}
        return {"best": self._promising, **stage, **counts}

    @override
    def _resume(self, state: Record) -> Iterate:
        self._set_up()
        self._enter(Stage(*state["stage"]))
        self._stages_left, self._idle = state["stages"], state["idle"]
        self._promising, self._merit = state["best"], state["merit"]
        self._numbers.multiplier = state.get("multiplier", self._numbers.multiplier)
        return self._scaling.analyse(state["sizes"])

    @override
    def _finish(self) -> Record:
        self._scaling.finish(self._promising)
        return {}
