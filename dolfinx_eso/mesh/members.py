"""The members of a frame: checks of its mesh, local axes, and runs of cells between joints."""

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import by_root
from dolfinx_eso.mesh import geometry

_KINK = np.radians(20.0)


def check_line_mesh(mesh: Mesh) -> None:
    """Refuse a mesh that is not of lines, or whose joints the partition has split."""
    if mesh.topology.dim != 1 or mesh.geometry.dim < 2 or geometry.cell_nodes(mesh).shape[1] > 3:
        raise InputError(
            "a frame needs lines of first or second order, with two coordinates or three"
        )
    geometry.check_joints(mesh)


def chords(mesh: Mesh) -> Floats:
    """From each owned cell's first vertex to its second."""
    ends = mesh.geometry.x[geometry.cell_nodes(mesh)[: geometry.owned_cells(mesh)]]
    vectors: Floats = ends[:, 1] - ends[:, 0]
    return vectors


def default_y_axes(tangents: Floats) -> Floats:
    """Across the member in the xy-plane, as in a plane frame; global y for a member along z."""
    across = np.cross([0.0, 0.0, 1.0], tangents)
    upright = np.linalg.norm(across, axis=1, keepdims=True) < 1e-6
    return np.where(upright, [0.0, 1.0, 0.0], across)


def local_axes(tangents: Floats, y_axes: Floats) -> Floats:
    """For each cell, the unit vectors x, y and z as rows."""
    z = np.cross(tangents, y_axes)
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    return np.stack([tangents, np.cross(z, tangents), z], axis=1)


def at_vertices(mesh: Mesh, rows: Floats) -> Floats:
    """Sum rows that are given by owned cell and end; each end gets its vertex's. Collective."""
    ends = geometry.incidence(mesh, 1, 0)[: len(rows)]
    flat = rows.reshape(2 * len(rows), rows.shape[2])
    sums: Floats = scatter_add(geometry.entity_map(mesh, 0), ends.ravel(), flat)[ends]
    return sums


def joints(mesh: Mesh, tangents: Floats) -> Mask:
    """By owned cell and end, whether a straight or gently curved run ends there. Collective."""
    outward = tangents[:, None] * np.array([[1.0], [-1.0]])
    sums = at_vertices(mesh, np.concatenate([np.ones((len(tangents), 2, 1)), outward], axis=2))
    ends: Mask = (sums[..., 0] != 2) | (
        np.linalg.norm(sums[..., 1:], axis=2) > 2 * np.sin(_KINK / 2)
    )
    return ends


def runs(mesh: Mesh, breaks: Mask) -> Labels:
    """Number the runs of cells that `breaks` separate, in input order. Collective."""
    count = len(breaks)
    ends = geometry.input_vertices(mesh)[geometry.incidence(mesh, 1, 0)[:count]]
    numbers = geometry.cell_numbers(mesh)[:count]
    labels: Labels = by_root(mesh.comm, _linked, numbers, np.where(breaks, -1, ends))
    return labels


def _linked(cells: Labels, links: Labels) -> Labels:
    """Number the sets of cells that share links. A link of -1 is none."""
    # Every plane frame comes here, and SciPy's graphs take longer to import than it does to solve.
    linked, roots = links >= 0, np.arange(cells.max() + links.max() + 2)
    first, second = np.repeat(cells, 2)[linked.ravel()], cells.max() + 1 + links[linked]
    while (roots[first] != roots[second]).any():
        pairs = np.sort([roots[first], roots[second]], axis=0)
        np.minimum.at(roots, pairs[1], pairs[0])
        while (roots[roots] != roots).any():
            roots = roots[roots]
    labels: Labels = np.unique(roots, return_inverse=True)[1][cells]
    return labels


def facing_ends(joints: Labels, outward: Floats) -> Labels:
    """For each end of a cell, the one of its joint that goes straight on from it, or -1."""
    from scipy.spatial import KDTree  # slow to import

    own, opposite = (np.column_stack([4.0 * joints, sense * outward]) for sense in (1, -1))
    gap, facing = KDTree(own).query(opposite)
    return np.where(gap < _KINK, facing, -1)


def ribs(mesh: Mesh, tangents: Floats, regions: Labels) -> Labels:
    """Number the runs of cells of one region that go straight on, through crossings too."""
    count = len(tangents)
    ends = geometry.input_vertices(mesh)[geometry.incidence(mesh, 1, 0)[:count]]

    def number(cells: Labels, ends: Labels, tangents: Floats, regions: Labels) -> Labels:
        outward = (tangents[:, None] * np.array([[1.0], [-1.0]])).reshape(-1, 3)
        facing = facing_ends(np.column_stack([ends.ravel(), np.repeat(regions, 2)]), outward)
        links = np.minimum(facing, np.arange(len(facing)))
        return _linked(cells, links.reshape(-1, 2))

    numbers = geometry.cell_numbers(mesh)[:count]
    labels: Labels = by_root(mesh.comm, number, numbers, ends, tangents, regions)
    return labels


def rib_senses(mesh: Mesh, chords: Floats, middles: Floats) -> Floats:
    """For each owned cell, -1 if it runs against its rib, else 1. Collective.

    A rib runs the way in which it advances most along a global axis. A ring runs right-handed about
    the axis that is nearest to its own.
    """

    def senses(ends: Labels, chords: Floats, middles: Floats) -> Floats:
        lengths, count = np.linalg.norm(chords, axis=1, keepdims=True), len(chords)
        outward = (chords[:, None] / lengths[:, None] * np.array([[1.0], [-1.0]])).reshape(-1, 3)
        facing, own = facing_ends(ends.ravel(), outward), np.arange(2 * count)
        # Each cell is there twice, once for each sense. Going on from a cell keeps the sense.
        labels = _linked(own, np.column_stack([own, np.where(facing < 0, -1, facing ^ 1)]))
        steps = outward * np.repeat(lengths, 2, axis=0)
        advance, around = np.zeros((2, labels.max() + 1, 3))
        np.add.at(advance, labels, steps)
        np.add.at(around, labels, np.cross(np.repeat(middles, 2, axis=0), steps))
        closed = np.bincount(labels, facing < 0, len(advance)) == 0
        ways = np.where(closed[:, None], around, advance)[labels[::2]]
        nearest = (np.abs(ways) * [1 + 2e-6, 1 + 1e-6, 1]).argmax(axis=1)
        return np.where(ways[np.arange(count), nearest] < 0, -1.0, 1.0)

    ends = geometry.input_vertices(mesh)[geometry.incidence(mesh, 1, 0)[: len(chords)]]
    found: Floats = by_root(mesh.comm, senses, ends, chords, middles)
    return found
