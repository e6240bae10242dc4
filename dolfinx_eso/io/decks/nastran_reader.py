"""Reading a Nastran deck: its parameters, and what its subcases ask for."""

import math
from dataclasses import replace
from pathlib import Path

from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.decks.deck import NO_MATERIALS, Deck, Step, known
from dolfinx_eso.io.decks.fields import NOT_HANDLED, number, whole
from dolfinx_eso.io.decks.nastran_bulk import LINES, SHELLS, NastranBulk, read_sets
from dolfinx_eso.io.decks.nastran_cards import Card, read_cards
from dolfinx_eso.io.decks.nastran_control import Command, Control, Subcase, read_control
from dolfinx_eso.io.decks.nastran_design import read_design
from dolfinx_eso.io.decks.nastran_sets import NastranSets
from dolfinx_eso.io.decks.nastran_tables import (
    HARMLESS_CARDS,
    HARMLESS_PARAMETERS,
    HEATED_MATERIALS,
    LAYOUTS,
    NEUTRAL_PARAMETERS,
    REDUCTIONS,
)
from dolfinx_eso.io.decks.refusals import Refusals
from dolfinx_eso.io.decks.text import card_at

_ALL_UNKNOWNS = "is ignored, since all unknowns are kept"
_ANALYSES = {"STAT": "static", "MODE": "modes", "BUCK": "buckling"}


def read_nastran(path: Path) -> Deck:
    """Refuse, by name and line, all that is neither read nor known to be harmless."""
    (lines, cards), refusals, deck = read_cards(path), Refusals(), Deck()
    control = read_control(lines, refusals)
    _sort_out(deck, cards, control, refusals)
    if not any(each.common or each.own for each in control.subcases) and not control.solution:
        refusals.raise_any()
        raise InputError(
            "has no case control to choose its loads and supports; is BEGIN BULK missing?"
        )
    cards = cards + control.parameters
    read_sets(deck, cards, refusals)
    bulk = NastranBulk(deck, cards, _parameters(deck, cards, refusals), refusals)
    if not any(c.name[:3] == "MAT" for c in cards) and any(c.name in SHELLS | LINES for c in cards):
        refusals.add(NO_MATERIALS)
    bulk.add_elements()
    _refuse_unread(cards, refusals)
    with refusals.noting():
        _Subcases(deck, NastranSets(deck, bulk, cards), control).read()
        if control.solution == "design":
            read_design(deck, bulk, cards)
        _refuse_unread(cards, refusals)
        for command in control.unread():
            with refusals.noting():
                _name_unread(deck, command)
    refusals.raise_any()
    return deck


def _sort_out(deck: Deck, cards: list[Card], control: Control, refusals: Refusals) -> None:
    """Name the cards that are not read."""
    keys = {key for each in control.subcases for key in (*each.common, *each.own)}
    heated = keys & {"TEMP(MATE)", "TEMP(BOTH)", "TEMP(INIT)"}
    harmless = {*LAYOUTS, *HARMLESS_CARDS.split(), *([] if heated else HEATED_MATERIALS.split())}
    reductions: dict[str, str] = {}
    for card in (each for each in cards if each.name not in harmless):
        if card.name in REDUCTIONS.split():
            reductions.setdefault(card.name, card.place)
        elif card.name == "SUPORT":
            deck.free = True
        else:
            refusals.unhandled(card.place, card.name)
    deck.warnings += [f"{place}: {name}: {_ALL_UNKNOWNS}" for name, place in reductions.items()]


def _refuse_unread(cards: list[Card], refusals: Refusals) -> None:
    """A card that nothing refers to is no part of the model, in Nastran or here."""
    for card in (each for each in cards if each.used):
        with refusals.noting(card.place, card.name):
            try:
                card.refuse_unread()
            finally:
                card.used.update(range(len(card.values)))


def _name_unread(deck: Deck, command: Command) -> None:
    said = f"{command.place}: {command.written} = {command.value[:40]}"
    if command.written == "EXTSEOUT":
        deck.warnings.append(f"{command.place}: EXTSEOUT: {_ALL_UNKNOWNS}")
    elif command.written in ("LOAD", "METHOD") or command.written.startswith("TEMP"):
        deck.warnings.append(f"{said}: has no part in this analysis, in Nastran or here")
    else:
        raise InputError(f"{said}: {NOT_HANDLED}")


def _parameters(deck: Deck, cards: list[Card], refusals: Refusals) -> float:
    """Read INREL and AUTOSPC, and give WTMASS. Any other parameter must be harmless."""
    weights, harmless, deck.autospc = {}, HARMLESS_PARAMETERS.split(), True
    for card in (each for each in cards if each.name == "PARAM"):
        with refusals.noting(card.place, card.name):
            if (name := card.peek("N")) in harmless:
                continue
            if card.text("N") == "WTMASS":
                weights[card.real("V1")] = card.place
            elif name == "LGDISP":
                said = f"{card.place}: PARAM: LGDISP has no part in a linear analysis"
                deck.warnings += [said] * (card.whole("V1") > 0)
            elif name == "INREL":
                deck.free |= card.whole("V1") != 0
            elif name == "AUTOSPC":  # MYSTRAN's further fields tune it
                deck.autospc = card.text("V1")[:1] != "N"
                card.used.update(range(len(card.values)))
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
        self._names: dict[int, str] = {}  # of the load cases of static subcases

    def _of_kind(self, kind: str) -> list[Subcase]:
        return [each for each in self._control.subcases if self._kinds[each.number] == kind]

    def _kind(self, subcase: Subcase) -> str:
        subcases, solution = self._control.subcases, self._control.solution or "buckling"
        if (named := subcase.read("ANALYSIS")) is not None:
            if (kind := _ANALYSES.get(named.value.upper()[:4])) is None:
                raise InputError(f"{named.place}: ANALYSIS = {named.value[:40]}: {NOT_HANDLED}")
            return kind
        if solution in ("static", "design") or subcase.combines or subcase.peek("METHOD") is None:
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
        self._sets.equations([each for each in subcases if not each.combines] or subcases)
        for command in filter(None, (each.read("AUTOSPC") for each in subcases)):
            deck.autospc = command.value.upper()[:1] != "N"
        for subcase in self._of_kind("buckling"):
            self._buckling(subcase)
        deck.requests.setdefault("modes", 0)
        for subcase in (
            each for each in self._statics.values() if each.number not in self._consumed
        ):
            self._names[subcase.number] = deck.add_step(_label(subcase), self._step(subcase))
        for subcase in self._of_kind("modes"):
            self._vibration(subcase)
        if self._control.solution in ("modes", "buckling") and not any(deck.requests.values()):
            deck.warnings.append("no subcase has a METHOD, so the analysis is static")
        numbers = self._sets.numbers("LOAD")
        if numbers and not any(deck.loadings()) and not self._of_kind("modes"):
            deck.warnings.append(f"no subcase has a load; write LOAD = {numbers[0]} to choose one")

    def _step(self, subcase: Subcase) -> Step:
        """A static subcase, or a SUBCOM's sum of those before it."""
        if not subcase.combines:
            return self._sets.step(subcase)
        subcases, step = self._control.subcases, Step()
        before = [each for each in subcases[: subcases.index(subcase)] if not each.combines]
        with card_at(subcase.place, f"SUBCOM {subcase.number}"):
            if (command := subcase.read("SUBSEQ")) is None:
                raise InputError("has no SUBSEQ")
            factors = [number(each) for each in command.value.replace(",", " ").split()]
            if not 0 < len(factors) <= len(before):
                raise InputError(f"has {len(factors)} factors for {len(before)} subcases")
            pairs = zip(factors, before[-len(factors) :], strict=True)
            parts = [(factor, self._sets.step(each)) for factor, each in pairs if factor]
            if not parts or any(each.held != parts[0][1].held for _, each in parts):
                raise InputError("combines no subcases, or some with different supports")
        for factor, part in parts:
            step.scaled.add(factor, part.scaled)
        subcase.read("TEMP(LOAD)")  # Nastran wants it again, for the stresses alone
        return replace(step, held=parts[0][1].held)

    def _static_of(self, command: Command) -> Subcase:
        with card_at(command.place, command.written):
            return known(self._statics, whole(command.value), "the static subcase")

    def _buckling(self, subcase: Subcase) -> None:
        self._request(subcase, "modes")
        if (named := subcase.read("STATSUB")) is not None:
            static = self._static_of(named)
        else:
            static = next(iter(self._statics.values()), subcase)
        step, sources = self._step(static), [static]
        if (named := subcase.read("PRELOAD")) is not None:
            sources.append(self._static_of(named))
            step.constant = self._step(sources[1]).scaled
        if any(
            self._sets.step(each, loaded=False).held != self._sets.step(static, loaded=False).held
            for each in sources[1:]
        ):
            raise InputError(
                f"{subcase.place}: SUBCASE {subcase.number}: its preload has other supports (SPC) "
                "than its static subcase, which is not handled"
            )
        if (held := self._sets.step(subcase, loaded=False).held) != self._sets.step(
            static, loaded=False
        ).held:
            step.modes_held = held
        own, used = subcase.peek("LOAD"), static.peek("LOAD")
        if own is not None and used is not None and own.value == used.value:
            subcase.read("LOAD")
        self._consumed |= {each.number for each in sources}
        self._deck.add_step(_label(subcase), step)

    def _vibration(self, subcase: Subcase) -> None:
        self._request(subcase, "frequencies")
        preload = None
        if (named := subcase.read("PRELOAD") or subcase.read("STATSUB")) is not None:
            static = self._static_of(named)
            if static.number not in self._names:
                self._names[static.number] = self._deck.add_step(_label(static), self._step(static))
            preload = self._names[static.number]
        with card_at(subcase.place, f"SUBCASE {subcase.number}"):
            self._deck.vibrates_with(self._sets.step(subcase, loaded=False).held, preload)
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
