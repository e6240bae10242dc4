"""Cells that continue each other: across an edge of a surface, or end to end on a line."""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.parallel import by_root
from dolfinx_eso.mesh import geometry

_STRAIGHT = -0.55  # the cosine between their directions, which is a kink of 57° at most


def continuations(mesh: Any, labels: Labels) -> tuple[Labels, Labels]:
    """For every such pair, both ways round: an owned cell, and the other's label. Collective.

    A rib does not continue the skin that it stands on, nor a column its beam.
    """
    dim, count = mesh.topology.dim, geometry.owned_cells(mesh)
    facets = geometry.incidence(mesh, dim, dim - 1)[:count]
    vertices = facets[..., None] if dim == 1 else geometry.incidence(mesh, dim - 1, 0)[facets]
    corners = geometry.vertex_points(mesh)[vertices]
    inward = geometry.centres(mesh, dim)[:count, None] - corners.mean(axis=2)
    if dim > 1:  # the part that is square to the facet
        along = np.linalg.qr((corners[:, :, 1:dim] - corners[:, :, :1]).mT).Q
        inward -= (along @ (along.mT @ inward[..., None]))[..., 0]
    inward /= np.linalg.norm(inward, axis=2, keepdims=True)
    keys = np.sort(geometry.input_vertices(mesh)[vertices], axis=2)
    partners = by_root(mesh.comm, _partners, keys, inward, labels)
    cells, slots = np.nonzero(partners >= 0)
    return cells, partners[cells, slots]


def _partners(keys: Labels, inward: Floats, labels: Labels) -> Labels:
    """A row of labels for each cell, filled up with -1."""
    facets = np.unique(keys.reshape(-1, keys.shape[2]), axis=0, return_inverse=True)[1].ravel()
    order, directions = np.argsort(facets), inward.reshape(-1, 3)
    owners, most = np.repeat(labels, keys.shape[1]), np.bincount(facets).max()
    found = np.full((len(facets), 2 * most), -1)
    for apart in range(1, most):
        one, other = order[:-apart], order[apart:]
        straight = (directions[one] * directions[other]).sum(axis=1) < _STRAIGHT
        one, other = (each[straight & (facets[one] == facets[other])] for each in (one, other))
        found[one, 2 * apart], found[other, 2 * apart + 1] = owners[other], owners[one]
    return found.reshape(len(labels), -1)
