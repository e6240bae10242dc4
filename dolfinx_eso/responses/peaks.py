"""Limits that hold at many places, as an active set with exact slopes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.parallel import anywhere, largest, total
from dolfinx_eso._util.selection import highest
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.optimisation.linearisation import (
    Floor,
    LimitKey,
    Linearisation,
    MarginMatrix,
    Places,
)
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.statics import Lengths
from dolfinx_eso.responses.variations import Slopes

WINDOW = 0.3  # places with this much more reserve than the worst are not active
_SHARPNESS = 50.0  # of an aggregate
_IDENTICAL = 1e-9
_PER_CELL = 3
_ROWS_TIMES_CELLS = 40_000  # each row costs an adjoint solve, so large models get fewer


class Peaks(ABC):
    """Utilisations, with a row per owned site and a column per place in it. Collective."""

    modes = 0
    place: slice | None = None  # of the rows in a design, if they are sites
    _most_rows = 120

    def __init__(self, shared: Sensitivities[Slopes], case: LoadCase, key: LimitKey) -> None:
        """Nothing is evaluated yet."""
        self._shared, self._solver, self._case, self._key = shared, shared.solver, case, key
        system = self._solver.system
        self._comm = system.comm
        cells = total(self._comm, system.groups[0].measure > 0)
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

    def places(self) -> Places:
        """All of them."""
        shares = np.maximum(self.utilisations, 1e-300)
        reserves = np.where(self.utilisations > 0, -np.log(shares), np.inf)

        def families(labels: Labels) -> Labels:
            rows = (
                np.zeros(len(shares), dtype=np.int64) if self.place is None else labels[self.place]
            )
            return np.repeat(rows, shares.shape[1])

        return Places(
            reserves.ravel(), lambda w: -self.slopes(w.reshape(shares.shape) / shares), families
        )

    def linearise(self) -> Linearisation:
        """The worst places have a row each. The other active ones are aggregated in bands."""
        logs = np.log(np.maximum(self.utilisations, 1e-30 * self._peak))
        left = logs > np.log(self._peak) - WINDOW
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
        block = MarginMatrix(self._key, -np.array([log for log, _ in rows]), -np.array(slopes))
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
    """The length of some components of the motion, among some nodes."""

    _most_rows = 32  # motion is smooth, so its peaks are few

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
        self._lengths, self._limit = Lengths(shared, case, nodes, components), limit

    def _measure(self) -> Floats:
        return self._lengths.measure() / self._limit

    def slopes(self, weights: Floats) -> Floats:
        """One adjoint solve per part."""
        return self._lengths.changes(weights / self._limit)
