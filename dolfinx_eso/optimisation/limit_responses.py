"""Limits as responses, for ESO and for gradient methods. Buckling comes first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.model.element_groups import Check
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.optimisation.limits import Limits
from dolfinx_eso.optimisation.linearisation import LimitKey
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.cell_check import CellCheck
from dolfinx_eso.responses.cell_peaks import CellPeaks
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.peaks import NodePeaks
from dolfinx_eso.responses.problem import Differentiable, ExactResponses, Stepped, SteppedResponses
from dolfinx_eso.responses.statics import Compliance, Displacement
from dolfinx_eso.responses.variations import Slopes, Steps
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver


@dataclass(frozen=True)
class _SiteLimit:
    key: LimitKey
    forces: SectionForces
    case: LoadCase
    factor: float
    check: Check
    limit: float


def stepped_limits(
    limits: Limits,
    shared: Sensitivities[Steps],
    greatest: Floats | None,
    prestress_change: bool,
    blend: bool,
) -> SteppedResponses:
    """With each cell's `greatest` size, its own checks become floors where that converges."""
    system = shared.solver.system
    greatest = greatest if system.groups[0].recovery.steady else None
    responses: list[Stepped] = [*_overall(limits, shared, prestress_change, blend)]
    responses += [
        Displacement(shared, system.cases[name], value, each.nodes, each.components)
        for each in limits.deflections
        for name, value in each.values.items()
    ]
    floors = []
    for each in _site_limits(limits, shared.solver):
        own = None if each.key[0] == "slenderness" else greatest  # it may grow with the size
        check = CellCheck(shared, each.forces, each.case, each.factor, each.check, each.limit, own)
        responses.append(check)
        floors += [check.utilisation] * (own is not None)
    return SteppedResponses(shared, responses, partial(worst_of, floors) if floors else None)


def exact_limits(
    limits: Limits, shared: Sensitivities[Slopes], more: Sequence[Differentiable]
) -> ExactResponses:
    """Collective, like the other."""
    cases = shared.solver.system.cases
    responses: list[Differentiable] = [*_overall(limits, shared, True, False)]
    responses += [
        NodePeaks(shared, cases[name], (each.name, name), value, each.nodes, each.components)
        for each in limits.deflections
        for name, value in each.values.items()
    ]
    responses += [
        CellPeaks(shared, each.forces, each.case, each.key, each.factor, each.check, each.limit)
        for each in _site_limits(limits, shared.solver)
    ]
    return ExactResponses(shared, [*responses, *more])


def worst_of(functions: Sequence[Callable[[Floats], Floats]]) -> Callable[[Floats], Floats]:
    """The largest of several utilisations, cell by cell."""
    return lambda sizes: np.maximum.reduce([function(sizes) for function in functions])


def within(cells: Mask, check: Check) -> Check:
    """A check of some sites alone."""
    return lambda forces, sizes: check(forces, sizes) * cells[:, None, None]


def _overall(
    limits: Limits, shared: Sensitivities[Any], prestress_change: bool, blend: bool
) -> Iterator[LowestFactor | LowestFrequency | Compliance]:
    if limits.buckling:
        yield LowestFactor(shared, limits.buckling, prestress_change=prestress_change, blend=blend)
    if limits.frequency is not None:
        yield LowestFrequency(shared, limits.frequency, blend=blend)
    yield from (Compliance(shared, *each) for each in limits.compliance.items())


def _site_limits(limits: Limits, solver: Solver) -> Iterator[_SiteLimit]:
    cases = solver.system.cases
    for number, piece in enumerate(solver.system.groups):
        recovery = piece.recovery
        wanted: list[Any] = []
        for each in limits.stresses:
            if anywhere(solver.system.comm, each.sites[number]):
                check = within(each.sites[number], recovery.stresses)
                wanted += [((each.name, n), n, 1.0, check, s) for n, s in each.values.items()]
        if recovery.euler_loads is not None:
            wanted += [
                (("buckling", n), n, f, recovery.squeeze, 1.0) for n, f in limits.buckling.items()
            ]
            # A bar that the scaled loads relieve must bear the constant ones alone.
            wanted += [
                (("constant loads", n), n, 0.0, recovery.squeeze, 1.0)
                for n in limits.buckling
                if cases[n].constant
            ]
        if limits.slenderness and recovery.slenderness:
            key: Any = ("slenderness", None)
            wanted.append((key, next(iter(cases)), 1.0, recovery.proportions, limits.slenderness))
        if wanted:
            forces = SectionForces(solver, piece)
            yield from (_SiteLimit(key, forces, cases[name], *rest) for key, name, *rest in wanted)
