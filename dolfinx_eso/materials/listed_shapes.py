"""The shapes of a catalogue's rows, which follow from their dimensions and their constants."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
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
    for kind in (sections.Channel, sections.ZSection):
        yield from (kind(*flanged, lip=given["lip"]), kind(*flanged))
    yield sections.TSection(*flanged)
    yield sections.Box(width, depth, wall := first("wall", "web", "flange"))
    yield sections.Tube(first("diameter", "depth"), wall)
    yield sections.Angle(depth, width, flanged[3], flanged[2])  # some tables name the legs so
    yield from [sections.Angle(*flanged)] * 2  # the second, for a table of principal inertias


def _of_rows(shape: sections.Shape, rows: Any) -> sections.Shape:
    return replace(shape, **{name: each[rows] for name, each in shape.dimensions().items()})


class ListedShapes:
    """For each row, the shape whose area and inertias are nearest to the listed ones, if any is.

    Attributes:
        kinds: For each row, the number of its shape among `shapes`, or -1.
        shapes: Each kind, with the dimensions of all rows.
        principal: The angles whose listed inertias and moduli are those of the principal axes.
    """

    def __init__(self, given: Mapping[str, Floats]) -> None:
        """`given` has a column for each dimension and constant, with NaN for what is unknown."""
        self.shapes = list(_candidates(given))
        misfits = np.full((len(self.shapes) + 1, len(given["area"])), np.inf)
        misfits[-1] = _MOST_MISFIT
        for number, shape in enumerate(self.shapes):
            with np.errstate(invalid="ignore"):
                rows = shape.can_take(shape.own_area()) & ~np.isnan(given["Iz"])
            if rows.any():
                own = (some := _of_rows(shape, rows)).properties(some.own_area())
                inertias = own.principal[:2] if number == len(self.shapes) - 1 else (own.Iz, own.Iy)
                ratios = np.divide(
                    [own.area, *inertias], [given[n][rows] for n in ("area", "Iz", "Iy")]
                )
                misfits[number, rows] = np.nanmax(np.abs(np.log(ratios)), axis=0).round(9)
        best = misfits.argmin(axis=0)
        self.kinds: Labels = np.where(best < len(self.shapes), best, -1)
        self.principal: Mask = self.kinds == len(self.shapes) - 1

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
