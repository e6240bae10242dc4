"""The dominant eigenpairs of B·x = mu·A·x, from those of a similar design.

A solve is bound by reading the factor, so a block of vectors costs little more than one. SLEPc's
Krylov solver takes one start vector and solves for one at a time. This is Davidson's block method,
with the factor of A as its preconditioner. Vectors are rows.
"""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats

Block = Callable[[Floats], Floats]

_LEAST_STEPS, _MOST_STEPS = 2, 25
_BLOCKS_KEPT = 5


def block_davidson(
    start: Floats,
    solve: Block,
    numerator: Block,
    comm: MPI.Comm,
    edge: Callable[[Floats], float],
    tolerance: float,
) -> tuple[Floats, Floats, int] | None:
    """As many values as `start` has rows, descending; their vectors; and how many are accurate.

    Those at or above `edge(values)` meet the tolerance on the relative residual, and then take a
    last correction, which is free. The others are known to lie below that edge. It is None if this
    could not be reached. Collective.
    """
    count = len(start)
    basis, A_basis, B_basis = np.empty((3, _BLOCKS_KEPT * count, start.shape[1]))
    loads, size = numerator(start), 0
    motions = solve(loads)
    for step in range(_MOST_STEPS):
        motions, loads = orthonormal(motions, loads, basis[:size], A_basis[:size], comm)
        if size + len(motions) < count or not len(motions):
            return None
        new = slice(size, size := size + len(motions))
        basis[new], A_basis[new], B_basis[new] = motions, loads, numerator(motions)
        values, mixes = np.linalg.eigh(comm.allreduce(basis[:size] @ B_basis[:size].T))
        values, mixes = values[::-1][:count], mixes.T[::-1]
        if values[0] <= 0:
            return None
        loads = mixes[:count] @ B_basis[:size] - (values[:, None] * mixes[:count]) @ A_basis[:size]
        motions = solve(loads)
        errors = np.sqrt(np.abs(comm.allreduce(np.einsum("ij,ij->i", motions, loads))))
        wanted = values >= (lowest := edge(values))
        settled = np.where(wanted, errors <= tolerance * values, values + 2 * errors < lowest)
        if (settled | (errors <= tolerance * np.abs(values))).all() and step + 1 >= _LEAST_STEPS:
            vectors = mixes[:count] @ basis[:size]
            vectors[wanted] += motions[wanted] / values[wanted, None]
            return values, vectors, int(wanted.sum())
        going = errors > 1e-3 * tolerance * np.abs(values)
        motions, loads = motions[going], loads[going]
        if size + count > len(basis):
            for rows in (basis, A_basis, B_basis):
                rows[: 2 * count] = mixes[: 2 * count] @ rows[:size]
            size = min(size, 2 * count)
    return None


def orthonormal(
    motions: Floats, loads: Floats, basis: Floats, A_basis: Floats, comm: MPI.Comm
) -> tuple[Floats, Floats]:
    """In A's scalar product, where `loads` is A times `motions`. Dependent rows are dropped."""
    if len(basis):
        shared = comm.allreduce(loads @ basis.T)
        motions, loads = motions - shared @ basis, loads - shared @ A_basis
    gram = comm.allreduce(motions @ loads.T)
    scale = 1 / np.sqrt(np.diagonal(gram).clip(1e-300))
    energies, axes = np.linalg.eigh((gram + gram.T) / 2 * np.outer(scale, scale))
    mixes = (scale[:, None] * axes[:, energies > 1e-6] / np.sqrt(energies[energies > 1e-6])).T
    return mixes @ motions, mixes @ loads
