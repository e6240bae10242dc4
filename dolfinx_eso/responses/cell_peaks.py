"""Checks of single sites, such as stress, as active sets with exact slopes."""

from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import anywhere, total
from dolfinx_eso.model.element_groups import Check
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.optimisation.linearisation import Floor, LimitKey
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.peaks import Peaks
from dolfinx_eso.responses.variations import Slopes, numeric_slope
from dolfinx_eso.solvers.forces import SectionForces


class CellPeaks(Peaks):
    """A check of each site of a piece under its own forces, in one load case at a factor."""

    def __init__(
        self,
        shared: Sensitivities[Slopes],
        forces: SectionForces,
        case: LoadCase,
        key: LimitKey,
        factor: float,
        check: Check,
        limit: float,
    ) -> None:
        """The factor is that of the scaled loads."""
        super().__init__(shared, case, key)
        self._forces, self._factor, self._check, self._limit = forces, factor, check, limit
        self._system, self._piece = shared.solver.system, forces.group
        self.place = self._system.place(forces.group)
        self._today = np.zeros((0, 0, 0))
        self._local: tuple[Floats, Floats, list[Floats], Callable[[Floats], Floats]] | None = None

    def _at(self, sizes: Floats) -> Floats:
        demands = self._check(self._today, sizes)
        return demands.reshape(len(sizes), demands.shape[1] * demands.shape[2]) / self._limit

    def _measure(self) -> Floats:
        self._today, self._local = self._forces(self._case, self._factor), None
        return self._at(owned(self._piece.size))

    def _local_slopes(self) -> tuple[Floats, Floats, list[Floats], Callable[[Floats], Floats]]:
        """By each force; at fixed forces, by the size and each variable; and the forces' own."""
        if self._local is None:
            today, sizes = self._today, owned(self._piece.size)
            by_force, demand = [], self._check(today, sizes).max(axis=(1, 2), keepdims=True)
            for unit in np.eye(today.shape[2]):
                # Each step changes its cell's demand by about a millionth, in any units.
                effect = self._check(0 * today - unit, sizes).max(axis=(1, 2), keepdims=True)
                step = 1e-6 * demand / np.where(effect > 0, effect, np.inf)
                up, down = (self._check(today + side * step * unit, sizes) for side in (1, -1))
                by_force.append((up - down) / np.where(step > 0, 2 * step * self._limit, np.inf))
            self._local = (
                np.stack(by_force, axis=3),
                numeric_slope(self._at, sizes),
                self._system.model._by_named(lambda: self._at(sizes)),
                self._forces.direct(self._case, self._factor, self._shared.variation),
            )
        return self._local

    def slopes(self, weights: Floats) -> Floats:
        """One adjoint solve per part."""
        by_force, by_size, by_named, direct = self._local_slopes()
        on_forces = np.einsum("cpk,cpkf->cpf", weights.reshape(by_force.shape[:3]), by_force)
        slopes = direct(on_forces) + self._through_statics(on_forces, self._factor)
        slopes[self.place] += (weights * by_size).sum(axis=1)
        slopes[self._shared.variation.named] += [np.vdot(weights, each) for each in by_named]
        return slopes

    def _through_statics(self, on_forces: Floats, factor: float) -> Floats:
        slopes = self._shared.variation.zero()
        for block in self._system.loaded(self._case) * anywhere(self._comm, on_forces != 0):
            gradient = self._forces.gradient(block, self._case, factor, on_forces)
            slopes += self._shared.static(block)(self._case, factor, gradient)
        return slopes

    def _floors(self, logs: Floats, alone: Mask) -> list[Floor]:
        steady = self._piece.recovery.steady
        if not steady:  # a guess must not block the way into the limit
            logs = logs - 2 * max(np.log(self._peak), 0.0)
        frozen = self._local_slopes()[1] * owned(self._piece.size)[:, None]
        powers = -frozen / np.where(self.utilisations > 0, self.utilisations, np.inf)
        logs, powers = np.where((powers > 0.1) & ~alone, logs, -np.inf), np.maximum(powers, 0.1)
        worst = np.arange(len(logs)), np.argmax(logs / powers, axis=1)
        return [self._floor(-logs[worst], powers[worst], steady)]

    def _floor(self, reserves: Floats, powers: Floats, steady: bool) -> Floor:
        """The other pieces have none."""
        whole = np.outer([np.inf, 1.0], self._shared.variation.zero() + 1)
        whole[:, self.place] = reserves, powers
        return Floor(self._key, whole[0], whole[1], steady)


class EulerPeaks(CellPeaks):
    """The inverse of the factor at which each checked bar buckles alone."""

    def __init__(
        self, shared: Sensitivities[Slopes], forces: SectionForces, case: LoadCase
    ) -> None:
        """It has no limit of its own."""
        squeeze = forces.group.recovery.squeeze
        super().__init__(shared, forces, case, ("buckling", None), 1.0, squeeze, 1.0)

    def _measure(self) -> Floats:
        self._factors = self._forces.euler_factors(self._case)
        inverse: Floats = 1 / np.maximum(self._factors(owned(self._piece.size)), 1e-30)
        return inverse[:, None]

    def slopes(self, weights: Floats) -> Floats:
        """The factor f is (P + N0)/(-N1), so 1/f changes by (d(-N0 - f·N1) - dP)/(f·(P + N0))."""
        case, inverse, sizes = self._case, self.utilisations, owned(self._piece.size)
        factor = total(self._comm, weights) / total(self._comm, weights * inverse)
        constant, variation = self._forces(case, 0.0), self._shared.variation
        pushes = (constant - self._forces(case))[:, :, 0].mean(axis=1)
        scale = weights[:, 0] * inverse[:, 0] ** 2 / np.where(pushes > 0, pushes, np.inf)
        on_forces = np.zeros_like(constant)
        on_forces[:, :, 0] = -scale[:, None] / constant.shape[1]
        slopes = self._forces.direct(case, factor, variation)(on_forces)
        loads = self._piece.recovery.euler_loads
        assert loads is not None
        slopes[self.place] -= scale * numeric_slope(loads, sizes)
        by_named = self._system.model._by_named(lambda: np.where(scale > 0, loads(sizes), 0.0))
        slopes[variation.named] -= [scale @ each for each in by_named]
        return slopes + self._through_statics(on_forces, factor)

    def _floors(self, logs: Floats, alone: Mask) -> list[Floor]:
        sizes = owned(self._piece.size)
        powers = numeric_slope(self._factors, sizes) * sizes * self.utilisations[:, 0]
        return [self._floor(np.where(alone, np.inf, -logs)[:, 0], np.maximum(powers, 0.1), False)]
