"""Local buckling of a section's walls, by the theory of long thin plates.

Flat walls buckle together, in waves of one length along the member. The lines where they meet stay
straight, and turn. Each wall is a finite strip, and the length is the one of the lowest load. That
is solved once for each shape: under compression, under bending in eight directions, and under both
bimoments. Their utilisations add up, which is exact for each alone and safe for a mix, since the
largest eigenvalue of a sum is at most the sum of the largest ones. Shear follows the parabola
σ/σcr + (τ/τcr)² = 1.

References:
    S. P. Timoshenko and J. M. Gere, Theory of Elastic Stability, 2nd edition, McGraw-Hill, 1961.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso.materials.sections.midline import Midline
from dolfinx_eso.materials.sections.properties import Properties

SIDES = np.array([[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1]])  # none, and those along y and z
_STRAIGHT = np.cos(np.radians(20.0))  # a fold flatter than this does not hold its line
_SHEAR_OF_WEB, _SHEAR_OF_OUTSTAND = 5.34, 0.66  # k of long plates whose held edges are hinged
_HALF_WAVES = np.log(np.geomspace(0.1, 10.0, 17))  # over the widest wall
_BUBBLES = 4  # beyond a cubic; a clamped web in bending needs them, and an outstand one
_AT_A_TIME = 16
# Each pattern's stress is this mix of 1, y, z and ω, with each of those at most 1.
_PATTERNS = np.array(
    [
        [-1, 0, 0, 0],
        *([0, y, z, 0] for y, z in ((1, 0), (-1, 0), (0, 1), (0, -1))),
        *([0, y, z, 0] for y in (1, -1) for z in (1, -1)),
        *([0, 0, 0, sign] for sign in (1, -1)),
    ]
)


class WallBuckling(NamedTuple):
    """Arrays with a row for each cell, at a modulus of 1.

    Attributes:
        mixes: From N, My, Mz and B to the amounts of 1, y, z and ω in the stress.
        utilisations: For each pattern of stress, one over its critical amount.
        peaks: Its largest compression.
        shear: The utilisation per unit of Vy, of Vz, and of the torque that runs along the walls.
        round: 1 for a round tube, else 0.
        closed: 1 if the whole torque runs along the walls, and 0 if Tw alone does.
    """

    mixes: Floats
    utilisations: Floats
    peaks: Floats
    shear: Floats
    round: Floats
    closed: Floats

    def scaled(self, rows: Labels, lengths: Floats) -> "WallBuckling":
        """Of sections that are like some rows, with their dimensions times these lengths."""
        mixes, utilisations, peaks, shear, *kinds = (each[rows] for each in self)
        mixes /= lengths[:, None, None] ** np.array([2, 3, 3, 4])
        shear /= lengths[:, None] ** np.array([2, 2, 3])
        return WallBuckling(mixes, utilisations, peaks, shear, *kinds)

    def demands(self, forces: Floats) -> Floats:
        """By cell and station, one over the multiple of these forces that buckles a wall."""
        warping = forces[..., 6:] if forces.shape[2] > 6 else np.zeros((*forces.shape[:2], 2))
        normal = np.concatenate([forces[..., [0, 4, 5]], warping[..., :1]], axis=2)
        mean, y, z, bimoment = np.einsum("cij,csj->ics", self.mixes, normal)
        torque = np.where(self.closed[:, None] > 0.5, forces[..., 3], warping[..., 1])
        shear_y, shear_z, twist = np.abs([forces[..., 1], forces[..., 2], torque])
        if (round := self.round[:, None] > 0.5).any():
            y, z = np.where(round, np.hypot(y, z), y), z * ~round
            shear_y, shear_z = (
                np.where(round, np.hypot(shear_y, shear_z), shear_y),
                shear_z * ~round,
            )
        both = np.minimum(np.abs(y), np.abs(z))
        amounts = np.stack(
            [
                -mean,
                *(sign * each - both for each in (y, z) for sign in (1, -1)),
                *(np.minimum(a * y, b * z) for a in (1, -1) for b in (1, -1)),
                bimoment,
                -bimoment,
            ],
            axis=2,
        ).clip(min=0.0)
        normal, peak = ((amounts * each[:, None]).sum(axis=2) for each in self[1:3])
        # A tension lowers every compression at least in proportion to the largest.
        normal *= (1 - mean.clip(min=0.0) / np.where(peak > 0, peak, np.inf)).clip(min=0.0)
        of_y, of_z, of_torque = self.shear.T[..., None]
        shear = np.maximum(shear_y * of_y, shear_z * of_z) + twist * of_torque
        found: Floats = normal / 2 + np.hypot(normal / 2, shear)
        return found


def _mixes(section: Properties, y: Any, z: Any, bimoment: Any) -> Floats:
    mixes = np.zeros((len(y), 4, 4))
    mixes[:, 0, 0], mixes[:, 3, 3] = 1 / section.area, bimoment
    for column, moments in ((1, (1.0, 0.0)), (2, (0.0, 1.0))):
        along_y, along_z = section.stress_gradient(*moments)
        mixes[:, 1, column], mixes[:, 2, column] = along_y * y, along_z * z
    return mixes


def of_tube(radius: Floats, wall: Floats, section: Properties, nu: Any) -> WallBuckling:
    """The classical stress of a perfect cylinder, and that of a long one in torsion."""
    critical = wall / radius / np.sqrt(3 * (1 - nu**2))
    in_shear = (wall / radius) ** 1.5 / (3 * np.sqrt(2) * (1 - nu**2) ** 0.75)
    peaks = np.ones((len(radius), len(_PATTERNS)))
    shear = np.column_stack([2 / section.area, 2 / section.area, radius / section.J])
    mixes, ones = _mixes(section, radius, radius, 0.0), np.ones(len(radius))
    return WallBuckling(
        mixes, peaks / critical[:, None], peaks, shear / in_shear[:, None], *[ones] * 2
    )


def of_flat_walls(
    walls: Midline, section: Properties, warping: Any, flows: Floats, nu: Any, standing: int
) -> WallBuckling:
    """`warping` is ω at the points, and `flows` go by wall and by Vy, Vz and the torque."""
    count, widest = len(walls.points), walls.widths.max(axis=1, keepdims=True)
    closed, nu = len(walls.walls) == walls.points.shape[1], np.broadcast_to(nu, count)
    y, z = np.moveaxis(walls.centred, -1, 0)
    warping = np.where(np.abs(warping) > 1e-9 * widest**2, warping, 0.0)
    fields = np.stack([np.ones_like(y), y, z, warping], axis=1)
    extents = np.abs(fields).max(axis=2)
    pushes = -_PATTERNS @ (fields / np.where(extents > 0, extents, 1.0)[..., None])
    strips = _Strips(walls, standing)
    sizes = np.column_stack([walls.widths / widest, walls.thickness / widest, nu])
    batches = np.split(np.arange(count), range(_AT_A_TIME, count, _AT_A_TIME))
    solved = np.concatenate([strips.utilisations(sizes[each], pushes[each]) for each in batches])
    ratios = walls.thickness / (walls.widths @ strips.in_one_plate)
    coefficients = np.where(strips.stands_out, _SHEAR_OF_OUTSTAND, _SHEAR_OF_WEB)
    in_shear = coefficients * np.pi**2 / (12 * (1 - nu[:, None] ** 2)) * ratios**2
    bimoment = 0.0 if closed else extents[:, 3] / walls.warping_constant
    return WallBuckling(
        _mixes(section, extents[:, 1], extents[:, 2], bimoment),
        solved,
        pushes.max(axis=2).clip(min=0.0),
        (flows / (walls.thickness * in_shear)[..., None]).max(axis=1),
        np.zeros(count),
        np.full(count, float(closed)),
    )


def flat_folds(walls: Midline) -> Mask:
    """The points where one wall goes on as another, straight or nearly."""
    tangents = walls.tangents.reshape(-1, len(walls.walls), 2)[:1].sum(axis=0)
    outward = np.zeros((len(walls.valences), 2))
    np.add.at(outward, walls.walls, tangents[:, None] * np.array([[1.0], [-1.0]]))
    found: Mask = (walls.valences == 2) & ((outward**2).sum(axis=1) < 2 - 2 * _STRAIGHT)
    return found


def _integrals() -> Floats:
    """∫ of w''², w'², w·w'', w² and w² towards each edge, over a strip of unit width."""
    s = Polynomial([0, 1])
    bubble = 16 * s**2 * (1 - s) ** 2
    hermite = [1 - s**2 * (3 - 2 * s), s * (1 - s) ** 2, s**2 * (3 - 2 * s), s**2 * (s - 1)]
    places, weights = np.polynomial.legendre.leggauss(5 + _BUBBLES)
    places, weights = (places + 1) / 2, weights / 2
    shapes = [*hermite, *(bubble * (1 - 2 * s) ** power for power in range(_BUBBLES))]
    w, slope, curve = (np.array([f.deriv(n)(places) for f in shapes]) for n in range(3))
    pairs = (
        (curve, curve),
        (slope, slope),
        (w, curve),
        (w, w),
        (w, w * (1 - places)),
        (w, w * places),
    )
    found = np.array([a * weights @ b.T for a, b in pairs])
    symmetric: Floats = (found + found.transpose(0, 2, 1)) / 2
    return symmetric


class _Strips:
    """Its unknowns are the points' rotations, the deflections of those that move, and bubbles."""

    def __init__(self, walls: Midline, standing: int) -> None:
        ends, self._integrals = walls.walls, _integrals()
        flat, tips, count = flat_folds(walls), walls.valences == 1, len(ends)
        tangents, points = walls.tangents[0], len(tips)
        if standing:
            held = walls.outermost(SIDES[standing])[0]
            flat, tips = flat & ~held, tips & ~held
        self._ends, self._maps = (
            ends,
            np.zeros((count, 4 + _BUBBLES, 2 * points + _BUBBLES * count)),
        )
        for wall, pair in enumerate(ends):
            for end, point in enumerate(pair):
                leading = np.flatnonzero((ends == point).any(axis=1))[0]
                sense = np.sign(tangents[wall] @ tangents[leading])
                self._maps[wall, 2 * end, point] = sense * (flat | tips)[point]
                self._maps[wall, 2 * end + 1, points + point] = 1.0
            bubbles = np.arange(1 if tips[pair].any() else _BUBBLES)
            self._maps[wall, 4 + bubbles, 2 * points + _BUBBLES * wall + bubbles] = 1.0
        self._maps = self._maps[..., self._maps.any(axis=(0, 1))]
        joined = ((ends[:, :, None, None] == ends) & flat[ends]).any(axis=(1, 3))
        self.in_one_plate = np.linalg.matrix_power(1.0 * joined + np.eye(count), count) > 0
        self.stands_out = self.in_one_plate @ tips[ends].any(axis=1)

    def utilisations(self, sizes: Floats, pushes: Floats) -> Floats:
        """By shape and pattern. `sizes` has the widths, the thicknesses and Poisson's ratio."""
        (b, t), nu = np.split(sizes[:, :-1], 2, axis=1), sizes[:, -1:]
        maps = self._maps * np.where(
            np.isin(range(4 + _BUBBLES), (1, 3))[:, None], b[..., None, None], 1.0
        )
        terms = np.swapaxes(maps, -1, -2)[:, None] @ self._integrals[:, None] @ maps[:, None]

        def summed(term: int, weights: Floats) -> Floats:
            found: Floats = np.einsum("cwij,c...w->c...ij", terms[:, term], weights)
            return found

        rigidity = t**3 / (12 * (1 - nu**2))
        across, along = summed(0, rigidity / b**3), summed(3, rigidity * b)
        mixed = summed(1, 2 * (1 - nu) * rigidity / b) - summed(2, 2 * nu * rigidity / b)
        work = sum(
            summed(4 + end, pushes[..., points] * (b * t)[:, None])
            for end, points in enumerate(self._ends.T)
        )

        def at(logarithms: Floats) -> Floats:
            """By shape, pattern and length."""
            squares = (np.pi / np.exp(logarithms))[..., None, None] ** 2
            inner = np.s_[:, None, None]
            stiffness = across[inner] / squares + mixed[inner] + along[inner] * squares
            inverse = np.linalg.inv(np.linalg.cholesky(stiffness))
            scaled = inverse @ np.asarray(work)[:, :, None] @ np.swapaxes(inverse, -1, -2)
            found: Floats = np.linalg.eigvalsh(scaled)[..., -1]
            return found

        best = _HALF_WAVES[at(_HALF_WAVES[None, None]).argmax(axis=2)][..., None]
        for step in np.diff(_HALF_WAVES[:2]) * [0.5, 0.05]:  # to the top of a parabola
            before, here, after = np.split(at(best + step * np.arange(-1, 2)), 3, axis=2)
            bend = np.maximum(2 * here - before - after, 1e-9 * np.abs(here) + 1e-300)
            moved = best + step * ((after - before) / (2 * bend)).clip(-2, 2)
            best = moved.clip(_HALF_WAVES[0], _HALF_WAVES[-1])
        return at(best)[..., 0].clip(min=0.0)
