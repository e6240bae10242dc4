"""Whether a factorisation will fit, before anything large is allocated."""

from typing import Any

import numpy as np

from dolfinx_eso._util.errors import SolverError
from dolfinx_eso._util.memory import available_memory
from dolfinx_eso._util.parallel import warn


def check_memory(space: Any, iterative: bool, condensed: bool) -> None:
    """Refuse unknowns whose stiffness and factor surely cannot fit, and warn if they may not."""
    dofmap, mesh, top = space.dofmap, space.mesh, space.mesh.topology.dim
    nodes, width = dofmap.index_map.size_global, dofmap.index_map_bs
    row, cells = dofmap.list.shape[1] * width, mesh.topology.index_map(top).size_global
    # Nested dissection of a surface fills as n·log(n). A frame's fill depends on its joints.
    levels = np.log2(min(nodes, 1000 if iterative else nodes) + 1)
    fill = (2.4 if condensed else 4.5) * width * levels if top > 1 else row
    matrix = 4 * cells * row * (row + 1) if condensed else 12 * nodes * width * row
    needed = matrix + 8 * nodes * width * fill
    if needed < 1e6:
        return
    if needed * 3 > (held := available_memory(mesh.comm)):
        message = (
            f"{nodes * width:,} unknowns need about {needed / 1e9:.2g} GB for statics and "
            f"{3 * needed / 1e9:.2g} GB for buckling, and there are {held / 1e9:.2g} GB"
        )
        if needed > held:
            raise SolverError(f"{message}; use a coarser mesh or more nodes")
        warn(mesh.comm, message)
