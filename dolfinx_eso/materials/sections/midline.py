"""A thin-walled section as flat walls on their midlines, and Vlasov's constants of an open one.

Each wall is a rectangle, so integrals over the area are exact. The sectorial coordinate grows along
the midline by dω = (y - ys)·dz - (z - zs)·dy. Across a wall it grows with the distance along the
wall from the shear centre, which is the only warping that an angle, a T or a cross has.

References:
    V. Z. Vlasov, Thin-Walled Elastic Beams, 2nd edition, 1961.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso.materials.sections.properties import Fibre, Properties, Sectorial

_GAUSS, _WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(3))
_ALONG = _GAUSS + 0.5
_STATIONS = np.linspace(0, 1, 5)


def _stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    return np.stack([np.broadcast_to(np.asarray(each, float), shape) for each in values], axis=-1)


@dataclass(frozen=True, eq=False)
class Midline:
    """Leading axes of the arrays go by cell.

    Attributes:
        points: The y and z of each.
        walls: The two points of each. In an open section, each starts on an earlier one.
        thickness: That of each wall.
        trims: By how much its solid rectangle stops short of each of its two points.
    """

    points: Floats
    walls: Labels
    thickness: Floats
    trims: Floats

    @classmethod
    def of(cls, points: Sequence[Sequence[Any]], walls: Sequence[Sequence[Any]]) -> "Midline":
        """A wall is its two points, its thickness, and perhaps its trims."""
        sizes = [(*wall[2:], 0.0, 0.0)[:3] for wall in walls]
        shape = np.broadcast_shapes(*(np.shape(v) for row in (*points, *sizes) for v in row))
        places, sizes_ = (
            np.stack([_stacked(row, shape) for row in rows], axis=-2) for rows in (points, sizes)
        )
        return cls(places, np.array([wall[:2] for wall in walls]), sizes_[..., 0], sizes_[..., 1:])

    @cached_property
    def _chords(self) -> Floats:
        return self.points[..., self.walls[:, 1], :] - self.points[..., self.walls[:, 0], :]

    @cached_property
    def widths(self) -> Floats:
        """Of the walls, between their points."""
        found: Floats = np.linalg.norm(self._chords, axis=-1)
        return found

    @cached_property
    def tangents(self) -> Floats:
        """From each wall's first point to its second."""
        return self._chords / self.widths[..., None]

    @property
    def _solid_widths(self) -> Floats:
        found: Floats = self.widths - self.trims.sum(axis=-1)
        return found

    @cached_property
    def valences(self) -> Labels:
        """How many walls meet at each point."""
        return np.bincount(self.walls.ravel())

    def _on_walls(self, at_points: Floats, shares: Floats) -> Floats:
        """A value that is linear along each wall, by wall and share of its width."""
        first, second = (at_points[..., ends, None] for ends in self.walls.T)
        return first + shares * (second - first)

    def _solid(self, along: Floats, across: Floats) -> tuple[Floats, Floats]:
        """A grid in each rectangle: the shares of the wall's width, and the distances from it."""
        along, across = (each.ravel() for each in np.meshgrid(along, across))
        lengths = self.trims[..., :1] + along * self._solid_widths[..., None]
        return lengths / self.widths[..., None], across * self.thickness[..., None]

    def _places(self, points: Floats, shares: Floats, distances: Floats) -> tuple[Floats, Floats]:
        y, z = (self._on_walls(points[..., axis], shares) for axis in (0, 1))
        return y - distances * self.tangents[..., 1:], z + distances * self.tangents[..., :1]

    @cached_property
    def _areas(self) -> Floats:
        """The weights of the Gauss points in the rectangles."""
        found: Floats = (self._solid_widths * self.thickness)[..., None]
        return found * np.outer(_WEIGHTS, _WEIGHTS).ravel()

    def _integral(self, values: Any) -> Any:
        return (values * self._areas).sum(axis=(-2, -1))

    @cached_property
    def centroid(self) -> Floats:
        """Among the points as they were given."""
        places = self._places(self.points, *self._solid(_ALONG, _GAUSS))
        return np.stack([self._integral(each) / self._integral(1.0) for each in places], axis=-1)

    @cached_property
    def centred(self) -> Floats:
        """The points, from the centroid."""
        return self.points - self.centroid[..., None, :]

    def outermost(self, direction: Any) -> Mask:
        """The points that lie farthest in a direction."""
        reaches = self.points @ direction
        gaps = reaches.max(axis=-1, keepdims=True) - reaches
        found: Mask = gaps <= 1e-9 * self.widths.max(axis=-1, keepdims=True)
        return found

    def _products(self, first: Floats, second: Floats) -> Floats:
        """∫ f·g·t ds along the midline, for each pair of the values that are given at points."""
        weights = (self.widths * self.thickness)[..., None] * _WEIGHTS
        f, g = (self._on_walls(each, _ALONG) for each in (first, second))
        found: Floats = np.einsum("...iwq,...jwq,...wq->...ij", f, g, weights)
        return found

    @cached_property
    def _linear(self) -> Floats:
        """1, y and z at the points."""
        y, z = np.moveaxis(self.centred, -1, 0)
        return np.stack([np.ones_like(y), y, z], axis=-2)

    @cached_property
    def _sectorial(self) -> tuple[Floats, Floats]:
        """The shear centre, about which ω is orthogonal to 1, y and z; and that ω at the points."""
        (y, z), swept = np.moveaxis(self.centred, -1, 0), np.zeros(self.points.shape[:-1])
        for i, j in self.walls:
            swept[..., j] = swept[..., i] + y[..., i] * z[..., j] - z[..., i] * y[..., j]
        solid = self._solid(_ALONG, _GAUSS)
        places = self._places(self.centred, *solid)
        modes = np.stack([np.ones_like(places[0]), *places], axis=-3)
        fit = self._fitted(modes, self._across(swept, self.centred, *solid))
        centre = np.stack([fit[..., 2], -fit[..., 1]], axis=-1)
        return centre, swept - (fit[..., None] * self._linear).sum(axis=-2)

    def _fitted(self, modes: Floats, values: Floats) -> Floats:
        """The mix of some modes that is nearest to some values, all at the Gauss points."""
        gram = np.einsum("...iwq,...jwq,...wq->...ij", modes, modes, self._areas)
        moments = np.einsum("...iwq,...wq->...i", modes, values * self._areas)
        found: Floats = np.linalg.solve(gram, moments[..., None])[..., 0]
        return found

    @property
    def warping(self) -> Floats:
        """The sectorial coordinate ω at the points."""
        return self._sectorial[1]

    def _across(self, warping: Floats, arms: Floats, shares: Floats, distances: Floats) -> Floats:
        """ω off the midline, from its values at the points and their `arms` from its pole."""
        y, z = (self._on_walls(arms[..., axis], shares) for axis in (0, 1))
        along = y * self.tangents[..., :1] + z * self.tangents[..., 1:]
        return self._on_walls(warping, shares) + distances * along

    def _warping_at(self, shares: Floats, distances: Floats) -> Floats:
        centre, warping = self._sectorial
        return self._across(warping, self.centred - centre[..., None, :], shares, distances)

    def warping_beside(self, places: Floats) -> Floats:
        """ω at a place for each section, to which a straight line leads from the nearest wall."""
        starts = self.centred[..., self.walls[:, 0], :]
        lengths = ((places[..., None, :] - starts) * self.tangents).sum(axis=-1)
        shares = (lengths / self.widths).clip(0, 1)[..., None]
        feet = starts + shares * self._chords
        arms, gaps = feet - self._sectorial[0][..., None, :], places[..., None, :] - feet
        swept = arms[..., 0] * gaps[..., 1] - arms[..., 1] * gaps[..., 0]
        nearest = np.linalg.norm(gaps, axis=-1).argmin(axis=-1)[..., None]
        found = self._on_walls(self.warping, shares)[..., 0] + swept
        return np.take_along_axis(found, nearest, axis=-1)[..., 0]

    @cached_property
    def warping_constant(self) -> Any:
        """Iw."""
        return self._integral(self._warping_at(*self._solid(_ALONG, _GAUSS)) ** 2)

    def _flows(self, shares: Floats) -> Floats:
        """The shear flow per unit of Vy, of Vz and of Tw, by those, by wall and by share."""
        gram = self._products(self._linear, self._linear)
        rates = (np.linalg.inv(gram) @ self._linear)[..., 1:, :]
        of_torque = self.warping / self.warping_constant[..., None]
        rates = np.concatenate([rates, of_torque[..., None, :]], axis=-2)
        areas = (self.widths * self.thickness)[..., None, :]
        beyond = np.zeros(rates.shape)  # what all the walls behind a point take
        for number, (i, j) in reversed(list(enumerate(self.walls))):
            own = areas[..., number] * (rates[..., i] + rates[..., j]) / 2
            beyond[..., i] += beyond[..., j] + own
        rest = areas[..., None] * (1 - shares) * self._on_walls(rates, (1 + shares) / 2)
        found: Floats = beyond[..., self.walls[:, 1], None] + rest
        return found

    def mean_flows(self) -> Floats:
        """The same, by wall and force."""
        found: Floats = np.abs(self._flows(_ALONG) @ _WEIGHTS)
        return np.swapaxes(found, -1, -2)

    def properties(self) -> Properties:
        """Of an open section. The shear areas are those that store the energy of its flows."""
        y, z = self._places(self.centred, *self._solid(_ALONG, _GAUSS))
        about_z, about_y, product = (self._integral(each) for each in (y * y, z * z, y * z))
        torsion = (self.widths * self.thickness**3).sum(axis=-1) / 3
        energies = (self._flows(_ALONG) ** 2 @ _WEIGHTS) * (self.widths / self.thickness)[
            ..., None, :
        ]
        along_y, along_z, _ = np.moveaxis(energies.sum(axis=-1), -1, 0)
        webs, outstands = self._ratios()
        return Properties(
            *(self._integral(1.0), about_y, about_z, torsion, 1 / along_y, 1 / along_z),
            fibres=self._fibres(torsion),
            slenderness=np.where(webs > 0, webs, outstands),
            Iyz=np.where(np.abs(product) > 1e-12 * (about_y + about_z), product, 0.0),
            symmetric=False,
            web=webs,
            flange=outstands,
        )

    def _fibres(self, torsion: Any) -> list[Fibre]:
        shares, distances = self._solid(_STATIONS, np.array([-0.5, 0.5]))
        thickness = self.thickness[..., None] + 0 * shares
        flows = np.abs(self._flows(shares.clip(0, 1)[..., None, :, :])) / thickness[..., None, :, :]
        shear_y, shear_z, warping_torsion = np.moveaxis(flows, -3, 0)
        count, columns = (
            len(self.walls) * shares.shape[-1],
            (
                *self._places(self.centred, shares, distances),
                shear_y,
                shear_z,
                thickness / torsion[..., None, None],
                self._warping_at(shares, distances) / self.warping_constant[..., None, None],
                warping_torsion,
            ),
        )
        rows = (np.moveaxis(each.reshape(*each.shape[:-2], count), -1, 0) for each in columns)
        return [Fibre(*each) for each in zip(*rows, strict=True)]

    def _ratios(self) -> tuple[Any, Any]:
        """Width over thickness of the webs and of the outstands, between the faces beside them."""
        meet = (self.walls[:, :, None, None] == self.walls).any(axis=-1)
        turns = self.tangents[..., :, None, 0] * self.tangents[..., None, :, 1]
        sines = np.abs(turns - np.swapaxes(turns, -1, -2))[..., None, :]
        faces = (meet * sines * self.thickness[..., None, None, :] / 2).max(axis=-1)
        ratios = (self.widths - faces.sum(axis=-1)) / self.thickness
        stands_out = (self.valences[self.walls] == 1).any(axis=1)
        return (ratios * ~stands_out).max(axis=-1), (ratios * stands_out).max(axis=-1)

    def sectorial(self) -> Sectorial:
        """Of an open section."""
        solid, (ys, zs) = self._solid(_ALONG, _GAUSS), np.moveaxis(self._sectorial[0], -1, 0)
        (y, z), warping = self._places(self.centred, *solid), self._warping_at(*solid)
        squares = (y - ys[..., None, None]) ** 2 + (z - zs[..., None, None]) ** 2
        modes = np.stack([np.ones_like(y), y, z, warping], axis=-3)
        moments = np.einsum("...iwq,...wq->...i", modes, squares * self._areas)
        sizes = np.einsum("...iwq,...wq->...i", modes**2, self._areas)
        taken = (self._fitted(modes, squares) * moments).sum(axis=-1)
        r0_2, of_y, of_z, beta_w = np.moveaxis(moments / sizes, -1, 0)
        lowest = self.outermost([-1, 0])
        foot = (self.centred[..., 1] * lowest).sum(axis=-1) / lowest.sum(axis=-1)
        stiffening = self._integral(squares**2) - taken
        return Sectorial(
            self.warping_constant, ys, zs, r0_2, -of_z, -of_y, beta_w, stiffening, foot
        )

    def polygons(self) -> list[Floats]:
        """The rectangles of one section."""
        corners = self._solid(np.array([0.0, 1.0]), np.array([-0.5, 0.5]))
        return list(np.stack(self._places(self.centred, *corners), axis=-1)[:, [0, 1, 3, 2]])
