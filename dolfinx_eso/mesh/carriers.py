"""Cells that only carry unknowns: those of a free node, or of a beam that leaves a surface.

A DOLFINx mesh has cells of one kind, and unknowns only on cells. So a free node is a corner, and a
free beam an edge, of a small cell whose size stays zero. The rest of that cell is spare: no region
holds it, and its unknowns are constrained.
"""

import numpy as np

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.regions import NamedMesh, Region, shared_entities


def set_carriers(domain: NamedMesh, carriers: Region, carried: Region) -> None:
    """Note which cells are carriers, and which of their vertices and edges count. Collective."""
    mesh, top = domain.mesh, domain.mesh.topology.dim
    domain.carried, domain.spare = carried, dict(carriers)
    for dim in range(top):
        own = geometry.incidence(mesh, top, dim)[carriers[top]].ravel()
        used = [geometry.incidence(mesh, d, dim)[each] for d, each in carried.items() if d > dim]
        used = [each.ravel() for each in (*used, carried.get(dim, own[:0]))]
        kept = shared_entities(mesh, dim, np.concatenate(used))
        domain.spare[dim] = np.setdiff1d(shared_entities(mesh, dim, own), kept).astype(np.int32)


def carrier_cells(domain: NamedMesh) -> Mask:
    """Which owned cells are carriers."""
    cells = np.arange(geometry.owned_cells(domain.mesh))
    return np.isin(cells, domain.spare.get(domain.mesh.topology.dim, ()))


def finer_domain(domain: NamedMesh, finer: FinerMesh) -> NamedMesh:
    """The finer mesh, with the children of the carriers as its own. Collective."""
    found, top = NamedMesh(finer.mesh), domain.mesh.topology.dim
    if domain.spare:
        set_carriers(found, finer.region({top: domain.spare[top]}), finer.region(domain.carried))
    return found
