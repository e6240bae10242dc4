"""From the tables of a case file to a model."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._elements import sections
from dolfinx_eso._elements.catalogue import Catalogue
from dolfinx_eso._elements.materials import Isotropic
from dolfinx_eso._errors import InputError, brief, located, suggestion
from dolfinx_eso._io import schema
from dolfinx_eso._io.case_file import key_text
from dolfinx_eso._io.catalogue_file import read_catalogue
from dolfinx_eso._io.design_file import read_design
from dolfinx_eso._io.frame_mesh import frame_mesh
from dolfinx_eso._io.meshes import read_mesh, rectangle
from dolfinx_eso._model.frame import Frame
from dolfinx_eso._model.plate import Plate
from dolfinx_eso._model.regions import NamedMesh

_SHAPES: dict[str, Any] = {
    "rectangle": sections.Rectangle,
    "circle": sections.Circle,
    "tube": sections.Tube,
    "box": sections.Box,
    "i": sections.ISection,
    "t": sections.TSection,
}
_OWN_KEYS = {"plate": ("thickness",), "beam": ("area", "shear", "y_axis"), "bar": ("area", "euler")}


class ModelBuilder:
    """Plays a case's tables through the Python API. Every method is collective."""

    def __init__(self, path: Path, file: schema.CaseFile, comm: MPI.Comm) -> None:
        """`path` is the case file, which other paths are relative to."""
        self._path, self._file, self._comm = path, file, comm
        self._catalogues: dict[Path, Catalogue] = {}

    def build(self) -> Plate | Frame:
        """The model, with its sections, supports and loads."""
        file = self._file
        materials = {}
        for name, material in file.materials.items():
            with located(key_text(["materials", name])):
                materials[name] = Isotropic(**material.given())
        model = self._bare_model()
        for index, section in enumerate(file.sections):
            with located(key_text(["sections", index])):
                if section.material not in materials:
                    hint = suggestion(section.material, materials)
                    raise InputError(
                        f"material = {brief(section.material)}: is not defined; {hint}"
                    )
                self._section(model, section, materials[section.material])
        for key, method in {
            "releases": "release",
            "springs": "spring",
            "masses": "point_mass",
            "supports": "support",
            "loads": "load",
        }.items():
            for index, table in enumerate(getattr(file, key)):
                with located(key_text([key, index])):
                    if not hasattr(model, method):
                        raise InputError("only frames have these")
                    getattr(model, method)(**table.given("follower"))
        return model

    def catalogue(self, name: str) -> Catalogue:
        """A table of sections. Each file is read once, so that its uses are one catalogue."""
        path = self._beside(name)
        if path not in self._catalogues:
            self._catalogues[path] = read_catalogue(path, self._comm)
        return self._catalogues[path]

    def _bare_model(self) -> Plate | Frame:
        file = self._file
        domain = self._mesh(file.mesh)
        for name, members in file.mesh.groups.items():
            with located(key_text(["mesh", "groups", name])):
                domain.define(name, members)
        with located("mesh" if file.mesh.file is None else f"mesh.file = {file.mesh.file!r}"):
            if domain.mesh.topology.dim == 2:
                return Plate(domain)
            return Frame(domain, prestress=(file.analysis and file.analysis.prestress) or "full")

    def _mesh(self, table: schema.Mesh) -> NamedMesh:
        keys = set(table.given("groups"))
        if table.file is not None and keys <= {"file", "space"}:
            space = self._looks_spatial() if table.space is None else table.space
            with located("mesh.file"):
                return read_mesh(self._beside(table.file), self._comm, space=space)
        if table.rectangle is not None and keys == {"rectangle"}:
            with located("mesh.rectangle"):
                return rectangle(table.rectangle.size, table.rectangle.cells, self._comm)
        if table.nodes and table.members is not None and keys <= {"nodes", "members", "cells"}:
            with located("mesh"):
                return frame_mesh(**table.given("groups"), bars=self._bars(), comm=self._comm)
        raise InputError(
            "mesh: needs one of 'file', 'rectangle', or 'nodes' with 'members', "
            f"but has {', '.join(map(repr, sorted(keys))) or 'none'}"
        )

    def _looks_spatial(self) -> bool:
        """Whether a frame that lies in the xy-plane is held or loaded out of it."""
        file, outside = self._file, {"uz", "rx", "ry"}
        if file.sections[0].kind == "plate":
            return False
        words = [each.fix if isinstance(each.fix, list) else [each.fix] for each in file.supports]
        words += [list(load.displacement or ()) for load in file.loads]
        vectors = [vector for load in file.loads for vector in (load.force, load.gravity)]
        vectors += [section.y_axis for section in file.sections]
        moments = [load.moment[:2] for load in file.loads if isinstance(load.moment, list)]
        return (
            any(outside & set(each) for each in words)
            or any(vector and any(vector[2:]) for vector in vectors)
            or any(len(moment) == 2 and any(moment) for moment in moments)
            or any({"Iy", "J", "torsion"} & set(section.given()) for section in file.sections)
        )

    def _bars(self) -> set[str]:
        """The members whose last section makes them bars. Unknown names are reported later."""
        mesh = self._file.mesh
        members = set(mesh.members or ())
        groups: dict[str, set[str]] = {}

        def named(names: str | list[str]) -> set[str]:
            listed = [names] if isinstance(names, str) else names
            return set().union(*(groups.get(name, {name}) for name in listed)) & members

        for name, names in mesh.groups.items():
            groups[name] = named(names)
        bars: set[str] = set()
        for section in self._file.sections:
            chosen = members if section.region is None else named(section.region)
            bars = bars | chosen if section.kind == "bar" else bars - chosen
        return bars

    def _section(self, model: Plate | Frame, table: schema.Section, material: Isotropic) -> None:
        if (table.kind == "plate") != isinstance(model, Plate):
            cells = "surfaces" if isinstance(model, Plate) else "lines"
            raise InputError(f"kind = {table.kind!r}: does not suit a mesh of {cells}")
        given = table.given("kind", "region", "material")
        for key, value in given.items():
            if isinstance(value, schema.DesignPath):
                with located(key):
                    given[key] = read_design(self._beside(value.path), self._comm)
        own = {key: given.pop(key) for key in _OWN_KEYS[table.kind] if key in given}
        if isinstance(model, Plate):
            _check_keys(given | own, ["thickness"], [], "a plate")
            model.section(table.region, material=material, **own)
        elif table.kind == "beam":
            section = self._cross_section(given, own)
            model.beam(table.region, material=material, section=section, **own)
        else:
            shaped = self._cross_section(given, own) if given else None
            model.bar(table.region, material=material, section=shaped, **own)

    def _cross_section(self, given: dict[str, Any], own: dict[str, Any]) -> sections.Section:
        """Make the section that the keys describe. It takes `area` from `own` if it needs it."""
        if "shape" in given:
            shape = given.pop("shape")
            if shape.lower() not in _SHAPES:
                raise InputError(f"shape = {brief(shape)}: {suggestion(shape, _SHAPES)}")
            kind, what = _SHAPES[shape.lower()], f"shape = {shape!r}"
        else:
            given |= {"area": own.pop("area")} if "area" in own else {}
            if "catalogue" in given:
                _check_keys(given, ["catalogue"], ["name", "area"], "a catalogue")
                with located("catalogue"):
                    catalogue = self.catalogue(given.pop("catalogue"))
                return catalogue.section(**given)
            if not {"inertia", "Iz"} & set(given):
                _check_keys(
                    given, [], ["area"], "a section without shape, inertia, Iz or catalogue"
                )
                raise InputError("a beam needs a shape, an inertia, Iz or a catalogue")
            law = "inertia" in given
            kind, what = (sections.PowerLaw, "inertia") if law else (sections.GeneralSection, "Iz")
        required = [field.name for field in fields(kind) if field.default is MISSING]
        _check_keys(given, required, [field.name for field in fields(kind)], what)
        laws = {k: (v.factor, v.power) for k, v in given.items() if isinstance(v, schema.Law)}
        section: sections.Section = kind(**given | laws)
        return section

    def _beside(self, name: str) -> Path:
        """A path from the case file, which may have been written on Windows."""
        return self._path.parent / name.replace("\\", "/")


def _check_keys(given: dict[str, Any], required: list[str], optional: list[str], what: str) -> None:
    for key in sorted(set(given) - {*required, *optional}):
        raise InputError(f"{key} = {brief(given[key])}: does not go with {what}")
    for key in required:
        if key not in given:
            raise InputError(f"{key} is missing, and {what} needs it")
