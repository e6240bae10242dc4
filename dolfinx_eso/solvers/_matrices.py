"""Storage for symmetric matrices. Solves are bound by memory traffic, so half is kept."""

from collections.abc import Sequence
from typing import Any

from petsc4py import PETSc

import numpy as np
from dolfinx import fem, la

from dolfinx_eso._util import compat
from dolfinx_eso._util.arrays import Floats, Indices


class Pattern:
    """Where the matrices of one form have entries, and the order of their rows. Collective."""

    def __init__(self, space: fem.FunctionSpace, form: Any, order: Indices | None) -> None:
        """`order` lists the owned nodes as they come in the matrices."""
        self.space = space
        index_map, self.width = space.dofmap.index_map, space.dofmap.index_map_bs
        self.is_ordered, count = order is not None, index_map.size_local
        self._order = np.arange(count) if order is None else order
        places = np.empty(count, dtype=np.int32)
        places[self._order] = np.arange(count)
        self._rows, self._places = self._unrolled(self._order), self._unrolled(places)
        numbers = la.vector(index_map, dtype=np.int64)
        numbers.array[:count] = index_map.local_range[0] + places
        numbers.scatter_forward()
        self._numbers = self._unrolled(numbers.array)
        pattern = fem.create_sparsity_pattern(form)
        pattern.finalize()
        columns, offsets = pattern.graph
        rows = np.repeat(np.arange(count, dtype=np.int32), np.diff(offsets[: count + 1]))
        here = columns[: len(rows)] < count
        rows, columns, elsewhere = rows[here], columns[: len(rows)][here], rows[~here]
        self._here, self._upper, self._elsewhere = (
            np.bincount(each, minlength=count)[self._order]
            for each in (rows, rows[places[columns] >= places[rows]], elsewhere)
        )

    def _unrolled(self, nodes: Any) -> Any:
        return (nodes[:, None] * self.width + np.arange(self.width)).ravel()

    def ordered(self, values: Floats) -> Floats:
        """From DOLFINx's order to the matrices', in the last axis."""
        return values.take(self._rows, axis=-1) if self.is_ordered else values

    def restored(self, values: Floats) -> Floats:
        """A copy in DOLFINx's order."""
        return values.take(self._places, axis=-1) if self.is_ordered else np.array(values)

    def upper_triangle(self) -> PETSc.Mat:
        """An empty matrix, in the scalar format that CHOLMOD takes uncopied."""
        width = self.width
        here = self._upper[:, None] * width - np.arange(width)
        matrix = self._empty(
            "sbaij", self._numbers, here, np.repeat(self._elsewhere * width, width)
        )
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return matrix

    def one_component(self, component: int) -> PETSc.Mat:
        """An empty matrix for a form that couples one component with itself alone."""
        flags = np.arange(self.width) == component
        numbers = np.where(flags, self._numbers.reshape(-1, self.width), -1)  # PETSc skips these
        counts = (np.outer(each, flags) for each in (self._here, self._elsewhere))
        return self._empty("aij", numbers, *counts)

    def _empty(self, kind: str, numbers: Any, *counts: Any) -> PETSc.Mat:
        comm, size = self.space.mesh.comm, len(self._rows)
        matrix = PETSc.Mat().create(comm)
        matrix.setSizes(((size, None), (size, None)), 1)
        matrix.setType(kind)
        matrix.setPreallocationNNZ(tuple(each.astype(PETSc.IntType).ravel() for each in counts))
        # Preallocation sets this, but not on a rank without rows, which then falls out of step.
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        numbering = PETSc.LGMap().create(numbers.astype(PETSc.IntType).ravel(), comm=comm)
        matrix.setLGMap(numbering, numbering)
        numbering.destroy()
        return matrix


def assemble(
    matrix: PETSc.Mat, forms: Sequence[Any], conditions: Sequence[fem.DirichletBC], diagonal: float
) -> None:
    """Overwrite a matrix with the sum of compiled forms. Constrained rows get `diagonal` alone."""
    matrix.zeroEntries()
    for form in forms:
        compat.add_by_entry(matrix, form, conditions)
    if diagonal:
        matrix.assemble(PETSc.Mat.AssemblyType.FLUSH)
        compat.set_diagonal(matrix, forms[0], conditions, diagonal)
    matrix.assemble()
