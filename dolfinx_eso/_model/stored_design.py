"""Sizes that were stored at points, to be read on any mesh."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dolfinx_eso._core.arrays import Floats, Labels

UNNAMED_STIFFENERS = "(stiffeners)"


class StoredDesign:
    """A function of `x` that gives each point the size of the nearest row."""

    def __init__(self, name: str, table: Floats, regions: Sequence[str]) -> None:
        """`table` has the columns x, y, z, size, and 1 where the size is a catalogue section's."""
        self.from_catalogue = table[:, 4] > 0
        self._name, self._table = name, table
        self._points, self.sizes = table[:, :3], table[:, 3]
        self._numbers = {region: number for number, region in enumerate(dict.fromkeys(regions))}
        self._regions = np.array([self._numbers[region] for region in regions])

    def among(self, line_regions: Sequence[str], lines: bool) -> "StoredDesign":
        """The rows of stiffeners alone, or all others, if there are both."""
        names = np.array(list(self._numbers), dtype=object)[self._regions]
        kept = np.isin(names, [*line_regions, UNNAMED_STIFFENERS]) == lines
        if kept.all() or not kept.any() or (lines and UNNAMED_STIFFENERS not in line_regions):
            return self
        return StoredDesign(self._name, self._table[kept], list(names[kept]))

    def __call__(self, x: Floats) -> Floats:
        """The sizes at points given as three rows."""
        return self.sizes[self.rows_at(x.T, None, np.full(x.shape[1], -1))]

    def misfit(self, low: Floats, high: Floats) -> str | None:
        """Why the rows may not be meant for a mesh with this bounding box, if they may not."""
        first, last, sides = self._points.min(axis=0), self._points.max(axis=0), high - low
        if (np.maximum(low - first, last - high) > 0.1 * sides.max()).any():
            return f"{self!r} has rows far outside the mesh; are its units the mesh's?"
        spacing = np.where(last > first, (last - first), sides / 2)
        if (np.maximum(first - low, high - last) > 1.001 * spacing + 1e-9 * sides.max()).any():
            return f"{self!r} has rows for only a part of the mesh; is it complete?"
        return None

    def rows_at(self, centres: Floats, labels: Any, numbers: Labels) -> Labels:
        """Each cell's row. With `labels`, a cell keeps to the rows of its region, if any."""
        found = self._nearest(self._points, centres, numbers)
        if labels is not None:
            regions = np.array([self._numbers.get(label, -1) for label in labels], dtype=int)
            known = regions >= 0
            # A fourth coordinate puts each region far from all others.
            far = 4 * max(np.abs(self._points).max(), np.abs(centres).max(initial=0), 1e-300)
            rows = np.column_stack([self._points, far * self._regions])
            cells = np.column_stack([centres, far * regions])
            found[known] = self._nearest(rows, cells[known], numbers[known])
        return found

    def _nearest(self, rows: Floats, points: Floats, numbers: Labels) -> Labels:
        """Among equally near rows the cell's own wins, else the first; never round-off."""
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        distances, found = KDTree(rows).query(points, k=[1, 2, 3, 4])
        tied = distances <= distances[:, :1] * (1 + 1e-9) + 1e-12 * np.abs(self._points).max()
        first = np.where(tied, found, len(rows)).min(axis=1)
        own = (tied & (found == numbers[:, None])).any(axis=1)
        return np.where(own, numbers, first)

    def __repr__(self) -> str:
        """The file's name."""
        return repr(self._name)
