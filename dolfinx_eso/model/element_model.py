"""Models of our own elements: they have materials, supports and loads."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import (
    anywhere,
)
from dolfinx_eso.elements.axes import Axes
from dolfinx_eso.elements.base import CellProperties
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.materials.laws import Isotropic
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
from dolfinx_eso.model.frame_shape import Profile
from dolfinx_eso.model.loads import Load
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.named import Linked
from dolfinx_eso.model.readings import sources_of, values_of
from dolfinx_eso.model.system import Block


@dataclass(frozen=True)
class Recipe:
    """The formulas in named variables that some cells were given: "size", or dimensions."""

    linked: dict[str, Linked | Profile]
    section: Any
    drawn: bool  # whether the size follows the section's dimensions


class ElementModel(Model):
    """Its fields are Lagrange, with the components ux to rz at the nodes."""

    _parents: Labels  # in a refined model, the cell that each was cut from

    def __init__(
        self, domain: NamedMesh, degree: int, options: Options, size: fem.Function | None = None
    ) -> None:
        """It has no sections, supports or loads yet."""
        super().__init__(domain, degree, options, size)
        self._E, self._nu = (fem.Function(self._measure.function_space) for _ in range(2))
        self._held = {name: np.zeros(self._nodes.count, dtype=bool) for name in self._components}
        self._supports: list[tuple[Region, list[str]]] = []
        # By component, if a deck gives the natural modes other supports than the load cases.
        self._held_in_vibration: dict[str, Region] | None = None
        self._loads: list[Load] = []
        self._unjoined: list[str] | None = None  # found when first asked for
        self._recipes: list[Recipe] = []
        self._recipe_of = np.full(len(self._cells.points), -1)

    def variable(
        self, name: str, value: float | str, bounds: Sequence[float] | None = None
    ) -> None:
        """Name a scalar. Later sizes, dimensions and offsets may be formulas of it, given as text.

        Args:
            name: Its name. Given again, it takes the new value, and all that follows it does too.
            value: A number, or a formula of earlier variables.
            bounds: With them it is a design variable, in every optimisation.
        """
        self._refresh()
        self._revision += 1
        before = self._followed(self._named.free, every=True)
        self._named.define(name, value, bounds)
        after, design = self._followed(self._named.free, every=True), self._design()
        self._redesign(
            np.append(
                np.where(np.isnan(after) | (after == before), design[: len(after)], after),
                self._named.free,
            )
        )

    def _remember(
        self, cells: Mask, given: Mapping[str, Any], section: Any = None, drawn: bool = False
    ) -> None:
        linked = {
            name: value for name, value in given.items() if isinstance(value, Linked | Profile)
        }
        self._recipe_of[cells] = len(self._recipes) if linked else -1
        self._recipes += [Recipe(linked, section, drawn and bool(set(linked) - {"offset"}))] * bool(
            linked
        )

    def _linked_sizes(self, values: Mapping[str, float], every: bool) -> Floats:
        sizes = np.full(len(self._recipe_of), np.nan)
        for number, recipe in enumerate(self._recipes):
            cells, sizing = self._recipe_of == number, set(recipe.linked) - {"offset"}
            names = set().union(*(recipe.linked[key].names for key in sizing))
            carried = any(recipe.linked[key].spatial for key in sizing) and self._shape_moves()
            if not (every or carried or self._named.free_among(names)):
                continue
            if "size" in recipe.linked:
                sizes[cells] = self._evaluate(recipe.linked["size"], cells, values)
            elif recipe.drawn:
                sizes[cells] = self._drawn_sizes(cells, recipe, values)
            sizes[cells] = np.nan_to_num(
                sizes[cells], nan=-1.0 if recipe.drawn or "size" in sizing else np.nan
            )
        return sizes

    def _evaluate(self, linked: Any, cells: Mask, values: Mapping[str, float] | None) -> Any:
        """What follows the variables, at some cells; by default at today's values."""
        return linked(self._cells.points[cells].T, values)

    def _shaping_names(self) -> set[str]:
        linked = [item for recipe in self._recipes for item in recipe.linked.items()]
        return super()._shaping_names().union(*(v.names for key, v in linked if key != "size"))

    def _given_together(self) -> Labels:
        regions = len(self._domain.regions)
        return np.where(self._recipe_of < 0, super()._given_together(), regions + self._recipe_of)

    def _drawn_sizes(self, cells: Mask, recipe: Recipe, values: Mapping[str, float]) -> Any:
        """The sizes that a recipe's section has at these values."""
        raise NotImplementedError

    def _follow_variables(self) -> None:
        for number, recipe in enumerate(self._recipes):
            self._reshape(self._recipe_of == number, recipe)

    def _reshape(self, cells: Mask, recipe: Recipe) -> None:
        """Bring all but the size up to today's values."""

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
            region: Where it acts, as in `support`.
            at: The coordinates of one mesh vertex, in place of a region.
            force: Whole at each point, per length on lines, per area on surfaces.
            moment: Likewise, about the global axes; one number in a plane frame.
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

    def _fingerprint(self) -> list[Any]:
        sources = sources_of(value for load in self._loads for value in load.values.values())
        return [*super()._fingerprint(), *(values_of(s) for s in sources if s is not self.size)]

    def _copied_values(self) -> list[Any]:
        """Loads at points and imposed motions are arrays."""
        nodal = (e for e in self._loads if 0 in e.region or e.kind == "displacement")
        return [*super()._copied_values(), *(v for load in nodal for v in load.values.values())]

    def _cell_properties(self, axes: Axes) -> CellProperties:
        return CellProperties(self.mesh, self.size, self._density, self._measure, axes)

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
        return Attachments(loads, supports, np.zeros(len(self._cells.points), dtype=bool))

    @abstractmethod
    def _on_finer(self, cuts: int) -> tuple["ElementModel", FinerMesh]:
        """A model of this kind on a finer mesh, with what is special to the kind."""

    def _check_refinable(self, cuts: int) -> None:
        if not all(can_be_carried(v) for load in self._loads for v in load.values.values()):
            raise InputError(f"refine = {cuts}: a load's expression holds on facets only")
        dim, comm = self.mesh.topology.dim, self.mesh.comm
        count = self.mesh.topology.index_map(dim).size_global * cuts**dim
        if count > (most := geometry.most_cells(comm, dim)):
            raise InputError(f"refine = {cuts}: gives {count} cells; memory holds about {most:.1e}")

    def _refined(self, cuts: int) -> "ElementModel":
        self._refresh()
        model, finer = self._on_finer(cuts)
        model.solver, model._parents = self.solver, finer.parents
        for name in ("size", "_E", "_nu", "_density"):
            assign(getattr(model, name), owned(getattr(self, name))[finer.parents])
        for region, words in self._supports:
            model._hold(finer.region(region), words)
        if (own := self._held_in_vibration) is not None:
            model._held_in_vibration = {name: finer.region(each) for name, each in own.items()}
        for load in self._loads:
            carry = (self._nodes.degree, self._options)
            values = {name: finer.value(value, *carry) for name, value in load.values.items()}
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
        self._readings.sizes[chosen] = sizes
        self._revision += 1

    def _present_cells(self) -> Mask:
        self._refuse_cells(owned(self._E) == 0, "{cell} has no section")
        return super()._present_cells()

    def _block(
        self,
        field: fem.Function,
        held: Mapping[str, Mask],
        stiffness: ufl.Form,
        mass: ufl.Form,
    ) -> Block:
        """A part with the components that `held` names. Nodes of no present cell are held too."""
        present = owned(self.size) > 0
        carried = self._nodes.carried_by(present)
        table = np.column_stack(list(held.values()))
        supported, natural = anywhere(self.mesh.comm, table), None
        if (own := self._held_in_vibration) is not None:
            nowhere = np.zeros_like(carried)
            columns = [self._nodes.within(own[name]) if name in own else nowhere for name in held]
            supported, natural = (
                supported or bool(own.keys() & held),
                np.column_stack(columns).ravel(),
            )
        weighed = not anywhere(self.mesh.comm, np.isnan(self._by_site("_density")))
        fixed = (table | ~carried[:, None]).ravel()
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
