"""Energies of a sheet in plane stress, which moves and buckles in the xy-plane."""

import ufl

from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.plate import MindlinPlate, Scheme
from dolfinx_eso.elements.surface import Motion


class PlaneStress(MindlinPlate):
    """The plate's membrane alone, with quadratic ux and uy."""

    @staticmethod
    def scheme_for(cell: str) -> Scheme:
        """Nothing locks, so all is integrated fully."""
        return Scheme(2, 4, 4)

    def strain_energy(self, motion: Motion) -> ufl.Form:
        """Of stretching."""
        energy = self.wall.energy(self.surface.stretch(motion), self.surface.curvature(motion))
        return energy * self._cells(self.scheme.full)

    def _buckling_part(self, motion: Motion) -> Expr:
        """Green's strain has both components."""
        return motion.u
