"""A case file, played through the Python API."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso import _optimisation
from dolfinx_eso._analysis import analyse
from dolfinx_eso._callables import Callables
from dolfinx_eso._errors import InputError, located
from dolfinx_eso._io import schema
from dolfinx_eso._io.case_file import parse_case
from dolfinx_eso._io.case_model import ModelBuilder
from dolfinx_eso._results import Analysis, Iteration, Optimisation

_OPTIMISATIONS: dict[str, Callable[..., Optimisation]] = {
    "buckling": _optimisation.maximise_buckling,
    "frequency": _optimisation.maximise_frequency,
    "compliance": _optimisation.minimise_compliance,
    "mass": _optimisation.minimise_mass,
}


class Case:
    """A model with the analysis and the design problem of its file. Made by `read_case`.

    Attributes:
        title: The file's title.
        model: The model, which may be changed before it is analysed.
    """

    def __init__(self, path: Path, file: schema.CaseFile, comm: MPI.Comm) -> None:
        """Build the model. Collective, like every method."""
        self._path, self._file = path, file
        self._analysis = (
            file.analysis.given("koiter", "prestress", "stress") if file.analysis else {}
        )
        self.title = file.title
        self._builder = ModelBuilder(path, file, comm)
        with located(path):
            self.model = self._builder.build()

    def analyse(self, **settings: Any) -> Analysis:
        """Analyse the design as the file's `[analysis]` asks, or as these keywords do."""
        with located(self._path):
            return analyse(self.model, **self._analysis | settings)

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
            if isinstance(design.get("sizes"), str):
                with located("design.sizes"):
                    design["sizes"] = self._builder.catalogue(design["sizes"])
            keywords = self._analysis | design | given | limits | settings
            return _OPTIMISATIONS[objective](self.model, callback=callback, **keywords)


def read_case(path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD) -> Case:
    """Read a case file and build its model. Collective.

    Args:
        path: The TOML file. Only rank 0 opens it and the files that it names.
        comm: The ranks that share the model.
    """
    return Case(Path(path), parse_case(Path(path), comm), comm)
