"""Checking a deck, filling in its blanks, and bringing it into the form that a mesh needs."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.along_edges import join_along_edges
from dolfinx_eso.io.decks.autospc import hold_unresisted
from dolfinx_eso.io.decks.deck import Deck, Step, known
from dolfinx_eso.io.decks.joints import join_members
from dolfinx_eso.io.decks.members import complete_members, held_straight, note_held_warping
from dolfinx_eso.io.decks.refusals import Refusals
from dolfinx_eso.io.decks.text import card_at
from dolfinx_eso.io.decks.walls import unify_kinds, unify_orders
from dolfinx_eso.materials.laws import Anisotropic, Isotropic, Laminate


def complete(deck: Deck) -> set[int]:
    """Give the axes along which a frame cannot move."""
    if not deck.steps:
        deck.add_step("", Step(held=set(deck.vibration_held or ())))
    check_elements(deck)
    _fill_materials(deck)
    note_held_warping(deck)
    if deck.autospc:
        hold_unresisted(deck)
    straight = held_straight(deck)
    complete_members(deck, straight)
    unify_orders(deck)
    join_members(deck)
    unify_kinds(deck, _needs_a_shell(deck))
    join_along_edges(deck)
    deck.plane = deck.plane or (not deck.connectors and _is_plane(deck, straight))
    deck.warnings += deck.unstressed if deck.requests.get("modes") or deck.preload else []
    return straight


def check_elements(deck: Deck, sections: bool = True) -> None:
    """Refuse elements of which no mesh can be made, or that lack their `sections`."""
    if not deck.elements:
        raise InputError("has no shell, beam or bar")
    walls: dict[tuple[int, ...], int] = {}
    refusals = Refusals()
    for number, element in deck.elements.items():
        with refusals.noting(), card_at(element.place, f"element {number}"):
            for node in element.nodes:
                known(deck.nodes, node, "node")
            if sections and element.material is None:
                raise InputError("has no section")
            if len(set(element.nodes)) < len(element.nodes):
                raise InputError("repeats a node")
            if not element.is_wall:
                deck.tangent(element)
                continue
            deck.normal(element)
            # Cells with three corners in common overlap, and DOLFINx crashes on them.
            for corners in combinations(sorted(element.corners), 3):
                if (other := walls.setdefault(corners, number)) != number:
                    raise InputError(
                        f"lies on the nodes of element {other}; remove one, or make them the "
                        "plies of one laminate"
                    )
    refusals.raise_any()


def _fill_materials(deck: Deck) -> None:
    """A blank density or expansion is zero, if it counts and the deck has any mass or heat."""
    loadings, elements = deck.loadings(), deck.elements.values()
    moved = (
        deck.free or deck.requests.get("frequencies") or any(e.gravity or e.spins for e in loadings)
    )
    points = deck.masses or deck.connectors.masses or deck.connectors.inertias
    dense = any(e.spread_mass or _filled(e.material, "density") == e.material for e in elements)
    heated = any(each.heat for each in loadings)
    deck.warnings += deck.unheated * heated
    for name in ["density"] * bool(moved and (points or dense)) + ["expansion"] * heated:
        blank = [e for e in elements if _filled(e.material, name) != e.material]
        for element in blank:
            element.material = _filled(element.material, name)
        if blank:
            deck.warnings.append(
                f"{blank[0].place}: this element's material has no {name}, which is taken as zero"
            )


@cache
def _filled(material: Any, name: str) -> Any:
    if isinstance(material, Laminate):
        return replace(material, plies=[(_filled(m, name), *rest) for m, *rest in material.plies])  # type: ignore[misc]
    if getattr(material, name) is not None:
        return material
    single = name == "density" or isinstance(material, Isotropic)
    return replace(
        material, **{name: 0.0 if single else (0.0,) * (2 + isinstance(material, Anisotropic))}
    )


def _needs_a_shell(deck: Deck) -> bool:
    """Whether walls are joined to what only a shell's mesh and unknowns can hold."""
    found, elements = deck.connectors, deck.elements.values()
    corners = {node for each in elements if each.is_wall for node in each.corners}
    used = {
        *deck.masses,
        *(node for node, _ in deck.springs),
        *(node for _, node in found.places()),
    }
    lines = any(not each.is_wall for each in elements)
    return bool(lines or found.links or found.couplings or found.inertias or used - corners)


def _is_plane(deck: Deck, straight: set[int]) -> bool:
    held, members = deck.always_held(), deck.elements.values()
    beams = [each for each in members if each.kind == "beam"]
    nodes = {node for each in members for node in each.nodes}
    return (
        2 in straight
        and nodes.issuperset([*deck.masses, *(node for node, _ in deck.springs)])
        and not any(deck.nodes[node][2] for node in nodes)
        and all(abs(each.y_axis[2]) < 1e-9 for each in beams)
        and all((node, dof) in held for each in beams for node in each.nodes for dof in (3, 4))
    )
