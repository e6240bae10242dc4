"""From a model's temperatures to those of a deck's elements, and of its nodes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Deck, Heat
from dolfinx_eso.io.decks.export_nodes import ExportNodes
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.loads import Load


class Mounted(NamedTuple):
    """A stiffener's cell by its input number, its ends and its middle, and its element."""

    cell: int
    nodes: list[int]
    element: int


class ExportHeat:
    """Every method is collective."""

    def __init__(
        self, deck: Deck, described: Description, nodes: ExportNodes, mounted: Sequence[Mounted]
    ) -> None:
        """The deck has its elements."""
        self._deck, self._described, self._nodes, self._mounted = deck, described, nodes, mounted

    def of(self, load: Load) -> dict[int, Heat]:
        """By the elements that it heats."""
        nodes, found = self._nodes, {}
        on_cells, on_lines = self._described.temperatures(load, nodes.places)
        table = nodes.whole(on_cells)
        rows = zip(nodes.numbers[nodes.present].tolist(), table[nodes.present], strict=True)
        for number, (own, values) in enumerate(rows, 1):
            given = self._deck.elements[number].nodes
            listed = [own.index(self._deck.origins.get(node, node)) for node in given]
            found[number] = Heat(values[listed, 0], values[:, 1:].mean(axis=0))
        if len(self._described.domains) > 1:
            own = by_cell(self._described.domains[1].mesh, on_lines)
            found |= self._of_stiffeners(table * (not load.alone), own)
        return {n: heat for n, heat in found.items() if heat.rises.any() or heat.gradients.any()}

    def _of_stiffeners(self, on_cells: Floats, on_lines: Floats) -> dict[int, Heat]:
        """Each has the mean heat of the cells beside it, carried on to its height, and its own."""
        deck, nodes, pieces = self._deck, self._nodes, defaultdict(list)
        beside, elements = defaultdict(list), np.cumsum(nodes.present) * nodes.present
        for row, middles in enumerate(nodes.sides()[..., 2].tolist()):
            for middle in middles:
                beside[middle].append(row)
        for cell, own, number in self._mounted:
            line, rows = deck.elements[number], beside[own[2]]
            axes = deck.local_axes(line)[1:]
            for row in rows:
                values = on_cells[row, [nodes.numbers[row].tolist().index(node) for node in own]]
                rises, slopes = values[:, 0] + on_lines[cell, 0], on_lines[cell, 1:]
                if (wall := deck.elements.get(elements[row])) is not None:
                    normal = deck.normal(wall)
                    rises = rises + values[:, 1] * (line.mean_offset @ normal - wall.wall_offset)
                    slopes = slopes + values[:, 1].mean() * (axes @ normal)
                if line.kind == "bar":
                    rises, slopes = np.full(2, rises.mean()), np.zeros(2)
                pieces[number].append(np.append(slopes, rises))
        means = {number: np.mean(own, axis=0) for number, own in pieces.items()}
        return {number: Heat(each[2:], each[:2]) for number, each in means.items()}


def at_nodes(deck: Deck, heat: Mapping[int, Heat]) -> tuple[dict[int, Floats], dict[int, Floats]]:
    """The mean rise and gradients at each node, and by how much each element's then differ."""
    tables, around = {}, defaultdict(list)
    for number, element in deck.elements.items():
        tables[number] = table = np.zeros((len(element.nodes), 3))
        if number in heat:
            table[:, 0], table[:, 1:] = heat[number].rises, heat[number].gradients
        for node, row in zip(element.nodes, table, strict=True):
            around[node].append(row)
    means = {node: np.mean(rows, axis=0) for node, rows in sorted(around.items())}
    peaks = np.abs(np.vstack(list(tables.values()))).max(axis=0).clip(1e-300)
    return means, {
        n: np.abs(np.mean([means[node] for node in deck.elements[n].nodes] - table, axis=0)) / peaks
        for n, table in tables.items()
    }
