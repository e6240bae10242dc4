"""From a deck's held nodes and imposed values to a model's."""

from collections.abc import Iterator, Mapping
from typing import Any

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.cell_tables import as_function, at_nodes
from dolfinx_eso.io.decks.shares import Order
from dolfinx_eso.io.decks.supports import Held, Supports
from dolfinx_eso.io.decks.topology import Topology
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model import amendments
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.nodal_rows import When

_NAMES = TRANSLATIONS + ROTATIONS


class SupportOrders:
    """What every step holds at zero is a support; the rest belongs to its load case."""

    def __init__(self, components: tuple[str, ...], topology: Topology, supports: Supports) -> None:
        """For a model with these components."""
        self._components, self._topology, self._supports = components, topology, supports
        deck = topology.deck
        self._common = deck.always_held().difference(*(each.imposed for each in deck.loadings()))

    def common(self) -> Iterator[Order]:
        """Those of all load cases, and those of the natural modes."""
        deck = self._topology.deck
        for name, region in self._regions(self._common).items():
            yield Order(_support, region, name)
        yield from self._skew(self._common, {}, None)
        natural = deck.vibration_held
        shared = set.intersection(
            *(
                each.held if each.modes_held is None else each.modes_held
                for each in deck.steps.values()
            )
        )
        if natural is not None and (natural != shared or deck.preload):
            yield Order(amendments.support_in_vibration, self._regions(natural))
            yield from self._skew(natural, {}, When(during="vibration"))

    def of_case(self, name: str) -> Iterator[Order]:
        """What one load case adds."""
        step = self._topology.deck.steps[name]
        during = "always" if step.modes_held is None else "prestress"
        yield from self._imposed(step.held, step.scaled.imposed, When((name,), False, during))
        if step.constant.imposed:
            yield from self._imposed(step.held, step.constant.imposed, When((name,), True, during))
        if step.modes_held is not None:
            yield from self._imposed(step.modes_held, {}, When((name,), False, "modes"))

    def _regions(self, held: Held) -> dict[str, Any]:
        found = {name: self._supports.region(held, _NAMES.index(name)) for name in self._components}
        return {name: region for name, region in found.items() if region and region.rows}

    def _skew(
        self, held: Held, values: Mapping[tuple[int, int], float], when: When | None
    ) -> Iterator[Order]:
        differing = {dof for _, dof in (held if when is None else held - self._common)}
        own = {key for key in held if key[1] in differing}
        if found := list(self._supports.in_own_axes(own, values, when)):
            yield Order(amendments.connect, found)

    def _imposed(
        self, held: Held, imposed: Mapping[tuple[int, int], float], when: When
    ) -> Iterator[Order]:
        topology = self._topology
        for dof, name in enumerate(_NAMES):
            values = {key[0]: imposed.get(key, 0.0) for key in held - self._common if key[1] == dof}
            if name not in self._components and any(values.values()):
                node = min(node for node, value in values.items() if value)
                raise InputError(f"node {node} is moved in {name}, which this model does not have")
            wanted = (
                name in self._components and values and (any(values.values()) or not when.constant)
            )
            if wanted and (region := self._supports.region(held, dof)) and region.rows:
                degree = 2 if topology.middles else 1
                yield Order(_move, region, name, degree, at_nodes(topology, values, degree), when)
        yield from self._skew(held, imposed, when)


def _support(model: ElementModel, region: Region, name: str) -> None:
    model.support(region, name)  # type: ignore[arg-type]


def _move(model: Any, region: Region, name: str, degree: int, table: Floats, when: When) -> None:
    values = {name: as_function(model, ("Lagrange", degree), table)}
    model.load(region, displacement=values, case=when.cases, constant=when.constant)
    amendments.amend_last_load(model, during=when.during)
