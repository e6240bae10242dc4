"""Any open thin-walled section, by its midline."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, ClassVar, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_number
from dolfinx_eso.materials.sections.midline import Midline
from dolfinx_eso.materials.sections.open import OpenShape
from dolfinx_eso.materials.sections.wall_buckling import flat_folds

_MOST_WALLS = 60


@dataclass(frozen=True)
class OpenSection(OpenShape):
    """Any open thin-walled cross-section, as straight walls between points of its midline.

    The beam's nodes lie at its centroid, wherever the points have their origin.

    Attributes:
        points: The local y and z of each, as numbers.
        wall: The thickness of the walls: a number, a function of `x`, a formula of named variables
            or a UFL expression. Or a list with a number for each wall.
        walls: For each wall, the numbers of its two points, counted from 0. A third entry
            multiplies its thickness. By default each point is joined to the next.
        scale: What multiplies the points, of the same kinds as one thickness.
        vary: What follows the area in a design: "wall", "scale" or "all".

    Example:
        >>> hat = [(0, -60), (0, -30), (50, -30), (50, 30), (0, 30), (0, 60)]
        >>> eso.OpenSection(hat, wall=2).own_area()
        440.0
    """

    points: Sequence[Sequence[float]]
    wall: Any
    walls: Sequence[Sequence[float]] | None = None
    scale: Any = 1.0
    vary: str = "all"
    _VARY: ClassVar = {"thickness": ("wall",)}
    _SKEW: ClassVar[bool] = True

    def __post_init__(self) -> None:
        """Check the outline, and put its walls in an order in which each starts on an earlier."""
        super().__post_init__()
        if isinstance(self.walls, _Checked) and not isinstance(self.wall, list | tuple):
            return
        points = _checked_points(self.points)
        walls = _checked_walls(self.walls, len(points))
        if isinstance(self.wall, list | tuple):
            if len(self.wall) != len(walls):
                raise InputError(
                    f"wall = {brief(self.wall)}: must be one thickness, or {len(walls)}"
                )
            given = [check_number("wall", each, above=0) for each in self.wall]
            walls = [(i, j, f * t / max(given)) for (i, j, f), t in zip(walls, given, strict=True)]
            object.__setattr__(self, "wall", max(given))
        walls = _as_tree(walls, len(points))
        _check_geometry(np.array(points), [wall[:2] for wall in walls])
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "walls", _Checked(walls))

    def _drawn(self, scale: Any, wall: Any) -> Midline:
        points = [(scale * y, scale * z) for y, z in self.points]
        return Midline.of(points, [(i, j, factor * wall) for i, j, factor in self.walls or ()])

    def _midline(self) -> Midline:
        return self._drawn(self.scale, self.wall)

    @override
    def own_area(self) -> Any:
        unit = self._drawn(1.0, 1.0)
        return float(unit.widths @ unit.thickness) * self.scale * self.wall

    def _walls_fit(self) -> Any:
        return self.wall < self.scale * np.ptp(self.points, axis=0).max()

    @override
    def distorts(self, area: Floats) -> Any:
        # An I, a channel and a Z have two folds.
        unit = self._drawn(1.0, 1.0)
        return bool(((unit.valences > 1) & ~flat_folds(unit)).sum() > 2)


class _Checked(tuple[Any, ...]):
    """Walls that need no second check when the section is resized."""


def _rows(name: str, given: Any, widths: Sequence[int], what: str) -> list[list[float]]:
    listed = list | tuple | np.ndarray
    if not isinstance(given, listed) or not all(
        isinstance(row, listed) and len(row) in widths for row in given
    ):
        raise InputError(f"{name} = {brief(given)}: must be a list of {what}")
    if len(given) > _MOST_WALLS + 1:
        raise InputError(f"{name}: a section may have at most {_MOST_WALLS} walls")
    return [[check_number(name, each) for each in row] for row in given]


def _checked_points(given: Any) -> tuple[tuple[float, ...], ...]:
    points = tuple(map(tuple, _rows("points", given, [2], "pairs of y and z")))
    if len(points) < 3:
        raise InputError("points: an outline needs at least three; a flat bar is a rectangle")
    return points


def _checked_walls(given: Any, count: int) -> list[tuple[int, int, float]]:
    if given is None:
        return [(i, j, 1.0) for i, j in pairwise(range(count))]
    walls = []
    for i, j, *factor in _rows("walls", given, [2, 3], "pairs of the points' numbers"):
        if not {i, j} <= set(range(count)) or i == j:
            raise InputError(f"walls: [{i:g}, {j:g}] must be two of the points 0 to {count - 1}")
        walls.append((int(i), int(j), check_number("walls", [*factor, 1.0][0], above=0)))
    return walls


def _as_tree(walls: list[tuple[int, int, float]], count: int) -> list[tuple[int, int, float]]:
    reached, ordered, left = {0}, [], list(walls)
    while wall := next((each for each in left if reached.intersection(each[:2])), None):
        left.remove(wall)
        if reached.issuperset(wall[:2]):
            raise InputError(f"walls: {list(wall[:2])} closes a cell, but the section must be open")
        ordered.append(wall if wall[0] in reached else (wall[1], wall[0], wall[2]))
        reached.update(wall[:2])
    for point in sorted(set(range(count)) - reached):
        raise InputError(f"walls: none leads from point 0 to point {point}")
    return ordered


def _check_geometry(points: Floats, walls: list[Any]) -> None:
    tiny = 1e-9 * np.ptp(points, axis=0).max()
    for i, j in combinations(range(len(points)), 2):
        if np.linalg.norm(points[i] - points[j]) <= tiny:
            raise InputError(
                f"points: {i} and {j} coincide; an open section closes no cell, and one that "
                "branches needs its `walls`"
            )
    if np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[1] <= 1e6 * tiny:
        raise InputError("points: lie on one line; a flat bar is a rectangle")

    def side(i: int, j: int, k: int) -> float:
        chord = points[j] - points[i]
        distance = np.linalg.det([chord, points[k] - points[i]]) / np.linalg.norm(chord)
        return float(np.sign(distance) * (abs(distance) > tiny))

    for first, second in combinations(walls, 2):
        for (i, j), others in ((first, second), (second, first)):
            for k in set(others) - {i, j}:
                if not side(i, j, k) and (points[i] - points[k]) @ (points[j] - points[k]) < 0:
                    raise InputError(
                        f"points: {k} lies on the wall from {i} to {j}; split it there"
                    )
        pairs = (first, second), (second, first)
        if all(side(i, j, k) * side(i, j, m) < 0 for (i, j), (k, m) in pairs):
            raise InputError(f"walls: {list(first)} and {list(second)} cross without a point")
