"""Layout by removal. A layout flags the owned units that are present."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.parallel import anywhere, largest, total
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation.progress import Progress, State

_SHORTLIST = 4
_MOST_TRIED = 60  # single units, before a search gives up
_MOST_RETURNED = 24
_PATIENCE, _PROGRESS = 8, 1e-3


@dataclass(frozen=True)
class Stage:
    """An analysed layout."""

    layout: Mask
    volume: float  # of the units
    merit: float  # the logarithm of what drives the removal; more is better
    reserve: float  # the lowest ratio of a limit; from 1 up, all are met
    response: float  # in the user's units


class Problem(Protocol):
    """Every method is collective."""

    def analyse(self, layout: Mask, volume: float) -> Stage | None:
        """None if the layout is a mechanism, or buckles under its constant loads."""

    def losses(self, stage: Stage) -> tuple[Floats, Floats]:
        """The loss of merit that each unit's removal should bring, and its rank among units."""

    def mended(self, before: Mask, wanted: Mask) -> Mask:
        """The wanted layout without idle pieces, and without the changes that break it."""


@dataclass(frozen=True)
class Plan:
    """How a removal goes.

    Attributes:
        target: The volume of the units at which it stops.
        ratio: The share of what is left that goes in a step.
        slack: The loss of merit, beyond twice the predicted one, that a step may bring.
        rejection: For stress, the first rejection ratio and the evolution rate.
        filtered: Whether removed units have a rank, from their neighbours.
        bidirectional: Whether they may come back.
        exhaustive: Whether each step analyses every unit's removal.
    """

    target: float
    ratio: float
    slack: float
    rejection: tuple[float, float] | None
    filtered: bool
    bidirectional: bool
    exhaustive: bool


class _OutOfSteps(Exception):
    pass


class Removal:
    """Removes the units of lowest rank, checks each step, and steps back. Collective."""

    def __init__(
        self, problem: Problem, plan: Plan, comm: MPI.Comm, numbers: Labels, weights: Floats
    ) -> None:
        """`numbers` and `weights`, the volumes or masses, go by owned unit."""
        self._problem, self._plan, self._comm = problem, plan, comm
        self._numbers, self._weights = numbers, weights
        # Ties are broken by the units' numbers, well above round-off, so that ranks agree.
        self._jitter = 1e-4 * (numbers * 0.6180339887 % 1)
        self._ranks = self._losses = self._proven = np.full(len(numbers), -np.inf)
        self._ratio, self._rejection = plan.ratio, plan.rejection[0] if plan.rejection else np.inf
        self.layouts: list[Mask] = []  # of every stage

    def run(
        self,
        start: Stage,
        steps: int,
        report: Callable[[Stage, float | None], None],
        progress: Progress,
    ) -> tuple[Stage, bool]:
        """Return the best stage, and whether the search ended by itself."""
        self._steps, self._report, self._progress, self._best = steps, report, progress, start
        try:
            if (saved := progress.saved) is None:
                self._record(start)
            else:
                start = self._restored(saved)
            self._study(start)
            self._descend(start)
            while self._plan.bidirectional and not self._plan.exhaustive:
                before = self._best
                (self._exchange if self._plan.filtered else self._swap)(before)
                if self._best is before or (self._plan.filtered and self._reached(before)):
                    break
                self._study(self._best)
                self._descend(self._best)
                if self._plan.filtered and self._best.volume > before.volume * (1 - _PROGRESS):
                    break
        except _OutOfSteps:
            return self._best, False
        return self._best, True

    def _reached(self, stage: Stage) -> bool:
        return stage.volume <= self._plan.target * (1 + 1e-9)

    def _beats(self, stage: Stage, other: Stage) -> bool:
        """First the limits, then the volume down to the target, then the merit."""
        if min(stage.reserve, other.reserve) < 1:
            return stage.reserve > other.reserve * (1 + 1e-9)
        mine, theirs = (max(each.volume, self._plan.target) for each in (stage, other))
        if abs(mine - theirs) > 1e-9 * theirs:
            return mine < theirs
        return stage.merit > other.merit + 1e-7

    def _record(self, stage: Stage) -> None:
        self._report(stage, self._rejection if self._plan.rejection else None)
        self._best = stage if self._beats(stage, self._best) else self._best
        self.layouts.append(stage.layout)
        if not self._progress.keep(self._state) or len(self.layouts) > self._steps:
            raise _OutOfSteps

    def _state(self) -> State:
        return {
            "layouts": np.packbits(np.column_stack([self._best.layout, *self.layouts]), axis=1),
            "numbers": np.column_stack([self._ranks, self._proven]),
            "figures": [len(self.layouts), self._ratio, self._rejection],
        }

    def _restored(self, state: State) -> Stage:
        count, self._ratio, self._rejection = state["figures"]
        self._ranks, self._proven = state["numbers"].T
        best, *self.layouts = np.unpackbits(state["layouts"], axis=1, count=count + 1).T.astype(
            bool
        )
        stages = self._try(best), self._try(self.layouts[-1])
        assert stages[0] is not None and stages[1] is not None
        self._best = stages[0]
        if count > self._steps:
            raise _OutOfSteps
        return stages[1]

    def _study(self, stage: Stage, keep_losses: bool = False) -> None:
        """With a filter, ranks are averaged over the steps, or units would come and go."""
        losses, ranks = self._problem.losses(stage)
        self._losses = self._losses if keep_losses else losses
        known = np.isfinite(self._ranks) & self._plan.filtered
        self._ranks = np.where(known, (ranks + self._ranks) / 2, ranks)

    def _order(self) -> Floats:
        """The ranks on a scale that is even for a threshold, raised where a check proved more."""
        size = total(self._comm, np.abs(self._ranks) * self._weights) / self._volume(True)
        ranks = self._ranks if self._plan.rejection else np.maximum(self._ranks, self._proven)
        order: Floats = np.arcsinh(ranks / (1e-3 * size or 1.0)) + self._jitter
        return order

    def _volume(self, layout: Mask | bool) -> float:
        return total(self._comm, self._weights * layout)

    def _try(self, layout: Mask) -> Stage | None:
        return self._problem.analyse(layout, self._volume(layout))

    def _allowed(self, here: Stage, trial: Stage | None) -> bool:
        return trial is not None and (trial.reserve >= 1 or trial.reserve > here.reserve)

    def _descend(self, here: Stage, pinned: Mask | None = None) -> Stage:
        """To the target, or until no unit can go. A search with `pinned` units leaves no stages."""
        while not self._reached(here):
            step = None if self._plan.exhaustive or pinned is not None else self._batch(here)
            step = step or self._single(here, pinned)
            if step is None:
                break
            here = step
            if pinned is None:
                self._record(here)
            self._study(here)
        return here

    def _batch(self, here: Stage) -> Stage | None:
        """Many units at once; fewer after each failure, and None once that is a short list."""
        typical = here.volume / max(total(self._comm, here.layout), 1)
        self._ratio = max(self._ratio, min(2 * typical / here.volume, self._plan.ratio))
        self._ratio = min(1.3 * self._ratio, self._plan.ratio)
        while self._ratio * here.volume > 1.5 * typical:
            amount = min(self._ratio * here.volume, here.volume - self._plan.target)
            amount = min(amount, self._rejected(here))
            layout = self._proposal(here, here.volume - amount, self._ratio * here.volume / 2)
            if self._volume(layout) >= here.volume:
                return None
            trial = self._try(layout)
            if trial is not None and self._allowed(here, trial) and self._foreseen(here, trial):
                return trial
            if trial is not None and self._plan.filtered:  # it shows what should have stayed
                self._study(trial, keep_losses=True)
            self._ratio /= 2
        return None

    def _foreseen(self, here: Stage, trial: Stage) -> bool:
        predicted = total(self._comm, self._losses[here.layout & ~trial.layout])
        # Each halving excuses more, or a large model would creep.
        slack = self._plan.slack * min(self._plan.ratio / self._ratio, 8.0) ** 2
        return here.merit - trial.merit <= 2 * max(predicted, 0.0) + slack

    def _rejected(self, here: Stage) -> float:
        """The volume under the rejection ratio, which rises while next to nothing can go."""
        if self._plan.rejection is None:
            return np.inf
        while True:
            low = here.layout & (self._ranks < self._rejection)
            left = self._problem.mended(here.layout, here.layout & ~low)
            if here.volume - self._volume(left) > 2e-3 * here.volume or self._rejection > 1:
                return self._volume(low)
            lowest = -largest(self._comm, -self._ranks[here.layout])
            rate = self._plan.rejection[1]
            self._rejection += rate * max(np.ceil((lowest - self._rejection) / rate), 1)

    def _proposal(self, here: Stage, volume: float, most_added: float) -> Mask:
        """The highest units that weigh about `volume`, as far as they make a structure."""
        order, weights, present = self._order(), self._weights, here.layout

        def top(sign: float, among: Mask, amount: float) -> Mask:
            return highest(self._comm, sign * order, weights, among, amount, tie=1e-9)

        added = np.zeros_like(present)
        if self._plan.bidirectional and self._plan.filtered:
            added = top(1, top(1, ~added, volume) & ~present, most_added)
        amount = wanted = here.volume - volume + self._volume(added)
        for _ in range(12):  # what has to stay is made up for
            layout = self._problem.mended(present, (present | added) & ~top(-1, present, amount))
            short = self._volume(layout) - volume
            if short <= 1e-9 * volume or amount > 4 * wanted:
                break
            amount += max(short, 0.02 * wanted)
        return layout

    def _sorted(self, values: Floats, among: Mask, count: int | None) -> Iterator[Mask]:
        """The units of lowest value, one at a time."""
        lowest = np.flatnonzero(among)[np.argsort(values[among])[:count]]
        pairs = self._comm.allreduce(list(zip(values[lowest], self._numbers[lowest], strict=True)))
        return (self._numbers == number for _, number in sorted(pairs)[:count])

    def _single(self, here: Stage, pinned: Mask | None) -> Stage | None:
        """Analyse the removal of the lowest units one by one, and take the cheapest."""
        exhaustive, best, cheapest, found = self._plan.exhaustive, None, np.inf, 0
        among = here.layout if pinned is None else here.layout & ~pinned
        for unit in self._sorted(self._order(), among, None if exhaustive else _MOST_TRIED):
            layout = self._problem.mended(here.layout, here.layout & ~unit)
            if not anywhere(self._comm, layout != here.layout):
                continue
            trial = self._try(layout)
            saved = here.volume - max(self._volume(layout), self._plan.target)
            loss = np.inf if trial is None else (here.merit - trial.merit) / saved
            # A check that found the rank too low is remembered, though it fades.
            self._proven = np.where(unit, min(loss, 1 / here.volume * 1e2), self._proven)
            if trial is None or not self._allowed(here, trial):
                continue
            if loss < cheapest - 1e-7 / here.volume:
                best, cheapest = trial, loss
            found += 1
            if found >= _SHORTLIST and not exhaustive:
                break
        self._proven = np.where(self._proven > 0, 0.8 * self._proven, -np.inf)
        return best

    def _exchange(self, here: Stage) -> None:
        """Move material at one volume, while that helps."""
        volume, amount = max(here.volume, self._plan.target), self._plan.ratio * here.volume / 2
        best, idle, self._ratio = here.merit, 0, max(self._ratio, self._plan.ratio / 2)
        self._study(here)
        while idle < _PATIENCE:
            layout = self._proposal(here, volume, amount)
            if not anywhere(self._comm, layout != here.layout):
                return
            trial, idle = self._try(layout), idle + 1
            if trial is None or not self._foreseen(here, trial):
                amount /= 2
                continue
            amount *= 1.0 if trial.merit > here.merit else 0.7
            here = trial
            self._record(here)
            self._study(here)
            if here.merit > best + _PROGRESS:
                best, idle = here.merit, 0

    def _swap(self, here: Stage) -> None:
        """Put back one unit at a time, and see whether others can then go to more gain."""
        for unit in self._sorted(self._jitter - self._proven.clip(0), ~here.layout, _MOST_RETURNED):
            layout = self._problem.mended(here.layout, here.layout | unit)
            if not anywhere(self._comm, layout != here.layout) or not (start := self._try(layout)):
                continue
            self._proven = np.full(len(unit), -np.inf)
            self._study(start)
            if self._beats(found := self._descend(start, unit), here):
                self._record(found)
                return
