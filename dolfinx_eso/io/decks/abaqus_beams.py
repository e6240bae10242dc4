"""The cross-sections of an Abaqus or CalculiX deck. Our local y is its axis 2, and z is minus 1."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks import outlines
from dolfinx_eso.io.decks.abaqus_cards import Card
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.fields import number
from dolfinx_eso.materials import sections

DIMENSIONS = {"RECT": 2, "CIRC": 2, "PIPE": 2, "BOX": 6, "I": 7, "L": 4, "GENERAL": 5}


def given_sizes(card: Card, name: str) -> list[float]:
    """Those on a section's first line."""
    if name not in DIMENSIONS:
        raise InputError(f"SECTION={name[:40]} is not handled; we have {', '.join(DIMENSIONS)}")
    sizes = card.row(0).reals(*range(DIMENSIONS[name]))
    if name != "GENERAL" and min(sizes[name == "I" : 1 if name == "CIRC" else None]) <= 0:
        raise InputError(f"SECTION={name} lacks a dimension, or has one that is not positive")
    return sizes


def placed_section(
    card: Card, name: str, sizes: list[float], dialect: Dialect
) -> outlines.Constants:
    """With its centroid as seen from the nodes."""
    found = _section(card, name, sizes, dialect)
    if not any(shifts := [number(card.word(f"OFFSET{axis}", "0")) for axis in (1, 2)]):
        return found
    if name not in ("RECT", "BOX", "CIRC", "PIPE"):
        raise InputError(f"an offset of SECTION={name} is not handled")
    width, depth = [getattr(found.section, "diameter", each) for each in sizes[:2]]
    return replace(
        found,
        centroid=(found.centroid[0] - shifts[1] * depth, found.centroid[1] + shifts[0] * width),
    )


def with_warping(
    found: outlines.Constants, card: Card, places: Mapping[str, Floats]
) -> outlines.Constants:
    """A general section, with the places that follow it and the last two values of its line."""
    centroid, row = places.get("CENTROID", np.zeros(2)), card.row(0)
    moment, warping = row.reals(5, 6) if card.name == "BEAMGENERALSECTION" else (0.0, 0.0)
    found = replace(found, centroid=tuple(centroid))
    centre = places.get("SHEARCENTER", np.zeros(2)) - centroid
    warping -= moment**2 / (found.section.own_area() or np.inf)  # about the mean of ω
    given = bool(row.peek(6)) or centre.any()
    return outlines.warped(found, warping, centre) if given else found


def _section(card: Card, name: str, sizes: list[float], dialect: Dialect) -> outlines.Constants:
    match name, sizes:
        case "RECT", [width, depth]:
            return outlines.Constants(sections.Rectangle(width, depth))
        case "CIRC", [size, 0.0]:
            place, words = f"{card.row(0).place}: SECTION=CIRC", f"takes {size:g} for the"
            radius = card.name != "BEAMSECTION" or dialect.is_abaqus(
                place, f"{words} diameter", f"{words} radius"
            )
            return outlines.Constants(sections.Circle(2 * size if radius else size))
        case "CIRC", [across, along]:  # the axes of CalculiX's ellipse
            if dialect.name == "abaqus":
                raise InputError("SECTION=CIRC has one value in Abaqus, the radius")
            return outlines.ellipse(across, along)
        case "PIPE", [radius, wall]:
            return outlines.Constants(sections.Tube(2 * radius, wall))
        case "BOX", [width, depth, first, second, third, fourth]:
            if first == second == third == fourth:
                return outlines.Constants(sections.Box(width, depth, first))
            return outlines.box(width, depth, (third, second, first, fourth))
        case "I", [height, depth, width, top, flange, upper, web]:
            found = outlines.flanged(depth, web, (width, flange), (top, upper))
            found = outlines.drawn(
                found, outlines.i_shape(depth, web, (width, flange), (top, upper))
            )
            rise = found.centroid[0] - height
            return replace(
                found, centroid=(rise * (not np.isclose(rise / depth, 0, atol=1e-5)), 0.0)
            )
        case "L", [width, depth, flat, upright]:
            found = outlines.of_plates([(0, flat, -width, 0), (flat, depth, -upright, 0)])
            return outlines.drawn(found, sections.Angle(width, depth, flat, upright), np.pi)
    area, about_first, product, about_second, last = sizes
    if card.name == "BEAMSECTION":  # CalculiX's U1 gives a shear factor, and twists as a circle
        shear = (last or sections.RECTANGLE_SHEAR,) * 2
        along_first, along_second = about_first, about_second  # its I11 resists a motion along 1
        return outlines.general(
            area, along_second, along_first, -product, along_first + along_second, shear
        )
    return outlines.general(area, about_first, about_second, -product, last)
