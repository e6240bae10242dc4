"""First-order lamination theory, for a wall of unit thickness. Strains are xx, yy and 2·xy."""

import numpy as np

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._elements.materials import Isotropic, Laminate, Material, Orthotropic

SHEAR_FACTOR = 5 / 6


class Layup:
    """Any material as a stack of plies.

    Attributes:
        stiffness: From strains and curvatures to forces and moments.
        shear: From transverse shear strains to forces.
        density: The mean one, or NaN.
    """

    def __init__(self, material: Material) -> None:
        """A material that is no laminate is one ply."""
        plies = material._stack() if isinstance(material, Laminate) else [(material, 0.0, 1.0)]
        shares = np.array([ply[2] for ply in plies]) / sum(ply[2] for ply in plies)
        faces = np.append(0.0, np.cumsum(shares)) - 0.5
        self.stiffness, self.shear, self.density = np.zeros((6, 6)), np.zeros((2, 2)), 0.0
        to_stress, strengths = [], []
        for (given, angle, _), low, high in zip(plies, faces[:-1], faces[1:], strict=True):
            ply = _orthotropic(given)
            c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
            turn = np.array(
                [
                    [c * c, s * s, c * s],
                    [s * s, c * c, -c * s],
                    [-2 * c * s, 2 * c * s, c * c - s * s],
                ]
            )
            own, across = _plane_stiffness(ply), np.array([[c, s], [-s, c]])
            moments = [[(high**n - low**n) / n for n in (row, row + 1)] for row in (1, 2)]
            self.stiffness += np.kron(moments, turn.T @ own @ turn)
            moduli = np.diag([ply.G13 or ply.G12, ply.G23 or ply.G13 or ply.G12])
            self.shear += SHEAR_FACTOR * (high - low) * across.T @ moduli @ across
            self.density += (high - low) * (np.nan if ply.density is None else ply.density)
            to_stress += [np.kron([1.0, height], own @ turn) for height in (low, high)]
            strengths += [ply.strength] * 2
        self._to_stress = np.array(to_stress) @ np.linalg.inv(self.stiffness)
        self._strengths = None if strengths[0] is None else np.array(strengths).T

    @property
    def coupled(self) -> bool:
        """Whether stretching bends it."""
        return bool(np.abs(self.stiffness[:3, 3:]).max() > 1e-12 * self.stiffness.max())

    def stresses(self, forces: Floats, normal_only: bool) -> Floats:
        """The measure at both faces of each ply, from N/t and M/t² in the last axis."""
        along, across, shear = np.einsum("kij,...j->i...k", self._to_stress, forces)
        if self._strengths is not None:
            return _tsai_wu(along, across, shear, self._strengths)
        if normal_only:
            return np.abs(np.concatenate([along, across], axis=-1))
        stress: Floats = np.sqrt(along**2 - along * across + across**2 + 3 * shear**2)
        return stress


def _orthotropic(material: Isotropic | Orthotropic) -> Orthotropic:
    if isinstance(material, Orthotropic):
        return material
    shear = material.E / (2 * (1 + material.nu))
    return Orthotropic(material.E, material.E, material.nu, shear, density=material.density)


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
