"""The cost of the gradient method's update, against one product with its matrix of slopes.

./run python benchmarks/design_update.py
./run mpirun -n 2 python benchmarks/design_update.py
"""

import time

from mpi4py import MPI

import numpy as np

from dolfinx_eso.optimisation._subproblem import Subproblem, solve

MODES = 4


def main() -> None:
    """Solve subproblems with a cluster of four modes and random slopes."""
    comm, entries = MPI.COMM_WORLD, np.triu_indices(MODES)
    for count in (10**4, 10**5, 10**6):
        random, mine = np.random.default_rng(comm.rank), count // comm.size
        slopes = random.normal(size=(len(entries[0]), mine)) + 3 * np.equal(*entries)[:, None]
        slopes, share, box = slopes / count, np.full(mine, 1 / count), np.full(mine, 0.3)
        reserves = np.linspace(0, 0.03, MODES)
        problem = Subproblem(comm, 0 * box, share, -box, box, share, reserves, entries, slopes, 1.0)
        marks = [time.perf_counter()]
        step = solve(problem).step
        marks.append(time.perf_counter())
        comm.allreduce(slopes @ slopes.T)
        update, product = np.diff([*marks, time.perf_counter()])
        drift = abs(comm.allreduce(share @ step))
        if comm.rank == 0:
            print(
                f"{count:>8} variables: {update:.3f} s, {update / product:.0f} products, "
                f"volume kept to {drift:.0e}"
            )


if __name__ == "__main__":
    main()
