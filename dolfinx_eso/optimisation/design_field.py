"""What may change in a model."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_magnitude, check_number
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.mesh.regions import Where


@dataclass(frozen=True, eq=False)
class DesignField:
    """A DG0 function whose values an optimisation chooses.

    It is `model.size`, `model.stiffener_size`, or a scalar DG0 function of your own that stands in
    the model's forms, such as a fibre angle or the stiffness of a foundation. Yours has no volume,
    and may be negative. Results know it by its `name`.

    Args:
        function: The function. It holds the start, and is left with the best design.
        bounds: The least and the greatest value.
        region: The cells or stiffeners in which it may change; by default all that are present.
        per: Which of them share a value: "cell" (none do), "member", "rib" (the stiffeners of each
            rib do), or a list of regions.
        filter: A radius below which the design has no detail. Each value is then a weighted mean of
            the variables within it.
        sizes: The only sizes allowed: a list or a `Catalogue`. For a removal, 0 and one other.

    Raises:
        InputError: If an argument is wrong in itself. The model checks the rest.

    Example:
        >>> eso.DesignField(plate.size, bounds=(0.005, 0.02), filter=0.3).bounds
        (0.005, 0.02)
    """

    function: fem.Function
    bounds: Sequence[float] | None = None
    _: KW_ONLY
    region: Where = None
    per: str | Sequence[Where] = "cell"
    filter: float | None = None
    sizes: Sequence[float] | Catalogue | None = None

    def __post_init__(self) -> None:
        """Refuse what no model could take."""
        if not isinstance(self.function, fem.Function):
            raise InputError(f"DesignField({brief(self.function)}): needs a DG0 Function")
        if self.filter is not None:
            check_magnitude("filter", self.filter, least=0)
            if self.per != "cell":
                raise InputError(f"filter = {self.filter}: needs a size per cell")


class Allowed(NamedTuple):
    """The values that a field may take."""

    low: float
    high: float
    listed: Floats | None = None


def allowed_values(name: str, bounds: Any, sizes: Any = None, signed: bool = False) -> Allowed:
    """Check the bounds that were given as `name`, and a list of sizes within them."""
    low, high = 0.0, np.inf
    if bounds is not None:
        if not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise InputError(f"{name} = {brief(bounds)}: must be the least and the greatest size")
        low, high = (check_number(name, bound) for bound in bounds)
        if not (low < high and (signed or low > 0)):
            positive = "" if signed else "must be positive, and "
            raise InputError(f"{name} = {[low, high]}: {positive}the first must be the smaller")
    if sizes is None:
        if bounds is None:
            raise InputError("the design needs bounds, or a list of sizes")
        return Allowed(low, high)
    if isinstance(sizes, Catalogue):
        listed = sizes.areas
    elif hasattr(sizes, "__len__") and not isinstance(sizes, str):
        listed = np.unique([check_number("sizes", size, above=0) for size in sizes])
    else:
        raise InputError(f"sizes = {brief(sizes)}: must be a list of sizes or a Catalogue")
    listed = listed[(listed >= low * (1 - 1e-9)) & (listed <= high * (1 + 1e-9))]
    if not len(listed):
        raise InputError("sizes: there is none" + " within the bounds" * (bounds is not None))
    return Allowed(float(listed[0]), float(listed[-1]), listed)
