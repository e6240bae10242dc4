"""A whole mesh as arrays, and the carriers that free nodes and members need in it."""

from dataclasses import dataclass, field, replace

import basix
import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.mesh.members import default_y_axes
from dolfinx_eso.mesh.patches import corner_weights

_SLIM = 0.1  # the width of a carrier, over the length of its beam or of a usual cell


@dataclass
class MeshArrays:
    """A whole mesh on one rank.

    A group has, by dimension, cell indices or rows of the vertices of its points or edges.

    Attributes:
        carriers: The group of the cells that only carry free nodes and members.
        carried: The group of those nodes and members.
    """

    cell: str
    degree: int
    points: Floats
    cells: Labels
    groups: dict[str, dict[int, Labels]]
    warnings: list[str] = field(default_factory=list)
    carriers: dict[int, Labels] = field(default_factory=dict)
    carried: dict[int, Labels] = field(default_factory=dict)

    @property
    def corners(self) -> int:
        """How many a cell has."""
        return len(basix.geometry(basix.CellType[self.cell]))


def with_carriers(arrays: MeshArrays, lines: Labels, loose: Labels) -> MeshArrays:
    """Append a cell for each line that is no edge yet, and then for each loose point.

    A line's cell has the normal that a frame's member would have as its local y.
    """
    points, top = arrays.points, 1 if arrays.cell == "interval" else 2
    if top == 2:
        sides = np.array(basix.topology(basix.CellType[arrays.cell])[1])
        edges = set(map(tuple, np.sort(arrays.cells[:, sides]).reshape(-1, 2).tolist()))
        lines = np.unique(np.sort(lines), axis=0)
        lines = lines[[tuple(each) not in edges for each in lines.tolist()]]
    if not len(lines) + len(loose):
        return arrays
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    usual = np.median(np.linalg.norm(np.diff(points[arrays.cells[:, :2]], axis=1), axis=2))
    starts = points[np.append(lines[:, 0], loose)]
    chords = np.vstack([np.diff(points[lines], axis=1)[:, 0], np.outer(loose * 0 + 1, [1.0, 0, 0])])
    chords[len(lines) :] *= _SLIM * usual
    y_axes = default_y_axes(chords / np.linalg.norm(chords, axis=1, keepdims=True))
    across = np.cross(y_axes / np.linalg.norm(y_axes, axis=1, keepdims=True), chords)
    across[: len(lines)] *= _SLIM
    far = starts + across
    others = {2: [], 3: [far + chords / 2], 4: [far, far + chords]}[arrays.corners]
    corners = np.stack([starts, starts + chords, *others], axis=1)
    cell = basix.CellType[arrays.cell]
    places = basix.create_element(basix.ElementFamily.P, cell, arrays.degree).points
    nodes = corner_weights(cell, places) @ corners
    table = np.full(nodes.shape[:2], -1)
    table[: len(lines), :2], table[len(lines) :, 0] = lines, loose
    new = table < 0
    table[new] = len(points) + np.arange(new.sum())
    return replace(
        arrays,
        points=np.vstack([points, nodes[new]])[
            :, : 3 if top == 2 else arrays.points.shape[1]
        ].copy(),
        cells=np.vstack([arrays.cells, table]),
        carriers={top: len(arrays.cells) + np.arange(len(table))},
        carried={dim: rows for dim, rows in ((0, loose[:, None]), (1, lines)) if len(rows)},
    )
