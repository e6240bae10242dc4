"""The public optimisations: they join a model, its responses and an optimiser."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._analysis import analyse
from dolfinx_eso._arrays import Floats
from dolfinx_eso._design_problem import RULES, Design, Settings
from dolfinx_eso._errors import CollapseError, InfeasibleError, NoAnswerError, check_number
from dolfinx_eso._limits import Limits, PerCase, worst_of
from dolfinx_eso._model.model import Model
from dolfinx_eso._optimisers.constant_volume import ConstantVolume
from dolfinx_eso._optimisers.design import DesignSpace
from dolfinx_eso._optimisers.eso import Stage, Trial, evolve
from dolfinx_eso._optimisers.least_mass import LeastMass
from dolfinx_eso._parallel import anywhere, stopwatch, together, total, warn
from dolfinx_eso._responses.cellwise import Sensitivities
from dolfinx_eso._responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso._responses.forces import Forces
from dolfinx_eso._responses.problem import Responses
from dolfinx_eso._responses.smoothing import NodalAverage
from dolfinx_eso._responses.statics import Compliance
from dolfinx_eso._results import Analysis, Iteration, Limit, Objective, Optimisation
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import assign, owned

Bounds = Sequence[float] | None


def maximise_buckling(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Raise the lowest buckling factor of all load cases at constant volume. Collective.

    The model is left with the best design found, or as it was if there is an error.

    Args:
        model: The model, with the starting design.
        bounds: The least and the greatest size.
        volume: The volume of the model, if not the starting one.
        **settings: The keywords below, which every optimisation takes.

    Keyword Args:
        region: The cells that may change; by default all. Removed cells stay removed.
        per: "cell" (the default), "member", or a list of regions that each share one size.
        sizes: The only sizes allowed: a list or a `Catalogue`. The volume is then a cap.
        method: "eso" or "oc". Left out, the best method for the problem is chosen.
        step: ESO's first change of size. By default a tenth of the bounds' range or of the mean
            size, whichever is less.
        ratio: The share of the design region that ESO resizes per iteration, up and down
            together; 0.16.
        cluster: The relative distance within which modes, or limits, count as one; 0.05.
        stages: How often to converge; 5. Each new stage goes back to the best design, with half
            the step and half the cluster.
        iterations: The most iterations; 1000.
        smooth: Average the sensitivity over neighbouring cells, against checkerboards.
        prestress_change: Whether the buckling sensitivity includes the change of prestress, as it
            does by default. The classic method leaves it out.
        modes: As in `analyse`, for the initial and the final analysis.
        reversed: Likewise.
        frequencies: Likewise.
        callback: Called on every rank with each `Iteration`, while `model.size` holds its design.
    """
    return _Run(model, "buckling", bounds, settings, volume=volume).optimise()


def maximise_frequency(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Raise the lowest natural frequency at constant volume, as `maximise_buckling` does."""
    return _Run(model, "frequency", bounds, settings, volume=volume).optimise()


def minimise_compliance(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Lower the largest compliance of all load cases at constant volume, likewise."""
    return _Run(model, "compliance", bounds, settings, volume=volume).optimise()


def minimise_mass(
    model: Model,
    bounds: Bounds = None,
    *,
    buckling: PerCase = None,
    stress: PerCase = None,
    displacement: float | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    compliance: PerCase = None,
    frequency: float | None = None,
    volume: float | None = None,
    **settings: Any,
) -> Optimisation:
    """Find the lightest design that meets all limits on a fresh analysis. Collective.

    Args:
        model: The model, with the starting design. Without densities, the volume is minimised.
        bounds: The least and the greatest size.
        buckling: The least factor: one for every load case, or one by name for some.
        stress: The greatest von Mises stress, likewise.
        displacement: The greatest translation anywhere, or limits with the keys "value" and,
            optionally, "region" or "at", "component" and "case".
        compliance: The greatest compliance, for every load case or by name.
        frequency: The least natural frequency.
        volume: The greatest volume.
        **settings: As for `maximise_buckling`.

    Raises:
        InfeasibleError: If no design was found that meets the limits.
    """
    given = {
        "buckling": buckling,
        "stress": stress,
        "displacement": displacement,
        "compliance": compliance,
        "frequency": frequency,
        "volume": volume,
    }
    return _Run(model, "mass", bounds, settings, limits=given).optimise()


class _Run:
    """One optimisation, from its checked input to its certified result."""

    def __init__(
        self,
        model: Model,
        objective: Objective,
        bounds: Bounds,
        settings: Mapping[str, Any],
        volume: float | None = None,
        limits: Mapping[str, Any] | None = None,
    ) -> None:
        self._model, self._objective, self._comm = model, objective, model.mesh.comm
        self._elapsed = stopwatch(self._comm)
        self._settings = Settings.checked(settings)
        self._cap = None if volume is None else check_number("volume", volume, above=0)
        self._limits = None if limits is None else Limits(model, model._structure(), limits)
        self._design = Design(model, bounds, self._settings, by_mass=limits is not None)
        self._volume = self._design.volume(self._cap) if limits is None else 0.0
        self._history: list[Iteration] = []

    def optimise(self) -> Optimisation:
        model, design = self._model, self._design
        initial = self._analyse_start()
        if self._objective == "buckling" and initial.factor is None:
            raise NoAnswerError("no load case buckles the model, so there is no factor to raise")
        space = design.space
        outside = (design.start < space.low * (1 - 1e-9)) | (design.start > space.high * (1 + 1e-9))
        if self._limits is None and anywhere(self._comm, outside):
            warn(self._comm, "the starting design is outside the bounds, and is clipped to them")
        restore = model._restorer()
        try:
            model._prepare_design(design.designed, design.tested_sizes(), design.catalogue)
            if self._limits and self._limits.stress and (omitted := model._stress_omits()):
                warn(self._comm, f"the stress limit does not see {omitted}")
            assign(model.size, design.variables.cells(space.rounded(design.start, up=True)))
            sizes, converged, analyses = self._evolve()
            assign(model.size, sizes)
            final = self._analyse()
            result = Optimisation(
                status="converged" if converged else "iteration-limit",
                objective=self._objective,
                initial=initial,
                final=final,
                limits=self._measured(final),
                history=self._history,
                analyses=analyses + 2,
                seconds=self._elapsed(),
                _catalogue=design.catalogue,
            )
            _refuse_if_infeasible(result)
        except BaseException:
            restore()
            raise
        return result

    def _analyse_start(self) -> Analysis:
        try:
            return self._analyse()
        except CollapseError as error:
            if self._limits is None:
                raise
            warn(self._comm, f"the start is too light, and will be scaled up: {error}")
            return analyse(self._model, 0, frequencies=self._settings.frequencies)

    def _analyse(self) -> Analysis:
        settings, limits = self._settings, self._limits
        buckles = self._objective == "buckling" or bool(limits and limits.buckling)
        vibrates = self._objective == "frequency" or bool(limits and limits.frequency)
        return analyse(
            self._model,
            max(settings.modes, int(buckles)),
            reversed=settings.reversed,
            frequencies=max(settings.frequencies, int(vibrates)),
        )

    def _measured(self, final: Analysis) -> list[Limit]:
        if self._limits is not None:
            return self._limits.measured(final)
        cap = self._cap
        return [] if cap is None else [Limit("volume", None, cap, final.volume, final.volume / cap)]

    def _evolve(self) -> tuple[Floats, bool, int]:
        """The best sizes of all cells, whether the method converged, and the analyses made."""
        settings, design, structure = self._settings, self._design, self._model._structure()
        smooth = NodalAverage(structure, design.designed) if settings.smooth else None
        space, start = design.space, design.start
        with Solver(structure) as solver:
            responses = self._responses(Sensitivities(solver))

            def goal_in(space: DesignSpace) -> LeastMass | ConstantVolume:
                parts = (responses, design.variables, space, smooth)
                return LeastMass(*parts) if self._limits else ConstantVolume(*parts, self._volume)

            # A catalogue's steps are too coarse to find the layout, so continuous sizes go first.
            even = space.catalogue is not None and space.low < space.high and space.reach == 1
            if even and settings.iterations > 1:
                relaxed = goal_in(replace(space, catalogue=None))
                start = self._phase(relaxed, responses, start, 2, settings.iterations // 2)[0].sizes
            goal, left = goal_in(space), settings.iterations - len(self._history)
            best, converged = self._phase(goal, responses, start, settings.stages, left)
            if start is not design.start:
                plain = goal.settle(design.start, design.stage(design.start), resized=False)
                best = plain if plain.merit > best.merit * (1 + 1e-7) else best
            return design.variables.cells(goal.finish(best)), converged, responses.analyses

    def _phase(
        self,
        goal: LeastMass | ConstantVolume,
        responses: Responses,
        start: Floats,
        stages: int,
        iterations: int,
    ) -> tuple[Trial, bool]:
        def report(stage: Stage) -> None:
            self._history.append(self._row(stage, goal, responses))
            if self._settings.callback is not None:
                with together(self._comm):
                    self._settings.callback(self._history[-1])

        rule, stage = RULES[self._settings.method or "eso"], self._design.stage(start)
        if isinstance(goal, LeastMass):  # the step must suit the sizes that the limits ask for
            start = goal.settle(start, stage, resized=False).sizes
            stage = self._design.stage(start)
        return evolve(goal, rule, start, stage, stages=stages, iterations=iterations, report=report)

    def _responses(self, shared: Sensitivities) -> Responses:
        structure, design = shared.solver.structure, self._design
        exact, blend = self._settings.prestress_change, self._settings.method == "oc"
        if self._limits is not None:
            greatest = design.variables.cells(np.full(len(design.start), design.space.high))
            return self._limits.responses(shared, greatest, exact, blend)
        if self._objective == "frequency":
            return Responses(shared, [LowestFrequency(shared, 1.0, blend=blend)])
        if self._objective == "compliance":
            return Responses(shared, [Compliance(shared, c, 1.0) for c in structure.cases.values()])
        required = dict.fromkeys(structure.cases, 1.0)
        factor = LowestFactor(shared, required, prestress_change=exact, blend=blend)
        checked = structure.recovery.euler_loads is not None
        return Responses(shared, [factor], _euler_utilisation(shared.solver) if checked else None)

    def _row(
        self, stage: Stage, goal: LeastMass | ConstantVolume, responses: Responses
    ) -> Iteration:
        model, limits = self._model, self._limits
        volumes = owned(model._measure) * owned(model.size)
        volume = total(self._comm, volumes)
        factor = utilisation = None
        if isinstance(goal, LeastMass):
            mass = total(self._comm, np.where(volumes > 0, volumes * owned(model._density), 0.0))
            objective, utilisation = mass if mass > 0 else volume, goal.utilisation
            if limits and limits.buckling and np.isfinite(responses.values[0]):
                factor = responses.first.governing
        else:
            objective = 1 / goal.value if self._objective == "compliance" else goal.value
            factor = objective if self._objective == "buckling" else None
        continuous = goal.space.catalogue is None and self._settings.method != "oc"
        step = stage.step if continuous else None
        return Iteration(
            len(self._history), factor, volume, responses.modes, step, objective, utilisation
        )


def _euler_utilisation(solver: Solver) -> Callable[[], Callable[[Floats], Floats]]:
    """After each analysis: the inverse of each bar's own buckling factor, at any sizes."""
    forces = Forces(solver)

    def inverse(factors: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        return lambda sizes: 1 / np.maximum(factors(sizes), 1e-30)

    cases = solver.structure.cases.values()
    return lambda: worst_of([inverse(forces.euler_factors(case)) for case in cases])


def _refuse_if_infeasible(result: Optimisation) -> None:
    broken = [limit for limit in result.limits if limit.utilisation > 1 + 1e-9]
    if broken:
        worst = sorted(broken, key=lambda limit: -limit.utilisation)[:3]
        error = InfeasibleError(
            "no design within the bounds was found that meets the limit on "
            + "; nor that on ".join(f"{limit}" for limit in worst)
        )
        error.result = replace(result, status="infeasible")
        raise error
