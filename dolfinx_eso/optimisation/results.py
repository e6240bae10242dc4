"""What optimisations return. Numbers are the same on every rank."""

from dataclasses import dataclass, field
from typing import Any, Literal

from dolfinx import fem

from dolfinx_eso._util.display import Shown
from dolfinx_eso._util.errors import InputError, check_count
from dolfinx_eso._util.functions import like, owned
from dolfinx_eso.analysis.results import Analysis

Status = Literal["converged", "iteration-limit", "stopped", "infeasible"]
Objective = Literal["buckling", "frequency", "compliance", "mass"]


@dataclass(frozen=True)
class Iteration:
    """One row of an optimisation's history.

    Attributes:
        iteration: Its number; 0 is the start.
        buckling: The governing buckling factor, if buckling is the objective or a limit.
        volume: The volume of the model.
        modes: How many modes were in the cluster.
        step: The size step or the rejection ratio in use, if the method has one.
        objective: The value of the objective.
        utilisation: That of the governing limit, when mass is minimised.
        method: The method that made this design.
        response: In a removal, the value of what drives it.
    """

    iteration: int
    buckling: float | None
    volume: float
    modes: int
    step: float | None
    objective: float
    utilisation: float | None
    method: str = "eso"
    response: float | None = None


@dataclass(frozen=True)
class Limit:
    """How a design stands against one limit in one load case.

    Attributes:
        name: "buckling", "stress", "displacement", "compliance", "frequency", "slenderness",
            "knocked_down", "knock_down" or "volume". Several of one kind are numbered, as in
            "displacement[2]".
        case: The load case, or None for a limit that has none.
        limit: The value that was set.
        value: The design's value, or None if it has none, as when nothing buckles.
        utilisation: The share that is used. Up to 1 the limit is met.
        price: How the optimum's objective changes per unit of the limit, such as kilograms per
            pascal. Only the gradient method knows it.
    """

    name: str
    case: str | None
    limit: float
    value: float | None
    utilisation: float
    price: float | None = None

    def __str__(self) -> str:
        """In words."""
        case = "" if self.case is None else f" in load case {self.case!r}"
        value = "none" if self.value is None else f"{self.value:.6g}"
        return f"{self.name}{case}: {value} against {self.limit:.6g}"


@dataclass(frozen=True)
class Optimisation(Shown):
    """The outcome of an optimisation.

    Attributes:
        status: Whether the method ended by itself, at the iteration limit, or was "stopped" by a
            signal or the time limit. Only an `InfeasibleError` carries an "infeasible" result.
        objective: What was maximised or minimised.
        initial: A certified analysis of the design as given.
        final: A certified analysis of the best design.
        limits: The final design against each limit.
        history: A row per iteration.
        analyses: How many designs were analysed.
        seconds: The time that the optimisation took.
        method: The method that made the best design.
        optimality: How far that is from the first-order conditions: 0 at an optimum, and about 1
            for a design that was never optimised. Only the gradient method knows it. With a
            catalogue, it and the prices are those of the continuous optimum.
        starts: The objective that each start reached, or None where it missed the limits.
        drive: What drove a removal; "utilisation" if all its limits did.
        resumed_from: The iteration that a resumed run went on from.
        warnings: As in `Analysis`.
    """

    status: Status
    objective: Objective
    initial: Analysis = field(repr=False)
    final: Analysis = field(repr=False)
    limits: list[Limit]
    history: list[Iteration] = field(repr=False)
    analyses: int
    seconds: float
    catalogue: Any = field(default=None, repr=False)
    method: str = "eso"
    optimality: float | None = None
    starts: list[float | None] = field(default_factory=list, repr=False)
    drive: str | None = None
    stages: Any = field(default=None, repr=False)
    resumed_from: int | None = None
    warnings: list[str] = field(default_factory=list, repr=False)
    # Some rows' designs, each with the nodes of a moving mesh.
    snapshots: dict[int, Any] = field(default_factory=dict, repr=False)
    options: dict[str, Any] = field(default_factory=dict, repr=False)

    def layout(self, iteration: int) -> fem.Function:
        """The sizes of the cells at one row of a removal's history. Collective."""
        if self.stages is None:
            raise InputError("only a removal keeps its layouts")
        number = check_count("iteration", iteration, most=self.iterations)
        return like(self.size, self.stages(number)[: len(owned(self.size))], self.size.name)

    @property
    def size(self) -> fem.Function:
        """The best design, as a DG0 function."""
        return self.final.size

    @property
    def iterations(self) -> int:
        """How many iterations were made."""
        return self.history[-1].iteration

    @property
    def values(self) -> tuple[float, float]:
        """The objective at the start and at the end. Without densities, mass is volume."""
        return self._value(self.initial), self._value(self.final)

    @property
    def gain(self) -> float:
        """How many times better the objective has become, whether it was to rise or to fall."""
        before, after = self.values
        return after / before if self.objective in ("buckling", "frequency") else before / after

    def _value(self, analysis: Analysis) -> float:
        if self.objective == "compliance":
            return max(case.static.compliance for case in analysis.cases.values())
        if self.objective == "frequency":
            return analysis.vibration.frequencies[0]
        if self.objective == "mass":
            return analysis.mass or analysis.volume
        return analysis.factor or float("nan")
