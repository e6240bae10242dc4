"""What holds a model that is made of elements: supports, and constraints between its nodes."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, check_choice
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS, WARPING
from dolfinx_eso.mesh.carriers import carrier_cells
from dolfinx_eso.mesh.patches import Ancestry, patch_of
from dolfinx_eso.mesh.regions import NamedMesh, Region, Where, select, select_cells
from dolfinx_eso.mesh.values import refuse_where
from dolfinx_eso.model._conditions import checked_conditions, constrained_values
from dolfinx_eso.model._linking import Linking
from dolfinx_eso.model._section_model import SectionModel
from dolfinx_eso.model._warping import SWITCHED, WarpingCondition
from dolfinx_eso.model.constraints import SkewSupport
from dolfinx_eso.model.heights import BraceAtHeight, Height, checked_place
from dolfinx_eso.model.loads import Load
from dolfinx_eso.model.local_axes import as_global, checked_axes
from dolfinx_eso.model.nodal_rows import Connector, When
from dolfinx_eso.model.system import Block

_NAMES = TRANSLATIONS + ROTATIONS
_MIRRORS = {"symmetric": ("ux", "ry", "rz"), "antisymmetric": ("uy", "uz", "rx")}
_GROUPS = {"clamped": _NAMES, "pinned": TRANSLATIONS}


class SupportedModel(SectionModel):
    """Its fields are Lagrange, with the components ux to rz at the nodes."""

    _takes_carriers = _takes_heights = False

    def __init__(
        self, domain: NamedMesh, degree: int, options: Options, size: fem.Function | None = None
    ) -> None:
        """Nothing holds it yet."""
        if domain.spare and not self._takes_carriers:
            raise InputError("a mesh with free nodes or members needs a Shell or a Frame")
        super().__init__(domain, degree, options, size)
        self._held = {name: np.zeros(self._nodes.count, dtype=bool) for name in self._components}
        self._supports: list[tuple[Region, list[str]]] = []
        # By component, if a deck gives the natural modes other supports than the load cases.
        self._held_in_vibration: dict[str, Region] | None = None
        self._bcs: list[fem.DirichletBC] = []
        self._bcs_are_regions = True  # whether `_supports` has all their nodes
        self._loads: list[Load] = []
        self._connectors: list[Connector] = []
        self._ancestry, self._carriers = Ancestry.of(self.mesh), carrier_cells(domain)
        self._mirrored = self._free = False
        self._warping: list[WarpingCondition] = []
        self._braces: list[BraceAtHeight] = []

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

    @property
    def free(self) -> bool:
        """Whether the model may move as a rigid body where nothing holds it. By default it may not.

        Inertia then balances its loads. Its displacements and its modes are taken in the mean axes,
        in which they have no momentum, so the rigid motions are not among its natural modes.
        """
        return self._free

    @free.setter
    def free(self, value: bool) -> None:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"free = {brief(value)}: must be true or false")
        self._free, self._revision = bool(value), self._revision + 1

    def support(
        self,
        region: Where = None,
        fix: str | Sequence[str] = "clamped",
        *,
        at: Sequence[float] | None = None,
        axes: Any = None,
        during: str = "always",
        height: Any = None,
        member: Where = None,
    ) -> None:
        """Hold components of the motion at zero.

        Args:
            region: A name, a function of `x` that is true there, `MeshTags`, `(MeshTags, value)`
                or a list of those. With neither this nor `at`, the whole mesh.
            fix: Names out of ux, uy, uz, rx, ry and rz (right-handed), "clamped" (all), "pinned"
                (the translations), "simple" (a plate's edge), "straight" (an edge that may move in
                the surface, but not bend or turn in it), or "symmetric" and "antisymmetric" (about
                the plane whose normal is the first of `axes`). "warping" holds that of open
                sections, as "clamped" and "symmetric" do too.
            at: The coordinates of one mesh vertex, in place of a region.
            axes: Those of the components, if they are not the global ones: a list with the
                direction of x and perhaps one in the xy-plane, or a `Cylindrical`.
            during: "prestress" holds the static solution alone, and "modes" the modes alone.
            height: In a frame, where in the section the translations are held, as for a `load`.
            member: At a joint, the member whose section that is.

        Raises:
            InputError: If the region is empty, or the model has no such component.
        """
        check_choice("during", during, ("always", "prestress", "modes"))
        words = self._words(
            "fix", fix, [*self._support_words(), *_MIRRORS, WARPING], axes is not None
        )
        chosen, local = select(self._domain, region, at), checked_axes(axes)
        if mirrors := [word for word in words if word in _MIRRORS]:
            if axes is None:
                raise InputError(
                    f"fix = {mirrors[0]!r}: needs the normal, as in axes = [[1, 0, 0]]"
                )
            self._mirrored |= during != "prestress"
        raised = self._height(height, member, chosen)
        if during != "always" and raised:
            raise InputError(f"during = {during!r}: does not go with a height")
        if {WARPING, "clamped", "symmetric"}.intersection(words):
            kind = "held" if during == "always" else SWITCHED
            self._warping.append(WarpingCondition(kind, chosen, explicit=WARPING in words))
            if during != "always":
                self._loads.append(
                    Load("displacement", chosen, {WARPING: 0.0}, (), False, during=during)
                )
        if raised is not None:
            self._brace(chosen, raised, dict.fromkeys(_numbers(words), np.inf), local)
            words = [_NAMES[each] for each in _numbers(words) if each > 2]
        if not (words := [word for word in words if word != WARPING]):
            self._revision += 1
            return None
        if axes is not None or during != "always":
            for word in {"simple", "straight"}.intersection(words):
                raise InputError(f"fix = {word!r}: goes with neither axes nor during")
            numbers, when = _numbers(words), When(during=during)
            if (plain := as_global(local, numbers)) is None:
                given = patch_of(self.mesh, chosen), local, dict.fromkeys(numbers, 0.0)
                name = f"the support of {brief(region if at is None else at)}"
                return self._connect(SkewSupport(name, *given, None if when == When() else when))
            words = [_NAMES[each] for each in plain if _NAMES[each] in self._components]
        if during == "always":
            self._hold(chosen, words)
            self._supports.append((chosen, words))
        else:
            zeros = dict.fromkeys(words, 0.0)
            self._loads.append(Load("displacement", chosen, zeros, (), False, during=during))
        self._revision += 1
        return None

    def _height(self, height: Any, member: Where, region: Region) -> Height | None:
        """A place in the sections of a region's beams, as the user gave it."""
        if member is not None and (height is None or set(region) != {0}):
            raise InputError(f"member = {brief(member)}: is for a height at a node")
        if height is None:
            return None
        if not self._takes_heights:
            raise InputError(f"height = {brief(height)}: is for frames; use a rigid link instead")
        cells = None if member is None else select_cells(self._domain, member)
        members = None if cells is None else {1: np.flatnonzero(cells).astype(np.int32)}
        return Height(checked_place(height, self.mesh.geometry.dim == 2), members)

    def _brace(
        self, region: Region, height: Height, stiffness: Mapping[int, float], axes: Any
    ) -> None:
        """Of `stiffness`, which goes by the components' numbers, it takes the translations."""
        if not (moves := {number: k for number, k in stiffness.items() if number < 3}):
            raise InputError("height: is for translations, since a rotation is the same at any")
        self._braces.append(BraceAtHeight(region, height, moves, axes))
        self._revision += 1

    def _words(self, key: str, given: Any, known: Sequence[str], local: bool = False) -> list[str]:
        if not isinstance(given, Sequence) or not given:
            raise InputError(f"{key} = {brief(given)}: must be a name or a list of names")
        words = [given] if isinstance(given, str) else list(given)
        for word in words:
            if word not in known and not (local and word in _NAMES):
                raise InputError(f"{key} = {brief(word)}: {self._not_among(word, known)}")
        return words

    def _numbered(self, key: str, given: Any, local: bool = False) -> list[int]:
        """Components by their places from ux to rz. In `local` axes the model may lack them."""
        return _numbers(self._words(key, given, [*self._components, *_GROUPS], local))

    def _connect(self, connector: Connector) -> None:
        self._connectors.append(connector)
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

    def _imposed_by_conditions(self) -> dict[str, Floats]:
        """By component and owned node, the values other than zero of the `DirichletBC`s, or NaN."""
        if not self._bcs:
            return {}
        values = constrained_values(self._bcs, self.function_space)[1]
        table = np.where(values == 0, np.nan, values).reshape(-1, len(self._components))
        columns = zip(self._components, table.T, strict=True)
        return {name: each for name, each in columns if anywhere(self.mesh.comm, ~np.isnan(each))}

    def _beyond_supports(self) -> str:
        """What the `DirichletBC`s do that `support` could not, in words; empty if nothing."""
        if self._imposed_by_conditions():
            return "a DirichletBC whose values are not zero"
        return "" if self._bcs_are_regions else "a DirichletBC on some nodes of an edge or a cell"

    def _support_words(self) -> list[str]:
        return [*self._components, "clamped", "pinned"]

    def _hold(self, region: Region, words: Sequence[str]) -> None:
        nodes = self._nodes.within(region)
        for name in self._components:
            pinned = "pinned" in words and name in TRANSLATIONS
            if name in words or "clamped" in words or pinned:
                self._held[name] |= nodes

    def _carrying(self) -> Mask:
        """The owned cells whose edges and vertices belong to the structure."""
        return (owned(self.size) > 0) | self._carriers

    def _on_elements(self) -> Mask:
        """The owned nodes that some element moves with."""
        return self._nodes.carried_by(owned(self.size) > 0)

    def _linking(
        self, held: Mapping[str, Mask], slack: Floats | None = None, idle: Mask | bool = False
    ) -> Linking | None:
        """The connections, if there are any.

        `slack` projects each node's rotation onto what no element resists. `idle` nodes take none.
        """
        nodes, on_elements = self._nodes, self._on_elements()
        loose = nodes.within({0: self._domain.carried.get(0, np.zeros(0, dtype=np.int32))})
        linking, connectors = None, self._all_connectors()
        if connectors or self._free:
            projectors = np.eye(6) * ~on_elements[:, None, None]
            if slack is not None:
                projectors[on_elements, 3:, 3:] = slack[on_elements]
            alive = (on_elements & ~np.asarray(idle)) | loose
            linking = Linking(nodes, self._ancestry, connectors, dict(held), alive, projectors)
        message = "the free node at {point} has no link, coupling or spring"
        refuse_where(
            self.mesh.comm,
            loose & ~(linking.nodes if linking else loose & False),
            nodes.points,
            message,
        )
        return linking

    def _all_connectors(self) -> list[Connector]:
        return self._connectors

    def _constrained(self, held: Sequence[Mask], linking: Linking | None = None) -> Mask:
        """The owned dofs of the nodes held in each component, and of those that nothing moves."""
        moving = self._on_elements() | (linking.nodes if linking else False)
        return (np.column_stack(held) | ~moving[:, None]).ravel()

    def _block(
        self,
        field: fem.Function,
        held: Mapping[str, Mask],
        stiffness: ufl.Form,
        mass: ufl.Form | None,
        linking: Linking | None = None,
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
        return Block(
            field,
            tuple(held),
            stiffness,
            mass if weighed else None,
            self._constrained(list(held.values()), linking),
            supported or linking is not None,
            constrained_in_vibration=natural,
            connections=linking.connections if linking else None,
            floats=self._free,
        )


def _numbers(words: Sequence[str]) -> list[int]:
    names = {name for word in words for name in (_GROUPS | _MIRRORS).get(word, [word])}
    return [number for number, name in enumerate(_NAMES) if name in names]
