"""How the strain energy is shared among stretching, bending and shear."""

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import assemble_owned
from dolfinx_eso.model.system import System


class EnergyShares:
    """Of whatever the blocks' fields hold. Collective."""

    def __init__(self, system: System) -> None:
        """The system must name its energies. One form serves all three."""
        assert system.energies is not None
        test = ufl.TestFunction(fem.functionspace(system.mesh, ("DG", 0, (3,))))
        integrals = [
            each.reconstruct(each.integrand() * test[kind])
            for kind, form in enumerate(system.energies())
            for each in form.integrals()
        ]
        self._comm, self._form = system.comm, system.options.compile(ufl.Form(integrals))

    def energies(self) -> Floats:
        """That of stretching, that of bending, and the whole."""
        sums: Floats = self._comm.allreduce(assemble_owned(self._form).reshape(-1, 3).sum(axis=0))
        return sums

    @staticmethod
    def of(sums: Floats) -> dict[str, float]:
        """The shares in those. They sum to 1, unless nothing is strained."""
        membrane, bending, whole = sums
        shares = np.array([membrane, bending, max(whole - membrane - bending, 0.0)]) / (
            whole or 1.0
        )
        return dict(zip(("membrane", "bending", "shear"), shares.tolist(), strict=True))
