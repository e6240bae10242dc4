"""A model's responses and their exact gradients as plain functions, for other optimisers."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from dolfinx_eso._analyses.linear import MOST_MODES, case_name
from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import InputError, check_count, check_number
from dolfinx_eso._design.callable_kinds import Eigenvalues, Peak, Response, Total, Work
from dolfinx_eso._design.limit_responses import within
from dolfinx_eso._design.settings import Settings
from dolfinx_eso._design.variables import candidates, design_variables
from dolfinx_eso._design.vector import DesignVector
from dolfinx_eso._model.model import Model
from dolfinx_eso._model.regions import Where
from dolfinx_eso._responses.adjoint import Sensitivities
from dolfinx_eso._responses.cell_peaks import CellPeaks, EulerPeaks
from dolfinx_eso._responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso._responses.forces import Forces
from dolfinx_eso._responses.peaks import NodePeaks
from dolfinx_eso._responses.statics import Compliance
from dolfinx_eso._responses.variations import Slopes
from dolfinx_eso._solvers.solver import Solver


class Callables:
    """Makes `Response` functions of the design variables `x`. Every call is collective.

    They share one analysis for each `x`. Use it in a `with` block: on leaving, the model gets back
    its sizes, or those given to `keep`. `case` may be left out if there is only one load case.

    Args:
        model: The model.
        region: The cells that may change, as in `maximise_buckling`.
        per: Which of them share a variable, likewise.
        filter: A filter's radius, likewise.
        distributed: By default every rank has the whole of `x`, in the order of the input mesh, as
            SciPy needs. If true, each has a part of its own, as PETSc's TAO needs.

    Attributes:
        start: The variables of the model's present design: the sizes of its cells, then of its
            stiffeners, then the named variables. Groups and a filter start from mean sizes.
    """

    def __init__(
        self,
        model: Model,
        *,
        region: Where = None,
        per: str | Sequence[Where] = "cell",
        filter: float | None = None,
        distributed: bool = False,
    ) -> None:
        """Nothing is analysed yet."""
        Settings.checked({"per": per, "filter": filter})
        variables = design_variables(model, candidates(model, region), per, filter, positive=False)
        self._model, self._restorers = model, [piece._restorer() for piece in model._pieces()]
        self._structure = model._structure()
        self._solver = Solver(self._structure)
        self._shared = Sensitivities(self._solver, Slopes(self._structure))
        self._vector = DesignVector(model, variables, self._shared, distributed)
        self.start: Floats = self._vector.start.copy()

    def __enter__(self) -> Self:
        """Return this object."""
        return self

    def __exit__(self, *error: Any) -> None:
        """Free the factorisations, and set the model's sizes."""
        for restore in self._restorers:
            restore()
        self._vector.closed = True
        self._solver.__exit__(*error)

    def keep(self, x: Floats) -> None:
        """Give the model this design, now and on leaving."""
        self._vector.visit(x)
        self._restorers = [piece._restorer() for piece in self._model._pieces()]

    def volume(self) -> Response:
        """The volume of the model."""
        return Total("volume", self._vector, 1.0)

    def mass(self) -> Response:
        """Its mass."""
        if self._model._mass() is None:
            raise InputError("the mass needs a density, and a material has none")
        return Total("mass", self._vector, np.nan_to_num(self._model._by_site("_density")))

    def buckling(self, modes: int | None = None, *, case: str | None = None) -> Response:
        """The lowest factor, or an array of the lowest `modes`; without `case`, of all cases."""
        cases = self._structure.cases if case is None else [case_name(self._structure, case)]
        lowest = LowestFactor(self._shared, dict.fromkeys(cases, 1.0))
        return Eigenvalues(self._named("buckling", case), self._vector, lowest, _count(modes))

    def frequency(self, modes: int | None = None) -> Response:
        """The lowest natural frequency, or an array of the lowest `modes`."""
        lowest = LowestFrequency(self._shared, 1.0)
        return Eigenvalues("frequency", self._vector, lowest, _count(modes))

    def compliance(self, *, case: str | None = None) -> Response:
        """The work f·u of the applied forces."""
        work = Compliance(self._shared, case_name(self._structure, case), 1.0)
        return Work(self._named("compliance", case), self._vector, work)

    def displacement(
        self,
        region: Where = None,
        *,
        at: Sequence[float] | None = None,
        component: str | None = None,
        case: str | None = None,
        power: float | None = None,
    ) -> Response:
        """The largest magnitude in a region, or with `power` a smooth p-norm, which is larger."""
        places = self._model._deflected(region, at, component)
        peaks = NodePeaks(self._shared, self._case(case), ("displacement", case), 1.0, *places)
        return Peak(self._named("displacement", case), self._vector, [peaks], _power(power))

    def stress(
        self, region: Where = None, *, case: str | None = None, power: float | None = None
    ) -> Response:
        """The largest stress in some cells, or with `power` a smooth p-norm, which is larger."""
        self._model._require_stress()
        given, peaks = (self._case(case), ("stress", case), 1.0), []
        for piece, cells in zip(
            self._structure.pieces, self._model._select_sites(region), strict=True
        ):
            check = within(cells, piece.recovery.stresses)
            peaks.append(CellPeaks(self._shared, Forces(self._solver, piece), *given, check, 1.0))
        return Peak(self._named("stress", case), self._vector, peaks, _power(power))

    def euler(self, *, case: str | None = None) -> Response:
        """The inverse of the lowest factor at which a bar with an Euler check buckles alone."""
        if (bars := self._structure.pieces[0]).recovery.euler_loads is None:
            raise InputError("no bar has an Euler check")
        peaks = EulerPeaks(self._shared, Forces(self._solver, bars), self._case(case))
        return Peak(self._named("Euler check", case), self._vector, [peaks], None)

    def everything(self) -> list[Response]:
        """One response of each kind and load case that the model has, with peaks as p-norms."""
        structure, smooth = self._structure, 20.0
        found = [self.volume() if self._model._mass() is None else self.mass()]
        if structure.buckling.mass is not None:
            found.append(self.frequency())
        for name, case in structure.cases.items():
            self._solver.check_supports(case)
            found += [self.buckling(case=name), self.compliance(case=name)]
            found.append(self.displacement(case=name, power=smooth))
            if self._model._has_stress:
                found.append(self.stress(case=name, power=smooth))
        return [response for response in found if response._exists(self.start)]

    def _case(self, name: str | None) -> Any:
        return self._structure.cases[case_name(self._structure, name)]

    def _named(self, name: str, case: str | None) -> str:
        return name if case is None or len(self._structure.cases) == 1 else f"{name}, {case!r}"


def _count(modes: int | None) -> int | None:
    return None if modes is None else check_count("modes", modes, least=1, most=MOST_MODES)


def _power(power: float | None) -> float | None:
    return None if power is None else check_number("power", power, least=2)
