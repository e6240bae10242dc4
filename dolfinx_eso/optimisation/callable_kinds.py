"""The functions that `Callables` makes: responses behind a plain vector of variables."""

from abc import ABC, abstractmethod
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import largest, total
from dolfinx_eso.optimisation._vector import DesignVector
from dolfinx_eso.responses import base
from dolfinx_eso.responses.cluster import Cluster
from dolfinx_eso.responses.eigenvalues import Eigenvalue
from dolfinx_eso.responses.local import LocalResponse
from dolfinx_eso.responses.variations import Derivative
from dolfinx_eso.solvers.mode_tracking import COPIES
from dolfinx_eso.solvers.state import State

_CLUSTER = 0.05


class Response(ABC):
    """A function of the design variables, with its exact gradient. Every method is collective.

    `Callables` makes it. Calling it with the variables `x` gives the value: a number, or an array
    if several modes were asked for. The quantity behind it is a `responses.Response`.

    Args:
        name: What it is.
        vector: The variables of the `Callables` that makes it.
        make: A function that gives what is evaluated.

    Attributes:
        name: What it is.

    Example:
        >>> with eso.Callables(column) as functions:
        ...     volume, x = functions.volume(), functions.start
        ...     bool(np.isclose(volume.gradient(x) @ x, volume(x)))
        True
    """

    def __init__(self, name: str, vector: DesignVector, make: Any = lambda: None) -> None:
        """Nothing is evaluated yet."""
        self.name, self._vector, self._make = name, vector, make
        self._state, self._source = vector.state, make()
        self._design = -1
        self._value: Any = None
        self._gradient: Floats | None = None

    def __call__(self, x: Floats) -> Any:
        """Compute the value.

        Args:
            x: The variables.

        Returns:
            A number, or an array if several modes were asked for.
        """
        if (design := self._vector.visit(x)) != self._design:
            if self._state is not self._vector.state:
                self._source, self._state = self._make(), self._vector.state
            self._value, self._gradient, self._design = self._evaluate(self._state), None, design
        return np.copy(self._value) if np.ndim(self._value) else float(self._value)

    def gradient(self, x: Floats) -> Floats:
        """Compute the exact gradient.

        A repeated factor or a tied peak has none. The lowest factor and a peak then give the mean
        over the copies, and `predict` gives the true change.

        Args:
            x: The variables.

        Returns:
            An array like `x`, with a row for each mode if there are several.
        """
        self(x)
        if self._gradient is None:
            self._gradient = self._vector.gradient(self._by_entry(Derivative.of(self._state)))
        return self._gradient.copy()

    def predict(self, x: Floats, change: Floats) -> Any:
        """Predict the value at `x + change`, to first order. That holds in a cluster too.

        Args:
            x: The variables.
            change: An array like `x`.

        Returns:
            The predicted value.
        """
        return self(x) + self._vector.dot(self.gradient(x), self._vector.checked("change", change))

    @abstractmethod
    def _evaluate(self, state: State) -> Any: ...

    @abstractmethod
    def _by_entry(self, derivative: Derivative) -> Floats: ...

    def _exists(self, x: Floats) -> bool:
        try:
            return bool(np.all(self(x) > 0))
        except _NoSuchMode:
            return False


class _NoSuchMode(NoAnswerError):
    """The model has fewer modes than were asked for."""


class Governing(Response):
    """The value of any response, which is that of its worst part."""

    _source: base.Response

    def _evaluate(self, state: State) -> float:
        self._part, value = self._source.governing(state)
        return value

    def _by_entry(self, derivative: Derivative) -> Floats:
        return self._part.changes(self._state, derivative)


class Peak(Response):
    """The largest of some demands, or their p-norm."""

    _source: list[LocalResponse]

    def __init__(self, name: str, vector: DesignVector, make: Any, power: float | None) -> None:
        """There may be demands of several element groups."""
        super().__init__(name, vector, make)
        self._power = power
        self._weights: list[Floats] = []

    def _evaluate(self, state: State) -> float:
        comm, power = self._vector.comm, self._power
        demands = [each.demands(state) for each in self._source]
        peak = max(largest(comm, each) for each in demands)
        shares = [each / (peak or 1.0) for each in demands]
        if power is None or peak == 0:
            count = max(sum(total(comm, each > 1 - 1e-9) for each in shares), 1.0)
            self._weights = [(each > 1 - 1e-9) / count for each in shares]
            return peak
        norm = sum(total(comm, each**power) for each in shares) ** (1 / power)
        self._weights = [(each / norm) ** (power - 1) for each in shares]
        return float(peak * norm)

    def _by_entry(self, derivative: Derivative) -> Floats:
        pairs = zip(self._source, self._weights, strict=True)
        return sum(
            (p.demand_changes(self._state, w, derivative) for p, w in pairs), derivative.zero()
        )


class Eigenvalues(Response):
    """The lowest factor or frequency, or the lowest few."""

    _source: Cluster

    def __init__(self, name: str, vector: DesignVector, of: Eigenvalue, count: int | None) -> None:
        """Without a `count`, the value is a number."""
        super().__init__(name, vector, lambda: Cluster(vector.state, {of: 1.0}))
        self._count = count
        self._matrices: tuple[int, list[tuple[Floats, Floats]]] = (-1, [])

    def _evaluate(self, state: State) -> Any:
        self._source.find(_CLUSTER if self._count is None else 1e6, certified=self._count or 2)
        values = self._source.ratios
        if len(values) < (self._count or 1):
            raise _NoSuchMode(f"{self.name}: the model has {len(values)} such modes")
        return values[0] if self._count is None else values[: self._count]

    def _by_entry(self, derivative: Derivative) -> Floats:
        values = self._source.ratios
        count = self._count or np.count_nonzero(values < values[0] * (1 + COPIES))
        rows = np.array([self._source.changes(place, derivative) for place in range(count)])
        return rows if self._count else rows.mean(axis=0)

    @override
    def predict(self, x: Floats, change: Floats) -> Any:
        # The lowest eigenvalue of the cluster's matrix, whose off-diagonal terms mix the modes.
        if self._count is not None:
            return super().predict(x, change)
        self(x)
        vector, lowest, change = self._vector, np.inf, self._vector.checked("change", change)
        if self._matrices[0] != self._design:
            matrices = self._source.matrices(Derivative.of(self._state))
            self._matrices = self._design, [(d, vector.gradient(rows)) for _, d, rows in matrices]
        for diagonal, gradients in self._matrices[1]:
            matrix = np.diag(diagonal)
            matrix[np.triu_indices(len(matrix))] += vector.dot(gradients, change)
            lowest = min(lowest, np.linalg.eigvalsh(matrix, "U")[0])
        return float(np.exp(lowest))
