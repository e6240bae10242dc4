"""The cross-sections and the local axes of a frame's cells."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.materials.laws import Isotropic
from dolfinx_eso.materials.listed import Listed
from dolfinx_eso.materials.sections import AreaOnly, GeneralSection, PowerLaw, Section
from dolfinx_eso.mesh import members
from dolfinx_eso.mesh.values import Value, check_value, components, entries
from dolfinx_eso.model._frame_shape import Profile
from dolfinx_eso.model._section_checks import checked_law, missing_in_space
from dolfinx_eso.model._section_model import Recipe
from dolfinx_eso.model._shaped_frame import ShapedFrame


class SectionedFrame(ShapedFrame):
    """The base of `Frame` that reads sections, checks them, and resizes them with the design."""

    _plane: bool

    def _assign(
        self,
        cells: Mask,
        material: Isotropic,
        section: Section,
        area: Any,
        y_axis: Sequence[Value] | None,
        more: Mapping[str, Any],
    ) -> None:
        if not isinstance(section, Section):
            raise InputError(f"section = {brief(section)}: must be a section, such as a Rectangle")
        self._check_material(material)
        if isinstance(section, PowerLaw):
            section = checked_law(section)
        self._refresh()
        self._check_shape()
        self._axes(cells, y_axis)  # it may refuse, before anything has changed

        def read(frame: SectionedFrame, cells: Mask) -> None:
            frame._give_section(cells, section, area, more)

        read(self, cells)
        self._assign_material(cells, material)
        self._orient(cells, y_axis)
        given = [area, *section.dimensions().values()]
        self._keep_reading("size", cells, [self._named.bind("area", v) for v in given], read)
        self._keep_reading(
            "axes", cells, entries(y_axis), lambda f, c: f._orient(c, y_axis), y_axis is not None
        )

    def _orient(self, cells: Mask, y_axis: Sequence[Value] | None) -> None:
        self._data.axes[cells] = axes = self._axes(cells, y_axis)
        self._data.y_axes[cells] = axes[:, 1] * (y_axis is not None)

    def _give_section(
        self, cells: Mask, section: Section, area: Any, more: Mapping[str, Any]
    ) -> None:
        """Read its dimensions at the cells' centres, and check them."""
        given, area = {}, self._bound("area", area, cells)
        dimensions = {}
        listed = section.catalogue if isinstance(section, Listed) else isinstance(section, AreaOnly)
        for name, value in section.dimensions().items():
            given[name] = self._bound(name, value, cells)
            if name in section.signed:
                dimensions[name] = self._read_signed(name, given[name], cells)
            else:
                dimensions[name] = self._read_sizes(name, given[name], cells, listed)
        drawn = replace(section, **dimensions)
        areas = drawn.own_area() if area is None else self._read_sizes("area", area, cells, listed)
        unfit = np.zeros(len(cells), dtype=bool)
        for name in () if isinstance(section, PowerLaw | AreaOnly | Listed) else dimensions:
            unfit[cells] = (areas > 0) & (dimensions[name] == 0) & (name not in section.may_vanish)
            hint = "; to let it twist freely, release 'rx' at one end" * (name == "J")
            self._refuse_cells(unfit, f"{name} = 0: is not a possible section of {{cell}}{hint}")
        with np.errstate(all="ignore"):
            unfit[cells] = (areas != 0) & (np.logical_not(drawn.can_take(areas)) | (areas < 0))
        self._refuse_cells(unfit, f"{brief(section)} is not a possible section of {{cell}}")
        self._assign_sizes(cells, areas)
        self._data.sections.assign(cells, section, dimensions)
        self._remember(cells, {**given, **more, "size": area}, section, area is None)

    def _read_signed(self, name: str, value: Any, cells: Mask) -> Floats:
        if isinstance(value, Profile):
            found: Floats = self._evaluate(value, cells, None)
            return found
        check_value(name, value)
        return self._cells.sample(name, value, cells)

    def _drawn_sizes(self, cells: Mask, recipe: Recipe, values: Mapping[str, float]) -> Any:
        return replace(recipe.section, **self._dimensions(cells, recipe, values)).own_area()

    def _reshape(self, cells: Mask, recipe: Recipe) -> None:
        if set(recipe.linked) & set(recipe.section.dimensions()):
            self._data.sections.assign(cells, recipe.section, self._dimensions(cells, recipe, None))

    def _dimensions(self, cells: Mask, recipe: Recipe, values: Any) -> dict[str, Floats]:
        found = self._data.sections.dimensions(cells, recipe.section)
        linked = {name: formula for name, formula in recipe.linked.items() if name in found}
        return found | {name: self._evaluate(each, cells, values) for name, each in linked.items()}

    def _axes(self, cells: Mask, y_axis: Sequence[Value] | None) -> Floats:
        tangents = self._data.axes[cells, 0]
        if y_axis is None:
            return members.local_axes(tangents, members.default_y_axes(tangents))
        given = [
            self._cells.sample("y_axis", value, cells) for value in components("y_axis", y_axis)
        ]
        y_axes = np.column_stack(given)
        along = np.zeros(len(cells), dtype=bool)
        across = np.linalg.norm(np.cross(tangents, y_axes), axis=1)
        along[cells] = across <= 1e-6 * np.linalg.norm(y_axes, axis=1)
        self._refuse_cells(along, f"y_axis = {brief(y_axis)}: lies along {{cell}}")
        if self._plane and anywhere(self.mesh.comm, y_axes[:, 2] != 0):
            raise InputError(f"y_axis = {brief(y_axis)}: must lie in a plane frame's plane")
        return members.local_axes(tangents, y_axes)

    def _prepare_design(self, cells: Mask, sizes: Floats, catalogue: Catalogue | None) -> None:
        table = self._data.sections
        if catalogue is not None and "Iz" in catalogue.columns:
            section = catalogue.section(area=0.0)
            if not self._plane and (missing := missing_in_space(section)):
                message = f"sizes: the catalogue has no {missing}, which {{cell}} needs"
                self._refuse_cells(cells & ~self._data.bar, message)
            message = "sizes: {cell} cannot take both a catalogue's sections and named variables"
            self._refuse_cells(cells & (self._recipe_of >= 0), message)
            table.assign(cells, section, {})
        fixed = np.zeros(len(cells), dtype=bool)
        for group, section in table.groups(cells & self._needs_section()):
            fixed[group] = isinstance(section, GeneralSection) or (
                isinstance(section, Listed) and section.catalogue is not catalogue
            )
        message = "the inertia of {cell} cannot follow its area; give a shape, a law or a catalogue"
        self._refuse_cells(fixed, message)
        for size in sizes:
            unfit = table.impossible(np.where(cells, size, 0.0))
            self._refuse_cells(unfit, f"the section of {{cell}} cannot take an area of {size:g}")

    def _catalogues(self) -> list[tuple[Mask, Catalogue]]:
        groups = self._data.sections.groups(np.ones(len(self._data.bar), dtype=bool))
        listed: Any = [(cells, s.catalogue) for cells, s in groups if isinstance(s, Listed)]
        return list(listed)

    def _needs_section(self) -> Mask:
        return ~self._data.bar | self._data.euler

    def _check_sizes(self, sizes: Floats, between_rows: bool = True) -> None:
        unfit = self._data.sections.impossible(sizes, between_rows)
        self._refuse_cells(unfit, "the section of {cell} cannot take its area")

    def _stress_omits(self) -> str:
        moduli, omitted = ("Wz",) if self._plane else ("Wz", "Wy", "Wt"), []
        for cells, section in self._data.sections.groups(~self._data.bar):
            if not anywhere(self.mesh.comm, cells):
                continue
            given = section.dimensions()
            if isinstance(section, PowerLaw | GeneralSection) and not given.keys() & moduli:
                omitted.append("bending in beams that have no shape")
            elif isinstance(section, GeneralSection):
                omitted += [f"the part that needs {name}" for name in moduli if name not in given]
            elif isinstance(section, Listed):
                missing = [name for name in moduli if name not in section.catalogue.columns]
                omitted += [f"the part that needs a column {name}" for name in missing]
        return ", nor ".join(dict.fromkeys(omitted))

    def _restorer(self) -> Callable[[], None]:
        restore_sizes, sections = super()._restorer(), self._data.sections.copy()

        def restore() -> None:
            self._data.sections = sections.copy()
            restore_sizes()

        return restore
