"""Beams whose cells are curved, or move with the design.

The geometry in the energies is not the mesh's but a coefficient that equals it, so UFL's derivative
by that coefficient is the exact shape derivative. The mesh only serves as a parameter.
"""

from dataclasses import dataclass, replace
from typing import override

import ufl

from dolfinx_eso.elements.axes import cross, dot, unit
from dolfinx_eso.elements.beam import BeamKinematics, TimoshenkoBeam
from dolfinx_eso.elements.energy import Expr


@dataclass(frozen=True)
class CurvedBeam(TimoshenkoBeam):
    """Each cell is a parabola. `axes` and `length` are those of its chord.

    Attributes:
        bow: The second derivative of the position by the cell's own coordinate, in those axes.
        place: That coordinate, from -1/2 to 1/2.
    """

    bow: Expr
    place: Expr

    @property
    def _mapped(self) -> Expr:
        slopes: Expr = ufl.Jacobian(self.mesh)
        return slopes[:, 0]

    def _along(self, scalar: Expr) -> Expr:
        return ufl.dot(ufl.grad(scalar), self._mapped)

    @override
    def coordinate(self) -> Expr:
        return self.place

    @property
    def _velocity(self) -> Expr:
        x, y, z = (self.bow[i] * self.place for i in range(3))
        return ufl.as_vector([self.length + x, y, 0 if self._plane else z])

    @property
    def jacobian(self) -> Expr:
        """The true length over the mesh's, which is 1 but has a derivative."""
        return ufl.sqrt(dot(self._velocity, self._velocity) / ufl.dot(self._mapped, self._mapped))

    @property
    def _per_chord(self) -> Expr:
        return self.length / ufl.sqrt(ufl.dot(self._mapped, self._mapped))

    @property
    def _turn(self) -> Expr:
        """From the chord's axes to those of each point."""
        x = unit(self._velocity)
        z = ufl.as_vector([0, 0, 1]) if self._plane else unit(ufl.as_vector([-x[2], 0, x[0]]))
        return ufl.as_matrix([list(axis) for axis in (x, cross(z, x), z)])

    @property
    def local_axes(self) -> Expr:
        """Those of each point."""
        return self._turn * self.axes

    def _motion(self, field: Expr, at: float | None = None) -> BeamKinematics:
        on_chord, there = (
            super()._motion(field, at),
            self if at is None else replace(self, place=at),
        )
        scale, turn = self.length / ufl.sqrt(dot(there._velocity, there._velocity)), there._turn

        def turned(vector: Expr) -> Expr:
            return ufl.as_vector([dot(turn[i, :], vector) for i in range(3)])

        u, du, r, dr = map(turned, (on_chord.u, on_chord.du, on_chord.r, on_chord.dr))
        return BeamKinematics(u, scale * du, r, scale * dr)
