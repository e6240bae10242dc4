"""What the results of an analysis say of a shell's mesh and degree."""

from collections.abc import Callable

from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import logger, warn
from dolfinx_eso.model.resolution import Estimate
from dolfinx_eso.model.system import System


class MeshJudge:
    """It says nothing of other models. Every method is collective."""

    def __init__(self, system: System) -> None:
        """No motion has been seen yet."""
        self._comm, self._unknowns, own = system.comm, system.unknowns, system.resolution
        self._resolution = own if own is not None and own.matters(system.unknowns) else None
        self._seen: list[Estimate] = []

    def see(
        self, what: str, rotation: fem.Function, energies: Callable[[], Floats], mode: bool
    ) -> None:
        """Warn if the cells are too coarse for a mode or a static solution, which `what` names."""
        if self._resolution is not None:
            self._seen.append(found := self._resolution.estimate(rotation, energies, mode))
            if doubt := self._resolution.doubt(found, what):
                warn(self._comm, doubt)

    def see_forces(self, what: str, forces: Callable[[], Floats]) -> None:
        """Warn if these forces would buckle the shell in waves that its cells cannot show."""
        if self._resolution is not None and (doubt := self._resolution.hidden_waves(forces, what)):
            warn(self._comm, doubt)

    def advice(self) -> list[str]:
        """Log and give the lower degree that would do for all that was seen since last asked."""
        words = self._resolution and self._resolution.advice(self._seen, self._unknowns)
        self._seen = []
        if words and self._comm.rank == 0:
            logger.info("%s", words)
        return [words] if words else []
