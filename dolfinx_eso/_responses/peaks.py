"""Limits that hold at many places, as an active set with exact slopes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._linearisation import Block, Floor, LimitKey, Linearisation
from dolfinx_eso._parallel import anywhere, largest, total
from dolfinx_eso._responses.adjoint import Sensitivities
from dolfinx_eso._responses.forces import Forces
from dolfinx_eso._responses.statics import NodalLengths
from dolfinx_eso._responses.variations import Slopes, numeric_slope
from dolfinx_eso._selection import highest
from dolfinx_eso._structure import Check, LoadCase, owned

_WINDOW = 0.3  # places with this much more reserve than the worst are not active
_SHARPNESS = 50.0  # of an aggregate
_IDENTICAL = 1e-9
_PER_CELL = 3
_ROWS_TIMES_CELLS = 40_000  # each row costs an adjoint solve, so large models get fewer


class Peaks(ABC):
    """Utilisations, with a row per owned cell or node and a column per place in it. Collective."""

    modes = 0
    _most_rows = 120

    def __init__(self, shared: Sensitivities[Slopes], case: LoadCase, key: LimitKey) -> None:
        """Nothing is evaluated yet."""
        self._shared, self._solver, self._case, self._key = shared, shared.solver, case, key
        structure = self._solver.structure
        self._comm = structure.comm
        cells = total(self._comm, structure.measure > 0)
        self._budget = int(np.clip(_ROWS_TIMES_CELLS / cells, 16, self._most_rows))
        self.utilisations, self._peak = np.zeros((0, 1)), 0.0

    @abstractmethod
    def _measure(self) -> Floats: ...

    @abstractmethod
    def slopes(self, weights: Floats) -> Floats:
        """The slope of a weighted sum of the utilisations, by each owned cell's size."""

    def evaluate(self, width: float) -> float:
        """The inverse of the largest utilisation."""
        self.utilisations = self._measure()
        self._peak = largest(self._comm, self.utilisations)
        return 1 / self._peak if self._peak > 0 else np.inf

    def linearise(self) -> Linearisation:
        """The worst places have a row each. The other active ones are aggregated in bands."""
        logs = np.log(np.maximum(self.utilisations, 1e-30 * self._peak))
        left = logs > np.log(self._peak) - _WINDOW
        distinct = left & _distinct(logs)
        own = self._worst(logs, distinct, self._budget)
        rows = list(self._singles(logs, own))
        alone = logs >= -largest(self._comm, -logs[own]) - _IDENTICAL
        left &= ~alone
        for count in (self._budget, 4 * self._budget, 16 * self._budget, np.inf):
            band = self._worst(logs, left, count)
            if anywhere(self._comm, band):
                top = largest(self._comm, logs[band])
                rows.append(
                    (top, np.where(band, np.exp(_SHARPNESS * np.minimum(logs - top, 0)), 0))
                )
                left &= ~band
        slopes = [self.slopes(w / total(self._comm, w) * np.exp(-logs)) for _, w in rows]
        block = Block(self._key, -np.array([log for log, _ in rows]), -np.array(slopes))
        return [block, *self._floors(logs, alone)]

    def _floors(self, logs: Floats, alone: Mask) -> list[Floor]:
        """Cheap guards for the places that have no row of their own."""
        return []

    def _worst(self, logs: Floats, among: Mask, count: float) -> Mask:
        if total(self._comm, among) <= count:
            return among.copy()
        # Near an optimum all active places tie, and they are worth rows beyond the count.
        given = (self._comm, np.exp(logs).ravel(), np.ones(logs.size), among.ravel(), count)
        chosen = highest(*given)
        if total(self._comm, chosen) > 3 * count:
            chosen = highest(*given, at_most=True)
        return chosen.reshape(logs.shape)

    def _singles(self, logs: Floats, chosen: Mask) -> Iterator[tuple[float, Floats]]:
        """Each chosen place of any rank, as weights on it and on its twins in the same cell."""
        places = [(float(logs[row, column]), row) for row, column in np.argwhere(chosen)]
        for rank, theirs in enumerate(self._comm.allgather(places)):
            for log, row in theirs:
                weights = np.zeros(logs.shape)
                if rank == self._comm.rank:
                    weights[row] = np.abs(logs[row] - log) <= _IDENTICAL
                yield log, weights


def _distinct(logs: Floats) -> Mask:
    """The largest few values of each row, with equal ones, as on a plate's two faces, once."""
    order = np.argsort(-logs, axis=1)
    gaps = -np.diff(np.take_along_axis(logs, order, axis=1), axis=1, prepend=np.inf)
    first = np.empty(logs.shape, dtype=bool)
    distinct = gaps > _IDENTICAL
    np.put_along_axis(first, order, distinct & (distinct.cumsum(axis=1) <= _PER_CELL), axis=1)
    return first


class NodePeaks(Peaks):
    """The length of some components of the motion, at some nodes."""

    _most_rows = 24  # motion is smooth, so its peaks are few

    def __init__(
        self,
        shared: Sensitivities[Slopes],
        case: LoadCase,
        key: LimitKey,
        limit: float,
        nodes: Mask,
        components: Sequence[str],
    ) -> None:
        """`nodes` flags owned nodes."""
        super().__init__(shared, case, key)
        self._lengths, self._limit = NodalLengths(shared, case, nodes, components), limit

    def _measure(self) -> Floats:
        return self._lengths.measure()[:, None] / self._limit

    def slopes(self, weights: Floats) -> Floats:
        """One adjoint solve per part."""
        return self._lengths.changes(weights[:, 0] / self._limit)


class CellPeaks(Peaks):
    """A check of each cell under its own forces, such as stress, in one load case at a factor."""

    def __init__(
        self,
        shared: Sensitivities[Slopes],
        forces: Forces,
        case: LoadCase,
        key: LimitKey,
        factor: float,
        check: Check,
        limit: float,
    ) -> None:
        """The factor is that of the scaled loads."""
        super().__init__(shared, case, key)
        self._forces, self._factor, self._check, self._limit = forces, factor, check, limit
        self._today = np.zeros((0, 0, 0))
        self._local: tuple[Floats, Floats, Floats] | None = None

    def _at(self, forces: Floats, sizes: Floats) -> Floats:
        demands = self._check(forces, sizes)
        return demands.reshape(len(sizes), demands.shape[1] * demands.shape[2]) / self._limit

    def _measure(self) -> Floats:
        self._today, self._local = self._forces(self._case, self._factor), None
        return self._at(self._today, owned(self._solver.structure.size))

    def _local_slopes(self) -> tuple[Floats, Floats, Floats]:
        """The slopes by each force, by the size at fixed forces, and by it at fixed strains."""
        if self._local is None:
            today, sizes = self._today, owned(self._solver.structure.size)
            by_force, demand = [], self._check(today, sizes).max(axis=(1, 2), keepdims=True)
            for unit in np.eye(today.shape[2]):
                # Each step changes its cell's demand by about a millionth, in any units.
                effect = self._check(0 * today - unit, sizes).max(axis=(1, 2), keepdims=True)
                step = 1e-6 * demand / np.where(effect > 0, effect, np.inf)
                up, down = (self._check(today + side * step * unit, sizes) for side in (1, -1))
                by_force.append((up - down) / np.where(step > 0, 2 * step * self._limit, np.inf))
            table = np.stack(by_force, axis=3)
            frozen = numeric_slope(lambda trial: self._at(today, trial), sizes)
            growth = self._forces.by_size(self._case, self._factor, self._shared.variation)
            strained = np.einsum("cpkf,cpf->cpk", table, growth).reshape(frozen.shape)
            self._local = table, frozen, frozen + strained
        return self._local

    def slopes(self, weights: Floats) -> Floats:
        """One adjoint solve per part."""
        by_force, _, direct = self._local_slopes()
        on_forces = np.einsum("cpk,cpkf->cpf", weights.reshape(by_force.shape[:3]), by_force)
        slopes: Floats = (weights * direct).sum(axis=1)
        for part in self._solver.structure.loaded(self._case):
            gradient = self._forces.gradient(part, self._case, self._factor, on_forces)
            slopes += self._shared.static(part)(self._case, self._factor, gradient)
        return slopes

    def _floors(self, logs: Floats, alone: Mask) -> list[Floor]:
        structure, peak = self._solver.structure, np.log(self._peak)
        if not structure.recovery.steady:  # a guess must not block the way into the limit
            logs = logs - 2 * max(peak, 0.0)
        frozen = self._local_slopes()[1] * owned(structure.size)[:, None]
        powers = -frozen / np.where(self.utilisations > 0, self.utilisations, np.inf)
        logs, powers = np.where((powers > 0.1) & ~alone, logs, -np.inf), np.maximum(powers, 0.1)
        worst = np.arange(len(logs)), np.argmax(logs / powers, axis=1)
        return [Floor(self._key, -logs[worst], powers[worst], structure.recovery.steady)]


class EulerPeaks(CellPeaks):
    """The inverse of the factor at which each checked bar buckles alone."""

    def __init__(self, shared: Sensitivities[Slopes], forces: Forces, case: LoadCase) -> None:
        """It has no limit of its own."""
        squeeze = shared.solver.structure.recovery.squeeze
        super().__init__(shared, forces, case, ("buckling", None), 1.0, squeeze, 1.0)

    def _measure(self) -> Floats:
        self._sizes = owned(self._solver.structure.size)
        self._factors = self._forces.euler_factors(self._case)
        inverse: Floats = 1 / np.maximum(self._factors(self._sizes), 1e-30)
        return inverse[:, None]

    def slopes(self, weights: Floats) -> Floats:
        """The factor f is (P + N0)/(-N1), so 1/f changes by (d(-N0 - f·N1) - dP)/(f·(P + N0))."""
        structure, case, inverse = self._solver.structure, self._case, self.utilisations
        factor = total(self._comm, weights) / total(self._comm, weights * inverse)
        constant = self._forces(case, 0.0)
        pushes = (constant - self._forces(case))[:, :, 0].mean(axis=1)
        scale = weights[:, 0] * inverse[:, 0] ** 2 / np.where(pushes > 0, pushes, np.inf)
        on_forces = np.zeros_like(constant)
        on_forces[:, :, 0] = -scale[:, None] / constant.shape[1]
        growth = self._forces.by_size(case, factor, self._shared.variation)
        loads = structure.recovery.euler_loads
        assert loads is not None
        slopes = (on_forces * growth).sum(axis=(1, 2)) - scale * numeric_slope(loads, self._sizes)
        gradient = self._forces.gradient(structure.stressed, case, factor, on_forces)
        return self._shared.static(structure.stressed)(case, factor, gradient) + slopes

    def _floors(self, logs: Floats, alone: Mask) -> list[Floor]:
        slopes = numeric_slope(self._factors, self._sizes)
        powers = np.maximum(slopes * self._sizes * self.utilisations[:, 0], 0.1)
        return [Floor(self._key, np.where(alone, np.inf, -logs)[:, 0], powers, steady=False)]
