"""The `scaling` command: one case on fewer and fewer of a job's ranks."""

import resource
import time
from itertools import pairwise
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

import numpy as np

from dolfinx_eso._cli.job import Job
from dolfinx_eso._util.files import noting_reads, write_whole
from dolfinx_eso._util.parallel import collective_errors, on_root
from dolfinx_eso.io.cases.case import Case
from dolfinx_eso.io.tables import csv_text

_MESSAGES = ("numMessages", "messageLength", "numReductions")


def scaling(job: Job, iterations: int = 4, fewest: int = 1) -> None:
    """Print a row for each count of ranks, and write them to `scaling.csv`. Collective."""
    comm, rows, ranks = job.comm, [], job.comm.size
    job.claim(["scaling.csv"])
    PETSc.Log.begin()
    # The most ranks go first, since a process knows only the peak of its memory.
    while ranks >= min(max(fewest, 1), comm.size):
        group = comm.Split(int(comm.rank < ranks))
        with collective_errors(comm):
            try:
                if comm.rank < ranks:
                    with noting_reads(job.sources):
                        rows.append(_measured(job, group, iterations))
            finally:
                _sleep_until_all_arrive(comm)
        if comm.rank == 0:
            job.say(", ".join(f"{name} {value:.6g}" for name, value in rows[-1].items()))
        ranks //= 2
    job.protect([job.out / "scaling.csv"], "--out")
    on_root(comm, lambda: job.make_room(["scaling.csv"]))
    table = [*map(list, rows[:1]), *(row.values() for row in rows)]
    on_root(comm, lambda: write_whole(job.out / "scaling.csv", csv_text(table)))
    job.say(f"results are in {job.out}")


def _measured(job: Job, comm: MPI.Comm, iterations: int) -> dict[str, Any]:
    """Counts are per iteration, on the rank that has the most."""
    event, marks = PETSc.Log.Event(f"design iterations on {comm.size}"), []

    def mark(_: object) -> None:
        marks.append(time.perf_counter())
        if len(marks) == 1:
            event.begin()
        if len(marks) == iterations + 1:
            event.end()

    case = Case(job.path, job.file, comm)
    result = case.optimise(iterations=iterations, starts=1, coarse=(), callback=mark)
    if len(marks) <= iterations:
        event.end()
    steps, log = [b - a for a, b in pairwise(marks[: iterations + 1])], event.getPerfInfo()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    counts = np.array([log[key] for key in ("flops", *_MESSAGES)]) / max(len(steps), 1)
    every = np.array(comm.allgather([peak, *counts]))
    names = ("megabytes", "flops", "messages", "message_bytes", "reductions")
    return {
        "ranks": comm.size,
        "unknowns": result.final.unknowns,
        "objective": result.values[1],
        "analysis_seconds": result.final.seconds,
        "iteration_seconds": float(np.median(steps or [np.nan])),
        **dict(zip(names, every.max(axis=0).tolist(), strict=True)),
    }


def _sleep_until_all_arrive(comm: MPI.Comm) -> None:
    """A rank that waits in MPI spins, and would slow those that are timed."""
    request = comm.Ibarrier()
    while not request.Test():
        time.sleep(0.05)
