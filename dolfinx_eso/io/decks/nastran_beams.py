"""The properties of Nastran's bars and beams."""

from collections.abc import Callable
from typing import Any

import numpy as np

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
    "CWA CWB": "the warping constant is left out, so the beam twists too easily",
    "NSIA NSIB M1A M2A M1B M2B": "its non-structural mass is taken to lie on the centroid",
    "N1A N2A N1B N2B": "the shear centre is taken to be the centroid",
}

Warn = Callable[[Card, str], None]


def beam_fields(card: Card, warn: Warn) -> tuple[dict[str, Any], float, Any]:
    """Those of an `Element`, the turn to the principal axes, and the centroid's y and z by end."""
    fields: dict[str, Any] = {}
    if card.name in ("PBARL", "PBEAML"):
        stations, centroids = _shapes(card, warn), np.zeros((2, 2))
    else:
        stations, fields, centroids = _constants(card, warn)
    places, constants, masses = map(list, zip(*sorted(stations, key=lambda s: s[0]), strict=True))
    if len({(type(each.section), each.turn) for each in constants}) > 1:
        raise InputError("a taper that changes the kind of section, or its axes, is not handled")
    taper = outlines.Taper(places, [each.section for each in constants])
    fields |= {"section": taper(0.5), "spread_mass": float(np.interp(0.5, places, masses))}
    if any(each != taper.stations[0] for each in taper.stations):
        fields["taper"] = taper
    return fields, constants[0].turn, centroids


def _constants(card: Card, warn: Warn) -> tuple[list[Any], dict[str, Any], Any]:
    keys = ("A", "I1", "I2", "I12", "J", "NSM")
    rows: list[Any] = [(0.0, card.reals(*keys))]
    centroids = np.zeros((2, 2))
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
    shear: Any = {"shear": tuple(each or _RIGID for each in factors)} if any(factors) else {}
    stations = [(at, outlines.principal(*row[:5], **shear), row[5]) for at, row in rows]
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
    if isinstance(stations[0][1].section, sections.GeneralSection):
        warn(card, f"TYPE = {name} {outlines.OF_CONSTANTS}")
    elif card.name == "PBEAML" and name == "T":
        warn(card, "its grids are taken to lie on the centroid, not on the shear centre")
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
        case _:
            return _by_constants(name, *sizes)
    return outlines.Constants(shape)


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
