"""How a functional changes, cell by cell, when each cell's size steps up or down."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives, extract_coefficients

from dolfinx_eso._arrays import Floats
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import (
    Derived,
    LoadCase,
    Part,
    Structure,
    applied,
    assemble_owned,
    assign,
)


def sized_integrals(structure: Structure, functional: ufl.Form) -> list[Any]:
    """The integrals that depend on the size. Springs and most loads do not."""
    sized = {structure.size, *(derived.function for derived in structure.derived)}
    integrals = expand_derivatives(functional).integrals()
    return [each for each in integrals if sized & set(extract_coefficients(each))]


class Steps:
    """Two trial sizes for every cell, and forms that compare them with the present size."""

    def __init__(self, structure: Structure) -> None:
        """Collective, like every method."""
        self._structure = structure
        self._pairs = fem.functionspace(structure.size.function_space.mesh, ("DG", 0, (2,)))
        sized = (Derived(structure.size, lambda sizes: sizes), *structure.derived)
        self._trials = [
            {
                each.function: Derived(fem.Function(each.function.function_space), each.table)
                for each in sized
            }
            for _ in range(2)
        ]
        self.sizes = np.zeros((len(structure.measure), 2))
        self.swaps = [{old: new.function for old, new in each.items()} for each in self._trials]

    def set(self, trials: Floats) -> None:
        """Set the trial sizes, from a row of two per owned cell."""
        self.sizes = trials
        for stand_ins, sizes in zip(self._trials, trials.T, strict=True):
            for stand_in in stand_ins.values():
                stand_in.update(sizes)

    def differences(self, functional: ufl.Form) -> Callable[[], Floats]:
        """A function that gives the functional at each trial size less at the present one."""
        test: Any = ufl.TestFunction(self._pairs)
        integrals = []
        for integral in sized_integrals(self._structure, functional):
            now = integral.integrand()
            up, down = (ufl.replace(now, swap) - now for swap in self.swaps)
            integrals.append(integral.reconstruct(up * test[0] + down * test[1]))
        if not integrals:
            return lambda: np.zeros((len(self._structure.measure), 2))
        form = self._structure.options.compile(ufl.Form(integrals))
        return lambda: assemble_owned(form).reshape(-1, 2)


class StaticChange:
    """The change of g·u, for a fixed vector g and the static solution u of one part.

    With K·a = g, it is a'(df - dK·u): one solve, however many cells there are.
    """

    def __init__(self, solver: Solver, steps: Steps, part: Part) -> None:
        """Compile the forms. Collective, like every method."""
        self._solver, self._part = solver, part
        self._adjoint = adjoint = fem.Function(part.space)
        self._stiffness = steps.differences(applied(part.stiffness, adjoint, part.field))
        self._loads = {
            loading: [steps.differences(applied(form, adjoint)) for form in loading.forms]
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
        changes = np.zeros((len(self._solver.structure.measure), 2))
        for multiplier, kind in ((factor, case.scaled), (1.0, case.constant)):
            for load in self._loads[kind[self._part]] if self._part in kind else ():
                changes += multiplier * load()
        return changes


class Sensitivities:
    """The compiled differences that the responses of one solver share."""

    def __init__(self, solver: Solver) -> None:
        """Collective, like every method."""
        self.solver = solver
        self.steps = Steps(solver.structure)
        self._statics: dict[Part, StaticChange] = {}

    def static(self, part: Part) -> StaticChange:
        """The change of a part's static solution."""
        if part not in self._statics:
            self._statics[part] = StaticChange(self.solver, self.steps, part)
        return self._statics[part]
