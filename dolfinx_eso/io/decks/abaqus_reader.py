"""Reading an Abaqus or CalculiX deck: which card goes where, and which steps are load cases."""

from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_cards import Card, assembled, read_cards
from dolfinx_eso.io.decks.abaqus_connectors import AbaqusConnectors
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_history import Stage, stages
from dolfinx_eso.io.decks.abaqus_loads import LOAD_CARDS, Entries, action
from dolfinx_eso.io.decks.abaqus_materials import AbaqusMaterials
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso.io.decks.abaqus_sections import PLACES, AbaqusSections
from dolfinx_eso.io.decks.abaqus_steps import AbaqusSteps
from dolfinx_eso.io.decks.abaqus_tables import HARMLESS_CARDS
from dolfinx_eso.io.decks.deck import NO_MATERIALS, Deck, Loads, Step
from dolfinx_eso.io.decks.refusals import Refusals
from dolfinx_eso.io.decks.text import card_at

MESH = "INSTANCE SYSTEM NODE ELEMENT NSET ELSET"
SECTIONS = "SHELLSECTION USERSECTION SOLIDSECTION MEMBRANESECTION BEAMSECTION BEAMGENERALSECTION"
_AXES = "TRANSFORM ORIENTATION SURFACE USERELEMENT"
_MATERIALS = "MATERIAL ELASTIC DENSITY EXPANSION PLASTIC"
_ADDED = "RELEASE NONSTRUCTURALMASS FOUNDATION"
_CONNECTORS = """EQUATION MPC COUPLING KINEMATIC DISTRIBUTING KINEMATICCOUPLING DISTRIBUTINGCOUPLING
    SPRING MASS ROTARYINERTIA"""
_STEPS = """INITIALCONDITIONS STEP STATIC BUCKLE FREQUENCY BOUNDARY CLOAD DLOAD DSLOAD TEMPERATURE
    INERTIARELIEF ENDSTEP"""
_KNOWN = f"""HEADING ASSEMBLY NODALTHICKNESS RIGIDBODY {MESH} {_AXES} {_MATERIALS} {SECTIONS}
    {PLACES} {_ADDED} {_CONNECTORS} {_STEPS} {HARMLESS_CARDS}"""


def read_abaqus(path: Path, dialect: str | None = None) -> Deck:
    """Refuse, by name and line, all that is neither read nor known to be harmless."""
    deck, refusals, (written, comments) = Deck(), Refusals(), read_cards(path)
    reading = Dialect(dialect, comments, written, deck.warnings)
    cards, known = list(assembled(written, deck.warnings)), set(_KNOWN.split())
    for card in cards:
        if card.name not in known:
            refusals.unhandled(card.place, "*" + card.name)
        if card.name in ("HEADING", "ASSEMBLY"):
            deck.title = deck.title or card.row(0).peek(0)
            with refusals.noting():
                card.refuse_unread()
    names = {card.name for card in cards}
    if "ELEMENT" in names and names.isdisjoint(["MATERIAL", *SECTIONS.split(), "SPRING"]):
        refusals.add(NO_MATERIALS)
    mesh = AbaqusMesh(deck)
    hand_out(cards, mesh, refusals, MESH, _AXES)
    materials, steps = AbaqusMaterials(deck, *_mean_temperatures(cards)), AbaqusSteps(mesh, reading)
    hand_out(cards, materials, refusals, _MATERIALS)
    sections = AbaqusSections(mesh, materials, reading)
    sections.follow(cards)
    hand_out(cards, sections, refusals, "NODALTHICKNESS", PLACES, SECTIONS, _ADDED)
    hand_out(cards, AbaqusConnectors(mesh, reading), refusals, "RIGIDBODY", _CONNECTORS)
    hand_out(cards, steps, refusals, _STEPS)
    _refuse_layered_temperatures(cards, refusals)
    refusals.raise_any()
    _add_load_cases(deck, steps, stages(steps.initial, steps.written, reading), reading)
    return deck


def hand_out(cards: list[Card], reader: Any, refusals: Refusals, *rounds: str) -> None:
    """Hand each card to the reader's method of its name, and refuse what that leaves."""
    for names in map(str.split, rounds):
        for card in (each for each in cards if each.name in names):
            with refusals.noting():
                with card_at(card.place, "*" + card.name):
                    getattr(reader, card.name.lower())(card)
                card.refuse_unread()
    if hasattr(reader, "close") and not refusals:
        with refusals.noting():
            reader.close()


def _mean_temperatures(cards: list[Card]) -> tuple[float, float]:
    """That of the lines of the initial conditions, and that of the steps'."""
    found = [0.0]
    for name in ("INITIALCONDITIONS", "TEMPERATURE"):
        values = []
        for row in (row for card in cards if card.name == name for row in card.rows):
            with card_at(row.place, "*" + name):
                values.append(row.real(1, 0.0))
        found.append(float(np.mean(values or found[-1])))
    return found[1], found[2]


def _refuse_layered_temperatures(cards: list[Card], refusals: Refusals) -> None:
    """With that option of a section, the values after a node's first are no gradients."""
    rows = (row for card in cards if card.name == "TEMPERATURE" for row in card.rows)
    if any(len(row.values) > 2 for row in rows):
        for card in (each for each in cards if each.name in SECTIONS.split()):
            if card.word("TEMPERATURE", "GRADIENTS") != "GRADIENTS":
                refusals.unhandled(card.place, "a section's option TEMPERATURE")


def _add_load_cases(deck: Deck, steps: AbaqusSteps, history: list[Stage], dialect: Dialect) -> None:
    """The buckling steps come first, and then the static ones that preload none of them."""

    def acting(stage: Stage, entries: Entries | None = None) -> tuple[Loads, set[tuple[int, int]]]:
        step, initial = stage.step, steps.initial_temperatures
        given: Entries = {kind: {} for kind in LOAD_CARDS} | (entries or stage.entries)
        perturbs = step.perturbation or step.procedure == "BUCKLE"
        if perturbs and given["TEMPERATURE"] and any(initial.values()):
            readings = "counts temperatures from the initial ones", "takes them for changes"
            initial = {} if dialect.is_abaqus(f"{step.place}: *STEP", *readings) else initial
        return action(deck, given, initial, step.place)

    deck.requests.setdefault("modes", 0)
    order = {"BUCKLE": 0, "STATIC": 1, "FREQUENCY": 2}
    preloads = {id(stage.preload) for stage in history if stage.step.procedure == "BUCKLE"}
    preloads -= {id(stage.preload) for stage in history if stage.step.procedure == "FREQUENCY"}
    names: dict[int, str] = {}
    for stage in sorted(history, key=lambda stage: order[stage.step.procedure]):
        step, (loads, held) = stage.step, acting(stage)
        constant, before = acting(stage.preload) if stage.preload else (Loads(), held)
        of_modes = acting(stage, {"BOUNDARY": step.entries["MODES"]})[1]
        of_modes |= set() if step.renewed.get("MODES") else held
        with card_at(step.place, "*STEP"):
            if step.procedure == "FREQUENCY":
                deck.vibrates_with(held, names.get(id(stage.preload)))
            elif constant and before != held:
                raise InputError("other supports than those of its preload are not handled")
            elif id(stage) not in preloads:
                case = Step(loads, constant, held, None if of_modes == held else of_modes)
                names[id(stage)] = deck.add_step(step.name, case)
        if step.procedure == "FREQUENCY" and any(step.entries[kind] for kind in LOAD_CARDS):
            deck.warnings.append(f"{step.place}: loads have no part in a step with *FREQUENCY")
    if not history:
        deck.add_step("", Step(held=acting(Stage(steps.initial, steps.initial.entries))[1]))
