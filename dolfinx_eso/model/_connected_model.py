"""The calls by which a user joins nodes, and adds springs and masses."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, point_text
from dolfinx_eso._util.errors import InputError, brief, check_count, check_number, located
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.patches import Patch, patch_of
from dolfinx_eso.mesh.regions import Region, Where, select, select_cells
from dolfinx_eso.model import constraints
from dolfinx_eso.model._spread import COLUMNS, Spread, SpreadForms
from dolfinx_eso.model._supported_model import SupportedModel
from dolfinx_eso.model.heights import Height
from dolfinx_eso.model.local_axes import Cylindrical, checked_axes, checked_vector, directions
from dolfinx_eso.model.nodal_elements import PointMass, Spring

_NAMES = TRANSLATIONS + ROTATIONS
_DROPPED = constraints.SkewSupport | constraints.Periodic  # where their cells are removed
_LONGEST_PERIOD = 12  # of the modes of an endless structure that are looked for, in parts


class ConnectedModel(SupportedModel):
    """Where a call takes a node, that is the name of a region of one vertex, or its coordinates."""

    _spreads: tuple[Spread, ...] = ()

    def rigid_link(
        self,
        node: Where | Sequence[float],
        region: Where,
        components: str | Sequence[str] = "clamped",
        *,
        axes: Any = None,
    ) -> None:
        """Let a region follow a node as a rigid body would: u = u₀ + cross(θ₀, arm) and θ = θ₀.

        The forces in the arms add to the geometric stiffness, so a load above a beam's axis makes
        it buckle sooner. On a load path the arms turn by finite angles.

        Args:
            node: The leading node, by name or by its coordinates. It may be a free node.
            region: The points, lines or cells that follow it.
            components: Those that follow, out of ux to rz, "pinned" and "clamped".
            axes: Those of the components: one or two directions, or a `Cylindrical`.

        Raises:
            InputError: If the model lacks the rotations, or a region is empty.

        Example:
            >>> tube = eso.Shell(eso.rectangle((1, 1), (2, 2)), steel, thickness=0.01)
            >>> tube.rigid_link((1, 0.5), "right")
        """
        self._check_turning("rigid_link")
        given = self._vertex("node", node), self._patch(region), checked_axes(axes)
        name = f"the rigid link of {brief(node)}"
        numbers = self._numbered("components", components, axes is not None)
        self._connect(constraints.RigidLink(name, *given, numbers))

    def coupling(self, node: Where | Sequence[float], region: Where) -> None:
        """Spread the loads on a node over a region, without making that stiffer.

        The node moves as the rigid body that fits the region's translations best, as with Nastran's
        RBE3. A force through the centroid becomes an even load, and a moment a linear one.

        Args:
            node: The node, by name or by its coordinates. It is mostly a free node.
            region: Points, lines or cells, which count by their number, length or area.

        Raises:
            InputError: If the model lacks the rotations, or the region mixes those kinds.
        """
        self._check_turning("coupling")
        follower, patch = self._vertex("node", node), self._patch(region)
        if len({min(len(entity), 3) for entity in patch}) > 1:
            raise InputError(f"region = {brief(region)}: must be points, lines or cells alone")
        weights: Any = {(0, 1, 2): dict.fromkeys(patch, (1.0,))}
        name = f"the coupling of {brief(node)}"
        self._connect(constraints.Coupling(name, follower, weights, np.eye(3), range(6)))

    def tie(
        self, region: Where, components: str | Sequence[str] = "clamped", *, axes: Any = None
    ) -> None:
        """Give all nodes of a region the same value of some components.

        That keeps a loaded edge straight and parallel, or makes a hinge of two nodes at one place.

        Args:
            region: The points, lines or cells.
            components: Those that are shared, out of ux to rz, "pinned" and "clamped".
            axes: Those of the components: one or two directions, or a `Cylindrical`.

        Raises:
            InputError: If the region is empty, or the model has no such component.
        """
        numbers = self._numbered("components", components, axes is not None)
        given = self._patch(region), checked_axes(axes), numbers
        self._connect(constraints.Tie(f"the tie of {brief(region)}", *given))

    def equation(self, terms: Sequence[tuple[Any, str, float]]) -> None:
        """Keep a weighted sum of components at zero.

        Args:
            terms: For each, a node, a component out of ux to rz, and its coefficient. A node is
                given by name or by its coordinates.

        Raises:
            InputError: If a term is malformed, or all coefficients are zero.

        Example:
            >>> plate.equation([((0.25, 0.5), "uz", 1), ((0.75, 0.5), "uz", 1)])
        """
        entities, coefficients = [], np.zeros((len(terms), 1, 6))
        for number, term in enumerate(terms):
            with located(f"terms[{number + 1}]"):
                if not isinstance(term, Sequence) or len(term) != 3 or term[1] not in _NAMES:
                    raise InputError("must be a node, a component from ux to rz, and a number")
                entities.append((self._vertex("node", term[0]),))
                (component,) = self._numbered("component", term[1])
                coefficients[number, 0, component] = check_number("coefficient", term[2])
        if not coefficients.any():
            raise InputError(f"terms = {brief(terms)}: needs a coefficient that is not zero")
        name = f"the equation of {brief(terms[0][0])}"
        self._connect(constraints.Relation(name, entities, coefficients))

    def periodic(
        self,
        first: Where,
        second: Where,
        *,
        shift: Sequence[float] | None = None,
        sectors: int | None = None,
        axes: Cylindrical | None = None,
        stretch: bool = False,
    ) -> None:
        """Make the model one part of a structure that repeats, in a row or around an axis.

        The second side moves as the first. The modes are those that all parts share. An analysis
        also looks at those that differ from part to part, and reports if one of them comes first.

        Args:
            first: The points or lines of one side.
            second: Those of the other, which must have the same mesh.
            shift: In a row, the vector from the first side to the second.
            sectors: Around an axis, how many parts make the whole. The second side lies
                anticlockwise from the first.
            axes: A `Cylindrical` with that axis; by default it is global z.
            stretch: Whether a row may change its length, so that forces on its sides load it.

        Raises:
            InputError: If it is neither or both of those kinds.
        """
        from scipy.spatial.transform import Rotation  # slow to import

        if (shift is None) == (sectors is None) or (axes if sectors is None else stretch):
            raise InputError(
                "give either a shift, perhaps with stretch, or sectors with their axes"
            )
        if not isinstance(axes := axes or Cylindrical(), Cylindrical):
            raise InputError(f"axes = {brief(axes)}: must be a Cylindrical")
        if sectors is None:
            turn, offset, count = np.eye(3), checked_vector("shift", shift), _LONGEST_PERIOD
        else:
            count = check_count("sectors", sectors, least=2)
            turn = Rotation.from_rotvec(np.multiply(axes.axis, 2 * np.pi / count)).as_matrix()
            offset = axes.origin - turn @ axes.origin
        name, sides = f"the periodic sides {brief(first)} and {brief(second)}", (first, second)
        source, target = map(self._patch, sides)
        self._connect(constraints.Periodic(name, source, target, turn, offset, count, stretch))

    def spring(
        self,
        region: Where = None,
        *,
        at: Sequence[float] | None = None,
        stiffness: Mapping[str, float],
        to: Where | Sequence[float] = None,
        axes: Any = None,
        height: Any = None,
        member: Where = None,
    ) -> None:
        """Tie nodes by springs to the ground, or to another node. Springs keep their directions.

        Args:
            region: The nodes: a name, a function of `x`, `MeshTags`, `(MeshTags, value)` or a list
                of those.
            at: The coordinates of one node.
            stiffness: By component, such as `{"ux": 1e6, "rz": 2e4}`.
            to: The other node, by name or by its coordinates. A spring then resists the difference
                of the two motions.
            axes: Those of the components: one or two directions, or a `Cylindrical`.
            height: In a frame, where in the section springs to the ground act, as for a `load`.
            member: At a joint, the member whose section that is.

        Raises:
            InputError: If the region is not made of nodes, or a stiffness is negative.
        """
        nodes, given = self._points(region, at, "region"), self._stiffnesses(stiffness, _NAMES)
        if raised := self._height(height, member, nodes):
            if to is not None:
                raise InputError(f"to = {brief(to)}: does not go with a height; use a rigid link")
            given = self._raise(nodes, raised, given, axes)
        if to is None and axes is None and self._ground(nodes, given, 0.0):
            return
        other, axes = [] if to is None else [self._vertex("to", to)], checked_axes(axes)
        for vertex, point in self._located(nodes):
            if vertex in other:
                raise InputError(f"to = {brief(to)}: is the spring's own node")
            for name, value in given.items():
                weights = directions(axes, point[None], [_NAMES.index(name)])[0]
                ends = [vertex, *other], np.vstack([weights, -weights])[: 1 + len(other)]
                self._connect(Spring(f"the spring at {point_text(point)}", *ends, value))

    def _raise(
        self, region: Region, height: Height, stiffness: Mapping[str, float], axes: Any
    ) -> dict[str, float]:
        """Put the springs against translations at a height, and give back the others."""
        numbered = {_NAMES.index(name): k for name, k in stiffness.items()}
        self._brace(region, height, numbered, checked_axes(axes))
        return {name: k for name, k in stiffness.items() if name in ROTATIONS}

    def foundation(
        self, region: Where = None, *, stiffness: Mapping[str, float], height: Any = None
    ) -> None:
        """Bed lines or cells on springs, with the energy ½ ∫ k·u² over their length or area.

        Args:
            region: The lines or the cells. By default all cells.
            stiffness: Per length or area, by global component from ux to rz. On a surface, "normal"
                is the translation along its normal.
            height: In a frame, where in the section the springs act, as for a `load`.

        Raises:
            InputError: If the region holds points, or a stiffness is negative.

        Example:
            >>> before = eso.buckling(plate, 1).factors[0]
            >>> plate.foundation(stiffness={"uz": 1e6})
            >>> round((eso.buckling(plate, 1).factors[0] - before) * np.pi**2 / 1e6, 1)
            1.0
        """
        known = (*_NAMES, "normal") if self.mesh.topology.dim == 2 else _NAMES
        given = self._stiffnesses(stiffness, known)
        if raised := self._height(height, None, {}):
            cells = np.flatnonzero(select_cells(self._domain, region)).astype(np.int32)
            given = self._raise({1: cells}, raised, given, None)
        self._spread_over(region, given, "give a spring")

    def point_mass(
        self,
        region: Where = None,
        *,
        at: Sequence[float] | None = None,
        mass: float,
        offset: Sequence[float] | None = None,
        inertia: Any = None,
    ) -> None:
        """Add a mass at nodes. It vibrates, has weight, and counts in the total mass.

        Args:
            region: The nodes: a name, a function of `x`, `MeshTags`, `(MeshTags, value)` or a list
                of those. Each gets the whole mass.
            at: The coordinates of one node.
            mass: The mass.
            offset: From the node to its centre, which a rigid arm carries.
            inertia: Its moments of inertia about its centre: one for all global axes, one for each,
                or the 3 by 3 tensor.

        Raises:
            InputError: If the region is not made of nodes, or the mass is negative.
        """
        nodes, mass = self._points(region, at, "region"), check_number("mass", mass, least=0)
        if offset is None and inertia is None and self._ground(nodes, {}, mass):
            return
        arm = np.zeros(3) if offset is None else checked_vector("offset", offset)
        if (tensor := _inertia_tensor(inertia)).any() or arm.any():
            self._check_turning("a mass with an offset or an inertia")
        for vertex, point in self._located(nodes):
            self._connect(PointMass(f"the mass at {point_text(point)}", vertex, mass, arm, tensor))

    def spread_mass(self, region: Where = None, *, mass: float) -> None:
        """Add non-structural mass. It vibrates, has weight, and counts in the total mass.

        Args:
            region: The lines or the cells. By default all cells.
            mass: Per length or area.

        Raises:
            InputError: If the region holds points, or the mass is negative.
        """
        values = {"mass": check_number("mass", mass, least=0)}
        self._spread_over(region, values, "give a point_mass")

    def _added_mass(self) -> float:
        """That of the point masses and the non-structural ones."""
        points = sum(each.mass for each in self._connectors if isinstance(each, PointMass))
        spread = SpreadForms(self._spreads, self.size, self._carrying(), self._nodes.degree)
        own = sum(fem.assemble_scalar(self._options.compile(form)) for form in spread.mass())
        return float(points + self.mesh.comm.allreduce(own))

    def _connected_regions(self) -> tuple[list[Region], list[Region]]:
        """The vertices that must keep a cell, and the regions that hold the model."""
        numbers = geometry.input_vertices(self.mesh)
        kept = [v for c in self._connectors if not isinstance(c, _DROPPED) for v in c.vertices()]
        holding = [
            v for c in self._connectors if not isinstance(c, PointMass) for v in c.vertices()
        ]
        vertices = [np.flatnonzero(np.isin(numbers, each)) for each in (kept, holding)]
        loaded, held = (np.setdiff1d(own, self._domain.carried.get(0, ())) for own in vertices)
        bedded = [each.region for each in self._spreads if each.values[:-1].any()]
        return [{0: loaded.astype(np.int32)}], [{0: held.astype(np.int32)}, *bedded]

    def _ground(self, nodes: Region, stiffness: Mapping[str, float], mass: float) -> bool:
        """Take plain springs to the ground or a mass into the forms, if this model can."""
        return False

    def _spread_over(self, where: Where, values: Mapping[str, float], instead: str) -> None:
        region, top = select(self._domain, where), self.mesh.topology.dim
        if 0 in region or top == 3:
            raise InputError(f"region = {brief(where)}: must be lines or a surface; {instead}")
        self._spreads += (Spread(region, np.array([values.get(n, 0.0) for n in COLUMNS])),)
        self._revision += 1

    def _stiffnesses(self, given: Mapping[str, float], known: Sequence[str]) -> dict[str, float]:
        for name in given:
            if name not in known or (name in _NAMES and name not in self._components):
                raise InputError(f"stiffness.{name}: {self._not_among(name, self._components)}")
        return {name: check_number(f"stiffness.{name}", k, least=0) for name, k in given.items()}

    def _check_turning(self, what: str) -> None:
        if self._components not in (_NAMES, ("ux", "uy", "rz")):
            raise InputError(f"{what}: needs every rotation at the nodes; make the model a shell")

    def _points(self, where: Where, at: Sequence[float] | None, key: str) -> Region:
        region = select(self._domain, where, at)
        if set(region) != {0}:
            raise InputError(f"{key} = {brief(where)}: must be made of nodes")
        return region

    def _patch(self, where: Where) -> Patch:
        if where is None:
            raise InputError("region is missing")
        return patch_of(self.mesh, select(self._domain, where))

    def _vertex(self, key: str, given: Any) -> int:
        placed = isinstance(given, Sequence | np.ndarray) and all(
            isinstance(each, Real) for each in given
        )
        where, at = (None, given) if placed else (given, None)
        patch = patch_of(self.mesh, self._points(where, at, key))
        if len(patch) > 1:
            raise InputError(f"{key} = {brief(given)}: holds {len(patch)} nodes; name one")
        return patch[0][0]

    def _located(self, region: Region) -> list[tuple[int, Floats]]:
        """The number and the coordinates of each vertex of a region."""
        mesh, own = self.mesh, region[0]
        mine = zip(
            geometry.input_vertices(mesh)[own].tolist(),
            geometry.vertex_points(mesh)[own],
            strict=True,
        )
        return sorted(
            dict(pair for some in mesh.comm.allgather(list(mine)) for pair in some).items()
        )


def _inertia_tensor(given: Any) -> Floats:
    array = np.array(0.0 if given is None else given, dtype=object)
    if array.shape not in ((), (3,), (3, 3)):
        raise InputError(f"inertia = {brief(given)}: must be one number, three, or three rows")
    values = np.reshape([check_number("inertia", each) for each in array.flat], array.shape)
    tensor: Floats = values if array.ndim == 2 else values * np.eye(3)
    if not np.allclose(tensor, tensor.T) or np.linalg.eigvalsh(tensor)[0] < -1e-9 * tensor.max():
        raise InputError(f"inertia = {brief(given)}: must be symmetric, and nowhere negative")
    return tensor
