"""Cross-sections, drawn where they lie on their members, and one by one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.functions import owned
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.io.pictures.charts import new_figure
from dolfinx_eso.io.summary import numbers
from dolfinx_eso.materials.sections import Section
from dolfinx_eso.mesh import geometry, members
from dolfinx_eso.mesh.regions import cell_labels
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.design import Design
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.surface_model import SurfaceModel

_MOST_DRAWN, _MOST_PANELS = 200, 12
_SHARE = 0.12  # of the model, which the largest section is enlarged to


@dataclass(frozen=True, eq=False)
class PlacedSection:
    """That at the middle of one member.

    Attributes:
        name: The member's.
        listed: The section's in a catalogue; or empty.
        polygons: In local y and z, from the line of the nodes.
        centres: The centroid and the shear centre, likewise.
        point: The place on that line.
        axes: The local x, y and z as rows.
    """

    name: str
    listed: str
    polygons: list[Floats]
    centres: Floats
    point: Floats
    axes: Floats


def placed_sections(described: Description) -> list[PlacedSection]:
    """Of the beams or stiffeners that have a shape, on rank 0. Collective."""
    model, ribs = described.model, None
    if isinstance(model, SurfaceModel) and (ribs := described.stiffeners()) is None:
        return []
    if not isinstance(model, Frame | SurfaceModel):
        return []
    beams = described.beams() if ribs is None else ribs.beams
    x_axes, y_axes, offsets = beams.x_axes, beams.y_axes, beams.offsets
    if ribs is not None:
        x_axes, y_axes = ribs.senses[:, None] * x_axes, ribs.y_axes
    axes = members.local_axes(x_axes, y_axes + ~y_axes.any(axis=1, keepdims=True) * beams.y_axes)
    if ribs is not None:
        shifts = ribs.offsets[:, None] * ribs.normals
        shifts += ribs.sides[:, None] * np.cross(x_axes, ribs.normals)
        offsets = np.einsum("cai,ci->ca", axes[:, 1:], shifts)
    mesh, there = beams.domain.mesh, (beams.areas > 0) & ~beams.bar
    points = geometry.centres(mesh, 1)[: len(there)]
    runs = np.where(there, described.members(), -1)
    chosen = _middles(*(mesh.comm.bcast(by_cell(mesh, each)) for each in (runs, points)))
    own = np.isin(geometry.cell_numbers(mesh)[: len(there)], chosen)
    names = described.section_names([owned(each) for each in Design(model).sizes])[-1]
    found, labels = [], cell_labels(beams.domain)
    for cells, section in beams.sections.present(own):
        for place, cell in enumerate(np.flatnonzero(cells)):
            one, area = _one_of(section, place), beams.areas[cell]
            walls = one.sectorial(np.array(area))
            centres = offsets[cell] + np.array([[0.0, 0.0], [walls.ys, walls.zs]], dtype=float)
            polygons = [each + offsets[cell] for each in one.polygons(area)]
            listed = "" if names is None else names[cell]
            found.append(
                PlacedSection(labels[cell], listed, polygons, centres, points[cell], axes[cell])
            )
    every = [each for some in mesh.comm.gather(found) or [] for each in some if each.polygons]
    return sorted(every, key=lambda each: (each.name, *each.point))


def _one_of(section: Section, place: int) -> Section:
    return replace(section, **{name: each[place] for name, each in section.dimensions().items()})


def _middles(runs: Labels, points: Floats) -> Labels:
    """The cell that is nearest to the middle of each member."""
    cells = np.flatnonzero(runs >= 0)
    _, which, counts = np.unique(runs[cells], return_inverse=True, return_counts=True)
    means = (
        np.column_stack([np.bincount(which, axis) for axis in points[cells].T]) / counts[:, None]
    )
    gaps = np.linalg.norm(points[cells] - means[which], axis=1)
    order = np.lexsort((gaps.round(9), which))
    found: Labels = cells[order[np.cumsum(counts) - counts]]
    return found[:: -(-len(found) // _MOST_DRAWN) or 1]


def on_members(axes: Any, placed: list[PlacedSection], span: float) -> None:
    """Draw them enlarged. In a flat picture they are turned about their depth, into its plane."""
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    largest = max(np.ptp(np.concatenate(each.polygons), axis=0).max() for each in placed)
    scale = max(_SHARE * span / largest / max(len(placed) / 12, 1) ** 0.4, 1.0)
    style: Any = {"facecolors": "C1", "edgecolors": "k", "linewidths": 0.5, "zorder": 6}
    across = [1, 2] if axes.name == "3d" else [1, 0]
    shapes = [e.point + scale * polygon @ e.axes[across] for e in placed for polygon in e.polygons]
    if axes.name == "3d":
        axes.computed_zorder = False
        axes.add_collection(Poly3DCollection(shapes, **style), autolim=False)
    else:
        axes.add_collection(
            PolyCollection([each[:, :2] for each in shapes], **style), autolim=False
        )


def chart(placed: list[PlacedSection]) -> Any:
    """A panel for each that differs, with the global directions of its local axes."""
    alike: dict[bytes, list[PlacedSection]] = {}
    for each in placed:
        key = np.concatenate([*each.polygons, each.axes[1:].T]).astype(np.float32).round(4) + 0.0
        alike.setdefault(key.tobytes(), []).append(each)
    shown = list(alike.values())[:_MOST_PANELS]
    columns = min(len(shown), 4)
    rows = -(-len(shown) // columns)
    figure = new_figure(max(3.2 * columns, 4.5), 3.6 * rows + 0.6)
    figure.subplots_adjust(wspace=0.45, hspace=0.5, top=0.88 - 0.3 / figure.get_figheight())
    for number, (first, *others) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        for polygon in first.polygons:
            axes.fill(*polygon.T[::-1], color="C1", linewidth=0.6)
        for place, mark, label in zip(
            [[0.0, 0.0], *first.centres],
            ("ks", "C0+", "C3x"),
            ("nodes", "centroid", "shear centre"),
            strict=True,
        ):
            axes.plot(*place[::-1], mark, mfc="none", markersize=9, label=label)
        names = list(dict.fromkeys(each.name for each in (first, *others) if each.name))
        title = ", ".join(names[:2]) + f" and {len(names) - 2} more" * (len(names) > 2)
        axes.set_title(": ".join(filter(None, [title, first.listed])), fontsize=9, parse_math=False)
        along_y, along_z = (
            f"({numbers((each.round(2) + 0.0).tolist())})" for each in first.axes[1:]
        )
        axes.set(xlabel=f"local z, along {along_z}", ylabel=f"local y, along {along_y}")
        axes.set_aspect("equal", adjustable="datalim")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="upper center", bbox_to_anchor=(0.5, 0.0), ncols=3
    )
    return figure
