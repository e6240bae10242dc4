"""Where a design iteration's time goes. It prints JSON, in CPU seconds per iteration.

python benchmarks/iteration.py CASE METHOD ITERATIONS
"""

import cProfile
import json
import pstats
import sys
import time

from dolfinx_eso._cli import main as _cli

_cli._keep_freed_memory()

from petsc4py import PETSc  # noqa: E402

import dolfinx_eso as eso  # noqa: E402

# Functions of ours that do nothing else, and never call one another.
PARTS = {
    "assembly": ["matrices.py:assemble", "functions.py:assemble_owned", "s.py:exact_quadratic"],
    "factorising": ["factorisation.py:factorise"],
    "eigensolver": ["davidson.py:block_davidson", "schur.py:krylov_schur"],
    "static solves": ["factorisation.py:solve"],
}
path, method, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
profile, marks = cProfile.Profile(time.process_time), []
PETSc.Log.begin()


def mark(_):
    """After each iteration. The last ones are profiled, and so are not timed."""
    bare = PETSc.Log.Event("MatCholFctrNum").getPerfInfo()["time"]
    marks.append((time.process_time(), bare))
    if len(marks) == count + 1:
        profile.enable()
    if len(marks) == count + 3:
        profile.disable()


eso.read_case(path).optimise(method=method, iterations=count + 2, callback=mark, checkpoint="c.npz")
whole, bare = ((marks[count][i] - marks[0][i]) / count for i in (0, 1))
statistics = pstats.Stats(profile)
spent = {f"{file}:{name}": row[3] for (file, _, name), row in statistics.stats.items()}
shares = {
    part: sum(v for key, v in spent.items() if key.endswith(tuple(names))) / statistics.total_tt
    for part, names in PARTS.items()
}
print(json.dumps({"seconds": whole, "bare": bare, "shares": shares}))
