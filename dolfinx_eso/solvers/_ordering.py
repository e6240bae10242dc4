"""Orders of the unknowns: one keeps a factor sparse, and one keeps subdomains compact."""

from typing import Any
from weakref import WeakKeyDictionary

from petsc4py import PETSc

import basix
import numpy as np
from dolfinx import fem, la

from dolfinx_eso._util.arrays import Indices, Mask

DISSECTION = "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd"
_PLACES: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # of each mesh's vertices


def dissection(space: fem.FunctionSpace, left_out: Mask) -> Indices:
    """The local nodes but for those left out, in the order of their elimination. Collective.

    Nested dissection of the mesh's vertices is as good as that of all unknowns, and ten times
    quicker. A node on an edge or in a cell goes just before the first of its vertices.
    """
    mesh, topology = space.mesh, space.mesh.topology
    count = topology.index_map(topology.dim).size_local
    nodes, corners = space.dofmap.list[:count], len(basix.topology(mesh.basix_cell())[0])
    vertices = topology.connectivity(topology.dim, 0).array.reshape(-1, corners)[:count]
    if mesh not in _PLACES:
        _PLACES[mesh] = _vertex_places(topology.index_map(0), vertices)
    places = _PLACES[mesh][vertices]
    keys = np.zeros(len(left_out), dtype=np.int64)
    for dim, entities in enumerate(basix.topology(mesh.basix_cell())):
        for entity, ends in enumerate(entities):
            own = nodes[:, space.dofmap.dof_layout.entity_dofs(dim, entity)]
            keys[own] = 4 * places[:, ends].min(axis=1, keepdims=True) - dim
    kept = np.flatnonzero(~left_out)
    return kept[np.argsort(keys[kept], kind="stable")].astype(np.int32)


def shared_and_unused(index_map: Any, cells: Indices) -> tuple[Mask, Mask]:
    """Which local nodes lie in cells of several ranks, and which ghosts in none of `cells`."""
    owned, uses = index_map.size_local, la.vector(index_map)
    uses.array[cells] = 1.0
    shared = uses.array > 0
    uses.array[:owned] = 0.0
    uses.scatter_reverse(la.InsertMode.add)
    shared[:owned] = uses.array[:owned] > 0
    return shared, ~shared & (np.arange(len(shared)) >= owned)


def _vertex_places(index_map: Any, cells: Indices) -> Indices:
    """Those that other ranks share come last."""
    inner = ~np.logical_or(*shared_and_unused(index_map, cells))
    count = int(inner.sum())
    numbers = np.where(inner, np.cumsum(inner) - 1, count)
    places = np.arange(count + 1)
    if count > 1:
        places[_graph_order(numbers[cells], count)] = np.arange(count)
    found: Indices = places[numbers].astype(np.int32)
    return found


def _graph_order(cells: Indices, count: int) -> Indices:
    """Of the vertices whose numbers are below `count`."""
    pairs = np.sort(cells[:, :, None] * (count + 1) + cells[:, None], axis=None)
    rows, columns = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count + 1)
    rows, columns = (each[(rows < count) & (columns < count)] for each in (rows, columns))
    starts = np.searchsorted(rows, np.arange(count + 1))
    table = (starts.astype(PETSc.IntType), columns.astype(PETSc.IntType), np.ones(len(rows)))
    graph = PETSc.Mat().createAIJ((count, count), csr=table, comm=PETSc.COMM_SELF)
    found = graph.getOrdering(DISSECTION)
    order: Indices = np.array(found[0].indices)
    for each in (graph, *found):
        each.destroy()
    return order


def neighbourly(space: fem.FunctionSpace) -> Indices:
    """The owned nodes along Morton's curve, so that each run of them is a compact subdomain."""
    mesh, nodes = space.mesh, space.dofmap.list
    centres = mesh.geometry.x[mesh.geometry.dofmaps[0]].mean(axis=1)
    shifted = centres - centres.min(axis=0, initial=np.inf)
    grid = (shifted * (2**20 - 1) / (shifted.max(initial=0) or 1.0)).astype(np.int64)
    codes = sum(((grid >> bit & 1) << 3 * bit) @ [1, 2, 4] for bit in range(20))
    keys = np.zeros(max(nodes.max(initial=0) + 1, space.dofmap.index_map.size_local), np.int64)
    keys[nodes] = np.asarray(codes)[:, None]
    return np.argsort(keys[: space.dofmap.index_map.size_local], kind="stable").astype(np.int32)
