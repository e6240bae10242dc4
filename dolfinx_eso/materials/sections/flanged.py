"""The I and the T, whose constants in bending have closed forms."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dolfinx_eso.materials.sections.midline import Midline
from dolfinx_eso.materials.sections.open import Flanged, i_midline
from dolfinx_eso.materials.sections.properties import RECTANGLE_SHEAR, Fibre, Properties, mirrored


@dataclass(frozen=True)
class _IOrT(Flanged):
    def _walls_fit(self) -> Any:
        return (self._FLANGES * self.flange < self.depth) & (self.web <= self.width)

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
        tip, at_toe, of_flange = self._warping_stresses()
        flange = [
            Fibre(top, b / 2, torsion=tf / torsion, bimoment=tip),
            Fibre(top, 0.0, 0.0, 1.5 / (count * b * tf), tf / torsion, warping_torsion=of_flange),
            Fibre(top - tf, tw / 2, junction, 0.0, tw / torsion),
        ]
        toe = Fibre(top - h, tw / 2, torsion=tw / torsion, bimoment=at_toe)
        fibres = mirrored(*flange) if count == 2 else [*flange, toe]
        fibres.append(Fibre(0.0, tw / 2, peak, 0.0, tw / torsion))
        shear = (h * tw * (1 if count == 2 else RECTANGLE_SHEAR), RECTANGLE_SHEAR * count * b * tf)
        ratios = {"slenderness": clear / tw, "web": clear / tw, "flange": (b - tw) / (2 * tf)}
        return Properties(area, about_y, about_z, torsion, *shear, fibres, **ratios)

    @abstractmethod
    def _warping_stresses(self) -> tuple[Any, Any, Any]:
        """Per bimoment at a flange's tip and at the toe, and per warping torque in a flange."""


@dataclass(frozen=True)
class ISection(_IOrT):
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

    def _midline(self) -> Midline:
        return i_midline(self.depth, self.web, (self.width, self.flange), (self.width, self.flange))

    def _warping_stresses(self) -> tuple[Any, Any, Any]:
        # Each flange bends sideways under the bimoment over their distance.
        lever = self.width * self.flange * (self.depth - self.flange)
        return 6 / (lever * self.width), 0.0, 1.5 / lever


@dataclass(frozen=True)
class TSection(_IOrT):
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

    def _midline(self) -> Midline:
        z, tf = self.width / 2, self.flange
        points = [(0.0, 0.0), (0.0, z), (0.0, -z), (tf / 2 - self.depth, 0.0)]
        return Midline.of(points, [(0, 1, tf), (0, 2, tf), (0, 3, self.web, tf / 2)])

    def _warping_stresses(self) -> tuple[Any, Any, Any]:
        # Only the faces of the walls warp.
        tip, toe = self.width * self.flange / 4, (self.depth - self.flange / 2) * self.web / 2
        constant = (4 * tip**3 + 2 * toe**3) / 9
        return -tip / constant, -toe / constant, 0.0
