"""The materials and properties of a Nastran deck."""

from collections.abc import Callable, Sequence
from typing import Any

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.elements.shell_section import SHEAR_FACTOR
from dolfinx_eso.io.decks.fields import Fields
from dolfinx_eso.io.decks.nastran_cards import Card
from dolfinx_eso.io.decks.nastran_tables import BEAM_ENDS, PLY, STATION, STRESS_POINTS
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.laws import Isotropic, Laminate, Orthotropic

_STIFF = 1e3  # times G12, where a blank modulus means that a ply does not shear
_DIMENSIONS = {"BAR": 2, "ROD": 1, "TUBE": 2, "TUBE2": 2, "BOX": 4, "I": 6, "T": 4}


class NastranProperties:
    """Makes materials, and the fields of an `Element` that a property gives."""

    def __init__(self, get: Callable[[str, int], Any], weight: float, warnings: list[str]) -> None:
        """`get` gives what another card describes, and `weight` multiplies all masses."""
        self._get, self._weight, self._warnings = get, weight, warnings
        self._rigid_in_shear: set[int] = set()

    def material(self, card: Card) -> Isotropic | Orthotropic:
        """MAT1 or MAT8."""
        density = self._weight * card.real("RHO") if card.text("RHO") else None
        if card.name == "MAT8":
            return self._orthotropic(card, density)
        young, shear, ratio = card.reals("E", "G", "NU")
        ratio = young / (2 * shear) - 1 if young and shear and not card.text("NU") else ratio
        young = young or 2 * shear * (1 + ratio)
        if shear and abs(young / (2 * shear * (1 + ratio)) - 1) > 0.02:
            raise InputError("E, G and NU are not those of an isotropic material")
        return Isotropic(young, ratio, density)

    def _orthotropic(self, card: Card, density: float | None) -> Orthotropic:
        e1, e2, nu12, g12, g13, g23 = card.reals("E1", "E2", "NU12", "G12", "G1Z", "G2Z")
        if not g13 and not g23:
            self._rigid_in_shear.add(card.whole("MID"))
        xt, xc, yt, yc, s = map(abs, card.reals("XT", "XC", "YT", "YC", "S"))
        strength = [xt, xc or xt, yt, yc or yt, s]
        if card.real("STRN", 0.0):  # they are strains
            strength = [a * b for a, b in zip(strength, (e1, e1, e2, e2, g12), strict=True)]
        if any(strength) and not all(strength):
            self._warn(card, "the strengths lack XT, YT or S, so the stress is von Mises's")
        if card.real("F12", 0.0):
            self._warn(card, "F12 is not used; our Tsai-Wu exposure has the interaction -1/2")
        across = g13 or _STIFF * g12, g23 or _STIFF * g12
        return Orthotropic(e1, e2, nu12, g12, *across, density, strength if all(strength) else None)

    def property(self, card: Card) -> dict[str, Any]:
        """Any property card, or the property within a CONROD."""
        if card.name == "PCOMP":
            return self._stack(card)
        if card.name == "PSHELL":
            return self._wall(card)
        material = self._get("material", card.whole("MID"))
        if not isinstance(material, Isotropic):
            raise InputError("needs a MAT1")
        if card.name in ("PROD", "CONROD"):
            section, twists = sections.AreaOnly(card.real("A")), bool(card.real("J", 0.0))
            return {"kind": "bar", "material": material, "section": section, "twists": twists}
        if card.name in ("PBARL", "PBEAML"):
            return {"kind": "beam", "material": material, "section": self._shape(card)}
        return {"kind": "beam", "material": material, **self._constants(card)}

    def _wall(self, card: Card) -> dict[str, Any]:
        membrane = card.whole("MID1")
        bending, shear = card.whole("MID2", 0), card.whole("MID3", 0)
        ratios = card.real("12I/T3", 1.0) - 1, card.real("TS/T", SHEAR_FACTOR) - SHEAR_FACTOR
        other = {bending, shear} - {0, membrane} or (shear and abs(ratios[1]) > 0.01)
        if other or (bending and ratios[0]):
            raise InputError(
                "another stiffness in bending or shear than the wall's own is not handled"
            )
        material = self._get("material", membrane)
        return {
            "kind": "shell" if bending else "sheet",
            "material": material,
            "thickness": card.real("T", 0.0),
            "shear": bool(shear) and membrane not in self._rigid_in_shear,
        }

    def _stack(self, card: Card) -> dict[str, Any]:
        if card.text("LAM") not in ("", "SYM"):
            raise InputError(f"LAM = {card.text('LAM')} is not handled")
        plies, numbers, number, thickness = [], set(), None, None
        for ply in card.groups(PLY):
            number, thickness = ply.whole("MID", number), ply.real("T", thickness)
            plies.append((self._get("material", number), ply.real("THETA", 0.0), thickness))
            numbers.add(number)
        stack = Laminate(plies, card.text("LAM") == "SYM")
        if abs(card.real("Z0", -stack.thickness / 2) / stack.thickness + 0.5) > 1e-4:
            raise InputError("an offset by Z0 is not handled")
        if theory := card.text("FT"):
            strong = getattr(plies[0][0], "strength", None)
            ours = "the Tsai-Wu exposure with the interaction -1/2" if strong else "von Mises's"
            self._warn(card, f"FT = {theory[:8]} is not computed; the stress is {ours}")
        wall = {"kind": "shell", "material": stack, "thickness": stack.thickness}
        return wall | {"shear": not numbers <= self._rigid_in_shear}

    def _constants(self, card: Card) -> dict[str, Any]:
        if card.name == "PBAR":
            factors = card.reals("K1", "K2")
        else:
            ends = card.group(_after_stations(card), BEAM_ENDS)
            factors = [ends.real(name, 1.0) for name in ("K1", "K2")]
        if any(factors) and max(abs(each - sections.RECTANGLE_SHEAR) for each in factors) > 0.01:
            self._warn(card, "the shear factors are taken as 5/6")
        section = sections.GeneralSection(card.real("A"), *card.reals("I1", "I2", "J"))  # type: ignore[arg-type]
        return {"section": section, "shear": any(factors)}

    def _shape(self, card: Card) -> sections.Section:
        if card.text("GROUP") not in ("", "MSCBML0", "MSCBMLO"):
            raise InputError(f"the sections of GROUP = {card.text('GROUP')} are not handled")
        if (name := card.text("TYPE")) not in _DIMENSIONS:
            raise InputError(f"TYPE = {name} is not handled; we have {', '.join(_DIMENSIONS)}")
        keys = [f"DIM{number + 1}" for number in range(_DIMENSIONS[name])]
        first = card.group(card.tail, " ".join([*keys, "NSM"]))
        if card.name == "PBEAML":
            for at in range(card.tail + len(keys) + 1, len(card.values), len(keys) + 3):
                _refuse_taper(first, card.group(at, " ".join(["SO", "X/XB", *keys, "NSM"])), keys)
        if card.name == "PBEAML" and name == "T":
            self._warn(card, "its grids are taken to lie on the centroid, not on the shear centre")
        return _drawn(name, [first.real(key) for key in keys])

    def _warn(self, card: Card, message: str) -> None:
        self._warnings.append(f"{card.place}: {card.name}: {message}")


def _after_stations(card: Card) -> int:
    """Read a PBEAM's stations, and give the position after them. Some have points for output."""
    at, has_points = card.tail, not card.peek(card.tail).isalpha()
    while True:
        if has_points:
            card.group(at, STRESS_POINTS)
            at += len(STRESS_POINTS.split())
        if card.peek(at) not in ("YES", "YESA", "NO"):
            return at
        station = card.group(at, STATION)
        _refuse_taper(card, station, ("A", "I1", "I2", "J"))
        at += len(STATION.split())
        has_points = station.text("SO") == "YES" and not card.peek(at).isalpha()


def _refuse_taper(first: Fields, station: Fields, keys: Sequence[str]) -> None:
    for key in keys:
        if station.real(key, start := first.real(key, 0.0)) != start:
            raise InputError(
                f"a taper is not handled: {key} goes from {start:g} to {station.real(key):g}; "
                "cut the beam into elements with a property each"
            )


def _drawn(name: str, sizes: list[float]) -> sections.Section:
    match name, sizes:
        case "BAR", [width, depth]:
            return sections.Rectangle(width, depth)
        case "ROD", [radius]:
            return sections.Circle(2 * radius)
        case "TUBE", [outer, inner]:
            return sections.Tube(2 * outer, outer - inner)
        case "TUBE2", [outer, wall]:
            return sections.Tube(2 * outer, wall)
        case "BOX", [width, depth, wall, side] if wall == side:
            return sections.Box(width, depth, wall)
        case "I", [depth, width, top, web, flange, upper] if (width, flange) == (top, upper):
            return sections.ISection(width, depth, flange, web)
        case "T", [width, depth, flange, web]:
            return sections.TSection(width, depth, flange, web)
    raise InputError(f"TYPE = {name} is handled only with even walls and equal flanges")
