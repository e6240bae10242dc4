"""Edges as elements. The cells beside an edge share it, so no ghost cells are needed."""

from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import assign, scatter_add
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import shared_entities
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.model.element_groups import Sites


class EdgeSites(Sites):
    """A function holds a row for each edge of each cell, of which a form picks the one it is on."""

    def __init__(self, mesh: Any, facets: Indices, chords: Floats, present: Mask) -> None:
        """`facets` are this rank's elements, along `chords`. Only `present` cells count."""
        self.mesh, self._facets = mesh, facets
        self._edges = geometry.entity_map(mesh, 1)
        self.sides = sides = Sides.along(mesh, shared_entities(mesh, 1, facets), present)
        self.cells, self.entities = sides.cells, np.column_stack([sides.cells, sides.local])
        self.sharing = sides.sharing[facets]
        self._normals = basix.cell.facet_outward_normals(mesh.basix_cell())
        # DOLFINx lays an edge's points from the vertex of the lower global number, on both sides.
        vertices = geometry.incidence(mesh, 1, 0)[sides.facets]
        numbers = geometry.entity_map(mesh, 0).local_to_global(vertices.ravel()).reshape(-1, 2)
        ends = geometry.vertex_points(mesh)[np.take_along_axis(vertices, numbers.argsort(), 1)]
        self._against = ((ends[:, 1] - ends[:, 0]) * self.at_sides(chords)).sum(axis=1) < 0

    def at_sides(self, rows: Floats) -> Floats:
        """From a row per element to one per pair of a cell and its edge."""
        return _moved(self._edges, self._facets, rows, self.sides.facets)

    def _at_sites(self, rows: Floats) -> Floats:
        return _moved(self._edges, self.sides.facets, rows, self._facets)

    def space(self, width: int) -> fem.FunctionSpace:
        """For functions that hold a row of this width for each element."""
        return super().space(len(self._normals) * width)

    def row(self, function: Any) -> Any:
        """The edge is known by its normal on the reference cell."""
        normal: Any = ufl.classes.ReferenceNormal(self.mesh)
        width = len(function) // len(self._normals)
        flags = [
            ufl.conditional(ufl.gt(x * normal[0] + y * normal[1], 0.9), 1.0, 0.0)
            for x, y in self._normals.tolist()
        ]
        entries = [
            sum(f * function[k * width + i] for k, f in enumerate(flags)) for i in range(width)
        ]
        return ufl.as_vector(entries)

    def write(self, function: fem.Function, rows: Floats) -> None:
        """Fill such a function."""
        table = np.zeros((geometry.owned_cells(self.mesh), len(self._normals), rows.shape[1]))
        table[self.cells, self.sides.local] = self.at_sides(rows)
        assign(function, table.ravel())

    def read(self, entries: Floats, width: int) -> Floats:
        """The transpose."""
        table = entries.reshape(-1, len(self._normals), width)
        return self._at_sites(table[self.cells, self.sides.local])

    def gather(self, rows: Floats) -> Floats:
        """Points must be symmetric about the edge's middle, and come out along its chord."""
        along = np.where(self._against[:, None, None], rows[:, ::-1], rows)
        return self._at_sites(along) / np.maximum(self.sharing, 1)[:, None, None]

    def scatter(self, rows: Floats) -> Floats:
        """The transpose."""
        along = self.at_sides(rows / np.maximum(self.sharing, 1)[:, None, None])
        return np.where(self._against[:, None, None], along[:, ::-1], along)


def _moved(edges: Any, source: Indices, rows: Floats, target: Indices) -> Floats:
    flat = rows.reshape(len(rows), int(np.prod(rows.shape[1:])))
    return scatter_add(edges, source, flat)[target].reshape(len(target), *rows.shape[1:])
