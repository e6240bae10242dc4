"""The functions that `Callables` makes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.vector import DesignVector
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.peaks import Peaks
from dolfinx_eso.responses.statics import Compliance

_CLUSTER = 0.05
_COPIES = 1e-6


class Response(ABC):
    """A function of the design variables, with its exact gradient. Every method is collective.

    Attributes:
        name: What it is.
    """

    def __init__(
        self, name: str, vector: DesignVector, make: Callable[[], Any] = lambda: None
    ) -> None:
        """Made by `Callables`. `make` gives what is evaluated, on the vector's present solver."""
        self.name, self._vector, self._make = name, vector, make
        self._shared, self._source = vector.shared, make()
        self._design = -1
        self._value: Any = None
        self._gradient: Floats | None = None

    def __call__(self, x: Floats) -> Any:
        """The value: a number, or an array if several modes were asked for."""
        if (design := self._vector.visit(x)) != self._design:
            if self._shared is not self._vector.shared:
                self._source, self._shared = self._make(), self._vector.shared
            self._value, self._gradient, self._design = self._evaluate(), None, design
        return np.copy(self._value) if np.ndim(self._value) else float(self._value)

    def gradient(self, x: Floats) -> Floats:
        """The gradient, with a row for each mode if there are several.

        A repeated factor or a tied peak has none. The lowest factor and a peak then give the mean
        over the copies, and `predict` gives the true change.
        """
        self(x)
        if self._gradient is None:
            self._gradient = self._vector.gradient(self._slopes())
        return self._gradient.copy()

    def predict(self, x: Floats, change: Floats) -> Any:
        """The value at `x + change`, to first order. It holds in a cluster too."""
        return self(x) + self._vector.dot(self.gradient(x), self._vector.checked("change", change))

    @abstractmethod
    def _evaluate(self) -> Any: ...

    @abstractmethod
    def _slopes(self) -> Floats: ...

    def _exists(self, x: Floats) -> bool:
        try:
            return bool(np.all(self(x) > 0))
        except _NoSuchMode:
            return False


class _NoSuchMode(NoAnswerError):
    """The model has fewer modes than were asked for."""


class Total(Response):
    """A weighted sum of the sites' volumes."""

    _source: Floats | float  # the weights, by owned site

    def _evaluate(self) -> float:
        return self._vector._model._total(self._source, self._vector.sizes)

    def _slopes(self) -> Floats:
        return self._vector._model._total_slopes(self._source, self._vector.sizes)


class Work(Response):
    """The compliance."""

    _source: Compliance  # its limit is not used

    def _evaluate(self) -> float:
        return self._source.measure()

    def _slopes(self) -> Floats:
        return self._source.value_changes()


class Peak(Response):
    """The largest of some values, or their p-norm."""

    _source: list[Peaks]

    def __init__(
        self, name: str, vector: DesignVector, make: Callable[[], list[Any]], power: float | None
    ) -> None:
        """There may be values of several pieces."""
        super().__init__(name, vector, make)
        self._power = power
        self._weights: list[Floats] = []

    def _evaluate(self) -> float:
        comm, power = self._vector.comm, self._power
        peak = max(1 / each.evaluate(0.0) for each in self._source)
        shares = [each.utilisations / (peak or 1.0) for each in self._source]
        if power is None or peak == 0:
            count = max(sum(total(comm, each > 1 - 1e-9) for each in shares), 1.0)
            self._weights = [(each > 1 - 1e-9) / count for each in shares]
            return peak
        norm = sum(total(comm, each**power) for each in shares) ** (1 / power)
        self._weights = [(each / norm) ** (power - 1) for each in shares]
        return float(peak * norm)

    def _slopes(self) -> Floats:
        slopes: Floats = np.sum(
            [p.slopes(w) for p, w in zip(self._source, self._weights, strict=True)], axis=0
        )
        return slopes


class Eigenvalues(Response):
    """The lowest factor or frequency, or the lowest few."""

    _source: LowestFactor | LowestFrequency

    def __init__(
        self,
        name: str,
        vector: DesignVector,
        make: Callable[[], LowestFactor | LowestFrequency],
        count: int | None,
    ) -> None:
        """Without a `count`, the value is a number."""
        super().__init__(name, vector, make)
        self._count = count
        self._matrices: tuple[int, list[tuple[Floats, Floats]]] = (-1, [])

    def _evaluate(self) -> Any:
        self._source.certified = self._count or 2
        self._source.evaluate(_CLUSTER if self._count is None else 1e6)
        values = self._source.ratios
        if len(values) < (self._count or 1):
            raise _NoSuchMode(f"{self.name}: the model has {len(values)} such modes")
        return values[0] if self._count is None else values[: self._count]

    def _slopes(self) -> Floats:
        values = self._source.ratios
        if self._count is not None:
            return np.array([self._source.slopes(place) for place in range(self._count)])
        copies = range(np.count_nonzero(values < values[0] * (1 + _COPIES)))
        mean: Floats = np.mean([self._source.slopes(place) for place in copies], axis=0)
        return mean

    def predict(self, x: Floats, change: Floats) -> Any:
        """The lowest eigenvalue of the cluster's matrix, whose off-diagonal terms mix the modes."""
        if self._count is not None:
            return super().predict(x, change)
        self(x)
        vector, lowest = self._vector, np.inf
        if self._matrices[0] != self._design:
            blocks = self._source.linearise()
            self._matrices = self._design, [(b.reserves, vector.gradient(b.slopes)) for b in blocks]
        for reserves, slopes in self._matrices[1]:
            matrix = np.diag(reserves)
            matrix[np.triu_indices(len(matrix))] += vector.dot(
                slopes, vector.checked("change", change)
            )
            lowest = min(lowest, np.linalg.eigvalsh(matrix, "U")[0])
        return float(np.exp(lowest))
