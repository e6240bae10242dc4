"""The Lagrange nodes that all fields of a model share."""

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import assign, scatter_add
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import Region, shared_entities
from dolfinx_eso.mesh.values import Sampler


class Nodes(Sampler):
    """A scalar Lagrange space. Arrays with a row per owned node are in its order."""

    def __init__(self, mesh: Mesh, degree: int, options: Options) -> None:
        """Collective."""
        space = fem.functionspace(mesh, ("Lagrange", degree))
        self.mesh = mesh
        self.degree = degree
        self.index_map = space.dofmap.index_map
        self.count: int = self.index_map.size_local
        self.of_cell: Indices = space.dofmap.list
        self.all_points: Floats = geometry.snapped(mesh, space.tabulate_dof_coordinates())
        super().__init__(space, self.all_points[: self.count], options)

    def locate(self) -> None:
        """Follow the mesh to where it is now. Collective."""
        self.all_points[:] = geometry.snapped(self.mesh, self.space.tabulate_dof_coordinates())

    def field(self, width: int, values: Floats | None = None) -> fem.Function:
        """A new function with `width` components on these nodes. Collective."""
        space = fem.functionspace(self.mesh, ("Lagrange", self.degree, (width,)))
        # Loads and supports are kept by node, which needs one numbering in every space.
        assert np.array_equal(space.dofmap.list, self.of_cell)
        function = fem.Function(space)
        if values is not None:
            assign(function, values.ravel())
        return function

    def marked(self, nodes: Indices) -> Mask:
        """The owned nodes that any rank lists. Collective."""
        marks = scatter_add(self.index_map, nodes.ravel(), np.ones((nodes.size, 1)))
        mask: Mask = marks[: self.count, 0] > 0
        return mask

    def carried_by(self, cells: Mask) -> Mask:
        """The owned nodes of the flagged owned cells of any rank. Collective."""
        return self.marked(self.of_cell[: len(cells)][cells])

    def within(self, region: Region) -> Mask:
        """The owned nodes in a region or on its border. Collective."""
        found = [np.zeros(0, dtype=np.int32)]
        for dim, entities in region.items():
            of_cell = geometry.incidence(self.mesh, self.mesh.topology.dim, dim)
            cells, local = np.nonzero(np.isin(of_cell, entities))
            found.append(self.of_cell[cells[:, None], self.closure(dim)[local]].ravel())
        return self.marked(np.concatenate(found))

    def region_of(self, nodes: Mask) -> Region:
        """The largest entities that have none but the flagged owned nodes. Collective."""
        mesh, top, region = self.mesh, self.mesh.topology.dim, {}

        def by_cell(flags: Mask) -> Mask:
            everywhere = scatter_add(
                self.index_map, np.arange(self.count), flags[:, None].astype(float)
            )
            return everywhere[self.of_cell, 0] > 0

        flagged, left = by_cell(nodes), nodes
        for dim in range(top, -1, -1):
            own = self.closure(dim)
            whole = flagged[:, own].all(axis=2) & by_cell(left)[:, own].any(axis=2)
            entities = shared_entities(mesh, dim, geometry.incidence(mesh, top, dim)[whole])
            if anywhere(mesh.comm, len(entities) > 0):
                region[dim] = entities
                left = nodes & ~self.within(region)
        return region

    def closure(self, dim: int) -> Indices:
        """For each entity of the reference cell, its nodes there: the vertices first."""
        element = self.space.element.basix_element
        return np.array(element.entity_closure_dofs[dim], dtype=np.int32)
