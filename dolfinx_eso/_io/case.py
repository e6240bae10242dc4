"""A case file, played through the Python API."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._analysis import analyse
from dolfinx_eso._elements.materials import Isotropic
from dolfinx_eso._errors import InputError, brief, located, suggestion
from dolfinx_eso._io import schema
from dolfinx_eso._io.case_file import key_text, parse_case
from dolfinx_eso._io.design_file import read_design
from dolfinx_eso._io.meshes import read_mesh, rectangle
from dolfinx_eso._model.plate import Plate
from dolfinx_eso._model.regions import NamedMesh
from dolfinx_eso._optimisation import maximise_buckling
from dolfinx_eso._results import Analysis, Iteration, Optimisation


class Case:
    """A model with the analysis and the design problem of its file. Made by `read_case`.

    Attributes:
        title: The file's title.
        model: The model, which may be changed before it is analysed.
    """

    def __init__(self, path: Path, file: schema.CaseFile, comm: MPI.Comm) -> None:
        """Build the model. Collective, like every method."""
        self._path, self._file, self._comm = path, file, comm
        self._analysis = file.analysis.given("koiter") if file.analysis else {}
        self.title = file.title
        with located(path):
            self.model = self._build()

    def analyse(self) -> Analysis:
        """Analyse the design as the file's `[analysis]` asks."""
        with located(self._path):
            return analyse(self.model, **self._analysis)

    def optimise(
        self, *, callback: Callable[[Iteration], object] | None = None, **settings: Any
    ) -> Optimisation:
        """Optimise the design. Keywords of `maximise_buckling` take the place of the file's."""
        file = self._file
        with located(self._path):
            if file.design is None:
                raise InputError("design.bounds is missing, and optimising needs it")
            given = file.optimise.given("maximise") if file.optimise else {}
            keywords = self._analysis | file.design.given("per") | given | settings
            return maximise_buckling(self.model, callback=callback, **keywords)

    def _build(self) -> Plate:
        file = self._file
        materials = {}
        for name, material in file.materials.items():
            with located(key_text(["materials", name])):
                materials[name] = Isotropic(**material.given())
        domain = self._mesh(file.mesh)
        with located("mesh" if file.mesh.file is None else f"mesh.file = {file.mesh.file!r}"):
            model = Plate(domain)
        for index, section in enumerate(file.sections):
            with located(key_text(["sections", index])):
                if section.material not in materials:
                    hint = suggestion(section.material, materials)
                    raise InputError(
                        f"material = {brief(section.material)}: is not defined; {hint}"
                    )
                thickness = section.thickness
                if isinstance(thickness, schema.DesignPath):
                    with located("thickness"):
                        thickness = read_design(self._beside(thickness.path), self._comm)
                material_ = materials[section.material]
                model.section(section.region, material=material_, thickness=thickness)
        for index, support in enumerate(file.supports):
            with located(key_text(["supports", index])):
                model.support(**support.given())
        for index, load in enumerate(file.loads):
            with located(key_text(["loads", index])):
                model.load(**load.given("follower"))
        return model

    def _mesh(self, table: schema.Mesh) -> NamedMesh:
        if table.file is not None and table.rectangle is None:
            with located("mesh.file"):
                domain = read_mesh(self._beside(table.file), self._comm)
        elif table.rectangle is not None and table.file is None:
            with located("mesh.rectangle"):
                domain = rectangle(table.rectangle.size, table.rectangle.cells, self._comm)
        else:
            raise InputError("mesh: needs either 'file' or 'rectangle'")
        for name, members in table.groups.items():
            with located(key_text(["mesh", "groups", name])):
                domain.define(name, members)
        return domain

    def _beside(self, name: str) -> Path:
        """A path from the case file, which may have been written on Windows."""
        return self._path.parent / name.replace("\\", "/")


def read_case(path: str | PathLike[str], comm: MPI.Comm = MPI.COMM_WORLD) -> Case:
    """Read a case file and build its model. Collective.

    Args:
        path: The TOML file. Only rank 0 opens it and the files that it names.
        comm: The ranks that share the model.
    """
    return Case(Path(path), parse_case(Path(path), comm), comm)
