"""The constants of a cross-section, and the stresses that its section forces give.

The forces are N, Vy, Vz, T, My and Mz. A thin-walled beam adds the bimoment B, and the part Tw of
the torque that warping carries. With y and z from the centroid, and the sectorial coordinate ω,

    N = ∫ σ dA,    My = ∫ σ·z dA,    Mz = -∫ σ·y dA,    B = ∫ σ·ω dA.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats

RECTANGLE_SHEAR = 5 / 6


class Fibre(NamedTuple):
    """A stress recovery point, with its shear stress per unit of Vy, Vz and torque.

    `bimoment` is its normal stress per unit of B, and `warping_torsion` its shear stress per Tw.
    """

    y: Any
    z: Any
    shear_y: Any = 0.0
    shear_z: Any = 0.0
    torsion: Any = 0.0
    bimoment: Any = 0.0
    warping_torsion: Any = 0.0


def mirrored(*fibres: Fibre) -> list[Fibre]:
    """Each, and its image across the z-axis."""
    return [
        Fibre(side * each.y, *each[1:5], side * each.bimoment, each.warping_torsion)
        for each in fibres
        for side in (1, -1)
    ]


@dataclass(frozen=True)
class Properties:
    """Section constants, each with a value per cell.

    Attributes:
        area: A.
        Iy: ∫ z² dA.
        Iz: ∫ y² dA.
        J: Saint-Venant's torsion constant.
        Ay: The shear area along y.
        Az: That along z.
        fibres: Where the stress is recovered.
        round: Whether the fibres may be turned about the centroid.
        slenderness: The width over the thickness of the web, or else of the widest wall.
        Iyz: ∫ y·z dA.
        symmetric: Whether each fibre also stands for its image across the y-axis.
        web: The largest such ratio among the webs and the flat walls of a tube.
        flange: That among the flanges and legs that stand out, from the face of what holds them.
        tube: The diameter of a round tube over its wall.
    """

    area: Any
    Iy: Any
    Iz: Any
    J: Any
    Ay: Any
    Az: Any
    fibres: Sequence[Fibre] = (Fibre(0.0, 0.0),)
    round: bool = False
    slenderness: Any = 0.0
    _: KW_ONLY
    Iyz: Any = 0.0
    symmetric: bool = True
    web: Any = 0.0
    flange: Any = 0.0
    tube: Any = 0.0

    @property
    def toe(self) -> Any:
        """From the centroid to the edge at -y."""
        return np.max(np.broadcast_arrays(*(-fibre.y for fibre in self.fibres)), axis=0)

    @property
    def top(self) -> Any:
        """From the centroid to the edge at +y."""
        return np.max(np.broadcast_arrays(*(fibre.y for fibre in self.fibres)), axis=0)

    @property
    def principal(self) -> tuple[Any, Any, Any]:
        """The larger inertia, the smaller, and the stiff plane's angle from y towards z."""
        mean, radius = (self.Iz + self.Iy) / 2, np.hypot((self.Iz - self.Iy) / 2, self.Iyz)
        smaller = (self.Iy * self.Iz - self.Iyz**2) / (mean + radius)
        return mean + radius, smaller, np.arctan2(2 * self.Iyz, self.Iz - self.Iy) / 2

    @property
    def least_inertia(self) -> Any:
        """The smaller principal one."""
        return np.where(self.Iyz == 0, np.minimum(self.Iy, self.Iz), self.principal[1])

    def stress_gradient(self, about_y: Any, about_z: Any) -> tuple[Any, Any]:
        """The slopes of the normal stress along y and z under two bending moments."""
        skew_y, skew_z = self.Iyz / self.Iy, self.Iyz / self.Iz
        rest = 1 - skew_y * skew_z
        along_y = -(about_z + about_y * skew_y) / (self.Iz * rest)
        return along_y, (about_y + about_z * skew_z) / (self.Iy * rest)

    def stresses(self, forces: Floats) -> Floats:
        """Each fibre's von Mises stress, from six forces or eight, by station and cell."""
        axial, shear_y, shear_z, torque, about_y, about_z, *warping = forces
        bimoment, warping_torque = warping or (0.0, 0.0)
        if self.round:
            shear_y, about_z = np.hypot(shear_y, shear_z), np.hypot(about_y, about_z)
            shear_z = about_y = np.zeros_like(axial)
        along_y, along_z = self.stress_gradient(about_y, about_z)
        mean, twisting = axial / self.area, np.abs(torque - warping_torque)
        stresses = []
        for fibre in self.fibres:
            even, odd = mean + along_y * fibre.y, along_z * fibre.z + bimoment * fibre.bimoment
            normals = [even + odd]
            if self.symmetric:  # two places are smooth where their larger one is not
                normals = [even + odd, even - odd] if warping else [np.abs(even) + np.abs(odd)]
            shear = np.abs(shear_y) * fibre.shear_y + np.abs(shear_z) * fibre.shear_z
            shear += twisting * fibre.torsion + np.abs(warping_torque) * fibre.warping_torsion
            stresses += [np.hypot(normal, np.sqrt(3) * shear) for normal in normals]
        return np.array(stresses)


class Sectorial(NamedTuple):
    """The constants of Vlasov's theory. The distance r is measured from the shear centre.

    Attributes:
        Iw: The warping constant ∫ ω² dA.
        ys: The shear centre's place along y, from the centroid.
        zs: Its place along z.
        r0_2: The square of the polar radius of gyration, ∫ r² dA / A.
        beta_y: Wagner's coefficient in bending about y, -∫ z·r² dA / Iy.
        beta_z: That in bending about z, -∫ y·r² dA / Iz.
        beta_w: That of the bimoment, ∫ ω·r² dA / Iw.
        In: What stiffens a large twist: ∫ r⁴ dA, less the parts of r² that go with 1, y, z and ω.
        foot_z: The middle of the edge at -y, on which a stiffener stands.
    """

    Iw: Any = 0.0
    ys: Any = 0.0
    zs: Any = 0.0
    r0_2: Any = 0.0
    beta_y: Any = 0.0
    beta_z: Any = 0.0
    beta_w: Any = 0.0
    In: Any = 0.0
    foot_z: Any = 0.0

    def wagner(self, section: Properties) -> list[Any]:
        """What N, My, Mz and B each add to Wagner's resultant ∫ σ·r² dA."""
        moments = (section.stress_gradient(1.0, 0.0), section.stress_gradient(0.0, 1.0))
        of_y, of_z = self.beta_z * section.Iz, self.beta_y * section.Iy
        return [self.r0_2, *(-a * of_y - b * of_z for a, b in moments), self.beta_w]
