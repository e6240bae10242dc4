"""Whether a shell's cells are too few for its degree, or so many that a lower one would do.

A linear cell has one slope. So its error is about the variance of the rotation within the cells
over the rotation's mean square, which is (k·h)²/12 for the wave number k and the cell's length h.
The error of a quadratic cell goes with the square of that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import basix
import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import anywhere, total
from dolfinx_eso.mesh import curved_mesh
from dolfinx_eso.model._shell_cells import stiffened_by_folds
from dolfinx_eso.model.waves import SurfaceWaves

TOO_MUCH, _LITTLE = 0.03, 0.003  # errors that draw a warning, and that allow a lower degree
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
        waves: The shell's, which know its mesh, its degree and its cells.
    """

    waves: SurfaceWaves

    def matters(self, unknowns: int) -> bool:
        """Whether an estimate could lead to a warning or to advice."""
        return self.waves.degree < 3 or unknowns >= _WORTH_TELLING

    def estimate(
        self, rotation: fem.Function, energies: Callable[[], Floats], mode: bool
    ) -> Estimate:
        """Of a mode or a static solution. Its `energies` are of stretching, bending and all."""
        cells, element = self.waves, rotation.function_space.element.basix_element
        mesh, comm = cells.mesh, cells.mesh.comm
        points, weights = basix.make_quadrature(mesh.basix_cell(), 2 * cells.degree)
        weights, areas = weights / weights.sum(), cells.measures * (cells.thickness > 0)
        values = element.tabulate(0, points)[0, :, :, 0] @ cells.nodal(rotation)
        changes = values - (weights @ values)[:, None]
        variances = areas * ((changes**2).sum(axis=2) @ weights)
        bending = variances / (total(comm, areas * ((values**2).sum(axis=2) @ weights)) or 1.0)
        in_plane = areas * (np.einsum("cpi,ci->cp", changes, cells.normals) ** 2 @ weights)
        in_plane *= self._locking * cells.shear_moduli * cells.thickness
        if not mode or anywhere(comm, self._locking > 1e-6):
            _, bent, whole = energies()
            in_plane /= whole or np.inf
            bending *= 1.0 if mode else min(3 * bent / (whole or np.inf), 1.0)
        else:
            in_plane *= 0.0
        waves, locked = total(comm, bending), total(comm, in_plane)
        arcs = total(comm, areas * curved_mesh.squared_arcs(mesh)) / total(comm, areas)
        quadratic = _QUADRATIC[mesh.topology.cell_name()] * (waves + 2 * arcs) ** 2
        locks = cells.degree == 1 and locked > waves
        errors = {1: waves + locked + arcs / 8, 2: quadratic}
        return Estimate(errors, locks, cells.place(in_plane if locks else bending))

    def doubt(self, found: Estimate, what: str) -> str:
        """The warning about a motion, which `what` names; empty if there is none."""
        degree = self.waves.degree
        if degree == 3 or found.errors[degree] <= TOO_MUCH:
            return ""
        cause = "are too large for the waves"
        if found.in_plane:
            shape = self.waves.mesh.topology.cell_name().replace("quad", "tapered quad")
            cause = f"are {shape}s, and too stiff for the bending in their plane"
        return (
            f"the cells of degree {degree}, as at {found.place}, {cause} of {what}, which may "
            f"be off by over {TOO_MUCH:.0%}; raise the degree or refine the mesh"
        )

    def advice(self, found: list[Estimate], unknowns: int) -> str:
        """Which lower degree would give all these motions nearly as well; empty if none."""
        cells, mesh, comm = self.waves, self.waves.mesh, self.waves.mesh.comm
        for degree in range(1, cells.degree) if found and unknowns >= _WORTH_TELLING else ():
            error = max(each.errors[degree] for each in found)
            if degree == 2 and mesh.geometry.cmaps[0].degree > 2:
                continue
            if error < _LITTLE and not anywhere(
                comm, stiffened_by_folds(mesh, degree, cells.thickness)
            ):
                return (
                    f"this mesh is fine enough for degree = {degree}, with about "
                    f"{(degree / cells.degree) ** 2:.0%} of the unknowns; factors, frequencies and "
                    "displacements should change by less than 1%, peak stresses by more"
                )
        return ""

    @cached_property
    def _locking(self) -> Floats:
        cells = self.waves
        factor, corners = _IN_PLANE[cells.mesh.topology.cell_name()], cells.corners
        if corners.shape[1] == 3:
            return np.full(len(corners), factor)
        hourglass = corners[:, 0] - corners[:, 1] - corners[:, 2] + corners[:, 3]
        taper = (np.cross(hourglass, cells.normals) ** 2).sum(axis=1)
        length = ((corners[:, [1, 2]] - corners[:, :1] + hourglass[:, None] / 2) ** 2).sum(axis=2)
        found: Floats = factor * taper * length.max(axis=1) / cells.measures**2
        return found
