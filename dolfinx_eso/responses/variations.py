"""How a functional changes with each cell's size: by finite steps, or by its exact slope."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import assemble_owned, integrals_with, owned
from dolfinx_eso.model.element_groups import Derived, ElementGroup
from dolfinx_eso.model.system import System

_NUDGE = 1e-5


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
    """Two trial sizes for every site, and forms that compare them with the present size."""

    def __init__(self, system: System) -> None:
        """Collective, like every method."""
        self._system = system
        self.sizes = np.zeros((len(system.model._design()), 2))
        self.swaps = {
            group: [
                {
                    each.function: fem.Function(each.function.function_space)
                    for each in group.derived
                }
                for _ in range(2)
            ]
            for group in system.groups
        }

    def zero(self) -> Floats:
        """No change."""
        return np.zeros(self.sizes.shape)

    def set(self, trials: Floats) -> None:
        """Set the trial sizes, from a row of two per site."""
        self.sizes = trials
        for group, swaps in self.swaps.items():
            for swap, sizes in zip(swaps, trials[self._system.place(group)].T, strict=True):
                for each in group.derived:
                    group.sites.write(swap[each.function], each.table(sizes))

    def changes(self, functional: ufl.Form) -> Callable[[], Floats]:
        """A function that gives the functional at each trial size less at the present one."""
        system = self._system

        @cache  # many trials of a removal are judged by their value alone
        def forms() -> dict[ElementGroup, Any]:
            terms = {group: self._differences(group, functional) for group in system.groups}
            return {p: system.options.compile(ufl.Form(t)) for p, t in terms.items() if t}

        def changes() -> Floats:
            found = self.zero()
            for group, form in forms().items():
                found[system.place(group)] = group.sites.read(assemble_owned(form), 2)
            return found

        return changes

    def _differences(self, group: ElementGroup, functional: ufl.Form) -> list[Any]:
        test = group.sites.row(ufl.TestFunction(group.sites.space(2)))
        size, swaps, terms = group.size, self.swaps[group], []
        for integral in integrals_with(swaps[0], functional):
            now = integral.integrand()
            if integral.integral_type() == "interior_facet":  # two cells share it: go by slopes
                moves = sum((swap[size] - size) * test[way] for way, swap in enumerate(swaps))
                terms += ufl.derivative(ufl.Form([integral]), size, moves).integrals()
            else:
                up, down = (ufl.replace(now, swap) - now for swap in swaps)
                terms.append(integral.reconstruct(up * test[0] + down * test[1]))
        return terms


class Slopes:
    """Derivatives by each site's size, and by each named variable at fixed sizes.

    UFL differentiates by the functions in the forms, and the chain rule does the rest. The slope
    by a named variable is this rank's part of a sum.
    """

    def __init__(self, system: System) -> None:
        """Collective, like every method."""
        self._system = system
        self._count = len(system.model._design())
        self.named = slice(system.place(system.groups[-1]).stop, None)
        self.by_size: dict[Derived, Floats] = {}
        self.by_named: dict[Derived, list[Floats]] = {}

    def zero(self) -> Floats:
        """No change."""
        return np.zeros(self._count)

    def update(self) -> None:
        """Follow the structure to its present design."""
        for group in self._system.groups:
            sizes = owned(group.size)
            for each in group.derived:
                self.by_size[each] = numeric_slope(each.table, sizes)
                self.by_named[each] = self._system.model._by_named(partial(each.table, sizes))

    def changes(self, functional: ufl.Form) -> Callable[[], Floats]:
        """A function that gives the functional's slopes."""
        system = self._system

        @cache  # a surrogate never asks
        def forms() -> list[tuple[ElementGroup, Derived, Any]]:
            return [
                (
                    group,
                    each,
                    system.options.compile(ufl.derivative(ufl.Form(own), each.function)),
                )
                for group in system.groups
                for each in group.derived
                if (own := integrals_with([each.function], functional))
            ]

        def slopes() -> Floats:
            found = self.zero()
            for group, each, form in forms():
                width = int(np.prod(self.by_size[each].shape[1:]))
                rows = group.sites.read(assemble_owned(form), width)
                found[system.place(group)] += (rows * self.by_size[each].reshape(-1, width)).sum(
                    axis=1
                )
                found[self.named] += [np.vdot(rows, table) for table in self.by_named[each]]
            return found

        return slopes
