"""A frame's mesh from its nodes and members."""

from collections.abc import Collection, Mapping, Sequence

from mpi4py import MPI

import numpy as np

from dolfinx_eso._errors import InputError, brief, check_count, check_number, suggestion
from dolfinx_eso._io.distribution import distribute
from dolfinx_eso._io.mesh_arrays import MeshArrays
from dolfinx_eso._model.geometry import most_cells
from dolfinx_eso._model.regions import NamedMesh
from dolfinx_eso._parallel import together


def frame_mesh(
    nodes: Mapping[str, Sequence[float]],
    members: Mapping[str, Sequence[str]],
    cells: int = 10,
    *,
    bars: Collection[str] = (),
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> NamedMesh:
    """Straight members between nodes. Each node and each member is a region. Collective.

    Args:
        nodes: Coordinates by name: two each for a plane frame, three for one in space.
        members: The names of each member's first and second node. Its local x runs that way.
        cells: How many cells a beam is cut into.
        bars: The names of the members that will be bars, and so are one cell.
        comm: The ranks that share the mesh. Only rank 0's nodes and members are read.
    """
    most, arrays = most_cells(comm, dim=1), None
    with together(comm):
        if comm.rank == 0:
            arrays = _arrays(nodes, members, check_count("cells", cells, least=1), set(bars), most)
    return distribute(arrays, comm)


def _arrays(
    nodes: Mapping[str, Sequence[float]],
    members: Mapping[str, Sequence[str]],
    cells: int,
    bars: set[str],
    most: float,
) -> MeshArrays:
    if not members:
        raise InputError("members: there are none")
    for name in sorted(bars - set(members)):
        raise InputError(f"bars: there is no member {name!r}; {suggestion(name, members)}")
    if (len(members) - len(bars)) * cells > most:
        raise InputError(f"cells = {cells}: is too many; memory holds about {most:.1e} in all")
    index = {name: number for number, name in enumerate(nodes)}
    ends = np.array([_ends(name, pair, index) for name, pair in members.items()])
    points = _points(nodes)
    for number in np.setdiff1d(np.arange(len(nodes)), ends):
        raise InputError(f"node {list(nodes)[number]!r} is loose: no member ends there")
    lengths = np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)
    for number in np.flatnonzero(lengths <= 1e-9 * lengths.max()):
        name = list(members)[number]
        pair = " and ".join(map(repr, members[name]))
        raise InputError(f"member {name!r} has zero length: {pair} coincide")

    counts = np.array([1 if name in bars else cells for name in members])
    member = np.repeat(np.arange(len(members)), counts)
    starts = np.cumsum(counts) - counts
    step = np.arange(len(member)) - starts[member]
    inner = step > 0
    first = np.where(inner, len(nodes) + np.cumsum(inner) - 1, ends[member, 0])
    second = np.where(step == counts[member] - 1, ends[member, 1], np.roll(first, -1))
    origin, target = points[ends[member[inner]].T]
    added = origin + (step / counts[member])[inner, None] * (target - origin)
    groups = {name: {0: np.array([[number]])} for name, number in index.items()}
    for name, start, count in zip(members, starts, counts, strict=True):
        groups[name] = {1: np.arange(start, start + count)}
    table = np.column_stack([first, second])
    return MeshArrays("interval", 1, np.concatenate([points, added]), table, groups)


def _points(nodes: Mapping[str, Sequence[float]]) -> np.ndarray:
    first = next(iter(nodes))
    for name, point in nodes.items():
        if len(point) not in (2, 3):
            raise InputError(f"node {name!r} = {brief(point)}: needs two or three coordinates")
        if len(point) != len(nodes[first]):
            raise InputError(
                f"node {name!r} has {len(point)} coordinates, but {first!r} has {len(nodes[first])}"
            )
    return np.array([[check_number(f"node {name!r}", x) for x in nodes[name]] for name in nodes])


def _ends(name: str, pair: Sequence[str], index: Mapping[str, int]) -> list[int]:
    if name in index:
        raise InputError(f"{name!r} names both a node and a member")
    if isinstance(pair, str) or len(pair) != 2:
        raise InputError(f"member {name!r} = {brief(pair)}: must name two nodes")
    for node in pair:
        if node not in index:
            raise InputError(
                f"member {name!r}: there is no node {node!r}; {suggestion(node, index)}"
            )
    return [index[node] for node in pair]
