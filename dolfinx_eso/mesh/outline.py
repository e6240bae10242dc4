"""A frame's key points, and the straight or curved members that run through them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels

CURVES = ("spline", "parabola", "circle")


@dataclass(frozen=True)
class Curve:
    """A member through three or more key points."""

    kind: str
    keys: Labels
    first_span: int


@dataclass(frozen=True)
class Outline:
    """A span runs from one key point of a member to the next. Cells are numbered span by span.

    Attributes:
        names: Those of the key points.
        points: Where they were given, with three coordinates.
        ends: The two key points of each span.
        counts: How many cells each span has.
        curves: The members that are not straight.
    """

    names: list[str]
    points: Floats
    ends: Labels
    counts: Labels
    curves: list[Curve]

    def spans(self, cells: Labels) -> tuple[Labels, Labels]:
        """The span of each cell, by its input number, and its place in that span."""
        starts = np.cumsum(self.counts) - self.counts
        spans = np.searchsorted(starts, cells, side="right") - 1
        return spans, cells - starts[spans]

    def along(self, points: Floats, cells: Labels, places: Any, values: Any = None) -> Floats:
        """Positions by cell and place, where 0 and 1 are a cell's ends. NaN on an impossible curve.

        With `values` at the key points, those are interpolated, by a natural spline on a curve.
        """
        spans, steps = self.spans(cells)
        shares = (steps[:, None] + np.asarray(places)) / self.counts[spans, None]
        rows = points if values is None else values[:, None]
        first, second = rows[self.ends[spans].T][:, :, None]
        found: Floats = first + shares[..., None] * (second - first)
        found[shares == 1] = np.broadcast_to(second, found.shape)[shares == 1]
        for curve in self.curves:
            own = spans - curve.first_span
            if (inside := (own >= 0) & (own < len(curve.keys) - 1)).any():
                given = (points[curve.keys], None if values is None else rows[curve.keys])
                with np.errstate(all="ignore"):
                    bent = _on_curve(curve.kind, *given, own[inside], shares[inside])
                found[inside] = np.where((shares[inside] % 1 == 0)[..., None], found[inside], bent)
        return found


def _on_curve(kind: str, points: Floats, values: Any, spans: Labels, shares: Floats) -> Any:
    from scipy.interpolate import CubicSpline  # slow to import

    chords = np.diff(points, axis=0)
    steps = np.linalg.norm(chords, axis=1)
    if kind == "parabola":
        # Its axis is upright: along z if the points differ in z, else along y.
        level = chords * ([1, 1, 0] if chords[:, 2].any() else [1, 0, 0])
        steps = np.linalg.norm(level, axis=1) * (level[0] @ level[1] > 0)
    elif kind == "circle" and np.linalg.norm(np.cross(*chords)) <= 1e-5 * steps.prod():
        kind, steps = "flat", steps * (chords[0] @ chords[1] > 0)
    elif kind == "circle":
        normal = np.cross(*chords)
        offsets = np.append((chords * (points[:2] + chords / 2)).sum(axis=1), normal @ points[0])
        centre = np.linalg.solve([*chords, normal], offsets)
        arm = points[0] - centre
        side = np.cross(normal, arm) / np.linalg.norm(normal)
        steps = np.diff(np.arctan2((points - centre) @ side, (points - centre) @ arm)) % (2 * np.pi)
    if not (steps > 0).all() or (values is not None and not np.isfinite(values).all()):
        return np.nan
    knots = np.append(0.0, np.cumsum(steps))
    wanted = knots[spans, None] + shares * steps[spans, None]
    if values is not None:
        return CubicSpline(knots, values, bc_type="natural")(wanted)
    if kind == "circle":
        return centre + np.cos(wanted)[..., None] * arm + np.sin(wanted)[..., None] * side
    return CubicSpline(knots, points, bc_type="natural" if kind == "spline" else "not-a-knot")(
        wanted
    )
