"""Layout by removal: evolutionary structural optimisation, with removed material able to return.

What goes at once is a unit: a cell or a member, with its mirror images. A layout flags the owned
units that are present.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, check_count, check_number, suggestion
from dolfinx_eso._util.parallel import anywhere, largest, total
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation._layouts import Layouts, ratio_of
from dolfinx_eso.optimisation._rejection import DRIVES
from dolfinx_eso.optimisation.history import Record
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import UpdateRule

_SHORTLIST = 4
_MOST_TRIED = 60  # single units, before a search gives up
_MOST_RETURNED, _MOST_PAIRED = 24, 12
_PATIENCE, _PROGRESS = 8, 1e-3
_OF_RESERVE, _LARGEST_RATIO = 0.1, 0.16  # a step's share of the reserve, and of the volume
_CHEAP = 0.02  # of the reserve: a loss that is not worth a search for a lower one


@dataclass(kw_only=True, eq=False)
class BESO(UpdateRule):
    """Bidirectional ESO: remove the cells or members that do least, and put back what does more.

    After Xie and Steven (1997) and Huang and Xie (2010). Each size is kept or made zero, so the
    `DesignField` needs no bounds. Units are ranked by the loss that their removal would bring per
    volume, or by their stress. Each step is analysed, and is taken back if it breaks a limit or
    loses much more than was predicted. It ends at the limit on the volume, or when nothing can go.

    Args:
        ratio: The share of what is left that goes in a step; by default 0.02, or 0.05 by stress,
            and for least mass up to 0.16 while the limits have ample reserve.
        drive: For least mass, what ranks the units if not the limits: "stress", "stiffness",
            "displacement", "buckling", "raise frequency", "lower frequency" or
            "separate frequencies".
        mode: The number of that frequency. A gap lies above it.
        rejection: The first share of the greatest stress under which units are removed.
        evolution: By how much that share rises when no unit is under it.
        symmetry: Whether mirror images stay alike.
        bidirectional: Whether removed material may come back.
        exhaustive: Whether each step analyses every possible removal, as a slow reference.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> cells, less = eso.DesignField(plate.size), eso.Volume() <= 0.009
        >>> problem = eso.Problem(plate, [cells], minimise=eso.Compliance(), constraints=[less])
        >>> eso.optimise(problem, eso.BESO(), modes=0).final.volume <= 0.009
        True
    """

    name = "removal"
    ratio: float | None = None
    drive: str | None = None
    mode: int = 1
    rejection: float = 0.01
    evolution: float = 0.01
    symmetry: bool = True
    bidirectional: bool = True
    exhaustive: bool = False

    def __post_init__(self) -> None:
        """Refuse values out of range."""
        if self.ratio is not None:
            check_number("ratio", self.ratio, above=0, most=1)
        if self.drive is not None and self.drive not in DRIVES:
            raise InputError(f"drive = {brief(self.drive)}: {suggestion(self.drive, DRIVES)}")
        check_count("mode", self.mode, least=1, most=100)
        check_number("rejection", self.rejection, least=0, most=1)
        check_number("evolution", self.evolution, least=1e-4, most=1)

    @override
    def start(self, x: Floats) -> Iterate:
        self._set_up()
        self._note(first := self._layouts.first)
        self._search = self._layouts_from(first)
        return first

    def _set_up(self) -> None:
        assert isinstance(self.loop._evaluator, Layouts)
        self._layouts = layouts = self.loop._evaluator
        self._comm, self._numbers, self._weights = layouts.comm, layouts.numbers, layouts.weights
        # Ties are broken by the units' numbers, well above round-off, so that ranks agree.
        self._jitter = 1e-4 * (self._numbers * 0.6180339887 % 1)
        self._ranks: Floats = np.full(len(self._numbers), -np.inf)
        self._losses: Floats = self._ranks
        self._proven: Floats = self._ranks
        self._by_stress = layouts.criterion.drive == "stress"
        self._most = self.ratio or (0.05 if self._by_stress else 0.02)
        self._ratio: float = self._largest_ratio(layouts.first)
        self._rejection: float = self.rejection if self._by_stress else np.inf
        self._history: list[Any] = []

    @override
    def update(self, current: Iterate) -> Iterate | None:
        if (following := next(self._search, None)) is not None:
            self._note(following)
        return following

    def _layouts_from(self, start: Iterate) -> Iterator[Iterate]:
        """Descend, and then look for exchanges that let the descent go on."""
        filtered = self._layouts.filtered
        self._study(start)
        yield from self._descend(start)
        while self.bidirectional and not self.exhaustive:
            before = self.loop.best
            yield from self._exchange(before) if filtered else self._swap(before)
            if self.loop.best is before or (filtered and self._reached(before)):
                return
            self._study(self.loop.best)
            yield from self._descend(self.loop.best)
            if filtered and self.loop.best.volume > before.volume * (1 - _PROGRESS):
                return

    def _reached(self, layout: Iterate) -> bool:
        return layout.volume <= self._layouts.target * (1 + 1e-9)

    def _study(self, layout: Iterate, keep_losses: bool = False) -> None:
        """With a filter, ranks are averaged over the steps, or units would come and go."""
        losses, ranks = self._layouts.losses(layout)
        self._losses = self._losses if keep_losses else losses
        known = np.isfinite(self._ranks) & self._layouts.filtered
        self._ranks = np.where(known, (ranks + self._ranks) / 2, ranks)

    def _order(self) -> Floats:
        """The ranks on a scale that is even for a threshold, raised where a check proved more."""
        size = total(self._comm, np.abs(self._ranks) * self._weights) / self._volume(True)
        ranks = self._ranks if self._by_stress else np.maximum(self._ranks, self._proven)
        order: Floats = np.arcsinh(ranks / (1e-3 * size or 1.0)) + self._jitter
        return order

    def _volume(self, layout: Mask | bool) -> float:
        return total(self._comm, self._weights * layout)

    def _try(self, layout: Mask) -> Iterate | None:
        return self._layouts.analysed_or_none(layout)

    def _allowed(self, here: Iterate, trial: Iterate | None) -> bool:
        return trial is not None and (ratio_of(trial) >= 1 or ratio_of(trial) > ratio_of(here))

    def _descend(self, here: Iterate, pinned: Mask | None = None) -> Iterator[Iterate]:
        """Each layout on the way to the target, or until no unit can go but the `pinned` ones."""
        while not self._reached(here):
            step = None if self.exhaustive or pinned is not None else self._batch(here)
            step = step or self._single(here, pinned) or self._pair(here, pinned)
            if step is None:
                break
            yield (here := step)
            self._study(here)

    def _batch(self, here: Iterate) -> Iterate | None:
        """Many units at once; fewer after each failure, and None once that is a short list."""
        typical = here.volume / max(total(self._comm, here.x), 1)
        self._ratio = max(self._ratio, min(2 * typical / here.volume, self._most))
        self._ratio = min(1.3 * self._ratio, self._largest_ratio(here))
        while self._ratio * here.volume > 1.5 * typical:
            amount = min(self._ratio * here.volume, here.volume - self._layouts.target)
            amount = min(amount, self._rejected(here))
            layout = self._proposal(here, here.volume - amount, self._ratio * here.volume / 2)
            if self._volume(layout) >= here.volume * (1 - 1e-9):
                return None
            trial = self._try(layout)
            if trial is not None and self._allowed(here, trial) and self._foreseen(here, trial):
                return trial
            if trial is not None and self._layouts.filtered:  # it shows what should have stayed
                self._study(trial, keep_losses=True)
            self._ratio /= 2
        return None

    def _reserve(self, here: Iterate) -> float:
        """For least mass, the logarithm of the least ratio of any limit, that on the volume too."""
        layouts, ratio = self._layouts, ratio_of(here)
        if self.ratio is not None or not layouts.formulation.least_weight or np.isinf(ratio):
            return 0.0
        if layouts.target:
            ratio = min(ratio, here.volume / layouts.target)
        return float(np.log(max(ratio, 1.0)))

    def _largest_ratio(self, here: Iterate) -> float:
        return max(self._most, min(_OF_RESERVE * self._reserve(here), _LARGEST_RATIO))

    def _foreseen(self, here: Iterate, trial: Iterate) -> bool:
        predicted = total(self._comm, self._losses[here.x & ~trial.x])
        # Each halving excuses more, or a large model would creep.
        slack = self._layouts.slack * np.clip(self._most / self._ratio, 1.0, 8.0) ** 2
        slack = max(slack, _CHEAP * self._reserve(here))
        return bool(_loss(here, trial) <= 2 * max(predicted, 0.0) + slack)

    def _rejected(self, here: Iterate) -> float:
        """The volume under the rejection ratio, which rises while next to nothing can go."""
        if not self._by_stress:
            return np.inf
        least = max(2e-3, _OF_RESERVE * min(self._reserve(here), 1.0) / 2) * here.volume
        while True:
            low = here.x & (self._ranks < self._rejection)
            left = self._layouts.mended(here.x, here.x & ~low)
            if here.volume - self._volume(left) > least or self._rejection > 1:
                return self._volume(low)
            lowest = -largest(self._comm, -self._ranks[here.x])
            rate = self.evolution
            self._rejection += rate * max(np.ceil((lowest - self._rejection) / rate), 1)

    def _proposal(self, here: Iterate, volume: float, most_added: float) -> Mask:
        """The highest units that weigh about `volume`, as far as they make a structure."""
        order, weights, present = self._order(), self._weights, here.x

        def top(sign: float, among: Mask, amount: float) -> Mask:
            return highest(self._comm, sign * order, weights, among, amount, tie=1e-9)

        added = np.zeros_like(present)
        if self.bidirectional and self._layouts.filtered:
            added = top(1, top(1, ~added, volume) & ~present, most_added)
        amount = wanted = here.volume - volume + self._volume(added)
        for _ in range(12):  # what has to stay is made up for
            layout = self._layouts.mended(present, (present | added) & ~top(-1, present, amount))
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

    def _single(self, here: Iterate, pinned: Mask | None) -> Iterate | None:
        """Analyse the removal of the lowest units one by one, and take the cheapest."""
        exhaustive, best, cheapest, found = self.exhaustive, None, np.inf, 0
        spare = _CHEAP * self._reserve(here) * self._layouts.filtered
        among = here.x if pinned is None else here.x & ~pinned
        for unit in self._sorted(self._order(), among, None if exhaustive else _MOST_TRIED):
            layout = self._layouts.mended(here.x, here.x & ~unit)
            if not anywhere(self._comm, layout != here.x):
                continue
            trial = self._try(layout)
            saved = here.volume - max(self._volume(layout), self._layouts.target)
            loss = np.inf if trial is None else _loss(here, trial) / saved
            # A check that found the rank too low is remembered, though it fades.
            self._proven = np.where(unit, min(loss, 1 / here.volume * 1e2), self._proven)
            if trial is None or not self._allowed(here, trial):
                continue
            if loss < cheapest - 1e-7 / here.volume:
                best, cheapest = trial, loss
            found += 1
            cheap = spare > max(_loss(here, trial), 0.0)
            if (cheap or found >= _SHORTLIST) and not exhaustive:
                break
        self._proven = np.where(self._proven > 0, 0.8 * self._proven, -np.inf)
        return best

    def _pair(self, here: Iterate, pinned: Mask | None) -> Iterate | None:
        """Short of a required volume: two units at once, where each alone would leave a hinge."""
        if pinned is not None or not self._layouts.target:
            return None
        lowest = list(self._sorted(self._order(), here.x, _MOST_PAIRED))
        alone = [self._layouts.mended(here.x, here.x & ~unit) for unit in lowest]
        stuck = [
            u for u, a in zip(lowest, alone, strict=True) if not anywhere(self._comm, a != here.x)
        ]
        for first, second in combinations(stuck, 2):
            layout = self._layouts.mended(here.x, here.x & ~first & ~second)
            if anywhere(self._comm, layout != here.x) and self._allowed(
                here, trial := self._try(layout)
            ):
                return trial
        return None

    def _exchange(self, here: Iterate) -> Iterator[Iterate]:
        """Move material at one volume, while that helps."""
        volume, amount = max(here.volume, self._layouts.target), self._most * here.volume / 2
        best, idle, self._ratio = here.merit, 0, max(self._ratio, self._most / 2)
        self._study(here)
        while idle < _PATIENCE:
            layout = self._proposal(here, volume, amount)
            if not anywhere(self._comm, layout != here.x):
                return
            trial, idle = self._try(layout), idle + 1
            if trial is None or not self._foreseen(here, trial):
                amount /= 2
                continue
            amount *= 1.0 if trial.merit > here.merit else 0.7
            yield (here := trial)
            self._study(here)
            if np.log(here.merit / best) > _PROGRESS:
                best, idle = here.merit, 0

    def _swap(self, here: Iterate) -> Iterator[Iterate]:
        """Put back one unit at a time, and see whether others can then go to more gain."""
        for unit in self._sorted(self._jitter - self._proven.clip(0), ~here.x, _MOST_RETURNED):
            layout = self._layouts.mended(here.x, here.x | unit)
            if not anywhere(self._comm, layout != here.x) or not (start := self._try(layout)):
                continue
            self._proven = np.full(len(unit), -np.inf)
            self._study(start)
            if self._layouts.beats(found := [start, *self._descend(start, unit)][-1], here):
                yield found
                return

    def _note(self, layout: Iterate) -> None:
        self._history.append(layout.x)
        self.step_size = self._rejection if self._by_stress else None

    @override
    def get_state(self) -> Record:
        figures = [len(self._history), self._ratio, self._rejection]
        numbers = np.column_stack([self._ranks, self._proven])
        return self._finish() | {"numbers": numbers, "figures": figures}

    @override
    def _resume(self, state: Record) -> Iterate:
        self._set_up()
        count, self._ratio, self._rejection = state["figures"]
        self._ranks, self._proven = state["numbers"].T
        self._history = list(np.unpackbits(state["layouts"], axis=1, count=count).T.astype(bool))
        self._search = self._layouts_from(last := self._layouts.analyse(self._history[-1]))
        return last

    @override
    def _finish(self) -> Record:
        return {"layouts": np.packbits(np.column_stack(self._history), axis=1)}


def _loss(before: Iterate, after: Iterate) -> float:
    return float(np.log(before.merit / after.merit))
