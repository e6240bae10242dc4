"""ESO's sensitivity numbers: what each size gains, per volume moved, by a step up or down."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import largest, total
from dolfinx_eso.optimisation._active_set import SectionActiveSet
from dolfinx_eso.optimisation._margins import Clustering
from dolfinx_eso.optimisation._size_steps import SizeSpace, Stage
from dolfinx_eso.optimisation._smoothing import NodalAverage
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import Loop
from dolfinx_eso.responses.stress import OwnFactor
from dolfinx_eso.responses.variations import FiniteStep

_FAR = 30.0  # a limit with a higher ratio cannot come to govern in one scaling

_Probe = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Numbers:
    """What ESO knows of one design. `trials` and `gains` have a column for up and one for down."""

    sizes: Floats
    trials: Floats  # the sizes one step away
    gains: Floats  # the sensitivity numbers
    ratios: Floats  # of the responses that matter
    changes: Floats  # their relative changes, by response, variable and direction
    exponents: Floats  # d ln(ratio) / d ln(size), by response and variable


@dataclass(frozen=True)
class _Term:
    """A response that the numbers weigh."""

    ratio: float
    changes: Callable[[FiniteStep], Floats]
    of_objective: bool


@dataclass
class _Survey:
    """All that ESO reads from the analysis of a design, so that none need be repeated."""

    overall_merit: float
    checks: Floats | None  # in a catalogue, each variable's own utilisation by entry
    terms: list[_Term] | None = None
    probes: list[_Probe] | None = None


_SURVEYS: WeakKeyDictionary[Iterate, _Survey] = WeakKeyDictionary()


class SensitivityNumbers:
    """It gives each size its numbers a⁺ and a⁻. Every method is collective.

    With one response, `_numbers` is the published formula. Several, such as the limits of a least
    mass, are weighted by how near each is to governing.

    A check that each element can meet by its own size, as a frame's stress, is no term of the
    numbers. It sets `floors` under the sizes instead.

    Attributes:
        stage: The step and the cluster of the moment.
        floors: The least size that each variable may step down to.
        multiplier: The weight of the limits against the objective, if there are both.
    """

    stage: Stage

    def __init__(self, loop: Loop, smooth: bool, prestress_change: bool) -> None:
        """Sort the responses into terms and floors."""
        assert isinstance(loop.space, SizeSpace)
        self._evaluator, self._space = loop._evaluator, loop.space
        self._variables = loop.space._variables
        self._prestress_change, self.floors, self.multiplier = prestress_change, loop.space.low, 0.0
        checks = [m for m in self._evaluator.margins if isinstance(m, SectionActiveSet)]
        self._own_checks = [m for m in checks if self._sets_floors(m)]
        self._smooth: Callable[[Floats], Floats] | None = self._variables.spare_filter
        if smooth and self._smooth is None:
            self._smooth = NodalAverage(self._variables.design, self._variables.designed)
        self._last: tuple[Iterate, _Survey] | None = None

    def _sets_floors(self, margin: SectionActiveSet) -> bool:
        if margin.of_objective or self._space.limit is not None:
            return isinstance(margin.response, OwnFactor)
        return margin.steady and margin.response.eases_with_size and self._variables.separable

    @property
    def has_floors(self) -> bool:
        """Whether any check sets floors."""
        return bool(self._own_checks)

    def enter(self, stage: Stage, clustering: Clustering) -> None:
        """Go on with these settings."""
        self.stage, self._evaluator.clustering = stage, clustering

    def see(self, iterate: Iterate) -> None:
        """Take note of the design that the loop has just given."""
        if (survey := _SURVEYS.get(iterate)) is None:
            self._evaluator.revisit(iterate)
            overall = [m for m in self._evaluator.margins if m not in self._own_checks]
            merit = min((each.ratio for each in overall if each.of_objective), default=np.inf)
            listed = self._space.catalogue if self.has_floors else None
            checks = None
            if listed is not None:
                checks = np.array([self._checked(np.full(len(iterate.x), e)) for e in listed])
            survey = _Survey(merit, checks)
        if self._space.catalogue is not None:
            _SURVEYS[iterate] = survey
        self._survey = survey

    def utilisation(self, sizes: Floats) -> Floats:
        """Each variable's worst own check at these sizes, under the forces of the last analysis."""
        if (checks := self._survey.checks) is None or (listed := self._space.catalogue) is None:
            return self._checked(sizes)
        found: Floats = checks[np.searchsorted(listed, sizes), np.arange(len(sizes))]
        return found

    def _checked(self, sizes: Floats) -> Floats:
        design = self._variables.design_of(sizes)
        found = [check.at_sizes(design) for check in self._own_checks]
        return self._variables.max(np.maximum.reduce([0 * design, *found]))

    def overall_merit(self) -> float:
        """The objective's ratio in the last analysis, without the elements' own checks."""
        return self._survey.overall_merit

    def of(self, iterate: Iterate) -> Numbers:
        """The numbers of a design."""
        if self._last is None or self._last[0] is not iterate:
            self.see(iterate)
            if (survey := self._survey).probes is None:
                self._state = self._evaluator.revisit(iterate)
                survey.terms, reaches = self._terms_that_matter(), range(1, self._space.reach + 1)
                survey.probes = [self._probe(iterate.x, survey.terms, each) for each in reaches]
            self._last = iterate, survey
        survey = self._last[1]
        assert survey.terms is not None
        assert survey.probes is not None
        return self._numbers(iterate.x, survey.terms, survey.probes)

    def _numbers(self, sizes: Floats, terms: list[_Term], probes: list[_Probe]) -> Numbers:
        areas = self._space.weights[:, None]
        # Δλ/λ and Δλ/(λ·Δt), by response, by variable, and for the step up and the step down.
        trials, changes, slopes = probes[0]
        exponents = sizes * slopes.mean(axis=2)
        weights = self._weights(terms, exponents)
        for far in probes[1:]:
            trials, changes, slopes = _better_of((trials, changes, slopes), far, sizes, weights)
        # a± = Δλ/|ΔV|, where |ΔV| = ±Δt·area.
        gains = np.tensordot(weights, slopes, 1) * [1, -1] / areas
        gains = gains if self._smooth is None else self._smooth(gains)
        ratios = np.array([term.ratio for term in terms])
        return Numbers(sizes, trials, gains, ratios, changes, exponents)

    def _probe(self, sizes: Floats, terms: list[_Term], reach: int) -> _Probe:
        """The trial sizes, the relative changes that they make, and those per unit of size."""
        space, variables, length = self._space, self._variables, self.stage.step
        trials = space.neighbours(sizes, length, self.floors, reach)
        moves = trials - sizes[:, None]
        # A size that cannot move one way still needs a slope there. A catalogue has none between
        # its entries, so at its ends the other way stands in.
        probe = 1e-4 * sizes[:, None] * [1, -1]
        if space.catalogue is not None:
            probe = space.neighbours(sizes, length, 0 * sizes, reach) - sizes[:, None]
        moves = np.where(moves == 0, probe, moves)
        if variables.separable:
            step = self._step_to(np.column_stack([variables.design_of(sizes + m) for m in moves.T]))
            found = [variables.sum(term.changes(step)) / term.ratio for term in terms]
        else:  # a variable moves many cells a little, so their slopes count
            now = variables.design_of(sizes)
            step = self._step_to(np.outer(now, [1 + 1e-4, 1 - 1e-4]))
            width = 2e-4 * np.where(now > 0, now, 1.0)
            by_cell = (term.changes(step) @ [1, -1] / width / term.ratio for term in terms)
            found = [variables.sum(each)[:, None] * moves for each in by_cell]
        changes = np.reshape(found, (len(terms), *moves.shape))
        slopes = changes / np.where(moves == 0, 1.0, moves)
        return trials, changes, np.where(moves == 0, slopes[..., ::-1], slopes)

    def _step_to(self, trials: Floats) -> FiniteStep:
        state = self._state
        return FiniteStep.of(state, prestress_change=self._prestress_change).to(trials)

    def _weights(self, terms: list[_Term], exponents: Floats) -> Floats:
        """Each response counts by how near it is to governing, as a multiple of all sizes."""
        powers = np.array([max(total(self._space.comm, np.abs(row)), 1e-6) for row in exponents])
        ratios = np.array([term.ratio for term in terms])
        raised = np.array([term.of_objective for term in terms], dtype=bool)
        lowest = np.where(raised, *(ratios[kind].min(initial=np.inf) for kind in (raised, ~raised)))
        distance = np.log(ratios / lowest) / np.maximum(powers, 0.3)
        weights: Floats = np.exp(-distance / max(self.stage.cluster / 2, 1e-3)) / powers
        return np.where(raised | (self._space.limit is None), 1.0, self.multiplier) * weights

    def _terms_that_matter(self) -> list[_Term]:
        near = self.overall_merit() * (1 + 5 * self._evaluator.clustering.cluster + 1e-6)
        return [
            each for each in self._terms() if each.ratio < (near if each.of_objective else _FAR)
        ]

    def _terms(self) -> list[_Term]:
        terms = []
        for margin in (each for each in self._evaluator.margins if not each.levels):
            if margin not in self._own_checks:
                terms.append(_Term(margin.ratio, margin.changes, margin.of_objective))
            elif isinstance(margin, SectionActiveSet) and not margin.of_objective:
                terms.append(self._beyond_resizing(margin))
        return terms

    def _beyond_resizing(self, check: SectionActiveSet) -> _Term:
        """What would remain of a check at the greatest sizes, which only other forces can mend."""
        sizes, greatest = (
            check.response.sizes(check.state),
            self._variables.design_of(self._space.high),
        )
        # In a catalogue, the heaviest need not be the strongest.
        sizes = np.where(check.at_sizes(greatest) <= check.at_sizes(sizes), greatest, sizes)
        peak = largest(self._variables.design.comm, check.at_sizes(sizes))

        def changes(step: FiniteStep) -> Floats:
            return step.zero() if peak < 0.5 else -check.changes_at(sizes, step) / peak**2

        return _Term(1 / peak if peak > 0 else np.inf, changes, of_objective=False)


def _better_of(near: _Probe, far: _Probe, sizes: Floats, weights: Floats) -> _Probe:
    """In a catalogue, a step may pass over entries that are heavier and weaker."""
    (trials, changes, slopes), (far_trials, far_changes, far_slopes) = near, far
    gain, far_gain = (np.tensordot(weights, each, 1) for each in (changes, far_changes))
    better = (far_gain > gain) & (far_trials != sizes[:, None])
    better[:, 0] &= gain[:, 0] <= 0
    changes, slopes = np.where(better, [far_changes, far_slopes], [changes, slopes])
    return np.where(better, far_trials, trials), changes, slopes
