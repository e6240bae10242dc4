"""Whether the forms of one layout of cells also serve another, as in a removal."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso._util.functions import owned, scatter_add
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.system import Block


class Layout:
    """A cell of size zero adds nothing to a form, so most can go and come back. Collective.

    But the present cells share what acts on a line, and a load lists the cells that it acts on.

    Attributes:
        pinned: Regions beside which the forms need the same cells.
        pinned_nodes: Further owned nodes of that kind.
    """

    def __init__(self, model: ElementModel, blocks: Sequence[Block]) -> None:
        """The blocks' forms are for the cells that are present now."""
        self._model, self._blocks, self._nodes = model, blocks, model._nodes
        self._first, *self._ribs = (owned(group.size) > 0 for group in model._pieces())
        self.pinned: list[Region] = []
        self.pinned_nodes = np.zeros(self._nodes.count, dtype=bool)

    @cached_property
    def _fixed(self) -> Mask:
        """The owned cells that must stay as they were."""
        nodes, top, first = self._nodes, self._model.mesh.topology.dim, self._first
        regions, fixed = list(self.pinned), np.zeros(len(first), dtype=bool)
        for load in self._model._loads:
            regions.append({1: load.region[1]} if top > 1 and 1 in load.region else {})
            loaded = np.isin(np.arange(len(first)), load.region.get(top, ()))
            fixed |= loaded & ~first if load.kind in ("gravity", "temperature") else loaded
        flags = np.logical_or.reduce([self.pinned_nodes, *map(nodes.within, regions)])
        marks = scatter_add(nodes.index_map, np.arange(nodes.count), 1.0 * flags[:, None])
        return fixed | marks[nodes.of_cell[: len(first)], 0].any(axis=1)

    @cached_property
    def _loaded_points(self) -> Mask:
        points = [{0: load.region[0]} for load in self._model._loads if 0 in load.region]
        nowhere = np.zeros_like(self.pinned_nodes)
        found: Mask = np.logical_or.reduce([nowhere, *map(self._nodes.within, points)])
        return found

    def present(self) -> Mask | None:
        """The owned cells that are present now; None if they need other forms."""
        model, now = self._model, self._model._present_cells()
        ribs = zip(self._ribs, model._pieces()[1:], strict=True)
        changes = [
            (now != self._first) & self._fixed,
            self._loaded_points & ~self._nodes.carried_by(now),
            *(~first & (owned(group.size) > 0) for first, group in ribs),
        ]
        other = anywhere(model.mesh.comm, any(each.any() for each in changes))
        fixed = (
            model._added or model._spreads or self._blocks[0].connections or model._copies_size()
        )
        return None if other or fixed else now

    def hold(self, held: Mapping[str, Mask]) -> None:
        """Constrain these nodes by component, and the nodes of no present cell."""
        for block in self._blocks:
            block.constrained[:] = self._model._constrained([held[c] for c in block.components])
