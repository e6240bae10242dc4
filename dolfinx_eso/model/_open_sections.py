"""Warnings about open sections of which the model knows too little."""

from collections.abc import Mapping

import numpy as np

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import owned, scatter_add
from dolfinx_eso.elements.components import ROTATIONS
from dolfinx_eso.model._nodes import Nodes
from dolfinx_eso.model._shaped_frame import ShapedFrame

_NO_WARPING = (
    "an open section can twist, but {}, so torsional and lateral-torsional buckling can be missed "
    "or far off; {}"
)


def can_twist(nodes: Nodes, held: Mapping[str, Mask], lines: Indices, tangents: Floats) -> Mask:
    """For each row of local nodes, whether supports let it turn about its tangent. Collective."""
    free = np.column_stack([~held.get(name, np.ones(nodes.count, bool)) for name in ROTATIONS])
    anywhere_along = scatter_add(nodes.index_map, np.arange(nodes.count), free.astype(float))[
        lines
    ].any(axis=1)
    found: Mask = (anywhere_along & (np.abs(tangents) > 1e-6)).any(axis=1)
    return found


def twisting_doubts(lines: ShapedFrame, twists: Mask, kind: str, setting: str) -> list[str]:
    """Of the cells that supports let twist. `setting` turns Vlasov's theory off. Collective."""
    data, areas = lines._data, owned(lines.size)
    sections, causes = data.sections, (f"{setting} leaves out its warping", "leave that key out")
    if data.moments:
        causes = "it has no warping constant", "give its shape, or Iw and the shear centre"
    thin = sections.thin_walled(areas) & data.moments
    doubts = {
        _NO_WARPING.format(*causes): twists & sections.open(areas) & ~thin,
        "its shear centre lies off the centroid, but beta_y or beta_z is missing, so its "
        "lateral-torsional buckling can be far off; give that, or its shape": (
            twists
            & thin
            & ~data.bar
            & sections.flags(areas, lambda s, own: s.lacks_monosymmetry(own))
        ),
    }
    named = ((lines._named_cells(cells), words) for words, cells in doubts.items())
    return [f"{kind} {which}: {words}" for which, words in named if which]


def distortion_doubts(lines: ShapedFrame, kind: str) -> list[str]:
    """Of sections with lips. Collective."""
    lipped = lines._data.sections.flags(
        owned(lines.size), lambda section, own: section.distorts(own)
    )
    return [
        f"{kind} {which}: a flange can buckle together with its lip, and that distortional "
        "buckling is not checked; use a model of shells for it"
        for which in [lines._named_cells(lipped)]
        if which
    ]
