"""What the solvers ask of matrices and factors. Every method is collective.

Vectors are arrays of owned entries in DOLFINx's order, and several vectors are the rows of one.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from petsc4py import PETSc

from dolfinx_eso._util.arrays import Floats


class Matrix(Protocol):
    """A symmetric matrix over `Dofs`, whose values change and whose pattern does not."""

    @property
    def petsc(self) -> PETSc.Mat | None:
        """The same for PETSc, if that holds it."""

    def assemble(self, forms: Sequence[Any], nodal: Any = None) -> None:
        """Overwrite it with the sum of compiled forms, and of any connections' matrix."""

    def multiply(self, vectors: Floats) -> Floats:
        """Its product with a vector, or with each row."""

    def diagonal(self) -> Floats:
        """The entries of its diagonal."""

    def magnitude(self) -> float:
        """The order of its largest entry; zero only if all are."""


Terms = Sequence[tuple[float, Any]]
"""A sum of matrices of one assembler, each with its weight. The first is a stiffness."""


class Factor(Protocol):
    """What solves with a sum of matrices."""

    @property
    def petsc(self) -> PETSc.Mat | None:
        """That sum, if PETSc holds it."""

    def factorise(self, terms: Terms, diagonal: Floats | None = None) -> bool:
        """Take the sum as it is now, plus a diagonal, and tell whether it is positive definite."""

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row. Constrained dofs come out as zero."""


class IndefiniteFactor(Protocol):
    """What solves with a sum of matrices that has negative eigenvalues."""

    def factorise(self, terms: Terms) -> int | None:
        """Take the sum as it is now, and count them. None if it is too near to singular."""

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row. Constrained dofs come out as zero."""


class Assembler(Protocol):
    """The maker and owner of the matrices and factors over one `Dofs`."""

    def matrix(self, diagonal: float, component: int | None = None) -> Matrix:
        """An empty one, whose constrained rows get `diagonal` alone.

        `component` says that its forms couple only that one, with itself.
        """

    def factor(self) -> Factor:
        """A new one, of no matrix yet."""

    def indefinite_factor(self) -> IndefiniteFactor:
        """A new one, of no matrix yet."""

    def negative_eigenvalues(self, terms: Terms) -> int | None:
        """How many the sum has, by Sylvester's law; None if it is singular."""

    def close(self) -> None:
        """Free all that it has made."""


def product(terms: Terms, vectors: Floats) -> Floats:
    """That of a sum of matrices with a vector, or with each row."""
    found: Floats = sum(weight * matrix.multiply(vectors) for weight, matrix in terms if weight)
    return found
