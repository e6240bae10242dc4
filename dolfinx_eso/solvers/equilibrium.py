"""The nonlinear equations of one load case, and their tangent."""

from functools import partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import action, assemble_owned, assign, owned, span
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.model.system import LoadCase, Loading
from dolfinx_eso.solvers._statics import StaticProblem
from dolfinx_eso.solvers._turning_arms import TurningArms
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
        check_nonlinear(solver, system.cases[name])
        stiffness = solver.stiffness(block, system.cases[name])
        self._block, self.dofs, self.share = block, stiffness.dofs, 0.0
        self._heat = partial(system.heat, system.cases[name])
        loadings = [kind.get(block, Loading()) for kind in (case.scaled, case.constant)]
        problems = [StaticProblem(stiffness, each) for each in loadings]
        self._forces = [each.force() for each in problems]
        self._imposed = [0 * imperfection if e.imposed is None else e.imposed for e in problems]
        self.initial, pushed = fem.Function(block.space), fem.Function(block.space)
        assign(self.initial, imperfection)
        self._pushed, connected = pushed, stiffness.connected
        turning = connected is not None and len(connected.connections.arms) > 0
        self._arms = TurningArms(connected, imperfection) if connected and turning else None
        self._factors: Any = [fem.Constant(system.mesh, 0.0) for _ in range(2)]
        field, weights = block.field, [ufl.variable(each) for each in self._factors]
        energy = system.nonlinear.energy(field, self.initial, *weights)
        for weight, loading in zip(weights, loadings, strict=True):
            for potential in loading.potentials:
                energy += weight * potential(field + self.initial)
        force = ufl.derivative(energy, field, ufl.TestFunction(block.space))
        for weight, loading in zip(weights, loadings, strict=True):
            for form in loading.geometric:
                force += weight * action(form, field + self.initial)
        force = ufl.algorithms.expand_derivatives(force)
        rate = ufl.derivative(force, field, pushed) + ufl.diff(force, weights[0])
        tangent = ufl.derivative(force, field, ufl.TrialFunction(block.space))
        self._force, self._rate, self._tangent = map(system.options.compile, (force, rate, tangent))
        self._matrix = stiffness.whole().matrix(1.0)
        self._matrix.assemble([stiffness.form])  # which fixes the pattern
        self._factor = stiffness.whole().indefinite_factor()
        length = span(system.mesh) / 10
        self._units = np.array([1.0 if c in TRANSLATIONS else length for c in block.components])

    def whole(self, free: Floats, factor: float) -> Floats:
        """The displacements with the imposed ones, and with those of arms that turn."""
        linear = free + factor * self._imposed[0] + self.share * self._imposed[1]
        return linear if self._arms is None else self._arms.whole(linear)

    def visit(self, free: Floats, factor: float) -> None:
        """Put a state into the forms."""
        self._factors[0].value, self._factors[1].value = factor, self.share
        assign(self._block.field, self.whole(free, factor))
        self._heat(factor, self.share)

    def newton(self, free: Floats, factor: float) -> tuple[Floats, Floats, int] | None:
        """The correction, the rate by the factor, and the count of unstable modes; or None."""
        self.visit(free, factor)
        connections, arms, pushed = self._block.connections, self._arms, self._imposed[0]
        nodal: Any = connections and connections.springs
        residual = factor * self._forces[0] + self.share * self._forces[1]
        residual -= assemble_owned(self._force) + self._of_nodes(nodal, owned(self._block.field))
        if not np.isfinite(self.dofs.dot(residual, residual)):
            return None
        if arms is not None:
            nodal, pushed = nodal + arms.stiffness(residual), arms.moved(pushed)
            self._factor.follow(arms.expansion())
        self._matrix.assemble([self._tangent], nodal)
        if (unstable := self._factor.factorise([(1.0, self._matrix)])) is None:
            return None
        assign(self._pushed, pushed)
        rate = self._forces[0] - assemble_owned(self._rate) - self._of_nodes(nodal, pushed)
        return self._solve(residual), self._solve(rate), unstable

    def _of_nodes(self, matrix: Any, motion: Floats) -> Any:
        connections = self._block.connections
        return connections.dofs.product(matrix, motion) if connections else 0.0

    def _solve(self, load: Floats) -> Floats:
        return self.dofs.admissible(self._factor.solve(load))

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


def check_nonlinear(solver: Solver, case: LoadCase) -> None:
    """Refuse what has a linear buckling factor, but no path of equilibria. Collective."""
    if case.own_modes is not None:
        raise InputError("a path has one set of supports, but the modes have supports of their own")
    if any(each.turning is not None for each in case.on(solver.system.buckling)):
        raise InputError(
            "a mass with an offset has weight, which a path cannot turn; put it on a free node, "
            "with a rigid link"
        )
    if solver.stiffness(solver.system.buckling, case).floating:
        raise InputError("free = true: an imperfect structure needs supports that hold it")
