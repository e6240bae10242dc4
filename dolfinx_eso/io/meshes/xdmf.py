"""XDMF meshes with tags, as DOLFINx and meshio write them.

Neither library can take its place. meshio refuses a file with several grids, which is how DOLFINx
stores tags. DOLFINx refuses 8-node cells, and aborts the job on a cell that names a missing point.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, located
from dolfinx_eso._util.files import read_bytes
from dolfinx_eso.io.meshes.msh import Block, MshFile, parted_by_dimension

# Their dimension and their number of nodes, which come in gmsh's order.
_SHAPES = {
    "polyvertex": (0, 1),
    "polyline": (1, 2),
    "edge_3": (1, 3),
    "triangle": (2, 3),
    "triangle_6": (2, 6),
    "quadrilateral": (2, 4),
    "quadrilateral_8": (2, 8),
    "quadrilateral_9": (2, 9),
}


def parse_xdmf(paths: Sequence[Path]) -> MshFile:
    """The first file has the points. Each value of a tag is a group, also as "name:value"."""
    points = None
    blocks: list[Block] = []
    for number, path in enumerate(paths):
        with located(path.name) if number else nullcontext():
            try:
                grids = list(ElementTree.fromstring(read_bytes(path)).iter("Grid"))
                for grid in (each for each in grids if each.find("Topology") is not None):
                    if (geometry := grid.find("Geometry")) is not None:
                        points = _same_points(points, _data(geometry, path))
                    blocks += _blocks(grid, path)
            except InputError:
                raise
            except (ElementTree.ParseError, ValueError, LookupError, TypeError, OSError) as error:
                raise InputError(f"is not a valid XDMF mesh: {brief(str(error))}") from None
    if points is None or any(b.nodes.min() < 0 or b.nodes.max() >= len(points) for b in blocks):
        raise InputError("the mesh is broken: it has no points, or a cell names one that it lacks")
    return MshFile(points, parted_by_dimension(_without_ambiguous_values(blocks)))


def _without_ambiguous_values(blocks: list[Block]) -> list[Block]:
    """A bare value names no group if two tags give it to different cells of one dimension."""
    cells: dict[tuple[int, str], dict[str, set[bytes]]] = defaultdict(lambda: defaultdict(set))
    for block in (each for each in blocks if each.groups):
        cells[block.dim, block.groups[0]][block.groups[1]].add(block.nodes.tobytes())
    ambiguous = {key for key, tags in cells.items() if len(set(map(frozenset, tags.values()))) > 1}
    return [
        replace(b, groups=b.groups[1:]) if b.groups and (b.dim, b.groups[0]) in ambiguous else b
        for b in blocks
    ]


def _same_points(known: Floats | None, given: Any) -> Floats:
    points = np.pad(given.astype(float), ((0, 0), (0, 3 - given.shape[1])))
    if not np.isfinite(points).all():
        raise InputError("the mesh is broken: a coordinate is not finite")
    if known is not None and (known.shape != points.shape or not np.allclose(known, points)):
        raise InputError("has other points than the mesh before it")
    return points


def _blocks(grid: Any, path: Path) -> Iterator[Block]:
    topology = grid.find("Topology")
    kind = topology.get("TopologyType") or topology.get("Type", "")
    if kind.lower() not in _SHAPES:
        raise InputError(
            f"has cells of the type {brief(kind)}; it needs lines or surfaces of one shape"
        )
    dim, width = _SHAPES[kind.lower()]
    nodes = _data(topology, path).astype(np.int64).reshape(-1, width)
    if len(nodes):
        yield Block(dim, nodes, ())
    for attribute in grid.findall("Attribute"):
        name = attribute.get("Name", "")
        if attribute.get("Center") == "Cell" and name != "gmsh:geometrical":
            tags = _data(attribute, path).ravel()
            for value in (
                np.unique(tags) if len(tags) == len(nodes) and not (tags % 1).any() else ()
            ):
                yield Block(dim, nodes[tags == value], (f"{value:.0f}", f"{name}:{value:.0f}"))


def _data(parent: Any, path: Path) -> Any:
    if (item := parent.find("DataItem")) is None:
        raise InputError(f"its {parent.tag} has no data")
    shape = [int(size) for size in item.get("Dimensions", "-1").split()]
    if item.get("Format", "XML").upper() == "XML":
        return np.array((item.text or "").split(), dtype=float).reshape(shape)
    try:
        import h5py
    except ImportError:
        raise InputError("has its data in HDF5, which needs the package h5py") from None
    file, _, key = (item.text or "").strip().rpartition(":")
    read_bytes(path.parent / file)  # for its errors, its limit and the hash of the inputs
    with h5py.File(path.parent / file, "r") as stored:
        return np.asarray(stored[key]).reshape(shape)
