"""Matrices of a block with connections. PETSc assembles A whole, and factorises Tᵀ·A·T."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from petsc4py import PETSc

import numpy as np

from dolfinx_eso._util import compat
from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.options import Options
from dolfinx_eso.elements.components import places
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers import _factorisation as factorisation
from dolfinx_eso.solvers._assembler import Terms
from dolfinx_eso.solvers._connected_dofs import ConnectedDofs
from dolfinx_eso.solvers._floating import MeanAxes
from dolfinx_eso.solvers._multigrid import Multigrid
from dolfinx_eso.solvers._petsc_assembler import PetscAssembler


class ConnectedMatrix:
    """A `Matrix` that keeps all its rows, and meets the constraints when it multiplies."""

    petsc = None

    def __init__(self, whole: PETSc.Mat, dofs: ConnectedDofs) -> None:
        """The matrix must have the pattern of the forms and of the connections."""
        self.whole, self._dofs = whole, dofs

    def assemble(self, forms: Sequence[Any], nodal: Any = None) -> None:
        """Overwrite it with the sum of compiled forms and a matrix over the connected dofs."""
        self.whole.zeroEntries()
        for form in forms:
            compat.add_by_entry(self.whole, form, [])
        if nodal is not None:
            rows = by_rows(*self._dofs.connections.dofs.owned_rows(nodal), self._dofs)
            self.whole.setValuesCSR(*rows, PETSc.InsertMode.ADD)
        self.whole.assemble()

    def whole_product(self, vectors: Floats) -> Floats:
        """A·v, without regard to any constraint."""
        return factorisation.row_by_row(self.whole, self.whole.mult, vectors)

    def multiply(self, vectors: Floats) -> Floats:
        """Its product with a vector, or with each row."""
        dofs = self._dofs
        return dofs.restricted(dofs.relieved(self.whole_product(dofs.admissible(vectors))))

    def diagonal(self) -> Floats:
        """About that of Tᵀ·A·T, for scaling, with ones for the dofs that are not free."""
        dofs, vector = self._dofs, self.whole.getDiagonal()
        summed = dofs.restricted(np.array(vector.array_r), dofs.elimination.expansion.power(2))
        vector.destroy()
        return np.where(dofs.constrained | dofs.dependent, 1.0, summed)

    def magnitude(self) -> float:
        """Its largest sum over a row."""
        return float(self.whole.norm(PETSc.NormType.INFINITY))


def by_rows(rows: Any, columns: Any, values: Floats, dofs: ConnectedDofs) -> tuple[Any, ...]:
    """This rank's entries as PETSc takes them. Those that are zero stay in the pattern."""
    order = np.lexsort([columns, rows])
    starts = np.append(0, np.cumsum(np.bincount(rows, minlength=len(dofs.constrained))))
    return starts.astype(PETSc.IntType), columns[order].astype(PETSc.IntType), values[order]


def expansion_entries(dofs: ConnectedDofs, expansion: Any) -> tuple[Any, Any, Any]:
    """The rows, the columns and the values of this rank's part of T, with all of its diagonal."""
    connections, replica = dofs.connections, dofs.connections.dofs
    stopped, entries = dofs.constrained | dofs.pinned, expansion.tocoo()
    # The row of a node that only takes loads would join all that it follows, in the pattern alone.
    kept = ~connections.idle[entries.row] & (replica.take(stopped) == 0)[entries.col]
    kept &= entries.row != entries.col
    places = entries.row[kept], entries.col[kept]
    rows, columns, values = replica.owned_rows(
        type(entries)((entries.data[kept], places), entries.shape)
    )
    diagonal = replica.put(np.ones(replica.size), expansion.diagonal().real) * ~stopped
    own = np.arange(replica.size)
    return (
        np.append(rows, own),
        np.append(columns, replica.first + own),
        np.append(values, diagonal),
    )


class _Reduced:
    """Tᵀ·A·T of a sum of matrices, with ones on the diagonal for the dofs that are not free."""

    def __init__(self, assembler: "ConnectedAssembler", expansion: Any = None) -> None:
        self._assembler, self._dofs = assembler, assembler.dofs
        self.expansion = self._dofs.elimination.expansion if expansion is None else expansion
        csr = by_rows(*expansion_entries(self._dofs, self.expansion), self._dofs)
        sizes = ((len(self._dofs.constrained), None),) * 2
        self._T = PETSc.Mat().createAIJ(sizes, csr=csr, comm=self._dofs.comm)
        self._matrix: Any = None

    def of(self, terms: Terms, diagonal: Floats | None = None) -> PETSc.Mat:
        dofs, first = self._dofs, self._matrix is None
        self._matrix = self._assembler.summed(terms).ptap(self._T, result=self._matrix)
        if first:
            self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            self._matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        vector = self._matrix.createVecRight()
        vector.array[:] = dofs.constrained | dofs.dependent | dofs.pinned
        vector.array[:] += 0.0 if diagonal is None else diagonal
        self._matrix.setDiagonal(vector, PETSc.InsertMode.ADD_VALUES)
        vector.destroy()
        matrix: PETSc.Mat = self._matrix
        return matrix

    def close(self) -> None:
        for each in (self._T, self._matrix):
            if each is not None:
                each.destroy()


class ConnectedFactor:
    """An `IndefiniteFactor`."""

    petsc = None

    def __init__(self, assembler: "ConnectedAssembler") -> None:
        """Nothing is allocated until it is needed."""
        self._assembler, self._dofs = assembler, assembler.dofs
        self._reduced: _Reduced | None = None
        self._solver: Any = None
        self._mean_axes: MeanAxes | None = None

    def follow(self, expansion: Any) -> None:
        """Take another T, as when rigid arms have turned."""
        self.close()
        self._reduced = _Reduced(self._assembler, expansion)

    def factorise(self, terms: Terms) -> Any:
        """Take the sum as it is now, and count its negative eigenvalues."""
        return self._count(terms, None)

    def _count(self, terms: Terms, diagonal: Floats | None) -> int | None:
        count: int | None = self._factorise(terms, diagonal, self._assembler.indefinite_solver)
        if count is None or not len(self._dofs.rigid):
            return count
        # The first term is the stiffness, which resists no rigid motion.
        pushes = sum(weight * each.whole_product(self._dofs.rigid) for weight, each in terms[1:])
        self._mean_axes = MeanAxes(self._dofs, 0 * self._dofs.rigid + pushes, self._solve_pinned)
        return count + self._mean_axes.more_negative

    def _factorise(self, terms: Terms, diagonal: Floats | None, solver_of: Any) -> Any:
        self._reduced = self._reduced or _Reduced(self._assembler)
        matrix = self._reduced.of(terms, diagonal)
        self._solver = self._solver or solver_of(matrix)
        return self._solver.factorise()

    def _solve_pinned(self, loads: Floats) -> Floats:
        assert self._reduced is not None
        dofs, expansion = self._dofs, self._reduced.expansion
        found = self._solver.solve(np.where(dofs.pinned, 0.0, dofs.restricted(loads, expansion)))
        return dofs.expanded(found, expansion)

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row. The motions meet all constraints."""
        found = self._solve_pinned(self._dofs.relieved(loads))
        return found if self._mean_axes is None else self._mean_axes.corrected(found)

    def close(self) -> None:
        """Free the PETSc objects."""
        for each in (self._solver, self._reduced):
            if each is not None:
                each.close()
        self._solver = self._reduced = None


class _DefiniteFactor(ConnectedFactor):
    """A `Factor`."""

    def factorise(self, terms: Terms, diagonal: Floats | None = None) -> bool:
        """Take the sum as it is now, plus a diagonal, and tell whether it is positive definite."""
        if len(self._dofs.rigid):  # it may be definite although the pinned model is not
            return self._count(terms, diagonal) == 0
        return bool(self._factorise(terms, diagonal, self._assembler.definite_solver))


class ConnectedAssembler:
    """An `Assembler` with the pattern of a block's stiffness and of its connections."""

    def __init__(self, dofs: ConnectedDofs, block: Block, form: Any, options: Options) -> None:
        """`form` is the block's stiffness, compiled."""
        from scipy import sparse  # slow to import

        self.dofs, self._block, self._form, self.options = dofs, block, form, options
        self._cells = PetscAssembler(dofs, block, form, options)
        self._cleanup = ExitStack()
        connections, arms = dofs.connections, dofs.connections.arms
        turning = arms.matrix(np.ones(arms.tensors.shape), len(connections.weights))
        self._nodal_pattern = abs(connections.springs) + turning
        # The weight of an offset mass may couple all of its node's rotations.
        width = len(places(block.components))
        weighed = np.flatnonzero(connections.masses.diagonal()) // width
        flags = np.isin(np.arange(len(connections.weights) // width), weighed)
        self._nodal_pattern += sparse.kron(sparse.diags_array(1.0 * flags), np.ones((width, width)))
        self._sum: PETSc.Mat | None = None
        self._counter = self.indefinite_factor()

    def matrix(self, diagonal: float, component: int | None = None) -> ConnectedMatrix:
        """An empty one. Its products are zero in the rows that are not free."""
        rows = self.dofs.connections.dofs.owned_rows(self._nodal_pattern)[0]
        whole = self._cells.both_triangles(np.bincount(rows, minlength=len(self.dofs.constrained)))
        self._cleanup.callback(whole.destroy)
        matrix = ConnectedMatrix(whole, self.dofs)
        matrix.assemble([self._form], self._nodal_pattern)  # which fixes the pattern
        return matrix

    def summed(self, terms: Terms) -> PETSc.Mat:
        """The whole sum, in a matrix that the next call overwrites."""
        if self._sum is None:
            self._sum = self.matrix(0.0).whole
        self._sum.zeroEntries()
        for weight, matrix in terms:
            self._sum.axpy(weight, matrix.whole, structure=PETSc.Mat.Structure.SAME)
        return self._sum

    def reduced(self, terms: Terms, diagonal: float) -> PETSc.Mat:
        """Tᵀ·A·T for the caller to free, with a `diagonal` for the dofs that are not free."""
        reduced, dofs = _Reduced(self), self.dofs
        added: Any = (diagonal - 1) * (dofs.constrained | dofs.dependent | dofs.pinned)
        matrix = reduced.of(terms, added).copy()
        reduced.close()
        return matrix

    def factor(self) -> _DefiniteFactor:
        """A new one, of no matrix yet."""
        self._cleanup.callback((factor := _DefiniteFactor(self)).close)
        return factor

    def indefinite_factor(self) -> ConnectedFactor:
        """A new one, of no matrix yet."""
        self._cleanup.callback((factor := ConnectedFactor(self)).close)
        return factor

    def definite_solver(self, matrix: PETSc.Mat) -> factorisation.Cholesky | Multigrid:
        """What the options ask for."""
        if self.options.iterative:
            return Multigrid(matrix, self.dofs, self._block, self.options)
        return factorisation.Cholesky(matrix, self.options, factorisation.ordering(self.dofs))

    def indefinite_solver(self, matrix: PETSc.Mat) -> factorisation.Indefinite:
        """MUMPS."""
        return factorisation.Indefinite(matrix, self.options, factorisation.ordering(self.dofs))

    def negative_eigenvalues(self, terms: Terms) -> int | None:
        """How many the sum has, by Sylvester's law; None if it is singular."""
        try:
            count: int | None = self._counter.factorise(terms)
            return count
        finally:
            self._counter.close()

    def close(self) -> None:
        """Free all that it has made."""
        self._cleanup.close()
