"""Simple supports on edges of any direction and shape.

A simple support holds the deflection and the slope along the edge. Where two edges meet at an
angle that holds both slopes, which is right at a true corner, but would clamp a curve drawn with
straight facets. So mild kinks are read as a smooth curve: only the vertices lie on it and are
held, and the slope is held along the curve's tangent, not the facet's.
"""

from dataclasses import dataclass

import numpy as np
import ufl

from dolfinx_eso._arrays import Floats, Indices, Mask
from dolfinx_eso._model.nodes import Nodes
from dolfinx_eso._model.sides import Sides
from dolfinx_eso._parallel import anywhere
from dolfinx_eso._structure import summed

CORNER_ANGLE = np.radians(40.0)
_STRAIGHT = 1e-7


@dataclass(frozen=True)
class SimpleEdges:
    """What simple supports hold, by owned node."""

    held: dict[str, Mask]
    tangents: Floats  # unit tangents where the slope needs a spring, else zero
    oblique: ufl.Measure | None  # the edges that have such nodes


def simple_edges(nodes: Nodes, facets: Indices, present: Mask) -> SimpleEdges:
    """Work out the constraints of all simply supported facets together. Collective."""
    sides = Sides.along(nodes.mesh, facets, present)
    on_side = nodes.of_cell[sides.cells[:, None], nodes.closure(1)[sides.local]]
    place = _places_on_edge(nodes)
    tangents = _facet_tangents(nodes.all_points[on_side, :2], place)
    ends = on_side[:, :2]

    outward = tangents[:, :2] * np.array([1.0, -1.0])[:, None]
    weight = np.broadcast_to(1 / sides.sharing[sides.facets][:, None, None], (len(ends), 2, 1))
    rows = weight * np.concatenate([np.ones_like(weight), outward], axis=2)
    meeting = summed(nodes.index_map, ends.ravel(), rows.reshape(-1, 3))[ends]
    lines, resultant = np.rint(meeting[..., 0]), meeting[..., 1:]
    kink = 2 * np.arcsin(np.minimum(np.linalg.norm(resultant, axis=2) / 2, 1.0))
    corner = (lines > 2) | ((lines == 2) & (kink > CORNER_ANGLE))
    bend = (lines == 2) & ~corner & (kink > _STRAIGHT)

    # At a bend, the curve's tangent halves the angle. The correction fades along the facet.
    mean = _unit(np.where(bend[..., None], 2 * outward - resultant, outward))
    correction = (mean - outward) * np.array([1.0, -1.0])[:, None]
    tangents = _unit(tangents + np.stack([1 - place, place], axis=1) @ correction)

    deflection = np.ones(on_side.shape, dtype=bool)
    deflection[:, 2:] = ~bend.any(axis=1)[:, None]
    both = np.zeros(on_side.shape, dtype=bool)
    both[:, :2] = corner
    along_x, along_y = np.abs(tangents[..., 1]) < _STRAIGHT, np.abs(tangents[..., 0]) < _STRAIGHT
    sprung = ~(both | along_x | along_y)
    held = {
        "uz": nodes.marked(on_side[deflection]),
        "rx": nodes.marked(on_side[both | along_y]),
        "ry": nodes.marked(on_side[both | along_x]),
    }
    oblique = sides.measure(sprung.any(axis=1)) if anywhere(nodes.mesh.comm, sprung) else None
    return SimpleEdges(held, _nodal_directions(nodes, on_side[sprung], tangents[sprung]), oblique)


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
    sums = summed(nodes.index_map, listed, np.column_stack([np.cos(doubled), np.sin(doubled)]))
    angle = np.arctan2(sums[: nodes.count, 1], sums[: nodes.count, 0]) / 2
    directions: Floats = np.column_stack([np.cos(angle), np.sin(angle)])
    return directions * sums[: nodes.count].any(axis=1, keepdims=True)
