"""Simple supports on edges of any direction and shape.

A simple support holds the deflection and the slope along the edge. Done naively where two edges
meet at an angle, that holds both slopes, and so clamps a rim with many mild angles. Instead:

- A mild kink is read as a point of a smooth curve. The facets beside it are chords, so only their
  ends are held, and the slope at the kink is held along the curve's tangent.
- At an obtuse corner the exact slope falls to zero too abruptly for any mesh to follow. The corner
  is rounded in the same way, and a spring restores the stiffness D·(1 - nu)·angle that rounding
  takes away (the difference between the two sides of Babuska's paradox).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.model._nodes import Nodes

# Changes of direction at a vertex, in radians.
_ALIGNED = 1e-7
_STRAIGHT = 3e-4  # what rounded coordinates leave
_SMOOTH = 0.02  # what second-order arcs leave between them
_LONE_CORNER = np.radians(20.0)  # between straight lines, this much is a corner
_CORNER = np.radians(40.0)
_SHARP = np.radians(65.0)


@dataclass(frozen=True)
class SimpleEdges:
    """What simple supports hold, by owned node."""

    held: dict[str, Mask]
    tangents: Floats  # unit tangents where the slope along them needs a spring, else zero
    curvature: Floats  # a rounded corner's angle, over the length that its node stands for
    sprung: ufl.Measure | None  # the edges that have either


@dataclass(frozen=True)
class _Ends:
    """The vertices at both ends of each side."""

    kink: Floats  # the change of direction
    tangent: Floats  # it halves the kink
    sharp: Mask  # both slopes are held
    rounded: Mask  # an obtuse corner


def simple_edges(nodes: Nodes, facets: Indices, present: Mask) -> SimpleEdges:
    """Work out the constraints of all simply supported facets together. Collective."""
    sides = Sides.along(nodes.mesh, facets, present)
    on_side = nodes.of_cell[sides.cells[:, None], nodes.closure(1)[sides.local]]
    points = nodes.all_points[on_side, :2]
    tangents = _facet_tangents(points, _places_on_edge(nodes))
    ends = _classify(nodes, sides, on_side[:, :2], tangents[:, :2] * [[1.0], [-1.0]])
    tangents[:, :2] = ends.tangent
    bend = np.where(ends.sharp, 0.0, ends.kink).max(axis=1, keepdims=True, initial=0.0)

    def by_node(at_ends: Mask | bool, inside: Mask | bool) -> Mask:
        flags = np.empty(on_side.shape, dtype=bool)
        flags[:, :2], flags[:, 2:] = at_ends, inside
        return flags

    both, one = by_node(ends.sharp, False), by_node(~ends.sharp, bend < _SMOOTH)
    along_x, along_y = (one & (np.abs(tangents[..., axis]) < _ALIGNED) for axis in (1, 0))
    oblique = one & ~along_x & ~along_y
    held = {
        "uz": nodes.marked(on_side[by_node(True, bend < _STRAIGHT)]),
        "rx": nodes.marked(on_side[both | along_y]),
        "ry": nodes.marked(on_side[both | along_x]),
    }
    lengths = np.linalg.norm(points[:, 1] - points[:, 0], axis=1, keepdims=True)
    end_weight = 1 / (nodes.degree * (nodes.degree + 1))  # in the Gauss-Lobatto rule
    reach = _at_ends(nodes, on_side[:, :2], np.hstack([lengths, lengths])) * end_weight
    halves = (ends.rounded * ends.kink / reach / 2).reshape(-1, 1)
    curvature = scatter_add(nodes.index_map, on_side[:, :2].ravel(), halves)[: nodes.count, 0]
    sprung = oblique.any(axis=1) | ends.rounded.any(axis=1)
    return SimpleEdges(
        held,
        _nodal_directions(nodes, on_side[oblique], tangents[oblique]),
        curvature,
        sides.measure(sprung) if anywhere(nodes.mesh.comm, sprung) else None,
    )


def _classify(nodes: Nodes, sides: Sides, ends: Indices, outward: Floats) -> _Ends:
    """`outward` is each side's tangent at each of its ends, pointing away from that end."""
    share = np.tile(1 / sides.sharing[sides.facets][:, None], 2)
    lines = np.rint(_at_ends(nodes, ends, share))
    resultant = np.stack([_at_ends(nodes, ends, share * outward[..., i]) for i in (0, 1)], axis=2)
    kink = 2 * np.arcsin(np.minimum(np.linalg.norm(resultant, axis=2) / 2, 1.0)) * (lines == 2)
    bent_neighbours = _at_ends(nodes, ends, 1.0 * ((kink > _SMOOTH) & (kink < _CORNER))[:, ::-1])
    corner = (lines > 2) | (kink > np.where(bent_neighbours > 0, _CORNER, _LONE_CORNER))

    inward = geometry.centres(nodes.mesh, 2)[sides.cells, None, :2] - nodes.all_points[ends, :2]
    inward -= outward * (inward * outward).sum(axis=2, keepdims=True)
    convex = _at_ends(nodes, ends, 1.0 * ((resultant * inward).sum(axis=2) <= 0)) == 0
    rounded = corner & convex & (lines == 2) & (kink < _SHARP)
    sharp = corner & ~rounded
    tangent = _unit(np.where(((lines == 2) & ~sharp)[..., None], 2 * outward - resultant, outward))
    return _Ends(kink, tangent, sharp, rounded)


def _at_ends(nodes: Nodes, ends: Indices, values: Any) -> Floats:
    """For each end of each side, the sum of `values` over all sides that meet there."""
    return scatter_add(nodes.index_map, ends.ravel(), values.reshape(-1, 1))[ends, 0]


def _unit(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit


def _places_on_edge(nodes: Nodes) -> Floats:
    """Where an edge's nodes lie along it, from 0 at its first vertex to 1 at its second."""
    points = nodes.space.element.basix_element.points[nodes.closure(1)[0]]
    distance: Floats = np.linalg.norm(points - points[0], axis=1)
    return distance / float(distance[1])


def _facet_tangents(points: Floats, place: Floats) -> Floats:
    """Unit tangents at each facet's nodes, from the polynomial through them."""
    powers = np.vander(place, increasing=True)
    slopes = np.zeros_like(powers)
    slopes[:, 1:] = powers[:, :-1] * np.arange(1, len(place))
    return _unit(slopes @ np.linalg.inv(powers) @ (points - points[:, :1]))


def _nodal_directions(nodes: Nodes, listed: Indices, tangents: Floats) -> Floats:
    """One direction per owned node. Angles are doubled, so that opposite ones agree."""
    doubled = 2 * np.arctan2(tangents[:, 1], tangents[:, 0])
    sums = scatter_add(nodes.index_map, listed, np.column_stack([np.cos(doubled), np.sin(doubled)]))
    angle = np.arctan2(sums[: nodes.count, 1], sums[: nodes.count, 0]) / 2
    directions: Floats = np.column_stack([np.cos(angle), np.sin(angle)])
    return directions * sums[: nodes.count].any(axis=1, keepdims=True)
