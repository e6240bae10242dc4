"""PETSc's conjugate gradients, for a matrix and a preconditioner that are Python functions."""

from collections.abc import Callable
from contextlib import ExitStack

from mpi4py import MPI
from petsc4py import PETSc

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask

Linear = Callable[[Floats], Floats]
MOST_ITERATIONS = 200


class _Shell:
    """A function of owned entries, as the context of a PETSc matrix or preconditioner."""

    def __init__(self, function: Linear) -> None:
        self._function = function

    def mult(self, _: object, source: PETSc.Vec, target: PETSc.Vec) -> None:
        target.array[:] = self._function(source.array_r)

    apply = mult


def conjugate_gradients(
    comm: MPI.Comm, multiply: Linear, precondition: Linear, loads: Floats
) -> tuple[Floats, Mask]:
    """Solve for each row of `loads`, and say which rows converged. Collective.

    They converge at nine digits in the preconditioner's norm.
    """
    size, found = (loads.shape[1], None), np.zeros_like(loads)
    converged = []
    with ExitStack() as cleanup:
        matrix = PETSc.Mat().createPython((size, size), _Shell(multiply), comm=comm)
        ksp, (solution, load) = PETSc.KSP().create(comm), matrix.createVecs()
        pc = ksp.getPC()
        for handle in (matrix, ksp, pc, solution, load):
            cleanup.callback(handle.destroy)
        ksp.setOperators(matrix)
        ksp.setType("cg")
        ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        ksp.setTolerances(rtol=1e-9, atol=0.0, max_it=MOST_ITERATIONS)
        pc.setType("python")
        pc.setPythonContext(_Shell(precondition))
        for given, row in zip(loads, found, strict=True):
            load.array[:] = given
            try:
                ksp.solve(load, solution)
            except PETSc.Error as error:  # it wraps what the two functions raise
                raise error.__cause__ or error from None
            row[:] = solution.array_r
            converged.append(ksp.getConvergedReason() > 0)
    return found, np.array(converged, dtype=bool)
