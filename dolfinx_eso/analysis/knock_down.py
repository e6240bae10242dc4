"""Koiter's analysis of a structure, as figures and as a limit."""

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.functions import span
from dolfinx_eso.analysis.imperfection_results import Bifurcation, Koiter
from dolfinx_eso.analysis.output import Fields
from dolfinx_eso.optimisation.linearisation import Places
from dolfinx_eso.solvers.expansion import Expansion
from dolfinx_eso.solvers.solver import Solver

CLUSTER, MOST_EXPANDED = 0.2, 8
_SYMMETRIC = 1e-3  # a, against the root of b or the inverse of the model's size


class KoiterAnalysis:
    """Every method is collective.

    Attributes:
        imperfection: The dofs of the last worst imperfection.
    """

    def __init__(self, solver: Solver) -> None:
        """The structure must have one part, and a nonlinear energy."""
        self.solver, self._fields, self._expansion = solver, Fields(solver), Expansion(solver)
        self.imperfection: Floats = np.zeros(0)

    def __call__(self, name: str, amplitude: float | None, width: float = CLUSTER) -> Koiter | None:
        """None if the load case does not buckle. Modes within a relative `width` interact."""
        system, fields = self.solver.system, self._fields
        block, case = system.buckling, system.cases[name]
        eigenproblem = self.solver.buckling(case)
        if not (modes := eigenproblem.cluster(width + 1e-6, MOST_EXPANDED)):
            return None
        model = self._expansion(case, eigenproblem, modes)
        signs = np.array([fields.signed_size(block, mode.vector) for mode in modes])
        if not signs.all():
            raise NoAnswerError(f"load case {name!r}: a lowest mode has no translation to measure")
        a, b = model.coefficients(signs[0])
        kind: Bifurcation = "stable symmetric" if b > 0 else "unstable symmetric"
        if abs(a) > _SYMMETRIC * max(np.sqrt(abs(b)), 1 / span(system.mesh)):
            kind = "asymmetric"
        kind = kind if len(modes) == 1 else "compound"
        found = Koiter(modes[0].value, a, b, kind, model.values.tolist(), euler=fields.euler(case))
        if amplitude is None:
            return found
        samples = np.array([fields.sampled(block, mode.vector) for mode in modes])
        products = np.einsum("ipk,jpk->ijp", samples, samples)

        def sizes(rows: Floats) -> Floats:
            squares = np.array(
                [np.tensordot(np.outer(r, r), products).max(initial=0) for r in rows]
            )
            system.comm.Allreduce(MPI.IN_PLACE, squares, MPI.MAX)
            return np.sqrt(squares)

        share, worst = model.worst(amplitude, sizes)
        self.imperfection = worst @ np.array([mode.vector for mode in modes]).reshape(
            len(modes), -1
        )
        shape = fields.translations(block, self.imperfection, "imperfection")
        return replace(found, knock_down=share, worst=(worst * signs).tolist(), shape=shape)


class KnockedDown:
    """The least knocked-down factor and the least knock-down, by their values alone."""

    modes = 0

    def __init__(
        self,
        analysis: KoiterAnalysis,
        amplitude: float,
        factors: dict[str, float],
        shares: dict[str, float],
    ) -> None:
        """The limits go by load case. The analysis has a solver of its own."""
        self._analysis, self._amplitude = analysis, amplitude
        self._limits = {"knocked_down": factors, "knock_down": shares}
        self.ratios = np.zeros(0)

    def evaluate(self, width: float) -> float:
        """The lowest ratio to a limit, at the model's design."""
        solver = self._analysis.solver
        solver.resize(solver.system.model._design())
        names = dict.fromkeys(name for limits in self._limits.values() for name in limits)
        found = {name: self._analysis(name, self._amplitude) for name in names}
        ratios = [
            np.inf if found[name] is None else getattr(found[name], kind) / limit
            for kind, limits in self._limits.items()
            for name, limit in limits.items()
        ]
        self.ratios = np.maximum(ratios, 1e-6)
        return float(self.ratios.min())

    def places(self) -> Places:
        """One for each limit."""
        return Places.few(self._analysis.solver.system.comm, np.log(self.ratios), self.linearise)

    def linearise(self, *_: Any) -> Any:
        """It has no slopes."""
        raise NotImplementedError("only a surrogate can take a limit on the knock-down")
