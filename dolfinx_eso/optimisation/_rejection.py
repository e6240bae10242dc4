"""The rejection criterion of a removal: what ranks the elements, and which limits stop it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, NoAnswerError
from dolfinx_eso._util.parallel import largest, total
from dolfinx_eso.optimisation._criteria import as_limit, key_of, logarithm_for, margins_of
from dolfinx_eso.optimisation._formulation import Formulation
from dolfinx_eso.optimisation._linearisation import OBJECTIVE, LimitKey
from dolfinx_eso.optimisation._margins import Clustering, ClusterMargin, Margin, ScalarMargin
from dolfinx_eso.responses.base import Constraint, Response
from dolfinx_eso.responses.compliance import Compliance
from dolfinx_eso.responses.displacement import Displacement
from dolfinx_eso.responses.eigenvalues import BucklingFactor, Frequency
from dolfinx_eso.responses.mass import Volume
from dolfinx_eso.responses.stress import OwnFactor, Slenderness, Stress
from dolfinx_eso.responses.variations import FiniteStep, Variation
from dolfinx_eso.solvers.state import State

_RESPONSES: dict[str, Any] = {
    "stress": Stress,
    "stiffness": Compliance,
    "displacement": Displacement,
    "buckling": BucklingFactor,
}
DRIVES = (*_RESPONSES, "raise frequency", "lower frequency", "separate frequencies")
_CLUSTER = 0.1
_SHARPNESS = 8.0  # a limit with a ratio that is a tenth higher weighs about half


def drive_of(limit: Constraint) -> str:
    """The word for ranking by a limit's response."""
    if isinstance(limit.response, Frequency):
        return "raise frequency" if limit.least else "lower frequency"
    named = (word for word, kind in _RESPONSES.items() if isinstance(limit.response, kind))
    natural = limit.least == limit.response.lowest_governs
    return next(named, limit.response.name) if natural else limit.response.name


class _Frequencies(Response):
    """A frequency, or the gap above it. Modes that may change places share their weight."""

    name, loaded = "frequency", False

    def __init__(self, mode: int, gap: bool) -> None:
        self._frequency, self._count = Frequency(), mode + gap + 2
        self._signs = {mode - 1: -1, mode: 1} if gap else {mode - 1: 1}

    def hertz(self, state: State) -> Floats:
        hertz = np.array([pair.value for pair in self._frequency.eigenpairs(state, self._count)])
        if len(hertz) <= max(self._signs):
            raise NoAnswerError(f"the model has only {len(hertz)} natural frequencies")
        return hertz

    def evaluate(self, state: State) -> float:
        return float(sum(sign * self.hertz(state)[place] for place, sign in self._signs.items()))

    def changes(self, state: State, variation: Variation) -> Floats:
        hertz, pairs = self.hertz(state), self._frequency.eigenpairs(state, self._count)
        weights = 0 * hertz
        for place, sign in self._signs.items():
            near = np.exp(-3 * np.abs(hertz / hertz[place] - 1) / _CLUSTER)
            if len(self._signs) > 1:  # the other side of the gap is not near
                near *= sign * (np.arange(len(hertz)) - place) >= 0
            weights += sign * near / near.sum()
        wanted = np.flatnonzero(np.abs(weights) > 1e-3)
        return sum(
            (weights[i] * pairs[i].changes(state, variation) for i in wanted), variation.zero()
        )


class RejectionCriterion:
    """It is evaluated anew for each layout. Every method is collective.

    Attributes:
        drive: What ranks the elements: one of `DRIVES`, a response's name, or None for all limits.
        merit: The ratio of what drives, in the last layout. More is better.
        response: The value of what drives.
        ratio: The lowest ratio of any limit.
    """

    merit = response = ratio = np.inf

    def __init__(self, formulation: Formulation, drive: str | None, mode: int) -> None:
        """Refuse a drive that does not suit the problem."""
        self._formulation, self._mode = formulation, mode
        limits = formulation.limits
        if any(isinstance(c.response, Volume) and c.least for c in limits):
            raise InputError("method = 'removal': takes no lower limit on the volume or the mass")
        self._limits = [c for c in limits if not isinstance(c.response, Volume | Slenderness)]
        for each in formulation.responses:
            if not each.differentiable:
                what = "limit on the imperfect structure, nor any other response"
                raise InputError(f"method = 'removal': takes no {what} without sensitivities")
        kinds = list(dict.fromkeys(map(drive_of, self._limits))) or ["stress"]
        if not formulation.least_weight:
            kinds = [drive_of(as_limit(formulation.objectives[0], formulation.maximises))]
            if (drive or kinds[0], mode) != (kinds[0], 1):
                raise InputError("drive and mode: go with least mass, not with another objective")
        self.drive = drive or (kinds[0] if len(kinds) == 1 else None)
        if mode > 1 and "frequenc" not in (self.drive or ""):
            raise InputError(f"mode = {mode}: is for a removal that a frequency drives")
        self._aims: list[Constraint] | None = None
        self._clusters: dict[LimitKey, ClusterMargin] = {}  # of the last layout that was studied

    @property
    def limited(self) -> bool:
        """Whether anything but a volume can stop the removal."""
        return bool(self._limits)

    def evaluate(self, state: State) -> None:
        """Analyse a layout."""
        if self._aims is None:
            self._aims = self._unlimited(state)
            self._logarithms = {key_of(c): logarithm_for(state, [c]) for c in self._limits}
            self._logarithms[OBJECTIVE] = logarithm_for(state, self._aims)
        for case in state.system.cases.values():
            state.solver.check_supports(case)
        self._state, self._found = state, dict[LimitKey, ClusterMargin]()
        limited = [(c, m) for c in self._limits for m in self._margins(c, key_of(c))]
        self.ratio = min((margin.ratio for _, margin in limited), default=np.inf)
        self._driving = [(c, m) for c in self._aims for m in self._margins(c, OBJECTIVE)] or [
            (c, m) for c, m in limited if self.drive in (drive_of(c), None)
        ]
        self._stopping = [] if self._formulation.least_weight else [m for _, m in limited]
        limit, governing = min(self._driving, key=lambda pair: pair[1].ratio)
        self.merit = governing.ratio
        self.response = self._value(limit, governing) if self.drive else 1 / self.ratio
        if self.drive == "separate frequencies":
            self.merit = float(np.exp(self.response / self._first_frequency))

    def _unlimited(self, state: State) -> list[Constraint]:
        """What drives, if that is no limit."""
        formulation, drive = self._formulation, str(self.drive)
        if not formulation.least_weight:
            return [as_limit(each, formulation.maximises) for each in formulation.objectives]
        if self._mode == 1 and any(self.drive in (drive_of(c), None) for c in self._limits):
            return []
        if drive in _RESPONSES:
            responses = _RESPONSES[drive]().by_case(state)
            return [as_limit(each, each.lowest_governs) for each in responses]
        frequencies = _Frequencies(self._mode, gap=drive == "separate frequencies")
        self._first_frequency = float(frequencies.hertz(state)[max(frequencies._signs)])
        return [as_limit(frequencies, drive != "lower frequency")]

    def _margins(self, limit: Constraint, key: LimitKey) -> Iterator[Margin]:
        state, logarithm = self._state, self._logarithms[key]
        if isinstance(limit.response, Stress):  # its levels rank all element groups together
            margins: list[Margin] = [ScalarMargin(state, limit, key, logarithm, whole=True)]
        else:  # as an objective, a bar's Euler check is a factor too
            margins = margins_of(state, [(limit, OBJECTIVE, logarithm)])
        for margin in margins:
            if isinstance(margin, ClusterMargin):
                own = (key[0], limit.response.case)
                if own in self._clusters:
                    margin.cluster.start_from(self._clusters[own].cluster)
                self._found[own] = margin
            margin.evaluate(Clustering(_CLUSTER, blended=True))
            yield margin

    def _value(self, limit: Constraint, margin: Margin) -> float:
        if isinstance(margin, ScalarMargin):
            return margin.value
        return limit.bound * margin.ratio if limit.least else limit.bound / margin.ratio

    def losses(self) -> Floats:
        """The share of the merit that the removal of each entry's element would take."""
        self._clusters = self._found
        step = FiniteStep.of(self._state)
        step.to(step.zero())
        margins = [margin for _, margin in self._driving]
        lowest = min(margin.ratio for margin in margins)
        weights = np.array([(lowest / margin.ratio) ** _SHARPNESS for margin in margins])
        if self.drive in ("stiffness", "displacement"):  # every load case needs its path
            weights = weights ** (1 / _SHARPNESS)
        # Beside an objective, a limit counts as it comes near.
        near = [min(margin.ratio**-_SHARPNESS, 1.0) for margin in self._stopping]
        pairs = zip([*(weights / weights.sum()), *near], margins + self._stopping, strict=True)
        losses: Floats = np.sum([w * self._losses(m, step) for w, m in pairs if w > 1e-4], axis=0)
        if self.drive == "separate frequencies":
            losses *= self.response / self._first_frequency
        return losses

    def _losses(self, margin: Margin, step: FiniteStep) -> Floats:
        """For a stress or an Euler check, an element's share of the load stands in."""
        state, design, response = self._state, self._state.design, margin.response
        if isinstance(response, Stress):
            carried = stress_levels(state, response.case) ** 2 * design.measures() * design.values()
        elif isinstance(response, OwnFactor):
            axial = np.abs(response.forces(state)[:, :, 0].mean(axis=1))
            carried = design.padded([axial]) * design.measures()
        else:
            losses: Floats = -margin.changes(step)[:, 0] / margin.ratio
            return np.abs(losses) if isinstance(response, Displacement) else losses
        return carried / (total(design.comm, carried) or 1.0)

    def stress_ranks(self) -> Floats:
        """Each element's stress over the greatest, in the load case where that share is highest."""
        levels = [stress_levels(self._state, margin.response.case) for _, margin in self._driving]
        comm = self._state.system.comm
        return np.array([each / (largest(comm, each) or 1.0) for each in levels]).max(axis=0)


def stress_levels(state: State, case: str | None) -> Floats:
    """The mean stress of each entry's element, whether or not it has a limit."""

    def levels() -> Floats:
        found = []
        for number, group in enumerate(state.system.groups):
            check = Stress(case=case)
            check.group = number
            stresses = group.recovery.stresses(check.forces(state), check.sizes(state))
            found.append(stresses.max(axis=2).mean(axis=1))
        padded: Floats = state.design.padded(found)
        return padded

    return state.cache((stress_levels, case), levels)
