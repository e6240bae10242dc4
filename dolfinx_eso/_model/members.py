"""The members of a frame: checks of its mesh, local axes, and runs of cells between joints."""

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_eso._arrays import Floats, Labels, Mask, point_text
from dolfinx_eso._errors import InputError
from dolfinx_eso._model import geometry
from dolfinx_eso._parallel import on_root
from dolfinx_eso._structure import summed

_KINK = np.radians(20.0)


def check_line_mesh(mesh: Mesh) -> None:
    """Refuse a mesh that is not of straight lines, or whose joints the partition has split."""
    if mesh.topology.dim != 1 or mesh.geometry.dim < 2 or geometry.cell_nodes(mesh).shape[1] != 2:
        raise InputError("a frame needs a mesh of first-order lines, with two coordinates or three")
    count = mesh.topology.index_map(0).size_local
    mine = (geometry.input_vertices(mesh)[:count], geometry.vertex_points(mesh)[:count])
    pieces = mesh.comm.gather(mine, root=0)

    def check() -> None:
        assert pieces is not None
        numbers, points = (np.concatenate(each) for each in zip(*pieces, strict=True))
        order = np.argsort(numbers)
        for twin in order[1:][np.diff(numbers[order]) == 0]:
            raise InputError(
                f"the joint at {point_text(points[twin])} is split between ranks, which would give "
                "a wrong factor; pass max_facet_to_cell_links=None to both create_mesh and "
                "create_cell_partitioner"
            )

    on_root(mesh.comm, check)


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
    sums: Floats = summed(geometry.entity_map(mesh, 0), ends.ravel(), flat)[ends]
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
    pieces = mesh.comm.gather((numbers, np.where(breaks, -1, ends)), root=0)
    shares = None
    if pieces is not None:
        from scipy.sparse import coo_array, csgraph  # slow to import

        cells, links = (np.concatenate(each) for each in zip(*pieces, strict=True))
        first_vertex, linked = cells.max() + 1, links >= 0
        pairs = (np.repeat(cells, 2)[linked.ravel()], first_vertex + links[linked])
        size = first_vertex + links.max() + 1
        graph = coo_array((np.ones(len(pairs[0])), pairs), shape=(size, size))
        labels = csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
        shares = [labels[piece[0]] for piece in pieces]
    mine: Labels = mesh.comm.scatter(shares, root=0)
    return mine
