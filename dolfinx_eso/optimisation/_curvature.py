"""How boldly the gradient method steps, in the logarithm of each variable."""

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.optimisation.history import Record

_MOMENTUM = 0.5  # it shortens the slow way off a saddle, such as a plate that has no ribs yet
_STIFFEN, _SOFTEN = 1.6, 1.3
_IN_A_CROWD = 10.0


class AdaptiveCurvature:
    """A curvature for each variable, in proportion to the forces on it.

    A variable that swings back and forth gets more, and one that keeps its direction less, as in
    Svanberg's method of moving asymptotes (1987).
    """

    def __init__(self, forces: Floats, move_limit: float) -> None:
        """Forces are slopes of the Lagrangian's terms, without their signs."""
        self._forces, self._stiffness, self._last = forces, np.ones(len(forces)), 0 * forces
        self._caution, self._move_limit = 1.0, move_limit

    def state(self) -> Record:
        """All that it has learnt."""
        learnt = np.column_stack([self._forces, self._stiffness, self._last])
        return {"pace": learnt, "caution": self._caution}

    def restore(self, state: Record) -> None:
        """Go back to a state."""
        self._forces, self._stiffness, self._last = state["pace"].T
        self._caution = state["caution"]

    @property
    def curvature(self) -> Floats:
        """For the next step."""
        return self._caution * self._stiffness * self._forces

    @property
    def drift(self) -> Floats:
        """The step that would be taken with no force at all."""
        return _MOMENTUM * self._last * (self._caution == 1)

    def stiffen(self, parts: Floats) -> None:
        """Learn that variables have these parts in a crowd of modes.

        Those modes mix as soon as neighbours part, which lowers the factor to second order.
        """
        raised = _IN_A_CROWD * parts > self._stiffness
        self._stiffness = np.where(raised, _IN_A_CROWD * parts, self._stiffness)
        self._last = np.where(raised, 0.0, self._last)

    @property
    def move_limit(self) -> Floats:
        """The longest step."""
        return self._move_limit / self._caution / np.maximum(self._stiffness / 10, 1)

    @property
    def stuck(self) -> bool:
        """Whether even very short steps have failed."""
        return self._caution > 1e4

    def neutral(self) -> tuple[Floats, Floats]:
        """A curvature and a move limit that owe nothing to the path."""
        return self._forces, np.full(len(self._forces), self._move_limit)

    def advance(self, change: Floats, forces: Floats) -> None:
        """Learn from a step that was taken."""
        # Unlike a sign, this is continuous, so round-off and the partition cannot tip it.
        agreement = np.tanh(6 * change * self._last / (change**2 + self._last**2 + 1e-10))
        factors = np.where(agreement > 0, _SOFTEN, _STIFFEN) ** -agreement
        self._stiffness = np.clip(self._stiffness * factors, 0.03, 1e3)
        self._caution = max(self._caution / 1.5, 1.0)
        self._last, self._forces = change, np.maximum(forces, self._forces / 2)

    def retreat(self) -> None:
        """Learn from a step that failed."""
        self._caution *= 3
