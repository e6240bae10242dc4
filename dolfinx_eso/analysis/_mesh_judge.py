"""What the results of an analysis say of its mesh, and of a shell's degree."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import largest, logger, total, warn
from dolfinx_eso.model.resolution import TOO_MUCH, Estimate
from dolfinx_eso.model.system import System

_NOTABLE = 0.01  # an error that leaves a doubt


class MeshJudge:
    """It says nothing of a user's own elements or forms. Every method is collective.

    Attributes:
        checks: Whether it looks at all.
        warns: Whether it warns, which it leaves to a finer mesh if one is analysed too.
    """

    checks = True
    warns = True

    def __init__(self, system: System) -> None:
        """No motion has been seen yet."""
        self._comm, self._unknowns, own = system.comm, system.unknowns, system.resolution
        self._resolution = own if own is not None and own.matters(system.unknowns) else None
        self._waves = system.waves
        self._seen: list[Estimate] = []
        self._warned = False  # of the last motion

    def see(
        self, what: str, rotation: fem.Function, energies: Callable[[], Floats], mode: bool
    ) -> None:
        """Warn if a shell's degree is too low for the mode or static solution that `what` names."""
        if self._resolution is not None and self.checks:
            self._seen.append(found := self._resolution.estimate(rotation, energies, mode))
            self._warned = bool(doubt := self._resolution.doubt(found, what))
            if doubt and self.warns:
                warn(self._comm, doubt)

    def of_buckling(
        self,
        what: str,
        factors: Sequence[float],
        rotations: Sequence[fem.Function],
        works: Sequence[float],
        forces: Callable[[], Floats],
    ) -> dict[str, Any]:
        """What `Buckling` says of the mesh, after `see` has had the lowest mode.

        `forces` are those at the lowest factor, and `works` theirs on each mode.
        """
        if (waves := self._waves) is None or not (self.checks and factors):
            return {}
        comm, lowest = self._comm, forces()
        squares, errors, singular, places = waves.squares(lowest), [], [], []
        for factor, rotation, work in zip(factors, rotations, works, strict=True):
            own, wrong = waves.works(rotation, lowest)
            whole = max(total(comm, own), work)
            peaks = waves.singular(lowest * (factor / factors[0]))
            few = total(comm, waves.measures[peaks]) < total(comm, waves.measures) / 4
            singular.append(few and total(comm, own[peaks]) > total(comm, own) / 2)
            errors.append(total(comm, wrong) / whole)
            places.append(own if singular[-1] else wrong)
        advice = ""
        if self._resolution is not None:  # which also knows of locking
            degree = self._resolution.waves.degree
            errors[0] = max(errors[0], self._seen[-1].errors.get(degree, 0.0))
            advice = "raise the degree or " if degree < 3 else ""
        if singular[0]:
            true = next((f for f, s in zip(factors, singular, strict=True) if not s), None)
            instead = "" if true is None else f"; the first true one has a factor of {true:.6g}"
            warn(
                comm,
                f"{what} follows a singular stress at {waves.place(places[0])}, so its factor "
                f"falls without end on finer meshes; spread the load or support there{instead}",
            )
        # A higher mode counts as far as its error may take it under the lowest.
        corrected = np.abs(factors) / (1 + np.where(singular, 0.0, errors))
        loss, worst = abs(factors[0]) / corrected.min() - 1, int(corrected.argmin())
        (plain, most), peak = waves.thresholds, largest(comm, squares)
        if self.warns and peak > most:
            warn(
                comm,
                f"the cells, as at {waves.place(squares)}, could buckle between their nodes before "
                f"{what}; {advice}refine the mesh",
            )
        elif self.warns and loss > TOO_MUCH and not self._warned:
            warn(
                comm,
                f"the cells, as at {waves.place(places[worst])}, are too large for the waves of "
                f"{what}, whose factor may be {loss:.0%} too high; {advice}refine the mesh",
            )
        coarse, doubtful = peak > most or loss > TOO_MUCH, peak > plain or loss > _NOTABLE
        return {
            "mesh_verdict": "coarse" if coarse else "doubtful" if doubtful else "fine",
            "mesh_errors": errors,
            "half_waves": float(np.sqrt(peak)),
            "singular": singular,
        }

    def advice(self) -> list[str]:
        """Log and give the lower degree that would do for all that was seen since last asked."""
        words = self._resolution and self._resolution.advice(self._seen, self._unknowns)
        self._seen = []
        if words and self._comm.rank == 0:
            logger.info("%s", words)
        return [words] if words else []
