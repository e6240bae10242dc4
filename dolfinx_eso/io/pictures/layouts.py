"""The stages of a removal, as a chart and as an animation."""

from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.files import writing
from dolfinx_eso.io.pictures import charts
from dolfinx_eso.optimisation.results import Optimisation

MOST_FRAMES = 60
_RESPONSES = {
    "buckling": "lowest buckling factor",
    "stiffness": "compliance",
    "stress": "largest stress",
    "raise frequency": "frequency",
    "lower frequency": "frequency",
    "separate frequencies": "gap between frequencies",
}


def _response(result: Optimisation) -> str:
    return _RESPONSES.get(str(result.drive), str(result.drive))


def chart(result: Optimisation) -> Any:
    """The response against the weight, with the numbers by which a stage is picked."""
    figure, rows = charts.new_figure(7.0, 4.6), result.history
    if result.objective == "mass" and result.initial.mass:
        weights, name = np.array([row.objective for row in rows]), "mass"
    else:
        weights, name = np.array([row.volume for row in rows]), "volume"
    values = np.array([row.response for row in rows], dtype=float)
    axes = figure.add_subplot(xlabel=name, ylabel=_response(result))
    axes.plot(weights, values, marker=".", linewidth=1)
    last = np.inf
    for number, (weight, value) in enumerate(zip(weights, values, strict=True)):
        if last - weight >= np.ptp(weights) / 25:
            axes.annotate(str(number), (weight, value), (3, 4), textcoords="offset points", size=7)
            last = weight
    axes.grid(linewidth=0.3)
    return figure


def animate(
    path: Path, result: Optimisation, kind: Any, points: Floats, frames: dict[int, Floats]
) -> None:
    """`frames` has the sizes of some stages. The view stays that of the first."""
    from matplotlib.animation import PillowWriter

    motion = next(iter(result.final.cases.values())).static.displacement
    element = motion.function_space.element.basix_element
    whole: Floats = np.array(list(frames.values())).max(axis=0)
    view = kind(points[whole > 0], whole[whole > 0], element)
    figure, writer = charts.new_figure(6.4, 5 * view.aspect + 0.6), PillowWriter(fps=6)
    with writing(path), writer.saving(figure, path, dpi=80):
        for number, sizes in frames.items():
            figure.clear()
            axes, row = view.axes(figure), result.history[number]
            shown = np.ma.masked_equal(sizes[whole > 0], 0)
            view.cells(axes, shown, cmap="Blues", clim=(-whole.max(), whole.max()))
            axes.set_axis_off()
            axes.set_title(
                f"{number}: volume {row.volume:.4g}, {_response(result)} {row.response:.4g}"
            )
            for _ in range(12 if number == max(frames) else 1):
                writer.grab_frame()
