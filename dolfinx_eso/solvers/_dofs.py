"""The unknowns of one block under one set of constraints: vectors and matrices over them."""

from collections.abc import Sequence
from typing import Any

from petsc4py import PETSc

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import assign
from dolfinx_eso._util.noise import noise
from dolfinx_eso.solvers._matrices import Pattern, assemble


class Dofs:
    """Vectors are plain arrays of owned entries. Every method is collective.

    PETSc's vectors and matrices may have another order, which `put` and `get` hide.
    """

    def __init__(self, pattern: Pattern, constrained: Mask) -> None:
        """`held` flags the owned dofs that are not free."""
        self.pattern, self.space, self.constrained = pattern, pattern.space, constrained
        self.comm = self.space.mesh.comm
        self.free: int = self.comm.allreduce(int(np.count_nonzero(~constrained)))
        self.conditions = self._dirichlet_conditions()
        self.source = PETSc.Vec().createMPI((len(constrained), None), comm=self.comm)
        self.target = self.source.duplicate()

    def _dirichlet_conditions(self) -> list[fem.DirichletBC]:
        flags = fem.Function(self.space)
        assign(flags, self.constrained.astype(float))
        dofs = np.flatnonzero(flags.x.array).astype(np.int32)
        if (width := self.pattern.width) == 1:
            return [fem.dirichletbc(fem.Function(self.space), dofs)]
        return [
            fem.dirichletbc(0.0, dofs[dofs % width == i], self.space.sub(i)) for i in range(width)
        ]

    def put(self, values: Floats, vector: PETSc.Vec | None = None) -> PETSc.Vec:
        """Fill a PETSc vector, by default `source`."""
        vector = self.source if vector is None else vector
        vector.array[:] = self.pattern.ordered(values)
        return vector

    def get(self) -> Floats:
        """A copy of what `target` holds."""
        return self.pattern.restored(self.target.array_r)

    def assemble(self, matrix: PETSc.Mat, forms: Sequence[Any], diagonal: float) -> None:
        """Overwrite `matrix` with compiled forms, and with `diagonal` alone in held rows."""
        assemble(matrix, forms, self.conditions, diagonal)

    def multiply(self, matrix: PETSc.Mat, vector: Floats) -> Floats:
        """A matrix times a vector."""
        matrix.mult(self.put(vector), self.target)
        return self.get()

    def diagonal(self, matrix: PETSc.Mat) -> Floats:
        """That of a matrix."""
        matrix.getDiagonal(self.target)
        return self.get()

    def dot(self, first: Floats, second: Floats) -> float:
        """The scalar product of two vectors."""
        return float(self.comm.allreduce(float(first @ second)))

    def quadratic(self, matrix: PETSc.Mat, vector: Floats) -> float:
        """The quadratic form of a matrix."""
        return self.dot(vector, self.multiply(matrix, vector))

    def random(self, seed: int) -> Floats:
        """Noise on the free dofs."""
        return np.where(self.constrained, 0.0, noise(self.space, seed))

    def close(self) -> None:
        """Free the PETSc objects."""
        self.source.destroy()
        self.target.destroy()
