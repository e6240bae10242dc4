"""Cross-sections of beams and bars. The size of a section is its area.

Depth lies along the member's local y and width along its local z. A section's dimensions give its
proportions, and `vary` names those that follow the area. Each dimension may vary along the frame,
like any size.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_number, suggestion

RECTANGLE_SHEAR = 5 / 6


class Fibre(NamedTuple):
    """A stress recovery point, with its shear stress per unit of Vy, Vz and torque."""

    y: Any
    z: Any
    shear_y: Any = 0.0
    shear_z: Any = 0.0
    torsion: Any = 0.0


@dataclass(frozen=True)
class Properties:
    """Section constants, each with a value per cell. `Ay` and `Az` are the shear areas."""

    area: Any
    Iy: Any
    Iz: Any
    J: Any
    Ay: Any
    Az: Any
    fibres: Sequence[Fibre] = (Fibre(0.0, 0.0),)
    round: bool = False
    slenderness: Any = 0.0  # the width of the web, or of the widest wall, over its thickness

    @property
    def toe(self) -> Any:
        """From the centroid to the edge at -y."""
        return np.max(np.broadcast_arrays(*(-fibre.y for fibre in self.fibres)), axis=0)

    def stresses(self, forces: Floats) -> Floats:
        """Each fibre's von Mises stress, from (N, Vy, Vz, T, My, Mz) by station and cell."""
        axial, shear_y, shear_z, torque, about_y, about_z = forces
        if self.round:
            shear_y, about_z = np.hypot(shear_y, shear_z), np.hypot(about_y, about_z)
            shear_z = about_y = np.zeros_like(axial)
        stresses = []
        for fibre in self.fibres:
            normal = np.abs(axial / self.area - about_z * fibre.y / self.Iz)
            normal += np.abs(about_y * fibre.z / self.Iy)
            shear = np.abs(shear_y) * fibre.shear_y + np.abs(shear_z) * fibre.shear_z
            shear += np.abs(torque) * fibre.torsion
            stresses.append(np.hypot(normal, np.sqrt(3) * shear))
        return np.array(stresses)


@dataclass(frozen=True)
class Section(ABC):
    """Base of the cross-sections."""

    def dimensions(self) -> dict[str, Any]:
        """List the fields that may vary along a frame, which reads them at its cells' centres.

        Returns:
            The value of each by its name.
        """
        return {f.name: getattr(self, f.name) for f in fields(self) if f.type is Any}

    def kind(self) -> Any:
        """Tell which sections differ in their dimensions alone, and can be computed together.

        Returns:
            A key that is equal for such sections.
        """
        return type(self), *(getattr(self, f.name) for f in fields(self) if f.type is not Any)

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
            A record of the `area`, the inertias `Iy` and `Iz`, the torsion constant `J`, and the
            shear areas `Ay` and `Az`.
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
            True for an I or a T, and where J is under half of the smaller inertia.
        """
        own = self.properties(area)
        return np.minimum(own.Iy, own.Iz) > 2 * own.J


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
        positive = np.logical_and.reduce([side > 0 for side in shape.dimensions().values()])
        return positive & shape._walls_fit()

    def _walls_fit(self) -> Any:
        return True

    @abstractmethod
    def _properties(self) -> Properties:
        """The constants at the dimensions as given."""


def _mirrored(*fibres: Fibre) -> list[Fibre]:
    return [Fibre(side * each.y, *each[1:]) for each in fibres for side in (1, -1)]


@dataclass(frozen=True)
class Rectangle(Shape):
    """A solid rectangular cross-section.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The side along the member's local z.
        depth: The side along its local y, in which a plane frame bends.
        vary: What follows the area in a design: "width", "depth" or "both".

    Example:
        >>> deeper = eso.Rectangle(0.02, 0.05, vary="depth").with_area(0.002)
        >>> round(float(deeper.depth), 6)
        0.1
    """

    width: Any
    depth: Any
    vary: str = "both"
    _VARY: ClassVar = {"both": ("width", "depth")}

    @override
    def own_area(self) -> Any:
        return self.width * self.depth

    def _properties(self) -> Properties:
        b, h, area = self.width, self.depth, self.own_area()
        long, short = np.maximum(b, h), np.minimum(b, h)
        series = sum(np.tanh(n * np.pi * long / (2 * short)) / n**5 for n in range(1, 16, 2))
        torsion = long * short**3 / 3 * (1 - 192 / np.pi**5 * short / long * series)
        twist = (3 * long + 1.8 * short) / area**2
        fibres = [
            *_mirrored(Fibre(h / 2, b / 2), Fibre(h / 2, 0.0, 0.0, 1.5 / area, twist)),
            Fibre(0.0, b / 2, 1.5 / area, 0.0, twist),
        ]
        shear = RECTANGLE_SHEAR * area
        inertias = (h * b**3 / 12, b * h**3 / 12, torsion)
        return Properties(area, *inertias, shear, shear, fibres, slenderness=long / short)


def _ring(outer: Any, inner: Any) -> Properties:
    """From the two radii. The shear factor is Cowper's at a Poisson's ratio of zero."""
    area, inertia = np.pi * (outer**2 - inner**2), np.pi / 4 * (outer**4 - inner**4)
    ratio = (inner / outer) ** 2
    shear = area * 6 * (1 + ratio) ** 2 / (7 * (1 + ratio) ** 2 + 20 * ratio)
    twist, peak = outer / (2 * inertia), (outer**2 + outer * inner + inner**2) / (3 * inertia)
    fibres = [*_mirrored(Fibre(outer, 0.0, torsion=twist)), Fibre(0.0, 0.0, peak, 0.0, twist)]
    return Properties(area, inertia, inertia, 2 * inertia, shear, shear, fibres, round=True)


@dataclass(frozen=True)
class Circle(Shape):
    """A solid circular cross-section, whose diameter follows the area in a design.

    Attributes:
        diameter: A number, a function of `x`, a formula of named variables or a UFL expression.

    Example:
        >>> column.beam(material=steel, section=eso.Circle(0.04))
        >>> round(eso.analyse(column, 0).volume, 6)
        0.001257
    """

    diameter: Any

    @override
    def own_area(self) -> Any:
        return np.pi / 4 * self.diameter**2

    def _properties(self) -> Properties:
        return _ring(self.diameter / 2, 0.0)


@dataclass(frozen=True)
class Tube(Shape):
    """The cross-section of a round tube.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        diameter: The outer diameter.
        wall: The thickness of the wall.
        vary: What follows the area in a design: "diameter", "wall" or "all".

    Example:
        >>> round(eso.Tube(diameter=0.1, wall=0.005).own_area(), 6)
        0.001492
    """

    diameter: Any
    wall: Any
    vary: str = "all"

    @override
    def own_area(self) -> Any:
        return np.pi * self.wall * (self.diameter - self.wall)

    def _walls_fit(self) -> Any:
        return 2 * self.wall <= self.diameter * (1 + 1e-9)

    def _properties(self) -> Properties:
        ring = _ring(self.diameter / 2, self.diameter / 2 - self.wall)
        return replace(ring, slenderness=self.diameter / self.wall)


@dataclass(frozen=True)
class Box(Shape):
    """The cross-section of a rectangular tube.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The outer side along the member's local z.
        depth: The outer side along its local y, in which a plane frame bends.
        wall: The thickness of all four walls.
        vary: What follows the area in a design: "width", "depth", "wall" or "all".

    Example:
        >>> round(eso.Box(width=0.1, depth=0.2, wall=0.01).own_area(), 6)
        0.0056
    """

    width: Any
    depth: Any
    wall: Any
    vary: str = "all"

    @override
    def own_area(self) -> Any:
        return 2 * self.wall * (self.width + self.depth - 2 * self.wall)

    def _walls_fit(self) -> Any:
        return 2 * self.wall < np.minimum(self.width, self.depth)

    def _properties(self) -> Properties:
        b, h, t = self.width, self.depth, self.wall

        def bending(across: Any, along: Any) -> tuple[Any, Any, Any]:
            """The inertia, and the shear stress per force at the middle and at a corner."""
            inertia = (across * along**3 - (across - 2 * t) * (along - 2 * t) ** 3) / 12
            moment = (across * along**2 - (across - 2 * t) * (along - 2 * t) ** 2) / 8
            return inertia, moment / (2 * t * inertia), (across - t) * (along - t) / (4 * inertia)

        (about_z, middle_y, corner_y), (about_y, middle_z, corner_z) = bending(b, h), bending(h, b)
        enclosed = (b - t) * (h - t)
        twist = 1 / (2 * enclosed * t)
        fibres = [
            *_mirrored(
                Fibre(h / 2, b / 2, corner_y, corner_z, twist),
                Fibre(h / 2, 0.0, 0.0, middle_z, twist),
            ),
            Fibre(0.0, b / 2, middle_y, 0.0, twist),
        ]
        torsion = 2 * t * enclosed**2 / (b + h - 2 * t)
        shear = (2 * t * (h - t), 2 * t * (b - t))
        inertias, wall = (about_y, about_z, torsion), np.maximum(b, h) / t - 2
        return Properties(self.own_area(), *inertias, *shear, fibres, slenderness=wall)


@dataclass(frozen=True)
class _Flanged(Shape):
    width: Any
    depth: Any
    flange: Any
    web: Any
    vary: str = "all"
    _VARY: ClassVar = {"thickness": ("flange", "web")}
    _FLANGES: ClassVar[int]

    @override
    def own_area(self) -> Any:
        flanges = self._FLANGES * self.flange
        return flanges * self.width + (self.depth - flanges) * self.web

    def _walls_fit(self) -> Any:
        return (self._FLANGES * self.flange < self.depth) & (self.web <= self.width)

    @override
    def is_open(self, area: Floats) -> Any:
        return True

    def _properties(self) -> Properties:
        b, h, tf, tw, count = self.width, self.depth, self.flange, self.web, self._FLANGES
        area, clear = self.own_area(), h - count * tf
        # From the centroid to the outer face of the flange at +y, and to the middle of the web.
        top = h / 2 if count == 2 else (b * tf**2 / 2 + clear * tw * (tf + clear / 2)) / area
        middle = top - tf - clear / 2
        about_z = count * b * tf * (tf**2 / 12 + (top - tf / 2) ** 2)
        about_z += clear * tw * (clear**2 / 12 + middle**2)
        about_y = (count * tf * b**3 + clear * tw**3) / 12
        torsion = (count * b * tf**3 + (h - count * tf / 2) * tw**3) / 3
        junction = b * tf * (top - tf / 2) / (about_z * tw)
        peak = junction + np.maximum(top - tf, 0.0) ** 2 / (2 * about_z)
        flange = [
            Fibre(top, b / 2, torsion=tf / torsion),
            Fibre(top, 0.0, 0.0, 1.5 / (count * b * tf), tf / torsion),
            Fibre(top - tf, tw / 2, junction, 0.0, tw / torsion),
        ]
        toe = Fibre(top - h, tw / 2, torsion=tw / torsion)
        fibres = _mirrored(*flange) if count == 2 else [*flange, toe]
        fibres.append(Fibre(0.0, tw / 2, peak, 0.0, tw / torsion))
        shear = (h * tw * (1 if count == 2 else RECTANGLE_SHEAR), RECTANGLE_SHEAR * count * b * tf)
        return Properties(area, about_y, about_z, torsion, *shear, fibres, slenderness=clear / tw)


@dataclass(frozen=True)
class ISection(_Flanged):
    """The cross-section of an I, with two equal flanges and its web along the member's local y.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The width of a flange.
        depth: The overall depth.
        flange: The thickness of a flange.
        web: The thickness of the web.
        vary: What follows the area in a design: one of those four by its name, "thickness" for the
            flange and the web together, or "all".

    Example:
        >>> round(eso.ISection(width=0.1, depth=0.2, flange=0.01, web=0.005).own_area(), 6)
        0.0029
    """

    _FLANGES: ClassVar[int] = 2


@dataclass(frozen=True)
class TSection(_Flanged):
    """The cross-section of a T, with its web along the member's local y and its flange at +y.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The width of a flange.
        depth: The overall depth.
        flange: The thickness of a flange.
        web: The thickness of the web.
        vary: What follows the area in a design: one of those four by its name, "thickness" for the
            flange and the web together, or "all".

    Example:
        >>> round(eso.TSection(width=0.1, depth=0.2, flange=0.01, web=0.005).own_area(), 6)
        0.00195
    """

    _FLANGES: ClassVar[int] = 1


@dataclass(frozen=True)
class PowerLaw(Section):
    """A cross-section whose inertia about both axes is I = factor·A^power. Its stress is N/A.

    Attributes:
        area: The area A: a number, a function of `x`, a formula or a UFL expression.
        inertia: The factor and the power.
        torsion: The factor and the power of the torsion constant J. By default J = 2·I.

    Example:
        >>> eso.PowerLaw(area=1.0, inertia=(0.5, 2)).properties(4.0).Iz
        8.0
    """

    area: Any
    inertia: tuple[float, float]
    torsion: tuple[float, float] | None = None

    @override
    def own_area(self) -> Any:
        return self.area

    @override
    def properties(self, area: Floats) -> Properties:
        inertia = self.inertia[0] * area ** self.inertia[1]
        torsion = 2 * inertia if self.torsion is None else self.torsion[0] * area ** self.torsion[1]
        shear = RECTANGLE_SHEAR * area
        return Properties(area, inertia, inertia, torsion, shear, shear)


@dataclass(frozen=True)
class GeneralSection(Section):
    """A cross-section given by its constants. Its stress is N/A.

    The constants do not follow the area, so it cannot be optimised. Each is a number, a function of
    `x`, a formula of named variables or a UFL expression.

    Attributes:
        area: The area A.
        Iz: The inertia about the member's local z, with which a plane frame bends.
        Iy: The inertia about its local y, which only a space frame needs.
        J: The torsion constant, which only a space frame needs.
        shear_factors: The shear areas along local y and z over the area, as two numbers.

    Example:
        >>> column.beam(material=steel, section=eso.GeneralSection(1e-3, Iz=1e-8), shear=False)
        >>> round(eso.buckling(column, 1).factors[0], 1)  # Euler's load over 1000
        19.7
    """

    area: Any
    Iz: Any
    Iy: Any = None
    J: Any = None
    shear_factors: Sequence[float] = (RECTANGLE_SHEAR, RECTANGLE_SHEAR)

    def __post_init__(self) -> None:
        """Refuse shear factors that are not two positive numbers."""
        if np.shape(factors := self.shear_factors) != (2,):
            raise InputError(f"shear_factors = {brief(factors)}: must be two numbers")
        checked = tuple(check_number("shear_factors", each, above=0) for each in factors)
        object.__setattr__(self, "shear_factors", checked)

    @override
    def own_area(self) -> Any:
        return self.area

    @override
    def properties(self, area: Floats) -> Properties:
        along_y, along_z = (factor * area for factor in self.shear_factors)
        return Properties(area, self.Iy, self.Iz, self.J, along_y, along_z)


@dataclass(frozen=True)
class AreaOnly(Section):
    """All that a bar needs."""

    area: Any

    @override
    def own_area(self) -> Any:
        return self.area

    @override
    def properties(self, area: Floats) -> Properties:
        return Properties(area, 1.0, 1.0, 1.0, area, area)
