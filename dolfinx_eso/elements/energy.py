"""From an element's energy to its forms."""

from typing import Any

import ufl

Expr = Any  # UFL's operators are attached at run time, so a type checker cannot follow them


def hessian(energy: ufl.Form, field: Expr, other: Expr | None = None) -> ufl.Form:
    """The bilinear form of an energy that is quadratic in `field`, or couples it to another."""
    other = field if other is None else other
    force = ufl.derivative(energy, field, ufl.TestFunction(field.ufl_function_space()))
    return ufl.derivative(force, other, ufl.TrialFunction(other.ufl_function_space()))


def where_present(energy: ufl.Form, size: Expr) -> ufl.Form:
    """The energy without the cells whose size is zero, in which it need not be finite."""
    integrals = []
    for each in energy.integrals():
        between = each.integral_type() == "interior_facet"
        least = ufl.min_value(size("+"), size("-")) if between else size
        integrals.append(each.reconstruct(ufl.conditional(least > 0, each.integrand(), 0.0)))
    return ufl.Form(integrals)


def cells(mesh: Any, degree: int) -> ufl.Measure:
    """Integration over all cells with a rule of the given degree."""
    return ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": degree})
