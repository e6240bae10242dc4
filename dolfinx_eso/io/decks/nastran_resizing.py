"""New sizes in the properties of a user's Nastran deck. All other lines stay as they are."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.io.decks.nastran_beams import beam_fields
from dolfinx_eso.io.decks.nastran_bulk import SHELLS
from dolfinx_eso.io.decks.nastran_cards import INCLUDE, Card, large_fields, read_cards, with_field
from dolfinx_eso.io.decks.nastran_design import variable_names
from dolfinx_eso.io.decks.nastran_tables import GLOBAL_PLY, PLY
from dolfinx_eso.io.decks.origin import Resize
from dolfinx_eso.io.decks.text import lines_of

# The fields of each property that follow its size, and the power of the ratio by which they do.
_SCALED = {
    "PSHELL": ("T|Z1|Z2", 1.0),
    **dict.fromkeys(["PSHEAR", "PCOMP", "PCOMPG"], ("T", 1.0)),
    **dict.fromkeys(["PROD", "CONROD", "PBAR", "PBEAM"], ("A", 1.0)),
    "PTUBE": ("OD2?|T", 0.5),
    **dict.fromkeys(["PBARL", "PBEAML"], (r"DIM\d", 0.5)),
}

_Fields = dict[int, float | int]  # by position


def resized_nastran(
    path: Path, deck: Deck, resized: Mapping[int, Resize], variables: Mapping[str, float]
) -> list[str]:
    """The lines of the file. Elements that no longer agree get copies of their property."""
    lines, cards = dict(lines_of(path, INCLUDE)), read_cards(path)[1]
    at_place = {card.place: card for card in cards}
    taken = (int(c.peek(0)) for c in cards if c.name[0] == "P" and c.peek(0).isdecimal())
    numbers, copies = count(max(taken, default=0) + 1), defaultdict[str, list[str]](list)

    def change(card: Card, fields: _Fields) -> None:
        if card.replicated and fields:
            raise InputError(f"{card.place}: a replicated card cannot change; export a new deck")
        for position, value in fields.items():
            place, index = card.line_of(position)
            lines[place] = with_field(lines[place], index, value)

    sharing: dict[str, dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, (size, ratio) in resized.items():
        element = deck.elements[number]
        sharing[element.sized_at][ratio if element.thickness != 0 else size].append(number)
        if (card := at_place[element.place]).name in SHELLS and ratio != 1:
            change(card, _corner_thicknesses(card, ratio))
    for place, groups in sharing.items():
        card = at_place[place]
        # Those that have not changed keep the property, or else the most that agree.
        first, *others = sorted(groups.values(), key=lambda e: (resized[e[0]].ratio != 1, -len(e)))
        if resized[first[0]].ratio != 1:
            change(card, _property_fields(card, resized[first[0]]))
        for members in others:
            fields = _property_fields(card, resized[members[0]]) | {0: (own := next(numbers))}
            values = [fields.get(at, text) for at, text in enumerate(card.values)]
            copies[place] += large_fields(card.name, values)
            for user in (at_place[deck.elements[number].place] for number in members):
                change(user, {user.names["PID"]: own})
    for name, card in variable_names(cards).values():
        if name in deck.variables and variables[name] != card.real("XINIT"):
            change(card, {card.names["XINIT"]: float(variables[name])})
    return [each for place, line in lines.items() for each in (*copies.get(place, ()), line)]


def _corner_thicknesses(card: Card, ratio: float) -> _Fields:
    if card.name == "CSHEAR" or card.whole("TFLAG", 0):
        return {}
    return {at: ratio * card.real(at) for at in card.filled(r"T\d")}


def _property_fields(card: Card, resize: Resize) -> _Fields:
    """A stack's middle stays where it is, as it does in the model."""
    pattern, power = _SCALED[card.name]
    if re.match("PBA|PBE", card.name):
        beam_fields(card, lambda *_: None)  # which names the fields of its stations
    if stack := card.name.startswith("PCOMP"):
        list(card.groups(PLY if card.name == "PCOMP" else GLOBAL_PLY))  # and these of its plies
    if resize.ratio == float("inf"):  # a design variable gave it
        return {card.names[pattern[0]]: resize.size}
    fields: _Fields = {at: resize.ratio**power * card.real(at) for at in card.filled(pattern)}
    if stack and card.peek("Z0"):
        fields[card.names["Z0"]] = card.real("Z0") + resize.size * (1 / resize.ratio - 1) / 2
    return fields
