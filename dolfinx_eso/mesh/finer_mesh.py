"""A mesh with each cell cut into several, and what carries a model over to it."""

from itertools import product
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx import mesh as dolfinx_mesh

from dolfinx_eso._util import compat
from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.functions import assign
from dolfinx_eso._util.options import Options
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import Region, shared_entities
from dolfinx_eso.mesh.values import is_symbolic

MOST_CUTS = 8


class FinerMesh:
    """Children stay on their parent's rank, and curved cells keep their shape. Collective.

    Attributes:
        mesh: The finer mesh.
        parents: For each of its cells, the owned cell that it was cut from.
    """

    def __init__(self, coarse: Any, cuts: int, whole: Mask) -> None:
        """Each edge is cut into `cuts` pieces, except in the owned cells flagged `whole`."""
        self._coarse, comm = coarse, coarse.comm
        element = coarse.ufl_domain().ufl_coordinate_element()
        self._cell = element.cell_type
        self._origins, self._scales = _children(coarse.topology.cell_name(), cuts)
        kinds = np.arange(len(self._scales))
        parents, kinds = np.nonzero(whole[:, None] == (kinds == kinds[-1]))

        # The nodes of one Lagrange space of high degree are those of all children.
        even = basix.LagrangeVariant.equispaced
        lattice = basix.ufl.element("P", self._cell, cuts * element.degree, even)
        space = fem.functionspace(coarse, lattice)
        wanted = self._in_parent(element.basix_element.points)
        places = (
            np.abs(wanted[:, :, None] - lattice.basix_element.points).sum(axis=3).argmin(axis=2)
        )
        index_map = space.dofmap.index_map
        nodes = space.dofmap.list[parents[:, None], places[kinds]]
        points = geometry.snapped(coarse, space.tabulate_dof_coordinates())
        here = np.full(len(parents), comm.rank, dtype=np.int32)
        self.mesh = dolfinx_mesh.create_mesh(
            comm,
            index_map.local_to_global(nodes.ravel()).reshape(nodes.shape),
            element,
            np.ascontiguousarray(points[: index_map.size_local, : coarse.geometry.dim]),
            compat.partitioner(comm, here),
            max_facet_to_cell_links=None,  # type: ignore[arg-type]
        )
        order = geometry.cell_numbers(self.mesh) - (comm.exscan(len(parents)) or 0)
        self.parents: Labels = parents[order]
        self._kinds = kinds[order]

    def _in_parent(self, points: Floats) -> Floats:
        """Reference points of each kind of child, in the parent's reference cell."""
        placed: Floats = self._origins[:, None] + self._scales[:, None, None] * points
        return placed

    def corners_in_parents(self) -> Floats:
        """Those of each cell, in its parent's reference cell."""
        return self._in_parent(basix.geometry(self._cell))[self._kinds]

    def within_parent(self, dim: int) -> Labels:
        """By cell and local entity: the parent's entity of that dimension that holds it, or -1."""
        corners = basix.geometry(self._cell)
        entities = corners[np.array(basix.topology(self._cell)[dim])]
        middles = self._in_parent(entities.mean(axis=1))[:, :, None]
        # A point on an edge is as far from its two ends together as they are from each other.
        detour = sum(np.linalg.norm(middles - entities[:, end], axis=3) for end in (0, -1))
        inside = detour < np.linalg.norm(entities[:, 0] - entities[:, -1], axis=1) + 1e-9
        places: Labels = np.where(inside.any(axis=2), inside.argmax(axis=2), -1)[self._kinds]
        return places

    def region(self, region: Region) -> Region:
        """The same part of the structure."""
        top, found = self.mesh.topology.dim, {}
        for dim, entities in region.items():
            if dim == top:
                found[dim] = np.flatnonzero(np.isin(self.parents, entities)).astype(np.int32)
                continue
            places = self.within_parent(dim)
            holders = geometry.incidence(self._coarse, top, dim)[self.parents[:, None], places]
            chosen = (places >= 0) & np.isin(holders, entities)
            children = geometry.incidence(self.mesh, top, dim)[chosen]
            found[dim] = shared_entities(self.mesh, dim, children)
        return found

    def on_edges(self, numbers: Labels) -> Labels:
        """Numbers by the old edges, for the new ones; -1 for those inside an old cell."""
        places, edges = self.within_parent(1), geometry.incidence(self.mesh, 2, 1)
        holders = geometry.incidence(self._coarse, 2, 1)[self.parents[:, None], places]
        found = np.full(geometry.entity_count(self.mesh, 1), -1)
        found[edges[places >= 0]] = numbers[holders[places >= 0]]
        return found

    def value(self, value: Any, degree: int, options: Options) -> Any:
        """A user's value. A UFL expression belongs to its mesh, so it is interpolated."""
        if not is_symbolic(value):
            return value
        function = fem.Function(fem.functionspace(self.mesh, ("DG", degree)))
        points = self._in_parent(function.function_space.element.interpolation_points)
        one: Any = fem.Constant(self._coarse, 1.0)
        expression = options.expression(one * value, np.concatenate(points), self.mesh.comm)
        cells = np.arange(geometry.owned_cells(self._coarse), dtype=np.int32)
        table = expression.eval(self._coarse, cells) if len(cells) else np.zeros(0)
        table = table.reshape(len(cells), *points.shape[:2])
        assign(function, 0.0)
        function.x.array[function.function_space.dofmap.list] = table[self.parents, self._kinds]
        return function

    def expression(self, value: Any, degree: int, options: Options, swaps: dict[Any, Any]) -> Any:
        """The same formula on this mesh. Scalar Functions not in `swaps` are interpolated."""
        extract, new = ufl.algorithms.analysis, {}
        for each in extract.extract_constants(value):
            new[each] = fem.Constant(self.mesh, each.value)
        for each in extract.extract_coefficients(value):
            new[each] = swaps[each] if each in swaps else self.value(each, degree, options)
        for each in extract.extract_type(value, ufl.classes.GeometricQuantity):
            new[each] = type(each)(self.mesh)
        return ufl.replace(value, new)


def can_be_carried(value: Any) -> bool:
    """Whether a value has a meaning inside cells, which a facet's normal has not."""
    kind = ufl.classes.GeometricFacetQuantity
    return not is_symbolic(value) or not ufl.algorithms.analysis.extract_type(value, kind)


def _children(cell: str, cuts: int) -> tuple[Floats, Floats]:
    """Each child's origin and scale in the reference cell. The last kind is the whole cell."""
    grid = np.array(list(product(range(cuts), repeat=1 if cell == "interval" else 2)))
    upright, turned = grid, grid[:0]
    if cell == "triangle":
        upright, turned = grid[grid.sum(axis=1) < cuts], grid[grid.sum(axis=1) < cuts - 1] + 1
    scales = np.repeat([1, -1, cuts], [len(upright), len(turned), 1])
    return np.concatenate([upright, turned, 0 * grid[:1]]) / cuts, scales / cuts
