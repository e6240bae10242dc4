"""Doing a plate's analysis again if it turns out to need the modes in its own plane."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, Concatenate

from dolfinx_eso._util.errors import Error, NoAnswerError
from dolfinx_eso.model.amendments import admit_in_plane_modes
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.system import LoadCase, System
from dolfinx_eso.solvers.in_plane import buckles_in_plane
from dolfinx_eso.solvers.solver import Solver


class _ModesMissed(Error):
    """All ranks raise it together."""


def look_in_plane(solver: Solver, case: LoadCase, sign: float, factor: float | None) -> None:
    """Start the analysis anew if a mode in the plane may come before this factor. Collective."""
    if buckles_in_plane(solver, case, sign, factor):
        raise _ModesMissed


def with_in_plane_modes[**Rest, Result](
    analysis: Callable[Concatenate[Any, Rest], Result],
) -> Callable[..., Result]:
    """Decorate a function of a model that calls `look_in_plane`."""

    @wraps(analysis)
    def complete(model: Any, *rest: Rest.args, **keywords: Rest.kwargs) -> Result:
        try:
            return analysis(model, *rest, **keywords)
        except _ModesMissed:
            admit_in_plane_modes(model)
        return analysis(model, *rest, **keywords)

    return complete


def complete_system(model: Model, make: Callable[[], System]) -> System:
    """What `make` gives, with the modes in the plane if the design needs them now. Collective."""
    if (system := make()).in_plane_geometric is None:
        return system
    with Solver(system) as solver:
        for case in (each for each in system.cases.values() if system.stressed in each.scaled):
            with suppress(NoAnswerError):  # the caller's own analysis will say so
                lowest = min(
                    (mode.value for mode in solver.buckling(case).cluster(0.0, 1)), default=None
                )
                if buckles_in_plane(solver, case, 1.0, lowest):
                    admit_in_plane_modes(model)
                    return make()
    return system
