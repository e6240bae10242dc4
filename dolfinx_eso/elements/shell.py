"""The Reissner-Mindlin shell: the plate's strains, taken in the tangent axes of each point.

The displacement and the rotation keep their global components, so folds and junctions need nothing
more. The rotation about the normal, which the plate lacks, is tied to that of the material.

References:
    T. J. R. Hughes and F. Brezzi, On drilling degrees of freedom, Computer Methods in Applied
    Mechanics and Engineering 72 (1989) 105-121.
"""

from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar, override

import ufl

from dolfinx_eso.elements.base import CellProperties, Kinematics
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.plate import MindlinPlate, curvature, membrane_strain, shear_strain
from dolfinx_eso.elements.shell_section import (
    resultants,
    shear_energy,
    shear_modulus,
    shear_stiffening,
)


def drilling_strain(motion: Kinematics, cell: CellProperties) -> Expr:
    """δ = rz - ½·(v,x - u,y): the rotation about the normal, less that of the material."""
    (_, v_x, _), (u_y, _, _) = cell.slopes(motion.u)
    return cell.local(motion.r)[2] - (v_x - u_y) / 2


@dataclass(frozen=True)
class MindlinShell(MindlinPlate):
    """The element of `Shell`: Mindlin's plate on any surface, with all six components cubic.

    Its strain energy is U = ½ ∫ (N·ε + M·κ + Q·γ + k·δ²) dA, where δ is the rotation about the
    normal less that of the material. Its geometric energy is ∫ N·η dA with Green's strain η, since
    a flange buckles in its own plane too. The size is the thickness.

    Attributes:
        section: The material through the thickness.
        drilling: A factor on the stiffness k, which at 1 is about that of bending.

    Example:
        >>> element = eso.elements.MindlinShell(eso.elements.ShellSection(E=200e9, nu=0.3))
        >>> len(eso.Structure(plate.mesh, element, size=0.01).components)
        6
    """

    _: KW_ONLY
    drilling: Expr = 1
    in_plane: bool = field(default=True, init=False)

    components: ClassVar = TRANSLATIONS + ROTATIONS
    degree: ClassVar = {"quadrilateral": 3, "triangle": 3}
    _QUADRATURE: ClassVar = {"quadrilateral": (5, 6), "triangle": (4, 6)}  # of Kg, and of the rest

    @override
    def strain_energy(self, motion: Kinematics, cell: CellProperties) -> ufl.Form:
        # U = ½ ∫ (N·ε + M·κ + Q·γ + k·δ²) dA. Cubics hardly lock, so all takes the full rule.
        section, t = self.section, cell.size
        epsilon, kappa = membrane_strain(motion, cell), curvature(motion, cell)
        N, M = resultants(section, t, epsilon, kappa)
        energy = (ufl.dot(N, epsilon) + ufl.dot(M, kappa)) / 2
        stiffening = shear_stiffening(section, t, cell.measure)
        energy += stiffening * shear_energy(section, t, shear_strain(motion, cell))

        # A token stiffness would be wrong on curved surfaces, by 10% on a barrel roof.
        k = self.drilling * shear_modulus(section) * t**3 / (t**2 + cell.measure)
        energy += k * drilling_strain(motion, cell) ** 2 / 2
        _, full = self._measures(cell)
        return energy * full
