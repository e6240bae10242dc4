"""The optimisation loop, and the two rules that resize: ESO and optimality criteria.

ESO is after D. Manickarajah, Optimum design of structures with stability constraints using the
evolutionary optimisation method (PhD thesis, 1998), with stages of shrinking step added.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import total
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.progress import Progress, State

_PATIENCE = 5  # iterations without progress that end a stage
_PROGRESS = 1e-4
_ROUND_OFF = 1e-7


@dataclass(frozen=True)
class Stage:
    """The settings of the moment. Each later stage is finer."""

    step: float
    ratio: float
    cluster: float
    power: float = 0.25  # of the optimality criteria

    def finer(self, space: DesignSpace) -> "Stage":
        """A catalogue's steps cannot shrink, so there fewer sizes move."""
        ratio = self.ratio if space.catalogue is None else self.ratio / 2
        return replace(
            self, step=self.step / 2, ratio=ratio, cluster=self.cluster / 2, power=self.power / 2
        )


@dataclass(frozen=True)
class Trial:
    """An analysed design. `steps` and `numbers` have a column for up and one for down."""

    sizes: Floats
    merit: float  # positive, and higher is better
    steps: Floats  # the sizes one step away
    numbers: Floats  # the gain from taking that step, per volume moved


class Goal(Protocol):
    """A design problem."""

    space: DesignSpace

    def settle(self, sizes: Floats, stage: Stage, resized: bool) -> Trial:
        """Scale a design to its constraints and analyse it. If `resized`, it came from the last."""

    def state(self) -> State:
        """What `restored` needs."""

    def restored(self, state: State, stage: Stage) -> Trial:
        """Analyse the last design again, for its steps and numbers."""


Rule = Callable[[DesignSpace, Trial, Stage], Floats]


def evolve(
    goal: Goal,
    resize: Rule,
    start: Floats,
    stage: Stage,
    stages: int,
    iterations: int,
    report: Callable[[Stage], None],
    progress: Progress,
) -> tuple[Trial, bool]:
    """Return the best design seen, and whether the last stage ended. Collective."""
    if (saved := progress.saved) is None:
        best = current = goal.settle(start, stage, resized=False)
        idle = 0
        report(stage)
    else:
        stage, stages, idle = Stage(*saved["stage"]), saved["stages"], saved["idle"]
        current = goal.restored(saved, stage)
        best = replace(current, sizes=saved["best"], merit=saved["merit"])

    def state() -> State:
        counts = {"stage": astuple(stage), "stages": stages, "idle": idle}
        return {"best": best.sizes, "merit": best.merit, **counts, **goal.state()}

    for _ in progress.steps(iterations, state):
        if idle == _PATIENCE:
            stage, stages, idle = stage.finer(goal.space), stages - 1, 0
            current = goal.settle(best.sizes, stage, resized=False)
        current = goal.settle(resize(goal.space, current, stage), stage, resized=True)
        report(stage)
        idle = 0 if current.merit > best.merit * (1 + _PROGRESS) else idle + 1
        if current.merit > best.merit * (1 + _ROUND_OFF):
            best = current
        if idle == _PATIENCE and stages == 1:
            return best, True
    return best, False


def exchange(space: DesignSpace, trial: Trial, stage: Stage) -> Floats:
    """ESO: raise the sizes with the best numbers by a step, and lower as many."""
    comm, moves = space.comm, np.abs(trial.steps - trial.sizes[:, None])
    # A step that a bound cuts short counts for its length.
    shares = space.weights[:, None] * (moves / stage.step if space.catalogue is None else moves > 0)
    amount = stage.ratio / 2 * total(comm, space.weights * space.scale)
    room = [total(comm, share) for share in shares.T]
    eligible = moves > 0 if min(room) > 0 else (moves > 0) & (trial.numbers > 0)
    amount = min(amount, *room) or amount
    up, down = (
        highest(comm, trial.numbers[:, way], shares[:, way], eligible[:, way], amount)
        for way in (0, 1)
    )
    if space.reach > 1:  # a lighter entry that is also better costs nothing
        free = eligible[:, 1] & (trial.numbers[:, 1] > 0)
        up, down = up & ~free, down | free
    return np.select([up & ~down, down & ~up], list(trial.steps.T), trial.sizes)


def optimality_criteria(space: DesignSpace, trial: Trial, stage: Stage) -> Floats:
    """Multiply each size by a damped power of its specific energy over the mean.

    After Khot, Venkayya and Berke (1976) and Szyszkowski and Watson (1988).
    """
    energy = (trial.numbers[:, 0] - trial.numbers[:, 1]) / 2
    free = (trial.steps != trial.sizes[:, None]).all(axis=1)
    volumes = np.where(free, trial.sizes, 1e-9 * trial.sizes)
    mean = space.volume(volumes * np.abs(energy)) / space.volume(volumes)
    if mean == 0:
        return trial.sizes
    return space.clip(trial.sizes * np.clip(energy / mean, 0.2, 5.0) ** stage.power)
