"""The public optimisations: they join a model, its responses and an optimiser."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dolfinx_eso._analysis import analyse, warn_of_doubts
from dolfinx_eso._design_problem import Design
from dolfinx_eso._errors import CollapseError, InfeasibleError, NoAnswerError, check_number
from dolfinx_eso._limits import Limits, PerCase
from dolfinx_eso._model.model import Model
from dolfinx_eso._parallel import anywhere, stopwatch, warn
from dolfinx_eso._results import Analysis, Limit, Objective, Optimisation
from dolfinx_eso._search import Found, Search
from dolfinx_eso._settings import Settings
from dolfinx_eso._solvers.solver import Solver

Bounds = Sequence[float] | None


def maximise_buckling(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Raise the lowest buckling factor of all load cases at constant volume. Collective.

    The model is left with the best design found, or as it was if there is an error.

    Args:
        model: The model, with the starting design.
        bounds: The least and the greatest size. Without them, only named variables change.
        volume: The volume of the model, if not the starting one.
        **settings: The keywords below, which every optimisation takes.

    Keyword Args:
        region: The cells that may change; by default all. Removed cells stay removed.
        per: "cell" (the default), "member", "rib" (a size for each rib, and for each cell of the
            skin), or a list of regions that each share one size.
        stiffener_bounds: The least and the greatest area of stiffeners, to size them with the skin.
        sizes: The only sizes allowed: a list or a `Catalogue`. The volume is then a cap.
        filter: A radius below which the design has no detail.
        method: "gradient", "eso", "oc", "sqp" or "sumt". Left out, the gradient method and ESO both
            run, and the better design is returned.
        starts: How many starts to make: the design as given, then random ones; 1.
        seed: For the random starts; 0.
        step: ESO's first change of size. By default a tenth of the bounds' range or of the mean
            size, whichever is less.
        ratio: The share of the design region that ESO resizes per iteration, up and down
            together; 0.16.
        cluster: The relative distance within which modes, or limits, count as one; 0.05.
        stages: How often to converge; 5. Each new stage goes back to the best design, with half
            the step and half the cluster.
        iterations: The most iterations from each start; 1000.
        smooth: Average the sensitivity over neighbouring cells, against checkerboards.
        prestress_change: Whether ESO's and OC's buckling sensitivity includes the change of
            prestress, as it does when they are named. The classic method leaves it out.
        modes: As in `analyse`, for the initial and the final analysis.
        reversed: Likewise.
        frequencies: Likewise.
        refine: As in `analyse`, for the final analysis.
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
    stress: PerCase | Sequence[Mapping[str, Any]] = None,
    displacement: float | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    compliance: PerCase = None,
    frequency: float | None = None,
    slenderness: float | None = None,
    volume: float | None = None,
    **settings: Any,
) -> Optimisation:
    """Find the lightest design that meets all limits on a fresh analysis. Collective.

    Args:
        model: The model, with the starting design. Without densities, the volume is minimised.
        bounds: The least and the greatest size.
        buckling: The least factor: one for every load case, or one by name for some.
        stress: The greatest stress, likewise; or a list of limits with the keys "value" and,
            optionally, "region" and "case".
        displacement: The greatest translation anywhere, or limits with the keys "value" and,
            optionally, "region" or "at", "component" and "case".
        compliance: The greatest compliance, for every load case or by name.
        frequency: The least natural frequency.
        slenderness: The greatest ratio of a web's depth to its thickness, in beams and stiffeners.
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
        "slenderness": slenderness,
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
        if self._settings.refine > 1:
            model._check_refinable(self._settings.refine)

    def optimise(self) -> Optimisation:
        model, design = self._model, self._design
        initial = self._analyse_start()
        if self._objective == "buckling" and initial.factor is None:
            raise NoAnswerError("no load case buckles the model, so there is no factor to raise")
        space = design.space
        outside = (design.start < space.low * (1 - 1e-9)) | (design.start > space.high * (1 + 1e-9))
        if self._limits is None and anywhere(self._comm, outside):
            warn(self._comm, "the starting design is outside the bounds, and is clipped to them")
        restorers = [piece._restorer() for piece in model._pieces()]
        try:
            design.prepare(model)
            for piece in model._pieces() if self._limits and self._limits.stresses else ():
                if omitted := piece._stress_omits():
                    warn(self._comm, f"the stress limit does not see {omitted}")
            model._redesign(design.variables.cells(space.rounded(design.start, up=True)))
            volume = self._volume if self._limits is None else None
            with Solver(model._structure()) as solver:
                search = Search(model, solver, design, self._objective, self._limits, volume)
                found = search.run()
            model._redesign(found.cells)
            final = self._analyse(self._settings.refine)
            result = Optimisation(
                status="converged" if found.converged else "iteration-limit",
                objective=self._objective,
                initial=initial,
                final=final,
                limits=[],
                history=search.history,
                analyses=solver.designs + 2,
                seconds=self._elapsed(),
                _catalogue=design.catalogue,
                method=found.method,
                optimality=None if found.step is None else found.step.optimality,
                starts=search.reached,
            )
            result = replace(result, limits=self._priced(result, found))
            _refuse_if_infeasible(result)
        except BaseException:
            for restore in restorers:
                restore()
            raise
        if final.refined is None:
            warn_of_doubts(model)
        return result

    def _analyse_start(self) -> Analysis:
        try:
            return self._analyse()
        except CollapseError as error:
            if self._limits is None:
                raise
            warn(self._comm, f"the start is too light, and will be scaled up: {error}")
            return analyse(self._model, 0, frequencies=self._settings.frequencies)

    def _analyse(self, refine: int = 1) -> Analysis:
        settings, limits = self._settings, self._limits
        buckles = self._objective == "buckling" or bool(limits and limits.buckling)
        vibrates = self._objective == "frequency" or bool(limits and limits.frequency)
        return analyse(
            self._model,
            max(settings.modes, int(buckles)),
            reversed=settings.reversed,
            frequencies=max(settings.frequencies, int(vibrates)),
            refine=refine,
        )

    def _priced(self, result: Optimisation, found: Found) -> list[Limit]:
        """The limits as the final analysis finds them, with the prices of the multipliers."""
        final, step = result.final, found.step
        if self._limits is not None:
            limits = self._limits.measured(final)
        elif (cap := self._cap) is not None:
            limits = [Limit("volume", None, cap, final.volume, final.volume / cap)]
        else:
            return []
        if step is None:
            return limits

        def price(limit: Limit) -> float | None:
            if self._limits is None:
                sign, space = -1 if self._objective == "compliance" else 1, self._design.space
                if not anywhere(self._comm, (found.sizes > space.low) & (found.sizes < space.high)):
                    return None  # the multiplier is not unique
                if step.conserving < -1e-3:
                    warn(self._comm, "all of the volume was used, but less would do better")
                return sign * step.conserving * result.values[1] / found.volume
            multiplier = step.multipliers.get((limit.name, limit.case), 0.0)
            sign = 1 if limit.name in ("buckling", "frequency") else -1
            return sign * multiplier * found.volume / limit.limit if multiplier > 1e-7 else 0.0

        return [replace(limit, price=price(limit)) for limit in limits]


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
