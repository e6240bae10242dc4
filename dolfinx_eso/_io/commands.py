"""What the commands do once their case file has been checked."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._errors import InfeasibleError, InputError, NoAnswerError, SolverError, located
from dolfinx_eso._imperfections import imperfect_design
from dolfinx_eso._io import console
from dolfinx_eso._io.case import Case
from dolfinx_eso._io.folder import RESULTS, prepare_folder, set_aside
from dolfinx_eso._io.history import append_history
from dolfinx_eso._io.output import write_results
from dolfinx_eso._io.schema import CaseFile
from dolfinx_eso._io.studies import write_front, write_paths
from dolfinx_eso._parallel import on_root
from dolfinx_eso._results import Analysis, Iteration, Optimisation
from dolfinx_eso._settings import Settings
from dolfinx_eso._taylor import taylor_test


@dataclass
class Job:
    """A command's case, and where its results go. Every method is collective."""

    path: Path
    file: CaseFile
    comm: MPI.Comm
    out: Path
    pictures: bool = False
    overwrite: bool = False
    design: Path | None = None

    @cached_property
    def case(self) -> Case:
        """With the design that was asked for."""
        case = Case(self.path, self.file, self.comm)
        if self.design is not None:
            case.load_design(self.design)
        return case

    def replica(self, group: MPI.Comm) -> Any:
        """The same model on other ranks."""
        return Job(self.path, self.file, group, self.out, design=self.design).case.model

    def say(self, text: str) -> None:
        """Print once."""
        if self.comm.rank == 0:
            print(text, flush=True)

    def begin(self) -> None:
        """Find mistakes in the model, and a folder that cannot be written, before the work."""
        title = self.case.title
        prepare_folder(self.out, self.comm)
        if title:
            self.say("".join(c if c.isprintable() else " " for c in title))

    def make_room(self, patterns: list[str]) -> None:
        """Keep what an earlier run left. It is for rank 0 alone."""
        if not self.overwrite and (kept := set_aside(self.out, patterns)):
            print(f"the earlier results are now in {kept}", flush=True)

    def finish(self, result: Analysis | Optimisation) -> None:
        """Write a result, and print its figures."""
        write_results(
            self.out, self.case.model, result, title=self.case.title, pictures=self.pictures
        )
        self.say(console.summary(result))
        self.say(f"results{' and pictures' * self.pictures} are in {self.out}")


def analyse(job: Job, **settings: Any) -> None:
    """Analyse a case and write its results."""
    job.begin()
    result = job.case.analyse(**settings)
    on_root(job.comm, lambda: job.make_room(RESULTS))
    job.finish(result)


def optimise(job: Job, resume: bool = False, **settings: Any) -> None:
    """Optimise a case, with its progress on the screen and on disk."""
    job.begin()
    checkpoint, given = job.out / "checkpoint.npz", job.case._optimise_keys(settings)
    resume = resume and on_root(job.comm, checkpoint.exists)
    with ExitStack() as stack:
        if job.comm.rank == 0:
            limit = given.get("iterations", Settings.iterations) * given.get("starts", 1)
            show = stack.enter_context(console.progress(given["objective"], limit))

        def record(row: Iteration) -> None:
            if job.comm.rank == 0:
                if row.iteration == 0 and not resume:
                    job.make_room(RESULTS)
                append_history(job.out / "history.csv", row)
                show(row)

        kept = {"checkpoint": checkpoint, "resume": resume, "replica": job.replica}
        try:
            result = job.case.optimise(callback=record, **kept, **settings)
        except InfeasibleError as error:
            stack.close()
            job.finish(error.result)
            raise
    job.finish(result)


def taylor(job: Job, seed: int = 0) -> None:
    """Test the gradient of every response of a case."""
    failed = []
    with job.case.callables() as functions, located(job.path):
        # A catalogue's constants have a kink at each of its rows.
        x = functions.start * (1.05 if any(each.catalogue for each in job.file.sections) else 1.0)
        for response in functions.everything():
            outcome = taylor_test(response, x, seed=seed)
            failed += [outcome.name] * (not outcome.passed)
            job.say(str(outcome))
        if failed:
            raise SolverError(f"the Taylor test failed for {'; '.join(failed)}")


def imperfect(job: Job, imperfection: float | None = None) -> None:
    """The case's own design, and a stored one, perfect and imperfect."""
    stored, job.design = job.design, None
    job.begin()
    keys = job.file.path.given() if job.file.path else {}
    keys |= {"watch": keys["watch"].given()} if "watch" in keys else {}
    shapes = [keys.pop(key) for key in ("modes", "shape") if key in keys]
    size = job.file.analysis.imperfection if job.file.analysis else None
    with located(job.path):
        if len(shapes) > 1:
            raise InputError("path: give modes or shape, not both")
        if not (shape := imperfection or next(iter(shapes), size)):
            raise InputError(
                "needs an imperfection: --imperfection, analysis.imperfection or [path]"
            )
        designs = {"start": imperfect_design(job.case.model, shape, **keys)}
        if stored is not None:
            job.case.load_design(stored)
            designs["design"] = imperfect_design(job.case.model, shape, **keys)
    on_root(job.comm, lambda: job.make_room(["imperfect.json", "paths.csv", "paths.png"]))
    write_paths(job.out, designs, pictures=job.pictures)
    job.say(f"{console.comparison(designs)}\nresults are in {job.out}")


def front(job: Job, **settings: Any) -> None:
    """The least mass for each value of the limit that `[front]` names."""
    from dolfinx_eso._limit_front import mass_front

    if (table := job.file.front) is None:
        raise InputError(f"{job.path}: [front] is missing, with its limit and caps")
    job.begin()
    on_root(job.comm, lambda: job.make_room(["front.csv", "front.png", "point-[0-9]*"]))

    def keep(number: int, model: Any, result: Optimisation) -> None:
        folder = job.out / f"point-{number + 1}"
        write_results(folder, model, result, title=job.case.title, pictures=job.pictures)
        print(f"{table.limit} {table.caps[number]:g}: {console.outcome(result)}", flush=True)

    with located(job.path):
        keys = job.case._optimise_keys(settings)
        keys.pop("coarse", None)  # those models would not be on a point's rank
        if keys.pop("objective") != "mass":
            raise InputError("front: goes with optimise.minimise = 'mass'")
        found = mass_front(job.replica, table.limit, table.caps, keep=keep, comm=job.comm, **keys)
    write_front(job.out, found, pictures=job.pictures, comm=job.comm)
    job.say(f"results are in {job.out}")
    if not any(point.feasible for point in found.points):
        raise NoAnswerError(f"{job.path}: no point of the front meets its limits")


def export(job: Job, to: Path) -> None:
    """Write the model as a deck."""
    from dolfinx_eso._io.decks import write_deck

    if not job.overwrite and on_root(job.comm, lambda: to.exists() and to.samefile(job.path)):
        raise InputError(f"{to}: is the input itself; give --overwrite to replace it")
    counts = {k: v for k, v in job.case._analysis.items() if k in ("modes", "frequencies")}
    write_deck(to, job.case.model, title=job.case.title, **counts)
    job.say(f"the deck is {to}")
