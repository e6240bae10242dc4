"""How much memory a job may use."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.parallel import collective_errors

_SYSTEM = Path("/")


def available_memory(comm: MPI.Comm) -> float:
    """The bytes of all machines, within any limit of a job or a process. Collective."""
    with collective_errors(comm):
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        machine = _stated() or min([physical, *_cgroup_limits()])
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    every = comm.allgather((MPI.Get_processor_name(), machine, own if own > 0 else math.inf))
    machines = {name: size for name, size, _ in every}
    return float(min(sum(machines.values()), sum(each[2] for each in every)))


def _stated() -> float | None:
    if not (text := os.environ.get("DOLFINX_ESO_MEMORY")):
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return 1e9 * float(text)
    raise InputError(f"DOLFINX_ESO_MEMORY = {brief(text)}: must be a positive number of gigabytes")


def _cgroup_limits() -> Iterator[float]:
    """Slurm limits a group between the process's own and the root; a container limits the root."""
    lines = ["0::/", "0:memory:/"]
    with suppress(OSError):
        lines += (_SYSTEM / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        top, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = PurePosixPath(name.lstrip("/"))
        for each in (group, *group.parents):
            with suppress(OSError, ValueError):  # "max" is no limit
                yield float((_SYSTEM / "sys/fs/cgroup" / top / each / file).read_text())
