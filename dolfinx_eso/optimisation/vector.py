"""The design variables as the vector that another optimiser holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.parallel import anywhere, collective_errors
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.design_space import Variables
from dolfinx_eso.optimisation.named import WithNamed
from dolfinx_eso.optimisation.variables import (
    present_values,
    random_values,
    site_numbers,
    variable_numbers,
)
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.variations import Slopes
from dolfinx_eso.solvers.solver import Solver


class DesignVector:
    """Moves a solver to the design of a user's vector. Every method is collective."""

    def __init__(self, model: Model, describe: Callable[[], Variables], distributed: bool) -> None:
        """Unless `distributed`, the vector is whole on every rank. Else groups lie on rank 0.

        `describe` gives the variables of the model as it stands.
        """
        self._model, self._describe = model, describe
        self.comm, self.distributed = model.mesh.comm, distributed
        self._visits, self.closed = 0, False
        self._set_up()
        variables = self._variables
        self._grouped = variables.grouped
        self._places, self._x = None, present_values(model, variables)
        if not (distributed or variables.grouped):
            mine = variable_numbers(model, variables)
            numbers = np.concatenate(self.comm.allgather(mine))
            self._places = np.argsort(numbers)
            self._own = np.searchsorted(numbers[self._places], mine)
        self.start = self._outward(self._x)

    def _set_up(self) -> None:
        model = self._model
        self._variables, system = self._describe(), model.system()
        self.shared = Sensitivities(Solver(system), Slopes(system))
        self._seen = [np.copy(each) for each in model._fingerprint()]
        self.sizes = np.full(len(self._variables.designed) + 1, np.nan)  # the design, once visited
        model._visited = model._design()

    def follow(self) -> None:
        """Start anew if the model is no longer the one whose matrices the solver holds."""
        if self.closed:
            raise InputError("this response belongs to a Callables whose with block has ended")
        model, kept = self._model, ~self._variables.designed
        now, design = model._fingerprint(), model._design()
        if anywhere(self.comm, len(design) != len(kept)):
            raise InputError("the model has gained stiffeners or variables; make a new Callables")
        assert model._visited is not None
        same = len(now) == len(self._seen) and all(
            np.array_equal(*pair, equal_nan=True)
            for pair in zip([*now, design[kept]], [*self._seen, model._visited[kept]], strict=True)
        )
        if anywhere(self.comm, not same):
            old = self.shared.solver
            self._set_up()
            old.__exit__(None, None, None)

    def _inward(self, x: Any) -> Any:
        if self._places is not None:
            return x[self._own]
        return self.comm.bcast(x, root=0) if self.distributed and self._grouped else x

    def checked(self, name: str, x: Any) -> Floats:
        """An array with an entry for each variable."""
        with collective_errors(self.comm):
            array = np.asarray(getattr(x, "array_r", x), dtype=float)
            if array.shape != self.start.shape or not np.isfinite(array).all():
                raise InputError(f"{name}: must be {len(self.start)} finite numbers")
        return array

    def visit(self, x: Any) -> int:
        """Move to a design, and return a number that changes with the design and the model."""
        self.follow()
        model, solver = self._model, self.shared.solver
        self._x = self._inward(self.checked("x", x))
        design = self._variables.cells(self._x)
        there = np.array_equal(design, self.sizes) and np.array_equal(design, model._design())
        if anywhere(self.comm, not there):
            if anywhere(self.comm, self._variables.designed & (design <= 0)):
                raise InputError("x: gives a cell no size")
            model._redesign(design)
            model._visited = design
            model._check_design()
            solver.resize(design)
            self.shared.variation.update()
            self.sizes, self._visits = design, self._visits + 1
        return self._visits

    def gradient(self, slopes: Floats) -> Floats:
        """From slopes by owned site, in the last axis, to slopes by the user's variables."""
        return self._outward(self._variables.chain(slopes.T, self._x)).T

    def dot(self, gradient: Floats, change: Floats) -> Any:
        """A gradient times a change of the user's variables."""
        return self.comm.allreduce(gradient @ change) if self.distributed else gradient @ change

    def random(self, x: Floats, seed: int) -> Floats:
        """A change of the order of the variables, the same on any number of ranks."""
        model, named = self._model, self._model._named
        scales = np.array(self._inward(x))
        if isinstance(self._variables, WithNamed):
            scales = self._variables.rescaled(scales, lambda free: 1e5 * named.steps(free))
        return self._outward(
            scales * random_values(model, self._variables, site_numbers(model), seed, 0)
        )

    def _outward(self, rows: Floats) -> Floats:
        if self._places is not None:
            whole: Floats = np.concatenate(self.comm.allgather(rows))[self._places]
            return whole
        return rows[:0] if self.distributed and self._grouped and self.comm.rank else rows
