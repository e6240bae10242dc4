"""How a functional changes, cell by cell, when each cell's size steps up or down."""

import ufl
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._structure import Structure, assemble_owned, assign


class Steps:
    """Two trial sizes for every cell, and forms that compare them with the present size."""

    def __init__(self, structure: Structure) -> None:
        """Collective, like every method."""
        self._structure = structure
        space = structure.size.function_space
        self._trials = (fem.Function(space), fem.Function(space))
        self._pairs = fem.functionspace(space.mesh, ("DG", 0, (2,)))

    def set(self, trials: Floats) -> None:
        """Set the trial sizes, from a row of two per owned cell."""
        for function, sizes in zip(self._trials, trials.T, strict=True):
            assign(function, sizes)

    def differences(self, functional: ufl.Form) -> "Differences":
        """Compile a functional's differences. Its other coefficients stay as they are."""
        size, test = self._structure.size, ufl.TestFunction(self._pairs)
        integrals = []
        for integral in ufl.algorithms.expand_derivatives(functional).integrals():
            now = integral.integrand()
            changes = [ufl.replace(now, {size: trial}) - now for trial in self._trials]
            integrals.append(integral.reconstruct(changes[0] * test[0] + changes[1] * test[1]))
        return Differences(self._structure.options.compile(ufl.Form(integrals)))


class Differences:
    """A compiled functional, at each trial size less at the present one."""

    def __init__(self, form: fem.Form) -> None:
        """Made by `Steps.differences`."""
        self._form = form

    def __call__(self) -> Floats:
        """A row of two per owned cell. Collective."""
        return assemble_owned(self._form).reshape(-1, 2)
