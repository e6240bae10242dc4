"""A user's loads, and how they become forms, nodal forces and imposed values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso.elements.components import TRANSLATIONS, WARPING
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.mesh.values import is_symbolic, is_zero, refuse_where
from dolfinx_eso.model._combinations import combined
from dolfinx_eso.model._linking import Linking
from dolfinx_eso.model._nodes import Nodes
from dolfinx_eso.model.form_checks import is_symmetric
from dolfinx_eso.model.heights import Height
from dolfinx_eso.model.nodal_rows import When
from dolfinx_eso.model.system import Block, LoadCase, Loading


class NotConservative(InputError):
    """A follower pressure could make the structure flutter."""


@dataclass(frozen=True)
class Load:
    """One load as the user gave it. `kind` is its keyword, and `values` go by component."""

    kind: str
    region: Region
    values: Mapping[str, Any]
    cases: tuple[str, ...]
    constant: bool
    follower: bool = False
    projected: bool = False
    during: str = "always"  # or "prestress" or "modes", for a support that is kept as a load
    alone: bool = False  # a temperature of cells that leaves their stiffeners as they are
    height: Height | None = None  # of a force on beams


class Pressed(Protocol):
    """What takes a pressure, on its cells or on their edges."""

    def pressed(self, dim: int) -> Any:
        """The direction against which it acts."""

    def turned(self, dim: int, field: Any, names: Sequence[str]) -> Any:
        """The change of that direction times the area, in a small motion."""

    def shadow(self, axis: int) -> Any:
        """The length or area as seen along a global axis, over the true one."""


Carried = Callable[[Block, Any, Indices], list[ufl.Form]]
"""The weight of what some cells carry, from the vector of the acceleration."""


Heated = Callable[[Load], Iterator[tuple[Block, Loading]]]
"""What a temperature adds on each block."""


class LoadBuilder:
    """Gathers loads into load cases.

    A load's values go into a function on the model's nodes, so that one compiled form serves
    every number and formula.

    Attributes:
        carried: What else than the cells has weight.
        heated: What takes a temperature.
        weighed: If the cells' mass lies off their nodes: from a block and an acceleration to what
            that adds to its work per mass, and to its geometric stiffness per mass or None.
        raised: From a block, a height, a force and its region to what the height adds.
    """

    def __init__(
        self,
        nodes: Nodes,
        blocks: Sequence[Block],
        size: fem.Function,
        density: fem.Function,
        pressed: Pressed,
        moved: Callable[[Any], Any] = lambda field: field,
        jacobian: Any = 1,
        linking: Linking | None = None,
        carriers: Mask | bool = False,
    ) -> None:
        """`moved` gives the motion that loads work on, from a block's field.

        `jacobian` multiplies the measure of the cells.
        """
        self._moved, self._pressed, self._jacobian = moved, pressed, jacobian
        self._nodes = nodes
        self._mesh = nodes.mesh
        self._blocks = blocks
        self._size, self._density = size, density
        self._present = owned(size) > 0
        self._metadata = {"quadrature_degree": 2 * nodes.degree + 1}
        self._linking, self._carrying = linking, self._present | carriers
        self._cases: dict[str, LoadCase] = {}
        self._followed: set[str] = set()  # the load cases with a follower pressure
        self._restraints: list[tuple[When, Block, Loading]] = []
        self.carried: list[Carried] = []
        self.heated: Heated | None = None
        self.weighed: Callable[[Block, Any], tuple[Any, Any]] | None = None
        self.raised: Callable[[Block, Height, Any, int, Indices], Loading] | None = None

    def cases(
        self, imposed: Mapping[str, Floats], combinations: Mapping[str, Mapping[str, float]]
    ) -> dict[str, LoadCase]:
        """The load cases so far. A model without loads has one too. Collective.

        `imposed` has values by component and owned node, or NaN, which every case scales.
        """
        for when, values in self._linking.switched() if self._linking else ():
            self._restrain(when, self._blocks[0], Loading(values=values))
        self._cases = self._cases or {"default": LoadCase()}
        free = np.full(self._nodes.count, np.nan)
        for block in (each for each in self._blocks if imposed.keys() & each.components):
            values = np.column_stack([imposed.get(name, free) for name in block.components]).ravel()
            self._restrain(When(), block, Loading(imposed=values))
        for name, case in self._cases.items():
            self._add_restraints(name, case)
            for block in self._blocks if name in self._followed else ():
                self._check_conservative(name, block, case)
            for loading in case.on(self._blocks[0]):
                if self._linking and loading.nodal is not None:
                    self._linking.check_resisted(loading.nodal * ~case.constrained(self._blocks[0]))
        return combined(self._cases, combinations, self._blocks)

    def _restrain(self, when: When, block: Block, loading: Loading) -> None:
        for name in when.cases:
            self._cases.setdefault(name, LoadCase())
        self._restraints.append((when, block, loading))

    def _add_restraints(self, name: str, case: LoadCase) -> None:
        own = [each for each in self._restraints if name in each[0].cases or not each[0].cases]
        modes = LoadCase()
        for when, block, loading in own:
            if when.during != "modes":
                kind = case.constant if when.constant else case.scaled
                self._merge(kind.setdefault(block, Loading()), loading)
            if when.during != "prestress":
                zeros = {
                    n: 0 * v
                    for n in ("imposed", "values")
                    if (v := getattr(loading, n)) is not None
                }
                self._merge(modes.scaled.setdefault(block, Loading()), Loading(**zeros))
        if any(when.during != "always" for when, _, _ in own):
            case.own_modes = modes

    def _check_conservative(self, name: str, block: Block, case: LoadCase) -> None:
        held, connections = case.of_modes.constrained(block), block.connections
        solved = connections and connections.eliminated(held, case.of_modes.equations(block))

        def admissible(vector: Floats) -> Floats:
            free = np.where(held, 0.0, vector)
            return connections.expanded(solved.expansion, free) if connections and solved else free

        for forms in (loading.geometric for loading in case.on(block) if loading.geometric):
            if not is_symmetric("pressure", forms, block.space, admissible, self._nodes.options):
                raise NotConservative(
                    f"load case {name!r}: its follower pressure is not conservative, so a buckling "
                    "factor would say nothing of stability; the pressure must be uniform, and the "
                    "rim of the loaded part held"
                )

    def add(self, load: Load, masses: Floats | None = None) -> None:
        """Add one load to each of its cases. Gravity also pulls on nodal `masses`."""
        cases = [self._cases.setdefault(name, LoadCase()) for name in load.cases]
        self._followed.update(load.cases if load.follower else ())
        for block, added in self._loadings(load, masses):
            if load.kind == "displacement":
                self._restrain(When(load.cases, load.constant, load.during), block, added)
                continue
            for case in cases:
                kind = case.constant if load.constant else case.scaled
                self._merge(kind.setdefault(block, Loading()), added)

    def _loadings(self, load: Load, masses: Floats | None) -> Iterator[tuple[Block, Loading]]:
        if load.kind == "temperature":
            assert self.heated is not None
            yield from self.heated(load)
            return
        for dim, entities in load.region.items():
            for block in self._blocks:
                if values := self._values_on(block, load, dim):
                    added = self._loading(block, load, values, dim, entities)
                    if load.kind == "gravity":
                        self._weigh(added, block, load, values, masses)
                    if load.height is not None:
                        self._merge(added, self._at_height(block, load, values, dim, entities))
                    yield block, added

    def _at_height(
        self, block: Block, load: Load, values: Any, dim: int, entities: Indices
    ) -> Loading:
        assert self.raised is not None and load.height is not None
        terms = self._terms(block, load.kind, values, self._nodes.within({dim: entities}))
        force = [terms.get(name, 0) for name in TRANSLATIONS]
        if load.projected:
            force = [each * self._pressed.shadow(axis) for axis, each in enumerate(force)]
        return self.raised(block, load.height, ufl.as_vector(force), dim, entities)

    def _weigh(
        self, loading: Loading, block: Block, load: Load, values: Any, masses: Floats | None
    ) -> None:
        """Add the weight of all but the cells' own mass at their nodes."""
        (entities,), where = load.region.values(), self._nodes.within(load.region)
        if self.carried or self.weighed:
            terms = self._terms(block, load.kind, values, where)
            pull = ufl.as_vector([terms.get(name, 0) for name in TRANSLATIONS])
            loading.forms += [form for each in self.carried for form in each(block, pull, entities)]
        if self.weighed is not None:
            mass, measure = (
                self._density * self._size * self._jacobian,
                self._cell_measure("", entities),
            )
            work, turning = self.weighed(block, pull)
            loading.forms += [mass * work * measure] * (work != 0)
            loading.geometric += [] if turning in (None, 0) else [mass * turning * measure]
        if masses is not None or self._linking:
            nodal = self._nodal(block, load.kind, values, where, 0.0)
            loading.nodal = nodal * np.repeat(
                0 * where if masses is None else masses, len(block.components)
            )
            if self._linking:
                forces, loading.turning = self._linking.weights(nodal)
                loading.nodal += forces

    def _values_on(self, block: Block, load: Load, dim: int) -> dict[str, Any]:
        values = load.values
        if WARPING in values:
            values = {name: 0.0 for name in block.components if name.startswith(WARPING)}
        if load.kind == "pressure":
            along = zip(TRANSLATIONS, self._pressed.pressed(dim), strict=True)
            names = [name for name, entry in along if not isinstance(entry, ufl.classes.Zero)]
            values = dict.fromkeys(names, values["pressure"])
        return {
            name: value
            for name, value in values.items()
            if name in block.components and (load.kind == "displacement" or not is_zero(value))
        }

    def _loading(
        self, block: Block, load: Load, values: dict[str, Any], dim: int, entities: Indices
    ) -> Loading:
        kind, where = load.kind, self._nodes.within({dim: entities})
        if kind == "displacement":
            return Loading(imposed=self._nodal(block, kind, values, where, np.nan))
        if dim == 0:
            carried = self._nodes.carried_by(self._carrying)
            message = f"{kind}: acts at {{point}}, where every cell is removed"
            refuse_where(self._mesh.comm, where & ~carried, self._nodes.points, message)
            return Loading(nodal=self._nodal(block, kind, values, where, 0.0))
        if dim == self._mesh.topology.dim:
            measures = [(self._jacobian, self._cell_measure(kind, entities))]
        else:
            measures = list(self._edge_measures(kind, entities))
        terms = self._terms(block, kind, values, where)
        test = dict(zip(block.components, self._moved(ufl.TestFunction(block.space)), strict=False))

        def work(direction: Any = None) -> Any:
            """Of the load, or of a pressure along a direction."""
            along = {} if direction is None else dict(zip(TRANSLATIONS, direction, strict=True))
            return sum(term * along.get(name, 1) * test[name] for name, term in terms.items())

        seen = [self._pressed.shadow(axis) for axis in range(3)] if load.projected else None
        for name, each in zip(TRANSLATIONS, seen or (), strict=False):
            if name in values and each == 0:
                raise InputError(f"projected = true: seen along {name[1]}, the surface has no area")
        density = -work(self._pressed.pressed(dim)) if kind == "pressure" else work(seen)
        density *= self._density * self._size if kind == "gravity" else 1
        loading = Loading([density * share * measure for share, measure in measures])
        if load.follower:
            moves = [name for name in TRANSLATIONS if name in block.components]
            terms = dict.fromkeys(moves, next(iter(terms.values())))
            turned = work(
                self._pressed.turned(dim, ufl.TrialFunction(block.space), block.components)
            )
            loading.geometric = [turned * share * measure for share, measure in measures]
        return loading

    def _nodal(
        self, block: Block, kind: str, values: Mapping[str, Any], where: Mask, elsewhere: float
    ) -> Floats:
        table = np.full((self._nodes.count, len(block.components)), elsewhere)
        for name, value in values.items():
            table[where, block.components.index(name)] = self._nodes.sample(kind, value, where)
        return table.ravel()

    def _terms(
        self, block: Block, kind: str, values: dict[str, Any], where: Mask
    ) -> dict[str, Any]:
        """The values in UFL. Every component has one, so that all such loads share a form."""
        plain = {name: value for name, value in values.items() if not is_symbolic(value)}
        sampled: Any = fem.Function(block.space)
        assign(sampled, self._nodal(block, kind, plain, where, 0.0))
        return {
            name: values[name] if is_symbolic(values.get(name)) else sampled[index]
            for index, name in enumerate(block.components)
            if name in values or (kind != "pressure" and not name.startswith(WARPING))
        }

    def _cell_measure(self, kind: str, cells: Indices) -> ufl.Measure:
        loaded = np.intersect1d(cells, np.flatnonzero(self._present)).astype(np.int32)
        if kind == "gravity" and anywhere(self._mesh.comm, np.isnan(owned(self._density)[loaded])):
            raise InputError("gravity: needs a density, and a material has none")
        measure = ufl.Measure("dx", domain=self._mesh, subdomain_data=[(1, loaded)])
        return measure(1, metadata=self._metadata)

    def _edge_measures(self, kind: str, facets: Indices) -> Iterator[tuple[Any, ufl.Measure]]:
        """Measures over the cells beside a line, each with its share of the line's load."""
        mesh, comm = self._mesh, self._mesh.comm
        sides = Sides.along(mesh, facets, self._carrying)
        sharing, centres = (
            sides.sharing[facets],
            geometry.centres(mesh, mesh.topology.dim - 1)[facets],
        )
        message = f"{kind}: acts on the edge at {{point}}, where every cell is removed"
        refuse_where(comm, sharing == 0, centres, message)
        if kind == "pressure":
            message = (
                "pressure: the line at {point} lies inside the plate, so it has no inward side"
            )
            refuse_where(comm, sharing > 1, centres, message)
        for count in range(1, int(largest(comm, sharing)) + 1):
            chosen = sides.sharing[sides.facets] == count
            if anywhere(comm, chosen):
                yield fem.Constant(mesh, 1 / count), sides.measure(chosen)(metadata=self._metadata)

    def _merge(self, loading: Loading, added: Loading) -> None:
        loading.forms += added.forms
        loading.geometric += added.geometric
        loading.potentials += added.potentials
        if added.nodal is not None:
            loading.nodal = added.nodal + (0.0 if loading.nodal is None else loading.nodal)
        if added.turning is not None:
            loading.turning = added.turning + (0 if loading.turning is None else loading.turning)
        for function, entries in added.heat.items():
            loading.heat[function] = loading.heat.get(function, 0.0) + entries
        if (values := added.values) is not None:  # no two loads share an equation
            loading.values = values if loading.values is None else np.fmax(loading.values, values)
        if added.imposed is None:
            return
        if loading.imposed is None:
            loading.imposed = added.imposed
            return
        old, new, comm = loading.imposed, added.imposed, self._mesh.comm
        scale = largest(comm, np.nan_to_num(np.fmax(np.abs(old), np.abs(new))))
        clash = np.abs(old - new) > 1e-9 * scale
        points = np.repeat(self._nodes.points, len(old) // max(self._nodes.count, 1), axis=0)
        message = "displacement: two loads impose different values at {point}"
        refuse_where(comm, clash, points, message)
        loading.imposed = np.where(np.isnan(new), old, new)
