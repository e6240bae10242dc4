"""Coordinates and connectivity of a DOLFINx mesh as plain arrays, ghosts included."""

from typing import Any

from mpi4py import MPI

import basix
import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_eso._util.arrays import Floats, Indices, Labels, point_text
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.memory import available_memory
from dolfinx_eso._util.parallel import by_root, largest, smallest

# Less than any analysis needs, so that nothing possible is refused.
_BYTES_PER_CELL = {1: 3_000, 2: 30_000}


def entity_map(mesh: Mesh, dim: int) -> Any:
    """The index map of the entities of one dimension. Collective."""
    mesh.topology.create_entities(dim)
    return mesh.topology.index_map(dim)


def entity_count(mesh: Mesh, dim: int) -> int:
    """The number of owned and ghost entities of one dimension. Collective."""
    index_map = entity_map(mesh, dim)
    return int(index_map.size_local + index_map.num_ghosts)


def owned_cells(mesh: Mesh) -> int:
    """The number of cells that this rank owns."""
    return int(mesh.topology.index_map(mesh.topology.dim).size_local)


def incidence(mesh: Mesh, dim: int, lower: int) -> Indices:
    """A row per entity of dimension `dim`: its entities of a lower dimension. Collective."""
    count = entity_count(mesh, dim)
    entity_map(mesh, lower)
    mesh.topology.create_connectivity(dim, lower)
    width = len(basix.cell.sub_entity_connectivity(mesh.basix_cell())[dim][0][lower])
    table: Indices = mesh.topology.connectivity(dim, lower).array.reshape(count, width)
    return table


def cell_nodes(mesh: Mesh) -> Indices:
    """A row per cell: its geometry nodes, the vertices first."""
    nodes: Indices = mesh.geometry.dofmaps[0]
    return nodes


def vertex_nodes(mesh: Mesh) -> Indices:
    """The geometry node of each vertex. Collective."""
    vertices = incidence(mesh, mesh.topology.dim, 0)
    nodes = np.zeros(entity_count(mesh, 0), dtype=np.int32)
    nodes[vertices] = cell_nodes(mesh)[:, : vertices.shape[1]]
    return nodes


def input_vertices(mesh: Mesh) -> Labels:
    """Each vertex's number in the input. Collective."""
    numbers: Labels = np.asarray(mesh.geometry.input_global_indices)[vertex_nodes(mesh)]
    return numbers


def check_joints(mesh: Mesh) -> None:
    """Refuse a mesh whose partition has split a place where three or more cells meet."""
    count = mesh.topology.index_map(0).size_local

    def check(numbers: Labels, points: Floats) -> Labels:
        order = np.argsort(numbers)
        for twin in order[1:][np.diff(numbers[order]) == 0]:
            raise InputError(
                f"the joint at {point_text(points[twin])} is split between ranks, which would give "
                "a wrong factor; pass max_facet_to_cell_links=None to both create_mesh and "
                "create_cell_partitioner"
            )
        return numbers

    by_root(mesh.comm, check, input_vertices(mesh)[:count], vertex_points(mesh)[:count])


def vertex_points(mesh: Mesh) -> Floats:
    """The three coordinates of each vertex. Collective."""
    points: Floats = mesh.geometry.x[vertex_nodes(mesh)]
    return points


def centres(mesh: Mesh, dim: int) -> Floats:
    """The mean of the vertices of each entity of one dimension. Collective."""
    points: Floats = vertex_points(mesh)[incidence(mesh, dim, 0)].mean(axis=1)
    return points


def cell_numbers(mesh: Mesh) -> Labels:
    """Each cell's place in the input, which the partition does not change."""
    return np.asarray(mesh.topology.original_cell_index, dtype=np.int64)


def snapped(mesh: Mesh, points: Floats) -> Floats:
    """Computed points, put exactly on zero and on the bounding box, where sqrt(x) might fail."""
    comm = mesh.comm
    for given, computed in zip(mesh.geometry.x.T, points.T, strict=True):
        low, high = smallest(comm, given), largest(comm, given)
        for exact in (0.0, low, high):
            computed[np.abs(computed - exact) < 1e-14 * max(-low, high)] = exact
    return points


def most_cells(comm: MPI.Comm, dim: int) -> float:
    """How many cells the memory of the machines could hold. Collective."""
    # Small meshes are left to the solver, whose estimate is closer.
    return max(available_memory(comm), 1e9) / _BYTES_PER_CELL[dim]
