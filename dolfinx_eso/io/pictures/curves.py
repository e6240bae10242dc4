"""Charts of load paths and of fronts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolfinx_eso.analysis.imperfection_results import Koiter, LoadPath
from dolfinx_eso.io.pictures.charts import new_figure
from dolfinx_eso.optimisation.front import Front


def paths(lines: Mapping[str, LoadPath], linear: Mapping[str, Koiter]) -> Any:
    """The load against the displacement: dashed where it is unstable, with each linear factor."""
    figure = new_figure(7.0, 4.6)
    axes = figure.add_subplot(xlabel="displacement", ylabel="load factor")
    for number, (name, path) in enumerate(lines.items()):
        colour, label = f"C{number}", name.replace("$", r"\$")
        axes.plot(path.displacements, path.factors, "--", color=colour, linewidth=1)
        stable = np.where(path.stable, path.factors, np.nan)
        carried = "" if path.capacity is None else f": carries {path.capacity:.4g}"
        axes.plot(path.displacements, stable, color=colour, label=label + carried)
        if name in linear:
            factor = linear[name].factor
            axes.axhline(factor, color=colour, linestyle=":", label=f"{label}: linear {factor:.4g}")
    axes.legend()
    axes.grid(linewidth=0.3)
    return figure


def front(found: Front) -> Any:
    """The second response against the first, with each point's setting."""
    figure = new_figure(7.0, 4.6)
    axes = figure.add_subplot()
    axes.set_xlabel(found.names[0], parse_math=False)
    axes.set_ylabel(found.names[1], parse_math=False)
    points = sorted((each for each in found.points if each.feasible), key=lambda each: each.values)
    axes.plot(*np.reshape([each.values for each in points], (-1, 2)).T, marker="o")
    for each in points:
        axes.annotate(
            f"{each.setting:.3g}", each.values, (5, 5), textcoords="offset points", size=7
        )
    axes.grid(linewidth=0.3)
    return figure
