"""Energies of a flat Mindlin plate in the xy-plane.

The fields ux, uy, uz, rx and ry are Lagrange: quadratic on quadrilaterals and cubic on triangles.
Shear is under-integrated, so that thin plates do not lock. A share of it as stiff as bending is
integrated fully, so that no deflection is free of energy: partial selective reduced integration,
after Arnold and Brezzi.
"""

from dataclasses import dataclass

import ufl

from dolfinx_eso.elements.energy import Expr, cells
from dolfinx_eso.elements.surface import Motion, Surface, cross, dot
from dolfinx_eso.elements.wall import Wall

# A wall that is rigid in shear is as stiff in it as one whose cells are 40 times as wide as thick.
# More would lock distorted cells, and gain only a part in a thousand.
_KIRCHHOFF = 40.0**2


@dataclass(frozen=True)
class Scheme:
    """The polynomial degree, and the degrees of the reduced and the full quadrature rule."""

    degree: int
    reduced: int
    full: int


@dataclass(frozen=True)
class MindlinPlate:
    """A motion may lack some components, as when membrane and bending are solved apart."""

    surface: Surface
    wall: Wall
    cell_area: Expr
    in_plane: bool = False  # whether the geometric stiffness has the motion in the plane too

    @staticmethod
    def scheme_for(cell: str) -> Scheme:
        """The discretisation for cells of this shape."""
        return Scheme(2, 3, 5) if cell == "quadrilateral" else Scheme(3, 4, 6)

    @property
    def scheme(self) -> Scheme:
        """That of this mesh."""
        return self.scheme_for(self.surface.mesh.topology.cell_name())

    def _cells(self, degree: int) -> ufl.Measure:
        return cells(self.surface.mesh, degree)

    @property
    def _stiffening(self) -> Expr:
        """What multiplies the transverse shear stiffness."""
        if (rigid := self.wall.rigid_in_shear) is None:
            return 1
        return 1 + rigid * _KIRCHHOFF * self.wall.thickness**2 / self.cell_area

    def strain_energy(self, motion: Motion) -> ufl.Form:
        """Of stretching, bending and transverse shear."""
        surface, t = self.surface, self.wall.thickness
        energy = self.wall.energy(surface.stretch(motion), surface.curvature(motion))
        shear = self._stiffening * self.wall.shear_energy(surface.slip(motion))
        share = t**2 / (t**2 + 3 * self.cell_area * self._stiffening)
        full, reduced = self._cells(self.scheme.full), self._cells(self.scheme.reduced)
        return (energy + share * shear) * full + (1 - share) * shear * reduced

    def energies(self, motion: Motion) -> list[ufl.Form]:
        """That of stretching, that of bending, and the whole."""
        strains = self.surface.stretch(motion), self.surface.curvature(motion)
        pairs = zip(self.resultants(motion), strains, strict=True)
        own = [ufl.dot(*pair) / 2 * self._cells(self.scheme.full) for pair in pairs]
        return [*own, self.strain_energy(motion)]

    def prestress_energy(self, prestress: Motion, motion: Motion) -> ufl.Form:
        """Work of the membrane forces on the second-order strain of a motion.

        It takes the shear's rule: a fuller one would load deflections that the shear hardly
        resists, and they would appear as false modes.
        """
        density = ufl.dot(self.resultants(prestress)[0], self.second_order(motion))
        return density * self._cells(self.scheme.reduced)

    def second_order(self, motion: Motion) -> Expr:
        """That part of the membrane strains."""
        a, b = self.surface.slopes(self._buckling_part(motion))
        return ufl.as_vector([dot(a, a) / 2, dot(b, b) / 2, dot(a, b)])

    def _buckling_part(self, motion: Motion) -> Expr:
        """Von Karman's strain has the deflection alone."""
        return motion.u if self.in_plane else ufl.as_vector([0, 0, motion.u[2]])

    def kinetic_energy(self, motion: Motion) -> ufl.Form:
        """At unit circular frequency."""
        density = self.wall.kinetic_energy(motion.u, self.surface.tilt(motion))
        return density * self._cells(self.scheme.full)

    def edge_energy(
        self, motion: Motion, tangent: tuple[Expr, Expr], curvature: Expr, edges: ufl.Measure
    ) -> ufl.Form:
        """Springs of a simple support, at the nodes of its edges and nowhere between.

        One, on the slope along `tangent`, is stiff enough to stand for a constraint. The other is
        the twisting stiffness that a corner loses when it is rounded to `curvature`.
        """
        wall, t, tilt = self.wall, self.wall.thickness, (motion.r[1], -motion.r[0])
        constraint = 1e5 * wall.E * t**2 * (tilt[0] * tangent[0] + tilt[1] * tangent[1]) ** 2
        corner = wall.shear_modulus * t**3 / 6 * curvature * (tilt[0] ** 2 + tilt[1] ** 2)
        nodal = {"quadrature_rule": "GLL", "quadrature_degree": 2 * self.scheme.degree - 1}
        return (constraint + corner) / 2 * edges(metadata=nodal)

    def straight_edge_energy(self, motion: Motion, edges: ufl.Measure) -> ufl.Form:
        """A spring, stiff enough for a constraint, on the turn of edges within the surface."""
        surface, wall = self.surface, self.wall
        slope = surface.along(motion.u, cross(surface.normal, surface.outward))
        stiffness = 1e5 * wall.E * wall.thickness * ufl.sqrt(self.cell_area)
        return stiffness / 2 * dot(slope, surface.outward) ** 2 * edges(degree=self.scheme.full)

    def resultants(self, motion: Motion, added: Expr | None = None) -> tuple[Expr, Expr]:
        """The membrane forces and the moments, each as 11, 22 and 12, with an `added` stretch."""
        stretch = self.surface.stretch(motion)
        stretch = stretch if added is None else stretch + added
        return self.wall.forces(stretch, self.surface.curvature(motion))

    def forces(self, motion: Motion, added: Expr | None = None) -> Expr:
        """The same as one vector, for the recovery of stress."""
        # A corner of 180 degrees has a singular map, and strains there mean nothing.
        stretching: Expr = ufl.JacobianDeterminant(self.surface.mesh)
        regular = ufl.gt(abs(stretching), 0.05 * self.cell_area)
        entries = [vector[i] for vector in self.resultants(motion, added) for i in range(3)]
        return ufl.as_vector([ufl.conditional(regular, entry, 0.0) for entry in entries])
