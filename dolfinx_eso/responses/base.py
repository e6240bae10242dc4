"""What every response is, and the constraints that are made from responses."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, check_number
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State


class Response(ABC):
    """A physical quantity of a structure, in physical units. Every method is collective.

    A response knows no limit and no optimiser, and belongs to no model until it is evaluated. To
    write one, give `evaluate` and, if it has sensitivities, `changes`. Every optimiser,
    `Callables`, `sensitivity` and the report then take it. Comparing it with a number, by `<=` or
    `>=`, makes a `Constraint`.

    Args:
        case: The name of one load case. By default it stands for all, and the worst governs.

    Attributes:
        name: What it is called in histories and reports.
        case: Its load case, or None.
        loaded: Whether it has a value for each load case. A mass or a frequency has not.
        lowest_governs: Whether the lowest of several values is the worst, as for buckling factors.
        signed: Whether it may be zero or negative. Optimisers work in the logarithm of the others.
        portable: Whether it can be evaluated on any model, since it holds nothing of one.

    Example:
        >>> class Thickest(eso.responses.Response):
        ...     name, loaded = "thickest", False
        ...     def evaluate(self, state):
        ...         return max(state.system.comm.allgather(state.design.values().max(initial=0)))
        >>> with eso.State(plate) as state:
        ...     float(Thickest().value(state))
        0.01
    """

    name = "response"
    case: str | None = None
    loaded = True
    lowest_governs = False
    signed = False
    portable = False
    _final = False

    def __init_subclass__(cls) -> None:
        """Optimisers and reports know the built-in quantities, and would pass over a change."""
        super().__init_subclass__()
        if cls._final and not cls.__module__.startswith(f"{__package__}."):
            raise InputError(
                f"{cls.__name__}: a built-in quantity cannot be subclassed; subclass Response, "
                "and call the built-in one from `evaluate` and `changes`"
            )

    def __init__(self, case: str | None = None) -> None:
        """Nothing is checked or computed yet."""
        self.case = case

    @abstractmethod
    def evaluate(self, state: State) -> float:
        """Compute one of its `parts` in one load case. Call `value` for the whole.

        Args:
            state: The model at its design.

        Returns:
            The value, which is the same on every rank.
        """

    def changes(self, state: State, variation: Variation) -> Floats:
        """Compute how the result of `evaluate` changes with the design.

        Args:
            state: The model at its design.
            variation: Whether that is by an exact derivative or by a finite step.

        Returns:
            The change by each entry of `state.design`, in the shape of `variation.zero()`.

        Raises:
            InputError: If this response has values alone.
        """
        raise InputError(f"{self.name}: has no sensitivities, so only method 'surrogate' takes it")

    @property
    def differentiable(self) -> bool:
        """Whether it has `changes`."""
        return type(self).changes is not Response.changes

    def by_case(self, state: State) -> list[Self]:
        """Check it against a model, and spell out its load cases.

        Args:
            state: The model at its design.

        Returns:
            A copy for each load case that it stands for.

        Raises:
            InputError: If the model has no such load case, or lacks what the response needs.
        """
        if not self.loaded:
            return [self._with()]
        names = state.system.cases if self.case is None else [state.system.case_name(self.case)]
        return [self._with(case=name) for name in names]

    def parts(self, state: State) -> list["Response"]:
        """Take apart one of the responses that `by_case` gives.

        Args:
            state: The model at its design.

        Returns:
            The responses of which the worst governs, such as the stress of the skin and that of the
            stiffeners. Most have one part, which is the response itself.
        """
        return [self]

    def governing(self, state: State) -> tuple["Response", float]:
        """Find the worst of all its parts, in all its load cases.

        Args:
            state: The model at its design.

        Returns:
            That part, and its value.
        """
        parts = state.keep(
            (self, "parts"), lambda: [p for each in self.by_case(state) for p in each.parts(state)]
        )
        worst = min if self.lowest_governs else max
        return worst(((part, part.evaluate(state)) for part in parts), key=lambda pair: pair[1])

    def value(self, state: State) -> float:
        """Compute the response.

        Args:
            state: The model at its design.

        Returns:
            The worst value of all its load cases.
        """
        return self.governing(state)[1]

    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float | None:
        """Give the value in one load case for the report of an optimisation.

        Args:
            analysis: A certified analysis of the design, which may have the value already.
            state: A function that gives a fresh state at that design.

        Returns:
            The value, or None if there is none, as when nothing buckles.
        """
        return self.value(state())

    def __le__(self, bound: float) -> "Constraint":
        """The constraint that it is at most `bound`."""
        return Constraint(self, bound, least=False)

    def __ge__(self, bound: float) -> "Constraint":
        """The constraint that it is at least `bound`."""
        return Constraint(self, bound, least=True)

    def __repr__(self) -> str:
        """Its kind, and those of its arguments that are plain values."""
        plain = (
            f"{key}={value!r}"
            for key, value in vars(self).items()
            if key[0] != "_" and isinstance(value, str | int | float | tuple)
            if " at 0x" not in repr(value)
        )
        return f"{type(self).__name__}({', '.join(plain)})"

    def _with(self, **attributes: Any) -> Self:
        twin = copy.copy(self)
        for name, value in attributes.items():
            setattr(twin, name, value)
        return twin


@dataclass(frozen=True)
class Constraint:
    """A limit on a response, in each of its load cases. Write `response <= bound`, or with `>=`.

    Args:
        response: What is limited.
        bound: The limit, which must be positive unless the response is `signed`.
        least: Whether it is the least value allowed, not the greatest.
        name: What the report calls it; by default the response's name.

    Raises:
        InputError: If the bound is not such a number.

    Example:
        >>> (eso.BucklingFactor() >= 3).utilisation(4.0)
        0.75
    """

    response: Response
    bound: float
    least: bool
    name: str = ""

    def __post_init__(self) -> None:
        """Check the bound."""
        object.__setattr__(self, "name", self.name or self.response.name)
        bound = check_number(self.name, self.bound, above=None if self.response.signed else 0)
        object.__setattr__(self, "bound", bound)

    def __bool__(self) -> bool:
        """Python would keep one half of `a <= response <= b`, and drop the other."""
        raise InputError(f"{self.name}: give a lower and an upper limit as two constraints")

    def by_case(self, state: State) -> list["Constraint"]:
        """Check it against a model, and spell out its load cases.

        Args:
            state: The model at its design.

        Returns:
            The same constraint for each load case of its response.
        """
        return [replace(self, response=each) for each in self.response.by_case(state)]

    def utilisation(self, value: float | None) -> float:
        """Measure a value against the limit.

        Args:
            value: That of the response, or None if it has none.

        Returns:
            The share of the limit that is used: value/bound, or bound/value for a lower limit. For
            a signed response it is 1 plus the excess over the size of the bound. Up to 1 it is met.
        """
        if value is None:
            return 0.0
        if self.response.signed:
            excess = self.bound - value if self.least else value - self.bound
            return 1 + excess / (abs(self.bound) or 1.0)
        return self.bound / max(value, 1e-300) if self.least else value / self.bound
