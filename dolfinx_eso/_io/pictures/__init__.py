"""PNG pictures. Data is gathered on rank 0, which alone imports matplotlib and draws."""

from pathlib import Path
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._files import writing
from dolfinx_eso._functions import owned
from dolfinx_eso._io.console import outcome
from dolfinx_eso._io.gather import by_cell
from dolfinx_eso._io.pictures import charts, diagrams, layouts
from dolfinx_eso._io.pictures.lines import Lines
from dolfinx_eso._io.pictures.shells import InSpace
from dolfinx_eso._io.pictures.surfaces import Surface
from dolfinx_eso._model import geometry
from dolfinx_eso._parallel import on_root
from dolfinx_eso._results import Analysis, Optimisation

_MOST_PANELS = 12


def write_pictures(folder: Path, result: Analysis | Optimisation, title: str) -> None:
    """Draw the design and its modes; after optimising, also the history and limits. Collective."""
    analysis = result.final if isinstance(result, Optimisation) else result
    mesh = analysis.size.function_space.mesh
    sizes = by_cell(mesh, owned(analysis.size))
    panels = _panels(analysis)
    space = panels[0][1].function_space

    def at_nodes(rows: Floats) -> Floats:
        return by_cell(mesh, rows.reshape(-1, 3)[space.dofmap.list])

    points = at_nodes(space.tabulate_dof_coordinates())
    shapes = [(label, at_nodes(shape.x.array)[sizes > 0]) for label, shape in panels]
    limits = result.limits if isinstance(result, Optimisation) else []
    shares = [
        owned(analysis.cases[str(limit.case)].static.stress) / limit.limit
        for limit in limits
        if limit.name == "stress"
    ]
    stress = by_cell(mesh, np.max(shares, axis=0))[sizes > 0] if shares else None

    ribs = None
    if (areas := analysis.stiffeners) is not None:
        lines = areas.function_space.mesh
        ribs = (
            by_cell(lines, lines.geometry.x[geometry.cell_nodes(lines)]),
            by_cell(lines, owned(areas)),
        )
    sides, frames = geometry.extent(mesh), {}
    if isinstance(result, Optimisation) and result.drive:
        shown = np.unique(
            np.linspace(0, result.iterations, layouts.MOST_FRAMES).round().astype(int)
        )
        frames = {n: by_cell(mesh, owned(result.layout(n))) for n in shown.tolist()}

    stages = _frame_stages(result) if mesh.topology.dim == 1 else []

    def draw() -> None:
        kind = (
            Lines
            if mesh.topology.dim == 1
            else Surface
            if sides[2] <= 1e-9 * sides.max()
            else InSpace
        )
        view = kind(points[sizes > 0], sizes[sizes > 0], space.element.basix_element)
        heading = f"{title}\n{_summary(result)}".strip()
        save(
            charts.design(view, sizes[sizes > 0], analysis.size.name, ribs),
            heading,
            folder / "design.png",
        )
        save(charts.modes(view, shapes), title, folder / "modes.png")
        if stages:
            element = space.element.basix_element
            views = [
                (label, Lines(at, areas, element), forces) for label, at, areas, forces in stages
            ]
            save(diagrams.diagrams(views), heading, folder / "forces.png")
        if isinstance(result, Optimisation):
            save(charts.history(result), heading, folder / "history.png")
            if frames:
                save(layouts.chart(result), title, folder / "layouts.png")
                layouts.animate(folder / "layouts.gif", result, kind, points, frames)
        if limits:
            save(charts.utilisation(view, limits, stress), heading, folder / "utilisation.png")

    on_root(mesh.comm, draw)


def _frame_stages(result: Analysis | Optimisation) -> list[tuple[str, Floats, Floats, Floats]]:
    """A label, the nodes, the areas and the first load case's forces, before and after."""
    both = (
        {"before": result.initial, "after": result.final}
        if isinstance(result, Optimisation)
        else {"": result}
    )
    stages = []
    for label, analysis in both.items():
        static, mesh = next(iter(analysis.cases.values())).static, analysis.size.function_space.mesh
        if static.section_forces is None:
            return []
        points = mesh.geometry.x if analysis._points is None else analysis._points
        places = static.displacement.function_space.element.interpolation_points
        shapes = (
            ufl.domain.as_domain(mesh).ufl_coordinate_element().basix_element.tabulate(0, places)
        )
        nodes = shapes[0, :, :, 0] @ points[geometry.cell_nodes(mesh)]
        given = (nodes, owned(analysis.size), owned(static.section_forces).reshape(-1, 3, 6))
        nodes, areas, forces = (by_cell(mesh, rows) for rows in given)
        stages.append((label, nodes[areas > 0], areas[areas > 0], forces[areas > 0]))
    return stages


def _summary(result: Analysis | Optimisation) -> str:
    if isinstance(result, Optimisation):
        return "INFEASIBLE: " * (result.status == "infeasible") + outcome(result)
    return "" if result.factor is None else f"buckling factor {result.factor:.5g}"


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


def save(figure: Any, title: str, path: Path) -> None:
    """Write a figure with a title."""
    # Text from the user must not be read as TeX, which wrapping would also do.
    lines = [line if len(line) < 72 else line[:69] + "..." for line in title.splitlines()]
    figure.suptitle(
        "\n".join(lines),
        y=0.88 + 0.35 / figure.get_figheight(),
        va="bottom",
        fontsize=11,
        parse_math=False,
    )
    with writing(path):
        figure.savefig(path, bbox_inches="tight")
