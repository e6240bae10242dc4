"""Independent runs, shared among ranks."""

from collections.abc import Callable, Iterable

from mpi4py import MPI

from dolfinx_eso._util.parallel import collective_errors


def sweep[Item, Outcome](
    run: Callable[[Item, MPI.Comm], Outcome], items: Iterable[Item], comm: MPI.Comm = MPI.COMM_WORLD
) -> list[Outcome]:
    """Call `run(item, comm)` for each item, each on one rank. Collective.

    Args:
        run: It must build its model on the communicator that it is given, and return something
            that can be pickled, such as numbers. An error in any run is raised on every rank.
        items: The same on every rank.
        comm: The ranks that share the runs.

    Returns:
        What the runs returned, in the order of the items, on every rank.

    Example:
        >>> eso.sweep(lambda item, comm: (item, comm.size), [3, 4])
        [(3, 1), (4, 1)]
    """
    listed = list(items)
    with collective_errors(comm):
        found = {n: run(listed[n], MPI.COMM_SELF) for n in range(comm.rank, len(listed), comm.size)}
    every = {number: each for theirs in comm.allgather(found) for number, each in theirs.items()}
    return [every[number] for number in range(len(listed))]
