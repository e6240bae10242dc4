"""Reading an Abaqus or CalculiX deck: which card goes where, and which steps are load cases."""

from pathlib import Path
from typing import Any

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_cards import Card, assembled, read_cards
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_history import Stage, stages
from dolfinx_eso.io.decks.abaqus_loads import LOAD_CARDS, Entries, action
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso.io.decks.abaqus_sections import AbaqusSections
from dolfinx_eso.io.decks.abaqus_steps import AbaqusSteps
from dolfinx_eso.io.decks.abaqus_tables import HARMLESS_CARDS
from dolfinx_eso.io.decks.deck import Deck, Loads, Step, card_at
from dolfinx_eso.io.decks.fields import NOT_HANDLED

_MESH = "INSTANCE SYSTEM NODE ELEMENT NSET ELSET"
_MATERIALS = "MATERIAL ELASTIC DENSITY PLASTIC ORIENTATION NODALTHICKNESS"
_SECTIONS = "SHELLSECTION SOLIDSECTION BEAMSECTION BEAMGENERALSECTION SPRING MASS"
_STEPS = "SURFACE STEP STATIC BUCKLE FREQUENCY BOUNDARY CLOAD DLOAD DSLOAD ENDSTEP"
_KNOWN = f"HEADING ASSEMBLY TRANSFORM {_MESH} {_MATERIALS} {_SECTIONS} {_STEPS} {HARMLESS_CARDS}"


def read_abaqus(path: Path, dialect: str | None = None) -> Deck:
    """Refuse, by name and line, all that is neither read nor known to be harmless."""
    deck, (written, comments) = Deck(), read_cards(path)
    reading = Dialect(dialect, comments, written, deck.warnings)
    cards, known = list(assembled(written, deck.warnings)), set(_KNOWN.split())
    for card in cards:
        if card.name not in known:
            raise InputError(f"{card.place}: *{card.name[:40]}: {NOT_HANDLED}")
        if card.name in ("HEADING", "ASSEMBLY"):
            deck.title = deck.title or card.row(0).peek(0)
            card.refuse_unread()
    mesh = AbaqusMesh(deck)
    sections, steps = AbaqusSections(mesh, reading), AbaqusSteps(mesh, reading)
    _read(cards, mesh, _MESH, "TRANSFORM")
    _read(cards, sections, _MATERIALS, _SECTIONS)
    _read(cards, steps, _STEPS)
    _add_load_cases(mesh, steps, stages(steps.initial, steps.written, reading))
    return deck


def _read(cards: list[Card], reader: Any, *rounds: str) -> None:
    """Hand each card to the reader's method of its name, and refuse what that leaves."""
    for names in map(str.split, rounds):
        for card in (each for each in cards if each.name in names):
            with card_at(card.place, "*" + card.name):
                getattr(reader, card.name.lower())(card)
            card.refuse_unread()
    reader.close()


def _add_load_cases(mesh: AbaqusMesh, steps: AbaqusSteps, history: list[Stage]) -> None:
    """The buckling steps come first, and then the static ones that preload none of them."""
    deck = mesh.deck

    def acting(entries: Entries) -> tuple[Loads, set[tuple[int, int]]]:
        return action(deck, {kind: {} for kind in LOAD_CARDS} | entries, mesh.axes, steps.places)

    deck.requests.setdefault("modes", 0)
    preloads = {id(stage.preload) for stage in history}
    for stage in sorted(history, key=lambda stage: stage.step.procedure != "BUCKLE"):
        step, (loads, held) = stage.step, acting(stage.entries)
        constant, before = acting(stage.preload.entries) if stage.preload else (Loads(), held)
        of_modes = acting({"BOUNDARY": step.entries["MODES"]})[1]
        with card_at(step.place, "*STEP"):
            if of_modes - held or (step.renewed.get("MODES") and held - of_modes):
                raise InputError(
                    "LOAD CASE=2 gives the modes other supports than the prestress has, "
                    "which is not handled"
                )
            if constant and before != held:
                raise InputError("other supports than those of its preload are not handled")
            if step.procedure == "FREQUENCY":
                deck.vibrates_with(held)
            elif id(stage) not in preloads:
                deck.add_step(step.name, Step(loads, constant, held))
        if step.procedure == "FREQUENCY" and any(step.entries[kind] for kind in LOAD_CARDS):
            deck.warnings.append(f"{step.place}: loads have no part in a step with *FREQUENCY")
    if not history:
        deck.add_step("", Step(held=acting({"BOUNDARY": steps.initial.entries["BOUNDARY"]})[1]))
