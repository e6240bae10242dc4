"""Materials."""

from dataclasses import dataclass

from dolfinx_eso._errors import check_magnitude, check_number


@dataclass(frozen=True)
class Isotropic:
    """A linear elastic, isotropic material, in any consistent units.

    Args:
        E: Young's modulus.
        nu: Poisson's ratio, above -1 and at most 0.5.
        density: Mass per volume. Mass, gravity and frequencies need it.
    """

    E: float
    nu: float
    density: float | None = None

    def __post_init__(self) -> None:
        """Refuse constants that no stable material has."""
        check_magnitude("E", self.E, above=0)
        check_number("nu", self.nu, above=-1, most=0.5)
        if self.density is not None:
            check_magnitude("density", self.density, least=0)
