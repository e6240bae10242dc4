"""The lowest buckling factor or frequency, followed from design to design."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import SolverError, located
from dolfinx_eso._util.functions import action, assemble_owned, assign
from dolfinx_eso.model.system import Block
from dolfinx_eso.optimisation.linearisation import LimitKey, MarginMatrix, Places
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.variations import Slopes
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode

_COPIES = 1e-6  # keeps the copies of a repeated value together, even in a cluster of no width
_MOST_COUPLED = 10  # each pair of modes costs an adjoint solve


@dataclass
class _Track:
    """What is remembered of one eigenproblem, to start its next solve from."""

    required: float
    modes: list[Mode] = field(default_factory=list)
    start: list[Floats] = field(default_factory=list)
    margin: float = 0.05  # how far under the last value the next shift goes

    @property
    def ratio(self) -> float:
        return self.modes[0].value / self.required if self.modes else np.inf


class _Lowest(ABC):
    """The lowest eigenvalue of several problems, each over its required value. Collective."""

    _power = 1.0  # the response is this power of the eigenvalue

    def __init__(
        self, shared: Sensitivities[Any], required: Mapping[Any, float], blend: bool
    ) -> None:
        self._shared, self._solver = shared, shared.solver
        self._exact = isinstance(shared.variation, Slopes)
        self.certified = 0  # so many modes from a cold start, for designs that may jump anywhere
        self._tracks = {key: _Track(value) for key, value in required.items()}
        self._blend = blend
        self._cluster: list[tuple[Any, Mode, float]] = []

    @abstractmethod
    def _pencil(self, key: Any) -> Eigenproblem: ...

    @abstractmethod
    def _changes(self, key: Any, value: float, first: Floats, second: Floats) -> Floats:
        """The change of first'·(K - value·B)·second."""

    @abstractmethod
    def _limit(self, key: Any) -> LimitKey: ...

    def _stand_ins(self, block: Block) -> tuple[fem.Function, fem.Function]:
        """For two modes in a form. ESO pairs each mode with itself, which halves the work."""
        first = fem.Function(block.space)
        return first, fem.Function(block.space) if self._exact else first

    @property
    def modes(self) -> int:
        """How many modes the last cluster had."""
        return len(self._cluster)

    @property
    def governing(self) -> float:
        """The eigenvalue that has the lowest ratio."""
        return self._cluster[0][1].value

    @property
    def ratios(self) -> Floats:
        """Those of the cluster's modes, ascending."""
        values = [mode.value / self._tracks[key].required for key, mode, _ in self._cluster]
        return np.array(values) ** self._power

    def start_from(self, other: "_Lowest") -> None:
        """Take over what a like response, of a similar structure, knows of its modes."""
        self._tracks = {key: replace(other._tracks[key], margin=0.05) for key in self._tracks}

    def slopes(self, place: int) -> Floats:
        """The change of one of those ratios."""
        key, mode, _ = self._cluster[place]
        change = self._changes(key, mode.value, mode.vector, mode.vector) / mode.value
        slopes: Floats = self._power * self.ratios[place] * change
        return slopes

    def evaluate(self, width: float) -> float:
        """The lowest ratio. Its cluster is every mode within a relative `width` of it."""
        width = (1 + width) ** (1 / self._power) - 1
        width = width * (2 if self._blend else 1) + _COPIES
        lowest, solved = np.inf, []
        for key, track in sorted(self._tracks.items(), key=lambda item: item[1].ratio):
            if self._follow(key, track, lowest * (1 + width), width):
                solved += [(key, mode, mode.value / track.required) for mode in track.modes]
                lowest = min(lowest, track.ratio)
        # A blend weighs the lower modes more, which draws them together; ESO takes the mean.
        fade = 6.0 * self._blend / width
        self._cluster = [
            (key, mode, np.exp(-fade * (ratio / lowest - 1)))
            for key, mode, ratio in sorted(solved, key=lambda entry: entry[2])
            if ratio <= lowest * (1 + width)
        ]
        return float(lowest**self._power)

    def changes(self) -> Floats:
        """The cluster's mean change of ratio at the two trial sizes of each owned cell."""
        changes = [self.slopes(place) for place in range(self.modes)]
        mean: Floats = np.average(changes, axis=0, weights=[each[2] for each in self._cluster])
        return mean

    def places(self) -> Places:
        """The lowest few modes, each on its own."""
        ratios = np.append(self.ratios, np.full(_MOST_COUPLED, np.inf))[:_MOST_COUPLED]
        comm = self._solver.system.comm
        return Places.few(comm, np.log(ratios), lambda place: self.slopes(place) / ratios[place])

    def linearise(self) -> list[MarginMatrix]:
        """For each problem, the matrix whose eigenvalues predict those of its cluster.

        A pair is taken at its lower value, which makes that mode's pull towards the other exact
        to second order.
        """
        blocks = []
        for key, track in self._tracks.items():
            modes = [mode for of, mode, _ in self._cluster if of == key]
            if not modes:
                continue
            values = np.array([mode.value for mode in modes])
            pairs = np.triu_indices(len(modes))
            slopes = [
                self._changes(key, values[i], modes[i].vector, modes[j].vector)
                / np.sqrt(values[i] * values[j])
                for i, j in zip(*pairs, strict=True)
            ]
            reserves = self._power * np.log(values / track.required)
            blocks.append(
                MarginMatrix(
                    self._limit(key), reserves, self._power * np.array(slopes), coupled=True
                )
            )
        return blocks

    def _follow(self, key: Any, track: _Track, edge: float, width: float) -> bool:
        """Solve a problem, unless one factorisation shows that it is outside the cluster."""
        eigenproblem, before = self._pencil(key), track.ratio
        if self.certified:
            track.modes = _certified(eigenproblem, self.certified, width)
            return True
        if before > 1.02 * edge and eigenproblem.is_below_all(edge * track.required):
            return False
        expected = min(before, edge) * track.required * (1 - track.margin)
        most = _MOST_COUPLED * self._exact
        track.modes, track.start = eigenproblem.followed(width, most, track.start, expected)
        if np.isfinite(before) and track.modes:
            swing = abs(track.ratio / before - 1)
            track.margin = float(np.clip(max(1.5 * swing, 0.7 * track.margin), 0.02, 0.3))
        return True


def _certified(eigenproblem: Eigenproblem, count: int, width: float) -> list[Mode]:
    """The lowest `count` modes, and more while they lie within a narrow cluster."""
    while True:
        modes, certified = eigenproblem.lowest(count)
        if len(modes) == count and eigenproblem.direct and not certified:
            raise SolverError("the lowest modes could not be certified")
        if width > 1 or len(modes) < count or modes[-1].value > modes[0].value * (1 + width):
            return modes
        if count >= _MOST_COUPLED and modes[-1].value > modes[0].value * (1 + _COPIES):
            return modes
        count *= 2


class LowestFactor(_Lowest):
    """The lowest buckling factor over the required one, of the load cases named.

    With -x'·Kg(u1)·x = 1 and the prestress u = u0 + factor·u1, a factor changes by
    x'(dK + dKg(u))x, and by the change of u times the derivative of x'·Kg(u)·x.
    The classic method keeps x'·dK·x alone.
    """

    def __init__(
        self,
        shared: Sensitivities[Any],
        required: Mapping[str, float],
        *,
        prestress_change: bool = True,
        blend: bool = False,
    ) -> None:
        """Compile the forms."""
        super().__init__(shared, required, blend)
        system, variation = self._solver.system, shared.variation
        self._modes = modes = self._stand_ins(system.buckling)
        energy, stressed = action(system.buckling.stiffness, *modes), system.stressed
        self._by_prestress = None
        if prestress_change and system.geometric is not None:
            work = action(system.geometric, *modes)
            by_prestress = ufl.derivative(work, stressed.field, ufl.TestFunction(stressed.space))
            self._by_prestress = system.options.compile(by_prestress)
            energy += work
        self._direct = variation.changes(energy)
        self._of_loads = {
            loading: [
                variation.changes(action(form, *modes))
                for form in (loading.geometric if prestress_change else ())
            ]
            for name in required
            for loading in system.cases[name].on(stressed)
        }

    def _follow(self, key: str, track: _Track, edge: float, width: float) -> bool:
        with located(f"load case {key!r}"):
            return super()._follow(key, track, edge, width)

    def _pencil(self, key: str) -> Eigenproblem:
        return self._solver.buckling(self._solver.system.cases[key])

    def _limit(self, key: str) -> LimitKey:
        return "buckling", key

    def _changes(self, key: str, value: float, first: Floats, second: Floats) -> Floats:
        solver = self._solver
        stressed, case = solver.system.stressed, solver.system.cases[key]
        assign(self._modes[0], first)
        assign(self._modes[1], second)
        if self._by_prestress is not None:
            assign(stressed.field, solver.static(stressed, case, value))
        changes: Floats = self._direct()
        for multiplier, loading in case.weighted(stressed, value):
            changes += multiplier * sum(change() for change in self._of_loads[loading])
        if self._by_prestress is not None:
            gradient = assemble_owned(self._by_prestress)
            changes += self._shared.static(stressed)(case, value, gradient)
        return changes


class LowestFrequency(_Lowest):
    """The lowest frequency over the required one. With x'Mx = 1, d(w²) = x'(dK - w²·dM)x."""

    _power = 0.5

    def __init__(self, shared: Sensitivities[Any], required: float, *, blend: bool = False) -> None:
        """Compile the forms."""
        blocks = shared.solver.vibrating()
        super().__init__(shared, dict.fromkeys(blocks, (2 * np.pi * required) ** 2), blend)
        self._modes = {block: self._stand_ins(block) for block in blocks}
        self._forms = {
            block: [
                shared.variation.changes(action(f, *x)) for f in (block.stiffness, block.mass) if f
            ]
            for block, x in self._modes.items()
        }

    def _pencil(self, key: Block) -> Eigenproblem:
        return self._solver.vibration(key)

    def _limit(self, key: Block) -> LimitKey:
        return "frequency", None

    def _changes(self, key: Block, value: float, first: Floats, second: Floats) -> Floats:
        assign(self._modes[key][0], first)
        assign(self._modes[key][1], second)
        stiffness, mass = self._forms[key]
        changes: Floats = stiffness() - value * mass()
        return changes
