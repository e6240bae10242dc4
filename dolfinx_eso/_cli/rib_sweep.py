"""The `sweep` command: one optimisation for each pair of rib counts."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from mpi4py import MPI

from dolfinx_eso._cli.job import Job
from dolfinx_eso._util.errors import (
    InfeasibleError,
    InputError,
    NoAnswerError,
    check_count,
    located,
)
from dolfinx_eso._util.files import write_whole
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.cases.case import Case, planned
from dolfinx_eso.io.results.writing import write_results
from dolfinx_eso.io.tables import csv_text
from dolfinx_eso.optimisation.sweep import sweep as shared_runs


def sweep(
    job: Job, x: Sequence[int] | None = None, y: Sequence[int] | None = None, **settings: Any
) -> None:
    """Each run leaves a folder, and `sweep.csv` lists them, the best first. Collective."""
    path, file, out, pictures, comm = job.path, job.file, job.out, job.pictures, job.comm
    if (ribbed := file.mesh.ribbed) is None:
        raise InputError(f"{path}: a sweep changes mesh.ribbed.ribs, and the case has none")
    ranges = []
    for name, given, own in zip(("--x", "--y"), (x, y), ribbed.ribs, strict=True):
        first, last = given or (own, own)
        ranges.append(
            range(check_count(name, first, least=1), check_count(name, last, least=first) + 1)
        )

    def built(counts: tuple[int, ...], alone: MPI.Comm) -> Case:
        changed = file.model_copy(deep=True)
        assert changed.mesh.ribbed is not None
        changed.mesh.ribbed.ribs = list(counts)
        return Case(path, changed, alone)

    def check(counts: tuple[int, ...], alone: MPI.Comm) -> None:
        with located(f"ribs = {list(counts)}"):
            planned(built(counts, alone), settings)

    def run(counts: tuple[int, ...], alone: MPI.Comm) -> dict[str, Any]:
        with located(f"ribs = {list(counts)}"):
            case = built(counts, alone)
            try:
                result = case.optimise(**settings)
            except InfeasibleError as error:
                result = error.result
        folder = out / "ribs-{}-{}".format(*counts)
        write_results(
            folder, case.model, result, title=case.title, pictures=pictures, report=pictures
        )
        value, rises = result.values[1], result.maximised
        print(f"ribs {list(counts)}: {result.objective} {value:.6g}, {result.status}", flush=True)
        row = {
            "ribs_x": counts[0],
            "ribs_y": counts[1],
            "status": result.status,
            "objective": value,
        }
        variables = {f"variables.{name}": each for name, each in result.final.variables.items()}
        return {
            "order": (result.status == "infeasible", -value if rises else value),
            **row,
            **variables,
        }

    written = ["sweep.csv", "ribs-[0-9]*-[0-9]*"]
    job.begin(written)
    shared_runs(check, product(*ranges), comm)
    job.try_input(**settings)
    on_root(comm, lambda: job.make_room(written))
    rows = sorted(shared_runs(run, product(*ranges), comm), key=lambda row: row["order"])
    table = [list(rows[0])[1:], *(list(row.values())[1:] for row in rows)]
    on_root(comm, lambda: write_whole(out / "sweep.csv", csv_text(table)))
    if rows[0]["status"] == "infeasible":
        raise NoAnswerError(f"{path}: no count of ribs gave a design that meets the limits")
    if comm.rank == 0:
        print(
            f"the best is {[rows[0]['ribs_x'], rows[0]['ribs_y']]}; results are in {out}",
            flush=True,
        )
