"""The strains of a triangular shell of degree 2, tied so that it does not lock.

Each strain is replaced by the simplest field with the same mean, and with the same values along the
edges at their Gauss points. A cubic bubble of the rotation takes up the mean shear of a thin cell,
which gives the plate MITC7 without further unknowns.

References:
    F. Brezzi, K. J. Bathe and M. Fortin, Mixed-interpolated elements for Reissner-Mindlin plates,
    International Journal for Numerical Methods in Engineering 28 (1989) 1787-1801.
    M. Neunteufel and J. Schöberl, Avoiding membrane locking with Regge interpolation, Computer
    Methods in Applied Mechanics and Engineering 373 (2021) 113524.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from ufl import as_vector, cross, dot

from dolfinx_eso.elements.base import CellProperties, Kinematics
from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.plate import curvature, membrane_strain
from dolfinx_eso.elements.reference_cell import slopes, stretch, voigt
from dolfinx_eso.elements.shell_section import ShellSection, bending_over_shear

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_EDGES = (((0, 0), (1, 0)), ((0, 0), (0, 1)), ((1, 0), (-1, 1)))  # the start and the direction
_ON_EDGES = [(np.add(start, s * np.array(way)), way) for start, way in _EDGES for s in _GAUSS]
_INSIDE = np.array([[1, 1], [4, 1], [1, 4]]) / 6  # their mean is that of a quadratic
_BUBBLE = 8.0  # its stiffness in bending over that in shear, in units of D/S·Σ|∇λ|²


def _shear_fields(X: Any, Y: Any) -> list[list[Any]]:
    """Nédélec's of the second degree, by columns."""
    return [[1, X, Y, 0, 0, 0, X * Y, Y * Y], [0, 0, 0, 1, X, Y, -X * X, -X * Y]]


def _membrane_fields(X: Any, Y: Any) -> list[list[Any]]:
    """Linear strains XX, YY and 2·XY."""
    return [[0] * 3 * row + [1, X, Y] + [0] * 3 * (2 - row) for row in range(3)]


def _interpolation(fields: Callable[..., Any], along: Callable[..., Any]) -> Any:
    """The matrix from the values on the edges, and then the means, to a field's coefficients."""
    rows = [np.array(along(*way)) @ fields(*point) for point, way in _ON_EDGES]
    inverse = np.linalg.inv(np.vstack([rows, np.mean([fields(*p) for p in _INSIDE], axis=0)]))
    return inverse.round(14).tolist()


_TO_SHEAR = _interpolation(_shear_fields, lambda a, b: (a, b))
_TO_MEMBRANE = _interpolation(_membrane_fields, lambda a, b: (a * a, b * b, a * b))


class TiedTriangle:
    """The strains of a motion, in the local axes."""

    def __init__(self, section: ShellSection, motion: Kinematics, cell: CellProperties) -> None:
        """The cell must have its `reference` coordinates."""
        self._section, self._motion, self._cell = section, motion, cell
        mesh, jacobian = cell.mesh, ufl.Jacobian(cell.mesh)
        rows = [jacobian[i, :] if i < mesh.geometry.dim else ufl.zero(2) for i in range(3)]
        self._x, self._u, self._r = (
            (first, slopes(mesh, first))
            for first in (ufl.as_tensor(rows), slopes(mesh, motion.u), slopes(mesh, motion.r))
        )
        self._inverse = ufl.inv(dot(ufl.as_tensor(list(cell.axes[:2])), self._x[0]))
        self._side = ufl.sign(dot(cross(self._x[0][:, 0], self._x[0][:, 1]), cell.axes[2]))

    def membrane(self) -> Expr:
        """ε, which is linear in a cell with straight sides, and needs no tying there."""
        if self._cell.mesh.ufl_domain().is_piecewise_linear_simplex_domain():
            return membrane_strain(self._motion, self._cell)
        tied = [dot(as_vector(way), dot(self._metric(p), as_vector(way))) for p, way in _ON_EDGES]
        mean = voigt(sum(map(self._metric, _INSIDE[1:]), self._metric(_INSIDE[0]))) / 3
        XX, YY, XY = self._field(_membrane_fields, _TO_MEMBRANE, [*tied, *mean])
        first, second = self._inverse[0, :], self._inverse[1, :]
        return (
            XX * stretch(first, first) + YY * stretch(second, second) + XY * stretch(first, second)
        )

    def bent_and_sheared(self) -> tuple[Expr, Expr]:
        """κ and γ."""
        cell, inverse, (X, Y) = self._cell, self._inverse, self._cell.reference
        tied = [dot(self._shear(point), as_vector(way)) for point, way in _ON_EDGES]
        mean = sum(map(self._shear, _INSIDE[1:]), self._shear(_INSIDE[0])) / 3
        ratios = (
            bending_over_shear(self._section, cell.size, cell.measure, axis)
            for axis in ((1, 0), (0, 1))
        )
        third = inverse[0, :] + inverse[1, :]
        steepness = ufl.inner(inverse, inverse) + dot(third, third)
        bent = mean / (1 + _BUBBLE * steepness * sum(ratios) / 2)
        bubble = 60 * as_vector([Y * (1 - 2 * X - Y), X * (1 - X - 2 * Y)])  # its mean is 1
        shear = self._field(_shear_fields, _TO_SHEAR, [*tied, *(mean - bent)])
        added = stretch(dot(bent, inverse), dot(bubble, inverse))
        return curvature(self._motion, cell) - added, dot(shear, inverse)

    def _field(self, fields: Callable[..., Any], matrix: Any, values: list[Expr]) -> Expr:
        shapes = dot(ufl.as_matrix(fields(*self._cell.reference)), ufl.as_matrix(matrix))
        return dot(shapes, as_vector(values))

    def _step(self, point: Any) -> Expr:
        return as_vector(point.tolist()) - self._cell.reference

    def _slopes_at(self, field: tuple[Expr, Expr], point: Any) -> Expr:
        return field[0] + dot(field[1], self._step(point))

    def _metric(self, point: Any) -> Expr:
        """x,a·u,b, whose symmetric part is the covariant strain."""
        return dot(self._slopes_at(self._x, point).T, self._slopes_at(self._u, point))

    def _shear(self, point: Any) -> Expr:
        """n·(u,a - cross(r, x,a)), the covariant shear strain."""
        x, u = (self._slopes_at(each, point) for each in (self._x, self._u))
        mean_slopes = (self._r[0] + self._slopes_at(self._r, point)) / 2
        r = self._motion.r + dot(mean_slopes, self._step(point))
        area = cross(x[:, 0], x[:, 1])
        normal = self._side / ufl.sqrt(dot(area, area)) * area
        return dot(normal, u) + dot(cross(r, normal), x)
