"""Checks that a mesh can be a plate. A broken mesh would otherwise give a wrong factor."""

import basix
import numpy as np
import ufl
from dolfinx.mesh import Mesh

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import extent, scatter_add
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.values import refuse_where


def check_flat_mesh(mesh: Mesh) -> None:
    """Refuse a mesh that is not flat, or has collapsed, tangled or overlapping cells."""
    if mesh.topology.dim != 2:
        cell = mesh.topology.cell_name()
        raise InputError(f"a plate needs triangles or quadrilaterals, but the cells are {cell}s")
    sides = extent(mesh)
    if sides[2] > 1e-9 * sides.max():
        raise InputError(f"a plate lies in the xy-plane, but this mesh spans {sides[2]:g} in z")
    _check_cell_maps(mesh)
    _check_neighbours(mesh)


def _check_cell_maps(mesh: Mesh) -> None:
    element = ufl.domain.as_domain(mesh).ufl_coordinate_element().basix_element
    points, _ = basix.make_quadrature(element.cell_type, 5)
    slopes = element.tabulate(1, points)[1:, :, :, 0]
    corners = mesh.geometry.x[geometry.cell_nodes(mesh), :2]
    first, second = slopes[0] @ corners, slopes[1] @ corners
    area = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    floor = 1e-10 * np.ptp(corners, axis=1).max(axis=1, keepdims=True, initial=0) ** 2
    sound = (area > floor).all(axis=1) | (area < -floor).all(axis=1)
    message = "the mesh is broken: the cell at {point} has no area or is twisted"
    refuse_where(mesh.comm, ~sound, geometry.centres(mesh, 2), message)


def _check_neighbours(mesh: Mesh) -> None:
    """The two cells at an edge must lie on opposite sides of it."""
    count = geometry.owned_cells(mesh)
    facets = geometry.incidence(mesh, 2, 1)[:count]
    ends = geometry.vertex_points(mesh)[geometry.incidence(mesh, 1, 0)[facets], :2]
    along = ends[:, :, 1] - ends[:, :, 0]
    normal = along[..., ::-1] * [1, -1] / np.linalg.norm(along, axis=2, keepdims=True).clip(1e-300)
    inward = geometry.centres(mesh, 2)[:count, None, :2] - ends[:, :, 0]
    normal *= np.sign((normal * inward).sum(axis=2, keepdims=True))
    rows = np.column_stack([np.ones(facets.size), normal.reshape(-1, 2)])
    sums = scatter_add(geometry.entity_map(mesh, 1), facets.ravel(), rows)
    overlap = (sums[:, 0] > 2) | (np.linalg.norm(sums[:, 1:], axis=1) > 1.5)
    message = "the mesh is broken: cells overlap or fold over at the edge at {point}"
    refuse_where(mesh.comm, overlap, geometry.centres(mesh, 1), message)
