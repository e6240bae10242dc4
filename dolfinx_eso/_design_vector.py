"""The design variables as the vector that another optimiser holds."""

from typing import Any

import numpy as np

from dolfinx_eso._arrays import Floats
from dolfinx_eso._errors import InputError
from dolfinx_eso._model import geometry
from dolfinx_eso._model.model import Model
from dolfinx_eso._optimisers.design import Variables
from dolfinx_eso._optimisers.starts import random_field
from dolfinx_eso._parallel import anywhere, together
from dolfinx_eso._responses.adjoint import Sensitivities
from dolfinx_eso._responses.variations import Slopes
from dolfinx_eso._structure import owned


class DesignVector:
    """Moves a solver to the design of a user's vector. Every method is collective."""

    def __init__(
        self, model: Model, variables: Variables, shared: Sensitivities[Slopes], distributed: bool
    ) -> None:
        """Unless `distributed`, the vector is whole on every rank. Else groups lie on rank 0."""
        self._model, self._variables, self._shared = model, variables, shared
        self.comm, self.distributed = model.mesh.comm, distributed
        self._grouped = variables.grouped
        self._places = None
        if not (distributed or variables.grouped):
            mine = geometry.cell_numbers(model.mesh)[: len(variables.designed)][variables.designed]
            numbers = np.concatenate(self.comm.allgather(mine))
            self._places = np.argsort(numbers)
            self._own = np.searchsorted(numbers[self._places], mine)
        self.start = self._outward(variables.mean(owned(model.size), owned(model._measure)))
        self.sizes = np.full(len(variables.designed) + 1, np.nan)  # by owned cell, once visited
        self.closed = False

    def _cells(self, x: Any) -> Floats:
        if self._places is not None:
            x = x[self._own]
        elif self.distributed and self._grouped:
            x = self.comm.bcast(x, root=0)
        return self._variables.cells(x)

    def checked(self, name: str, x: Any) -> Floats:
        """An array with an entry for each variable."""
        with together(self.comm):
            array = np.asarray(getattr(x, "array_r", x), dtype=float)
            if array.shape != self.start.shape or not np.isfinite(array).all():
                raise InputError(f"{name}: must be {len(self.start)} finite numbers")
        return array

    def visit(self, x: Any) -> int:
        """Move to a design, and return a number that changes whenever the design does."""
        if self.closed:
            raise InputError("this response belongs to a Callables whose with block has ended")
        cells, solver = self._cells(self.checked("x", x)), self._shared.solver
        there = np.array_equal(cells, self.sizes) and np.array_equal(cells, owned(self._model.size))
        if anywhere(self.comm, not there):
            self._model._refuse_cells(
                self._variables.designed & (cells <= 0), "x: gives {cell} no size"
            )
            self._model._check_sizes(cells)
            solver.resize(cells)
            self._shared.variation.update()
            self.sizes = cells
        return solver.designs

    def gradient(self, slopes: Floats) -> Floats:
        """From slopes by owned cell, in the last axis, to slopes by the user's variables."""
        return self._outward(self._variables.sum(slopes.T)).T

    def dot(self, gradient: Floats, change: Floats) -> Any:
        """A gradient times a change of the user's variables."""
        return self.comm.allreduce(gradient @ change) if self.distributed else gradient @ change

    def random(self, seed: int) -> Floats:
        """Values of order one for the user's variables, the same on any number of ranks."""
        model = self._model
        numbers = geometry.cell_numbers(model.mesh)[: len(model._cells.points)]
        field = random_field(self.comm, model._cells.points, numbers, seed, 0)
        return self._outward(self._variables.mean(field, owned(model._measure)))

    def _outward(self, rows: Floats) -> Floats:
        if self._places is not None:
            whole: Floats = np.concatenate(self.comm.allgather(rows))[self._places]
            return whole
        return rows[:0] if self.distributed and self._grouped and self.comm.rank else rows
