"""The unknowns of one part under one set of constraints: vectors and matrices over them."""

from typing import Any

from petsc4py import PETSc

import numpy as np
from dolfinx import fem

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._solvers.matrices import assemble
from dolfinx_eso._structure import assign, summed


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
        return [
            fem.dirichletbc(0.0, dofs[dofs % width == i], self.space.sub(i)) for i in range(width)
        ]

    def assemble(self, matrix: PETSc.Mat, form: Any, diagonal: float) -> None:
        """Overwrite `matrix` with a compiled form, and with `diagonal` alone in held rows."""
        assemble(matrix, form, self.conditions, diagonal)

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


def noise(space: fem.FunctionSpace, seed: int) -> Floats:
    """Random owned entries that are the same on any number of ranks. Collective.

    Each cell draws from its input index, in whole numbers so that the sums at nodes are exact.
    """
    topology, dofmap = space.mesh.topology, space.dofmap
    count = topology.index_map(topology.dim).size_local
    nodes, width = dofmap.list[:count], dofmap.index_map_bs
    draws = nodes.shape[1] * width
    cells = np.asarray(topology.original_cell_index[:count], dtype=np.uint64)
    keys = cells[:, None] * np.uint64(draws) + np.arange(draws, dtype=np.uint64)
    drawn = (_scramble(keys + (np.uint64(seed) << np.uint64(44))) >> np.uint64(40)) - 2.0**23
    sums = summed(dofmap.index_map, nodes.ravel(), drawn.reshape(-1, width))
    return sums[: dofmap.index_map.size_local].ravel() / 2.0**23


def _scramble(keys: Any) -> Any:
    """Mix 64-bit integers, with the constants of the SplitMix64 generator."""
    keys = (keys + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))
