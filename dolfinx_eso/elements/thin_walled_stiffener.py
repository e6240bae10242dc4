"""Stiffeners of open section, which add the strains of thin_walled.py to those of stiffener.py.

The skin's rotation is the slope of the line on which a stiffener stands, and the stiffener twists
about that line. With the arm a from there to its shear centre, the warping strain χ also bends it
by χ·a. That is how a flange resists tripping, even on a plate. A free member is as in a frame.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import override

import ufl

from dolfinx_eso.elements.axes import cross, dot, is_flat
from dolfinx_eso.elements.base import Kinematics
from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.reference_cell import in_space
from dolfinx_eso.elements.stiffener import LinearStiffener, Stiffener
from dolfinx_eso.elements.thin_walled import ThinWalls, gauss_places, resultants_of, shifted


@dataclass(frozen=True)
class Footing:
    """Where a thin-walled stiffener lies on its edge.

    Attributes:
        middle: The position of the edge's middle.
        span: From the edge's start to its end.
        bow: The second derivative of the position by the edge's own coordinate.
        side: How far the centroid lies from the edge, along local x crossed with the normal.
        attached: 1 if a skin holds it all along, and 0 for a free member.
        warping: The sectorial coordinate ω at the edge.
    """

    middle: Expr
    span: Expr
    bow: Expr
    side: Expr
    attached: Expr
    warping: Expr


@dataclass(frozen=True, kw_only=True)
class ThinWalledStiffener(Stiffener):
    """Its edges are straight, or parabolas.

    Attributes:
        skew: E·Iyz.
        walls: What Vlasov's theory adds.
        footing: Where it lies.
    """

    skew: Expr
    walls: ThinWalls
    footing: Footing

    @cached_property
    def _sideways(self) -> Expr:
        return cross(self._axes[0], self._normal)

    def _lifted(self, u: Expr, r: Expr) -> Expr:
        return super()._lifted(u, r) + self.footing.side * cross(r, self._sideways)

    @cached_property
    def _length(self) -> Expr:
        return ufl.sqrt(dot(self.footing.span, self.footing.span))

    @cached_property
    def _place(self) -> Expr:
        """The edge's own coordinate, from -1/2 to 1/2."""
        foot, x = self.footing, in_space(ufl.SpatialCoordinate(self.skin.mesh))
        along, skewed = (
            dot(each, foot.span) / self._length**2 for each in (x - foot.middle, foot.bow)
        )
        return 2 * along / (1 + ufl.sqrt(1 + 2 * skewed * along))

    def _derivatives(self, value: Expr) -> list[Expr]:
        """All that it has by that coordinate."""
        mapped: Expr = ufl.Jacobian(self.skin.mesh)
        sense, found = ufl.sign(dot(in_space(mapped * self._edge), self.footing.span)), [value]
        for _ in range(self.walls.degree):
            constant = isinstance(found[-1], ufl.classes.Zero)
            found.append(found[-1] if constant else self._change(found[-1]))
        return [each * sense if order % 2 else each for order, each in enumerate(found)]

    def _warping_strains(self, motion: Kinematics) -> list[Expr]:
        turns, rates = [self._derivatives(each)[1:] for each in motion.r], []
        for at in gauss_places(self.walls.degree):
            velocity = self.footing.span + at * self.footing.bow
            slope = ufl.as_vector([shifted(each, at - self._place) for each in turns])
            rates.append(dot(slope, velocity) / dot(velocity, velocity))
        unknowns = [self._derivatives(each) for each in motion.warping]
        ends = [[shifted(each, at - self._place) for each in unknowns] for at in (-0.5, 0.5)]
        return self.walls.warping_strains(rates, ends, self._length)

    @cached_property
    def _to_centroid(self) -> Expr:
        return self.offset * self._local(self._normal) + self.footing.side * self._local(
            self._sideways
        )

    @cached_property
    def _per_warping(self) -> Expr:
        """The six strains that χ brings with it."""
        foot, centre, arm = self.footing, self.walls.shear_centre, self._to_centroid
        stretch = cross(centre, arm)[0] - foot.warping
        return foot.attached * ufl.as_vector(
            [stretch, 0, 0, 0, *(arm[i] + centre[i] for i in (1, 2))]
        )

    def _strains(self, motion: Kinematics) -> Expr:
        own, warping = list(super()._strains(motion)), self._warping_strains(motion)
        # Its shear is that of the shear centre, or of the line that holds it.
        attached = self.footing.attached
        arm = (1 - attached) * self.walls.shear_centre - attached * self._to_centroid
        shear = own[3] * cross(ufl.as_vector([1, 0, 0]), arm)
        if is_flat(self.skin.axes):
            shear = dot(shear, normal := self._local(self._normal)) * normal
        own[1:3] = own[1] + shear[1], own[2] + shear[2]
        local = self.walls.along([*own, *warping], self._place)
        six = [each + local * per for each, per in zip(own, self._per_warping, strict=True)]
        return ufl.as_vector([*six, *warping, 0])

    @override
    def law(self, strains: Expr) -> Expr:
        return resultants_of(strains, self.rigidity, self.skew, self.walls)

    @override
    def section_forces(self, resultants: Expr) -> Expr:
        return self.walls.section_forces(resultants, self._place, self._length)

    @override
    def strain_energy(self, motion: Kinematics) -> Expr:
        energy, degree = super().strain_energy(motion), self.walls.degree
        if degree == 1:
            return energy
        # The Gauss points do not see the bending that the last term of χ brings.
        unseen = self._warping_strains(motion)[degree] * self._per_warping
        return energy + ufl.dot(resultants_of(unseen, self.rigidity, self.skew, None), unseen) / 2

    @override
    def nonlinear_strain(self, motion: Kinematics) -> Expr:
        du, dr = (self._local(slope) for slope in self._slopes(motion))
        du += cross(dr, self.walls.shear_centre)
        stretch, *others = self._second_order(motion, du, dr, 0)
        # A twist draws the shear centre towards the edge, which gives the loads there their height.
        swing = dot(self._rotation(motion), self._axes[0]) * dr[0]
        for axis in (1, 2):
            others[axis - 1] -= swing * (self._to_centroid[axis] + self.walls.shear_centre[axis])
        return self.walls.with_helix([self.walls.at_centroid(stretch, others[2:]), *others], dr[0])


@dataclass(frozen=True, kw_only=True)
class LinearThinWalledStiffener(ThinWalledStiffener, LinearStiffener):
    """The same on a skin of degree 1."""
