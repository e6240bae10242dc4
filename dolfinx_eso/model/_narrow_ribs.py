"""Finding ribs that plate theory flatters: thick strips that are not much wider than thick."""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.halo import Halo
from dolfinx_eso._util.parallel import anywhere, largest, smallest
from dolfinx_eso.mesh import geometry

NARROW = 4.5  # width over thickness; here thin-plate theory is 16% too stiff in torsion
_STEP = 1.5  # a rib is this many times as thick as what lies beside it


def in_narrow_ribs(mesh: Any, thickness: Floats) -> Mask:
    """The owned cells that have much thinner ones close by on two opposite sides. Collective."""
    comm, count = mesh.comm, len(thickness)
    thick = thickness >= _STEP * smallest(comm, thickness[thickness > 0])
    found = np.zeros(count, dtype=bool)
    if not anywhere(comm, thick):
        return found
    from scipy.spatial import KDTree  # slow to import

    corners = mesh.geometry.x[geometry.cell_nodes(mesh)[:count, :3]]
    centres = geometry.centres(mesh, 2)[:count]
    edges = _unit(corners[:, 1:] - corners[:, :1])
    along = edges[:, 0]
    across = _unit(np.cross(np.cross(along, edges[:, 1]), along))
    longest = largest(comm, np.linalg.norm(corners - centres[:, None], axis=2))
    halo = Halo(comm, centres, NARROW * largest(comm, thickness) + 2 * longest)
    near, theirs = halo.extended(centres), halo.extended(thickness)
    if not thick.any():
        return found
    tree, own = KDTree(near), thickness[thick]
    for angle in np.arange(4) * np.pi / 4:
        reach = (np.cos(angle) * along + np.sin(angle) * across)[thick] * own[:, None] * NARROW / 2
        beside = [theirs[tree.query(centres[thick] + side * reach)[1]] for side in (1, -1)]
        found[thick] |= (_STEP * np.maximum(*beside) <= own) & (np.minimum(*beside) > 0)
    return found


def _unit(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit
