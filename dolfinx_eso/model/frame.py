"""Frames and trusses."""

from collections.abc import Mapping, Sequence
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Labels, Mask
from dolfinx_eso._util.errors import InputError, brief, check_choice, check_number
from dolfinx_eso._util.functions import assign, scatter_add, span
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere, total
from dolfinx_eso.elements.beam import DEGREE
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.materials.laws import Isotropic
from dolfinx_eso.materials.sections import AreaOnly, GeneralSection, Section
from dolfinx_eso.mesh import geometry, members
from dolfinx_eso.mesh.carriers import finer_domain
from dolfinx_eso.mesh.connectivity import Attachments
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.regions import Region, Where, named, region_numbers, select_cells
from dolfinx_eso.mesh.values import Value, check_value, is_zero
from dolfinx_eso.model._frame_data import FrameData
from dolfinx_eso.model._frame_forms import frame_system
from dolfinx_eso.model._frame_shape import FrameShape
from dolfinx_eso.model._open_sections import can_twist, distortion_doubts, twisting_doubts
from dolfinx_eso.model._readings import sources_of
from dolfinx_eso.model._section_checks import missing_in_space, without_zeros
from dolfinx_eso.model._section_table import SectionTable
from dolfinx_eso.model._sectioned_frame import SectionedFrame
from dolfinx_eso.model._thin_walls import warps
from dolfinx_eso.model.nodal_elements import PointMass, Spring
from dolfinx_eso.model.system import System

_PRESTRESS = ("full", "axial")


class Frame(SectionedFrame):
    """Beams and bars, in the plane or in space. The size is the area. Every method is collective.

    A plane frame has ux, uy and rz. In space, open sections follow Vlasov's theory: they warp,
    twist about their shear centre, and can buckle by twisting.

    Args:
        mesh: Straight or curved lines with two coordinates (plane) or three (space): a DOLFINx
            `Mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a `NamedMesh`.
        prestress: "axial" leaves a space frame's moments, torques and shear forces out of the
            geometric stiffness, and all of Vlasov's theory out of the beams. A plane frame's has
            the axial force alone.
        petsc_options: Options for the factorisations and for SLEPc, without their prefix.
        petsc_options_prefix: The prefix of those options in PETSc's database.
        form_compiler_options: Passed to FFCx for every form.
        jit_options: Passed to DOLFINx's compiler for every form.

    Raises:
        InputError: If the mesh is not made of lines, or a cell has no length.

    Example:
        >>> post = eso.Frame(eso.frame_mesh({"A": (0, 0), "B": (0, 1)}, {"post": ("A", "B")}, 4))
        >>> post.beam(material=steel, section=eso.Circle(0.02))
        >>> post.support("A", "clamped")
        >>> post.load("B", force=(0, -1e3))
        >>> round(eso.buckling(post, 1).factors[0], 1)
        3.9
    """

    _size_name, _takes_carriers, _takes_heights = "area", True, True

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
        check_choice("prestress", prestress, _PRESTRESS)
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
            joints=np.zeros((count, 3)),
            offsets=np.zeros((count, 2)),
            weaker_axis=np.zeros(count, dtype=bool),
            unbraced=np.full(count, np.inf),
        )
        self._data.bar[self._carriers] = True
        assign(self._E, self._carriers.astype(float))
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
        offset: Sequence[Value] | Value = 0.0,
        unbraced_length: float | None = None,
    ) -> None:
        """Make cells beams, in place of what they were.

        Args:
            region: The cells: a name, a function of `x`, `MeshTags`, `(MeshTags, value)` or a list
                of those. By default the whole mesh.
            material: Their material.
            section: Their cross-section. A dimension may be given at the members' nodes, such as
                `{"A": 0.3, "B": "crown"}`; along a curve it is then a natural spline.
            area: Areas in place of the section's own, such as a design from `read_design`.
            shear: Timoshenko's theory, or Euler and Bernoulli's if false.
            y_axis: In space, a direction in the local xy-plane. By default local y is global z
                crossed with the member's direction, or global y for a member along z.
            offset: From the nodes to the centroid, along local y, or along local y and z. Supports,
                hinges and all loads but the weight act on the line of the nodes.
            unbraced_length: In a plane frame, the distance between the braces that hold it in its
                plane, or 0 if it is held all along. By default that is the member's length. It
                serves the warning of buckling out of the plane alone.

        Raises:
            InputError: If the section is impossible, or lacks a constant that the frame needs.
        """
        cells = select_cells(self._domain, region)
        given = list(offset) if isinstance(offset, Sequence | np.ndarray) else [offset, 0.0]
        if isinstance(offset, str) or len(given) != 2 or (self._plane and not is_zero(given[1])):
            along = "a length along local y" + ", or two along y and z" * (not self._plane)
            raise InputError(f"offset = {brief(offset)}: must be {along}")
        for value in given:
            check_value("offset", value)

        def read(frame: Frame, cells: Mask) -> None:
            frame._data.offsets[cells] = np.column_stack(
                [frame._cells.sample("offset", v, cells) for v in given]
            )

        unbraced = self._unbraced(unbraced_length)
        self._make_beams(cells, material, section, area, shear, y_axis)
        self._data.unbraced[cells], self._data.weaker_axis[cells] = unbraced, False
        read(self, cells)
        self._keep_reading("offset", cells, given, read)

    def _unbraced(self, given: float | None) -> float:
        if given is not None and not self._plane:
            raise InputError("unbraced_length: is for a plane frame; in space, give the supports")
        return np.inf if given is None else check_number("unbraced_length", given, least=0)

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
        euler: bool | str = False,
        tension_only: bool = False,
        unbraced_length: float | None = None,
    ) -> None:
        """Make cells pin-ended bars, in place of what they were. A bar is one cell.

        Args:
            region: The cells: a name, a function of `x`, `MeshTags`, `(MeshTags, value)` or a list
                of those. By default the whole mesh.
            material: Their material.
            area: Their area, if `section` does not give it.
            section: Their cross-section, which only the Euler check needs.
            euler: Whether each bar is checked against its own Euler load. In a plane frame that is
                the load in the plane, and "weaker" takes the lower of it and that out of the plane.
            tension_only: It is refused, with what to do instead.
            unbraced_length: As for a beam.

        Raises:
            InputError: If there is no area, or the Euler check has no section.
        """
        if tension_only:
            raise InputError(
                "tension_only = true: a bar that goes slack makes the statics nonlinear, so no "
                "factor would scale them; leave out the bars that the load case compresses"
            )
        if weaker := isinstance(euler, str):
            check_choice("euler", euler, ["weaker"])
        if weaker and unbraced_length is not None:
            raise InputError("unbraced_length: does not go with euler = 'weaker', which has none")
        if weaker and section and missing_in_space(section) == "Iy":
            raise InputError("Iy is missing, and euler = 'weaker' needs it")
        unbraced, euler = self._unbraced(unbraced_length), bool(euler)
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
        self._data.bar[cells], self._data.euler[cells], self._data.offsets[cells] = True, euler, 0.0
        self._data.unbraced[cells], self._data.weaker_axis[cells] = unbraced, weaker
        self._keep_reading("offset", cells, [], lambda *_: None)

    def release(
        self,
        region: Where = None,
        *,
        node: Where = None,
        at: Sequence[float] | None = None,
        free: str | Sequence[str] | None = None,
        stiffness: float = 0.0,
    ) -> None:
        """Put hinges or semi-rigid joints into beams.

        Args:
            region: The members whose ends are released.
            node: The nodes at which they are. With neither this nor `at`, both ends of each.
            at: The coordinates of one node.
            free: Rotations about the local axes, out of rx, ry and rz. By default those of bending.
            stiffness: The moment per angle of a spring across each.

        Raises:
            InputError: If no member ends there, or one cell is released at both its ends.
        """
        known = ["rz"] if self._plane else list(ROTATIONS)
        names = known[-2:] if free is None else [free] if isinstance(free, str) else list(free)
        for name in names:
            check_choice("free", name, known)
        check_number("stiffness", stiffness, least=0)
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
        self._data.joints[ends.any(axis=1)[:, None] & np.isin(ROTATIONS, names)] = stiffness
        self._revision += 1

    def _ground(self, nodes: Region, stiffness: Mapping[str, float], mass: float) -> bool:
        """In the forms, they keep the faster factorisation."""
        if anywhere(self.mesh.comm, np.isin(nodes[0], self._domain.carried.get(0, ()))):
            return False
        own = self._nodes.within(nodes)
        self._data.springs[own] += [stiffness.get(name, 0.0) for name in self._components]
        self._data.masses[own] += mass
        self._revision += 1
        return True

    def _added_mass(self) -> float:
        return super()._added_mass() + total(self.mesh.comm, self._data.masses)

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
        return Attachments(
            [*attached.loads, *self._carrying_heights(), weighted],
            [*attached.supports, sprung],
            data.bar,
        )

    def _carrying_heights(self) -> list[Region]:
        """The cells of the named members on which loads at nodes have their height."""
        vertices = geometry.incidence(self.mesh, 1, 0)
        return [
            {1: cells[np.isin(vertices[cells], load.region[0]).any(axis=1)]}
            for load in self._loads
            if load.height and load.height.members
            for cells in [load.height.members[1]]
        ]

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

    def _on_finer(self, cuts: int) -> tuple["Frame", FinerMesh]:
        finer = FinerMesh(self.mesh, cuts, self._data.bar)
        frame = Frame(finer_domain(self._domain, finer), **self._options.keywords())
        frame._data = self._data.on_finer(finer, self._nodes, frame._nodes)
        return frame, finer

    def _theory_doubts(self) -> list[str]:
        if self._plane:
            return distortion_doubts(self, "member")
        data, lines = self._data, self._nodes.of_cell[: len(self._data.bar)]
        twists = np.where(
            data.bar, data.euler, can_twist(self._nodes, self._held, lines, data.axes[:, 0])
        )
        doubts = twisting_doubts(self, twists, "member", "prestress = 'axial'")
        return doubts + distortion_doubts(self, "member") + self._warping_doubts(warps(self))

    @override
    def system(self) -> System:
        self._refresh()
        if any(each is self.size for each in sources_of(self._euler_moduli())):
            raise InputError("euler = true: cannot check a bar whose modulus follows its size")
        if self._added is not None and self._shape_moves():
            raise InputError("an added energy cannot follow a frame whose nodes are designed")
        placed = [each for each in self._connectors if not isinstance(each, Spring | PointMass)]
        if self._shape_moves() and (placed or anywhere(self.mesh.comm, self._data.offsets != 0)):
            raise InputError(
                "constraints and offsets cannot follow a frame whose nodes are designed"
            )
        if self._shape_moves() and not self._plane:
            self._check_leaning()
        return frame_system(self, self._data)
