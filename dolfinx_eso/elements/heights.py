"""Loads and braces that act on a beam at an arm a from the line of its nodes.

The point there moves by u + (R - I)·a, and to second order by u + cross(r, a) and its swing
½·cross(r, cross(r, a)). The work of a force on that swing is what makes a load on the top flange
destabilise a beam.
"""

from dataclasses import dataclass

import ufl

from dolfinx_eso.elements.axes import cross, dot
from dolfinx_eso.elements.base import Kinematics
from dolfinx_eso.elements.energy import Expr


def second_order_swing(rotation: Expr, arm: Expr) -> Expr:
    """½·cross(r, cross(r, a))."""
    return cross(rotation, cross(rotation, arm)) / 2


def swing(rotation: Expr, arm: Expr, plane: bool) -> Expr:
    """(R - I)·a, where a rotation in space is 2·tan(angle/2) along its axis."""
    if plane:
        return (
            ufl.sin(rotation[2]) * cross(ufl.as_vector([0, 0, 1]), arm)
            + (ufl.cos(rotation[2]) - 1) * arm
        )
    return (
        4
        / (4 + dot(rotation, rotation))
        * (cross(rotation, arm) + second_order_swing(rotation, arm))
    )


@dataclass(frozen=True)
class Brace:
    """Springs at an arm.

    Attributes:
        arm: In global axes.
        stiffness: A matrix between the translations there.
        measure: Of the points or the cells that have them.
    """

    arm: Expr
    stiffness: Expr
    measure: ufl.Measure

    def _force(self, motion: Kinematics) -> Expr:
        return self.stiffness * self._stretch(motion)

    def _stretch(self, motion: Kinematics) -> Expr:
        return motion.u + cross(motion.r, self.arm)

    def _finite_stretch(self, motion: Kinematics, plane: bool) -> Expr:
        return motion.u + swing(motion.r, self.arm, plane)

    def strain_energy(self, motion: Kinematics) -> ufl.Form:
        """Of a small motion."""
        return dot(self._force(motion), self._stretch(motion)) / 2 * self.measure

    def geometric_energy(self, prestress: Kinematics, motion: Kinematics) -> ufl.Form:
        """The work of the brace's own force."""
        return dot(self._force(prestress), second_order_swing(motion.r, self.arm)) * self.measure

    def nonlinear_energy(
        self,
        motion: Kinematics,
        initial: Kinematics | None,
        prestress: Kinematics | None,
        plane: bool,
    ) -> ufl.Form:
        """Of a motion from an imperfect shape, or from a prestressed one."""
        stretch = self._finite_stretch(motion if initial is None else motion + initial, plane)
        if initial is not None:
            stretch -= self._finite_stretch(initial, plane)
        mean = self.stiffness * stretch / 2
        return (
            dot(mean if prestress is None else mean + self._force(prestress), stretch)
            * self.measure
        )
