"""A problem as it applies to its model: the objective, the limits by load case, and the budget."""

from collections import Counter
from dataclasses import replace

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.parallel import largest, smallest
from dolfinx_eso.optimisation.problem import Problem
from dolfinx_eso.responses.base import Constraint, Response
from dolfinx_eso.responses.functional import Functional
from dolfinx_eso.responses.mass import Mass, Volume
from dolfinx_eso.solvers.state import State


def is_cap(constraint: Constraint) -> bool:
    """Whether it is an upper limit on the volume or the mass."""
    return isinstance(constraint.response, Volume) and not constraint.least


class Formulation:
    """A checked problem. Nothing is solved to make it. Collective.

    Attributes:
        problem: As it was stated.
        design: The model's design, with the problem's own fields.
        objectives: The objective in each of its load cases.
        maximises: Whether it is to rise.
        least_weight: Whether it is the mass or the volume, and is to fall.
        constraints: All of them, each in one load case and under a name of its own.
        as_stated: The response of each as the problem has it, which knows nothing of the mesh.
        caps: The upper limits on the volume or the mass, of which the start uses the first most.
        budget: The cap that a better objective is bought with, if any.
        limits: The constraints that need an analysis, or that the budget does not imply.
    """

    def __init__(self, problem: Problem) -> None:
        """Refuse what the model cannot give."""
        self.problem, self.maximises = problem, problem.maximise is not None
        self.least_weight = isinstance(problem.minimise, Volume)
        responses = [problem.objective, *(each.response for each in problem.constraints)]
        with State(problem.model, [each.function for each in problem.variables]) as state:
            self.design = state.design
            if not any(isinstance(each, Functional) for each in responses):
                state.check_fields()
            self.objectives: list[Response] = problem.objective.by_case(state)
            by_case = [each.by_case(state) for each in problem.constraints]
            self.constraints = _numbered(by_case)
            stated = zip(problem.constraints, by_case, strict=True)
            self.as_stated = [each.response for each, cases in stated for _ in cases]
            for each in [*self.objectives, *(each.response for each in self.constraints)]:
                each.parts(state)
            for each in self.constraints:
                if isinstance(each.response, Mass):
                    each.response.evaluate(state)  # which needs densities
            self.caps = caps = sorted(
                filter(is_cap, self.constraints),
                key=lambda cap: -round(cap.utilisation(cap.response.evaluate(state)), 9),
            )
        if problem.constant_volume and (self.least_weight or "volume" in [e.name for e in caps]):
            raise InputError("constant_volume: goes with no other objective or limit on the volume")
        spends = bool(caps) and not (self.least_weight or problem.constant_volume)
        self.budget = caps[0] if spends else None
        implied = caps if self.least_weight and self.one_density() else [self.budget]
        self.limits = [each for each in self.constraints if all(each is not e for e in implied)]

    @property
    def by_mass(self) -> bool:
        """Whether what is saved or spent is mass, not volume."""
        spent = self.problem.minimise if self.budget is None else self.budget.response
        return isinstance(spent, Mass)

    @property
    def responses(self) -> list[Response]:
        """Those of the objective and of all constraints."""
        return [*self.objectives, *(each.response for each in self.constraints)]

    def weight(self, values: Floats | None = None) -> float:
        """The objective of a problem of least weight, by default at the model's design."""
        return (self.by_mass and self.design.mass(values)) or self.design.volume(values)

    def one_density(self) -> bool:
        """Then the lightest design is also the smallest, whatever limits either has."""
        design = self.design
        densities = np.nan_to_num(design.densities()[design.is_size & (design.values() > 0)])
        return smallest(design.comm, densities) in (0.0, largest(design.comm, densities))


def _numbered(constraints: list[list[Constraint]]) -> list[Constraint]:
    """Those that share a name in a load case become "stress[1]", "stress[2]" and so on."""
    uses = Counter((each.name, each.response.case) for cases in constraints for each in cases)
    shared = {name for (name, _), count in uses.items() if count > 1}
    seen: Counter[str] = Counter()
    numbered = []
    for cases in constraints:
        seen[name := cases[0].name] += 1
        numbered += [
            replace(e, name=f"{name}[{seen[name]}]") if name in shared else e for e in cases
        ]
    return numbered
