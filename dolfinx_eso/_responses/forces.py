"""Section forces, and the checks that each cell must pass under its own forces."""

from collections.abc import Callable
from typing import Any, override

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from dolfinx_eso._arrays import Floats
from dolfinx_eso._parallel import largest
from dolfinx_eso._responses.adjoint import Sensitivities
from dolfinx_eso._responses.statics import Capped, peak_weights
from dolfinx_eso._responses.variations import Slopes, Steps
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import Check, LoadCase, Part, assign, owned, summed

_SPREAD = 10  # many cells are near the peak, so it is smoothed more widely than a cluster of modes


class Forces:
    """The forces by owned cell, station and component. Every method is collective."""

    def __init__(self, solver: Solver) -> None:
        """Compile the expression."""
        self._solver, self._structure = solver, solver.structure
        self._mesh = self._structure.size.function_space.mesh
        self._cells = np.arange(len(self._structure.measure), dtype=np.int32)
        self._expression = self._compile(self._structure.recovery.forces)
        self._trials: list[fem.Expression] = []
        self._by_size: fem.Expression | None = None
        self._derivatives: dict[Part, fem.Expression] = {}
        recovery = self._structure.recovery
        own = np.eye(len(recovery.points))
        self._stations = own if recovery.stations is None else recovery.stations

    def _compile(self, value: Any) -> fem.Expression:
        structure = self._structure
        return structure.options.expression(value, structure.recovery.points, structure.comm)

    def __call__(self, case: LoadCase, factor: float = 1.0) -> Floats:
        """Under the constant loads and `factor` times the others."""
        self._load(case, factor)
        return self._evaluate(self._expression)

    def at_trial_sizes(self, case: LoadCase, factor: float, steps: Steps) -> list[Floats]:
        """The forces that today's strains would give at each of the two trial sizes."""
        if not self._trials:
            forces = self._structure.recovery.forces
            self._trials = [self._compile(ufl.replace(forces, swap)) for swap in steps.swaps]
        self._load(case, factor)
        return [self._evaluate(expression) for expression in self._trials]

    def by_size(self, case: LoadCase, factor: float, slopes: Slopes) -> Floats:
        """The slope of the forces by the cell's size, at today's strains."""
        if self._by_size is None:
            one = fem.Function(self._structure.size.function_space)
            assign(one, 1.0)
            forces = self._structure.recovery.forces
            # The last term keeps the mesh in an expression that does not follow the size.
            naught = ufl.as_vector([fem.Constant(self._mesh, 0.0) * one] * len(forces))
            self._by_size = self._compile(slopes.along(forces, one) + naught)
        self._load(case, factor)
        return self._evaluate(self._by_size)

    def _load(self, case: LoadCase, factor: float) -> None:
        for part in self._structure.parts:
            assign(part.field, self._solver.static(part, case, factor))

    def _evaluate(self, expression: fem.Expression) -> Floats:
        if not len(self._cells):
            return np.zeros((0, len(self._stations), expression.value_size))
        forces: Floats = expression.eval(self._mesh, self._cells)
        return forces if self._structure.recovery.stations is None else self._stations @ forces

    def gradient(self, part: Part, case: LoadCase, factor: float, weights: Floats) -> Floats:
        """The derivative of the weighted sum of all forces by a part's owned dofs."""
        if part not in self._derivatives:
            forces, test = self._structure.recovery.forces, ufl.TestFunction(part.space)
            by_field = expand_derivatives(ufl.derivative(forces, part.field, test))
            self._derivatives[part] = self._compile(by_field)
        self._load(case, factor)
        cells, dofmap = self._cells[weights.any(axis=(1, 2))], part.space.dofmap
        rows = np.zeros((0, dofmap.index_map_bs))
        if len(cells):
            table = self._derivatives[part].eval(self._mesh, cells)
            at_points = self._stations.T @ weights[cells]
            table = table.reshape(*at_points.shape, -1)
            rows = np.einsum("cpf,cpfd->cd", at_points, table).reshape(-1, rows.shape[1])
        sums = summed(dofmap.index_map, dofmap.list[cells].ravel(), rows)
        return sums[: dofmap.index_map.size_local].ravel()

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
    """The worst cell under a check such as stress, in one load case at a factor.

    Given each cell's greatest size, it is what would remain at those sizes under today's forces:
    the part that a cell cannot mend by itself, through `utilisation`.
    """

    def __init__(
        self,
        shared: Sensitivities[Steps],
        forces: Forces,
        case: LoadCase,
        factor: float,
        check: Check,
        limit: float,
        greatest: Floats | None,
    ) -> None:
        """Without `greatest`, cells are checked at their present sizes."""
        super().__init__(shared, case, limit)
        self._forces, self._factor, self._greatest = forces, factor, greatest
        self._check = lambda forces, sizes: check(forces, sizes).max(axis=(1, 2))
        self._today = self._sizes = np.zeros((0, 0, 0))

    def utilisation(self, sizes: Floats) -> Floats:
        """Each cell's demand over the limit, at these sizes and the forces last evaluated."""
        return self._check(self._today, sizes) / self._limit

    @override
    def measure(self) -> float:
        self._today = today = self._forces(self._case, self._factor)
        self._sizes = owned(self._solver.structure.size)
        if self._greatest is not None:  # in a catalogue, the heaviest need not be the strongest
            helps = self._check(today, self._greatest) <= self._check(today, self._sizes)
            self._sizes = np.where(helps, self._greatest, self._sizes)
        return largest(self._comm, self._check(today, self._sizes))

    @override
    def value_changes(self) -> Floats:
        today, steps, case = self._today, self._shared.variation, self._case
        if self._greatest is not None and self._value < self._limit / 2:
            return np.zeros_like(steps.sizes)  # every cell can mend itself with room to spare
        demand = self._check(today, self._sizes)
        weights = peak_weights(demand, self._value, _SPREAD * self._width, self._comm)
        slopes, changes = self._by_forces(demand) * weights[:, None, None], steps.zero()
        for part in self._solver.structure.loaded(case):
            gradient = self._forces.gradient(part, case, self._factor, slopes)
            changes += self._shared.static(part)(case, self._factor, gradient)
        for way, forces in enumerate(self._forces.at_trial_sizes(case, self._factor, steps)):
            changes[:, way] += (slopes * (forces - today)).sum(axis=(1, 2))
            if self._greatest is None:
                changes[:, way] += weights * (self._check(today, steps.sizes[:, way]) - demand)
        return changes

    def _by_forces(self, demand: Floats) -> Floats:
        """The slope of each cell's demand by each of its forces, by central differences."""
        today, slopes = self._today, np.zeros_like(self._today)
        for component, column in enumerate(np.moveaxis(today, 2, 0)):
            # The step is wide enough to share the slope among points that are equally loaded.
            step = 1e-4 * largest(self._comm, np.abs(column))
            for point in range(column.shape[1] if step > 0 else 0):
                nudge = np.zeros(slopes.shape[1:])
                nudge[point, component] = step
                up, down = (self._check(today + side * nudge, self._sizes) for side in (1, -1))
                slopes[:, point, component] = (up - down) / (2 * step)
        # Tied points each get half a slope. The demand is proportional to the forces, which
        # fixes the sum.
        claimed = (slopes * today).sum(axis=(1, 2))
        return slopes * (demand / np.where(claimed > 0, claimed, np.inf))[:, None, None]
