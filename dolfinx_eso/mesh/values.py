"""The numbers, functions and UFL expressions that a user may give as a size or a load."""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask, point_text
from dolfinx_eso._util.errors import LARGEST, InputError, brief, check_magnitude
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import collective_errors, first_row

Value = float | Callable[[Floats], Any] | ufl.core.expr.Expr
"""A number, a function of the coordinates `x` (of shape 3 by n), or a scalar UFL expression."""


def is_symbolic(value: object) -> bool:
    """Whether a value is a UFL expression, a `Function` or a `Constant`."""
    return isinstance(value, ufl.core.expr.Expr)


def is_zero(value: object) -> bool:
    """Whether a value is the plain number zero."""
    return not is_symbolic(value) and not callable(value) and value == 0


def check_value(name: str, value: Any) -> None:
    """Refuse what cannot stand for a scalar field."""
    if is_symbolic(value):
        if value.ufl_shape != ():
            raise InputError(f"{name}: must be a scalar, but has the shape {value.ufl_shape}")
    elif not callable(value):
        check_magnitude(name, value)


def components(name: str, vector: Any) -> tuple[Any, Any, Any]:
    """The three components of a vector that was given with two or three."""
    sized = len(vector.ufl_shape) == 1 if is_symbolic(vector) else hasattr(vector, "__len__")
    if not sized or isinstance(vector, str) or len(vector) not in (2, 3):
        raise InputError(f"{name} = {brief(vector)}: must have two or three components")
    x, y, z = (*(vector[i] for i in range(len(vector))), 0.0)[:3]
    for value in (x, y, z):
        check_value(name, value)
    return x, y, z


def entries(vector: Any) -> list[Any]:
    """The values that a vector is made of; none if it is None."""
    return [] if vector is None else [vector] if is_symbolic(vector) else list(vector)


def refuse_where(comm: MPI.Comm, bad: Mask, points: Floats, message: str) -> None:
    """Raise on all ranks if `bad` is set anywhere, with an example in place of `{point}`."""
    example = first_row(comm, points[bad])
    if example is not None:
        raise InputError(message.replace("{point}", point_text(example)))


def _on_mesh(name: str, value: Any, mesh: Any) -> Any:
    """An expression of Constants and coordinates, which may be a skin's, on its stiffeners."""
    extract, swaps = ufl.algorithms.analysis, {}
    if all(each is mesh.ufl_domain() for each in ufl.domain.extract_domains(value)):
        return value
    if any(f.function_space.mesh is not mesh for f in extract.extract_coefficients(value)):
        raise InputError(f"{name} = {brief(value)}: holds a Function of another mesh")
    for each in extract.extract_constants(value):
        swaps[each] = fem.Constant(mesh, each.value)
    for each in extract.extract_type(value, ufl.SpatialCoordinate):
        x: Any = ufl.SpatialCoordinate(mesh)
        swaps[each] = ufl.as_vector([x[i] for i in range(len(each))])
    return ufl.replace(value, swaps)


class Sampler:
    """Evaluates values at the owned nodes of a Lagrange or DG0 space."""

    def __init__(self, space: fem.FunctionSpace, points: Floats, options: Options) -> None:
        """`points` are the coordinates of the space's owned nodes."""
        self.space = space
        self.points = points
        self.options = options

    def sample(self, name: str, value: Any, nodes: Mask) -> Floats:
        """The value at the chosen nodes, where it must be finite. Collective."""
        comm, points = self.space.mesh.comm, self.points[nodes]
        if is_symbolic(value):
            function, value = fem.Function(self.space), _on_mesh(name, value, self.space.mesh)
            reference = self.space.element.interpolation_points
            function.interpolate(self.options.expression(value, reference, comm))
            values = owned(function)[nodes]
        else:
            with collective_errors(comm):
                given = value(points.T) if callable(value) else value
                values = np.broadcast_to(np.asarray(given, dtype=float), len(points)).copy()
        message = f"{name} = {brief(value)}: is not a finite number of a usable size at {{point}}"
        refuse_where(comm, ~(np.abs(values) <= LARGEST), points, message)
        return values
