"""The convex problem that gives one step of the gradient method.

    minimise  cost·x + x·(curvature·x)/2 + penalty·t
    with      diag(margins) + matrix(slopes·x) + t·I  positive semidefinite,
              low <= x <= high,  and optionally  conserved·x = 0.

The matrix is small and block diagonal: a block for each cluster of modes, and one entry for each
other limit. A primal-dual interior-point method with Mehrotra's corrector solves it. The variables
are eliminated where they lie, so ranks exchange only sums of the size of the matrix.
"""

from dataclasses import dataclass
from itertools import permutations, product

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.parallel import largest, total

_GAP = 1e-11
_MOST_STEPS = 80


@dataclass(frozen=True)
class Subproblem:
    """Vectors go by this rank's variables. `slopes` has a row for each entry of `entries`."""

    comm: MPI.Comm
    cost: Floats
    curvature: Floats
    low: Floats
    high: Floats
    conserved: Floats | None
    margins: Floats
    entries: tuple[Labels, Labels]  # rows and columns in the upper triangle, block by block
    slopes: Floats
    penalty: float

    def matrix(self, values: Floats) -> Floats:
        """The symmetric matrix with these entries."""
        matrix = np.zeros((len(self.margins),) * 2)
        matrix[self.entries] = matrix[self.entries[::-1]] = values
        return matrix

    def predicted(self, step: Floats) -> Floats:
        """The matrix of margins after a step. Collective."""
        return np.diag(self.margins) + self.matrix(self.comm.allreduce(self.slopes @ step))


@dataclass(frozen=True)
class Solution:
    """The step, and the multipliers of the matrix and of the conserved sum."""

    step: Floats
    weights: Floats  # positive semidefinite, with the penalty as its trace
    pull: Floats  # the slopes, combined by the weights
    conserving: float


@dataclass(frozen=True)
class _Point:
    """An iterate, or a change of one. Bounds have a row for the lower and one for the upper."""

    gaps: Floats
    reactions: Floats
    slack: Floats
    weights: Floats
    conserving: float

    def moved(self, change: "_Point", length: float) -> "_Point":
        old, new = vars(self).values(), vars(change).values()
        return _Point(*(a + length * b for a, b in zip(old, new, strict=True)))


_SIDES = np.array([[1.0], [-1.0]])


def solve(problem: Subproblem) -> Solution:
    """Collective."""
    method = _InteriorPoint(problem)
    point = method.start()
    for _ in range(_MOST_STEPS):
        if method.gap(point) < _GAP and method.residual < 1e-8:
            break
        try:
            point = method.advance(point)
        except np.linalg.LinAlgError:  # round-off has the last word
            break
    pull = method.pull(point.weights)
    # Unlike the iterate, this lies exactly on the bounds that hold it.
    force = pull - problem.cost - point.conserving * method.conserved
    exact, inner = force / problem.curvature, problem.low + point.gaps[0]
    held = [exact <= problem.low, exact >= problem.high]
    step = np.select(held, [problem.low, problem.high], inner)
    return Solution(step, point.weights, pull, point.conserving)


class _InteriorPoint:
    def __init__(self, problem: Subproblem) -> None:
        self._problem, self._comm = problem, problem.comm
        self._diagonal = 1.0 * (problem.entries[0] == problem.entries[1])
        # Beyond this corner the matrices are diagonal, and cost next to nothing.
        self._corner = int(problem.entries[1][self._diagonal == 0].max(initial=0)) + 1
        given = problem.conserved
        self.conserved = np.zeros(len(problem.cost)) if given is None else given
        # The bounds of each side weigh as much as the matrix, however many variables there are.
        self._barrier = len(problem.margins) / total(self._comm, np.ones(len(problem.cost)))
        self.residual = 1.0  # the share of the start's infeasibility that is left

    def pull(self, weights: Floats) -> Floats:
        pull: Floats = (
            weights[self._problem.entries] * (2 - self._diagonal)
        ) @ self._problem.slopes
        return pull

    def start(self) -> _Point:
        problem, order = self._problem, len(self._problem.margins)
        gaps = np.tile(np.maximum(problem.high - problem.low, 1e-12) / 2, (2, 1))
        slack = problem.predicted(problem.low + gaps[0])
        slack += (1 - np.linalg.eigvalsh(slack)[0]) * np.eye(order)
        weights = problem.penalty / order * np.eye(order)
        return _Point(gaps, problem.penalty / order * self._barrier / gaps, slack, weights, 0.0)

    def gap(self, point: _Point) -> float:
        """The mean product of a slack and its multiplier."""
        of_matrix = np.vdot(point.slack, point.weights) * (self._comm.rank == 0)
        products = np.array([of_matrix, np.vdot(point.gaps, point.reactions)])
        return total(self._comm, products) / (3 * len(point.slack))

    def advance(self, point: _Point) -> _Point:
        problem, (i, j) = self._problem, self._problem.entries
        gaps, reactions, slack, weights = point.gaps, point.reactions, point.slack, point.weights
        x, inverse = problem.low + gaps[0], self._inverse(weights)
        unbalanced = problem.cost + problem.curvature * x - self.pull(weights)
        unbalanced += point.conserving * self.conserved
        yielding = 1 / (problem.curvature + (reactions / gaps).sum(axis=0))
        rows = np.vstack([problem.slopes, -self.conserved])
        count = len(i)

        # The unknowns: each entry's multiplier, that of the conserved sum, and t.
        system = np.zeros((count + 2, count + 2))
        system[:-1, :-1] = self._comm.allreduce((rows * yielding) @ rows.T)
        dense = np.count_nonzero(j < self._corner)
        for (a, b), (c, d) in product(permutations((i[:dense], j[:dense])), repeat=2):
            system[:dense, :dense] += slack[np.ix_(a, c)] * inverse[np.ix_(b, d)] / 4
        system[range(dense, count), range(dense, count)] += np.diag(slack * inverse)[self._corner :]
        system[:count, -1] = system[-1, :count] = self._diagonal
        system[-2, -2] += problem.conserved is None
        scale = np.append(np.diag(system)[:-1] ** -0.5, 1.0)
        scale[-1] = 1 / (scale[:count] * self._diagonal).max()
        system *= np.outer(scale, scale)
        excess = total(self._comm, self.conserved * x)

        def direction(of_bounds: Floats, of_matrix: Floats) -> _Point:
            """Newton's step towards these products of slacks and multipliers."""
            force = (_SIDES * of_bounds / gaps).sum(axis=0) - unbalanced
            wanted = of_matrix @ inverse
            wanted = ((wanted + wanted.T) / 2 - slack)[i, j]
            right = np.append(wanted, excess) - self._comm.allreduce(rows @ (yielding * force))
            right = np.append(right, problem.penalty - np.trace(weights))
            unknowns = scale * np.linalg.solve(system, scale * right)
            move = yielding * (force + unknowns[:-1] @ rows)
            return _Point(
                _SIDES * move,
                (of_bounds - reactions * _SIDES * move) / gaps - reactions,
                problem.matrix(
                    self._comm.allreduce(problem.slopes @ move) + unknowns[-1] * self._diagonal
                ),
                problem.matrix(unknowns[:count] / (2 - self._diagonal)),
                unknowns[count],
            )

        gap, guess = self.gap(point), direction(0 * gaps, 0 * slack)
        reach = min(self._longest(point, guess), 1.0)
        target = gap * max(self.gap(point.moved(guess, reach)) / gap, 0.1) ** 3
        change = direction(
            target * self._barrier - reach * guess.gaps * guess.reactions,
            target * np.eye(len(slack)) - reach * guess.slack @ guess.weights,
        )
        length = min(0.98 * self._longest(point, change), 1.0)
        self.residual *= 1 - length
        return point.moved(change, length)

    def _inverse(self, matrix: Floats) -> Floats:
        inverse, corner = np.diag(1 / np.diag(matrix)), np.s_[: self._corner, : self._corner]
        inverse[corner] = np.linalg.inv(matrix[corner])
        return inverse

    def _longest(self, point: _Point, change: _Point) -> float:
        """How far a change can go before it leaves the interior."""
        rates = [np.max(-change.gaps / point.gaps, initial=1e-30)]
        rates.append(np.max(-change.reactions / point.reactions, initial=1e-30))
        for matrix, step in ((point.slack, change.slack), (point.weights, change.weights)):
            corner = np.s_[: self._corner, : self._corner]
            root = np.linalg.inv(np.linalg.cholesky(matrix[corner]))
            rates.append(-np.linalg.eigvalsh(root @ step[corner] @ root.T)[0])
            rates.append(np.max(-np.diag(step) / np.diag(matrix)))
        return 1 / largest(self._comm, np.array(rates))
