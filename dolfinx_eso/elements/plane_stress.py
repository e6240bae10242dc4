"""A sheet in plane stress, which moves by (u, v) and buckles in the xy-plane.

    ε = (u,x,  v,y,  v,x + u,y)                                        the membrane strain
    η = (½·(u,x² + v,x²),  ½·(u,y² + v,y²),  u,x·u,y + v,x·v,y)        the rest of Green's strain
    N = A·ε                                                            the membrane forces

References:
    S. P. Timoshenko and J. N. Goodier, Theory of Elasticity, 3rd edition, McGraw-Hill, 1970.
"""

from dataclasses import dataclass
from typing import ClassVar, override

import ufl

from dolfinx_eso.elements.base import CellProperties, Element, Kinematics
from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.plate import green_strain, membrane_strain
from dolfinx_eso.elements.shell_section import ShellSection, face_stresses, resultants

_UNBENT = ufl.as_vector([0, 0, 0])
_FULL = 4  # nothing locks, so all is integrated fully


@dataclass(frozen=True)
class PlaneStress(Element):
    """The element of `Sheet`: a membrane with quadratic ux and uy, whose size is its thickness.

    Its strain energy is U = ½ ∫ N·ε dA, and its geometric energy is ∫ N·η dA with Green's strain η.

    Attributes:
        section: The material through the thickness.

    Example:
        >>> element = eso.elements.PlaneStress(eso.elements.ShellSection(E=200e9, nu=0.3))
        >>> eso.Structure(plate.mesh, element, size=0.01).components
        ('ux', 'uy')
    """

    section: ShellSection

    components: ClassVar = ("ux", "uy")
    degree: ClassVar = {"quadrilateral": 2, "triangle": 2}

    @override
    def strain_energy(self, motion: Kinematics, cell: CellProperties) -> ufl.Form:
        # U = ½ ∫ N·ε dA, whose second derivative is the stiffness K.
        epsilon = membrane_strain(motion, cell)
        return ufl.dot(self._forces(epsilon, cell), epsilon) / 2 * cell.dx(_FULL)

    @override
    def geometric_energy(
        self, prestress: Kinematics, motion: Kinematics, cell: CellProperties
    ) -> ufl.Form:
        # ∫ N·η dA, with N of the static solution. Its second derivative is Kg.
        N = self._forces(membrane_strain(prestress, cell), cell)
        return ufl.dot(N, green_strain(motion, cell)) * cell.dx(_FULL)

    @override
    def kinetic_energy(self, motion: Kinematics, cell: CellProperties) -> ufl.Form:
        # T = ½ ∫ ρ·t·(u² + v²) dA, whose second derivative is the mass.
        return cell.density * (cell.size * ufl.dot(motion.u, motion.u)) / 2 * cell.dx(_FULL)

    @override
    def stress(self, motion: Kinematics, cell: CellProperties) -> Expr | None:
        return face_stresses(self.section, cell.size, membrane_strain(motion, cell), _UNBENT)

    @override
    def nonlinear_energy(
        self, motion: Kinematics, imperfection: Kinematics, cell: CellProperties
    ) -> ufl.Form:
        # With ε + η in place of ε, the energy grows by ∫ N(ε + η/2)·η dA.
        eta = green_strain(motion + imperfection, cell) - green_strain(imperfection, cell)
        N = self._forces(membrane_strain(motion, cell) + eta / 2, cell)
        return self.strain_energy(motion, cell) + ufl.dot(N, eta) * cell.dx(_FULL)

    @override
    def nonlinear_stress(
        self, motion: Kinematics, imperfection: Kinematics, cell: CellProperties
    ) -> Expr | None:
        eta = green_strain(motion + imperfection, cell) - green_strain(imperfection, cell)
        return face_stresses(self.section, cell.size, membrane_strain(motion, cell) + eta, _UNBENT)

    def _forces(self, strain: Expr, cell: CellProperties) -> Expr:
        return resultants(self.section, cell.size, strain, _UNBENT)[0]

    def _strains(self, motion: Kinematics, cell: CellProperties) -> tuple[Expr, Expr]:
        return membrane_strain(motion, cell), _UNBENT

    def _stretching(self, density: Expr, cell: CellProperties) -> ufl.Form:
        return density * cell.dx(_FULL)

    def _nonlinear_membrane_strain(self, motion: Kinematics, cell: CellProperties) -> Expr:
        return green_strain(motion, cell)

    def _measures(self, cell: CellProperties) -> list[ufl.Measure]:
        return [cell.dx(_FULL)] * 2
