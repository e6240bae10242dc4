"""The lowest buckling factor over all load cases, followed from design to design."""

from dataclasses import dataclass, field

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._errors import NoAnswerError, located
from dolfinx_eso._responses.cellwise import Steps
from dolfinx_eso._solvers.pencil import Mode
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import LoadCase, applied, assemble_owned, assign


@dataclass
class _Track:
    """What is remembered of a load case, to start its next solve from."""

    modes: list[Mode] = field(default_factory=list)
    margin: float = 0.05  # how far under the last factor the next shift goes

    @property
    def factor(self) -> float:
        return self.modes[0].value if self.modes else np.inf


class BucklingSensitivity:
    """The change of a buckling factor with each cell's size.

    With -x'·Kg(u1)·x = 1 and the prestress u = u0 + factor·u1, it is
    x'(dK + dKg(u))x - a'(dK·u - df), where K·a is the derivative of x'·Kg(u)·x by u.
    The classic method keeps the first term alone.
    """

    def __init__(self, solver: Solver, steps: Steps, prestress_change: bool) -> None:
        """Compile the forms. Collective."""
        self._solver = solver
        self._prestress_change = prestress_change
        structure = solver.structure
        stressed = structure.stressed
        self._mode = mode = fem.Function(structure.buckling.space)
        self._stiffness = steps.differences(applied(structure.buckling.stiffness, mode, mode))
        if not prestress_change:
            return
        self._adjoint = adjoint = fem.Function(stressed.space)
        work = applied(structure.geometric, mode, mode)
        by_prestress = ufl.derivative(work, stressed.field, ufl.TestFunction(stressed.space))
        self._adjoint_load = structure.options.compile(by_prestress)
        residual = applied(stressed.stiffness, adjoint, stressed.field)
        self._prestress = steps.differences(work - residual)
        self._weights = {
            loading: [
                steps.differences(applied(form, adjoint))
                for form in loading.forms
                if structure.size in form.coefficients()
            ]
            for case in structure.cases.values()
            for loading in case.on(stressed)
        }

    def changes(self, case: LoadCase, mode: Mode) -> Floats:
        """The change of the mode's factor at the two trial sizes of each owned cell. Collective."""
        assign(self._mode, mode.vector)
        changes = self._stiffness()
        if not self._prestress_change:
            return changes
        solver, stressed = self._solver, self._solver.structure.stressed
        assign(stressed.field, solver.static(stressed, case, mode.value))
        factor = solver.stiffness(stressed, case).factor
        assign(self._adjoint, factor.solve(assemble_owned(self._adjoint_load)))
        changes += self._prestress()
        for multiplier, kind in ((mode.value, case.scaled), (1.0, case.constant)):
            for weight in self._weights[kind[stressed]] if stressed in kind else ():
                changes += multiplier * weight()
        return changes


class LowestFactor:
    """The objective of `maximise_buckling`. Every method is collective."""

    def __init__(self, solver: Solver, prestress_change: bool) -> None:
        """Compile the sensitivity's forms."""
        self._solver = solver
        self._steps = Steps(solver.structure)
        self._sensitivity = BucklingSensitivity(solver, self._steps, prestress_change)
        self._tracks = {name: _Track() for name in solver.structure.cases}
        self._cluster: list[tuple[LoadCase, Mode]] = []

    @property
    def modes(self) -> int:
        """How many modes the last cluster had."""
        return len(self._cluster)

    def evaluate(self, sizes: Floats, width: float) -> float:
        """Analyse a design. Its cluster is every mode within `width` of the lowest factor."""
        self._solver.resize(sizes)
        lowest, solved = np.inf, []
        for name, track in sorted(self._tracks.items(), key=lambda item: item[1].factor):
            case = self._solver.structure.cases[name]
            with located(f"load case {name!r}"):
                if not self._follow(case, track, lowest, width):
                    continue
            solved += [(case, mode) for mode in track.modes]
            lowest = min(lowest, track.factor)
        if not solved:
            raise NoAnswerError("no load case buckles the model, so there is no factor to raise")
        # The slack keeps the copies of a repeated factor together, even at zero width.
        self._cluster = [pair for pair in solved if pair[1].value <= lowest * (1 + width + 1e-6)]
        return float(lowest)

    def changes(self, trials: Floats) -> Floats:
        """The cluster's mean change of factor at two trial sizes of each owned cell."""
        self._steps.set(trials)
        changes = [self._sensitivity.changes(case, mode) for case, mode in self._cluster]
        mean: Floats = np.mean(changes, axis=0)
        return mean

    def _follow(self, case: LoadCase, track: _Track, lowest: float, width: float) -> bool:
        """Solve a load case, unless one factorisation shows that it is outside the cluster."""
        pencil, before = self._solver.buckling(case), track.factor
        edge = lowest * (1 + width + 1e-6)
        if before > 1.02 * edge and pencil.is_below_all(edge):
            return False
        track.modes = pencil.cluster(width, track.modes, min(before, edge) * (1 - track.margin))
        if np.isfinite(before) and track.modes:
            swing = abs(track.factor / before - 1)
            track.margin = float(np.clip(max(1.5 * swing, 0.7 * track.margin), 0.02, 0.3))
        return True
