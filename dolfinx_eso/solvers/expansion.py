"""Koiter's expansion of the energy about a bifurcation, in the amplitudes of a few modes."""

from functools import cache
from itertools import combinations, combinations_with_replacement, permutations
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assemble_owned, assign
from dolfinx_eso._util.terms import at_zero
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.solvers._reduced_model import ReducedModel
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode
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
        self._forms: list[Any] = []
        for order in range(3):
            energy = expand_derivatives(ufl.derivative(energy, motion, self._direction))
            if order:
                force = ufl.derivative(energy, motion, ufl.TestFunction(self._block.space))
                self._forms.append(
                    (found := at_zero(force, motion)) and system.options.compile(found)
                )
        self._of_loads = {
            loading: [
                system.options.compile(action(form, self._direction)) for form in loading.geometric
            ]
            for case in system.cases.values()
            for loading in case.on(self._block)
        }

    def _force(self, order: int, direction: Floats) -> Floats:
        """The derivative of the internal forces, two or three times along a direction."""
        assign(self._direction, direction)
        form = self._forms[order - 2]
        return 0 * direction if form is None else assemble_owned(form)

    def _load(self, case: LoadCase, factor: float) -> None:
        self._factor.value = factor
        assign(self._block.field, self._solver.static(self._block, case, factor))

    def __call__(
        self, case: LoadCase, eigenproblem: Eigenproblem, modes: list[Mode]
    ) -> ReducedModel:
        """`modes` must be the lowest of the eigenproblem."""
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
            force = self._force(2, self._solver.static(block, case, factor)) / 2
            for weight, loading in case.weighted(block, factor):
                force += weight * sum(map(assemble_owned, self._of_loads[loading]), 0 * force)
            rows.append(-force)
        back, none, forth = rows
        return np.array([none, (forth - back) / 2, (forth + back) / 2 - none])
