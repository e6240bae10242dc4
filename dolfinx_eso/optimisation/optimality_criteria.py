"""The method of optimality criteria, which differs from ESO in its resizing alone."""

from dataclasses import dataclass, field, replace
from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.parallel import smallest
from dolfinx_eso.optimisation._sensitivity_numbers import Numbers
from dolfinx_eso.optimisation._size_steps import Stage
from dolfinx_eso.optimisation.eso import ESO
from dolfinx_eso.optimisation.problem import Problem


@dataclass(kw_only=True, eq=False)
class OptimalityCriteria(ESO):
    """Multiply each size by (e/ē)^¼, where e is its sensitivity per volume and ē the mean.

    After Khot, Venkayya and Berke (1976) and Szyszkowski and Watson (1988). The scaling and the
    stages are those of `ESO`, and each stage halves the power. It designs continuous sizes alone.

    Args:
        cluster: The relative distance within which modes, or limits, count as one. The lower modes
            of a cluster weigh more, which draws their factors together.
        stages: How often to converge.
        smooth: Whether to average the sensitivities over neighbouring cells.
        prestress_change: Whether a buckling factor's sensitivity includes that of the prestress.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> sizes = eso.DesignField(column.size, bounds=(1e-4, 1e-3))
        >>> factor = eso.BucklingFactor()
        >>> problem = eso.Problem(column, [sizes], maximise=factor, constant_volume=True)
        >>> eso.optimise(problem, eso.OptimalityCriteria(), iterations=3).gain > 1.1
        True
    """

    name = "oc"
    step: None = field(default=None, init=False)
    ratio: float = field(default=0.16, init=False)

    _blended = True

    @override
    def _resized(self, numbers: Numbers) -> Floats:
        space, sizes = self._space, numbers.sizes
        energy = (numbers.gains[:, 0] - numbers.gains[:, 1]) / 2
        free = (numbers.trials != sizes[:, None]).all(axis=1)
        volumes = np.where(free, sizes, 1e-9 * sizes)
        mean = space.volume(volumes * np.abs(energy)) / space.volume(volumes)
        if mean == 0:
            return sizes
        return space.clip(sizes * np.clip(energy / mean, 0.2, 5.0) ** self._numbers.stage.power)

    @override
    def check(self, problem: Problem) -> None:
        if any(each.sizes is not None for each in problem.variables):
            raise InputError("method = 'oc': needs continuous sizes; for a catalogue use 'eso'")
        super().check(problem)

    @override
    def _first_stage(self, sizes: Floats) -> Stage:
        space = self._space  # it needs slopes, so its steps are short
        step = 1e-2 * smallest(space.comm, space.low / space.scale)
        return replace(super()._first_stage(sizes), step=step)

    @override
    def _enter(self, stage: Stage) -> None:
        super()._enter(stage)
        self.step_size = None
