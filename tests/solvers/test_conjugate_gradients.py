"""PETSc's conjugate gradients on Python functions."""

import numpy as np
import pytest
from helpers import COMM

import dolfinx_eso as eso
from dolfinx_eso.solvers._conjugate_gradients import conjugate_gradients


def test_a_solution_and_an_error_come_back():
    diagonal = np.arange(1.0, 9.0)[: 8 * (COMM.rank == 0)]
    loads = np.outer([1e-40, 0.0, 1e30], diagonal**2)
    found, converged = conjugate_gradients(COMM, lambda x: diagonal * x, lambda r: r, loads)
    assert found == pytest.approx(loads / diagonal, rel=1e-8, abs=0) and converged.all()

    def failing(_):
        raise eso.SolverError("gave up")

    with pytest.raises(eso.SolverError, match="gave up"):
        conjugate_gradients(COMM, lambda x: x, failing, loads)
