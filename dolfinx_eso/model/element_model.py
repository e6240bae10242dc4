"""The loads and added energies of models that are made of elements, and their finer twins."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso._util.errors import InputError, brief, check_choice, check_number, suggestion
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.connectivity import Attachments
from dolfinx_eso.mesh.finer_mesh import FinerMesh, can_be_carried
from dolfinx_eso.mesh.patches import patch_of
from dolfinx_eso.mesh.regions import NamedMesh, Where, select
from dolfinx_eso.mesh.unjoined import unjoined
from dolfinx_eso.mesh.values import (
    Value,
    check_value,
    components,
    is_symbolic,
    is_zero,
)
from dolfinx_eso.model._added_energy import AddedEnergy
from dolfinx_eso.model._conditions import constrained_values
from dolfinx_eso.model._connected_model import ConnectedModel
from dolfinx_eso.model._readings import sources_of, values_of
from dolfinx_eso.model._warping import CONDITIONS, WarpingCondition
from dolfinx_eso.model.constraints import Periodic, SkewSupport
from dolfinx_eso.model.loads import Load, LoadBuilder
from dolfinx_eso.model.local_axes import checked_axes
from dolfinx_eso.model.nodal_rows import When


class ElementModel(ConnectedModel):
    """The base of `Plate`, `Shell`, `Sheet`, `Frame` and `Structure`."""

    def __init__(
        self, domain: NamedMesh, degree: int, options: Options, size: fem.Function | None = None
    ) -> None:
        """It has no sections, supports or loads yet."""
        super().__init__(domain, degree, options, size)
        self._added: AddedEnergy | None = None
        self._combinations: dict[str, dict[str, float]] = {}
        self._preload: str | None = None
        self._unjoined: tuple[int, list[str]] | None = None  # with so many connectors

    @property
    def preload(self) -> str | None:
        """The load case whose geometric stiffness acts on the natural modes; by default none."""
        return self._preload

    @preload.setter
    def preload(self, case: str | None) -> None:
        if not isinstance(case, str | None):
            raise InputError(f"preload = {brief(case)}: must be the name of a load case")
        self._preload, self._revision = case, self._revision + 1

    def combination(self, name: str, factors: Mapping[str, float]) -> None:
        """Add a load case that is a sum of others, each of which is solved once for all its sums.

        A load case that is in a combination is no longer analysed on its own, unless it is a
        combination of itself alone too, with a factor of 1. Constant loads stay constant.

        Args:
            name: That of the new load case.
            factors: What multiplies each load case, by its name.

        Raises:
            InputError: If the name is that of another combination, or there is no factor.

        Example:
            >>> column.combination("ultimate", {"default": 1.35})
            >>> round(eso.buckling(column, 1, case="ultimate").factors[0] * 1.35, 1)
            15.5
        """
        if not isinstance(name, str) or not name or name in self._combinations:
            raise InputError(f"name = {brief(name)}: must be a new name for the combination")
        if not isinstance(factors, Mapping) or not factors:
            raise InputError(f"factors = {brief(factors)}: must give a factor for each load case")
        self._combinations[name] = {k: check_number(f"factors.{k}", f) for k, f in factors.items()}
        self._revision += 1

    def warping(
        self,
        region: Where = None,
        *,
        node: Where = None,
        at: Sequence[float] | None = None,
        joint: str,
    ) -> None:
        """Say how open sections warp where they end, in place of what holds there by default.

        By default, warping passes on between two cells that go straight on with their sections
        lying alike. A clamped support holds it. At a hinge and at every other end it is free.

        Args:
            region: The members or stiffeners whose ends are meant. By default all that end there.
            node: The nodes at which they end.
            at: The coordinates of one node.
            joint: "free"; "held", as by a stiff end plate; "passed", with the same rate of twist in
                these members, or else in all at the node; or "reversed", with the opposite rate in
                these members and in the others.

        Raises:
            InputError: If no member of the region ends there.

        Example:
            >>> ends = {"A": (0, 0, 0), "B": (2, 0, 0)}
            >>> beam = eso.Frame(eso.frame_mesh(ends, {"arm": ("A", "B")}))
            >>> beam.beam(material=steel, section=eso.ISection(0.1, 0.2, 0.01, 0.005))
            >>> beam.support("A", "clamped")
            >>> beam.load("B", moment=(100, 0, 0))
            >>> held = eso.static(beam).compliance
            >>> beam.warping(node="A", joint="free")
            >>> round(eso.static(beam).compliance / held, 1)
            1.6
        """
        check_choice("joint", joint, CONDITIONS)
        if node is None and at is None:
            raise InputError("node is missing; give it, or its coordinates with `at`")
        nodes, top = self._points(node, at, "node"), self.mesh.topology.dim
        every = np.arange(geometry.entity_count(self.mesh, 1), dtype=np.int32)
        lines = {1: every} if region is None else select(self._domain, region, by_centres=top == 1)
        ends = geometry.incidence(self.mesh, 1, 0)[lines.get(1, every[:0])]
        if set(lines) != {1} or not anywhere(self.mesh.comm, np.isin(ends, nodes[0])):
            raise InputError(f"region = {brief(region)}: has no line that ends at that node")
        if joint == "reversed" and region is None:
            raise InputError("region is missing, and joint = 'reversed' needs one of the members")
        self._warping.append(WarpingCondition(joint, nodes, lines))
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
        temperature: Value | None = None,
        gradient: Sequence[Value] | Value | None = None,
        axes: Any = None,
        height: Any = None,
        member: Where = None,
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
            temperature: The rise above the temperature at which the model is free of stress. Cells
                heat their stiffeners too, and lines heat those alone.
            gradient: Its change per length through the thickness: along a surface's normal, along a
                beam's local y, or two values for a beam's local y and z.
            axes: Those of `displacement`: one or two directions, or a `Cylindrical`.
            height: In a frame, where in the section the force acts: a length along local y from the
                line of the nodes, or two along y and z. Or "top" and "bottom", which are the edges
                at +y and -y, "centroid" or "shear centre"; those follow the design.
            member: At a joint of members that lie differently, the one whose section that is.

        Raises:
            InputError: If no load is given, or the region or the model cannot take it.
        """
        cases = tuple(dict.fromkeys([case] if isinstance(case, str) else case))
        if not cases or not all(isinstance(name, str) and name for name in cases):
            raise InputError(f"case = {brief(case)}: must be a name or a list of names")
        self._refresh()
        heats = temperature is not None or gradient is not None
        chosen = select(
            self._domain, region, at, by_centres=gravity is not None or projected or heats
        )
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
            given["displacement"] = self._imposed(displacement, axes is not None)
        if heats:
            given["temperature"] = self._temperatures(chosen, temperature, gradient)
        if not given:
            kinds = "force, moment, pressure, gravity, displacement or temperature"
            raise InputError(f"a load needs a {kinds}")
        if axes is not None and set(given) != {"displacement"}:
            raise InputError("axes: are for a displacement alone; give forces in global axes")
        if gravity is not None and set(chosen) != {self.mesh.topology.dim}:
            raise InputError("gravity: acts on cells, but the region holds edges or points")
        if pressure is not None and 0 in chosen:
            raise InputError("pressure: acts on surfaces and edges, but the region holds points")
        if follower and set(given) != {"pressure"}:
            raise InputError("follower = true: only a pressure can follow; a force would flutter")
        if projected and (set(given) != {"force"} or set(chosen) != {self.mesh.topology.dim}):
            raise InputError("projected = true: is for a force on members or on a surface")
        raised = self._height(height, member, chosen)
        if raised and ("force" not in given or set(given) - {"force", "moment"}):
            raise InputError(f"height = {brief(height)}: is for a force")
        if axes is not None:
            name = f"the displacement of {brief(region if at is None else at)}"
            values = {
                self._numbered("displacement", n, True)[0]: v
                for n, v in given["displacement"].items()
            }
            skew = patch_of(self.mesh, chosen), checked_axes(axes), values, When(cases, constant)
            return self._connect(SkewSupport(name, *skew))
        how = (cases, constant, follower, projected)
        loads = [Load(kind, chosen, values, *how) for kind, values in given.items()]
        loads = [replace(each, height=raised) if each.kind == "force" else each for each in loads]
        for load in loads:
            self._check_load(load)
        self._loads += loads
        self._revision += 1
        return None

    def _temperatures(self, region: Any, rise: Any, gradient: Any) -> dict[str, Value]:
        """By the names that the forms know them by."""
        if 0 in region or len(region) > 1:
            raise InputError(
                "temperature: acts on cells or on beams, but the region has others too"
            )
        values = {"temperature": 0.0 if rise is None else rise}
        if isinstance(gradient, Sequence | np.ndarray):
            if len(gradient) != 2 or 1 not in region:
                raise InputError(
                    f"gradient = {brief(gradient)}: two values are for a beam's y and z"
                )
            values |= {"gradient_y": gradient[0], "gradient_z": gradient[1]}
        elif gradient is not None:
            values["gradient_y" if 1 in region else "gradient"] = gradient
        for name, value in values.items():
            check_value(name.partition("_")[0], value)
        return values

    def _load_cases(self, builder: LoadBuilder) -> dict[str, Any]:
        """The keywords of a `System` that its loads and its supports decide."""
        cases = builder.cases(self._imposed_by_conditions(), self._combinations)
        if self._preload is not None and self._preload not in cases:
            hint = suggestion(self._preload, cases)
            raise InputError(f"preload = {self._preload!r}: no such load case; {hint}")
        spanned = self._carriers if self._domain.spare else None
        return {
            "cases": cases,
            "preload": self._preload,
            "mirrored": self._mirrored,
            "spanned": spanned,
        }

    def _warping_doubts(self, warps: Mask) -> list[str]:
        """Of flagged beams or stiffeners that warp, in a model that repeats."""
        periodic = any(isinstance(each, Periodic) for each in self._connectors)
        words = "periodic sides do not pass on the warping of open sections, which is free there"
        return [words] * (periodic and anywhere(self.mesh.comm, warps))

    def _is_heated(self) -> bool:
        return any(load.kind == "temperature" for load in self._loads)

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
        """Loads at points, imposed motions, temperatures and the weight of masses are arrays."""
        kinds = ("displacement", "temperature", *["gravity"] * bool(self._connectors))
        nodal = (e for e in self._loads if 0 in e.region or e.kind in kinds)
        return [*super()._copied_values(), *(v for load in nodal for v in load.values.values())]

    def _follow_mesh(self) -> None:
        super()._follow_mesh()
        self._unjoined = None

    def _mesh_doubts(self) -> list[str]:
        if self._unjoined is None or self._unjoined[0] != len(self._connectors):
            connected = {vertex for each in self._connectors for vertex in each.vertices()}
            self._unjoined = len(self._connectors), unjoined(self._domain, connected)
        return list(self._unjoined[1])

    def _attachments(self) -> Attachments:
        loads = [load.region for load in self._loads if load.kind not in ("gravity", "temperature")]
        imposed = [load.region for load in self._loads if load.kind == "displacement"]
        supports = [region for region, words in self._supports if words != ["straight"]] + imposed
        supports += [brace.region for brace in self._braces]
        supports += self._added.regions() if self._added else []
        kept, holding = self._connected_regions()
        return Attachments(
            loads + kept, supports + holding, np.zeros(len(self._cells.points), dtype=bool)
        )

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

    def _beyond_decks(self) -> str:
        return "an added energy" if self._added else self._beyond_supports()

    def _refined(self, cuts: int) -> "ElementModel":
        self._refresh()
        model, finer = self._on_finer(cuts)
        model._options, model._parents = self._options, finer.parents
        for name in ("size", "_E", "_nu", "_density", "_expansion"):
            assign(getattr(model, name), owned(getattr(self, name))[finer.parents])
        for region, words in self._supports:
            model._hold(finer.region(region), words)
        if (own := self._held_in_vibration) is not None:
            model._held_in_vibration = {name: finer.region(each) for name, each in own.items()}
        model._connectors, model._ancestry = list(self._connectors), self._ancestry.on_finer(finer)
        model._spreads = tuple(replace(s, region=finer.region(s.region)) for s in self._spreads)
        model._combinations, model._preload = dict(self._combinations), self._preload
        model._free, model._mirrored = self._free, self._mirrored
        model._warping = [each.on_finer(finer) for each in self._warping]
        model._braces = [each.on_finer(finer) for each in self._braces]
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
            region, height = finer.region(load.region), load.height and load.height.on_finer(finer)
            model._loads.append(replace(load, region=region, values=values, height=height))
        return model

    def _by_component(self, kind: str, vector: Any, names: Sequence[str]) -> dict[str, Any]:
        values = dict(zip(names, components(kind, vector), strict=True))
        for name, value in values.items():
            if name not in self._components and not is_zero(value):
                raise InputError(f"{kind} = {brief(vector)}: {self._not_among(name, names)}")
        return values

    def _imposed(self, displacement: Mapping[str, Value], local: bool) -> dict[str, Value]:
        if not isinstance(displacement, Mapping) or not displacement:
            raise InputError(f"displacement = {brief(displacement)}: must give values by component")
        for name, value in displacement.items():
            if local and is_symbolic(value):
                raise InputError(
                    f"displacement.{name}: in axes, must be a number or a function of x"
                )
            if name not in (TRANSLATIONS + ROTATIONS if local else self._components):
                raise InputError(f"displacement.{name}: {self._not_among(name, self._components)}")
            check_value(f"displacement.{name}", value)
        return dict(displacement)

    def _check_load(self, load: Load) -> None:
        """Try a load's formulas now, so that an error points at the call that gave them."""
        for value in load.values.values():
            if callable(value) and not isinstance(value, ufl.core.expr.Expr):
                self._nodes.sample(load.kind, value, self._nodes.within(load.region))
