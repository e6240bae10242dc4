"""A model of one element, which may be the user's own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import assign, cell_field, extent, owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.axes import Axes, is_nothing, line_axes, plane_axes, surface_axes
from dolfinx_eso.elements.base import Element, kinematics
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.elements.energy import hessian
from dolfinx_eso.elements.pressure import PressedCells
from dolfinx_eso.elements.shell import MindlinShell
from dolfinx_eso.mesh import curved_mesh, geometry, members
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.flat_mesh import check_flat_mesh
from dolfinx_eso.mesh.regions import Where, named, select_cells
from dolfinx_eso.mesh.values import Value
from dolfinx_eso.model import form_checks
from dolfinx_eso.model._element_forms import ElementForms, unknowns
from dolfinx_eso.model._readings import sources_of
from dolfinx_eso.model._shell_cells import from_gauss_points, locking_rises, with_shape
from dolfinx_eso.model._spread import SpreadForms
from dolfinx_eso.model.element_groups import ElementGroup, stress_at_nodes
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.loads import Load, LoadBuilder
from dolfinx_eso.model.model import is_cellwise
from dolfinx_eso.model.system import Block, System


class Structure(ElementModel):
    """A mesh of lines, surfaces or solids whose cells follow one `Element`, such as your own.

    It takes supports, loads and load cases, and serves every analysis for which the element states
    the energies, and every optimiser. The element is asked for its energies once, here: hold what
    is to change later in a `Constant` or a `Function`. Every method is collective.

    Args:
        mesh: A DOLFINx `Mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a `NamedMesh`.
        element: The theory: an instance of a subclass of `Element`.
        size: The volume of a cell over its length, area or volume in the mesh. It is a number, a
            function of `x` or a UFL expression, read at cell centres; zero removes a cell. A DG0
            `Function` on this mesh becomes `size` itself.
        density: The mass per volume, read at cell centres. Mass and gravity need it.
        petsc_options: Options for the factorisations and for SLEPc, without their prefix.
        petsc_options_prefix: The prefix of those options in PETSc's database.
        form_compiler_options: Passed to FFCx for every form.
        jit_options: Passed to DOLFINx's compiler for every form.

    Raises:
        InputError: If the element does not suit the mesh, or an energy is not quadratic.

    Example:
        >>> element = eso.elements.PlaneStress(eso.elements.ShellSection(E=200e9, nu=0.0))
        >>> strip = eso.Structure(eso.rectangle((1, 1), (2, 2)), element, size=0.01)
        >>> strip.support("left", "clamped")
        >>> strip.load("right", force=(1e3, 0))
        >>> round(eso.static(strip).max_stress)
        100000
    """

    _size_name = "size"

    def __init__(
        self,
        mesh: Any,
        element: Element,
        size: Value,
        *,
        density: Value | None = None,
        petsc_options: Mapping[str, Any] | None = None,
        petsc_options_prefix: str = "eso_",
        form_compiler_options: Mapping[str, Any] | None = None,
        jit_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Check the mesh and the element."""
        domain = named(mesh)
        self._components, degree = unknowns(element, domain.mesh.topology.cell_name())
        self._dim, sides = domain.mesh.topology.dim, extent(domain.mesh)
        self._flat = self._dim == 2 and sides[2] <= 1e-9 * sides.max()
        self._check_mesh(domain.mesh)
        options = Options.given(
            petsc_options, petsc_options_prefix, form_compiler_options, jit_options
        )
        own: Any = size if is_cellwise(size, domain.mesh) else None
        super().__init__(domain, degree, options, own)
        self._element, self._cell = element, self._cell_properties(self._local_axes())
        if self._dim == 2:
            shaped = with_shape(self._cell, degree)
            self._cell = replace(shaped, reference=curved_mesh.reference_coordinates(self.mesh))
        self._forms = ElementForms(element, self._cell, self._field, self._components)
        self._has_stress, self._finite = self._forms.stress is not None, False
        self._keep_density(density)
        self.section(size=size)

    def section(self, region: Where = None, *, size: Value | str) -> None:
        """Set the size of some cells, in place of what they had.

        Args:
            region: The cells: a name, a function of `x` that is true at their centres, `MeshTags`,
                `(MeshTags, value)` or a list of those. By default the whole mesh.
            size: A number, a function of `x`, a formula of named variables or a UFL expression,
                read at cell centres. Cells with a size of zero are removed.

        Raises:
            InputError: If the region is not made of cells, or a size is negative.
        """
        cells, given = select_cells(self._domain, region), self._named.bind("size", size)

        def read(model: Structure, cells: Mask) -> None:
            model._assign_sizes(cells, model._read_sizes("size", given, cells))

        self._refresh()
        read(self, cells)
        self._keep_reading("size", cells, [given], read)
        self._remember(cells, {"size": given})

    def _check_mesh(self, mesh: Any) -> None:
        if self._dim == 1:
            geometry.check_joints(mesh)
        elif self._flat:
            check_flat_mesh(mesh)
        elif self._dim == 2:
            curved_mesh.check_curved_mesh(mesh)
            if self._components not in (TRANSLATIONS, TRANSLATIONS + ROTATIONS):
                raise InputError(
                    f"components = {self._components}: are global, so a surface outside the "
                    "xy-plane needs all three translations, and all three rotations or none"
                )

    def _local_axes(self) -> Axes:
        if self._dim == 1:
            self._y_axes = cell_field(self.mesh, self._default_y_axes())
            return line_axes(self.mesh, self._y_axes)
        if self._dim == 3 or self._flat:
            return plane_axes()
        sides = curved_mesh.orientations(self.mesh, owned(self._measure))
        return surface_axes(self.mesh, cell_field(self.mesh, sides))

    def _default_y_axes(self) -> Any:
        chords = members.chords(self.mesh)
        lengths = np.linalg.norm(chords, axis=1)
        self._refuse_cells(lengths <= 1e-10 * extent(self.mesh).max(), "{cell} has zero length")
        return members.default_y_axes(chords / lengths[:, None])

    def _follow_mesh(self) -> None:
        self._check_mesh(self.mesh)
        super()._follow_mesh()
        if self._dim == 1:
            assign(self._y_axes, self._default_y_axes().ravel())
        if self._cell.rise is not None:
            assign(self._cell.rise, locking_rises(self.mesh, self._nodes.degree))

    def _without_section(self) -> Mask:
        return np.zeros(len(self._cells.points), dtype=bool)

    def _mesh_doubts(self) -> list[str]:
        return [] if self._dim == 3 else super()._mesh_doubts()

    def _check_load(self, load: Load) -> None:
        top, dims = self._dim, set(load.region)
        if load.kind == "temperature":
            raise InputError("temperature: is for a Plate, a Shell, a Sheet or a Frame")
        if top == 3 and 1 in dims and load.kind != "displacement":
            raise InputError(f"{load.kind}: acts on a solid's cells, faces or points, not on edges")
        if load.projected and top == 3:
            raise InputError("projected = true: is for a force on lines or on a surface")
        if load.follower and (top, dims) != (2, {2}):
            raise InputError("follower = true: only a pressure on a surface's cells can follow")
        if load.kind == "pressure":
            if 3 in dims or (top, self.mesh.geometry.dim) == (1, 3):
                raise InputError("pressure: has no direction there; give a force")
            for dim in dims:
                along = zip(TRANSLATIONS, PressedCells(self._cell).pressed(dim), strict=True)
                if all(is_nothing(entry) or name not in self._components for name, entry in along):
                    raise InputError("pressure: the element has no translation in its direction")
        super()._check_load(load)

    def _element_sources(self) -> list[Any]:
        """The Constants and Functions that the element has brought into its energies."""
        cell = self._cell
        shape = [each for each in (cell.reference, cell.rise) if each is not None]
        ours = sources_of([cell.size, cell.density, cell.measure, *cell.axes, *shape])
        return [each for each in self._forms.sources if not any(each is s for s in ours)]

    def _live_values(self) -> list[Any]:
        return [*super()._live_values(), *self._element_sources()]

    def _check_designable(self) -> None:
        if not any(each is self.size for each in self._forms.sources):
            raise InputError("size: is in none of the element's energies; write cell.size in them")

    def _check_refinable(self, cuts: int) -> None:
        if self._dim == 3:
            raise InputError(f"refine = {cuts}: is for lines and surfaces; mesh the solid finer")
        if self._element_sources():
            raise InputError(
                f"refine = {cuts}: the element holds a Constant or a Function of this mesh"
            )
        super()._check_refinable(cuts)

    def _on_finer(self, cuts: int) -> tuple["Structure", FinerMesh]:
        finer = FinerMesh(self.mesh, cuts, np.zeros(len(self._cells.points), dtype=bool))
        return Structure(finer.mesh, self._element, 1.0, **self._options.keywords()), finer

    def _beyond_decks(self) -> str:
        return "the element of a Structure"

    def _added_energy(self) -> Any:
        motion = kinematics((self._field, self._components))
        added = self._added and self._added.of(motion, self._field)
        return sum([added] * bool(added) + self._spread_forms().strain_energy(motion)) or None

    def _spread_forms(self) -> SpreadForms:
        given = (self._spreads, self.size, self._carrying(), self._nodes.degree)
        return SpreadForms(*given, self._cell.axes[2])

    @override
    def system(self) -> System:
        self._present_cells()
        forms, field, added = self._forms, self._field, self._added_energy()
        stiffness = hessian(forms.strain if added is None else forms.strain + added, field)
        mass, spread, linking = forms.mass, self._spread_forms(), self._linking(self._held)
        for energy in spread.kinetic_energy(kinematics((field, self._components))) if mass else ():
            mass += hessian(energy, field)
        if mass is not None and self._density in mass.coefficients():
            mass = None if anywhere(self.mesh.comm, np.isnan(owned(self._density))) else mass
        block = replace(self._block(field, self._held, stiffness, None, linking), mass=mass)
        if not self._finite:
            matrices = {"stiffness": stiffness, "geometric": forms.geometric, "mass": mass}
            form_checks.check_matrices(
                matrices, field, np.zeros_like(block.constrained), self._options
            )
            self._finite = True
        pressed = PressedCells(self._cell)
        builder = LoadBuilder(
            self._nodes, [block], self.size, self._density, pressed, linking=linking
        )
        builder.carried += spread.weights(Block._virtual)
        for load in self._loads:
            builder.add(load)
        recovery = stress_at_nodes(forms.stress, self.size, self._nodes.space)
        if isinstance(self._element, MindlinShell):
            recovery = from_gauss_points(recovery, self._cell, self._nodes.degree)
        sized = (self.size, owned(self._measure), owned(self._density))
        return System(
            groups=(ElementGroup.of_cells(*sized, recovery),),
            degree=self._nodes.degree,
            blocks=(block,),
            stressed=block,
            buckling=block,
            geometric=forms.geometric,
            **self._load_cases(builder),
            options=self._options,
            motion=lambda: kinematics((field, self._components)),
            copied=self._copied(),
        )

    @override
    def nonlinear_system(self) -> System:
        system = self.system()
        return replace(system, nonlinear=self._forms.nonlinear(self._added_energy(), self._options))
