"""A frame's mesh from its nodes and members."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.errors import InputError, brief, check_count, check_number, suggestion
from dolfinx_eso._util.parallel import collective_errors
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.distribution import distribute
from dolfinx_eso.mesh.geometry import most_cells
from dolfinx_eso.mesh.outline import CURVES, Curve, Outline
from dolfinx_eso.mesh.regions import NamedMesh


def frame_mesh(
    nodes: Mapping[str, Sequence[float]],
    members: Mapping[str, Sequence[str]],
    cells: int = 10,
    *,
    bars: Collection[str] = (),
    curves: Mapping[str, str] | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> NamedMesh:
    """Mesh a frame whose members run between named nodes, or through them. Collective.

    Args:
        nodes: Coordinates by name: two each for a plane frame, three for one in space.
        members: The names of each member's nodes. Its local x runs that way. Through three or
            more, it is a natural cubic spline, with the chords' lengths as its parameter.
        cells: How many cells a beam has from one of its nodes to the next.
        bars: The names of the members that will be bars, and so are one cell.
        curves: "circle" or "parabola" for some members of three nodes. A parabola's axis is along
            z if its nodes differ in z, else along y.
        comm: The ranks that share the mesh. Only rank 0's nodes and members are read.

    Returns:
        A mesh of lines, in which each node and each member is a region of that name.

    Raises:
        InputError: If a member names an unknown node, or lies on top of another member.

    Example:
        >>> nodes = {"foot": (0, 0), "knee": (0, 3), "tip": (2, 3)}
        >>> mesh = eso.frame_mesh(nodes, {"post": ("foot", "knee"), "arm": ("knee", "tip")}, 4)
        >>> sorted(mesh.regions)
        ['arm', 'foot', 'knee', 'post', 'tip']
    """
    most, arrays, outline = most_cells(comm, dim=1), None, None
    with collective_errors(comm):
        if comm.rank == 0:
            count = check_count("cells", cells, least=1)
            outline = _outline(nodes, members, count, set(bars), curves or {}, most)
            arrays = _arrays(outline, members, len(next(iter(nodes.values()))))
    domain = distribute(arrays, comm)
    domain.outline = comm.bcast(outline, root=0)
    return domain


def _outline(
    nodes: Mapping[str, Sequence[float]],
    members: Mapping[str, Sequence[str]],
    cells: int,
    bars: set[str],
    kinds: Mapping[str, str],
    most: float,
) -> Outline:
    if not members:
        raise InputError("members: there are none")
    for key, given in (("bars", bars), ("curves", kinds)):
        for name in sorted(set(given) - set(members)):
            raise InputError(f"{key}: there is no member {name!r}; {suggestion(name, members)}")
    index = {name: number for number, name in enumerate(nodes)}
    points, counts, curves = _points(nodes), [], []
    ends: list[tuple[int, int]] = []
    for name, listed in members.items():
        keys, kind = _keys(name, listed, index), kinds.get(name, "spline")
        if kind not in CURVES:
            raise InputError(f"curves.{name} = {brief(kind)}: {suggestion(kind, CURVES)}")
        if kind != "spline" and len(keys) != 3:
            raise InputError(f"member {name!r}: a {kind} needs three nodes")
        if len(keys) > 2 and name in bars:
            raise InputError(f"member {name!r}: a bar is straight, and has two nodes")
        curves += [Curve(kind, np.array(keys), len(ends))] * (len(keys) > 2)
        ends += pairwise(keys)
        counts += [1 if name in bars else cells] * (len(keys) - 1)
    if sum(counts) > most:
        raise InputError(f"cells = {cells}: is too many; memory holds about {most:.1e} in all")
    for number in np.setdiff1d(np.arange(len(nodes)), ends):
        raise InputError(f"node {list(nodes)[number]!r} is loose: no member ends there")
    return Outline(list(nodes), points, np.array(ends), np.array(counts), curves)


def _arrays(outline: Outline, members: Mapping[str, Sequence[str]], dim: int) -> MeshArrays:
    points, ends, counts = outline.points, outline.ends, outline.counts
    owners = np.repeat(list(members), [len(keys) - 1 for keys in members.values()]).tolist()
    lengths = np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)
    for span in np.flatnonzero(lengths <= 1e-9 * lengths.max()):
        pair = " and ".join(repr(outline.names[key]) for key in ends[span])
        raise InputError(f"member {owners[span]!r} has zero length: {pair} coincide")
    cells = np.arange(counts.sum())
    spans, steps = outline.spans(cells)
    placed = outline.along(points, cells, [0.0, 0.5])
    for span in spans[np.isnan(placed).any(axis=(1, 2))]:
        raise InputError(f"member {owners[span]!r}: no such curve runs through its nodes")
    inner = steps > 0
    first = np.where(inner, len(points) + np.cumsum(inner) - 1, ends[spans, 0])
    second = np.where(steps == counts[spans] - 1, ends[spans, 1], np.roll(first, -1))
    table, points = np.column_stack([first, second]), np.concatenate([points, placed[inner, 0]])
    if outline.curves:
        table = np.column_stack([table, len(points) + cells])
        points = np.concatenate([points, placed[:, 1]])
    groups: dict[str, Any] = {name: {0: np.array([[n]])} for n, name in enumerate(outline.names)}
    lasts = np.cumsum(counts)[np.cumsum([len(keys) - 1 for keys in members.values()]) - 1]
    groups |= {name: {1: own} for name, own in zip(members, np.split(cells, lasts), strict=False)}
    return MeshArrays("interval", table.shape[1] - 1, points[:, :dim].copy(), table, groups)


def _points(nodes: Mapping[str, Sequence[float]]) -> np.ndarray:
    first = next(iter(nodes), "")
    for name, point in nodes.items():
        if len(point) not in (2, 3):
            raise InputError(f"node {name!r} = {brief(point)}: needs two or three coordinates")
        if len(point) != len(nodes[first]):
            raise InputError(
                f"node {name!r} has {len(point)} coordinates, but {first!r} has {len(nodes[first])}"
            )
    rows = [[check_number(f"node {name!r}", x) for x in (*nodes[name], 0)[:3]] for name in nodes]
    return np.array(rows)


def _keys(name: str, listed: Sequence[str], index: Mapping[str, int]) -> list[int]:
    if name in index:
        raise InputError(f"{name!r} names both a node and a member")
    if isinstance(listed, str) or len(listed) < 2:
        raise InputError(f"member {name!r} = {brief(listed)}: must name two nodes or more")
    for node in listed:
        if node not in index:
            raise InputError(
                f"member {name!r}: there is no node {node!r}; {suggestion(node, index)}"
            )
    return [index[node] for node in listed]
