"""Materials."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dolfinx_eso._util.errors import InputError, brief, check_magnitude, check_number, located


@dataclass(frozen=True)
class Isotropic:
    """A linear elastic, isotropic material, in any consistent units.

    Args:
        E: Young's modulus. It is a number, or a field: a function of `x`, which is read at cell
            centres, or a `Constant`, a `Function` or a UFL expression on the model's mesh, which
            stands in the forms itself. A stiffener reads every field at its cells' centres.
        nu: Poisson's ratio, above -1 and at most 0.5.
        density: Mass per volume. Mass, gravity and frequencies need it.

    Raises:
        InputError: If no stable material has these constants.

    Example:
        >>> before = eso.buckling(plate, 1).factors[0]
        >>> plate.section(material=eso.Isotropic(E=100e9, nu=0.3), thickness=0.01)
        >>> round(eso.buckling(plate, 1).factors[0] / before, 3)
        0.5
    """

    E: Any
    nu: float
    density: float | None = None

    def __post_init__(self) -> None:
        """Refuse constants that no stable material has."""
        if not callable(self.E):  # a UFL expression is callable too
            check_magnitude("E", self.E, above=0)
        elif shape := getattr(self.E, "ufl_shape", ()):
            raise InputError(f"E: must be a scalar, but has the shape {shape}")
        check_number("nu", self.nu, above=-1, most=0.5)
        if self.density is not None:
            check_magnitude("density", self.density, least=0)


@dataclass(frozen=True)
class Orthotropic:
    """A material for plates and shells, with its fibres along 1 and the normal along 3.

    Args:
        E1: Young's modulus along the fibres.
        E2: Young's modulus across them.
        nu12: The contraction along 2 per extension along 1.
        G12: The shear modulus in the plane.
        G13: The shear modulus through the thickness, along the fibres; by default `G12`.
        G23: The shear modulus through the thickness, across the fibres; by default `G13`.
        density: Mass per volume.
        strength: Xt, Xc, Yt, Yc and S, all positive: in tension and compression along the fibres,
            in tension and compression across them, and in shear. With them the stress is the
            Tsai-Wu exposure, which is 1 at failure and proportional to the load. Without them it
            is von Mises's.

    Raises:
        InputError: If no stable material has these constants.

    Example:
        >>> tape = eso.Orthotropic(E1=140e9, E2=10e9, nu12=0.3, G12=5e9)
        >>> plate.section(material=tape, thickness=0.002, direction=(1, 1))
    """

    E1: float
    E2: float
    nu12: float
    G12: float
    G13: float | None = None
    G23: float | None = None
    density: float | None = None
    strength: Sequence[float] | None = None

    def __post_init__(self) -> None:
        """Refuse constants that no stable material has."""
        for name in ("E1", "E2", "G12", "G13", "G23"):
            if (value := getattr(self, name)) is not None or name not in ("G13", "G23"):
                check_magnitude(name, value, above=0)
        if check_number("nu12", self.nu12) ** 2 >= self.E1 / self.E2:
            raise InputError(f"nu12 = {self.nu12}: its square must be less than E1/E2")
        if self.density is not None:
            check_magnitude("density", self.density, least=0)
        if (strength := self.strength) is not None:
            if not isinstance(strength, Sequence) or len(strength) != 5:
                raise InputError(f"strength = {brief(strength)}: must be Xt, Xc, Yt, Yc and S")
            checked = tuple(check_magnitude("strength", each, above=0) for each in strength)
            object.__setattr__(self, "strength", checked)


Ply = tuple[Isotropic | Orthotropic, float, float]


@dataclass(frozen=True)
class Laminate:
    """A stack of plies. A thickness other than its own scales them all.

    Args:
        plies: From the bottom up, along the normal: each ply's material, the angle of its fibres in
            degrees from the section's `direction`, anticlockwise about the normal, and its
            thickness.
        symmetric: The plies are the lower half, which is mirrored.

    Raises:
        InputError: If a ply is malformed, or only some of the plies have a strength.

    Example:
        >>> tape = eso.Orthotropic(E1=140e9, E2=10e9, nu12=0.3, G12=5e9)
        >>> eso.Laminate([(tape, 45, 1e-4), (tape, -45, 1e-4)], symmetric=True).thickness
        0.0004
    """

    plies: Sequence[Ply]
    symmetric: bool = False

    def __post_init__(self) -> None:
        """Check each ply."""
        if not isinstance(self.plies, Sequence) or not self.plies:
            raise InputError(f"plies = {brief(self.plies)}: must be a list of plies")
        for number, ply in enumerate(self.plies, 1):
            with located(f"plies[{number}]"):
                shaped = isinstance(ply, Sequence) and len(ply) == 3
                if not shaped or not isinstance(ply[0], Isotropic | Orthotropic):
                    raise InputError(
                        "must be a material that is no laminate, an angle and a thickness"
                    )
                if callable(getattr(ply[0], "E", None)):
                    raise InputError("the modulus of a ply must be a number")
                check_number("angle", ply[1])
                check_magnitude("thickness", ply[2], above=0)
        object.__setattr__(self, "plies", tuple(map(tuple, self.plies)))
        if len({getattr(ply[0], "strength", None) is None for ply in self.plies}) > 1:
            raise InputError("plies: either all their materials have a strength, or none")

    @property
    def thickness(self) -> float:
        """The thickness of the whole stack."""
        return sum(ply[2] for ply in self.stack())

    def stack(self) -> list[Ply]:
        """List all plies from the bottom up, with the mirrored half of a symmetric laminate.

        Returns:
            The material, the angle and the thickness of each.
        """
        return [*self.plies, *(self.plies[::-1] if self.symmetric else ())]


Material = Isotropic | Orthotropic | Laminate
