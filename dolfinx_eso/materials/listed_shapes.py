"""The shapes of a catalogue's rows, which follow from their dimensions and their constants."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.materials import sections

DIMENSIONS = ("depth", "width", "web", "flange", "wall", "diameter", "lip")
_MOST_MISFIT = 0.25  # in the area and the inertias; fillets and tapered flanges make up to 0.2


def _candidates(given: Mapping[str, Floats]) -> Iterator[sections.Shape]:
    """Each has a row's dimensions, which are NaN where the row has none."""

    def first(*names: str) -> Floats:
        found = given[names[0]]
        for name in names[1:]:
            found = np.where(np.isnan(found), given[name], found)
        return found

    width, depth = first("width", "depth", "diameter"), first("depth", "diameter", "width")
    flanged = width, depth, first("flange", "wall", "web"), first("web", "wall", "flange")
    yield sections.ISection(*flanged)
    yield sections.Channel(*flanged, lip=given["lip"])
    yield from (kind(*flanged) for kind in (sections.Channel, sections.TSection, sections.Angle))
    yield sections.Box(width, depth, first("wall", "web"))
    yield sections.Tube(first("diameter", "depth"), first("wall", "web"))


def _of_rows(shape: sections.Shape, rows: Any) -> sections.Shape:
    return replace(shape, **{name: each[rows] for name, each in shape.dimensions().items()})


class ListedShapes:
    """For each row, the shape whose area and inertias are nearest to the listed ones, if any is.

    Attributes:
        kinds: For each row, the number of its shape among `shapes`, or -1.
        shapes: Each kind, with the dimensions of all rows.
    """

    def __init__(self, given: Mapping[str, Floats]) -> None:
        """`given` has a column for each dimension and constant, with NaN for what is unknown."""
        self.shapes = list(_candidates(given))
        misfits = np.full((len(self.shapes) + 1, len(given["area"])), np.inf)
        misfits[-1] = _MOST_MISFIT
        for misfit, shape in zip(misfits, self.shapes, strict=False):
            with np.errstate(invalid="ignore"):
                rows = shape.can_take(shape.own_area()) & ~np.isnan(given["Iz"])
            if rows.any():
                own = (some := _of_rows(shape, rows)).properties(some.own_area())
                ratios = [getattr(own, name) / given[name][rows] for name in ("area", "Iz", "Iy")]
                misfit[rows] = np.nanmax(np.abs(np.log(ratios)), axis=0).round(9)
        best = misfits.argmin(axis=0)
        self.kinds: Labels = np.where(best < len(self.shapes), best, -1)

    def groups(self, rows: Labels) -> Iterator[tuple[Any, sections.Shape]]:
        """Which of some rows have each shape, and that shape with their dimensions."""
        for kind in np.unique(self.kinds[rows][self.kinds[rows] >= 0]):
            own = self.kinds[rows] == kind
            yield own, _of_rows(self.shapes[kind], rows[own])

    def column(self, value: Callable[[sections.Shape, Floats], Any]) -> Floats:
        """A value for each row, from its shape and that shape's own area; NaN without a shape."""
        found = np.full(len(self.kinds), np.nan)
        for own, shape in self.groups(np.arange(len(found))):
            found[own] = value(shape, shape.own_area())
        return found
