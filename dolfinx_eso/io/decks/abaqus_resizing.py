"""New sizes in the sections of a user's Abaqus or CalculiX deck. All other lines stay."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_beams import DIMENSIONS
from dolfinx_eso.io.decks.abaqus_cards import INCLUDE, PER_INSTANCE, Card, read_cards
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_section_cards import row, set_lines
from dolfinx_eso.io.decks.deck import Deck, Element
from dolfinx_eso.io.decks.fields import number
from dolfinx_eso.io.decks.nodal_thickness import nodal_means, smoothed
from dolfinx_eso.io.decks.origin import Resize
from dolfinx_eso.io.decks.text import card_at, lines_of

_BY_NODE = "NODALTHICKNESS"


def resized_abaqus(
    path: Path, deck: Deck, resized: Mapping[int, Resize], dialect: str | None
) -> list[str]:
    """The lines of the file. Elements that no longer agree get sets and sections of their own."""
    lines = {place: [line] for place, line in lines_of(path, INCLUDE)}
    cards, comments = read_cards(path)
    at_place, members = {card.place: card for card in cards}, defaultdict(list)
    for label, element in deck.elements.items():
        members[element.sized_at].append(label)
        element.thickness = resized[label].size if element.is_wall else None
    changed = {place for place, own in members.items() if any(resized[n].ratio != 1 for n in own)}
    if by_node := {place for place in members if _BY_NODE in at_place[place].options}:
        _drop_nodal_thicknesses(deck, cards, lines, by_node, changed)
    varying = {n for place in by_node & changed for n in members[place]}
    if not by_node and Dialect(dialect, comments, cards, []).name != "abaqus":
        deck.element_sets = {place: members[place] for place in changed}
        walls = {n: deck.elements[n] for place in changed for n in members[place]}
        varying = smoothed(replace(deck, elements=walls))[0]
    means = nodal_means(deck, varying)
    taken = {card.options.get("ELSET", "").upper() for card in cards}
    names = (name for n in count(1) if (name := f"SIZE{n}") not in taken)
    for card in (each for each in cards if each.place in changed):
        own = {n: deck.elements[n] for n in members[card.place]}
        with card_at(card.place, "*" + card.name):
            new = _nodal_card(means, [each for n, each in own.items() if n in varying])
            new += _sections(card, lines, own, resized, varying, names)
        lines |= {place: [] for place in _places(card)} | {card.place: new}
    return [line for own in lines.values() for line in own]


def _places(card: Card) -> list[str]:
    return [card.place, *card.lines, *(each.place for each in card.rows)]


def _drop_nodal_thicknesses(
    deck: Deck, cards: list[Card], lines: dict[str, list[str]], by_node: set[str], changed: set[str]
) -> None:
    """Walls share their nodes, so if one with those thicknesses has `changed`, all are written."""
    if by_node.isdisjoint(changed):
        return
    for beam in (e for e in deck.elements.values() if e.sized_at in by_node and not e.is_wall):
        raise InputError(f"{beam.sized_at}: a beam's NODAL THICKNESS is kept; export a new deck")
    changed |= by_node
    lines |= {place: [] for card in cards if card.name == _BY_NODE for place in _places(card)}


def _nodal_card(means: Mapping[int, float], walls: list[Element]) -> list[str]:
    nodes = {node % PER_INSTANCE: means[node] for each in walls for node in each.nodes}
    return ["*NODAL THICKNESS", *(row(*each) for each in sorted(nodes.items()))] * bool(nodes)


def _sections(
    card: Card,
    lines: Mapping[str, list[str]],
    elements: Mapping[int, Element],
    resized: Mapping[int, Resize],
    varying: set[int],
    names: Iterator[str],
) -> list[str]:
    """In place of one section."""
    groups: dict[tuple[Resize, bool], dict[int, Element]] = defaultdict(dict)
    seen: dict[int, Resize] = {}
    for label, element in elements.items():
        if seen.setdefault(label % PER_INSTANCE, resized[label]) != resized[label]:
            raise InputError("the instances of its part differ in the design; export a new deck")
        groups[resized[label], label in varying][label % PER_INSTANCE] = element
    found = []
    for (resize, varies), own in groups.items():
        options = card.options | _offsets(card, resize.ratio) | ({_BY_NODE: ""} if varies else {})
        if len(groups) > 1:
            options["ELSET"] = next(names)
            found += set_lines("ELSET", options["ELSET"], sorted(own))
        found.append(_keyword_line(lines[card.place][0], options))
        rows = _rows(card, resize, next(iter(own.values())))
        found += [row(*each) for each in rows] + [lines[r.place][0] for r in card.rows[len(rows) :]]
    return found


def _keyword_line(written: str, options: Mapping[str, str]) -> str:
    quoted = {key: f'"{text}"' if {*text} & {*" ,"} else text for key, text in options.items()}
    spaced = {_BY_NODE: "NODAL THICKNESS"}
    given = (spaced.get(key, key) + f"={text}" * bool(text) for key, text in quoted.items())
    return row(written.split(",")[0].strip(), *given)


def _offsets(card: Card, ratio: float) -> dict[str, str]:
    """They are shares of the size. In the model only a wall on one of its faces moves with that."""
    powers = {"OFFSET": 1.0, "OFFSET1": 0.5, "OFFSET2": 0.5}
    given = {k: v for k, v in card.options.items() if k in powers and not v.isalpha()}
    return {
        key: row(number(text) / ratio ** powers[key])
        for key, text in given.items()
        if (key, abs(number(text))) != ("OFFSET", 0.5)
    }


def _rows(card: Card, resize: Resize, element: Element) -> list[list[float | str]]:
    """Its first data lines, with the new sizes."""
    first, shape = card.row(0), card.word("SECTION", "GENERAL")
    if "COMPOSITE" in card.options:
        return [[resize.ratio * each.real(0), *each.values[1:]] for each in card.rows]
    if element.kind != "beam" or shape == "GENERAL":  # such a beam is resized only if it is a bar
        return [[resize.size, *first.values[1:]]]
    given = first.reals(*range(min(len(first.values), DIMENSIONS[shape])))
    sizes = [resize.ratio**0.5 * each for each in given]
    if shape == "I":  # its first value is the height of the nodes, from which the centroid stays
        sizes[0] = given[0] + (sizes[1] - given[1]) / 2
    return [[*sizes, *first.values[len(sizes) :]]]
