"""One optimisation, from its checked input to its certified result."""

import json
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import (
    CollapseError,
    InfeasibleError,
    InputError,
    NoAnswerError,
    check_number,
    located,
)
from dolfinx_eso._util.locks import claimed
from dolfinx_eso._util.parallel import anywhere, collective_errors, noting_warnings, stopwatch, warn
from dolfinx_eso.analysis.knock_down import KnockedDown, KoiterAnalysis
from dolfinx_eso.analysis.linear import analyse, nonlinear_solver, warn_of_doubts
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.surface_model import SurfaceModel
from dolfinx_eso.optimisation.coarse import carried
from dolfinx_eso.optimisation.final_analysis import final_analysis
from dolfinx_eso.optimisation.journal import FILES, RESPONSE, Journal
from dolfinx_eso.optimisation.layout import Layouts
from dolfinx_eso.optimisation.limits import NAMES, Limits
from dolfinx_eso.optimisation.methods import Found, Methods
from dolfinx_eso.optimisation.problem import Design
from dolfinx_eso.optimisation.progress import State
from dolfinx_eso.optimisation.removal import Stage
from dolfinx_eso.optimisation.results import Iteration, Limit, Objective, Optimisation, Status
from dolfinx_eso.optimisation.search import Search
from dolfinx_eso.optimisation.settings import Settings, as_plain
from dolfinx_eso.optimisation.variables import present_values, variable_numbers
from dolfinx_eso.solvers.solver import Solver

_UNKNOWNS_PER_RANK = 200_000  # a copy of a model gets ranks enough for this
_FEWEST_SNAPSHOTS = 16
_NO_LIMIT = "least mass needs a limit: buckling, stress, displacement, compliance or frequency"


def planned(
    model: Model, objective: Objective, bounds: Sequence[float] | None = None, **keywords: Any
) -> "Run":
    """Check the keywords of an optimisation, by sizing or by removal. Collective."""
    limits = {name: keywords.pop(name, None) for name in NAMES} if objective == "mass" else None
    volume, settings = keywords.pop("volume", None), Settings.checked(keywords)
    if settings.removes:
        unused = ["bounds"] * (bounds is not None) + ["starts"] * (settings.starts > 1)
        if names := " and ".join(unused + ["variables"] * bool(model._named.bounds)):
            warn(model.mesh.comm, f"a removal keeps a size or makes it zero, and ignores {names}")
    kind = _Removal if settings.removes else _Sizing
    return kind(model, objective, settings, volume, limits, bounds)


class Run(ABC):
    """An optimisation whose input is sound. Every method is collective."""

    def __init__(
        self,
        model: Model,
        objective: Objective,
        settings: Settings,
        volume: float | None,
        limits: Mapping[str, Any] | None,
        bounds: Sequence[float] | None,
    ) -> None:
        """Only least mass has `limits`."""
        self._snapshots: dict[int, Any] = {}
        self._began = time.monotonic()
        asked = {"objective": objective, "bounds": bounds, "volume": volume, "limits": limits}
        self._options = as_plain(asked) | settings.plain()
        self._model, self._objective, self._comm = model, objective, model.mesh.comm
        self._elapsed, self._settings = stopwatch(self._comm), settings
        self._cap = None if volume is None else check_number("volume", volume, above=0)
        self._limits = None if limits is None else Limits(model, model.system(), limits)
        if self._limits is not None and self._limits.imperfect and settings.imperfection is None:
            raise InputError("a limit on the imperfect structure needs the size of an imperfection")
        if settings.refine > 1:
            model._check_refinable(settings.refine)

    @abstractmethod
    def _search(self, initial: Analysis) -> Optimisation:
        """Leave the model with the best design, and return what `_result` makes of it."""

    def optimise(self) -> Optimisation:
        """Leave the model with the best design."""
        with noting_warnings(self._model.warnings) as warnings, ExitStack() as stack:
            if self._settings.checkpoint is not None:
                path = Path(self._settings.checkpoint)
                stack.enter_context(claimed(path, path.with_name(f".{path.name}.lock"), self._comm))
            try:
                result = self._attempt()
            except InfeasibleError as error:
                error.result.warnings[:] = warnings
                raise
            if result.final.refined is None:
                warn_of_doubts(self._model)
        return replace(result, warnings=warnings)

    def _snapshot(self, row: Iteration) -> None:
        """Keep evenly spaced designs, for the report."""
        stride = 2 ** (row.iteration // _FEWEST_SNAPSHOTS // 2).bit_length()
        model, kept = self._model, self._snapshots
        if row.iteration % stride == 0 and not row.method.endswith("coarse"):
            nodes = model.mesh.geometry.x.copy() if model._shape_moves() else None
            kept[row.iteration] = model._design().astype(np.float32), nodes
        self._snapshots = {number: each for number, each in kept.items() if number % stride == 0}

    def _attempt(self) -> Optimisation:
        model, initial = self._model, self._analyse_start()
        if self._objective == "buckling" and initial.factor is None:
            raise NoAnswerError("no load case buckles the model, so there is no factor to raise")
        laminated = isinstance(model, SurfaceModel) and not model._layups.isotropic
        problem = self._problem(initial)
        self._journal = Journal(self._comm, self._settings, problem, self._began, laminated)
        self._journal.watchers.append(self._snapshot)
        restorers = [piece._restorer() for piece in model._pieces()]
        try:
            return self._search(initial)
        except BaseException:
            for restore in restorers:
                restore()
            raise

    def _problem(self, initial: Analysis) -> dict[str, Any]:
        """What a resumed run must find unchanged. The start's figures stand for the model."""
        figures = [initial.volume, initial.mass or 0.0, *initial.vibration.frequencies[:1]]
        for case in initial.cases.values():
            figures += [case.static.compliance, case.static.max_displacement, case.factor or 0.0]
        free = ("iterations", "groups", "refine")
        texts = {key: json.dumps(value) for key, value in self._options.items() if key not in free}
        model = {FILES: self._model.digest, "the mesh": initial.unknowns}
        return texts | model | {RESPONSE: figures}

    def _result(self, initial: Analysis, converged: bool, **known: Any) -> Optimisation:
        for piece in self._model._pieces() if self._limits and self._limits.stresses else ():
            if omitted := piece._stress_omits():
                warn(self._comm, f"the stress limit does not see {omitted}")
        final = final_analysis(
            self._model, self._buckles(), **self._asked(), refine=self._settings.refine
        )
        journal = self._journal
        status: Status = "converged" if converged else "iteration-limit"
        return Optimisation(
            status="stopped" if journal.stopped else status,
            history=journal.history,
            analyses=journal.earlier_analyses + journal.analyses() + 2,
            resumed_from=journal.resumed_from,
            options=self._options,
            snapshots=self._snapshots,
            objective=self._objective,
            initial=initial,
            final=final,
            limits=self._measured(final),
            seconds=self._elapsed(),
            **known,
        )

    def _measured(self, final: Analysis) -> list[Limit]:
        if self._limits is not None:
            return self._limits.measured(final)
        cap = self._cap
        return [] if cap is None else [Limit("volume", None, cap, final.volume, final.volume / cap)]

    def _analyse_start(self) -> Analysis:
        try:
            return analyse(self._model, **self._asked())
        except CollapseError as error:
            if self._limits is None:
                raise
            scaled = ", and will be scaled up" * self._buckles()
            warn(self._comm, f"the start is too light{scaled}: {error}")
            return analyse(self._model, 0, frequencies=self._settings.frequencies)

    def _buckles(self) -> bool:
        """Whether buckling is the objective or has a limit."""
        limits = self._limits
        return self._objective == "buckling" or bool(
            limits and (limits.buckling or limits.imperfect)
        )

    def _asked(self) -> dict[str, Any]:
        """The keywords of the first and the last analysis."""
        settings, limits = self._settings, self._limits
        vibrates = self._objective == "frequency" or bool(limits and limits.frequency)
        return {
            "modes": max(settings.modes, int(self._buckles())),
            "reversed": settings.reversed,
            "frequencies": max(settings.frequencies, int(vibrates)),
            "koiter": settings.koiter,
            "imperfection": settings.imperfection,
        }


class _Sizing(Run):
    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        if self._limits is not None and not (self._limits.drives() or self._limits.imperfect):
            raise InputError(_NO_LIMIT)
        self._given = given
        self._design = Design(self._model, given[-1], self._settings, self._limits is not None)
        self._volume = self._design.volume(self._cap) if self._limits is None else None

    def _methods(self, cleanup: ExitStack) -> Methods:
        model, design = self._model, self._design
        design.prepare(model)
        model._redesign(design.variables.cells(design.space.rounded(design.start, up=True)))
        solver = cleanup.enter_context(Solver(model.system()))
        methods = Methods(model, solver, design, self._objective, self._limits, self._volume)
        if (limits := self._limits) is not None and limits.imperfect:
            analysis = KoiterAnalysis(cleanup.enter_context(nonlinear_solver(model)))
            size: Any = self._settings.imperfection
            methods.imperfect = KnockedDown(analysis, size, limits.knocked_down, limits.knock_down)
        return methods

    def _twin(
        self, search: Search, initial: Analysis, cleanup: ExitStack
    ) -> tuple[Methods, int] | None:
        """The same search on a copy of the model, for this rank's group."""
        comm, settings = self._comm, self._settings
        groups = settings.groups or comm.size // -(-initial.unknowns // _UNKNOWNS_PER_RANK)
        groups = min(groups, comm.size)
        if search.method != "surrogate" or settings.replica is None or groups < 2:
            return None
        group = comm.Split(comm.rank % groups)
        cleanup.callback(group.Free)
        with collective_errors(comm):
            twin = _Sizing(settings.replica(group), *self._given[1:])._methods(cleanup)
        return twin, groups

    def _search(self, initial: Analysis) -> Optimisation:
        model, design, space = self._model, self._design, self._design.space
        outside = (design.start < space.low * (1 - 1e-9)) | (design.start > space.high * (1 + 1e-9))
        if self._limits is None and anywhere(self._comm, outside):
            warn(self._comm, "the starting design is outside the bounds, and is clipped to them")
        with ExitStack() as cleanup:
            self._journal.arrange(space.comm, variable_numbers(model, design.variables))
            if self._settings.coarse:
                self._start_from_coarse()
            search = Search(methods := self._methods(cleanup))
            methods.twin, methods.journal = self._twin(search, initial, cleanup), self._journal
            self._journal.analyses = lambda: methods.analyses
            found = search.run()
        model._redesign(found.cells)
        result = self._result(
            initial,
            found.converged,
            catalogue=design.catalogue,
            method=found.method,
            optimality=None if found.multipliers is None else found.multipliers.optimality,
            starts=search.reached,
        )
        result = replace(result, limits=self._priced(result, found))
        if found.converged and found.method in ("sqp", "sumt") and (result.optimality or 0) > 0.1:
            warn(self._comm, f"{found.method} stalled short of an optimum; try method = 'gradient'")
        _refuse_if_infeasible(result, result.limits)
        return result

    def _start_from_coarse(self) -> None:
        """All starts and methods compete on the coarsest mesh, and the winner goes on."""
        settings, design, journal = self._settings, self._design, self._journal

        def record(row: Iteration) -> None:
            journal.record(*astuple(replace(row, method=f"{row.method}, coarse"))[1:])

        def work() -> State:
            *others, last = settings.coarse
            quiet: Any = {"checkpoint": None, "resume": False, "replica": None, "refine": 1}
            quiet |= {"modes": 0, "reversed": False, "frequencies": 0, "koiter": False}
            own = replace(settings, coarse=others, callback=record, **quiet)
            try:
                with located("coarse"):
                    found = _Sizing(last, self._objective, own, *self._given[3:])._attempt()
            except InfeasibleError as error:
                found = error.result
            journal.stopped |= found.status == "stopped"
            sizes = present_values(self._model, design.variables, carried(last, self._model))
            return {"sizes": design.space.clip(sizes), "method": found.method, "converged": True}

        outcome = journal.run(work, open_ended=lambda: False)
        design.start = outcome["sizes"]
        design.settings = replace(settings, starts=1, method=settings.method or outcome["method"])

    def _priced(self, result: Optimisation, found: Found) -> list[Limit]:
        """The limits with the prices of the multipliers."""
        limits, step = result.limits, found.multipliers
        if step is None:
            return limits

        def price(limit: Limit) -> float | None:
            if self._limits is None:
                sign, space = -1 if self._objective == "compliance" else 1, self._design.space
                if limit.utilisation < 1 - 1e-4 and found.method in ("sqp", "sumt"):
                    return 0.0
                if not anywhere(self._comm, (found.sizes > space.low) & (found.sizes < space.high)):
                    return None  # the multiplier is not unique
                if step.of_volume < -1e-3:
                    warn(self._comm, "all of the volume was used, but less would do better")
                return sign * step.of_volume * result.values[1] / found.volume
            multiplier = step.of_limits.get((limit.name, limit.case), 0.0)
            sign = 1 if limit.name in ("buckling", "frequency") else -1
            return sign * multiplier * found.volume / limit.limit if multiplier > 1e-7 else 0.0

        return [replace(limit, price=price(limit)) for limit in limits]


class _Removal(Run):
    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        model, settings = self._model, self._settings
        stops = self._limits or Limits(model, model.system(), {"volume": self._cap})
        if stops.imperfect:
            raise InputError("method = 'removal': takes no limit on the imperfect structure")
        if stops.volume is None and not stops.drives():
            raise InputError("method = 'removal': needs a volume or a limit to stop at")
        own = {"buckling": "buckling", "frequency": "raise frequency", "compliance": "stiffness"}
        kinds = [own[self._objective]] if self._objective in own else stops.drives() or ["stress"]
        self._drive = settings.drive or (kinds[0] if len(kinds) == 1 else None)
        if self._objective in own and (self._drive, settings.mode) != (kinds[0], 1):
            raise InputError("drive and mode: go with least mass, not with another objective")
        if settings.mode > 1 and "frequenc" not in (self._drive or ""):
            raise InputError(f"mode = {settings.mode}: is for a removal that a frequency drives")
        self._layouts = Layouts(model, settings, stops, self._drive)

    def _search(self, initial: Analysis) -> Optimisation:
        model, layouts = self._model, self._layouts
        self._journal.analyses = lambda: layouts.analyses

        def record(stage: Stage, step: float | None) -> None:
            factor = stage.response if self._drive == "buckling" else None
            weighed = self._objective == "mass"
            objective = (model._mass() or model._volume()) if weighed else stage.response
            utilisation = 1 / stage.reserve if np.isfinite(stage.reserve) else None
            row = (factor, model._volume(), 0, step, objective, utilisation, "removal")
            self._journal.record(*row, stage.response)

        sizes, converged = layouts.search(record, self._journal)
        model._redesign(sizes)
        result = self._result(
            initial,
            converged,
            method="removal",
            drive=self._drive or "utilisation",
            stages=layouts.stage,
        )
        # A run that was cut short has not failed to reach its volume.
        binding = [each for each in result.limits if converged or each.name != "volume"]
        _refuse_if_infeasible(result, binding)
        return result


def _refuse_if_infeasible(result: Optimisation, limits: list[Limit]) -> None:
    broken = [limit for limit in limits if limit.utilisation > 1 + 1e-9]
    if broken and result.status != "stopped":
        worst = sorted(broken, key=lambda limit: -limit.utilisation)[:3]
        error = InfeasibleError(
            "no design within the bounds was found that meets the limit on "
            + "; nor that on ".join(f"{limit}" for limit in worst)
        )
        error.result = replace(result, status="infeasible")
        raise error
