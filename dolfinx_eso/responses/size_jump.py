"""How much the sizes of neighbours differ, which a workshop limits. They need no analysis."""

from typing import override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.pairs import Pairs
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh.neighbours import continuations
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.local import LocalResponse
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State


class SizeJump(LocalResponse):
    """The largest difference between the sizes of two neighbouring cells.

    Neighbours continue each other across an edge, or end to end, with a kink of less than 57°. So a
    rib is no neighbour of the skin, nor a column of its beam. Removed cells do not count. Areas and
    thicknesses differ in kind, so stiffeners count only in `SizeRatio`.

    Args:
        region: The cells that count; by default all.

    Example:
        >>> plate.size.x.array[0] = 0.012
        >>> with eso.State(plate) as state:
        ...     round(eso.SizeJump().value(state), 6)
        0.002
    """

    name, loaded, portable = "size_jump", False, True
    _final = True
    _groups = 1  # of elements, which it looks at

    def __init__(self, region: Where = None) -> None:
        """Nothing is computed yet."""
        self.region = region

    @override
    def parts(self, state: State) -> list[Response]:
        if not anywhere(state.system.comm, len(self._pairs(state).own) > 0):
            raise InputError(f"{self.name}: no cell of the region continues another")
        return [self]

    def _pairs(self, state: State) -> Pairs:
        """Of entries of the design, both ways round."""

        def found() -> Pairs:
            design = state.design
            numbers = (design.comm.exscan(len(design)) or 0) + np.arange(len(design))
            chosen = design.select(self.region)
            own, others = list[Labels](), list[Labels]()
            for size, place in zip(design.sizes[: self._groups], design.places, strict=False):
                labels = np.where(chosen, numbers, -1)[place]
                cells, partners = continuations(size.function_space.mesh, labels)
                own.append(place.start + cells[labels[cells] >= 0])
                others.append(partners[labels[cells] >= 0])
            return Pairs(design.comm, len(design), np.concatenate(own), np.concatenate(others))

        return state.keep((Pairs, id(self.region), self._groups), found)

    def _compared(self, own: Floats, other: Floats) -> tuple[Floats, Floats, Floats]:
        """The demand of each pair, and its derivatives by the two sizes."""
        rises = (other > own).astype(float)
        return rises * (other - own), -rises, rises

    def _of_design(self, state: State) -> list[Floats]:
        pairs, sizes = self._pairs(state), state.design.values()
        both = np.array([sizes[pairs.own], pairs.of_others(sizes)])
        present = (both > 0).all(axis=0)
        return [each * present for each in self._compared(*np.where(present, both, 1.0))]

    @override
    def demands(self, state: State) -> Floats:
        return self._of_design(state)[0][:, None]

    @override
    def demand_changes(self, state: State, weights: Floats, variation: Variation) -> Floats:
        slopes = (weights[:, 0] * each for each in self._of_design(state)[1:])
        return variation.of_gradient(self._pairs(state).summed(*slopes))


class SizeRatio(SizeJump):
    """The largest ratio t₁/t₂ of the sizes of two neighbouring cells, or cells of a stiffener.

    Neighbours are those of `SizeJump`.

    Args:
        region: The cells that count; by default all.

    Example:
        >>> plate.size.x.array[0] = 0.012
        >>> with eso.State(plate) as state:
        ...     round(eso.SizeRatio().value(state), 6)
        1.2
    """

    name = "size_ratio"
    _groups = 2

    @override
    def _compared(self, own: Floats, other: Floats) -> tuple[Floats, Floats, Floats]:
        return other / own, -other / own**2, 1 / own


class JumpUtilisation(SizeJump):
    """Each size over the most that its neighbour t allows, `ratio`·t + `jump`.

    It is 1 just where a limit on the jump is met, but it has a logarithm where there is no jump.
    """

    def __init__(self, limited: SizeJump, bound: float) -> None:
        """For an upper limit on that response."""
        self.name, self.region, self._groups = limited.name, limited.region, limited._groups
        bound *= 1 + 1e-10  # for listed sizes that differ by just the limit
        self.ratio, self.jump = (bound, 0.0) if isinstance(limited, SizeRatio) else (1.0, bound)
        if self.ratio < 1.001 and not self.jump:
            raise InputError(f"{self.name} = {bound:g}: must be above 1; `per` joins sizes")

    def pairs(self, state: State) -> Pairs:
        """The entries of the design that it compares, both ways round. Collective."""
        return self._pairs(state)

    @override
    def _compared(self, own: Floats, other: Floats) -> tuple[Floats, Floats, Floats]:
        allowed = self.ratio * own + self.jump
        return other / allowed, -self.ratio * other / allowed**2, 1 / allowed
