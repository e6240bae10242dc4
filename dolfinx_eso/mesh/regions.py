"""Regions of a mesh, and the ways in which a user may point at one."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from dolfinx.mesh import Mesh, MeshTags

from dolfinx_eso._util.arrays import Floats, Indices, Labels, Mask, point_text
from dolfinx_eso._util.compat import outlive_unwinding
from dolfinx_eso._util.errors import InputError, brief, check_number, suggestion
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import (
    anywhere,
    collective_errors,
    first_row,
    smallest,
)
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.outline import Outline

Region = dict[int, Indices]
"""Local entities by dimension. Every rank has the same dimensions, if only with empty arrays."""

Marker = Callable[[Floats], Any]
Where = str | Marker | MeshTags | tuple[MeshTags, int | Sequence[int]] | Sequence[Any] | None

KINDS = ("point", "curve", "surface")  # gmsh's words, by dimension
_NODE_TOLERANCE = 1e-3  # of the shortest edge at the node


@dataclass
class NamedMesh:
    """A DOLFINx mesh with named regions, which may overlap.

    Attributes:
        mesh: The mesh.
        regions: For each name, the local entity indices of each dimension.
        outline: The nodes and members that `frame_mesh` was given, if it made this mesh.
        warnings: Those that were logged while the mesh was read.
        joined: Whether its cells are known to share the nodes at which they touch.
        carried: Its free nodes and members, as `extend_mesh` makes them.
        spare: The cells of size zero that carry their unknowns, and all else of those cells.

    Example:
        >>> domain = eso.NamedMesh(plate.mesh)
        >>> domain.define("strip", lambda x: x[0] < 0.3)
        >>> list(domain.regions)
        ['strip']
    """

    mesh: Mesh
    regions: dict[str, Region] = field(default_factory=dict)
    outline: Outline | None = field(default=None, init=False, repr=False, compare=False)
    warnings: list[str] = field(default_factory=list, init=False, repr=False, compare=False)
    joined: bool = field(default=False, init=False, repr=False, compare=False)
    carried: Region = field(default_factory=dict, init=False, repr=False, compare=False)
    spare: Region = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        """Every model's mesh passes through here."""
        outlive_unwinding(self.mesh)

    def define(self, name: str, where: Where) -> None:
        """Give a name to a region, or to a union of regions. The call is collective.

        Args:
            name: The new name.
            where: A name, a function of `x` that is true there, `MeshTags`, `(MeshTags, value)` or
                a list of those.

        Raises:
            InputError: If the name is taken, or the region is empty.
        """
        if name in self.regions:
            raise InputError(f"there is already a region named {name!r}")
        self.regions[name] = select(self, where)


def named(source: Any) -> NamedMesh:
    """Take a `NamedMesh`, a `Mesh`, or the `MeshData` that `dolfinx.io.gmsh` returns."""
    if isinstance(source, NamedMesh):
        return source
    if isinstance(source, Mesh):
        return NamedMesh(source)
    if not hasattr(source, "physical_groups"):
        raise InputError(f"mesh = {brief(source)}: must be a Mesh, a MeshData or a NamedMesh")
    found = (source.cell_tags, source.facet_tags, source.ridge_tags, source.peak_tags)
    tags = {each.dim: each for each in found if each is not None}
    regions = {
        name: {group.dim: tags[group.dim].find(group.tag)}
        for name, group in source.physical_groups.items()
        if group.dim in tags
    }
    return NamedMesh(source.mesh, regions)


def select(
    domain: NamedMesh, where: Where, at: Sequence[float] | None = None, by_centres: bool = False
) -> Region:
    """The region meant by `where` or `at`; the whole mesh if neither is given. Collective.

    `by_centres` is for callers that need cells: a function then need not cover a whole one.
    """
    mesh = domain.mesh
    if at is not None:
        if where is not None:
            raise InputError("give a region or a point with 'at', not both")
        return {0: _vertices_at(mesh, at, domain.spare)}
    if where is None:
        dim = mesh.topology.dim
        return {dim: np.arange(geometry.entity_count(mesh, dim), dtype=np.int32)}
    pieces = _pieces(domain, where, by_centres)
    region = {}
    for dim in sorted({dim for piece in pieces for dim in piece}):
        entities = np.concatenate([piece[dim] for piece in pieces if dim in piece])
        entities = shared_entities(mesh, dim, entities)
        entities = entities[~np.isin(entities, domain.spare.get(dim, ()))]
        if anywhere(mesh.comm, len(entities) > 0):
            region[dim] = entities
    if not region:
        raise InputError(f"region = {brief(where)}: holds no part of the mesh")
    return region


def shared_entities(mesh: Mesh, dim: int, entities: Indices) -> Indices:
    """The local entities that any rank lists: one may know of a shared one alone. Collective."""
    marks = scatter_add(geometry.entity_map(mesh, dim), entities, np.ones((len(entities), 1)))
    return np.flatnonzero(marks).astype(np.int32)


def select_cells(domain: NamedMesh, where: Where) -> Mask:
    """Which owned cells lie in a region that must be made of cells. Collective."""
    dim = domain.mesh.topology.dim
    region = select(domain, where, by_centres=True)
    if set(region) != {dim}:
        raise InputError(f"region = {brief(where)}: must be made of cells, not of edges or points")
    cells = np.arange(geometry.owned_cells(domain.mesh))
    return np.isin(cells, region[dim]) & ~np.isin(cells, domain.spare.get(dim, ()))


def region_numbers(domain: NamedMesh) -> Labels:
    """For each owned cell, the place of the smallest named region that holds it, or -1."""
    mesh, count = domain.mesh, geometry.owned_cells(domain.mesh)
    none = np.zeros(0, dtype=np.int32)
    groups = [region.get(mesh.topology.dim, none) for region in domain.regions.values()]
    groups = [cells[cells < count] for cells in groups]
    sizes = mesh.comm.allreduce(np.array([len(cells) for cells in groups]))
    numbers = np.full(count, -1)
    for index in np.argsort(sizes, kind="stable")[::-1]:
        numbers[groups[index]] = index
    return numbers


def cell_labels(domain: NamedMesh) -> Any:
    """The names of those regions, as an array; empty where there is none. Collective."""
    return np.array([*domain.regions, ""], dtype=object)[region_numbers(domain)]


def _pieces(domain: NamedMesh, where: Any, by_centres: bool) -> list[Region]:
    if isinstance(where, str):
        return [_by_name(domain, where)]
    if isinstance(where, dict):  # a `Region`, from a deck
        return [where] if where else []
    if isinstance(where, MeshTags):
        return [{where.dim: where.indices}]
    if isinstance(where, tuple) and len(where) == 2 and isinstance(where[0], MeshTags):
        tags, values = where
        return [{tags.dim: tags.indices[np.isin(tags.values, values)]}]
    if callable(where):
        return [_by_marker(domain, where, by_centres)]
    if isinstance(where, Sequence):
        return [piece for item in where for piece in _pieces(domain, item, by_centres)]
    raise InputError(
        f"region = {brief(where)}: must be a name, a function of x, MeshTags, (MeshTags, value), "
        "or a list of those; give a point with at=(x, y)"
    )


def _by_name(domain: NamedMesh, name: str) -> Region:
    regions: Mapping[str, Region] = domain.regions
    if name in regions:
        return regions[name]
    if len(alike := [each for each in regions if folded(each) == folded(name)]) == 1:
        return regions[alike[0]]
    if name.lower() == "boundary":
        facets = np.flatnonzero(on_boundary(domain.mesh)).astype(np.int32)
        dim = domain.mesh.topology.dim - 1
        return {dim: facets[~np.isin(facets, domain.carried.get(dim, ()))]}
    if meant := [each for each in regions if re.fullmatch(_qualified(name), each)]:
        listed = " or ".join(map(repr, meant))
        raise InputError(f"region = {brief(name)}: several groups have that number; say {listed}")
    kind, _, bare = name.partition(" ")
    if kind in KINDS and KINDS.index(kind) in regions.get(bare, ()):
        return {KINDS.index(kind): regions[bare][KINDS.index(kind)]}
    hint = suggestion(name, [*regions, "boundary"])
    raise InputError(f"region = {brief(name)}: no such region; {hint}")


def _qualified(name: str) -> str:
    """A pattern for a group's number behind its dimension or the name of its tag."""
    return f"({'|'.join(KINDS)}) {re.escape(name)}|.*:{re.escape(name)}"


def folded(name: str) -> str:
    """Programs differ in letter case, and in how they store an accent."""
    return unicodedata.normalize("NFC", name).casefold()


def on_boundary(mesh: Mesh) -> Mask:
    """For each local facet, whether it has one cell only. Collective."""
    dim = mesh.topology.dim
    facets = geometry.incidence(mesh, dim, dim - 1)[: geometry.owned_cells(mesh)].ravel()
    sides = scatter_add(geometry.entity_map(mesh, dim - 1), facets, np.ones((len(facets), 1)))
    single: Mask = sides[:, 0] == 1
    return single


def _by_marker(domain: NamedMesh, marker: Marker, by_centres: bool) -> Region:
    """The entities of the highest dimension in which the marker covers a whole one.

    One that covers no vertex, such as a strip one cell wide, chooses cells by their centres.
    """
    mesh, top = domain.mesh, domain.mesh.topology.dim

    def marked(dim: int) -> Mask:
        points = geometry.centres(mesh, dim) if dim else geometry.vertex_points(mesh)
        with collective_errors(mesh.comm):
            flags = np.broadcast_to(np.asarray(marker(points.T), dtype=bool), len(points))
        return flags & ~np.isin(np.arange(len(points)), domain.spare.get(dim, ()))

    at_vertices = marked(0)
    if by_centres or not anywhere(mesh.comm, at_vertices):
        cells = np.flatnonzero(marked(top)).astype(np.int32)
        if anywhere(mesh.comm, len(cells) > 0):
            return {top: cells}
    for dim in range(top, 0, -1):
        at_centre = marked(dim)
        if dim == top - 1:  # the middle of a chord is off the curve that its ends lie on
            at_centre = at_centre | on_boundary(mesh)
        whole = at_vertices[geometry.incidence(mesh, dim, 0)].all(axis=1) & at_centre
        if anywhere(mesh.comm, whole):
            return {dim: np.flatnonzero(at_centre if dim == top else whole).astype(np.int32)}
    return {0: np.flatnonzero(at_vertices).astype(np.int32)}


def _vertices_at(mesh: Mesh, at: Sequence[float], spare: Region) -> Indices:
    if not isinstance(at, Sequence | np.ndarray) or len(at) not in (2, 3):
        raise InputError(f"at = {brief(at)}: must be two or three coordinates")
    target = np.array([check_number("at", value) for value in at])
    points = geometry.vertex_points(mesh)
    distance = np.linalg.norm(points[:, : len(target)] - target, axis=1)
    distance[spare.get(0, [])] = np.inf
    least = smallest(mesh.comm, distance)
    nearest = distance <= least * (1 + 1e-9)
    edges = geometry.incidence(mesh, 1, 0)
    ends = points[edges[nearest[edges].any(axis=1)]]
    shortest = smallest(mesh.comm, np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1))
    example = first_row(mesh.comm, points[nearest])
    assert example is not None
    if least > _NODE_TOLERANCE * shortest:
        raise InputError(
            f"at = {target.tolist()}: the mesh has no node there; "
            f"the nearest is at {point_text(example)}"
        )
    if anywhere(mesh.comm, np.linalg.norm(points[nearest] - example, axis=1) > shortest / 2):
        raise InputError(f"at = {target.tolist()}: several nodes lie there; give z as well")
    return np.flatnonzero(nearest).astype(np.int32)
