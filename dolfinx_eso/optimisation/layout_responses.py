"""The limits of a removal and what drives it, as the responses of one layout."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.optimisation.limits import Limits
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.drives import Changed, Drive, EulerCheck, Frequencies, Stress
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.statics import Compliance, Displacement
from dolfinx_eso.responses.variations import Steps
from dolfinx_eso.solvers.solver import Solver

_SHARPNESS = 8.0  # a limit with a tenth more reserve weighs about half


@dataclass
class Aim:
    """What drives a removal: one of `_settings.DRIVES`, or None for all its limits."""

    drive: str | None
    mode: int
    limits: Limits
    nodes: Mask  # all of them
    first_frequency: float = 0.0  # the scale of a gap
    last: dict[str, LowestFactor] = field(default_factory=dict)  # to start from, by load case


class LayoutResponses:
    """Those of a solver's structure. Collective."""

    def __init__(self, solver: Solver, aim: Aim) -> None:
        """Analyse the structure."""
        self._solver, self._aim = solver, aim
        self._factors: dict[str, LowestFactor] = {}
        self._shared = Sensitivities(solver, Steps(solver.system))
        for case in solver.system.cases.values():
            solver.check_supports(case)
        limited = list(self._limited())
        self.reserve = min((drive.ratio for _, drive in limited), default=np.inf)
        named = [drive for kind, drive in limited if aim.drive in (kind, None)]
        self._drives = named if named and aim.mode == 1 else list(self._unlimited())
        governing = min(self._drives, key=lambda drive: drive.ratio)
        self.ratio = governing.ratio
        self.response = governing.value if aim.drive else 1 / self.reserve

    def losses(self) -> Floats:
        """The share of the ratio that each owned site's removal would take."""
        self._aim.last = self._factors
        self._shared.variation.set(self._shared.variation.zero())
        weights = np.array([(self.ratio / drive.ratio) ** _SHARPNESS for drive in self._drives])
        if self._aim.drive in ("stiffness", "displacement"):  # every load case needs its path
            weights = weights ** (1 / _SHARPNESS)
        pairs = zip(weights / weights.sum(), self._drives, strict=True)
        losses: Floats = np.sum([w * drive.losses() for w, drive in pairs if w > 1e-4], axis=0)
        return losses

    def stress_levels(self) -> Floats:
        """Each site's stress over the greatest, in the load case where that share is highest."""
        comm = self._solver.system.comm
        levels = [drive.levels for drive in self._drives if isinstance(drive, Stress)]
        return np.array([each / (largest(comm, each) or 1.0) for each in levels]).max(axis=0)

    def _limited(self) -> Iterator[tuple[str, Drive]]:
        limits, shared, cases = self._aim.limits, self._shared, self._solver.system.cases
        for name, factor in limits.buckling.items():
            yield from (("buckling", drive) for drive in self._buckling(name, factor))
        if (hertz := limits.frequency) is not None:
            lowest = LowestFrequency(shared, hertz, blend=True)
            yield "raise frequency", Changed(lowest, lambda ratio: hertz * ratio)
        for name, work in limits.compliance.items():
            yield "stiffness", self._compliance(name, work)
        for each in limits.deflections:
            for name, value in each.values.items():
                yield "displacement", self._displacement(name, value, each.nodes, each.components)
        for stress in limits.stresses:
            for name, value in stress.values.items():
                yield "stress", Stress(self._solver, cases[name], stress.sites, value)

    def _unlimited(self) -> Iterator[Drive]:
        aim, system = self._aim, self._solver.system
        if aim.drive == "separate frequencies":
            signs = {aim.mode - 1: -1, aim.mode: 1}
            if not aim.first_frequency:
                aim.first_frequency = Frequencies(self._shared, {aim.mode: 1}, 0.0).value
            yield Frequencies(self._shared, signs, aim.first_frequency)
        elif aim.drive in ("raise frequency", "lower frequency"):
            sign = 1 if aim.drive == "raise frequency" else -1
            yield Frequencies(self._shared, {aim.mode - 1: sign}, 0.0)
        for name, case in system.cases.items():
            if aim.drive == "buckling":
                yield from self._buckling(name, 1.0)
            elif aim.drive == "stiffness":
                yield self._compliance(name, 1.0)
            elif aim.drive == "displacement":
                yield self._displacement(name, 1.0, aim.nodes, TRANSLATIONS)
            elif aim.drive == "stress":
                everywhere = [np.ones(len(piece.measure), dtype=bool) for piece in system.groups]
                yield Stress(self._solver, case, everywhere, 1.0)

    def _buckling(self, name: str, required: float) -> Iterator[Drive]:
        system = self._solver.system
        lowest = LowestFactor(self._shared, {name: required}, blend=True)
        if name in self._aim.last:
            lowest.start_from(self._aim.last[name])
        yield Changed(lowest, lambda ratio: required * ratio)
        self._factors[name] = lowest
        if system.groups[0].recovery.euler_loads is not None:
            yield EulerCheck(self._solver, system.cases[name], required)

    def _compliance(self, name: str, limit: float) -> Drive:
        return Changed(Compliance(self._shared, name, limit), lambda ratio: limit / ratio)

    def _displacement(self, name: str, limit: float, nodes: Mask, components: tuple) -> Drive:
        case = self._solver.system.cases[name]
        response = Displacement(self._shared, case, limit, nodes, components)
        return Changed(response, lambda ratio: limit / ratio, signed=False)
