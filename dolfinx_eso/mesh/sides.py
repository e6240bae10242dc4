"""Lines of a surface mesh, seen from the cells beside them."""

from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx.mesh import Mesh

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.compilation import OneList
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso.mesh import geometry


@dataclass(frozen=True)
class Sides:
    """Pairs of an owned cell and one of its facets. They need no ghost cells, also inside."""

    mesh: Mesh
    cells: Indices
    local: Indices
    facets: Indices
    sharing: Floats  # for every facet of the mesh, the pairs that it has on all ranks

    @classmethod
    def along(cls, mesh: Mesh, facets: Indices, present: Mask) -> "Sides":
        """The sides of `facets` that belong to the `present` owned cells. Collective."""
        dim = mesh.topology.dim
        of_cell = geometry.incidence(mesh, dim, dim - 1)[: len(present)]
        cells, local = np.nonzero(np.isin(of_cell, facets) & present[:, None])
        found = of_cell[cells, local]
        sharing = scatter_add(geometry.entity_map(mesh, dim - 1), found, np.ones((len(found), 1)))
        return cls(mesh, cells.astype(np.int32), local.astype(np.int32), found, sharing[:, 0])

    def measure(self, chosen: Mask) -> ufl.Measure:
        """Integration over the chosen pairs."""
        pairs = np.column_stack([self.cells[chosen], self.local[chosen]]).ravel()
        return ufl.Measure("ds", domain=self.mesh, subdomain_data=OneList([(1, pairs)]))(1)
