"""Compliance and displacement of one load case, each as its limit over its value."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, override

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import largest, total
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.optimisation.linearisation import Linearisation, MarginMatrix, Places
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.solvers.lattice import Lattice


def peak_weights(values: Floats, peak: float, width: float, comm: MPI.Comm) -> Floats:
    """Weights that sum to one over the values near the peak, so that equal peaks share."""
    weights: Floats = np.exp(np.maximum((values / peak - 1) / max(width / 2, 1e-4), -700))
    weights = np.where(weights > 1e-6, weights, 0.0)
    return weights / total(comm, weights)


class Capped(ABC):
    """A static value that must stay under a limit. Every method is collective."""

    modes = 0

    def __init__(self, shared: Sensitivities[Any], case: LoadCase, limit: float) -> None:
        """Nothing is evaluated yet."""
        self._shared, self._solver, self._case, self._limit = shared, shared.solver, case, limit
        self._comm = self._solver.system.comm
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
        super().__init__(shared, shared.solver.system.cases[case], limit)
        self._name, self._blocks = case, self._solver.system.loaded(self._case)

    def places(self) -> Places:
        """One."""
        reserve = np.log([self._limit / self._value if self._value > 0 else np.inf])
        return Places.few(self._comm, reserve, lambda _: -self.value_changes() / self._value)

    def linearise(self) -> Linearisation:
        """One row."""
        reserve = np.log([self._limit / self._value])
        return [
            MarginMatrix(
                ("compliance", self._name), reserve, -self.value_changes()[None] / self._value
            )
        ]

    @override
    def measure(self) -> float:
        solver, case = self._solver, self._case
        works = (solver.force(block, case) * solver.static(block, case) for block in self._blocks)
        return sum(total(self._comm, work) for work in works)

    @override
    def value_changes(self) -> Floats:
        solver, case = self._solver, self._case
        changes: Floats = self._shared.variation.zero()
        for block in self._blocks:
            change = self._shared.static(block)
            changes += change(case, 1.0, solver.force(block, case))
            changes += change.of_loads(case, 1.0, solver.static(block, case))
        return changes


class Lengths:
    """The length of some components of the motion, by owned cell and point. Collective."""

    def __init__(
        self, shared: Sensitivities[Any], case: LoadCase, nodes: Mask, components: Sequence[str]
    ) -> None:
        """It is zero away from the flagged owned nodes."""
        self._shared, self._case, self._components = shared, case, components
        system = shared.solver.system
        self._blocks = [p for p in system.loaded(case) if set(p.components) & set(components)]
        space = fem.functionspace(system.mesh, ("Lagrange", system.degree))
        self._lattice = Lattice(space, owned(system.groups[0].size) > 0, nodes)
        self._motions: list[Floats] = []
        self._none = self.lengths = self._lattice.lengths(np.zeros((len(nodes), 1)))

    def measure(self) -> Floats:
        """The lengths at the solver's sizes."""
        self._motions = [
            self._lattice.sample(block.table(self._shared.solver.static(block, self._case)))
            * np.isin(block.components, self._components)
            for block in self._blocks
        ]
        self.lengths = np.sqrt(sum(((each**2).sum(axis=2) for each in self._motions), self._none))
        return self.lengths

    def changes(self, weights: Floats) -> Floats:
        """The change of their weighted sum."""
        scale = weights / np.where(self.lengths > 0, self.lengths, 1.0)
        changes: Floats = self._shared.variation.zero()
        for block, motion in zip(self._blocks, self._motions, strict=True):
            gradient = block.spread(self._lattice.spread(motion * scale[..., None]))
            changes += self._shared.static(block)(self._case, 1.0, gradient)
        return changes


class Displacement(Capped):
    """The largest of those lengths, with its peak smoothed."""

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
        self._motion = Lengths(shared, case, nodes, components)

    @override
    def measure(self) -> float:
        return largest(self._comm, self._motion.measure())

    @override
    def value_changes(self) -> Floats:
        motion = self._motion
        return motion.changes(peak_weights(motion.lengths, self._value, self._width, self._comm))
