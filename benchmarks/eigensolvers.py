"""Our block Davidson iteration beside SLEPc's solvers, at following modes from design to design.

    ./run python benchmarks/eigensolvers.py [CELLS]

Each gets the same eigenproblems of an optimisation of the simply supported square: the modes of the
last design to start from, our factor as its preconditioner, and the same residual to reach.
SLEPc's block solvers need find only the modes of the cluster. Ours, and Krylov-Schur as
`eigensolver = "slepc"` runs it, must also look for further modes that have entered it.
"""

import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from petsc4py import PETSc
from slepc4py import SLEPc

import numpy as np
from speed import plate_case

import dolfinx_eso as eso
from dolfinx_eso.solvers import eigenproblem

ITERATIONS = 12
KINDS = ("lobpcg", "gd", "subspace")
TOLERANCES = 10.0 ** np.arange(1, -9, -1)
seconds = defaultdict(list)


class Operator:
    """A function of rows, as a matrix or as a preconditioner."""

    def __init__(self, function):
        """It takes a vector, or several."""
        self.function = function

    def mult(self, _, source, target):
        """On one vector."""
        target.array[:] = self.function(source.array_r)

    def matApply(self, _, source, target):
        """On a block, for which the factor is read once."""
        target.getDenseArray()[:] = self.function(source.getDenseArray(readonly=True).T).T

    apply = mult


def by_slepc(kind, problem, start, count, unit, tolerance):
    """The dominant eigenvectors of unit·B·x = mu·A·x."""
    sign, size = -1.0 if kind == "lobpcg" else 1.0, start.shape[1]
    functions = (lambda x: sign * unit * problem._apply_B(x), problem._apply_A)
    eps = SLEPc.EPS().create()
    eps.setOperators(*(PETSc.Mat().createPython((size, size), Operator(f)) for f in functions))
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.setType(kind)
    which = {"lobpcg": "SMALLEST_REAL", "subspace": "LARGEST_MAGNITUDE"}.get(kind, "LARGEST_REAL")
    eps.setWhichEigenpairs(getattr(SLEPc.EPS.Which, which))
    eps.setDimensions(count, len(start) if kind == "subspace" else None)
    eps.setTolerances(tolerance, 200)
    eps.setPurify(False)
    if kind == "lobpcg":
        eps.setLOBPCGBlockSize(len(start))
    if kind == "gd":
        eps.setGDBlockSize(count)
        eps.setGDInitialSize(len(start))
    if kind in ("lobpcg", "gd"):
        eps.getST().setType("precond")
    ksp = eps.getST().getKSP()
    ksp.setType("preonly")
    ksp.getPC().setType("python")
    ksp.getPC().setPythonContext(Operator(problem._factor.solve))
    eps.setInitialSpace([PETSc.Vec().createWithArray(row.copy()) for row in start])
    try:
        eps.solve()
    except (PETSc.Error, SystemError):  # LOBPCG breaks down now and then
        return []
    found, vector = [], PETSc.Vec().createSeq(size)
    for index in range(min(eps.getConverged(), count)):
        eps.getEigenvector(index, vector)
        found.append(vector.array.copy())
    eps.destroy()
    return found


def error_of(problem, vectors):
    """The largest relative residual, in the norm of A's inverse."""
    vectors = np.array(vectors)
    driving, resisting = problem._apply_B(vectors), problem._apply_A(vectors)
    work, energy = ((vectors * each).sum(axis=1) for each in (driving, resisting))
    residuals = driving * (energy / work)[:, None] - resisting
    return np.sqrt((residuals * problem._factor.solve(residuals)).sum(axis=1) / energy).max()


def compared(problem, width, most, start):
    """Time all on one problem. SLEPc's have the loosest tolerance that is accurate enough."""
    began = time.process_time()
    found = tracked(problem, width, most, start)
    if found is None or not (modes := found[0]):
        return found
    seconds["ours"].append(time.process_time() - began)
    began = time.process_time()
    problem._tracked_by_slepc(width, most, start)
    seconds["krylovschur"].append(time.process_time() - began)
    allowed = eigenproblem._FOR_SLOPES if most else eigenproblem._FOR_RANKING
    unit = modes[0].value - problem._shift
    block = np.array([*start, problem._dofs.random(0)])
    for kind in KINDS:
        for tolerance in TOLERANCES:
            began = time.process_time()
            vectors = by_slepc(kind, problem, block, len(modes), unit, tolerance)
            spent = time.process_time() - began
            if len(vectors) == len(modes) and error_of(problem, vectors) <= allowed:
                seconds[kind].append(spent)
                break
        else:
            seconds[kind].append(np.nan)
    return found


tracked, eigenproblem.Eigenproblem._tracked = eigenproblem.Eigenproblem._tracked, compared
with tempfile.TemporaryDirectory() as name:
    case = Path(name) / plate_case(Path(name), int(sys.argv[1]) if sys.argv[1:] else 80)
    for method in ("eso", "gradient"):
        seconds.clear()
        eso.read_case(case).optimise(method=method, iterations=ITERATIONS)
        print(f"{method}: ours takes {np.mean(seconds['ours']):.3f} s")
        for kind in ("krylovschur", *KINDS):
            solved = np.isfinite(seconds[kind])
            own, ours = (np.sum(seconds[each], where=solved) for each in (kind, "ours"))
            print(f"  {kind}: {own / ours:.2f} times as long; it fails on {np.sum(~solved)}")
