"""From an element's energy to its forms."""

from typing import Any

import ufl

Expr = Any  # UFL's operators are attached at run time, so a type checker cannot follow them


def hessian(energy: ufl.Form, field: Expr) -> ufl.Form:
    """The bilinear form of an energy that is quadratic in `field`."""
    space = field.ufl_function_space()
    force = ufl.derivative(energy, field, ufl.TestFunction(space))
    return ufl.derivative(force, field, ufl.TrialFunction(space))


def cells(mesh: Any, degree: int) -> ufl.Measure:
    """Integration over all cells with a rule of the given degree."""
    return ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": degree})
