"""The last steps in a catalogue: a search among the designs that are near the best.

Each design that is analysed gives a linear prediction of a limit for all other designs, from its
sensitivity numbers. The next design is the lightest, or the best, that no prediction rules out.
That is outer approximation (Duran and Grossmann, 1986), whose predictions are bounds if the limits
are convex. They nearly are, so a design is also tried if it passes with gains and losses that are
both taken in its favour.
"""

from dataclasses import dataclass
from itertools import combinations, product
from math import comb
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.optimisation._active_set import SectionActiveSet
from dolfinx_eso.optimisation._jump_margin import JumpMargin
from dolfinx_eso.optimisation._margins import Clustering, Margin
from dolfinx_eso.optimisation._size_steps import SizeSpace
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.history import Record
from dolfinx_eso.optimisation.iterate import Iterate, feasibility
from dolfinx_eso.optimisation.loop import UpdateRule
from dolfinx_eso.responses.variations import FiniteStep

MOST_SEARCHED = 400  # variables; beyond them, a single step is worth next to nothing
_MOST_LISTED = 200_000  # designs that are weighed for each step
_FEW = 40  # so many designs are all analysed, whatever is predicted
_PATIENCE, _PATIENCE_IF_WHOLE = 25, 100  # analyses in a row that bring nothing
_GAINS, _LOSSES = 1.5, 0.5  # of a prediction in a design's favour
_RELIEF = 1.5  # of a member's own check, by the forces that leave it as it gets lighter
_MOST_CUTS = 3  # limits that a rejected design is studied for
_FAR = 3.0  # a limit with a higher ratio is not studied
_MOST_UNEVEN = 200  # designs in a row whose jumps are too large


def designs_in(space: DesignSpace) -> float:
    """How many a catalogue allows. Collective."""
    assert space.catalogue is not None
    count = space.comm.allreduce(len(space.low))
    return float(np.exp(min(count * np.log(len(space.catalogue)), 100.0)))


@dataclass(frozen=True)
class _Cut:
    """One margin at one design, with its relative change by variable and entry of the catalogue."""

    ratio: float
    changes: Floats
    rises: bool  # whether the ratio is what changes linearly, and not its inverse
    of_objective: bool

    def ratios(self, best: Labels, moves: Labels, favoured: bool) -> Floats:
        """At the designs that differ from the `best` by each row of moves."""
        changes = self.changes * (np.where(self.changes > 0, _GAINS, _LOSSES) if favoured else 1.0)
        sums = _summed(changes, best, moves)
        return self.ratio * ((1 + sums).clip(1e-9) if self.rises else 1 / (1 - sums).clip(1e-9))


@dataclass(frozen=True)
class _OwnChecks:
    """Each variable's own utilisation by entry, under the forces of the best design."""

    utilisations: Floats

    def ratios(self, moves: Labels, favoured: bool) -> Floats:
        """Those of the variables that are moved."""
        worst = self.utilisations.ravel()[moves].max(axis=1).clip(1e-9)
        return (_RELIEF if favoured else 1.0) / worst


def _summed(table: Floats, best: Labels, moves: Labels) -> Floats:
    """The sum of a value by variable and entry. A move is a place in the flattened table."""
    own = table[np.arange(len(best)), best]
    sums: Floats = own.sum() + (table - own[:, None]).ravel()[moves].sum(axis=1)
    return sums


class NeighbourSearch(UpdateRule):
    """A design is a number of an entry for each variable, and every rank has all of them."""

    name = "neighbours"
    _needs_gradients = True

    @override
    def start(self, x: Floats) -> Iterate:
        space = self.loop.space
        assert isinstance(space, SizeSpace)
        assert space.catalogue is not None
        self._space, self._listed = space, space.catalogue
        numbers = space._variables.numbers()
        self._order = np.argsort(np.concatenate(space.comm.allgather(numbers)))
        self._own = np.searchsorted(self._whole(numbers), numbers)
        self._volumes = np.outer(self._whole(space.weights), self._listed)
        self._tried: dict[tuple[int, ...], bool] = {}  # whether it was studied
        self._cuts: list[_Cut] = []
        x = self.loop._evaluator.levelled(
            space.rounded_to_limit(x) if space.limit else space.rounded_up(x)
        )
        for each in (x, space.high):  # the constant loads may buckle the first
            if (first := self._try(self._design(each), anew=True)) is not None:
                return first
        raise NoAnswerError("the constant loads buckle the start, and the heaviest design too")

    def _whole(self, rows: Any) -> Any:
        return np.concatenate(self._space.comm.allgather(rows))[self._order]

    def _design(self, x: Floats) -> Labels:
        design: Labels = self._whole(np.searchsorted(self._listed, x))
        return design

    @override
    def update(self, current: Iterate) -> Iterate | None:
        if len(self._listed) == 1:
            return None
        best, whole = self.loop.best, designs_in(self._space) <= _MOST_LISTED
        here = self._design(best.x)
        moves = self._candidates(best, here, whole)
        places, entries = np.divmod(moves, len(self._listed))
        volumes, known = _summed(self._volumes, here, moves), 0
        steps = np.abs(entries - here[places]).sum(axis=1)
        plain, favoured = (self._checks.ratios(moves, each) for each in (False, True))
        left, failures, uneven = np.ones(len(moves), dtype=bool), 0, 0
        while failures < (_PATIENCE_IF_WHOLE if whole else _PATIENCE) and uneven < _MOST_UNEVEN:
            for cut in self._cuts[known:]:
                level = best.merit * (1 + 1e-6) if cut.of_objective else 1.0
                if not cut.of_objective or feasibility(best) >= 1:
                    plain = np.minimum(plain, cut.ratios(here, moves, False) / level)
                    favoured = np.minimum(favoured, cut.ratios(here, moves, True) / level)
            known = len(self._cuts)
            hopeful = left & (favoured >= min(feasibility(best), 1.0))
            if not hopeful.any() and not (whole and 0 < (hopeful := left).sum() <= _FEW):
                return None
            self.loop._stop_if_due()
            left[chosen := self._next(hopeful, plain, volumes, steps)] = False
            (design := here.copy())[places[chosen]] = entries[chosen]
            x = self._listed[design[self._own]]
            if tuple(design.tolist()) in self._tried:
                continue
            if anywhere(self._space.comm, self.loop._evaluator.levelled(x) != x):
                uneven += 1
                continue
            if self._try(design) is self.loop.best:
                return self.loop.best
            failures, uneven = failures + 1, 0
        return None

    def _candidates(self, best: Iterate, here: Labels, whole: bool) -> Labels:
        """A row of moves for each design that is lighter than the best, or within the volume."""
        count, listed = len(here), len(self._listed)
        if whole:
            moves = self._even(np.indices((listed,) * count).reshape(count, -1)).T
            moves = moves + listed * np.arange(count)
        else:
            moves = _nearby(here, listed, max(self._space.reach, 2))
        most = (self._space.limit or np.inf) * (1 + 1e-9)
        if self.loop._evaluator.formulation.least_weight and feasibility(best) >= 1:
            most = best.volume * (1 - 1e-8)
        return moves[_summed(self._volumes, here, moves) <= most]

    def _even(self, designs: Labels) -> Labels:
        """Those columns that meet the limits on the jumps between neighbours."""
        places = np.argsort(self._order)
        for margin in self.loop._evaluator.margins:
            if isinstance(margin, JumpMargin) and margin.levels:
                allowed = margin.response.ratio * self._listed + margin.response.jump
                for first, second in places[margin.all_pairs()]:
                    designs = designs[:, self._listed[designs[second]] <= allowed[designs[first]]]
        return designs

    def _next(self, among: Any, plain: Floats, volumes: Floats, steps: Labels) -> int:
        """Of the near designs that should pass, the lightest; else the one that is likeliest to."""
        passing = among & (plain >= 1)
        near = passing & (steps <= 3 * self._space.reach)
        among = next(each for each in (near, passing, among) if each.any())
        lightest = passing.any() and self.loop._evaluator.formulation.least_weight
        # Rounded, so that round-off does not choose among mirror images.
        costs = np.round(np.log(volumes), 9) if lightest else -np.round(np.log(plain), 4)
        return int(np.flatnonzero(among)[costs[among].argmin()])

    def _try(self, design: Labels, anew: bool = False) -> Iterate | None:
        """Analyse a design, and learn from it. One that ESO has seen is studied only if `anew`."""
        evaluator, x = self.loop._evaluator, self._listed[design[self._own]]
        studied = anew or evaluator.recalled(x) is None
        self._tried[tuple(design.tolist())] = False
        try:
            found = self.loop.evaluate(x)
        except NoAnswerError:
            return None
        if studied or found is self.loop.best:
            self._tried[tuple(design.tolist())] = True
            self._study(found, design)
        return found

    def _study(self, found: Iterate, design: Labels) -> None:
        evaluator, best = self.loop._evaluator, self.loop.best
        state, variables = evaluator.revisit(found), self._space._variables

        def standing(margin: Margin) -> float:
            return float(np.round(margin.ratio / (best.merit if margin.of_objective else 1.0), 6))

        if found is best:
            self._checks = self._own_checks(design)
        margins = sorted((m for m in evaluator.margins if not m.levels), key=standing)
        margins = [m for m in margins if 0 < standing(m) < _FAR]
        if found is not best:
            margins = [m for m in margins if standing(m) <= 1][:_MOST_CUTS]
        # Each step of the variation tries two entries for all variables at once.
        listed, rows = len(self._listed), np.arange(len(design))
        reach = listed if designs_in(self._space) <= _MOST_LISTED else max(self._space.reach, 4)
        width = min(listed, 2 * reach + 1)
        firsts = np.clip(design - reach, 0, listed - width)
        changes = np.zeros((len(margins), len(design), listed))
        for offset in range(0, width * bool(margins), 2):
            entries = firsts[:, None] + np.minimum([offset, offset + 1], width - 1)
            trials = [variables.design_of(self._listed[each[self._own]]) for each in entries.T]
            step = FiniteStep.of(state).to(np.column_stack(trials))
            for margin, table in zip(margins, changes, strict=True):
                by_variable = self._whole(variables.sum(margin.changes(step)))
                table[rows[:, None], entries] = by_variable / margin.ratio
        # Beyond what was tried, the cut rules nothing out.
        beyond = np.abs(np.arange(listed) - firsts[:, None] - (width - 1) / 2) > width / 2
        for margin, table in zip(margins, changes, strict=True):
            table[beyond] = 1e3
            self._cuts.append(_Cut(margin.ratio, table, margin.rises, margin.of_objective))

    def _own_checks(self, design: Labels) -> _OwnChecks:
        variables, table = self._space._variables, np.zeros(self._volumes.shape)
        for margin in self.loop._evaluator.margins:
            if isinstance(margin, SectionActiveSet) and margin.steady and not margin.of_objective:
                each = (variables.design_of(np.full(len(self._own), s)) for s in self._listed)
                own = np.column_stack([variables.max(margin.at_sizes(sizes)) for sizes in each])
                table = np.maximum(table, self._whole(own))
        table[np.arange(len(design)), design] = 0.0  # which stands for no move
        return _OwnChecks(table)

    @override
    def get_state(self) -> dict[str, Any]:
        return {"tried": [[list(design), studied] for design, studied in self._tried.items()]}

    @override
    def _resume(self, state: Record) -> Iterate:
        # The predictions would fill the checkpoint, so they are made again.
        self.start(state["sizes"])
        self._tried, self._cuts = {}, []
        del self.loop.best
        for design, studied in state["tried"]:
            if studied:
                self._try(np.array(design), anew=True)
            self._tried[tuple(design)] = studied
        return self.loop.evaluate(state["sizes"])

    @override
    def _finish(self) -> Record:
        return {}

    @override
    def _clustering(self) -> Clustering:
        return Clustering(0.0)


def _nearby(here: Labels, listed: int, reach: int) -> Labels:
    """Moves of one, two or three variables, as far as their count allows. Spare ones stay put."""
    count, found = len(here), []
    for moved in range(1, min(count, 3) + 1):
        fitting = (
            r
            for r in range(reach, 0, -1)
            if comb(count, moved) * (2 * r) ** moved < 2 * _MOST_LISTED
        )
        if (farthest := next(fitting, 0)) == 0:
            break
        shifts = np.array(
            list(product([*range(-farthest, 0), *range(1, farthest + 1)], repeat=moved))
        )
        places = np.array(list(combinations(range(count), moved)))[:, None]
        entries = here[places] + shifts
        moves = (places * listed + entries)[((entries >= 0) & (entries < listed)).all(axis=2)]
        found.append(np.hstack([np.full((len(moves), 3 - moved), here[0]), moves]))
    return np.concatenate(found)
