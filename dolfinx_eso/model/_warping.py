"""Which ends of thin-walled cells share their warping, which hold it, and which leave it free."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Indices, Labels, Mask
from dolfinx_eso._util.functions import span
from dolfinx_eso._util.parallel import by_root, largest
from dolfinx_eso.elements.components import warping_names
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.members import facing_ends
from dolfinx_eso.mesh.regions import Region, shared_entities
from dolfinx_eso.mesh.values import refuse_where
from dolfinx_eso.model._nodes import Nodes

CONDITIONS = ("free", "held", "passed", "reversed")
SWITCHED = "switched"  # an end that needs an unknown, which a support holds at times
_FREE, _HELD, _PASSED, _REVERSED, _DEFAULT, _SWITCHED = range(6)
_ALIGNED = np.cos(np.radians(25.0))  # of two sections that lie alike


@dataclass(frozen=True)
class WarpingCondition:
    """That of the ends of some lines at the vertices of a region.

    Attributes:
        kind: One of `CONDITIONS`, or `SWITCHED`.
        at: The region.
        lines: Those whose ends count; None for a support, which holds all but hinged ones.
        explicit: Whether the user named the warping, as a clamped support does not.
    """

    kind: str
    at: Region
    lines: Region | None = None
    explicit: bool = True

    def on_finer(self, finer: FinerMesh) -> "WarpingCondition":
        """The same on a finer mesh."""
        lines = None if self.lines is None else finer.region(self.lines)
        return replace(self, at=finer.region(self.at), lines=lines)


@dataclass(frozen=True, eq=False)
class Lines:
    """Beams on a mesh's lines. Arrays go by owned beam, and then by its two ends.

    Attributes:
        entities: Their lines in the mesh.
        vertices: Their vertices there.
        tangents: Their directions, from the first end towards the second.
        y_axes: The local y of each.
        warps: Whether its section warps.
        hinged: Whether any rotation is released there.
    """

    entities: Indices
    vertices: Indices
    tangents: Floats
    y_axes: Floats
    warps: Mask
    hinged: Mask


class WarpingJoints:
    """Every method is collective.

    Attributes:
        names: Those of the unknowns of warping that each node has.
        kinds: By beam and end, the place in `CONDITIONS` of what holds there.
        channels: Likewise, the unknown that it takes, or -1.
    """

    def __init__(self, nodes: Nodes, lines: Lines, conditions: Sequence[WarpingCondition]) -> None:
        """A later condition replaces an earlier one."""
        self._nodes, self._lines, mesh = nodes, lines, nodes.mesh
        kinds = np.where(lines.hinged, _FREE, _DEFAULT)
        for each in sorted(conditions, key=lambda each: each.lines is not None):
            own = ~lines.hinged
            if each.lines is not None:
                own = np.isin(lines.entities, each.lines.get(1, ()))[:, None]
            there = np.isin(lines.vertices, _vertices_of(mesh, each.at))
            if each.kind == SWITCHED:
                kinds[there & (kinds == _DEFAULT)] = _SWITCHED
            else:
                kinds[there & own] = CONDITIONS.index(each.kind)
        kinds[~lines.warps] = _FREE
        outward = lines.tangents * np.array([[1.0], [-1.0]])
        numbers = geometry.input_vertices(mesh)[lines.vertices]
        self.channels = by_root(mesh.comm, _channels, numbers, kinds, outward, lines.y_axes)
        points = geometry.vertex_points(mesh)[lines.vertices].reshape(-1, 3)
        message = "warping: is to be passed on at {point}, but no other open section takes it there"
        alone = np.isin(kinds, (_PASSED, _REVERSED)) & (self.channels < 0)
        refuse_where(mesh.comm, alone.ravel(), points, message)
        self.kinds = np.where(kinds < _DEFAULT, kinds, np.where(self.channels < 0, _FREE, _PASSED))
        self.names = warping_names(int(largest(mesh.comm, 1.0 + np.append(self.channels, -1))))

    def flagged(self, kind: str) -> Mask:
        """By beam and end, whether one of `CONDITIONS` holds there."""
        found: Mask = self.kinds == CONDITIONS.index(kind)
        return found

    def table(self) -> Floats:
        """By beam, for each end whether it is free, and then its weight on each unknown."""
        signs = np.where(self.kinds == _REVERSED, -1.0, 1.0) / span(self._nodes.mesh)
        weights = (self.channels[..., None] == np.arange(len(self.names))) * signs[..., None]
        ends = np.concatenate([(self.kinds == _FREE)[..., None], weights], axis=2)
        return ends.reshape(len(ends), 2 + 2 * len(self.names))

    def idle(self, present: Mask) -> dict[str, Mask]:
        """For each unknown, the owned nodes at which no present beam takes it."""
        vertices, channels = self._lines.vertices[present], self.channels[present]
        mesh = self._nodes.mesh
        return {
            name: ~self._nodes.within({0: shared_entities(mesh, 0, vertices[channels == number])})
            for number, name in enumerate(self.names)
        }


def _vertices_of(mesh: Any, region: Region) -> Indices:
    found = [geometry.incidence(mesh, d, 0)[e].ravel() if d else e for d, e in region.items()]
    return shared_entities(mesh, 0, np.concatenate(found))


def _channels(vertices: Labels, kinds: Labels, outward: Floats, y_axes: Floats) -> Labels:
    """Number the sets of ends that share their warping, from 0 at each vertex."""
    vertices, kinds, y_axes = vertices.ravel(), kinds.ravel(), np.repeat(y_axes, 2, axis=0)
    if not len(vertices):
        return np.zeros((0, 2), dtype=np.int64)

    switched, kinds = kinds == _SWITCHED, np.minimum(kinds, _DEFAULT)

    def at_vertex(flags: Mask) -> Floats:
        return np.bincount(vertices, flags)[vertices]

    # What is passed on by one member alone goes to all the others that have no word of their own.
    passing = np.isin(kinds, (_PASSED, _REVERSED))
    invited = (at_vertex(kinds == _REVERSED) > 0) | (at_vertex(passing) == 1)
    passing |= (kinds == _DEFAULT) & invited
    sets = np.where(passing & (at_vertex(passing) > 1), 0, -1)
    ends = np.flatnonzero((kinds == _DEFAULT) & ~passing)
    facing = facing_ends(vertices[ends], outward.reshape(-1, 3)[ends])
    paired = (facing >= 0) & (facing[facing] == np.arange(len(ends)))
    paired &= np.abs((y_axes[ends] * y_axes[ends[facing]]).sum(axis=1)) > _ALIGNED
    sets[ends[paired]] = 1 + np.minimum(ends, ends[facing])[paired]
    sets = np.where(switched & (sets < 0), 1 + np.arange(len(sets)), sets)
    channels, shared = np.full(len(sets), -1), sets >= 0
    pairs, which = np.unique(np.column_stack([vertices, sets])[shared], axis=0, return_inverse=True)
    channels[shared] = (np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0]))[which]
    return channels.reshape(-1, 2)
