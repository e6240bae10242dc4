"""What joins a block's nodes beside its elements: equations, springs and masses, as matrices.

An equation is c(u) = C·u - S:(R(θ) - I - [θ]) = b. The second term belongs to rigid arms: R is the
rotation of the node that turns them, [θ] its part of first order, and S the sum over the arms of a
weight times the arm. To second order that term is ½·θᵀ·H·θ with H = tr(S)·I - (S + Sᵀ)/2, so an
equation that carries the force μ has the geometric stiffness μ·H.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.replica import Replica
from dolfinx_eso.model.elimination import Elimination, eliminate


@dataclass(frozen=True, eq=False)
class Arms:
    """The equations that have rigid arms.

    Attributes:
        equations: Their numbers.
        rotations: For each, the three dofs of θ, with -1 for those that the model lacks.
        tensors: For each, S.
    """

    equations: Labels
    rotations: Labels
    tensors: Floats

    def __len__(self) -> int:
        """How many such equations there are."""
        return len(self.equations)

    def turns(self, values: Floats) -> Floats:
        """θ for each, from the values of the connected dofs."""
        return np.where(self.rotations < 0, 0.0, values[self.rotations])

    @property
    def hessians(self) -> Floats:
        """H for each."""
        traces = np.trace(self.tensors, axis1=1, axis2=2)[:, None, None]
        found: Floats = traces * np.eye(3) - (self.tensors + self.tensors.transpose(0, 2, 1)) / 2
        return found

    def matrix(self, blocks: Floats, size: int) -> Any:
        """The sparse sum of a 3 by 3 block on the rotations of each."""
        from scipy.sparse import csr_array  # slow to import

        rows, columns = np.broadcast_arrays(self.rotations[:, :, None], self.rotations[:, None])
        kept = (rows >= 0) & (columns >= 0)
        return csr_array((blocks[kept], (rows[kept], columns[kept])), (size, size))


@dataclass(frozen=True, eq=False)
class Sectors:
    """The equations that join a part to its neighbours in a structure that repeats.

    Attributes:
        count: After how many parts the modes repeat.
        equations: Their numbers.
        sources: Their terms on the first of the two sides, by equation and connected dof.
    """

    count: int
    equations: Labels
    sources: Any


@dataclass(frozen=True, eq=False)
class Connections:
    """Sparse matrices over the connected dofs, of which every rank has a copy.

    Attributes:
        dofs: Where those lie among the block's.
        equations: C.
        names: For each equation, what the user gave in words, and a point that it acts at.
        permanent: The equations that always hold, with b = 0. Load cases switch the others on.
        in_vibration: More that hold in the natural modes, if those have supports of their own.
        favourites: The dof that each equation is meant to give.
        weights: For each dof, what makes its coefficients comparable with the others'.
        arms: The equations with rigid arms.
        springs: The stiffness of the springs.
        masses: The mass matrix of the point masses.
        idle: The dofs on which nothing acts but equations and loads.
        sectors: Each periodic condition.
    """

    dofs: Replica
    equations: Any
    names: Any
    permanent: Mask
    in_vibration: Mask
    favourites: Labels
    weights: Floats
    arms: Arms
    springs: Any
    masses: Any
    idle: Mask
    sectors: tuple[Sectors, ...] = ()
    _solved: dict[bytes, Elimination] = field(default_factory=dict, init=False)

    def eliminated(self, constrained: Mask, active: Mask, equations: Any = None) -> Elimination:
        """With some owned dofs held, and with other `equations` if given. Collective."""
        held = self.dofs.take(constrained) > 0
        valued = ~self.permanent
        valued[self.arms.equations] = True
        given = (active, valued, held, self.favourites, self.weights)
        if equations is not None:
            return eliminate(equations, *given)
        if (key := held.tobytes() + active.tobytes()) not in self._solved:
            self._solved[key] = eliminate(self.equations, *given)
        return self._solved[key]

    def expanded(self, expansion: Any, vectors: Floats) -> Floats:
        """A motion, or each row, in which the dependent dofs follow the others. Collective."""
        return self.dofs.put(vectors, (expansion @ self.dofs.take(vectors).T).T)

    def geometric_stiffness(self, forces: Floats) -> Any:
        """That of the arms, from the force of each equation."""
        blocks = forces[self.arms.equations, None, None] * self.arms.hessians
        return self.arms.matrix(blocks, len(self.weights))

    def arm_works(self, first: Floats, second: Floats) -> Floats:
        """For each equation, θ₁ᵀ·H·θ₂ between two motions. Collective."""
        one, other = (self.arms.turns(self.dofs.take(each)) for each in (first, second))
        works = np.zeros(len(self.permanent))
        works[self.arms.equations] = np.einsum("ki,kij,kj->k", one, self.arms.hessians, other)
        return works
