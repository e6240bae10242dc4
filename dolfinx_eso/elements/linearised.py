"""From a user's forms or energy to the forms of linear buckling."""

from dataclasses import dataclass
from typing import Any

import ufl
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.terms import at_zero, expanded
from dolfinx_eso.elements.energy import Expr, hessian


@dataclass(frozen=True)
class Linearised:
    """(stiffness + factor·(of_prestress + of_factor))·mode = 0. None stands for zero."""

    stiffness: ufl.Form
    of_prestress: ufl.Form | None  # linear in the field
    of_factor: ufl.Form | None  # such as that of heat, or of a prestress that is known
    of_constant: ufl.Form | None = None  # likewise, but present in full
    load: ufl.Form | None = None
    constant_load: ufl.Form | None = None
    unbalanced: ufl.Form | None = None  # forces of the unloaded state, which should cancel


def from_forms(field: Expr, stiffness: ufl.Form, geometric: ufl.Form | None) -> Linearised:
    """Split the geometric stiffness into the part that follows the field and the rest."""
    if geometric is None:
        return Linearised(pinned(stiffness), None, None)
    geometric = pinned(geometric)
    direction = ufl.Coefficient(field.ufl_function_space())
    slope = expanded(ufl.derivative(geometric, field, direction))
    if slope is not None and field in slope.coefficients():
        raise InputError("geometric: must be linear in the field, which is the static solution")
    linear = slope and ufl.replace(slope, {direction: field})
    return Linearised(pinned(stiffness), linear, at_zero(geometric, field))


def from_energy(field: Expr, energy: ufl.Form, factor: Expr, constant: Expr) -> Linearised:
    """Expand the second variation of a total potential energy about the unloaded state.

    `factor` and `constant` multiply the two kinds of load. Either may be None.
    """
    variables = {each: ufl.variable(each) for each in (factor, constant) if each is not None}
    energy = ufl.replace(energy, variables)
    space = field.ufl_function_space()
    direction = ufl.Coefficient(space)
    force = expand_derivatives(ufl.derivative(-energy, field, ufl.TestFunction(space)))
    tangent = expand_derivatives(hessian(energy, field))

    def unloaded(form: ufl.Form, *by: Expr) -> Any:
        for each in by:
            if each is None:
                return None
            form = ufl.diff(form, variables[each])
        found = at_zero(form, field, *variables.values())
        return found and pinned(found)

    if any(unloaded(force, a, b) is not None for a in variables for b in variables):
        raise InputError("energy: its loads must be linear in their factors")
    if (stiffness := unloaded(tangent)) is None:
        raise InputError("energy: has no term that is quadratic in the field")
    slope = unloaded(ufl.derivative(tangent, field, direction))
    return Linearised(
        stiffness,
        slope and ufl.replace(slope, {direction: field}),
        of_factor=unloaded(tangent, factor),
        of_constant=unloaded(tangent, constant),
        load=unloaded(force, factor),
        constant_load=unloaded(force, constant),
        unbalanced=unloaded(force),
    )


def pinned(form: ufl.Form) -> ufl.Form:
    """The form with a quadrature degree in each integral, which its derivatives then share."""
    integrals = []
    for integral in expand_derivatives(form).integrals():
        domain = integral.ufl_domain()
        scaled = integral.integrand() * ufl.JacobianDeterminant(domain)
        degree = {"quadrature_degree": estimate_total_polynomial_degree(scaled)}
        integrals.append(integral.reconstruct(metadata=degree | integral.metadata()))
    return ufl.Form(integrals)
