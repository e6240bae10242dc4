"""A model's responses and their exact gradients as plain functions, for other optimisers."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, check_count, check_number
from dolfinx_eso.analysis.doubts import warn_of_the_model
from dolfinx_eso.analysis.in_plane import complete_system
from dolfinx_eso.analysis.linear import MOST_MODES, case_name, warn_of_doubts
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.system import System
from dolfinx_eso.optimisation.callable_kinds import Eigenvalues, Peak, Response, Total, Work
from dolfinx_eso.optimisation.limit_responses import within
from dolfinx_eso.optimisation.settings import Settings
from dolfinx_eso.optimisation.variables import candidates, design_variables
from dolfinx_eso.optimisation.vector import DesignVector
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.cell_peaks import CellPeaks, EulerPeaks
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.peaks import NodePeaks
from dolfinx_eso.responses.statics import Compliance
from dolfinx_eso.responses.variations import Slopes
from dolfinx_eso.solvers.forces import SectionForces


class Callables:
    """Makes `Response` functions of the design variables `x`. Every call is collective.

    They share one analysis for each `x`, which is made anew if a `Constant`, a `Function`, the mesh
    or the model has changed since. Use it in a `with` block: on leaving, the model gets back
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
        """No response is computed yet."""
        Settings.checked({"per": per, "filter": filter})
        designed = candidates(model, region)
        complete_system(model, model.system)
        self._model, self._restorers = model, self._way_back(model)
        self._vector = DesignVector(
            model,
            lambda: design_variables(model, designed, per, filter, positive=False),
            distributed,
        )
        self.start: Floats = self._vector.start.copy()
        warn_of_the_model(model)
        warn_of_doubts(model)

    @staticmethod
    def _way_back(model: Model) -> list[Callable[[], None]]:
        """To today's sizes, on top of which later changes of Constants are read again."""
        return [way for p in model._pieces() for way in (p._restorer(), p._readings.restorer())]

    @property
    def _shared(self) -> Sensitivities[Slopes]:
        if not self._vector.closed:
            self._vector.follow()
        return self._vector.shared

    @property
    def _system(self) -> System:
        return self._shared.solver.system

    def __enter__(self) -> Self:
        """Return this object."""
        return self

    def __exit__(self, *error: Any) -> None:
        """Free the factorisations, and set the model's sizes."""
        for restore in self._restorers:
            restore()
        self._model._visited, self._vector.closed = self._model._design(), True
        self._vector.shared.solver.__exit__(*error)

    def keep(self, x: Floats) -> None:
        """Give the model this design, now and on leaving."""
        self._vector.visit(x)
        self._restorers = self._way_back(self._model)

    def volume(self) -> Response:
        """The volume of the model."""
        return Total("volume", self._vector, lambda: 1.0)

    def mass(self) -> Response:
        """Its mass."""

        def densities() -> Floats:
            if self._model._mass() is None:
                raise InputError("the mass needs a density, and a material has none")
            return np.nan_to_num(self._model._by_site("_density"))

        return Total("mass", self._vector, densities)

    def buckling(self, modes: int | None = None, *, case: str | None = None) -> Response:
        """The lowest factor, or an array of the lowest `modes`; without `case`, of all cases."""

        def lowest() -> LowestFactor:
            cases = self._system.cases if case is None else [case_name(self._system, case)]
            return LowestFactor(self._shared, dict.fromkeys(cases, 1.0))

        return Eigenvalues(self._named("buckling", case), self._vector, lowest, _count(modes))

    def frequency(self, modes: int | None = None) -> Response:
        """The lowest natural frequency, or an array of the lowest `modes`."""
        return Eigenvalues(
            "frequency", self._vector, lambda: LowestFrequency(self._shared, 1.0), _count(modes)
        )

    def compliance(self, *, case: str | None = None) -> Response:
        """The work f·u of the applied forces."""

        def work() -> Compliance:
            return Compliance(self._shared, case_name(self._system, case), 1.0)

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

        def peaks() -> list[NodePeaks]:
            return [NodePeaks(self._shared, self._case(case), ("displacement", case), 1.0, *places)]

        return Peak(self._named("displacement", case), self._vector, peaks, _power(power))

    def stress(
        self, region: Where = None, *, case: str | None = None, power: float | None = None
    ) -> Response:
        """The largest stress in some cells, or with `power` a smooth p-norm, which is larger."""
        self._model._require_stress()
        sites = self._model._select_sites(region)

        def peaks() -> list[CellPeaks]:
            shared, given, found = self._shared, (self._case(case), ("stress", case), 1.0), []
            for piece, cells in zip(self._system.groups, sites, strict=True):
                check = within(cells, piece.recovery.stresses)
                found.append(
                    CellPeaks(shared, SectionForces(shared.solver, piece), *given, check, 1.0)
                )
            return found

        return Peak(self._named("stress", case), self._vector, peaks, _power(power))

    def euler(self, *, case: str | None = None) -> Response:
        """The inverse of the lowest factor at which a bar with an Euler check buckles alone."""

        def peaks() -> list[EulerPeaks]:
            if (bars := self._system.groups[0]).recovery.euler_loads is None:
                raise InputError("no bar has an Euler check")
            return [
                EulerPeaks(self._shared, SectionForces(self._shared.solver, bars), self._case(case))
            ]

        return Peak(self._named("Euler check", case), self._vector, peaks, None)

    def everything(self) -> list[Response]:
        """One response of each kind and load case that the model has, with peaks as p-norms."""
        system, smooth = self._system, 20.0
        found = [self.volume() if self._model._mass() is None else self.mass()]
        if system.buckling.mass is not None:
            found.append(self.frequency())
        for name, case in system.cases.items():
            self._shared.solver.check_supports(case)
            found += [self.buckling(case=name), self.compliance(case=name)]
            found.append(self.displacement(case=name, power=smooth))
            if self._model._has_stress:
                found.append(self.stress(case=name, power=smooth))
        return [response for response in found if response._exists(self.start)]

    def _case(self, name: str | None) -> Any:
        return self._system.cases[case_name(self._system, name)]

    def _named(self, name: str, case: str | None) -> str:
        return name if len(self._system.cases) == 1 or case is None else f"{name}, {case!r}"


def _count(modes: int | None) -> int | None:
    return None if modes is None else check_count("modes", modes, least=1, most=MOST_MODES)


def _power(power: float | None) -> float | None:
    return None if power is None else check_number("power", power, least=2)
