"""The equations, rigid bodies, couplings, springs and masses of an Abaqus or CalculiX deck."""

from collections.abc import Iterator, Sequence

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_cards import Card, Row
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_mesh import AbaqusMesh
from dolfinx_eso.io.decks.connectors import EVERY, Coupling, Inertia, Link, Weighted, along
from dolfinx_eso.io.decks.deck import KEEPS_DIRECTION, known, unit

_SHIFTS = (0, 1, 2)


class AbaqusConnectors:
    """A method for each card."""

    def __init__(self, mesh: AbaqusMesh, dialect: Dialect) -> None:
        """They fill in the deck's connectors."""
        self._mesh, self._deck, self._dialect = mesh, mesh.deck, dialect
        self._found = mesh.deck.connectors
        self._coupling: Card | None = None  # one that still needs its kind
        self._described: set[int] = set()

    def _node(self, text: str, card: Card) -> int:
        if len(nodes := self._mesh.nodes(text, card)) != 1:
            raise InputError(f"the set {text[:40]} must hold one node")
        return nodes[0]

    def _axes(self, card: Card, node: int) -> Floats | None:
        name = card.word("ORIENTATION", "")
        return self._mesh.oriented(card, name, self._deck.nodes[node]) if name else None

    def equation(self, card: Card) -> None:
        """*EQUATION. With sets, it is one for each node of the first."""
        rows = iter(card.rows)
        for head in rows:
            given: list[tuple[Row, int]] = []
            while len(given) < head.whole(0):
                if (row := next(rows, None)) is None:
                    raise InputError(f"the equation of {head.place} has too few terms")
                given += [(row, at) for at in range(0, len(row.values), 3)]
            sets = [self._mesh.nodes(row.text(at), card) for row, at in given]
            if len(given) != head.whole(0) or {len(each) for each in sets} - {1, len(sets[0])}:
                raise InputError(f"the terms or the sets of {head.place} do not match in number")
            for nodes in zip(*(each * (len(sets[0]) // len(each)) for each in sets), strict=True):
                terms = []
                for node, (row, at) in zip(nodes, given, strict=True):
                    own, dof = self._mesh.unknown(node, row.whole(at + 1))
                    terms.append((own, row.real(at + 2) * along(self._deck.axes.get(own), dof)))
                self._found.equations.append(Weighted(head.place, terms))

    def mpc(self, card: Card) -> None:
        """*MPC."""
        for row in card.rows:
            if (kind := row.text(0).upper()) not in ("BEAM", "LINK", "PIN", "TIE"):
                raise InputError(f"{kind[:40]} is not handled; we have BEAM, LINK, PIN and TIE")
            first, second = (self._mesh.nodes(row.text(at), card) for at in (1, 2))
            if len(second) not in (1, len(first)):
                raise InputError(f"the sets of {row.place} do not match in number")
            readings = "keeps only the distance of the nodes", "joins them rigidly"
            rigid = kind == "BEAM" and self._dialect.is_abaqus(f"{row.place}: *MPC", *readings)
            for node, leader in zip(first, second * (len(first) // len(second)), strict=True):
                if rigid:
                    self._found.links.append(Link(row.place, leader, [node]))
                    continue
                weights = np.eye(6)[: 3 if kind == "PIN" else 6]
                if kind in ("BEAM", "LINK"):
                    weights = self._chord([leader, node])[None]
                    self._deck.unstressed.append(f"{row.place}: *MPC: {KEEPS_DIRECTION}")
                self._found.equations += [
                    Weighted(row.place, [(node, w), (leader, -w)]) for w in weights
                ]

    def _chord(self, ends: list[int]) -> Floats:
        return np.append(unit(np.diff(self._deck.points(ends), axis=0)[0]), [0.0] * 3)

    def rigidbody(self, card: Card) -> None:
        """*RIGID BODY. The translations of CalculiX's ROT NODE are the body's rotations."""
        mesh = self._mesh
        sets = {
            n: mesh.nodes(card.word(n), card) for n in ("NSET", "TIENSET", "PINNSET") if card.has(n)
        }
        if card.has("ELSET"):
            sets["ELSET"] = [
                n for e in mesh.elements(card.word("ELSET"), card).values() for n in e.nodes
            ]
        if not any(sets.values()):
            raise InputError("has no nodes")
        if card.has("REFNODE"):
            leader = self._node(card.word("REFNODE"), card)
        else:
            leader = self._deck.new_node(np.zeros(3))
        if card.has("ROTNODE"):
            mesh.rotations_of[self._node(card.word("ROTNODE"), card)] = leader
        for name, nodes in sets.items():
            self._found.links.append(
                Link(card.place, leader, nodes, _SHIFTS if name == "PINNSET" else EVERY)
            )

    def coupling(self, card: Card) -> None:
        """*COUPLING, whose kind the next card gives."""
        self._check_coupled()
        self._node(card.word("REFNODE"), card)
        self._mesh.surface_named(card.word("SURFACE"), card)
        card.has("ORIENTATION")
        self._coupling = card

    def _opened(self) -> tuple[Card, int]:
        if (card := self._coupling) is None:
            raise InputError("follows no *COUPLING")
        self._coupling = None
        return card, self._node(card.word("REFNODE"), card)

    def _faces(self, card: Card, middles: bool) -> tuple[dict[int, float], list[list[int]]]:
        """The weighted nodes of its surface, and the nodes of each of that surface's faces."""
        surface = self._mesh.surface_named(card.word("SURFACE"), card)
        return surface.nodes, [
            self._mesh.face(*each, middles) for each in dict.fromkeys(surface.faces)
        ]

    def kinematic(self, card: Card) -> None:
        """*KINEMATIC."""
        own, leader = self._opened()
        nodes, faces = self._faces(own, middles=True)
        components = sorted({dof for row in card.rows for dof in _span(row, 0)}) or list(EVERY)
        if components == list(_SHIFTS) and self._dialect.name == "calculix":
            components = list(EVERY)  # it couples the nodes on both faces of a shell
        self._link(own, leader, [*nodes, *(node for face in faces for node in face)], components)

    def kinematiccoupling(self, card: Card) -> None:
        """*KINEMATIC COUPLING."""
        leader = self._node(card.word("REFNODE"), card)
        for row in card.rows:
            self._link(card, leader, self._mesh.nodes(row.text(0), card), _span(row, 1))

    def _link(self, card: Card, leader: int, nodes: list[int], components: Sequence[int]) -> None:
        whole = not card.has("ORIENTATION") or tuple(components) in (_SHIFTS, EVERY)
        for group in [nodes] if whole else [[each] for each in dict.fromkeys(nodes)]:
            axes = None if whole else self._axes(card, group[0])
            self._found.links.append(Link(card.place, leader, group, components, axes))

    def distributing(self, card: Card) -> None:
        """*DISTRIBUTING. The translations are always coupled."""
        card.choice("WEIGHTINGMETHOD", "UNIFORM")
        card.choice("COUPLING", "CONTINUUM")
        card.choice("ROTATIONALCOUPLING", "CONTINUUM")
        own, node = self._opened()
        nodes, faces = self._faces(own, middles=False)
        components = {dof for row in card.rows for dof in _span(row, 0)} or set(EVERY)
        given = sorted(components.union(_SHIFTS)), self._axes(own, node)
        self._found.couplings.append(Coupling(own.place, node, *given, {_SHIFTS: nodes}, faces))

    def distributingcoupling(self, card: Card) -> None:
        """*DISTRIBUTING COUPLING."""
        weights = {
            n: row.real(1, 1.0) for row in card.rows for n in self._mesh.nodes(row.text(0), card)
        }
        if not sum(weights.values()) > 0 or min(weights.values()) < 0:
            raise InputError("needs weights that are not negative, nor all zero")
        readings = (
            "takes the node for the centroid, and couples no rotation",
            "balances moments too",
        )
        abaqus = self._dialect.is_abaqus(f"{card.place}: *DISTRIBUTING COUPLING", *readings)
        for _, (node,), _ in self._elements(card, "DISTRIBUTINGCOUPLING"):
            if not abaqus:
                points = self._deck.points(list(weights))
                self._deck.nodes[node] = np.average(points, axis=0, weights=list(weights.values()))
            self._found.couplings.append(
                Coupling(card.place, node, EVERY if abaqus else _SHIFTS, None, {_SHIFTS: weights})
            )

    def _elements(self, card: Card, kind: str) -> Iterator[tuple[int, list[int], str]]:
        """The number, the nodes and the type of each that a card describes."""
        for each in dict.fromkeys(self._mesh.members("ELSET", card.word("ELSET"), card)):
            nodes, needs, name, place = known(self._mesh.points, each, "the spring or mass element")
            if needs != kind or each in self._described:
                cause = "does not suit" if needs != kind else "is the second one for"
                raise InputError(f"{cause} the element of {place}")
            self._described.add(each)
            self._deck.points(nodes)
            yield each, nodes, name

    def spring(self, card: Card) -> None:
        """*SPRING. That of a SPRINGA has a blank line in place of its components."""
        for _, nodes, name in self._elements(card, "SPRING"):
            row = card.row(name != "SPRINGA")
            row.used.update((1, 2))  # the frequency and the temperature of a single value
            if (stiffness := row.real(0)) < 0:
                raise InputError(f"a negative stiffness, {stiffness:g}, is not handled")
            if name == "SPRINGA":
                weights = [self._chord(nodes)] * 2
                self._deck.unstressed.append(f"{card.place}: *SPRING: {KEEPS_DIRECTION}")
            else:
                for node in self._deck.axes.keys() & nodes if not card.has("ORIENTATION") else ():
                    raise InputError(
                        f"a spring on node {node}, which has a *TRANSFORM, is not handled"
                    )
                dofs = [self._mesh.unknown(n, card.row(0).whole(at)) for at, n in enumerate(nodes)]
                weights = [along(self._axes(card, node), dof) for node, dof in dofs]
                nodes = [node for node, _ in dofs]
            terms = [(n, sign * w) for n, w, sign in zip(nodes, weights, (1, -1), strict=False)]
            self._deck.add_spring(card.place, terms, stiffness)

    def mass(self, card: Card) -> None:
        """*MASS."""
        card.choice("TYPE", "ISOTROPIC")
        value = card.row(0).real(0)
        for each, (node,), _ in self._elements(card, "MASS"):
            self._deck.mass_elements[each] = node, value
            self._deck.masses[node] += value

    def rotaryinertia(self, card: Card) -> None:
        """*ROTARY INERTIA."""
        xx, yy, zz, xy, xz, yz = card.row(0).reals(*range(6))
        tensor = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        for _, (node,), _ in self._elements(card, "ROTARYINERTIA"):
            axes = np.eye(3) if (own := self._axes(card, node)) is None else own
            self._found.inertias.append(Inertia(card.place, node, axes.T @ tensor @ axes))

    def _check_coupled(self) -> None:
        if (card := self._coupling) is not None:
            self._coupling = None
            raise InputError(f"{card.place}: *COUPLING: has no *KINEMATIC or *DISTRIBUTING")

    def close(self) -> None:
        """Refuse what has been given no value."""
        self._check_coupled()
        for each, (_, kind, _, place) in self._mesh.points.items():
            if each not in self._described:
                raise InputError(f"{place}: element {each}: has no *{kind}")


def _span(row: Row, at: int) -> Sequence[int]:
    """From a first and a last degree of freedom. Without any, it is all of them."""
    first, last = row.whole(at, 0), row.whole(at + 1, 0)
    if not 0 <= first <= (last or first) <= len(EVERY):
        raise InputError(f"the degrees of freedom {first} to {last} are not among 1 to 6")
    return range(first - 1, last or first) if first else EVERY
