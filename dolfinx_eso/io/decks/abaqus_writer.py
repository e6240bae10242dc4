"""A deck for CalculiX, in words that Abaqus shares wherever it has them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Element, Loads, plain_line, plain_name, unit
from dolfinx_eso.io.decks.nodal_thickness import smoothed
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.lamination import Layup
from dolfinx_eso.materials.laws import Isotropic, Laminate
from dolfinx_eso.materials.sandwich import Sandwich

_TYPES = {
    ("shell", 6): "S6",
    ("shell", 8): "S8R",
    ("sheet", 6): "CPS6",
    ("sheet", 8): "CPS8",
    ("bar", 2): "T3D2",
}
_SHAPES: Any = {
    sections.Rectangle: lambda s: ("RECT", s.width, s.depth),
    sections.Tube: lambda s: ("PIPE", s.diameter / 2, s.wall),
    sections.Circle: lambda s: ("PIPE", s.diameter / 2, s.diameter / 2),
    sections.Box: lambda s: ("BOX", s.width, s.depth, *[s.wall] * 4),
}


def abaqus_text(deck: Deck) -> str:
    """The whole file."""
    return "\n".join([*_Writer(deck).lines, ""])


def _row(*values: Any) -> str:
    return ", ".join(
        f"{each + 0.0:.12g}" if isinstance(each, float) else str(each) for each in values
    )


def _rounded(values: Any) -> tuple[float, ...]:
    return tuple(float(f"{each:.10g}") for each in np.where(np.abs(values) > 1e-12, values, 0.0))


class _Writer:
    def __init__(self, deck: Deck) -> None:
        self._deck, self._materials, self._axes = deck, {}, {}  # type: ignore[var-annotated]
        self._turning = {
            n
            for each in deck.elements.values()
            if each.kind in ("beam", "shell")
            for n in each.nodes
        }
        self._skew = {
            node
            for each in deck.elements.values()
            if each.kind == "beam" and np.abs(deck.tangent(each)).max() < 1 - 1e-6
            for node in each.nodes
        }
        equations = self._hinges()
        self._smoothed, at_nodes = smoothed(deck)
        types = _TYPES | {("beam", 3): self._beam_type()}
        self.lines = [
            "** dialect: calculix",
            "*HEADING",
            plain_line(deck.title) or "Written by dolfinx_eso",
            "*NODE, NSET=NALL",
        ]
        self.lines += [_row(number, *point) for number, point in deck.nodes.items()]
        if at_nodes:
            self.lines += ["*NODAL THICKNESS", *(_row(*each) for each in at_nodes.items())]
        for kind in dict.fromkeys((each.kind, len(each.nodes)) for each in deck.elements.values()):
            self.lines.append(f"*ELEMENT, TYPE={types[kind]}, ELSET=EALL")
            for number, each in deck.elements.items():
                if (each.kind, len(each.nodes)) == kind:
                    self.lines.append(
                        _row(
                            number,
                            *(np.take(each.nodes, [0, 2, 1]) if kind[0] == "beam" else each.nodes),
                        )
                    )
        for index, (name, members) in enumerate(deck.element_sets.items(), 1):
            self._set(f"R{index}_{plain_name(name)}", members)
        self._sections()
        self._points()
        self.lines += equations
        self._steps()

    def _beam_type(self) -> str:
        """CalculiX's pipes and boxes need its own B32R. General sections are for Abaqus alone."""
        deck = self._deck
        kinds = {type(each.section) for each in deck.elements.values() if each.kind == "beam"}
        rectangles = deck.plane or deck.elements[1].kind == "shell"
        return "B32R" if rectangles or kinds <= set(_SHAPES) else "B32"

    def _set(self, name: str, members: list[int]) -> None:
        self.lines += [
            f"*ELSET, ELSET={name}",
            *(_row(*members[at : at + 10]) for at in range(0, len(members), 10)),
        ]

    def _hinges(self) -> list[str]:
        """A released end gets a node of its own, tied in all else."""
        deck, lines = self._deck, []
        self._twins: dict[int, int] = {}
        for number, element in deck.elements.items():
            for end in {end for end, _ in element.released}:
                joint, twin, x = element.nodes[end], max(deck.nodes) + 1, deck.tangent(element)
                deck.nodes[twin], self._twins[twin] = deck.nodes[joint], joint
                axes = np.array([x, element.y_axis, np.cross(x, element.y_axis)])
                tied = (
                    []
                    if deck.plane
                    else [axes[i] for i in range(3) if (end, i) not in element.released]
                )
                rows = [(0, each) for each in np.eye(3)[: 3 - deck.plane]] + [
                    (3, each) for each in tied
                ]
                taken: set[int] = set()
                for first, weights in rows:
                    order = sorted(
                        np.flatnonzero(np.abs(weights) > 1e-9),
                        key=lambda i: (first + i in taken, -abs(weights[i])),
                    )
                    taken.add(first + int(order[0]))
                    terms = [
                        _row(n, first + i + 1, sign * weights[i])
                        for n, sign in ((twin, 1), (joint, -1))
                        for i in order
                    ]
                    lines += ["*EQUATION", str(len(terms)), *terms]
                nodes = [twin if at == end else node for at, node in enumerate(element.nodes)]
                deck.elements[number] = element = replace(element, nodes=nodes)
        return lines

    def _material(self, material: Any) -> str:
        if material not in self._materials:
            name = self._materials[material] = f"M{len(self._materials) + 1}"
            self.lines.append(f"*MATERIAL, NAME={name}")
            if isinstance(material, Isotropic):
                self.lines += ["*ELASTIC", _row(float(material.E), float(material.nu))]
            else:
                m, along = material, material.G13 or material.G12
                # The wall's own constants alone matter; these keep the solid stable.
                constants = map(float, (m.E1, m.E2, m.E2, m.nu12, m.nu12, 0.0, m.G12, along))
                self.lines += [
                    "*ELASTIC, TYPE=ENGINEERING CONSTANTS",
                    _row(*constants),
                    _row(float(m.G23 or along)),
                ]
            if material.density is not None:
                self.lines += ["*DENSITY", _row(float(material.density))]
        return str(self._materials[material])

    def _orientation(self, direction: Any, normal: Any, angle: float) -> str:
        across = np.cross(normal, direction)
        c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        key = _rounded(
            [*(c * np.array(direction) + s * across), *(c * across - s * np.array(direction))]
        )
        if key not in self._axes:
            self._axes[key] = f"O{len(self._axes) + 1}"
            self.lines += [f"*ORIENTATION, NAME={self._axes[key]}", _row(*key)]
        return str(self._axes[key])

    def _sections(self) -> None:
        deck, groups = self._deck, defaultdict(list)
        for number, each in deck.elements.items():
            if each.kind in ("beam", "bar"):
                first = _rounded(np.cross(each.y_axis, deck.tangent(each)))
                offset = (
                    0.0
                    if each.offset is None
                    else round(float(each.offset @ unit(each.y_axis)), 12)
                )
                key: Any = (each.section, first if each.kind == "beam" else (), offset)
            elif isinstance(each.material, Isotropic):
                key = (each.thickness, number in self._smoothed)
            else:
                key = (each.thickness, _rounded(each.direction), _rounded(deck.normal(each)))
            groups[each.kind, each.material, key].append(number)
        for index, ((kind, material, key), members) in enumerate(groups.items(), 1):
            self._set(name := f"S{index}", members)
            own = [deck.elements[number] for number in members]
            if kind == "beam":
                self._beam(name, own[0], *key)
            elif kind == "bar":
                self.lines += [
                    f"*SOLID SECTION, ELSET={name}, MATERIAL={self._material(material)}",
                    _row(key[0].area),
                ]
            else:
                self._wall(name, own[0], members[0] in self._smoothed)

    def _wall(self, name: str, element: Element, varies: bool) -> None:
        material, normal, thickness = (
            element.material,
            self._deck.normal(element),
            element.thickness or 0.0,
        )
        card = f"*{'SHELL' if element.kind == 'shell' else 'SOLID'} SECTION, ELSET={name}"
        if isinstance(material, Laminate) and element.kind == "shell":
            if Sandwich.of(Layup(material)):
                self._deck.warnings.append(
                    "CalculiX's shells make a sandwich far too stiff in shear"
                )
            scale = thickness / material.thickness
            plies = [
                _row(
                    scale * depth,
                    "",
                    self._material(ply),
                    self._orientation(element.direction, normal, angle),
                )
                for ply, angle, depth in material.stack()
            ]
            self.lines += [f"{card}, COMPOSITE", *plies]
            return
        if isinstance(material, Laminate):
            raise InputError("a laminate has no section in plane stress; make the model a plate")
        card += f", MATERIAL={self._material(material)}" + ", NODAL THICKNESS" * varies
        if not isinstance(material, Isotropic):
            card += f", ORIENTATION={self._orientation(element.direction, normal, 0.0)}"
        self.lines += [card, _row(thickness)]

    def _beam(self, name: str, element: Element, section: Any, first: Any, offset: float) -> None:
        deck, material = self._deck, element.material
        own = section.properties(np.array(section.own_area()))
        on_shell = deck.elements[1].kind == "shell"
        if not isinstance(section, sections.Rectangle) and (deck.plane or on_shell):
            depth = float(np.sqrt(12 * own.Iz / own.area))
            section = sections.Rectangle(float(own.area) / depth, depth)
            deck.warnings.append(
                "beams are rectangles of their area and main inertia; stress and torsion differ"
            )
        if on_shell:
            deck.warnings.append(
                "CalculiX's beams on shells can be 15% off; for a check, mesh the ribs as shells"
            )
        if type(section) not in _SHAPES:
            density = "" if material.density is None else f", DENSITY={material.density:.12g}"
            constants = _row(*map(float, (own.area, own.Iz, 0, own.Iy, own.J)))
            self.lines += [
                f"*BEAM GENERAL SECTION, ELSET={name}, SECTION=GENERAL{density}",
                constants,
                _row(*first),
            ]
            self.lines.append(_row(float(material.E), material.E / (2 + 2 * material.nu)))
            deck.warnings.append(
                "sections other than rectangles, tubes and boxes are general ones, for Abaqus alone"
            )
            return
        kind, *sizes = _SHAPES[type(section)](section)
        shift = f", OFFSET2={-offset / section.depth:.12g}" if offset else ""
        card = f"*BEAM SECTION, ELSET={name}, MATERIAL={self._material(material)}"
        self.lines += [f"{card}, SECTION={kind}{shift}", _row(*sizes), _row(*first)]

    def _points(self) -> None:
        number = max(self._deck.elements)
        if self._deck.springs and self._deck.requests["modes"]:
            self._deck.warnings.append("CalculiX 2.23 takes a spring as twice as stiff in *BUCKLE")
        given: list[Any] = [
            ("SPRING1", n, "*SPRING", [str(dof + 1), f"{k:.12e}"])
            for (n, dof), k in self._deck.springs.items()
        ]
        given += [
            ("MASS", node, "*MASS", [f"{mass:.12e}"]) for node, mass in self._deck.masses.items()
        ]
        for own, (kind, node, card, rows) in enumerate(given, number + 1):
            self.lines += [
                f"*ELEMENT, TYPE={kind}, ELSET=P{own}",
                _row(own, node),
                f"{card}, ELSET=P{own}",
                *rows,
            ]
            self.lines += ["*ELSET, ELSET=EALL", str(own)] * (kind == "MASS")

    def _boundary(self, held: Iterable[tuple[int, int]], imposed: dict) -> list[str]:
        deck, held = self._deck, set(held)
        if deck.plane:  # a held rotation stops CalculiX's section from contracting
            held |= {(node, dof) for node, _ in held for dof in (3, 4)}
            held |= {(node, 2) for node in deck.nodes}
        turning = self._turning | set(self._twins)
        if not deck.plane and any(dof > 2 and node in self._skew for node, dof in held):
            deck.warnings.append("CalculiX may find false modes where a skew beam is clamped")
        rows = [
            _row(n, dof + 1, dof + 1, imposed.get((n, dof), 0.0))
            for n, dof in sorted(held)
            if dof < 3 or n in turning
        ]
        return ["*BOUNDARY, OP=NEW", *rows]

    def _loads(self, *kinds: Loads) -> list[str]:
        forces = [
            _row(n, dof + 1, float(f[dof]))
            for each in kinds
            for n, f in sorted(each.nodal.items())
            for dof in np.flatnonzero(f)
        ]
        spread = [
            _row(number, "P", value) for each in kinds for number, value in each.pressures.items()
        ]
        if (
            pull := sum((vector for each in kinds for vector, _ in each.gravity), np.zeros(3))
        ).any():
            spread.append(_row("EALL", "GRAV", float(np.linalg.norm(pull)), *unit(pull)))
        return ["*CLOAD, OP=NEW", *forces, "*DLOAD, OP=NEW", *spread]

    def _steps(self) -> None:
        deck, end = self._deck, ["*NODE FILE", "U", "*END STEP"]
        if count := deck.requests["frequencies"]:
            held = deck.vibration_held or set()
            self.lines += ["*STEP", "*FREQUENCY", str(count), *self._boundary(held, {}), *end]
        preloaded = False
        for name, step in deck.steps.items():
            self.lines.append(f"** Load case {plain_line(name)}")
            if not deck.requests["modes"]:
                moved = {
                    key: sum(each.imposed.get(key, 0.0) for each in (step.scaled, step.constant))
                    for key in step.scaled.imposed | step.constant.imposed
                }
                self.lines += [
                    "*STEP",
                    "*STATIC",
                    *self._boundary(step.held, moved),
                    *self._loads(step.scaled, step.constant),
                    *end,
                ]
                continue
            if preloaded := preloaded or bool(step.constant):
                self.lines += [
                    "*STEP",
                    "*STATIC",
                    *self._boundary(step.held, step.constant.imposed),
                    *self._loads(step.constant),
                    *end,
                ]
            self.lines += [
                "*STEP" + ", PERTURBATION" * preloaded,
                "*BUCKLE",
                # The second value is a tolerance in CalculiX, and the largest factor in Abaqus.
                _row(deck.requests["modes"], "", max(30, 4 * deck.requests["modes"])),
            ]
            self.lines += [
                *self._boundary(step.held, step.scaled.imposed),
                *self._loads(step.scaled),
                *end,
            ]
