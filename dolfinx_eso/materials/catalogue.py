"""Tables of named sections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError, brief, check_number, suggestion
from dolfinx_eso.materials.sections import RECTANGLE_SHEAR, Fibre, Properties, Section

CONSTANTS = ("Iz", "Iy", "J", "Wz", "Wy", "Wt")


class Catalogue:
    """A table of named sections, each known by its area, from which a design may choose.

    Args:
        rows: For each name, its "area", and optionally the inertias "Iz" and "Iy", the torsion
            constant "J", the elastic moduli "Wz" and "Wy", and the torsion modulus "Wt". All rows
            need the same keys. With areas alone it is a list of named sizes, for any section or
            for a plate.

    Raises:
        InputError: If a key is unknown, a value is not positive, or two rows have the same area.

    Example:
        >>> rows = {"light": {"area": 1e-3, "Iz": 1e-7}, "heavy": {"area": 2e-3, "Iz": 4e-7}}
        >>> column.beam(material=steel, section=eso.Catalogue(rows).section("heavy"))
        >>> round(eso.analyse(column, 0).volume, 6)
        0.002
    """

    def __init__(self, rows: Mapping[str, Mapping[str, float]]) -> None:
        """Check the table, and sort it by area."""
        keys = {key for row in rows.values() for key in row} | {"area"}
        for key in keys - {"area", *CONSTANTS}:
            raise InputError(f"{key!r} is no constant of a section; {suggestion(key, CONSTANTS)}")
        if not rows or (len(keys) > 1 and "Iz" not in keys):
            raise InputError("a catalogue needs rows, and Iz if it gives more than areas")
        table = {
            key: np.array(
                [
                    check_number(f"{name}: {key}", row.get(key), above=0)
                    for name, row in rows.items()
                ]
            )
            for key in sorted(keys)
        }
        order = np.argsort(table["area"], kind="stable")
        self.names = [list(rows)[index] for index in order]
        self.columns = {key: values[order] for key, values in table.items()}
        self.areas: Floats = self.columns["area"]
        for index in np.flatnonzero(np.diff(self.areas) < 1e-8 * self.areas[1:]):
            first, second = self.names[index : index + 2]
            raise InputError(
                f"{first!r} and {second!r} have the same area, by which a design tells them apart; "
                "drop one, or change its area in the sixth digit"
            )

    def section(self, name: str | None = None, *, area: Any = None) -> Section:
        """Take a section from the catalogue, for `Frame.beam`, `Frame.bar` or a stiffener.

        Args:
            name: The name of its row.
            area: In place of a name, the area of its row. A function of `x` or a stored design
                gives each cell its own row.

        Returns:
            The section.

        Raises:
            InputError: If there is no such name, or the catalogue has no inertias.
        """
        if "Iz" not in self.columns:
            raise InputError("the catalogue has no column Iz, so it gives sizes and no sections")
        if (name is None) == (area is None):
            raise InputError("a section from a catalogue needs either its name or its area")
        if name is not None:
            if name not in self.names:
                hint = suggestion(name, self.names)
                raise InputError(f"name = {brief(name)}: is not in the catalogue; {hint}")
            area = float(self.areas[self.names.index(name)])
        return Listed(area, self)

    def rises(self) -> bool:
        """Tell whether a heavier section is never the weaker.

        Returns:
            True if no constant falls as the area rises.
        """
        return all((np.diff(values) >= 0).all() for values in self.columns.values())

    def nearest(self, areas: Floats) -> Labels:
        """Find the rows whose areas are nearest to some areas.

        Args:
            areas: An array of areas.

        Returns:
            The index of each row, in the order of rising area.
        """
        rows: Labels = np.searchsorted((self.areas[1:] + self.areas[:-1]) / 2, areas)
        return rows

    def is_listed(self, areas: Floats) -> Any:
        """Tell which of some areas are those of rows, to nine digits.

        Args:
            areas: An array of areas.

        Returns:
            True for each that is.
        """
        return np.abs(self.areas[self.nearest(areas)] - areas) <= 1e-9 * areas

    def names_of(self, areas: Floats) -> Sequence[str]:
        """Name the rows that have some areas.

        Args:
            areas: An array of areas.

        Returns:
            The name for each, or an empty string where no row has that area.
        """
        names = np.array(self.names, dtype=object)[self.nearest(areas)]
        return list(np.where(self.is_listed(areas), names, ""))


@dataclass(frozen=True)
class Listed(Section):
    """A row of a catalogue. Without moduli, the stress is N/A."""

    area: Any
    catalogue: Catalogue

    @override
    def own_area(self) -> Any:
        return self.area

    @override
    def can_take(self, area: Floats) -> Any:
        return self.catalogue.is_listed(area)

    @override
    def properties(self, area: Floats) -> Properties:
        # Between rows, which only a relaxed design visits, each constant is a power of the area.
        known = np.log(self.catalogue.areas)
        given = {
            key: np.exp(np.interp(np.log(area), known, np.log(values)))
            for key, values in self.catalogue.columns.items()
        }
        about_z, about_y = given["Iz"], given.get("Iy", given["Iz"])
        y, z = about_z / given.get("Wz", np.inf), about_y / given.get("Wy", np.inf)
        shear, twist = RECTANGLE_SHEAR * area, 1 / given.get("Wt", np.inf)
        fibres = [Fibre(y, z, torsion=twist), Fibre(-y, z, torsion=twist)]
        return Properties(area, about_y, about_z, given.get("J", about_z), shear, shear, fibres)
