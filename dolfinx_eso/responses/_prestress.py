"""How the stiffness of a prestressed model changes with the design, between two fixed modes."""

from collections.abc import Sequence
from itertools import batched

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assemble_owned, assign
from dolfinx_eso.model.system import Block, LoadCase
from dolfinx_eso.responses._adjoint import Adjoint
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode
from dolfinx_eso.solvers.state import State

_ADJOINTS_AT_A_TIME = 8  # a solve is bound by reading the factor


def stand_ins(block: Block, variation: Variation) -> tuple[fem.Function, fem.Function]:
    """For two modes in a form. ESO pairs each mode with itself, which halves the work."""
    first = fem.Function(block.space)
    return first, fem.Function(block.space) if variation.couples_modes else first


class _PrestressedForms:
    """φ₁'·(K + Kg(u))·φ₂ as a functional, and its derivative by the prestress u."""

    def __init__(self, state: State, variation: Variation) -> None:
        system, stressed = state.system, state.system.stressed
        self.modes = modes = stand_ins(system.buckling, variation)
        self.energy, self.by_prestress = action(system.buckling.stiffness, *modes), None
        if variation.prestress_change and system.geometric is not None:
            work = action(system.geometric, *modes)
            by_prestress = ufl.derivative(work, stressed.field, ufl.TestFunction(stressed.space))
            self.by_prestress = system.options.compile(by_prestress)
            self.energy += work
        # Some loads, such as heat and follower pressure, bring a Kg of their own.
        self.of_loads = {
            loading: [action(f, *modes) for f in loading.geometric if variation.prestress_change]
            for case in system.cases.values()
            for loading in case.on(stressed)
        }


def prestressed_changes(
    state: State, case: LoadCase, pairs: Sequence[tuple[float, Mode, Mode]], variation: Variation
) -> list[Floats]:
    """The change of φ₁'·(K + Kg)·φ₂ for each load factor and pair of modes. Collective.

    Rigid arms add d'·(f - K·u) to it, where the motion d opens their equations by θ₁'·H·θ₂.
    """
    stressed, found = state.system.stressed, []
    forms = state.keep((_PrestressedForms, variation), lambda: _PrestressedForms(state, variation))
    stiffness = state.solver.stiffness(stressed, case)
    for batch in batched(pairs, _ADJOINTS_AT_A_TIME):
        own, by_prestress, opened = [], [], []
        for factor, first, second in batch:
            assign(forms.modes[0], first.vector)
            assign(forms.modes[1], second.vector)
            if forms.by_prestress is not None:
                assign(stressed.field, state.solver.static(stressed, case, factor))
                by_prestress.append(assemble_owned(forms.by_prestress))
                if (dofs := stiffness.connected) and len(dofs.connections.arms):
                    opened.append(
                        dofs.opened(dofs.connections.arm_works(first.vector, second.vector))
                    )
                    by_prestress[-1] -= stiffness.exact_product(opened[-1])
            own.append(variation.of_form(forms.energy))
            for multiplier, loading in case.weighted(stressed, factor):
                own[-1] += multiplier * sum(map(variation.of_form, forms.of_loads[loading]))
        if by_prestress:
            adjoint = Adjoint.of(state, stressed)
            solved = adjoint.solve(case, np.array(by_prestress)) + np.array(opened or 0.0)
            for changes, (factor, _, _), row in zip(own, batch, solved, strict=True):
                changes += adjoint.changes_by(case, factor, row, variation)
        found += own
    return found


def mean_axes_changes(
    state: State, problem: Eigenproblem, first: Mode, second: Mode, variation: Variation
) -> Floats:
    """What a free structure adds, since its modes must stay without momentum. Collective."""
    adjoint = Adjoint.of(state, problem.stiffness.block)
    one, other = (
        adjoint.mass_changes(problem.rigid_reaction(first.value, a.vector), b.vector, variation)
        for a, b in ((first, second), (second, first))
    )
    return one + other
