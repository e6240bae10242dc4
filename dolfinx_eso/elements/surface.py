"""Axes on a surface, and the strains of a Reissner-Mindlin wall in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ufl

from dolfinx_eso.elements.energy import Expr

COMPONENTS = ("ux", "uy", "uz", "rx", "ry", "rz")


@dataclass(frozen=True)
class Motion:
    """A displacement and a rotation, each with three global components."""

    u: Expr
    r: Expr

    @classmethod
    def of(cls, *fields: tuple[Expr, Sequence[str]]) -> "Motion":
        """From fields and the names of their components. The others are zero."""
        given = {name: field[i] for field, names in fields for i, name in enumerate(names)}
        six = [given.get(name, 0) for name in COMPONENTS]
        return cls(ufl.as_vector(six[:3]), ufl.as_vector(six[3:]))


def unit(vector: Expr) -> Expr:
    """The vector over its length."""
    return vector / ufl.sqrt(dot(vector, vector))


# These work entry by entry, so that UFL drops what is zero, as most is on a flat plate.
def dot(a: Expr, b: Expr) -> Expr:
    """The scalar product."""
    return sum(a[i] * b[i] for i in range(3))


def cross(a: Expr, b: Expr) -> Expr:
    """The vector product."""
    return ufl.as_vector([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


@dataclass(frozen=True)
class Surface:
    """Orthonormal axes at each point: `first`, `second` and the `normal`."""

    mesh: Any
    first: Expr
    second: Expr
    normal: Expr
    flat: bool

    @classmethod
    def in_plane(cls, mesh: Any, direction: Expr | None) -> "Surface":
        """The xy-plane, with its first axis along x or along a unit direction in it."""
        c, s = (1, 0) if direction is None else (direction[0], direction[1])
        first, second, normal = map(ufl.as_vector, ([c, s, 0], [-s, c, 0], [0, 0, 1]))
        return cls(mesh, first, second, normal, flat=True)

    @classmethod
    def in_space(cls, mesh: Any, orientation: Expr, direction: Expr | None) -> "Surface":
        """`orientation` is -1 in the cells whose own normal is turned round, else 1."""
        slopes: Expr = ufl.Jacobian(mesh)
        rows = range(mesh.geometry.dim)
        along, across = (ufl.as_vector([*(slopes[i, j] for i in rows), 0][:3]) for j in (0, 1))
        normal = orientation * unit(cross(along, across))
        first = unit(along if direction is None else direction - dot(direction, normal) * normal)
        return cls(mesh, first, cross(normal, first), normal, flat=False)

    def along(self, vector: Expr, direction: Expr) -> Expr:
        """The derivative of a vector in a direction of the surface."""
        axes = range(2 if self.flat else self.mesh.geometry.dim)
        entries = [vector[k] for k in range(3)]
        return ufl.as_vector(
            [sum(direction[i] * f.dx(i) for i in axes) if _varies(f) else 0 for f in entries]
        )

    def slopes(self, vector: Expr) -> tuple[Expr, Expr]:
        """Its derivatives along the two axes."""
        return self.along(vector, self.first), self.along(vector, self.second)

    def stretch(self, motion: Motion) -> Expr:
        """The membrane strains."""
        (a, b), e1, e2 = self.slopes(motion.u), self.first, self.second
        return ufl.as_vector([dot(a, e1), dot(b, e2), dot(a, e2) + dot(b, e1)])

    def curvature(self, motion: Motion) -> Expr:
        """The strains per height along the normal."""
        (a, b), e1, e2 = self.slopes(motion.r), self.first, self.second
        return ufl.as_vector([dot(a, e2), -dot(b, e1), dot(b, e2) - dot(a, e1)])

    def tilt(self, motion: Motion) -> Expr:
        """How far a fibre at unit height moves along the two axes."""
        return ufl.as_vector([dot(motion.r, self.second), -dot(motion.r, self.first)])

    def slip(self, motion: Motion) -> Expr:
        """The transverse shear strains."""
        rise = [dot(slope, self.normal) for slope in self.slopes(motion.u)]
        return ufl.as_vector(rise) + self.tilt(motion)

    def drill(self, motion: Motion) -> Expr:
        """The rotation about the normal, less that of the material."""
        a, b = self.slopes(motion.u)
        return dot(motion.r, self.normal) - (dot(a, self.second) - dot(b, self.first)) / 2

    @property
    def outward(self) -> Expr:
        """On an edge of a cell, the direction in the surface that leaves the cell."""
        normal: Expr = ufl.FacetNormal(self.mesh)
        return ufl.as_vector([*(normal[i] for i in range(2 if self.flat else len(normal))), 0][:3])

    def pressed(self, dim: int) -> Expr:
        """The direction against which a pressure acts, on the surface or on an edge."""
        return self.normal if dim == 2 else self.outward

    def shadow(self, axis: int) -> Expr:
        """The area as seen along a global axis, per area."""
        return abs(self.normal[axis])

    def turned(self, dim: int, field: Expr, names: Sequence[str]) -> Expr:
        """The change of that direction, and of the area or length, in a small motion."""
        motion, normal = Motion.of((field, names)), self.normal
        if dim == 2:
            a, b = self.slopes(motion.u)
            return cross(a, self.second) + cross(self.first, b)
        edge = cross(normal, self.outward)
        return cross(self.along(motion.u, edge), normal) + cross(edge, cross(motion.r, normal))


def _varies(scalar: Expr) -> bool:
    return not isinstance(scalar, ufl.classes.Zero)
