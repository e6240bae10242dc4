"""The iterative solver's iterations per solve, against the mesh, the slenderness and the ranks.

    ./run mpirun -n 2 python benchmarks/iterative.py [CELLS ...]

The structure is a simply supported square, under pressure. Each entry is the count of conjugate
gradient steps for eight digits, and the seconds of the set-up and one solve.
"""

import sys
import time

from mpi4py import MPI

import dolfinx_eso as eso
from dolfinx_eso.solvers.solver import Solver

SLENDERNESSES = (20, 100, 1000, 10_000)


def entry(cells: int, slenderness: int) -> str:
    """For one plate."""
    plate = eso.Plate(
        eso.rectangle((1, 1), (cells, cells)), eso.Isotropic(2e11, 0.3), 1 / slenderness
    )
    plate.support("boundary", "simple")
    plate.load(pressure=1.0)
    plate.solver = "iterative"
    with Solver(system := plate.system()) as solver:
        block, case = system.buckling, system.cases["default"]
        stiffness, load = solver.stiffness(block, case), solver.force(block, case)
        terms, factor = [(1.0, stiffness.matrix)], stiffness.assembler.factor()
        start = time.perf_counter()
        try:
            factor.factorise(terms)
            factor.solve(load)
        except eso.SolverError:
            return "fails"
        return f"{factor._solver._ksp.its} ({time.perf_counter() - start:.1f})"


for cells in map(int, sys.argv[1:] or (40, 80, 160)):
    entries = [entry(cells, each) for each in SLENDERNESSES]
    if MPI.COMM_WORLD.rank == 0:
        print("|", MPI.COMM_WORLD.size, "|", cells, "|", " | ".join(entries), "|", flush=True)
