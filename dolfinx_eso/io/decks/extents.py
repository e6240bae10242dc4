"""The lines and the patches of a surface that a set of its nodes stands for.

A deck's element interpolates between its nodes, so what acts on both ends of an edge acts on the
edge. But nodes of two different lines can meet in one element by chance, and then they do not.
"""

from collections import defaultdict

from dolfinx_eso.io.decks.deck import Edge, unit
from dolfinx_eso.io.decks.topology import STRAIGHT_ON, Topology


def inner_nodes(topology: Topology, elements: set[int]) -> set[int]:
    """The nodes that these elements surround, within one wall."""
    if not elements:
        return set()
    others = {number for number, _ in topology.cells} - elements
    outer = topology.nodes_of(others) | topology.nodes_on(topology.borders)
    return topology.nodes_of(elements) - outer


def patches(topology: Topology, elements: set[int]) -> set[int]:
    """Those of the elements that have an inner node, and their neighbours among the rest.

    A band of linear elements that is one wide has none: it lies between two lines.
    """
    inner, deck = inner_nodes(topology, elements), topology.deck
    core = {number for number in elements if not inner.isdisjoint(deck.elements[number].nodes)}
    found = set(core)
    for edge, cells in topology.beside.items() if core != elements else ():
        pair = {topology.cells[index][0] for index in cells}
        if edge not in topology.borders and pair & core:
            found |= pair & elements
    return found


def lines_among(topology: Topology, nodes: set[int]) -> set[Edge]:
    """The edges that have all their nodes among these, unless they only bridge two lines."""
    ends = (edge for edge in topology.beside if edge[0] in nodes and edge[1] in nodes)
    edges = {edge for edge in ends if topology.middles.get(edge, edge[0]) in nodes}
    if topology.middles:
        return edges
    borders = edges & topology.borders
    on_borders = topology.nodes_on(borders)
    edges = borders | {edge for edge in edges if not on_borders.issuperset(edge)}
    meeting = defaultdict(list)
    for edge in edges:
        for end in edge:
            meeting[end].append(edge)
    runs = borders | {
        edge
        for edge in edges - borders
        if any(goes_on(topology, end, edge, other) for end in edge for other in meeting[end])
    }
    on_runs = topology.nodes_on(runs)
    return runs | {edge for edge in edges if not on_runs.issuperset(edge)}


def goes_on(topology: Topology, node: int, first: Edge, second: Edge) -> bool:
    """Whether two edges that meet at a node form no corner there."""
    points = topology.deck.nodes
    one, other = (unit(points[sum(edge) - node] - points[node]) for edge in (first, second))
    return bool(one @ other < -STRAIGHT_ON)
