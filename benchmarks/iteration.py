"""Where the time of `dolfinx-eso optimise` goes. It prints JSON, in CPU seconds.

python benchmarks/iteration.py CASE METHOD ITERATIONS
"""

import json
import sys
import time
from collections import Counter

from dolfinx_eso._cli import main as command_line

path, method, count = sys.argv[1:]
spent, parts, marks = Counter(), ["all else"], []


def charge(owner, name: str, part: str) -> None:
    """Count a function's time to a part, except for what it spends in other such functions."""
    function = getattr(owner, name)

    def timed(*arguments, **keywords):
        start = time.process_time()
        parts.append(part)
        try:
            return function(*arguments, **keywords)
        finally:
            parts.pop()
            seconds = time.process_time() - start
            spent.update({part: seconds, parts[-1]: -seconds})

    setattr(owner, name, timed)


def instrument(**_) -> None:
    """The command calls this once it has imported what it needs."""
    from dolfinx import fem

    from dolfinx_eso.optimisation.history import History
    from dolfinx_eso.solvers import _cell_matrices, _condensation, _stiffness, eigenproblem

    charge(_condensation.CondensedFactor, "factorise", "factorising")
    charge(_cell_matrices.CellMatrices, "assemble", "assembly")
    for name in ("assemble_vector", "assemble_scalar"):
        charge(fem, name, "assembly")
    for name in ("block_davidson", "krylov_schur"):
        charge(eigenproblem, name, "eigensolver")
    charge(_stiffness.Stiffness, "solve", "static solves")
    add = History.add

    def marked(history, **columns):
        add(history, **columns)
        marks.append((time.process_time(), spent.copy()))

    History.add = marked


command_line._catch_signals = instrument
flags = ["--method", method, "--iterations", count, "--no-pictures", "--overwrite"]
assert command_line.main(["optimise", path, *flags]) == 0
(before, first), (last, final) = marks[0], marks[-1]
shares = {part: (final[part] - first[part]) / (last - before) for part in spent}
shares["all else"] += 1
found = {"before": before, "seconds": (last - before) / (len(marks) - 1), "shares": shares}
print(json.dumps(found | {"after": time.process_time() - last}))
