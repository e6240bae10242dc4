"""The thermal forces of a wall: those that would keep it from expanding.

The temperature rises by T + z·G at the height z. A wall's forces are then N = A·ε + B·κ - N_T and
M = B·ε + D·κ - M_T. So the heat is a load with the work ∫ (N_T·ε + M_T·κ) dA, and it adds
-∫ N_T·η dA to the geometric energy. One isotropic layer with the expansion a has
N_T = E·a·t·T/(1 - ν) and M_T = E·a·t³·G/(12·(1 - ν)), in both directions. A beam's are its
rigidities times its free strains.
"""

from dataclasses import dataclass

import ufl

from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.shell_section import ShellSection


@dataclass(frozen=True)
class WallExpansion:
    """How a wall expands.

    Attributes:
        section: The wall.
        alpha: The coefficient of one isotropic layer.
        layers: Otherwise, at a thickness of 1, the rows N_T and M_T by the columns T and G.
    """

    section: ShellSection
    alpha: Expr
    layers: Expr | None

    def forces(self, t: Expr, rise: Expr, gradient: Expr) -> tuple[Expr, Expr]:
        """N_T and M_T at the thickness t."""
        if (table := self.layers) is None:
            stress = self.section.E * self.alpha / (1 - self.section.nu) * ufl.as_vector([1, 1, 0])
            return t * rise * stress, t**3 / 12 * gradient * stress
        rows = [table[i, 0] * rise + table[i, 1] * t * gradient for i in range(6)]
        return t * ufl.as_vector(rows[:3]), t**2 * ufl.as_vector(rows[3:])


def free_beam_strains(alpha: Expr, rise: Expr, along_y: Expr, along_z: Expr) -> Expr:
    """The six strains of a beam that expands freely, from the temperature and its gradients."""
    return alpha * ufl.as_vector([rise, 0, 0, 0, along_z, -along_y])
