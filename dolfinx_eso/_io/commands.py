"""What the commands do once their case file has been checked."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._errors import InfeasibleError, SolverError, located
from dolfinx_eso._io import console
from dolfinx_eso._io.case import Case
from dolfinx_eso._io.history import append_history
from dolfinx_eso._io.output import prepare_folder, write_results
from dolfinx_eso._io.schema import CaseFile
from dolfinx_eso._results import Analysis, Iteration, Optimisation
from dolfinx_eso._settings import Settings
from dolfinx_eso._taylor import taylor_test


def analyse(
    path: Path, file: CaseFile, out: Path, pictures: bool, comm: MPI.Comm, **settings: Any
) -> None:
    """Analyse a case and write its results. Collective."""
    case = _start(path, file, out, comm)
    _finish(case, case.analyse(**settings), out, pictures)


def optimise(
    path: Path, file: CaseFile, out: Path, pictures: bool, comm: MPI.Comm, **settings: Any
) -> None:
    """Optimise a case, with its progress on the screen and on disk. Collective."""
    case = _start(path, file, out, comm)
    given = (file.optimise.given() if file.optimise else {}) | settings
    with ExitStack() as stack:
        if comm.rank == 0:
            limit = given.get("iterations", Settings.iterations) * given.get("starts", 1)
            unnamed = "mass" if "drive" in given else "buckling"
            objective = given.get("maximise") or given.get("minimise") or unnamed
            show = stack.enter_context(console.progress(objective, limit))

        def replica(group: MPI.Comm) -> Any:
            return Case(path, file, group).model

        def record(row: Iteration) -> None:
            if comm.rank == 0:
                append_history(out / "history.csv", row)
                show(row)

        try:
            result = case.optimise(callback=record, replica=replica, **settings)
        except InfeasibleError as error:
            stack.close()
            _finish(case, error.result, out, pictures)
            raise
    _finish(case, result, out, pictures)


def taylor(path: Path, file: CaseFile, comm: MPI.Comm, seed: int = 0) -> None:
    """Test the gradient of every response of a case. Collective."""
    failed = []
    with Case(path, file, comm).callables() as functions, located(path):
        # A catalogue's constants have a kink at each of its rows.
        x = functions.start * (1.05 if any(each.catalogue for each in file.sections) else 1.0)
        for response in functions.everything():
            outcome = taylor_test(response, x, seed=seed)
            failed += [outcome.name] * (not outcome.passed)
            if comm.rank == 0:
                print(outcome, flush=True)
        if failed:
            raise SolverError(f"the Taylor test failed for {'; '.join(failed)}")


def _start(path: Path, file: CaseFile, out: Path, comm: MPI.Comm) -> Case:
    case = Case(path, file, comm)
    prepare_folder(out, comm)
    if comm.rank == 0 and case.title:
        print("".join(c if c.isprintable() else " " for c in case.title), flush=True)
    return case


def _finish(case: Case, result: Analysis | Optimisation, out: Path, pictures: bool) -> None:
    write_results(out, case.model, result, title=case.title, pictures=pictures)
    if case.model.mesh.comm.rank == 0:
        print(console.summary(result))
        print(f"results{' and pictures' * pictures} are in {out}", flush=True)
