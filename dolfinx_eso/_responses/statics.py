"""Compliance and displacement of one load case, each as its limit over its value."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._parallel import largest, total
from dolfinx_eso._responses.cellwise import Sensitivities
from dolfinx_eso._structure import LoadCase, Part


def peak_weights(values: Floats, peak: float, width: float, comm: MPI.Comm) -> Floats:
    """Weights that sum to one over the values near the peak, so that equal peaks share."""
    weights: Floats = np.exp(np.maximum((values / peak - 1) / max(width / 2, 1e-3), -700))
    weights = np.where(weights > 1e-6, weights, 0.0)
    return weights / total(comm, weights)


class Capped(ABC):
    """A static value that must stay under a limit. Every method is collective."""

    modes = 0

    def __init__(self, shared: Sensitivities, case: LoadCase, limit: float) -> None:
        """Only the parts that the case loads take part."""
        self._shared, self._solver, self._case, self._limit = shared, shared.solver, case, limit
        self._comm = self._solver.structure.comm
        self._parts = [part for part in self._solver.structure.parts if case.on(part)]
        self._value, self._width = 0.0, 0.0

    @abstractmethod
    def _measure(self) -> float: ...

    @abstractmethod
    def _changes(self, part: Part) -> Floats: ...

    def evaluate(self, width: float) -> float:
        """The limit over the value."""
        self._width = width
        self._value = self._measure()
        return self._limit / self._value if self._value > 0 else np.inf

    def changes(self) -> Floats:
        """Its change at the two trial sizes of each owned cell."""
        return -self._limit / self._value**2 * self._value_changes()

    def _value_changes(self) -> Floats:
        changes: Floats = np.sum([self._changes(part) for part in self._parts], axis=0)
        return changes


class Compliance(Capped):
    """The work f·u of the applied forces."""

    def _measure(self) -> float:
        solver, case = self._solver, self._case
        works = (solver.force(part, case) * solver.static(part, case) for part in self._parts)
        return sum(total(self._comm, work) for work in works)

    def _changes(self, part: Part) -> Floats:
        solver, case, change = self._solver, self._case, self._shared.static(part)
        of_solution = change(case, 1.0, solver.force(part, case))
        return of_solution + change.of_loads(case, 1.0, solver.static(part, case))


class Displacement(Capped):
    """The largest length of some components among some nodes."""

    def __init__(
        self,
        shared: Sensitivities,
        case: LoadCase,
        limit: float,
        nodes: Mask,
        components: Sequence[str],
    ) -> None:
        """`nodes` flags owned nodes."""
        super().__init__(shared, case, limit)
        self._nodes, self._components = nodes, components
        self._lengths = np.zeros(len(nodes))

    def _motion(self, part: Part) -> Floats:
        table = self._solver.static(part, self._case).reshape(-1, len(part.components))
        motion: Floats = table * np.isin(part.components, self._components) * self._nodes[:, None]
        return motion

    def _measure(self) -> float:
        squares = ((self._motion(part) ** 2).sum(axis=1) for part in self._parts)
        self._lengths = np.sqrt(sum(squares, np.zeros(len(self._nodes))))
        return largest(self._comm, self._lengths)

    def _changes(self, part: Part) -> Floats:
        weights = peak_weights(self._lengths, self._value, self._width, self._comm)
        scale = weights / np.where(self._lengths > 0, self._lengths, 1.0)
        gradient = self._motion(part) * scale[:, None]
        return self._shared.static(part)(self._case, 1.0, gradient.ravel())
