"""The steps of an Abaqus or CalculiX deck as they are written, each with its own cards alone."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_cards import Card, Row
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_loads import BODY_LOADS, LOAD_CARDS, Entries, add_spread_load
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso.io.decks.deck import Loads, known, unit
from dolfinx_eso.io.decks.text import card_at

_NAMED_SUPPORTS = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}
_LOOSEST = 0.1  # no accuracy of CalculiX's is larger, and no bound on Abaqus's factors smaller


@dataclass
class WrittenStep:
    """A step, or what stands before the first.

    Attributes:
        entries: By card. "MODES" holds the supports of LOAD CASE=2.
        renewed: By card, whether it has OP=NEW.
    """

    place: str = ""
    name: str = ""
    perturbation: bool = False
    nonlinear: bool = False
    procedure: str = ""
    entries: Entries = field(
        default_factory=lambda: {kind: {} for kind in ("BOUNDARY", "MODES", *LOAD_CARDS)}
    )
    renewed: dict[str, bool] = field(default_factory=dict)


class AbaqusSteps:
    """A method for each card.

    Attributes:
        initial: The supports that stand before the first step.
        written: The steps that have ended.
        initial_temperatures: By node, and by 0 for itself and 1 and 2 for its gradients.
    """

    def __init__(self, mesh: AbaqusMesh, dialect: Dialect) -> None:
        """No card has been read yet."""
        self._mesh, self._deck, self._dialect = mesh, mesh.deck, dialect
        self._open: WrittenStep | None = None
        self.initial = WrittenStep()
        self.written: list[WrittenStep] = []
        self.initial_temperatures: dict[tuple[int, int], float] = {}

    def initialconditions(self, card: Card) -> None:
        """*INITIAL CONDITIONS."""
        card.choice("TYPE", "TEMPERATURE")
        self.initial_temperatures |= self._temperatures(card)

    def temperature(self, card: Card) -> None:
        """*TEMPERATURE."""
        self._entries(card, "TEMPERATURE").update(self._temperatures(card))

    def _temperatures(self, card: Card) -> dict[tuple[int, int], float]:
        """By node: 0 for the temperature, and 1 and 2 for its gradients."""
        return {
            (node, at): row.real(1 + at, 0.0)
            for row in card.rows
            for node in self._mesh.nodes(row.text(0), card)
            for at in range(3)
        }

    def inertiarelief(self, _: Card) -> None:
        """*INERTIA RELIEF."""
        self._within()
        self._deck.free = True

    def step(self, card: Card) -> None:
        """*STEP."""
        if self._open is not None:
            raise InputError(f"the step of {self._open.place} has no *END STEP")
        nonlinear = card.choice("NLGEOM", "NO", "YES", "") != "NO"
        perturbation = card.has("PERTURBATION")
        self._open = WrittenStep(card.place, card.text("NAME", ""), perturbation, nonlinear)
        if nonlinear:
            self._deck.warnings.append(f"{card.place}: a step with NLGEOM is analysed as linear")

    def _within(self) -> WrittenStep:
        if self._open is None:
            raise InputError("stands outside a step")
        return self._open

    def static(self, card: Card) -> None:
        """*STATIC, and what *BUCKLE and *FREQUENCY share with it."""
        if (step := self._within()).procedure:
            raise InputError(f"its step has a *{step.procedure} already")
        step.procedure = card.name

    def buckle(self, card: Card) -> None:
        """*BUCKLE."""
        self.static(card)
        row, low, high = card.row(0), None, math.inf
        if card.choice("EIGENSOLVER", "SUBSPACE", "LANCZOS") == "LANCZOS":
            low, high = row.real(1) if row.text(1) else None, row.real(2, math.inf)
        elif (value := row.real(1, 0.0)) > _LOOSEST:
            readings = f"takes {value:g} for an accuracy", "for the largest factor of interest"
            high = value if self._dialect.is_abaqus(f"{row.place}: *BUCKLE", *readings) else high
        self._deck.ask("modes", row.whole(0, 0) or None, low, high, card.place)

    def frequency(self, card: Card) -> None:
        """*FREQUENCY."""
        self.static(card)
        row = card.row(0)
        subspace = card.choice("EIGENSOLVER", "LANCZOS", "AMS", "SUBSPACE") == "SUBSPACE"
        low, high = (0.0, row.real(1, 0.0)) if subspace else row.reals(1, 2)
        count = row.whole(0, 0) or None
        self._deck.ask("frequencies", count, max(low, 0.0), high or math.inf, card.place)

    def _entries(self, card: Card, kind: str) -> dict[Any, Any]:
        before_steps = self._open is None and not self.written and kind == "BOUNDARY"
        step, new = (
            self.initial if before_steps else self._within(),
            card.choice("OP", "MOD", "NEW"),
        )
        if not step.renewed.setdefault(kind, new == "NEW") and new == "NEW":
            self._deck.warnings.append(
                f"{card.place}: *{card.name}: OP=NEW counts only on the step's first such card"
            )
        return step.entries[kind]

    def boundary(self, card: Card) -> None:
        """*BOUNDARY."""
        card.choice("TYPE", "DISPLACEMENT")
        of_modes = card.choice("LOADCASE", "1", "2") == "2"
        entries = self._entries(card, "MODES" if of_modes else "BOUNDARY")
        if of_modes and self._within().procedure != "BUCKLE":
            raise InputError("LOAD CASE=2 is for a step with *BUCKLE")
        for row in card.rows:
            if named := _NAMED_SUPPORTS.get(row.text(1).upper()):
                dofs, value = [int(each) - 1 for each in named], 0.0
            else:
                first, last, value = row.whole(1), row.whole(2, 0) or row.whole(1), row.real(3, 0.0)
                if not 1 <= first <= last <= 7:
                    raise InputError(
                        f"the degrees of freedom {first} to {last} are not among 1 to 7"
                    )
                dofs = list(range(first - 1, min(last, 6)))
                if last == 7:
                    self._hold_warping(card, row, value)
            for node in self._mesh.nodes(row.text(0), card):
                entries |= {self._mesh.unknown(node, dof + 1): value for dof in dofs}

    def _hold_warping(self, card: Card, row: Row, value: float) -> None:
        """It holds in all steps."""
        if value:
            raise InputError("the warping, which is degree of freedom 7, can be held at zero alone")
        self._mesh.deck.held_warping.update(-node for node in self._mesh.nodes(row.text(0), card))

    def _times_loaded(self, card: Card, row: Row, kind: str) -> dict[int, int]:
        """For each member of a set, how often a load on the set acts there."""
        counts = Counter(self._mesh.members(kind, row.text(0), card))
        if (repeated := next((each for each, n in counts.items() if n > 1), None)) is None:
            return counts
        what = f"{'node' if kind == 'NSET' else 'element'} {repeated - card.instance.first}"
        readings = f"loads {what} each time that the set lists it", "loads it once"
        once = self._dialect.is_abaqus(f"{row.place}: *{card.name}", *readings)
        return dict.fromkeys(counts, 1) if once else counts

    def cload(self, card: Card) -> None:
        """*CLOAD."""
        entries = self._entries(card, "CLOAD")
        for row in card.rows:
            value, times = row.real(2, 0.0), self._times_loaded(card, row, "NSET")
            for node in self._mesh.nodes(row.text(0), card):
                key = self._mesh.unknown(node, row.whole(1))
                entries[key] = entries.get(key, 0.0) + times[node] * value

    def dload(self, card: Card) -> None:
        """*DLOAD and *DSLOAD."""
        entries, follows = self._entries(card, card.name), card.choice("FOLLOWER", "YES", "NO")
        for row in card.rows:
            label, size = row.text(1).upper(), row.real(2, 0.0)
            vector = label in ("GRAV", "TRVEC")
            direction = tuple(unit(row.reals(3, 4, 5)).tolist()) if vector else ()
            if label == "CENTRIF":  # a point on the axis, and its direction
                direction = (*row.reals(3, 4, 5), *unit(row.reals(6, 7, 8)).tolist())
            if label == "TRVEC" and follows == "YES":
                raise InputError("a traction that follows the structure is not handled")
            for element, face, times in self._faces(card, row, label):
                own, sign = label, -1 if (label, face) == ("P", "SPOS") else 1
                own += face[1:] * face[1:].isdecimal()
                if label not in BODY_LOADS:  # so that a mistake shows here
                    with card_at(row.place, f"element {element}"):
                        add_spread_load(self._deck, Loads(), element, own, np.array(direction or 1))
                elif element not in self._deck.mass_elements:
                    known(self._deck.elements, element, "element")
                # CalculiX keeps weights apart by their sets and directions.
                origin = row.text(0).upper() if label == "GRAV" else face * (own == label)
                key = element, own, direction, origin
                entries[key] = entries.get(key, 0.0) + sign * times * size

    dsload = dload

    def _faces(self, card: Card, row: Row, label: str) -> list[tuple[int, str, int]]:
        """Each loaded element with its face, if a surface names one, and how often it is loaded."""
        if card.name == "DSLOAD":
            if not (faces := self._mesh.surface_named(row.text(0).upper(), card).faces):
                raise InputError(f"the surface {row.text(0)} is made of nodes, and has no area")
            return [(element, face, 1) for element, face in dict.fromkeys(faces)]
        if label not in BODY_LOADS:
            return [(each, "", n) for each, n in self._times_loaded(card, row, "ELSET").items()]
        every = [*self._deck.elements, *self._mesh.points]
        members = self._mesh.members("ELSET", row.text(0), card) if row.text(0) else every
        springs = self._mesh.points.keys() - self._deck.mass_elements.keys()
        return [(each, "", 1) for each in dict.fromkeys(members) if each not in springs]

    def endstep(self, _: Card) -> None:
        """*END STEP."""
        if not (step := self._within()).procedure:
            raise InputError("the step has no *BUCKLE, *STATIC or *FREQUENCY")
        self.written.append(step)
        self._open = None

    def close(self) -> None:
        """Refuse a deck that ends within a step."""
        if self._open is not None:
            raise InputError(f"{self._open.place}: *STEP: has no *END STEP; is the file cut short?")
