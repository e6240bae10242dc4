"""The lowest modes of several eigenproblems, which an optimiser must raise together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.noise import drawn
from dolfinx_eso.responses._coupling import coupled_blocks
from dolfinx_eso.responses.eigenvalues import Eigenpair, Eigenvalue
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.eigenproblem import Mode
from dolfinx_eso.solvers.mode_tracking import (
    COPIES,
    MOST_COUPLED,
    Crowd,
    ModeTracker,
    certified_modes,
)
from dolfinx_eso.solvers.state import State

_PROBES = 3


@dataclass(frozen=True)
class ManyModes:
    """How a cluster is chosen where an eigenproblem has more than ten modes in it.

    Attributes:
        most: How many modes each may have.
        below_limit: Whether its width is counted from the required value at least, so that all
            modes that break that limit are taken.
    """

    most: int
    below_limit: bool = False


class Cluster:
    """The modes whose ratio to a required value is near the lowest. Every method is collective.

    Attributes:
        pairs: Those of the last search, the lowest ratio first.
        ratios: Their values over the required ones.
        crowded: Whether any eigenproblem has more than ten of them.
        labels: A number that the owned cells of one variable share, which `ManyModes` need.
    """

    def __init__(self, state: State, required: Mapping[Eigenvalue, float]) -> None:
        """The responses must be of one kind."""
        self._state, self._required = state, required
        self._power = next(iter(required)).power
        self._trackers = {(r, key): ModeTracker() for r in required for key in r.keys(state)}
        self.pairs: list[Eigenpair] = []
        self.ratios, self.crowded = np.zeros(0), False
        self.labels: Labels = np.zeros(0, dtype=np.int64)

    def start_from(self, other: "Cluster") -> None:
        """Take over what a cluster of the same responses, on a similar model, knows."""
        for key in self._trackers.keys() & other._trackers.keys():
            self._trackers[key] = replace(other._trackers[key], drop=ModeTracker.drop)

    def find(
        self,
        width: float,
        *,
        coupled: bool = False,
        certified: int = 0,
        many: ManyModes | None = None,
    ) -> float:
        """Find all modes within a relative `width` of the lowest ratio, and return that ratio.

        Each solve starts from the last design's modes, unless so many are to be `certified`. A
        cluster whose modes will be `coupled` has ten of each eigenproblem at most, or `many`.
        """
        width, lowest, solved = self._of_eigenvalues(width), np.inf, []
        floor, self.crowded = float(many is not None and many.below_limit), False
        for response, key in sorted(self._trackers, key=self._last_ratio):
            tracker, required = self._trackers[response, key], self._eigenvalue(response)
            with response.naming_errors(key):
                problem = response.eigenproblem(self._state, key)
                edge = max(lowest, floor) * (1 + width) * required
                crowd = Crowd(width, floor * required, many.most) if many else None
                if certified:
                    tracker.modes = certified_modes(problem, certified, width)
                elif not tracker.follow(problem, edge, width, MOST_COUPLED * coupled, crowd):
                    continue
            solved += [(m.value / required, Eigenpair(response, key, m)) for m in tracker.modes]
            lowest = min(lowest, tracker.lowest / required)
            self.crowded |= tracker.crowded and not certified
        end = max(lowest, floor) * (1 + width)
        near = sorted((each for each in solved if each[0] <= end), key=lambda each: each[0])
        self.pairs = [pair for _, pair in near]
        self.ratios = np.array([ratio for ratio, _ in near]) ** self._power
        return float(lowest**self._power)

    def _of_eigenvalues(self, width: float) -> float:
        return float((1 + width) ** (1 / self._power) - 1 + COPIES)

    def changes(self, place: int, variation: Variation) -> Floats:
        """The change of one of the ratios."""
        pair = self.pairs[place]
        return pair.changes(self._state, variation) / self._required[pair.response]

    def all_changes(self, variation: Variation) -> Floats:
        """That of each ratio."""
        found = np.empty((len(self.pairs), *variation.zero().shape))
        for response, key, places, modes in self._by_eigenproblem():
            pairs = list(zip(modes, modes, strict=True))
            changes = response._pairs_changes(self._state, key, pairs, variation)
            for place, mode, change in zip(places, modes, changes, strict=True):
                found[place] = self._power * self.ratios[place] / mode.value * change
        return found

    def matrices(self, variation: Variation) -> Iterator[tuple[Eigenvalue, Floats, Floats]]:
        """For each block of coupled modes, the matrix whose eigenvalues predict the ratios' logs.

        It comes as its diagonal, and the change of each entry of its upper triangle. A pair is
        taken at its lower eigenvalue, which makes that mode's pull towards the other exact to
        second order.
        """
        for response, key, places, modes in self._by_eigenproblem():
            values, margins = np.array([m.value for m in modes]), np.log(self.ratios[places])
            blocks = [np.arange(len(modes))]
            if self._trackers[response, key].crowded:
                problem = response.eigenproblem(self._state, key)
                above = margins - max(np.log(self.ratios[0]), 0.0)
                blocks = coupled_blocks(margins, above, problem.overlaps(modes, self._probes()))
            entries = [block[np.transpose(np.triu_indices(len(block)))] for block in blocks]
            every = np.concatenate(entries)
            pairs = [(modes[i], modes[j]) for i, j in every]
            changes = np.array(response._pairs_changes(self._state, key, pairs, variation))
            changes *= self._power / np.sqrt(values[every].prod(axis=1, keepdims=True))
            ends = np.cumsum([len(each) for each in entries])[:-1]
            for block, rows in zip(blocks, np.split(changes, ends), strict=True):
                yield response, margins[block], rows

    def _by_eigenproblem(self) -> Iterator[tuple[Eigenvalue, object, list[int], list[Mode]]]:
        """Each that has modes in the cluster, with their places."""
        for response, key in self._trackers:
            own = [i for i, p in enumerate(self.pairs) if p.response is response and p.key == key]
            if own:
                yield response, key, own, [self.pairs[place].mode for place in own]

    def _probes(self) -> Floats:
        """Some random changes of the variables, by cell, the same on any number of ranks."""
        return np.array([drawn(self.labels, seed) for seed in range(_PROBES)])

    def _eigenvalue(self, response: Eigenvalue) -> float:
        return float(response.unit * self._required[response] ** (1 / self._power))

    def _last_ratio(self, key: tuple[Eigenvalue, object]) -> float:
        return self._trackers[key].lowest / self._eigenvalue(key[0])
