"""Whether a shell's cells are too few for its degree, or so many that a lower one would do.

A linear cell has one slope. So its error is about the variance of the rotation within the cells
over the rotation's mean square, which is (k·h)²/12 for the wave number k and the cell's length h.
The error of a quadratic cell goes with the square of that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import basix
import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, point_text
from dolfinx_eso._util.parallel import anywhere, first_row, largest, total
from dolfinx_eso.mesh import curved_mesh, geometry
from dolfinx_eso.model._shell_cells import stiffened_by_folds

_TOO_MUCH, _LITTLE = 0.03, 0.003  # errors that draw a warning, and that allow a lower degree
_WORTH_TELLING = 20_000  # unknowns
_QUADRATIC = {"triangle": 1.0, "quadrilateral": 0.5}  # its error over that square
# The false energy of a linear cell that bends in its plane, over G·t·∫(rz - mean)² dA. That of a
# quadrilateral is multiplied by the square of its taper.
_IN_PLANE = {"triangle": 4.0, "quadrilateral": 1.0}


@dataclass(frozen=True)
class Estimate:
    """The relative errors of a motion at the degrees 1 and 2, and where most of them arises."""

    errors: dict[int, float]
    in_plane: bool  # whether that at degree 1 is mostly from bending in the plane
    place: str


@dataclass(frozen=True, eq=False)
class Resolution:
    """Arrays go by owned cell. Every method is collective.

    Attributes:
        mesh: The shell's.
        degree: Its degree.
        thickness: A view of the sizes.
        areas: Of the cells.
        shear_moduli: In the plane.
    """

    mesh: Any
    degree: int
    thickness: Floats
    areas: Floats
    shear_moduli: Floats

    def matters(self, unknowns: int) -> bool:
        """Whether an estimate could lead to a warning or to advice."""
        return self.degree < 3 or unknowns >= _WORTH_TELLING

    def estimate(
        self, rotation: fem.Function, energies: Callable[[], Floats], mode: bool
    ) -> Estimate:
        """Of a mode or a static solution. Its `energies` are of stretching, bending and all."""
        element, comm = rotation.function_space.element.basix_element, self.mesh.comm
        points, weights = basix.make_quadrature(self.mesh.basix_cell(), 2 * self.degree)
        weights, areas = weights / weights.sum(), self.areas * (self.thickness > 0)
        nodal = rotation.x.array.reshape(-1, 3)[rotation.function_space.dofmap.list[: len(areas)]]
        values = element.tabulate(0, points)[0, :, :, 0] @ nodal
        changes = values - (weights @ values)[:, None]
        variances = areas * ((changes**2).sum(axis=2) @ weights)
        bending = variances / (total(comm, areas * ((values**2).sum(axis=2) @ weights)) or 1.0)
        in_plane = areas * (np.einsum("cpi,ci->cp", changes, self._normals) ** 2 @ weights)
        in_plane *= self._locking * self.shear_moduli * self.thickness
        if not mode or anywhere(comm, self._locking > 1e-6):
            _, bent, whole = energies()
            in_plane /= whole or np.inf
            bending *= 1.0 if mode else min(3 * bent / (whole or np.inf), 1.0)
        else:
            in_plane *= 0.0
        waves, locked = total(comm, bending), total(comm, in_plane)
        arcs = total(comm, areas * curved_mesh.squared_arcs(self.mesh)) / total(comm, areas)
        quadratic = _QUADRATIC[self.mesh.topology.cell_name()] * (waves + 2 * arcs) ** 2
        locks = self.degree == 1 and locked > waves
        errors = {1: waves + locked + arcs / 8, 2: quadratic}
        return Estimate(errors, locks, self._peak(in_plane if locks else bending))

    def doubt(self, found: Estimate, what: str) -> str:
        """The warning about a motion, which `what` names; empty if there is none."""
        if self.degree == 3 or found.errors[self.degree] <= _TOO_MUCH:
            return ""
        cause = "are too large for the waves"
        if found.in_plane:
            shape = self.mesh.topology.cell_name().replace("quad", "tapered quad")
            cause = f"are {shape}s, and too stiff for the bending in their plane"
        return (
            f"the cells of degree {self.degree}, as at {found.place}, {cause} of {what}, which may "
            f"be off by over {_TOO_MUCH:.0%}; raise the degree or refine the mesh"
        )

    def advice(self, found: list[Estimate], unknowns: int) -> str:
        """Which lower degree would give all these motions nearly as well; empty if none."""
        mesh, comm = self.mesh, self.mesh.comm
        for degree in range(1, self.degree) if found and unknowns >= _WORTH_TELLING else ():
            error = max(each.errors[degree] for each in found)
            if degree == 2 and mesh.geometry.cmaps[0].degree > 2:
                continue
            if error < _LITTLE and not anywhere(
                comm, stiffened_by_folds(mesh, degree, self.thickness)
            ):
                return (
                    f"this mesh is fine enough for degree = {degree}, with about "
                    f"{(degree / self.degree) ** 2:.0%} of the unknowns; factors, frequencies and "
                    "displacements should change by less than 1%, peak stresses by more"
                )
        return ""

    @cached_property
    def _normals(self) -> Floats:
        return curved_mesh.own_normals(self.mesh)

    @cached_property
    def _corners(self) -> Floats:
        count = len(basix.geometry(self.mesh.basix_cell()))
        found: Floats = self.mesh.geometry.x[
            geometry.cell_nodes(self.mesh)[: len(self.areas), :count]
        ]
        return found

    @cached_property
    def _locking(self) -> Floats:
        factor, corners = _IN_PLANE[self.mesh.topology.cell_name()], self._corners
        if corners.shape[1] == 3:
            return np.full(len(corners), factor)
        hourglass = corners[:, 0] - corners[:, 1] - corners[:, 2] + corners[:, 3]
        taper = (np.cross(hourglass, self._normals) ** 2).sum(axis=1)
        length = ((corners[:, [1, 2]] - corners[:, :1] + hourglass[:, None] / 2) ** 2).sum(axis=2)
        found: Floats = factor * taper * length.max(axis=1) / self.areas**2
        return found

    def _peak(self, values: Floats) -> str:
        comm = self.mesh.comm
        place = first_row(comm, self._corners.mean(axis=1)[values >= 0.999 * largest(comm, values)])
        return "" if place is None else point_text(place)
