"""Buckling factors and natural frequencies: the eigenvalues λ of K·φ = λ·B·φ.

With φᵢ'·B·φⱼ = δᵢⱼ, a simple eigenvalue changes by Δλ = φ'·(ΔK - λ·ΔB)·φ. In a cluster, the same
expression between each pair of modes gives a matrix whose eigenvalues are the changes.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import NoAnswerError, check_count, located
from dolfinx_eso._util.functions import action, assign
from dolfinx_eso.analysis.mode_ranges import MOST_MODES
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.model.system import Block
from dolfinx_eso.responses._prestress import mean_axes_changes, prestressed_changes, stand_ins
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.euler import EulerFactor, has_euler_checks
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode
from dolfinx_eso.solvers.mode_tracking import COPIES, certified_modes
from dolfinx_eso.solvers.state import State


@dataclass(frozen=True)
class Eigenpair:
    """A mode, with the response and the eigenproblem that it belongs to."""

    response: "Eigenvalue"
    key: Any
    mode: Mode

    @property
    def value(self) -> float:
        """Its factor or frequency."""
        return float((self.mode.value / self.response.unit) ** self.response.power)

    def changes(self, state: State, variation: Variation) -> Floats:
        """The change of that value, if it is simple."""
        mode, response = self.mode, self.response
        change = response.pair_changes(state, self.key, mode, mode, variation)
        return response.power * self.value / mode.value * change


class Eigenvalue(Response):
    """The response (λ/`unit`)^`power` of one mode, counted from the lowest."""

    lowest_governs = portable = True
    unit, power, mode = 1.0, 1.0, 1

    @abstractmethod
    def keys(self, state: State) -> list[Hashable]:
        """List its eigenproblems.

        Args:
            state: The model at its design.

        Returns:
            The name of each load case, or each block that vibrates.
        """

    @abstractmethod
    def eigenproblem(self, state: State, key: Any) -> Eigenproblem:
        """Assemble one eigenproblem.

        Args:
            state: The model at its design.
            key: One of `keys`.

        Returns:
            K and B, with the means to solve for their modes.
        """

    @abstractmethod
    def pair_changes(
        self, state: State, key: Any, first: Mode, second: Mode, variation: Variation
    ) -> Floats:
        """Compute the change of φ₁'·(K - λ₁·B)·φ₂ at fixed modes.

        Args:
            state: The model at its design.
            key: One of `keys`.
            first: The mode φ₁, with its eigenvalue λ₁.
            second: The mode φ₂.
            variation: Whether that is by an exact derivative or by a finite step.

        Returns:
            The change by each entry of `state.design`.
        """

    def _pairs_changes(
        self, state: State, key: Any, pairs: Sequence[tuple[Mode, Mode]], variation: Variation
    ) -> list[Floats]:
        return [self.pair_changes(state, key, *pair, variation) for pair in pairs]

    def naming_errors(self, key: Any) -> AbstractContextManager[None]:
        """Let errors say which eigenproblem they come from.

        Args:
            key: One of `keys`.

        Returns:
            A context for a `with` block.
        """
        return nullcontext()

    def eigenpairs(self, state: State, count: int) -> list[Eigenpair]:
        """Solve for the lowest modes, and certify them.

        Args:
            state: The model at its design.
            count: How many of each eigenproblem.

        Returns:
            Those of all its eigenproblems, the lowest first.
        """

        def solved() -> list[Eigenpair]:
            pairs = []
            for key in self.keys(state):
                with self.naming_errors(key):
                    modes = certified_modes(self.eigenproblem(state, key), count)
                pairs += [Eigenpair(self, key, mode) for mode in modes]
            return sorted(pairs, key=lambda pair: pair.value)

        return state.cache((self, count), solved)

    def _copies(self, state: State) -> list[Eigenpair]:
        """Its mode, and all others of the same value."""
        count = self.mode + 1
        while len(pairs := self.eigenpairs(state, count)) >= self.mode:
            same = [p for p in pairs if abs(p.value / pairs[self.mode - 1].value - 1) < COPIES]
            if len(pairs) < count or pairs[count - 1].value > same[-1].value:
                return same
            count *= 2
        return []

    @override
    def evaluate(self, state: State) -> float:
        pairs = self.eigenpairs(state, self.mode + 1)
        return pairs[self.mode - 1].value if len(pairs) >= self.mode else np.inf

    @override
    def changes(self, state: State, variation: Variation) -> Floats:
        if not (copies := self._copies(state)):
            raise NoAnswerError(f"{self.name}: the model has no mode {self.mode}")
        mean: Floats = np.mean([pair.changes(state, variation) for pair in copies], axis=0)
        return mean

    def _listed(self, values: list[float]) -> float | None:
        return values[self.mode - 1] if len(values) >= self.mode else None


class BucklingFactor(Eigenvalue):
    """The load factor λ at which (K + λ·Kg)·φ = 0, the Euler checks of single bars included.

    With -φ'·Kg·φ = 1, and u and f the prestress and the load at that factor, it changes by

        Δλ = φ'·(ΔK + ΔKg(u))·φ + a'·(Δf - ΔK·u),   where K·a = ∂(φ'·Kg(u)·φ)/∂u.

    The classic method keeps φ'·ΔK·φ alone. A repeated factor has no derivative: `changes` then
    gives the mean over its modes, while the optimisers work with the whole cluster.

    Args:
        case: The name of one load case. By default it stands for all, and the lowest governs.
        mode: The number of the mode in each load case, from 1 for the lowest.

    Example:
        >>> with eso.State(column) as state:
        ...     round(eso.BucklingFactor().value(state), 1)  # π²·E·I/(P·L²)
        15.5
    """

    name = "buckling"
    _final = True

    def __init__(self, case: str | None = None, *, mode: int = 1) -> None:
        """Nothing is computed yet."""
        self.case, self.mode = case, check_count("mode", mode, least=1, most=MOST_MODES - 1)

    @override
    def parts(self, state: State) -> list[Response]:
        bars = self.mode == 1 and has_euler_checks(state)
        return [self, EulerFactor(self.case)] if bars else [self]

    @override
    def keys(self, state: State) -> list[Hashable]:
        system = state.system
        return [*system.cases] if self.case is None else [system.case_name(self.case)]

    @override
    def eigenproblem(self, state: State, key: str) -> Eigenproblem:
        return state.solver.buckling(state.system.cases[key])

    @override
    def naming_errors(self, key: str) -> AbstractContextManager[None]:
        return located(f"load case {key!r}")

    @override
    def pair_changes(
        self, state: State, key: str, first: Mode, second: Mode, variation: Variation
    ) -> Floats:
        return self._pairs_changes(state, key, [(first, second)], variation)[0]

    @override
    def _pairs_changes(
        self, state: State, key: str, pairs: Sequence[tuple[Mode, Mode]], variation: Variation
    ) -> list[Floats]:
        case = state.system.cases[key]
        stiffness = state.solver.stiffness(state.system.buckling, case.of_modes)
        found = prestressed_changes(state, case, [(a.value, a, b) for a, b in pairs], variation)
        if stiffness.floating and variation.prestress_change:
            problem = self.eigenproblem(state, key)
            for changes, pair in zip(found, pairs, strict=True):
                changes += mean_axes_changes(state, problem, *pair, variation)
        return found

    @override
    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float | None:
        case = analysis.cases[str(self.case)]
        return case.factor if self.mode == 1 else self._listed(case.buckling.factors)


class Frequency(Eigenvalue):
    """A natural frequency ω/2π in cycles per unit of time, under the model's `preload`.

    With φ'·M·φ = 1, it changes by Δ(ω²) = φ'·(ΔK - ω²·ΔM)·φ. A preload adds the
    terms of Kg that a `BucklingFactor` has.

    Args:
        mode: The number of the mode, from 1 for the lowest.

    Example:
        >>> with eso.State(column) as state:
        ...     round(eso.Frequency().value(state))  # π/(2·L²)·√(E·I/(ρ·A))
        40
    """

    name, loaded = "frequency", False
    _final = True
    unit, power = (2 * np.pi) ** 2, 0.5

    def __init__(self, mode: int = 1) -> None:
        """Nothing is computed yet."""
        self.mode = check_count("mode", mode, least=1, most=MOST_MODES - 1)

    @override
    def keys(self, state: State) -> list[Hashable]:
        return [*state.solver.vibrating()]

    @override
    def eigenproblem(self, state: State, key: Block) -> Eigenproblem:
        return state.solver.vibration(key)

    @override
    def pair_changes(
        self, state: State, key: Block, first: Mode, second: Mode, variation: Variation
    ) -> Floats:
        def forms() -> tuple[Any, ...]:
            modes = stand_ins(key, variation)
            return modes, *(action(form, *modes) for form in (key.stiffness, key.mass) if form)

        modes, stiffness, mass = state.keep((Frequency, variation, key), forms)
        assign(modes[0], first.vector)
        assign(modes[1], second.vector)
        if (case := state.solver.preload(key)) is None:
            changes = variation.of_form(stiffness)
        else:
            (changes,) = prestressed_changes(state, case, [(1.0, first, second)], variation)
            if state.solver.in_vibration(key).floating:
                problem = self.eigenproblem(state, key)
                changes += mean_axes_changes(state, problem, first, second, variation)
        return changes - first.value * variation.of_form(mass)

    @override
    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float | None:
        return self._listed(analysis.vibration.frequencies)
