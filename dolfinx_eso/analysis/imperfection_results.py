"""What analyses of imperfect structures return. Numbers are the same on every rank."""

import math
from dataclasses import dataclass, field
from typing import Literal

from dolfinx import fem

from dolfinx_eso._util.display import Shown

Bifurcation = Literal["asymmetric", "stable symmetric", "unstable symmetric", "compound"]


@dataclass(frozen=True)
class Koiter:
    """The start of the buckled path: factor/`factor` = 1 + a·s + b·s².

    Here s is the largest translation of the lowest mode, with the sign of `Buckling.shapes`.

    Attributes:
        factor: The lowest buckling factor.
        a: The slope of the path, per length. It is zero if the bifurcation is symmetric.
        b: Its curvature, per length squared. If it is negative, the load falls after buckling.
        kind: The bifurcation is "asymmetric", "stable symmetric" or "unstable symmetric". Or it is
            "compound", if several modes interact, and then a and b do not describe it.
        cluster: The factors of the modes that were expanded together.
        knock_down: The share of `factor` that the worst imperfection of the given size leaves.
        worst: That imperfection, as a multiple of each of those modes.
        shape: The translations of that imperfection.
        euler: The lowest factor at which a bar with an Euler check buckles alone, if any does.
        warnings: Those that were logged meanwhile. Within an `Analysis`, that lists them instead.

    Example:
        >>> found = eso.koiter(column, imperfection=0.001)
        >>> round(found.factor, 1), found.kind
        (15.5, 'stable symmetric')
    """

    factor: float
    a: float
    b: float
    kind: Bifurcation
    cluster: list[float]
    knock_down: float | None = None
    worst: list[float] | None = None
    shape: fem.Function | None = field(default=None, repr=False)
    euler: float | None = None
    warnings: list[str] = field(default_factory=list, repr=False)

    @property
    def knocked_down(self) -> float | None:
        """The factor that the imperfect structure carries, which is at most `euler`."""
        if self.knock_down is None:
            return None
        return min(self.knock_down * self.factor, math.inf if self.euler is None else self.euler)


@dataclass(frozen=True)
class LoadPath(Shown):
    """The states of equilibrium that a model passes through as its loads are raised.

    Attributes:
        factors: The load factor at each point.
        displacements: The watched displacement there, from the imperfect shape.
        stable: Whether each point is stable under its load.
        collapse: The factor at which the load first falls, or None if it never did.
        first_yield: That at which the stress first reaches the given one, or None.
        bifurcations: The factors at which the path left for another branch.
        reason: Why it ends, in words.
        complete: False if it ends because no step converged, or the steps ran out.
        displacement: The translations at the last point.
        euler: The factor at which a bar with an Euler check first reaches its Euler load, or None.
        warnings: Those that were logged while it was followed, or while its case was read.

    Example:
        >>> path = eso.follow_path(column, {1: 0.001}, max_factor=10)
        >>> round(path.factors[-1], 3), all(path.stable), path.collapse
        (10.0, True, None)
    """

    factors: list[float] = field(repr=False)
    displacements: list[float] = field(repr=False)
    stable: list[bool] = field(repr=False)
    collapse: float | None
    first_yield: float | None
    bifurcations: list[float]
    reason: str
    complete: bool
    displacement: fem.Function = field(repr=False)
    euler: float | None = None
    warnings: list[str] = field(default_factory=list, repr=False)

    @property
    def capacity(self) -> float | None:
        """The lowest of `collapse`, `first_yield` and `euler`."""
        ends = (self.collapse, self.first_yield, self.euler)
        return min((each for each in ends if each is not None), default=None)


@dataclass(frozen=True)
class ImperfectDesign:
    """What an imperfection does to one design, by Koiter's expansion and by a nonlinear path.

    Attributes:
        volume: Its volume.
        koiter: Its linear factor, and the knock-down.
        path: The path of the imperfect design.

    Example:
        >>> result = eso.maximise_buckling(column, (1e-4, 1e-3), iterations=1)
        >>> start = eso.compare_imperfect(column, result, 0.001, max_factor=5)["start"]
        >>> round(start.koiter.factor, 1), start.path.complete
        (15.5, True)
    """

    volume: float
    koiter: Koiter
    path: LoadPath

    @property
    def warnings(self) -> list[str]:
        """The warnings of both analyses, each once."""
        return list(dict.fromkeys([*self.koiter.warnings, *self.path.warnings]))
