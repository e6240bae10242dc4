"""The stiffness of one block under one set of constraints."""

from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import MechanismError
from dolfinx_eso._util.functions import action, assemble_owned, assign
from dolfinx_eso._util.options import Options
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers import _mechanism as mechanism
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._factorisation import Cholesky
from dolfinx_eso.solvers._matrices import Pattern
from dolfinx_eso.solvers._memory import check_memory
from dolfinx_eso.solvers._multigrid import Factor, Multigrid
from dolfinx_eso.solvers._ordering import dissection, neighbourly
from dolfinx_eso.solvers._refinement import refined_solution

_SLENDER = 1e-8  # a softest motion with less energy than this costs half the digits
_FRAIL = 1e-12  # and with less than this, the count of pivots is unreliable


class Stiffness:
    """Assembles and factorises when asked, and keeps the pattern and the symbolic factors."""

    def __init__(
        self, block: Block, constrained: Mask, options: Options, outdate_all: Callable[[], None]
    ) -> None:
        """`outdate_all` is called when the forms have changed. Collective, like every method."""
        check_memory(block.space, options.iterative)
        self.block = block
        self.options = options
        self._outdate_all = outdate_all
        self.form = options.compile(block.stiffness)
        across_cells = block.stiffness.integrals_by_type("interior_facet")
        ordering = neighbourly if options.iterative else dissection
        order = None if across_cells else ordering(block.space)
        self.dofs = Dofs(Pattern(block.space, self.form, order), constrained)
        self._matrix = self.dofs.pattern.upper_triangle()
        self._factor: Factor | None = None
        self._trial = fem.Function(block.space)
        self._energy: Any = None
        self._forces: Any = None
        self._softness = 1.0
        self._assembled = self._factorised = False

    def outdate(self) -> None:
        """Note that the sizes have changed."""
        self._assembled = self._factorised = False

    @property
    def matrix(self) -> PETSc.Mat:
        """The matrix at the present sizes, with ones in its held rows."""
        if not self._assembled:
            self.dofs.assemble(self._matrix, [self.form], 1.0)
            self._assembled = True
        return self._matrix

    def twin(self) -> PETSc.Mat:
        """A new matrix of this pattern. PETSc's own duplicate multiplies three times slower."""
        twin = self.dofs.pattern.upper_triangle()
        self.dofs.assemble(twin, [self.form], 1.0)
        return twin

    def new_factor(self, matrix: PETSc.Mat) -> Factor:
        """For a matrix of this pattern."""
        if self.options.iterative:
            return Multigrid(matrix, self.dofs, self.block, self.options)
        return Cholesky(matrix, self.dofs, self.options)

    @property
    def factor(self) -> Factor:
        """The factor at the present sizes. The first one is also checked for a mechanism."""
        first = self._factor is None
        if self._factor is None:
            self._factor = self.new_factor(self.matrix)
        while not self._factorised:
            matrix, motion = self.matrix, None
            definite = self._factor.factorise()
            if definite and first and self.dofs.free:
                motion = mechanism.softest(self._factor, self.dofs, steps=1)
                self._softness = self.dofs.quadratic(matrix, motion)
            frail = not definite or (first and self._softness < _FRAIL)
            if frail and self.block.ease is not None and self.block.ease():
                self._outdate_all()
                continue
            if not definite:
                raise self._mechanism(mechanism.softest_by_shift(matrix, self.dofs, self.options))
            suspect = self._softness < mechanism.SUSPECT
            if suspect and motion is not None and self.exact_quadratic(motion) < mechanism.LOOSE:
                raise self._mechanism(motion)
            self._factorised = True
        return self._factor

    def solve(self, load: Floats) -> Floats:
        """The displacements under a load, with held dofs at zero."""
        factor = self.factor
        if self._softness > _SLENDER:
            return factor.solve(load)
        return refined_solution(load, factor.solve, self.exact_product, self.dofs.comm)

    def exact_product(self, vector: Floats) -> Floats:
        """The matrix times a vector, from the strains. Held rows hold the reactions."""
        if self._forces is None:
            self._forces = self.options.compile(action(self.block.stiffness, self._trial))
        assign(self._trial, vector)
        return assemble_owned(self._forces)

    def exact_quadratic(self, vector: Floats) -> float:
        """Twice the energy, from the strains: in slender models the matrix loses digits."""
        if self._energy is None:
            energy = action(self.block.stiffness, self._trial, self._trial)
            self._energy = self.options.compile(energy)
        assign(self._trial, vector)
        return float(self.dofs.comm.allreduce(fem.assemble_scalar(self._energy)))

    def _mechanism(self, motion: Floats) -> MechanismError:
        return MechanismError(mechanism.describe(self.block, motion))

    def close(self) -> None:
        """Free the PETSc objects."""
        if self._factor is not None:
            self._factor.close()
        self._matrix.destroy()
        self.dofs.close()
