"""The margin of a limit on the jump between neighbours."""

from typing import override

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.optimisation._active_set import ActiveSet
from dolfinx_eso.optimisation._linearisation import Linearisation, PairLimit
from dolfinx_eso.optimisation._neighbours import Neighbours
from dolfinx_eso.optimisation._variables import DesignVariables
from dolfinx_eso.responses.size_jump import JumpUtilisation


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

    @override
    def levelled(self, x: Floats, safety: float) -> Floats:
        if self._neighbours is None:
            return x
        response = self.response
        if response.jump:  # a margin that is wider than the jump itself would never be reached
            safety = min(safety, response.jump / largest(self._neighbours.comm, 4 * x))
        return self._neighbours.raised(x, response.ratio, response.jump, safety)

    @override
    def linearise(self) -> Linearisation:
        if self._neighbours is None:
            return super().linearise()
        return [PairLimit(self.key, self._neighbours, self.response.ratio, self.response.jump)]
