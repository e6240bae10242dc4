"""From the states of a path to its figures, and to where it ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.functions import owned, span
from dolfinx_eso._util.parallel import first_row, largest, warn
from dolfinx_eso.analysis._output import Fields
from dolfinx_eso.analysis.imperfection_results import LoadPath
from dolfinx_eso.model.element_groups import Check
from dolfinx_eso.solvers.arc_length import ArcLength, State
from dolfinx_eso.solvers.equilibrium import Equilibrium
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver

_NEAR = 1e-4  # an end of the path is located to this share
_YIELDS, _BAR_BUCKLES = "the material yields", "a bar reaches its Euler load"


@dataclass(frozen=True)
class Stops:
    """As in `follow_path`."""

    steps: int
    stress: float | None
    factor: float | None
    displacement: float | None


def follow(
    solver: Solver,
    name: str,
    equations: Equilibrium,
    watched: tuple[Mask, Sequence[str]],
    stops: Stops,
) -> LoadPath:
    """Follow the path until one of its ends. Collective."""
    system, fields = solver.system, Fields(solver)
    block, case, comm = system.buckling, system.cases[name], system.comm
    linear = solver.buckling(case).cluster(0.0, 1)
    top = stops.factor or (2 * linear[0].value if linear else 1.0)
    typical = min(top, linear[0].value if linear else top)
    rate = solver.static(block, case) - solver.static(block, case, 0.0)
    if not (size := np.sqrt(equations.dot(rate, rate))) and not linear:
        raise NoAnswerError(f"load case {name!r} has no load for the factor to raise")
    initial = owned(equations.initial)
    least = max(typical * size, np.sqrt(equations.dot(initial, initial)))
    least = least or 1e-4 * span(system.mesh) * np.sqrt(equations.dofs.free)

    def seen(state: State) -> float:
        return _watched(solver, equations.whole(state.motion, state.factor), *watched)

    def farthest(state: State) -> float:
        return abs(fields.signed_size(block, equations.whole(state.motion, state.factor)))

    ends: dict[str, Callable[[State], float]] = {
        f"the factor reached {top:.6g}": lambda s: s.factor / top
    }
    if (reach := stops.displacement) is not None:
        ends[f"the displacement reached {reach:.6g}"] = lambda state: abs(seen(state)) / reach
    else:
        ends["a node moved by a fifth of the model"] = lambda s: 5 * farthest(s) / span(system.mesh)
    if (stress := stops.stress) is not None:
        peak_stress = _peak(solver, equations, [each.recovery.stresses for each in system.groups])
        ends[_YIELDS] = lambda state: peak_stress(state) / stress
    if (bars := system.groups[0].recovery).euler_loads is not None:
        ends[_BAR_BUCKLES] = _peak(solver, equations, [bars.squeeze])

    def overshoot(here: State, trial: State) -> float:
        passed = [(end(here), after) for end in ends.values() if (after := end(trial)) > 1 + _NEAR]
        return min(
            (max((1 - before) / (after - before), 0.05) for before, after in passed), default=1
        )

    points: list[tuple[float, float, bool]] = []
    collapse, branches, reason = None, [], ""
    for state in ArcLength(equations, typical, least).states(overshoot):
        branches += [points[-1][0]] if state.branched else []
        points.append((float(state.factor), seen(state), not state.unstable))
        peak = max(factor for factor, *_ in points)
        if collapse is None and state.rising < 0 and state.factor < peak * (1 - 1e-7):
            collapse = peak
        reason = next((words for words, end in ends.items() if end(state) > 1 - _NEAR), "")
        if collapse and reach is None and state.factor < 0.8 * collapse:
            reason = reason or "the load fell by a fifth"
        if reason or len(points) > stops.steps:
            break
    complete = bool(reason)
    if not complete:
        cause = "the steps ran out" if len(points) > stops.steps else "no shorter step converged"
        reason = f"{cause} at a factor of {state.factor:.6g}"
        warn(comm, f"load case {name!r}: the path ends early, since {reason}")
    yielded, euler = (
        float(state.factor) if reason == end and collapse is None else None
        for end in (_YIELDS, _BAR_BUCKLES)
    )
    last = fields.translations(block, equations.whole(state.motion, state.factor), "displacement")
    factors, displacements, stable = map(list, zip(*points, strict=True))
    return LoadPath(
        factors, displacements, stable, collapse, yielded, branches, reason, complete, last, euler
    )


def _watched(solver: Solver, motion: Floats, nodes: Mask, names: Sequence[str]) -> float:
    """The largest length; or of one component, the largest value with its sign."""
    block, comm = solver.system.buckling, solver.system.comm
    table = block.table(motion)[nodes][:, np.isin(block.components, names)]
    lengths = np.linalg.norm(table, axis=1)
    peak = largest(comm, lengths)
    if len(names) > 1:
        return peak
    row = first_row(comm, -table[lengths >= peak * (1 - 1e-6)])
    return 0.0 if row is None else float(-row[0])


def _peak(solver: Solver, equations: Equilibrium, checks: list[Check]) -> Callable[[State], float]:
    """The largest value of a check for each of the first groups, on the nonlinear forces."""
    system = solver.system
    assert system.nonlinear is not None
    nonlinear = system.nonlinear.forces(system.buckling.field, equations.initial)
    groups = [
        (
            check,
            SectionForces(solver, replace(group, recovery=replace(group.recovery, forces=forces))),
        )
        for check, group, forces in zip(checks, system.groups, nonlinear, strict=False)
    ]

    def peak(state: State) -> float:
        equations.visit(state.motion, state.factor)
        found = [check(each.as_they_are(), owned(each.group.size)) for check, each in groups]
        return max(largest(system.comm, each) for each in found)

    return peak
