"""Whether a factorisation will fit, before anything large is allocated."""

import os
import resource
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._core.errors import SolverError
from dolfinx_eso._core.parallel import warn

_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(space: Any, iterative: bool) -> None:
    """Refuse unknowns whose stiffness and factor surely cannot fit, and warn if they may not."""
    dofmap, mesh = space.dofmap, space.mesh
    nodes, width = dofmap.index_map.size_global, dofmap.index_map_bs
    row = dofmap.list.shape[1] * width
    # Nested dissection of a surface fills as n·log(n). A frame's fill depends on its joints.
    fill = (
        4.5 * width * np.log2(min(nodes, 1000 if iterative else nodes) + 1)
        if mesh.topology.dim > 1
        else row
    )
    needed = nodes * width * (12 * row + 8 * fill)
    if needed < 1e6:
        return
    if needed * 3 > (held := _available(mesh.comm)):
        message = (
            f"{nodes * width:,} unknowns need about {needed / 1e9:.2g} GB for statics and "
            f"{3 * needed / 1e9:.2g} GB for buckling, and there are {held / 1e9:.2g} GB"
        )
        if needed > held:
            raise SolverError(f"{message}; use a coarser mesh or more nodes")
        warn(mesh.comm, message)


def _available(comm: MPI.Comm) -> float:
    """The bytes of all machines, within the limits of containers and processes. Collective."""
    machine = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _LIMIT_FILES:
        with suppress(OSError, ValueError):
            machine = min(machine, float(Path(name).read_text()))
    with suppress(KeyError, ValueError):
        machine = 1e9 * float(os.environ["DOLFINX_ESO_MEMORY"])
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    every = comm.allgather((MPI.Get_processor_name(), machine, own if own > 0 else np.inf))
    return min(sum({name: size for name, size, _ in every}.values()), sum(e[2] for e in every))
