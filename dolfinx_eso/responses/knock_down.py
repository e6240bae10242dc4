"""What the worst imperfection of a given size leaves of the buckling factor."""

from collections.abc import Callable
from typing import override

import numpy as np

from dolfinx_eso._util.errors import check_number
from dolfinx_eso.analysis.imperfection_results import Koiter
from dolfinx_eso.analysis.knock_down import KoiterAnalysis
from dolfinx_eso.analysis.linear import nonlinear_solver
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.responses.base import Response
from dolfinx_eso.solvers.state import State


class KnockDown(Response):
    """The share of the linear factor that the worst imperfection leaves, by Koiter's theory.

    It has no sensitivities, so it suits the surrogate method.

    Args:
        imperfection: The largest translation of the imperfection.
        case: The name of one load case. By default it stands for all, and the lowest governs.

    Example:
        >>> with eso.State(column) as state:
        ...     eso.KnockDown(0.001).value(state)  # a column's bifurcation is stable
        1.0
    """

    name = "knock_down"
    _final = True
    lowest_governs = portable = True

    def __init__(self, imperfection: float, *, case: str | None = None) -> None:
        """Nothing is computed yet."""
        self.imperfection, self.case = check_number("imperfection", imperfection, above=0), case

    @override
    def evaluate(self, state: State) -> float:
        name = state.system.case_name(self.case)

        def prepared() -> KoiterAnalysis:
            return KoiterAnalysis(state.cleanup.enter_context(nonlinear_solver(state.design.model)))

        def expanded() -> Koiter | None:
            analysis = state.keep(KoiterAnalysis, prepared)
            state.cache(KoiterAnalysis, analysis.solver.follow_design)
            return analysis(name, self.imperfection)

        found = state.cache((Koiter, name, self.imperfection), expanded)
        return np.inf if found is None else max(float(getattr(found, self.name)), 1e-12)

    @override
    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float | None:
        if analysis.options.get("imperfection") not in (None, self.imperfection):
            return super().reported(analysis, state)
        case = analysis.cases[str(self.case)]
        # A design that buckles but has no expansion has not been shown to meet a limit.
        unknown = 0.0 if case.buckling.factors or case.collapses else None
        return getattr(case.koiter, self.name, unknown)


class KnockedDownFactor(KnockDown):
    """The load factor that the structure carries with its worst imperfection, by Koiter's theory.

    It has no sensitivities. The surrogate method takes it as it is. The others meet a limit on it
    by raising the limit on the linear factor.

    Args:
        imperfection: The largest translation of the imperfection.
        case: The name of one load case. By default it stands for all, and the lowest governs.

    Example:
        >>> with eso.State(column) as state:
        ...     round(eso.KnockedDownFactor(0.001).value(state), 1)
        15.5
    """

    name = "knocked_down"
