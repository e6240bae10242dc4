"""Orders of the unknowns: one keeps a factor sparse, and one keeps subdomains compact."""

from typing import Any
from weakref import WeakKeyDictionary

from petsc4py import PETSc

import basix
import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Indices

DISSECTION = "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd"
_FEW_CELLS = 200
_PLACES: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # of each mesh's vertices


def dissection(space: fem.FunctionSpace) -> Indices | None:
    """The nodes in the order of their elimination, or None to leave that to the solver.

    Nested dissection of the mesh's vertices is as good as that of all unknowns, and ten times
    quicker. A node on an edge or in a cell goes just before the first of its vertices.
    """
    mesh, nodes = space.mesh, space.dofmap.list
    if mesh.comm.size > 1 or mesh.topology.dim == 1 or len(nodes) < _FEW_CELLS:
        return None
    vertices = mesh.topology.connectivity(mesh.topology.dim, 0).array.reshape(len(nodes), -1)
    if mesh not in _PLACES:
        _PLACES[mesh] = np.argsort(_vertex_order(vertices))
    places = _PLACES[mesh][vertices]
    keys = np.zeros(space.dofmap.index_map.size_local, dtype=np.int64)
    for dim, entities in enumerate(basix.topology(mesh.basix_cell())):
        for entity, corners in enumerate(entities):
            own = nodes[:, space.dofmap.dof_layout.entity_dofs(dim, entity)]
            keys[own] = 4 * places[:, corners].min(axis=1, keepdims=True) - dim
    return np.argsort(keys, kind="stable").astype(np.int32)


def _vertex_order(cells: Indices) -> Indices:
    count = int(cells.max()) + 1
    pairs = np.sort(cells[:, :, None].astype(np.int64) * count + cells[:, None], axis=None)
    rows, columns = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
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
