"""The responses of a design problem, for ESO and for gradient methods."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.optimisation.limit_responses import exact_limits, stepped_limits, worst_of
from dolfinx_eso.optimisation.limits import Limits
from dolfinx_eso.optimisation.results import Objective
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.cell_peaks import EulerPeaks
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.problem import Differentiable, ExactResponses, SteppedResponses
from dolfinx_eso.responses.statics import Compliance
from dolfinx_eso.responses.variations import Slopes, Steps
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver


def stepped_responses(
    solver: Solver,
    objective: Objective,
    limits: Limits | None,
    greatest: Floats | None,
    prestress_change: bool,
    blend: bool,
) -> SteppedResponses:
    """For ESO and OC. `greatest` is as in `stepped_limits`. Collective."""
    shared = Sensitivities(solver, Steps(solver.system))
    if limits is not None:
        return stepped_limits(limits, shared, greatest, prestress_change, blend)
    local = _euler_utilisation(solver) if _has_euler_checks(solver, objective) else None
    return SteppedResponses(shared, _raised(shared, objective, prestress_change, blend), local)


def exact_responses(
    solver: Solver, objective: Objective, limits: Limits | None, more: Sequence[Differentiable]
) -> ExactResponses:
    """For gradient methods, with `more` limits that have their own solvers. Collective."""
    shared = Sensitivities(solver, Slopes(solver.system))
    if limits is not None:
        return exact_limits(limits, shared, more)
    checks = []
    if _has_euler_checks(solver, objective):
        forces = SectionForces(solver, solver.system.groups[0])
        checks = [EulerPeaks(shared, forces, case) for case in solver.system.cases.values()]
    return ExactResponses(shared, [*_raised(shared, objective, True, False), *checks])


def _raised(
    shared: Sensitivities[Any], objective: Objective, prestress_change: bool, blend: bool
) -> list[LowestFactor | LowestFrequency | Compliance]:
    """The responses whose lowest is raised at constant volume."""
    cases = shared.solver.system.cases
    if objective == "frequency":
        return [LowestFrequency(shared, 1.0, blend=blend)]
    if objective == "compliance":
        return [Compliance(shared, name, 1.0) for name in cases]
    required = dict.fromkeys(cases, 1.0)
    return [LowestFactor(shared, required, prestress_change=prestress_change, blend=blend)]


def _has_euler_checks(solver: Solver, objective: Objective) -> bool:
    return objective == "buckling" and solver.system.groups[0].recovery.euler_loads is not None


def _euler_utilisation(solver: Solver) -> Callable[[], Callable[[Floats], Floats]]:
    """After each analysis: the inverse of each bar's own buckling factor, at any sizes."""
    forces = SectionForces(solver, solver.system.groups[0])

    def inverse(factors: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        return lambda sizes: 1 / np.maximum(factors(sizes), 1e-30)

    cases = solver.system.cases.values()
    return lambda: worst_of([inverse(forces.euler_factors(case)) for case in cases])
