"""A reader of gmsh's MSH 2.2 and 4.1 files, text or binary.

DOLFINx's reader needs gmsh, which is GPL and often absent on clusters, and it refuses groups that
overlap and meshes that have none.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import decode
from dolfinx_eso.mesh.regions import KINDS

# gmsh's element types: their dimension and their number of nodes.
SHAPES = {15: (0, 1), 1: (1, 2), 8: (1, 3), 2: (2, 3), 9: (2, 6), 3: (2, 4), 16: (2, 8), 10: (2, 9)}

# By dimension and number of nodes, the order that turns an element round, as gmsh does it.
_REVERSED = {
    (0, 1): [0],
    (1, 2): [1, 0],
    (1, 3): [1, 0, 2],
    (2, 3): [0, 2, 1],
    (2, 6): [0, 2, 1, 5, 4, 3],
    (2, 4): [0, 3, 2, 1],
    (2, 8): [0, 3, 2, 1, 7, 6, 5, 4],
    (2, 9): [0, 3, 2, 1, 7, 6, 5, 4, 8],
}

_Raw = tuple[int, Labels, tuple[int, ...], Any]  # element type, nodes, physical and entity tags


@dataclass(frozen=True)
class Block:
    """Elements of one shape that share their physical groups. Nodes index `MshFile.points`.

    Some formats list an element again for each group. `entities` tells such copies, which agree in
    it, from different elements on the same nodes.
    """

    dim: int
    nodes: Labels
    groups: tuple[str, ...]
    entities: Labels | int = 0


@dataclass(frozen=True)
class MshFile:
    """The content of a mesh file."""

    points: Floats
    blocks: list[Block]


class _Cursor:
    """Reads the numbers of one section in turn, from text or from binary."""

    def __init__(self, body: bytes, binary: bool) -> None:
        self._binary, self._body, self._at = binary, body, 0
        if not binary:
            self._numbers = np.array(body.split(), dtype=float)

    def take(self, dtype: str, count: int) -> Any:
        if self._binary:
            values = np.frombuffer(self._body, dtype, max(count, 0), self._at)
            self._at += values.nbytes
        else:
            values = self._numbers[self._at : self._at + count]
            self._at += count
        if len(values) != count:
            raise ValueError("too few numbers")
        return values.astype(float if dtype == "<f8" else np.int64)

    def ints(self, count: int) -> list[int]:
        return list(self.take("<i4", count).tolist())

    def sizes(self, count: int) -> list[int]:
        return list(self.take("<u8", count).tolist())


def parse_msh(data: bytes) -> MshFile:
    """Read the nodes, elements and physical groups."""
    sections = dict(_sections(data))
    header = sections.get("MeshFormat", b"").split()[:3]
    if len(header) < 3:
        raise InputError("is not a gmsh mesh: it has no $MeshFormat section")
    version, binary = header[0].decode("latin-1"), header[1] == b"1"
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(f"is in MSH format {version}; save it as 2.2 or 4.1")
    if "PartitionedEntities" in sections:
        raise InputError("is partitioned; save it whole, since it is shared among the ranks here")
    for name in ("Nodes", "Elements"):
        if name not in sections and (version == "4.1" or f"Parametric{name}" not in sections):
            raise InputError(f"the mesh is broken: it has no ${name} section")
    try:
        with np.errstate(invalid="raise"):
            tags, points, raw = (_version_4 if version == "4.1" else _version_2)(sections, binary)
    except InputError:
        raise
    except (ValueError, IndexError, ArithmeticError):
        raise InputError("the mesh is broken: its numbers are damaged or cut short") from None
    if not np.isfinite(points).all():
        raise InputError("the mesh is broken: a node's coordinate is not a finite number")
    return MshFile(points, _blocks(tags, raw, _names(sections.get("PhysicalNames", b""))))


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    opening, position = re.compile(rb"\$(\w+)[ \t]*(?:\r\n|\n|\r)"), 0
    while found := opening.search(data, position):
        name, closing = found[1].decode(), b"$End" + found[1]
        end = data.find(closing, found.end())
        if end < 0:
            raise InputError(f"the mesh is broken: it is cut short in its ${name} section")
        yield name, data[found.end() : end]
        position = end + len(closing)


def _names(body: bytes) -> dict[tuple[int, int], str]:
    entries = re.findall(r'^\s*(\d+)\s+-?(\d+)\s+"(.*)"', decode(body), re.MULTILINE)
    return {(int(dim), int(tag)): name for dim, tag, name in entries}


def _node_count(kind: int) -> int:
    if kind not in SHAPES:
        raise InputError(
            f"has elements of gmsh type {kind}; only points, lines, triangles and quadrilaterals "
            "of first or second order can be used"
        )
    return SHAPES[kind][1]


def _version_4(sections: dict[str, bytes], binary: bool) -> tuple[Labels, Floats, list[_Raw]]:
    physical = {}
    if "Entities" in sections:
        cursor = _Cursor(sections["Entities"], binary)
        for dim, count in enumerate(cursor.sizes(4)):
            for _ in range(count):
                (tag,) = cursor.ints(1)
                cursor.take("<f8", 6 if dim else 3)
                physical[dim, tag] = tuple(cursor.ints(*cursor.sizes(1)))
                if dim:
                    cursor.ints(*cursor.sizes(1))
    cursor = _Cursor(sections["Nodes"], binary)
    tags, points = [np.zeros(0, dtype=np.int64)], [np.zeros((0, 3))]
    for _ in range(cursor.sizes(4)[0]):
        (dim, _, parametric), (count,) = cursor.ints(3), cursor.sizes(1)
        width = 3 + dim * parametric
        tags.append(cursor.take("<u8", count))
        points.append(cursor.take("<f8", count * width).reshape(count, width)[:, :3])
    cursor = _Cursor(sections["Elements"], binary)
    raw = []
    for _ in range(cursor.sizes(4)[0]):
        (dim, tag, kind), (count,) = cursor.ints(3), cursor.sizes(1)
        width = 1 + _node_count(kind)
        rows = cursor.take("<u8", count * width).reshape(count, width)
        raw.append((kind, rows[:, 1:], physical.get((dim, tag), ()), tag))
    return np.concatenate(tags), np.concatenate(points), raw


def _version_2(sections: dict[str, bytes], binary: bool) -> tuple[Labels, Floats, list[_Raw]]:
    def counted(name: str) -> tuple[int, bytes]:
        found = re.match(rb"\s*(\d+)[ \t]*(?:\r\n|\n|\r)", sections[name])
        if found is None:
            raise ValueError("no count")
        return int(found[1]), sections[name][found.end() :]

    count, body = counted("Nodes" if "Nodes" in sections else "ParametricNodes")
    if "Nodes" not in sections:
        tags, points = _parametric_nodes(_Cursor(body, binary), count)
    elif binary:
        nodes = np.frombuffer(body, [("tag", "<i4"), ("x", "<f8", 3)], count)
        tags, points = nodes["tag"].astype(np.int64), nodes["x"].copy()
    else:
        rows = np.array(body.split(), dtype=float).reshape(count, 4)
        tags, points = rows[:, 0].astype(np.int64), rows[:, 1:]
    count, body = counted("Elements")
    cursor = _Cursor(body, binary)
    gathered = defaultdict(list)
    while count > 0:
        first, second, labels = cursor.ints(3)
        kind, run = (first, second) if binary else (second, 1)
        for _ in range(run):
            row = cursor.ints(binary + labels + _node_count(kind))[binary:]
            gathered[kind, row[0] if labels else 0].append(
                [row[1] if labels > 1 else 0, *row[labels:]]
            )
        count -= max(run, 1)
    raw: list[_Raw] = [
        (kind, np.array(rows)[:, 1:], (tag,) if tag else (), np.array(rows)[:, 0])
        for (kind, tag), rows in gathered.items()
    ]
    return tags, points, raw


def _parametric_nodes(cursor: _Cursor, count: int) -> tuple[Labels, Floats]:
    """Each node is followed by its entity, and by its parameters on a curve or a surface."""
    tags, points = [], []
    for _ in range(count):
        tags += cursor.ints(1)
        points.append(cursor.take("<f8", 3))
        dim, _ = cursor.ints(2)
        cursor.take("<f8", dim % 3)
    return np.array(tags, dtype=np.int64), np.reshape(points, (-1, 3))


def _blocks(tags: Labels, raw: list[_Raw], names: dict[tuple[int, int], str]) -> list[Block]:
    """Turn node tags, which may have gaps, into indices, and group tags into names."""
    order = np.argsort(tags)
    ordered = np.append(tags[order], np.iinfo(np.int64).max)
    if len(repeated := ordered[1:][np.diff(ordered) == 0]):
        raise InputError(f"the mesh is broken: node {repeated[0]} is defined twice")
    blocks = []
    for kind, nodes, physical, entities in raw:
        places = np.searchsorted(ordered, nodes)
        if len(unknown := nodes[(ordered[places] != nodes) | (places == len(tags))]):
            raise InputError(f"the mesh is broken: an element uses the missing node {unknown[0]}")
        dim = SHAPES[kind][0]
        if physical and physical[0] < 0:  # MSH 4.1 leaves the turning to the reader
            places = places[:, _REVERSED[SHAPES[kind]]]
        groups = tuple(names.get((dim, abs(tag)), str(abs(tag))) for tag in physical)
        if len(nodes):
            blocks.append(Block(dim, order[places], groups, entities))
    return parted_by_dimension(blocks, {(dim, name) for (dim, _), name in names.items()})


def parted_by_dimension(
    blocks: list[Block], chosen: Collection[tuple[int, str]] = ()
) -> list[Block]:
    """Call groups "curve 1" and "surface 1" if they share a name that the user has not `chosen`."""
    dims = defaultdict(set)
    for block in blocks:
        for name in block.groups:
            dims[name].add(block.dim)

    def parted(dim: int, name: str) -> str:
        return f"{KINDS[dim]} {name}" if len(dims[name]) > 1 and (dim, name) not in chosen else name

    return [replace(b, groups=tuple(parted(b.dim, name) for name in b.groups)) for b in blocks]
