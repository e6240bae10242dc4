"""The largest displacement in a region."""

from collections.abc import Callable, Sequence
from typing import Self, override

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.system import Block
from dolfinx_eso.responses._adjoint import Adjoint
from dolfinx_eso.responses.local import LocalResponse
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.lattice import Lattice
from dolfinx_eso.solvers.state import State


def _carriers(state: State) -> Mask | bool:
    return False if state.system.spanned is None else state.system.spanned


class Displacement(LocalResponse):
    """The largest length of the translation, or magnitude of one component, in a region.

    It is read at the nodes and halfway between them.

    Args:
        region: Where it counts: a name, a function of `x`, `MeshTags` or a list of those. With
            neither this nor `at`, everywhere.
        at: The coordinates of one mesh vertex, in place of a region.
        component: One of ux, uy, uz, rx, ry and rz, in place of the whole translation.
        case: The name of one load case. By default it stands for all, and the largest governs.

    Example:
        >>> with eso.State(column) as state:
        ...     f"{eso.Displacement('head').value(state):.3e}"  # P·L/(E·A)
        '1.592e-05'
    """

    name, portable = "displacement", True
    _final = True

    def __init__(
        self,
        region: Where = None,
        *,
        at: Sequence[float] | None = None,
        component: str | None = None,
        case: str | None = None,
    ) -> None:
        """Nothing is checked or computed yet."""
        self.region, self.at, self.component, self.case = region, at, component, case
        self._watched: tuple[Mask, tuple[str, ...]] | None = None
        self._carriers: Mask | bool = False

    @override
    def by_case(self, state: State) -> list[Self]:
        # The copies keep their nodes, wherever a moving mesh takes them.
        kept = {"_watched": self._places(state), "_carriers": _carriers(state)}
        return [each._with(**kept) for each in super().by_case(state)]

    def _places(self, state: State) -> tuple[Mask, tuple[str, ...]]:
        """The owned nodes and the components that count."""
        given = (self.region, self.at, self.component)
        return self._watched or state.keep(
            (self, "places"), lambda: Description(state.design.model).watched(*given)
        )

    def _lattice(self, state: State) -> Lattice:
        def make() -> Lattice:
            space = fem.functionspace(state.system.mesh, ("Lagrange", state.system.degree))
            cells = np.ones(len(owned(state.design.sizes[0])), dtype=bool)
            return Lattice(space, cells, self._places(state)[0])

        return state.keep((self, Lattice), make)

    def _motions(self, state: State) -> dict[Block, Floats]:
        """For each block that has a component that counts, its motion by cell and point."""
        case, components = state.load_case(self.case), self._places(state)[1]

        def sampled() -> dict[Block, Floats]:
            present = state.system.moving[:, None, None]
            return {
                block: self._lattice(state).sample(block.table(state.solver.static(block, case)))
                * (np.isin(block.components, components) & present)
                for block in state.system.loaded(case)
                if set(block.components) & set(components)
            }

        return state.cache((self, "motions"), sampled)

    @override
    def demands(self, state: State) -> Floats:
        squares = (np.square(each).sum(axis=2) for each in self._motions(state).values())
        return np.sqrt(sum(squares, np.zeros(self._lattice(state).shape)))

    @override
    def demand_changes(self, state: State, weights: Floats, variation: Variation) -> Floats:
        lengths, case = self.demands(state), state.load_case(self.case)
        scale, changes = weights / np.where(lengths > 0, lengths, 1.0), variation.zero()
        for block, motion in self._motions(state).items():
            by_dofs = block.spread(self._lattice(state).spread(motion * scale[..., None]))
            changes += Adjoint.of(state, block).changes(case, 1.0, by_dofs, variation)
        return changes

    @override
    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float:
        static = analysis.cases[str(self.case)].static
        nodes, components = self._watched or self._places(state())
        motion = np.hstack(
            [owned(f).reshape(-1, 3) for f in (static.displacement, static.rotation)]
        )
        space = static.displacement.function_space
        cells = (owned(analysis.size) > 0) | (
            self._carriers if self._watched else _carriers(state())
        )
        lattice = Lattice(space, cells, nodes)
        lengths = lattice.lengths(motion[:, np.isin(TRANSLATIONS + ROTATIONS, components)])
        return largest(space.mesh.comm, lengths)
