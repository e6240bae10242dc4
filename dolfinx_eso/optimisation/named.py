"""Named variables beside the sizes. The volume is then no longer linear in the variables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables


class WithNamed(Variables):
    """The named variables come last: on every rank if the others are groups, else on rank 0."""

    def __init__(
        self,
        plain: Variables,
        followed: Callable[[Floats], Floats],
        steps: Callable[[Floats], Floats],
        shift: Floats,
    ) -> None:
        """`followed` gives the sizes that follow their values, NaN elsewhere.

        `steps` gives those of its central differences. A variable is its value plus its `shift`.
        """
        vars(self).update(vars(plain))
        self._followed, self._steps, self._shift = followed, steps, shift
        self._sites = len(self.designed) - len(shift)
        self._held = len(shift) * (self.comm.rank == 0)
        self.following = (
            ~np.isnan(followed(self._start[self._sites :])) & ~self.designed[: self._sites]
        )

    def _parted(self, x: Floats) -> tuple[Floats, Floats]:
        own, named = np.split(x, [len(x) - self._held])
        return own, self.comm.bcast(named, root=0) - self._shift

    def extended(self, own: Floats, named: Floats) -> Floats:
        """Rows for all variables, from those of the sizes and those of all named ones."""
        return np.concatenate([own, named[: self._held]])

    def shifted(self, own: Floats, values: Floats) -> Floats:
        """The same for the named ones' values."""
        return self.extended(own, values + self._shift)

    def rescaled(self, x: Floats, change: Callable[[Floats], Floats]) -> Floats:
        """Variables with a function applied to the named ones' values."""
        own, values = self._parted(x)
        return self.extended(own, change(values))

    @override
    def cells(self, sizes: Floats) -> Floats:
        own, values = self._parted(sizes)
        design = super().cells(own)
        design[: self._sites][self.following] = self._followed(values)[self.following]
        design[self._sites :] = values
        return design

    @override
    def spread(self, values: Floats) -> Floats:
        return super().spread(values[: len(values) - self._held])

    @override
    def max(self, values: Floats) -> Floats:
        return self.extended(super().max(values), 0 * self._shift)

    @override
    def chain(self, rows: Floats, x: Floats) -> Floats:
        values = self._parted(x)[1]
        named, sized = rows[self._sites :].copy(), rows[: self._sites][self.following]
        for number, step in enumerate(np.diag(self._steps(values))):
            change = self._followed(values + step) - self._followed(values - step)
            named[number] += change[self.following] @ sized / (2 * step[number])
        return self.extended(self.sum(rows), self.mesh_comm.allreduce(named))


@dataclass(frozen=True)
class NamedSpace(DesignSpace):
    """Here `weights` go by site, per volume, and are zero for those that stay as they are."""

    variables: Variables = field(kw_only=True)
    total: Callable[[Floats, Floats], float] = field(kw_only=True)  # from weights and a design
    total_slopes: Callable[[Floats, Floats], Floats] = field(kw_only=True)

    @override
    def volume(self, sizes: Floats) -> float:
        return self.total(self.weights, self.variables.cells(sizes))

    @override
    def slopes(self, sizes: Floats) -> Floats:
        slopes = self.total_slopes(self.weights, self.variables.cells(sizes))
        return self.variables.chain(slopes, sizes)

    @override
    def scaled_to(self, sizes: Floats, volume: float, floors: Floats | float = 0.0) -> Floats:
        """By Newton's method, since a shape's volume need not grow with its variables."""
        sizes = self.clip(sizes)
        for _ in range(100):
            if abs(excess := self.volume(sizes) - volume) <= 1e-12 * volume:
                break
            slopes = self.slopes(sizes) * sizes
            inside = (sizes > self.low) & (sizes < self.high)
            able = np.where(slopes * excess > 0, sizes > self.low, sizes < self.high)
            if total(self.comm, np.abs(slopes) * inside) > 10 * abs(excess):
                able = inside
            typical = total(self.comm, np.abs(slopes) * able) / max(total(self.comm, able), 1)
            if typical <= 1e-12 * volume:
                break
            direction = able * np.clip(10 * slopes / typical, -1, 1)
            growth = np.clip(-excess / total(self.comm, slopes * direction), -0.2, 0.2)
            sizes = self.clip(sizes * np.exp(growth * direction), snap=1e-13)
        return sizes
