"""What most commands start from."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._cli.inputs import endangered, with_included
from dolfinx_eso._util.errors import Error, InputError, located
from dolfinx_eso._util.files import noting_reads
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.io import summary
from dolfinx_eso.io.cases.case import Case, read_sizes
from dolfinx_eso.io.cases.schema import CaseFile
from dolfinx_eso.io.results.folder import claimed_folder, matching, next_earlier, set_aside
from dolfinx_eso.io.results.writing import write_results
from dolfinx_eso.optimisation.results import Optimisation


class _Sound(Error):
    """It ends a trial of the input."""


@dataclass
class Job:
    """A command's case, and where its results go. Every method is collective.

    Attributes:
        cleanup: What is held until the command ends.
        sources: The files that this rank has read for the case.
    """

    path: Path
    file: CaseFile
    comm: MPI.Comm
    out: Path
    pictures: bool = False
    overwrite: bool = False
    design: Path | None = None
    cleanup: ExitStack = field(default_factory=ExitStack)
    sources: list[Path] = field(default_factory=list)
    _design_files: list[Path] = field(default_factory=list)
    _earlier: Path | None = None

    @cached_property
    def case(self) -> Case:
        """With the design that was asked for."""
        with noting_reads(self.sources):
            case = Case(self.path, self.file, self.comm)
            with located(self.path):
                read_sizes(case)
        if self.design is not None:
            with noting_reads(self._design_files):
                case.load_design(self.design)
        return case

    def take_design(self, path: Path) -> None:
        """Give a case that was made without one its design."""
        case, self.design = self.case, path
        with noting_reads(self._design_files):
            case.load_design(path)

    def replica(self, group: MPI.Comm) -> Any:
        """The same model on other ranks."""
        design = self.design
        if design and self._earlier and (inner := self.within(design)):
            moved = self._earlier / inner
            design = moved if on_root(group, moved.exists) else design
        return Job(self.path, self.file, group, self.out, design=design).case.model

    def within(self, path: Path) -> Path | None:
        """A path from the result folder, if it lies in that."""
        path, folder = path.resolve(), self.out.resolve()
        return path.relative_to(folder) if path.is_relative_to(folder) else None

    def say(self, text: str) -> None:
        """Print once."""
        if self.comm.rank == 0:
            print(text, flush=True)

    def begin(self, patterns: list[str]) -> None:
        """Find mistakes in the model, and a folder that is not free for these files."""
        title = self.case.title
        self.claim(patterns)
        self.announce(title)

    def announce(self, title: str) -> None:
        """Print a title, if there is one."""
        if title:
            self.say("".join(c if c.isprintable() else " " for c in title))

    def claim(self, patterns: list[str]) -> None:
        """Keep other jobs out of the folder, in which these files will be written."""
        self.protect(matching(self.out, patterns), "--out")
        self.cleanup.enter_context(claimed_folder(self.out, self.comm))
        self._earlier = on_root(self.comm, lambda: next_earlier(self.out))

    def protect(self, targets: Iterable[Path], flag: str, design: bool = False) -> None:
        """Refuse to write over the case's files, and if so asked over the `design`'s."""

        def check() -> None:
            sources = [self.path, *self.sources, *self._design_files * design]
            for path in endangered(with_included(sources), targets):
                raise InputError(
                    f"{path}: is an input of this command, which would replace it; "
                    f"give another {flag}"
                )

        on_root(self.comm, check)

    def try_input(self, **settings: Any) -> None:
        """Find what is wrong with an optimisation, by making it up to its first row."""

        def stop(_: object) -> None:
            raise _Sound

        with suppress(_Sound):
            self.case.optimise(**settings | {"callback": stop, "coarse": ()})

    def make_room(self, patterns: list[str], replace: bool = False) -> None:
        """Keep what an earlier run left, and always a design that was read. For rank 0 alone."""
        read = any(endangered(self._design_files, matching(self.out, patterns)))
        if (read or not (self.overwrite or replace)) and (kept := set_aside(self.out, patterns)):
            design = ", with the design that was read," * read
            print(f"the earlier results{design} are now in {kept}", flush=True)

    def finish(self, result: Analysis | Optimisation) -> None:
        """Write a result, and print its figures."""
        write_results(
            self.out, self.case.model, result, title=self.case.title, pictures=self.pictures
        )
        self.say(summary.summary(result))
        report = "; open report.html there" * isinstance(result, Optimisation)
        self.say(f"results{' and pictures' * self.pictures} are in {self.out}{report}")
