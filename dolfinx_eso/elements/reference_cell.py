"""Derivatives by the reference coordinates X, from which strains are tied to other points.

UFL knows a field at one point at a time. But in a cell the field is a polynomial in X, so its
derivatives at that point give its value at any other.
"""

from typing import Any, NamedTuple

import ufl

from dolfinx_eso.elements.energy import Expr


class Strains(NamedTuple):
    """Those of a shell in the local axes: ε, κ, γ and the drilling strain δ."""

    membrane: Expr
    curvature: Expr
    shear: Expr
    drilling: Expr


def slopes(mesh: Any, value: Expr) -> Expr:
    """∂value/∂X, with X as the last index."""
    return ufl.dot(ufl.grad(value), ufl.Jacobian(mesh))


def in_space(vector: Expr) -> Expr:
    """A vector with three components, though the mesh may have two."""
    return vector if len(vector) == 3 else ufl.as_vector([vector[0], vector[1], 0])


def voigt(tensor: Expr) -> Expr:
    """The strains xx, yy and 2·xy of a gradient."""
    return ufl.as_vector([tensor[0, 0], tensor[1, 1], tensor[0, 1] + tensor[1, 0]])


def stretch(a: Expr, b: Expr) -> Expr:
    """Those of the gradient a ⊗ b."""
    return ufl.as_vector([a[0] * b[0], a[1] * b[1], a[0] * b[1] + a[1] * b[0]])
