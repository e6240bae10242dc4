"""From an element's energy to its forms."""

from typing import Any

import ufl
from dolfinx import fem

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.functions import assign

Expr = Any  # UFL's operators are attached at run time, so a type checker cannot follow them


def hessian(energy: ufl.Form, field: Expr) -> ufl.Form:
    """The bilinear form of an energy that is quadratic in `field`."""
    space = field.ufl_function_space()
    force = ufl.derivative(energy, field, ufl.TestFunction(space))
    return ufl.derivative(force, field, ufl.TrialFunction(space))


def cell_field(mesh: Any, table: Floats) -> Expr:
    """A function with a value, a row or a matrix for each owned cell. Collective."""
    function = fem.Function(fem.functionspace(mesh, ("DG", 0, table.shape[1:])))
    assign(function, table.ravel())
    return function


def cells(mesh: Any, degree: int) -> ufl.Measure:
    """Integration over all cells with a rule of the given degree."""
    return ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": degree})
