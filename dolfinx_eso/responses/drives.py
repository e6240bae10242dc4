"""What may drive a removal or stop it. Each is a ratio of which more is better."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import largest, smallest, total
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.eigenvalues import LowestFrequency
from dolfinx_eso.responses.problem import Stepped
from dolfinx_eso.responses.variations import Steps
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver

_CLUSTER = 0.1


class Drive(ABC):
    """It is analysed when it is made. Every method is collective.

    Attributes:
        ratio: 1 just meets a limit.
        value: The response itself.
    """

    ratio: float
    value: float

    @abstractmethod
    def losses(self) -> Floats:
        """The share of the ratio that each owned site's removal would take, to first order."""


class Changed(Drive):
    """A response of ESO, whose trial size is zero."""

    def __init__(
        self, response: Stepped, natural: Callable[[float], float], signed: bool = True
    ) -> None:
        """`natural` gives the value from the ratio."""
        self._response, self._signed = response, signed
        self.ratio = response.evaluate(_CLUSTER)
        self.value = natural(self.ratio)

    @override
    def losses(self) -> Floats:
        losses = -self._response.changes()[:, 0] / self.ratio
        return losses if self._signed else np.abs(losses)


class Frequencies(Drive):
    """A sum of natural frequencies with signs, over a scale."""

    def __init__(self, shared: Sensitivities[Steps], signs: dict[int, int], scale: float) -> None:
        """`signs` go by the place of a mode, from 0. Without a `scale`, the value is its own."""
        self._lowest, self._signs = LowestFrequency(shared, 1.0), signs
        self._lowest.certified = max(signs) + 3
        self._lowest.evaluate(1e6)
        self.hertz = hertz = self._lowest.ratios
        if len(hertz) <= max(signs):
            raise NoAnswerError(f"the model has only {len(hertz)} natural frequencies")
        signed = float(sum(sign * hertz[place] for place, sign in signs.items()))
        self.value, self._scale = abs(signed), scale or abs(signed)
        self.ratio = float(np.exp(signed / scale) if scale else self.value ** np.sign(signed))

    @override
    def losses(self) -> Floats:
        """Modes that may change places share a frequency's weight."""
        hertz, weights = self.hertz, 0 * self.hertz
        for place, sign in self._signs.items():
            near = np.exp(-3 * np.abs(hertz / hertz[place] - 1) / _CLUSTER)
            if len(self._signs) > 1:  # the other side of the gap is not near
                near *= sign * (np.arange(len(hertz)) - place) >= 0
            weights += sign * near / near.sum()
        wanted = np.flatnonzero(np.abs(weights) > 1e-3)
        changes: Floats = sum(weights[i] * self._lowest.slopes(int(i))[:, 0] for i in wanted)
        return -changes / self._scale


class Stress(Drive):
    """The peak stress of some sites, in one load case.

    Attributes:
        levels: Each site's mean stress over the limit.
    """

    def __init__(self, solver: Solver, case: LoadCase, sites: list[Mask], limit: float) -> None:
        """`sites` go by piece. Those of the whole model have a level."""
        system, self._comm = solver.system, solver.system.comm
        groups = system.groups
        found = [p.recovery.stresses(SectionForces(solver, p)(case), owned(p.size)) for p in groups]
        peaks = np.concatenate([each.max(axis=(1, 2)) for each in found])
        self.value = largest(self._comm, peaks[np.concatenate(sites)])
        self.ratio = limit / self.value if self.value > 0 else np.inf
        self.levels = np.concatenate([each.max(axis=2).mean(axis=1) for each in found]) / limit
        self._volumes = np.concatenate([p.measure * owned(p.size) for p in groups])

    @override
    def losses(self) -> Floats:
        """A site's share of the strain energy stands in."""
        energy = self.levels**2 * self._volumes
        return energy / (total(self._comm, energy) or 1.0)


class EulerCheck(Drive):
    """The lowest factor at which a checked bar buckles alone, in one load case."""

    def __init__(self, solver: Solver, case: LoadCase, required: float) -> None:
        """The frame must have such bars."""
        bars, self._comm = solver.system.groups[0], solver.system.comm
        forces = SectionForces(solver, bars)
        self.value = smallest(self._comm, forces.euler_factors(case)(owned(bars.size)))
        self.ratio = self.value / required
        self._carried = np.abs(forces(case)[:, :, 0].mean(axis=1)) * bars.measure

    @override
    def losses(self) -> Floats:
        """A member's share of the load path stands in."""
        return self._carried / (total(self._comm, self._carried) or 1.0)
