"""One run of SLEPc's Krylov-Schur solver on a factor that we already have."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress

from petsc4py import PETSc
from slepc4py import SLEPc

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.options import Options
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._factorisation import petsc_options
from dolfinx_eso.solvers._multigrid import Factor

_OUT_OF_MEMORY = 55


class _ScaledInverse:
    """Lends SLEPc a factor. Given the factor's own solver, it would reset it on leaving."""

    def __init__(self, factor: Factor, scale: float) -> None:
        self._factor, self._scale = factor, scale

    def apply(self, _: PETSc.PC, source: PETSc.Vec, target: PETSc.Vec) -> None:
        self._factor.apply(source, target)
        target.scale(self._scale)


def _destroy(eps: SLEPc.EPS) -> None:
    with suppress(PETSc.Error, SystemError):  # after a breakdown it may hold a view of itself
        eps.destroy()


def krylov_schur(
    numerator: PETSc.Mat,
    factor: Factor,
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
    with ExitStack() as cleanup:

        def vector(values: Floats) -> PETSc.Vec:
            made = dofs.source.duplicate()
            cleanup.callback(made.destroy)
            return dofs.put(values, made)

        eps = SLEPc.EPS().create(dofs.comm)
        cleanup.callback(_destroy, eps)
        eps.setOptionsPrefix(options.petsc_prefix)
        eps.setOperators(numerator, factor.matrix)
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
        pc.setPythonContext(_ScaledInverse(factor, scale))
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
            if getattr(error.__cause__ or error, "ierr", _OUT_OF_MEMORY) == _OUT_OF_MEMORY:
                raise
            return []  # a breakdown, which all ranks see; the caller starts again or counts
        factor.check()
        pairs = []
        for index in range(eps.getConverged()):
            value = eps.getEigenpair(index, dofs.target)
            pairs.append((float(value.real), np.where(dofs.constrained, 0.0, dofs.get())))
        return pairs
