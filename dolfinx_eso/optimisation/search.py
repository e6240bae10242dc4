"""Which methods run, in which order and from which starts."""

from dataclasses import replace

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, NoAnswerError
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.methods import Found, Methods
from dolfinx_eso.optimisation.programme import MOST_VARIABLES
from dolfinx_eso.optimisation.variables import members, random_values

_FEW = 8  # variables, for a surrogate that was not named
_MOST_RAISES = 8


class Search:
    """Every method is collective.

    Attributes:
        reached: The objective that each start reached, or None where it missed the limits.
    """

    def __init__(self, methods: Methods) -> None:
        """Nothing runs yet."""
        self._methods, self._design, self._limits = methods, methods.design, methods.limits
        self._settings = methods.design.settings
        self._end = 0  # the last row of the history that this start may fill
        self.reached: list[float | None] = []

    @property
    def method(self) -> str | None:
        """The one that was named, or the one that the problem calls for, if any."""
        space, model = self._design.space, self._methods.model
        if self._settings.method is not None or space.catalogue is not None:
            return self._settings.method
        count = total(space.comm, space.low > 0)
        if self._methods.imperfect is not None:
            return "surrogate" if self._design.variables.grouped and count <= _FEW else "gradient"
        if model._shape_moves() and count <= MOST_VARIABLES:
            return "sqp"
        return "gradient" if model._named.bounds else None

    def run(self) -> Found:
        """The best design of all starts."""
        best = self._from(self._design.start)
        self.reached.append(self._reached(best))
        while len(self.reached) < self._settings.starts and not self._methods.journal.stopped:
            try:
                found = self._from(self._random_start(len(self.reached)))
            except NoAnswerError:  # the constant loads buckle this start
                self.reached.append(None)
                continue
            self.reached.append(self._reached(found))
            best = self._better(best, found)
        return best

    def _from(self, start: Floats) -> Found:
        methods, limits = self._methods, self._limits
        if methods.imperfect is None or limits is None or self.method == "surrogate":
            return self._within_linear_limits(start)
        if limits.knock_down:
            raise InputError("knock_down: needs method = 'surrogate', and a few variables")
        # These methods need slopes, so the linear limit rises until the imperfect one is met.
        given, raised = limits.buckling, dict(limits.knocked_down)
        for attempt in range(_MOST_RAISES):
            limits.buckling = given | {n: max(f, given.get(n, 0.0)) for n, f in raised.items()}
            methods.forget_responses()
            found = self._within_linear_limits(start)
            methods.model._redesign(found.cells)
            if methods.imperfect.evaluate(0.0) >= 1 or found.value < 1 or methods.journal.stopped:
                break
            ratios = zip(raised.items(), methods.imperfect.ratios, strict=False)
            raised = {n: f * (1.001 + 0.002 * attempt) / min(r, 1.0) for (n, f), r in ratios}
            start = found.sizes
        limits.buckling = given
        return replace(found, multipliers=None)

    def _within_linear_limits(self, start: Floats) -> Found:
        self._end = len(self._methods.journal.history) + self._settings.iterations
        if self._design.space.catalogue is not None:
            return self._from_catalogue(start)
        if (method := self.method) is not None:
            return self._run(method, start)
        best = self._run("gradient", start)
        if self._left() > 0:
            evolved = self._run("eso", start)
            best = self._better(best, evolved, handicap=1e-4)  # a tie keeps the multipliers
            if self._left() > 0 and self._better(best, evolved, handicap=-0.01) is evolved:
                best = self._better(best, self._run("gradient", evolved.sizes), -1e-6)
        return best

    def _from_catalogue(self, start: Floats) -> Found:
        """A catalogue's steps are too coarse to find the layout, so continuous sizes go first."""
        method, space, variables = self._settings.method, self._design.space, self._design.variables
        assert space.catalogue is not None
        wanted = space.reach == 1 or method != "eso" or not variables.separable
        if not (wanted and len(space.catalogue) > 1 and self._left() > 1):
            return self._run("eso", start, listed=True)
        half = self._left() // 2
        relaxed = self._methods.run(method or "gradient", start, half, lambda: False, stages=2)
        sizes = relaxed.sizes if variables.separable else relaxed.cells[variables.designed]
        best = self._run("eso", sizes, listed=True)
        if space.reach > 1 and self._left() > 0:  # between such entries, slopes mislead
            plain = self._run("eso", start, listed=True)
        else:
            plain = self._methods.rounded(start)
        known = {"method": relaxed.method, "multipliers": relaxed.multipliers}
        return replace(self._better(best, plain), converged=best.converged, **known)  # type: ignore[arg-type]

    def _left(self) -> int:
        journal = self._methods.journal
        return 0 if journal.stopped else self._end - len(journal.history)

    def _run(self, method: str, start: Floats, listed: bool = False) -> Found:
        def is_last() -> bool:
            return len(self.reached) + 1 == self._settings.starts

        return self._methods.run(method, start, max(self._left(), 0), is_last, listed=listed)

    def _better(self, best: Found, other: Found, handicap: float = 1e-6) -> Found:
        """`other`, if it is better by more than the handicap. Meeting the limits comes first."""
        if self._limits is not None and min(best.value, other.value) >= 1:
            return other if other.volume * (1 + handicap) < best.volume else best
        if self._limits is not None and max(best.value, other.value) >= 1:
            return other if other.value >= 1 else best
        return other if other.value > best.value * (1 + handicap) else best

    def _random_start(self, number: int) -> Floats:
        design, model, space = self._design, self._methods.model, self._design.space
        labels = members(model) if model._pieces()[-1].mesh.topology.dim == 1 else None
        field = random_values(model, design.variables, labels, self._settings.seed, number)
        spread = np.minimum(np.log(space.high / space.low) / 4, 1.0)
        return space.clip(design.start * np.exp(spread * field))

    def _reached(self, found: Found) -> float | None:
        missed = self._limits is not None and found.value < 1
        return None if missed else self._methods.objective_of(found.value, found.cells)
