"""What all models share: a mesh, a size per cell, materials, supports and loads."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import default_scalar_type, fem

from dolfinx_eso._arrays import Floats, Labels, Mask, point_text
from dolfinx_eso._elements.catalogue import Catalogue
from dolfinx_eso._elements.energy import cells
from dolfinx_eso._elements.materials import Isotropic
from dolfinx_eso._errors import InputError, brief, suggestion
from dolfinx_eso._model import geometry
from dolfinx_eso._model.loads import Load
from dolfinx_eso._model.nodes import Nodes
from dolfinx_eso._model.regions import NamedMesh, Region, Where, cell_labels, region_numbers, select
from dolfinx_eso._model.stored_design import StoredDesign
from dolfinx_eso._model.values import (
    Sampler,
    Value,
    check_value,
    components,
    is_zero,
    refuse_where,
)
from dolfinx_eso._parallel import (
    abort_on_uncaught_errors,
    anywhere,
    first_row,
    largest,
    smallest,
    warn,
)
from dolfinx_eso._structure import (
    ROTATIONS,
    TRANSLATIONS,
    Options,
    Part,
    Structure,
    assemble_owned,
    assign,
    owned,
)


class Model(ABC):
    """A structure with a size per cell. Every method is collective.

    Attributes:
        mesh: The DOLFINx mesh.
        size: The DG0 function of sizes. Later analyses see what is written into it.
    """

    _size_name: str
    _components: tuple[str, ...]

    def __init__(
        self, domain: NamedMesh, degree: int, options: Options, size: fem.Function | None = None
    ) -> None:
        """Use `size` itself as the size function, if it is given."""
        if np.dtype(default_scalar_type) != np.float64:
            raise InputError("dolfinx_eso needs a PETSc built for real numbers in double precision")
        self.mesh = mesh = domain.mesh
        abort_on_uncaught_errors(mesh.comm)
        self._domain = domain
        self._options = options
        space = fem.functionspace(mesh, ("DG", 0))
        count = geometry.owned_cells(mesh)
        # Arrays by cell are used as DG0 values, which needs the two numberings to agree.
        assert np.array_equal(space.dofmap.list[:count, 0], np.arange(count))
        self._cells = Sampler(space, geometry.centres(mesh, mesh.topology.dim)[:count], options)
        self._nodes = Nodes(mesh, degree, options)
        self.size = fem.Function(space, name=self._size_name) if size is None else size
        self._E, self._nu, self._density, self._measure = (fem.Function(space) for _ in range(4))
        measure = options.compile(ufl.TestFunction(space) * cells(mesh, 4))
        assign(self._measure, assemble_owned(measure))
        self._held = {name: np.zeros(self._nodes.count, dtype=bool) for name in self._components}
        self._loads: list[Load] = []

    def support(
        self,
        region: Where = None,
        fix: str | Sequence[str] = "clamped",
        *,
        at: Sequence[float] | None = None,
    ) -> None:
        """Hold components of the motion at zero.

        Args:
            region: A name, a function of `x` that is true there, `MeshTags`, `(MeshTags, value)`
                or a list of those. With neither this nor `at`, the whole mesh.
            fix: Names out of ux, uy, uz, rx, ry and rz (global axes, right-handed), "clamped"
                (all), "pinned" (the translations) or "simple" (a plate's edge).
            at: The coordinates of one mesh vertex, in place of a region.
        """
        if not isinstance(fix, Sequence) or not fix:
            raise InputError(f"fix = {brief(fix)}: must be a name or a list of names")
        chosen = select(self._domain, region, at)
        words = [fix] if isinstance(fix, str) else list(fix)
        known = self._support_words()
        for word in words:
            if word not in known:
                raise InputError(f"fix = {brief(word)}: {self._not_among(word, known)}")
        self._hold(chosen, words)

    def load(
        self,
        region: Where = None,
        *,
        at: Sequence[float] | None = None,
        force: Sequence[Value] | None = None,
        moment: Sequence[Value] | Value | None = None,
        pressure: Value | None = None,
        gravity: Sequence[Value] | None = None,
        displacement: Mapping[str, Value] | None = None,
        case: str | Sequence[str] = "default",
        constant: bool = False,
    ) -> None:
        """Add a load. Each component is a number, a function of `x` or a UFL expression.

        Args:
            region: Where it acts, as in `support`.
            at: The coordinates of one mesh vertex, in place of a region.
            force: Whole at each point, per length on lines, per area on surfaces.
            moment: Likewise, about the global axes; one number in a plane frame.
            pressure: Towards -z on a plate's surface; inward, per length, on its edge.
            gravity: An acceleration. The weight follows the design.
            displacement: Imposed values by component, such as `{"ux": -0.001}`. They are held
                in this load's cases only, and there they replace a support of that component.
            case: The name of the load case, or several.
            constant: Whether the load is present in full, not scaled by the buckling factor.
        """
        cases = tuple(dict.fromkeys([case] if isinstance(case, str) else case))
        if not cases or not all(isinstance(name, str) and name for name in cases):
            raise InputError(f"case = {brief(case)}: must be a name or a list of names")
        chosen = select(self._domain, region, at)
        given: dict[str, Mapping[str, Any]] = {}
        for kind, vector, names in (
            ("force", force, TRANSLATIONS),
            ("moment", moment, ROTATIONS),
            ("gravity", gravity, TRANSLATIONS),
        ):
            if vector is not None:
                given[kind] = self._by_component(kind, vector, names)
        if pressure is not None:
            check_value("pressure", pressure)
            given["pressure"] = {"pressure": pressure}
        if displacement is not None:
            given["displacement"] = self._imposed(displacement)
        if not given:
            raise InputError("a load needs a force, moment, pressure, gravity or displacement")
        if gravity is not None and set(chosen) != {self.mesh.topology.dim}:
            raise InputError("gravity: acts on cells, but the region holds edges or points")
        if pressure is not None and 0 in chosen:
            raise InputError("pressure: acts on surfaces and edges, but the region holds points")
        loads = [Load(kind, chosen, values, cases, constant) for kind, values in given.items()]
        for load in loads:
            self._check_finite(load)
        self._loads += loads

    @abstractmethod
    def _structure(self) -> Structure:
        """The model as it stands, as forms."""

    @abstractmethod
    def _members(self) -> Labels:
        """For each owned cell, a number that the cells of its member share."""

    @abstractmethod
    def _prepare_design(self, cells: Mask, sizes: Floats, catalogue: Catalogue | None) -> None:
        """Give the cells the catalogue's sections, and check that they can take these sizes."""

    def _stress_omits(self) -> str:
        """What the stress leaves out for want of data, in words; empty if nothing."""
        return ""

    def _restorer(self) -> Callable[[], None]:
        """A function that undoes what an optimisation changes. It is not collective."""
        sizes = self.size.x.array.copy()
        return lambda: np.copyto(self.size.x.array, sizes)

    def _support_words(self) -> list[str]:
        return [*self._components, "clamped", "pinned"]

    def _hold(self, region: Region, words: Sequence[str]) -> None:
        nodes = self._nodes.within(region)
        for name in self._components:
            pinned = "pinned" in words and name in TRANSLATIONS
            if name in words or "clamped" in words or pinned:
                self._held[name] |= nodes

    def _not_among(self, word: object, known: Sequence[str]) -> str:
        if word in (*TRANSLATIONS, *ROTATIONS):
            return f"this model has no {word}, only " + ", ".join(self._components)
        return f"is not known; {suggestion(word, known)}"

    def _by_component(self, kind: str, vector: Any, names: Sequence[str]) -> dict[str, Any]:
        values = dict(zip(names, components(kind, vector), strict=True))
        for name, value in values.items():
            if name not in self._components and not is_zero(value):
                raise InputError(f"{kind} = {brief(vector)}: {self._not_among(name, names)}")
        return values

    def _imposed(self, displacement: Mapping[str, Value]) -> dict[str, Value]:
        if not isinstance(displacement, Mapping) or not displacement:
            raise InputError(f"displacement = {brief(displacement)}: must give values by component")
        for name, value in displacement.items():
            if name not in self._components:
                raise InputError(f"displacement.{name}: {self._not_among(name, self._components)}")
            check_value(f"displacement.{name}", value)
        return dict(displacement)

    def _check_finite(self, load: Load) -> None:
        """Try a load's formulas now, so that an error points at the call that gave them."""
        for value in load.values.values():
            if callable(value) and not isinstance(value, ufl.core.expr.Expr):
                self._nodes.sample(load.kind, value, self._nodes.within(load.region))

    def _refuse_cells(self, bad: Mask, message: str) -> None:
        """Raise on all ranks if any cell is flagged, with an example in place of `{cell}`."""
        comm = self.mesh.comm
        if anywhere(comm, bad):
            rows = np.column_stack([self._cells.points, region_numbers(self._domain)])
            example = first_row(comm, rows[bad])
            assert example is not None
            name, cell = int(example[3]), f"the cell at {point_text(example[:3])}"
            if name >= 0:
                kind = "member" if self.mesh.topology.dim == 1 else "region"
                cell = f"{kind} {list(self._domain.regions)[name]!r} ({cell})"
            raise InputError(cell.join(message.rsplit("{cell}", 1)))

    def _read_sizes(self, name: str, size: Value, cells: Mask, listed: bool = False) -> Floats:
        """A size at some cells' centres, nowhere negative. `listed` sizes are a catalogue's."""
        check_value(name, size)
        if isinstance(size, StoredDesign):
            comm, lines = self.mesh.comm, self.mesh.topology.dim == 1
            box = [
                [end(comm, axis) for axis in self.mesh.geometry.x.T] for end in (smallest, largest)
            ]
            if not anywhere(comm, ~cells) and (doubt := size.misfit(*np.array(box))):
                warn(comm, doubt)
            labels = cell_labels(self._domain)[cells] if lines else None
            numbers = geometry.cell_numbers(self.mesh)[: len(cells)][cells]
            rows = size.rows_at(self._cells.points[cells], labels, numbers)
            if not listed and anywhere(comm, size.from_catalogue[rows]):
                raise InputError(
                    f"{name} = {size!r}: it is a design in a catalogue's sections, so give that "
                    "catalogue as the section"
                )
            return size.sizes[rows]
        sizes = self._cells.sample(name, size, cells)
        message = f"{name} = {brief(size)}: is negative at {{point}}"
        refuse_where(self.mesh.comm, sizes < 0, self._cells.points[cells], message)
        return sizes

    def _assign_cells(self, chosen: Mask, material: Isotropic, sizes: Floats) -> None:
        if not isinstance(material, Isotropic):
            raise InputError(f"material = {brief(material)}: must be an Isotropic")
        density = np.nan if material.density is None else material.density
        for function, values in (
            (self.size, sizes),
            (self._E, material.E),
            (self._nu, material.nu),
            (self._density, density),
        ):
            owned(function)[chosen] = values
            function.x.scatter_forward()

    def _present_cells(self) -> Mask:
        """The owned cells that are not removed, after a check of the sizes as they are now."""
        comm, centres, sizes = self.mesh.comm, self._cells.points, owned(self.size)
        self._refuse_cells(owned(self._E) == 0, "{cell} has no section")
        message = f"the {self._size_name} is negative or not finite at {{point}}"
        refuse_where(comm, ~np.isfinite(sizes) | (sizes < 0), centres, message)
        if not anywhere(comm, sizes > 0):
            raise InputError(f"the {self._size_name} is zero everywhere: every cell is removed")
        self.size.x.scatter_forward()
        return sizes > 0

    def _part(
        self,
        field: fem.Function,
        held: Mapping[str, Mask],
        stiffness: ufl.Form,
        mass: ufl.Form,
    ) -> Part:
        """A part with the components that `held` names. Nodes of no present cell are held too."""
        present = owned(self.size) > 0
        carried = self._nodes.carried_by(present)
        table = np.column_stack(list(held.values()))
        supported = anywhere(self.mesh.comm, table)
        return Part(
            field, tuple(held), stiffness, mass, (table | ~carried[:, None]).ravel(), supported
        )
