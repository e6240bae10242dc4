"""Drawing a plate."""

from typing import Any

import basix
import numpy as np

from dolfinx_eso._util.arrays import Floats


class Surface:
    """A plate seen from above. `points` has the coordinates of each cell's nodes."""

    def __init__(self, points: Floats, sizes: Floats, element: Any) -> None:
        """`element` is the Basix element of those nodes."""
        from matplotlib.tri import Triangulation

        even = basix.create_element(
            element.family, element.cell_type, element.degree, basix.LagrangeVariant.equispaced
        ).points
        pieces = Triangulation(*even.T).triangles
        pieces = pieces[np.abs(np.linalg.det(even[pieces[:, 1:]] - even[pieces[:, :1]])) > 1e-9]
        triangles = pieces + len(even) * np.arange(len(points))[:, None, None]
        self._grid = Triangulation(
            points[..., 0].ravel(), points[..., 1].ravel(), triangles.reshape(-1, 3)
        )
        rim = np.unique(element.entity_closure_dofs[1])
        x, y = (even[rim] - even.mean(axis=0)).T
        self._outlines = points[:, rim[np.argsort(np.arctan2(y, x))], :2]
        width, height = np.ptp(points.reshape(-1, 3), axis=0)[:2]
        self.aspect = float(np.clip(height / width, 0.25, 1.5))

    def axes(self, figure: Any, *place: int) -> Any:
        """New axes that suit the plate."""
        return figure.add_subplot(*place, aspect="equal", xlabel="x", ylabel="y")

    def cells(self, axes: Any, values: Floats, **style: Any) -> Any:
        """Colour the cells, and return what a colour bar needs."""
        from matplotlib.collections import PolyCollection

        cells = PolyCollection(list(self._outlines), edgecolors="face", linewidths=0.3, **style)
        cells.set_array(values)
        axes.add_collection(cells)
        axes.margins(0)
        axes.autoscale_view()
        return cells

    def shape(self, axes: Any, motion: Floats) -> str:
        """Draw contours of a motion's largest component, and return a note that names it."""
        component = int(np.abs(motion).max(axis=(0, 1)).argmax())
        values = motion[..., component].ravel()
        peak = 1.001 * np.abs(values).max() or 1.0
        axes.tricontourf(self._grid, values, np.linspace(-peak, peak, 22), cmap="coolwarm")
        axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
        return f" (u{'xyz'[component]})"
