"""What every cross-section is, and how one that has a shape follows its area."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError, brief, suggestion
from dolfinx_eso.materials.sections.properties import Properties, Sectorial
from dolfinx_eso.materials.sections.wall_buckling import WallBuckling


@dataclass(frozen=True)
class Section(ABC):
    """Base of the cross-sections."""

    signed: ClassVar[tuple[str, ...]] = ()  # the dimensions that may be negative
    may_vanish: ClassVar[tuple[str, ...]] = ()  # and those that may be zero

    @property
    def has_walls(self) -> bool:
        """Whether it has thin walls whose local buckling can be checked."""
        return type(self).wall_buckling is not Section.wall_buckling

    @property
    def may_be_skew(self) -> bool:
        """Whether its principal axes may be other than the local ones."""
        return False

    def dimensions(self) -> dict[str, Any]:
        """List the fields that may vary along a frame, which reads them at its cells' centres.

        Returns:
            The value of each by its name, without the optional ones that were left out.
        """
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.type is Any}
        optional = {f.name for f in fields(self) if f.default is None}
        return {k: v for k, v in given.items() if v is not None or k not in optional}

    def kind(self) -> Any:
        """Tell which sections differ in their dimensions alone, and can be computed together.

        Returns:
            A key that is equal for such sections.
        """
        others = (getattr(self, f.name) for f in fields(self) if f.type is not Any)
        return type(self), *self.dimensions(), *others

    @abstractmethod
    def own_area(self) -> Any:
        """Compute the area from the dimensions as they were given, which must be numbers.

        Returns:
            The area.
        """

    @abstractmethod
    def properties(self, area: Floats) -> Properties:
        """Compute the section's constants when it is resized to an area.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            A record of the `area`, the inertias `Iy`, `Iz` and `Iyz`, the torsion constant `J`, the
            shear areas `Ay` and `Az`, and the `principal` inertias with their angle.
        """

    def can_take(self, area: Floats) -> Any:
        """Tell whether the section can be resized to an area, with walls that still fit.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            True where it can.
        """
        return True

    def is_open(self, area: Floats) -> Any:
        """Tell whether the section is plainly open, so that it may buckle by twisting.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            True for an open shape, and where J is under half of the smaller inertia.
        """
        own = self.properties(area)
        return np.minimum(own.Iy, own.Iz) > 2 * own.J

    def is_thin_walled(self, area: Floats) -> Any:
        """Tell whether a beam of this section follows Vlasov's theory in space.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            True for an open shape, a flat bar, and constants that include `Iw`.
        """
        return False

    def distorts(self, area: Floats) -> Any:
        """Tell whether it has a fold that only a lip holds, which can buckle with its flange.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            True where it has.
        """
        return getattr(self, "lip", None) is not None

    def unknown_walls(self) -> str:
        """Tell why a limit on walls cannot cover this section.

        Returns:
            What the section is, in words; empty if its shape is known.

        Raises:
            InputError: If it is from a catalogue that knows the shapes of some rows alone.
        """
        return "" if isinstance(self, Shape) else "a section without a shape"

    def lacks_monosymmetry(self, area: Floats) -> Any:
        """Tell whether its shear centre lies off the centroid, and Wagner's coefficient is unknown.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            True where that is so.
        """
        return False

    def sectorial(self, area: Floats) -> Sectorial:
        """Compute the constants of Vlasov's theory when the section is resized to an area.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            A record of the warping constant `Iw`, the shear centre `ys` and `zs`, the square `r0_2`
            of the polar radius of gyration about it, and Wagner's `beta_y`, `beta_z` and `beta_w`.
        """
        own = self.properties(area)
        return Sectorial(r0_2=(own.Iy + own.Iz) / own.area)

    def warping_at(self, area: Floats, places: Floats) -> Any:
        """Compute the sectorial coordinate ω at places that are joined to the nearest wall.

        Args:
            area: An array with the area of each cell.
            places: For each, a local y and z from the centroid.

        Returns:
            ω for each. Without a shape it is 0, as on any straight line from the shear centre.
        """
        return 0.0

    def wall_buckling(self, area: Floats, nu: Any, standing: int = 0) -> WallBuckling | None:
        """Compute how near each section force brings the walls to buckling.

        Args:
            area: An array with the area of each cell.
            nu: Poisson's ratio for each.
            standing: The side whose edges a skin holds: 1 to 4 for -y, +y, -z and +z, or else 0.

        Returns:
            The record from which the check follows, or None if the section has no walls.
        """
        return None

    def polygons(self, area: float) -> list[Floats]:
        """Draw the section, whose dimensions must be numbers.

        Args:
            area: The area to which it is resized.

        Returns:
            Polygons that cover it, as rows of y and z from the centroid. None without a shape.
        """
        return []


@dataclass(frozen=True)
class Shape(Section):
    """A section drawn from its dimensions."""

    _VARY: ClassVar[dict[str, tuple[str, ...]]] = {}

    def __post_init__(self) -> None:
        """Refuse a `vary` that names no dimension."""
        vary = self._vary()
        if not isinstance(vary, str) or vary not in self._choices():
            raise InputError(f"vary = {brief(vary)}: {suggestion(vary, self._choices())}")

    def _vary(self) -> str:
        return getattr(self, "vary", "all")

    def _choices(self) -> dict[str, tuple[str, ...]]:
        names = tuple(self.dimensions())
        return {name: (name,) for name in names} | {"all": names} | self._VARY

    def _scaled(self, factor: Any) -> Self:
        names = self._choices()[self._vary()]
        return replace(self, **{name: factor * getattr(self, name) for name in names})

    def with_area(self, area: Floats) -> Self:
        """Resize the section to an area, by one factor on the dimensions that `vary` names.

        The area is quadratic in that factor, and the root is taken at which it grows.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            A section of the same kind with the new dimensions.
        """
        none, given, double = (self._scaled(factor).own_area() for factor in (0.0, 1.0, 2.0))
        square = (double + none) / 2 - given
        linear = given - none - square
        with np.errstate(invalid="ignore", divide="ignore"):
            root = np.sqrt(linear**2 + 4 * square * (area - none))
            return self._scaled(2 * (area - none) / (linear + root))

    @override
    def properties(self, area: Floats) -> Properties:
        return self.with_area(area)._properties()

    @override
    def can_take(self, area: Floats) -> Any:
        shape = self.with_area(area)
        sides = np.broadcast_arrays(*shape.dimensions().values())
        return np.logical_and.reduce([side > 0 for side in sides]) & shape._walls_fit()

    @override
    def polygons(self, area: float) -> list[Floats]:
        return self.with_area(np.array(area))._polygons()

    def _proportions(self, area: Floats, *more: Any) -> tuple[Self, Labels, Labels]:
        """The distinct shapes among the cells, at an area of 1; a cell of each, and each cell's."""
        drawn, lengths = self.with_area(area).dimensions(), np.sqrt(area)
        table = np.column_stack(
            np.broadcast_arrays(*(each / lengths for each in drawn.values()), *more)
        )
        rows = np.ascontiguousarray(table.round(11) + 0.0).view(f"V{table.shape[1] * 8}")
        _, first, like = np.unique(rows.ravel(), return_index=True, return_inverse=True)
        return replace(self, **dict(zip(drawn, table[first].T, strict=False))), first, like

    @abstractmethod
    def _polygons(self) -> list[Floats]: ...

    def _walls_fit(self) -> Any:
        return True

    @abstractmethod
    def _properties(self) -> Properties:
        """The constants at the dimensions as given."""
