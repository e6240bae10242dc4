"""The strains of a shell of degree 1, which is flat or warped between its cell's corners.

Bending follows Katili's discrete Kirchhoff-Mindlin plate. The shear strain along each edge is tied
at its middle, and a quadratic rotation takes up as much of it as it would in a Timoshenko beam. So
a thin cell has no stiffness beyond that of bending, and cannot lock. A quadrilateral's membrane has
Pian and Sumihara's five stresses, which bend in the plane without shear.

References:
    I. Katili, A new discrete Kirchhoff-Mindlin element based on Mindlin-Reissner plate theory and
    assumed shear strain fields, International Journal for Numerical Methods in Engineering 36
    (1993) 1859-1908.
    T. H. H. Pian and K. Sumihara, Rational approach for assumed stress finite elements,
    International Journal for Numerical Methods in Engineering 20 (1984) 1685-1695.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import ufl
from ufl import as_matrix, as_vector, cross, dot

from dolfinx_eso.elements.base import CellProperties, Kinematics
from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.reference_cell import Strains, in_space, slopes, stretch, voigt
from dolfinx_eso.elements.shell_section import (
    TINY,
    ShellSection,
    bending_over_shear,
    membrane_share,
    uniaxial_strain,
)

# Of the drilling rotation's change across a cell. All of it would resist bending in the plane.
_DRILLING_SLOPE = 0.3


class Bilinear(NamedTuple):
    """A vector c + a·ξ + b·η + h·ξ·η about the cell's centre. In a triangle h is zero."""

    centre: Expr
    a: Expr
    b: Expr
    h: Expr

    def at(self, xi: Expr, eta: Expr) -> Expr:
        """Its value."""
        return self.centre + xi * self.a + eta * self.b + xi * eta * self.h

    def along(self, xi: Expr, eta: Expr, direction: Expr) -> Expr:
        """Its derivative in a direction of the reference cell."""
        return direction[0] * (self.a + eta * self.h) + direction[1] * (self.b + xi * self.h)


class _Edge(NamedTuple):
    middle: tuple[float, float]
    direction: tuple[int, int]
    shear: Expr  # the covariant shear strain that has a unit integral along it, and along no other
    bubble: Expr  # the derivatives of the quadratic that is 1 at its middle, and 0 on the others


class Facet:
    """A cell as its corners span it, even where the mesh is curved between them.

    Attributes:
        place: ξ and η, the reference coordinates from the centre.
        x: The position, from the centre.
        normal: The unit normal at the centre, on the side of local z.
    """

    def __init__(self, cell: CellProperties) -> None:
        """The cell must have its `reference` coordinates."""
        self._cell, self.four = cell, cell.mesh.topology.cell_name() == "quadrilateral"
        vertices: Expr = ufl.classes.CellVertices(cell.mesh)
        p, q, r, *rest = (in_space(vertices[i, :]) for i in range(3 + self.four))
        h = (rest[0] - r) - (q - p) if self.four else ufl.zero(3)
        self.x = Bilinear(ufl.zero(3), q - p + h / 2, r - p + h / 2, h)
        xi, eta = (each - (1 / 2 if self.four else 1 / 3) for each in cell.reference)
        self.place = xi, eta
        area = cross(self.x.a, self.x.b)
        self.normal = ufl.sign(dot(area, cell.axes[2])) / ufl.sqrt(dot(area, area)) * area

    def expanded(self, vector: Expr) -> Bilinear:
        """A field of degree 1, about the centre."""
        mesh, (xi, eta) = self._cell.mesh, self.place
        first = slopes(mesh, vector)
        h = slopes(mesh, first[:, 0])[:, 1] if self.four else ufl.zero(3)
        a, b = first[:, 0] - eta * h, first[:, 1] - xi * h
        return Bilinear(vector - xi * a - eta * b - xi * eta * h, a, b, h)

    @cached_property
    def plane(self) -> Expr:
        """The matrix whose rows are local x and y, within the facet."""
        first = self._cell.axes[0] - dot(self._cell.axes[0], self.normal) * self.normal
        first /= ufl.sqrt(dot(first, first))
        return ufl.as_tensor([first, cross(self.normal, first)])

    @cached_property
    def flat(self) -> Bilinear:
        """The position in those axes."""
        return Bilinear(ufl.zero(2), *(dot(self.plane, each) for each in self.x[1:]))

    def inverse(self, xi: Expr, eta: Expr) -> Expr:
        """The derivatives of ξ and η, by rows, along those axes."""
        a, b = (self.flat.along(xi, eta, each) for each in ((1, 0), (0, 1)))
        return as_matrix([[b[1], -b[0]], [-a[1], a[0]]]) / (a[0] * b[1] - a[1] * b[0])

    def edges(self) -> Iterator[_Edge]:
        """With their shape functions."""
        if self.four:
            xi, eta = self.place
            for side in (-1, 1):
                near, bubble = 0.5 + side * eta, side * (1 - 4 * xi**2)
                yield _Edge((0, side / 2), (1, 0), [near, 0], [-8 * xi * near, bubble])
                near, bubble = 0.5 + side * xi, side * (1 - 4 * eta**2)
                yield _Edge((side / 2, 0), (0, 1), [0, near], [bubble, -8 * eta * near])
            return
        X, Y = self._cell.reference
        yield _Edge((1 / 6, -1 / 3), (1, 0), [1 - Y, X], [4 * (1 - 2 * X - Y), -4 * X])
        yield _Edge((-1 / 3, 1 / 6), (0, 1), [Y, 1 - X], [-4 * Y, 4 * (1 - X - 2 * Y)])
        yield _Edge((1 / 6, 1 / 6), (-1, 1), [-Y, X], [4 * Y, 4 * X])


def linear_strains(section: ShellSection, motion: Kinematics, cell: CellProperties) -> Strains:
    """All vanish in a rigid motion, and are exact where they are constant in a flat cell."""
    facet = Facet(cell)
    u, r = facet.expanded(motion.u), facet.expanded(motion.r)
    inverse = facet.inverse(0, 0)
    gradient = dot(dot(facet.plane, ufl.as_tensor([u.a, u.b]).T), inverse)
    membrane = voigt(gradient)
    if facet.four:
        membrane += _bent_in_plane(section, cell, facet, u, inverse)
    turn = dot(facet.normal, r.centre + _DRILLING_SLOPE * (motion.r - r.centre))
    drilling = turn - (gradient[1, 0] - gradient[0, 1]) / 2
    return Strains(membrane, *_bent_and_sheared(section, cell, facet, u, r), drilling)


def _bent_in_plane(
    section: ShellSection, cell: CellProperties, facet: Facet, u: Bilinear, inverse: Expr
) -> Expr:
    """The membrane strain of the two hourglass modes. Its mean is zero."""
    x, flat, (xi, eta) = facet.x, facet.flat, facet.place
    taper, warp = dot(inverse, flat.h), dot(facet.normal, x.h)
    hourglass = u.h - taper[0] * u.a - taper[1] * u.b
    first, second = (
        (dot(tangent, hourglass) + warp * dot(facet.normal, slope)) * arm
        for tangent, slope, arm in (
            (x.a, u.a, eta - taper[0] / 12),
            (x.b, u.b, xi - taper[1] / 12),
        )
    )
    strain = first * uniaxial_strain(section, flat.a) + second * uniaxial_strain(section, flat.b)
    if cell.rise is None:
        return strain
    # A cell that is warped by much less than its thickness keeps all its stiffness in the plane.
    deep = cell.rise**2 / ufl.sqrt(cell.size**2 + cell.rise**2 + TINY)
    return ufl.sqrt(membrane_share(cell.size, deep)) * strain


def _bent_and_sheared(
    section: ShellSection, cell: CellProperties, facet: Facet, u: Bilinear, r: Bilinear
) -> tuple[Expr, Expr]:
    inverse, normal = facet.inverse(*facet.place), facet.normal
    turning = ufl.as_tensor([r.along(*facet.place, each) for each in ((1, 0), (0, 1))])
    local = dot(dot(facet.plane, turning.T), inverse)
    curvature = as_vector([local[1, 0], -local[0, 1], local[1, 1] - local[0, 0]])
    shear = ufl.zero(2)
    for edge in facet.edges():
        chord, flat = (each.along(*edge.middle, edge.direction) for each in (facet.x, facet.flat))
        gap = dot(normal, u.along(*edge.middle, edge.direction) - cross(r.at(*edge.middle), chord))
        squared = dot(flat, flat)
        ratio = bending_over_shear(section, cell.size, cell.measure, flat)
        bent = gap / (squared + 12 * ratio)
        curvature -= 1.5 * bent * stretch(flat, dot(as_vector(edge.bubble), inverse))
        shear += 12 * ratio * bent * as_vector(edge.shear)
    return curvature, dot(shear, inverse)
