"""The lowest modes of several eigenproblems, which an optimiser must raise together."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.responses.eigenvalues import Eigenpair, Eigenvalue
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.mode_tracking import COPIES, MOST_COUPLED, ModeTracker, certified_modes
from dolfinx_eso.solvers.state import State


class Cluster:
    """The modes whose ratio to a required value is near the lowest. Every method is collective.

    Attributes:
        pairs: Those of the last search, the lowest ratio first.
        ratios: Their values over the required ones.
    """

    def __init__(self, state: State, required: Mapping[Eigenvalue, float]) -> None:
        """The responses must be of one kind."""
        self._state, self._required = state, required
        self._power = next(iter(required)).power
        self._trackers = {(r, key): ModeTracker() for r in required for key in r.keys(state)}
        self.pairs: list[Eigenpair] = []
        self.ratios = np.zeros(0)

    def start_from(self, other: "Cluster") -> None:
        """Take over what a cluster of the same responses, on a similar model, knows."""
        for key in self._trackers.keys() & other._trackers.keys():
            self._trackers[key] = replace(other._trackers[key], drop=ModeTracker.drop)

    def find(self, width: float, *, coupled: bool = False, certified: int = 0) -> float:
        """Find all modes within a relative `width` of the lowest ratio, and return that ratio.

        Each solve starts from the last design's modes, unless so many are to be `certified`. A
        cluster whose modes will be `coupled` has ten of each eigenproblem at most.
        """
        width = (1 + width) ** (1 / self._power) - 1 + COPIES
        lowest, solved = np.inf, []
        for response, key in sorted(self._trackers, key=self._last_ratio):
            tracker, required = self._trackers[response, key], self._eigenvalue(response)
            with response.naming_errors(key):
                problem = response.eigenproblem(self._state, key)
                edge, most = lowest * (1 + width) * required, MOST_COUPLED * coupled
                if certified:
                    tracker.modes = certified_modes(problem, certified, width)
                elif not tracker.follow(problem, edge, width, most):
                    continue
            solved += [(m.value / required, Eigenpair(response, key, m)) for m in tracker.modes]
            lowest = min(lowest, tracker.lowest / required)
        near = sorted((e for e in solved if e[0] <= lowest * (1 + width)), key=lambda e: e[0])
        self.pairs = [pair for _, pair in near]
        self.ratios = np.array([ratio for ratio, _ in near]) ** self._power
        return float(lowest**self._power)

    def changes(self, place: int, variation: Variation) -> Floats:
        """The change of one of the ratios."""
        pair = self.pairs[place]
        return pair.changes(self._state, variation) / self._required[pair.response]

    def matrices(self, variation: Variation) -> Iterator[tuple[Eigenvalue, Floats, Floats]]:
        """For each eigenproblem, the matrix whose eigenvalues predict the ratios' logarithms.

        It comes as its diagonal, and the change of each entry of its upper triangle. A pair is
        taken at its lower eigenvalue, which makes that mode's pull towards the other exact to
        second order.
        """
        for response, key in self._trackers:
            modes = [p.mode for p in self.pairs if p.response is response and p.key == key]
            if not modes:
                continue
            values = np.array([mode.value for mode in modes])
            changes = [
                response.pair_changes(self._state, key, modes[i], modes[j], variation)
                / np.sqrt(values[i] * values[j])
                for i, j in zip(*np.triu_indices(len(modes)), strict=True)
            ]
            diagonal = np.log(values / self._eigenvalue(response))
            yield response, self._power * diagonal, self._power * np.array(changes)

    def _eigenvalue(self, response: Eigenvalue) -> float:
        return float(response.unit * self._required[response] ** (1 / self._power))

    def _last_ratio(self, key: tuple[Eigenvalue, object]) -> float:
        return self._trackers[key].lowest / self._eigenvalue(key[0])
