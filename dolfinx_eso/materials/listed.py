"""A row of a catalogue as a cross-section."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.materials.listed_shapes import ListedShapes
from dolfinx_eso.materials.sections import (
    RECTANGLE_SHEAR,
    Fibre,
    ISection,
    Properties,
    Section,
    Sectorial,
)
from dolfinx_eso.materials.sections.wall_buckling import WallBuckling

_SECTORIAL = tuple(Sectorial.__annotations__)
_MOST_FIBRES = 50  # those of a Z with lips
_RATIOS = ("slenderness", "web", "flange", "tube")


class RowConstants:
    """All that each row of a catalogue needs: as listed, or else from its shape.

    Attributes:
        shapes: Those of the rows.
        table: A column for each constant, with NaN where a row's cannot be known.
    """

    def __init__(self, given: Mapping[str, Floats]) -> None:
        """`given` has a column for each dimension and constant, with NaN for what is unknown."""
        self.shapes = ListedShapes(given)
        drawn, area = self._drawn(), given["area"]
        given = dict(given)
        for name in ("Iz", "Iy", "Iyz", "Wz", "Wy"):
            given[name] = np.where(self.shapes.principal, np.nan, given[name])
        # A table's product of inertia has the sign of its own axes.
        given["Iyz"] = np.where(drawn["Iyz"] > 0, np.abs(given["Iyz"]), given["Iyz"])

        def listed(name: str, default: Any = np.nan) -> Floats:
            own = np.where(np.isnan(drawn[name]), default, drawn[name])
            return np.where(np.isnan(given[name]), own, given[name]) if name in given else own

        table = {name: listed(name) for name in ("Iz", "Iy", "J", "Wz", "Wy", "Wt")}
        about_z, about_y = table["Iz"], np.where(np.isnan(table["Iy"]), table["Iz"], table["Iy"])
        drawn["Iyz"] *= np.sqrt(about_y * about_z / (drawn["Iy"] * drawn["Iz"]))
        table |= {name: listed(name, 0.0) for name in ("Iyz", "Iw", "ys", "zs", "beta_w", "In")}
        table |= {name: np.nan_to_num(drawn[name]) for name in ("foot_z", *_RATIOS)}
        ys, zs = table["ys"], table["zs"]
        table["beta_y"], table["beta_z"] = listed("beta_y", 2 * zs), listed("beta_z", 2 * ys)
        table["r0_2"] = (about_y + about_z) / area + ys**2 + zs**2
        table |= {name: area * listed(name, RECTANGLE_SHEAR) for name in ("Ay", "Az")}
        y, z = np.nan_to_num(about_z / table["Wz"]), np.nan_to_num(about_y / table["Wy"])
        table |= {"top": y * listed("top", 1.0), "toe": y * listed("toe", 1.0), "side": z}
        warps = np.where(table["Iw"] > 0, table["Iw"], np.inf)
        table["bimoment"] = np.where(
            np.isnan(given["Ww"]), listed("omega", y * z) / warps, 1 / given["Ww"]
        )
        table["one_sided"] = listed(
            "one_sided", 1.0 * ((ys != 0) | (zs != 0) | (table["Iyz"] != 0))
        )
        table["thin"] = np.maximum(np.nan_to_num(drawn["thin"]), ~np.isnan(given["Iw"]))
        self.table = table
        self.lacks_monosymmetry = (self.shapes.kinds < 0) & (
            (ys != 0) & np.isnan(given["beta_z"]) | (zs != 0) & np.isnan(given["beta_y"])
        )

    def _drawn(self) -> dict[str, Floats]:
        """The constants of the rows' shapes. Shear areas and edges are shares."""
        count = len(self.shapes.kinds)
        names = ["Iz", "Iy", "J", "Iyz", "Wz", "Wy", "Wt", "Ay", "Az", "top", "toe", "omega"]
        names += ["one_sided", "thin"]
        found = {name: np.full(count, np.nan) for name in (*names, *_RATIOS, *_SECTORIAL)}
        for rows, shape in self.shapes.groups(np.arange(count)):
            area = shape.own_area()
            own, walls = shape.properties(area), shape.sectorial(area)
            _, z, _, _, torsion, bimoment, _ = (
                np.abs(np.broadcast_arrays(*each, area)[:-1]).max(axis=0)
                for each in zip(*own.fibres, strict=True)
            )
            y, thin = np.maximum(own.top, own.toe), shape.is_thin_walled(area)
            values = {name: getattr(own, name) for name in ("Iz", "Iy", "J", "Iyz", *_RATIOS)}
            values |= {"Wz": own.Iz / y, "Wy": own.Iy / (y if own.round else z), "Wt": 1 / torsion}
            values |= {
                "Ay": own.Ay / area,
                "Az": own.Az / area,
                "top": own.top / y,
                "toe": own.toe / y,
            }
            values |= {
                "omega": bimoment * walls.Iw,
                "thin": thin,
                **dict(zip(_SECTORIAL, walls, strict=True)),
            }
            values["one_sided"] = thin and not isinstance(shape, ISection)
            for name, value in values.items():
                found[name][rows] = value
        return found


class Rows(Protocol):
    """What a section asks of its catalogue."""

    names: list[str]
    areas: Floats
    columns: dict[str, Floats]
    _constants: RowConstants

    def is_listed(self, areas: Floats) -> Any:
        """Which areas are those of rows."""

    def nearest(self, areas: Floats) -> Labels:
        """The rows whose areas are nearest."""


def _between(low: Floats, high: Floats, share: Any) -> Floats:
    """As a power of the area, or linearly where a value is zero or changes its sign."""
    alike = low * high > 0
    ratio = np.where(alike, high, 1.0) / np.where(alike, low, 1.0)
    return np.where(alike, low * ratio**share, low + share * (high - low))


@dataclass(frozen=True)
class Listed(Section):
    """A row of a catalogue. Only a relaxed design visits the areas between its rows."""

    area: Any
    catalogue: Rows

    @property
    def _constants(self) -> RowConstants:
        return self.catalogue._constants

    def _neighbours(self, area: Floats) -> tuple[Labels, Labels, Floats]:
        """The rows on both sides, and how far along the way each area is."""
        known = np.log(self.catalogue.areas)
        place = np.interp(np.log(area), known, np.arange(len(known)))
        place = np.where(self.catalogue.is_listed(area), self.catalogue.nearest(area), place)
        low = np.floor(np.nan_to_num(place)).astype(np.int64)
        return low, np.ceil(np.nan_to_num(place)).astype(np.int64), place - low

    def _values(self, area: Floats, *names: str) -> list[Floats]:
        low, high, share = self._neighbours(area)
        columns = (self._constants.table[name] for name in names)
        return [_between(each[low], each[high], share) for each in columns]

    @property
    @override
    def has_walls(self) -> bool:
        """Whether the shape of any row is known."""
        return bool((self._constants.shapes.kinds >= 0).any())

    @property
    @override
    def may_be_skew(self) -> bool:
        """Whether any row has a product of inertia."""
        return bool(self._constants.table["Iyz"].any())

    @override
    def own_area(self) -> Any:
        return self.area

    @override
    def can_take(self, area: Floats) -> Any:
        return self.catalogue.is_listed(area)

    @override
    def is_thin_walled(self, area: Floats) -> Any:
        return bool(self._constants.table["thin"].any())  # a design may take any row

    @override
    def distorts(self, area: Floats) -> Any:
        lipped = self._constants.shapes.column(lambda shape, own: shape.distorts(own))
        return lipped[self.catalogue.nearest(area)] > 0

    @override
    def unknown_walls(self) -> str:
        kinds = self._constants.shapes.kinds
        if not self.has_walls:
            return "a catalogue without dimensions"
        for row in np.flatnonzero(kinds < 0):
            raise InputError(
                f"{self.catalogue.names[row]!r} fits no shape, so its walls cannot be limited; "
                "mend its dimensions, or take it out of the catalogue"
            )
        return ""

    @override
    def lacks_monosymmetry(self, area: Floats) -> Any:
        return self._constants.lacks_monosymmetry[self.catalogue.nearest(area)]

    @override
    def properties(self, area: Floats) -> Properties:
        about_z, about_y, torsion, along_y, along_z = self._values(
            area, "Iz", "Iy", "J", "Ay", "Az"
        )
        top, toe, z, modulus, bimoment = self._values(area, "top", "toe", "side", "Wt", "bimoment")
        twist = np.nan_to_num(1 / modulus)
        signs: list[Any] = [1.0]
        if self._constants.table["one_sided"].any():  # each corner may then warp either way
            signs.append(1 - 2 * self._values(area, "one_sided")[0])
        fibres = [
            Fibre(y, z, torsion=twist, bimoment=sign * each)
            for sign in signs
            for y, each in ((top, bimoment), (-toe, -bimoment))
        ]
        about_y, torsion = (np.where(np.isnan(each), about_z, each) for each in (about_y, torsion))
        more: Any = dict(zip(("Iyz", *_RATIOS), self._values(area, "Iyz", *_RATIOS), strict=True))
        if self.may_be_skew:
            fibres, more["symmetric"] = self._with_drawn(area, fibres), False
        return Properties(area, about_y, about_z, torsion, along_y, along_z, fibres, **more)

    def _with_drawn(self, area: Floats, corners: list[Fibre]) -> list[Fibre]:
        """All corners; and for an angle or a Z, which lack some, the fibres of its shape."""
        rows = self.catalogue.nearest(np.ravel(area))
        corners = [Fibre(f.y, s * f.z, *f[2:5], s * f.bimoment) for f in corners for s in (1, -1)]
        table = np.array([np.broadcast_arrays(rows, *map(np.ravel, f))[1:] for f in corners])
        table = np.resize(table, (_MOST_FIBRES, *table.shape[1:]))
        for own, shape in self._constants.shapes.groups(rows):
            if shape.may_be_skew:
                drawn = np.array(shape.properties(np.ravel(area)[own]).fibres)
                table[..., own] = np.resize(drawn, (_MOST_FIBRES, *drawn.shape[1:]))
        return [Fibre(*each) for each in table.reshape(*table.shape[:2], *np.shape(area))]

    @override
    def sectorial(self, area: Floats) -> Sectorial:
        return Sectorial(*self._values(area, *_SECTORIAL))

    @override
    def warping_at(self, area: Floats, places: Floats) -> Any:
        found = np.zeros(len(area))
        for own, shape in self._constants.shapes.groups(self.catalogue.nearest(area)):
            found[own] = shape.warping_at(area[own], places[own])
        return found

    @override
    def wall_buckling(self, area: Floats, nu: Any, standing: int = 0) -> WallBuckling | None:
        low, high, share = self._neighbours(area)
        rows, ratios = np.concatenate([low, high]), np.tile(nu, 2)
        found: list[Floats] = []
        for own, shape in self._constants.shapes.groups(rows):
            walls = shape.wall_buckling(shape.own_area(), ratios[own], standing)
            assert walls is not None
            found = found or [np.zeros((len(rows), *each.shape[1:])) for each in walls]
            for whole, part in zip(found, walls, strict=True):
                whole[own] = part
        blended = (_between(each[: len(low)].T, each[len(low) :].T, share).T for each in found)
        return WallBuckling(*blended) if found else None

    @override
    def polygons(self, area: float) -> list[Floats]:
        for _, shape in self._constants.shapes.groups(self.catalogue.nearest(np.array([area]))):
            one = replace(shape, **{name: each[0] for name, each in shape.dimensions().items()})
            return one.polygons(one.own_area())
        return []
