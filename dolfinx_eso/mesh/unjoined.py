"""Finding cells that touch or overlap without being joined, in a mesh from any source."""

from collections.abc import Collection
from itertools import chain
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask, point_text
from dolfinx_eso._util.functions import span
from dolfinx_eso._util.parallel import by_root, first_row
from dolfinx_eso.mesh import geometry, members
from dolfinx_eso.mesh.carriers import carrier_cells
from dolfinx_eso.mesh.regions import NamedMesh, on_boundary, region_numbers, shared_entities

UNJOINED_NODES = "nodes of the mesh lie on other nodes and are not joined to them"
_NEAR = 1e-3  # of the shorter of two lines
_AT_ONCE = 2000  # lines; long bars of a dense truss each have many nodes nearby


def unjoined(domain: NamedMesh, connected: Collection[int] = ()) -> list[str]:
    """Warnings about them. The vertices that are `connected` by other means count as joined."""
    if domain.joined or any(UNJOINED_NODES in each for each in domain.warnings):
        return []
    excused = np.isin(geometry.input_vertices(domain.mesh), list(connected))
    for dim, entities in domain.spare.items():
        excused[geometry.incidence(domain.mesh, dim, 0)[entities]] = True
    excused[shared_entities(domain.mesh, 0, np.flatnonzero(excused).astype(np.int32))] = True
    return (_in_frame if domain.mesh.topology.dim == 1 else _in_surface)(domain, excused)


def _in_frame(domain: NamedMesh, excused: Mask) -> list[str]:
    """Members may cross without a joint, but none should end on another, or run along it."""
    mesh, count = domain.mesh, geometry.owned_cells(domain.mesh)
    vertices = geometry.incidence(mesh, 1, 0)[:count]
    chords = members.chords(mesh)
    joints = members.joints(mesh, chords / np.linalg.norm(chords, axis=1, keepdims=True))
    given: Any = (geometry.vertex_points(mesh)[vertices], geometry.input_vertices(mesh)[vertices])
    regions = region_numbers(domain)
    given += (joints & ~excused[vertices], regions)
    found = by_root(mesh.comm, _contacts, *(each[~carrier_cells(domain)] for each in given))
    names = [*(f"member {name!r}" for name in domain.regions), "a member"]
    words = {
        1: "{} ends on {} at {}, but is not joined to it; give them one node there",
        2: "{} and {} overlap at {}, so both carry load and have mass there",
    }
    return [
        text.format(names[int(row[3])], names[int(row[4])], point_text(row[:3]))
        for kind, text in words.items()
        if (row := first_row(mesh.comm, found[found[:, 0] == kind, 1:])) is not None
    ]


def _contacts(ends: Floats, numbers: Labels, joints: Mask, regions: Labels) -> Floats:
    """By cell: 1 if it ends on another or 2 if it overlaps one, the place, and both regions."""
    chords = ends[:, 1] - ends[:, 0]
    lengths = np.linalg.norm(chords, axis=1)
    tips = ends.reshape(-1, 3)
    tip, other = _lying_on(tips, numbers.ravel(), np.repeat(lengths, 2), ends, numbers)
    cell, start = tip // 2, ends[other, 0]
    # The other cell's own coordinate at both ends of this one, and how far they lie beside it.
    arms = ends[cell] - start[:, None]
    along = np.einsum("pei,pi->pe", arms, chords[other]) / lengths[other, None] ** 2
    beside = np.linalg.norm(arms - along[..., None] * chords[other, None], axis=2).max(axis=1)
    shared = np.ptp(along.clip(0, 1), axis=1) * lengths[other]
    near = _NEAR * np.minimum(lengths[cell], lengths[other])
    overlap = (beside < near) & (shared > 10 * near)
    # Where members overlap, their ends lie on each other as a matter of course.
    loose = joints.ravel()[tip] & ~np.isin(other, [*other[overlap], *cell[overlap]])
    found = np.zeros((len(ends), 6))
    rows = np.column_stack([1 + overlap, tips[tip], regions[cell], regions[other]])
    for chosen in (loose, overlap):
        order = np.flatnonzero(chosen)[np.lexsort(rows[chosen].T)]
        found[cell[order]] = rows[order]
    return found


def _in_surface(domain: NamedMesh, excused: Mask) -> list[str]:
    """A seam leaves vertices of free edges on edges that they do not belong to."""
    mesh, comm = domain.mesh, domain.mesh.comm
    edges, free = geometry.incidence(mesh, 1, 0), on_boundary(mesh)
    real = ~np.isin(np.arange(len(edges)), [*domain.spare.get(1, ()), *domain.carried.get(1, ())])
    edges, free = edges[real], free[real]
    ends, numbers = geometry.vertex_points(mesh)[edges], geometry.input_vertices(mesh)[edges]
    lengths = np.linalg.norm(ends[free, 1] - ends[free, 0], axis=1)
    mine = (ends[free].reshape(-1, 3), numbers[free].ravel(), np.repeat(lengths, 2))
    tips, own, sizes = (
        np.concatenate(comm.allgather(each[~excused[edges[free]].ravel()])) for each in mine
    )
    doubts, touching = [], _lying_on(tips, own, sizes, ends, numbers)[0]
    if (place := first_row(comm, tips[touching])) is not None:
        doubts.append(
            f"nodes of the mesh lie on other cells and are not joined to them, as at "
            f"{point_text(place)}"
        )

    def repeated(rows: Floats) -> Mask:
        _, which, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
        flags: Mask = counts[which.ravel()] > 1
        return flags

    centres = geometry.centres(mesh, 2)[: geometry.owned_cells(mesh)][~carrier_cells(domain)]
    doubled = by_root(comm, repeated, np.round(centres / (1e-9 * span(mesh))) + 0.0)
    if (place := first_row(comm, centres[doubled])) is not None:
        doubts.append(f"cells of the mesh lie on each other, as at {point_text(place)}; all count")
    return doubts


def _lying_on(
    tips: Floats, own: Labels, sizes: Floats, ends: Floats, numbers: Labels
) -> tuple[Labels, Labels]:
    """Pairs of a tip and a line that passes through it, but does not have its vertex number."""
    from scipy.spatial import KDTree  # slow to import

    chords, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    lengths, pairs = np.linalg.norm(chords, axis=1), [np.zeros((2, 0), dtype=np.int64)]
    tree = KDTree(tips)
    for first in range(0, len(ends) * bool(len(tips)), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        near = tree.query_ball_point(middles[some], (0.5 + _NEAR) * lengths[some])
        line = first + np.repeat(np.arange(len(near)), list(map(len, near)))
        tip = np.fromiter(chain.from_iterable(near), np.int64)
        arms = tips[tip] - middles[line]
        along = ((arms * chords[line]).sum(axis=1) / lengths[line] ** 2).clip(-0.5, 0.5)
        gaps = np.linalg.norm(arms - along[:, None] * chords[line], axis=1)
        on = gaps < _NEAR * np.minimum(sizes[tip], lengths[line])
        on &= (numbers[line] != own[tip, None]).all(axis=1)
        pairs.append(np.array([tip[on], line[on]]))
    tip, line = np.hstack(pairs)
    return tip, line
