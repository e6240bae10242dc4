"""The buckling of single bars, each between its own pins, which no mode of a truss shows."""

from collections.abc import Callable
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import total
from dolfinx_eso.responses.stress import OwnFactor, SectionCheck
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State


def has_euler_checks(state: State) -> bool:
    """Whether any bar that is present is checked against its Euler load."""
    return state.system.groups[0].recovery.euler_loads is not None


class EulerUtilisation(SectionCheck):
    """A bar's compression at a given load factor, over its Euler load P = π²·E·I/L²."""

    name = "buckling"

    def __init__(self, case: str | None, factor: float) -> None:
        """The factor is that of the scaled loads."""
        self.case, self.factor = case, factor

    def _check(self, state: State, forces: Floats, sizes: Floats) -> Floats:
        return state.system.groups[0].recovery.squeeze(forces, sizes)


class EulerFactor(EulerUtilisation, OwnFactor):
    """The lowest factor λ = (P + N0)/(-N1) at which a bar buckles alone. Its demands are 1/λ.

    N0 is the axial force of the constant loads, and N1 that of the scaled ones.
    """

    def __init__(self, case: str | None = None) -> None:
        """By default it stands for all load cases."""
        super().__init__(case, 1.0)

    @override
    def utilisation(self, factor: float) -> SectionCheck:
        return EulerUtilisation(self.case, factor)

    def factors(self, state: State) -> Callable[[Floats], Floats]:
        """From sizes to each bar's factor, at today's forces."""
        if not has_euler_checks(state):  # a removal has taken the last of them
            return lambda sizes: np.full(len(sizes), np.inf)
        case = state.load_case(self.case)
        return state.cache((self, "factors"), lambda: state.section_forces().euler_factors(case))

    @override
    def demands_at(self, state: State, sizes: Floats) -> Floats:
        inverse: Floats = 1 / np.maximum(self.factors(state)(sizes), 1e-30)
        return inverse[:, None]

    @override
    def demand_changes(self, state: State, weights: Floats, variation: Variation) -> Floats:
        # 1/λ changes by (Δ(-N0 - λ·N1) - ΔP)/(λ·(P + N0)).
        comm, case, inverse = state.system.comm, state.load_case(self.case), self.demands(state)
        factor = total(comm, weights) / total(comm, weights * inverse)
        constant = state.section_forces()(case, 0.0)
        pushes = (constant - self.forces(state))[:, :, :1].mean(axis=1)
        scale = weights * inverse**2 / np.where(pushes > 0, pushes, np.inf)
        on_forces = np.zeros_like(constant)
        on_forces[:, :, 0] = -scale / constant.shape[1]
        loads = state.system.groups[0].recovery.euler_loads
        assert loads is not None
        of_loads = variation.of_formula(0, lambda s: np.where(scale > 0, loads(s)[:, None], 0.0))
        return self._through_forces(state, on_forces, variation, factor) - of_loads(scale)
