"""The surrogate method on plain Python functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InfeasibleError, check_count, check_number
from dolfinx_eso._util.parallel import abort_on_uncaught_errors
from dolfinx_eso.optimisation._boxes import BoxSearch
from dolfinx_eso.optimisation._samples import shared_rows
from dolfinx_eso.optimisation.front import checked_bounds


@dataclass(frozen=True)
class SurrogateOptimum:
    """The outcome of `minimise_by_surrogate`.

    Attributes:
        x: The best point that was evaluated.
        objective: Its objective.
        constraints: Its constraints, from the function itself.
        converged: Whether the search ended by itself.
        evaluations: How often the constraints were called, on all ranks together.
        history: The objective at the middle of the bounds, and at the solution of each box.

    Example:
        >>> eso.minimise_by_surrogate(sum, lambda x: 1 - x[0], bounds=[(0, 3)]).x.round(3).tolist()
        [1.0]
    """

    x: Floats
    objective: float
    constraints: Floats
    converged: bool
    evaluations: int
    history: list[float] = field(repr=False)


def minimise_by_surrogate(
    objective: Callable[[Floats], float],
    constraints: Callable[[Floats], Any],
    bounds: Sequence[Sequence[float]],
    *,
    boxes: str = "re-centred",
    iterations: int = 200,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> SurrogateOptimum:
    """Minimise a cheap function under costly constraints, from their values alone. Collective.

    Args:
        objective: From the variables to a number. Every rank calls it often.
        constraints: From the variables to numbers that must not be positive, or NaN if there is no
            answer. Each point goes to one rank, once. Give a limit on a magnitude as two.
        bounds: The least and the greatest value of each variable.
        boxes: "re-centred" moves one box to each solution. "subdivided" is the paper's method,
            which never returns to a half that it has left.
        iterations: The most boxes, or levels of subdivision.
        comm: The ranks that share the points.

    Returns:
        The best point that was truly evaluated.

    Raises:
        InfeasibleError: If no point met the constraints. Its `result` has the nearest.

    Example:
        >>> box = eso.minimise_by_surrogate(sum, lambda x: 1 - x[0] * x[1], [(0.2, 4), (0.2, 4)])
        >>> round(box.objective, 3)
        2.0
    """
    abort_on_uncaught_errors(comm)
    low, high = checked_bounds(bounds)

    def row(x: Floats) -> Floats:
        values = np.asarray(constraints(x.copy()), dtype=float).ravel()
        return np.where(np.isfinite(values), values, np.nan) if len(values) else -np.ones(1)

    def cost(x: Floats) -> float:
        return check_number("objective", float(objective(x)))

    def sample(points: Floats) -> list[Floats]:
        return shared_rows(row, points, comm, comm.size)

    search = BoxSearch(cost, sample, (low, high), boxes)
    steps = islice(iter(search.advance, None), check_count("iterations", iterations))
    history = [search.begin(None).cost, *(point.cost for point in steps)]
    best, converged = search.confirmed(), len(history) <= iterations
    found = SurrogateOptimum(best.x, best.cost, best.values, converged, search.evaluations, history)
    if not best.values.max() <= 0:
        error = InfeasibleError("no point within the bounds was found that meets the constraints")
        error.result = found
        raise error
    return found
