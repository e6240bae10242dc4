"""Compliance and displacement of one load case, each as its limit over its value."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, override

from mpi4py import MPI

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._linearisation import Block, Linearisation
from dolfinx_eso._parallel import largest, total
from dolfinx_eso._responses.adjoint import Sensitivities
from dolfinx_eso._structure import LoadCase, Part


def peak_weights(values: Floats, peak: float, width: float, comm: MPI.Comm) -> Floats:
    """Weights that sum to one over the values near the peak, so that equal peaks share."""
    weights: Floats = np.exp(np.maximum((values / peak - 1) / max(width / 2, 1e-3), -700))
    weights = np.where(weights > 1e-6, weights, 0.0)
    return weights / total(comm, weights)


class Capped(ABC):
    """A static value that must stay under a limit. Every method is collective."""

    modes = 0

    def __init__(self, shared: Sensitivities[Any], case: LoadCase, limit: float) -> None:
        """Nothing is evaluated yet."""
        self._shared, self._solver, self._case, self._limit = shared, shared.solver, case, limit
        self._comm = self._solver.structure.comm
        self._value, self._width = 0.0, 0.0

    @abstractmethod
    def measure(self) -> float:
        """The value at the solver's sizes."""

    @abstractmethod
    def value_changes(self) -> Floats:
        """Its change by owned cell."""

    def evaluate(self, width: float) -> float:
        """The limit over the value."""
        self._width = width
        self._value = self.measure()
        return self._limit / self._value if self._value > 0 else np.inf

    def changes(self) -> Floats:
        """Its change at the two trial sizes of each owned cell."""
        return -self._limit / self._value**2 * self.value_changes()


class Compliance(Capped):
    """The work f·u of the applied forces."""

    def __init__(self, shared: Sensitivities[Any], case: str, limit: float) -> None:
        """For the load case of this name."""
        super().__init__(shared, shared.solver.structure.cases[case], limit)
        self._name, self._parts = case, self._solver.structure.loaded(self._case)

    def linearise(self) -> Linearisation:
        """One row."""
        reserve = np.log([self._limit / self._value])
        return [
            Block(("compliance", self._name), reserve, -self.value_changes()[None] / self._value)
        ]

    @override
    def measure(self) -> float:
        solver, case = self._solver, self._case
        works = (solver.force(part, case) * solver.static(part, case) for part in self._parts)
        return sum(total(self._comm, work) for work in works)

    @override
    def value_changes(self) -> Floats:
        solver, case = self._solver, self._case
        changes: Floats = self._shared.variation.zero()
        for part in self._parts:
            change = self._shared.static(part)
            changes += change(case, 1.0, solver.force(part, case))
            changes += change.of_loads(case, 1.0, solver.static(part, case))
        return changes


class NodalLengths:
    """The length of some components of the motion at each owned node. Collective."""

    def __init__(
        self, shared: Sensitivities[Any], case: LoadCase, nodes: Mask, components: Sequence[str]
    ) -> None:
        """It is zero at the nodes that are not flagged."""
        self._shared, self._case, self._nodes, self._components = shared, case, nodes, components
        loaded = shared.solver.structure.loaded(case)
        self._parts = [part for part in loaded if set(part.components) & set(components)]
        self.lengths = np.zeros(len(nodes))

    def _motion(self, part: Part) -> Floats:
        table = part.table(self._shared.solver.static(part, self._case))
        motion: Floats = table * np.isin(part.components, self._components) * self._nodes[:, None]
        return motion

    def measure(self) -> Floats:
        """The lengths at the solver's sizes."""
        squares = ((self._motion(part) ** 2).sum(axis=1) for part in self._parts)
        self.lengths = np.sqrt(sum(squares, np.zeros(len(self._nodes))))
        return self.lengths

    def changes(self, weights: Floats) -> Floats:
        """The change of their weighted sum."""
        scale = weights / np.where(self.lengths > 0, self.lengths, 1.0)
        changes: Floats = self._shared.variation.zero()
        for part in self._parts:
            gradient = part.spread(self._motion(part) * scale[:, None])
            changes += self._shared.static(part)(self._case, 1.0, gradient)
        return changes


class Displacement(Capped):
    """The largest of the nodal lengths, with its peak smoothed."""

    def __init__(
        self,
        shared: Sensitivities[Any],
        case: LoadCase,
        limit: float,
        nodes: Mask,
        components: Sequence[str],
    ) -> None:
        """`nodes` flags owned nodes."""
        super().__init__(shared, case, limit)
        self._nodal = NodalLengths(shared, case, nodes, components)

    @override
    def measure(self) -> float:
        return largest(self._comm, self._nodal.measure())

    @override
    def value_changes(self) -> Floats:
        nodal = self._nodal
        return nodal.changes(peak_weights(nodal.lengths, self._value, self._width, self._comm))
