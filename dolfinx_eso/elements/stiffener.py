"""A Timoshenko beam on the edges of a surface's cells, which shares their motion.

Its centroid lies at the offset e along the normal n, and moves by d = u + e·cross(r, n). With a
prime for the derivative along the beam's axis x, its strains are those of beam.py: d' + cross(x, r)
for stretching and shear, and r' for twisting and bending.
"""

from dataclasses import dataclass
from functools import cached_property

import ufl

from dolfinx_eso.elements.axes import along, cross, dot, is_flat, outward, unit
from dolfinx_eso.elements.base import CellProperties, Kinematics
from dolfinx_eso.elements.beam import shared_out
from dolfinx_eso.elements.energy import Expr
from dolfinx_eso.elements.linear_shell import Facet
from dolfinx_eso.elements.reference_cell import slopes


@dataclass(frozen=True)
class Stiffener:
    """Energies per length, given properties that are constant on each edge.

    A plate has no rotation about its normal, so there the beam has no stiffness sideways.

    Attributes:
        skin: The cells that carry it.
        chord: Along the edge, in the sense of the beam's local x.
        y_axis: A direction in its local xy-plane, to which `upright` times the normal is added.
        upright: See there.
        offset: Of its centroid, along the normal.
        rigidity: EA, GAy, GAz, GJ, EIy and EIz.
        inertia: Mass per length, and its moments about the local axes.
        gyration: The square of the polar radius of gyration.
        free_strains: Those of the heat that the recovered forces are to include, or None.
    """

    skin: CellProperties
    chord: Expr
    y_axis: Expr
    upright: Expr
    offset: Expr
    rigidity: Expr
    inertia: Expr
    gyration: Expr
    free_strains: Expr | None = None

    @property
    def _normal(self) -> Expr:
        return self.skin.axes[2]

    @cached_property
    def _outward(self) -> Expr:
        return outward(self.skin.mesh, self.skin.axes)

    @cached_property
    def _axes(self) -> tuple[Expr, Expr, Expr]:
        edge = cross(self._normal, self._outward)
        x = ufl.sign(dot(edge, self.chord)) * edge
        z = unit(cross(x, self.y_axis + self.upright * self._normal))
        return x, cross(z, x), z

    def _local(self, vector: Expr) -> Expr:
        return ufl.as_vector([dot(vector, axis) for axis in self._axes])

    def _lifted(self, u: Expr, r: Expr) -> Expr:
        return u + self.offset * cross(r, self._normal)

    @cached_property
    def _edge(self) -> Expr:
        """In the reference cell."""
        jacobian: Expr = ufl.classes.CellFacetJacobian(self.skin.mesh)
        return jacobian[:, 0]

    def _change(self, value: Expr) -> Expr:
        """The derivative by the reference coordinate along the edge."""
        return ufl.dot(slopes(self.skin.mesh, value), self._edge)

    def _slopes(self, motion: Kinematics) -> tuple[Expr, Expr]:
        """Of the centroid's displacement, and of the rotation."""
        du, dr = (along(self.skin.mesh, vector, self._axes[0]) for vector in (motion.u, motion.r))
        return self._lifted(du, dr), dr

    def _rotation(self, motion: Kinematics) -> Expr:
        """That in the strains."""
        return motion.r

    def _strains(self, motion: Kinematics) -> Expr:
        du, dr = self._slopes(motion)
        strain = du + cross(self._axes[0], self._rotation(motion))
        if is_flat(self.skin.axes):
            strain -= dot(strain, self._outward) * self._outward
        return ufl.as_vector([*self._local(strain), *self._local(dr)])

    def law(self, strains: Expr) -> Expr:
        """The resultants that work on these strains."""
        return ufl.elem_mult(self.rigidity, strains)

    def resultants(self, motion: Kinematics) -> Expr:
        """Those of a motion."""
        return self.law(self._strains(motion))

    def section_forces(self, resultants: Expr) -> Expr:
        """N, Vy, Vz, T, My and Mz, and with thin walls B and Tw."""
        return resultants

    def thermal_work(self, free_strains: Expr, motion: Kinematics) -> Expr:
        """That of the forces which would keep the beam from these strains."""
        return ufl.dot(self.law(free_strains), self._strains(motion))

    def moved(self, motion: Kinematics) -> Expr:
        """The displacement of the centroid."""
        return self._lifted(motion.u, motion.r)

    def forces(self, motion: Kinematics) -> Expr:
        """The section forces of a motion. They are accurate at the Gauss points."""
        return self.section_forces(self.resultants(motion))

    def recovered(self, motion: Kinematics) -> Expr:
        """The same, less those of any heat."""
        forces, free = self.forces(motion), self.free_strains
        return forces if free is None else forces - self.section_forces(self.law(free))

    def across(self, gradient: Expr) -> tuple[Expr, Expr]:
        """The parts along local y and z of a gradient along the skin's normal."""
        _, along_y, along_z = self._local(self._normal)
        return gradient * along_y, gradient * along_z

    def strain_energy(self, motion: Kinematics) -> Expr:
        """½·(N, Vy, Vz, T, My, Mz)·strains."""
        return ufl.dot(self.resultants(motion), self._strains(motion)) / 2

    def energies(self, motion: Kinematics) -> list[Expr]:
        """That of stretching, that of bending and torsion, and the whole."""
        return shared_out(self.resultants(motion), self._strains(motion))

    def geometric_energy(self, prestress: Kinematics, motion: Kinematics) -> Expr:
        """Work of each fibre's stress on its slopes, as in the skin. It includes tripping."""
        return ufl.dot(self.resultants(prestress), self.nonlinear_strain(motion))

    def nonlinear_strain(self, motion: Kinematics) -> Expr:
        """The second-order strains. The axial one is ½·(v'² + w'² + Ip/A·rx'²)."""
        du, dr = (self._local(slope) for slope in self._slopes(motion))
        return self._second_order(motion, du, dr, self.gyration)

    def _second_order(self, motion: Kinematics, du: Expr, dr: Expr, gyration: Expr) -> Expr:
        twist = dot(self._rotation(motion), self._axes[0])
        stretch = (du[1] ** 2 + du[2] ** 2 + gyration * dr[0] ** 2) / 2
        return ufl.as_vector(
            [stretch, twist * du[2], -twist * du[1], 0, -dr[0] * du[1], -dr[0] * du[2]]
        )

    def kinetic_energy(self, motion: Kinematics) -> Expr:
        """At unit circular frequency."""
        moved, turned = self.moved(motion), self._local(motion.r)
        spin = sum(self.inertia[i + 1] * turned[i] ** 2 for i in range(3))
        return (self.inertia[0] * dot(moved, moved) + spin) / 2


class LinearStiffener(Stiffener):
    """On a skin of degree 1 it runs along the chord, and has the strains of the chord's middle."""

    @cached_property
    def _facet(self) -> Facet:
        return Facet(self.skin)

    @property
    def _normal(self) -> Expr:
        return self._facet.normal

    @cached_property
    def _axes(self) -> tuple[Expr, Expr, Expr]:
        z = unit(cross(self.chord, self.y_axis + self.upright * self._normal))
        return self.chord, cross(z, self.chord), z

    def _slopes(self, motion: Kinematics) -> tuple[Expr, Expr]:
        length = dot(self._facet.x.along(*self._facet.place, self._edge), self.chord)
        du, dr = (self._change(vector) / length for vector in (motion.u, motion.r))
        return self._lifted(du, dr), dr

    def _rotation(self, motion: Kinematics) -> Expr:
        edge, place = self._edge, self.skin.reference - ufl.as_vector([0.5, 0.5])
        return motion.r - ufl.dot(place, edge) / ufl.dot(edge, edge) * self._change(motion.r)
