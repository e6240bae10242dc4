"""Free structures. Their motions are taken in mean axes, in which they have no momentum.

With the rigid motions R and their momenta W = M·R, a motion is y + R·a, where y is zero at a few
pinned dofs. The conditions Wᵀ·(y + R·a) = 0 border the pinned matrix with two rows for each rigid
motion. Their multipliers are the rigid accelerations, so a static solve is one with inertia relief.
"""

from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import span
from dolfinx_eso._util.noise import noise
from dolfinx_eso._util.parallel import largest, smallest
from dolfinx_eso.elements.components import places
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers._connected_dofs import ConnectedDofs

Operator = Callable[[Floats], Floats]
_UNRESISTED = 1e-13  # the energy of a motion over that of a rough one of its size


def rigid_motions(block: Block) -> Floats:
    """The three translations and the three rotations of a whole block, as rows. Collective."""
    comm = block.space.mesh.comm
    points = block.space.tabulate_dof_coordinates()
    points = points[: len(block.constrained) // len(block.components)]
    points -= [(largest(comm, axis) + smallest(comm, axis)) / 2 for axis in points.T]
    motions = np.zeros((6, len(points), 6))
    motions[range(6), :, range(6)] = 1.0
    motions[3:, :, :3] = np.cross(np.eye(3)[:, None], points)
    columns = places(block.components)
    unwarped = ((0, 0), (0, 0), (0, len(block.components) - len(columns)))
    return np.pad(motions[..., columns], unwarped).reshape(6, -1)


def free_motions(block: Block, dofs: ConnectedDofs, stiffness: Operator) -> Floats:
    """The rigid motions that meet no support, equation or spring. Collective."""
    comm, length = dofs.comm, span(block.space.mesh)
    rows = dofs.expanded(rigid_motions(block) / np.repeat([1.0, length], 3)[:, None])
    sizes, axes = np.linalg.eigh(comm.allreduce(rows @ rows.T))
    rows = (axes / np.sqrt(sizes.clip(1e-300)))[:, sizes > 1e-12 * sizes.max()].T @ rows
    if not len(rows):
        return rows
    rough = rows * noise(block.space, seed=1)
    energies, scales = (
        comm.allreduce(each @ np.array([stiffness(row) for row in each]).T)
        for each in (rows, rough)
    )
    values, mixes = np.linalg.eigh((energies + energies.T) / 2)
    found: Floats = mixes[:, values < _UNRESISTED * np.trace(scales)].T @ rows
    return found


def pinning(dofs: ConnectedDofs, motions: Floats) -> Mask:
    """A free dof for each rigid motion, chosen so that together they stop them well. Collective."""
    comm, left = dofs.comm, motions * ~dofs.dependent
    pinned = np.zeros(len(dofs.constrained), dtype=bool)
    for _ in motions:
        sizes = np.linalg.norm(left, axis=0)
        peaks = comm.allgather(sizes.max(initial=0.0))
        rank, direction = int(np.argmax(peaks)), None
        if comm.rank == rank:
            pinned[best := sizes.argmax()] = True
            direction = left[:, best] / sizes[best]
        direction = comm.bcast(direction, root=rank)
        left = left - np.outer(direction, direction @ left)
    return pinned


def weigh(dofs: ConnectedDofs, mass: Operator) -> bool:
    """Give the dofs the momenta of today's design, unless a motion has no mass. Collective."""
    momenta = np.array([mass(row) for row in dofs.rigid])
    gram = dofs.comm.allreduce(dofs.rigid @ momenta.T)
    masses, axes = np.linalg.eigh((gram + gram.T) / 2)
    if masses[0] <= 1e-14 * masses[-1]:
        return False
    mixes = (axes / np.sqrt(masses)).T
    dofs.rigid, dofs.momenta = mixes @ dofs.rigid, mixes @ momenta
    return True


class MeanAxes:
    """The Schur complement of that border, for one matrix A. Every method is collective.

    Attributes:
        more_negative: By how many the negative eigenvalues exceed those of the pinned matrix.
    """

    def __init__(self, dofs: ConnectedDofs, pushes: Floats, solve_pinned: Operator) -> None:
        """`pushes` are A times the rigid motions."""
        self._dofs, comm, count = dofs, dofs.comm, len(dofs.rigid)
        self._border = np.vstack([pushes, dofs.momenta])
        self._moved = solve_pinned(self._border)
        corner = np.kron([[0.0, 1.0], [1.0, 0.0]], np.eye(count))
        corner[:count, :count] = comm.allreduce(dofs.rigid @ pushes.T)
        schur = corner - comm.allreduce(self._border @ self._moved.T)
        period = np.sqrt(np.abs(schur[count:, count:]).max()) or 1.0
        scale = np.repeat([period, 1 / period], count)
        values, axes = np.linalg.eigh((schur + schur.T) / 2 * np.outer(scale, scale))
        self._inverse = (scale[:, None] * axes / values) @ (scale[:, None] * axes).T
        self.more_negative = int((values < 0).sum()) - count

    def corrected(self, pinned: Floats) -> Floats:
        """From the pinned model's motions under balanced loads to the free one's."""
        dofs = self._dofs
        amounts = dofs.comm.allreduce(pinned @ self._border.T) @ self._inverse
        found: Floats = pinned + amounts @ self._moved
        return dofs.centred(found)
