"""The directions of pressures and of projected loads."""

from collections.abc import Sequence
from dataclasses import dataclass

import ufl

from dolfinx_eso.elements.axes import along, cross, outward
from dolfinx_eso.elements.base import CellProperties, kinematics
from dolfinx_eso.elements.energy import Expr


@dataclass(frozen=True)
class PressedCells:
    """Cells of any dimension, as a load sees them."""

    cell: CellProperties

    def pressed(self, dim: int) -> Expr:
        """The direction against which a pressure acts, on the cells or on their facets."""
        mesh, axes = self.cell.mesh, self.cell.axes
        return axes[dim] if dim == mesh.topology.dim else outward(mesh, axes)

    def shadow(self, axis: int) -> Expr:
        """The length or area as seen along a global axis, over the true one."""
        if self.cell.mesh.topology.dim == 2:
            return abs(self.cell.axes[2][axis])
        return ufl.sqrt(sum(self.cell.axes[0][i] ** 2 for i in range(3) if i != axis) + 1e-30)

    def turned(self, dim: int, field: Expr, names: Sequence[str]) -> Expr:
        """On a surface, the change of that direction times the area or length, in a motion."""
        motion, mesh, (x, y, normal) = kinematics((field, names)), self.cell.mesh, self.cell.axes
        if dim == 2:
            return cross(along(mesh, motion.u, x), y) + cross(x, along(mesh, motion.u, y))
        edge = cross(normal, self.pressed(dim))
        return cross(along(mesh, motion.u, edge), normal) + cross(edge, cross(motion.r, normal))
