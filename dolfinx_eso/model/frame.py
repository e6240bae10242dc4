"""Frames and trusses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, brief, check_number, suggestion
from dolfinx_eso._util.functions import owned, scatter_add, span
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.beam import DEGREE
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.materials.catalogue import Catalogue, Listed
from dolfinx_eso.materials.laws import Isotropic
from dolfinx_eso.materials.sections import AreaOnly, GeneralSection, PowerLaw, Section
from dolfinx_eso.mesh import geometry, members
from dolfinx_eso.mesh.connectivity import Attachments
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.regions import Where, named, region_numbers, select, select_cells
from dolfinx_eso.mesh.values import Value, check_value, components, entries, is_zero
from dolfinx_eso.model.element_model import Recipe
from dolfinx_eso.model.frame_data import FrameData
from dolfinx_eso.model.frame_forms import frame_system
from dolfinx_eso.model.frame_shape import FrameShape
from dolfinx_eso.model.open_sections import can_twist, twisting_doubts
from dolfinx_eso.model.readings import sources_of
from dolfinx_eso.model.section_checks import checked_law, missing_in_space, without_zeros
from dolfinx_eso.model.section_table import SectionTable
from dolfinx_eso.model.shaped_frame import ShapedFrame
from dolfinx_eso.model.system import System

_PRESTRESS = ("full", "axial")


class Frame(ShapedFrame):
    """Beams and bars, in the plane or in space. The size is the area. Every method is collective.

    A plane frame has ux, uy and rz. Warping is not modelled, and the shear centre is taken to be
    the centroid.

    Args:
        mesh: Straight or curved lines with two coordinates (plane) or three (space): a DOLFINx
            `Mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a `NamedMesh`.
        prestress: "axial" leaves a space frame's moments, torques and shear forces out of the
            geometric stiffness. A plane frame's has the axial force alone.
        petsc_options: As for `Plate`.
        petsc_options_prefix: Likewise.
        form_compiler_options: Likewise.
        jit_options: Likewise.
    """

    _size_name = "area"

    def __init__(
        self,
        mesh: Any,
        *,
        prestress: str = "full",
        petsc_options: Mapping[str, Any] | None = None,
        petsc_options_prefix: str = "eso_",
        form_compiler_options: Mapping[str, Any] | None = None,
        jit_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Check the mesh and make the frame's function space."""
        if prestress not in _PRESTRESS:
            raise InputError(f"prestress = {brief(prestress)}: {suggestion(prestress, _PRESTRESS)}")
        domain = named(mesh)
        members.check_line_mesh(domain.mesh)
        self._plane = domain.mesh.geometry.dim == 2
        self._components = ("ux", "uy", "rz") if self._plane else TRANSLATIONS + ROTATIONS
        options = Options.given(
            petsc_options, petsc_options_prefix, form_compiler_options, jit_options
        )
        super().__init__(domain, DEGREE, options)
        chords = members.chords(self.mesh)
        lengths = np.linalg.norm(chords, axis=1)
        tiny = lengths <= 1e-10 * span(self.mesh)
        self._refuse_cells(tiny, "{cell} has zero length")
        tangents, count = chords / lengths[:, None], len(chords)
        self._data = FrameData(
            moments=prestress == "full",
            axes=members.local_axes(tangents, members.default_y_axes(tangents)),
            y_axes=np.zeros((count, 3)),
            sections=SectionTable(count),
            bar=np.zeros(count, dtype=bool),
            euler=np.zeros(count, dtype=bool),
            shear=np.zeros(count, dtype=bool),
            released=np.zeros((count, 2, 3), dtype=bool),
            springs=np.zeros((self._nodes.count, len(self._components))),
            masses=np.zeros(self._nodes.count),
        )
        self._shape = (
            None if domain.outline is None else FrameShape(domain.outline, self.mesh, self._named)
        )

    def beam(
        self,
        region: Where = None,
        *,
        material: Isotropic,
        section: Section,
        area: Value | str | None = None,
        shear: bool = True,
        y_axis: Sequence[Value] | None = None,
    ) -> None:
        """Make cells beams, in place of what they were.

        Args:
            region: The cells, as in `support`.
            material: Their material.
            section: Their cross-section. A dimension may be given at the members' nodes, as in
                `{"A": 0.3, "B": "crown"}`; along a curve it is then a natural spline.
            area: Areas in place of the section's own, such as a design from `read_design`.
            shear: Timoshenko's theory, or Euler and Bernoulli's if false.
            y_axis: In space, a direction in the local xy-plane. By default local y is global z
                crossed with the member's direction, or global y for a member along z.
        """
        self._make_beams(select_cells(self._domain, region), material, section, area, shear, y_axis)

    def _make_beams(
        self,
        cells: Mask,
        material: Isotropic,
        section: Section,
        area: Value | str | None,
        shear: bool,
        y_axis: Sequence[Value] | None,
        more: Mapping[str, Any] | None = None,
    ) -> None:
        if not self._plane and (missing := missing_in_space(section)):
            raise InputError(f"{missing} is missing, and a beam in space needs it")
        section = without_zeros(section, ("Iy", "J") if self._plane else ())
        self._assign(cells, material, section, area, y_axis, more or {})
        self._data.bar[cells], self._data.euler[cells] = False, False
        self._data.shear[cells] = shear

    def bar(
        self,
        region: Where = None,
        *,
        material: Isotropic,
        area: Value | str | None = None,
        section: Section | None = None,
        euler: bool = False,
    ) -> None:
        """Make cells pin-ended bars, in place of what they were. A bar is one cell.

        Args:
            region: The cells, as in `support`.
            material: Their material.
            area: Their area, if `section` does not give it.
            section: Their cross-section, which only the Euler check needs.
            euler: Whether each bar is checked against its own Euler load.
        """
        if section is None and (euler or area is None):
            needed = "euler = true: needs a shape or an inertia" if euler else "area is missing"
            raise InputError(needed)
        cells = select_cells(self._domain, region)
        section = without_zeros(
            section or AreaOnly(area), ("J", "Iy")[: 1 + (self._plane or not euler)]
        )
        if isinstance(section, GeneralSection) and is_zero(section.Iz) and not euler:
            section = AreaOnly(section.area)
        self._assign(cells, material, section, area, None, {})
        self._data.bar[cells], self._data.euler[cells] = True, euler

    def release(
        self,
        region: Where = None,
        *,
        node: Where = None,
        at: Sequence[float] | None = None,
        free: str | Sequence[str] | None = None,
    ) -> None:
        """Put hinges into beams.

        Args:
            region: The members whose ends are released.
            node: The nodes at which they are. With neither this nor `at`, both ends of each.
            at: The coordinates of one node.
            free: Rotations about the local axes, out of rx, ry and rz. By default those of bending.
        """
        known = ["rz"] if self._plane else list(ROTATIONS)
        names = known[-2:] if free is None else [free] if isinstance(free, str) else list(free)
        for name in names:
            if name not in known:
                raise InputError(f"free = {brief(name)}: {suggestion(name, known)}")
        self._refresh()
        cells = select_cells(self._domain, region)
        if node is None and at is None:
            ends = self._member_ends()
        else:
            vertices = self._points(node, at, "node")[0]
            ends = np.isin(geometry.incidence(self.mesh, 1, 0)[: len(cells)], vertices)
        ends &= cells[:, None]
        if not anywhere(self.mesh.comm, ends):
            raise InputError(f"region = {brief(region)}: has no cell that ends at that node")
        released = self._data.released | ends[..., None] & np.isin(ROTATIONS, names)
        message = (
            "{cell} is released at both ends of one cell; give it more cells, or make it a bar"
        )
        self._refuse_cells(released.all(axis=1).any(axis=1), message)
        self._data.released[:] = released
        self._revision += 1

    def spring(
        self,
        region: Where = None,
        *,
        at: Sequence[float] | None = None,
        stiffness: Mapping[str, float],
    ) -> None:
        """Tie nodes to the ground by springs.

        Args:
            region: The nodes, as in `support`.
            at: The coordinates of one node.
            stiffness: By global component, such as `{"ux": 1e6, "rz": 2e4}`.
        """
        nodes = self._nodes.within(self._points(region, at, "region"))
        row = np.zeros(len(self._components))
        for name, value in stiffness.items():
            if name not in self._components:
                raise InputError(f"stiffness.{name}: {self._not_among(name, self._components)}")
            row[self._components.index(name)] = check_number(f"stiffness.{name}", value, least=0)
        self._data.springs[nodes] += row
        self._revision += 1

    def point_mass(
        self, region: Where = None, *, at: Sequence[float] | None = None, mass: float
    ) -> None:
        """Add a mass at nodes. It vibrates and has weight, but is no part of the model's mass.

        Args:
            region: The nodes, as in `support`. Each gets the whole mass.
            at: The coordinates of one node.
            mass: The mass.
        """
        nodes = self._nodes.within(self._points(region, at, "region"))
        self._data.masses[nodes] += check_number("mass", mass, least=0)
        self._revision += 1

    def _points(self, where: Where, at: Sequence[float] | None, key: str) -> dict[int, Any]:
        region = select(self._domain, where, at)
        if set(region) != {0}:
            raise InputError(f"{key} = {brief(where)}: must be made of nodes")
        return region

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

        def read(frame: Frame, cells: Mask) -> None:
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
            value = section.dimensions()["Iz"] if value is None and name != "area" else value
            given[name] = self._bound(name, value, cells)
            dimensions[name] = self._read_sizes(name, given[name], cells, listed)
        drawn = replace(section, **dimensions)
        areas = drawn.own_area() if area is None else self._read_sizes("area", area, cells, listed)
        unfit = np.zeros(len(cells), dtype=bool)
        for name in () if isinstance(section, PowerLaw | AreaOnly | Listed) else dimensions:
            unfit[cells] = (areas > 0) & (dimensions[name] == 0)
            hint = "; to let it twist freely, release 'rx' at one end" * (name == "J")
            self._refuse_cells(unfit, f"{name} = 0: is not a possible section of {{cell}}{hint}")
        with np.errstate(all="ignore"):
            unfit[cells] = (areas != 0) & (np.logical_not(drawn.can_take(areas)) | (areas < 0))
        self._refuse_cells(unfit, f"{brief(section)} is not a possible section of {{cell}}")
        self._assign_sizes(cells, areas)
        self._data.sections.assign(cells, section, dimensions)
        self._remember(cells, {**given, **more, "size": area}, section, area is None)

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

    def _by_component(self, kind: str, vector: Any, names: Sequence[str]) -> dict[str, Any]:
        if kind == "moment" and self._plane:
            single = vector[0] if isinstance(vector, Sequence) and len(vector) == 1 else vector
            if not isinstance(single, Sequence | np.ndarray) and not getattr(
                single, "ufl_shape", ()
            ):
                check_value(kind, single)
                return {"rz": single}
        return super()._by_component(kind, vector, names)

    def _member_ends(self) -> Mask:
        """Members end at joints, at kinks, and where the smallest named region changes."""
        numbers = 1.0 * region_numbers(self._domain)
        own = np.repeat(numbers[:, None, None], 2, axis=1)
        changes = (members.at_vertices(self.mesh, own) != 2 * own)[..., 0]
        ends: Mask = members.joints(self.mesh, self._data.axes[:, 0]) | changes
        return ends

    def _attachments(self) -> Attachments:
        attached, data, nodes = super()._attachments(), self._data, self._nodes
        table = np.column_stack([data.masses, data.springs.sum(axis=1)])
        at_ends = (
            scatter_add(nodes.index_map, np.arange(nodes.count), table)[nodes.of_cell[:, :2]] > 0
        )
        vertices = geometry.incidence(self.mesh, 1, 0)
        weighted, sprung = ({0: vertices[at_ends[..., column]]} for column in (0, 1))
        return Attachments([*attached.loads, weighted], [*attached.supports, sprung], data.bar)

    def _copied_values(self) -> list[Any]:
        values = super()._copied_values() + self._euler_moduli()
        if anywhere(self.mesh.comm, self._data.masses > 0):
            values += [v for e in self._loads if e.kind == "gravity" for v in e.values.values()]
        return values

    def _euler_moduli(self) -> list[Any]:
        """The expressions that the Euler check reads at the bars' middles."""
        return [each for _, each in self._moduli.used(self._data.euler) if each is not self._E]

    def _members(self) -> Labels:
        return members.runs(self.mesh, self._member_ends())

    def _filter_kinds(self) -> Labels:
        """A bar has no detail, and keeps its own size."""
        return self._data.bar * (1 + geometry.cell_numbers(self.mesh)[: len(self._data.bar)])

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
        return [(cells, each.catalogue) for cells, each in groups if isinstance(each, Listed)]

    def _needs_section(self) -> Mask:
        return ~self._data.bar | self._data.euler

    def _check_sizes(self, sizes: Floats, between_rows: bool = True) -> None:
        unfit = self._data.sections.impossible(sizes, between_rows)
        self._refuse_cells(unfit, "the section of {cell} cannot take its area")

    def _on_finer(self, cuts: int) -> tuple["Frame", FinerMesh]:
        finer = FinerMesh(self.mesh, cuts, self._data.bar)
        frame = Frame(finer.mesh, **self._options.keywords())
        frame._data = self._data.on_finer(finer, self._nodes, frame._nodes)
        return frame, finer

    def _theory_doubts(self) -> list[str]:
        if self._plane:
            return []
        data, lines = self._data, self._nodes.of_cell[: len(self._data.bar)]
        twists = np.where(
            data.bar, data.euler, can_twist(self._nodes, self._held, lines, data.axes[:, 0])
        )
        return twisting_doubts(self, twists & data.sections.open(owned(self.size)), "member")

    def _stress_omits(self) -> str:
        moduli, omitted = ("Wz",) if self._plane else ("Wz", "Wy", "Wt"), []
        for cells, section in self._data.sections.groups(~self._data.bar):
            if not anywhere(self.mesh.comm, cells):
                continue
            if isinstance(section, PowerLaw | GeneralSection):
                omitted.append("bending in beams that have no shape")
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

    @override
    def system(self) -> System:
        self._refresh()
        if any(each is self.size for each in sources_of(self._euler_moduli())):
            raise InputError("euler = true: cannot check a bar whose modulus follows its size")
        if self._added is not None and self._shape_moves():
            raise InputError("an added energy cannot follow a frame whose nodes are designed")
        if self._shape_moves() and not self._plane:
            self._check_leaning()
        return frame_system(self, self._data)
