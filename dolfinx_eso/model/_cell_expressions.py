"""A user's UFL expressions that stand in the forms themselves, each on its own cells."""

from typing import Any

import numpy as np
import ufl

from dolfinx_eso._util.arrays import Labels, Mask
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh import geometry


class CellExpressions:
    """Such as moduli, or fibre directions. Every method that reads them is collective."""

    def __init__(self, mesh: Any) -> None:
        """No cell has one yet."""
        self._mesh = mesh
        self._numbers: dict[Any, int] = {}  # members that share an expression share its term
        self._of_cell: Labels = np.full(geometry.owned_cells(mesh), -1)

    @property
    def given(self) -> Mask:
        """The owned cells that have one."""
        return self._of_cell >= 0

    def assign(self, cells: Mask, expression: Any) -> None:
        """Give cells an expression, or None, in place of what they had."""
        if expression is not None:
            self._numbers.setdefault(expression, len(self._numbers))
        self._of_cell[cells] = self._numbers.get(expression, -1)

    def used(self, among: Any = True) -> list[tuple[Mask, Any]]:
        """Each expression that one of some owned cells has, with its cells."""
        found = (
            (among & (self._of_cell == number), each) for each, number in self._numbers.items()
        )
        return [(cells, each) for cells, each in found if anywhere(self._mesh.comm, cells)]

    def over(self, default: Any) -> Any:
        """One expression for the whole mesh, which is `default` in the cells that have none."""
        whole = default
        for cells, expression in self.used():
            if expression is whole or not anywhere(self._mesh.comm, ~cells):
                whole = expression
            else:
                flags = cell_field(self._mesh, cells.astype(float))
                whole = ufl.conditional(flags > 0, expression, whole)
        return whole
