"""The supports, loads and added energies of models that are made of elements."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import (
    anywhere,
)
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.connectivity import Attachments
from dolfinx_eso.mesh.finer_mesh import FinerMesh, can_be_carried
from dolfinx_eso.mesh.regions import NamedMesh, Region, Where, select
from dolfinx_eso.mesh.unjoined import unjoined
from dolfinx_eso.mesh.values import (
    Value,
    check_value,
    components,
    is_zero,
)
from dolfinx_eso.model._added_energy import AddedEnergy
from dolfinx_eso.model._conditions import checked_conditions, constrained_values
from dolfinx_eso.model._readings import sources_of, values_of
from dolfinx_eso.model._section_model import SectionModel
from dolfinx_eso.model.loads import Load
from dolfinx_eso.model.system import Block


class ElementModel(SectionModel):
    """Its fields are Lagrange, with the components ux to rz at the nodes."""

    def __init__(
        self, domain: NamedMesh, degree: int, options: Options, size: fem.Function | None = None
    ) -> None:
        """It has no sections, supports or loads yet."""
        super().__init__(domain, degree, options, size)
        self._held = {name: np.zeros(self._nodes.count, dtype=bool) for name in self._components}
        self._supports: list[tuple[Region, list[str]]] = []
        # By component, if a deck gives the natural modes other supports than the load cases.
        self._held_in_vibration: dict[str, Region] | None = None
        self._bcs: list[fem.DirichletBC] = []
        self._bcs_are_regions = True  # whether `_supports` has all their nodes
        self._added: AddedEnergy | None = None
        self._loads: list[Load] = []
        self._unjoined: list[str] | None = None  # found when first asked for

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the unknowns at a node, out of ux to rz, in their order in the space."""
        return self._components

    @property
    def function_space(self) -> fem.FunctionSpace:
        """The Lagrange space of all `components`, on which to make a `DirichletBC` for `add_bc`.

        It stays the same for the life of the model, also where blocks of it are solved apart.
        """
        return self._field.function_space

    @cached_property
    def _field(self) -> fem.Function:
        return self._nodes.field(len(self._components))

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
                (all), "pinned" (the translations), "simple" (a plate's edge) or "straight" (an edge
                that may move in the surface, but not bend or turn in it).
            at: The coordinates of one mesh vertex, in place of a region.

        Raises:
            InputError: If the region is empty, or the model has no such component.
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
        self._supports.append((chosen, words))
        self._revision += 1

    def add_bc(self, bc: fem.DirichletBC | Sequence[fem.DirichletBC]) -> None:
        """Constrain the motion by DOLFINx's own boundary conditions, in every load case.

        Values other than zero are scaled by the load factor, and are read anew for each analysis.

        Args:
            bc: A `DirichletBC` on `function_space` or on a subspace of it, or a list of them.

        Raises:
            InputError: If it is on another space, or constrains nothing.

        Example:
            >>> from dolfinx import fem, mesh
            >>> uz = plate.function_space.sub(plate.components.index("uz"))
            >>> plate.mesh.topology.create_connectivity(1, 2)
            >>> line = mesh.locate_entities(plate.mesh, 1, lambda x: np.isclose(x[0], 0.5))
            >>> plate.add_bc(fem.dirichletbc(0.0, fem.locate_dofs_topological(uz, 1, line), uz))
            >>> bool(eso.buckling(plate, 1).factors[0] > 1e6)  # without the line it is 7.2e5
            True
        """
        comm, space = self.mesh.comm, self.function_space
        bcs = checked_conditions("bc", bc, space, "the model's function_space")
        table = constrained_values(bcs, space)[0].reshape(-1, len(self._components))
        if not anywhere(comm, table):
            raise InputError("bc: constrains no dof")
        for name, nodes in zip(self._components, table.T, strict=True):
            self._held[name] |= nodes
            if region := self._nodes.region_of(nodes):
                self._supports.append((region, [name]))
            self._bcs_are_regions &= not anywhere(comm, self._nodes.within(region) != nodes)
        self._bcs += bcs
        self._revision += 1

    def add_energy(self, energy: Callable[[Any, Any], ufl.Form]) -> None:
        """Add to the strain energy, as for an elastic foundation: ½ ∫ k·uz² dx.

        The term adds to the stiffness in every analysis and sensitivity, but not in removed cells.

        Args:
            energy: A function of the displacement `u` and the rotation `r`, which are UFL vectors
                of three global components. It is called once, and returns a functional that is
                quadratic in them, integrated by `dx` or `ds`. That may hold `size`, and Constants
                and Functions whose later values count.

        Raises:
            InputError: If the functional is not quadratic, or has a linear term, which is a load.

        Example:
            >>> import ufl
            >>> before = eso.buckling(plate, 1).factors[0]
            >>> plate.add_energy(lambda u, r: 1e6 * u[2] ** 2 / 2 * ufl.dx)
            >>> round((eso.buckling(plate, 1).factors[0] - before) * np.pi**2 / 1e6, 1)
            1.0
        """
        added = self._added or AddedEnergy(self._field, self._components, self.size)
        added.add(energy)
        self._added = added
        self._revision += 1

    def _imposed_by_conditions(self) -> dict[str, Floats]:
        """By component and owned node, the values other than zero of the `DirichletBC`s, or NaN."""
        if not self._bcs:
            return {}
        values = constrained_values(self._bcs, self.function_space)[1]
        table = np.where(values == 0, np.nan, values).reshape(-1, len(self._components))
        columns = zip(self._components, table.T, strict=True)
        return {name: each for name, each in columns if anywhere(self.mesh.comm, ~np.isnan(each))}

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
        follower: bool = False,
        projected: bool = False,
    ) -> None:
        """Add a load. Each component is a number, a function of `x` or a UFL expression.

        Args:
            region: Where it acts: a name, a function of `x` that is true there, `MeshTags`,
                `(MeshTags, value)` or a list of those. With neither this nor `at`, the whole mesh.
            at: The coordinates of one mesh vertex, in place of a region.
            force: Whole at each point, per length on lines, per area on surfaces.
            moment: About the global axes, and whole, per length or per area as a force is. In a
                plane frame it is one number.
            pressure: Against a surface's normal, which on a plate is +z. Per length, it is inward
                on an edge, and against local y on a plane frame.
            gravity: An acceleration. The weight follows the design.
            displacement: Imposed values by component, such as `{"ux": -0.001}`. They are held
                in this load's cases only, and there they replace a support of that component.
            case: The name of the load case, or several.
            constant: Whether the load is present in full, not scaled by the buckling factor.
            follower: Whether the pressure turns with the structure as that buckles.
            projected: Whether each component of the force is per length or area as seen along it,
                as snow is per horizontal length.

        Raises:
            InputError: If no load is given, or the region or the model cannot take it.
        """
        cases = tuple(dict.fromkeys([case] if isinstance(case, str) else case))
        if not cases or not all(isinstance(name, str) and name for name in cases):
            raise InputError(f"case = {brief(case)}: must be a name or a list of names")
        self._refresh()
        chosen = select(self._domain, region, at, by_centres=gravity is not None or projected)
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
        if follower and set(given) != {"pressure"}:
            raise InputError("follower = true: only a pressure can follow; a force would flutter")
        if projected and (set(given) != {"force"} or set(chosen) != {self.mesh.topology.dim}):
            raise InputError("projected = true: is for a force on members or on a surface")
        kinds = (cases, constant, follower, projected)
        loads = [Load(kind, chosen, values, *kinds) for kind, values in given.items()]
        for load in loads:
            self._check_load(load)
        self._loads += loads
        self._revision += 1

    def _live_values(self) -> list[Any]:
        """The user's values that a system reads when it is made, or has in its forms."""
        loads = [value for load in self._loads for value in load.values.values()]
        return [*loads, *self._terms()]

    def _terms(self) -> list[Any]:
        """The user's moduli, and the Constants and Functions of the added energy."""
        moduli = [each for _, each in self._moduli.used() if each is not self._E]
        return moduli + (self._added.sources() if self._added else [])

    def _fingerprint(self) -> list[Any]:
        arrays = super()._fingerprint()
        arrays += [values_of(s) for s in sources_of(self._live_values()) if s is not self.size]
        return (
            [*arrays, *constrained_values(self._bcs, self.function_space)] if self._bcs else arrays
        )

    def _copied_values(self) -> list[Any]:
        """Loads at points and imposed motions are arrays."""
        nodal = (e for e in self._loads if 0 in e.region or e.kind == "displacement")
        return [*super()._copied_values(), *(v for load in nodal for v in load.values.values())]

    def _follow_mesh(self) -> None:
        super()._follow_mesh()
        self._unjoined = None

    def _mesh_doubts(self) -> list[str]:
        if self._unjoined is None:
            self._unjoined = unjoined(self._domain)
        return list(self._unjoined)

    def _attachments(self) -> Attachments:
        loads = [load.region for load in self._loads if load.kind != "gravity"]
        imposed = [load.region for load in self._loads if load.kind == "displacement"]
        supports = [region for region, words in self._supports if words != ["straight"]] + imposed
        supports += self._added.regions() if self._added else []
        return Attachments(loads, supports, np.zeros(len(self._cells.points), dtype=bool))

    @abstractmethod
    def _on_finer(self, cuts: int) -> tuple["ElementModel", FinerMesh]:
        """A model of this kind on a finer mesh, with what is special to the kind."""

    def _check_refinable(self, cuts: int) -> None:
        if not all(can_be_carried(v) for load in self._loads for v in load.values.values()):
            raise InputError(f"refine = {cuts}: a load's expression holds on facets only")
        if beyond := self._beyond_supports():
            raise InputError(f"refine = {cuts}: cannot carry {beyond} to a finer mesh")
        if any(isinstance(f, fem.Function) and f.ufl_shape for f in sources_of(self._terms())):
            raise InputError(
                f"refine = {cuts}: a modulus or an added energy holds a Function that is no scalar"
            )
        dim, comm = self.mesh.topology.dim, self.mesh.comm
        count = self.mesh.topology.index_map(dim).size_global * cuts**dim
        if count > (most := geometry.most_cells(comm, dim)):
            raise InputError(f"refine = {cuts}: gives {count} cells; memory holds about {most:.1e}")

    def _beyond_supports(self) -> str:
        """What the `DirichletBC`s do that `support` could not, in words; empty if nothing."""
        if self._imposed_by_conditions():
            return "a DirichletBC whose values are not zero"
        return "" if self._bcs_are_regions else "a DirichletBC on some nodes of an edge or a cell"

    def _beyond_decks(self) -> str:
        return "an added energy" if self._added else self._beyond_supports()

    def _refined(self, cuts: int) -> "ElementModel":
        self._refresh()
        model, finer = self._on_finer(cuts)
        model._options, model._parents = self._options, finer.parents
        for name in ("size", "_E", "_nu", "_density"):
            assign(getattr(model, name), owned(getattr(self, name))[finer.parents])
        for region, words in self._supports:
            model._hold(finer.region(region), words)
        if (own := self._held_in_vibration) is not None:
            model._held_in_vibration = {name: finer.region(each) for name, each in own.items()}
        degree, swaps = self._nodes.degree, {self.size: model.size, self._E: model._E}
        if self._added is not None:
            swaps[self._field] = model._field
        carry = partial(finer.expression, degree=degree, options=self._options, swaps=swaps)
        for cells, modulus in self._moduli.used():
            model._moduli.assign(cells[finer.parents], carry(modulus))
        if self._added is not None:
            model._added = AddedEnergy(model._field, model._components, model.size)
            model._added.adopt(self._added, finer, carry)
        for load in self._loads:
            values = {n: finer.value(v, degree, self._options) for n, v in load.values.items()}
            model._loads.append(replace(load, region=finer.region(load.region), values=values))
        return model

    def _support_words(self) -> list[str]:
        return [*self._components, "clamped", "pinned"]

    def _hold(self, region: Region, words: Sequence[str]) -> None:
        nodes = self._nodes.within(region)
        for name in self._components:
            pinned = "pinned" in words and name in TRANSLATIONS
            if name in words or "clamped" in words or pinned:
                self._held[name] |= nodes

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

    def _check_load(self, load: Load) -> None:
        """Try a load's formulas now, so that an error points at the call that gave them."""
        for value in load.values.values():
            if callable(value) and not isinstance(value, ufl.core.expr.Expr):
                self._nodes.sample(load.kind, value, self._nodes.within(load.region))

    def _constrained(self, held: Sequence[Mask]) -> Mask:
        """The owned dofs of the nodes held in each component, and of those in no present cell."""
        carried = self._nodes.carried_by(owned(self.size) > 0)
        return (np.column_stack(held) | ~carried[:, None]).ravel()

    def _block(
        self,
        field: fem.Function,
        held: Mapping[str, Mask],
        stiffness: ufl.Form,
        mass: ufl.Form | None,
    ) -> Block:
        """A block with the components that `held` names. Nodes of no present cell are held too."""
        supported, natural = anywhere(self.mesh.comm, np.array(list(held.values()))), None
        if (own := self._held_in_vibration) is not None:
            nowhere = np.zeros(self._nodes.count, dtype=bool)
            columns = [self._nodes.within(own[name]) if name in own else nowhere for name in held]
            supported, natural = (
                supported or bool(own.keys() & held),
                np.column_stack(columns).ravel(),
            )
        weighed = not anywhere(
            self.mesh.comm, any(np.isnan(owned(g._density)).any() for g in self._pieces())
        )
        fixed = self._constrained(list(held.values()))
        inertia = mass if weighed else None
        return Block(
            field,
            tuple(held),
            stiffness,
            inertia,
            fixed,
            supported,
            constrained_in_vibration=natural,
        )
