"""Following a path of equilibrium by arc length, through limit points and bifurcations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import CollapseError
from dolfinx_eso.solvers.equilibrium import Equilibrium

_LONGEST, _SHORTEST = 0.15, 1e-7  # steps, against the state's own size
_SHARPEST = np.cos(0.3)  # turn in a step
_RESOLVED = 1e-5  # of the factor, at a limit point or a bifurcation


@dataclass(frozen=True)
class State:
    """A point of equilibrium, and the direction in which the path goes on."""

    motion: Floats
    factor: float
    heading: Floats
    rising: float  # the factor's part of that direction
    unstable: int  # modes
    branched: bool = False  # whether the path has just left another


class ArcLength:
    """Each step is corrected in the plane across it, after Riks. Collective."""

    def __init__(self, equations: Equilibrium, factor: float, least_motion: float) -> None:
        """`factor` is a typical one. Motions are measured against their own size, or the least."""
        self._equations, self._factor, self._least = equations, factor, least_motion
        self._motion = least_motion

    def states(self, overshoot: Callable[[State, State], float]) -> Iterator[State]:
        """From the constant loads on, until no step converges.

        `overshoot` gives the share of a step at which something happens that must be located, or 1.
        """
        here, length = self._preloaded(), _LONGEST
        yield here
        while length > _SHORTEST:
            size = self._equations.dot(here.motion, here.motion)
            self._motion = max(self._least, np.sqrt(size))
            trial, iterations = self._step(here, length)
            if trial is None or (self._cosine(here, trial) < _SHARPEST and length > 1e-4):
                length /= 3
                continue
            turns, crosses = here.rising * trial.rising < 0, trial.unstable != here.unstable
            slopes = [abs(each.rising) / self._norm(each) for each in (here, trial)]
            if turns and min(slopes) * length > _RESOLVED * self._factor:
                length *= np.clip(slopes[0] / sum(slopes), 0.1, 0.9)
            elif crosses and not turns and not here.unstable and not here.branched:
                # Either a bifurcation, or a jump past the bend of an imperfect one.
                if abs(trial.factor - here.factor) > _RESOLVED * self._factor / 10:
                    length /= 3
                    continue
                here, length = self._branched(here) or trial, 0.03
                yield here
            elif (share := overshoot(here, trial)) < 1:
                length *= share
            else:
                yield (here := trial)
                length = min(length * (2.0 if iterations < 5 else 1.0), _LONGEST)

    def _dot(self, first: tuple[Floats, float], second: tuple[Floats, float]) -> float:
        motion = self._equations.dot(first[0], second[0]) / self._motion**2
        return motion + first[1] * second[1] / self._factor**2

    def _norm(self, state: State) -> float:
        return float(np.sqrt(self._dot(*[(state.heading, state.rising)] * 2)))

    def _cosine(self, first: State, second: State) -> float:
        product = self._dot((first.heading, first.rising), (second.heading, second.rising))
        return product / self._norm(first) / self._norm(second)

    def _step(self, here: State, length: float) -> tuple[State | None, int]:
        norm = self._norm(here)
        along: Any = here.heading / norm, here.rising / norm
        motion: Any = here.motion + length * along[0]
        factor = here.factor + length * along[1]
        for iteration in range(12):
            if (solved := self._equations.newton(motion, factor)) is None:
                break
            correction, rate, unstable = solved
            slope = self._dot((rate, 1.0), along)
            change = -self._dot((correction, 0.0), along) / (slope or 1e-300)
            move: Any = correction + change * rate, change
            motion, factor = motion + move[0], factor + float(change)
            if not (size := np.sqrt(self._dot(move, move))) < max(3 * length, 0.3):
                break
            if size < 1e-7:
                sign = float(np.sign(slope))
                return State(motion, factor, sign * rate, sign, unstable), iteration
        return None, 0

    def _branched(self, here: State) -> State | None:
        """A first point on the other path, on the side where the factor is lower."""
        mode, lowest = self._equations.softest(), None
        sides = [replace(here, heading=side * mode, rising=0.0) for side in (1, -1)]
        for _ in range(15):  # the mode may need to dwarf the motion so far, before the factor moves
            if not (found := [state for each in sides if (state := self._step(each, 0.05)[0])]):
                break
            lower = min(state.factor for state in found) + 1e-7 * self._factor
            lowest = replace(next(each for each in found if each.factor <= lower), branched=True)
            if abs(lowest.factor - here.factor) > 10 * _RESOLVED * self._factor:
                break
            self._motion *= 4
        return lowest

    def _preloaded(self) -> State:
        """Under the constant loads, which are raised in steps of their own."""
        equations, share, step = self._equations, 0.0, 1.0
        motion: Any = np.zeros(len(equations.dofs.constrained))
        while step > 1e-4:
            equations.share, trial = min(share + step, 1.0), motion
            for _ in range(15):
                if (solved := equations.newton(trial, 0.0)) is None:
                    break
                trial = trial + solved[0]
                if equations.dot(solved[0], solved[0]) <= 1e-14 * equations.dot(trial, trial):
                    if not solved[2]:
                        motion, share, step = trial, equations.share, 3 * step
                    if share == 1:
                        return State(motion, 0.0, solved[1], 1.0, 0)
                    break
            step /= 2
        raise CollapseError(
            f"the imperfect model collapses under {share:.0%} of its constant loads"
        )
