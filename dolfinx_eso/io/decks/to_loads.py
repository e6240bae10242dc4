"""From a deck's steps to a model's supports and loads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.deck import Element, Loads
from dolfinx_eso.io.decks.shares import ByCell, Order
from dolfinx_eso.io.decks.spreading import spread_out
from dolfinx_eso.io.decks.supports import Supports
from dolfinx_eso.io.decks.topology import OUR_ORDER, Edge, Entities, Topology, edge_of
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.loads import NotConservative

_NAMES = TRANSLATIONS + ROTATIONS


def step_orders(
    components: tuple[str, ...], topology: Topology, supports: Supports
) -> Iterator[Order]:
    """What every step holds at zero is a support; the rest belongs to its load case."""
    deck = topology.deck
    moved = {key for loads in deck.loadings() for key in loads.imposed}
    common = deck.always_held() - moved
    for name in components:
        if (region := supports.region(common, _NAMES.index(name))) and region.rows:
            yield Order(_support, region, name)
    natural = deck.vibration_held
    shared = set.intersection(*(step.held for step in deck.steps.values()))
    if natural is not None and natural != shared:
        regions = {name: supports.region(natural, _NAMES.index(name)) for name in components}
        held = {name: each for name, each in regions.items() if each and each.rows}
        yield Order(amendments.support_in_vibration, held)
    for case, step in deck.steps.items():
        for loads, constant in ((step.scaled, False), (step.constant, True)):
            applied = _Applied(
                components, topology, step.held, {"case": case, "constant": constant}
            )
            yield from applied.forces(loads)
            yield from applied.displacements(loads, supports, common)


def settle_followers(model: ElementModel) -> list[str]:
    """Let no pressure follow if that is not conservative, and give a warning then. Collective."""
    if any(load.follower for load in Description(model).boundary_conditions().loads):
        try:
            model.system()
        except NotConservative:
            amendments.fix_pressure_directions(model)
            return [
                "the pressure keeps its direction, since a follower load would not be conservative"
            ]
    return []


class _Applied:
    """The orders for the scaled or the constant loads of one load case."""

    def __init__(
        self,
        components: tuple[str, ...],
        topology: Topology,
        held: set[tuple[int, int]],
        how: dict[str, Any],
    ) -> None:
        self._components, self._topology, self._deck = components, topology, topology.deck
        self._held, self._how = held, how

    def forces(self, loads: Loads) -> Iterator[Order]:
        nodal = deepcopy(loads.nodal)
        for vector, elements in loads.gravity:
            yield from self._weigh(vector, elements, nodal)
        yield from self._nodal(nodal, deepcopy(loads.spread))
        if loads.pressures:
            yield Order(
                _press,
                self._topology.region(elements=loads.pressures),
                ByCell(self._of_cells(loads.pressures), 0.0),
                follower=bool(self._deck.requests.get("modes")),
                **self._how,
            )

    def _of_cells[T](self, by_element: Mapping[int, T]) -> dict[int, T]:
        cells = enumerate(self._topology.cells)
        return {index: by_element[number] for index, (number, _) in cells if number in by_element}

    def _touching(self, nodes: Mapping[int, Any]) -> Iterator[tuple[int, Element]]:
        cells, keys = enumerate(self._topology.cells), nodes.keys()
        return ((index, cell) for index, (_, cell) in cells if not keys.isdisjoint(cell.nodes))

    def _weigh(
        self, vector: Floats, elements: list[int] | None, nodal: dict[int, Floats]
    ) -> Iterator[Order]:
        deck, topology = self._deck, self._topology
        chosen = set(deck.elements if elements is None else elements) & deck.elements.keys()
        if topology.stiffeners and chosen != deck.elements.keys():
            raise InputError("gravity on a part of a stiffened shell is not handled")
        if chosen:
            region = topology.region(elements=chosen & {number for number, _ in topology.cells})
            yield Order(_load, region, gravity=_cleaned(vector).tolist(), **self._how)
        # Our gravity pulls on every mass in its region, and a deck's on those that it lists.
        listed = defaultdict(float, deck.masses if elements is None else {})
        for node, mass in filter(None, map(deck.mass_elements.get, elements or ())):
            listed[node] += mass
        for node in topology.nodes_of(chosen) & deck.masses.keys():
            listed[node] -= deck.masses[node]
        for node, mass in listed.items():
            nodal[node][:3] += mass * vector

    def displacements(
        self, loads: Loads, supports: Supports, common: set[tuple[int, int]]
    ) -> Iterator[Order]:
        constant = self._how["constant"]
        for dof, name in enumerate(_NAMES):
            own = [key for key in self._held - common if key[1] == dof]
            values = {key[0]: loads.imposed.get(key, 0.0) for key in own}
            if name not in self._components and any(values.values()):
                node = min(node for node, value in values.items() if value)
                raise InputError(f"node {node} is moved in {name}, which this model does not have")
            wanted = name in self._components and values and (any(values.values()) or not constant)
            if wanted and (region := supports.region(self._held, dof)) and region.rows:
                degree = 2 if self._topology.middles else 1
                yield Order(
                    _move, region, name, degree, self._at_nodes(values, degree), **self._how
                )
        if not constant:
            yield Order(_keep_case, **self._how)

    def _at_nodes(self, values: Mapping[int, float], degree: int) -> ByCell:
        """Those of each cell; zero at the nodes that have no value."""

        def row_of(cell: Element) -> list[float]:
            row = [values.get(node, 0.0) for node in (cell.nodes if degree == 2 else cell.corners)]
            return _in_our_order(row + [sum(row[4:]) / 2 - sum(row[:4]) / 4] * (len(row) == 8))

        blank = np.zeros(len(row_of(self._topology.cells[0][1])))
        return ByCell({index: row_of(cell) for index, cell in self._touching(values)}, blank)

    def _acting(self, nodal: Mapping[int, Floats]) -> dict[int, Floats]:
        """Without round-off, and without what the supports of a plane model take at once."""
        known = self._topology.nodes
        for node in (node for node, force in nodal.items() if node not in known and force.any()):
            raise InputError(f"node {node} has a load, and belongs to no element")
        found = {node: np.append(_cleaned(f[:3]), _cleaned(f[3:])) for node, f in nodal.items()}
        peaks = np.abs(np.reshape(list(found.values()), (-1, 2, 3))).max(axis=(0, 2), initial=0)
        for dof in (n for n, name in enumerate(_NAMES) if name not in self._components):
            for node, force in found.items():
                if (node, dof) not in self._held and abs(force[dof]) > 1e-9 * peaks[dof // 3]:
                    name = _NAMES[dof]
                    raise InputError(f"node {node} is loaded in {name}, which this model lacks")
                force[dof] = 0.0
        return found

    def _nodal(self, nodal: Mapping[int, Floats], spread: dict[int, Floats]) -> Iterator[Order]:
        topology, acting = self._topology, self._acting(nodal)
        lines: dict[Edge, Floats] = defaultdict(lambda: np.zeros((3, 6)))
        points: dict[int, Floats] = defaultdict(lambda: np.zeros(6))
        for kind in (slice(0, 3), slice(3, 6)):
            found = spread_out(topology, {node: force[kind] for node, force in acting.items()})
            for sums, own in ((spread, found.areas), (lines, found.lines), (points, found.points)):
                for key, vectors in own.items():
                    sums[key][..., kind] += vectors  # type: ignore[index]
        for edge, (number, _) in topology.stiffeners.items():
            lines[edge] += spread.get(number, 0.0)
        if spread and (rows := self._of_cells(spread)):
            region = topology.region(elements=[topology.cells[index][0] for index in rows])
            yield self._order(region, ("DG", 0), ByCell(rows, np.zeros(6)), list(rows.values()))
        yield from self._on_edges({edge: values for edge, values in lines.items() if values.any()})
        if points:
            yield self._at_vertices(points)

    def _order(self, region: Entities, element: tuple[str, int], table: ByCell, rows: Any) -> Order:
        """Components that are zero everywhere may be ones that the model lacks."""
        used = np.abs(np.reshape(rows, (-1, 6))).max(axis=0) > 0
        return Order(_force, region, element, table, used, **self._how)

    def _at_vertices(self, points: Mapping[int, Floats]) -> Order:
        blank = np.zeros((len(self._topology.cells[0][1].corners), 6))
        rows = {
            index: [points.get(node, blank[0]) for node in _in_our_order(cell.corners)]
            for index, cell in self._touching(points)
        }
        region = self._topology.region(nodes=points)
        return self._order(region, ("Lagrange", 1), ByCell(rows, blank), list(points.values()))

    def _on_edges(self, lines: Mapping[Edge, Floats]) -> Iterator[Order]:
        """A function holds one edge of each cell, so edges that share a cell go into several."""
        topology = self._topology
        cells_of = {edge: set(topology.beside[edge]) for edge in lines}
        batches: list[tuple[set[Edge], set[int]]] = []
        for edge in sorted(lines):
            if (
                batch := next((each for each in batches if not each[1] & cells_of[edge]), None)
            ) is None:
                batches.append(batch := (set(), set()))
            batch[0].add(edge)
            batch[1].update(cells_of[edge])
        count = len(topology.cells[0][1].corners)
        blank = np.zeros((6 if count == 3 else 9, 6))
        for edges, cells in batches:
            rows = {index: blank.copy() for index in cells}
            for index, row in rows.items():
                for side, nodes in enumerate(topology.cells[index][1].edges()):
                    if (edge := edge_of(nodes)) in edges:
                        ends = [side, (side + 1) % count][:: 1 if nodes[0] < nodes[1] else -1]
                        row[[*ends, count + side]] = lines[edge]
            table = ByCell({index: _in_our_order(list(row)) for index, row in rows.items()}, blank)
            yield self._order(
                topology.region(edges=edges), ("DG", 2), table, [lines[edge] for edge in edges]
            )


def _support(model: ElementModel, region: Region, name: str) -> None:
    model.support(region, name)  # type: ignore[arg-type]


def _load(model: Any, region: Region, **given: Any) -> None:
    model.load(region, **given)


def _press(model: Any, region: Region, values: Floats, **how: Any) -> None:
    sides = Description(model).shells().sides
    model.load(region, pressure=cell_field(model.mesh, -sides * values), **how)


def _move(model: Any, region: Region, name: str, degree: int, table: Floats, **how: Any) -> None:
    model.load(region, displacement={name: _function(model, ("Lagrange", degree), table)}, **how)


def _force(
    model: Any, region: Region, element: tuple[str, int], table: Floats, used: Any, **how: Any
) -> None:
    function = _function(model, (*element, (6,)), table)
    for kind, first in (("force", 0), ("moment", 3)):
        if used[first : first + 3].any():
            vector = [
                function[i] if used[i] or _NAMES[i] in model.components else 0.0
                for i in range(first, first + 3)
            ]
            model.load(region, **{kind: vector}, **how)


def _keep_case(model: Any, **how: Any) -> None:
    """A step without a load is a load case all the same."""
    applied = Description(model).boundary_conditions().loads
    if not any(how["case"] in load.cases for load in applied):
        model.load(force=(0, 0), **how)


def _function(model: Any, element: Any, table: Floats) -> Any:
    """From its values at the nodes of each of this rank's cells."""
    function = fem.Function(fem.functionspace(model.mesh, element))
    dofmap = function.function_space.dofmap
    values = function.x.array.reshape(-1, dofmap.index_map_bs)
    values[dofmap.list] = table.reshape(*dofmap.list.shape, dofmap.index_map_bs)
    return function


def _in_our_order[T](nodes: list[T]) -> list[T]:
    return [nodes[index] for index in OUR_ORDER.get(len(nodes), range(len(nodes)))]


def _cleaned(vector: Floats) -> Floats:
    """Without what turning it has left in the other components."""
    return np.where(np.abs(vector) > 1e-14 * np.abs(vector).max(), vector, 0.0)
