"""How a static solution changes with each cell's size, by one adjoint solve."""

from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assign
from dolfinx_eso.model.system import Block, LoadCase
from dolfinx_eso.responses.variations import Slopes, Steps
from dolfinx_eso.solvers.solver import Solver


class StaticChange:
    """The change of g·u, for a fixed vector g and the static solution u of one part.

    With K·a = g, it is a'(df - dK·u): one solve, however many cells there are.
    """

    def __init__(self, solver: Solver, variation: Steps | Slopes, block: Block) -> None:
        """Compile the forms. Collective, like every method."""
        self._solver, self._block, self._zero = solver, block, variation.zero
        self._adjoint = adjoint = fem.Function(block.space)
        self._stiffness = variation.changes(action(block.stiffness, adjoint, block.field))
        self._loads = {
            loading: [variation.changes(action(form, adjoint)) for form in loading.forms]
            for case in solver.system.cases.values()
            for loading in case.on(block)
        }

    def __call__(self, case: LoadCase, factor: float, gradient: Floats) -> Floats:
        """For u under the constant loads and `factor` times the others."""
        solver, block = self._solver, self._block
        assign(block.field, solver.static(block, case, factor))
        adjoint = solver.stiffness(block, case).solve(gradient)
        return self.of_loads(case, factor, adjoint) - self._stiffness()

    def of_loads(self, case: LoadCase, factor: float, motion: Floats) -> Floats:
        """The change of the loads' work on a fixed motion."""
        assign(self._adjoint, motion)
        changes = self._zero()
        for multiplier, loading in case.weighted(self._block, factor):
            for load in self._loads[loading]:
                changes += multiplier * load()
        return changes


class Sensitivities[Variation: (Steps, Slopes)]:
    """The compiled changes that the responses of one solver share."""

    def __init__(self, solver: Solver, variation: Variation) -> None:
        """Collective, like every method."""
        self.solver = solver
        self.variation: Variation = variation
        self._statics: dict[Block, StaticChange] = {}

    def static(self, block: Block) -> StaticChange:
        """The change of a part's static solution."""
        if block not in self._statics:
            self._statics[block] = StaticChange(self.solver, self.variation, block)
        return self._statics[block]
