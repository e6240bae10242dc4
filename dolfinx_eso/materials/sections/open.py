"""Open cross-sections of flat walls, by their outer dimensions. Corners are sharp."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.materials.sections.base import Shape
from dolfinx_eso.materials.sections.midline import Midline
from dolfinx_eso.materials.sections.properties import Properties, Sectorial
from dolfinx_eso.materials.sections.wall_buckling import WallBuckling, of_flat_walls

_LENGTH_POWERS = Sectorial(6, 1, 1, 2, 1, 1, 0, 6, 1)


@dataclass(frozen=True)
class OpenShape(Shape):
    """A thin-walled section that encloses nothing, so that it twists easily and warps."""

    _SKEW: ClassVar[bool] = False

    def __post_init__(self) -> None:
        """Refuse a `mirrored` that is neither true nor false."""
        super().__post_init__()
        if not isinstance(given := getattr(self, "mirrored", False), bool | np.bool_):
            raise InputError(f"mirrored = {brief(given)}: must be true or false")

    @abstractmethod
    def _midline(self) -> Midline: ...

    def midline(self, area: Floats) -> Midline:
        """Give the walls of the section when it is resized to an area.

        Args:
            area: The area, as a number or an array with one for each cell.

        Returns:
            A record of the `points` where walls end, the same `centred` on the centroid, the two
            points of each of the `walls`, and their `thickness`.
        """
        return self.with_area(area)._midline()

    @property
    @override
    def may_be_skew(self) -> bool:
        """Whether it has no axis of symmetry along y or z."""
        return self._SKEW

    @property
    def _side(self) -> float:
        return -1.0 if getattr(self, "mirrored", False) else 1.0

    @override
    def is_open(self, area: Floats) -> Any:
        return True

    @override
    def is_thin_walled(self, area: Floats) -> Any:
        return True

    @override
    def sectorial(self, area: Floats) -> Sectorial:
        shapes, _, like = self._proportions(area)
        lengths, like = np.sqrt(area), like.reshape(np.shape(self.with_area(area).own_area()))
        pairs = zip(shapes._midline().sectorial(), _LENGTH_POWERS, strict=True)
        return Sectorial(*(each[like] * lengths**power for each, power in pairs))

    @override
    def warping_at(self, area: Floats, places: Floats) -> Any:
        return self.midline(area).warping_beside(places)

    @override
    def wall_buckling(self, area: Floats, nu: Any, standing: int = 0) -> WallBuckling:
        shapes, first, like = self._proportions(area, nu)
        walls = shapes._midline()
        given = (shapes._properties(), walls.warping, walls.mean_flows(), nu[first])
        return of_flat_walls(walls, *given, standing).scaled(like, np.sqrt(area))

    def _properties(self) -> Properties:
        return self._midline().properties()

    def _polygons(self) -> list[Floats]:
        return self._midline().polygons()


def i_midline(depth: Any, web: Any, top: tuple[Any, Any], bottom: tuple[Any, Any]) -> Midline:
    """Each flange is a width and a thickness."""
    (b, t), (c, u) = top, bottom
    high, low = (depth - t) / 2, (u - depth) / 2
    points = [(high, 0.0), (low, 0.0), (high, b / 2), (high, -b / 2), (low, c / 2), (low, -c / 2)]
    walls = [(0, 1, web, t / 2, u / 2), (0, 2, t), (0, 3, t), (1, 4, u), (1, 5, u)]
    return Midline.of(points, walls)


@dataclass(frozen=True)
class MonosymmetricI(OpenShape):
    """The cross-section of an I with unequal flanges, whose web lies along the member's local y.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The width of the top flange, which is the one at +y.
        depth: The overall depth.
        flange: The thickness of the top flange.
        web: The thickness of the web.
        bottom_width: The width of the bottom flange.
        bottom_flange: Its thickness.
        vary: What follows the area in a design: one of those six by its name, "thickness" for the
            flanges and the web together, or "all".

    Example:
        >>> girder = eso.MonosymmetricI(250, 516, 16, 10, bottom_width=125, bottom_flange=16)
        >>> round(float(girder.sectorial(girder.own_area()).ys))
        148
    """

    width: Any
    depth: Any
    flange: Any
    web: Any
    bottom_width: Any
    bottom_flange: Any
    vary: str = "all"
    _VARY: ClassVar = {"thickness": ("flange", "web", "bottom_flange")}

    @override
    def own_area(self) -> Any:
        flanges = self.width * self.flange + self.bottom_width * self.bottom_flange
        return flanges + (self.depth - self.flange - self.bottom_flange) * self.web

    def _walls_fit(self) -> Any:
        narrower = np.minimum(self.width, self.bottom_width)
        return (self.flange + self.bottom_flange < self.depth) & (self.web <= narrower)

    def _midline(self) -> Midline:
        bottom = self.bottom_width, self.bottom_flange
        return i_midline(self.depth, self.web, (self.width, self.flange), bottom)


@dataclass(frozen=True)
class _Folded(OpenShape):
    width: Any
    depth: Any
    flange: Any
    web: Any
    lip: Any = None
    vary: str = "all"
    mirrored: bool = False
    _VARY: ClassVar = {"thickness": ("flange", "web")}
    _BOTTOM: ClassVar[float]  # the sense of the bottom flange along z

    @override
    def own_area(self) -> Any:
        flange = self.width + (0.0 if self.lip is None else self.lip - self.flange)
        return 2 * self.flange * flange + (self.depth - 2 * self.flange) * self.web

    def _walls_fit(self) -> Any:
        fits = (2 * self.flange < self.depth) & (self.web < self.width)
        if self.lip is None:
            return fits
        clear = (self.flange < self.lip) & (2 * self.lip < self.depth)
        return fits & clear & (self.web + self.flange < self.width)

    def _midline(self) -> Midline:
        tf, tw, y = self.flange, self.web, (self.depth - self.flange) / 2
        lap = 0.0 if self.lip is None else tf / 2
        z = self._side * (self.width - tw / 2 - lap)
        points = [(y, 0.0), (-y, 0.0), (y, z), (-y, self._BOTTOM * z)]
        walls: list[Any] = [(0, 1, tw, tf / 2, tf / 2)]
        walls += [(end, 2 + end, tf, -tw / 2, -lap) for end in (0, 1)]
        if self.lip is not None:
            edge = self.depth / 2 - self.lip
            points += [(edge, z), (-edge, self._BOTTOM * z)]
            walls += [(2 + end, 4 + end, tf, lap) for end in (0, 1)]
        return Midline.of(points, walls)


@dataclass(frozen=True)
class Channel(_Folded):
    """The cross-section of a channel, with its web along local y and its flanges towards +z.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The overall width of a flange.
        depth: The overall depth.
        flange: The thickness of a flange.
        web: The thickness of the web.
        lip: The overall length of a lip on each flange, which is as thick as that. By default none.
        vary: What follows the area in a design: one of those by its name, "thickness" for the
            flange and the web together, or "all".
        mirrored: Whether the flanges point towards -z instead.

    Example:
        >>> channel = eso.Channel(width=77.5, depth=105, flange=5, web=5)
        >>> round(float(channel.sectorial(channel.own_area()).zs), 1)
        -53.0
    """

    _BOTTOM: ClassVar[float] = 1.0


@dataclass(frozen=True)
class ZSection(_Folded):
    """The cross-section of a Z, with its web along local y and its top flange towards +z.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The overall width of a flange.
        depth: The overall depth.
        flange: The thickness of a flange.
        web: The thickness of the web.
        lip: The overall length of a lip on each flange, which is as thick as that. By default none.
        vary: What follows the area in a design: one of those by its name, "thickness" for the
            flange and the web together, or "all".
        mirrored: Whether the top flange, which is the one at +y, points towards -z instead.

    Example:
        >>> purlin = eso.ZSection(width=60, depth=200, flange=2, web=2)
        >>> round(float(np.degrees(purlin.properties(purlin.own_area()).principal[2])))
        11
    """

    _BOTTOM: ClassVar[float] = -1.0
    _SKEW: ClassVar[bool] = True


@dataclass(frozen=True)
class Flanged(OpenShape):
    """A web with one flange, or with two equal ones."""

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


@dataclass(frozen=True)
class _Legs(Flanged):
    _FLANGES: ClassVar[int] = 1

    def _walls_fit(self) -> Any:
        return (self.flange < self.depth) & (self.web < self.width)


@dataclass(frozen=True)
class Angle(_Legs):
    """The cross-section of an angle: a web along local y, and at its +y end a flange towards +z.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The overall length of the leg along local z.
        depth: That of the leg along local y.
        flange: The thickness of the leg along z.
        web: That of the leg along y.
        vary: What follows the area in a design: one of those four by its name, "thickness" for the
            flange and the web together, or "all".
        mirrored: Whether the flange points towards -z instead.

    Example:
        >>> angle = eso.Angle(width=100, depth=100, flange=6, web=6)
        >>> round(float(np.degrees(angle.properties(angle.own_area()).principal[2])))
        45
    """

    mirrored: bool = False
    _SKEW: ClassVar[bool] = True

    def _midline(self) -> Midline:
        tf, tw = self.flange, self.web
        points = [(0.0, 0.0), (0.0, self._side * (self.width - tw / 2)), (tf / 2 - self.depth, 0.0)]
        return Midline.of(points, [(0, 1, tf, -tw / 2), (0, 2, tw, tf / 2)])


@dataclass(frozen=True)
class Cruciform(_Legs):
    """The cross-section of a cross: a web along local y, and a flange through its middle.

    Each dimension is a number, a function of `x`, a formula of named variables or a UFL expression.

    Attributes:
        width: The overall width, along local z.
        depth: The overall depth, along local y.
        flange: The thickness of the plate along z.
        web: That of the plate along y.
        vary: What follows the area in a design: one of those four by its name, "thickness" for the
            flange and the web together, or "all".

    Example:
        >>> eso.Cruciform(width=200, depth=200, flange=6, web=6).own_area()
        2364
    """

    def _midline(self) -> Midline:
        y, z, tf, tw = self.depth / 2, self.width / 2, self.flange, self.web
        points = [(0.0, 0.0), (0.0, z), (0.0, -z), (y, 0.0), (-y, 0.0)]
        return Midline.of(points, [(0, 1, tf), (0, 2, tf), (0, 3, tw, tf / 2), (0, 4, tw, tf / 2)])
