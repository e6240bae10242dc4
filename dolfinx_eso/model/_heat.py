"""The functions that hold the temperatures of cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import assign
from dolfinx_eso._util.options import Options
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.values import Sampler

NO_EXPANSION = "temperature: the material of {cell} has no expansion"


OF_BEAMS = ("temperature", "gradient_y", "gradient_z")  # the values of a load on lines


class CellTemperatures:
    """Functions that are quadratic in each cell, since a heated region may end at any edge.

    Attributes:
        present: The one that the recovered forces read.
    """

    def __init__(self, mesh: Any, options: Options, width: int) -> None:
        """Collective."""
        scalar = fem.functionspace(mesh, ("DG", 2))
        self._element = scalar.element.basix_element
        self._nodes = scalar.dofmap.list[: geometry.owned_cells(mesh)]
        points = scalar.tabulate_dof_coordinates()[: self._nodes.size]
        self._sampler = Sampler(scalar, geometry.snapped(mesh, points), options)
        self.present = fem.Function(fem.functionspace(mesh, ("DG", 2, (width,))))

    def of(self, columns: Sequence[tuple[Any, Mask]]) -> tuple[Any, Floats]:
        """A new function and its entries, from a value on some owned cells for each component."""
        table = np.zeros((self._nodes.size, len(columns)))
        for column, (value, cells) in enumerate(columns):
            nodes = np.isin(np.arange(len(table)), self._nodes[cells])
            table[nodes, column] = self._sampler.sample("temperature", value, nodes)
        assign(function := fem.Function(self.present.function_space), table.ravel())
        return function, table.ravel()

    def at(self, places: Floats, columns: Sequence[tuple[Any, Mask]]) -> Floats:
        """The same values by owned cell, point of the reference cell and component."""
        shapes = self._element.tabulate(0, places)[0, :, :, 0]
        found: Floats = shapes @ self.of(columns)[1].reshape(-1, len(columns))[self._nodes]
        return found


def virtual(energy: ufl.Form, field: fem.Function) -> ufl.Form:
    """The linear form of a work that is linear in a field."""
    found = ufl.derivative(energy, field, ufl.TestFunction(field.function_space))
    return ufl.algorithms.expand_derivatives(found)  # type: ignore[no-any-return]
