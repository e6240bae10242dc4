"""Cross-sections that have constants, and no shape."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_number
from dolfinx_eso.materials.sections.base import Section
from dolfinx_eso.materials.sections.properties import (
    RECTANGLE_SHEAR,
    Fibre,
    Properties,
    Sectorial,
    mirrored,
)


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
    """A cross-section given by its constants. Without moduli, its stress is N/A.

    The constants do not follow the area, so it cannot be optimised. Each is a number, a function of
    `x`, a formula of named variables or a UFL expression. With `Iw`, even if that is zero, a beam
    in space follows Vlasov's theory. Below, y and z are measured from the centroid, and r from the
    shear centre.

    Attributes:
        area: The area A.
        Iz: The inertia about the member's local z, with which a plane frame bends.
        Iy: The inertia about its local y, which only a space frame needs.
        J: The torsion constant, which only a space frame needs.
        shear_factors: The shear areas along local y and z over the area, as two numbers.
        Iyz: The product of inertia ∫ y·z dA, if the local axes are not the principal ones.
        Iw: The warping constant.
        ys: The shear centre's place along local y.
        zs: Its place along local z.
        beta_z: Wagner's coefficient of monosymmetry in bending about z, -∫ y·r² dA / Iz. It is
            positive if the larger flange is at +y. By default it is 2·ys, which draws a warning.
        beta_y: That in bending about y, -∫ z·r² dA / Iy. By default it is 2·zs.
        Wz: The elastic modulus in bending about z: the moment over the largest stress.
        Wy: That in bending about y.
        Wt: That in torsion, for the shear stress.
        Ww: That for the bimoment. By default Iw·Wy·Wz/(Iy·Iz), as for an I.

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
    _: KW_ONLY
    Iyz: Any = None
    Iw: Any = None
    ys: Any = None
    zs: Any = None
    beta_z: Any = None
    beta_y: Any = None
    Wz: Any = None
    Wy: Any = None
    Wt: Any = None
    Ww: Any = None
    signed: ClassVar = ("Iyz", "ys", "zs", "beta_z", "beta_y")
    may_vanish: ClassVar = (*signed, "Iw")

    def __post_init__(self) -> None:
        """Refuse shear factors that are not two positive numbers, and constants without a use."""
        if np.shape(factors := self.shear_factors) != (2,):
            raise InputError(f"shear_factors = {brief(factors)}: must be two numbers")
        checked = tuple(check_number("shear_factors", each, above=0) for each in factors)
        object.__setattr__(self, "shear_factors", checked)
        needs = dict.fromkeys(("ys", "zs", "beta_z", "beta_y", "Ww"), "Iw") | {"Iyz": "Iy"}
        for name, other in needs.items():
            if getattr(self, name) is not None and getattr(self, other) is None:
                hint = ", even if that is 0" * (other == "Iw")
                raise InputError(f"{other} is missing, and {name} needs it{hint}")

    def __repr__(self) -> str:
        """With the constants that were given."""
        given = [f"{name}={value!r}" for name, value in self.dimensions().items()]
        return f"GeneralSection({', '.join(given)}, shear_factors={self.shear_factors})"

    @property
    @override
    def may_be_skew(self) -> bool:
        """Whether it has a product of inertia."""
        return self.Iyz is not None

    def _or(self, name: str, default: Any) -> Any:
        return default if (value := getattr(self, name)) is None else value

    @override
    def own_area(self) -> Any:
        return self.area

    @override
    def can_take(self, area: Floats) -> Any:
        return self.Iyz is None or self.Iyz**2 < self.Iy * self.Iz

    @override
    def is_thin_walled(self, area: Floats) -> Any:
        return self.Iw is not None

    @override
    def properties(self, area: Floats) -> Properties:
        along_y, along_z = (factor * area for factor in self.shear_factors)
        about_y, torsion = self._or("Iy", self.Iz), self._or("J", self.Iz)
        found = Properties(
            area, about_y, self.Iz, torsion, along_y, along_z, Iyz=self._or("Iyz", 0.0)
        )
        if not {"Wz", "Wy", "Wt", "Ww"} & (given := set(self.dimensions())):
            return found
        y, z = self.Iz / self._or("Wz", np.inf), about_y / self._or("Wy", np.inf)
        warping = self._or("Iw", 0.0)
        bimoment = (
            y * z / np.where(warping > 0, warping, np.inf) if self.Ww is None else 1 / self.Ww
        )
        corner = Fibre(y, z, torsion=1 / self._or("Wt", np.inf), bimoment=bimoment)
        either_way = [Fibre(y, z, torsion=corner.torsion, bimoment=-bimoment)] * bool(
            given & set(self.signed)
        )
        return replace(found, fibres=mirrored(corner, *either_way))

    @override
    def lacks_monosymmetry(self, area: Floats) -> Any:
        along_y = (self._or("ys", 0.0) != 0) & (self.beta_z is None)
        return along_y | (self._or("zs", 0.0) != 0) & (self.beta_y is None)

    @override
    def sectorial(self, area: Floats) -> Sectorial:
        own, ys, zs = self.properties(area), self._or("ys", 0.0), self._or("zs", 0.0)
        return Sectorial(
            Iw=self._or("Iw", 0.0),
            ys=ys,
            zs=zs,
            r0_2=(own.Iy + own.Iz) / area + ys**2 + zs**2,
            beta_y=self._or("beta_y", 2 * (zs + ys * own.Iyz / own.Iy)),
            beta_z=self._or("beta_z", 2 * (ys + zs * own.Iyz / own.Iz)),
        )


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
