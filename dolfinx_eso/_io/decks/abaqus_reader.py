"""Reading an Abaqus or CalculiX deck: its steps, and which card goes where."""

from copy import deepcopy
from pathlib import Path

import numpy as np

from dolfinx_eso._core.errors import InputError
from dolfinx_eso._io.decks.abaqus_cards import Card, cards
from dolfinx_eso._io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso._io.decks.abaqus_sections import AbaqusSections
from dolfinx_eso._io.decks.deck import (
    Deck,
    Loads,
    Step,
    card_at,
    in_global_axes,
    known,
    number,
    unit,
    whole,
)

# These cannot change a linear analysis without temperatures.
_HARMLESS = """ASSEMBLY ENDASSEMBLY PREPRINT RESTART OUTPUT NODEOUTPUT ELEMENTOUTPUT ENERGYOUTPUT
    NODEFILE ELFILE NODEPRINT ELPRINT SECTIONPRINT MONITOR FILEFORMAT CONTROLS SECTIONCONTROLS
    EXPANSION CONDUCTIVITY SPECIFICHEAT DAMPING PHYSICALCONSTANTS AMPLITUDE PRINT TIMEPOINTS"""
_MESH = "INSTANCE SYSTEM NODE ELEMENT NSET ELSET"
_MATERIALS = "MATERIAL ELASTIC DENSITY PLASTIC ORIENTATION NODALTHICKNESS"
_SECTIONS = "SHELLSECTION SOLIDSECTION BEAMSECTION BEAMGENERALSECTION SPRING MASS"
_STEPS = "SURFACE STEP STATIC BUCKLE FREQUENCY BOUNDARY CLOAD DLOAD DSLOAD ENDSTEP"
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


def read_abaqus(path: Path) -> Deck:
    """Refuse, by name and line, every card that could change the answer and is not handled."""
    deck = Deck()
    mesh = AbaqusMesh(deck)
    sections, steps = AbaqusSections(mesh), _Steps(mesh)
    rounds = [
        (_MESH, mesh),
        (_MATERIALS + " TRANSFORM", sections),
        (_SECTIONS, sections),
        (_STEPS, steps),
    ]
    every = list(cards(path))
    for card in every:
        if card.name == "HEADING":
            deck.title = card.rows[0][0] if card.rows else ""
        elif not any(card.name in names.split() for names in (_HARMLESS, *(n for n, _ in rounds))):
            raise InputError(
                f"{card.place}: *{card.name[:40]}: is not handled, and could change the answer"
            )
    for names, reader in rounds:
        for card in (each for each in every if each.name in names.split()):
            with card_at(card.place, "*" + card.name):
                getattr(mesh if card.name == "TRANSFORM" else reader, card.name.lower())(card)
    steps.close()
    return deck


class _Steps:
    """A general step's loads stay until they are replaced. A perturbation has its own alone."""

    def __init__(self, mesh: AbaqusMesh) -> None:
        self._mesh, self._deck = mesh, mesh.deck
        self._surfaces: dict[str, list[tuple[int, str]]] = {}
        self._base: dict[str, dict] = {"CLOAD": {}, "DLOAD": {}, "DSLOAD": {}, "BOUNDARY": {}}
        self._own: dict[str, dict] | None = None
        self._cleared: set[str] = set()
        self._statics: list[tuple[str, Step]] = []
        self._step, self._procedure = Card("STEP", {}, ""), ""

    def surface(self, card: Card) -> None:
        faces = self._surfaces.setdefault(card.word("NAME"), [])
        for row in card.rows if card.word("TYPE", "ELEMENT") == "ELEMENT" else ():
            faces += [
                (each, [*row, "SPOS"][1].upper()) for each in self._mesh.elements(row[0], card)
            ]

    def step(self, card: Card) -> None:
        if self._own is not None:
            raise InputError(f"the step of {self._step.place} has no *END STEP")
        self._step, self._own, self._procedure = card, {name: {} for name in self._base}, ""
        self._cleared = set()
        if card.word("NLGEOM", "NO") != "NO":
            self._deck.warnings.append(f"{card.place}: a step with NLGEOM is analysed as linear")

    def static(self, card: Card) -> None:
        if self._own is None or "RIKS" in card.options:
            raise InputError(
                "stands outside a step" if self._own is None else "RIKS is not handled"
            )
        self._procedure = card.name
        if card.name != "STATIC":
            key = "modes" if card.name == "BUCKLE" else "frequencies"
            count = whole(card.rows[0][0], 4) if card.rows else 4
            self._deck.requests[key] = max(self._deck.requests.get(key, 0), count)

    buckle = frequency = static

    def _entries(self, card: Card, *options: str) -> dict:
        card.allow("OP", *options)
        if self._own is None and card.name != "BOUNDARY":
            raise InputError("stands outside a step")
        self._cleared |= {card.name} if card.word("OP", "MOD") == "NEW" else set()
        return (self._own or self._base)[card.name]

    def boundary(self, card: Card) -> None:
        entries = self._entries(card, "TYPE", "LOADCASE")
        if card.word("TYPE", "DISPLACEMENT") != "DISPLACEMENT":
            raise InputError(f"TYPE={card.word('TYPE')} is not handled")
        for row in card.rows:
            _, first, last, value = [*row, "", ""][:4]
            named = [int(each) for each in _NAMED_SUPPORTS.get(first.upper(), "")]
            if not named and not 1 <= whole(first) <= whole(last or first) <= 6:
                raise InputError(f"the degrees of freedom {first} to {last} are not among 1 to 6")
            for node in self._mesh.nodes(row[0], card):
                for dof in named or range(whole(first), whole(last or first) + 1):
                    if card.word("LOADCASE", "1") == "2":  # Abaqus repeats them for the modes
                        if (node, dof - 1) not in entries | self._base["BOUNDARY"]:
                            raise InputError("supports of the modes alone are not handled")
                    else:
                        entries[node, dof - 1] = number(value, 0.0), card.place

    def cload(self, card: Card) -> None:
        entries = self._entries(card)
        for row in card.rows:
            if not 1 <= (dof := whole(row[1])) <= 6:
                raise InputError(f"the degree of freedom {dof} is not among 1 to 6")
            for node in self._mesh.nodes(row[0], card):
                entries[node, dof - 1] = entries.get((node, dof - 1), 0.0) + number(row[2])

    def dload(self, card: Card) -> None:
        entries = self._entries(card, "FOLLOWER", "CONSTANTRESULTANT")
        for row in card.rows:
            label, values = row[1].upper(), np.array([number(text, 0.0) for text in row[2:]])
            value = values[0] * unit(values[1:4]) if label in ("GRAV", "TRVEC") else values[0]
            if label == "TRVEC" and card.word("FOLLOWER", "YES") != "NO":
                raise InputError("a traction that follows the structure is not handled")
            if card.name == "DSLOAD":
                faces = known(self._surfaces, row[0].upper(), "the surface")
            else:
                faces = [
                    (e, "")
                    for e in (self._mesh.elements(row[0], card) if row[0] else self._deck.elements)
                ]
            for element, face in faces:
                if face[1:].isdecimal():
                    key, sign = (element, label + face[1:]), 1
                else:
                    key, sign = (element, label), -1 if (label, face) == ("P", "SPOS") else 1
                self._add(Loads(), *key, value)  # so that a mistake shows at its card
                entries[key] = entries.get(key, 0.0) + sign * value

    dsload = dload

    def _add(self, loads: Loads, own: int, label: str, value: np.ndarray) -> None:
        element, stem = self._deck.elements[own], label.rstrip("1234")
        if label == "GRAV":
            if not loads.gravity or (loads.gravity[-1][0] != value).any():
                loads.gravity.append((value, []))
            loads.gravity[-1][1].append(own)  # type: ignore[union-attr]
        elif (element.kind, label) == ("shell", "P"):
            loads.pressures[own] += float(value)
        elif (element.kind, label) == ("shell", "TRVEC"):
            loads.spread[own][:3] += value
        elif element.kind == "beam" and label in ("PX", "PY", "PZ"):
            loads.spread[own]["XYZ".index(label[1])] += value
        elif (element.kind, stem) in (("shell", "EDNOR"), ("sheet", "P")) and stem != label:
            edge = element.edges()[whole(label[len(stem) :]) - 1]
            inward = np.cross(
                self._deck.normal(element), np.diff(self._deck.points(edge[:2]), axis=0)[0]
            )
            force = (
                value * inward * ((element.thickness or 0.0) if element.kind == "sheet" else 1.0)
            )
            for node, share in zip(
                edge, (1 / 2,) * 2 if len(edge) == 2 else (1 / 6, 1 / 6, 2 / 3), strict=True
            ):
                loads.nodal[node][:3] += share * force
        else:
            raise InputError(f"the load {label} on a {element.kind} is not handled")

    def _loads(self, entries: dict[str, dict]) -> tuple[Loads, set[tuple[int, int]]]:
        loads, held, axes = Loads(), set(), self._mesh.axes
        for (node, dof), value in entries["CLOAD"].items():
            first = dof - dof % 3
            loads.nodal[node][first : first + 3] += value * axes.get(node, np.eye(3))[dof % 3]
        for kind in ("DLOAD", "DSLOAD"):
            for key, value in entries[kind].items():
                self._add(loads, *key, value)  # type: ignore[call-arg]
        by_node: dict[int, dict[int, float]] = {}
        for (node, dof), (value, _) in entries["BOUNDARY"].items():
            by_node.setdefault(node, {})[dof] = value
        for node, own in by_node.items():
            with card_at(entries["BOUNDARY"][node, next(iter(own))][1], "*BOUNDARY"):
                found = {(node, dof): v for dof, v in in_global_axes(own, axes.get(node)).items()}
            held |= set(found)
            loads.imposed |= {key: value for key, value in found.items() if value}
        return loads, held

    def endstep(self, _: Card) -> None:
        if self._own is None or not self._procedure:
            raise InputError("the step has no *BUCKLE, *STATIC or *FREQUENCY")
        own, self._own, name = self._own, None, self._step.options.get("NAME", "")
        kept = {kind: {} if kind in self._cleared else self._base[kind] for kind in own}
        if self._procedure == "STATIC" and "PERTURBATION" not in self._step.options:
            self._base = {kind: kept[kind] | own[kind] for kind in own}
            loads, held = self._loads(self._base)
            self._statics.append((name, Step(loads, Loads(), held)))
            return
        # Before any static step, given displacements are part of what buckles the model.
        earlier = {
            key: (value * (not self._statics), place)
            for key, (value, place) in kept["BOUNDARY"].items()
        }
        scaled, held = self._loads(own | {"BOUNDARY": earlier | own["BOUNDARY"]})
        constant = deepcopy(self._statics[-1][1].scaled) if self._statics else Loads()
        if self._procedure == "STATIC":
            self._statics.append((name, Step(scaled, Loads(), held)))
        elif constant and "PERTURBATION" not in self._step.options:
            raise InputError(
                f"the step of {self._step.place} follows a static one, whose loads Abaqus would "
                "keep and CalculiX drop; write *STEP, PERTURBATION to keep them, or remove it"
            )
        elif self._procedure == "BUCKLE":
            self._deck.add_step(name, Step(scaled, constant, held))
        elif constant:
            raise InputError("frequencies under a preload are not handled")
        else:
            self._base["BOUNDARY"] = (
                earlier | own["BOUNDARY"] if not self._statics else self._base["BOUNDARY"]
            )

    def close(self) -> None:
        """Without a buckling step, the static ones are the load cases."""
        if self._own is not None:
            raise InputError(f"{self._step.place}: *STEP: has no *END STEP; is the file cut short?")
        if not self._deck.steps:
            self._deck.requests["modes"] = 0
            for name, step in self._statics or [("", Step(held=self._loads(self._base)[1]))]:
                self._deck.add_step(name, step)
