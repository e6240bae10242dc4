"""The margin of a limit on the jump between neighbours."""

from collections.abc import Sequence
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso.optimisation._active_set import ActiveSet
from dolfinx_eso.optimisation._linearisation import SAFETY, Linearisation, PairLimit
from dolfinx_eso.optimisation._margins import Margin
from dolfinx_eso.optimisation._neighbours import Neighbours
from dolfinx_eso.optimisation._variables import DesignVariables
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.responses.size_jump import JumpUtilisation

_MOST_SCALINGS = 30


class JumpMargin(ActiveSet):
    """Where it cannot be put in terms of the variables, as with a filter, it is any peak."""

    response: JumpUtilisation
    _most_rows = 120
    _variables: DesignVariables | None = None
    _neighbours: Neighbours | None = None

    @override
    def learn_variables(self, variables: DesignVariables) -> None:
        if variables is not self._variables:
            pairs, self._variables = self.response.pairs(self.state), variables
            self._neighbours = Neighbours.of(variables, pairs, self.state.cleanup)
        self.levels = self._neighbours is not None

    def all_pairs(self) -> Labels:
        """If it `levels`, a row for each pair, with its places among all ranks' variables."""
        assert self._neighbours is not None
        pairs = self._neighbours.pairs
        own = np.column_stack([pairs.first + pairs.own, pairs.others])
        return np.concatenate(self._neighbours.comm.allgather(own))

    def levelled(self, x: Floats, safety: float, upward: bool) -> Floats:
        """If it `levels`, the nearest variables above `x`, or below it, with this margin."""
        assert self._neighbours is not None
        response = self.response
        if response.jump:  # a margin that is wider than the jump itself would never be reached
            safety = min(safety, response.jump / largest(self._neighbours.comm, 4 * x))
        return self._neighbours.levelled(x, response.ratio, response.jump, safety, upward)

    @override
    def linearise(self) -> Linearisation:
        if self._neighbours is None:
            return super().linearise()
        return [PairLimit(self.key, self._neighbours, self.response.ratio, self.response.jump)]


def levelled(space: DesignSpace, margins: Sequence[Margin], x: Floats) -> Floats:
    """Variables near `x` whose jumps are within their limits, and that keep to the volume.

    The thinner of two neighbours is raised. Collective.
    """
    jumps = [each for each in margins if isinstance(each, JumpMargin) and each.levels]
    listed, most = space.catalogue, (space.limit or np.inf) * (1 + 1e-9)

    def settled(x: Floats, upward: bool) -> Floats:
        while True:
            before = x
            for each in jumps:
                x = space.clip(each.levelled(x, 1.5 * SAFETY * (listed is None), upward), snap=0.0)
                if listed is not None:
                    x = (
                        space.rounded_up(x)
                        if upward
                        else listed[listed.searchsorted(x * (1 + 1e-8)) - 1]
                    )
            if not anywhere(space.comm, np.abs(x - before) > 1e-12 * np.abs(x)):
                return x

    for _ in range(_MOST_SCALINGS * bool(jumps)):
        if space.volume(raised := settled(x, upward=True)) <= most:
            return raised
        if listed is not None:
            break
        x = space.scaled_to_limit(raised)
    return settled(x, upward=False) if jumps else x
