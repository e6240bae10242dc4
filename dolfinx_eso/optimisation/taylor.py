"""The Taylor test: if a gradient is right, its prediction's error falls as the step squared."""

from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_count
from dolfinx_eso.optimisation.callable_kinds import Response

_STEPS = 1e-2 / 2.0 ** np.arange(7)
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class TaylorTest:
    """The outcome of `taylor_test`.

    Attributes:
        name: The response's.
        steps: The multiples of the direction that were taken.
        remainders: The error of the first-order prediction at each, over the value.
        order: How fast it fell at the smallest steps: 2 for a right gradient and 1 for a wrong
            one. It is infinite if the prediction is exact to round-off, as that of the mass is.

    Example:
        >>> with eso.Callables(column) as functions:
        ...     round(eso.taylor_test(functions.compliance()).order)
        2
    """

    name: str
    steps: list[float]
    remainders: list[float]
    order: float

    @property
    def passed(self) -> bool:
        """Whether the order is at least 1.8."""
        return self.order >= 1.8

    def __str__(self) -> str:
        """One line."""
        order = f"order {self.order:.2f}" if np.isfinite(self.order) else "exact"
        errors = f"remainders {self.remainders[0]:.1e} to {self.remainders[-1]:.1e}"
        return f"{self.name:<26} {order:<11} {errors}  {'passed' if self.passed else 'FAILED'}"


def taylor_test(
    response: Response, x: Floats | None = None, direction: Floats | None = None, *, seed: int = 0
) -> TaylorTest:
    """Compare a response's first-order prediction with new analyses, at halving steps. Collective.

    Args:
        response: One that `Callables` made.
        x: The design; by default the start.
        direction: A change of the variables, of which a hundredth and less is taken. By default it
            is random, and of the order of the sizes.
        seed: For that direction.

    Returns:
        The errors, and the order with which they fell.

    Raises:
        InputError: If the response is not of that kind, or an array does not suit it.

    Example:
        >>> with eso.Callables(column) as functions:
        ...     eso.taylor_test(functions.buckling()).passed
        True
    """
    if not isinstance(response, Response):
        raise InputError(f"response = {brief(response)}: must be one that Callables made")
    vector = response._vector
    x = vector.start if x is None else vector.checked("x", x)
    if direction is None:
        direction = vector.random(x, check_count("seed", seed))
    direction = vector.checked("direction", direction)
    scale = np.max(np.abs(response(x))) or 1.0
    predicted = [response.predict(x, step * direction) for step in _STEPS]
    found = [response(x + step * direction) for step in _STEPS]
    remainders = np.abs(np.subtract(found, predicted)).reshape(len(_STEPS), -1).max(axis=1) / scale
    seen = remainders > _ROUND_OFF
    orders = np.log2(remainders[:-1][seen[1:]].clip(1e-300) / remainders[1:][seen[1:]])
    order = float(np.median(orders[-3:])) if len(orders) else np.inf
    return TaylorTest(response.name, _STEPS.tolist(), remainders.tolist(), order)
