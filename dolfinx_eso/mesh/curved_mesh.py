"""Checks of a shell's mesh, and one side for cells whose normals point both ways."""

from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import by_root
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.values import refuse_where

_FLAT = 3e-5  # a rise, over the cell's width, that rounded coordinates leave
_FOLD = 0.6  # an angle between two cells that is meant, and is no trace of a curved surface
_GOES_ON = np.cos(np.radians(30.0))  # at a junction, cells this near to one plane are one sheet


def check_curved_mesh(mesh: Any) -> None:
    """Refuse a mesh that is no surface, has collapsed or twisted cells, or is split. Collective."""
    if mesh.topology.dim != 2:
        cell = mesh.topology.cell_name()
        raise InputError(f"a shell needs triangles or quadrilaterals, but the cells are {cell}s")
    areas = _area_vectors(mesh, basix.make_quadrature(mesh.basix_cell(), 5)[0])
    mean = areas.mean(axis=1, keepdims=True)
    sides = np.ptp(mesh.geometry.x[geometry.cell_nodes(mesh)], axis=1).max(axis=1, initial=0)
    sound = ((areas * mean).sum(axis=2) > 1e-20 * sides[:, None] ** 4).all(axis=1)
    message = "the mesh is broken: the cell at {point} has no area or is twisted"
    refuse_where(mesh.comm, ~sound, geometry.centres(mesh, 2), message)
    geometry.check_joints(mesh)


def _area_vectors(mesh: Any, points: Floats) -> Floats:
    element = ufl.domain.as_domain(mesh).ufl_coordinate_element().basix_element
    slopes = element.tabulate(1, points)[1:, :, :, 0]
    nodes = mesh.geometry.x[geometry.cell_nodes(mesh)]
    return np.cross(slopes[0] @ nodes, slopes[1] @ nodes)


def own_normals(mesh: Any) -> Floats:
    """The unit normal at the middle of each owned cell, by the order of its nodes."""
    middle = basix.geometry(mesh.basix_cell()).mean(axis=0, keepdims=True)
    areas = _area_vectors(mesh, middle)[: geometry.owned_cells(mesh), 0]
    normals: Floats = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    return normals


def rises(mesh: Any, corners: bool = False) -> Floats:
    """For each owned cell, how far apart two planes along it are that hold its nodes or corners."""
    nodes = mesh.geometry.x[geometry.cell_nodes(mesh)[: geometry.owned_cells(mesh)]]
    if corners:
        nodes = nodes[:, : len(basix.geometry(mesh.basix_cell()))]
        normals = np.cross(nodes[:, -1] - nodes[:, 0], nodes[:, 2] - nodes[:, 1])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    else:
        normals = own_normals(mesh)
    found: Floats = np.ptp(np.einsum("cni,ci->cn", nodes - nodes[:, :1], normals), axis=1)
    return np.where(found > _FLAT * np.ptp(nodes, axis=1).max(axis=1), found, 0.0)


def squared_arcs(mesh: Any) -> Floats:
    """For each owned cell, the square of the angle through which its normal turns."""
    normals = _area_vectors(mesh, basix.make_quadrature(mesh.basix_cell(), 2)[0])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    found: Floats = 12 * normals[: geometry.owned_cells(mesh)].var(axis=1).sum(axis=1)
    return found


def bows(mesh: Any) -> Floats:
    """For each owned cell, how far its nodes stand off the surface that its corners span."""
    nodes = mesh.geometry.x[geometry.cell_nodes(mesh)[: geometry.owned_cells(mesh)]]
    places = ufl.domain.as_domain(mesh).ufl_coordinate_element().basix_element.points
    linear = basix.create_element(basix.ElementFamily.P, mesh.basix_cell(), 1)
    off = nodes - linear.tabulate(0, places)[0, :, :, 0] @ nodes[:, : linear.dim]
    found: Floats = np.abs(np.einsum("cni,ci->cn", off, own_normals(mesh))).max(axis=1)
    return found


def reference_coordinates(mesh: Any) -> fem.Function:
    """Those of each point within its cell, which FFCx does not offer."""
    space = fem.functionspace(mesh, ("DG", 1, (2,)))
    function = fem.Function(space)
    function.x.array.reshape(-1, 2)[space.dofmap.list] = space.element.interpolation_points
    return function


def _inward(mesh: Any) -> tuple[Floats, Floats]:
    """By owned cell and edge: the unit vector across the edge into the cell, and the edge."""
    count = geometry.owned_cells(mesh)
    corners = np.array(basix.topology(mesh.basix_cell())[1])
    ends = mesh.geometry.x[geometry.cell_nodes(mesh)[:count, corners]]
    along = ends[:, :, 1] - ends[:, :, 0]
    inward = geometry.centres(mesh, 2)[:count, None] - ends[:, :, 0]
    inward -= along * ((inward * along).sum(axis=2) / (along**2).sum(axis=2))[..., None]
    return inward / np.linalg.norm(inward, axis=2, keepdims=True), along


def orientations(mesh: Any, areas: Floats) -> Floats:
    """For each owned cell 1, or -1 to turn its normal to that of its sheet. Collective.

    A sheet follows two thirds of its area. With no such majority it faces outward, or if it is
    flat, along the positive axis.
    """
    count, normals = len(areas), own_normals(mesh)
    inward, _ = _inward(mesh)
    facets = geometry.incidence(mesh, 2, 1)[:count]
    edges = geometry.entity_map(mesh, 1).local_to_global(facets.ravel()).reshape(facets.shape)
    centres = geometry.centres(mesh, 2)[:count]
    return by_root(mesh.comm, _turns, edges, inward, normals, centres, areas)


def _turns(
    edges: Labels, inward: Floats, normals: Floats, centres: Floats, areas: Floats
) -> Floats:
    count, width = edges.shape
    order = np.argsort(edges.ravel())
    edge, cell, inward = edges.ravel()[order], order // width, inward.reshape(-1, 3)[order]
    sense, sharing = np.cross(normals[cell], inward), np.bincount(edge)[edge]
    links: list[Any] = [np.zeros((2, 0), dtype=int)]
    for gap in range(1, sharing.max()):
        a = np.flatnonzero(edge[:-gap] == edge[gap:])
        a = a[(sharing[a] == 2) | ((inward[a] * inward[a + gap]).sum(axis=1) < -_GOES_ON)]
        # Cells that agree run along their common edge in opposite senses.
        differ = (sense[a] * sense[a + gap]).sum(axis=1) > 0
        links += [[2 * cell[a] + side, 2 * cell[a + gap] + (side ^ differ)] for side in (0, 1)]
    pairs = np.hstack(links)
    if not ((pairs[0] ^ pairs[1]) & 1).any():
        return np.ones(count)
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(2 * count,) * 2)
    front, back = csgraph.connected_components(graph, directed=False)[1].reshape(-1, 2).T
    sheet, sign = np.minimum(front, back), np.sign(back - front)

    def mean(values: Floats) -> Floats:
        return (np.bincount(sheet, areas * values) / np.bincount(sheet, areas).clip(1e-300))[sheet]

    arms = centres - np.column_stack([mean(axis) for axis in centres.T])
    outward = mean(sign * (arms * normals).sum(axis=1)) / np.ptp(centres).clip(1e-300)
    upward, majority = mean(sign * (normals @ [1e-4, 1e-2, 1.0])), mean(1.0 * sign)
    vote = np.select(
        [np.abs(majority) > 0.333, np.abs(outward) > 1e-6], [majority, outward], upward
    )
    return np.where(sign * vote < 0, -1.0, 1.0)


def _kinks(mesh: Any) -> tuple[Floats, Mask, Floats]:
    """By owned cell and edge: the angle to the next cell, whether a sheet goes on, and the edge."""
    inward, along = _inward(mesh)
    sums = _over_edges(mesh, np.dstack([np.ones(inward.shape[:2]), inward]))
    angles = np.linalg.norm(sums[..., 1:], axis=2)
    return angles, (sums[..., 0] == 2) & (angles < _FOLD), along


def _over_edges(mesh: Any, rows: Floats) -> Floats:
    """For rows by owned cell and edge, their sums over the cells that share the edge."""
    facets = geometry.incidence(mesh, 2, 1)[: len(rows)]
    rows = rows.reshape(-1, rows.shape[2])
    sums: Floats = scatter_add(geometry.entity_map(mesh, 1), facets.ravel(), rows)[facets]
    return sums


def inner_warps(mesh: Any) -> Floats:
    """For each owned quadrilateral, the rise of its corners or of its neighbours'. Collective.

    It is zero in a strip that is one cell wide, which has too few edges to lock.
    """
    own, (_, goes_on, _) = rises(mesh, corners=True), _kinks(mesh)
    beside = _over_edges(mesh, np.repeat(own[:, None, None], 4, axis=1))[..., 0] - own[:, None]
    strip = ~(goes_on | goes_on[:, ::-1]).all(axis=1)  # opposite edges have opposite places
    return np.where(strip, 0.0, np.maximum(own, (beside * goes_on).mean(axis=1)))


def folds(mesh: Any, depth: Floats) -> tuple[Mask, Mask]:
    """The owned cells with a fold of that depth, and those with such folds in several directions.

    The cells are taken as flat between their corners. Collective.
    """
    angles, goes_on, along = _kinks(mesh)
    lengths = np.linalg.norm(along, axis=2)
    deep = goes_on & (angles * lengths / 8 > depth[:, None])
    turning = np.linalg.norm(np.cross(along[:, :, None], along[:, None]), axis=3)
    apart = turning > 0.3 * lengths[:, :, None] * lengths[:, None]
    return deep.any(axis=1), (deep[:, :, None] & deep[:, None] & apart).any(axis=(1, 2))
