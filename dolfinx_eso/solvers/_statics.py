"""The static solution of one loading."""

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import assemble_owned
from dolfinx_eso.model.system import Loading
from dolfinx_eso.solvers._stiffness import Stiffness


class StaticProblem:
    """Keeps the compiled loads, and the solution until the sizes change. Collective."""

    def __init__(self, stiffness: Stiffness, loading: Loading) -> None:
        """`stiffness` must hold the dofs on which `loading` imposes values."""
        block, options = stiffness.block, stiffness.options
        self._stiffness = stiffness
        self._forms = [options.compile(form) for form in loading.forms]
        zero = np.zeros(len(block.constrained))
        self._nodal = zero if loading.nodal is None else loading.nodal
        self._imposed = None if loading.imposed is None else np.nan_to_num(loading.imposed)
        self._solution: Floats | None = None

    def outdate(self) -> None:
        """Note that the sizes have changed."""
        self._solution = None

    def force(self) -> Floats:
        """The applied forces at the present sizes."""
        return sum((assemble_owned(form) for form in self._forms), self._nodal)

    def solution(self) -> Floats:
        """The displacements at the present sizes, imposed values included."""
        if self._solution is None:
            stiffness, imposed = self._stiffness, self._imposed
            _ = stiffness.factor  # first, since it may ease the stiffness
            if imposed is None:
                self._solution = stiffness.solve(self.force())
            else:
                self._solution = imposed + stiffness.solve(
                    self.force() - stiffness.exact_product(imposed)
                )
        return self._solution
