"""The local axes of lines, surfaces and solids, and the algebra of vectors in space."""

from typing import Any

import ufl

from dolfinx_eso.elements.energy import Expr

Axes = tuple[Expr, Expr, Expr]
"""Orthonormal and right-handed. A line runs along the first; the third is a surface's normal."""


# These work entry by entry, so that UFL drops what is zero, as most is on a flat plate.
def dot(a: Expr, b: Expr) -> Expr:
    """The scalar product."""
    return sum(a[i] * b[i] for i in range(3))


def cross(a: Expr, b: Expr) -> Expr:
    """The vector product."""
    return ufl.as_vector([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def unit(vector: Expr) -> Expr:
    """The vector over its length."""
    return vector / ufl.sqrt(dot(vector, vector))


def is_nothing(scalar: Expr) -> bool:
    """Whether UFL knows a scalar to be zero."""
    return isinstance(scalar, ufl.classes.Zero)


def along(mesh: Any, vector: Expr, direction: Expr) -> Expr:
    """The derivative of a vector in a direction that lies in the mesh."""
    steps, entries = range(mesh.geometry.dim), [vector[k] for k in range(3)]
    return ufl.as_vector(
        [0 if is_nothing(f) else sum(direction[i] * f.dx(i) for i in steps) for f in entries]
    )


def plane_axes(direction: Expr | None = None) -> Axes:
    """The global axes, or those turned about z until the first is a unit direction."""
    c, s = (1, 0) if direction is None else (direction[0], direction[1])
    return ufl.as_vector([c, s, 0]), ufl.as_vector([-s, c, 0]), ufl.as_vector([0, 0, 1])


def surface_axes(mesh: Any, orientation: Expr, direction: Expr | None = None) -> Axes:
    """`orientation` is -1 in the cells whose own normal is turned round, else 1."""
    first, second = _tangents(mesh)
    normal = orientation * unit(cross(first, second))
    first = unit(first if direction is None else direction - dot(direction, normal) * normal)
    return first, cross(normal, first), normal


def line_axes(mesh: Any, y_axis: Expr) -> Axes:
    """From a cell's first vertex to its second, with `y_axis` in the plane of the first two."""
    x = unit(_tangents(mesh)[0])
    if mesh.geometry.dim < 3:
        return plane_axes(x)
    z = unit(cross(x, y_axis))
    return x, cross(z, x), z


def is_flat(axes: Axes) -> bool:
    """Whether the first two lie in the xy-plane."""
    return is_nothing(axes[2][0]) and is_nothing(axes[2][1])


def outward(mesh: Any, axes: Axes) -> Expr:
    """On a facet of a cell, the direction within the mesh that leaves the cell."""
    normal: Expr = ufl.FacetNormal(mesh)
    count = mesh.topology.dim if is_flat(axes) else len(normal)
    return ufl.as_vector([normal[i] if i < count else 0 for i in range(3)])


def _tangents(mesh: Any) -> list[Expr]:
    jacobian: Expr = ufl.Jacobian(mesh)
    rows, columns = jacobian.ufl_shape
    return [
        ufl.as_vector([jacobian[i, j] if i < rows else 0 for i in range(3)]) for j in range(columns)
    ]
