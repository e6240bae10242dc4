"""Drawing a shell."""

from typing import Any

import basix
import numpy as np

from dolfinx_eso._util.arrays import Floats


class InSpace:
    """A surface in perspective. `points` has the coordinates of each cell's nodes."""

    def __init__(self, points: Floats, sizes: Floats, element: Any) -> None:
        """`element` is the Basix element of those nodes."""
        from matplotlib.tri import Triangulation

        cuts = 3 if len(points) < 3000 else 1
        lattice = basix.create_lattice(element.cell_type, cuts, basix.LatticeType.equispaced, True)
        pieces = Triangulation(*lattice.T).triangles
        sides = lattice[pieces[:, 1:]] - lattice[pieces[:, :1]]
        self._pieces = pieces[np.abs(np.linalg.det(sides)) > 1e-9]
        self._sampled = element.tabulate(0, lattice)[0, :, :, 0]
        self._points, self._sides = points, np.ptp(points.reshape(-1, 3), axis=0)
        self.aspect = 0.8

    def axes(self, figure: Any, *place: int) -> Any:
        """New axes that suit the shell."""
        axes = figure.add_subplot(*place, projection="3d", computed_zorder=False)
        axes.view_init(25, -55)
        axes.set_axis_off()
        return axes

    def cells(self, axes: Any, values: Floats, **style: Any) -> Any:
        """Colour the cells, and return what a colour bar needs."""
        return self._draw(axes, self._points, np.repeat(values, len(self._pieces)), **style)

    def shape(self, axes: Any, motion: Floats) -> str:
        """Draw a motion, enlarged, and coloured by its length."""
        lengths = np.linalg.norm(self._sampled @ motion, axis=2)
        reach = min(0.06 * self._sides.max(), 0.15 * np.median(self._sides)) / (
            lengths.max() or 1.0
        )
        self._draw(
            axes, self._points + reach * motion, lengths[:, self._pieces].mean(axis=2).ravel()
        )
        return ""

    def _draw(self, axes: Any, points: Floats, values: Floats, **style: Any) -> Any:
        from matplotlib.cm import ScalarMappable
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        colours = ScalarMappable(cmap=style.get("cmap"))
        low, high = values.min(), values.max()
        colours.set_clim(
            style.get("clim", (low, high) if low < high else sorted((0.9 * low, 1.1 * low)))
        )
        triangles = (self._sampled @ points)[:, self._pieces].reshape(-1, 3, 3)
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        light = np.abs(normals @ [0.3, -0.45, 0.84]) / np.linalg.norm(normals, axis=1).clip(1e-300)
        shaded = colours.to_rgba(values)[:, :3] * (0.65 + 0.35 * light[:, None]).clip(max=1)
        seen = ~np.ma.getmaskarray(values)
        paint: Any = {"facecolors": shaded[seen], "edgecolors": shaded[seen], "linewidths": 0.2}
        axes.add_collection(Poly3DCollection(triangles[seen], clip_on=False, **paint))
        low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        margin = 0.02 * self._sides.max()
        axes.set(
            **{
                f"{n}lim": (a - margin, b + margin)
                for n, a, b in zip("xyz", low, high, strict=True)
            }
        )
        axes.set_box_aspect(high - low + 2 * margin)
        return colours
