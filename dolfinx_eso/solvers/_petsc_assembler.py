"""Matrices that PETSc assembles and factorises whole, for any form and any of PETSc's options."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from petsc4py import PETSc

import numpy as np
from dolfinx import fem

from dolfinx_eso._util import compat
from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.options import Options
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers import _factorisation as factorisation
from dolfinx_eso.solvers._assembler import Terms
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._multigrid import Multigrid


class PetscMatrix:
    """A `Matrix` in one of PETSc's."""

    def __init__(self, petsc: PETSc.Mat, dofs: Dofs, diagonal: float) -> None:
        """Constrained rows get `diagonal` alone."""
        self.petsc, self._dofs, self._diagonal = petsc, dofs, diagonal

    def assemble(self, forms: Sequence[Any], nodal: Any = None) -> None:
        """Overwrite it with the sum of compiled forms."""
        matrix, conditions = self.petsc, self._dofs.conditions
        matrix.zeroEntries()
        for form in forms:
            compat.add_by_entry(matrix, form, conditions)
        if self._diagonal:
            matrix.assemble(PETSc.Mat.AssemblyType.FLUSH)
            compat.set_diagonal(matrix, forms[0], conditions, self._diagonal)
        matrix.assemble()

    def multiply(self, vectors: Floats) -> Floats:
        """Its product with a vector, or with each row."""
        return factorisation.row_by_row(self.petsc, self.petsc.mult, vectors)

    def diagonal(self) -> Floats:
        """The entries of its diagonal."""
        vector = self.petsc.getDiagonal()
        values = np.array(vector.array_r)
        vector.destroy()
        return values

    def magnitude(self) -> float:
        """Its largest sum over a row."""
        return float(self.petsc.norm(PETSc.NormType.INFINITY))


def _combine(target: PETSc.Mat, terms: Terms, diagonal: Floats | None = None) -> None:
    (weight, first), *others = terms
    first.petsc.copy(target, structure=PETSc.Mat.Structure.SAME)
    target.scale(weight)
    for weight, matrix in others:
        target.axpy(weight, matrix.petsc, structure=PETSc.Mat.Structure.SUBSET)
    if diagonal is not None:
        vector = target.createVecRight()
        vector.array[:] = diagonal
        target.setDiagonal(vector, PETSc.InsertMode.ADD_VALUES)
        vector.destroy()


class PetscFactor:
    """A `Factor` by CHOLMOD or MUMPS, or multigrid in its place."""

    def __init__(self, assembler: "PetscAssembler") -> None:
        """Nothing is allocated until it is needed."""
        self._assembler = assembler
        self.petsc: PETSc.Mat | None = None
        self._solver: factorisation.Cholesky | Multigrid

    def factorise(self, terms: Terms, diagonal: Floats | None = None) -> bool:
        """Take the sum as it is now, plus a diagonal, and tell whether it is positive definite."""
        alone = len(terms) == 1 and terms[0][0] == 1 and diagonal is None
        if self.petsc is None:
            self.petsc = terms[0][1].petsc if alone else self._assembler.twin()
            self._solver = self._assembler.solver_of(self.petsc)
        if self.petsc is not terms[0][1].petsc:
            _combine(self.petsc, terms, diagonal)
        else:
            assert alone
        return self._solver.factorise()

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row. Constrained dofs come out as zero."""
        constrained = self._assembler.dofs.constrained
        return np.where(constrained, 0.0, self._solver.solve(np.where(constrained, 0.0, loads)))


class PetscIndefiniteFactor:
    """An `IndefiniteFactor` by MUMPS."""

    def __init__(self, solver: factorisation.Indefinite, dofs: Dofs) -> None:
        """The solver's matrix is overwritten."""
        self._solver, self._dofs = solver, dofs

    def factorise(self, terms: Terms) -> int | None:
        """Take the sum as it is now, and count its negative eigenvalues."""
        _combine(self._solver.matrix, terms)
        return self._solver.factorise()

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row. Constrained dofs come out as zero."""
        constrained = self._dofs.constrained
        return np.where(constrained, 0.0, self._solver.solve(np.where(constrained, 0.0, loads)))


class PetscAssembler:
    """An `Assembler` of upper triangles, with the pattern of a block's stiffness."""

    def __init__(self, dofs: Dofs, block: Block, form: Any, options: Options) -> None:
        """`form` is the block's stiffness, compiled."""
        self.dofs, self._block, self._form, self._options = dofs, block, form, options
        self._cleanup = ExitStack()
        index_map = dofs.space.dofmap.index_map
        count = index_map.size_local
        nodes = np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])
        self._numbers = nodes[:, None] * dofs.width + np.arange(dofs.width)
        pattern = fem.create_sparsity_pattern(form)
        pattern.finalize()
        columns, offsets = pattern.graph
        rows = np.repeat(np.arange(count, dtype=np.int32), np.diff(offsets[: count + 1]))
        here = columns[: len(rows)] < count
        self._here, self._upper, self._elsewhere = (
            np.bincount(each, minlength=count)
            for each in (rows[here], rows[here & (columns[: len(rows)] >= rows)], rows[~here])
        )

    def matrix(self, diagonal: float, component: int | None = None) -> PetscMatrix:
        """An empty one, whose constrained rows get `diagonal` alone."""
        if component is None and not diagonal:  # its forms may not fill the pattern
            return PetscMatrix(self.twin(), self.dofs, diagonal)
        if component is None:
            made = self.upper_triangle()
        else:
            flags = np.arange(self.dofs.width) == component
            counts = (np.outer(each, flags) for each in (self._here, self._elsewhere))
            made = self._empty("aij", np.where(flags, self._numbers, -1), *counts)  # -1 is skipped
        self._cleanup.callback(made.destroy)
        return PetscMatrix(made, self.dofs, diagonal)

    def twin(self) -> PETSc.Mat:
        """A new stiffness. PETSc's own duplicate multiplies three times slower."""
        twin = self.upper_triangle()
        self._cleanup.callback(twin.destroy)
        PetscMatrix(twin, self.dofs, 1.0).assemble([self._form])  # which fixes the pattern
        return twin

    def upper_triangle(self) -> PETSc.Mat:
        """An empty matrix for the caller to free, in the format that CHOLMOD takes uncopied."""
        width = self.dofs.width
        here = self._upper[:, None] * width - np.arange(width)
        made = self._empty("sbaij", self._numbers, here, np.repeat(self._elsewhere * width, width))
        made.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return made

    def both_triangles(self, more: Labels) -> PETSc.Mat:
        """An empty matrix for the caller to free, with room for `more` entries in each row."""
        width, size = self.dofs.width, len(self.dofs.constrained)
        here, elsewhere = (
            np.repeat(e * width, width) + more for e in (self._here, self._elsewhere)
        )
        others = self.dofs.comm.allreduce(size) - size
        return self._empty("aij", self._numbers, here.clip(max=size), elsewhere.clip(max=others))

    def _empty(self, kind: str, numbers: Any, *counts: Any) -> PETSc.Mat:
        comm, size = self.dofs.comm, len(self.dofs.constrained)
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

    def factor(self) -> PetscFactor:
        """A new one, of no matrix yet."""
        return PetscFactor(self)

    def indefinite_factor(self) -> PetscIndefiniteFactor:
        """A new one, of no matrix yet."""
        ordering = factorisation.ordering(self.dofs)
        solver = factorisation.Indefinite(self.twin(), self._options, ordering)
        self._cleanup.callback(solver.close)
        return PetscIndefiniteFactor(solver, self.dofs)

    def solver_of(self, matrix: PETSc.Mat) -> factorisation.Cholesky | Multigrid:
        """What the options ask for."""
        solver = (
            Multigrid(matrix, self.dofs, self._block, self._options)
            if self._options.iterative
            else factorisation.Cholesky(matrix, self._options, factorisation.ordering(self.dofs))
        )
        self._cleanup.callback(solver.close)
        return solver

    def negative_eigenvalues(self, terms: Terms) -> int | None:
        """How many the sum has, by Sylvester's law; None if it is singular."""
        matrix = terms[0][1].petsc.duplicate()
        try:
            _combine(matrix, terms)
            ordering = factorisation.ordering(self.dofs)
            return factorisation.negative_eigenvalues(matrix, self._options, ordering)
        finally:
            matrix.destroy()

    def close(self) -> None:
        """Free all that it has made."""
        self._cleanup.close()
