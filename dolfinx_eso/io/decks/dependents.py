"""Constraints as other programs want them: each dependent dof once, and none of them held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.connectors import Coupling, Link, Terms, Weighted
from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.model.elimination import ROUND_OFF, Elimination, eliminate

_UNITS = np.eye(6)


@dataclass
class Constraint:
    """Some equations, and the rigid element that says the same, if there is one."""

    place: str
    rows: list[Terms]
    card: Link | Coupling | None = None
    has_arms: bool = False


def solve_constraints(deck: Deck, constraints: Sequence[Constraint], abaqus: bool) -> None:
    """Give the deck the rigid elements that can stand, and an equation for each other dependent.

    Its `permanent` supports then hold what nothing resists at the nodes that these join.
    """
    rows = [(each.place, terms) for each in constraints for terms in each.rows if terms]
    held = _mask(deck, set().union(*deck.supports()))
    solved = _eliminated(deck, [terms for _, terms in rows], held)
    _refuse_lost(deck, solved, [place for place, _ in rows])
    left = solved.dependent.reshape(-1, 6).copy()
    for each in (each for each in constraints if each.card is not None):
        # CalculiX's rigid bodies cannot have the nodes of beams or shells.
        if (abaqus or not _kept(deck, each.card, left)) and each.has_arms:
            deck.unstressed.append(
                f"{each.place} is written as equations, whose arms have no geometric stiffness"
            )
    for dof in np.flatnonzero(left).tolist():
        _add_equation(deck, dof, solved.expansion)
    _hold_unresisted(deck, solved)


def _mask(deck: Deck, dofs: Any) -> Mask:
    flags = np.zeros((deck.last_node + 1, 6), dtype=bool)
    flags[tuple(np.array(list(dofs), dtype=int).reshape(-1, 2).T)] = True
    return flags


def _eliminated(deck: Deck, rows: list[Terms], held: Mask) -> Elimination:
    from scipy.sparse import csr_array  # slow to import

    entries = [
        (weights[dof], number, 6 * node + dof)
        for number, terms in enumerate(rows)
        for node, weights in terms
        for dof in np.flatnonzero(weights).tolist()
    ]
    values, first, second = np.reshape(entries, (-1, 3)).T
    matrix = csr_array((values, (first.astype(int), second.astype(int))), (len(rows), held.size))
    favourites = np.array([6 * own[0][0] + np.abs(own[0][1]).argmax() for own in rows])
    span = np.ptp(list(deck.nodes.values()), axis=0).max() if deck.nodes else 1.0
    weights = np.tile(np.repeat([1.0, 1 / span], 3), len(held))
    every = np.ones(len(rows), dtype=bool)
    return eliminate(matrix, every, ~every, held.ravel(), favourites, weights)


def _refuse_lost(deck: Deck, solved: Elimination, places: list[str]) -> None:
    """An equation between held dofs alone can be dropped only if they are always held."""
    always = _mask(deck, deck.always_held()).ravel()
    terms = abs(solved.conditions[:, : len(always)]).tocoo()
    sometimes = _mask(deck, set().union(*deck.supports())).ravel() & ~always
    for row in terms.row[sometimes[terms.col] & (terms.data > ROUND_OFF)]:
        raise InputError(
            f"a deck cannot hold {places[solved.repeating[row]]}, since all its components are "
            "held in some load cases or modes, and not in others"
        )


def _kept(deck: Deck, card: Any, left: Mask) -> bool:
    """Add as much of a rigid element as has its dependent dofs `left`, and tell if that is all."""
    own = list(card.components)
    nodes = [card.node] if isinstance(card, Coupling) else card.nodes
    free = [node for node in nodes if left[node, own].all()]
    left[np.ix_(free, own)] = False
    if isinstance(card, Coupling):
        deck.connectors.couplings += [card] * len(free)
    elif free:
        deck.connectors.links.append(replace(card, nodes=free))
    return free == nodes


def _add_equation(deck: Deck, dof: int, expansion: Any) -> None:
    span = slice(*expansion.indptr[dof : dof + 2])
    others = zip(expansion.indices[span].tolist(), expansion.data[span].tolist(), strict=True)
    terms = [(d // 6, -weight * _UNITS[d % 6]) for d, weight in [(dof, -1.0), *sorted(others)]]
    if len(terms) > 1:
        deck.connectors.equations.append(Weighted("", terms))
    for held in deck.supports() if len(terms) == 1 else ():
        held.add(divmod(dof, 6))


def _hold_unresisted(deck: Deck, solved: Elimination) -> None:
    resisted = _mask(deck, deck.springs)
    for each in deck.elements.values():
        resisted[each.nodes, : 6 if each.kind in ("shell", "beam") else 3] = True
    for node, weights in (term for each in deck.connectors.springs for term in each.terms):
        resisted[node] |= weights != 0
    moves = abs(solved.expansion).T @ resisted.ravel() > 0
    idle = (~moves & ~solved.dependent).reshape(-1, 6)
    joined = {node for _, node in deck.connectors.places()}
    joined |= deck.nodes.keys() - {node for each in deck.elements.values() for node in each.nodes}
    deck.permanent = {(n, dof) for n in joined for dof in np.flatnonzero(idle[n]).tolist()}
