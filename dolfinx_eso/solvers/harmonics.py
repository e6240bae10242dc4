"""The modes of a repeating structure that differ from part to part, after Bloch.

In such a mode the second side moves as the first, times exp(2πi·h/n) for the harmonic h of n. That
makes T complex, and Tᴴ·A·T Hermitian. Its negative eigenvalues are half of those of the real matrix
of twice its size, so inertia counts find the lowest value of each harmonic without any vector.
"""

from contextlib import ExitStack
from itertools import product
from typing import Any

from petsc4py import PETSc

import numpy as np

from dolfinx_eso.solvers import _factorisation as factorisation
from dolfinx_eso.solvers._connected_assembler import by_rows, expansion_entries
from dolfinx_eso.solvers._connected_dofs import ConnectedDofs
from dolfinx_eso.solvers.eigenproblem import Eigenproblem

_DIGITS = 1e-6
_LEAST = 1e-6  # of the bound; a harmonic with a lower value is all but a mechanism


def lowest_harmonic(problem: Eigenproblem, bound: float) -> tuple[float, tuple[int, ...]] | None:
    """The lowest value under a bound, with its harmonic for each periodic condition. Collective."""
    dofs, found = problem.stiffness.connected, None
    assert dofs is not None
    counts = [each.count for each in dofs.connections.sectors]
    for harmonics in product(*map(range, counts)):
        # A wave that runs the other way has the same values.
        if not any(harmonics) or harmonics > tuple(
            -h % n for h, n in zip(harmonics, counts, strict=True)
        ):
            continue
        with ExitStack() as cleanup:
            harmonic = _Harmonic(problem, dofs, harmonics, cleanup)
            if not harmonic.has_value_below(high := bound * (1 - 10 * _DIGITS)):
                continue
            low = 0.7 * high
            while low > _LEAST * bound and harmonic.has_value_below(low):
                low, high = low / 4, low
            while high > low * (1 + _DIGITS):
                middle = (low + high) / 2
                low, high = (low, middle) if harmonic.has_value_below(middle) else (middle, high)
            found = (bound := high), harmonics
    return found


class _Harmonic:
    def __init__(
        self, problem: Eigenproblem, dofs: ConnectedDofs, harmonics: Any, cleanup: ExitStack
    ) -> None:
        self._problem, connections = problem, dofs.connections
        equations, active = connections.equations.astype(complex), dofs.active.copy()
        for harmonic, sectors in zip(harmonics, connections.sectors, strict=True):
            equations = (
                equations + np.expm1(2j * np.pi * harmonic / sectors.count) * sectors.sources
            )
            active[sectors.equations] = True
        equations.data[np.abs(equations.data) < 1e-12] = 0.0
        elimination = connections.eliminated(dofs.constrained, active, equations)
        dependent = connections.dofs.spread(1.0 * elimination.dependent) > 0
        self._ones = np.repeat(dofs.constrained | dependent, 2)
        rows, columns, values = expansion_entries(dofs, elimination.expansion)
        sizes, self._halves = ((len(dependent), None), (len(self._ones), None)), []
        for first, second in ((values.real, -values.imag), (values.imag, values.real)):
            both = (
                np.tile(rows, 2),
                np.append(2 * columns, 2 * columns + 1),
                np.append(first, second),
            )
            half = PETSc.Mat().createAIJ(sizes, csr=by_rows(*both, dofs), comm=dofs.comm)
            cleanup.callback(half.destroy)
            self._halves.append(half)

    def has_value_below(self, bound: float) -> bool:
        stiffness = self._problem.stiffness
        whole = stiffness.whole().summed(self._problem.terms(bound))
        matrix, other = (whole.ptap(half) for half in self._halves)
        diagonal = matrix.createVecRight()
        try:
            matrix.axpy(1.0, other)
            diagonal.array[:] = self._ones
            matrix.setDiagonal(diagonal, PETSc.InsertMode.ADD_VALUES)
            matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            return factorisation.negative_eigenvalues(matrix, stiffness.options, {}) != 0
        finally:
            for each in (matrix, other, diagonal):
                each.destroy()
