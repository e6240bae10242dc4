"""Rank 0 alone holds a deck. It decides what is done to the model, and each rank does its share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import located
from dolfinx_eso._util.parallel import collective_errors, on_root
from dolfinx_eso.io.decks.deck import Edge
from dolfinx_eso.io.decks.topology import Entities, Topology
from dolfinx_eso.io.meshes.distribution import distribute, located_groups
from dolfinx_eso.mesh import geometry


@dataclass
class ByCell:
    """Values of some cells, by their positions in `Topology.hosts`, and the value of all others."""

    values: Mapping[int, Any]
    blank: Any

    def __reduce__(self) -> Any:
        """The values are not broadcast with an order, but scattered after it."""
        return ByCell, ({}, self.blank)


class ByPlace:
    """A function of `x` with a value for each of some lines, no two of which share their centre."""

    def __init__(self, topology: Topology, edges: Sequence[Edge], values: Any) -> None:
        """Every rank gets all the values."""
        self._centres, self._values = _centres(topology, edges), np.asarray(values, dtype=float)

    def __call__(self, x: Floats) -> Floats:
        """Those of the nearest."""
        from scipy.spatial import KDTree  # slow to import

        found: Floats = self._values[KDTree(self._centres).query(x.T)[1]]
        return found


def apart(topology: Topology, edges: Sequence[Edge]) -> list[list[Edge]]:
    """Some lines in batches, each of which a `ByPlace` can tell apart."""
    batches, seen = defaultdict(list), Counter[bytes]()
    centres = _centres(topology, edges)
    for edge, centre in zip(
        edges, (centres / (np.abs(centres).max(initial=0) or 1.0)).round(9) + 0.0, strict=True
    ):
        batches[seen[centre.tobytes()]].append(edge)
        seen[centre.tobytes()] += 1
    return list(batches.values())


def _centres(topology: Topology, edges: Sequence[Edge]) -> Floats:
    return np.reshape([topology.deck.points(list(edge)).mean(axis=0) for edge in edges], (-1, 3))


class Order:
    """A call of `action(model, ...)` on every rank.

    Among the arguments, and in their dictionaries, `Entities` arrive as a region, and a `ByCell` as
    an array with a row for each of the rank's cells.
    """

    def __init__(
        self, action: Callable[..., Any], *arguments: Any, place: str = "", **keywords: Any
    ) -> None:
        """`place` is the deck's line, for an error."""
        self.action, self.arguments, self.keywords, self.place = action, arguments, keywords, place


class Shares:
    """A deck's mesh on all ranks. Every method is collective.

    Attributes:
        domain: The mesh, with the deck's sets as its regions.
    """

    def __init__(self, comm: MPI.Comm, make: Callable[[], Topology]) -> None:
        """Rank 0 calls `make`."""
        self._comm, arrays = comm, None
        with collective_errors(comm):
            if comm.rank == 0:
                self._topology = make()
                arrays = self._topology.arrays()
        self.domain = distribute(arrays, comm)
        self._cells = comm.gather(geometry.cell_numbers(self.domain.mesh), root=0)
        self.domain.regions |= located_groups(self.domain.mesh, self.ask(Topology.groups))

    def ask[T](self, question: Callable[[Topology], T]) -> T:
        """What rank 0 finds."""
        return on_root(self._comm, lambda: question(self._topology))

    def flagged(self, cells: Any) -> set[int]:
        """On rank 0, the positions in `Topology.cells` of those that their ranks have flagged."""
        own = geometry.cell_numbers(self.domain.mesh)[: len(cells)][cells]
        every = self._comm.gather(own, root=0)
        return set() if every is None else set(np.concatenate(every).tolist())

    def carry_out(self, model: Any, orders: Callable[[Topology], Iterable[Order]]) -> None:
        """Each order is made once the last is done, so errors come in the order of the work."""

        def given() -> Iterator[Order]:
            yield from orders(self._topology)

        source = given()
        while True:
            with collective_errors(self._comm):
                whole = next(source, None) if self._comm.rank == 0 else None
            if (sent := self._comm.bcast(whole, root=0)) is None:
                return
            order = whole or sent
            arguments = [self._share(each) for each in order.arguments]
            keywords = self._share(order.keywords)
            with located(order.place) if order.place else nullcontext():
                order.action(model, *arguments, **keywords)

    def _share(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._share(each) for key, each in value.items()}
        if isinstance(value, Entities):
            return located_groups(self.domain.mesh, {"": value.rows})[""]
        if not isinstance(value, ByCell):
            return value
        shape, pieces = np.shape(value.blank), None
        if self._cells is not None:
            rows = np.array(list(value.values.values()), dtype=float).reshape(-1, *shape)
            row_of = np.full(len(self._topology.hosts), -1)
            row_of[list(value.values)] = np.arange(len(rows))
            found = [row_of[cells] for cells in self._cells]
            pieces = [(own >= 0, rows[own[own >= 0]]) for own in found]
        listed, own = self._comm.scatter(pieces, root=0)
        table = np.full((len(listed), *shape), value.blank, dtype=float)
        table[listed] = own
        return table
