"""Warnings about sandwiches that first-order theory does not describe. Each is collective."""

from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask, point_text
from dolfinx_eso._util.functions import extent, owned
from dolfinx_eso._util.parallel import first_row, largest
from dolfinx_eso.materials.sandwich import Sandwich
from dolfinx_eso.model.model import Model

_CRIMPING = 0.97  # of the shear stiffness
_FACE_SHARE = 0.05


def thick_faces(model: Model, sandwiches: list[tuple[Mask, Sandwich]]) -> list[str]:
    """Where the faces' own bending counts even in the longest wave that the model has room for."""
    thickness, longest = owned(model.size), extent(model.mesh).max()
    shares = np.zeros(len(thickness))
    for cells, each in sandwiches:
        shares[cells] = each.face_share(longest / thickness[cells])
    return [
        f"the sandwich at {place} has faces that bend by themselves on so soft a core, which "
        "first-order theory leaves out, so it comes out too flexible"
        for place, _ in _worst(model, shares, _FACE_SHARE)
    ]


def local_buckling(
    model: Model, sandwiches: list[tuple[Mask, Sandwich]], forces: Callable[[], Floats]
) -> list[str]:
    """Where the mean forces of a cell wrinkle a face or crimp the core."""
    if not sandwiches:
        return []
    thickness, means = owned(model.size), forces().mean(axis=1)[:, :6]
    wrinkles, crimps = np.zeros((2, len(thickness)))
    for cells, each in sandwiches:
        scaled = means[cells] / thickness[cells, None] ** [1, 1, 1, 2, 2, 2]
        wrinkles[cells], crimps[cells] = each.wrinkles(scaled), each.crimps(scaled)
    doubts = [
        f"a face of the sandwich at {place} carries {ratio:.3g} times the stress at which it may "
        "wrinkle, by Hoff's estimate; wrinkling is not among the modes"
        for place, ratio in _worst(model, wrinkles, 1.0)
    ]
    return doubts + [
        f"the compression of the sandwich at {place} reaches its shear stiffness, so the core "
        "crimps, in waves whose length the mesh decides"
        for place, _ in _worst(model, crimps, _CRIMPING)
    ]


def _worst(model: Model, values: Floats, limit: float) -> list[tuple[str, float]]:
    """The place and the value of the largest, if that is over the limit."""
    comm = model.mesh.comm
    peak = largest(comm, values)
    place = first_row(comm, model._cells.points[values > max(limit, 0.999 * peak)])
    return [] if place is None else [(point_text(place), peak)]
