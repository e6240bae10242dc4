"""From a deck's steps to a model's supports and loads."""

from collections import defaultdict
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.deck import Loads
from dolfinx_eso.io.decks.spreading import spread_out
from dolfinx_eso.io.decks.supports import Supports
from dolfinx_eso.io.decks.topology import OUR_ORDER, Edge, Topology, edge_of
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.loads import NotConservative

_NAMES = TRANSLATIONS + ROTATIONS


def apply_steps(model: ElementModel, topology: Topology, supports: Supports) -> None:
    """What every step holds at zero is a support; the rest belongs to its load case. Collective."""
    deck, described = topology.deck, Description(model)
    moved = {key for loads in deck.loadings() for key in loads.imposed}
    common = deck.always_held() - moved
    for name in described.components:
        if region := supports.region(common, _NAMES.index(name)):
            model.support(region, name)
    natural = deck.vibration_held
    shared = set.intersection(*(step.held for step in deck.steps.values()))
    if natural is not None and natural != shared:
        regions = {
            name: supports.region(natural, _NAMES.index(name)) for name in described.components
        }
        amendments.support_in_vibration(model, {n: each for n, each in regions.items() if each})
    for case, step in deck.steps.items():
        for loads, constant in ((step.scaled, False), (step.constant, True)):
            applied = _Applied(model, topology, step.held, {"case": case, "constant": constant})
            applied.forces(loads)
            applied.displacements(loads, supports, common)
    if any(load.follower for load in described.boundary_conditions().loads):
        try:
            model.system()
        except NotConservative:
            amendments.fix_pressure_directions(model)
            deck.warnings.append(
                "the pressure keeps its direction, since a follower load would not be conservative"
            )


class _Applied:
    """The scaled or the constant loads of one load case."""

    def __init__(
        self, model: Any, topology: Topology, held: set[tuple[int, int]], how: dict[str, Any]
    ) -> None:
        self._model, self._topology, self._deck = model, topology, topology.deck
        self._held, self._how, self._described = held, how, Description(model)

    def forces(self, loads: Loads) -> None:
        topology, model, nodal = self._topology, self._model, deepcopy(loads.nodal)
        for vector, elements in loads.gravity:
            self._weigh(vector, elements, nodal)
        self._nodal(nodal, deepcopy(loads.spread))
        if loads.pressures:
            values = [loads.pressures.get(number, 0.0) for number, _ in topology.own]
            model.load(
                topology.region(elements=loads.pressures),
                pressure=cell_field(model.mesh, -self._described.shells().sides * values),
                follower=bool(self._deck.requests.get("modes")),
                **self._how,
            )

    def _weigh(self, vector: Floats, elements: list[int] | None, nodal: dict[int, Floats]) -> None:
        deck, topology = self._deck, self._topology
        chosen = set(deck.elements if elements is None else elements) & deck.elements.keys()
        if topology.stiffeners and chosen != deck.elements.keys():
            raise InputError("gravity on a part of a stiffened shell is not handled")
        if chosen:
            region = topology.region(elements=chosen & {number for number, _ in topology.cells})
            self._model.load(region, gravity=_cleaned(vector).tolist(), **self._how)
        # Our gravity pulls on every mass in its region, and a deck's on those that it lists.
        listed = defaultdict(float, deck.masses if elements is None else {})
        for node, mass in filter(None, map(deck.mass_elements.get, elements or ())):
            listed[node] += mass
        for node in topology.nodes_of(chosen) & deck.masses.keys():
            listed[node] -= deck.masses[node]
        for node, mass in listed.items():
            nodal[node][:3] += mass * vector

    def displacements(self, loads: Loads, supports: Supports, common: set[tuple[int, int]]) -> None:
        model, constant = self._model, self._how["constant"]
        for dof, name in enumerate(_NAMES):
            own = [key for key in self._held - common if key[1] == dof]
            values = {key[0]: loads.imposed.get(key, 0.0) for key in own}
            if name not in self._described.components and any(values.values()):
                node = min(node for node, value in values.items() if value)
                raise InputError(f"node {node} is moved in {name}, which this model does not have")
            wanted = (
                name in self._described.components
                and values
                and (any(values.values()) or not constant)
            )
            if wanted and (region := supports.region(self._held, dof)):
                model.load(region, displacement={name: self._interpolated(values)}, **self._how)
        applied = self._described.boundary_conditions().loads
        if not constant and not any(self._how["case"] in load.cases for load in applied):
            model.load(force=(0, 0), **self._how)

    def _interpolated(self, values: Mapping[int, float]) -> Any:
        """From the nodes of each cell; zero at those that have no value."""
        topology, degree = self._topology, 2 if self._topology.middles else 1
        function = fem.Function(fem.functionspace(self._model.mesh, ("Lagrange", degree)))
        rows = []
        for _, cell in topology.own:
            row = [values.get(node, 0.0) for node in (cell.nodes if degree == 2 else cell.corners)]
            row += [sum(row[4:]) / 2 - sum(row[:4]) / 4] * (len(row) == 8)
            rows.append([row[index] for index in OUR_ORDER.get(len(row), range(len(row)))])
        dofs = function.function_space.dofmap.list
        function.x.array[dofs] = np.reshape(rows, dofs.shape)
        return function

    def _acting(self, nodal: Mapping[int, Floats]) -> dict[int, Floats]:
        """Without round-off, and without what the supports of a plane model take at once."""
        known = self._topology.nodes
        for node in (node for node, force in nodal.items() if node not in known and force.any()):
            raise InputError(f"node {node} has a load, and belongs to no element")
        found = {node: np.append(_cleaned(f[:3]), _cleaned(f[3:])) for node, f in nodal.items()}
        peaks = np.abs(np.reshape(list(found.values()), (-1, 2, 3))).max(axis=(0, 2), initial=0)
        for dof in (n for n, name in enumerate(_NAMES) if name not in self._described.components):
            for node, force in found.items():
                if (node, dof) not in self._held and abs(force[dof]) > 1e-9 * peaks[dof // 3]:
                    name = _NAMES[dof]
                    raise InputError(f"node {node} is loaded in {name}, which this model lacks")
                force[dof] = 0.0
        return found

    def _nodal(self, nodal: Mapping[int, Floats], spread: dict[int, Floats]) -> None:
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
        cells = [number for number, _ in topology.cells if number in spread]
        if cells:
            table = np.reshape(
                [spread.get(number, np.zeros(6)) for number, _ in topology.own], (-1, 6)
            )
            self._load(
                topology.region(elements=cells),
                cell_field(topology.mesh, table),
                [spread[n] for n in cells],
            )
        self._on_edges({edge: values for edge, values in lines.items() if values.any()})
        if points:
            self._at_vertices(points)

    def _load(self, region: Any, function: Any, rows: Any) -> None:
        """Components that are zero everywhere may be ones that the model lacks."""
        used = np.abs(np.reshape(rows, (-1, 6))).max(axis=0) > 0
        for kind, first in (("force", 0), ("moment", 3)):
            if used[first : first + 3].any():
                vector = [
                    function[i] if used[i] or _NAMES[i] in self._described.components else 0.0
                    for i in range(first, first + 3)
                ]
                self._model.load(region, **{kind: vector}, **self._how)

    def _at_vertices(self, points: Mapping[int, Floats]) -> None:
        function = fem.Function(fem.functionspace(self._model.mesh, ("Lagrange", 1, (6,))))
        rows = [
            [points.get(n, np.zeros(6)) for n in _in_our_order(cell.corners)]
            for _, cell in self._topology.own
        ]
        dofs = function.function_space.dofmap.list
        function.x.array.reshape(-1, 6)[dofs] = np.reshape(rows, (*dofs.shape, 6))
        self._load(self._topology.region(nodes=points), function, list(points.values()))

    def _on_edges(self, lines: Mapping[Edge, Floats]) -> None:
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
        for edges, _ in batches:
            function = fem.Function(fem.functionspace(topology.mesh, ("DG", 2, (6,))))
            space = function.function_space
            places, table = space.element.interpolation_points, function.x.array.reshape(-1, 6)
            corners = np.array(
                [[0, 0], [1, 0], [0, 1]] if len(places) == 6 else [[0, 0], [1, 0], [1, 1], [0, 1]]
            )
            for (_, cell), dofs in zip(topology.own, space.dofmap.list, strict=True):
                for side, nodes in enumerate(cell.edges()):
                    if (edge := edge_of(nodes)) in edges:
                        ends = corners[[side, (side + 1) % len(corners)]][
                            :: 1 if nodes[0] < nodes[1] else -1
                        ]
                        wanted = np.vstack([ends, ends.mean(axis=0)])
                        table[dofs[np.abs(wanted[:, None] - places).sum(axis=2).argmin(axis=1)]] = (
                            lines[edge]
                        )
            self._load(topology.region(edges=edges), function, [lines[edge] for edge in edges])


def _in_our_order(corners: list[int]) -> list[int]:
    return [corners[index] for index in OUR_ORDER.get(len(corners), range(len(corners)))]


def _cleaned(vector: Floats) -> Floats:
    """Without what turning it has left in the other components."""
    return np.where(np.abs(vector) > 1e-14 * np.abs(vector).max(), vector, 0.0)
