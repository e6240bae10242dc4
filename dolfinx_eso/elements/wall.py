"""The law of a plate's or shell's wall. Strains are 11, 22 and 2·12 in the surface's axes."""

from dataclasses import dataclass

import ufl

from dolfinx_eso.elements.energy import Expr

SHEAR_FACTOR = 5 / 6  # of a wall of one material


@dataclass(frozen=True)
class Wall:
    """Cell-wise constant properties.

    Attributes:
        thickness: The size.
        E: Young's modulus; for layers, a typical one.
        nu: Poisson's ratio, likewise.
        density: The mean density.
        layers: None if every cell is isotropic. Else a `Layup`'s 6 by 6 and 2 by 2 stiffness.
        coupled: Whether the stretching and bending of any layup are coupled.
        rigid_in_shear: None, or 1 in the cells that follow Kirchhoff's theory and else 0.
    """

    thickness: Expr
    E: Expr
    nu: Expr
    density: Expr
    layers: tuple[Expr, Expr] | None = None
    coupled: bool = False
    rigid_in_shear: Expr | None = None

    def forces(self, stretch: Expr, curvature: Expr) -> tuple[Expr, Expr]:
        """The membrane forces and the moments."""
        t = self.thickness
        if self.layers is None:
            return t * self._stress(stretch), t**3 / 12 * self._stress(curvature)
        table = self.layers[0]

        def block(row: int, column: int) -> Expr:
            return ufl.as_matrix([[table[row + i, column + j] for j in range(3)] for i in range(3)])

        forces, moments = t * block(0, 0) * stretch, t**3 * block(3, 3) * curvature
        if self.coupled:
            forces, moments = (
                forces + t**2 * block(0, 3) * curvature,
                moments + t**2 * block(3, 0) * stretch,
            )
        return forces, moments

    def energy(self, stretch: Expr, curvature: Expr) -> Expr:
        """Per area, without transverse shear."""
        forces, moments = self.forces(stretch, curvature)
        return (ufl.dot(forces, stretch) + ufl.dot(moments, curvature)) / 2

    def shear_energy(self, slip: Expr) -> Expr:
        """Per area."""
        if self.layers is None:
            return SHEAR_FACTOR * self.shear_modulus * self.thickness * ufl.dot(slip, slip) / 2
        return self.thickness * ufl.dot(slip, self.layers[1] * slip) / 2

    def kinetic_energy(self, motion: Expr, tilt: Expr) -> Expr:
        """Per area, at unit circular frequency."""
        t = self.thickness
        return self.density * (t * ufl.dot(motion, motion) + t**3 / 12 * ufl.dot(tilt, tilt)) / 2

    @property
    def shear_modulus(self) -> Expr:
        """In the plane."""
        return self.E / (2 * (1 + self.nu))

    def _stress(self, strain: Expr) -> Expr:
        nu = self.nu
        mixed = [strain[0] + nu * strain[1], strain[1] + nu * strain[0], (1 - nu) / 2 * strain[2]]
        return self.E / (1 - nu**2) * ufl.as_vector(mixed)
