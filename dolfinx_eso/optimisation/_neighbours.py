"""A limit on the jump between neighbours, in terms of the variables.

Thousands of pairs may be at the limit together. Each has two variables alone, so the gradient
method keeps them all as a sparse matrix, and other rules level their designs.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI
from petsc4py import PETSc

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.pairs import Pairs
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.optimisation._variables import DesignVariables


class Neighbours:
    """Pairs of variables, both ways round. Every method is collective."""

    def __init__(self, comm: MPI.Comm, pairs: Pairs, cleanup: ExitStack) -> None:
        """Its matrix is freed with `cleanup`."""
        self.comm, self.pairs, self._cleanup = comm, pairs, cleanup
        self._joined: dict[Neighbours, Neighbours] = {}

    @classmethod
    def of(
        cls, variables: DesignVariables, entries: Pairs, cleanup: ExitStack
    ) -> "Neighbours | None":
        """From pairs of entries. None unless the sizes that change are variables, on both sides."""
        comm, count, design = variables.comm, len(variables.numbers()), variables.design
        first = sum(comm.allgather(count)[: comm.rank])
        numbers = variables.spread(first + np.arange(count, dtype=float))
        numbers = np.select([design.values() == 0, variables.designed], [-2, numbers], -1.0)
        both = np.column_stack([numbers[entries.own], entries.of_others(numbers)]).astype(np.int64)
        both = np.unique(both[(both[:, 0] != both[:, 1]) & (both.min(axis=1) > -2)], axis=0)
        unfit = bool((both < 0).any() or variables.following[entries.own].any())
        if not variables.separable or anywhere(design.comm, unfit):
            return None

        def mine(pairs: Labels) -> Mask:
            return (pairs[:, 0] >= first) & (pairs[:, 0] < first + count)

        # Variables that entries share are on every rank, or on the first.
        both = np.concatenate([both, *design.comm.allgather(both[variables.grouped | ~mine(both)])])
        both = np.unique(both[mine(both)], axis=0)
        return cls(comm, Pairs(comm, count, both[:, 0] - first, both[:, 1]), cleanup)

    def followed_by(self, other: "Neighbours") -> "Neighbours":
        """These pairs and then those, for two limits at once."""
        if other not in self._joined:
            own = np.append(self.pairs.own, other.pairs.own)
            others = np.append(self.pairs.others, other.pairs.others)
            pairs = Pairs(self.comm, self.pairs.count, own, others)
            self._joined[other] = Neighbours(self.comm, pairs, self._cleanup)
        return self._joined[other]

    def levelled(self, x: Floats, ratio: float, jump: float, safety: float, upward: bool) -> Floats:
        """The nearest variables above or below `x` of which none is over ratio·other + jump."""
        sign, own = 1 if upward else -1, self.pairs.own
        while True:
            others = self.pairs.of_others(x)
            ends = (
                (others * np.exp(safety) - jump) / ratio
                if upward
                else (ratio * others + jump) / np.exp(safety)
            )
            if not anywhere(self.comm, sign * (ends / x[own] - 1) > 1e-13):
                return x
            (np.maximum if upward else np.minimum).at(x := x.copy(), own, ends)

    @cached_property
    def _cholesky(self) -> PETSc.KSP:
        """Of a matrix with the pattern of the pairs."""
        pairs, size = self.pairs, (self.pairs.count, None)
        every = pairs.first + np.arange(pairs.count)
        own, other = pairs.first + pairs.own, pairs.others
        rows = np.concatenate([every, own, own, other, other])
        columns = np.concatenate([every, own, other, own, other])
        matrix, ksp = PETSc.Mat().create(self.comm), PETSc.KSP().create(self.comm)
        self._cleanup.callback(matrix.destroy)
        self._cleanup.callback(ksp.destroy)
        matrix.setSizes((size, size))  # type: ignore[arg-type]
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        ksp.setOperators(matrix)
        ksp.setType("preonly")
        ksp.getPC().setType("cholesky")
        ksp.getPC().setFactorSolverType("mumps")
        return ksp

    def solver(self, diagonal: Floats, blocks: list[Floats]) -> Callable[[Floats], Floats]:
        """What solves with a diagonal plus the four entries of each pair, for a row or several."""
        ksp = self._cholesky
        matrix = ksp.getOperators()[0]
        matrix.setValuesCOO(np.concatenate([diagonal, *blocks]))
        ksp.setUp()
        if anywhere(self.comm, ksp.getPC().getFailedReason() != 0):
            raise np.linalg.LinAlgError

        def solve(forces: Floats) -> Floats:
            rows = np.atleast_2d(forces)
            size = ((self.pairs.count, None), (None, len(rows)))
            given = PETSc.Mat().createDense(size, comm=self.comm)  # type: ignore[arg-type]
            given.getDenseArray()[:] = rows.T
            given.assemble()
            ksp.matSolve(given, found := given.duplicate())
            moves: Floats = found.getDenseArray().T.copy().reshape(forces.shape)
            given.destroy()
            found.destroy()
            return moves

        return solve


@dataclass(frozen=True)
class Differences:
    """P·δ ≤ room. A row is the δ of a pair's second variable, less a share of its first's."""

    neighbours: Neighbours
    shares: Floats
    room: Floats

    def of(self, step: Floats) -> Floats:
        """P times a step. Collective."""
        pairs = self.neighbours.pairs
        return pairs.of_others(step) - self.shares * step[pairs.own]

    def transposed(self, reactions: Floats) -> Floats:
        """P' times a value for each row. Collective."""
        return self.neighbours.pairs.summed(-self.shares * reactions, reactions)

    def solver(self, diagonal: Floats, stiffness: Floats) -> Callable[[Floats], Floats]:
        """What solves with a diagonal plus P'·diag(stiffness)·P. Collective."""
        mixed = -self.shares * stiffness
        return self.neighbours.solver(diagonal, [-self.shares * mixed, mixed, mixed, stiffness])
