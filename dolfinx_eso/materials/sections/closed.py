"""Solid and hollow cross-sections, which are too stiff in torsion for their warping to count."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.materials.sections.base import Shape
from dolfinx_eso.materials.sections.midline import Midline
from dolfinx_eso.materials.sections.properties import RECTANGLE_SHEAR, Fibre, Properties, mirrored
from dolfinx_eso.materials.sections.wall_buckling import WallBuckling, of_flat_walls, of_tube

_FLAT = 10.0  # a bar this many times as wide as thick can buckle by twisting


def _rectangle(width: Any, depth: Any) -> Floats:
    return np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) * [depth / 2, width / 2]


def _circle(diameter: Any) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    points: Floats = diameter / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return points


def _hollow(outer: Floats, inner: Floats) -> list[Floats]:
    return [np.vstack([outer, outer[:1], inner[:1], inner[::-1]])]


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

    @override
    def is_thin_walled(self, area: Floats) -> Any:
        return self.properties(area).slenderness > _FLAT * (1 + 1e-9)

    def _polygons(self) -> list[Floats]:
        return [_rectangle(self.width, self.depth)]

    def _properties(self) -> Properties:
        b, h, area = self.width, self.depth, self.own_area()
        long, short = np.maximum(b, h), np.minimum(b, h)
        series = sum(np.tanh(n * np.pi * long / (2 * short)) / n**5 for n in range(1, 16, 2))
        torsion = long * short**3 / 3 * (1 - 192 / np.pi**5 * short / long * series)
        twist = (3 * long + 1.8 * short) / area**2
        fibres = [
            *mirrored(Fibre(h / 2, b / 2), Fibre(h / 2, 0.0, 0.0, 1.5 / area, twist)),
            Fibre(0.0, b / 2, 1.5 / area, 0.0, twist),
        ]
        shear = RECTANGLE_SHEAR * area
        inertias = (h * b**3 / 12, b * h**3 / 12, torsion)
        ratio = long / short
        return Properties(area, *inertias, shear, shear, fibres, slenderness=ratio, web=ratio)


def _ring(outer: Any, inner: Any) -> Properties:
    """From the two radii. The shear factor is Cowper's at a Poisson's ratio of zero."""
    area, inertia = np.pi * (outer**2 - inner**2), np.pi / 4 * (outer**4 - inner**4)
    ratio = (inner / outer) ** 2
    shear = area * 6 * (1 + ratio) ** 2 / (7 * (1 + ratio) ** 2 + 20 * ratio)
    twist, peak = outer / (2 * inertia), (outer**2 + outer * inner + inner**2) / (3 * inertia)
    fibres = [*mirrored(Fibre(outer, 0.0, torsion=twist)), Fibre(0.0, 0.0, peak, 0.0, twist)]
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

    def _polygons(self) -> list[Floats]:
        return [_circle(self.diameter)]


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
        ratio = self.diameter / self.wall
        return replace(ring, slenderness=ratio, tube=ratio)

    @override
    def wall_buckling(self, area: Floats, nu: Any, standing: int = 0) -> WallBuckling:
        tube = self.with_area(area)
        return of_tube((tube.diameter - tube.wall) / 2, tube.wall, tube._properties(), nu)

    def _polygons(self) -> list[Floats]:
        return _hollow(_circle(self.diameter), _circle(self.diameter - 2 * self.wall))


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
            *mirrored(
                Fibre(h / 2, b / 2, corner_y, corner_z, twist),
                Fibre(h / 2, 0.0, 0.0, middle_z, twist),
            ),
            Fibre(0.0, b / 2, middle_y, 0.0, twist),
        ]
        torsion = 2 * t * enclosed**2 / (b + h - 2 * t)
        shear = (2 * t * (h - t), 2 * t * (b - t))
        inertias, wall = (about_y, about_z, torsion), np.maximum(b, h) / t - 2
        return Properties(self.own_area(), *inertias, *shear, fibres, slenderness=wall, web=wall)

    @override
    def wall_buckling(self, area: Floats, nu: Any, standing: int = 0) -> WallBuckling:
        box, first, like = self._proportions(area, nu)
        y, z, t = (box.depth - box.wall) / 2, (box.width - box.wall) / 2, box.wall
        corners = [(y, z), (y, -z), (-y, -z), (-y, z)]
        walls = Midline.of(corners, [(i, (i + 1) % 4, t) for i in range(4)])
        flows = [1 / (4 * y), 0 * y, 1 / (8 * y * z)], [0 * z, 1 / (4 * z), 1 / (8 * y * z)]
        by_wall = np.transpose([flows[1], flows[0]] * 2, (2, 0, 1))
        return of_flat_walls(
            walls, box._properties(), np.zeros((len(t), 4)), by_wall, nu[first], 0
        ).scaled(like, np.sqrt(area))

    def _polygons(self) -> list[Floats]:
        inner = _rectangle(self.width - 2 * self.wall, self.depth - 2 * self.wall)
        return _hollow(_rectangle(self.width, self.depth), inner)
