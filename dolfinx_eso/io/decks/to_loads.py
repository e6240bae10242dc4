"""From a deck's steps to a model's loads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.cell_tables import as_function, in_our_order, touching
from dolfinx_eso.io.decks.deck import Edge, Element, Loads, Ramp, Spin, edge_of
from dolfinx_eso.io.decks.shares import ByCell, Order
from dolfinx_eso.io.decks.spreading import spread_out
from dolfinx_eso.io.decks.supports import Supports
from dolfinx_eso.io.decks.to_heat import heat_orders
from dolfinx_eso.io.decks.to_supports import SupportOrders
from dolfinx_eso.io.decks.topology import Entities, Topology
from dolfinx_eso.materials.lamination import Layup
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.loads import NotConservative

_NAMES = TRANSLATIONS + ROTATIONS
_SPINS = "centrifugal forces keep their size and direction, so the softening by spin is left out"


@dataclass
class Acceleration:
    """One that is linear in the place: `constant` + `slope`·x."""

    constant: Floats
    slope: Floats | None = None

    @classmethod
    def of(cls, spin: Spin) -> "Acceleration":
        """That which gives the forces of a rotation."""
        slope = np.trace(spin.dyad) * np.eye(3) - spin.dyad + np.cross(spin.growth, np.eye(3)).T
        return cls(-slope @ spin.centre, slope)

    def __call__(self, point: Floats) -> Floats:
        """Its vector there."""
        return self.constant + (0.0 if self.slope is None else self.slope @ point)

    def components(self) -> list[Any]:
        """Each is a number or a function of `x`."""
        rows = zip(
            self.constant.tolist(),
            np.zeros((3, 3)) if self.slope is None else self.slope,
            strict=True,
        )
        return [partial(_linear, value, row) if row.any() else value for value, row in rows]


def _linear(value: float, row: Floats, x: Floats) -> Floats:
    found: Floats = value + row @ x
    return found


def step_orders(
    components: tuple[str, ...], topology: Topology, supports: Supports
) -> Iterator[Order]:
    """The supports, and the loads of each load case."""
    holding = SupportOrders(components, topology, supports)
    yield from holding.common()
    for case, step in topology.deck.steps.items():
        for loads, constant in ((step.scaled, False), (step.constant, True)):
            how = {"case": case, "constant": constant}
            yield from _Applied(components, topology, step.held, how).forces(loads)
            yield from heat_orders(topology, loads.heat, how)
        yield from holding.of_case(case)
        yield Order(_keep_case, case=case)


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
        nodal, spread = deepcopy(loads.nodal), deepcopy(loads.spread)
        for vector, elements in loads.gravity:
            yield from self._weigh(Acceleration(_cleaned(vector)), elements, nodal, spread)
        for spin in loads.spins:
            self._deck.warnings += [f"{spin.place}: {_SPINS}"] * any(self._deck.requests.values())
            yield from self._weigh(Acceleration.of(spin), spin.elements, nodal, spread)
        sloping = self._ramps(loads.ramps, nodal)
        yield from self._nodal(nodal, spread, sloping)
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

    def _weigh(
        self,
        pull: Acceleration,
        elements: list[int] | None,
        nodal: dict[int, Floats],
        spread: dict[int, Floats],
    ) -> Iterator[Order]:
        """Our gravity pulls on every mass in its region, and a deck's on those that it lists."""
        deck, topology = self._deck, self._topology
        chosen = set(deck.elements if elements is None else elements) & deck.elements.keys()
        listed = defaultdict(float, deck.masses if elements is None else {})
        for node, mass in filter(None, map(deck.mass_elements.get, elements or ())):
            listed[node] += mass
        weighed = set(deck.masses)
        if chosen == deck.elements.keys():
            yield Order(_load, None, gravity=pull.components(), **self._how)
        elif topology.stiffeners or not chosen:
            weighed = set()
            for number in chosen:
                element = deck.elements[number]
                spread[number][:3] += _mass_of(element) * pull(
                    deck.points(element.corners).mean(axis=0)
                )
            deck.warnings += [
                "the weight of a part of a stiffened shell does not follow the design"
            ] * bool(chosen)
        else:
            weighed &= topology.nodes_of(chosen)
            yield Order(
                _load, topology.region(elements=chosen), gravity=pull.components(), **self._how
            )
        for node in weighed:
            listed[deck.origins.get(node, node) if elements is not None else node] -= deck.masses[
                node
            ]
        for node, mass in listed.items():
            if mass:
                nodal[node][:3] += mass * pull(deck.nodes[node])

    def _ramps(self, ramps: list[Ramp], nodal: dict[int, Floats]) -> dict[Any, Floats]:
        """For each loaded piece of a beam, the loads per length at its two ends."""
        found: dict[Any, Floats] = defaultdict(lambda: np.zeros((2, 6)))
        for ramp in ramps:
            (start, end), pieces = ramp.shares, self._topology.pieces(ramp.element)
            if start == end:
                ends = ((abs(c.span[at] - start), c.nodes[at]) for _, c in pieces for at in (0, 1))
                nodal[min(ends)[1]] += _on_nodes(pieces[0][1], ramp.values[0])
            for key, cell in pieces:
                if start < sum(cell.span) / 2 < end:
                    shares = (np.array(cell.span)[:, None] - start) / (end - start)
                    values = _on_nodes(cell, ramp.values[0] + shares * np.diff(ramp.values, axis=0))
                    found[key] += values[
                        :: -1 if self._topology.dim == 2 and cell.nodes[0] > cell.nodes[1] else 1
                    ]
        return found

    def _acting(self, nodal: Mapping[int, Floats]) -> dict[int, Floats]:
        """Without round-off, and without what the supports of a plane model take at once."""
        known = self._topology.nodes
        for node, force in nodal.items():
            if node not in known and any(
                (node, dof) not in self._held for dof in np.flatnonzero(force).tolist()
            ):
                raise InputError(f"node {node} has a load, and belongs to no element")
        found = {
            n: np.append(_cleaned(f[:3]), _cleaned(f[3:])) for n, f in nodal.items() if n in known
        }
        peaks = np.abs(np.reshape(list(found.values()), (-1, 2, 3))).max(axis=(0, 2), initial=0)
        for dof in (n for n, name in enumerate(_NAMES) if name not in self._components):
            for node, force in found.items():
                if (node, dof) not in self._held and abs(force[dof]) > 1e-9 * peaks[dof // 3]:
                    name = _NAMES[dof]
                    raise InputError(f"node {node} is loaded in {name}, which this model lacks")
                force[dof] = 0.0
        return found

    def _nodal(
        self, nodal: Mapping[int, Floats], spread: dict[int, Floats], sloping: dict[Any, Floats]
    ) -> Iterator[Order]:
        topology, acting = self._topology, self._acting(nodal)
        lines: dict[Edge, Floats] = defaultdict(lambda: np.zeros((3, 6)))
        points: dict[int, Floats] = defaultdict(lambda: np.zeros(6))
        for kind in (slice(0, 3), slice(3, 6)):
            found = spread_out(topology, {node: force[kind] for node, force in acting.items()})
            for sums, own in ((spread, found.areas), (lines, found.lines), (points, found.points)):
                for key, vectors in own.items():
                    sums[key][..., kind] += vectors  # type: ignore[index]
        for number in (
            n for n in spread if topology.dim == 2 and not self._deck.elements[n].is_wall
        ):
            for edge, line in topology.pieces(number):
                half = line.on_edge and edge != edge_of(line.nodes)
                lines[edge] += _on_nodes(line, spread[number]) / (2 if half else 1)
        for edge, ends in sloping.items() if topology.dim == 2 else ():
            lines[edge] += [*ends, ends.mean(axis=0)]
        if sloping and topology.dim == 1:
            region = Entities({1: np.array(list(sloping))})
            yield self._order(
                region, ("DG", 1), ByCell(sloping, np.zeros((2, 6))), list(sloping.values())
            )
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
            index: [points.get(node, blank[0]) for node in in_our_order(cell.corners)]
            for index, cell in touching(self._topology, points)
        }
        region = self._topology.region(nodes=points)
        return self._order(region, ("Lagrange", 1), ByCell(rows, blank), list(points.values()))

    def _on_edges(self, lines: Mapping[Edge, Floats]) -> Iterator[Order]:
        """A function holds one edge of each cell, so edges that share a cell go into several."""
        topology = self._topology
        carriers = {
            edge_of(c.nodes): [n] for n, c in enumerate(topology.carriers, len(topology.cells))
        }
        cells_of = {edge: set(carriers.get(edge) or topology.beside[edge]) for edge in lines}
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
                for side, nodes in enumerate(topology.hosts[index].edges()):
                    if (edge := edge_of(nodes)) in edges:
                        ends = [side, (side + 1) % count][:: 1 if nodes[0] < nodes[1] else -1]
                        row[[*ends, count + side]] = lines[edge]
            table = ByCell({index: in_our_order(list(row)) for index, row in rows.items()}, blank)
            yield self._order(
                topology.region(edges=edges), ("DG", 2), table, [lines[edge] for edge in edges]
            )


def _load(model: Any, region: Region | None, **given: Any) -> None:
    model.load(region, **given)


def _press(model: Any, region: Region, values: Floats, **how: Any) -> None:
    sides = Description(model).shells().sides
    model.load(region, pressure=cell_field(model.mesh, -sides * values), **how)


def _force(
    model: Any, region: Region, element: tuple[str, int], table: Floats, used: Any, **how: Any
) -> None:
    function = as_function(model, (*element, (6,)), table)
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


def _on_nodes(line: Element, loads: Floats) -> Floats:
    """From those on its centroid."""
    moments = loads[..., 3:] + np.cross(line.mean_offset, loads[..., :3])
    return np.concatenate([loads[..., :3], moments], axis=-1)


def _mass_of(element: Element) -> float:
    """Per area or length."""
    density = Layup(element.material).density
    if np.isnan(density):
        raise InputError(f"{element.place}: gravity needs a density, and its material has none")
    size: Any = element.thickness if element.is_wall else element.section.own_area()
    return float(density * size + element.spread_mass)


def _cleaned(vector: Floats) -> Floats:
    """Without what turning it has left in the other components."""
    return np.where(np.abs(vector) > 1e-14 * np.abs(vector).max(), vector, 0.0)
