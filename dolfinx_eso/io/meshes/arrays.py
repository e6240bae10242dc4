"""From the blocks of a mesh file to one table of cells in DOLFINx's node order."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, point_text
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.meshes.cell_table import MeshArrays, with_carriers
from dolfinx_eso.io.meshes.msh import Block, MshFile
from dolfinx_eso.mesh.unjoined import UNJOINED_NODES

# By dimension and node count: the cell, its degree, and gmsh's nodes in DOLFINx's order.
_CELLS = {
    (1, 2): ("interval", 1, [0, 1]),
    (2, 3): ("triangle", 1, [0, 1, 2]),
    (2, 6): ("triangle", 2, [0, 1, 2, 4, 5, 3]),
    (2, 4): ("quadrilateral", 1, [0, 1, 3, 2]),
    (2, 9): ("quadrilateral", 2, [0, 1, 3, 2, 4, 7, 5, 6, 8]),
}
_HALVES = {4: [[0, 1, 2], [0, 2, 3]], 9: [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]}
_QUARTER_TURN = [1, 2, 3, 0, 5, 6, 7, 4, 8]


def mesh_arrays(file: MshFile, space: bool = False, free: bool = False) -> MeshArrays:
    """Keep the elements of the highest dimension as cells, and the nodes that they use.

    With `free`, named points and lines that lie on no cell are kept too.
    """
    top = max((block.dim for block in file.blocks), default=0)
    if top == 0:
        raise InputError("the mesh is broken: it has no cells")
    warnings = _doubled(file.points, [block for block in file.blocks if block.dim == top])
    points, blocks = _with_centres(file.points, [b for b in file.blocks if b.dim == top])
    if top == 1:
        blocks, bows = map(list, zip(*(_as_chords(points, block) for block in blocks), strict=True))
    if len({block.nodes.shape[1] > 4 for block in blocks}) > 1:
        points, blocks = _of_second_order(points, blocks)
    if len({block.nodes.shape[1] for block in blocks}) > 1:
        blocks = [_as_triangles(points, block) for block in blocks]
        warnings.append("the mesh mixes cell shapes, so each quadrilateral is cut in two")
    listed = np.concatenate([block.nodes for block in blocks])
    # MSH 2.2 repeats an element for each group that it is in.
    _, first, copy_of = np.unique(np.sort(listed), axis=0, return_index=True, return_inverse=True)
    cell_of = np.argsort(np.argsort(first))[copy_of.ravel()]
    used, cells = np.unique(listed[np.sort(first)], return_inverse=True)
    named = [b.nodes[:, : b.dim + 1] for b in file.blocks if b.dim < top and b.groups]
    lines = np.concatenate([np.zeros((0, 2), int), *(e for e in named if e.shape[1] == 2)])
    lines = lines[: len(lines) * free]
    loose: Any = [node for each in named if free and each.shape[1] == 1 for node in each[:, 0]]
    loose = np.setdiff1d(loose, np.append(used, lines)).astype(int)
    on_cells = len(used)
    used = np.concatenate([used, np.setdiff1d(np.append(lines, loose), used)])
    renumbered = np.full(len(points), -1)
    renumbered[used] = np.arange(len(used))

    members: dict[str, dict[int, list[Labels]]] = defaultdict(lambda: defaultdict(list))
    ends = np.cumsum([len(block.nodes) for block in blocks])
    entries = list(zip(blocks, np.split(cell_of, ends[:-1]), strict=True))
    entries += [(b, renumbered[b.nodes[:, : b.dim + 1]]) for b in file.blocks if b.dim < top]
    for block, entities in entries:
        for name in block.groups:
            members[name][block.dim].append(entities)
    groups = {
        name: {dim: np.concatenate(pieces) for dim, pieces in by_dim.items()}
        for name, by_dim in members.items()
    }
    cell, degree, order = _CELLS[top, listed.shape[1]]
    points, table = points[used], cells.reshape(-1, len(order))[:, order]
    if top == 1 and (rises := np.concatenate(bows)[np.sort(first)]).any():
        middles = points[table].mean(axis=1) + rises
        table = np.column_stack([table, len(points) + np.arange(len(table))])
        points, degree = np.concatenate([points, middles]), 2
    # Members of a frame may cross without a joint.
    if top > 1 and (twins := on_cells - len(np.unique(_snapped(points[:on_cells]), axis=0))):
        warnings.append(f"{twins} {UNJOINED_NODES}")
    if not space and not points[:, 2].any():
        points = points[:, :2]
    arrays = MeshArrays(cell, degree, points, table, groups, warnings)
    return with_carriers(arrays, renumbered[lines], renumbered[loose])


def _of_second_order(points: Floats, blocks: list[Block]) -> tuple[Floats, list[Block]]:
    """Give linear cells the middle nodes of their quadratic neighbours, or new ones."""

    def edges(block: Block) -> Labels:
        corners = block.nodes[:, : 3 if block.nodes.shape[1] in (3, 6) else 4]
        return np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2))

    middles: dict[Any, int] = {}
    places, found = list(points), []
    for block in sorted(blocks, key=lambda each: -each.nodes.shape[1]):
        sides = edges(block)
        own = block.nodes[:, sides.shape[1] : 2 * sides.shape[1]].ravel().tolist()
        middles |= dict(zip(map(tuple, sides.reshape(-1, 2).tolist()), own, strict=False))
    for block in blocks:
        if block.nodes.shape[1] <= 4:
            pairs = list(map(tuple, edges(block).reshape(-1, 2).tolist()))
            for side in (each for each in pairs if each not in middles):
                middles[side] = len(places)
                places.append(points[list(side)].mean(axis=0))
            added = np.reshape([middles[side] for side in pairs], block.nodes.shape)
            block = Block(2, np.hstack([block.nodes, added]), block.groups)
        found.append(block)
    return _with_centres(np.array(places), found)


def coincident_lines(ends: Floats, names: Sequence[str]) -> InputError:
    """The error for several cells between two nodes, which lie in these groups."""
    which = f", in {' and '.join(map(repr, names[:4]))}" * bool(names)
    return InputError(
        f"several line cells join the nodes at {point_text(ends[0])} and {point_text(ends[1])}"
        f"{which}; keep one, and give it the section of them all"
    )


def _doubled(points: Floats, blocks: list[Block]) -> list[str]:
    """Refuse different lines on the same nodes, and give a warning for such surface cells."""
    doubled = []
    for width in sorted({block.nodes.shape[1] for block in blocks}):
        own = [block for block in blocks if block.nodes.shape[1] == width]
        nodes = np.concatenate([block.nodes for block in own])
        cell = np.unique(np.sort(nodes), axis=0, return_inverse=True)[1].ravel()
        entity = np.concatenate([np.broadcast_to(b.entities, len(b.nodes)) for b in own])
        block = np.repeat(np.arange(len(own)), [len(each.nodes) for each in own])
        twice = np.bincount(np.unique([cell, entity], axis=1)[0]) > 1
        twice |= np.bincount(np.unique([cell, block], axis=1)[0]) < np.bincount(cell)
        if twice.any() and own[0].dim == 1:
            rows = cell == twice.argmax()
            names = dict.fromkeys(name for each in block[rows] for name in own[each].groups)
            raise coincident_lines(points[nodes[rows][0, :2]], list(names))
        first = np.unique(cell, return_index=True)[1]
        doubled += list(points[nodes[first[twice]]].mean(axis=1))
    if not doubled:
        return []
    return [
        f"{len(doubled)} cells of the mesh are doubled, as at {point_text(doubled[0])}; "
        "each counts once"
    ]


def _snapped(points: Floats) -> Floats:
    return np.round(points / (1e-9 * np.ptp(points, axis=0).max() or 1.0)) + 0.0


def _with_centres(points: Floats, blocks: list[Block]) -> tuple[Floats, list[Block]]:
    """Give each eight-node quadrilateral the ninth node that leaves its shape as it is."""
    eights = [block.nodes for block in blocks if block.nodes.shape[1] == 8]
    if not eights:
        return points, blocks
    distinct, which = np.unique(np.sort(np.concatenate(eights)), axis=0, return_inverse=True)
    rims = points[np.concatenate(eights)]
    centres = np.zeros((len(distinct), 3))
    centres[which.ravel()] = rims[:, 4:].sum(axis=1) / 2 - rims[:, :4].sum(axis=1) / 4
    ninths = iter(np.split(len(points) + which.ravel(), np.cumsum([len(n) for n in eights])))
    completed = [
        Block(b.dim, np.column_stack([b.nodes, next(ninths)]), b.groups)
        if b.nodes.shape[1] == 8
        else b
        for b in blocks
    ]
    return np.concatenate([points, centres]), completed


def _as_chords(points: Floats, block: Block) -> tuple[Block, Floats]:
    """Lines of two nodes, and how far their middles lie off them. A curved one is cut in two."""
    if block.nodes.shape[1] == 2:
        return block, np.zeros((len(block.nodes), 3))
    start, end, middle = points[block.nodes.T]
    chord = end - start
    curved = np.linalg.norm(np.cross(middle - start, chord), axis=1) > 1e-9 * (chord**2).sum(axis=1)
    halves = block.nodes[curved][:, [0, 2, 2, 1]].reshape(-1, 2)
    rises = np.repeat((middle - (start + end) / 2)[curved] / 4, 2, axis=0)
    lines = Block(1, np.concatenate([block.nodes[~curved, :2], halves]), block.groups)
    return lines, np.concatenate([0 * chord[~curved], rises])


def _as_triangles(points: Floats, block: Block) -> Block:
    """Cut quadrilaterals along their shorter diagonal."""
    nodes, width = block.nodes, block.nodes.shape[1]
    if width not in _HALVES:
        return block
    diagonals = np.linalg.norm(points[nodes[:, :2]] - points[nodes[:, 2:4]], axis=2)
    turn = diagonals[:, 1:] < diagonals[:, :1]
    nodes = np.where(turn, nodes[:, _QUARTER_TURN[:width]], nodes)
    return Block(block.dim, nodes[:, _HALVES[width]].reshape(2 * len(nodes), -1), block.groups)
