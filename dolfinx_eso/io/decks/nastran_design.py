"""The design variables of SOL 200, and the thicknesses and areas that follow them."""

import re
from collections import Counter

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, known
from dolfinx_eso.io.decks.nastran_bulk import NastranBulk
from dolfinx_eso.io.decks.nastran_cards import Card
from dolfinx_eso.io.decks.text import card_at

_SIZES = {"PSHELL": ("T", "4"), "PSHEAR": ("T", "4"), "PROD": ("A", "4")}
_NOT_TAKEN = "DLINK DVMREL1 DVMREL2 DVCREL1 DVCREL2 DVPREL2 DVGRID DDVAL TOPVAR TOMVAR"
_WIDEST = 1e3  # a bound that the deck leaves open lies this far from the start


def read_design(deck: Deck, bulk: NastranBulk, cards: list[Card]) -> None:
    """Give the deck its variables, and its elements their formulas. All else is named."""
    variables = variable_names(cards)
    for card in (each for each in cards if each.name == "DVPREL1"):
        with card_at(card.place, card.name):
            _relate(deck, bulk, card, variables)
    others = set(_NOT_TAKEN.split())
    for card in {each.name: each for each in cards[::-1] if each.name in others}.values():
        deck.warnings.append(f"{card.place}: {card.name}: is no part of the design problem here")
    if any(card.name in ("DRESP1", "DRESP2", "DCONSTR") for card in cards):
        deck.warnings.append(
            "the objective and the constraints of SOL 200 are not read; give them in a case file"
        )
    for _, card in variables.values():
        card.used.clear()


def variable_names(cards: list[Card]) -> dict[int, tuple[str, Card]]:
    """Each DESVAR by its number, with its label as its name if that can stand in a formula."""
    found = {}
    for card in (each for each in cards if each.name == "DESVAR"):
        with card_at(card.place, card.name):
            found[card.whole("ID")] = card.text("LABEL"), card
    counts = Counter(label for label, _ in found.values())
    usable = {
        n for n, count in counts.items() if count == 1 and re.fullmatch(r"[A-Z]\w*", n, re.ASCII)
    }
    return {
        n: (label if label in usable else f"desvar_{n}", card) for n, (label, card) in found.items()
    }


def _relate(
    deck: Deck, bulk: NastranBulk, card: Card, variables: dict[int, tuple[str, Card]]
) -> None:
    kind, field, number = card.text("TYPE"), card.text("PNAME"), card.whole("PID")
    if field not in _SIZES.get(kind, ()):
        deck.warnings.append(
            f"{card.place}: DVPREL1: {field[:8]} of {kind[:8]} {number} keeps the value of its "
            "property; only T of a PSHELL or a PSHEAR, and A of a PROD, are designed"
        )
        card.used.clear()
        return
    if known(bulk.cards["property"], number, "property").name != kind:
        raise InputError(f"property {number} is no {kind}")
    card.text("ID")
    terms = [(pair.whole("DVID"), pair.real("COEF")) for pair in card.groups("DVID COEF")]
    constant, limits = card.real("C0", 0.0), (card.real("PMIN", 0.0), card.real("PMAX", 1e20))
    for own, factor in terms:
        name, given = known(variables, own, "the design variable")
        start = given.real("XINIT")
        reach = _WIDEST * (abs(start) or 1.0)
        usual = max(given.real("XLB", -reach), -reach), min(given.real("XUB", reach), reach)
        low, high = deck.variables.get(name, (start, *usual))[1:]
        if len(terms) == 1 and factor:  # the limits of the property are then the variable's
            least = max(limits[0], abs(constant + factor * start) / _WIDEST)
            ends = sorted((each - constant) / factor for each in (least, limits[1]))
            low, high = max(low, ends[0]), min(high, ends[1])
        deck.variables[name] = min(max(start, low), high), low, high
    formula = " + ".join(
        [repr(constant), *(f"{factor!r} * {variables[own][0]}" for own, factor in terms)]
    )
    for element in deck.element_sets.get(f"property {number}", ()):
        deck.elements[element].formula = formula
