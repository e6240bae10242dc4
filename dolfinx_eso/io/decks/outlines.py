"""Beams' sections as decks place them, and the constants of those that are not our shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.materials.sections import (
    RECTANGLE_SHEAR,
    Circle,
    GeneralSection,
    ISection,
    MonosymmetricI,
    OpenSection,
    Section,
    Shape,
)

OF_CONSTANTS = (
    "is taken by its constants, with the shear centre at the centroid and a stress of N/A alone"
)

Plate = tuple[float, float, float, float]
"""A rectangle of a section: from and to along local y, and from and to along local z."""


@dataclass(frozen=True)
class Constants:
    """A section, which is one of our shapes or else has constants.

    Attributes:
        turn: The angle from the given local y to the section's own, in quarter turns.
        centroid: Its local y and z, in the given axes.
    """

    section: Section
    turn: float = 0.0
    centroid: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Taper:
    """A section whose dimensions or constants vary linearly between stations."""

    places: list[float]
    stations: list[Section]

    def __call__(self, share: float) -> Section:
        """The section at a share of the length."""
        given = [each.dimensions() for each in self.stations]
        values = {n: float(np.interp(share, self.places, [g[n] for g in given])) for n in given[0]}
        return replace(self.stations[0], **values)


def general(
    area: float,
    yy: float,
    zz: float,
    yz: float,
    torsion: float,
    shear: Sequence[float] = (RECTANGLE_SHEAR, RECTANGLE_SHEAR),
) -> Constants:
    """From the integrals of y², of z² and of y·z over the area."""
    if yz and yy * zz <= yz**2:
        raise InputError("the square of the product of inertia must be less than I1·I2")
    return Constants(GeneralSection(area, yy, zz, torsion, shear, Iyz=yz or None))


def turned(vector: Any, angle: float) -> Floats:
    """The y and z of a vector in axes that are turned by an angle about the beam's."""
    cos, sin = np.round([np.cos(angle), np.sin(angle)], 15)
    found: Floats = np.array([[cos, sin], [-sin, cos]]) @ vector
    return found


def shear_centre(section: Section) -> Floats:
    """Its local y and z from the centroid, without the round-off of a symmetric shape."""
    area = np.array(section.own_area())
    walls = section.sectorial(area)
    centre = np.array([walls.ys, walls.zs], dtype=float)
    found: Floats = centre * (centre**2 > 1e-18 * area)
    return found


def warped(found: Constants, warping: float, centre: Any) -> Constants:
    """With a warping constant, and a shear centre as seen from the centroid in the given axes."""
    ys, zs = map(float, centre)
    section: Any = found.section
    return replace(found, section=replace(section, Iw=warping, ys=ys, zs=zs))


def drawn(found: Constants, shape: Shape, turn: float = 0.0) -> Constants:
    """The same as one of our shapes, unless its dimensions leave a wall out."""
    with np.errstate(all="ignore"):
        fits = shape.can_take(np.array(shape.own_area()))
    return Constants(shape, turn, found.centroid) if fits else found


def i_shape(depth: float, web: float, bottom: Sequence[float], top: Sequence[float]) -> Shape:
    """From the width and the thickness of each flange."""
    if tuple(bottom) == tuple(top):
        return ISection(top[0], depth, top[1], web)
    return MonosymmetricI(top[0], depth, top[1], web, bottom[0], bottom[1])


def of_plates(plates: Sequence[Plate], torsion: float | None = None) -> Constants:
    """From rectangles that do not overlap. Without a `torsion` constant, the section is open."""
    table: Floats = np.reshape(plates, (-1, 2, 2))
    sides, middles = np.diff(table, axis=2)[..., 0], table.mean(axis=2)
    if sides.min() < 0 or not (areas := sides.prod(axis=1)).sum() > 0:
        raise InputError("its dimensions give no possible section")
    centroid = areas @ middles / areas.sum()
    arms = middles - centroid
    (yy, yz), (_, zz) = (arms.T * areas) @ arms + np.diag(areas @ sides**2 / 12)
    open_torsion = float(areas @ sides.min(axis=1) ** 2 / 3)
    # Walls carry shear along their length.
    shares = areas @ (sides == sides.max(axis=1, keepdims=True)) / areas.sum()
    yz *= abs(yz) > 1e-12 * (yy + zz)
    shear = (RECTANGLE_SHEAR * shares.clip(0.05)).round(3)
    found = general(areas.sum(), yy, zz, yz, torsion or open_torsion, tuple(shear))
    return Constants(found.section, 0.0, (centroid[0], centroid[1]))


def flanged(depth: float, web: float, bottom: Sequence[float], top: Sequence[float]) -> Constants:
    """An I, from the width and the thickness of each flange. Its foot is at y = 0."""
    return of_plates(
        [
            (0, bottom[1], -bottom[0] / 2, bottom[0] / 2),
            (bottom[1], depth - top[1], -web / 2, web / 2),
            (depth - top[1], depth, -top[0] / 2, top[0] / 2),
        ]
    )


def box(width: float, depth: float, walls: Sequence[float]) -> Constants:
    """About its middle, with the walls at +z, +y, -z and -y, and Bredt's torsion constant."""
    (right, top, left, bottom), y, z = walls, depth / 2, width / 2
    wide, deep = width - (right + left) / 2, depth - (top + bottom) / 2
    torsion = 4 * (wide * deep) ** 2 / (wide / top + wide / bottom + deep / right + deep / left)
    slit = (wide * (top**3 + bottom**3) + deep * (right**3 + left**3)) / 3
    sides = [(bottom - y, y - top, -z, left - z), (bottom - y, y - top, z - right, z)]
    found = of_plates([(-y, bottom - y, -z, z), (y - top, y, -z, z), *sides], max(torsion, slit))
    # CalculiX's users make a channel from a box with one wall of next to nothing.
    gone, order = int(np.argmin(walls)), np.arange(1, 4)
    if torsion > slit or sorted(walls)[1] < 100 * walls[gone]:
        return found
    low, high, back, front = bottom / 2 - y, y - top / 2, left / 2 - z, z - right / 2
    corners = np.roll([(high, front), (high, back), (low, back), (low, front)], -gone, axis=0)
    return drawn(found, OpenSection(corners.tolist(), np.take(walls, (gone + order) % 4).tolist()))


def ellipse(width: float, depth: float) -> Constants:
    """From its two axes."""
    if width == depth:
        return Constants(Circle(width))
    area = np.pi * width * depth / 4
    torsion = area * (width * depth) ** 2 / (4 * (width**2 + depth**2))
    return general(area, area * depth**2 / 16, area * width**2 / 16, 0.0, torsion)


def angle(width: float, depth: float, flat: float, upright: float) -> Constants:
    """An L, from the thicknesses of its legs along z and along y. Its heel is the origin."""
    return of_plates([(0, flat, 0, width), (flat, depth, 0, upright)])
