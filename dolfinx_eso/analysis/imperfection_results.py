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
        a: Per length.
        b: Per length squared.
        kind: Of the bifurcation. If it is "compound", a and b do not describe it.
        cluster: The factors of the modes that were expanded together.
        knock_down: The share of `factor` that the worst imperfection of the given size leaves.
        worst: That imperfection, as a multiple of each of those modes.
        shape: Its translations.
        euler: The lowest factor at which a bar with an Euler check buckles alone, if any does.
        warnings: As in `Analysis`, if it was asked for by itself.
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
    """A path of equilibrium.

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
    """One design, perfect and imperfect.

    Attributes:
        volume: Its volume.
        koiter: Its linear factor, and the knock-down.
        path: The path of the imperfect design.
    """

    volume: float
    koiter: Koiter
    path: LoadPath

    @property
    def warnings(self) -> list[str]:
        """Those of both analyses."""
        return list(dict.fromkeys([*self.koiter.warnings, *self.path.warnings]))
