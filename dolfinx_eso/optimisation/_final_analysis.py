"""The analysis of an optimum. What cannot be found of it is named, and the optimum is kept."""

from dataclasses import replace
from typing import Any

from dolfinx_eso._util.errors import CollapseError, Error, SolverError
from dolfinx_eso._util.parallel import warn
from dolfinx_eso.analysis.linear import SolverOf, analyse, analyse_with, buckling
from dolfinx_eso.analysis.results import Analysis, Buckling
from dolfinx_eso.model.model import Model


def final_analysis(
    solver_of: SolverOf, model: Model, buckling_counts: bool, **asked: Any
) -> Analysis:
    """As `analyse` on the model's own mesh, with its keywords given. Collective.

    Buckling counts if it is the objective or has a limit.
    """
    cause: Error | None = None
    if asked["koiter"] or asked["imperfection"]:
        try:
            return analyse_with(solver_of, model, **asked)
        except Error as error:
            cause, asked = error, asked | {"koiter": False, "imperfection": None}
    try:
        found = analyse_with(solver_of, model, **asked)
    except Error as error:
        if buckling_counts and not isinstance(error, CollapseError):
            raise
        return _case_by_case(model, asked, buckling_counts)
    if cause is not None:
        warn(
            model.mesh.comm,
            f"the design is kept, but was not analysed with an imperfection: {cause}",
        )
    return found


def _case_by_case(model: Model, asked: dict[str, Any], buckling_counts: bool) -> Analysis:
    """The factors of the load cases that have any."""
    found, modes = analyse(model, **asked | {"modes": 0}), asked["modes"]
    for name, case in found.cases.items():
        own = {"case": name, "mesh_check": asked["mesh_check"]}
        try:
            case = replace(case, buckling=buckling(model, modes, **own))
            if asked["reversed"]:
                case = replace(case, reversed=buckling(model, modes, reversed=True, **own))
        except CollapseError:
            case = replace(case, buckling=Buckling([], [], False), collapses=True)
            warn(
                model.mesh.comm,
                f"load case {name!r}: the constant loads alone buckle the final design, so it is "
                "not safe to build; only a limit on buckling that is met prevents that",
            )
        except SolverError as error:
            if buckling_counts:
                raise
            case = replace(case, buckling=Buckling([], [], False))
            warn(model.mesh.comm, f"load case {name!r}: its buckling factors are unknown: {error}")
        found.cases[name] = case
    return found
