"""The best design of one run of a rule."""

from dataclasses import dataclass

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.optimisation._linearisation import LimitKey
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.history import Record

# The optimality beyond which no search counts as converged. In a crowd of modes most pairs are not
# coupled, so their forces cannot balance as well.
_STALLED = (0.1, 0.5)


@dataclass(frozen=True)
class Multipliers:
    """What the gradient method knows of a design."""

    optimality: float
    of_limits: dict[LimitKey, float]
    of_volume: float


@dataclass(frozen=True)
class Outcome:
    """The best design of a run."""

    x: Floats
    values: Floats  # of the design
    merit: float
    feasibility: float
    volume: float
    method: str
    converged: bool
    multipliers: Multipliers | None
    crowded: bool = False  # whether it has a crowd of modes
    onward: Floats | None = None  # the design at which the run found its mesh too coarse
    stalled: bool = False

    @classmethod
    def of(cls, record: Record, space: DesignSpace, method: str) -> "Outcome":
        """From what the loop returned."""
        x, multipliers = record["sizes"], None
        if "multipliers" in record:
            optimality, of_limits, of_volume = record["multipliers"]
            multipliers = Multipliers(optimality, {(n, c): v for (n, c), v in of_limits}, of_volume)
        figures = (record["merit"], record["feasibility"], record["volume"])
        ending = (record["converged"], multipliers, record.get("crowded", False))
        return cls(
            x, space._variables.design_of(x), *figures, method, *ending, record.get("onward")
        )

    @property
    def short_of_optimum(self) -> bool:
        """Whether it ended by itself, though the gradients show a better design nearby."""
        known = self.multipliers if self.converged and self.feasibility >= 1 else None
        return known is not None and known.optimality > _STALLED[self.crowded]

    def or_better(self, other: "Outcome", handicap: float = 1e-6) -> "Outcome":
        """`other`, if it is better by more than the handicap. Meeting the limits comes first."""
        if min(self.feasibility, other.feasibility) >= 1:
            return other if other.merit > self.merit * (1 + handicap) else self
        if max(self.feasibility, other.feasibility) >= 1:
            return other if other.feasibility >= 1 else self
        return other if other.feasibility > self.feasibility * (1 + handicap) else self
