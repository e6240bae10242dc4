"""From a model's supports and load cases to a deck's steps."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import assemble_owned
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS, WARPING, places
from dolfinx_eso.io.decks.deck import Deck, Loads, Step
from dolfinx_eso.io.decks.export_nodes import ExportNodes
from dolfinx_eso.io.decks.from_connectors import Switch
from dolfinx_eso.io.decks.from_heat import ExportHeat
from dolfinx_eso.io.decks.from_heights import ExportHeights
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.loads import Load
from dolfinx_eso.model.simple_edges import simple_edges

_NAMES = TRANSLATIONS + ROTATIONS

Held = set[tuple[int, int]]


class ExportLoads:
    """Every method is collective."""

    def __init__(
        self,
        deck: Deck,
        described: Description,
        nodes: ExportNodes,
        heat: ExportHeat,
        heights: ExportHeights,
        switches: Sequence[Switch],
    ) -> None:
        """The deck has its elements."""
        self._deck, self._described, self._nodes = deck, described, nodes
        self._heat, self._heights, self._switches = heat, heights, switches
        self._conditions, self._present = described.boundary_conditions(), described.present_cells()

    def add_steps(self, names: Sequence[str]) -> None:
        """One for each of these load cases. A combination is written as the sum of its parts."""
        deck, conditions, plain = self._deck, self._conditions, self._plain_cases()
        always = set(self._nodes.where(self._supports()))
        only = {when: self._held_only(when) for when in ("prestress", "modes", "vibration")}
        for name in names:
            step = deck.steps[name] = Step()
            for part, factor in conditions.combinations.get(name, {name: 1.0}).items():
                step.scaled.add(factor, plain[part].scaled)
                step.constant.add(factor, plain[part].constant)
            both = always.union(step.scaled.imposed, step.constant.imposed)
            step.held = both | only["prestress"]
            step.modes_held = None if both | only["modes"] == step.held else both | only["modes"]
        steps = [deck.steps[deck.preload]] if deck.preload else deck.steps.values()
        of_modes = (each.held if each.modes_held is None else each.modes_held for each in steps)
        deck.vibration_held = set.intersection(*of_modes)
        if (own := conditions.in_vibration) is not None:
            deck.vibration_held = always | self._within(own) | only["vibration"]

    def _supports(self) -> Mask:
        nodes, conditions = self._described.nodes, self._conditions
        supports = np.column_stack(
            [conditions.constrained.get(n, np.zeros(nodes.count, bool)) for n in _NAMES]
        )
        if "simple" in conditions.edges:
            edges = simple_edges(nodes, conditions.edges["simple"], self._present)
            supports[:, 2:5] |= np.column_stack([edges.held[name] for name in _NAMES[2:5]])
            if edges.sprung is not None:
                self._deck.warnings.append(
                    "a simple support on an oblique or curved edge holds the deflection alone"
                )
        return supports

    def _within(self, regions: Mapping[str, Any]) -> Held:
        """From a region for each component."""
        flags = np.zeros((self._described.nodes.count, len(_NAMES)), dtype=bool)
        for name, region in regions.items():
            flags[:, _NAMES.index(name)] = self._described.nodes.within(region)
        return set(self._nodes.where(flags))

    def _held_only(self, during: str) -> Held:
        held = {(each.node, 0) for each in self._switches if each.when.during == during}
        for load in (each for each in self._conditions.loads if each.during == during):
            if WARPING not in load.values:
                held |= self._within(dict.fromkeys(load.values, load.region))
            elif self._described.warping() is not None:
                self._deck.warnings.append("a support with `during` leaves the warping free")
        return held

    def _plain_cases(self) -> dict[str, Step]:
        """The loads of those that are no combinations."""
        cases: dict[str, Step] = defaultdict(Step)

        def loads_of(name: str, constant: bool) -> Loads:
            return cases[name].constant if constant else cases[name].scaled

        given = [each for each in self._conditions.loads if each.during == "always"]
        plain = [each for each in given if not (each.height or self._stays_as_it_is(each))]
        system = self._described.system_under(plain)
        for name, case in system.cases.items():
            self._as_nodal(cases[name].scaled, system, case.scaled)
            self._as_nodal(cases[name].constant, system, case.constant)
        for load in filter(self._stays_as_it_is, given):
            own = self._as_it_is(load)
            for name in load.cases:
                loads_of(name, load.constant).add(1.0, own)
        for load, height in ((each, each.height) for each in given if each.height):
            system, own = self._described.system_under([replace(load, height=None)]), Loads()
            case = system.cases[load.cases[0]]
            self._as_nodal(own, system, case.constant if load.constant else case.scaled)
            raised = Loads(nodal=self._heights.raised(own.nodal, height, load.region))
            for name in load.cases:
                loads_of(name, load.constant).add(1.0, raised)
        for switch in self._switches:
            for name in switch.when.cases:
                loads_of(name, switch.when.constant).imposed[switch.node, 0] = switch.value
        return cases

    def _stays_as_it_is(self, load: Load) -> bool:
        """Even weight and heat follow the design, and a follower pressure the surface."""
        mesh = self._described.model.mesh
        if load.kind == "gravity":
            even = all(isinstance(value, int | float) for value in load.values.values())
            return even and not anywhere(
                mesh.comm, len(next(iter(load.region.values()))) < len(self._present)
            )
        if load.follower and (mesh.topology.dim, set(load.region)) != (2, {2}):
            self._deck.warnings.append(
                "a follower pressure on an edge or a beam becomes dead loads"
            )
            return False
        return load.follower or load.kind == "temperature"

    def _as_it_is(self, load: Load) -> Loads:
        if load.kind == "temperature":
            return Loads(heat=self._heat.of(load))
        if load.kind == "gravity":
            pull = np.array([load.values[name] for name in TRANSLATIONS], dtype=float)
            return Loads(gravity=[(pull, None)])
        cells, values = np.isin(np.arange(len(self._present)), load.region[2]), 0.0 * self._present
        values[cells] = self._described.cells.sample("pressure", load.values["pressure"], cells)
        numbered = enumerate(self._nodes.of_elements(values).tolist(), 1)
        return Loads(pressures={number: -value for number, value in numbered if value})

    def _table(self, system: Any, vectors: Any, empty: float = 0.0) -> Floats:
        table = np.full((self._described.nodes.count, 6), empty)
        for block in system.blocks:
            if (vector := vectors(block)) is not None:
                columns = places(block.components)
                table[:, columns] = block.table(vector)[:, : len(columns)]
        return table

    def _as_nodal(self, loads: Loads, system: Any, loadings: Any) -> None:
        def forces(block: Any) -> Any:
            own = loadings.get(block)
            forms = (
                (assemble_owned(system.options.compile(form)) for form in own.forms) if own else ()
            )
            return own and sum(
                forms, np.zeros(len(block.constrained)) if own.nodal is None else own.nodal
            )

        loads.nodal |= self._nodes.forces(self._table(system, forces))
        imposed = self._table(
            system, lambda block: getattr(loadings.get(block), "imposed", None), np.nan
        )
        loads.imposed |= self._nodes.where(~np.isnan(imposed), np.nan_to_num(imposed))
