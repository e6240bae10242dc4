"""What analyses and optimisations return. Numbers are the same on every rank."""

from dataclasses import dataclass, field
from typing import Literal

from dolfinx import fem

Status = Literal["converged", "iteration-limit"]


@dataclass(frozen=True)
class Static:
    """The response to a load case as given, constant loads included.

    Attributes:
        displacement: The translations (ux, uy, uz).
        rotation: The rotations (rx, ry, rz).
        stress: The largest von Mises stress in each cell, as a DG0 function.
        compliance: The work f·u of the applied forces.
        max_displacement: The length of the largest translation.
        max_stress: The largest value of `stress`.
    """

    displacement: fem.Function = field(repr=False)
    rotation: fem.Function = field(repr=False)
    stress: fem.Function = field(repr=False)
    compliance: float
    max_displacement: float
    max_stress: float


@dataclass(frozen=True)
class Buckling:
    """Buckling factors and modes.

    Attributes:
        factors: Nearest zero first, each as often as it occurs; negative for the reversed load.
        shapes: The translations (ux, uy, uz) of each mode, of which the largest has length 1.
        certified: Whether an inertia count showed that no factor before the last was missed.
    """

    factors: list[float]
    shapes: list[fem.Function] = field(repr=False)
    certified: bool


@dataclass(frozen=True)
class Vibration:
    """Natural frequencies and modes of the unloaded model.

    Attributes:
        frequencies: In cycles per unit of time, ascending, each as often as it occurs.
        shapes: The translations (ux, uy, uz) of each mode, of which the largest has length 1.
        certified: Whether an inertia count showed that none before the last was missed.
    """

    frequencies: list[float]
    shapes: list[fem.Function] = field(repr=False)
    certified: bool


@dataclass(frozen=True)
class CaseAnalysis:
    """The results of one load case. `reversed` has no factors unless they were asked for."""

    static: Static
    buckling: Buckling
    reversed: Buckling


@dataclass(frozen=True)
class Analysis:
    """Everything about one design.

    Attributes:
        size: A copy of the DG0 sizes that were analysed.
        volume: The volume of the model.
        mass: Its mass, or None if a material has no density.
        unknowns: The number of dofs, held ones included.
        cases: The results of each load case, by name.
        vibration: The natural frequencies.
        seconds: The time that the analysis took.
    """

    size: fem.Function = field(repr=False)
    volume: float
    mass: float | None
    unknowns: int
    cases: dict[str, CaseAnalysis]
    vibration: Vibration
    seconds: float

    @property
    def factor(self) -> float | None:
        """The lowest positive buckling factor over all load cases, if there is one."""
        lowest = [case.buckling.factors[0] for case in self.cases.values() if case.buckling.factors]
        return min(lowest, default=None)


@dataclass(frozen=True)
class Iteration:
    """One row of an optimisation's history.

    Attributes:
        iteration: Its number; 0 is the start.
        buckling: The lowest factor over all load cases.
        volume: The volume of the model.
        modes: How many modes were in the cluster.
        step: The size step that led to this design.
    """

    iteration: int
    buckling: float
    volume: float
    modes: int
    step: float


@dataclass(frozen=True)
class Optimisation:
    """The outcome of an optimisation.

    Attributes:
        status: Whether the method ended by itself or at the iteration limit.
        initial: A certified analysis of the design as given.
        final: A certified analysis of the best design.
        history: A row per iteration.
        analyses: How many designs were analysed.
        seconds: The time that the optimisation took.
    """

    status: Status
    initial: Analysis = field(repr=False)
    final: Analysis = field(repr=False)
    history: list[Iteration] = field(repr=False)
    analyses: int
    seconds: float

    @property
    def size(self) -> fem.Function:
        """The best design, as a DG0 function."""
        return self.final.size

    @property
    def iterations(self) -> int:
        """How many iterations were made."""
        return self.history[-1].iteration

    @property
    def gain(self) -> float:
        """The final buckling factor over the initial one."""
        final, initial = self.final.factor, self.initial.factor
        return final / initial if final is not None and initial is not None else float("nan")
