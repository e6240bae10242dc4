"""Drawing a frame."""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats

_SAMPLES = np.linspace(0, 1, 9)[:, None]


def _stands_on_z(points: Floats) -> bool:
    """Whether it has several feet, which are ends of one cell, all at its lowest z."""
    ends, counts = np.unique(points[:, :2].reshape(-1, 3).round(9), axis=0, return_counts=True)
    heights = ends[counts == 1, 2] - ends[:, 2].min()
    return len(heights) > 2 and bool((heights < 1e-6 * np.ptp(ends[:, 2])).all())


class Lines:
    """A frame whose lines are as wide as the root of their area; in perspective if not flat."""

    def __init__(self, points: Floats, sizes: Floats, element: Any) -> None:
        """`points` has the coordinates of each cell's nodes, and `element` is their element."""
        self._along = element.tabulate(0, _SAMPLES)[0, :, :, 0]
        self._curves: Floats = self._along @ points
        sides = np.ptp(points.reshape(-1, 3), axis=0)
        self._span = float(sides.max())
        self.flat = bool(sides[2] <= 1e-9 * self._span)
        self._upright = "y" if sides[1] > 1.2 * sides[2] and not _stands_on_z(points) else "z"
        length = np.linalg.norm(points[:, 1] - points[:, 0], axis=1).sum()
        widest = np.clip(22 * self._span / length, 1.0, 12.0 if self.flat else 6.0)
        self._widths = np.maximum(widest * np.sqrt(sizes / sizes.max()), 0.3)
        self.aspect = (
            float(np.clip(sides[1] / max(sides[0], 1e-300), 0.3, 1.5)) if self.flat else 1.0
        )

    def in_space(self) -> None:
        """Draw it in perspective, also if it lies in the xy-plane."""
        if self.flat:
            self.flat, self._upright, self.aspect = False, "z", 1.0

    def axes(self, figure: Any, *place: int) -> Any:
        """New axes that suit the frame."""
        if self.flat:
            return figure.add_subplot(*place, aspect="equal", xlabel="x", ylabel="y")
        return self._space_axes(figure, *place)

    def _space_axes(self, figure: Any, *place: Any) -> Any:
        axes = figure.add_subplot(*place, projection="3d", xlabel="x", ylabel="y", zlabel="z")
        axes.view_init(22, -62, vertical_axis="z" if self.flat else self._upright)
        return axes

    def cells(self, axes: Any, values: Floats, **style: Any) -> Any:
        """Draw the members to size and in colour, and return what a colour bar needs."""
        lines = self._draw(axes, self._curves[:, ::2], linewidths=self._widths, **style)
        lines.set_array(values)
        self._frame(axes, self._curves)
        return lines

    def shape(self, axes: Any, motion: Floats) -> str:
        """Draw a motion, enlarged, over the frame at rest."""
        if self.flat and np.abs(motion[..., 2]).max() > 1e-6 * np.abs(motion).max():
            figure, place = axes.figure, axes.get_subplotspec()  # it leaves its plane
            axes.remove()
            axes = self._space_axes(figure, place)
        peak = np.linalg.norm(motion, axis=2).max() or 1.0
        moved = self._curves + 0.08 * self._span / peak * (self._along @ motion)
        self._draw(axes, self._curves[:, ::2], colors="0.75", linewidths=0.8)
        self._draw(axes, moved, colors="C0", linewidths=np.maximum(self._widths / 3, 0.5))
        self._frame(axes, np.concatenate([self._curves, moved]))
        axes.set_axis_off()
        return ""

    def outline(self, axes: Any, others: list["Lines"]) -> None:
        """Draw the members to size, over some other shapes."""
        for other in others:
            self._draw(axes, other._curves, colors="0.75", linewidths=0.8)
        self._draw(axes, self._curves, colors="C0", linewidths=self._widths)
        self._frame(axes, np.concatenate([other._curves for other in others]))

    def diagram(self, axes: Any, shares: Floats) -> None:
        """Draw values within 1 of zero, by cell and station, across a flat frame."""
        from matplotlib.collections import PolyCollection

        places = self._curves[:, ::4]
        across = np.cross([0, 0, 1], np.gradient(self._curves, axis=1)[:, ::4])
        reach = 0.1 * self._span * shares / np.linalg.norm(across, axis=2)
        shapes = np.concatenate([places, (places + reach[..., None] * across)[:, ::-1]], axis=1)
        colours = np.where(shares[:, 1] > 0, "C0", "C3").tolist()
        axes.add_collection(PolyCollection(list(shapes[..., :2]), facecolors=colours, alpha=0.5))
        self._draw(axes, self._curves, colors="0.2", linewidths=1.0)
        self._frame(axes, shapes)

    def _draw(self, axes: Any, curves: Floats, **style: Any) -> Any:
        from matplotlib.collections import LineCollection
        from mpl_toolkits.mplot3d.art3d import Line3DCollection

        if axes.name == "3d":
            lines = Line3DCollection(curves, **style)
        else:
            lines = LineCollection(list(curves[..., :2]), **style)
        axes.add_collection(lines, autolim=False)
        return lines

    def _frame(self, axes: Any, curves: Floats) -> None:
        low, high = curves.min(axis=(0, 1)), curves.max(axis=(0, 1))
        margin = np.maximum(0.05 * self._span, (0.25 * self._span - (high - low)) / 2)
        names = ("xlim", "ylim", "zlim")[: 3 if axes.name == "3d" else 2]
        axes.set(**dict(zip(names, zip(low - margin, high + margin, strict=True), strict=False)))
        axes.set_aspect("equal")
        axes.locator_params(nbins=4)
