"""Where first-order theory stops for a sandwich. Heights are shares of the wall's thickness."""

from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.materials.lamination import Layup

_SOFT = 0.03  # a core's modulus in the plane, over that of the stiffest ply
_ANGLES = np.arange(12) * np.pi / 12
_ALONG = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# From a stress to its normal part in each direction, and from a strain along that to the strains.
_NORMAL = np.column_stack([_ALONG**2, 2 * _ALONG.prod(axis=1)])


@dataclass(frozen=True)
class Sandwich:
    """Two faces on a soft core. Arrays end with an axis of directions in the wall's plane.

    Attributes:
        wrinkling: By face, from N/t and M/t² to its compression over its wrinkling stress.
        shear: The transverse shear stiffness.
        bending: The bending stiffness.
        faces: That of the faces about their own middles, which first-order theory ties to the core.
    """

    wrinkling: Floats
    shear: Floats
    bending: Floats
    faces: Floats

    @classmethod
    def of(cls, layup: Layup) -> "Sandwich | None":
        """None if no soft ply lies between stiff ones."""
        if (plies := layup.plies) is None:
            return None
        place = np.arange(len(plies.low))
        moduli = np.sqrt(plies.own[:, 0, 0] * plies.own[:, 1, 1])
        stiff = place[moduli > _SOFT * moduli.max()]
        if not len(core := np.setdiff1d(np.arange(stiff[0], stiff[-1]), stiff)):
            return None
        compliance = np.linalg.inv(layup.stiffness)
        along = np.einsum("di,kij,dj->kd", _NORMAL, plies.turned, _NORMAL)
        wrinkling, own = [], np.zeros(len(_ANGLES))
        for face, ply in ((place < core[0], core[0]), (place > core[-1], core[-1])):
            face = face & np.isin(place, stiff)
            a, b, d = (plies.moments(power)[face] @ along[face] for power in range(3))
            depth, turn = plies.moments(0)[face].sum(), _ANGLES - plies.angles[ply]
            shear = 1 / (
                np.column_stack([np.cos(turn), np.sin(turn)]) ** 2 @ (1 / plies.moduli[ply])
            )
            # Materials have no modulus through the thickness, so it is that of an isotropic core.
            across = 2.6 * plies.moduli[ply].max()
            hoff = 0.5 * np.cbrt(12 * (d - b**2 / a) / depth**3 * across * shear)
            forces = np.hstack(
                [np.tensordot(plies.moments(n) * face, plies.turned, 1) for n in (0, 1)]
            )
            wrinkling.append(-(_NORMAL @ forces @ compliance).T / (depth * hoff))
            own += d - b**2 / a
        shear = 1 / np.einsum("di,ij,dj->d", _ALONG, np.linalg.inv(layup.shear), _ALONG)
        bending = np.einsum("di,ij,dj->d", _NORMAL, np.linalg.inv(compliance[3:, 3:]), _NORMAL)
        return cls(np.array(wrinkling), shear, bending, own)

    def wrinkles(self, forces: Floats) -> Floats:
        """For rows of N/t and M/t², the largest compression of a face over its wrinkling stress."""
        found: Floats = (forces @ self.wrinkling).max(axis=(0, 2))
        return found

    def crimps(self, forces: Floats) -> Floats:
        """Likewise, the largest compression of the wall over its shear stiffness."""
        found: Floats = (-forces[:, :3] @ _NORMAL.T / self.shear).max(axis=1)
        return found

    def face_share(self, slenderness: Floats) -> Floats:
        """What the faces' own bending would add in one half-wave of so many thicknesses."""
        waves = (np.pi / slenderness[:, None]) ** 2
        soft = self.bending * waves / (self.bending * waves + self.shear)
        found: Floats = (soft * self.faces * waves / self.shear).max(axis=1)
        return found
