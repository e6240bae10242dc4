"""The static solution of one loading."""

from collections.abc import Sequence

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import assemble_owned
from dolfinx_eso.model.system import Loading
from dolfinx_eso.solvers._stiffness import Stiffness


class StaticProblem:
    """Keeps the compiled loads, and the solution until the sizes change. Collective.

    Attributes:
        imposed: A motion that has the imposed values, or None if there are none.
    """

    def __init__(
        self,
        stiffness: Stiffness,
        loading: Loading,
        parts: Sequence[tuple[float, "StaticProblem"]] = (),
    ) -> None:
        """`stiffness` must hold what `loading` imposes. It is the sum of its `parts`, if any."""
        block, options = stiffness.block, stiffness.options
        self._stiffness, self._parts = stiffness, parts
        self._forms = [] if parts else [options.compile(form) for form in loading.forms]
        zero = np.zeros(len(block.constrained))
        self._nodal = zero if loading.nodal is None else loading.nodal
        self.imposed = None
        if loading.imposed is not None or loading.values is not None:
            held = zero if loading.imposed is None else np.nan_to_num(loading.imposed)
            self.imposed = stiffness.dofs.imposing(held, loading.values)
        self._solution: Floats | None = None

    def outdate(self) -> None:
        """Note that the sizes have changed."""
        self._solution = None

    def force(self) -> Floats:
        """The applied forces at the present sizes."""
        if self._parts:
            return sum((weight * each.force() for weight, each in self._parts), 0 * self._nodal)
        return sum((assemble_owned(form) for form in self._forms), self._nodal)

    def solution(self) -> Floats:
        """The displacements at the present sizes, imposed values included."""
        if self._parts:
            return sum((weight * each.solution() for weight, each in self._parts), 0 * self._nodal)
        if self._solution is None:
            stiffness, imposed = self._stiffness, self.imposed
            _ = stiffness.factor  # first, since it may ease the stiffness
            if imposed is None:
                self._solution = stiffness.solve(self.force())
            else:
                imposed = stiffness.floating.centred(imposed) if stiffness.floating else imposed
                self._solution = imposed + stiffness.solve(
                    self.force() - stiffness.exact_product(imposed)
                )
        return self._solution
