"""Tables of named sections."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError, brief, check_number, suggestion
from dolfinx_eso.materials.listed import Listed, RowConstants
from dolfinx_eso.materials.listed_shapes import DIMENSIONS
from dolfinx_eso.materials.sections import GeneralSection, Section

_OF_EVERY_ROW = ("Iz", "Iy", "J", "Wz", "Wy", "Wt")
CONSTANTS = (*_OF_EVERY_ROW, "Iw", "Ww", *GeneralSection.signed)
_APART = 1e-7  # the least relative gap between two areas, by which a design tells rows apart


class Catalogue:
    """A table of named sections, each known by its area, from which a design may choose.

    Args:
        rows: For each name, its "area", and optionally the constants of a `GeneralSection`: the
            inertias "Iz" and "Iy", the torsion constant "J", the elastic moduli "Wz", "Wy" and
            "Wt", the warping constant "Iw", and so on. With areas alone it is a list of named
            sizes, for any section or for a plate. A row may also have the dimensions "depth",
            "width", "web", "flange", "wall", "diameter" and "lip". Its shape is then the I,
            channel, Z, T, angle, box or tube that fits its area and inertias, and gives the
            constants that it lacks. Rows of equal area are set apart in the seventh digit.

    Raises:
        InputError: If a key is unknown, a value is not positive, or some rows lack a constant.

    Example:
        >>> rows = {"light": {"area": 1e-3, "Iz": 1e-7}, "heavy": {"area": 2e-3, "Iz": 4e-7}}
        >>> column.beam(material=steel, section=eso.Catalogue(rows).section("heavy"))
        >>> round(eso.analyse(column, 0).volume, 6)
        0.002
    """

    def __init__(self, rows: Mapping[str, Mapping[str, float]]) -> None:
        """Check the table, and sort it by area."""
        keys, known = {key for row in rows.values() for key in row}, (*CONSTANTS, *DIMENSIONS)
        for key in sorted(keys - {"area", *known}):
            raise InputError(f"{key!r} is no constant of a section; {suggestion(key, known)}")
        if not rows or (keys - {"area"} and "Iz" not in keys):
            raise InputError("a catalogue needs rows, and Iz if it gives more than areas")
        given = {
            key: np.array([_value(n, r, key) for n, r in rows.items()]) for key in ("area", *known)
        }
        order = np.lexsort((given["Iz"], given["area"]))
        given = {key: values[order] for key, values in given.items()}
        steps = (1 + _APART) ** np.arange(len(order))
        spaced = np.maximum.accumulate(given["area"] / steps) * steps
        given["area"] = np.where(spaced > given["area"] * (1 + 1e-12), spaced, given["area"])
        self.names = [list(rows)[index] for index in order]
        self.areas: Floats = given["area"]
        self._constants = RowConstants(given)
        self.columns = {"area": self.areas}
        for key in (*_OF_EVERY_ROW, *{"Iw"} & keys):
            if not (lacking := np.isnan(self._constants.table[key])).any():
                self.columns[key] = self._constants.table[key]
            elif key in keys:
                check_number(f"{self.names[lacking.argmax()]}: {key}", None)
        for row in np.flatnonzero(given["Iyz"] ** 2 >= given["Iy"] * given["Iz"]):
            raise InputError(f"{self.names[row]}: Iyz: its square must be less than Iy·Iz")

    @property
    def shapes(self) -> list[str]:
        """For each row, the name of the class of its shape; empty where that is not known."""
        found = self._constants.shapes
        return [type(found.shapes[kind]).__name__ if kind >= 0 else "" for kind in found.kinds]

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


def _value(name: str, row: Mapping[str, float], key: str) -> float:
    """NaN if the row may lack it, and does."""
    if key not in row and key != "area":
        return np.nan
    if key in GeneralSection.may_vanish:
        return check_number(f"{name}: {key}", row[key], least=None if key != "Iw" else 0)
    return check_number(f"{name}: {key}", row.get(key), above=0)
