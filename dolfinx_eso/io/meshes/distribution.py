"""Sharing a mesh and its groups among the ranks."""

from dataclasses import replace

from mpi4py import MPI

import basix.ufl
import numpy as np
from dolfinx import mesh as dolfinx_mesh

from dolfinx_eso._util import compat
from dolfinx_eso._util.arrays import Floats, Indices, Labels
from dolfinx_eso._util.parallel import noting_warnings, on_root, warn
from dolfinx_eso.io.meshes.arrays import coincident_lines
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.carriers import set_carriers
from dolfinx_eso.mesh.regions import NamedMesh


def distribute(arrays: MeshArrays | None, comm: MPI.Comm) -> NamedMesh:
    """Share a mesh that rank 0 holds. Collective."""

    def outline() -> MeshArrays:
        assert arrays is not None
        if arrays.cell == "interval":
            _refuse_coincident_lines(arrays)
        return replace(arrays, points=arrays.points[:0], cells=arrays.cells[:0])

    shared = on_root(comm, outline)
    mine = shared if arrays is None else arrays
    element = basix.ufl.element("Lagrange", mine.cell, mine.degree, shape=mine.points.shape[1:])
    ranks = _bisection(mine.points[mine.cells].mean(axis=1), comm.size)
    mesh = dolfinx_mesh.create_mesh(
        comm,
        mine.cells,
        element,
        mine.points,
        compat.partitioner(comm, ranks),
        # With the default of two, a junction of more cells is split at a partition's border.
        max_facet_to_cell_links=None,  # type: ignore[arg-type]
    )
    with noting_warnings() as warnings:
        for message in shared.warnings:
            warn(comm, message)
        domain = NamedMesh(mesh, located_groups(mesh, shared.groups))
    if shared.carriers:
        found = located_groups(mesh, {"carriers": shared.carriers, "carried": shared.carried})
        set_carriers(domain, found["carriers"], found["carried"])
    domain.warnings = warnings
    return domain


def _refuse_coincident_lines(arrays: MeshArrays) -> None:
    """DOLFINx would end the process on two lines between the same vertices."""
    _, which, counts = np.unique(
        np.sort(arrays.cells[:, :2]), axis=0, return_inverse=True, return_counts=True
    )
    if counts.max(initial=0) > 1:
        twins = np.flatnonzero(which.ravel() == counts.argmax())
        names = [
            name for name, own in arrays.groups.items() if np.isin(own.get(1, []), twins).any()
        ]
        raise coincident_lines(arrays.points[arrays.cells[twins[0], :2]], names)


def _bisection(centres: Floats, parts: int) -> Indices:
    """A rank for each cell, by halving along the longest side. ParMETIS fails on tiny meshes."""
    ranks = np.zeros(len(centres), dtype=np.int32)
    if parts > 1 and len(centres) > 1:
        order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
        half = parts // 2
        first, second = np.split(order, [len(order) * half // parts])
        ranks[first] = _bisection(centres[first], half)
        ranks[second] = half + _bisection(centres[second], parts - half)
    return ranks


def located_groups(
    mesh: dolfinx_mesh.Mesh, groups: dict[str, dict[int, Labels]]
) -> dict[str, dict[int, Indices]]:
    """Find the entities of each group among this rank's, by their numbers in the input."""
    top, base = mesh.topology.dim, mesh.geometry.index_map().size_global + 1
    vertices = geometry.input_vertices(mesh)

    def keys(rows: Labels) -> Labels:
        return rows if rows.ndim == 1 else (rows.min(axis=1) + 1) * base + rows.max(axis=1) + 1

    local = {dim: keys(vertices[geometry.incidence(mesh, dim, 0)]) for dim in range(top)}
    local[top] = geometry.cell_numbers(mesh)
    order = {dim: np.argsort(values).astype(np.int32) for dim, values in local.items()}
    ordered = {dim: np.append(local[dim][order[dim]], np.iinfo(np.int64).max) for dim in local}
    owned = {dim: geometry.entity_map(mesh, dim).size_local for dim in local}
    regions: dict[str, dict[int, Indices]] = {name: {} for name in groups}
    wanted, found = np.zeros((2, len(groups)), dtype=int)
    for index, (name, by_dim) in enumerate(groups.items()):
        for dim, rows in by_dim.items():
            sought = np.unique(keys(rows))
            places = np.searchsorted(ordered[dim], sought)
            regions[name][dim] = np.sort(order[dim][places[ordered[dim][places] == sought]])
            wanted[index] += len(sought)
            found[index] += np.count_nonzero(regions[name][dim] < owned[dim])
    for name, lost in zip(groups, wanted - mesh.comm.allreduce(found), strict=True):
        if lost:
            warn(mesh.comm, f"group {name!r} has points or lines that are on no cell of the mesh")
    return regions
