"""Thicknesses at nodes, for walls whose thickness changes from cell to cell.

CalculiX joins shells of different thickness by rigid knots. A few are harmless, but one at every
node of an optimised plate stiffens it by a quarter, where the mean at each node is within 3%.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.io.decks.topology import STRAIGHT_ON
from dolfinx_eso.materials.laws import Isotropic

_MANY_STEPS = 4.0  # the length of a wall's steps, over the root of its area
_MEAN_CHANGE, _HIGHEST_STEP = 0.05, 2.5  # beyond either, the smoothed wall is another


def smoothed(deck: Deck) -> tuple[set[int], dict[int, float]]:
    """The elements that take their thickness from their nodes, and those nodes' thicknesses."""
    chosen: set[int] = set()
    taken: set[int] = set()
    for wall in sorted(_stepped_walls(deck), key=len, reverse=True):
        if not isinstance(deck.elements[wall[0]].material, Isotropic):
            deck.warnings.append(
                "the thickness of a laminate or an orthotropic wall has many steps, each of which "
                "stiffens it in CalculiX, by up to a quarter in all; a finer deck lessens that"
            )
            continue
        # A node has one thickness, so beside another such wall the cells keep their own.
        own = [number for number in wall if taken.isdisjoint(deck.elements[number].nodes)]
        chosen.update(own)
        taken.update(node for number in own for node in deck.elements[number].nodes)
    cells = [(deck.elements[n].nodes, deck.elements[n].thickness or 0.0) for n in sorted(chosen)]
    around = _around(cells)
    means = nodal_means(deck, chosen)
    changes = [abs(np.mean([means[node] for node in nodes]) / own - 1) for nodes, own in cells]
    step = max((max(each) / min(each) for each in around.values()), default=1.0)
    if changes and (np.mean(changes) > _MEAN_CHANGE or step > _HIGHEST_STEP):
        deck.warnings.append(
            "the thickness changes from cell to cell, and CalculiX gets its mean at each node, "
            f"which smooths it by {np.mean(changes):.0%} on average and {max(changes):.0%} at "
            "most; a finer deck lessens that, and a .bdf keeps the steps"
        )
    return chosen, means


def nodal_means(deck: Deck, walls: set[int]) -> dict[int, float]:
    """At each node of some walls, the mean of their thicknesses."""
    cells = [(deck.elements[n].nodes, deck.elements[n].thickness or 0.0) for n in sorted(walls)]
    return {node: float(np.mean(each)) for node, each in sorted(_around(cells).items())}


def are_means(cells: Sequence[tuple[list[int], float]], at_nodes: Mapping[int, float]) -> bool:
    """Whether nodal thicknesses were made from those of these cells, as `smoothed` makes them."""
    return all(
        abs(at_nodes.get(node, np.inf) - np.mean(each)) <= 1e-9 * np.mean(each)
        for node, each in _around(cells).items()
    )


def _around(cells: Sequence[tuple[list[int], float]]) -> dict[int, list[float]]:
    found = defaultdict(list)
    for nodes, thickness in cells:
        for node in nodes:
            found[node].append(thickness)
    return found


def _stepped_walls(deck: Deck) -> list[list[int]]:
    """A wall is of one region and one material, and has no fold."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    shells = {number: each for number, each in deck.elements.items() if each.kind == "shell"}
    if len({each.thickness for each in shells.values()}) < 2:
        return []
    regions = {number: name for name, members in deck.element_sets.items() for number in members}
    count, beside = max(shells) + 1, defaultdict(list)
    areas, steps = np.zeros((count, 3)), np.zeros(count)
    for number, each in shells.items():
        areas[number] = deck.vector_area(each)
        for edge in each.edges():
            beside[min(edge[:2]), max(edge[:2]), regions.get(number), each.material].append(number)
    sizes, links = np.linalg.norm(areas, axis=1), []
    for (start, end, *_), numbers in beside.items():
        for a, b in combinations(numbers, 2):
            if abs(areas[a] @ areas[b]) > STRAIGHT_ON * sizes[a] * sizes[b]:
                links.append((a, b))
                if shells[a].thickness != shells[b].thickness:
                    steps[a] += np.linalg.norm(deck.nodes[start] - deck.nodes[end])
    pairs = np.array(links, dtype=int).reshape(-1, 2)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    walls = csgraph.connected_components(graph, directed=False)[1]
    many = np.bincount(walls, steps) > _MANY_STEPS * np.sqrt(np.bincount(walls, sizes))
    return [np.flatnonzero(walls == wall).tolist() for wall in np.flatnonzero(many)]
