"""The unknowns of a block that has equations between them, or that floats."""

from typing import Any, override

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask, point_text
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.model.connections import Connections
from dolfinx_eso.model.elimination import ROUND_OFF
from dolfinx_eso.solvers._dofs import Dofs


class ConnectedDofs(Dofs):
    """A motion has its dependent dofs filled in. A load may hold any forces of the equations.

    Attributes:
        rigid: R: a row for each rigid motion that nothing resists, orthonormal in the mass.
        momenta: The mass times each of them. All motions here are orthogonal to these.
        pinned: As many owned dofs, which would stop those motions and nothing else.
    """

    def __init__(
        self, space: fem.FunctionSpace, constrained: Mask, connections: Connections, active: Mask
    ) -> None:
        """`active` flags the equations that hold."""
        super().__init__(space, constrained)
        self.connections, self.active = connections, active
        self.elimination = connections.eliminated(constrained, active)
        self.dependent = connections.dofs.spread(1.0 * self.elimination.dependent) > 0
        self.free -= int(self.elimination.dependent.sum())
        self.rigid = self.momenta = np.zeros((0, len(constrained)))
        self.pinned = np.zeros(len(constrained), dtype=bool)

    def expanded(self, vectors: Floats, expansion: Any = None) -> Floats:
        """T·q: held dofs become zero, and dependent ones follow the others."""
        expansion = self.elimination.expansion if expansion is None else expansion
        return self.connections.expanded(expansion, super().admissible(vectors))

    def restricted(self, loads: Floats, expansion: Any = None) -> Floats:
        """Tᵀ·f: the same work, from forces on the free dofs alone."""
        expansion = self.elimination.expansion if expansion is None else expansion
        return super().admissible(self.connections.expanded(expansion.T, loads))

    def centred(self, vectors: Floats) -> Floats:
        """Motions less their rigid part, so that they have no momentum."""
        return vectors - self._along(vectors, self.momenta, self.rigid)

    def accelerations(self, loads: Floats) -> Floats:
        """The rigid acceleration that loads give."""
        return self._along(loads, self.rigid, self.rigid)

    def relieved(self, loads: Floats) -> Floats:
        """Loads with the forces of inertia that balance them."""
        return loads - self._along(loads, self.rigid, self.momenta)

    def _along(self, vectors: Floats, measures: Floats, rows: Floats) -> Any:
        return self.comm.allreduce(vectors @ measures.T) @ rows if len(rows) else 0 * vectors

    @override
    def admissible(self, vectors: Floats) -> Floats:
        return self.centred(self.expanded(vectors))

    @override
    def imposing(self, imposed: Floats, values: Floats | None) -> Floats:
        connections, elimination = self.connections, self.elimination
        values = np.zeros(len(self.active)) if values is None else np.nan_to_num(values)
        given = np.concatenate([connections.dofs.take(imposed), values])
        sizes = abs(elimination.conditions) @ np.abs(given)
        missed = np.abs(elimination.conditions @ given) > ROUND_OFF * sizes.max(initial=0.0)
        for number in elimination.repeating[missed]:
            name, point = connections.names[number]
            raise InputError(
                f"{name} contradicts the imposed displacements, the supports or the other "
                f"constraints at {point_text(point)}"
            )
        moved = connections.expanded(elimination.expansion, imposed)
        return moved + connections.dofs.spread(elimination.by_values @ values)

    def equation_forces(self, unbalanced: Floats) -> Floats:
        """The force μ of each equation, from the loads less the forces of the structure."""
        taken = self.connections.dofs.take(self.relieved(unbalanced))
        forces: Floats = self.elimination.by_values.T @ taken
        return forces

    def opened(self, gaps: Floats) -> Floats:
        """The transpose: a motion that misses each equation by a gap."""
        return self.centred(self.connections.dofs.spread(self.elimination.by_values @ gaps))
