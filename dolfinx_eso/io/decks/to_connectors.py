"""From a deck's connectors, springs and masses to a model's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks import connectors
from dolfinx_eso.io.decks.extents import lines_among, patches
from dolfinx_eso.io.decks.shares import Order
from dolfinx_eso.io.decks.spreading import spread_out
from dolfinx_eso.io.decks.topology import Topology
from dolfinx_eso.mesh.patches import Entity
from dolfinx_eso.model import amendments, constraints, nodal_elements
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.nodal_rows import Connector

_NAMES = TRANSLATIONS + ROTATIONS


def connector_orders(components: tuple[str, ...], topology: Topology) -> Iterator[Order]:
    """A frame keeps plain springs and masses in its forms, which factorise faster."""
    deck, found = topology.deck, list(_constraints(topology))
    plain = topology.vertices.keys() - topology.loose if topology.dim == 1 else set()
    for (node, dof), stiffness in deck.springs.items():
        if node not in plain:
            ends = topology.entity([node]), np.eye(6)[[dof]]
            found.append(
                nodal_elements.Spring(f"the spring of {deck.label(node)}", *ends, stiffness)
            )
        elif (name := _NAMES[dof]) in components:
            yield Order(Frame.spring, topology.region([node]), stiffness={name: stiffness})
    bodies = [(node, mass, np.zeros((3, 3))) for node, mass in deck.masses.items()]
    for node, mass, tensor in bodies + [(e.node, 0.0, e.tensor) for e in deck.connectors.inertias]:
        if node in plain and not tensor.any():
            yield Order(Frame.point_mass, topology.region([node]), mass=mass)
        else:
            given = topology.vertices[node], mass, np.zeros(3), tensor
            found.append(nodal_elements.PointMass(f"the mass of {deck.label(node)}", *given))
    for kind, own in (
        (nodal_elements.Spring, deck.connectors.springs),
        (nodal_elements.DirectedMass, deck.connectors.masses),
    ):
        for each in own:
            nodes, weights = zip(*each.terms, strict=True)
            found.append(kind(each.place, topology.entity(nodes), np.array(weights), each.value))
    if found:
        yield Order(amendments.connect, found)


def _constraints(topology: Topology) -> Iterator[Connector]:
    found, entity = topology.deck.connectors, topology.entity
    for node, edge in found.middles:
        yield constraints.Midpoint(f"the middle of {edge}", topology.vertices[node], entity(edge))
    for link in found.links:
        given = _patch(topology, link), _axes(link.axes), link.components
        yield constraints.RigidLink(link.place, topology.vertices[link.leader], *given)
    for coupling in found.couplings:
        spread = _densities(topology, coupling), _axes(coupling.axes), coupling.components
        yield constraints.Coupling(coupling.place, topology.vertices[coupling.node], *spread)
    for each in found.equations:
        weights = np.array([weights for _, weights in each.terms])[:, None]
        yield constraints.Relation(each.place, [entity([node]) for node, _ in each.terms], weights)
    for line in found.on_edges:
        yield constraints.Relation(line.place, list(map(entity, line.edges)), line.weights)


def _axes(given: Any) -> Any:
    return np.eye(3) if given is None else given


def _patch(topology: Topology, link: connectors.Link) -> tuple[Entity, ...]:
    """Its nodes, and the edges and the patches of walls that they and the leader span."""
    found = [topology.entity([node]) for node in link.nodes if node in topology.vertices]
    if len(nodes := {link.leader, *link.nodes} & topology.on_walls) > 1:
        found += map(topology.entity, sorted(lines_among(topology, nodes)))
        found += topology.cell_entities(patches(topology, topology.covered_by(nodes)))
    return tuple(found)


def _densities(topology: Topology, coupling: connectors.Coupling) -> Any:
    """Weights at nodes are spread as forces are."""
    found: dict[tuple[int, ...], dict[Entity, Any]] = {}
    for components, weights in coupling.weights.items():
        spread = spread_out(topology, {n: np.array([w, 0.0, 0.0]) for n, w in weights.items()})
        own = found[components] = {topology.entity([n]): (w[0],) for n, w in spread.points.items()}
        own |= {topology.entity(edge): tuple(w[:, 0]) for edge, w in spread.lines.items()}
        for number, (density, *_) in spread.areas.items():
            own |= dict.fromkeys(topology.cell_entities({number}), (density,))
    if len({len(each) > 2 for each in coupling.faces}) > 1:
        raise InputError(f"{coupling.place}: its surface mixes faces and edges")
    faces = {frozenset(each) for each in coupling.faces}
    elements = (
        {
            n
            for n, e in topology.deck.elements.items()
            if e.is_wall and frozenset(e.corners) in faces
        }
        if faces
        else set()
    )
    edges = [topology.entity(sorted(each)) for each in coupling.faces if len(each) == 2]
    found.setdefault((0, 1, 2), {}).update(
        dict.fromkeys([*edges, *topology.cell_entities(elements)], (1.0,))
    )
    return found
