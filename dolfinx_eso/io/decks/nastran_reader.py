"""Reading a Nastran deck: its parameters, and what its subcases ask for."""

import math
from pathlib import Path

from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.decks.deck import Deck, card_at, known
from dolfinx_eso.io.decks.fields import NOT_HANDLED, whole
from dolfinx_eso.io.decks.nastran_bulk import NastranBulk
from dolfinx_eso.io.decks.nastran_cards import Card, read_cards
from dolfinx_eso.io.decks.nastran_control import Command, Control, Subcase, read_control
from dolfinx_eso.io.decks.nastran_sets import NastranSets
from dolfinx_eso.io.decks.nastran_tables import (
    HARMLESS_CARDS,
    HARMLESS_PARAMETERS,
    LAYOUTS,
    NEUTRAL_PARAMETERS,
)

_ANALYSES = {"STAT": "static", "MODE": "modes", "BUCK": "buckling"}


def read_nastran(path: Path) -> Deck:
    """Refuse, by name and line, all that is neither read nor known to be harmless."""
    lines, cards = read_cards(path)
    control, harmless = read_control(lines), set(HARMLESS_CARDS.split())
    for card in (each for each in cards if each.name not in LAYOUTS and each.name not in harmless):
        raise InputError(f"{card.place}: {card.name[:40]}: {NOT_HANDLED}")
    if not any(each.common or each.own for each in control.subcases) and not control.solution:
        raise InputError(
            "has no case control to choose its loads and supports; is BEGIN BULK missing?"
        )
    deck, cards = Deck(), cards + control.parameters
    for card in (each for each in cards if each.name == "SET1"):
        with card_at(card.place, card.name):
            name, members = f"set {card.whole('SID')}", card.listed()
            deck.element_sets[name], deck.node_sets[f"grids of {name}"] = members, members
    bulk = NastranBulk(deck, cards, _weight([each for each in cards if each.name == "PARAM"]))
    _refuse_unread(cards)
    _Subcases(deck, NastranSets(deck, bulk, cards), control).read()
    _refuse_unread(cards)
    for command in control.unread():
        _name_unread(deck, command)
    return deck


def _refuse_unread(cards: list[Card]) -> None:
    """A card that nothing refers to is no part of the model, in Nastran or here."""
    for card in (each for each in cards if each.used):
        with card_at(card.place, card.name):
            card.refuse_unread()


def _name_unread(deck: Deck, command: Command) -> None:
    said = f"{command.place}: {command.written} = {command.value[:40]}"
    if command.written not in ("LOAD", "METHOD"):
        raise InputError(f"{said}: {NOT_HANDLED}")
    deck.warnings.append(f"{said}: has no part in this analysis, in Nastran or here")


def _weight(parameters: list[Card]) -> float:
    """WTMASS. Any other parameter must be harmless."""
    weights, harmless = {}, HARMLESS_PARAMETERS.split()
    for card in parameters:
        with card_at(card.place, card.name):
            if (name := card.peek("N")) in harmless:
                continue
            if card.text("N") == "WTMASS":
                weights[card.real("V1")] = card.place
            elif card.text("V1") not in NEUTRAL_PARAMETERS.get(name, ()):
                raise InputError(f"{name[:40]} = {brief(card.text('V1'))} {NOT_HANDLED}")
            if len(weights) > 1:
                raise InputError(f"WTMASS has another value in {next(iter(weights.values()))}")
    return next(iter(weights), 1.0)


class _Subcases:
    """Each buckling subcase is a load case, and so is each static one that none of them uses."""

    def __init__(self, deck: Deck, sets: NastranSets, control: Control) -> None:
        self._deck, self._sets, self._control = deck, sets, control
        self._kinds = {each.number: self._kind(each) for each in control.subcases}
        self._statics = {each.number: each for each in self._of_kind("static")}
        self._consumed: set[int] = set()

    def _of_kind(self, kind: str) -> list[Subcase]:
        return [each for each in self._control.subcases if self._kinds[each.number] == kind]

    def _kind(self, subcase: Subcase) -> str:
        subcases, solution = self._control.subcases, self._control.solution or "buckling"
        if (named := subcase.read("ANALYSIS")) is not None:
            if (kind := _ANALYSES.get(named.value.upper()[:4])) is None:
                raise InputError(f"{named.place}: ANALYSIS = {named.value[:40]}: {NOT_HANDLED}")
            return kind
        if solution == "static" or subcase.peek("METHOD") is None:
            return "static"
        # A METHOD above all subcases leaves the first one static, and those that others refer to.
        referred = {
            command.value.lstrip("0")
            for each in subcases
            for key in ("STATSUB", "PRELOAD")
            if each is not subcase and (command := each.peek(key))
        }
        first = solution == "buckling" and len(subcases) > 1 and subcase is subcases[0]
        static = "METHOD" not in subcase.own and (first or str(subcase.number) in referred)
        return "static" if static else solution

    def read(self) -> None:
        deck, subcases = self._deck, self._control.subcases
        deck.title = next((title.value for each in subcases if (title := each.read("TITLE"))), "")
        for subcase in self._of_kind("buckling"):
            self._buckling(subcase)
        deck.requests.setdefault("modes", 0)
        for subcase in (
            each for each in self._statics.values() if each.number not in self._consumed
        ):
            deck.add_step(_label(subcase), self._sets.step(subcase))
        for subcase in self._of_kind("modes"):
            self._vibration(subcase)
        if self._control.solution in ("modes", "buckling") and not any(deck.requests.values()):
            deck.warnings.append("no subcase has a METHOD, so the analysis is static")
        numbers = self._sets.numbers("LOAD")
        if numbers and not any(deck.loadings()) and not self._of_kind("modes"):
            deck.warnings.append(f"no subcase has a load; write LOAD = {numbers[0]} to choose one")

    def _static_of(self, command: Command) -> Subcase:
        with card_at(command.place, command.written):
            return known(self._statics, whole(command.value), "the static subcase")

    def _buckling(self, subcase: Subcase) -> None:
        self._request(subcase, "modes")
        if (named := subcase.read("STATSUB")) is not None:
            static = self._static_of(named)
        else:
            static = next(iter(self._statics.values()), subcase)
        step, sources = self._sets.step(static), [static]
        if (named := subcase.read("PRELOAD")) is not None:
            sources.append(self._static_of(named))
            step.constant = self._sets.step(sources[1]).scaled
        supports = [self._sets.step(each, loaded=False).held for each in (subcase, *sources)]
        if any(each != supports[0] for each in supports):
            raise InputError(
                f"{subcase.place}: SUBCASE {subcase.number}: has other supports (SPC) than its "
                "static subcase, and modes with supports of their own are not handled"
            )
        own, used = subcase.peek("LOAD"), static.peek("LOAD")
        if own is not None and used is not None and own.value == used.value:
            subcase.read("LOAD")
        self._consumed |= {each.number for each in sources}
        self._deck.add_step(_label(subcase), step)

    def _vibration(self, subcase: Subcase) -> None:
        for command in filter(None, map(subcase.peek, ("STATSUB", "PRELOAD"))):
            raise InputError(
                f"{command.place}: {command.written}: frequencies under a preload are not handled"
            )
        self._request(subcase, "frequencies")
        with card_at(subcase.place, f"SUBCASE {subcase.number}"):
            self._deck.vibrates_with(self._sets.step(subcase, loaded=False).held)
        if subcase.peek("LOAD") is not None and not self._deck.requests["modes"]:
            self._deck.add_step(_label(subcase), self._sets.step(subcase))

    def _request(self, subcase: Subcase, kind: str) -> None:
        if not (methods := self._sets.chosen(subcase, "METHOD")):
            raise InputError(f"{subcase.place}: SUBCASE {subcase.number}: has no METHOD")
        # An EIGRL takes the place of any other card of its number.
        card = min(methods, key=lambda each: each.name != "EIGRL")
        for other in (each for each in methods if each is not card):
            other.used.clear()
        with card_at(card.place, card.name):
            self._deck.ask(kind, *_wanted(card), place=card.place)


def _label(subcase: Subcase) -> str:
    return label.value if (label := subcase.read("LABEL")) else ""


def _wanted(card: Card) -> tuple[int | None, float | None, float]:
    """How many modes a card asks for, and the least and the greatest value."""
    keys = {"EIGRL": "ND V1 V2", "EIGB": "NDP L1 L2", "EIGR": "ND F1 F2"}[card.name].split()
    count, low, high = card.whole(keys[0], 0), card.text(keys[1]), card.real(keys[2], math.inf)
    if card.name == "EIGRL":  # its further lines tune the solver, unless they repeat these keys
        tuning = range(card.tail, len(card.values))
        card.used.update(at for at in tuning if card.peek(at).split("=")[0].strip() not in keys)
    # The methods that find all modes at once look at the range only if they have no count.
    if card.name == "EIGR" and card.text("METHOD")[-3:] in ("GIV", "HOU") and count:
        return count, None, math.inf
    least = card.real(keys[1]) if low else None
    return count or None, least, high if high or (least or 0.0) < 0 else math.inf
