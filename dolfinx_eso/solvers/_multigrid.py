"""Solving without a global factor: conjugate gradients, with algebraic multigrid.

Point smoothers fail on thin walls, whose shear ties neighbouring unknowns. So each level is
smoothed by overlapping Schwarz, on subdomains that are small enough to factorise.
"""

from typing import Any

from petsc4py import PETSc

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import SolverError
from dolfinx_eso._util.options import Options
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._factorisation import petsc_options, row_by_row
from dolfinx_eso.solvers._floating import rigid_motions
from dolfinx_eso.solvers._ordering import DISSECTION, neighbourly

_SUBDOMAIN = 3000  # unknowns
_SETTINGS = {
    "ksp_type": "cg",
    "ksp_norm_type": "natural",
    "ksp_rtol": 1e-8,
    "ksp_max_it": 1000,
    "pc_type": "gamg",
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_coarse_eq_limit": 5000,
    "mg_coarse_sub_pc_type": "cholesky",
    "mg_coarse_sub_pc_factor_shift_type": "inblocks",  # a lone node has too few motions
    "mg_coarse_sub_pc_factor_mat_ordering_type": DISSECTION,
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "asm",
    "mg_levels_pc_asm_type": "basic",
    "mg_levels_pc_asm_overlap": 2,
    "mg_levels_sub_pc_type": "cholesky",
    "mg_levels_sub_pc_factor_shift_type": "inblocks",
    "mg_levels_sub_pc_factor_mat_ordering_type": DISSECTION,
}


class Multigrid:
    """It stands in for a `Cholesky`, but cannot tell whether a matrix is definite. Collective."""

    def __init__(self, matrix: PETSc.Mat, dofs: Dofs, block: Block, options: Options) -> None:
        """The matrix belongs to the caller."""
        self.matrix, self._dofs, self._block = matrix, dofs, block
        self._prefix = options.petsc_prefix + "iterative_"
        own = max(len(dofs.constrained) // _SUBDOMAIN, 1)
        counts = {"mg_fine_pc_asm_local_blocks": own, "mg_levels_pc_asm_local_blocks": -(-own // 4)}
        fine = {k.replace("mg_levels", "mg_fine"): v for k, v in _SETTINGS.items()}
        self._settings = _SETTINGS | fine | counts | dict(options.petsc)
        self._ksp, nodes = PETSc.KSP(), neighbourly(dofs.space)
        self._order = (nodes[:, None] * dofs.width + np.arange(dofs.width)).ravel()

    def factorise(self) -> bool:
        """Set up for the matrix as it is now."""
        self.close()
        whole = self._reordered()
        whole.setBlockSize(self._dofs.width)
        whole.setOption(PETSc.Mat.Option.SPD, True)
        made: list[Any] = []
        for motion in self._rigid():
            made.append(whole.createVecRight())
            made[-1].array[:] = motion[self._order]
        if made:
            made.append(PETSc.NullSpace().create(vectors=made, comm=self._dofs.comm))
            whole.setNearNullSpace(made[-1])
        self._ksp = PETSc.KSP().create(self._dofs.comm)
        self._ksp.setOptionsPrefix(self._prefix)
        self._ksp.setOperators(whole)
        with petsc_options(self._prefix, self._settings):
            self._ksp.setFromOptions()
            self._ksp.setUp()
            self._ksp.setUpOnBlocks()
        for each in (whole, *made):
            each.destroy()
        return True

    def _reordered(self) -> PETSc.Mat:
        """The whole matrix, in which each run of rows is a compact subdomain."""
        rows = (self.matrix.owner_range[0] + self._order).astype(PETSc.IntType)
        order = PETSc.IS().createGeneral(rows, self._dofs.comm)
        order.setPermutation()
        whole = self.matrix.convert("aij", PETSc.Mat())
        reordered = whole.permute(order, order)
        order.destroy()
        whole.destroy()
        return reordered

    def _rigid(self) -> Floats:
        """The rigid motions that the block has, orthonormal: coarse levels must keep them."""
        block, comm = self._block, self._dofs.comm
        if block.readout is not None:
            return np.zeros((0, 0))
        rows = rigid_motions(block) * ~self._dofs.constrained
        gram = comm.allreduce(rows @ rows.T)
        scale = 1 / np.sqrt(np.where(np.diagonal(gram) > 0, np.diagonal(gram), np.inf))
        sizes, axes = np.linalg.eigh(gram * np.outer(scale, scale))
        found: Floats = (axes[:, sizes > 1e-9] / np.sqrt(sizes[sizes > 1e-9])).T * scale @ rows
        return found

    def solve(self, loads: Floats) -> Floats:
        """Solve for a load, or for each row."""
        found = np.empty(loads.shape)
        found[..., self._order] = row_by_row(self.matrix, self._iterate, loads[..., self._order])
        return found

    def _iterate(self, source: PETSc.Vec, target: PETSc.Vec) -> None:
        with petsc_options(self._prefix, self._settings):
            self._ksp.solve(source, target)
        if self._ksp.getConvergedReason() < 0:
            raise SolverError(
                f"the iterative solver gave up after {self._ksp.its} iterations; the model may be "
                "a mechanism, or too slender for it, so try solver = 'direct'"
            )

    def close(self) -> None:
        """Free the PETSc objects."""
        self._ksp.destroy()
