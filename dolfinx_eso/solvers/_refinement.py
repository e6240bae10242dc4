"""Restoring the digits that the stiffness matrix of a slender model loses.

Its entries are dominated by shear or stretching, and bending survives only in their differences.
Forces that are integrated from the strains do not suffer from that.
"""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats

Operator = Callable[[Floats], Floats]
_MOST_STEPS = 20


def refined_solution(load: Floats, solve: Operator, exact: Operator, comm: MPI.Comm) -> Floats:
    """Iterative refinement, until the correction is negligible or stops shrinking. Collective."""
    solution, before = solve(load), np.inf
    for _ in range(_MOST_STEPS):
        correction = solve(load - exact(solution))
        change, size = comm.allreduce(np.array([correction @ correction, solution @ solution]))
        if change >= before:
            break
        solution, before = solution + correction, change
        if change <= 1e-12 * size:  # what remains is about the square of this
            break
    return solution


def refined_modes(
    vectors: Floats, solve: Operator, stiffness: Operator, numerator: Operator, comm: MPI.Comm
) -> Floats:
    """Improve eigenvectors, a row each with x'Bx = 1, by Rayleigh-Ritz with corrections."""
    count, before = len(vectors), None
    for _ in range(_MOST_STEPS):
        forces, loads = (np.array([apply(x) for x in vectors]) for apply in (stiffness, numerator))
        values = comm.allreduce((vectors * forces).sum(axis=1))
        residuals = forces - values[:, None] * loads
        corrections = np.array([solve(residual) for residual in residuals])
        corrections -= comm.allreduce(corrections @ loads.T) @ vectors
        basis = np.vstack([vectors, corrections])
        stiff, loaded = (
            comm.allreduce(basis @ np.vstack([known, *map(apply, corrections)]).T)
            for known, apply in ((forces, stiffness), (loads, numerator))
        )
        scale = 1 / np.sqrt(np.maximum(np.diagonal(stiff), 1e-24 * values.max()))
        energies, axes = np.linalg.eigh((stiff + stiff.T) / 2 * np.outer(scale, scale))
        whitening = scale[:, None] * axes[:, energies > 1e-8] / np.sqrt(energies[energies > 1e-8])
        inverses, mixes = np.linalg.eigh(whitening.T @ (loaded + loaded.T) @ whitening / 2)
        inverses, mixes = inverses[::-1][:count], mixes[:, ::-1][:, :count]
        vectors = (whitening @ mixes / np.sqrt(inverses)).T @ basis
        gain = np.abs(np.sort(values) * inverses - 1).max()
        if gain < 1e-9 or (before is not None and gain >= before):
            break
        before = gain
    return vectors
