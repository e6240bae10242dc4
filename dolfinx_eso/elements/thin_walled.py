"""What Vlasov's theory of thin-walled sections adds to a beam.

Shear is measured at the shear centre, and stretching at the centroid. With the rate of twist τ, the
section warps by -ω·τ. That adds the strain χ = -τ', the bimoment B = E·Iw·χ, and the torque
Tw = B'.

A twist winds each fibre into a helix, which stretches it by ½·r²·τ² at the distance r from the
shear centre. The stresses work on that, which is Wagner's effect:

    ½·τ²·∫ σ·r² dA = ½·τ²·(N·r0² - My·βy + Mz·βz + B·βw)          in principal axes

The twist has a kink between cells, so each end of a cell has a rate θ of its own, which the cells
of a member share. In a cell of degree p, τ' is the polynomial of degree p for which

    ∫ τ'·q dx = [θ·q] - ∫ τ·q' dx

holds with every such polynomial q. That needs no penalty, and does not lock as Iw goes to zero.
A held end has θ = 0, and a free one has the θ that makes its bimoment zero.

References:
    V. Z. Vlasov, Thin-Walled Elastic Beams, 2nd edition, 1961.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial, sqrt

import numpy as np
import ufl
from numpy.polynomial import Legendre, Polynomial, legendre

from dolfinx_eso.elements.energy import Expr


def gauss_places(degree: int) -> list[float]:
    """Where a cell's rate of twist is sampled, in its own coordinate from -1/2 to 1/2."""
    return [float(each) / 2 for each in legendre.leggauss(degree)[0]]


def shifted(derivatives: Sequence[Expr], step: Expr) -> Expr:
    """A polynomial a step further on, from its value and all its derivatives here."""
    found = derivatives[-1] / factorial(len(derivatives) - 1)
    for order in reversed(range(len(derivatives) - 1)):
        found = found * step + derivatives[order] / factorial(order)
    return found


def _legendre(order: int, place: Expr, derivative: int = 0) -> Expr:
    """Of unit mean square over the cell."""
    series = Legendre.basis(order, [-0.5, 0.5]).deriv(derivative).convert(kind=Polynomial)
    powers = [float(each) * factorial(k) for k, each in enumerate(series.coef.round(9))]
    return sqrt(2 * order + 1) * shifted(powers, place)


@dataclass(frozen=True)
class ThinWalls:
    """Constants by cell. After a beam's six strains come the Legendre terms of χ, and last ½·τ².

    Attributes:
        degree: That of the twist.
        shear_centre: From the centroid, in local axes.
        wagner: What N, My, Mz and B each add to ∫ σ·r² dA.
        rigidity: E·Iw.
        stiffening: E·In, by which a large twist stretches the fibres unevenly.
        free: For the cell's start and its end, 1 if it warps freely, else 0.
        channels: For each, the weights by which a node's unknowns of warping give its θ.
    """

    degree: int
    shear_centre: Expr
    wagner: Sequence[Expr]
    rigidity: Expr
    stiffening: Expr
    free: Sequence[Expr]
    channels: Sequence[Sequence[Expr]]

    def warping_strains(
        self, rates: Sequence[Expr], unknowns: Sequence[Sequence[Expr]], length: Expr
    ) -> list[Expr]:
        """From τ at the `gauss_places`, and the unknowns of warping at both ends."""
        first, last = (
            sum(weight * each for weight, each in zip(weights, own, strict=False))
            for weights, own in zip(self.channels, unknowns, strict=True)
        )
        places, weights = legendre.leggauss(self.degree)
        count = self.degree + 1
        slopes = legendre.legval(places, legendre.legder(np.eye(count))) * weights
        gaps = [
            last - (-1) ** k * first - sum(float(w) * t for w, t in zip(row, rates, strict=True))
            for k, row in enumerate(slopes)
        ]
        at_start = sum((2 * k + 1) * (-1) ** k * gap for k, gap in enumerate(gaps))
        at_end = sum((2 * k + 1) * gap for k, gap in enumerate(gaps))
        both, mutual = self.free[0] * self.free[1], (-1) ** self.degree * count
        scale = count**4 - both * mutual**2
        start = (self.free[0] * count**2 * at_start - both * mutual * at_end) / scale
        end = (self.free[1] * count**2 * at_end - both * mutual * at_start) / scale
        return [
            sqrt(2 * k + 1) * (end + (-1) ** k * start - gap) / length for k, gap in enumerate(gaps)
        ]

    def along(self, terms: Expr, place: Expr, derivative: int = 0) -> Expr:
        """χ from the strains or B from the resultants, or its slope by the cell's coordinate."""
        orders = range(derivative, self.degree + 1)
        return sum(terms[6 + k] * _legendre(k, place, derivative) for k in orders)

    def section_forces(self, resultants: Expr, place: Expr, length: Expr) -> Expr:
        """N, Vy, Vz, the whole torque, My, Mz, B and Tw, at a Gauss point."""
        torque, bimoment = self.along(resultants, place, 1) / length, self.along(resultants, place)
        if self.degree == 3:  # no Gauss point sees this term, which at the stations is a linear one
            bimoment += resultants[9] * sqrt(7) * 2 * place
        six = [resultants[i] for i in range(6)]
        return ufl.as_vector([*six[:3], six[3] + torque, *six[4:], bimoment, torque])

    def at_centroid(self, stretch: Expr, curvature: Expr) -> Expr:
        """The axial strain there, from that of the shear centre."""
        _, ys, zs = self.shear_centre
        return stretch - zs * curvature[1] + ys * curvature[2]

    def with_helix(self, strains: Sequence[Expr], rate: Expr) -> Expr:
        """Strains without the last, and with what a rate of twist adds in second order."""
        found, helix = list(strains), rate**2 / 2
        found += [0] * (7 + self.degree - len(found))
        for index, weight in zip((0, 4, 5, 6), self.wagner, strict=True):
            found[index] += weight * helix
        return ufl.as_vector([*found, helix])


def resultants_of(strains: Expr, rigidity: Expr, skew: Expr, walls: ThinWalls | None) -> Expr:
    """Hooke's law of a section. `skew` is E·Iyz or None, and `strains` may stop after six."""
    if skew is None and walls is None:
        return ufl.elem_mult(rigidity, strains)
    found = [rigidity[i] * strains[i] for i in range(6)]
    if skew is not None:
        found[4:] = found[4] - skew * strains[5], found[5] - skew * strains[4]
    if walls is not None:
        more = [*[walls.rigidity] * (walls.degree + 1), walls.stiffening]
        found += [each * strains[6 + k] if len(strains) > 6 else 0 for k, each in enumerate(more)]
    return ufl.as_vector(found)
