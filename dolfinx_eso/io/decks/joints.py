"""How a deck's beams and bars join the rest: on a wall's edge, or through links at their ends."""

from collections import defaultdict

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.connectors import EVERY, Link
from dolfinx_eso.io.decks.deck import Deck, Edge, Element, edge_of
from dolfinx_eso.io.decks.topology import STRAIGHT_ON
from dolfinx_eso.materials.sections import OpenShape

_SLIGHT_GAP = 0.1  # of the root of the area
_NORMAL_OF_OPEN = 0.6  # the centroid of an angle or a channel lies beside its foot
_NORMAL = 0.995  # the cosine beyond which a stiffener's offset is no longer along the normal
_NEAREST_STOPS = 1e-3
_PER_TAPER, _MOST_PIECES = 8, 32  # pieces for each factor of e by which a constant changes


def join_members(deck: Deck) -> None:
    """Afterwards no line has a slide, and only those on edges have offsets.

    Beside walls none has a hinge, and no two bars have the same ends.
    """
    lines = [each for each in deck.elements.values() if not each.is_wall]
    has_walls = len(lines) < len(deck.elements)
    _add_stops(deck)
    taken = _lay_on_edges(deck, lines) if has_walls and lines else set()

    tips: dict[int, dict[tuple[float, ...], int]] = defaultdict(dict)

    def tip(node: int, arm: Floats, near: float) -> int:
        known = {(0.0, 0.0, 0.0): node, **tips[node]}
        for other in (each for each in known if np.linalg.norm(arm - each) <= near):
            return known[other]
        tips[node][tuple(arm)] = new = deck.twin(node, arm)
        deck.connectors.links.append(Link("an offset", node, [new]))
        return new

    for line in (each for each in lines if each.on_edge is None):
        if line.offset is not None:
            arms = np.broadcast_to(line.offset, (2, 3))
            # Beams pass on their warping at a node that they share, so a slight gap is closed.
            near = _SLIGHT_GAP * np.sqrt(line.section.own_area()) * line.warps
            pairs = zip(line.nodes, [*arms, arms.mean(axis=0)], strict=False)
            line.nodes, line.offset = [tip(node, arm, near) for node, arm in pairs], None
        if line.sliding or (line.released and has_walls):
            _pin(deck, line)
        if line.kind == "bar" and edge_of(line.nodes) in taken:
            _follow(deck, line, 1, [0, 1, 2])
        taken.update([edge_of(line.nodes)] * (line.kind == "bar"))
        line.stops += _taper_stops(line)


def _add_stops(deck: Deck) -> None:
    """A load on a part of a beam begins and ends at a node."""
    for ramp in (each for loads in deck.loadings() for each in loads.ramps):
        line = deck.elements[ramp.element]
        for share in ramp.shares.tolist():
            if min(abs(share - each) for each in (0, 1, *line.stops)) > _NEAREST_STOPS:
                line.stops += (share,)


def _taper_stops(line: Element) -> tuple[float, ...]:
    if line.taper is None:
        return ()
    made = [each.properties(np.array(each.own_area())) for each in line.taper.stations]
    table = np.array([[each.area, each.Iy, each.Iz] for each in made], dtype=float)
    change = (
        np.abs(np.diff(np.log(table.clip(1e-3 * table.max(axis=0)).clip(1e-300)), axis=0))
        .sum(axis=0)
        .max()
    )
    shares = np.linspace(0, 1, min(int(np.ceil(_PER_TAPER * change)), _MOST_PIECES) + 1)[1:-1]
    return tuple(s for s in shares.tolist() if all(abs(s - t) > _NEAREST_STOPS for t in line.stops))


def _follow(deck: Deck, line: Element, end: int, components: list[int]) -> None:
    """Give one end a node of its own, which follows the old one in some local components."""
    node, axes = line.nodes[end], None if line.kind == "bar" else deck.local_axes(line)
    line.nodes = [deck.twin(node) if at == end else each for at, each in enumerate(line.nodes)]
    deck.connectors.links.append(Link(line.place, node, [line.nodes[end]], components, axes))


def _pin(deck: Deck, line: Element) -> None:
    free = [
        {a for e, a in line.sliding if e == end} | {3 + a for e, a in line.released if e == end}
        for end in (0, 1)
    ]
    free[1] -= free[0] & {0, 3}  # once is enough, and twice would set the beam loose
    for end in (0, 1):
        if free[end]:
            _follow(deck, line, end, [each for each in EVERY if each not in free[end]])
    line.released = line.sliding = ()


def _lay_on_edges(deck: Deck, lines: list[Element]) -> set[Edge]:
    """Mark the lines that are a wall's stiffeners. Give the edges of all walls."""
    beside, middles = defaultdict(list), {edge_of(list(e)): node for e, node in deck.bows.items()}
    for wall in (each for each in deck.elements.values() if each.is_wall):
        for side in wall.edges():
            beside[edge_of(side)].append(wall)
            middles |= {edge_of(side): each for each in side[2:]}
    halves = {edge_of([end, middle]): edge for edge, middle in middles.items() for end in edge}
    found: dict[Edge, list[Element]] = defaultdict(list)
    for line in sorted(lines, key=lambda each: each.kind == "bar"):
        edge = halves.get(ends := edge_of(line.nodes), ends)
        lies = edge in beside and line.nodes[2:] in ([], [middles.get(edge)])
        plain = not (line.released or line.sliding or line.stops)
        if lies and plain and _stands_upright(deck, line, beside[edge]):
            found[edge].append(line)
    for edge, (first, *others) in found.items():
        if edge_of(first.nodes) == edge:
            first.on_edge = edge
            continue
        rest = set(edge) ^ set(first.nodes)
        if second := next((e for e in others if set(e.nodes) == rest and _alike(e, first)), None):
            first.on_edge = second.on_edge = edge
    return set(beside)


def _alike(first: Element, second: Element) -> bool:
    same = all(getattr(first, n) == getattr(second, n) for n in ("kind", "material", "section"))
    offsets = first.mean_offset, second.mean_offset
    return same and bool(np.linalg.norm(offsets[0] - offsets[1]) <= np.linalg.norm(offsets[0]) / 2)


def _stands_upright(deck: Deck, line: Element, walls: list[Element]) -> bool:
    """Whether its offset, if any, is even and along the normal of one unfolded wall."""
    if line.offset is None:
        return True
    arms = np.broadcast_to(line.offset, (2, 3))
    mean, normals = arms.mean(axis=0), np.array([deck.normal(each) for each in walls])
    cosines = normals @ normals[0]
    normal, heights = np.sign(cosines) @ normals, np.linalg.norm(arms, axis=1)
    least = _NORMAL_OF_OPEN if isinstance(line.section, OpenShape) else _NORMAL
    upright = abs(mean @ normal) > least * np.linalg.norm(mean) * np.linalg.norm(normal)
    return bool(
        upright and np.abs(cosines).min() > STRAIGHT_ON and np.ptp(heights) <= 0.1 * heights.max()
    )
