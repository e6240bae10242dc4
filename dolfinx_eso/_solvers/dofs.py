"""The unknowns of one part under one set of constraints: vectors and matrices over them."""

from collections.abc import Sequence
from typing import Any

from petsc4py import PETSc

import numpy as np
from dolfinx import fem

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._functions import assign
from dolfinx_eso._noise import noise
from dolfinx_eso._solvers.matrices import assemble


class Dofs:
    """Vectors are plain arrays of owned entries. Every method is collective."""

    def __init__(self, space: fem.FunctionSpace, held: Mask) -> None:
        """`held` flags the owned dofs that are not free."""
        self.space = space
        self.comm = space.mesh.comm
        self.held = held
        self.free: int = self.comm.allreduce(int(np.count_nonzero(~held)))
        self._width = space.dofmap.index_map_bs
        self.conditions = self._dirichlet_conditions()
        self.source = PETSc.Vec().createMPI((len(held), None), comm=self.comm)
        self.target = self.source.duplicate()

    def _dirichlet_conditions(self) -> list[fem.DirichletBC]:
        flags = fem.Function(self.space)
        assign(flags, self.held.astype(float))
        dofs = np.flatnonzero(flags.x.array).astype(np.int32)
        width = self._width
        if width == 1:
            return [fem.dirichletbc(fem.Function(self.space), dofs)]
        return [
            fem.dirichletbc(0.0, dofs[dofs % width == i], self.space.sub(i)) for i in range(width)
        ]

    def assemble(self, matrix: PETSc.Mat, forms: Sequence[Any], diagonal: float) -> None:
        """Overwrite `matrix` with compiled forms, and with `diagonal` alone in held rows."""
        assemble(matrix, forms, self.conditions, diagonal)

    def multiply(self, matrix: PETSc.Mat, vector: Floats) -> Floats:
        """A matrix times a vector."""
        self.source.array[:] = vector
        matrix.mult(self.source, self.target)
        return np.array(self.target.array_r)

    def dot(self, first: Floats, second: Floats) -> float:
        """The scalar product of two vectors."""
        return float(self.comm.allreduce(float(first @ second)))

    def quadratic(self, matrix: PETSc.Mat, vector: Floats) -> float:
        """The quadratic form of a matrix."""
        return self.dot(vector, self.multiply(matrix, vector))

    def random(self, seed: int) -> Floats:
        """Noise on the free dofs."""
        return np.where(self.held, 0.0, noise(self.space, seed))

    def close(self) -> None:
        """Free the PETSc objects."""
        self.source.destroy()
        self.target.destroy()
