"""The lowest buckling factor or frequency, followed from design to design."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._errors import located
from dolfinx_eso._responses.cellwise import Sensitivities
from dolfinx_eso._solvers.pencil import Mode, Pencil
from dolfinx_eso._structure import Part, applied, assemble_owned, assign

_COPIES = 1e-6  # keeps the copies of a repeated value together, even in a cluster of no width


@dataclass
class _Track:
    """What is remembered of one eigenproblem, to start its next solve from."""

    required: float
    modes: list[Mode] = field(default_factory=list)
    margin: float = 0.05  # how far under the last value the next shift goes

    @property
    def ratio(self) -> float:
        return self.modes[0].value / self.required if self.modes else np.inf


class _Lowest(ABC):
    """The lowest eigenvalue of several problems, each over its required value. Collective."""

    def __init__(self, required: Mapping[Any, float], blend: bool) -> None:
        self._tracks = {key: _Track(value) for key, value in required.items()}
        self._blend = blend
        self._cluster: list[tuple[Any, Mode, float]] = []

    @abstractmethod
    def _pencil(self, key: Any) -> Pencil: ...

    @abstractmethod
    def _changes(self, key: Any, mode: Mode) -> Floats: ...

    @property
    def modes(self) -> int:
        """How many modes the last cluster had."""
        return len(self._cluster)

    @property
    def governing(self) -> float:
        """The eigenvalue that has the lowest ratio."""
        return self._cluster[0][1].value

    def evaluate(self, width: float) -> float:
        """The lowest ratio. Its cluster is every mode within a relative `width` of it."""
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
        return float(lowest)

    def changes(self) -> Floats:
        """The cluster's mean change of ratio at the two trial sizes of each owned cell."""
        changes = [
            self._changes(k, mode) / self._tracks[k].required for k, mode, _ in self._cluster
        ]
        mean: Floats = np.average(changes, axis=0, weights=[each[2] for each in self._cluster])
        return mean

    def _follow(self, key: Any, track: _Track, edge: float, width: float) -> bool:
        """Solve a problem, unless one factorisation shows that it is outside the cluster."""
        pencil, before = self._pencil(key), track.ratio
        if before > 1.02 * edge and pencil.is_below_all(edge * track.required):
            return False
        expected = min(before, edge) * track.required * (1 - track.margin)
        track.modes = pencil.cluster(width, track.modes, expected)
        if np.isfinite(before) and track.modes:
            swing = abs(track.ratio / before - 1)
            track.margin = float(np.clip(max(1.5 * swing, 0.7 * track.margin), 0.02, 0.3))
        return True


class LowestFactor(_Lowest):
    """The lowest buckling factor over the required one, of the load cases named.

    With -x'·Kg(u1)·x = 1 and the prestress u = u0 + factor·u1, a factor changes by
    x'(dK + dKg(u))x, and by the change of u times the derivative of x'·Kg(u)·x.
    The classic method keeps x'·dK·x alone.
    """

    def __init__(
        self,
        shared: Sensitivities,
        required: Mapping[str, float],
        *,
        prestress_change: bool = True,
        blend: bool = False,
    ) -> None:
        """Compile the forms."""
        super().__init__(required, blend)
        self._shared, self._prestress_change = shared, prestress_change
        structure = shared.solver.structure
        self._mode = mode = fem.Function(structure.buckling.space)
        energy = applied(structure.buckling.stiffness, mode, mode)
        if prestress_change:
            work, stressed = applied(structure.geometric, mode, mode), structure.stressed
            by_prestress = ufl.derivative(work, stressed.field, ufl.TestFunction(stressed.space))
            self._by_prestress = structure.options.compile(by_prestress)
            energy += work
        self._direct = shared.steps.differences(energy)

    def _follow(self, key: str, track: _Track, edge: float, width: float) -> bool:
        with located(f"load case {key!r}"):
            return super()._follow(key, track, edge, width)

    def _pencil(self, key: str) -> Pencil:
        solver = self._shared.solver
        return solver.buckling(solver.structure.cases[key])

    def _changes(self, key: str, mode: Mode) -> Floats:
        assign(self._mode, mode.vector)
        if not self._prestress_change:
            return self._direct()
        solver = self._shared.solver
        stressed, case = solver.structure.stressed, solver.structure.cases[key]
        assign(stressed.field, solver.static(stressed, case, mode.value))
        gradient = assemble_owned(self._by_prestress)
        return self._direct() + self._shared.static(stressed)(case, mode.value, gradient)


class LowestFrequency(_Lowest):
    """The lowest frequency over the required one. With x'Mx = 1, d(w²) = x'(dK - w²·dM)x."""

    def __init__(self, shared: Sensitivities, required: float, *, blend: bool = False) -> None:
        """Compile the forms."""
        self._solver, steps = shared.solver, shared.steps
        parts = self._solver.vibrating()
        super().__init__(dict.fromkeys(parts, (2 * np.pi * required) ** 2), blend)
        self._modes = {part: fem.Function(part.space) for part in parts}
        self._forms = {
            part: [steps.differences(applied(form, x, x)) for form in (part.stiffness, part.mass)]
            for part, x in self._modes.items()
        }
        self._ratio = 1.0

    def evaluate(self, width: float) -> float:
        """The eigenvalues are squares."""
        self._ratio = float(np.sqrt(super().evaluate((1 + width) ** 2 - 1)))
        return self._ratio

    def changes(self) -> Floats:
        """The change of the square root."""
        return super().changes() / (2 * self._ratio)

    def _pencil(self, key: Part) -> Pencil:
        return self._solver.vibration(key)

    def _changes(self, key: Part, mode: Mode) -> Floats:
        assign(self._modes[key], mode.vector)
        stiffness, mass = self._forms[key]
        return stiffness() - mode.value * mass()
