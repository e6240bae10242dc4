"""Where displacements are read. A peak between the nodes can be several percent above them."""

import basix
import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import scatter_add


class Lattice:
    """Points in each owned cell, half as far apart as its nodes. Every method is collective."""

    def __init__(self, space: fem.FunctionSpace, cells: Mask, nodes: Mask | None = None) -> None:
        """Points count in the flagged `cells`, if they lie among the flagged owned `nodes`."""
        element, self._map = space.element.basix_element, space.dofmap.index_map
        cuts = element.degree * (2 if space.mesh.topology.dim < 3 else 1)
        points = basix.create_lattice(element.cell_type, cuts, basix.LatticeType.equispaced, True)
        self._shapes = element.tabulate(0, points)[0, :, :, 0]
        self._nodes = space.dofmap.list[: len(cells)]
        self._counts = np.repeat(cells[:, None], len(points), axis=1)
        if nodes is not None:
            self._counts &= (
                self._at_nodes(np.where(nodes, 0.0, 1.0)[:, None])[..., 0] @ np.abs(self._shapes.T)
                < 1e-9
            )

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of owned cells, and that of the points in each."""
        return self._counts.shape

    def _at_nodes(self, table: Floats) -> Floats:
        return scatter_add(self._map, np.arange(len(table)), table)[self._nodes]

    def sample(self, table: Floats) -> Floats:
        """From a row per owned node to one per cell and point; zero where that does not count."""
        values: Floats = self._shapes @ self._at_nodes(table) * self._counts[..., None]
        return values

    def spread(self, values: Floats) -> Floats:
        """The transpose, for values that are zero where points do not count."""
        rows = (self._shapes.T @ values).reshape(-1, values.shape[2])
        return scatter_add(self._map, self._nodes.ravel(), rows)[: self._map.size_local]

    def lengths(self, table: Floats) -> Floats:
        """Those of the sampled rows."""
        lengths: Floats = np.hypot.reduce(self.sample(table), axis=2, initial=0.0)
        return lengths
