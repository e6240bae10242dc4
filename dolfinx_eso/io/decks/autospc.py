"""Nastran holds the motions of a grid that no element resists. So does this, for beams and bars."""

from collections import defaultdict

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.connectors import along
from dolfinx_eso.io.decks.deck import OWN, Deck, Element

_NAMES = ("Iz", "Iy", "J")


def hold_unresisted(deck: Deck) -> None:
    """A motion along which a load acts stays free, so that the analysis names the mechanism."""
    lines = [each for each in deck.elements.values() if not each.is_wall]
    resisted: dict[int, Floats] = defaultdict(lambda: np.zeros((6, 6)))
    for line in lines:
        for end, node in enumerate(line.corners):
            rows = _resisted(deck, line, end)
            resisted[node] += rows.T @ rows
    # The model itself holds rotations at pins, and the motions of connected nodes.
    blank = {n for e in lines if e.kind == "beam" and not all(_constants(e)) for n in e.nodes}
    sums = [*deck.connectors.springs, *deck.connectors.equations]
    springs = [(n, w / np.linalg.norm(w)) for s in sums for n, w in s.terms if w.any()]
    springs += [(node, along(None, dof)) for (node, dof), k in deck.springs.items() if k]
    held = [
        (n, along(deck.axes.get(n) if d >= OWN else None, d % OWN)) for n, d in deck.always_held()
    ]
    for node, weights in (each for each in (*springs, *held) if each[0] in resisted):
        resisted[node] += np.outer(weights, weights)
    others = {node for each in deck.elements.values() if each.is_wall for node in each.nodes}
    others |= deck.connectors.linked()
    found = []
    for node in sorted(resisted.keys() - others):
        forces = [loads.nodal[node] for loads in deck.loadings() if node in loads.nodal]
        for first in (0, 3)[: 1 + (node in blank)]:
            own = slice(first, first + 3)
            for direction in _null_directions(resisted[node][own, own]):
                if all(abs(f[own] @ direction) <= 1e-4 * np.abs(f[own]).max() for f in forces):
                    deck.hold(node, np.roll(np.append(direction, [0.0] * 3), first), "AUTOSPC")
                    found.append(node)
    if found:
        deck.warnings.append(
            f"AUTOSPC: nothing resists {len(found)} motions of grids, as at grid {found[0]}, so "
            "they are held as Nastran holds them; the real structure may buckle along them"
        )


def _constants(beam: Element) -> list[bool]:
    return [bool(getattr(beam.section, name, True)) for name in _NAMES]


def _resisted(deck: Deck, line: Element, end: int) -> Floats:
    """Rows that span what a line resists at one end."""
    x = deck.tangent(line)
    if line.kind == "bar":
        return np.array([np.append(x, [0.0] * 3), np.append([0.0] * 3, x * bool(line.torsion))])
    if line.offset is not None:
        return np.eye(6)
    axes, (in_y, in_z, twists) = deck.local_axes(line), _constants(line)
    pins, slides = set(line.released), {axis for _, axis in line.sliding}
    shifts = [
        bool(line.section.own_area()),
        *(i and not pins >= {(0, a), (1, a)} for i, a in ((in_y, 2), (in_z, 1))),
    ]
    turns = [
        twists and pins.isdisjoint({(0, 0), (1, 0)}),
        in_z and (end, 1) not in pins,
        in_y and (end, 2) not in pins,
    ]
    flags = [each and axis not in slides for axis, each in enumerate(shifts)] + turns
    return np.kron(np.eye(2), axes)[np.array(flags, dtype=bool)]


def _null_directions(matrix: Floats) -> Floats:
    """As rows; global axes where those will do."""
    values, vectors = np.linalg.eigh(matrix)
    null: Floats = vectors.T[values < 1e-8]
    whole = (null**2).sum(axis=0) > 1 - 1e-8
    return np.eye(3)[whole] if whole.sum() == len(null) else null
