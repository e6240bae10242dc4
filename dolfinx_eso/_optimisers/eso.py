"""Evolutionary structural optimisation by resizing.

After D. Manickarajah, Optimum design of structures with stability constraints using the
evolutionary optimisation method (PhD thesis, 1998), with stages of shrinking step added.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dolfinx_eso._arrays import Floats
from dolfinx_eso._optimisers.design import DesignSpace
from dolfinx_eso._optimisers.selection import exchange

_PATIENCE = 5  # iterations without progress that end a stage
_PROGRESS = 1e-4
_ROUND_OFF = 1e-7


@dataclass(frozen=True)
class Trial:
    """An analysed design that meets the constraints. A higher `merit` is better."""

    sizes: Floats
    merit: float


class Goal(Protocol):
    """What ESO needs of a design problem."""

    def settle(self, sizes: Floats, cluster: float) -> Trial:
        """Scale a design until it meets the constraints, and analyse it."""

    def numbers(self, sizes: Floats, trials: Floats) -> Floats:
        """For the design last settled: the gain per volume moved, at each of two trial sizes."""


@dataclass(frozen=True)
class Settings:
    """The first stage's step and cluster width; each later stage halves both."""

    step: float
    ratio: float
    cluster: float
    stages: int
    iterations: int


def evolve(
    goal: Goal,
    space: DesignSpace,
    start: Floats,
    settings: Settings,
    report: Callable[[int, Trial, float], None],
) -> tuple[Trial, bool]:
    """Return the best design seen, and whether the last stage ended. Collective.

    `report` gets each iteration's number, design and step.
    """
    step, cluster, stage, idle = settings.step, settings.cluster, 1, 0
    best = current = goal.settle(start, cluster)
    report(0, current, step)
    for iteration in range(1, settings.iterations + 1):
        if idle == _PATIENCE:
            step, cluster, stage, idle = step / 2, cluster / 2, stage + 1, 0
            current = goal.settle(best.sizes, cluster)

        trials = space.neighbours(current.sizes, step)
        numbers = goal.numbers(current.sizes, trials)
        movable = trials != current.sizes[:, None]
        up, down = exchange(space.comm, numbers, space.weights, movable, settings.ratio)
        current = goal.settle(np.select([up, down], list(trials.T), current.sizes), cluster)
        report(iteration, current, step)

        idle = 0 if current.merit > best.merit * (1 + _PROGRESS) else idle + 1
        if current.merit > best.merit * (1 + _ROUND_OFF):
            best = current
        if idle == _PATIENCE and stage == settings.stages:
            return best, True
    return best, False
