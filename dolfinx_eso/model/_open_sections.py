"""Finding open sections that can twist, for which a beam that does not warp is not enough."""

from collections.abc import Mapping

import numpy as np

from dolfinx_eso._util.arrays import Floats, Indices, Mask, point_text
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import first_row
from dolfinx_eso.elements.components import ROTATIONS
from dolfinx_eso.mesh.regions import cell_labels
from dolfinx_eso.model._nodes import Nodes
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.stored_design import UNNAMED_STIFFENERS

_MOST_NAMED = 3


def can_twist(nodes: Nodes, held: Mapping[str, Mask], lines: Indices, tangents: Floats) -> Mask:
    """For each row of local nodes, whether supports let it turn about its tangent. Collective."""
    free = np.column_stack([~held.get(name, np.ones(nodes.count, bool)) for name in ROTATIONS])
    anywhere_along = scatter_add(nodes.index_map, np.arange(nodes.count), free.astype(float))[
        lines
    ].any(axis=1)
    found: Mask = (anywhere_along & (np.abs(tangents) > 1e-6)).any(axis=1)
    return found


def twisting_doubts(lines: Model, cells: Mask, kind: str) -> list[str]:
    """A warning about these cells of a frame or of stiffeners, if there are any. Collective."""
    comm = lines.mesh.comm
    if (place := first_row(comm, lines._cells.points[cells])) is None:
        return []
    labels = set().union(*comm.allgather(set(cell_labels(lines._domain)[cells])))
    names = [repr(name) for name in sorted(labels - {"", UNNAMED_STIFFENERS})]
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    which = ", ".join(names[:_MOST_NAMED]) + more or f"at {point_text(place)}"
    return [
        f"{kind} {which}: an open section can twist, but beams here do not warp and have their "
        "shear centre at the centroid, so torsional and lateral-torsional buckling can be missed "
        "or far off; check it with a model of shells"
    ]
