"""Each rank condenses its own unknowns onto the interface, and MUMPS solves for that.

The unknowns inside cells go first, then those between two cells, and so on by nested dissection.
On one rank there is no interface, and nothing is left.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from petsc4py import PETSc

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.solvers import _factorisation as factorisation
from dolfinx_eso.solvers._assembler import Terms
from dolfinx_eso.solvers._cell_matrices import CellMatrices
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._interface import Interface
from dolfinx_eso.solvers._kernels import Kernels, blas
from dolfinx_eso.solvers._petsc_assembler import PetscAssembler
from dolfinx_eso.solvers._tree import tree_of

# Without pivoting, round-off grows with the factor's entries. Beyond this, MUMPS counts instead.
MOST_GROWTH = 1e3
_MOST_GROWTH_IN_SOLVES = 1e5  # which need only the digits of a design step


class CondensingAssembler:
    """An `Assembler` of cell matrices."""

    def __init__(self, dofs: Dofs, options: Options, whole: Callable[[], PetscAssembler]) -> None:
        """`whole` is asked for only if a count needs pivoting."""
        self.dofs, self.options, self._whole = dofs, options, whole
        self.kernels = Kernels(options.jit, dofs.comm)
        self.tree = tree_of(dofs.space, self.kernels)
        self.interface = Interface(dofs, self.tree.interface)
        self.cleanup = ExitStack()
        self.cleanup.callback(self.interface.close)

    def matrix(self, diagonal: float, component: int | None = None) -> CellMatrices:
        """An empty one, whose constrained rows get `diagonal` alone."""
        return CellMatrices(self.dofs, self.tree, self.interface, self.kernels, diagonal)

    def factor(self) -> "CondensedFactor":
        """A new one, of no matrix yet."""
        return CondensedFactor(self)

    def indefinite_factor(self) -> "CondensedIndefiniteFactor":
        """A new one, of no matrix yet."""
        return CondensedIndefiniteFactor(self)

    def eliminate(
        self,
        terms: Terms,
        added: Floats | None,
        factor: Floats | None,
        growth: Floats | None = None,
        signs: Floats | None = None,
    ) -> tuple[int, Floats]:
        """The count of negative pivots, and the last front, as `elimination.c` says."""
        tree, kernels, constrained = self.tree, self.kernels, self.dofs.constrained
        diagonal = np.zeros(tree.length)
        held = sum(weight * matrix.constrained_diagonal for weight, matrix in terms)
        diagonal[: len(constrained)] = held * constrained + (0.0 if added is None else added)
        front = np.empty(tree.largest**2)
        work: dict[str, Any] = {name: kernels.address(each) for name, each in blas().items()}
        work |= {"front": front, "stack": np.empty(tree.stack_size)}
        work |= {"waiting": np.empty(tree.count, np.int32), "signs": np.empty(tree.largest)}
        work |= {"places": np.empty(tree.length // tree.width, np.int32)}
        work |= {"rows": np.empty(tree.largest, np.int32)}
        matrices = [matrix.weighted(weight) for weight, matrix in terms if weight]
        given = (len(matrices), kernels.structures("CellMatrices", *matrices), diagonal)
        found = (kernels.structures("Workspace", work), factor, growth, signs)
        PETSc.Log.logFlops(tree.flops)
        return kernels.call("eliminate", tree.cells, tree.fronts, *given, *found), front

    def eliminate_with_signs(
        self, terms: Terms, most_growth: float, factor: Floats | None, signs: Floats | None
    ) -> tuple[int | None, Floats]:
        """The count of all ranks' negative pivots, or None if it needs pivoting; and the front."""
        comm, growth = self.dofs.comm, np.zeros(self.tree.length)
        negative, front = self.eliminate(terms, None, factor, growth, signs)
        scale = sum(np.abs(weight * matrix.local_diagonal()) for weight, matrix in terms)
        failed = anywhere(comm, negative < 0 or not np.all(growth <= most_growth * scale))
        return None if failed else int(comm.allreduce(negative)), front

    def negative_eigenvalues(self, terms: Terms) -> int | None:
        """How many the sum has: those of all ranks' interiors, and those of the interface."""
        negative, front = self.eliminate_with_signs(terms, MOST_GROWTH, None, None)
        if negative is None:
            return self._count_with_pivoting(terms)
        more: int | None = 0
        if self.interface.exists:
            self.interface.assemble(matrix := self.interface.new_matrix(), front)
            try:
                more = factorisation.negative_eigenvalues(matrix, self.options, {})
            finally:
                matrix.destroy()
        return None if more is None else negative + more

    def _count_with_pivoting(self, terms: Terms) -> int | None:
        whole = self._whole()
        matrix = whole.upper_triangle()
        try:
            for weight, term in terms:
                for unknowns, values in term.unpacked():
                    rows = np.ascontiguousarray(unknowns, PETSc.IntType)
                    values = np.ascontiguousarray(weight * values)
                    matrix.setValuesLocalRCV(rows, rows, values, PETSc.InsertMode.ADD)
            held = self.dofs.held.astype(PETSc.IntType)[:, None]
            matrix.setValuesLocalRCV(held, held, np.ones(held.shape), PETSc.InsertMode.ADD)
            matrix.assemble()
            ordering = factorisation.ordering(self.dofs)
            return factorisation.negative_eigenvalues(matrix, self.options, ordering)
        finally:
            matrix.destroy()

    def close(self) -> None:
        """Free all that it has made."""
        self.cleanup.close()


class _Substitution:
    """Solves with L·S·L' in this rank's interior, and with MUMPS's factor of the interface."""

    _signs: Floats | None = None
    _on_interface: Any = None

    def __init__(self, assembler: CondensingAssembler) -> None:
        self._assembler = assembler
        self._values = np.empty(assembler.tree.factor_size)  # touched only when it is filled

    def _take_interface(
        self, front: Floats, kind: type[factorisation.Cholesky | factorisation.Indefinite]
    ) -> None:
        assembler, interface = self._assembler, self._assembler.interface
        matrix = self._on_interface.matrix if self._on_interface else interface.new_matrix()
        interface.assemble(matrix, front)
        if self._on_interface is None:
            assembler.cleanup.callback(matrix.destroy)
            self._on_interface = kind(matrix, assembler.options, {})
            assembler.cleanup.callback(self._on_interface.close)

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row. Constrained dofs come out as zero."""
        tree, interface = self._assembler.tree, self._assembler.interface
        call, owned = self._assembler.kernels.call, loads.shape[-1]
        given = np.atleast_2d(loads)
        lanes = 1 if len(given) == 1 else 4  # interleaved vectors
        groups = -(-len(given) // lanes)
        grouped = np.zeros((groups, tree.length, lanes))
        rows = [grouped[number // lanes, :, number % lanes] for number in range(len(given))]
        for row, load in zip(rows, given, strict=True):
            row[:owned] = load
        grouped[:, self._assembler.dofs.held] = 0.0
        vectors = (groups, tree.length, grouped, np.empty(groups * tree.largest * lanes))
        call(f"forward_{lanes}", tree.fronts, tree.width, self._values, *vectors)
        if self._signs is not None:
            grouped *= self._signs[:, None]
        if self._on_interface is not None:
            interface.spread(self._on_interface.solve(interface.summed(rows)), rows)
        call(f"back_{lanes}", tree.fronts, tree.width, self._values, tree.factor_size, *vectors)
        PETSc.Log.logFlops(4.0 * tree.factor_size * len(rows))
        return np.array([row[:owned] for row in rows]).reshape(loads.shape)


class CondensedFactor(_Substitution):
    """A `Factor`: Cholesky's of this rank's interior, and MUMPS's of the interface."""

    petsc = None

    def factorise(self, terms: Terms, diagonal: Floats | None = None) -> bool:
        """Take the sum as it is now, plus a diagonal, and tell whether it is positive definite."""
        assembler = self._assembler
        negative, front = assembler.eliminate(terms, diagonal, self._values)
        if anywhere(assembler.dofs.comm, negative != 0):
            return False
        if not assembler.interface.exists:
            return True
        self._take_interface(front, factorisation.Cholesky)
        return bool(self._on_interface.factorise())


class CondensedIndefiniteFactor(_Substitution):
    """An `IndefiniteFactor`, which pivots on the interface alone."""

    def factorise(self, terms: Terms) -> int | None:
        """Take the sum as it is now, and count its negative eigenvalues."""
        assembler, self._signs = self._assembler, np.ones(self._assembler.tree.length)
        given = (terms, _MOST_GROWTH_IN_SOLVES, self._values, self._signs)
        negative, front = assembler.eliminate_with_signs(*given)
        if negative is None or not assembler.interface.exists:
            return negative
        self._take_interface(front, factorisation.Indefinite)
        more = self._on_interface.factorise()
        return None if more is None else negative + int(more)
