"""The public analyses of imperfect structures. Each is collective."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from dolfinx_eso._analyses.linear import MOST_MODES, case_name, koiter_of, nonlinear_solver
from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import (
    InputError,
    NoAnswerError,
    brief,
    check_count,
    check_number,
    suggestion,
)
from dolfinx_eso._core.imperfection_results import ImperfectDesign, Koiter, LoadPath
from dolfinx_eso._core.results import Analysis, Optimisation
from dolfinx_eso._core.structure import TRANSLATIONS
from dolfinx_eso._model.model import Model
from dolfinx_eso._model.values import Value, components, is_zero
from dolfinx_eso._responses.fields import Fields
from dolfinx_eso._responses.knock_down import CLUSTER, KoiterAnalysis
from dolfinx_eso._responses.path import Stops, follow
from dolfinx_eso._solvers.equilibrium import Equilibrium
from dolfinx_eso._solvers.solver import Solver

Imperfection = float | Mapping[int, float] | Sequence[Value] | None


def koiter(
    model: Model,
    imperfection: float | None = None,
    *,
    case: str | None = None,
    cluster: float = CLUSTER,
) -> Koiter:
    """Expand the energy about the lowest buckling factor, and find what an imperfection leaves.

    Args:
        model: The model.
        imperfection: The largest translation of an imperfection, whose worst shape is sought.
        case: The load case's name. It may be left out if there is only one.
        cluster: Modes within this relative distance of the lowest interact, up to eight of them.
    """
    if imperfection is not None:
        check_number("imperfection", imperfection, above=0)
    check_number("cluster", cluster, least=0, most=10)
    with nonlinear_solver(model) as solver:
        return _expanded(
            KoiterAnalysis(solver), case_name(solver.structure, case), imperfection, cluster
        )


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

    Args:
        model: The model.
        imperfection: The largest translation of the worst shape that `koiter` finds; or that of
            each of some modes by number, as in `{1: 0.002, 3: -0.001}`; or the translations
            (ux, uy, uz) themselves, each a number, a function of `x` or a UFL expression.
        case: The load case's name. It may be left out if there is only one.
        yield_stress: The path ends where the stress reaches it.
        watch: The displacement to record, with the keys "region" or "at", and "component". By
            default it is the largest translation.
        max_factor: The path ends here. By default at twice the linear factor, or without one at 1.
        max_displacement: Or where the watched displacement reaches this. Without it, the path ends
            once the load has fallen by a fifth, or a node has moved by a fifth of the model's size.
        steps: The most points.
    """
    given = {
        "yield_stress": yield_stress,
        "max_factor": max_factor,
        "max_displacement": max_displacement,
    }
    stops: Any = [None if v is None else check_number(k, v, above=0) for k, v in given.items()]
    if yield_stress is not None:
        model._require_stress()
    keys = ("region", "at", "component")
    for key in set(watch or ()) - set(keys):
        raise InputError(f"watch.{key}: unknown key; {suggestion(key, keys)}")
    watched = model._deflected(*((watch or {}).get(key) for key in keys))
    with nonlinear_solver(model) as solver:
        name = case_name(solver.structure, case)
        shape = _imperfection(model, solver, name, imperfection)
        with closing(Equilibrium(solver, name, shape)) as equations:
            until = Stops(check_count("steps", steps, least=1), *stops)
            return follow(solver, name, equations, watched, until)


def compare_imperfect(
    model: Model, result: Optimisation, imperfection: Imperfection, **path: Any
) -> dict[str, ImperfectDesign]:
    """The "start" and the "optimum" side by side: linear factor, knock-down and collapse.

    Args:
        model: The model that was optimised. It keeps its design.
        result: What the optimisation returned.
        imperfection: As in `follow_path`. The knock-down is for the worst shape of that size.
        **path: The other keywords of `follow_path`.
    """
    found = {}
    for name, analysis in (("start", result.initial), ("optimum", result.final)):
        with _as_analysed(model, analysis):
            found[name] = imperfect_design(model, imperfection, **path)
    return found


def imperfect_design(model: Model, imperfection: Imperfection, **path: Any) -> ImperfectDesign:
    """Both analyses of the model as it is."""
    with nonlinear_solver(model) as solver:
        name, size = case_name(solver.structure, path.get("case")), imperfection
        if not isinstance(size, int | float):
            shape = _imperfection(model, solver, name, imperfection)
            size = abs(Fields(solver).signed_size(solver.structure.buckling, shape))
    expansion = koiter(model, size or None, case=name)
    return ImperfectDesign(model._volume(), expansion, follow_path(model, imperfection, **path))


@contextmanager
def _as_analysed(model: Model, analysis: Analysis) -> Iterator[None]:
    restorers = [piece._restorer() for piece in model._pieces()]
    try:
        for restore in analysis._restorers:
            restore()
        yield
    finally:
        for restore in restorers:
            restore()


def _expanded(
    analysis: KoiterAnalysis, name: str, amplitude: float | None, cluster: float
) -> Koiter:
    if (found := koiter_of(analysis, name, amplitude, cluster)) is None:
        raise NoAnswerError(f"load case {name!r} does not buckle the model")
    return found


def _imperfection(model: Model, solver: Solver, name: str, given: Any) -> Floats:
    """Its dofs."""
    structure = solver.structure
    part, shape = structure.buckling, np.zeros(len(structure.buckling.held))
    solver.check_supports(structure.cases[name])
    if given is None or (np.isscalar(given) and given == 0):
        return shape
    if np.isscalar(given):
        analysis = KoiterAnalysis(solver)
        _expanded(analysis, name, check_number("imperfection", given, above=0), CLUSTER)
        return analysis.imperfection
    if isinstance(given, Mapping):
        numbers = [check_count("imperfection: a mode", n, least=1, most=MOST_MODES) for n in given]
        modes, _ = solver.buckling(structure.cases[name]).lowest(max(numbers, default=1))
        if len(modes) < max(numbers, default=0):
            raise NoAnswerError(f"imperfection = {brief(given)}: only {len(modes)} modes exist")
        for number, size in given.items():
            vector = modes[number - 1].vector
            unit = Fields(solver).signed_size(part, vector) or np.inf
            shape += check_number("imperfection", size) / unit * vector
        return shape
    if part.readout is not None:
        raise InputError("imperfection: on your own forms, give it as a size or by modes")
    table, everywhere = shape.reshape(-1, len(part.components)), np.ones(model._nodes.count, bool)
    for axis, value in zip(TRANSLATIONS, components("imperfection", given), strict=True):
        if axis in part.components:
            table[:, part.components.index(axis)] = model._nodes.sample(
                "imperfection", value, everywhere
            )
        elif not is_zero(value):
            raise InputError(f"imperfection: {model._not_among(axis, part.components)}")
    return shape
