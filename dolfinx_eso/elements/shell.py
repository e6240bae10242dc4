"""Energies of a Reissner-Mindlin shell, with three displacements and three rotations, all cubic.

Rotations are global, so folds and junctions need nothing more. The rotation about the normal is
tied to the material's by a term as stiff as bending, after Hughes and Brezzi.
"""

from dataclasses import dataclass

import ufl

from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.plate import MindlinPlate, Scheme
from dolfinx_eso.elements.surface import Motion


@dataclass(frozen=True)
class MindlinShell(MindlinPlate):
    """The plate's energies on any surface. Cubics hardly lock, so all is integrated fully."""

    drilling: Expr = 1  # multiplies the tie of the rotation about the normal

    @staticmethod
    def scheme_for(cell: str) -> Scheme:
        """The reduced rule is for the geometric stiffness."""
        return Scheme(3, 5 if cell == "quadrilateral" else 4, 6)

    def strain_energy(self, motion: Motion) -> ufl.Form:
        """Of stretching, bending, transverse shear and drilling."""
        surface, wall, t = self.surface, self.wall, self.wall.thickness
        energy = wall.energy(surface.stretch(motion), surface.curvature(motion))
        energy += self._stiffening * wall.shear_energy(surface.slip(motion))
        # A token stiffness would be wrong on curved surfaces, by 10% on a barrel roof.
        tie = self.drilling * wall.shear_modulus * t**3 / (t**2 + self.cell_area)
        energy += tie * surface.drill(motion) ** 2 / 2
        return energy * self._cells(self.scheme.full)

    def _buckling_part(self, motion: Motion) -> Expr:
        """A flange buckles in its own plane too."""
        return motion.u
