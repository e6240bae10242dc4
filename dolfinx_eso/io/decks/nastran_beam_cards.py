"""The property cards of the beams of a Nastran deck that is written."""

from typing import Any, NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Element
from dolfinx_eso.io.decks.outlines import shear_centre
from dolfinx_eso.materials import sections

_SHAPES: Any = {
    sections.Rectangle: lambda s: ("BAR", s.width, s.depth),
    sections.Circle: lambda s: ("ROD", s.diameter / 2),
    sections.Tube: lambda s: ("TUBE", s.diameter / 2, s.diameter / 2 - s.wall),
    sections.Box: lambda s: ("BOX", s.width, s.depth, s.wall, s.wall),
    sections.ISection: lambda s: ("I", s.depth, s.width, s.width, s.web, s.flange, s.flange),
    sections.TSection: lambda s: ("T", s.width, s.depth, s.flange, s.web),
    sections.MonosymmetricI: lambda s: (
        *("I", s.depth, s.bottom_width, s.width),
        *(s.web, s.bottom_flange, s.flange),
    ),
    sections.Cruciform: lambda s: ("CROSS", s.width - s.web, s.web, s.depth, s.flange),
    sections.Channel: lambda s: ("CHAN", s.width, s.depth, s.web, s.flange),
}


class BeamCard(NamedTuple):
    """A property card.

    Attributes:
        fields: Those after its material.
        axis: The local y and z of the line through its grids, from the centroid.
        turn: The angle about the beam's axis from the card's local y to the section's.
    """

    name: str
    fields: list[Any]
    axis: Floats
    turn: float
    warnings: list[str]


def _in_library(section: Any) -> tuple[list[Any], float]:
    """The type and the dimensions, if Nastran has the shape; and its turn."""
    if getattr(section, "lip", None) is not None:
        return [], 0.0
    if isinstance(section, sections.Angle):  # the other hand is the same, with its legs exchanged
        legs = [section.width, section.depth, section.flange, section.web]
        if section.mirrored:
            return ["L", *legs], np.pi
        return ["L", *(legs[each] for each in (1, 0, 3, 2))], -np.pi / 2
    if isinstance(section, sections.ZSection) and section.mirrored:
        inner = section.depth - 2 * section.flange
        return ["Z", section.width - section.web, section.web, inner, section.depth], 0.0
    if type(section) not in _SHAPES:
        return [], 0.0
    return list(_SHAPES[type(section)](section)), np.pi * getattr(section, "mirrored", False)


def beam_property(element: Element) -> BeamCard:
    """A beam that warps is a CBEAM, whose grids lie on its shear centre. Others are CBARs."""
    section, mass, warps = (
        element.section,
        element.spread_mass or "",
        element.warping[0] is not None,
    )
    area: Any = np.array(section.own_area())
    made, walls = section.properties(area), section.sectorial(area)
    centre = shear_centre(section) * warps
    shape, turn = _in_library(section)
    hinged = {(end, 3 - axis) for end, axis in element.released if axis} - set(element.released)
    if shape and element.shear and not (hinged and turn == -np.pi / 2):
        fields = ["", shape[0], *[""] * 4, *shape[1:], mass]
        return BeamCard("PBEAML" if warps else "PBARL", fields, centre, turn, [])
    area, about_z, about_y, product, torsion = map(
        float, (area, made.Iz, made.Iy, made.Iyz, made.J)
    )
    factors: list[Any] = [float(each / made.area) * element.shear for each in (made.Ay, made.Az)]
    if not warps:
        factors = factors * element.shear or [""] * 2 * bool(product)
        last = [*factors, *[product] * bool(product)]
        fields = [area, about_z, about_y, torsion, mass, *[""] * 9, *last]
        return BeamCard("PBAR", fields, centre, 0.0, [])
    ends = [
        *factors,
        *[""] * 4,
        *[float(walls.Iw)] * 2,
        *[""] * 4,
        *(0.0 - centre),
        *(0.0 - centre),
    ]
    fields = [area, about_z, about_y, product, torsion, mass, *[0.0] * 8, *ends]
    lost = "a PBEAM has no coefficients of monosymmetry, which lateral-torsional buckling needs"
    unshaped = "Nastran has not every shape, and one that it lacks loses its stresses and its walls"
    doubts = [lost] * bool(centre.any()) + [unshaped] * isinstance(section, sections.Shape)
    return BeamCard("PBEAM", fields, centre, 0.0, doubts)
