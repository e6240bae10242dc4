"""The axes that a deck's nodes have of their own, and their supports in global ones."""

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import OWN


def in_global_axes(
    held: dict[int, dict[int, float]], axes: dict[int, Floats]
) -> dict[tuple[int, int], float]:
    """From the held components of nodes and their values, in the nodes' own axes, which are rows.

    If any is skew, all stay in their own axes as well, so that a line of them is seen as one.
    """
    found: dict[tuple[int, int], float] = {}
    local: dict[tuple[int, int], float] = {}
    skew = False
    for node, values in held.items():
        if node not in axes:
            found |= {(node, dof): value for dof, value in values.items()}
            continue
        local |= {(node, OWN + dof): value for dof, value in values.items()}
        for first in (0, 3):
            own = [each for each in values if first <= each < first + 3]
            rows = axes[node][[each - first for each in own]]
            shares, moved = (rows**2).sum(axis=0), np.array([values[each] for each in own]) @ rows
            if np.abs(shares - shares.round()).max() > 1e-8:
                skew = True
            else:
                found |= {
                    (node, first + int(i)): float(moved[i]) for i in np.flatnonzero(shares > 0.5)
                }
    return found | local if skew else found


def polar_axes(kind: str, origin: Floats, axes: Floats, point: Floats) -> Floats:
    """The axes at a point of a rectangular, cylindrical ("C") or spherical ("S") system."""
    if kind == "R":
        return axes
    x, y, z = axes @ (point - origin)
    around, down = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
    radial, tangent = (np.array([np.cos(a), np.sin(a), 0.0]) for a in (around, around + np.pi / 2))
    up = np.array([0.0, 0.0, 1.0])
    outward = np.sin(down) * radial + np.cos(down) * up
    rows = [radial, tangent, up] if kind == "C" else [outward, np.cross(tangent, outward), tangent]
    found: Floats = np.array(rows) @ axes
    return found
