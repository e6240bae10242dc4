"""The compliance."""

from collections.abc import Callable
from typing import override

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import total
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.responses._adjoint import Adjoint
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State


class Compliance(Response):
    """The work C = f·u of the applied forces, which is small in a stiff structure.

    It changes by ΔC = Δf·u + a'·(Δf - ΔK·u) with K·a = f. Without imposed displacements a = u.

    Args:
        case: The name of one load case. By default it stands for all, and the largest governs.

    Example:
        >>> with eso.State(column) as state:
        ...     round(eso.Compliance().value(state), 5)  # P²·L/(E·A)
        0.01592
    """

    name, portable = "compliance", True
    _final = True

    @override
    def evaluate(self, state: State) -> float:
        solver, case = state.solver, state.load_case(self.case)
        works = (solver.force(b, case) * solver.static(b, case) for b in state.system.loaded(case))
        return sum(total(state.system.comm, work) for work in works)

    @override
    def changes(self, state: State, variation: Variation) -> Floats:
        solver, case, changes = state.solver, state.load_case(self.case), variation.zero()
        for block in state.system.loaded(case):
            adjoint = Adjoint.of(state, block)
            changes += adjoint.changes(case, 1.0, solver.force(block, case), variation)
            changes += adjoint.load_changes(case, 1.0, solver.static(block, case), variation)
        return changes

    @override
    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float:
        return analysis.cases[str(self.case)].static.compliance
