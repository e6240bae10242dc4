"""The cards of an exported deck's rigid elements, springs, masses and equations, for Nastran."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.connectors import Weighted
from dolfinx_eso.io.decks.deck import Deck


def digits(components: Iterable[int]) -> str:
    """Such as 126."""
    return "".join(str(each + 1) for each in sorted(components))


def connector_cards(deck: Deck) -> Iterator[tuple[Any, ...]]:
    """The name of each, and its fields after its number."""
    found, tensors = deck.connectors, {node: np.zeros((3, 3)) for node in deck.masses}
    for (node, dof), stiffness in deck.springs.items():
        yield "CELAS2", float(stiffness), node, dof + 1
    for name, own in (("CELAS2", found.springs), ("CMASS2", found.masses)):
        for each in own:
            if len(ends := each.components()) > 2 or {abs(weight) for *_, weight in ends} != {1}:
                raise InputError(f"a deck cannot hold {each.place}, which acts along a skew axis")
            yield name, float(each.value), *(v for node, dof, _ in ends for v in (node, dof + 1))
    for inertia in found.inertias:
        tensors[inertia.node] = tensors.get(inertia.node, 0.0) + inertia.tensor
    for node, tensor in tensors.items():
        moments = (tensor * (2 * np.eye(3) - 1))[np.tril_indices(3)].tolist() * int(tensor.any())
        yield "CONM2", node, "", float(deck.masses[node]), "", "", "", "", *moments
    for link in found.links:
        yield "RBE2", link.leader, digits(link.components), *link.nodes
    for coupling in found.couplings:
        groups = [
            field
            for components, weights in coupling.weights.items()
            for node, weight in weights.items()
            for field in (float(weight), digits(components), node)
        ]
        yield "RBE3", "", coupling.node, digits(coupling.components), *groups
    if found.links or found.couplings:
        deck.unstressed.append(
            "in Nastran a rigid element's arms have a geometric stiffness only with RIGID = LAGRAN"
        )


def equation_fields(equation: Weighted) -> Iterator[Any]:
    """Those of an MPC after its set, with two terms to a line."""
    for at, (node, dof, weight) in enumerate(equation.components()):
        yield from ("", "") if at and not at % 2 else ()
        yield from (node, dof + 1, weight)
