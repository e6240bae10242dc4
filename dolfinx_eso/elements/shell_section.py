"""The law of a plate or shell. Strains are xx, yy and 2·xy in the local axes.

    N = A·ε + B·κ        membrane forces
    M = B·ε + D·κ        moments
    Q = S·γ              transverse shear forces

One isotropic layer of thickness t has A = t·C, B = 0, D = t³/12·C and S = 5/6·G·t, where C is the
stiffness in plane stress.
"""

from dataclasses import KW_ONLY, dataclass

import ufl

from dolfinx_eso.elements.energy import Expr

SHEAR_FACTOR = 5 / 6  # of one isotropic layer

# A section that is rigid in shear is as stiff in it as one whose cells are 40 times as wide as
# thick. More would lock distorted cells, and gain only a part in a thousand.
_KIRCHHOFF = 40.0**2
_LOCKING = 400.0
TINY = 1e-40  # a removed cell has no thickness


@dataclass(frozen=True)
class ShellSection:
    """The material of a plate, shell or sheet through its thickness, as numbers or UFL expressions.

    Attributes:
        E: Young's modulus. With `layers` it is a typical one, which only scales penalties.
        nu: Poisson's ratio, or with `layers` a typical one.
        layers: None for one isotropic layer. Otherwise the 6 by 6 matrix [[A, B], [B, D]] and the
            2 by 2 transverse shear stiffness of a laminate, both at a thickness of 1.
        coupled: Whether B counts, so that stretching bends the laminate.
        rigid_in_shear: None for Mindlin's theory everywhere. Otherwise 1 in the cells that follow
            Kirchhoff's theory and 0 in the others.
        offset: None, or the height of the wall's middle above the nodes, along the normal.

    Example:
        >>> section = eso.elements.ShellSection(E=200e9, nu=0.3)
        >>> eso.Structure(plate.mesh, eso.elements.PlaneStress(section), size=0.01).components
        ('ux', 'uy')
    """

    E: Expr
    nu: Expr
    _: KW_ONLY
    layers: tuple[Expr, Expr] | None = None
    coupled: bool = False
    rigid_in_shear: Expr | None = None
    offset: Expr | None = None


def at_the_middle(section: ShellSection, strain: Expr, curvature: Expr) -> Expr:
    """The membrane strain ε + e·κ of a wall whose middle lies at the offset e from the nodes."""
    return strain if section.offset is None else strain + section.offset * curvature


def resultants(section: ShellSection, t: Expr, strain: Expr, curvature: Expr) -> tuple[Expr, Expr]:
    """The membrane forces N and the moments M, at the thickness t."""
    if section.layers is None:
        return t * _plane_stress(section, strain), t**3 / 12 * _plane_stress(section, curvature)
    table = section.layers[0]

    def block(row: int, column: int) -> Expr:
        return ufl.as_matrix([[table[row + i, column + j] for j in range(3)] for i in range(3)])

    N, M = t * block(0, 0) * strain, t**3 * block(3, 3) * curvature
    if section.coupled:
        return N + t**2 * block(0, 3) * curvature, M + t**2 * block(3, 0) * strain
    return N, M


def shear_energy(section: ShellSection, t: Expr, shear_strain: Expr) -> Expr:
    """½·Q·γ, per area."""
    if section.layers is None:
        return SHEAR_FACTOR * shear_modulus(section) * t * ufl.dot(shear_strain, shear_strain) / 2
    return t * ufl.dot(shear_strain, section.layers[1] * shear_strain) / 2


def shear_stiffening(section: ShellSection, t: Expr, cell_area: Expr) -> Expr:
    """What multiplies S: 1 in Mindlin's theory, and a penalty in Kirchhoff's."""
    if (rigid := section.rigid_in_shear) is None:
        return 1
    return 1 + rigid * _KIRCHHOFF * t**2 / cell_area


def bending_over_shear(section: ShellSection, t: Expr, cell_area: Expr, along: Expr) -> Expr:
    """D/S of a strip along a vector, with the penalty of Kirchhoff's theory in S."""
    if section.layers is None:
        ratio = 1 / (6 * SHEAR_FACTOR * (1 - section.nu))
    else:
        (c, s), (table, shear) = along, section.layers
        bent = ufl.as_vector([0, 0, 0, c * c, s * s, 2 * c * s])
        sheared = ufl.as_vector([c, s])
        ratio = ufl.dot(bent, ufl.dot(table, bent)) / ufl.dot(sheared, ufl.dot(shear, sheared))
        ratio /= c * c + s * s
    return ratio * t**2 / shear_stiffening(section, t, cell_area)


def uniaxial_strain(section: ShellSection, along: Expr) -> Expr:
    """The membrane strain ε under a force along a vector g alone, such that g·ε·g = 1."""
    c, s = along
    if section.layers is None:
        nu = section.nu
        strain = ufl.as_vector([c * c - nu * s * s, s * s - nu * c * c, 2 * (1 + nu) * c * s])
        return strain / (c * c + s * s) ** 2
    force = ufl.as_vector([c * c, s * s, c * s])
    A = ufl.as_matrix([[section.layers[0][i, j] for j in range(3)] for i in range(3)])
    strain = ufl.dot(ufl.cofac(A), force)
    return strain / ufl.dot(force, strain)


def membrane_share(t: Expr, rise: Expr) -> Expr:
    """What counts of the membrane energy that would lock a cell so far from flat.

    It is 1 in a flat cell. In a curved one it keeps that energy below 1% of the energy of bending.
    """
    return (t**2 + TINY) / (t**2 + TINY + _LOCKING * rise**2)


def shear_modulus(section: ShellSection) -> Expr:
    """G = E / (2·(1 + ν))."""
    return section.E / (2 * (1 + section.nu))


def face_stresses(section: ShellSection, t: Expr, strain: Expr, curvature: Expr) -> Expr | None:
    """Von Mises's stress on both faces of one isotropic layer; None for a laminate."""
    if section.layers is not None:
        return None
    faces = [_plane_stress(section, strain + z * curvature) for z in (t / 2, -t / 2)]
    squares = [xx**2 - xx * yy + yy**2 + 3 * xy**2 for xx, yy, xy in faces]
    return ufl.as_vector([ufl.sqrt(each + 1e-200) for each in squares])  # it has a slope at zero


def _plane_stress(section: ShellSection, strain: Expr) -> Expr:
    E, nu = section.E, section.nu
    mixed = [strain[0] + nu * strain[1], strain[1] + nu * strain[0], (1 - nu) / 2 * strain[2]]
    return E / (1 - nu**2) * ufl.as_vector(mixed)
