"""Section forces, and how they change with the design."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives, extract_coefficients

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import assign, scatter_add
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.model.element_groups import ElementGroup
from dolfinx_eso.model.system import Block, LoadCase
from dolfinx_eso.responses.variations import Slopes, Steps
from dolfinx_eso.solvers.solver import Solver


class SectionForces:
    """The forces of one piece, by site, station and component. Every method is collective."""

    def __init__(self, solver: Solver, group: ElementGroup) -> None:
        """Compile the expression."""
        self._solver, self._system, self.group = solver, solver.system, group
        self._sites, self._recovery = group.sites, group.recovery
        self._expression = self._compile(self._recovery.forces)
        self._trials: list[fem.Expression] = []
        self._growth: tuple[fem.Expression, dict[Any, fem.Function]] | None = None
        self._derivatives: dict[Block, fem.Expression] = {}

    def _compile(self, value: Any) -> fem.Expression:
        system = self._system
        return system.options.expression(value, self._recovery.points, system.comm)

    def __call__(self, case: LoadCase, factor: float = 1.0) -> Floats:
        """Under the constant loads and `factor` times the others."""
        self._load(case, factor)
        return self.as_they_are()

    def as_they_are(self) -> Floats:
        """Those of what the parts' fields hold."""
        return self._at_stations(self._evaluate(self._expression))

    def at_trial_sizes(self, case: LoadCase, factor: float, steps: Steps) -> list[Floats]:
        """The forces that today's strains would give at each of the two trial sizes."""
        if not self._trials:
            forces, swaps = self._recovery.forces, steps.swaps[self.group]
            self._trials = [self._compile(ufl.replace(forces, swap)) for swap in swaps]
        self._load(case, factor)
        return [self._at_stations(self._evaluate(expression)) for expression in self._trials]

    def direct(self, case: LoadCase, factor: float, slopes: Slopes) -> Callable[[Floats], Floats]:
        """From weights on the forces to the slopes of their sum, at today's strains."""
        system, group, skin = self._system, self.group, self._system.groups[0]
        self._load(case, factor)
        own = self._at_stations(self._grown(group, [slopes.by_size[d] for d in group.derived]))
        named = [
            self._at_stations(self._grown(group, list(tables)))
            for tables in zip(*(slopes.by_named[each] for each in group.derived), strict=True)
        ]
        # A stiffener that stands on the skin's face moves with its thickness.
        carried = None if group is skin else self._grown(skin, [np.ones(len(skin.measure))])

        def weighted(weights: Floats) -> Floats:
            found = slopes.zero()
            found[system.place(group)] = (weights * own).sum(axis=(1, 2))
            found[slopes.named] = [np.vdot(weights, each) for each in named]
            if carried is not None:
                np.add.at(
                    found, self._sites.cells, (self._at_points(weights) * carried).sum(axis=(1, 2))
                )
            return found

        return weighted

    def _grown(self, group: ElementGroup, tables: list[Floats]) -> Floats:
        """The slope of the forces, by entity and point, as one piece's functions grow by tables."""
        forces = self._recovery.forces
        if self._growth is None:
            sized = [each.function for some in self._system.groups for each in some.derived]
            directions = {each: fem.Function(each.function_space) for each in sized}
            slope = expand_derivatives(ufl.derivative(forces, sized, list(directions.values())))
            if not extract_coefficients(slope):  # an expression needs a mesh
                slope = ufl.as_vector([fem.Function(sized[0].function_space)] * len(forces))
            self._growth = self._compile(slope), directions
        expression, directions = self._growth
        for direction in directions.values():
            direction.x.array[:] = 0.0
        for each, table in zip(group.derived, tables, strict=True):
            group.sites.write(directions[each.function], table)
        return self._evaluate(expression)

    def _load(self, case: LoadCase, factor: float) -> None:
        for block in self._system.blocks:
            assign(block.field, self._solver.static(block, case, factor))

    def _evaluate(self, expression: fem.Expression) -> Floats:
        if not len(self._sites.entities):
            return np.zeros((0, len(self._recovery.points), expression.value_size))
        forces: Floats = expression.eval(self._sites.mesh, self._sites.entities)
        return forces

    def _at_stations(self, forces: Floats) -> Floats:
        stations, forces = self._recovery.stations, self._sites.gather(forces)
        return forces if stations is None else stations @ forces

    def _at_points(self, weights: Floats) -> Floats:
        stations = self._recovery.stations
        return self._sites.scatter(weights if stations is None else stations.T @ weights)

    def gradient(self, block: Block, case: LoadCase, factor: float, weights: Floats) -> Floats:
        """The derivative of the weighted sum of all forces by a part's owned dofs."""
        if block not in self._derivatives:
            slope = ufl.derivative(
                self._recovery.forces, block.field, ufl.TestFunction(block.space)
            )
            self._derivatives[block] = self._compile(expand_derivatives(slope))
        self._load(case, factor)
        weights, sites, dofmap = self._at_points(weights), self._sites, block.space.dofmap
        used, rows = weights.any(axis=(1, 2)), np.zeros((0, dofmap.index_map_bs))
        if used.any():
            table = self._derivatives[block].eval(sites.mesh, sites.entities[used])
            table = table.reshape(*weights[used].shape, -1)
            rows = np.einsum("cpf,cpfd->cd", weights[used], table).reshape(-1, rows.shape[1])
        sums = scatter_add(dofmap.index_map, dofmap.list[sites.cells[used]].ravel(), rows)
        return sums[: dofmap.index_map.size_local].ravel()

    def euler_factors(self, case: LoadCase) -> Callable[[Floats], Floats]:
        """At today's forces: from sizes to the factor at which each checked bar buckles alone."""
        loads = self._recovery.euler_loads
        assert loads is not None
        constant = self(case, 0.0)[:, :, 0].mean(axis=1)
        scaled = self(case)[:, :, 0].mean(axis=1) - constant
        pushed = scaled < -1e-9 * largest(self._system.comm, np.abs(scaled))

        def factors(sizes: Floats) -> Floats:
            reserve = loads(sizes) + constant
            ratio = np.where(pushed, reserve / np.where(pushed, -scaled, 1.0), np.inf)
            return np.where(reserve > 0, ratio, 0.0)

        return factors
