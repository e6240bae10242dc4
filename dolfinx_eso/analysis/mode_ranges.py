"""Listing only the factors or frequencies that lie in a range, as a deck may ask."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, brief, check_number
from dolfinx_eso._util.parallel import warn
from dolfinx_eso.solvers.eigenproblem import Mode

MOST_MODES = 1000
_FIRST_TRY = 4

Ends = Sequence[float | None] | None


@dataclass(frozen=True)
class Range:
    """From the least value to the greatest."""

    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def checked(cls, name: str, ends: Ends) -> "Range":
        """From a user's pair, of which an end that is None is open."""
        if ends is None:
            return cls()
        if not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError(f"{name} = {brief(ends)}: must be the least and the greatest value")
        low, high = (
            widest if end in (None, widest) else check_number(name, end)
            for end, widest in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if low >= high:
            raise InputError(f"{name} = {brief(ends)}: is empty")
        return cls(low, high)

    def warn_if_outside(self, comm: MPI.Comm, what: str, value: float | None) -> None:
        """Name a governing value that the range hides."""
        if value is not None and not self.low <= value <= self.high:
            asked = f"the range that was asked for, {self.low:g} to {self.high:g}"
            warn(comm, f"{what} is {value:.6g}; it is not listed, since it lies outside {asked}")

    def ends(self) -> list[float | None]:
        """As JSON can hold them."""
        return [end if math.isfinite(end) else None for end in (self.low, self.high)]

    def listed(
        self,
        lowest: Callable[[int], tuple[list[Mode], bool]],
        count: int,
        value: Callable[[Mode], float],
    ) -> tuple[list[Mode], bool, float | None]:
        """Up to `count` modes in the range, whether they are certified, and the first of all.

        Args:
            lowest: Finds so many modes, nearest zero first, and says whether they are certified.
            count: How many are wanted.
            value: A mode's factor or frequency.
        """
        wanted = count if self == Range() else min(count, _FIRST_TRY)
        while True:
            modes, certified = lowest(wanted)
            values = list(map(value, modes))
            inside = [m for m, v in zip(modes, values, strict=True) if self.low <= v <= self.high]
            beyond = any(v > self.high if v > 0 else v < self.low for v in values)
            if len(inside) >= count or len(modes) < wanted or beyond:
                return inside[:count], certified, next(iter(values), None)
            if wanted >= MOST_MODES:
                raise InputError(
                    f"the range from {self.low:g} lies beyond the first {wanted} modes"
                )
            wanted = min(2 * wanted, MOST_MODES)
