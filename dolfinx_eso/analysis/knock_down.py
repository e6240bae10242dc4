"""Koiter's analysis of a system, and the knock-down of its worst imperfection."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso._util.functions import span
from dolfinx_eso.analysis._output import Fields
from dolfinx_eso.analysis.imperfection_results import Bifurcation, Koiter
from dolfinx_eso.solvers.expansion import Expansion
from dolfinx_eso.solvers.solver import Solver

CLUSTER, MOST_EXPANDED = 0.2, 8
_SYMMETRIC = 1e-3  # a, against the root of b or the inverse of the model's size


class KoiterAnalysis:
    """Every method is collective.

    Attributes:
        imperfection: The dofs of the last worst imperfection.
        lowest: The last lowest mode.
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
        model, self.lowest = self._expansion(case, eigenproblem, modes), modes[0]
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
