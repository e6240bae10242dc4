"""How short the waves of buckling are beside the cells, and what error that makes in a factor.

Under a compression N, no half wave is shorter than π·√(D/N), whichever modes a solver has found.
That tells of modes which the mesh cannot show. Of those that it does show, the error goes with the
share of the slopes that is not linear within a cell. The constants are fitted to plates under
compression and shear, tubes and columns; `benchmarks/mesh_error.py` measures how well they hold.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, override

import basix
import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask, point_text
from dolfinx_eso._util.parallel import first_row, largest
from dolfinx_eso.mesh import curved_mesh, geometry

# By cell and degree: the error over that share, and the squared counts of half waves along an edge
# up to which the mesh is plainly fine, and from which it is too coarse.
_FITS = {
    ("quadrilateral", 1): (1.0, 0.1, 1.5),
    ("quadrilateral", 2): (2.0, 0.4, 2.0),
    ("quadrilateral", 3): (1.0, 0.4, 2.0),
    ("triangle", 1): (1.0, 0.1, 1.5),
    ("triangle", 2): (5.0, 0.4, 2.0),
    ("triangle", 3): (10.0, 0.3, 1.5),
}
_ANGLES = np.linspace(0, np.pi, 12, endpoint=False)
_CRUSHING = 0.25  # a force of this share of G·t is near what shears a wall without any wave


@dataclass(frozen=True, eq=False)
class Waves(ABC):
    """Arrays go by owned cell, and forces are those of the cells' `StressRecovery`.

    Attributes:
        mesh: The model's.
        measures: The cells' areas or lengths.
    """

    mesh: Any
    measures: Floats

    @property
    @abstractmethod
    def thresholds(self) -> tuple[float, float]:
        """The `squares` up to which a mesh is plainly fine, and from which it is too coarse."""

    @abstractmethod
    def squares(self, forces: Floats) -> Floats:
        """The square of the most half waves that these forces could make along a cell's edge."""

    @abstractmethod
    def works(self, rotation: fem.Function, forces: Floats) -> tuple[Floats, Floats]:
        """The work of the forces on a mode's slopes, without its sign, and the error of that."""

    def singular(self, forces: Floats) -> Mask:
        """The cells with a peak of force that no wall could carry, however it were held."""
        return np.zeros(len(self.measures), dtype=bool)

    def place(self, values: Floats) -> str:
        """The centre of the cell with the largest value. Collective."""
        comm, centres = self.mesh.comm, self.corners.mean(axis=1)
        found = first_row(comm, centres[values >= 0.999 * largest(comm, values)])
        return "" if found is None else point_text(found)

    @cached_property
    def corners(self) -> Floats:
        """The positions of each cell's vertices."""
        count = len(basix.geometry(self.mesh.basix_cell()))
        nodes = geometry.cell_nodes(self.mesh)[: len(self.measures), :count]
        found: Floats = self.mesh.geometry.x[nodes]
        return found

    def nodal(self, rotation: fem.Function) -> Floats:
        """The rotations at each cell's nodes."""
        nodes = rotation.function_space.dofmap.list[: len(self.measures)]
        found: Floats = rotation.x.array.reshape(-1, 3)[nodes]
        return found


@dataclass(frozen=True, eq=False)
class BeamWaves(Waves):
    """Of a frame.

    Attributes:
        euler_loads: A function that gives that of each cell between pins; infinite for a bar.
    """

    euler_loads: Callable[[], Floats]

    @property
    @override
    def thresholds(self) -> tuple[float, float]:
        return 1.0, 2.0

    @override
    def squares(self, forces: Floats) -> Floats:
        found: Floats = np.maximum(-forces[..., 0].mean(axis=1), 0.0) / self.euler_loads()
        return found

    @override
    def works(self, rotation: fem.Function, forces: Floats) -> tuple[Floats, Floats]:
        slopes = (self.nodal(rotation) ** 2).sum(axis=2).mean(axis=1)
        works, squares = np.abs(forces[..., 0].mean(axis=1)) * self.measures, self.squares(forces)
        # A cell that spans a half wave is 1.3% too stiff, and one between two clamps by half.
        return works * slopes, works * slopes * 0.0145 * squares**2 * np.minimum(squares, 1.0)


@dataclass(frozen=True, eq=False)
class SurfaceWaves(Waves):
    """Of a plate or a shell.

    Attributes:
        degree: That of its nodes.
        thickness: A view of the sizes.
        shear_moduli: In the plane.
        rigidities: The bending stiffness at a thickness of 1.
        fibres: The direction of local x, or None for that of the first reference axis.
        sides: -1 where local z is opposite to the cell's own normal, else 1.
        locking: How many times greater its error is than that of a plate's cells.
    """

    degree: int
    thickness: Floats
    shear_moduli: Floats
    rigidities: Floats
    fibres: Floats | None
    sides: Floats
    locking: float = 1.0

    @property
    @override
    def thresholds(self) -> tuple[float, float]:
        return _FITS[self.mesh.topology.cell_name(), self.degree][1:]

    @override
    def squares(self, forces: Floats) -> Floats:
        # Under shear the waves run askew, so every direction is tried.
        c, s = np.cos(_ANGLES), np.sin(_ANGLES)
        pushed = -forces[..., :3].mean(axis=1) @ [c * c, s * s, 2 * c * s]
        there = np.where(self.thickness > 0, self.thickness, np.inf)
        most = (pushed * self._squared_extents).max(axis=1, initial=0.0)
        found: Floats = most / (np.pi**2 * self.rigidities * there**3)
        return np.nan_to_num(found)

    @override
    def works(self, rotation: fem.Function, forces: Floats) -> tuple[Floats, Floats]:
        cell, nodal = self.mesh.basix_cell(), self.nodal(rotation)
        points, weights = basix.make_quadrature(cell, 2 * self.degree)
        shapes = rotation.function_space.element.basix_element.tabulate(0, points)[0, :, :, 0]
        legendre, linear = basix.PolynomialType.legendre, min(self.degree - 1, 1)
        smooth = basix.tabulate_polynomials(legendre, cell, linear, points)
        rough = shapes - smooth.T @ (smooth * weights) @ shapes
        # A turn about the normal is no slope, and it is rough wherever walls meet.
        slopes = nodal - (nodal @ self.normals[..., None]) * self.normals[:, None]
        whole, beyond = (
            ((table.T * weights / weights.sum()) @ table @ values * values).sum(axis=(1, 2))
            for table, values in ((shapes, nodal), (rough, slopes))
        )
        works = _strongest(forces[..., :3].mean(axis=1)) * self.measures
        fitted = self.locking * _FITS[self.mesh.topology.cell_name(), self.degree][0]
        return works * whole, works * fitted * np.abs(beyond)

    @override
    def singular(self, forces: Floats) -> Mask:
        peaks = np.abs(forces[..., :3]).max(axis=(1, 2), initial=0.0)
        found: Mask = peaks > _CRUSHING * self.shear_moduli * self.thickness
        return found & (self.thickness > 0)

    @cached_property
    def normals(self) -> Floats:
        """Those that the order of each cell's nodes gives."""
        return curved_mesh.own_normals(self.mesh)

    @cached_property
    def _squared_extents(self) -> Floats:
        """By cell and angle from local x, that of the edge which reaches farthest that way."""
        corners = self.corners
        first = corners[:, 1] - corners[:, 0] if self.fibres is None else self.fibres
        first = first / np.linalg.norm(first, axis=1, keepdims=True).clip(1e-300)
        axes = np.stack([first, np.cross(self.normals * self.sides[:, None], first)], axis=2)
        edges = np.diff(corners[:, basix.topology(self.mesh.basix_cell())[1]], axis=2)[:, :, 0]
        found: Floats = ((edges @ axes @ [np.cos(_ANGLES), np.sin(_ANGLES)]) ** 2).max(axis=1)
        return found


def _strongest(forces: Floats) -> Floats:
    """The larger magnitude of the two principal forces."""
    xx, yy, xy = forces.T
    found: Floats = np.abs(xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    return found
