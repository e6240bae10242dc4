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
    """As `analyse`, with all of its keywords given. Collective.

    Buckling counts if it is the objective or has a limit.
    """
    extras: dict[str, dict[str, Any]] = {}
    if asked["refine"] > 1:
        extras["on the finer mesh"] = {"refine": 1}
    if asked["koiter"] or asked["imperfection"]:
        extras["with an imperfection"] = {"koiter": False, "imperfection": None}
    failures: dict[str, Error] = {}
    for extra in [*extras, None]:
        try:
            found = analyse_with(solver_of, model, **asked)
        except Error as error:
            if extra is not None:
                failures[extra], asked = error, asked | extras[extra]
                continue
            if buckling_counts and not isinstance(error, CollapseError):
                raise
            return _case_by_case(model, asked, buckling_counts)
        break
    for extra, cause in failures.items():
        warn(model.mesh.comm, f"the design is kept, but was not analysed {extra}: {cause}")
    return found


def _case_by_case(model: Model, asked: dict[str, Any], buckling_counts: bool) -> Analysis:
    """The factors of the load cases that have any."""
    found, modes = analyse(model, **asked | {"modes": 0}), asked["modes"]
    for name, case in found.cases.items():
        try:
            case = replace(case, buckling=buckling(model, modes, case=name))
            if asked["reversed"]:
                case = replace(case, reversed=buckling(model, modes, case=name, reversed=True))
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
