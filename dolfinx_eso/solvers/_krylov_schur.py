"""One run of SLEPc's Krylov-Schur solver on a factor that we already have."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from petsc4py import PETSc
from slepc4py import SLEPc

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.solvers._assembler import Factor, Matrix
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._factorisation import petsc_options

_OUT_OF_MEMORY = 55


class _Operator:
    """Lends SLEPc a function of arrays, as a matrix or as a preconditioner."""

    def __init__(self, function: Callable[[Floats], Floats], failures: list[BaseException]) -> None:
        self._function, self._failures = function, failures

    def mult(self, _: object, source: PETSc.Vec, target: PETSc.Vec) -> None:
        try:
            target.array[:] = self._function(source.array_r)
        except BaseException as error:  # which PETSc would pass on as one of its own
            self._failures.append(error)
            raise

    apply = mult


class _Inverse:
    """Solves with A, and multiplies by it. SLEPc does the second to each result of the first."""

    def __init__(
        self, factor: Factor, apply_A: Callable[[Floats], Floats], dofs: Dofs, scale: float
    ) -> None:
        self._factor, self._apply_A, self._dofs, self._scale = factor, apply_A, dofs, scale
        self._last: tuple[Floats, Floats] | None = None

    def solve(self, load: Floats) -> Floats:
        load = np.where(self._dofs.constrained, 0.0, self._scale * load)
        self._last = self._factor.solve(load), load
        return self._last[0]

    def multiply(self, vector: Floats) -> Floats:
        last, self._last = self._last, None
        if last is None or anywhere(self._dofs.comm, vector != last[0]):
            return self._apply_A(vector)
        return last[1]


def _destroy(eps: SLEPc.EPS) -> None:
    with suppress(PETSc.Error, SystemError):  # after a breakdown it may hold a view of itself
        eps.destroy()


def krylov_schur(
    numerator: Matrix,
    factor: Factor,
    apply_A: Callable[[Floats], Floats],
    dofs: Dofs,
    options: Options,
    *,
    scale: float,
    count: int,
    start: Floats,
    known: Sequence[Floats],
    tolerance: float,
    spare: int,
    restarts: int,
) -> list[tuple[float, Floats]]:
    """The largest eigenvalues of scale·B·x = mu·A·x that converge, with their vectors. Collective.

    Args:
        numerator: B.
        factor: The factor of A, which is positive definite.
        apply_A: The product with A.
        dofs: Their unknowns.
        options: The user's PETSc options.
        scale: Brings the eigenvalues near 1, whatever the units and the size of the load.
        count: How many are wanted. Fewer or more may converge.
        start: The start vector.
        known: Eigenvectors to leave out.
        tolerance: On the relative residual.
        spare: Basis vectors beyond `count`. Convergence is looked at when the basis is full.
        restarts: The most restarts.
    """
    room = dofs.free - len(known)
    count = min(count, room)
    if count < 1:
        return []
    size, failures = (len(start), None), list[BaseException]()
    with ExitStack() as cleanup:

        def vector(values: Floats) -> PETSc.Vec:
            made = PETSc.Vec().createMPI(size, comm=dofs.comm)
            cleanup.callback(made.destroy)
            made.array[:] = values
            return made

        def operator(whole: PETSc.Mat | None, multiply: Callable[[Floats], Floats]) -> PETSc.Mat:
            if whole is None:
                whole = PETSc.Mat()
                whole.createPython((size, size), _Operator(multiply, failures), dofs.comm)
                cleanup.callback(whole.destroy)
            return whole

        inverse, eps = _Inverse(factor, apply_A, dofs, scale), SLEPc.EPS().create(dofs.comm)
        cleanup.callback(_destroy, eps)
        eps.setOptionsPrefix(options.petsc_prefix)
        eps.setOperators(
            operator(numerator.petsc, numerator.multiply), operator(factor.petsc, inverse.multiply)
        )
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
        eps.setDimensions(count, max(min(count + spare, room), count + 1))
        eps.setTolerances(tolerance, restarts)
        eps.setPurify(False)
        transform = eps.getST()
        ksp = transform.getKSP()
        pc = ksp.getPC()
        ksp.setType("preonly")
        pc.setType("python")
        pc.setPythonContext(_Operator(inverse.solve, failures))
        for handle in (transform, ksp, pc):
            cleanup.callback(handle.destroy)
        with petsc_options(options.petsc_prefix, options.petsc):
            eps.setFromOptions()
        eps.setInitialSpace(vector(start))
        if known:
            eps.setDeflationSpace([vector(each) for each in known])
        try:
            eps.solve()
        except (PETSc.Error, SystemError) as error:  # the second wraps the first
            if failures:
                raise failures[0] from None
            if getattr(error.__cause__ or error, "ierr", _OUT_OF_MEMORY) == _OUT_OF_MEMORY:
                raise
            return []  # a breakdown, which all ranks see; the caller starts again or counts
        pairs, found = [], vector(start)
        for index in range(eps.getConverged()):
            value = eps.getEigenpair(index, found)
            pairs.append((float(value.real), dofs.admissible(found.array_r)))
        return pairs
