"""How a static solution changes with the design, by one adjoint solve."""

from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assign
from dolfinx_eso.model.system import Block, LoadCase
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State


class Adjoint:
    """The change of g·u, for a fixed vector g and the static solution u of one block.

    With K·a = g, it is a'·(Δf - ΔK·u): one solve, however many elements there are. Every method is
    collective.
    """

    def __init__(self, state: State, block: Block) -> None:
        """Write a'·K·u and a'·f as functionals."""
        self._solver, self._block = state.solver, block
        self._adjoint = adjoint = fem.Function(block.space)
        self._stiffness = action(block.stiffness, adjoint, block.field)
        self._weighed = [fem.Function(block.space) for _ in range(2 * block.floats)]
        self._mass = action(block.mass, *self._weighed) if block.floats and block.mass else None
        self._loads = {
            loading: [action(form, adjoint) for form in loading.forms]
            for case in state.system.cases.values()
            for loading in case.on(block)
        }

    @classmethod
    def of(cls, state: State, block: Block) -> "Adjoint":
        """The one that all responses of a state share."""
        return state.keep((cls, block), lambda: cls(state, block))

    def changes(self, case: LoadCase, factor: float, g: Floats, variation: Variation) -> Floats:
        """For u under the constant loads and `factor` times the others."""
        changes = self.changes_by(case, factor, self.solve(case, g), variation)
        if floating := self._solver.stiffness(self._block, case).floating:  # its mean axes move
            motion = self._solver.static(self._block, case, factor)
            changes -= self.mass_changes(floating.accelerations(g), motion, variation)
        return changes

    def mass_changes(self, first: Floats, second: Floats, variation: Variation) -> Floats:
        """The change of the mass between two fixed motions of a free structure."""
        assert self._mass is not None
        for function, motion in zip(self._weighed, (first, second), strict=True):
            assign(function, motion)
        return variation.of_form(self._mass)

    def solve(self, case: LoadCase, g: Floats) -> Floats:
        """The adjoint a of a vector g, or of each row."""
        return self._solver.stiffness(self._block, case).solve(g)

    def changes_by(
        self, case: LoadCase, factor: float, adjoint: Floats, variation: Variation
    ) -> Floats:
        """As `changes`, once the adjoint is known."""
        assign(self._block.field, self._solver.static(self._block, case, factor))
        of_loads = self.load_changes(case, factor, adjoint, variation)
        if floating := self._solver.stiffness(self._block, case).floating:  # inertia is a load too
            rigid = floating.accelerations(self._solver.force(self._block, case, factor))
            of_loads -= self.mass_changes(adjoint, rigid, variation)
        return of_loads - variation.of_form(self._stiffness)

    def load_changes(
        self, case: LoadCase, factor: float, motion: Floats, variation: Variation
    ) -> Floats:
        """The change of the loads' work on a fixed motion."""
        assign(self._adjoint, motion)
        changes = variation.zero()
        for multiplier, loading in case.weighted(self._block, factor):
            for work in self._loads[loading]:
                changes += multiplier * variation.of_form(work)
        return changes
