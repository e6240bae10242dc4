"""Checks of a user's forms. Each of these mistakes would give a wrong factor, not an error."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms.check_arities import ArityMismatch, check_form_arity

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.functions import action, assemble_owned, assign, span
from dolfinx_eso._util.noise import noise
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import largest
from dolfinx_eso._util.terms import at_zero, expanded
from dolfinx_eso.elements.energy import hessian
from dolfinx_eso.elements.linearised import pinned
from dolfinx_eso.mesh.values import is_symbolic

_KINDS = ("a functional", "a linear form", "a bilinear form")


def checked(name: str, form: Any, field: Any, rank: int, free_of_field: bool = True) -> ufl.Form:
    """The form, if it has this many arguments, all in the field's space."""
    if not isinstance(form, ufl.Form) or form.empty() or len(form.arguments()) != rank:
        raise InputError(f"{name} = {brief(form, 40)}: must be {_KINDS[rank]} of UFL, not compiled")
    if any(each.ufl_function_space() != field.function_space for each in form.arguments()):
        raise InputError(f"{name}: its test and trial functions must be of the field's space")
    if len(form.ufl_domains()) > 1:
        raise InputError(f"{name}: must lie on the field's mesh alone")
    if free_of_field and field in ufl.algorithms.expand_derivatives(form).coefficients():
        raise InputError(f"{name}: must not depend on the field; a nonlinear model is an energy")
    try:
        check_form_arity(ufl.algorithms.expand_derivatives(form), form.arguments())
    except ArityMismatch:
        raise InputError(f"{name}: must be linear in its test and trial functions") from None
    return form


def quadratic(name: str, energy: Any, field: Any) -> ufl.Form:
    """The energy with its quadrature pinned, if it is a quadratic form of the field."""
    if not isinstance(energy, ufl.Form) or energy.arguments():
        raise InputError(f"{name} = {brief(energy, 40)}: must be a density times a UFL measure")
    ours = field.function_space.mesh.ufl_domain()
    within = [
        d for each in energy.integrals() for d in ufl.domain.extract_domains(each.integrand())
    ]
    if any(each is not ours for each in (*energy.ufl_domains(), *within)):
        raise InputError(f"{name}: must lie on the model's mesh alone")
    second = None if energy.empty() else expanded(hessian(energy, field))
    if second is None:
        raise InputError(f"{name}: has no term that is quadratic in the motion")
    if field in second.coefficients():
        raise InputError(f"{name}: must be quadratic in the motion")
    if at_zero(ufl.derivative(energy, field), field) is not None:
        raise InputError(f"{name}: has a term that is linear in the motion; give that as a load")
    return pinned(energy)


@contextmanager
def naming_components(name: str, components: Sequence[str]) -> Iterator[None]:
    """Explain UFL's refusals to integrate or differentiate a component that is zero."""
    try:
        yield
    except ValueError as error:
        if not any(words in str(error) for words in ("integration domain", "geometric dimension")):
            raise
        raise InputError(
            f"{name}: {error} Is a term made of another mesh, or of components that the model "
            f"lacks? It has {', '.join(components)}"
        ) from error


def stress_vector(name: str, stress: Any, field: Any) -> Any:
    """A user's stress as a vector."""
    if (
        not is_symbolic(stress)
        or len(stress.ufl_shape) > 1
        or field not in ufl.algorithms.extract_coefficients(stress)
    ):
        raise InputError(f"{name}: must be a scalar or a vector that depends on the field")
    return stress if stress.ufl_shape else ufl.as_vector([stress])


def check_matrices(forms: Mapping[str, Any], field: Any, held: Mask, options: Options) -> None:
    """Refuse forms that are not symmetric on the free dofs, or that reach past the stiffness."""
    space = field.function_space
    assign(field, noise(space, seed=0))
    for name, form in forms.items():
        if form is None:
            continue
        if _joins_cells(form) and not _joins_cells(forms["stiffness"]):
            raise InputError(f"{name}: has a dS integral, so the stiffness needs one too")
        if not is_symmetric(name, [form], space, lambda v: np.where(held, 0.0, v), options):
            raise InputError(f"{name}: is not symmetric, so the problem is not conservative")
    assign(field, 0.0)


def check_balance(
    force: ufl.Form, stiffness: ufl.Form, held: Mask, field: Any, options: Options
) -> None:
    """Refuse an energy whose unloaded state is not at rest: its stiffness there would be wrong."""
    space, comm = field.function_space, field.function_space.mesh.comm
    trial = fem.Function(space)
    assign(trial, np.where(held, 0.0, noise(space, seed=1)))
    forces = assemble_owned(options.compile(force))[~held]
    typical = assemble_owned(options.compile(action(stiffness, trial))) * span(space.mesh)
    if largest(comm, np.abs(forces)) > 1e-15 * largest(comm, np.abs(typical)):
        raise InputError(
            "energy: has a load or a prestrain that neither factor nor constant_factor multiplies"
        )


def is_symmetric(
    name: str,
    forms: Sequence[ufl.Form],
    space: Any,
    admissible: Callable[[Floats], Floats],
    options: Options,
) -> bool:
    """Whether a sum of bilinear forms is symmetric on the free dofs, by random trials."""
    first, second = fem.Function(space), fem.Function(space)
    products = [options.compile(action(form, first, second)) for form in forms]
    values = []
    for seeds in ((1, 2), (2, 1), (3, 4), (4, 3)):
        for function, seed in zip((first, second), seeds, strict=True):
            assign(function, admissible(noise(space, seed)))
        values.append(space.mesh.comm.allreduce(sum(map(fem.assemble_scalar, products))))
    if not np.isfinite(values).all():
        raise InputError(f"{name}: is not finite; does it divide by zero?")
    return bool(np.abs(np.subtract(values[::2], values[1::2])).max() <= 1e-6 * np.abs(values).max())


def _joins_cells(form: ufl.Form) -> bool:
    return bool(form.integrals_by_type("interior_facet"))
