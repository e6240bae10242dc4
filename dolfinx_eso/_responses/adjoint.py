"""How a static solution changes with each cell's size, by one adjoint solve."""

from dolfinx import fem

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.functions import applied, assign
from dolfinx_eso._core.structure import LoadCase, Part
from dolfinx_eso._responses.variations import Slopes, Steps
from dolfinx_eso._solvers.solver import Solver


class StaticChange:
    """The change of g·u, for a fixed vector g and the static solution u of one part.

    With K·a = g, it is a'(df - dK·u): one solve, however many cells there are.
    """

    def __init__(self, solver: Solver, variation: Steps | Slopes, part: Part) -> None:
        """Compile the forms. Collective, like every method."""
        self._solver, self._part, self._zero = solver, part, variation.zero
        self._adjoint = adjoint = fem.Function(part.space)
        self._stiffness = variation.changes(applied(part.stiffness, adjoint, part.field))
        self._loads = {
            loading: [variation.changes(applied(form, adjoint)) for form in loading.forms]
            for case in solver.structure.cases.values()
            for loading in case.on(part)
        }

    def __call__(self, case: LoadCase, factor: float, gradient: Floats) -> Floats:
        """For u under the constant loads and `factor` times the others."""
        solver, part = self._solver, self._part
        assign(part.field, solver.static(part, case, factor))
        adjoint = solver.stiffness(part, case).solve(gradient)
        return self.of_loads(case, factor, adjoint) - self._stiffness()

    def of_loads(self, case: LoadCase, factor: float, motion: Floats) -> Floats:
        """The change of the loads' work on a fixed motion."""
        assign(self._adjoint, motion)
        changes = self._zero()
        for multiplier, loading in case.weighted(self._part, factor):
            for load in self._loads[loading]:
                changes += multiplier * load()
        return changes


class Sensitivities[Variation: (Steps, Slopes)]:
    """The compiled changes that the responses of one solver share."""

    def __init__(self, solver: Solver, variation: Variation) -> None:
        """Collective, like every method."""
        self.solver = solver
        self.variation: Variation = variation
        self._statics: dict[Part, StaticChange] = {}

    def static(self, part: Part) -> StaticChange:
        """The change of a part's static solution."""
        if part not in self._statics:
            self._statics[part] = StaticChange(self.solver, self.variation, part)
        return self._statics[part]
