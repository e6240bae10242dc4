"""From a model's foundations and non-structural masses to a deck's springs and masses."""

from collections import defaultdict

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Deck, unit
from dolfinx_eso.io.decks.export_nodes import ExportNodes
from dolfinx_eso.io.decks.from_connectors import ExportConnectors

_NORMAL, _MASS = 6, 7  # the columns after those of the components
# The nodes' shares of an element, by their count. The exact ones of eight are negative at corners.
_SHARES = {
    2: [1 / 2] * 2,
    3: [1 / 6, 1 / 6, 2 / 3],
    6: [0] * 3 + [1 / 3] * 3,
    8: [0] * 4 + [1 / 4] * 4,
}
_DECKS_EDGES = {0: [], 3: [2, 0, 1], 4: [0, 2, 3, 1]}  # among those of DOLFINx, by their count


def add_spreads(deck: Deck, nodes: ExportNodes, connectors: ExportConnectors) -> None:
    """A cell's mass stays with its element, and all else is lumped at nodes. Collective."""
    found, lumps = nodes.connections, defaultdict[int, Floats](lambda: np.zeros(_MASS + 1))
    on_cells, on_edges = nodes.of_elements(found.on_cells), nodes.whole(found.on_edges)
    normals: dict[int, Floats] = defaultdict(lambda: np.zeros(3))

    def lump(own: list[int], values: Floats, size: float) -> None:
        for node, share in zip(own, _SHARES[len(own)], strict=True):
            for end, weight in nodes.between.get(node, [(node, 1.0)]):
                lumps[end] += weight * share * size * values

    for index in np.flatnonzero(on_cells.any(axis=1)).tolist():
        element, values = deck.elements[index + 1], on_cells[index].copy()
        element.spread_mass, values[_MASS] = float(values[_MASS]), 0.0
        extent = deck.vector_area(element) if element.is_wall else np.diff(deck.ends(element).T)
        lump(element.nodes, values, float(np.linalg.norm(extent)))
    if on_edges.any():
        sides, ours = nodes.sides(), on_edges[:, _DECKS_EDGES[on_edges.shape[1]]]
        loaded = ours.any(axis=2) & sides.all(axis=2)
        edges = {s[2]: (s, v) for s, v in zip(sides[loaded].tolist(), ours[loaded], strict=True)}
        for side, values in edges.values():
            lump(side, values, float(np.linalg.norm(np.diff(nodes.points[side[:2]], axis=0))))
    for wall in (e for e in deck.elements.values() if e.is_wall and lumps):
        for node in lumps.keys() & wall.nodes:
            normal = deck.normal(wall)
            normals[node] += normal * (np.sign(normal @ normals[node]) or 1.0)
    for node, values in sorted(lumps.items()):
        for dof in np.flatnonzero(values[:_NORMAL]).tolist():
            deck.springs[node, dof] += values[dof]
        if values[_NORMAL] and node in normals:
            along = np.append(unit(normals[node]).round(12), np.zeros(3))
            connectors.add_spring("a foundation", [(node, along)], values[_NORMAL])
        if values[_MASS]:
            deck.masses[node] += values[_MASS]
    if any(each.any() for each in lumps.values()):
        deck.warnings.append("foundations, and masses along a surface's lines, are lumped at nodes")
