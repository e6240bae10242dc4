"""What most commands start from."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._core.results import Analysis, Optimisation
from dolfinx_eso._io import summary
from dolfinx_eso._io.cases.case import Case
from dolfinx_eso._io.cases.schema import CaseFile
from dolfinx_eso._io.results.folder import prepare_folder, set_aside
from dolfinx_eso._io.results.writing import write_results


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
        self.say(summary.summary(result))
        report = "; open report.html there" * isinstance(result, Optimisation)
        self.say(f"results{' and pictures' * self.pictures} are in {self.out}{report}")
