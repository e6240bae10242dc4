"""Whether the cells that are left still make a structure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Indices, Labels, Mask
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import Region


@dataclass(frozen=True)
class Attachments:
    """What a model's cells must stay joined to.

    Attributes:
        loads: Each of their entities needs a cell: loads, masses and stiffeners.
        supports: A piece needs one of them.
        pins: For each owned cell, whether it is a bar.
    """

    loads: list[Region]
    supports: list[Region]
    pins: Mask


class Connectivity:
    """Cells are joined across facets. Masks go by owned cell, and every method is collective.

    What was wrong at the start, such as a hinge, is the user's affair and no fault.
    """

    def __init__(self, mesh: Any, attached: Attachments, fixed: Mask, start: Mask) -> None:
        """The `fixed` cells are never removed."""
        self._comm, self._top, self._pins = mesh.comm, mesh.topology.dim, attached.pins
        dims, count = range(self._top), len(start)
        self._maps = [geometry.entity_map(mesh, dim) for dim in dims]
        self._of_cell = [geometry.incidence(mesh, self._top, dim)[:count] for dim in dims]
        self._loaded, self._held = (
            [self._marks(regions, dim) for dim in dims]
            for regions in (attached.loads, attached.supports)
        )
        held_cells = np.isin(np.arange(count), _entities(attached.supports, self._top))
        self.loaded_cells = np.isin(np.arange(count), _entities(attached.loads, self._top))
        self._anchored = fixed | self.loaded_cells | self._touching(self._loaded)
        self._supported = held_cells | self._touching(self._held)
        self._any_anchor = anywhere(self._comm, self._anchored & start)
        # On a surface, a support at a point is there to stop a rigid motion.
        self._propped = self._touching(self._held[:1]) & (self._top == 2)
        self._loaded[0] |= self._held[0] & (self._top == 2)
        self._least_bars = mesh.geometry.dim
        self._ends = geometry.incidence(mesh, 1, 0) if self._top == 2 else None
        facets = self._maps[-1]
        local = np.arange(facets.size_local + facets.num_ghosts, dtype=np.int32)
        self._shared = np.flatnonzero(
            scatter_add(facets, local, np.ones((len(local), 1)))[:, 0] > 1
        )
        self._shared_numbers = facets.local_to_global(self._shared.astype(np.int32))
        self._last: tuple[Mask, Mask] | None = None
        self._excused = np.zeros(count, dtype=bool)
        self._excused = self.faults(start)

    def _marks(self, regions: list[Region], dim: int) -> Mask:
        entities = _entities(regions, dim)
        marks: Mask = scatter_add(self._maps[dim], entities, np.ones((len(entities), 1)))[:, 0] > 0
        return marks

    def _touching(self, marks: list[Mask]) -> Mask:
        flags = [each[of].any(axis=1) for each, of in zip(marks, self._of_cell, strict=False)]
        touching: Mask = np.logical_or.reduce(flags)
        return touching

    def _around(self, dim: int, cells: Mask) -> Floats:
        """How many of the cells meet at each entity."""
        entities = self._of_cell[dim][cells].ravel()
        return scatter_add(self._maps[dim], entities, np.ones((len(entities), 1)))[:, 0]

    def idle(self, present: Mask) -> Mask:
        """The cells that can carry nothing: pieces without a load, and loose ends of members."""
        anchored, supported, propped = self._in_pieces(present)
        idle: Mask = ~anchored & ~propped & (self._any_anchor | ~supported)
        if self._top == 1:
            cells, bars = self._around(0, present), self._around(0, present & self._pins)
            loose = (cells == 1) | ((cells == bars) & (bars < self._least_bars))
            idle |= self._touching([loose & ~self._loaded[0] & ~self._held[0]])
        return idle & present

    def faults(self, present: Mask) -> Mask:
        """The cells, present or not, at a hinge, at a bare load, or at a piece that is cut off."""
        anchored, supported, propped = self._in_pieces(present)
        adrift = (anchored & ~supported) | (propped & ~anchored & self._any_anchor)
        counts = [self._around(dim, present) for dim in range(self._top)]
        marks = [loaded & (count == 0) for loaded, count in zip(self._loaded, counts, strict=True)]
        marks[0] |= self._around(0, adrift & present) > 0
        if self._ends is not None:
            # The cells at a vertex, less the edges that join them, is the number of their fans.
            owned = self._maps[1].size_local
            joins = np.repeat(np.maximum(counts[1][:owned] - 1, 0), 2)[:, None]
            marks[0] |= (
                counts[0] - scatter_add(self._maps[0], self._ends[:owned].ravel(), joins)[:, 0] > 1
            )
        return self._touching(marks) & ~self._excused

    def _in_pieces(self, present: Mask) -> Mask:
        """For each cell, whether its piece is anchored, supported and propped."""
        if self._last is None or anywhere(self._comm, self._last[0] != present):
            self._last = present.copy(), self._flags_of_pieces(present)
        return self._last[1]

    def _flags_of_pieces(self, present: Mask) -> Mask:
        count, facets = len(present), self._of_cell[-1][present]
        cells = np.repeat(np.flatnonzero(present), facets.shape[1])
        size = count + self._maps[-1].size_local + self._maps[-1].num_ghosts
        labels = _components(cells, count + facets.ravel(), size)
        # Only the pieces, and the facets on the partition's borders, leave their rank.
        wanted = np.append(labels[:count][present], labels[count + self._shared])
        pieces, local = np.unique(wanted, return_inverse=True)
        own, border = np.split(local, [np.count_nonzero(present)])
        flags = np.zeros((len(pieces), 3), dtype=bool)
        given = np.column_stack([self._anchored, self._supported, self._propped])
        np.logical_or.at(flags, own, given[present])
        first = self._comm.exscan(len(pieces)) or 0
        every = self._comm.allgather((flags, first + border, self._shared_numbers))
        flags, border, numbers = (np.concatenate(each) for each in zip(*every, strict=True))
        links = len(flags) + np.unique(numbers, return_inverse=True)[1]
        whole = _components(border, links, len(flags) + len(links))[: len(flags)]
        joined = np.zeros((len(flags) + len(links), 3), dtype=bool)
        np.logical_or.at(joined, whole, flags)
        found = np.zeros((3, count), dtype=bool)
        found[:, present] = joined[whole[first + own]].T
        return found


def _entities(regions: list[Region], dim: int) -> Indices:
    return np.concatenate([np.zeros(0, np.int32), *(each[dim] for each in regions if dim in each)])


def _components(first: Any, second: Any, size: int) -> Labels:
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size + 1,) * 2)
    labels: Labels = csgraph.connected_components(graph, directed=False)[1]
    return labels
