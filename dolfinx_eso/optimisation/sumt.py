"""Sequential unconstrained minimisation: an interior penalty, with Davidon-Fletcher-Powell.

After Maaly, Mahmoud and Ishac (2002), with exact gradients. Their printed update adds its last
term, which must be subtracted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.programme import Programme

_NORM = 4  # a response's places enter by this norm of their inverse reserves
_LAST_PENALTY = 2e-4  # it bounds what is left to gain
_INSIDE = 0.02


@dataclass(frozen=True)
class _Point:
    unknowns: Floats
    terms: Floats  # the objective and the barrier
    gradients: Floats


def sumt(programme: Programme, start: Floats, iterations: int) -> tuple[Floats, bool]:
    """Return the variables, and whether the last stage ended. Collective."""
    point = _feasible_start(programme, start)
    programme.report()
    weights = np.array([1.0, 0.3 / point.terms[1]])
    while True:
        inverse = None
        for _ in range(5 * len(point.unknowns) + 10):
            gradient = weights @ point.gradients
            direction = -gradient if inverse is None else -inverse @ gradient
            if inverse is not None and -gradient @ direction < 1e-3 * weights[1] * point.terms[1]:
                break
            if iterations == 0:
                return programme.sizes(point.unknowns), False
            if inverse is None:  # the last stage ended about this far from the limits
                direction *= weights[1] * point.terms[1] / np.abs(direction).max()
            found = _line_search(lambda y: _visit(programme, y), weights, point, direction)
            if found is point:
                break
            programme.visit(found.unknowns)
            programme.report()
            step, change = found.unknowns - point.unknowns, weights @ found.gradients - gradient
            point, iterations = found, iterations - 1
            if step @ change > 0:
                inverse = np.eye(len(step)) if inverse is None else inverse
                pushed = inverse @ change
                inverse += np.outer(step, step) / (step @ change)
                inverse -= np.outer(pushed, pushed) / (change @ pushed)
        if weights[1] * point.terms[1] < _LAST_PENALTY:
            return programme.sizes(point.unknowns), True
        weights[1] /= 10


def _feasible_start(programme: Programme, start: Floats) -> _Point:
    """Strictly within the bounds and the limits: heavier for least mass, else lighter."""
    unknowns, low, high = programme.start(start), programme.low, programme.high
    sized = np.isfinite(low)
    low, high = (np.where(sized, bound, unknowns) for bound in (low, high))
    unknowns = np.clip(unknowns, low + _INSIDE * (high - low), high - _INSIDE * (high - low))
    grows = np.sign(programme.bulk(unknowns)[1]) > 0
    goal, share = (high, 0.3) if programme.volume is None else (low, _INSIDE)
    for _ in range(25):
        if programme.volume is not None and programme.visit(unknowns):
            unknowns[-1] = np.log(programme.value) - 0.1
        if (point := _visit(programme, unknowns)) is not None:
            return point
        unknowns = unknowns + share * grows * (goal - unknowns)
    raise NoAnswerError(
        "method = 'sumt': needs a start strictly within the limits, and larger sizes gave none"
    )


def _visit(programme: Programme, unknowns: Floats) -> _Point | None:
    """None outside the limits."""
    gaps = np.array([unknowns - programme.low, programme.high - unknowns])
    if (gaps <= 0).any():
        return None
    barrier, slope = (1 / gaps).sum(), np.array([-1.0, 1.0]) @ gaps**-2
    if programme.volume is not None:
        bulk, growth = programme.bulk(unknowns)
        if (spare := np.log(programme.volume) - bulk) <= 0:
            return None
        barrier, slope = barrier + 1 / spare, slope + growth / spare**2
    if not programme.visit(unknowns) or np.log(programme.value) <= programme.level:
        return None
    for places in programme.places or ():
        inverse = 1 / (places.reserves - programme.level)
        if (norm := total(programme.comm, inverse**_NORM) ** (1 / _NORM)) > 0:
            barrier += norm
            slope -= programme.gradient(places, (inverse / norm) ** (_NORM - 1) * inverse**2)
    value, gradient = programme.objective(unknowns)
    return _Point(unknowns, np.array([value, barrier]), np.array([gradient, slope]))


def _line_search(
    visit: Callable[[Floats], _Point | None], weights: Floats, start: _Point, direction: Floats
) -> _Point:
    """The lowest point found, by cubic interpolation in a bracket."""

    def seen(length: float, point: _Point | None) -> tuple[float, float, float]:
        if point is None:
            return length, np.inf, np.inf
        return length, float(weights @ point.terms), float(weights @ point.gradients @ direction)

    near = first = seen(0.0, start)
    best, far, length = start, None, min(1.0, 1 / np.abs(direction).max())
    for _ in range(20):
        point = visit(start.unknowns + length * direction)
        here = seen(length, point)
        if point is not None and here[1] < weights @ best.terms:
            best = point
            if abs(here[2]) < 0.2 * abs(first[2]):
                break
        near, far = (here, far) if here[2] < 0 and here[1] < near[1] else (near, here)
        length = 3 * length if far is None else _between(near, far)
    return best


def _between(near: tuple[float, float, float], far: tuple[float, float, float]) -> float:
    """The minimum of the cubic through two lengths with their values and slopes."""
    (a, low, down), (b, high, up) = near, far
    if not np.isfinite(high):
        return a + (b - a) / 2
    mixed = 3 * (low - high) / (b - a) + down + up
    root = np.sqrt(max(mixed**2 - down * up, 0.0))
    share = 1 - (up + root - mixed) / (up - down + 2 * root or 1.0)
    return a + (b - a) * float(np.clip(share, 0.1, 0.9))
