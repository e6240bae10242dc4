"""The tree of fronts in which one rank condenses its unknowns onto its interface."""

import weakref
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Indices
from dolfinx_eso.solvers._kernels import Kernels
from dolfinx_eso.solvers._ordering import dissection, shared_and_unused

# By the identities of a space, which cannot be hashed, and of the library of its structures.
_TREES: dict[tuple[int, int], "Tree"] = {}


def tree_of(space: fem.FunctionSpace, kernels: Kernels) -> "Tree":
    """That of a space, which serves all its supports, designs and analyses. Collective."""
    if (key := (id(space), id(kernels.library))) not in _TREES:
        _TREES[key] = Tree(space, kernels)
        weakref.finalize(space, _TREES.pop, key)
    return _TREES[key]


def _starts(counts: Any) -> Any:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _triangle(size: Any) -> Any:
    return size * (size + 1) // 2


class Tree:
    """The symbolic factorisation of all matrices on a space. Nodes have DOLFINx's local numbers.

    Attributes:
        width: The unknowns of a node.
        length: Those of all local nodes, ghosts included.
        interface: The nodes that cells of several ranks share.
        cell_nodes: Those of each owned cell, in the order of elimination.
        basis_nodes: The number of each of those within the element.
        largest: The unknowns of the largest front.
        factor_size: The entries of the factor.
        stack_size: The most entries of update matrices that wait for their parents at a time.
        flops: Those of a factorisation.
    """

    def __init__(self, space: fem.FunctionSpace, kernels: Kernels) -> None:
        """Order the nodes, and group them into fronts. Collective."""
        dofmap, topology = space.dofmap, space.mesh.topology
        nodes = dofmap.list[: topology.index_map(topology.dim).size_local]
        shared, unused = shared_and_unused(dofmap.index_map, nodes)
        self.width = width = dofmap.index_map_bs
        self.length = len(shared) * width
        self.interface = np.flatnonzero(shared).astype(np.int32)
        interior = dissection(space, shared | unused)
        # The cells at each node: `cells_at[starts[i]:starts[i + 1]]`.
        cells_at = np.argsort(nodes, axis=None, kind="stable") // nodes.shape[1]
        starts = _starts(np.bincount(nodes.ravel(), minlength=len(shared)))

        front_of, parents = self._fronts(kernels, nodes, interior, len(shared))
        entered = front_of[nodes].min(axis=1, initial=len(parents) - 1)
        # Neighbours on a separator then follow each other, which keeps memory accesses together.
        first_entered = np.full(len(shared), len(parents))
        np.minimum.at(first_entered, nodes, entered[:, None])
        order = np.flatnonzero(~unused & ~shared)
        order = order[np.lexsort((first_entered[order], front_of[order]))]
        order = np.concatenate([order, self.interface]).astype(np.int32)
        places = np.empty(len(shared), np.int32)
        places[order] = np.arange(len(order))
        self.basis_nodes = np.argsort(places[nodes], axis=1).astype(np.int32)
        self.cell_nodes = np.take_along_axis(nodes, self.basis_nodes, axis=1)

        def ends_after(ends: Any, listed: Indices | None) -> Any:
            seen = np.full(len(parents), -1, np.int32)
            table = (front_of, starts, entered[cells_at], parents)
            kernels.call("list_borders", len(order), order, *table, seen, ends, listed)
            return ends

        own = np.bincount(front_of[order], minlength=len(parents))
        sizes = ends_after(own.copy(), None)
        node_starts = _starts(sizes)
        listed = np.empty(node_starts[-1], np.int32)
        listed[np.arange(len(order)) + np.repeat(node_starts[:-1] - _starts(own)[:-1], own)] = order
        ends_after(node_starts[:-1] + own, listed)

        pivots = np.append(own[:-1], 0)
        members = {"count": len(parents), "pivots": pivots.astype(np.int32), "nodes": listed}
        members["children"] = np.bincount(parents[:-1], minlength=len(parents)).astype(np.int32)
        members["node_starts"] = node_starts
        members["cell_starts"] = _starts(np.bincount(entered, minlength=len(parents)))
        members["cells"] = np.argsort(entered, kind="stable").astype(np.int32)
        self.fronts, self.count = kernels.structures("Fronts", members), len(parents)
        shape = {"count": len(nodes), "nodes_per_cell": nodes.shape[1], "width": width}
        self.cells = kernels.structures("Cells", shape | {"nodes": self.cell_nodes})
        self._measure(sizes * width, (sizes - pivots) * width, parents)

    def _fronts(
        self, kernels: Kernels, nodes: Indices, interior: Indices, count: int
    ) -> tuple[Indices, Indices]:
        """The front that eliminates each node, and the parent of each front."""
        order = np.concatenate([interior, self.interface])
        places = np.zeros(count, np.int32)
        places[order] = np.arange(len(order))
        placed = places[nodes]
        firsts = placed.min(axis=1, initial=count)[np.argsort(placed, axis=None) // nodes.shape[1]]
        starts = _starts(np.bincount(placed.ravel(), minlength=len(order)))
        front_of, parents = np.zeros((2, len(order) + 1), np.int32)
        work = np.empty(6 * (len(interior) + 1), np.int32)
        sizes = (len(order), len(interior), self.width)
        found = kernels.call("find_fronts", *sizes, starts, firsts, front_of, parents, work)
        return front_of[places], parents[:found]

    def _measure(self, sizes: Any, borders: Any, parents: Indices) -> None:
        updates = _triangle(borders[:-1])
        taken = np.bincount(parents[:-1], updates, minlength=len(parents))[:-1]
        self.largest = int(sizes.max())
        self.factor_size = int(_triangle(sizes[:-1]).sum() - updates.sum())
        self.stack_size = int(np.cumsum(updates - taken).max(initial=0))
        self.flops = float(np.sum(sizes**3.0 - borders**3.0) / 3)
