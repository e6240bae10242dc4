"""The stiffness of one block under one set of constraints."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any

from petsc4py import PETSc

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, MechanismError
from dolfinx_eso._util.functions import action, assemble_owned, assign, digest_of
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.model.system import Block
from dolfinx_eso.solvers import _mechanism as mechanism
from dolfinx_eso.solvers._assembler import Assembler, Factor, IndefiniteFactor, Matrix
from dolfinx_eso.solvers._condensation import CondensingAssembler
from dolfinx_eso.solvers._connected_assembler import ConnectedAssembler
from dolfinx_eso.solvers._connected_dofs import ConnectedDofs
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._floating import free_motions, pinning, weigh
from dolfinx_eso.solvers._kernels import blas
from dolfinx_eso.solvers._memory import check_memory
from dolfinx_eso.solvers._petsc_assembler import PetscAssembler
from dolfinx_eso.solvers._refinement import refined_solution

_SLENDER = 1e-8  # a softest motion with less energy than this costs half the digits
_FRAIL = 1e-12  # and with less than this, the count of pivots is unreliable
_FOR_WHOLE_MATRICES = ("pc_", "mat_", "st_", "inertia_")  # PETSc's options that begin so


def can_condense(space: fem.FunctionSpace, forms: Sequence[ufl.Form], options: Options) -> bool:
    """Whether the forms are sums over owned cells, and no option asks for PETSc's matrices."""
    keys = [*options.petsc, *PETSc.Options(options.petsc_prefix).getAll()]
    if options.iterative or any(key.startswith(_FOR_WHOLE_MATRICES) for key in keys):
        return False
    topology = space.mesh.topology
    ghosted = anywhere(space.mesh.comm, topology.index_map(topology.dim).num_ghosts > 0)
    kinds = {"cell", "exterior_facet"} | (set() if ghosted else {"vertex", "ridge"})
    integrals = [each for form in forms for each in form.integrals()]
    return (
        all(each.integral_type() in kinds for each in integrals)
        and all(each.ufl_domain() == space.ufl_domain() for each in integrals)
        and not space.element.needs_dof_transformations
        and bool(blas())
    )


class Stiffness:
    """Assembles and factorises when asked, if the form's data have changed. It is collective.

    Attributes:
        equations: Which of those between the block's dofs hold.
        connected: Its `dofs`, if the block has connections; else None.
        checked: Whether a factor has been checked for a mechanism and for lost digits.
        eased: Whether the block's penalties had to be softened.
    """

    def __init__(
        self,
        block: Block,
        constrained: Mask,
        equations: Mask,
        options: Options,
        others: Sequence[ufl.Form],
        outdate_all: Callable[[], None],
    ) -> None:
        """`others` are the block's other bilinear forms. `outdate_all` is called if any change."""
        connected = block.connections
        condensed = not connected and can_condense(block.space, [block.stiffness, *others], options)
        check_memory(block.space, options.iterative, condensed)
        self.block = block
        self.options = options
        self._outdate_all = outdate_all
        self._cleanup = ExitStack()
        self.form = options.compile(block.stiffness)
        self.equations = equations
        self._trial = fem.Function(block.space)
        self._energy: Any = None
        self._products: dict[int, Any] = {}
        self.connected: ConnectedDofs | None = None
        if connected is not None:
            self.connected = ConnectedDofs(block.space, constrained, connected, equations)
        self.dofs = self.connected or Dofs(block.space, constrained)
        if self.connected and block.floats:
            self._let_float(self.connected)
        self._whole: Any = None
        self.assembler: Assembler
        if condensed:
            self.assembler = CondensingAssembler(self.dofs, options, self.whole)
            self._cleanup.callback(self.assembler.close)
        else:
            self.assembler = self.whole()
        self._matrix = self.assembler.matrix(diagonal=1.0)
        self._factor = self.assembler.factor()
        self._softness = 1.0
        self._assembled = self._factorised = self.checked = self.eased = False
        self._digest = b""

    def _let_float(self, dofs: ConnectedDofs) -> None:
        if len(motions := free_motions(self.block, dofs, self.exact_product)):
            if self.block.mass is None:
                raise InputError("free = true: a free structure needs a density in every material")
            if self.options.iterative:
                raise InputError("free = true: a free structure needs solver = 'direct'")
            dofs.rigid, dofs.pinned = motions, pinning(dofs, motions)
            dofs.free -= len(motions)

    @property
    def floating(self) -> ConnectedDofs | None:
        """The dofs, if they have rigid motions that nothing resists."""
        return self.connected if self.connected and len(self.connected.rigid) else None

    def hold(self, constrained: Mask) -> None:
        """Constrain other dofs, in the same pattern and order. That may make a mechanism."""
        self.dofs.hold(constrained)
        self._assembled, self.checked, self._digest = False, False, b""

    def outdate(self) -> None:
        """Note that the sizes may have changed."""
        self._assembled = False

    @property
    def matrix(self) -> Matrix:
        """The matrix at the present sizes, with ones in its held rows."""
        if not self._assembled:
            block, floating = self.block, self.floating
            digest = digest_of(block.stiffness)
            digest += digest_of(block.mass) if floating and block.mass else b""
            if anywhere(self.dofs.comm, digest != self._digest):
                self._digest, self._factorised = b"", False  # in case the assembly is interrupted
                self._matrix.assemble([self.form], block.connections and block.connections.springs)
                if floating and not weigh(floating, self._mass_product):
                    raise MechanismError("the model is free to move in a way that has no mass")
            self._digest, self._assembled = digest, True
        return self._matrix

    def whole(self) -> Any:
        """The assembler of PETSc's matrices on these dofs."""
        if self._whole is None:
            kind: Any = ConnectedAssembler if self.connected else PetscAssembler
            self._whole = kind(self.dofs, self.block, self.form, self.options)
            self._cleanup.callback(self._whole.close)
        return self._whole

    @property
    def factor(self) -> Factor:
        """The factor at the present sizes. Unless `checked`, it is checked for a mechanism."""
        while True:
            matrix, motion = self.matrix, None
            if self._factorised and self.checked:
                return self._factor
            definite = self._factorised = self._factorised or self._factor.factorise(
                [(1.0, matrix)]
            )
            if definite and not self.checked and self.dofs.free:
                motion = mechanism.softest(self._factor, matrix.diagonal(), self.dofs, steps=1)
                self._softness = self.dofs.quadratic(matrix, motion)
            frail = not definite or (not self.checked and self._softness < _FRAIL)
            if frail and self.block.ease is not None and self.block.ease():
                self.eased = True
                self._outdate_all()
                continue
            if not definite:
                raise self._mechanism(mechanism.softest_by_shift(self._spare, matrix, self.dofs))
            suspect = self._softness < mechanism.SUSPECT
            if suspect and motion is not None and self.exact_quadratic(motion) < mechanism.LOOSE:
                raise self._mechanism(motion)
            self.checked = True

    @cached_property
    def _spare(self) -> Factor:
        """For finding the motion of a mechanism, of which a removal meets many."""
        return self.assembler.factor()

    @cached_property
    def indefinite_factor(self) -> IndefiniteFactor:
        """For shifts inside the spectrum, which its eigenproblems use in turn."""
        return self.assembler.indefinite_factor()

    def solve(self, load: Floats) -> Floats:
        """The displacements under a load, or under each row, with held dofs at zero."""
        factor = self.factor
        if self._softness > _SLENDER:
            return factor.solve(load)
        if load.ndim > 1:
            return np.array([self.solve(row) for row in load])
        return refined_solution(load, factor.solve, self.exact_product, self.dofs.comm)

    def exact_product(self, vector: Floats) -> Floats:
        """The matrix times a vector, from the strains. Held rows hold the reactions."""
        connections = self.block.connections
        return self._product(self.block.stiffness, connections and connections.springs, vector)

    def _mass_product(self, vector: Floats) -> Floats:
        connections = self.block.connections
        return self._product(self.block.mass, connections and connections.masses, vector)

    def _product(self, form: Any, nodal: Any, vector: Floats) -> Floats:
        if id(form) not in self._products:
            self._products[id(form)] = self.options.compile(action(form, self._trial))
        assign(self._trial, vector)
        found, connections = assemble_owned(self._products[id(form)]), self.block.connections
        return found + connections.dofs.product(nodal, vector) if connections else found

    def exact_quadratic(self, vector: Floats) -> float:
        """Twice the energy, from the strains: in slender models the matrix loses digits."""
        if self._energy is None:
            energy = action(self.block.stiffness, self._trial, self._trial)
            self._energy = self.options.compile(energy)
        assign(self._trial, vector)
        twice = float(self.dofs.comm.allreduce(fem.assemble_scalar(self._energy)))
        if connections := self.block.connections:
            values = connections.dofs.take(vector)
            twice += float(values @ (connections.springs @ values))
        return twice

    def _mechanism(self, motion: Floats) -> MechanismError:
        return MechanismError(mechanism.describe(self.block, motion))

    def close(self) -> None:
        """Free the PETSc objects."""
        self._cleanup.close()
