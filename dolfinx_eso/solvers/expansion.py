"""Koiter's expansion of the energy about a bifurcation, in the amplitudes of a few modes."""

from functools import cache
from itertools import combinations, combinations_with_replacement, permutations
from math import factorial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assemble_owned, assign, span
from dolfinx_eso._util.parallel import largest
from dolfinx_eso._util.terms import at_zero
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.solvers._reduced_model import ReducedModel
from dolfinx_eso.solvers._turning_arms import TurningArms
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode
from dolfinx_eso.solvers.equilibrium import check_nonlinear
from dolfinx_eso.solvers.solver import Solver


class Expansion:
    """The energy's third and fourth derivatives, which UFL takes. Every method is collective."""

    def __init__(self, solver: Solver) -> None:
        """The system must have one block, and a nonlinear energy."""
        self._solver, system = solver, solver.system
        assert system.nonlinear is not None
        (self._block,) = system.blocks
        motion, self._direction = (fem.Function(self._block.space) for _ in range(2))
        self._factor: Any = fem.Constant(system.mesh, 0.0)
        energy = system.nonlinear.prestressed(motion, self._block.field, self._factor)
        self._turns = bool(self._block.connections and len(self._block.connections.arms))
        self._arms: TurningArms | None = None
        self._followers: list[tuple[float, Any]] = []
        self._carried: Any = 0.0  # the forces of the structure less the loads, which arms take
        self._forms = self._derivatives(energy, motion, lowest=1 if self._turns else 2)
        self._potentials: list[tuple[float, dict[int, Any]]] = []
        self._of_potentials = {
            loading: [self._derivatives(each(motion), motion, 2) for each in loading.potentials]
            for case in system.cases.values()
            for loading in case.on(self._block)
        }
        self._of_loads = {
            loading: [
                system.options.compile(action(form, self._direction)) for form in loading.geometric
            ]
            for case in system.cases.values()
            for loading in case.on(self._block)
        }

    def _derivatives(self, energy: ufl.Form, motion: fem.Function, lowest: int) -> dict[int, Any]:
        """Those of an energy's forces along the direction, by order up to the third."""
        forms = {}
        for order in (1, 2, 3):
            energy = expand_derivatives(ufl.derivative(energy, motion, self._direction))
            if order >= lowest:
                force = ufl.derivative(energy, motion, ufl.TestFunction(self._block.space))
                found = at_zero(force, motion)
                forms[order] = found and self._solver.system.options.compile(found)
        return forms

    def _of_elements(self, order: int, direction: Floats) -> Floats:
        """The derivative of the internal forces, once, twice or three times along a direction."""
        assign(self._direction, direction)
        terms = (
            (weight, each.get(order)) for weight, each in [(1.0, self._forms), *self._potentials]
        )
        return sum(
            (w * assemble_owned(form) for w, form in terms if form is not None), 0 * direction
        )

    def _force(self, order: int, direction: Floats, load: Any = 0.0) -> Floats:
        """The second or the third, with what rigid arms add. `load` grows along the direction.

        The true motion is a power series in the step along the direction, and so are the forces.
        """
        arms, connections = self._arms, self._block.connections
        if arms is None or connections is None:
            return self._of_elements(order, direction)
        unit = self._turn_of(direction) or 1.0
        motions, pullbacks = arms.series(direction / unit)

        def linear(motion: Floats) -> Floats:
            found = connections.dofs.product(connections.springs, motion)
            found += sum(each * self._of_load(form, motion) for each, form in self._followers)
            return found + self._of_elements(1, motion)

        first, second, third = motions
        forces = [self._carried + 0 * first, linear(first) - load / unit]
        forces.append(linear(second) + self._of_elements(2, first) / 2)
        if order == 3:
            ahead, behind = (self._of_elements(2, first + side * second) for side in (1, -1))
            forces.append(linear(third) + (ahead - behind) / 4 + self._of_elements(3, first) / 6)
        terms = zip(pullbacks, forces[-2::-1], strict=False)
        found = forces[-1] + sum(connections.dofs.product(*each) for each in terms)
        return factorial(order) * unit**order * found  # type: ignore[no-any-return]

    def _turn_of(self, motion: Floats) -> float:
        """Its largest rotation, or translation over the size of the model."""
        block, system = self._block, self._solver.system
        units = np.where(np.isin(block.components, TRANSLATIONS), span(system.mesh), 1.0)
        return largest(system.comm, np.abs(block.table(motion)) / units)

    def _of_load(self, form: Any, motion: Floats) -> Floats:
        assign(self._direction, motion)
        return assemble_owned(form)

    def _load(self, case: LoadCase, factor: float) -> None:
        self._factor.value = factor
        solver, block = self._solver, self._block
        assign(block.field, motion := solver.static(block, case, factor))
        stiffness = solver.stiffness(block, case)
        self._potentials = [
            (weight, forms)
            for weight, loading in case.weighted(block, factor)
            for forms in self._of_potentials[loading]
        ]
        if self._turns and stiffness.connected:
            self._arms = TurningArms(stiffness.connected, 0 * motion)
            self._carried = stiffness.exact_product(motion) - solver.force(block, case, factor)
            self._followers = [
                (weight, form)
                for weight, loading in case.weighted(block, factor)
                for form in self._of_loads[loading]
            ]

    def __call__(
        self, case: LoadCase, eigenproblem: Eigenproblem, modes: list[Mode]
    ) -> ReducedModel:
        """`modes` must be the lowest of the eigenproblem."""
        check_nonlinear(self._solver, case)
        comm, count, critical = self._solver.system.comm, len(modes), modes[0].value
        basis = np.array([mode.vector for mode in modes]).reshape(count, -1)

        @cache
        def along_sum(order: int, places: tuple[int, ...]) -> Floats:
            force = self._force(order, basis[list(places)].sum(axis=0))
            return force if order == 2 else comm.allreduce(basis @ force)

        def mixed(*places: int) -> Any:
            """Along several directions, from those along their sums."""
            order = len(places)
            terms = (
                (-1) ** (order - size) * along_sum(order, some)
                for size in range(1, order + 1)
                for some in combinations(places, size)
            )
            return sum(terms) / np.prod(range(1, order + 1))

        self._load(case, 1.01 * critical)
        later = comm.allreduce(basis[0] @ self._force(2, basis[0]))
        self._load(case, critical)
        pairs = list(combinations_with_replacement(range(count), 2))
        forces = np.array([mixed(*pair) for pair in pairs]).reshape(len(pairs), -1)
        fields = eigenproblem.solved_beside(modes, -forces)
        which = np.zeros((count, count), dtype=int)
        which[np.triu_indices(count)] = range(len(pairs))
        which = np.maximum(which, which.T)
        third = comm.allreduce(forces @ basis.T)[which]
        relief = comm.allreduce(forces @ fields.T)[which][:, :, which]
        fourth = relief + relief.transpose(0, 2, 1, 3) + relief.transpose(0, 3, 2, 1)
        for triple in combinations_with_replacement(range(count), 3):
            for order in set(permutations(triple)):
                fourth[order] += mixed(*triple)
        values = np.array([mode.value for mode in modes])
        growth = (later - third[0, 0, 0]) / (0.01 * critical) / 2
        push = comm.allreduce(self._unbalanced(case) @ basis.T)
        return ReducedModel(
            values, third / 2, fourth / 6, eigenproblem.preload(modes), growth, push
        )

    def _unbalanced(self, case: LoadCase) -> Floats:
        """The forces of second order that the linear solution leaves, by power of the factor."""
        block, rows = self._block, []
        for factor in (-1.0, 0.0, 1.0):
            self._factor.value = 0.0
            assign(block.field, 0.0)
            self._carried, self._followers, self._potentials = 0.0, [], []
            motion = self._solver.static(block, case, factor)
            load = self._solver.force(block, case, factor) if self._turns else 0.0
            force = self._force(2, motion, load) / 2
            for weight, loading in case.weighted(block, factor):
                force += weight * sum(self._of_load(f, motion) for f in self._of_loads[loading])
            rows.append(-force)
        back, none, forth = rows
        return np.array([none, (forth - back) / 2, (forth + back) / 2 - none])
