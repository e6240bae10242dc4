"""A deck for CalculiX, in words that Abaqus shares wherever it has them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from dolfinx_eso._util.arrays import point_text
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_section_cards import SectionCards, beam_type, row, set_lines, warps
from dolfinx_eso.io.decks.connectors import Weighted
from dolfinx_eso.io.decks.deck import Deck, Loads, Step, unit
from dolfinx_eso.io.decks.from_heat import at_nodes
from dolfinx_eso.io.decks.nodal_thickness import smoothed
from dolfinx_eso.io.decks.text import plain_line, plain_name

_SMEARED = 0.05  # of the largest temperature: so far an element's may differ from its nodes'
_TYPES = {
    ("shell", 6): "S6",
    ("shell", 8): "S8R",
    ("sheet", 6): "CPS6",
    ("sheet", 8): "CPS8",
    ("bar", 2): "T3D2",
}


def abaqus_text(deck: Deck) -> str:
    """The whole file."""
    return "\n".join([*_Writer(deck).lines, ""])


class _Writer:
    def __init__(self, deck: Deck) -> None:
        self._deck, self._heated = deck, any(each.heat for each in deck.loadings())
        self._supports: list[str] = []  # those of the last step
        if deck.free and any(deck.loadings()):
            raise InputError("an .inp deck cannot hold inertia relief; write a .bdf")
        if deck.requests["modes"] and any(s.modes_held is not None for s in deck.steps.values()):
            raise InputError(
                "an .inp deck cannot give the modes supports of their own; write a .bdf"
            )
        self._turning = deck.turning_nodes()
        self._skew = {
            node
            for each in deck.elements.values()
            if each.kind == "beam" and np.abs(deck.tangent(each)).max() < 1 - 1e-6
            for node in each.nodes
        }
        self._rotations = self._stand_ins()
        equations = self._hinges()
        equations += [line for each in deck.connectors.equations for line in self._equation(each)]
        if any(deck.requests.values()) and any(e.kind == "bar" for e in deck.elements.values()):
            deck.warnings.append("CalculiX makes bars solid, and finds their own modes as well")
        varying, thicknesses = smoothed(deck)
        types = _TYPES | {("beam", 3): beam_type(deck)}
        self.lines = [
            "** dialect: calculix",
            "*HEADING",
            plain_line(deck.title) or "Written by dolfinx_eso",
            "*NODE, NSET=NALL",
        ]
        self.lines += [row(number, *point) for number, point in deck.nodes.items()]
        if thicknesses:
            self.lines += ["*NODAL THICKNESS", *(row(*each) for each in thicknesses.items())]
        by_type = defaultdict(list)
        for number, each in deck.elements.items():
            name = "B32OS" if warps(deck, each) else types[each.kind, len(each.nodes)]
            nodes = np.take(each.nodes, [0, 2, 1]) if each.kind == "beam" else each.nodes
            by_type[name].append(row(number, *nodes))
        for name, rows in by_type.items():
            self.lines += [f"*ELEMENT, TYPE={name}, ELSET=EALL", *rows]
        self._unwarped = self._held_warping()
        for index, (name, members) in enumerate(deck.element_sets.items(), 1):
            self.lines += set_lines("ELSET", f"R{index}_{plain_name(name)}", members)
        self.lines += SectionCards(deck, varying).lines
        self._points()
        self.lines += equations
        self.lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", "NALL, 0."] * self._heated
        self._steps()

    def _stand_ins(self) -> dict[int, int]:
        """A node of no beam or shell cannot turn, so another's translations are its rotations."""
        deck = self._deck
        joined = sorted({node for _, node in deck.connectors.places()} - self._turning)
        turns = (n for n in joined if any((n, dof) not in deck.permanent for dof in (3, 4, 5)))
        return {node: deck.twin(node) for node in turns}

    def _unknown(self, node: int, dof: int) -> tuple[int, int]:
        """The node and the degree of freedom, from 1, that stand for a component."""
        if dof > 2 and node in self._rotations:
            return self._rotations[node], dof - 2
        return node, dof + 1

    def _equation(self, equation: Weighted) -> list[str]:
        if any(dof > 2 and node in self._turning for node, dof, _ in equation.components()):
            self._deck.warnings.append(
                "CalculiX follows equations between rotations only roughly: it can be 10% off on "
                "a curved shell, and find false modes of beams"
            )
        terms = [row(*self._unknown(n, dof), weight) for n, dof, weight in equation.components()]
        return ["*EQUATION", str(len(terms)), *terms]

    def _hinges(self) -> list[str]:
        """A released end gets a node of its own, tied in all else."""
        deck, lines = self._deck, []
        for element in deck.elements.values():
            for end in {end for end, _ in element.released}:
                joint, axes = element.nodes[end], deck.local_axes(element)
                self._turning.add(twin := deck.twin(joint))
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
                        row(n, first + i + 1, sign * weights[i])
                        for n, sign in ((twin, 1), (joint, -1))
                        for i in order
                    ]
                    lines += ["*EQUATION", str(len(terms)), *terms]
                element.nodes[end] = twin
        return lines

    def _points(self) -> None:
        """Masses in EALL have weight. The others stand for rotary inertia."""
        deck, found = self._deck, self._deck.connectors
        springs = [([self._unknown(*key)], k) for key, k in deck.springs.items()]
        springs += [
            ([(n, dof + 1) for n, dof, _ in e.components()], e.value) for e in found.springs
        ]
        if found.masses:
            deck.warnings.append(
                "rotary inertia is written as masses on nodes of their own, which a program "
                "counts in the total mass"
            )
        if springs and deck.requests["modes"]:
            deck.warnings.append("CalculiX 2.23 takes a spring as twice as stiff in *BUCKLE")
        number = max(deck.elements)

        def add(kind: str, nodes: Iterable[int], card: str, *rows: str) -> None:
            nonlocal number
            name = f"P{(number := number + 1)}"
            self.lines += [f"*ELEMENT, TYPE={kind}, ELSET={name}", row(number, *nodes)]
            self.lines += [f"{card}, ELSET={name}", *rows]

        for ends, stiffness in springs:
            nodes, dofs = zip(*ends, strict=True)
            add(f"SPRING{len(ends)}", nodes, "*SPRING", row(*dofs), f"{stiffness:.12e}")
        for node, mass in deck.masses.items():
            add("MASS", [node], "*MASS", f"{mass:.12e}")
            self.lines += set_lines("ELSET", "EALL", [number])
        for each in found.masses:
            add("MASS", [each.terms[0][0]], "*MASS", f"{each.value:.12e}")

    def _boundary(self, held: Iterable[tuple[int, int]], imposed: dict) -> list[str]:
        deck, held = self._deck, set(held)
        if deck.plane:  # a held rotation stops CalculiX's section from contracting
            held |= {(node, dof) for node, _ in held for dof in (3, 4)}
            held |= {(n, dof) for n in deck.origins.keys() & self._turning for dof in (3, 4)}
            held |= {(node, 2) for node in deck.nodes.keys() - self._rotations.values()}
        if not deck.plane and any(dof > 2 and node in self._skew for node, dof in held):
            deck.warnings.append("CalculiX may find false modes where a skew beam is clamped")
        rows = [
            row(*(own := self._unknown(n, dof)), own[1], imposed.get((n, dof), 0.0))
            for n, dof in sorted(held | deck.permanent)
            if dof < 3 or n in self._turning or n in self._rotations
        ]
        return ["*BOUNDARY, OP=NEW", *rows, *(row(node, 7, 7, 0.0) for node in self._unwarped)]

    def _held_warping(self) -> list[int]:
        """The nodes at which it is held. Each node has one unknown of warping."""
        deck, unknowns = self._deck, defaultdict[int, set[int | None]](set)
        for beam in (each for each in deck.elements.values() if warps(deck, each)):
            for node, key in zip(beam.corners, beam.warping, strict=True):
                unknowns[node].add(None if key in deck.held_warping else key)
        for node in (node for node, keys in unknowns.items() if len(keys) > 1):
            deck.warnings.append(
                "open sections that meet share their warping in an .inp deck, as at "
                f"{point_text(deck.nodes[node])}, which makes them stiffer; a .bdf keeps it apart"
            )
            break
        return [node for node, keys in unknowns.items() if keys == {None}]

    def _loads(self, loads: Loads) -> list[str]:
        forces = [
            row(*self._unknown(n, dof), float(f[dof]))
            for n, f in sorted(loads.nodal.items())
            for dof in np.flatnonzero(f).tolist()
        ]
        spread = [row(number, "P", value) for number, value in loads.pressures.items()]
        if (pull := sum((vector for vector, _ in loads.gravity), np.zeros(3))).any():
            spread.append(row("EALL", "GRAV", float(np.linalg.norm(pull)), *unit(pull)))
        return ["*CLOAD, OP=NEW", *forces, "*DLOAD, OP=NEW", *spread]

    def _temperatures(self, loads: Loads) -> list[str]:
        means, misfits = at_nodes(self._deck, loads.heat)
        if max(each.max() for each in misfits.values()) > _SMEARED:
            self._deck.warnings.append(
                "the temperature jumps between elements, and CalculiX gets its mean at each node; "
                "a finer deck lessens that, and a .bdf keeps the steps"
            )
        slopes = np.any(list(means.values()), axis=0)[1:]
        width = 3 if slopes[1] else 1 + int(slopes[0])
        rows = (row(node, *(each * [1, 1, -1])[:width]) for node, each in means.items())
        return ["*TEMPERATURE", *rows]

    def _step(self, head: list[str], held: Iterable[tuple[int, int]], *kinds: Loads) -> None:
        loads = Loads()
        for each in kinds:
            loads.add(1.0, each)
        # CalculiX loses the prestress at held rotations if *FREQUENCY repeats their supports.
        supports = self._boundary(held, loads.imposed)
        self.lines += head + supports * ("*FREQUENCY" not in head or supports != self._supports)
        self._supports = supports
        self.lines += self._loads(loads) if kinds else []
        if self._heated and ("*STATIC" in head or loads.heat):
            self.lines += self._temperatures(loads)
        self.lines += ["*NODE FILE", "U", "*END STEP"]

    def _static(self, step: Step) -> None:
        self._step(["*STEP", "*STATIC"], step.held, step.scaled, step.constant)

    def _steps(self) -> None:
        deck, modes, preloaded = self._deck, self._deck.requests["modes"], False
        steps = dict(deck.steps)
        if count := deck.requests["frequencies"]:
            if preloaded := deck.preload is not None:
                self.lines.append(f"** Load case {plain_line(str(deck.preload))}")
                self._static(steps[str(deck.preload)] if modes else steps.pop(str(deck.preload)))
            head = ["*STEP" + ", PERTURBATION" * preloaded, "*FREQUENCY", str(count)]
            self._step(head, deck.vibration_held or set())
        for name, step in steps.items():
            self.lines.append(f"** Load case {plain_line(name)}")
            if not modes:
                self._static(step)
                continue
            if preloaded := preloaded or bool(step.constant):
                self._static(Step(step.constant, held=step.held))
            if step.scaled.heat or step.constant.heat:
                deck.warnings.append(
                    "CalculiX refuses a temperature in *BUCKLE, and misreads one in its preload, "
                    "so this deck is for Abaqus alone"
                )
            # The second value is a tolerance in CalculiX, and the largest factor in Abaqus.
            head = ["*STEP" + ", PERTURBATION" * preloaded, "*BUCKLE"]
            self._step([*head, row(modes, "", max(30, 4 * modes))], step.held, step.scaled)
