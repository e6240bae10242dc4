"""The public analyses of imperfect structures. Each is collective."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import isclose
from typing import Any, Protocol

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import (
    InputError,
    NoAnswerError,
    brief,
    check_count,
    check_number,
    suggestion,
)
from dolfinx_eso._util.parallel import noting_warnings, warn
from dolfinx_eso.analysis._load_path import Stops, follow
from dolfinx_eso.analysis._output import Fields
from dolfinx_eso.analysis.doubts import noting_doubts, warn_of_the_forces
from dolfinx_eso.analysis.imperfection_results import ImperfectDesign, Koiter, LoadPath
from dolfinx_eso.analysis.knock_down import CLUSTER, KoiterAnalysis
from dolfinx_eso.analysis.linear import MOST_MODES, koiter_of, nonlinear_solver
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.mesh.values import Value, components, is_zero
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.design import Design
from dolfinx_eso.model.model import Model
from dolfinx_eso.solvers.equilibrium import Equilibrium
from dolfinx_eso.solvers.solver import Solver

Imperfection = float | Mapping[int, float] | Sequence[Value] | None


class NoMode(NoAnswerError):
    """A load case lacks the buckling mode that an imperfection needs."""


class Optimised(Protocol):
    """The result of an optimisation, whose class lies in a higher layer."""

    @property
    def initial(self) -> Analysis:
        """The analysis of the start."""

    @property
    def final(self) -> Analysis:
        """The analysis of the optimum."""


def koiter(
    model: Model,
    imperfection: float | None = None,
    *,
    case: str | None = None,
    cluster: float = CLUSTER,
) -> Koiter:
    """Expand the energy about the lowest buckling factor, and find what an imperfection leaves.

    In Koiter's theory the buckled path starts as λ/λc = 1 + a·s + b·s², where λc is that factor and
    s the largest translation of its mode. The call is collective.

    Args:
        model: A plate, shell, sheet or frame, or your own `Forms`.
        imperfection: The largest translation of an imperfection, whose worst shape is sought.
        case: The load case's name. It may be left out if there is only one.
        cluster: Modes within this relative distance of the lowest interact, up to eight of them.

    Returns:
        The coefficients a and b, the kind of bifurcation and, with an imperfection, the knock-down.

    Raises:
        InputError: If an argument is out of its range, or the model has no nonlinear energy.
        NoAnswerError: If the load case does not buckle the model.

    Example:
        >>> found = eso.koiter(column)
        >>> found.kind, round(found.b, 1)  # the elastica has b = π²/8
        ('stable symmetric', 1.2)
    """
    if imperfection is not None:
        check_number("imperfection", imperfection, above=0)
    check_number("cluster", cluster, least=0, most=10)
    with noting_doubts(model) as warnings, nonlinear_solver(model) as solver:
        name = solver.system.case_name(case)
        found = _expanded(KoiterAnalysis(solver), name, imperfection, cluster)
        warn_of_the_forces(solver, name, found.knocked_down or found.factor)
    return replace(found, warnings=warnings)


def follow_path(
    model: Model,
    imperfection: Imperfection = None,
    *,
    case: str | None = None,
    yield_stress: float | None = None,
    watch: Mapping[str, Any] | None = None,
    max_factor: float | None = None,
    max_displacement: float | None = None,
    steps: int = 300,
) -> LoadPath:
    """Raise the loads on the imperfect model by arc length, through limit points.

    The strains are nonlinear, and the material stays elastic. The call is collective.

    Args:
        model: A plate, shell, sheet or frame, or your own `Forms`.
        imperfection: The largest translation of the worst shape that `koiter` finds, which is
            followed with both signs, and the weaker path is returned. Or the largest translation
            of each of some modes by number, such as `{1: 0.002, 3: -0.001}`; or the translations
            (ux, uy, uz) themselves, each a number, a function of `x` or a UFL expression.
        case: The load case's name. It may be left out if there is only one.
        yield_stress: The path ends where the stress reaches it.
        watch: The displacement to record, with the keys "region" or "at", and "component". By
            default it is the largest translation.
        max_factor: The path ends here. By default at twice the linear factor, or without one at 1.
        max_displacement: The path ends where the watched displacement reaches this. Without it, it
            ends once the load has fallen by a fifth, or a node has moved by a fifth of the model's
            size.
        steps: The most points that the path may have.

    Returns:
        The points of the path, and the factors at collapse and at first yield.

    Raises:
        InputError: If an argument is wrong, or the model has no nonlinear energy.
        NoAnswerError: If the imperfection needs a buckling mode that the load case does not have.

    Example:
        >>> half = eso.buckling(column, 1).factors[0] / 2
        >>> path = eso.follow_path(column, {1: 0.001}, max_factor=half)
        >>> round(abs(path.displacements[-1]), 4)  # at half of Euler's load, a bow has doubled
        0.001
    """
    given = {
        "yield_stress": yield_stress,
        "max_factor": max_factor,
        "max_displacement": max_displacement,
    }
    stops: Any = [None if v is None else check_number(k, v, above=0) for k, v in given.items()]
    described = Description(model)
    if yield_stress is not None:
        described.require_stress()
    keys = ("region", "at", "component")
    for key in set(watch or ()) - set(keys):
        raise InputError(f"watch.{key}: unknown key; {suggestion(key, keys)}")
    watched = described.watched(*((watch or {}).get(key) for key in keys))
    until = Stops(check_count("steps", steps, least=1), *stops)
    with noting_doubts(model) as warnings, nonlinear_solver(model) as solver:
        name, paths = solver.system.case_name(case), []
        shape = _imperfection(model, solver, name, imperfection)
        for sign in (1, -1) if np.isscalar(imperfection) and imperfection else (1,):
            equations = Equilibrium(solver, name, sign * shape)
            paths.append(follow(solver, name, equations, watched, until))
        found = paths[-1] if _is_weaker(paths[-1], paths[0]) else paths[0]
        warn_of_the_forces(solver, name, max(found.factors))
        for omitted in described.stress_omissions() if yield_stress is not None else ():
            warn(model.mesh.comm, f"first yield does not see {omitted}, so it may come sooner")
    return replace(found, warnings=warnings)


def _is_weaker(path: LoadPath, other: LoadPath) -> bool:
    """By the load that it is known to carry, and else by how far it moves under its last load."""

    def figures(each: LoadPath) -> list[float]:
        known = np.inf if each.complete else max(each.factors)
        carried = known if each.capacity is None else each.capacity
        return [carried, each.factors[-1], -abs(each.displacements[-1])]

    pairs = zip(figures(path), figures(other), strict=True)
    return next(
        (own < theirs for own, theirs in pairs if not isclose(own, theirs, rel_tol=3e-4)), False
    )


def compare_imperfect(
    model: Model,
    result: Optimised,
    imperfection: Imperfection,
    *,
    case: str | None = None,
    yield_stress: float | None = None,
    watch: Mapping[str, Any] | None = None,
    max_factor: float | None = None,
    max_displacement: float | None = None,
    steps: int = 300,
    **unknown: Any,
) -> dict[str, ImperfectDesign]:
    """Compare the start and the optimum of an optimisation when both are imperfect.

    Each gets Koiter's expansion and a nonlinear load path. The call is collective.

    Args:
        model: The model that was optimised. It keeps its design.
        result: What the optimisation returned.
        imperfection: The largest translation of the worst shape; or that of each of some modes by
            number, such as `{1: 0.002}`; or the translations (ux, uy, uz) themselves. The
            knock-down is always that of the worst shape of this size.
        case: The load case's name. It may be left out if there is only one.
        yield_stress: A path ends where the stress reaches it.
        watch: The displacement to record, with the keys "region" or "at", and "component". By
            default it is the largest translation.
        max_factor: A path ends at this load factor. By default it is twice the linear factor.
        max_displacement: A path ends where the watched displacement reaches this.
        steps: The most points that a path may have.
        **unknown: Any other keyword is refused, with the nearest known one.

    Returns:
        The two designs, by the names "start" and "optimum".

    Raises:
        InputError: If an argument is wrong, or the model has no nonlinear energy.
        NoAnswerError: If the load case does not buckle the model.

    Example:
        >>> result = eso.maximise_buckling(column, (1e-4, 1e-3), iterations=3)
        >>> both = eso.compare_imperfect(column, result, 0.001, max_factor=10)
        >>> both["optimum"].path.displacements[-1] < both["start"].path.displacements[-1]
        True
    """
    path = {"case": case, "yield_stress": yield_stress, "watch": watch, "steps": steps}
    path |= {"max_factor": max_factor, "max_displacement": max_displacement}
    for key in unknown:
        raise InputError(f"{key}: unknown keyword; {suggestion(key, path)}")
    found = {}
    for name, analysis in (("start", result.initial), ("optimum", result.final)):
        with _as_analysed(model, analysis):
            found[name] = imperfect_design(model, imperfection, **path)
    return found


def imperfect_design(model: Model, imperfection: Imperfection, **path: Any) -> ImperfectDesign:
    """Both analyses of the model as it is."""
    with nonlinear_solver(model) as solver:
        name, size = solver.system.case_name(path.get("case")), imperfection
        if not isinstance(size, int | float):
            shape = _imperfection(model, solver, name, imperfection)
            size = abs(Fields(solver).signed_size(solver.system.buckling, shape))
    with noting_warnings():
        expansion = koiter(model, size or None, case=name)
        return ImperfectDesign(
            Design(model).volume(), expansion, follow_path(model, imperfection, **path)
        )


def imperfect_cases(
    label: str, model: Model, imperfection: Imperfection, **path: Any
) -> dict[str, ImperfectDesign]:
    """Both analyses by a label: without a `case`, for each load case that buckles the model."""
    if path.get("case") is not None or len(names := list(model.system().cases)) == 1:
        return {label: imperfect_design(model, imperfection, **path)}
    found = {}
    with noting_warnings():
        for name in names:
            try:
                own = path | {"case": name}
                found[f"{label}, {name}"] = imperfect_design(model, imperfection, **own)
            except NoMode as error:
                warn(model.mesh.comm, f"{error}, and is left out")
    if not found:
        raise NoMode("no load case buckles the model")
    return found


@contextmanager
def _as_analysed(model: Model, analysis: Analysis) -> Iterator[None]:
    Description(model).refresh()
    restore = Design(model).restorer()
    try:
        analysis.restore()
        yield
    finally:
        restore()


def _expanded(
    analysis: KoiterAnalysis, name: str, amplitude: float | None, cluster: float
) -> Koiter:
    if (found := koiter_of(analysis, name, amplitude, cluster)) is None:
        solver = analysis.solver
        euler = Fields(solver).euler(solver.system.cases[name])
        alone = "" if euler is None else f" as a whole; a bar buckles alone at {euler:.6g}"
        raise NoMode(f"load case {name!r} does not buckle the model{alone}")
    return found


def _imperfection(model: Model, solver: Solver, name: str, given: Any) -> Floats:
    """Its dofs."""
    system = solver.system
    block, shape = system.buckling, np.zeros(len(system.buckling.constrained))
    solver.check_supports(system.cases[name])
    if given is None or (np.isscalar(given) and given == 0):
        return shape
    if np.isscalar(given):
        analysis = KoiterAnalysis(solver)
        _expanded(analysis, name, check_number("imperfection", given, above=0), CLUSTER)
        return analysis.imperfection
    if isinstance(given, Mapping):
        numbers = [check_count("imperfection: a mode", n, least=1, most=MOST_MODES) for n in given]
        modes, _ = solver.buckling(system.cases[name]).lowest(max(numbers, default=1))
        if len(modes) < max(numbers, default=0):
            raise NoMode(
                f"imperfection = {brief(given)}: only {len(modes)} modes exist in case {name!r}"
            )
        for number, size in given.items():
            vector = modes[number - 1].vector
            unit = Fields(solver).signed_size(block, vector) or np.inf
            shape += check_number("imperfection", size) / unit * vector
        return shape
    if block.readout is not None:
        raise InputError("imperfection: on your own forms, give it as a size or by modes")
    described = Description(model)
    table, everywhere = (
        shape.reshape(-1, len(block.components)),
        np.ones(described.nodes.count, bool),
    )
    for axis, value in zip(TRANSLATIONS, components("imperfection", given), strict=True):
        if axis in block.components:
            table[:, block.components.index(axis)] = described.nodes.sample(
                "imperfection", value, everywhere
            )
        elif not is_zero(value):
            raise InputError(f"imperfection: {described.why_not_among(axis, block.components)}")
    return shape
