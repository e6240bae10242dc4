"""Giving a mesh nodes and members that lie on none of its cells."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError, brief, check_count, check_number, suggestion
from dolfinx_eso._util.parallel import collective_errors, joined_on_root
from dolfinx_eso.io.meshes.cell_table import MeshArrays, with_carriers
from dolfinx_eso.io.meshes.distribution import distribute
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import NamedMesh, named

_NEAR = 1e-3  # of the shortest edge; a new node so near to a vertex is that vertex


def extend_mesh(
    mesh: Any,
    nodes: Mapping[str, Sequence[float]],
    members: Mapping[str, Sequence[str]] | None = None,
    cells: int = 10,
    *,
    bars: Collection[str] = (),
) -> NamedMesh:
    """Add named nodes to a mesh, and to a surface also straight members between them. Collective.

    A node that lies on a vertex of the mesh names that vertex, if a member ends there. Any other is
    a free node with six unknowns of its own, for a rigid link, a coupling, a spring or a mass. A
    `Shell` gives the members their sections with `stiffener` and `bar`.

    Args:
        mesh: A surface or a frame: a DOLFINx `Mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a
            `NamedMesh`.
        nodes: Coordinates by name.
        members: The names of each member's two nodes.
        cells: How many cells a beam has.
        bars: The names of the members that will be bars, and so are one cell.

    Returns:
        A new mesh with the regions of the old one, and one for each new node and member.

    Raises:
        InputError: If a name is taken or unknown, or a member has no length.

    Example:
        >>> ends = {"foot": (0, 0, -1), "corner": (0, 0, 0)}
        >>> top = eso.rectangle((1, 1), (2, 2))
        >>> table = eso.extend_mesh(top, ends, {"leg": ("foot", "corner")})
        >>> sorted(table.regions)
        ['bottom', 'corner', 'foot', 'left', 'leg', 'right', 'top']
    """
    domain, count = named(mesh), check_count("cells", cells, least=1)
    if domain.mesh.topology.dim == 3 or (domain.mesh.topology.dim == 1 and members):
        raise InputError("members: are added to a surface; a frame gets them from frame_mesh")
    if domain.spare:
        raise InputError("the mesh has free nodes or members already; add them all at once")
    arrays, comm = _gathered(domain), domain.mesh.comm
    with collective_errors(comm):
        if comm.rank == 0:
            arrays = _extended(arrays, nodes, members or {}, count, set(bars))
    extended = distribute(arrays if comm.rank == 0 else None, comm)
    extended.warnings = list(domain.warnings)
    return extended


def _gathered(domain: NamedMesh) -> MeshArrays:
    """The mesh on rank 0, with its cells in input order."""
    mesh, top = domain.mesh, domain.mesh.topology.dim
    comm, numbers = mesh.comm, np.asarray(mesh.geometry.input_global_indices)
    cells, vertices = geometry.cell_numbers(mesh), geometry.input_vertices(mesh)
    mine = (numbers, mesh.geometry.x, cells, numbers[geometry.cell_nodes(mesh)])
    numbers, points, order, table = (joined_on_root(comm, each) for each in mine)
    placed = np.zeros((numbers.max(initial=0) + 1, 3))
    placed[numbers] = points
    groups = {
        name: {
            dim: joined_on_root(
                comm, cells[own] if dim == top else vertices[geometry.incidence(mesh, dim, 0)[own]]
            )
            for dim, own in region.items()
        }
        for name, region in domain.regions.items()
    }
    table = table[np.unique(order, return_index=True)[1]]
    shape, degree = mesh.topology.cell_name(), mesh.geometry.cmaps[0].degree
    if degree > 2:
        raise InputError("free nodes and members need a mesh of first or second order")
    return MeshArrays(
        shape, degree, placed[:, : 3 if top == 2 else mesh.geometry.dim], table, groups
    )


def _extended(
    arrays: MeshArrays,
    nodes: Mapping[str, Sequence[float]],
    members: Mapping[str, Sequence[str]],
    cells: int,
    bars: set[str],
) -> MeshArrays:
    for name in (each for each in (*nodes, *members) if each in arrays.groups):
        raise InputError(f"there is already a region named {name!r}")
    for name in nodes.keys() & members.keys():
        raise InputError(f"{name!r} names both a node and a member")
    for name in sorted(bars - members.keys()):
        raise InputError(f"bars: there is no member {name!r}; {suggestion(name, members)}")
    for name, ends in members.items():
        if isinstance(ends, str) or len(ends) != 2:
            raise InputError(f"member {name!r} = {brief(ends)}: must name two nodes")
        for node in (each for each in ends if each not in nodes):
            raise InputError(
                f"member {name!r}: there is no node {node!r}; {suggestion(node, nodes)}"
            )
    points, numbers = list(arrays.points), {}
    corners = np.unique(arrays.cells[:, : arrays.corners])
    near = _NEAR * np.linalg.norm(np.diff(arrays.points[arrays.cells[:, :2]], axis=1), axis=2).min()
    joined = {node for ends in members.values() for node in ends}
    for name, given in nodes.items():
        point = _point(name, given, arrays.points.shape[1])
        gaps = np.linalg.norm(arrays.points[corners] - point, axis=1)
        on_vertex = name in joined and gaps.min() < near
        numbers[name] = int(corners[gaps.argmin()]) if on_vertex else len(points)
        points += [point] * (not on_vertex)
    groups = {name: {0: np.array([[number]])} for name, number in numbers.items()}
    for name, (first, last) in members.items():
        start, end = points[numbers[first]], points[numbers[last]]
        if np.linalg.norm(end - start) < near:
            raise InputError(f"member {name!r} has zero length: {first!r} and {last!r} coincide")
        inner = np.linspace(start, end, (1 if name in bars else cells) + 1)[1:-1]
        chain = [numbers[first], *range(len(points), len(points) + len(inner)), numbers[last]]
        points += list(inner)
        groups[name] = {1: np.array(list(pairwise(chain)))}
    lines: Labels = np.array([row for name in members for row in groups[name][1]], dtype=int)
    loose = np.array([number for name, number in numbers.items() if name not in joined], dtype=int)
    arrays = replace(arrays, points=np.array(points), groups=arrays.groups | groups)
    return with_carriers(arrays, lines.reshape(-1, 2), loose)


def _point(name: str, given: Sequence[float], dim: int) -> Floats:
    if len(given) not in (2, 3) or any(given[dim:]):
        raise InputError(f"node {name!r} = {brief(given)}: needs {dim} coordinates")
    return np.array([check_number(f"node {name!r}", x) for x in (*given, 0)[:dim]])
