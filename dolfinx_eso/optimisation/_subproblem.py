"""The convex problem that gives one step of the gradient method.

    minimise  cost·x + x·(curvature·x)/2 + penalty·t
    with      diag(margins) + matrix(slopes·x) + t·I  positive semidefinite,
              low <= x <= high,  and optionally  conserved·x = 0  and  P·x <= room.

The matrix is block diagonal: a block for each set of coupled modes, and one entry for each other
limit. P is sparse, with a row for each pair of neighbours whose sizes may differ only so much. A
primal-dual interior-point method with Mehrotra's corrector solves it. The variables are eliminated
where they lie, so ranks exchange only sums of the size of the matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.parallel import largest, total
from dolfinx_eso.optimisation._blocks import Blocks
from dolfinx_eso.optimisation._neighbours import Differences

_GAP = 1e-11
_MOST_STEPS = 80
_FEW_ENTRIES = 200  # for more, a second factorisation costs more than to import SciPy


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
    differences: Differences | None = None

    @cached_property
    def blocks(self) -> Blocks:
        """The pattern of the matrix."""
        return Blocks(self.entries)

    def predicted(self, step: Floats) -> Floats:
        """The entries of the matrix of margins after a step. Collective."""
        values: Floats = self.comm.allreduce(self.slopes @ step)
        values[self.blocks.diagonal] += self.margins
        return values


@dataclass(frozen=True)
class Solution:
    """The step, and the multipliers of the matrix, of the conserved sum and of the differences."""

    step: Floats
    weights: Floats  # the entries of a positive semidefinite matrix, with the penalty as its trace
    pull: Floats  # the slopes of all limits, combined by their multipliers
    conserving: float
    of_differences: Floats


@dataclass(frozen=True)
class _Point:
    """An iterate, or a change of one. Gaps are to the lower bounds, the upper, and the room."""

    gaps: Floats
    reactions: Floats
    slack: Floats
    weights: Floats
    conserving: float

    def moved(self, change: "_Point", length: float) -> "_Point":
        old, new = vars(self).values(), vars(change).values()
        return _Point(*(a + length * b for a, b in zip(old, new, strict=True)))


def solve(problem: Subproblem) -> Solution:
    """Collective."""
    method, count = _InteriorPoint(problem), len(problem.cost)
    point = method.start()
    for _ in range(_MOST_STEPS):
        if method.gap(point) < _GAP and method.residual < 1e-8:
            break
        try:
            point = method.advance(point)
        except np.linalg.LinAlgError:  # round-off has the last word
            break
    pull, of_differences = method.pull(point.weights), point.reactions[2 * count :]
    if problem.differences is not None:
        pull = pull - problem.differences.transposed(of_differences)
    # Unlike the iterate, this lies exactly on the bounds that hold it.
    force = pull - problem.cost - point.conserving * method.conserved
    exact, inner = force / problem.curvature, problem.low + point.gaps[:count]
    held = [exact <= problem.low, exact >= problem.high]
    step = np.select(held, [problem.low, problem.high], inner)
    return Solution(step, point.weights, pull, point.conserving, of_differences)


class _InteriorPoint:
    def __init__(self, problem: Subproblem) -> None:
        self._problem, self._comm, self._blocks = problem, problem.comm, problem.blocks
        self._identity, self._count = 1.0 * self._blocks.diagonal, len(problem.cost)
        given, self._differences = problem.conserved, problem.differences
        self.conserved = np.zeros(self._count) if given is None else given
        self._rows = np.vstack([problem.slopes, -self.conserved])
        room = np.zeros(0) if self._differences is None else self._differences.room
        self._offsets = np.concatenate(
            [-problem.low, np.maximum(problem.high, problem.low + 1e-12), room]
        )
        # The bounds together weigh twice the matrix, however many variables there are.
        self._barrier = 2 * self._blocks.order / total(self._comm, np.ones(len(self._offsets)))
        self.residual = 1.0  # the share of the start's infeasibility that is left

    def pull(self, weights: Floats) -> Floats:
        pull: Floats = (weights * self._blocks.counts) @ self._problem.slopes
        return pull

    def _widening(self, move: Floats) -> Floats:
        """What a move adds to the gaps."""
        more = [] if self._differences is None else [-self._differences.of(move)]
        return np.concatenate([move, -move, *more])

    def _pushing(self, reactions: Floats) -> Floats:
        """The transpose."""
        lower, upper, more = np.split(reactions, [self._count, 2 * self._count])
        return (
            lower - upper - (0 if self._differences is None else self._differences.transposed(more))
        )

    def start(self) -> _Point:
        problem, share = self._problem, self._problem.penalty / self._blocks.order
        middle = (self._offsets[self._count : 2 * self._count] + problem.low) / 2
        gaps = self._offsets + self._widening(middle)
        gaps[2 * self._count :] = gaps[2 * self._count :].clip(0.1)
        slack = problem.predicted(middle)
        slack += (1 - self._blocks.lowest(slack)) * self._identity
        return _Point(gaps, share * self._barrier / gaps, slack, share * self._identity, 0.0)

    def gap(self, point: _Point) -> float:
        """The mean product of a slack and its multiplier."""
        of_matrix = (point.slack * point.weights) @ self._blocks.counts * (self._comm.rank == 0)
        products = np.array([of_matrix, point.gaps @ point.reactions])
        return total(self._comm, products) / (3 * self._blocks.order)

    def _yielding(self, stiffness: Floats) -> Callable[[Floats], Floats]:
        """From forces on the variables, a row each, to their moves, with springs in the gaps."""
        lower, upper, more = np.split(stiffness, [self._count, 2 * self._count])
        diagonal = self._problem.curvature + lower + upper
        if self._differences is None:
            return partial(np.multiply, 1 / diagonal)
        return self._differences.solver(diagonal, more)

    def advance(self, point: _Point) -> _Point:
        problem, blocks, rows, identity = self._problem, self._blocks, self._rows, self._identity
        gaps, reactions, count = point.gaps, point.reactions, len(identity)
        x, slack = problem.low + gaps[: self._count], blocks.unpacked(point.slack)
        inverse = [np.linalg.inv(each) for each in blocks.unpacked(point.weights)]
        unbalanced = problem.cost + problem.curvature * x - self.pull(point.weights)
        unbalanced += point.conserving * self.conserved
        misfit = self._offsets + self._widening(x) - gaps
        misfit[: 2 * self._count] = 0.0
        yielded = (yielding := self._yielding(reactions / gaps))(rows)

        # The unknowns: each entry's multiplier, that of the conserved sum, and t.
        system = np.zeros((count + 2, count + 2))
        system[:-1, :-1] = self._comm.allreduce(yielded @ rows.T)
        for places, terms in blocks.kronecker(slack, inverse):
            system[places[:, :, None], places[:, None]] += terms
        system[:count, -1] = system[-1, :count] = identity
        system[-2, -2] += problem.conserved is None
        scale = np.append(np.abs(np.diag(system)[:-1]) ** -0.5, 1.0)
        scale[-1] = 1 / (scale[:count] * identity).max()
        system *= scale
        system *= scale[:, None]
        solved, excess = _solver(system), total(self._comm, self.conserved * x)

        def direction(of_bounds: Floats, of_matrix: Floats) -> _Point:
            """Newton's step towards these products of slacks and multipliers."""
            eased = yielding(self._pushing((of_bounds - reactions * misfit) / gaps) - unbalanced)
            right = np.append(of_matrix - point.slack, excess) - self._comm.allreduce(rows @ eased)
            right = np.append(right, problem.penalty - point.weights @ identity)
            unknowns = scale * solved(scale * right)
            move = eased + unknowns[:-1] @ yielded
            widening = self._widening(move) + misfit
            return _Point(
                widening,
                (of_bounds - reactions * widening) / gaps - reactions,
                self._comm.allreduce(problem.slopes @ move) + unknowns[-1] * identity,
                unknowns[:count] / blocks.counts,
                unknowns[count],
            )

        gap, guess = self.gap(point), direction(0 * gaps, 0 * identity)
        reach = min(self._longest(point, guess), 1.0)
        target = gap * max(self.gap(point.moved(guess, reach)) / gap, 0.1) ** 3
        second_order = blocks.product(*map(blocks.unpacked, (guess.slack, guess.weights)), inverse)
        change = direction(
            target * self._barrier - reach * guess.gaps * guess.reactions,
            target * blocks.product(inverse) - reach * second_order,
        )
        length = min(0.98 * self._longest(point, change), 1.0)
        self.residual *= 1 - length
        return point.moved(change, length)

    def _longest(self, point: _Point, change: _Point) -> float:
        """How far a change can go before it leaves the interior."""
        rates = [np.max(-change.gaps / point.gaps, initial=1e-30)]
        rates.append(np.max(-change.reactions / point.reactions, initial=1e-30))
        for pair in ((point.slack, change.slack), (point.weights, change.weights)):
            for matrix, step in zip(*map(self._blocks.unpacked, pair), strict=True):
                root = np.linalg.inv(np.linalg.cholesky(matrix))
                rates.append(-np.linalg.eigvalsh(root @ step @ root.mT).min())
        if not np.isfinite(rate := total(self._comm, np.array(rates))):
            raise np.linalg.LinAlgError(rate)
        return 1 / largest(self._comm, np.array(rates))


def _solver(system: Floats) -> Callable[[Floats], Floats]:
    if len(system) <= _FEW_ENTRIES:
        return partial(np.linalg.solve, system)
    from scipy.linalg import lapack  # slow to import

    factor, pivots, _ = lapack.dgetrf(system.T, overwrite_a=True)
    return lambda right: lapack.dgetrs(factor, pivots, right)[0]
