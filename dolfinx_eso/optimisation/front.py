"""Pareto fronts of two responses, with their points shared among ranks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.display import Shown
from dolfinx_eso._util.errors import InputError, NoAnswerError, brief, check_count, check_number
from dolfinx_eso.optimisation.sweep import sweep


@dataclass(frozen=True)
class FrontPoint:
    """One point of a front.

    Attributes:
        setting: The weight or the cap that gave it.
        values: The two responses.
        variables: The design.
        feasible: Whether it meets its cap and all other limits.

    Example:
        >>> (point,) = eso.pareto_front(lambda x: (x[0], 1 / x[0]), [(1, 4)], caps=[2]).points
        >>> [round(value, 3) for value in point.values]
        [2.0, 0.5]
    """

    setting: float
    values: tuple[float, float]
    variables: dict[str, float]
    feasible: bool


@dataclass(frozen=True)
class Front(Shown):
    """A Pareto front, which `write_front` tabulates and draws.

    Attributes:
        names: Those of the two responses.
        by: "weight" or "cap".
        points: In the order of their settings.
        comm: The ranks that shared them.

    Example:
        >>> eso.pareto_front(lambda x: (x[0], 1 / x[0]), [(1, 4)], caps=[2, 3]).by
        'cap'
    """

    names: tuple[str, str]
    by: str
    points: list[FrontPoint]
    comm: Any = field(default_factory=lambda: MPI.COMM_WORLD, repr=False, compare=False)


def pareto_front(
    responses: Callable[[Floats], Sequence[float]],
    bounds: Sequence[Sequence[float]],
    constraints: Callable[[Floats], Any] | None = None,
    *,
    weights: Sequence[float] | None = None,
    caps: Sequence[float] | int = 9,
    start: Sequence[float] | None = None,
    names: Sequence[str] = ("cost", "sensitivity"),
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Front:
    """Trade two functions of a few variables, both to be lowered, by SQP. Collective.

    Each point is found on one rank, so a model in these functions must be on `MPI.COMM_SELF`.

    Args:
        responses: From the variables to the two values.
        bounds: The least and the greatest value of each variable.
        constraints: From the variables to numbers that must not be positive.
        weights: For each w, minimise w·first + (1 - w)·second. That misses concave parts.
        caps: Without weights: for each cap on the first, minimise the second. A count spreads them
            between the two ends of the front.
        start: The variables to start from; by default the middle of the bounds.
        names: Of the two responses.
        comm: The ranks that share the points.

    Returns:
        A point for each weight or cap.

    Raises:
        NoAnswerError: If the ends of the front are sought, and no point meets the constraints.

    Example:
        >>> front = eso.pareto_front(lambda x: (x[0], 1 / x[0]), bounds=[(1, 4)], caps=3)
        >>> [round(point.values[0], 2) for point in front.points]
        [1.0, 2.5, 4.0]
    """
    low, high = checked_bounds(bounds)
    first = np.full(len(low), 0.5) if start is None else (np.asarray(start) - low) / (high - low)

    @cache
    def at(unit: tuple[float, ...]) -> tuple[Floats, Floats]:
        x = low + (high - low) * np.clip(unit, 0, 1)
        excess = [] if constraints is None else constraints(x)
        return np.asarray(responses(x), dtype=float), np.ravel(excess).astype(float)

    def point(item: tuple[float, float | None], _: MPI.Comm) -> FrontPoint:
        weight, cap = item
        unit, feasible = _solved(lambda y: at(tuple(y)), first, np.array([weight, 1 - weight]), cap)
        values, x = at(tuple(unit))[0].tolist(), (low + (high - low) * unit).tolist()
        variables = {f"x{number}": each for number, each in enumerate(x, 1)}
        return FrontPoint(weight if cap is None else cap, tuple(values), variables, feasible)

    if weights is not None:
        items = [(check_number("weights", w, least=0, most=1), None) for w in weights]
        return Front((names[0], names[1]), "weight", sweep(point, items, comm), comm)
    listed: Any = caps
    if isinstance(caps, int):
        ends = sweep(point, [(1.0, None), (0.0, None)], comm)
        if not all(end.feasible for end in ends):
            raise NoAnswerError("no point within the bounds was found that meets the constraints")
        listed = np.linspace(
            ends[0].values[0], ends[1].values[0], check_count("caps", caps, least=2)
        )
    limited = [(0.0, check_number("caps", cap)) for cap in listed]
    return Front((names[0], names[1]), "cap", sweep(point, limited, comm), comm)


def checked_bounds(bounds: Sequence[Sequence[float]]) -> tuple[Floats, Floats]:
    """The least and the greatest values of a plain function's variables."""
    if not len(bounds) or any(np.shape(pair) != (2,) for pair in bounds):
        raise InputError(f"bounds = {brief(bounds)}: must be a pair for each variable")
    low, high = np.array([[check_number("bounds", end) for end in pair] for pair in bounds]).T
    if not (low < high).all():
        raise InputError(f"bounds = {brief(bounds)}: the first of each pair must be the smaller")
    return low, high


def _solved(at: Any, start: Floats, mix: Floats, cap: float | None) -> tuple[Floats, bool]:
    """In the unit box. A second run, scaled to the first one's end, restores lost digits."""
    from scipy.optimize import minimize  # slow to import

    def reserves(unit: Floats) -> Floats:
        values, excess = at(unit)
        return np.append(-excess, 1.0 if cap is None else (cap - values[0]) / (abs(cap) or 1.0))

    for _ in range(2):
        start = minimize(
            lambda unit, scale: mix @ at(unit)[0] / scale,
            start,
            (abs(mix @ at(start)[0]) or 1.0,),
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "ineq", "fun": reserves},
            options={"ftol": 1e-9, "eps": 1e-6},
        ).x.clip(0, 1)
    return start, bool(reserves(start).min() > -1e-6)
