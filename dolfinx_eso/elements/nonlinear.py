"""Energies with nonlinear strains, for each kind of element.

An imperfection is a motion that is free of stress. A prestress is a linear static solution whose
forces are kept and whose motion is dropped, as in linear buckling.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import ufl

from dolfinx_eso._util.terms import at_zero
from dolfinx_eso.elements.axes import cross, dot
from dolfinx_eso.elements.base import Kinematics, kinematics
from dolfinx_eso.elements.beam import GAUSS_DEGREE, BeamKinematics, TimoshenkoBeam
from dolfinx_eso.elements.energy import Expr, cells
from dolfinx_eso.elements.heights import Brace, swing
from dolfinx_eso.elements.linearised import pinned
from dolfinx_eso.elements.skin import Skin
from dolfinx_eso.elements.stiffener import Stiffener


@dataclass(frozen=True)
class FiniteBeam:
    """Geometrically exact beams and bars. In space, a rotation is 2·tan(angle/2) along its axis.

    The axial force acts along the deformed axis, not across the section, which gives Engesser's Kg.
    """

    beams: TimoshenkoBeam
    springs: ufl.Form | None  # of `field`
    field: Expr
    braces: Sequence[Brace] = ()

    def _strains(self, field: Expr) -> Expr:
        beams, motion = self.beams, self.beams._motion(field)
        axis, r, curvature = motion.du + ufl.as_vector([1, 0, 0]), motion.r, motion.dr
        if beams._plane:
            c, s = ufl.cos(r[2]), ufl.sin(r[2])
            turned = ufl.as_vector([c * axis[0] + s * axis[1], c * axis[1] - s * axis[0], 0])
        else:
            turned, curvature = axis + swing(-r, axis, plane=False), _curvature(motion)
        # This is the length squared, less 1, without its loss of digits.
        stretch = 2 * motion.du[0] + dot(motion.du, motion.du)
        if (arm := beams.to_shear_centre) is not None:
            swept = cross(curvature, arm)
            stretch, turned = stretch + dot(2 * turned + swept, swept), turned + swept
        length = ufl.sqrt(1 + stretch)
        stretch, others = (
            stretch / (length + 1),
            [turned[1] / length, turned[2] / length, *curvature],
        )
        if (walls := beams.walls) is None:
            return ufl.as_vector([stretch, *others])
        warping = beams.warping_strains(field, lambda there: _curvature(there)[0])
        strains = [walls.at_centroid(stretch, curvature), *others, *warping]
        return walls.with_helix(strains, curvature[0])

    def _integral(
        self, density: Expr, motion: Expr, initial: Expr | None, prestress: Expr | None
    ) -> ufl.Form:
        beams = self.beams
        form = density * beams.jacobian * cells(beams.mesh, GAUSS_DEGREE)
        if self.springs is not None:
            form += ufl.replace(self.springs, {self.field: motion})
        for brace in self.braces:
            first, before = (f if f is None else beams.kinematics(f) for f in (initial, prestress))
            form += brace.nonlinear_energy(beams.kinematics(motion), first, before, beams._plane)
        return form

    def forces(self, motion: Expr, initial: Expr) -> list[Expr]:
        """The section forces."""
        beams, free = self.beams, self.beams.free_strains
        found = beams.law(self._strains(motion + initial) - self._strains(initial))
        return [beams.section_forces(found if free is None else found - beams.law(free))]

    def energy(self, motion: Expr, initial: Expr, *_: Expr) -> ufl.Form:
        """Of the imperfect frame."""
        strains = self._strains(motion + initial) - self._strains(initial)
        return self._integral(ufl.dot(self.beams.law(strains), strains) / 2, motion, initial, None)

    def prestressed(self, motion: Expr, prestress: Expr, *_: Expr) -> ufl.Form:
        """Of the perfect frame. Its linear terms, which the loads balance, are left in."""
        beams, strains = self.beams, self._strains(motion)
        mean = beams.law(beams.strains(prestress)) + beams.law(strains) / 2
        return self._integral(ufl.dot(mean, strains), motion, None, prestress)


def _curvature(motion: BeamKinematics) -> Expr:
    """The twist and the two curvatures in space."""
    r, dr = motion.r, motion.dr
    return 4 / (4 + dot(r, r)) * (dr - cross(r, dr) / 2)


@dataclass(frozen=True)
class ModerateRotations:
    """Plates, sheets and shells with their stiffeners: the strains that Kg has, and no others."""

    skin: Skin
    stiffener: tuple[Stiffener, Callable[[Expr], ufl.Form]] | None  # with its integration
    linear: ufl.Form  # the strain energy of `field`
    field: Expr
    names: Sequence[str]

    def _added(self, motion: Expr, initial: Expr | None) -> list[Expr]:
        """The second-order strains of the skin and of the stiffeners."""
        parts: list[Expr] = [self.skin, *([self.stiffener[0]] if self.stiffener else [])]
        if initial is None:
            return [each.nonlinear_strain(self._motion(motion)) for each in parts]
        pairs = zip(self._added(motion + initial, None), self._added(initial, None), strict=True)
        return [whole - first for whole, first in pairs]

    def _motion(self, field: Expr) -> Kinematics:
        return kinematics((field, self.names))

    def _energy(self, motion: Expr, stressing: Expr, added: list[Expr]) -> ufl.Form:
        stressed = self._motion(stressing)
        form = ufl.replace(self.linear, {self.field: motion})
        form += self.skin.nonlinear_work(stressed, added[0])
        if self.stiffener is not None:
            beam, integral = self.stiffener
            mean = beam.resultants(stressed) + beam.law(added[1]) / 2
            form += integral(ufl.dot(mean, added[1]))
        return form

    def forces(self, motion: Expr, initial: Expr) -> list[Expr]:
        """Of the skin, and of the stiffeners."""
        added, moved = self._added(motion, initial), self._motion(motion)
        found = [self.skin.forces(moved, added[0])]
        if self.stiffener is not None:
            beam = self.stiffener[0]
            found.append(beam.recovered(moved) + beam.section_forces(beam.law(added[1])))
        return found

    def energy(self, motion: Expr, initial: Expr, *_: Expr) -> ufl.Form:
        """Of the imperfect structure."""
        return self._energy(motion, motion, self._added(motion, initial))

    def prestressed(self, motion: Expr, prestress: Expr, *_: Expr) -> ufl.Form:
        """Of the perfect one."""
        return self._energy(motion, motion + prestress, self._added(motion, None))


@dataclass(frozen=True)
class NonlinearElement:
    """What an `Element` states, in a `field` and an `other` one."""

    form: ufl.Form  # the other field is the imperfection
    geometric: ufl.Form | None  # the field is the prestress, and the other the motion
    stress: Expr  # the other field is the imperfection
    field: Expr
    other: Expr

    def forces(self, motion: Expr, initial: Expr) -> list[Expr]:
        """The element's stress."""
        return [ufl.replace(self.stress, {self.field: motion, self.other: initial})]

    def energy(self, motion: Expr, initial: Expr, *_: Expr) -> ufl.Form:
        """Of the imperfect structure."""
        return ufl.replace(self.form, {self.field: motion, self.other: initial})

    def prestressed(self, motion: Expr, prestress: Expr, *_: Expr) -> ufl.Form:
        """Of the perfect one."""
        perfect = ufl.replace(at_zero(self.form, self.other), {self.field: motion})
        if self.geometric is None:
            return perfect
        return perfect + ufl.replace(self.geometric, {self.field: prestress, self.other: motion})


@dataclass(frozen=True)
class GivenEnergy:
    """A user's total potential energy, with the constants that multiply its two kinds of load."""

    form: ufl.Form
    field: Expr
    factors: tuple[Expr, Expr]
    stress: Expr

    def _at(self, value: Expr, motion: Expr, *factors: Expr) -> Expr:
        swaps = {
            old: new for old, new in zip(self.factors, factors, strict=True) if old is not None
        }
        return ufl.replace(value, {self.field: motion, **swaps})

    def forces(self, motion: Expr, initial: Expr) -> list[Expr]:
        """The user's stress."""
        return [
            self._at(self.stress, motion + initial, 0, 0) - self._at(self.stress, initial, 0, 0)
        ]

    def energy(self, motion: Expr, initial: Expr, *factors: Expr) -> ufl.Form:
        """Forces hold the imperfection, which is right to its first order."""
        form = pinned(self.form)
        holding = ufl.derivative(self._at(form, initial, 0, 0), initial, motion)
        return self._at(form, motion + initial, *factors) - ufl.algorithms.expand_derivatives(
            holding
        )

    def prestressed(self, motion: Expr, prestress: Expr, factor: Expr) -> ufl.Form:
        """Here the prestress keeps its motion."""
        return self._at(pinned(self.form), motion + prestress, factor, 1)
