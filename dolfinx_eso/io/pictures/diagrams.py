"""A frame's shape before and after, and its diagrams of section forces."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.pictures import charts
from dolfinx_eso.io.pictures.lines import Lines

_PLANE = {0: "axial force", 1: "shear force", 5: "moment"}
_SPACE = {0: "N", 1: "Vy", 2: "Vz", 3: "T", 4: "My", 5: "Mz"}

Stage = tuple[str, Lines, Floats]
"""A label, a view, and the forces by cell, station and component."""


def diagrams(stages: Sequence[Stage]) -> Any:
    """A column for each design: its shape, and under it a row for each force, to one scale."""
    in_plane = all(view.flat and not forces[..., 2:5].any() for _, view, forces in stages)
    kinds, aspect = _PLANE if in_plane else _SPACE, max(view.aspect for _, view, _ in stages)
    rows, columns = 1 + len(kinds), len(stages)
    figure = charts.new_figure(5.0 * columns, rows * (4.2 * min(aspect, 0.9) + 0.6))
    figure.subplots_adjust(hspace=0.4)
    for column, (label, view, forces) in enumerate(stages, 1):
        axes = view.axes(figure, rows, columns, column)
        view.outline(axes, [other for _, other, _ in stages])
        axes.set(title=label, xlabel="")
        for row, (component, name) in enumerate(kinds.items(), 1):
            peak = max(np.abs(each[..., component]).max() for *_, each in stages) or 1.0
            axes, values = (
                view.axes(figure, rows, columns, row * columns + column),
                forces[..., component],
            )
            if in_plane:  # a moment is drawn on the side in tension
                view.diagram(axes, values / peak * (-1 if component == 5 else 1))
            else:
                view.cells(axes, values[:, 1], cmap="coolwarm", clim=(-peak, peak))
            axes.set_title(f"{name}: {values.min():.4g} to {values.max():.4g}", fontsize=10)
            axes.set_axis_off()
    return figure
