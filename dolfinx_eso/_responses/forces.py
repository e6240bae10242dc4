"""Section forces, and the checks that each cell must pass under its own forces."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._parallel import largest
from dolfinx_eso._responses.cellwise import Sensitivities
from dolfinx_eso._responses.statics import Capped, peak_weights
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import LoadCase, Part, assign, summed

Check = Callable[[Floats, Floats], Floats]
"""From forces and sizes to a demand per cell."""


class Forces:
    """The forces by owned cell, point and component. Every method is collective."""

    def __init__(self, solver: Solver) -> None:
        """Compile the expression."""
        self._solver, self._structure = solver, solver.structure
        self._mesh = self._structure.size.function_space.mesh
        self._cells = np.arange(len(self._structure.measure), dtype=np.int32)
        self._expression = self._compile(self._structure.recovery.forces)
        self._derivatives: dict[Part, fem.Expression] = {}

    def _compile(self, value: Any) -> fem.Expression:
        structure = self._structure
        return structure.options.expression(value, structure.recovery.points, structure.comm)

    def __call__(self, case: LoadCase, factor: float = 1.0) -> Floats:
        """Under the constant loads and `factor` times the others."""
        for part in self._structure.parts:
            assign(part.field, self._solver.static(part, case, factor))
        if not len(self._cells):
            return np.zeros((0, len(self._structure.recovery.points), self._expression.value_size))
        forces: Floats = self._expression.eval(self._mesh, self._cells)
        return forces

    def gradient(self, part: Part, weights: Floats) -> Floats:
        """The derivative of the weighted sum of all forces by a part's owned dofs."""
        if part not in self._derivatives:
            forces, test = self._structure.recovery.forces, ufl.TestFunction(part.space)
            self._derivatives[part] = self._compile(ufl.replace(forces, self._only(part, test)))
        cells, dofmap = self._cells[weights.any(axis=(1, 2))], part.space.dofmap
        rows = np.zeros((0, dofmap.index_map_bs))
        if len(cells):
            table = self._derivatives[part].eval(self._mesh, cells)
            table = table.reshape(*weights[cells].shape, -1)
            rows = np.einsum("cpf,cpfd->cd", weights[cells], table).reshape(-1, rows.shape[1])
        sums = summed(dofmap.index_map, dofmap.list[cells].ravel(), rows)
        return sums[: dofmap.index_map.size_local].ravel()

    def _only(self, part: Part, test: Any) -> dict[Any, Any]:
        """Forces are linear in the fields, so this substitution is their derivative."""
        parts = self._structure.parts
        return {each.field: test if each is part else 0 * each.field for each in parts}

    def euler_factors(self, case: LoadCase) -> Callable[[Floats], Floats]:
        """At today's forces: from sizes to the factor at which each checked bar buckles alone."""
        loads = self._structure.recovery.euler_loads
        assert loads is not None
        constant = self(case, 0.0)[:, :, 0].mean(axis=1)
        scaled = self(case)[:, :, 0].mean(axis=1) - constant
        pushed = scaled < -1e-9 * largest(self._structure.comm, np.abs(scaled))

        def factors(sizes: Floats) -> Floats:
            reserve = loads(sizes) + constant
            ratio = np.where(pushed, reserve / np.where(pushed, -scaled, 1.0), np.inf)
            return np.where(reserve > 0, ratio, 0.0)

        return factors


class CellCheck(Capped):
    """A check of each cell, such as its stress, under one load case at a factor.

    A cell meets it by its own size, through `utilisation`. As a response of the whole structure it
    is what remains at the greatest sizes, which only other cells can relieve.
    """

    def __init__(
        self,
        shared: Sensitivities,
        forces: Forces,
        case: LoadCase,
        factor: float,
        check: Check,
        limit: float,
        greatest: Floats,
    ) -> None:
        """`greatest` has the largest size that each owned cell may take."""
        super().__init__(shared, case, limit)
        self._forces, self._factor, self._check, self._greatest = forces, factor, check, greatest
        self._today = np.zeros((0, 0, 0))

    def utilisation(self, sizes: Floats) -> Floats:
        """Each cell's demand over the limit, at these sizes and the forces last evaluated."""
        return self._check(self._today, sizes) / self._limit

    def _measure(self) -> float:
        self._today = self._forces(self._case, self._factor)
        return largest(self._comm, self._check(self._today, self._greatest))

    def _changes(self, part: Part) -> Floats:
        demand = self._check(self._today, self._greatest)
        weights = peak_weights(demand, self._value, self._width, self._comm)
        slopes = np.zeros_like(self._today)
        for component, column in enumerate(np.moveaxis(self._today, 2, 0)):
            # The step is wide enough to share the slope among points that are equally loaded.
            step = 1e-4 * largest(self._comm, np.abs(column))
            for point in range(column.shape[1] if step > 0 else 0):
                nudge = np.zeros(slopes.shape[1:])
                nudge[point, component] = step
                up, down = (self._check(self._today + s * nudge, self._greatest) for s in (1, -1))
                slopes[:, point, component] = (up - down) / (2 * step)
        # Tied points each get half a slope; the check is linear in the forces, which fixes the sum.
        claimed = (slopes * self._today).sum(axis=(1, 2))
        slopes *= (weights * demand / np.where(claimed > 0, claimed, np.inf))[:, None, None]
        return self._shared.static(part)(
            self._case, self._factor, self._forces.gradient(part, slopes)
        )
