"""The `optimise` command, which may go on from a checkpoint."""

import json
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from dolfinx_eso._cli.job import Job
from dolfinx_eso._cli.progress import progress
from dolfinx_eso._util.errors import InfeasibleError, InputError, located
from dolfinx_eso._util.files import hashing, read_bytes
from dolfinx_eso._util.parallel import on_root, warn
from dolfinx_eso.io.cases.case import hash_before_design, optimisation_keywords
from dolfinx_eso.io.results.folder import CHECKPOINT, RESULTS, earlier_folders
from dolfinx_eso.io.results.history import append_history, write_rows
from dolfinx_eso.optimisation.checkpoint import read_checkpoint
from dolfinx_eso.optimisation.controls import ITERATIONS
from dolfinx_eso.optimisation.history import FILES
from dolfinx_eso.optimisation.results import Iteration


def optimise(job: Job, resume: bool = False, **settings: Any) -> None:
    """Optimise a case, with its progress on the screen and on disk."""
    design, job.design = job.design, None
    checkpoint = job.out / CHECKPOINT
    job.begin([*RESULTS, CHECKPOINT])
    with located(checkpoint):
        saved = on_root(job.comm, lambda: _saved(checkpoint)) if resume else None
    if saved is not None:
        before = hash_before_design(job.case)
        design = on_root(job.comm, lambda: _first_design(job, design, saved["files"], before))
    elif resume:
        _say_that_it_starts_anew(job)
    if design is not None:
        job.take_design(design)
    given = optimisation_keywords(job.case, settings)

    @cache
    def make_room() -> None:
        """Only once the input has proved sound."""
        if saved is None:
            job.make_room([*RESULTS, CHECKPOINT])
            return
        job.make_room(RESULTS, replace=not _holds_an_analysis(job.out))
        write_rows(job.out / "history.csv", [Iteration(*row) for row in saved["history"]])
        print(f"going on from the checkpoint, at iteration {len(saved['history']) - 1}", flush=True)

    with ExitStack() as stack:
        if job.comm.rank == 0:
            limit = given.get("iterations", ITERATIONS) * given.get("starts", 1)
            show = stack.enter_context(progress(given["objective"], limit))

        def record(row: Iteration) -> None:
            if job.comm.rank == 0:
                make_room()
                append_history(job.out / "history.csv", row)
                show(row)

        kept = {"checkpoint": checkpoint, "resume": saved is not None, "replica": job.replica}
        failure = None
        try:
            result = job.case.optimise(callback=record, **kept, **settings)
        except InfeasibleError as error:
            result, failure = error.result, error
    on_root(job.comm, make_room)
    job.finish(result)
    if failure is not None:
        raise failure


def _saved(checkpoint: Path) -> dict[str, Any] | None:
    content = read_checkpoint(checkpoint)
    return content and {"files": content["problem"].get(FILES), "history": content["history"]}


def _first_design(job: Job, given: Path | None, files: str, before: Any) -> Path | None:
    """A search that began with a design in its own folder has moved that to `earlier`.

    It is known by `files`, the checkpoint's hash, which goes on from the hash `before` the design.
    """
    inner = Path() if given is None else job.within(given)
    if inner is None or (given is None and job.case.model.digest == files):
        return given
    for folder in earlier_folders(job.out):
        table = folder / inner / "design.csv" if (folder / inner).is_dir() else folder / inner
        with suppress(InputError), hashing(digest := before.copy()):
            for path in (table, table.with_name("result.json")):
                read_bytes(path)
                if digest.hexdigest() == files:
                    print(f"the search began with the design that is now in {folder}", flush=True)
                    return folder / inner
    return given


def _say_that_it_starts_anew(job: Job) -> None:
    def moved() -> list[Path]:
        return [each for each in earlier_folders(job.out) if (each / CHECKPOINT).exists()]

    older = on_root(job.comm, moved)
    hint = f"; an earlier run's is in {older[0]}" if older else ""
    warn(job.comm, f"--resume: {job.out} has no checkpoint, so the search starts anew{hint}")


def _holds_an_analysis(folder: Path) -> bool:
    """Otherwise its results are those of the search that goes on."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return bool(json.loads((folder / "result.json").read_bytes())["status"] == "analysed")
    return False
