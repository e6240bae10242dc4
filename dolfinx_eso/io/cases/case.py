"""A case file, played through the Python API."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso._util.files import hashing, noting_reads, read_bytes
from dolfinx_eso._util.parallel import collective_errors, noting_warnings, warn
from dolfinx_eso.analysis.linear import analyse
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.io.cases import schema
from dolfinx_eso.io.cases.builder import ModelBuilder
from dolfinx_eso.io.cases.parsing import parse_case
from dolfinx_eso.io.results.taking_design import take_design
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.optimisation.callables import Callables
from dolfinx_eso.optimisation.results import Iteration, Optimisation

if TYPE_CHECKING:
    from dolfinx_eso.optimisation.runs import Run


class Case:
    """A model with the analysis and the design problem of its file. Made by `read_case`.

    Attributes:
        title: The file's title.
        model: The model, which may be changed before it is analysed.
    """

    def __init__(self, path: Path, file: schema.CaseFile, comm: MPI.Comm) -> None:
        """Build the model. Collective, like every method."""
        self._path, self._file, self._comm = path, file, comm
        self._builder = ModelBuilder(path, file, comm)
        self._catalogue_files: list[Path] = []
        self._hash = hashlib.sha256(_canonical(file).encode())
        with located(path), hashing(self._hash), noting_warnings() as warnings:
            self.model = self._builder.build()
        self.model.warnings = warnings
        self.model.digest = comm.bcast(self._hash.hexdigest(), root=0)
        own = file.analysis.given("prestress", "stress", "solver") if file.analysis else {}
        self._analysis = self._builder.requests | own
        self._listing = {k: v for k, v in self._builder.listing.items() if k not in own}
        self.title = file.title or self._builder.title

    def load_design(self, path: str | PathLike[str]) -> None:
        """Give the model the design of a result folder, or of a `design.csv`."""
        region = self._file.design.region if self._file.design else None
        with located(self._path):
            catalogue = self._catalogue()
            with self._reading(digest := self._hash_before_design()):
                take_design(self.model, Path(path), catalogue, region)
        self._hash = digest

    def _hash_before_design(self) -> Any:
        """Stored checkpoints hash the catalogue of sizes a second time, if there is a design."""
        digest = self._hash.copy()
        with collective_errors(self._comm), hashing(digest):
            for path in self._catalogue_files:
                read_bytes(path)
        return digest

    @contextmanager
    def _reading(self, digest: Any) -> Iterator[None]:
        """The model keeps the hash of what is read meanwhile, and the warnings about it."""
        with hashing(digest), noting_warnings(self.model.warnings) as warnings:
            yield
        self.model.warnings = warnings
        self.model.digest = self._comm.bcast(digest.hexdigest(), root=0)

    def _catalogue(self) -> Catalogue | None:
        if self._file.design is None or not isinstance(name := self._file.design.sizes, str):
            return None
        with (
            located("design.sizes"),
            self._reading(self._hash),
            noting_reads(self._catalogue_files),
        ):
            return self._builder.catalogue(name)

    def analyse(self, **settings: Any) -> Analysis:
        """Analyse the design as the file's `[analysis]` asks, or as these keywords do."""
        with located(self._path):
            return analyse(self.model, **self._analysis | self._listing | settings)

    def callables(self, **settings: Any) -> Callables:
        """The responses as functions of the variables that the file's `[design]` describes."""
        design = (
            self._file.design.given("bounds", "stiffener_bounds", "sizes")
            if self._file.design
            else {}
        )
        with located(self._path):
            return Callables(self.model, **design | settings)

    def optimise(
        self, *, callback: Callable[[Iteration], object] | None = None, **settings: Any
    ) -> Optimisation:
        """Optimise the design. The keywords of an optimisation take the place of the file's."""
        run = self._planned(settings | {"callback": callback})
        with located(self._path):
            return run.optimise()

    def _planned(self, settings: dict[str, Any]) -> "Run":
        from dolfinx_eso.optimisation.runs import planned  # an analysis need not wait for it

        keywords = self._optimise_keys(settings)
        if any(key.endswith("_range") for key in self._listing):
            warn(self._comm, "an optimisation looks at the lowest modes, not at the deck's range")
        with located(self._path):
            with located("optimise.coarse"):
                keywords["coarse"] = list(map(self._builder.coarser, keywords.get("coarse", ())))
            return planned(self.model, **keywords)

    def _optimise_keys(self, settings: dict[str, Any]) -> dict[str, Any]:
        """The keywords of the optimisation, and its "objective"."""
        file = self._file
        with located(self._path):
            given = file.optimise.given() if file.optimise else {}
            removes = (given | settings).get("method") == "removal"
            if file.design is None and not (removes or self.model._named.bounds):
                raise InputError("[design] is missing, and optimising needs its bounds or sizes")
            named = [given.pop(key) for key in ("maximise", "minimise") if key in given]
            if len(named) > 1:
                raise InputError("optimise: give maximise or minimise, not both")
            objective = named[0] if named else "mass" if "drive" in given else "buckling"
            limits = file.limits.given() if file.limits else {}
            for name in sorted(set(limits) - {"volume"}) if objective != "mass" else ():
                raise InputError(f"limits.{name}: holds only with optimise.minimise = 'mass'")
            for name in (name for name, value in limits.items() if isinstance(value, list)):
                limits[name] = [each.given() for each in limits[name]]
            design = file.design.given() if file.design else {}
            if (catalogue := self._catalogue()) is not None:
                design["sizes"] = catalogue
        return self._analysis | design | given | limits | settings | {"objective": objective}


def _canonical(value: Any) -> str:
    """A case as text, without comments, layout and the keys that a resumed run may change."""
    if isinstance(value, schema.Table):
        value = dict(
            sorted(value.given("title", "iterations", "time_limit", "path", "front").items())
        )
    if isinstance(value, dict):
        return "{" + ",".join(f"{key!r}:{_canonical(each)}" for key, each in value.items()) + "}"
    return f"[{','.join(map(_canonical, value))}]" if isinstance(value, list) else repr(value)


def read_case(
    path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD, *, dialect: str | None = None
) -> Case:
    """Read a case file and build its model. Collective.

    Args:
        path: The TOML file, or a deck. Only rank 0 opens it and the files that it names.
        comm: The ranks that share the model.
        dialect: "abaqus" or "calculix": the program that an `.inp` deck was written for. It takes
            the place of the case's own `dialect`, and of what the deck shows.
    """
    return Case(Path(path), parse_case(Path(path), comm, dialect=dialect), comm)
