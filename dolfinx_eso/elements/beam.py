"""Straight Timoshenko beams and bars, in the plane or in space.

The axis moves by (u, v, w) and the section turns by r = (rx, ry, rz), in local axes with x along
the member. A prime is the derivative along x.

    e = (u',  v' - rz,  w' + ry,  rx',  ry',  rz')                  the strains
    (N, Vy, Vz, T, My, Mz) = diag(EA, GAy, GAz, GJ, EIy, EIz)·e     the section forces

Displacements and rotations are cubic, and every stiffness term takes three Gauss points, so there
is no locking. A bar is a cell whose displacement is replaced by the straight line between its ends.
A released rotation is replaced by the parabola through the cell's three other nodes. Either way
the dofs that are left out drop from the energy, with no penalty and no extra node. A centroid at
the offset a from the nodes moves by cross(r, a) + ½·cross(r, cross(r, a)) more.
Open sections add the strains of thin_walled.py.

References:
    S. P. Timoshenko and J. M. Gere, Theory of Elastic Stability, 2nd edition, McGraw-Hill, 1961.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import ufl

from dolfinx_eso.elements.axes import cross, dot
from dolfinx_eso.elements.base import Kinematics, kinematics
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.elements.energy import Expr, cells
from dolfinx_eso.elements.thin_walled import ThinWalls, gauss_places, resultants_of, shifted

DEGREE = 3
GAUSS_DEGREE = 5
_INNER_NODES_SQUARED = 1 / 20  # they are at Gauss-Lobatto points of (-1/2, 1/2)


@dataclass(frozen=True)
class BeamKinematics:
    """Displacement and rotation in local axes, and their derivatives along the cell."""

    u: Expr
    du: Expr
    r: Expr
    dr: Expr

    @property
    def strains(self) -> Expr:
        """The axial strain u', the shears v' - rz and w' + ry, the twist, and two curvatures."""
        du, r = self.du, self.r
        return ufl.as_vector([du[0], du[1] - r[2], du[2] + r[1], *self.dr])


@dataclass(frozen=True)
class TimoshenkoBeam:
    """The energies of a frame, given cell-wise constant properties.

    Attributes:
        mesh: Straight intervals, with two coordinates or three.
        axes: A row for each local axis, in global components.
        centre: The middle of the cell.
        length: Its length.
        rigidity: EA, GAy, GAz, GJ, EIy and EIz.
        inertia: Mass per length, and its moments about the local axes.
        bar: 1 in a bar, else 0; None if there are no bars.
        released: For each local axis, -1 if the rotation is released at the cell's start, 1 if at
            its end, else 0; None if there are no releases.
        offset: From the nodes to the centroid, in global axes; None if it is zero everywhere.
        free_strains: Those of the heat that the recovered forces are to include, or None.
        skew: E·Iyz; None if the local axes are principal everywhere.
        walls: What Vlasov's theory adds; None if no section is thin-walled.
    """

    mesh: Any
    axes: Expr
    centre: Expr
    length: Expr
    rigidity: Expr
    inertia: Expr
    bar: Expr | None
    released: Expr | None
    _: KW_ONLY
    offset: Expr | None = None
    free_strains: Expr | None = None
    skew: Expr | None = None
    walls: ThinWalls | None = None

    @property
    def _plane(self) -> bool:
        return bool(self.mesh.geometry.dim == 2)

    @property
    def jacobian(self) -> Expr:
        """What turns the mesh's measure into the true one."""
        return 1

    @property
    def local_axes(self) -> Expr:
        """A row for each."""
        return self.axes

    def _along(self, scalar: Expr) -> Expr:
        """The derivative by the cell's own coordinate."""
        steps = range(self.mesh.geometry.dim)
        return self.length * sum(self.axes[0, i] * scalar.dx(i) for i in steps)

    def coordinate(self) -> Expr:
        """The cell's own coordinate, which runs from -1/2 to 1/2."""
        x: Expr = ufl.SpatialCoordinate(self.mesh)
        return sum(self.axes[0, i] * (x[i] - self.centre[i]) for i in range(len(x))) / self.length

    def _local(self, given: list[Expr]) -> tuple[Expr, Expr]:
        """The displacement and the rotation in local axes, from a field's global components."""
        if not self._plane:
            return self.axes * ufl.as_vector(given[:3]), self.axes * ufl.as_vector(given[3:6])
        turned = [self.axes[i, 0] * given[0] + self.axes[i, 1] * given[1] for i in (0, 1)]
        return ufl.as_vector([*turned, 0]), ufl.as_vector([0, 0, self.axes[2, 2] * given[2]])

    def _derivatives(self, components: list[Expr], order: int, at: float | None) -> list[Expr]:
        """By order and component, here or `at` another value of the cell's own coordinate."""
        found = [components]
        for _ in range(order if at is None else DEGREE):
            found.append([self._along(component) for component in found[-1]])
        if at is None:
            return found
        step, columns = at - self.coordinate(), list(zip(*found, strict=True))
        return [[shifted(column[k:], step) for column in columns] for k in range(order + 1)]

    def _motion(self, field: Expr, at: float | None = None) -> BeamKinematics:
        s = self.coordinate() if at is None else at
        highest_order = 1 if self.bar is None and self.released is None else 3
        derivatives = self._derivatives(list(field)[:6], highest_order, at)
        displacements, rotations = zip(*map(self._local, derivatives), strict=True)  # by order
        (u, du), (r, dr) = displacements[:2], rotations[:2]
        if self.bar is not None:
            second, third = displacements[2], displacements[3]
            u -= self.bar * (s**2 - 1 / 4) * (second / 2 - s * third / 3)
            du -= self.bar * (s * second - (s**2 / 2 + 1 / 24) * third)
        if self.released is not None:
            third, inner = rotations[3], s**2 - _INNER_NODES_SQUARED
            cubic = [end**2 * third[i] / 6 for i, end in enumerate(self.released)]
            ends = [s + end / 2 for end in self.released]  # zero at the end that is kept
            r -= ufl.as_vector([c * inner * end for c, end in zip(cubic, ends, strict=True)])
            slopes = [c * (inner + 2 * s * end) for c, end in zip(cubic, ends, strict=True)]
            dr -= ufl.as_vector(slopes)
        return BeamKinematics(u, du / self.length, r, dr / self.length)

    @property
    def arm(self) -> Expr:
        """The offset in local axes."""
        return self.local_axes * self.offset

    @property
    def to_shear_centre(self) -> Expr | None:
        """From the nodes, in local axes; None if that is zero everywhere."""
        arms = [self.arm] if self.offset is not None else []
        arms += [self.walls.shear_centre] if self.walls is not None else []
        return sum(arms[1:], arms[0]) if arms else None

    def _of_line(self, field: Expr, arm: Expr | None) -> BeamKinematics:
        motion = self._motion(field)
        if arm is None:
            return motion
        return replace(
            motion, u=motion.u + cross(motion.r, arm), du=motion.du + cross(motion.dr, arm)
        )

    def warping_strains(self, field: Expr, rate: Callable[[BeamKinematics], Expr]) -> list[Expr]:
        """The terms of χ, given the measure of the rate of twist."""
        assert self.walls is not None
        rates = [rate(self._motion(field, at)) for at in gauss_places(DEGREE)]
        ends = [self._derivatives(list(field)[6:], 0, at)[0] for at in (-0.5, 0.5)]
        return self.walls.warping_strains(rates, ends, self.length)

    def strains(self, field: Expr) -> Expr:
        """The six of the beam, and then those of thin walls."""
        strains = self._of_line(field, self.to_shear_centre).strains
        if self.walls is None:
            return strains
        stretch, *others = strains
        warping = self.warping_strains(field, lambda motion: motion.dr[0])
        return ufl.as_vector([self.walls.at_centroid(stretch, others[2:]), *others, *warping, 0])

    def law(self, strains: Expr) -> Expr:
        """The resultants that work on these strains."""
        return resultants_of(strains, self.rigidity, self.skew, self.walls)

    def section_forces(self, resultants: Expr) -> Expr:
        """N, Vy, Vz, T, My and Mz, and with thin walls B and Tw."""
        if self.walls is None:
            return resultants
        return self.walls.section_forces(resultants, self.coordinate(), self.length)

    def moved(self, field: Expr) -> Expr:
        """The field as loads see it, with bars straight and releases open, in global axes."""
        if self.bar is None and self.released is None:
            return field if len(field) <= 6 else ufl.as_vector(list(field)[:6])
        motion = self._motion(field)
        u, r = (ufl.transpose(self.local_axes) * local for local in (motion.u, motion.r))
        return ufl.as_vector([u[0], u[1], r[2]] if self._plane else [*u, *r])

    def kinematics(self, field: Expr) -> Kinematics:
        """Along the members: bars are straight and have no rotation, and releases are open."""
        names = ("ux", "uy", "rz") if self._plane else TRANSLATIONS + ROTATIONS
        motion = kinematics((self.moved(field), names))
        return motion if self.bar is None else replace(motion, r=(1 - self.bar) * motion.r)

    def pressed(self, dim: int) -> Expr:
        """The direction against which a pressure acts in a plane frame: local y."""
        return ufl.as_vector([self.local_axes[1, 0], self.local_axes[1, 1], 0])

    def shadow(self, axis: int) -> Expr:
        """The length as seen along a global axis, per length."""
        across = [self.local_axes[0, i] for i in range(self.mesh.geometry.dim) if i != axis]
        return ufl.sqrt(sum(each**2 for each in across) + 1e-30)

    def turned(self, dim: int, field: Expr, names: object) -> Expr:
        """The change of that direction, and of the length, in a small motion."""
        du = self._motion(field).du
        return ufl.transpose(self.local_axes) * ufl.as_vector([-du[1], du[0], 0])

    def forces(self, field: Expr) -> Expr:
        """The section forces of a motion. They are accurate at the Gauss points."""
        return self.section_forces(self.law(self.strains(field)))

    def recovered(self, field: Expr) -> Expr:
        """The same, less those of any heat."""
        forces, free = self.forces(field), self.free_strains
        return forces if free is None else forces - self.section_forces(self.law(free))

    def thermal_work(self, free_strains: Expr, field: Expr) -> ufl.Form:
        """That of the forces which would keep the beam from these strains."""
        density = ufl.dot(self.law(free_strains), self.strains(field))
        return density * self.jacobian * cells(self.mesh, GAUSS_DEGREE)

    def joint_energy(self, field: Expr, stiffness: Expr) -> ufl.Form:
        """½·k·Δr² of springs across the releases, with a stiffness for each local axis."""
        third = self._derivatives(list(field)[:6], DEGREE, None)[-1]
        gaps = self._local(third)[1] * (1 / 4 - _INNER_NODES_SQUARED) / 6
        twice = sum(stiffness[i] * gaps[i] ** 2 for i in range(3))
        return twice / (2 * self.length) * self._per_chord * cells(self.mesh, GAUSS_DEGREE)

    @property
    def _per_chord(self) -> Expr:
        """What turns the mesh's measure into that along the chord."""
        return 1

    def strain_energy(self, field: Expr) -> ufl.Form:
        """U = ½ ∫ (N, Vy, Vz, T, My, Mz)·e dx, whose second derivative is the stiffness K."""
        strains = self.strains(field)
        density = ufl.dot(self.law(strains), strains) / 2
        return density * self.jacobian * cells(self.mesh, GAUSS_DEGREE)

    def energies(self, field: Expr) -> list[ufl.Form]:
        """That of stretching, that of bending and torsion, and the whole."""
        strains = self.strains(field)
        densities = shared_out(self.law(strains), strains)
        return [each * self.jacobian * cells(self.mesh, GAUSS_DEGREE) for each in densities]

    def geometric_energy(self, forces: Expr, field: Expr, moments: bool) -> ufl.Form:
        """½ ∫ N·(v'² + w'²) dx, whose second derivative is the geometric stiffness Kg.

        With `moments`, -½ ∫ (rx·(Vy·ry + Vz·rz) + (T, My, Mz)·cross(r, r')) dx is added: the work
        on the second-order terms of a finite rotation vector. That vector is continuous at a joint,
        so members at an angle need no correction, and applied moments are semi-tangential.
        With thin walls, v, w and the moments are those of the shear centre, and Wagner's term adds.
        """
        motion = self._of_line(field, arm := self.to_shear_centre)
        density = forces[0] * (motion.du[1] ** 2 + motion.du[2] ** 2) / 2
        if arm is not None:
            r, dr = motion.r, motion.dr
            density += dot(forces, cross(dr, cross(r, arm)) + cross(r, cross(dr, arm))) / 2
        if moments and not self._plane:
            r, couple = motion.r, ufl.as_vector([forces[i] for i in (3, 4, 5)])
            density -= r[0] * (forces[1] * r[1] + forces[2] * r[2]) / 2
            density -= ufl.dot(couple, ufl.cross(r, motion.dr)) / 2
        if (walls := self.walls) is not None:
            density -= forces[0] * walls.at_centroid(0, cross(motion.r, motion.dr)) / 2
            wagner = sum(
                forces[i] * each for i, each in zip((0, 4, 5, 6), walls.wagner, strict=True)
            )
            density += wagner * motion.dr[0] ** 2 / 2
        return density * self.jacobian * cells(self.mesh, GAUSS_DEGREE)

    def kinetic_energy(self, field: Expr) -> ufl.Form:
        """½ ∫ ρ·(A·(u² + v² + w²) + Ip·rx² + Iy·ry² + Iz·rz²) dx, at unit circular frequency."""
        motion = self._of_line(field, None if self.offset is None else self.arm)
        density = self.inertia[0] * ufl.dot(motion.u, motion.u)
        density += sum(self.inertia[i + 1] * motion.r[i] ** 2 for i in range(3))
        return density / 2 * self.jacobian * cells(self.mesh, 2 * DEGREE)


def shared_out(forces: Expr, strains: Expr) -> list[Expr]:
    """A beam's energy per length: of stretching, of bending and torsion, and in all."""
    terms = [forces[i] * strains[i] / 2 for i in range(len(strains))]
    return [terms[0], sum(terms[3:]), sum(terms)]
