"""Rigid arms under finite rotations, for load paths and for Koiter's expansion.

A motion v meets the linear equations. The true one is u = v + D·h(θ), where h is the arms' part of
each equation and θ are the rotations of u itself. Rotations are those of the beams: an angle in the
plane, and 2·tan(angle/2) along the axis in space.
"""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.solvers._connected_dofs import ConnectedDofs

_STEP, _IMAGINARY = 1e-5, 1e-30
_MOST_STEPS, _SERIES_STEP = 30, 5e-3


class TurningArms:
    """The arms at one motion, which `whole` sets. Every method is collective."""

    def __init__(self, dofs: ConnectedDofs, imperfection: Floats) -> None:
        """The arms start with the rotations of the imperfection."""
        self._dofs, self._replica = dofs, dofs.connections.dofs
        self._arms = arms = dofs.connections.arms
        self._by_gaps = dofs.elimination.by_values[:, arms.equations]
        self._initial = self._turns = arms.turns(self._replica.take(imperfection))

    def _gaps(self, turns: Any) -> Any:
        """S:(R - I - [θ]), where R = I + a·[θ] + b·[θ]²."""
        squares, tensors = (turns**2).sum(axis=1), self._arms.tensors
        if (self._arms.rotations < 0).any():
            angles = turns[:, 2] / np.pi
            a, b = np.sinc(angles), np.sinc(angles / 2) ** 2 / 2
        else:
            a, b = 4 / (4 + squares), 2 / (4 + squares)
        crossing = np.cross(np.eye(3), turns[:, None])
        first = np.einsum("kij,kij->k", tensors, crossing)
        return (a - 1) * first + b * np.einsum("kij,kil,klj->k", tensors, crossing, crossing)

    def _slopes(self, turns: Floats) -> Floats:
        steps = 1j * _IMAGINARY * np.eye(3)
        return np.column_stack([self._gaps(turns + step).imag for step in steps]) / _IMAGINARY

    def _jacobian(self) -> Any:
        """The change of u with v, over the connected dofs: (I - D·∂h/∂u)⁻¹."""
        from scipy import sparse  # slow to import
        from scipy.sparse.linalg import inv

        rotations, size = self._arms.rotations, len(self._replica.numbers)
        rows, kept = np.indices(rotations.shape)[0], rotations >= 0
        turning, columns = np.unique(rotations[kept], return_inverse=True)
        entries = self._slopes(self._turns)[kept], (rows[kept], columns)
        effect = self._by_gaps @ sparse.csr_array(entries, (len(rotations), len(turning)))
        identity = sparse.eye_array(size, format="csr")
        if (feedback := effect[turning]).count_nonzero():  # of arms that turn other arms
            effect = effect @ sparse.csr_array(
                inv(identity[turning][:, turning].tocsc() - feedback)
            )
        return identity + effect @ identity[turning]

    def whole(self, linear: Floats) -> Floats:
        """From v to u, by Newton's method. It is not finite if there is none nearby."""
        given, start = self._replica.take(linear), self._gaps(self._initial)
        found = given.copy()
        for _ in range(_MOST_STEPS):
            self._turns = self._initial + self._arms.turns(found)
            missed = given + self._by_gaps @ (self._gaps(self._turns) - start) - found
            self.jacobian = self._jacobian()
            if np.abs(missed).max() <= 1e-13 * np.abs(found).max() + 1e-15 * np.abs(start).max():
                return self._replica.put(linear, found)
            found += self.jacobian @ missed
        return np.nan * linear

    def series(self, linear: Floats) -> tuple[list[Floats], list[Any]]:
        """The terms of orders 1 to 3 in u, and in the transposed Jacobian, along a motion."""
        steps = _SERIES_STEP * np.arange(-3, 4)
        fits = np.linalg.inv(np.vander(steps / _SERIES_STEP, increasing=True))[1:4]
        fits /= _SERIES_STEP ** np.arange(1, 4)[:, None]
        added, jacobians = [], []
        for step in steps:
            added.append(self.whole(step * linear) - step * linear)
            jacobians.append(self.jacobian.T)
        matrices = [
            sum(weight * (each - jacobians[3]) for weight, each in zip(row, jacobians, strict=True))
            for row in fits
        ]
        return [linear, *(fits[1:] @ added)], matrices

    def expansion(self) -> Any:
        """T at this motion."""
        return self.jacobian @ self._dofs.elimination.expansion

    def moved(self, linear: Floats) -> Floats:
        """The change of u with a change of v."""
        return self._dofs.connections.expanded(self.jacobian, linear)

    def pulled_back(self, forces: Floats) -> Floats:
        """The transpose: the forces on v that do the work of those on u."""
        return self._dofs.connections.expanded(self.jacobian.T, forces)

    def stiffness(self, unbalanced: Floats) -> Any:
        """That of the arms, under the loads less the forces of the structure."""
        forces = self._by_gaps.T @ self._replica.take(self.pulled_back(unbalanced))
        ahead, behind = (
            np.stack([self._slopes(self._turns + side * step) for step in _STEP * np.eye(3)], 1)
            for side in (1, -1)
        )
        hessians = (ahead - behind) / (2 * _STEP)
        blocks = -forces[:, None, None] * (hessians + hessians.transpose(0, 2, 1)) / 2
        return self._arms.matrix(blocks, len(self._replica.numbers))
