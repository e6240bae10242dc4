"""Foundations and non-structural masses: what is spread over lines or cells, and has no size."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.elements.axes import dot
from dolfinx_eso.elements.base import Kinematics
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.elements.energy import Expr, cells, where_present
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model._edge_sites import EdgeSites

COLUMNS = (*TRANSLATIONS, *ROTATIONS, "normal", "mass")


@dataclass(frozen=True, eq=False)
class Spread:
    """A stiffness for each component and a mass, per length or area, in the order of `COLUMNS`."""

    region: Region
    values: Floats


def summed(spreads: Sequence[Spread], dim: int, count: int) -> Floats:
    """The values on each of the first entities of one dimension."""
    table = np.zeros((count, len(COLUMNS)))
    for each in spreads:
        table[np.isin(np.arange(count), each.region.get(dim, ()))] += each.values
    return table


class SpreadForms:
    """Their energies. Removed cells have none. Every method is collective."""

    def __init__(
        self,
        spreads: Sequence[Spread],
        size: fem.Function,
        carrying: Mask,
        degree: int,
        normal: Expr = None,
        jacobian: Expr = 1,
    ) -> None:
        """Lines count beside the `carrying` cells."""
        self._size, self._normal, self._jacobian, self._degree = size, normal, jacobian, 2 * degree
        self._mesh = mesh = size.function_space.mesh
        top, dims = mesh.topology.dim, {dim for each in spreads for dim in each.region}
        self._used = np.any(
            [each.values for each in spreads] or np.zeros((1, len(COLUMNS))), axis=0
        )
        self._on_cells = (
            cell_field(mesh, summed(spreads, top, len(carrying))) if top in dims else None
        )
        self._on_edges = None
        if top - 1 in dims:
            table = summed(spreads, 1, geometry.entity_map(mesh, 1).size_local)
            edges = np.flatnonzero(table.any(axis=1)).astype(np.int32)
            self._sites = sites = EdgeSites(mesh, edges, np.zeros((len(edges), 3)), carrying)
            sites.write(
                rows := fem.Function(sites.space(len(COLUMNS))),
                (table[edges].T / sites.sharing.clip(1)).T,
            )
            self._on_edges = sites.row(rows)

    def _integrals(self, density: Any, among: Indices | None = None) -> Iterator[ufl.Form]:
        """Of a function of the values, over all cells or over some."""
        if self._on_cells is not None:
            share = 1
            if among is not None:
                own = np.isin(np.arange(geometry.owned_cells(self._mesh)), among)
                share = cell_field(self._mesh, own.astype(float))
            integrand = share * density(self._on_cells) * self._jacobian
            yield where_present(integrand * cells(self._mesh, self._degree), self._size)
        if self._on_edges is not None:
            sides = self._sites.sides
            edges = sides.measure(
                sides.cells >= 0 if among is None else np.isin(sides.cells, among)
            )
            yield density(self._on_edges) * edges(degree=self._degree)

    def strain_energy(self, motion: Kinematics) -> list[ufl.Form]:
        """½ ∫ k·u², if that has any of this motion's components."""
        along = 0 if self._normal is None else dot(motion.u, self._normal)
        moved = enumerate([*motion.u, *motion.r, ufl.as_ufl(along)])
        terms = [(i, each) for i, each in moved if self._used[i] and each != 0]
        return (
            list(self._integrals(lambda k: sum(k[i] * u**2 for i, u in terms) / 2)) if terms else []
        )

    def kinetic_energy(self, motion: Kinematics) -> list[ufl.Form]:
        """½ ∫ m·u·u."""
        squared = dot(motion.u, motion.u)
        return list(self._integrals(lambda k: k[7] * squared / 2)) if self._used[7] else []

    def weights(self, virtual: Callable[[Any], Kinematics]) -> list[Any]:
        """What gives ∫ m·g·u to a `LoadBuilder`, from the virtual motion of a block."""

        def weight(block: Any, pull: Expr, among: Indices) -> list[ufl.Form]:
            work = dot(pull, virtual(block).u)
            return list(self._integrals(lambda k: k[7] * work, among))

        return [weight] * bool(self._used[7])

    def mass(self) -> list[ufl.Form]:
        """∫ m."""
        return list(self._integrals(lambda k: k[7])) if self._used[7] else []
