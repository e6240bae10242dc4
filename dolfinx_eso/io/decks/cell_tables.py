"""Values at the nodes of a deck's cells, as tables on rank 0 and as functions on every rank."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Element
from dolfinx_eso.io.decks.shares import ByCell
from dolfinx_eso.io.decks.topology import OUR_ORDER, Topology


def in_our_order[T](nodes: list[T]) -> list[T]:
    """From what a cell has at each of its nodes, in the deck's order."""
    return [nodes[index] for index in OUR_ORDER.get(len(nodes), range(len(nodes)))]


def touching(topology: Topology, nodes: Mapping[int, Any]) -> Iterator[tuple[int, Element]]:
    """The cells and the carriers with any of some nodes, each with its position."""
    keys = nodes.keys()
    return ((n, cell) for n, cell in enumerate(topology.hosts) if not keys.isdisjoint(cell.nodes))


def row_of(cell: Element, values: Mapping[int, float], degree: int) -> list[float]:
    """For a cell of this degree; zero at the nodes that have no value."""
    row = [values.get(node, 0.0) for node in (cell.nodes if degree == 2 else cell.corners)]
    return in_our_order(row + [sum(row[4:]) / 2 - sum(row[:4]) / 4] * (len(row) == 8))


def at_nodes(topology: Topology, values: Mapping[int, float], degree: int) -> ByCell:
    """Such a row for each cell."""
    rows = {index: row_of(cell, values, degree) for index, cell in touching(topology, values)}
    return ByCell(rows, np.zeros(len(row_of(topology.hosts[0], {}, degree))))


def as_function(model: Any, element: Any, table: Floats) -> Any:
    """From its values at the nodes of each of this rank's cells."""
    function = fem.Function(fem.functionspace(model.mesh, element))
    dofmap = function.function_space.dofmap
    values = function.x.array.reshape(-1, dofmap.index_map_bs)
    values[dofmap.list] = table.reshape(*dofmap.list.shape, dofmap.index_map_bs)
    return function
