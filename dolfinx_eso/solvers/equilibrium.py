"""The nonlinear equations of one load case, and their tangent."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assemble_owned, assign, span
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.model.system import Loading
from dolfinx_eso.solvers._factorisation import Indefinite, ordering
from dolfinx_eso.solvers._petsc_assembler import PetscMatrix
from dolfinx_eso.solvers._statics import StaticProblem
from dolfinx_eso.solvers.solver import Solver


class Equilibrium:
    """Vectors have the free dofs alone; imposed values follow the factor. Collective.

    Attributes:
        share: Of the constant loads.
        initial: The imperfection.
    """

    def __init__(self, solver: Solver, name: str, imperfection: Floats) -> None:
        """The system must have one block, and a nonlinear energy."""
        system = solver.system
        assert system.nonlinear is not None
        (block,), case = system.blocks, (system.beside_energy or system.cases)[name]
        stiffness = solver.stiffness(block, system.cases[name])
        self._block, self.dofs, self.share = block, stiffness.dofs, 0.0
        loadings = [kind.get(block, Loading()) for kind in (case.scaled, case.constant)]
        self._forces = [StaticProblem(stiffness, each).force() for each in loadings]
        none = np.zeros(len(block.constrained))
        self._imposed = [none if e.imposed is None else np.nan_to_num(e.imposed) for e in loadings]
        self.initial, pushed = fem.Function(block.space), fem.Function(block.space)
        assign(self.initial, imperfection)
        assign(pushed, self._imposed[0])
        self._factors: Any = [fem.Constant(system.mesh, 0.0) for _ in range(2)]
        field, weights = block.field, [ufl.variable(each) for each in self._factors]
        energy = system.nonlinear.energy(field, self.initial, *weights)
        force = ufl.derivative(energy, field, ufl.TestFunction(block.space))
        for weight, loading in zip(weights, loadings, strict=True):
            for form in loading.geometric:
                force += weight * action(form, field + self.initial)
        force = ufl.algorithms.expand_derivatives(force)
        rate = ufl.derivative(force, field, pushed) + ufl.diff(force, weights[0])
        tangent = ufl.derivative(force, field, ufl.TrialFunction(block.space))
        self._force, self._rate, self._tangent = map(system.options.compile, (force, rate, tangent))
        self._matrix = PetscMatrix(stiffness.whole().upper_triangle(), self.dofs, 1.0)
        self._matrix.assemble([stiffness.form])  # which fixes the pattern
        self._factor = Indefinite(self._matrix.petsc, system.options, ordering(self.dofs))
        turning = span(system.mesh) / 10
        self._units = np.array([1.0 if c in TRANSLATIONS else turning for c in block.components])

    def whole(self, free: Floats, factor: float) -> Floats:
        """The displacements with the imposed ones."""
        return free + factor * self._imposed[0] + self.share * self._imposed[1]

    def visit(self, free: Floats, factor: float) -> None:
        """Put a state into the forms."""
        self._factors[0].value, self._factors[1].value = factor, self.share
        assign(self._block.field, self.whole(free, factor))

    def newton(self, free: Floats, factor: float) -> tuple[Floats, Floats, int] | None:
        """The correction, the rate by the factor, and the count of unstable modes; or None."""
        self.visit(free, factor)
        loads = factor * self._forces[0] + self.share * self._forces[1]
        residual = loads - assemble_owned(self._force)
        if not np.isfinite(self.dofs.dot(residual, residual)):
            return None
        self._matrix.assemble([self._tangent])
        if (unstable := self._factor.factorise()) is None:
            return None
        rate = self._solve(self._forces[0] - assemble_owned(self._rate))
        return self._solve(residual), rate, unstable

    def _solve(self, load: Floats) -> Floats:
        return self._factor.solve(np.where(self.dofs.constrained, 0.0, load))

    def softest(self) -> Floats:
        """The mode in which the last tangent is nearly singular."""
        mode = self.dofs.random(seed=1)
        for _ in range(3):
            mode = self._solve(mode / np.sqrt(self.dot(mode, mode)))
        return mode

    def dot(self, first: Floats, second: Floats) -> float:
        """A scalar product of motions, in any units."""
        tables = [(self._block.table(each) * self._units).ravel() for each in (first, second)]
        return self.dofs.dot(*tables)

    def close(self) -> None:
        """Free the PETSc objects."""
        self._factor.close()
        self._factor.matrix.destroy()
