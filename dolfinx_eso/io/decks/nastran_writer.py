"""A Nastran deck, in large fields."""

from itertools import count
from typing import Any

import numpy as np

from dolfinx_eso.io.decks.deck import Deck, Element, Loads, plain_line
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.laws import Isotropic, Laminate

_SHAPES: Any = {
    sections.Rectangle: lambda s: ("BAR", s.width, s.depth),
    sections.Circle: lambda s: ("ROD", s.diameter / 2),
    sections.Tube: lambda s: ("TUBE", s.diameter / 2, s.diameter / 2 - s.wall),
    sections.Box: lambda s: ("BOX", s.width, s.depth, s.wall, s.wall),
    sections.ISection: lambda s: ("I", s.depth, s.width, s.width, s.web, s.flange, s.flange),
    sections.TSection: lambda s: ("T", s.width, s.depth, s.flange, s.web),
}


def nastran_text(deck: Deck) -> str:
    """The whole file."""
    writer = _Writer(deck)
    solution = 105 if deck.requests["modes"] else 103 if deck.requests["frequencies"] else 101
    head = [f"SOL {solution}", "CEND", f"TITLE = {plain_line(deck.title)}", "DISPLACEMENT = ALL"]
    return "\n".join([*head, *writer.control, "BEGIN BULK", *writer.bulk, "ENDDATA", ""])


def _digits(components: Any) -> str:
    return "".join(str(each + 1) for each in sorted(components))


class _Writer:
    def __init__(self, deck: Deck) -> None:
        self._deck, self._known, self._sets = deck, {}, count(1)  # type: ignore[var-annotated]
        self._numbers = count(max(deck.elements) + 1)
        self.control: list[str] = []
        self.bulk: list[str] = []
        walls = [each for each in deck.elements.values() if each.kind in ("shell", "sheet")]
        turning = {
            node
            for each in deck.elements.values()
            if each.kind in ("beam", "shell")
            for node in each.nodes
        }
        flat = {2, 3, 4} if deck.plane or (walls and walls[0].kind == "sheet") else set()
        for node, point in deck.nodes.items():
            idle = set() if node in turning else {3, 4, 5}
            self._card("GRID", node, "", *point, "", _digits(flat | idle))
        for number, element in deck.elements.items():
            (self._wall if element.kind in ("shell", "sheet") else self._line)(number, element)
        for (node, dof), stiffness in deck.springs.items():
            self._card("CELAS2", next(self._numbers), stiffness, node, dof + 1)
        for node, mass in deck.masses.items():
            self._card("CONM2", next(self._numbers), node, "", mass)
        if deck.requests["modes"] and any(e.offset is not None for e in deck.elements.values()):
            self._card("MDLPRM", "OFFDEF", "LROFF")
            deck.warnings.append(
                "offset beams buckle rightly only in a Nastran that knows MDLPRM,OFFDEF,LROFF, as "
                "MSC's does; others stop, or leave the offsets out of the geometric stiffness"
            )
        self._subcases()

    def _card(self, name: str, *fields: Any) -> None:
        texts = [f"{each + 0.0:.9E}" if isinstance(each, float) else str(each) for each in fields]
        texts += [""] * (-len(texts) % 8)
        for at in range(0, len(texts), 4):
            self.bulk.append(
                (
                    f"{'' if at else name}*".ljust(8)
                    + "".join(f"{t:>16}" for t in texts[at : at + 4])
                ).rstrip()
            )

    def _shared(self, name: str, *fields: Any) -> int:
        """The number of a material or a property, which is written once."""
        key = (
            name,
            *(float(f"{each:.9E}") if isinstance(each, float) else each for each in fields),
        )
        if key not in self._known:
            self._known[key] = len(self._known) + 1
            self._card(name, self._known[key], *fields)
        return int(self._known[key])

    def _material(self, m: Any) -> int:
        density = "" if m.density is None else float(m.density)
        if isinstance(m, Isotropic):
            return self._shared("MAT1", float(m.E), "", float(m.nu), density)
        constants = map(float, (m.E1, m.E2, m.nu12, m.G12, m.G13 or m.G12, m.G23 or m.G13 or m.G12))
        return self._shared(
            "MAT8", *constants, density, *(["", "", "", *m.strength] if m.strength else [])
        )

    def _wall(self, number: int, element: Element) -> None:
        material, thickness, angle = element.material, element.thickness or 0.0, 0.0
        if isinstance(material, Laminate):
            scale = thickness / material.thickness
            plies = [
                (self._material(ply), scale * depth, float(turn), "")
                for ply, turn, depth in material.stack()
            ]
            own = self._shared("PCOMP", *[""] * 7, *(each for ply in plies for each in ply))
        else:
            bending = self._material(material) if element.kind == "shell" else ""
            shear = bending if element.shear else ""
            own = self._shared("PSHELL", self._material(material), thickness, bending, "", shear)
        if not isinstance(material, Isotropic):
            side, normal = (
                np.diff(self._deck.points(element.corners[:2]), axis=0)[0],
                self._deck.normal(element),
            )
            angle = float(
                np.degrees(
                    np.arctan2(element.direction @ np.cross(normal, side), element.direction @ side)
                )
            )
        if len(element.nodes) == 6:
            self._card("CTRIA6", number, own, *element.nodes, angle)
        else:
            self._card("CQUAD8", number, own, *element.nodes, *[""] * 4, angle)

    def _line(self, number: int, element: Element) -> None:
        material, section = self._material(element.material), element.section
        if element.kind == "bar":
            self._card("CROD", number, self._shared("PROD", material, section.area), *element.nodes)
            return
        if element.shear and type(section) in _SHAPES:
            name, *sizes = _SHAPES[type(section)](section)
            own = self._shared("PBARL", material, "", name, *[""] * 4, *sizes)
        else:
            made = section.properties(np.array(section.own_area()))
            constants = map(float, (made.area, made.Iz, made.Iy, made.J))
            own = self._shared(
                "PBAR", material, *constants, *([""] * 10 + [5 / 6] * 2) * element.shear
            )
        chain = [element.nodes[0], *element.nodes[2:], element.nodes[1]]
        shift = [] if element.offset is None else [*element.offset] * 2
        for at in range(len(chain) - 1):
            ends = (at == 0, at == len(chain) - 2)
            pins = [
                _digits(3 + axis for end, axis in element.released if end == e and ends[e])
                for e in (0, 1)
            ]
            self._card(
                "CBAR",
                next(self._numbers) if at else number,
                own,
                *chain[at : at + 2],
                *element.y_axis,
                "",
                *pins,
                *shift,
            )

    def _load_set(self, *kinds: Loads) -> list[str]:
        """Its line of case control."""
        own, pull = (
            next(self._sets),
            sum((v for each in kinds for v, _ in each.gravity), np.zeros(3)),
        )
        before = len(self.bulk)
        for loads in kinds:
            for node, forces in sorted(loads.nodal.items()):
                for name, vector in (("FORCE", forces[:3]), ("MOMENT", forces[3:])):
                    if vector.any():
                        self._card(name, own, node, "", 1.0, *vector)
            for number, value in loads.pressures.items():
                self._card("PLOAD4", own, number, value)
        if pull.any() and len(self.bulk) > before:  # gravity may not share its set
            parts, weight, own = own, next(self._sets), next(self._sets)
            self._card("GRAV", weight, "", 1.0, *pull)
            self._card("LOAD", own, 1.0, 1.0, parts, 1.0, weight)
        elif pull.any():
            self._card("GRAV", own, "", 1.0, *pull)
        for key in sorted({key for loads in kinds for key in loads.imposed}):
            self._card(
                "SPCD", own, key[0], key[1] + 1, sum(each.imposed.get(key, 0.0) for each in kinds)
            )
        return [f"  LOAD = {own}"] * (len(self.bulk) > before)

    def _supports(self, held: set[tuple[int, int]]) -> list[str]:
        own = next(self._sets)
        for dof in range(6):
            if nodes := sorted(node for node, each in held if each == dof):
                self._card("SPC1", own, dof + 1, *nodes)
        return [f"  SPC = {own}"] * bool(held)

    def _subcases(self) -> None:
        deck, numbers, last = self._deck, count(1), []

        def method(wanted: int, lowest: Any) -> str:
            self._card("EIGRL", own := next(self._sets), lowest, "", wanted)
            return f"  METHOD = {own}"

        for name, step in deck.steps.items():
            held, label = self._supports(step.held), f"  LABEL = {plain_line(name)}"
            if not deck.requests["modes"]:
                self.control += [
                    f"SUBCASE {next(numbers)}",
                    label,
                    *held,
                    *self._load_set(step.scaled, step.constant),
                ]
                continue
            self.control += [
                f"SUBCASE {(static := next(numbers))}",
                *held,
                *self._load_set(step.scaled),
            ]
            last.append(
                [
                    label,
                    *held,
                    method(deck.requests["modes"], 0.0),
                    f"  STATSUB(BUCKLING) = {static}",
                ]
            )
            if step.constant:
                self.control += [
                    f"SUBCASE {(preload := next(numbers))}",
                    *held,
                    *self._load_set(step.constant),
                ]
                last[-1].append(f"  STATSUB(PRELOAD) = {preload}")
        if deck.requests["frequencies"] and deck.requests["modes"]:
            deck.warnings.append(
                "SOL 105 finds no frequencies, so they are left out; modes = 0 writes SOL 103"
            )
        elif deck.requests["frequencies"]:
            held = self._supports(deck.vibration_held or set())
            last.append([*held, method(deck.requests["frequencies"], "")])
        for lines in last:
            self.control += [f"SUBCASE {next(numbers)}", *lines]
