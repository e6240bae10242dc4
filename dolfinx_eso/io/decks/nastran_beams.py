"""The properties of Nastran's bars and beams."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks import outlines
from dolfinx_eso.io.decks.nastran_cards import Card
from dolfinx_eso.io.decks.nastran_tables import BEAM_ENDS, STATION, STRESS_POINTS
from dolfinx_eso.materials import sections

DIMENSIONS = {"ROD": 1, "BAR": 2, "TUBE": 2, "TUBE2": 2, "I": 6}
DIMENSIONS |= dict.fromkeys(
    ["BOX", "T", "T1", "T2", "I1", "H", "L", "Z", "CHAN", "CHAN1", "CHAN2", "CROSS", "HAT"], 4
)
_RIGID = 1e3  # a shear factor that stands for a blank one beside one that is given
_NOT_MODELLED = {
    "NSIA NSIB M1A M2A M1B M2B": "its non-structural mass is taken to lie on the centroid",
}

Warn = Callable[[Card, str], None]


def beam_fields(card: Card, warn: Warn) -> tuple[dict[str, Any], float, Any]:
    """Those of an `Element`, the turn to its section's axes, and the centroid's y and z by end."""
    fields: dict[str, Any] = {}
    if card.name in ("PBARL", "PBEAML"):
        stations, centroids = _shapes(card, warn), np.zeros((2, 2))
        if card.name == "PBEAML":  # the grids of a CBEAM lie on its shear centre
            ends = (pick(stations, key=lambda each: each[0])[1] for pick in (min, max))
            centroids = -np.array([_shear_centre(each) for each in ends])
    else:
        stations, fields, centroids = _constants(card, warn)
    places, constants, masses = map(list, zip(*sorted(stations, key=lambda s: s[0]), strict=True))
    if len({type(each.section) for each in constants}) > 1:
        raise InputError("a taper that changes the kind of section is not handled")
    along = [each.section for each in constants]
    if any(getattr(each, "Iyz", None) for each in along):
        along = [replace(each, Iyz=each.Iyz or 0.0) for each in along]
    taper = outlines.Taper(places, along)
    fields |= {"section": taper(0.5), "spread_mass": float(np.interp(0.5, places, masses))}
    if any(each != taper.stations[0] for each in taper.stations):
        fields["taper"] = taper
    return fields, constants[0].turn, centroids


def _shear_centre(found: outlines.Constants) -> Floats:
    """From the centroid, in the card's axes."""
    return outlines.turned(outlines.shear_centre(found.section), -found.turn)


def _constants(card: Card, warn: Warn) -> tuple[list[Any], dict[str, Any], Any]:
    keys = ("A", "I1", "I2", "I12", "J", "NSM")
    rows: list[Any] = [(0.0, card.reals(*keys))]
    centroids, warping = np.zeros((2, 2)), None
    if card.name == "PBAR":  # Nastran ignores the shear factors beside a product of inertia
        factors = [each * (not card.real("I12", 0.0)) for each in card.reals("K1", "K2")]
    else:
        ends = card.group(_read_stations(card, keys, rows), BEAM_ENDS)
        factors = [ends.real(name, 1.0) for name in ("K1", "K2")]
        for names, message in _NOT_MODELLED.items():
            if any(ends.reals(*names.split())):
                warn(card, message)
        first = ends.reals("N1A", "N2A")
        centroids[:] = (
            first,
            [ends.real(n, at) for n, at in zip(("N1B", "N2B"), first, strict=True)],
        )
        if ends.text("CWA") or ends.text("CWB") or centroids.any():
            warping = ends.real("CWA", 0.0), ends.real("CWB", ends.real("CWA", 0.0))
    shear: Any = {"shear": tuple(each or _RIGID for each in factors)} if any(factors) else {}
    stations = [(at, outlines.general(*row[:5], **shear), row[5]) for at, row in rows]
    if warping is not None:
        if len(stations) == 1 and warping[0] != warping[1]:
            stations.append((1.0, *stations[0][1:]))
        centres = -centroids[0], centroids[0] - centroids[1]
        stations = [
            (
                at,
                outlines.warped(own, np.interp(at, [0, 1], warping), centres[0] + at * centres[1]),
                m,
            )
            for at, own, m in stations
        ]
    return stations, {"shear": any(factors)}, centroids


def _read_stations(card: Card, keys: tuple[str, ...], rows: list[Any]) -> int:
    """Add a PBEAM's stations, and give the position after them. Some have points for output."""
    at, has_points, stations = card.tail, not card.peek(card.tail).isalpha(), list[Any]()
    while True:
        if has_points:
            card.group(at, STRESS_POINTS)
            at += len(STRESS_POINTS.split())
        if card.peek(at) not in ("YES", "YESA", "NO"):
            _add_stations(rows, stations, keys)
            return at
        stations.append(station := card.group(at, STATION))
        at += len(STATION.split())
        has_points = station.text("SO") == "YES" and not card.peek(at).isalpha()


def _add_stations(rows: list[Any], stations: list[Any], keys: Any) -> None:
    """A blank at the far end is the value of the first; between them it is interpolated."""
    first = last = np.array(rows[0][1])
    for station in sorted(stations, key=lambda each: -each.real("X/XB", 1.0)):
        if not 0 < (place := station.real("X/XB", 1.0)) <= 1:
            raise InputError(f"X/XB = {place:g}: must be above 0, and at most 1")
        usual = first + place * (last - first)
        rows.append((place, [station.real(k, float(v)) for k, v in zip(keys, usual, strict=True)]))
        last = np.array(rows[-1][1]) if place == 1 else last


def _shapes(card: Card, warn: Warn) -> list[Any]:
    if card.text("GROUP") not in ("", "MSCBML0", "MSCBMLO"):
        raise InputError(f"the sections of GROUP = {card.text('GROUP')} are not handled")
    if (name := card.text("TYPE")) not in DIMENSIONS:
        raise InputError(f"TYPE = {name} is not handled; we have {', '.join(DIMENSIONS)}")
    keys = [*(f"DIM{number + 1}" for number in range(DIMENSIONS[name])), "NSM"]
    first = card.group(card.tail, " ".join(keys))
    rows = [(0.0, [*map(first.real, keys[:-1]), first.real("NSM", 0.0)])]
    if card.name == "PBEAML":
        starts = range(card.tail + len(keys), len(card.values), len(keys) + 2)
        given = [at for at in starts if any(card.values[at : at + len(keys) + 2])]
        _add_stations(rows, [card.group(at, " ".join(["SO", "X/XB", *keys])) for at in given], keys)
    stations = [(at, _drawn(name, row[:-1]), row[-1]) for at, row in rows]
    if len({each.section.kind() for _, each, _ in stations}) > 1 and name not in ("T", "I1"):
        stations = [(at, _by_constants(name, *row[:-1]), row[-1]) for at, row in rows]
    if isinstance(stations[0][1].section, sections.GeneralSection):
        warn(card, f"TYPE = {name} {outlines.OF_CONSTANTS}")
    return stations


def _drawn(name: str, sizes: list[float]) -> outlines.Constants:
    shape: sections.Section
    match name, sizes:
        case "BAR", [width, depth]:
            shape = sections.Rectangle(width, depth)
        case "ROD", [radius]:
            shape = sections.Circle(2 * radius)
        case "TUBE", [outer, inner]:
            shape = sections.Tube(2 * outer, outer - inner)
        case "TUBE2", [outer, wall]:
            shape = sections.Tube(2 * outer, wall)
        case "BOX", [width, depth, wall, side] if wall == side:
            shape = sections.Box(width, depth, wall)
        case "I", [depth, width, top, web, flange, upper] if (width, flange) == (top, upper):
            shape = sections.ISection(width, depth, flange, web)
        case "I1", [outstands, web, inner, depth]:
            shape = sections.ISection(outstands + web, depth, (depth - inner) / 2, web)
        case "T", [width, depth, flange, web]:
            shape = sections.TSection(width, depth, flange, web)
        case "BOX", _:
            return _by_constants(name, *sizes)
        case _:
            return outlines.drawn(_by_constants(name, *sizes), *_open_shape(name, *sizes))
    return outlines.Constants(shape)


def _open_shape(name: str, a: float, b: float, c: float, d: float, *more: float) -> Any:
    """One of ours, and its turn. The letters are DIM1 to DIM4."""
    if name == "I":
        return outlines.i_shape(a, d, (b, more[0]), (c, more[1])), 0.0
    if name == "HAT":
        top, side = a - b, (c - b) / 2
        half = [(0.0, side + b / 2 + d), (0.0, side), (top, side)]
        return sections.OpenSection([*half, *((y, -z) for y, z in half[::-1])], b), 0.0
    shape, quarters = {
        "L": (sections.Angle(a, b, c, d, mirrored=True), 2),
        "T1": (sections.TSection(a, b + c, c, d), 1),
        "T2": (sections.TSection(a, b, c, d), 2),
        "H": (sections.ISection(c, a + b, b / 2, d), 1),
        "Z": (sections.ZSection(a + b, d, (d - c) / 2, b, mirrored=True), 0),
        "CHAN": (sections.Channel(a, b, d, c), 0),
        "CHAN1": (sections.Channel(a + b, d, (d - c) / 2, b), 0),
        "CHAN2": (sections.Channel(c, d, a, b), -1),
        "CROSS": (sections.Cruciform(a + b, c, d, b), 0),
    }[name]
    return shape, quarters * np.pi / 2


def _by_constants(name: str, a: float, b: float, c: float, d: float, *more: float) -> Any:
    """The letters are DIM1 to DIM4."""
    if name == "I":
        return outlines.flanged(a, d, (b, more[0]), (c, more[1]))
    if name in ("BOX", "L"):
        return outlines.box(a, b, (d, c, d, c)) if name == "BOX" else outlines.angle(a, b, c, d)
    plates: dict[str, Any] = {
        "T2": [(0, c, -a / 2, a / 2), (c, b, -d / 2, d / 2)],
        "T1": [(-a / 2, a / 2, b, b + c), (-d / 2, d / 2, 0, b)],
        "H": [(0, c, -b / 2, 0), (0, c, a, a + b / 2), ((c - d) / 2, (c + d) / 2, 0, a)],
        "Z": [(0, d, 0, b), (0, (d - c) / 2, b, b + a), ((d + c) / 2, d, -a, 0)],
        "CHAN": [(0, b, 0, c), (0, d, c, a), (b - d, b, c, a)],
        "CHAN1": [(0, d, 0, b), (0, (d - c) / 2, b, b + a), ((d + c) / 2, d, b, b + a)],
        "CHAN2": [(0, b, 0, d), (b, c, 0, a), (b, c, d - a, d)],
        "CROSS": [(-c / 2, c / 2, 0, b), (-d / 2, d / 2, -a / 2, 0), (-d / 2, d / 2, b, b + a / 2)],
        "HAT": [(a - b, a, 0, c), (0, a - b, 0, b), (0, a - b, c - b, c)],
    }
    plates["HAT"] += [(0, b, -d, 0), (0, b, c, c + d)]
    return outlines.of_plates(plates[name])
