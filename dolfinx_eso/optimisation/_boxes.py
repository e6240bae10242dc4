"""Quadratic fits of the constraints on nested boxes, after Khamlichi and others.

The cost is exact, and the constraints are known by their values alone. Every rank does the same.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, check_choice

BOXES = ("re-centred", "subdivided")
_MOST_VARIABLES = {"re-centred": 40, "subdivided": 6}
_FULL_GRID = 4  # up to so many variables
_SMALLEST = 2e-4  # a box's side, as a share of the bounds' range


def checked_boxes(boxes: str) -> str:
    """Refuse an unknown way to choose the next box."""
    check_choice("boxes", boxes, BOXES)
    return boxes


@dataclass(frozen=True)
class Point:
    """A truly analysed design. Less is better in its cost and its values."""

    x: Floats
    cost: float
    values: Floats


class BoxSearch:
    """Minimises the cost while no value is positive; or else the largest of the `lowered` values.

    Then no other value may be positive, and the cost may not pass a `cap`.

    Attributes:
        evaluations: How many points were analysed.
    """

    def __init__(
        self,
        cost: Callable[[Floats], float],
        sample: Callable[[Floats], list[Floats]],
        bounds: tuple[Floats, Floats],
        boxes: str,
        lowered: Mask | None = None,
        cap: float = np.inf,
    ) -> None:
        """`sample` gives a row of values for each row of variables; NaN if it has no answer."""
        if (count := len(bounds[0])) > (most := _MOST_VARIABLES[checked_boxes(boxes)]):
            raise InputError(f"{boxes} boxes suit up to {most} variables, not {count}")
        self._boxes, self._lowered = boxes, lowered
        self._box: Any = np.zeros(count), np.ones(count)
        self._found: Any = None
        self._given, self._sample, self._cap = cost, sample, cap
        self._low, self._range = bounds[0], bounds[1] - bounds[0]
        self._cache: dict[bytes, Floats] = {}
        self._best: Point | None = None
        self._side, self._merits, self._price = 1.0, [np.inf], 1.0
        if count <= _FULL_GRID:
            self._stencil = np.array(list(product((-1.0, 0.0, 1.0), repeat=count)))
        else:  # as many points as a quadratic has coefficients
            axes = np.eye(count)
            pairs = [(a + b) * (-1) ** n for n, (a, b) in enumerate(combinations(axes, 2))]
            self._stencil = np.array([0 * axes[0], *axes, *-axes, *pairs])
        self._fitting = np.linalg.pinv(_monomials(self._stencil))

    @property
    def evaluations(self) -> int:
        """How many points were analysed."""
        return len(self._cache)

    def begin(self, start: Floats | None) -> Point:
        """Analyse the start, which is by default the middle of the bounds."""
        middle = np.full(len(self._low), 0.5)
        return self._analysed(middle if start is None else (start - self._low) / self._range)

    def advance(self) -> Point | None:
        """Fit the next box, and analyse its solution. None once the boxes are small."""
        following = self._recentred if self._boxes == "re-centred" else self._subdivided
        if self._is_small(self._box) or (step := following(self._box, self._found)) is None:
            return None
        self._box, self._found = step
        return self._analysed(step[1])

    def state(self) -> dict[str, Any]:
        """What `restore` takes."""
        assert self._best is not None
        places = {"box": self._box, "found": self._found, "best": self._best.x}
        pace = [self._side, self._merits[-2:], self._price]
        return {"pace": pace} | {name: np.asarray(x).tolist() for name, x in places.items()}

    def restore(self, state: dict[str, Any]) -> Point:
        """Go back to a state, and analyse its best point."""
        self._box, self._found = np.array(state["box"]), state["found"] and np.array(state["found"])
        self._side, self._merits, self._price = state["pace"]
        return self.begin(np.array(state["best"]))

    def _is_small(self, box: Any) -> bool:
        return bool((box[1] - box[0]).max() < _SMALLEST)

    def _recentred(self, box: Any, last: Floats | None) -> tuple[Any, Floats]:
        """Around the last solution; halved, unless that is a gain on a face that is no bound."""
        if last is not None:
            inner = [(np.abs(last - face) < 1e-6 * self._side) & (face % 1 != 0) for face in box]
            point = self._analysed(last)
            merit = self._merit(point)
            gains = merit < max(self._merits[-2:]) - 1e-9 * abs(merit)
            self._merits.append(merit)
            self._side /= 1 if np.any(inner) and gains else 2
            box = (last - self._side / 2).clip(0, 1), (last + self._side / 2).clip(0, 1)
        return box, self._solved(box)[0]

    def _subdivided(self, box: Any, last: Floats | None) -> tuple[Any, Floats] | None:
        """The feasible half along every axis that has the best solution."""
        if last is None:
            return box, self._solved(box)[0]
        half = (box[1] - box[0]) / 2
        corners = [box[0] + half * each for each in product((0, 1), repeat=len(half))]
        self._values(np.concatenate([c + half * (1 + self._stencil) / 2 for c in corners]))
        solved = [(*self._solved((c, c + half)), (c, c + half)) for c in corners]
        found, score, child = min(solved, key=lambda entry: entry[1])
        return (child, found) if np.isfinite(score) else None

    def _cost(self, unit: Floats) -> float:
        return self._given(self._low + self._range * unit.clip(0, 1))

    def _values(self, units: Floats) -> Floats:
        units = np.round(units.clip(0, 1), 13) + 0.0
        new = {unit.tobytes(): unit for unit in units if unit.tobytes() not in self._cache}
        if new:
            rows = self._sample(self._low + self._range * np.array(list(new.values())))
            self._cache |= dict(zip(new, rows, strict=True))
            for unit, row in zip(new.values(), rows, strict=True):
                point = Point(self._low + self._range * unit, self._cost(unit), row)
                if self._best is None or self._standing(point) < self._standing(self._best):
                    self._best = point
        rows = [self._cache[unit.tobytes()] for unit in units]
        widths = {len(row) for row in self._cache.values() if not np.isnan(row).any()} or {1}
        if len(widths) > 1:
            raise InputError(f"constraints: gave {min(widths)} values, and elsewhere {max(widths)}")
        return np.array([np.resize(row + 0 * row.sum(), max(widths)) for row in rows])

    def _analysed(self, unit: Floats) -> Point:
        unit = np.round(unit.clip(0, 1), 13)
        return Point(self._low + self._range * unit, self._cost(unit), self._values(unit[None])[0])

    def _standing(self, point: Point) -> tuple[float, float]:
        """The violation, and then the objective."""
        values = np.where(np.isnan(point.values).any(), np.inf, point.values)
        if (lowered := self._lowered) is None:
            return max(values.max(), 0.0), point.cost
        return max(point.cost - self._cap, values[~lowered].max(initial=0.0)), values[lowered].max()

    def _merit(self, point: Point) -> float:
        """A violation is priced as if it were mended towards the best feasible point."""
        violation, objective = self._standing(point)
        return objective + self._price * violation

    def _fit(self, box: Any) -> Floats:
        values = self._values(box[0] + (box[1] - box[0]) * (1 + self._stencil) / 2)
        if (failed := np.isnan(values)).any():  # worse than all that has an answer
            known = np.where(failed, 0.0, values)
            values = np.where(failed, known.max(axis=0) + np.ptp(known, axis=0) + 1e-3, values)
        return self._fitting @ values

    def _solved(self, box: Any, shift: Floats | float = 0.0) -> tuple[Floats, float]:
        """The fitted problem's solution and objective; if it has none, the nearest and infinity."""
        fit, count = self._fit(box), len(box[0])
        scales = np.abs(fit[1:]).sum(axis=0) + 1e-9 * np.abs(fit[0]) + 1e-300

        def unit(y: Floats) -> Any:
            return box[0] + (box[1] - box[0]) * (1 + y[:count]) / 2

        def values(y: Floats) -> Floats:
            found: Floats = _monomials(y[None, :count])[0] @ fit + shift
            return found

        costs = [self._cost(unit(y)) for y in (np.zeros(count), *np.eye(count))]
        spread = np.abs(np.subtract(costs, costs[0])).sum() or 1.0

        def cost(y: Floats) -> float:
            return float((self._cost(unit(y)) - costs[0]) / spread)

        if (lowered := self._lowered) is not None:
            worst, spare = (
                np.where(lowered, fit[0], -np.inf).argmax(),
                (self._cap - costs[0]) / spread,
            )

            def room(y: Floats) -> Floats:
                return np.append(min(spare - cost(y), 1e3) - 1e-7, -(values(y) / scales)[~lowered])

            y = _lowest(cost, None, np.zeros(count))
            if not lowered.all() and room(y).min() < 0:
                y = _lowest_peak(lambda y: -room(y), y)
            if room(y).min() < -1e-6:
                return unit(y), np.inf
            y = _lowest_peak(
                lambda y: (values(y)[lowered] - fit[0, worst]) / scales[worst], y, room
            )
            self._price = 2 * scales[worst] / min(spread, scales[~lowered].min(initial=np.inf))
            return unit(y), float(values(y)[lowered].max())
        y = np.zeros(count)
        if values(y).max() > 0:
            y = _lowest_peak(lambda y: values(y) / scales, y)
        self._price = 2 * spread / scales[np.argmax(values(y) / scales)]
        if (values(y) / scales).max() > 1e-7:
            return unit(y), np.inf
        found = _lowest(cost, lambda y: -values(y) / scales, y)
        y = found if (values(found) / scales).max() <= 1e-6 else y
        self._price = 2 * spread / scales[np.argmax(values(y) / scales)]
        return unit(y), self._cost(unit(y))

    def confirmed(self) -> Point:
        """The best point, once the fit is shifted by its true error to a feasible solution."""
        box, last = self._box, self._found
        for margin in 10.0 ** np.arange(-6, 0) if last is not None else ():
            true, side = self._analysed(last).values, box[1] - box[0]
            limits = true if self._lowered is None else true[~self._lowered]
            if not limits.max(initial=0.0) > 0:
                break
            box = (last - side).clip(0, 1), (last + side).clip(0, 1)
            fit = self._fit(box)
            fitted = _monomials((2 * (last - box[0]) / (box[1] - box[0]) - 1)[None])[0] @ fit
            last = self._solved(box, true - fitted + margin * np.abs(fit[1:]).sum(axis=0))[0]
            self._analysed(last)
        assert self._best is not None
        return self._best


def _monomials(points: Floats) -> Floats:
    padded = np.column_stack([np.ones(len(points)), points])
    rows, columns = np.triu_indices(padded.shape[1])
    return padded[:, rows] * padded[:, columns]


def _lowest(objective: Any, reserves: Any, start: Floats, bounds: Any = None) -> Floats:
    from scipy.optimize import minimize  # slow to import

    found: Floats = minimize(
        objective,
        start,
        method="SLSQP",
        bounds=bounds or [(-1, 1)] * len(start),
        constraints=[{"type": "ineq", "fun": reserves}] if reserves else [],
        options={"ftol": 1e-9, "eps": 1e-5, "maxiter": 100},
    ).x
    return found


def _lowest_peak(values: Any, start: Floats, room: Any = lambda y: 1.0) -> Floats:
    """Where the largest of some values is least, within the box and some more `room`."""
    bounds = [(-1, 1)] * len(start) + [(None, None)]
    level = np.append(start, values(start).max())
    return _lowest(lambda y: y[-1], lambda y: np.append(y[-1] - values(y), room(y)), level, bounds)[
        :-1
    ]
