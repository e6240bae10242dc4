"""The nodes that cells of several ranks share, and the matrices that are condensed onto them."""

from collections.abc import Iterable

from petsc4py import PETSc

import numpy as np
from dolfinx import la

from dolfinx_eso._util.arrays import Floats, Indices
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso.solvers._dofs import Dofs


class Interface:
    """Local vectors have the owned entries, then the ghosts. Every method is collective.

    Attributes:
        exists: Whether any rank has such a node.
    """

    def __init__(self, dofs: Dofs, nodes: Indices) -> None:
        """`nodes` are this rank's, by ascending local number."""
        self._comm, self._width, self._nodes = dofs.comm, dofs.width, nodes
        self._index_map = index_map = dofs.space.dofmap.index_map
        self._owned = owned = int(np.count_nonzero(nodes < index_map.size_local))
        self._unknowns = (nodes[:, None] * dofs.width + np.arange(dofs.width)).ravel()
        self._owned_unknowns = self._unknowns[: owned * dofs.width]
        self.exists = dofs.comm.allreduce(owned) > 0
        self._vector = PETSc.Vec()
        if self.exists:
            numbers = la.vector(index_map, dtype=np.int64)
            numbers.array[nodes[:owned]] = dofs.comm.scan(owned) - owned + np.arange(owned)
            numbers.scatter_forward()
            self._numbers = numbers.array[nodes].astype(PETSc.IntType)
            size = (owned * dofs.width, None)
            self._vector.createGhost(self._numbers[owned:], size, dofs.width, dofs.comm)

    def summed(self, rows: Iterable[Floats]) -> Floats:
        """The sums over all ranks of local vectors, at the interface's owned nodes."""
        sums = []
        for row in rows:
            with self._vector.localForm() as local:
                local.array[:] = row[self._unknowns]
            self._vector.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
            sums.append(np.array(self._vector.array_r))
        return np.array(sums).reshape(len(sums), len(self._owned_unknowns))

    def spread(self, values: Iterable[Floats], rows: Iterable[Floats]) -> None:
        """Give local vectors on all ranks these values of the interface's owned nodes."""
        for own, row in zip(values, rows, strict=True):
            self._vector.array[:] = own
            self._vector.ghostUpdate()
            with self._vector.localForm() as local:
                row[self._unknowns] = local.array_r

    def sum_to_owners(self, rows: Floats) -> None:
        """Add the ghost entries of local vectors to their owners'."""
        if self.exists:
            rows[:, self._owned_unknowns] = self.summed(rows)

    def copy_to_ghosts(self, rows: Floats) -> None:
        """Give the ghost entries of local vectors their owners' values."""
        if self.exists:
            self.spread(rows[:, self._owned_unknowns], rows)

    def new_matrix(self) -> PETSc.Mat:
        """An empty upper triangle, with room for a dense block from each rank."""
        counts = np.full((len(self._nodes), 1), float(len(self._nodes)))
        coupled = scatter_add(self._index_map, self._nodes, counts)[self._nodes[: self._owned], 0]
        after = self._comm.allreduce(self._owned) - self._comm.scan(self._owned)
        room = (self._owned - np.arange(self._owned), np.minimum(coupled - self._owned, after))
        matrix, size = PETSc.Mat().create(self._comm), (self._owned * self._width, None)
        matrix.setSizes((size, size), self._width)
        matrix.setType("sbaij")
        matrix.setPreallocationNNZ(tuple(each.astype(PETSc.IntType) for each in room))
        # Preallocation sets this, but not on a rank without rows, which then falls out of step.
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return matrix

    def assemble(self, matrix: PETSc.Mat, front: Floats) -> None:
        """Overwrite such a matrix with the sum of all ranks' Schur complements.

        This rank's is the lower triangle of `front`, by columns.
        """
        size = len(self._unknowns)
        whole = np.triu(front[: size * size].reshape(size, size))
        whole += np.triu(whole, 1).T
        matrix.zeroEntries()
        if size:
            matrix.setValuesBlocked(self._numbers, self._numbers, whole, PETSc.InsertMode.ADD)
        matrix.assemble()

    def close(self) -> None:
        """Free the PETSc objects."""
        self._vector.destroy()
