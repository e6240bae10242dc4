"""First-order lamination theory, for a wall of unit thickness. Strains are xx, yy and 2·xy."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.materials.laws import Anisotropic, Isotropic, Laminate, Material, Orthotropic


@dataclass(frozen=True)
class Plies:
    """Arrays by ply, from the bottom up.

    Attributes:
        own: The stiffness in the plane, in the ply's axes.
        moduli: G13 and G23.
        angles: Of the fibres, in radians.
        low: The height of the lower face, from -1/2.
        high: That of the upper face, up to 1/2.
    """

    own: Floats
    moduli: Floats
    angles: Floats
    low: Floats
    high: Floats

    @property
    def turned(self) -> Floats:
        """The stiffness in the plane, in the wall's axes."""
        turn = _strain_rotation(self.angles)
        return turn.transpose(0, 2, 1) @ self.own @ turn

    def moments(self, power: int) -> Floats:
        """The integral of z^power through each ply."""
        return (self.high ** (power + 1) - self.low ** (power + 1)) / (power + 1)

    def stiffness(self) -> Floats:
        """The matrices A, B and D as one."""
        a, b, d = (np.tensordot(self.moments(power), self.turned, 1) for power in range(3))
        return np.block([[a, b], [b, d]])

    def shear_stiffness(self) -> Floats:
        """The transverse one, which follows from equilibrium through the thickness.

        That depends a little on the axes of bending. They are taken along the fibres of each ply
        in turn, weighted by its anisotropy, so that the user's choice of axes has no effect.
        """
        askew = replace(self, angles=np.full(len(self.angles), np.pi / 4)).turned
        weights = self.moments(0) * np.linalg.norm(askew - self.own + 1e-14 * self.own, axis=(1, 2))
        angles, which = np.unique(self.angles, return_inverse=True)
        compliances = [
            back.T @ replace(self, angles=self.angles - angle)._shear_compliance() @ back
            for angle, back in zip(angles, _rotation(angles), strict=True)
        ]
        return np.linalg.inv(np.average(compliances, axis=0, weights=np.bincount(which, weights)))

    def _shear_compliance(self) -> Floats:
        """Rohwer's: the energy of the shear stresses that balance dMxx/dx = Qx and dMyy/dy = Qy."""
        bent, turned = np.linalg.inv(self.stiffness())[:, 3:], self.turned
        places, weights = np.polynomial.legendre.leggauss(3)
        low, depth = self.low[:, None], self.moments(0)[:, None]
        z = low + depth * np.append((1 + places) / 2, 1.0)
        # By ply and height, the stresses per moment as integrated from the ply's lower face.
        within = np.einsum("kp,kij->kpij", z - low, turned @ bent[:3])
        within += np.einsum("kp,kij->kpij", (z**2 - low**2) / 2, turned @ bent[3:])
        below = np.cumsum(within[:, -1], axis=0) - within[:, -1]
        stresses = -(below[:, None] + within[:, :-1])[..., [[0, 2], [2, 1]], [0, 1]]
        own = _rotation(self.angles)[:, None] @ stresses
        found: Floats = np.einsum(
            "kp,kpai,ka,kpaj->ij", depth * weights / 2, own, 1 / self.moduli, own
        )
        return found


class Layup:
    """Any material as a stack of plies.

    Attributes:
        plies: Their constants, if it has any.
        stiffness: From strains and curvatures to forces and moments.
        shear: From transverse shear strains to forces.
        thermal: The forces and moments of a held wall, by a temperature and by its gradient. They
            are NaN if a ply has no expansion.
        density: The mean one, or NaN.
        modulus: A typical one in bending, whatever the axes.
    """

    def __init__(self, material: Material) -> None:
        """A material that is no laminate is one ply. An anisotropic wall has none."""
        self.plies: Plies | None = None
        self._strengths: Any = None
        laws, held, heights = (
            self._of_wall(material) if isinstance(material, Anisotropic) else self._stack(material)
        )
        to_stress = np.array([np.kron([1.0, z], law) for z, law in zip(heights, laws, strict=True)])
        to_stress = to_stress @ np.linalg.inv(self.stiffness)
        by_heat = to_stress @ self.thermal - held[..., None] * np.vander(heights, 2, True)[:, None]
        self._to_stress = np.concatenate([to_stress, by_heat], axis=2)

    def _stack(self, material: Any) -> tuple[Floats, Floats, Floats]:
        """For both faces of each ply: its law, its stress per degree when held, and the height."""
        stack: Any = material.stack() if isinstance(material, Laminate) else [(material, 0.0, 1.0)]
        given, angles, depths = zip(*stack, strict=True)
        layers = [_orthotropic(each) for each in given]
        faces = np.append(0.0, np.cumsum(depths)) / sum(depths) - 0.5
        self.plies = plies = Plies(
            np.array([_plane_stiffness(each) for each in layers]),
            np.array([[m.G13 or m.G12, m.G23 or m.G13 or m.G12] for m in layers], dtype=float),
            np.radians(angles),
            faces[:-1],
            faces[1:],
        )
        self.stiffness, self.shear = plies.stiffness(), plies.shear_stiffness()
        densities = [np.nan if each.density is None else each.density for each in layers]
        self.density = float(plies.moments(0) @ densities)
        self.modulus = float(
            12 * plies.moments(2) @ np.sqrt(plies.own[:, 0, 0] * plies.own[:, 1, 1])
        )
        strengths: Any = [each.strength for each in layers]
        self._strengths = None if strengths[0] is None else np.repeat(strengths, 2, axis=0).T
        strains = np.array([[*(each.expansion or (np.nan, np.nan)), 0.0] for each in layers])
        held, turn = np.einsum("kij,kj->ki", plies.own, strains), _strain_rotation(plies.angles)
        sums = [np.einsum("k,kji,kj->i", plies.moments(power), turn, held) for power in range(3)]
        self.thermal = np.column_stack([np.concatenate(sums[:2]), np.concatenate(sums[1:])])
        return (plies.own @ turn).repeat(2, axis=0), held.repeat(2, axis=0), faces.repeat(2)[1:-1]

    def _of_wall(self, wall: Anisotropic) -> tuple[Floats, Floats, Floats]:
        """The same for its two faces."""
        self.stiffness, self.shear = wall._stiffnesses()
        self.density = np.nan if wall.density is None else wall.density
        self.modulus = float(12 * np.sqrt(self.stiffness[3, 3] * self.stiffness[4, 4]))
        strains, law = np.array(wall.expansion or [np.nan] * 3), self.stiffness[:3, :3]
        self.thermal = self.stiffness @ np.kron(np.eye(2), strains[:, None])
        return np.array([law] * 2), np.array([law @ strains] * 2), np.array([-0.5, 0.5])

    @property
    def coupled(self) -> bool:
        """Whether stretching bends it."""
        return bool(np.abs(self.stiffness[:3, 3:]).max() > 1e-12 * self.stiffness.max())

    def stresses(self, forces: Floats, normal_only: bool) -> Floats:
        """The measure at both faces of each ply, from N/t and M/t² in the last axis.

        The temperature, and its gradient times t, may follow them.
        """
        to_stress = np.nan_to_num(self._to_stress[..., : forces.shape[-1]])
        along, across, shear = np.einsum("kij,...j->i...k", to_stress, forces)
        if self._strengths is not None:
            return _tsai_wu(along, across, shear, self._strengths)
        if normal_only:
            return np.abs(np.concatenate([along, across], axis=-1))
        stress: Floats = np.sqrt(along**2 - along * across + across**2 + 3 * shear**2)
        return stress


def _rotation(angles: Floats) -> Floats:
    """For each angle, from a vector in the wall's axes to the same in the fibres'."""
    c, s = np.cos(angles), np.sin(angles)
    return np.moveaxis(np.array([[c, s], [-s, c]]), -1, 0)


def _strain_rotation(angles: Floats) -> Floats:
    """Likewise for strains."""
    c, s = np.cos(angles), np.sin(angles)
    rows = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    return np.moveaxis(np.array(rows), -1, 0)


def _orthotropic(material: Isotropic | Orthotropic) -> Orthotropic:
    if isinstance(material, Orthotropic):
        return material
    shear = material.E / (2 * (1 + material.nu))
    expansion = None if material.expansion is None else (material.expansion,) * 2
    given: Any = {"density": material.density, "expansion": expansion}
    return Orthotropic(material.E, material.E, material.nu, shear, **given)


def _plane_stiffness(ply: Orthotropic) -> Floats:
    cross = -ply.nu12 / ply.E1
    return np.linalg.inv([[1 / ply.E1, cross, 0], [cross, 1 / ply.E2, 0], [0, 0, 1 / ply.G12]])


def _tsai_wu(along: Floats, across: Floats, shear: Floats, strengths: Floats) -> Floats:
    """The stresses over those at failure, with the usual interaction of -1/2."""
    xt, xc, yt, yc, s = strengths
    linear = (1 / xt - 1 / xc) * along + (1 / yt - 1 / yc) * across
    first, second = along / np.sqrt(xt * xc), across / np.sqrt(yt * yc)
    square = first**2 - first * second + second**2 + (shear / s) ** 2
    exposure: Floats = linear / 2 + np.sqrt(linear**2 / 4 + square)
    return exposure
