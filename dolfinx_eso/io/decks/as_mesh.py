"""A deck as a mesh file: its nodes and elements, with its properties and sets as the groups."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from dolfinx_eso.io.decks import abaqus_cards, nastran_cards
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso.io.decks.abaqus_reader import MESH, hand_out
from dolfinx_eso.io.decks.abaqus_tables import HARMLESS_CARDS
from dolfinx_eso.io.decks.completing import check_elements
from dolfinx_eso.io.decks.deck import Deck, Element, edge_of
from dolfinx_eso.io.decks.nastran_bulk import (
    LINES,
    SHELLS,
    TABLES,
    NastranBulk,
    element_nodes,
    read_sets,
)
from dolfinx_eso.io.decks.refusals import Refusals
from dolfinx_eso.io.meshes.arrays import mesh_arrays
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.msh import Block, MshFile

# gmsh writes these, which no section suits, for its cells of second order.
_OF_MESHERS = {"T3D3": ("beam", 3), "M3D9": ("sheet", 9)}


def deck_arrays(path: Path, abaqus: bool, space: bool, free: bool) -> MeshArrays:
    """All else in the deck is named in a warning. Lines beside walls are always kept."""
    deck, refusals = Deck(), Refusals()
    unused = (_read_abaqus if abaqus else _read_nastran)(path, deck, refusals)
    refusals.raise_any()
    check_elements(deck, sections=False)
    if unused:
        deck.warnings.append(
            f"as a mesh, it gives its nodes, elements and sets alone, and not its "
            f"{', '.join(name[:40] for name in dict.fromkeys(unused))}"
        )
    mixed = len({each.is_wall for each in deck.elements.values()}) > 1
    arrays = mesh_arrays(_mesh_file(deck, free), space, free or mixed)
    arrays.warnings.extend(f"{path.name}: {each}" for each in deck.warnings)
    return arrays


def _read_abaqus(path: Path, deck: Deck, refusals: Refusals) -> list[str]:
    """Give the names of the cards that are not used."""
    cards = list(abaqus_cards.assembled(abaqus_cards.read_cards(path)[0], deck.warnings))
    hand_out(cards, mesh := AbaqusMesh(deck, _OF_MESHERS), refusals, MESH)
    used = f"HEADING ASSEMBLY {MESH} {HARMLESS_CARDS}".split()
    points = [f"{name} elements" for _, _, name, _ in mesh.points.values()]
    return points + ["*" + card.name for card in cards if card.name not in used]


def _read_nastran(path: Path, deck: Deck, refusals: Refusals) -> list[str]:
    """Likewise."""
    cards, placing = nastran_cards.read_cards(path)[1], ["GRID", "GRDSET", *TABLES["system"]]
    NastranBulk(deck, [card for card in cards if card.name in placing], 1.0, refusals)
    of_walls = {card.peek("PID") for card in cards if card.name in SHELLS}
    read_sets(deck, cards, refusals)
    for card in (each for each in cards if each.name in SHELLS or each.name in LINES):
        with refusals.noting(card.place, card.name):
            number, kind = card.whole("EID"), LINES.get(card.name, "shell")
            deck.elements[number] = Element(kind, element_nodes(card, deck), card.place)
            if card.name != "CONROD":
                # Meshers number the properties of lines and of walls apart.
                shared = kind != "shell" and card.peek("PID") in of_walls
                name = f"property {card.whole('PID', number)}" + " lines" * shared
                deck.element_sets.setdefault(name, []).append(number)
    return [card.name for card in cards if card.name not in (*placing, "SET1", *SHELLS, *LINES)]


def _mesh_file(deck: Deck, free: bool) -> MshFile:
    """With `free`, a set keeps its nodes that no element has."""
    names = defaultdict(list)
    for name, members in deck.element_sets.items():
        for number in set(members):
            names[number].append(name)
    rows = defaultdict(list)
    for number, each in deck.elements.items():
        rows[1 + each.is_wall, len(each.nodes), tuple(names[number])].append(each.nodes)
    corners = {node for each in deck.elements.values() for node in each.corners}
    middles = {node for each in deck.elements.values() for node in each.nodes} - corners
    for name, members in deck.node_sets.items():
        own = deck.nodes.keys() & members
        edges = _edges_among(deck, own)
        taken = bool(edges) or name in deck.element_sets
        for edge in edges if name not in deck.element_sets else ():
            rows[1, 2, (name,)].append(list(edge))
        for node in sorted(own - middles if free else own & corners):
            rows[0, 1, (name + " nodes" * taken,)].append([node])
    index = {node: at for at, node in enumerate(deck.nodes)}
    blocks = [
        Block(dim, np.array([[index[node] for node in row] for row in own]), groups)
        for (dim, _, groups), own in rows.items()
    ]
    return MshFile(np.array(list(deck.nodes.values())), blocks)


def _edges_among(deck: Deck, nodes: set[int]) -> list[tuple[int, int]]:
    """The edges of walls with all their nodes in a set, unless that covers a whole wall."""
    walls = [e for e in deck.elements.values() if e.is_wall and not nodes.isdisjoint(e.corners)]
    if any(nodes.issuperset(each.nodes) for each in walls):
        return []
    return sorted({edge_of(e) for each in walls for e in each.edges() if nodes.issuperset(e)})
