"""Finding and naming a motion that nothing resists.

Pivots do not tell: round-off lets most singular matrices be factorised. Inverse iteration does.
"""

import numpy as np

from dolfinx_eso._util.arrays import Floats, point_text
from dolfinx_eso._util.functions import span
from dolfinx_eso._util.parallel import first_row, largest
from dolfinx_eso.elements.components import TRANSLATIONS, WARPING
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers._assembler import Factor, Matrix
from dolfinx_eso.solvers._dofs import Dofs

# Energies of the softest motion, where each dof moved alone would have 1. A mechanism's is
# round-off; that of a sound model this soft would be lost in round-off.
SUSPECT = 1e-14
LOOSE = 1e-16
_SHIFTS = (1e-14, 1e-12, 1e-9, 1e-3, 1e3)  # the last are for a user's indefinite form


def softest(factor: Factor, diagonal: Floats, dofs: Dofs, steps: int) -> Floats:
    """Nearly the softest motion, scaled to a unit norm in the matrix's diagonal."""
    motion = dofs.random(seed=0) / np.sqrt(diagonal)
    for _ in range(steps):
        motion = factor.solve(diagonal * motion)
        motion /= np.sqrt(dofs.dot(motion, diagonal * motion))
    return motion


def softest_by_shift(factor: Factor, matrix: Matrix, dofs: Dofs) -> Floats:
    """The same for a matrix that could not be factorised as it is, with a new factor."""
    diagonal = matrix.diagonal()
    for shift in _SHIFTS:
        added = np.where(diagonal > 0, diagonal * shift, 1e-30 - diagonal)
        if factor.factorise([(1.0, matrix)], added):
            return softest(factor, np.maximum(diagonal + added, 1e-30), dofs, steps=4)
    return dofs.random(seed=0)


def describe(block: Block, motion: Floats) -> str:
    """A message that names the loose components and says where they move most. Collective."""
    if block.readout is not None:
        return (
            "the model is a mechanism: its stiffness is not positive definite under its boundary "
            "conditions; hold every rigid motion, and use no Lagrange multipliers"
        )
    comm = block.space.mesh.comm
    table = motion.reshape(-1, len(block.components))
    points = block.space.tabulate_dof_coordinates()[: len(table)]
    slides = np.array([name in TRANSLATIONS for name in block.components])
    table = np.abs(table) * np.where(slides, 1.0, span(block.space.mesh))
    peaks = np.array([largest(comm, column) for column in table.T])
    moving = [
        name
        for name, peak in zip(block.components, peaks, strict=True)
        if peak > 0.05 * peaks.max() and not name.startswith(WARPING)
    ]
    shown = slides if peaks[slides].max(initial=0) > 0.05 * peaks.max() else ~slides
    travel = np.linalg.norm(table[:, shown], axis=1)
    place = first_row(comm, points[travel >= (1 - 1e-3) * largest(comm, travel)])
    assert place is not None
    turning = _turning_in_plane(block, motion, points, travel)
    return (
        f"the model is a mechanism: nothing resists a motion in {' and '.join(moving)}{turning}, "
        f"largest at {point_text(place)}; add a support that holds it"
    )


def _turning_in_plane(block: Block, motion: Floats, points: Floats, travel: Floats) -> str:
    """Words for a rigid turn about z, in a block that has no rz to show it."""
    if block.components != ("ux", "uy"):
        return ""
    comm = block.space.mesh.comm
    peak = largest(comm, travel)
    moves = travel > 1e-6 * peak
    count = comm.allreduce(int(moves.sum()))
    arm = points[moves, :2] - comm.allreduce(points[moves, :2].sum(axis=0)) / count
    swirl = (arm[:, ::-1] * [-1, 1]).ravel()
    along = comm.allreduce(float(swirl @ motion.reshape(-1, 2)[moves].ravel()))
    norm = np.sqrt(comm.allreduce(float(swirl @ swirl)) * count)
    return " (a rotation about z, rz)" if abs(along) > 1e-3 * peak * norm else ""
