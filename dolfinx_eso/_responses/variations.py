"""How a functional changes with each cell's size: by finite steps, or by its exact slope."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives, extract_coefficients

from dolfinx_eso._arrays import Floats
from dolfinx_eso._structure import Derived, Structure, assemble_owned, assign, owned

_NUDGE = 1e-5


def sized_integrals(structure: Structure, functional: ufl.Form) -> list[Any]:
    """The integrals that depend on the size. Springs and most loads do not."""
    sized = {structure.size, *(derived.function for derived in structure.derived)}
    integrals = expand_derivatives(functional).integrals()
    return [each for each in integrals if sized & set(extract_coefficients(each))]


def numeric_slope(function: Callable[[Floats], Floats], sizes: Floats) -> Floats:
    """The slope of a NumPy formula with a row per size, to ten digits. Zero at a size of zero."""
    with np.errstate(invalid="ignore"):
        up, down = (function(sizes * (1 + side * _NUDGE)) for side in (1, -1))
        change = (up - down) / 2
        if np.isnan(change).any():  # a section at the end of its range
            now = function(sizes)
            change = np.where(np.isnan(up), now - down, np.where(np.isnan(down), up - now, change))
    slope: Floats = (np.nan_to_num(change).T / np.where(sizes > 0, _NUDGE * sizes, np.inf)).T
    return slope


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
        self.sizes = self.zero()
        self.swaps = [{old: new.function for old, new in each.items()} for each in self._trials]

    def zero(self) -> Floats:
        """No change."""
        return np.zeros((len(self._structure.measure), 2))

    def set(self, trials: Floats) -> None:
        """Set the trial sizes, from a row of two per owned cell."""
        self.sizes = trials
        for stand_ins, sizes in zip(self._trials, trials.T, strict=True):
            for stand_in in stand_ins.values():
                stand_in.update(sizes)

    def changes(self, functional: ufl.Form) -> Callable[[], Floats]:
        """A function that gives the functional at each trial size less at the present one."""
        test: Any = ufl.TestFunction(self._pairs)
        size, terms = self._structure.size, []
        for integral in sized_integrals(self._structure, functional):
            now = integral.integrand()
            if integral.integral_type() == "interior_facet":  # two cells share it: go by slopes
                moves = sum((swap[size] - size) * test[way] for way, swap in enumerate(self.swaps))
                terms += ufl.derivative(ufl.Form([integral]), size, moves).integrals()
            else:
                up, down = (ufl.replace(now, swap) - now for swap in self.swaps)
                terms.append(integral.reconstruct(up * test[0] + down * test[1]))
        if not terms:
            return self.zero
        form = self._structure.options.compile(ufl.Form(terms))
        return lambda: assemble_owned(form).reshape(-1, 2)


class Slopes:
    """Derivatives by each cell's size. What follows the size enters by the chain rule."""

    def __init__(self, structure: Structure) -> None:
        """Collective, like every method."""
        self._structure = structure
        self._tangents = {
            each: fem.Function(each.function.function_space) for each in structure.derived
        }

    def zero(self) -> Floats:
        """No change."""
        return np.zeros(len(self._structure.measure))

    def update(self) -> None:
        """Follow the structure to its present sizes."""
        for derived, tangent in self._tangents.items():
            assign(tangent, numeric_slope(derived.table, owned(self._structure.size)).ravel())

    def along(self, value: Any, growth: Any) -> Any:
        """The derivative of a form or an expression when each size grows by `growth`."""
        sized = (self._structure.size, *(derived.function for derived in self._tangents))
        directions = (growth, *(growth * tangent for tangent in self._tangents.values()))
        return expand_derivatives(ufl.derivative(value, sized, directions))

    def changes(self, functional: ufl.Form) -> Callable[[], Floats]:
        """A function that gives the functional's slope by each owned cell's size."""
        structure = self._structure
        if not (integrals := sized_integrals(structure, functional)):
            return self.zero
        test = ufl.TestFunction(structure.size.function_space)
        form = structure.options.compile(self.along(ufl.Form(integrals), test))
        return lambda: assemble_owned(form)
