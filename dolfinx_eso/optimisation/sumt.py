"""Sequential unconstrained minimisation: an interior penalty, with Davidon-Fletcher-Powell.

After Maaly, Mahmoud and Ishac (2002), with exact gradients. Their printed update adds its last
term, which must be subtracted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError, check_number
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation._programme import Programme, ProgrammeRule
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.gradient_method import within_limits
from dolfinx_eso.optimisation.iterate import Iterate

_NORM = 4  # a response's places enter by this norm of their inverse slacks
_INSIDE = 0.02


@dataclass(frozen=True)
class _Point:
    unknowns: Floats
    terms: Floats  # the objective and the barrier
    gradients: Floats


@dataclass(kw_only=True, eq=False)
class SUMT(ProgrammeRule):
    """An interior penalty method, for up to 400 named or grouped variables.

    Each stage minimises f + r·Σ 1/gⱼ, where f is the logarithm of the objective and the gⱼ are the
    margins of the limits and the bounds, by the method of Davidon, Fletcher and Powell. The weight
    r then falls. Every design of its history meets the limits, but it needs many more analyses than
    `SQP`. It takes every problem.

    Args:
        reduction: What r is divided by from stage to stage.
        tolerance: The penalty r·Σ 1/gⱼ at which it ends, which bounds what is left to gain.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> sizes, strong = eso.DesignField(column.size, (1e-5, 1e-3)), eso.BucklingFactor() >= 3
        >>> problem = eso.Problem(column, [sizes], minimise=eso.Mass(), constraints=[strong])
        >>> history = eso.optimise(problem, eso.SUMT(), iterations=3).history
        >>> all(row.utilisation < 1 for row in history)
        True
    """

    name = "sumt"
    reduction: float = 10.0
    tolerance: float = 2e-4

    def __post_init__(self) -> None:
        """Refuse values out of range."""
        check_number("reduction", self.reduction, least=1.5)
        check_number("tolerance", self.tolerance, least=1e-9, most=1)

    @override
    def update(self, current: Iterate) -> Iterate | None:
        if (point := next(self._points, None)) is None:
            return None
        self._reached = point.unknowns
        return self._programme.visit(point.unknowns)

    def _descent(self, point: _Point) -> Iterator[_Point]:
        """The points of all stages."""
        weights = np.array([1.0, 0.3 / point.terms[1]])
        while True:
            inverse = None
            for _ in range(5 * len(point.unknowns) + 10):
                gradient, penalty = weights @ point.gradients, weights[1] * point.terms[1]
                direction = -gradient if inverse is None else -inverse @ gradient
                if inverse is None:  # the last stage ended about this far from the limits
                    direction *= penalty / np.abs(direction).max()
                elif -gradient @ direction < 1e-3 * penalty:
                    break
                if (found := _line_search(self._visit, weights, point, direction)) is point:
                    break
                step, change = found.unknowns - point.unknowns, weights @ found.gradients - gradient
                yield (point := found)
                if step @ change > 0:
                    inverse = np.eye(len(step)) if inverse is None else inverse
                    pushed = inverse @ change
                    inverse += np.outer(step, step) / (step @ change)
                    inverse -= np.outer(pushed, pushed) / (change @ pushed)
            if weights[1] * point.terms[1] < self.tolerance:
                return
            weights[1] /= self.reduction

    def _visit(self, unknowns: Floats) -> _Point | None:
        """None outside the limits."""
        programme = self._programme
        gaps = np.array([unknowns - programme.low, programme.high - unknowns])
        if (gaps <= 0).any():
            return None
        barrier, slope = (1 / gaps).sum(), np.array([-1.0, 1.0]) @ gaps**-2
        if programme.space.limit is not None:
            weight, growth = programme.weight(unknowns)
            if (spare := np.log(programme.space.limit) - weight) <= 0:
                return None
            barrier, slope = barrier + 1 / spare, slope + growth / spare**2
        if programme.visit(unknowns) is None or programme.least_slack() <= 0:
            return None
        for values in programme.constraints:
            inverse = 1 / programme.slack(values)
            if (norm := total(programme.comm, inverse**_NORM) ** (1 / _NORM)) > 0:
                barrier += norm
                slope -= programme.gradient(values, (inverse / norm) ** (_NORM - 1) * inverse**2)
        value, gradient = programme.objective(unknowns)
        return _Point(unknowns, np.array([value, barrier]), np.array([gradient, slope]))

    @override
    def start(self, x: Floats) -> Iterate:
        self._programme = programme = Programme(self.loop._evaluator, self.loop.evaluate)
        x = self._inside(_INSIDE).clip(x, snap=0.0)
        limited = self.loop._evaluator.limited
        point = None if programme.raising and limited else self._by_scaling(x)
        if (point := point or (self._by_gradients(x) if limited else None)) is None:
            raise NoAnswerError(
                "method = 'sumt': needs a start strictly within the limits, and larger sizes gave "
                "none; 'gradient' finds the design that is nearest to them"
            )
        self._reached, self._points = point.unknowns, self._descent(point)
        assert self._programme.current is not None
        return self._programme.current

    def _inside(self, share: float) -> DesignSpace:
        """The design space without this share of each range, at either end."""
        space = self.loop.space
        border = (space.high / space.low) ** share
        return replace(space, low=space.low * border, high=space.high / border)

    def _under_the_objective(self, unknowns: Floats) -> _Point | None:
        """With the level a little under the design's own."""
        if self._programme.raising and (iterate := self._programme.visit(unknowns)):
            unknowns = np.append(unknowns[:-1], np.log(iterate.merit) - 0.1)
        return self._visit(unknowns)

    def _by_scaling(self, x: Floats) -> _Point | None:
        """A start within the limits: heavier for least weight, and else lighter."""
        programme, space = self._programme, self.loop.space
        unknowns = programme.unknowns(x)
        grows = programme.weight(unknowns)[1] > 0
        bound, share = (space.low, _INSIDE) if programme.raising else (space.high, 0.3)
        for _ in range(25):
            if (point := self._under_the_objective(unknowns)) is not None:
                return point
            unknowns = unknowns + share * grows * (programme.unknowns(bound) - unknowns)
        return None

    def _by_gradients(self, x: Floats) -> _Point | None:
        """A start within limits that no scaling meets, as deep within them as can be had."""
        for depth in (1e-2, 1e-3, 1e-4):
            inner = self._inside(depth)
            inner = replace(inner, limit=inner.limit and inner.limit * (1 - depth))
            x = within_limits(self.loop, inner, x, 3 * depth)
            self._programme = Programme(self.loop._evaluator, self.loop.evaluate)
            if (point := self._under_the_objective(self._programme.unknowns(x))) is not None:
                return point
        return None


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
