"""From a deck's steps to a model's supports and loads."""

from collections import defaultdict
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._core.arrays import Floats
from dolfinx_eso._core.errors import InputError
from dolfinx_eso._core.functions import cell_field
from dolfinx_eso._core.structure import ROTATIONS, TRANSLATIONS
from dolfinx_eso._io.decks import spreading
from dolfinx_eso._io.decks.deck import Loads
from dolfinx_eso._io.decks.topology import Edge, Topology, edge_of
from dolfinx_eso._model.element_model import ElementModel
from dolfinx_eso._model.loads import NotConservative

_NAMES = TRANSLATIONS + ROTATIONS


def apply_steps(model: ElementModel, topology: Topology) -> None:
    """What every step holds at zero is a support; the rest belongs to its load case. Collective."""
    deck = topology.deck
    moved = {
        key
        for step in deck.steps.values()
        for each in (step.scaled, step.constant)
        for key in each.imposed
    }
    common = set.intersection(*(step.held for step in deck.steps.values())) - moved
    for dof, name in enumerate(_NAMES):
        nodes = {node for node, each in common if each == dof}
        if name in model._components and (region := _held(topology, nodes, dof, common)):
            model.support(region, name)
    for case, step in deck.steps.items():
        for loads, constant in ((step.scaled, False), (step.constant, True)):
            _Applied(model, topology, case, constant).all_of(loads, step.held, common)
    if any(load.follower for load in model._loads):
        try:
            model._structure()
        except NotConservative:
            model._loads = [replace(load, follower=False) for load in model._loads]
            deck.warnings.append(
                "the pressure keeps its direction, since a follower load would not be conservative"
            )


def _held(topology: Topology, nodes: set[int], dof: int, held: set[tuple[int, int]]) -> Any:
    used = nodes & {*topology.vertices, *topology.middles.values()}
    if not used:
        return None
    found = spreading.held_extent(topology, used)
    if topology.dim == 1:
        # A beam whose ends cannot move or turn across it stays straight in other programs.
        slopes = [3 + axis for axis in range(3) if axis != dof] if dof < 3 else []
        flat = dof < 3 and not np.ptp(topology.deck.points(list(topology.vertices))[:, dof])
        whole = used >= set(topology.vertices) and len(topology.cells) > 1
        if whole and (
            dof >= 3
            or (
                flat
                and (len(topology.cells) > 3 or all((n, s) in held for n in used for s in slopes))
            )
        ):
            found.elements = {number for number, _ in topology.cells}
    corners = {spreading.nearest_corner(topology, node, "support") for node in found.nodes}
    return topology.region(corners, found.edges, found.elements)


class _Applied:
    def __init__(self, model: Any, topology: Topology, case: str, constant: bool) -> None:
        self._model, self._topology, self._deck = model, topology, topology.deck
        self._how: Any = {"case": case, "constant": constant}

    def all_of(
        self, loads: Loads, held: set[tuple[int, int]], common: set[tuple[int, int]]
    ) -> None:
        topology, model = self._topology, self._model
        self._nodal(loads.nodal, deepcopy(loads.spread))
        if loads.pressures:
            values = cell_field(
                model.mesh,
                -model._facing() * [loads.pressures.get(n, 0.0) for n, _ in topology.own],
            )
            region, follower = (
                topology.region(elements=loads.pressures),
                bool(self._deck.requests.get("modes")),
            )
            model.load(region, pressure=values, follower=follower, **self._how)
        for vector, elements in loads.gravity:
            chosen = set(self._deck.elements if elements is None else elements)
            if topology.stiffeners and chosen != set(self._deck.elements):
                raise InputError("gravity on a part of a stiffened shell is not handled")
            model.load(
                topology.region(elements=chosen & {n for n, _ in topology.cells}),
                gravity=_cleaned(vector),
                **self._how,
            )
        own = {key: loads.imposed.get(key, 0.0) for key in held - common}
        for dof, name in enumerate(_NAMES):
            values = {node: value for (node, each), value in own.items() if each == dof}
            wanted = any(values.values()) or (values and not self._how["constant"])
            nodes = {node for node, each in held if each == dof}
            if (
                wanted
                and name in model._components
                and (region := _held(topology, nodes, dof, held))
            ):
                model.load(region, displacement={name: self._interpolated(values)}, **self._how)
        if not self._how["constant"] and not any(
            self._how["case"] in load.cases for load in model._loads
        ):
            model.load(force=(0, 0), **self._how)

    def _interpolated(self, values: Mapping[int, float]) -> Any:
        """From the corners of each cell; zero at those that have no value."""
        function = fem.Function(fem.functionspace(self._model.mesh, ("Lagrange", 1)))
        rows = [
            [values.get(node, 0.0) for node in _in_our_order(cell.corners)]
            for _, cell in self._topology.own
        ]
        dofs = function.function_space.dofmap.list
        function.x.array[dofs] = np.reshape(rows, dofs.shape)
        return function

    def _nodal(self, nodal: Mapping[int, Floats], spread: dict[int, Floats]) -> None:
        topology = self._topology
        lines: dict[Edge, Floats] = defaultdict(lambda: np.zeros((3, 6)))
        points: dict[int, Floats] = defaultdict(lambda: np.zeros(6))
        known = {*topology.vertices, *topology.middles.values()}
        for node in (node for node, force in nodal.items() if node not in known and force.any()):
            raise InputError(f"node {node} has a load, and belongs to no element")
        peaks = np.abs(np.reshape(list(nodal.values()), (-1, 2, 3))).max(axis=(0, 2), initial=0)
        for dof in range(6):
            forces = {
                n: float(f[dof]) for n, f in nodal.items() if abs(f[dof]) > 1e-9 * peaks[dof // 3]
            }
            found = spreading.loaded_extent(topology, set(forces))
            for number, value in spreading.surface_loads(topology, found.elements, forces).items():
                spread[number][dof] += value
            inside = {
                node for number in found.elements for node in self._deck.elements[number].nodes
            }
            left = {node: force for node, force in forces.items() if node not in inside}
            for edge, values in (
                spreading.line_loads(topology, found.edges, left) if found.edges else {}
            ).items():
                lines[edge][:, dof] = values
            for node in found.nodes:
                points[node][dof] = forces[node]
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
                    function[i] if used[i] or _NAMES[i] in self._model._components else 0.0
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
        topology, cells_of = self._topology, defaultdict(set)
        for index, (_, cell) in enumerate(topology.cells if lines else ()):
            for edge in map(edge_of, cell.edges()):
                cells_of[edge].add(index)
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
    return [corners[index] for index in (0, 1, 3, 2)] if len(corners) == 4 else corners


def _cleaned(vector: Floats) -> list[float]:
    values: list[float] = np.where(
        np.abs(vector) > 1e-12 * np.abs(vector).max(), vector, 0.0
    ).tolist()
    return values
