"""The displacement at Lagrange nodes, from a field in any function space."""

from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import assign, scatter_add
from dolfinx_eso._util.options import Options
from dolfinx_eso.mesh import geometry
from dolfinx_eso.model._nodes import Nodes


class NodalReadout:
    """A sparse linear map. Where cells disagree at a node, it takes their mean. Collective."""

    def __init__(
        self, nodes: Nodes, space: fem.FunctionSpace, of_test: Any, options: Options
    ) -> None:
        """`of_test` is the displacement vector of the space's test function."""
        from scipy.sparse import csr_array  # slow to import

        self._nodes, self._width = nodes, len(of_test)
        self._field, self._table = fem.Function(space), nodes.field(self._width)
        cells = np.arange(geometry.owned_cells(nodes.mesh), dtype=np.int32)
        points = nodes.space.element.interpolation_points
        expression = options.expression(of_test, points, nodes.mesh.comm)
        rows = _unrolled(nodes.of_cell[cells], self._width)
        columns = _unrolled(space.dofmap.list[cells], space.dofmap.index_map_bs)
        values = expression.eval(nodes.mesh, cells) if len(cells) else np.zeros(0)
        values = values.reshape(*rows.shape, columns.shape[1])
        shares = scatter_add(
            nodes.index_map, nodes.of_cell[cells].ravel(), np.ones((rows.size // self._width, 1))
        )
        cell, row, column = np.nonzero(np.abs(values) > 1e-14 * np.abs(values).max(initial=0))
        weights = values[cell, row, column] / shares[rows[cell, row] // self._width, 0]
        shape = (len(self._table.x.array), len(self._field.x.array))
        self._matrix = csr_array((weights, (rows[cell, row], columns[cell, column])), shape=shape)

    def table(self, vector: Floats) -> Floats:
        """The components at the owned nodes."""
        assign(self._field, vector)
        return _owned_sums(self._table, self._matrix @ self._field.x.array)

    def spread(self, table: Floats) -> Floats:
        """The transpose."""
        assign(self._table, table.ravel())
        return _owned_sums(self._field, self._matrix.T @ self._table.x.array).ravel()


def _unrolled(blocks: Any, width: int) -> Any:
    return (blocks[..., None] * width + np.arange(width)).reshape(
        len(blocks), blocks.shape[1] * width
    )


def _owned_sums(like: fem.Function, values: Floats) -> Floats:
    dofmap = like.function_space.dofmap
    rows = values.reshape(-1, dofmap.index_map_bs)
    return scatter_add(dofmap.index_map, np.arange(len(rows)), rows)[: dofmap.index_map.size_local]
