"""From a deck's temperatures to a model's."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.io.decks.cell_tables import as_function, row_of
from dolfinx_eso.io.decks.deck import Element, Heat
from dolfinx_eso.io.decks.pieces import line_shapes
from dolfinx_eso.io.decks.shares import ByCell, ByPlace, Order, apart
from dolfinx_eso.io.decks.topology import Topology
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description


def heat_orders(
    topology: Topology, heat: Mapping[int, Heat], how: dict[str, Any]
) -> Iterator[Order]:
    """Each cell and each stiffener has its own."""
    deck, degree = topology.deck, 2 if topology.middles else 1
    rises, gradients, on_lines, heated = {}, {}, {}, []
    for number, own in heat.items():
        element = deck.elements[number]
        heated += [number] * (element.is_wall or topology.dim == 1)
        at_nodes = dict(zip(element.nodes, own.rises.tolist(), strict=False))
        for key, cell in topology.pieces(number):
            if element.is_wall:
                mean = float(own.rises.mean())
                rises[key] = row_of(cell, {n: at_nodes.get(n, mean) for n in cell.nodes}, degree)
                gradients[key] = own.gradients * (element.kind == "shell")
                continue
            ends = [float(line_shapes(len(own.rises), share) @ own.rises) for share in cell.span]
            if topology.dim == 1:
                rises[key], gradients[key] = ends, _in_own_axes(cell, own) * [1, not deck.plane]
            else:  # a stiffener runs from its lower vertex to its higher one
                forward = np.sign(deck.tangent(cell) @ np.diff(deck.points(list(key)), axis=0)[0])
                on_lines[key] = [np.mean(ends), *(_in_own_axes(cell, own) * [1, forward])]
    if heated:
        blank = np.zeros(len(next(iter(rises.values()))))
        bent = np.any(list(gradients.values()), axis=0)
        tables = ByCell(rises, blank), ByCell(gradients, np.zeros(2))
        yield Order(_heat_cells, topology.region(elements=heated), degree, *tables, bent, **how)
    for edges in apart(topology, sorted(on_lines)):
        rise, *slopes = (
            ByPlace(topology, edges, each) for each in np.transpose([on_lines[e] for e in edges])
        )
        yield Order(
            _heat_lines, topology.region(edges=edges), temperature=rise, gradient=slopes, **how
        )


def _in_own_axes(line: Element, heat: Heat) -> Floats:
    """The gradients along its section's axes."""
    cos, sin = np.cos(line.turn), np.sin(line.turn)
    turned: Floats = heat.gradients @ [[cos, -sin], [sin, cos]] * (line.kind == "beam")
    return turned


def _heat_cells(
    model: Any, region: Any, degree: int, rises: Floats, slopes: Floats, bent: Any, **how: Any
) -> None:
    gradient: Any = None
    if bent.any() and model.mesh.topology.dim == 2:
        gradient = cell_field(model.mesh, Description(model).shells().sides * slopes[:, 0])
    elif bent.any():
        gradient = [cell_field(model.mesh, slopes[:, i].copy()) if bent[i] else 0.0 for i in (0, 1)]
    model.load(
        region, temperature=as_function(model, ("DG", degree), rises), gradient=gradient, **how
    )
    amendments.amend_last_load(model, alone=True)


def _heat_lines(model: Any, region: Any, **given: Any) -> None:
    model.load(region, **given)
