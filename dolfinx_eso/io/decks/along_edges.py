"""What a deck joins at both ends of a wall's edge is joined all along it, as its elements are."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso.io.decks.connectors import EdgeEquation, Terms, Weighted, along
from dolfinx_eso.io.decks.deck import Deck, Edge, edge_of

_ALIKE = 0.6  # of a term's size: so far its weights may turn from one end to the other


def join_along_edges(deck: Deck) -> None:
    """Afterwards only a coupling's weights and a link's line have a wall's middle node."""
    edges: dict[Edge, int | None] = {}
    for edge in (e for wall in deck.elements.values() if wall.is_wall for e in wall.edges()):
        edges[edge_of(edge)] = edge[2] if edge[2:] else deck.bows.get(frozenset(edge))
    if edges:
        corners = {node for edge in edges for node in edge}
        middles = {node: edge for edge, node in edges.items() if node and node not in corners}
        _links_as_equations(deck, corners.union(middles))
        _extend_equations(deck, edges)
        _warn_of_points(deck, edges)
        _stand_in_for_middles(deck, middles)


def _links_as_equations(deck: Deck, on_walls: set[int]) -> None:
    """Those without arms, between two walls."""
    found, kept = deck.connectors, []
    for link in found.links:
        nodes = [link.leader, *link.nodes]
        if not on_walls.issuperset(nodes) or np.ptp(deck.points(nodes), axis=0).any():
            kept.append(link)
            continue
        for weights in (along(link.axes, each) for each in link.components):
            found.equations += [
                Weighted(link.place, [(n, weights), (link.leader, -weights)]) for n in link.nodes
            ]
    found.links = kept


def _extend_equations(deck: Deck, edges: dict[Edge, int | None]) -> None:
    found, by_node = deck.connectors, defaultdict(list)
    for equation in _to_common_nodes(list(map(_by_node, found.equations))):
        by_node[equation.terms[0][0]].append(equation)
    absorbed: set[int] = set()
    for (start, end), middle in edges.items():
        for first, second in ((a, b) for a in by_node.get(start, ()) for b in by_node.get(end, ())):
            if (weights := _matched(first.terms, second.terms)) is None:
                continue
            pairs = [(a, b) for (a, _), (b, _) in zip(first.terms, second.terms, strict=True)]
            if all(a == b or edge_of([a, b]) in edges for a, b in pairs):
                between = [a if a == b else edges[edge_of([a, b])] for a, b in pairs]
                own = [
                    e
                    for e in by_node.get(middle or 0, ())
                    if [n for n, _ in e.terms] == between
                    and _matched(first.terms, e.terms) is not None
                ]
                if own or middle is None or frozenset(pairs[0]) in deck.bows:
                    found.on_edges.append(EdgeEquation(first.place, pairs, weights))
                    absorbed.update(map(id, (first, second, *own)))
    found.equations = [
        e for own in by_node.values() for e in own if id(e) not in absorbed and not _is_void(e)
    ]


def _by_node(equation: Weighted) -> Weighted:
    """With one term for each node."""
    sums: dict[int, Any] = defaultdict(float)
    for node, weights in equation.terms:
        sums[node] = sums[node] + weights
    terms = [(node, weights) for node, weights in sums.items() if weights.any()]
    return replace(equation, terms=terms or equation.terms)


def _is_void(equation: Weighted) -> bool:
    return _is_tie(equation.terms) and equation.terms[0][0] == equation.terms[1][0]


def _is_tie(terms: Terms) -> bool:
    return len(terms) == 2 and not (terms[0][1] + terms[1][1]).any()


def _to_common_nodes(equations: list[Weighted]) -> list[Weighted]:
    """Chains of equal components all follow one node, which also follows itself."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    chains: dict[bytes, DisjointSet] = defaultdict(DisjointSet)
    found, ties = [], {}
    for equation in equations:
        if not _is_tie(equation.terms):
            found.append(equation)
            continue
        (node, weights), (other, _) = equation.terms
        weights = weights / weights[np.abs(weights).argmax()] + 0.0
        for each in (other, node):
            chains[weights.tobytes()].add(each)
            ties[weights.tobytes(), each] = equation.place, weights
        chains[weights.tobytes()].merge(other, node)
    for (key, node), (place, weights) in ties.items():
        found.append(Weighted(place, [(node, weights), (chains[key][node], -weights)]))
    return found


def _matched(first: Terms, second: Terms) -> np.ndarray | None:
    """The weights by term and end, if two equations are alike but for their scale."""
    if len(first) != len(second):
        return None
    one, other = (
        np.array([w for _, w in terms]) / np.linalg.norm(terms[0][1]) for terms in (first, second)
    )
    other = other * (np.sign(one[0] @ other[0]) or 1.0)
    sizes = np.linalg.norm([one, other], axis=2).max(axis=0)
    return (
        np.stack([one, other], axis=1)
        if (np.linalg.norm(one - other, axis=1) <= _ALIKE * sizes).all()
        else None
    )


def _warn_of_points(deck: Deck, edges: dict[Edge, int | None]) -> None:
    """Our edges can part between two such nodes, and the deck's cannot."""
    found = deck.connectors
    sources = [(e.place, e.terms[0][0]) for e in found.equations]
    sources += [(e.place, e.nodes[0]) for e in found.links if len(e.nodes) == 1]
    places = {node: place for place, node in sources}
    if edge := next((each for each in edges if places.keys() >= set(each)), None):
        deck.warnings.append(
            f"{places[edge[0]]}: this joins a wall at single nodes of a line, and its edges are "
            "free between them; that is softer than at home, unless the mesh is fine"
        )


def _stand_in_for_middles(deck: Deck, middles: dict[int, Edge]) -> None:
    """A middle node is no vertex here, so a new one follows its edge there."""
    found, twins = deck.connectors, {}

    def vertex(node: int) -> int:
        if node in middles and node not in twins:
            twins[node] = deck.twin(node)
            found.middles.append((twins[node], middles[node]))
        return twins.get(node, node)

    for each in (*found.equations, *found.springs, *found.masses):
        each.terms = [(vertex(node), weights) for node, weights in each.terms]
    for link in found.links:
        own = {link.leader, *link.nodes}
        link.nodes = [n if own.issuperset(middles.get(n, ())) else vertex(n) for n in link.nodes]
        link.leader = vertex(link.leader)
    found.couplings = [replace(each, node=vertex(each.node)) for each in found.couplings]
    found.inertias = [replace(each, node=vertex(each.node)) for each in found.inertias]
    for weights in (own for each in found.couplings for own in each.weights.values()):
        for node in [each for each in weights if frozenset(middles.get(each, ())) in deck.bows]:
            share = weights.pop(node) / 2
            weights |= {end: weights.get(end, 0.0) + share for end in middles[node]}
    for line in (e for e in deck.elements.values() if not e.is_wall and e.on_edge is None):
        line.nodes = list(map(vertex, line.nodes))
    for node in deck.masses.keys() & middles.keys():
        deck.masses[vertex(node)] = deck.masses.pop(node)
    for node, dof in [key for key in deck.springs if key[0] in middles]:
        deck.springs[vertex(node), dof] = deck.springs.pop((node, dof))
