"""The unknowns of one block under one set of constraints."""

from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import assign
from dolfinx_eso._util.noise import noise
from dolfinx_eso.solvers._assembler import Matrix


class Dofs:
    """Vectors are plain arrays of owned entries. Every method is collective."""

    def __init__(self, space: fem.FunctionSpace, constrained: Mask) -> None:
        """`constrained` flags the owned dofs that are not free."""
        self.space, self.comm, self.width = space, space.mesh.comm, space.dofmap.index_map_bs
        self.hold(constrained)

    def hold(self, constrained: Mask) -> None:
        """Constrain these owned dofs, and no others."""
        self.constrained, self.held = constrained, np.flatnonzero(constrained)
        self.free: int = self.comm.allreduce(len(constrained) - len(self.held))
        flags = fem.Function(self.space)
        assign(flags, constrained.astype(float))
        self.local_flags = flags.x.array.astype(float)  # ghosts too
        vars(self).pop("conditions", None)

    @cached_property
    def conditions(self) -> list[fem.DirichletBC]:
        """The constraints, as DOLFINx takes them."""
        dofs, width = np.flatnonzero(self.local_flags).astype(np.int32), self.width
        if width == 1:
            return [fem.dirichletbc(fem.Function(self.space), dofs)]
        return [
            fem.dirichletbc(0.0, dofs[dofs % width == i], self.space.sub(i)) for i in range(width)
        ]

    def dot(self, first: Floats, second: Floats) -> float:
        """The scalar product of two vectors."""
        return float(self.comm.allreduce(float(first @ second)))

    def quadratic(self, matrix: Matrix, vector: Floats) -> float:
        """The quadratic form of a matrix."""
        return self.dot(vector, matrix.multiply(vector))

    def admissible(self, vectors: Any) -> Floats:
        """A motion, or each row, changed so that it meets the constraints."""
        return np.where(self.constrained, 0.0, vectors)

    def imposing(self, imposed: Floats, values: Floats | None) -> Floats:
        """A motion with these values of the held dofs, and of the equations if there are any."""
        return imposed

    def random(self, seed: int) -> Floats:
        """Noise that meets the constraints."""
        return self.admissible(noise(self.space, seed))
