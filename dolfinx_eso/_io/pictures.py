"""PNG pictures. Data is gathered on rank 0, which alone imports matplotlib and draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import basix
import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh

from dolfinx_eso._arrays import Floats
from dolfinx_eso._io.gather import by_cell
from dolfinx_eso._io.text import writing
from dolfinx_eso._model import geometry
from dolfinx_eso._parallel import on_root
from dolfinx_eso._results import Analysis, Optimisation
from dolfinx_eso._structure import owned

_MOST_PANELS = 12
# The nodes of a cell in order round its rim, by their number.
_RIM = {3: [0, 1, 2], 4: [0, 1, 3, 2], 6: [0, 5, 1, 3, 2, 4], 9: [0, 4, 1, 6, 3, 7, 2, 5]}


def write_pictures(folder: Path, result: Analysis | Optimisation, title: str) -> None:
    """Draw `design.png`, `modes.png` and, after an optimisation, `history.png`. Collective."""
    analysis = result.final if isinstance(result, Optimisation) else result
    mesh = analysis.size.function_space.mesh
    nodes = geometry.cell_nodes(mesh)
    outlines = by_cell(mesh, mesh.geometry.x[nodes[:, _RIM[nodes.shape[1]]], :2])
    sizes = by_cell(mesh, owned(analysis.size))
    panels = _panels(analysis)
    space = panels[0][1].function_space
    points = _at_nodes(mesh, space, space.tabulate_dof_coordinates())[sizes > 0]
    shapes = [
        (label, _at_nodes(mesh, space, shape.x.array.reshape(-1, 3))[sizes > 0])
        for label, shape in panels
    ]

    def draw() -> None:
        heading = f"{title}\n{_summary(result)}".strip()
        _save(_design(outlines, sizes, analysis.size.name), heading, folder / "design.png")
        _save(_modes(points, _pieces(space), shapes), title, folder / "modes.png")
        if isinstance(result, Optimisation):
            _save(_history(result), heading, folder / "history.png")

    on_root(mesh.comm, draw)


def _at_nodes(mesh: Mesh, space: fem.FunctionSpace, rows: Floats) -> Floats:
    return by_cell(mesh, rows[space.dofmap.list])


def _summary(result: Analysis | Optimisation) -> str:
    if isinstance(result, Analysis):
        return "" if result.factor is None else f"buckling factor {result.factor:.5g}"
    before, after = result.initial.factor, result.final.factor
    return f"buckling factor {before:.5g} to {after:.5g}, gain {result.gain:.3f}"


def _panels(analysis: Analysis) -> list[tuple[str, fem.Function]]:
    """The shapes to draw: the first of every kind before the second of any."""
    ranked = []
    for name, case in analysis.cases.items():
        prefix = f"{name}: " if len(analysis.cases) > 1 else ""
        for kind in (case.buckling, case.reversed):
            for rank, (factor, shape) in enumerate(zip(kind.factors, kind.shapes, strict=True)):
                ranked.append((rank, f"{prefix}mode {rank + 1}, factor {factor:.5g}", shape))
        if not case.buckling.factors:
            ranked.append((0, f"{prefix}static displacement", case.static.displacement))
    natural = analysis.vibration
    for rank, (value, shape) in enumerate(zip(natural.frequencies, natural.shapes, strict=True)):
        ranked.append((rank, f"vibration {rank + 1}, {value:.5g} Hz", shape))
    kept = sorted(sorted(range(len(ranked)), key=lambda i: ranked[i][0])[:_MOST_PANELS])
    return [ranked[index][1:] for index in kept]


def _pieces(space: fem.FunctionSpace) -> Any:
    """Triangles between the nodes of the reference cell."""
    from matplotlib.tri import Triangulation

    element = space.element.basix_element
    even = basix.create_element(
        element.family, element.cell_type, element.degree, basix.LagrangeVariant.equispaced
    )
    triangles = Triangulation(*even.points.T).triangles
    sides = even.points[triangles[:, 1:]] - even.points[triangles[:, :1]]
    return triangles[np.abs(np.linalg.det(sides)) > 1e-9]


def _figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=130, layout="compressed")


def _aspect(points: Floats) -> float:
    width, height = np.ptp(points.reshape(-1, points.shape[-1]), axis=0)[:2]
    return float(np.clip(height / width, 0.25, 1.5))


def _design(outlines: Floats, sizes: Floats, name: str) -> Any:
    from matplotlib.collections import PolyCollection

    figure = _figure(6.8, 5 * _aspect(outlines) + 1.2)
    axes = figure.add_subplot(aspect="equal", xlabel="x", ylabel="y")
    cells = PolyCollection(list(outlines[sizes > 0]), edgecolors="face", linewidths=0.3)
    cells.set_array(sizes[sizes > 0])
    axes.add_collection(cells)
    axes.margins(0)
    axes.autoscale_view()
    figure.colorbar(cells, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label=name)
    return figure


def _modes(points: Floats, pieces: Any, shapes: Sequence[tuple[str, Floats]]) -> Any:
    from matplotlib.tri import Triangulation

    columns = min(len(shapes), 2 if len(shapes) <= 4 else 3)
    rows = -(-len(shapes) // columns)
    figure = _figure(max(3.6 * columns, 5.0), rows * (3.4 * _aspect(points) + 0.4) + 0.4)
    triangles = pieces + points.shape[1] * np.arange(len(points))[:, None, None]
    grid = Triangulation(points[..., 0].ravel(), points[..., 1].ravel(), triangles.reshape(-1, 3))
    for number, (label, shape) in enumerate(shapes, 1):
        axes = figure.add_subplot(rows, columns, number, aspect="equal", xticks=[], yticks=[])
        component = int(np.abs(shape).max(axis=(0, 1)).argmax())
        values = shape[..., component].ravel()
        peak = 1.001 * np.abs(values).max() or 1.0
        axes.tricontourf(grid, values, np.linspace(-peak, peak, 22), cmap="coolwarm")
        axes.set_title(f"{label} (u{'xyz'[component]})", fontsize=10, parse_math=False)
    return figure


def _history(result: Optimisation) -> Any:
    figure = _figure(6.8, 4.4)
    axes = figure.add_subplot(xlabel="iteration", ylabel="lowest buckling factor")
    history = result.history
    factors = [row.buckling for row in history]
    axes.plot(factors, marker=".", markersize=4, linewidth=1, label="each design")
    axes.plot(np.argmax(factors), max(factors), "o", color="C3", label="best design")
    stages = [
        row.iteration - 0.5 for row in history[1:] if row.step != history[row.iteration - 1].step
    ]
    for number, start in enumerate(stages):
        axes.axvline(start, color="0.7", linestyle=":", label="_" if number else "step halved")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(loc="lower right")
    return figure


def _save(figure: Any, title: str, path: Path) -> None:
    # Text from the user must not be read as TeX, which wrapping would also do.
    lines = [line if len(line) < 72 else line[:69] + "..." for line in title.splitlines()]
    figure.suptitle("\n".join(lines), fontsize=11, parse_math=False)
    with writing(path):
        figure.savefig(path)
