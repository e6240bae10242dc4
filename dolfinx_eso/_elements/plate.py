"""Energies of a flat Mindlin plate in the xy-plane.

The membrane field is (ux, uy) and the bending field (uz, rx, ry), both Lagrange: quadratic on
quadrilaterals and cubic on triangles. Shear is under-integrated, so that thin plates do not lock.
A share of it as stiff as bending is integrated fully, so that no deflection is free of energy:
partial selective reduced integration, after Arnold and Brezzi.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl

from dolfinx_eso._arrays import Floats
from dolfinx_eso._elements.energy import Expr, cells

SHEAR_FACTOR = 5 / 6


@dataclass(frozen=True)
class Scheme:
    """The polynomial degree, and the degrees of the reduced and the full quadrature rule."""

    degree: int
    reduced: int
    full: int


SCHEMES = {"quadrilateral": Scheme(2, 3, 5), "triangle": Scheme(3, 4, 6)}


def _gradient(scalar: Expr) -> Expr:
    # Not ufl.grad, which has three components when the mesh has three coordinates.
    return ufl.as_vector([scalar.dx(0), scalar.dx(1)])


def _strain(vector: Expr) -> Expr:
    return ufl.sym(ufl.as_tensor([_gradient(vector[0]), _gradient(vector[1])]))


def _tilt(bending: Expr) -> Expr:
    """How far a fibre at unit height moves in the plane, for right-handed rx and ry."""
    return ufl.as_vector([bending[2], -bending[1]])


@dataclass(frozen=True)
class MindlinPlate:
    """The plate's energies, given cell-wise constant properties."""

    mesh: Any
    thickness: Expr
    E: Expr
    nu: Expr
    density: Expr
    cell_area: Expr

    @property
    def scheme(self) -> Scheme:
        """The discretisation for this mesh's cells."""
        return SCHEMES[self.mesh.topology.cell_name()]

    def _stress(self, strain: Expr) -> Expr:
        mixed = (1 - self.nu) * strain + self.nu * ufl.tr(strain) * ufl.Identity(2)
        return self.E / (1 - self.nu**2) * mixed

    def _energy_density(self, strain: Expr) -> Expr:
        return ufl.inner(self._stress(strain), strain) / 2

    def membrane_energy(self, membrane: Expr) -> ufl.Form:
        """Strain energy of stretching."""
        density = self.thickness * self._energy_density(_strain(membrane))
        return density * cells(self.mesh, self.scheme.full)

    def bending_energy(self, bending: Expr) -> ufl.Form:
        """Strain energy of bending and transverse shear."""
        t = self.thickness
        flexure = t**3 / 12 * self._energy_density(_strain(_tilt(bending)))
        slip = _gradient(bending[0]) + _tilt(bending)
        shear = SHEAR_FACTOR * self.E / (2 * (1 + self.nu)) * t * ufl.dot(slip, slip) / 2
        share = t**2 / (t**2 + 3 * self.cell_area)
        full, reduced = cells(self.mesh, self.scheme.full), cells(self.mesh, self.scheme.reduced)
        return (flexure + share * shear) * full + (1 - share) * shear * reduced

    def prestress_energy(self, membrane: Expr, bending: Expr) -> ufl.Form:
        """Work of the membrane forces on the von Karman strain of a deflection.

        It takes the shear's rule: a fuller one would load deflections that the shear hardly
        resists, and they would appear as false modes.
        """
        slope = _gradient(bending[0])
        forces = self.thickness * self._stress(_strain(membrane))
        return ufl.dot(slope, forces * slope) / 2 * cells(self.mesh, self.scheme.reduced)

    def membrane_inertia(self, membrane: Expr) -> ufl.Form:
        """Kinetic energy of motion in the plane, at unit circular frequency."""
        density = self.density * self.thickness * ufl.dot(membrane, membrane) / 2
        return density * cells(self.mesh, self.scheme.full)

    def bending_inertia(self, bending: Expr) -> ufl.Form:
        """Kinetic energy of deflection and rotation, at unit circular frequency."""
        t, tilt = self.thickness, _tilt(bending)
        density = self.density * (t * bending[0] ** 2 + t**3 / 12 * ufl.dot(tilt, tilt)) / 2
        return density * cells(self.mesh, self.scheme.full)

    def edge_energy(
        self, bending: Expr, tangent: tuple[Expr, Expr], curvature: Expr, edges: ufl.Measure
    ) -> ufl.Form:
        """Springs of a simple support, at the nodes of its edges and nowhere between.

        One, on the slope along `tangent`, is stiff enough to stand for a constraint. The other is
        the twisting stiffness that a corner loses when it is rounded to `curvature`.
        """
        t, tilt = self.thickness, _tilt(bending)
        constraint = 1e5 * self.E * t**2 * ufl.dot(tilt, ufl.as_vector(tangent)) ** 2
        corner = self.E * t**3 / (12 * (1 + self.nu)) * curvature * ufl.dot(tilt, tilt)
        nodal = {"quadrature_rule": "GLL", "quadrature_degree": 2 * self.scheme.degree - 1}
        return (constraint + corner) / 2 * edges(metadata=nodal)

    def forces(self, membrane: Expr, bending: Expr) -> Expr:
        """The membrane forces and the moments, each as xx, yy and xy."""
        t = self.thickness
        tensors = [
            t * self._stress(_strain(membrane)),
            t**3 / 12 * self._stress(_strain(_tilt(bending))),
        ]
        # A corner of 180 degrees has a singular map, and strains there mean nothing.
        stretching: Expr = ufl.JacobianDeterminant(self.mesh)
        regular = ufl.gt(abs(stretching), 0.05 * self.cell_area)
        entries = [tensor[i, j] for tensor in tensors for i, j in ((0, 0), (1, 1), (0, 1))]
        return ufl.as_vector([ufl.conditional(regular, entry, 0.0) for entry in entries])


def surface_stresses(forces: Floats, thickness: Floats) -> Floats:
    """The von Mises stress by cell, point and face."""
    t = np.where(thickness > 0, thickness, np.inf)[:, None, None]
    stretch, flex = forces[..., :3] / t, 6 * forces[..., 3:] / t**2
    xx, yy, xy = np.moveaxis(np.stack([stretch + flex, stretch - flex], axis=3), 2, 0)
    stress: Floats = np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2)
    return stress
