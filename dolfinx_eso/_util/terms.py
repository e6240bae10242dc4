"""Which terms of a UFL form are left."""

from typing import Any

import ufl
from ufl.algorithms import expand_derivatives


def expanded(form: ufl.Form) -> Any:
    """The form with its derivatives worked out, or None if nothing is left."""
    found = expand_derivatives(form)
    return None if found.empty() else found


def at_zero(form: ufl.Form, field: Any, *variables: Any) -> Any:
    """The form without the terms that vanish with the field and these scalars."""
    whole = expanded(form)
    terms = [field]
    for _ in range(4):
        terms.insert(0, ufl.classes.Grad(terms[0]))
    zeros = {term: ufl.zero(*term.ufl_shape) for term in (*terms, *variables)}
    return whole and expanded(ufl.replace(whole, zeros))
