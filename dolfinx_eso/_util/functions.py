"""Small operations on DOLFINx functions and forms, by their owned entries."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.common import IndexMap
from ufl.algorithms import expand_derivatives, extract_coefficients

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import largest, smallest


def extent(mesh: Any) -> Floats:
    """The sides of a mesh's bounding box. Collective."""
    comm = mesh.comm
    return np.array([largest(comm, axis) - smallest(comm, axis) for axis in mesh.geometry.x.T])


def span(mesh: Any) -> float:
    """The longest of them."""
    return float(extent(mesh).max())


def owned(function: fem.Function) -> Floats:
    """A view of the entries of a function that this rank owns."""
    dofmap = function.function_space.dofmap
    values: Floats = function.x.array[: dofmap.index_map.size_local * dofmap.index_map_bs]
    return values


def assign(function: fem.Function, values: Floats | float) -> None:
    """Set a function from its owned entries. Collective."""
    owned(function)[:] = values
    function.x.scatter_forward()


def like(function: fem.Function, values: Floats, name: str) -> fem.Function:
    """A new function in the same space, from its owned entries. Collective."""
    new = fem.Function(function.function_space, name=name)
    assign(new, values)
    return new


def scatter_add(index_map: IndexMap, indices: Any, values: Floats) -> Floats:
    """Add rows of `values` at local `indices`, over all ranks; ghosts get the sums too."""
    columns = values.shape[1]
    vector = la.vector(index_map, columns)
    rows = vector.array.reshape(-1, columns)
    for column in range(columns):
        rows[:, column] = np.bincount(indices, values[:, column], minlength=len(rows))
    vector.scatter_reverse(la.InsertMode.add)
    vector.scatter_forward()
    result: Floats = rows.copy()
    return result


def assemble_owned(form: Any) -> Floats:
    """The owned entries of a compiled linear form. Collective."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    values: Floats = vector.array[: vector.index_map.size_local * vector.block_size].copy()
    return values


def action(form: ufl.Form, *functions: fem.Function) -> ufl.Form:
    """A form with functions in place of its last arguments."""
    arguments = form.arguments()[-len(functions) :]
    swaps = dict(zip(arguments, functions, strict=True))
    if functions[1:] and functions[0] is functions[1] and functions[0] not in form.coefficients():
        # `replace` first works out all derivatives, which a form in the cache never needs.
        found = ufl.Form([e.reconstruct(_directed(e.integrand(), swaps)) for e in form.integrals()])
        if not found.arguments():
            return found
    return ufl.replace(form, swaps)


def _directed(value: Any, swaps: dict[Any, Any]) -> Any:
    """Nested derivatives, taken in other directions."""
    if type(value) is not ufl.classes.CoefficientDerivative:
        return value
    inner, by, directions, rules = value.ufl_operands
    old: Any = directions.ufl_operands
    swapped = ufl.classes.ExprList(*(swaps.get(each, each) for each in old))
    return type(value)(_directed(inner, swaps), by, swapped, rules)


def digest_of(form: ufl.Form) -> bytes:
    """A hash of all the numbers from which this rank assembles a form."""
    arrays = [each.x.array for each in form.coefficients()]
    arrays += [each.value for each in form.constants()]
    arrays += [each.ufl_cargo().geometry.x for each in form.ufl_domains()]
    digest = hashlib.sha256()
    for each in arrays:
        digest.update(each.tobytes())
    return digest.digest()


def integrals_with(functions: Iterable[fem.Function], functional: ufl.Form) -> list[Any]:
    """The integrals that depend on any of some functions. Springs and most loads have no size."""
    wanted, integrals = set(functions), expand_derivatives(functional).integrals()
    return [each for each in integrals if wanted & set(extract_coefficients(each))]


def cell_field(mesh: Any, table: Floats) -> Any:
    """A function with a value, a row or a matrix for each owned cell. Collective."""
    function = fem.Function(fem.functionspace(mesh, ("DG", 0, table.shape[1:])))
    assign(function, table.ravel())
    return function
