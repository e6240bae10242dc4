"""Nastran's rigid elements, springs and masses."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.connectors import EVERY, Coupling, Inertia, Link, Terms, Weighted, along
from dolfinx_eso.io.decks.deck import KEEPS_DIRECTION, Deck, unit
from dolfinx_eso.io.decks.nastran_cards import Card, components
from dolfinx_eso.io.decks.nastran_systems import NastranSystems

_RIGID = ["RBE1", "RBE2", "RBE3", "RBAR", "RBAR1", "RROD"]
CONNECTORS = [*_RIGID, "CBUSH", "CONM2", *(k + n for k in ("CELAS", "CMASS") for n in "1234")]


class NastranConnectors:
    """A method for each card, which adds it to the deck."""

    def __init__(
        self, deck: Deck, systems: NastranSystems, get: Callable[[str, int], Any], weight: float
    ) -> None:
        """`get` gives what another card describes, and `weight` multiplies all masses."""
        self._deck, self._systems, self._get, self._weight = deck, systems, get, weight
        self._found = deck.connectors

    def read(self, card: Card) -> None:
        """Any of `CONNECTORS`."""
        scalar = card.name[:5] in ("CELAS", "CMASS")
        (self._scalar if scalar else getattr(self, "_" + card.name.lower()))(card)

    def _link(self, card: Card, leader: int, nodes: list[int], own: list[int]) -> None:
        """Components are in each follower's own axes."""
        self._deck.points([leader, *nodes])
        whole = sorted(own) in ([0, 1, 2], [3, 4, 5], list(EVERY))
        turned = [] if whole else [node for node in nodes if node in self._deck.axes]
        for group in ([node for node in nodes if node not in turned], *([n] for n in turned)):
            if group and own:
                axes = None if whole else self._deck.axes.get(group[0])
                self._found.links.append(Link(card.place, leader, group, own, axes))

    def _expansion(self, card: Card, at: int | str) -> None:
        """ALPHA, and the TREF after it."""
        at = card.names[at] if isinstance(at, str) else at
        card.text(at + 1)
        if card.real(at, 0.0):
            self._deck.unheated.append(f"{card.place}: {card.name}: its ALPHA is left out")

    def _rbe2(self, card: Card) -> None:
        end = next((n for n, text in enumerate(card.values) if "." in text), len(card.values))
        self._expansion(card, end)
        self._link(card, card.whole("GN"), card.listed(end), components(card.text("CM")))

    def _rbar1(self, card: Card) -> None:
        self._expansion(card, "ALPHA")
        self._link(
            card, card.whole("GA"), [card.whole("GB")], components(card.text("CB") or "123456")
        )

    def _rbar(self, card: Card) -> None:
        self._expansion(card, "ALPHA")
        free, tied = ([components(card.text(k + e) or "0") for e in "AB"] for k in ("CN", "CM"))
        grids = [card.whole("GA"), card.whole("GB")]
        joined = [a + b if any(tied) else list(EVERY) for a, b in zip(free, tied, strict=True)]
        self._body(card, list(zip(grids, joined, strict=True)))

    def _rbe1(self, card: Card) -> None:
        end = next((n for n, text in enumerate(card.values) if "." in text), len(card.values))
        self._expansion(card, end)
        filled = [at for at in range(1, end) if card.text(at) not in ("", "UM")]
        pairs = zip(filled[::2], filled[1::2], strict=True)
        self._body(card, [(card.whole(grid), components(card.text(own))) for grid, own in pairs])

    def _body(self, card: Card, joined: list[tuple[int, list[int]]]) -> None:
        """Some components of several grids belong to one rigid body."""
        leader = next((grid for grid, own in joined if len(set(own)) == len(EVERY)), None)
        leader = leader or self._deck.new_node(self._deck.points([joined[0][0]])[0])
        for grid, own in (each for each in joined if each[0] != leader):
            self._link(card, leader, [grid], own)

    def _rrod(self, card: Card) -> None:
        self._expansion(card, "ALPHA")
        ends = [card.whole("GA"), card.whole("GB")]
        axis = np.append(unit(np.diff(self._deck.points(ends), axis=0)[0]), [0.0] * 3)
        self._found.equations.append(Weighted(card.place, [(ends[1], axis), (ends[0], -axis)]))
        self._deck.unstressed.append(f"{card.place}: RROD: {KEEPS_DIRECTION}")

    def _rbe3(self, card: Card) -> None:
        node, weight, own = card.whole("REFGRID"), None, None
        coupled = components(card.text("REFC"))
        found = Coupling(card.place, node, coupled, self._deck.axes.get(node))
        for at in self._weighted_fields(card):
            if "." in (text := card.text(at)):
                weight, own = card.real(at), None
            elif weight is None or weight < 0:
                raise InputError("needs a weight that is not negative, with a decimal point")
            elif own is None:
                own = tuple(sorted(components(text)))
            else:
                grid, weights = card.whole(at), found.weights.setdefault(own, {})
                if grid in self._deck.axes and own not in ((0, 1, 2), EVERY):
                    raise InputError(
                        f"grid {grid} has axes of its own, so only 123 and 123456 are handled there"
                    )
                weights[grid] = weights.get(grid, 0.0) + weight
        self._deck.points([node, *found.nodes])
        self._found.couplings.append(found)

    def _weighted_fields(self, card: Card) -> Iterator[int]:
        """UM only chooses which components Nastran eliminates."""
        ended = False
        for at in (each for each in range(card.tail, len(card.values)) if card.values[each]):
            ended = ended or card.peek(at) in ("UM", "ALPHA", "TREF")
            if card.text(at) == "ALPHA":
                self._expansion(card, at + 1)
            if not ended:
                yield at

    def _scalar(self, card: Card) -> None:
        """A spring or a mass, on the difference of two components or on one."""
        if "PID" in card.names:
            name = "P" + card.name[1:5]
            value = self._get(name, card.whole("PID", card.whole("EID")))
        else:
            value = card.real("K" if "K" in card.names else "M", 0.0)
        if value < 0:
            raise InputError(f"a negative value, {value:g}, is not handled")
        ends = [
            (card.whole(f"G{end}", 0), card.whole(f"C{end}", 0) if f"C{end}" in card.names else 0)
            for end in (1, 2)
        ]
        terms: Terms = [self._systems.term(*end) for end in ends if end[0]]
        if not terms:
            raise InputError("has no grid")
        terms[1:] = [(node, -weights) for node, weights in terms[1:]]
        if card.name[1] == "M":
            self._found.masses.append(Weighted(card.place, terms, self._weight * value))
        else:
            self._deck.add_spring(card.place, terms, value)

    def _cbush(self, card: Card) -> None:
        """Springs between the tips of two rigid arms, which meet in one place."""
        deck, ends = self._deck, [each for each in (card.whole("GA"), card.whole("GB", 0)) if each]
        stiffness, mass = self._get("PBUSH", card.whole("PID", card.whole("EID")))
        points, system = deck.points(ends), card.whole("OCID", -1)
        place = points[0] + card.real("S", 0.5) * (points[-1] - points[0])
        if system >= 0:
            place = points[0] + card.reals("S1", "S2", "S3") @ self._systems.axes(system, points[0])
        axes, tips = self._bush_axes(card, points, stiffness), []
        for node, point in zip(ends, points, strict=True):
            tips.append(node if np.allclose(point, place, 1e-9, 0.0) else deck.new_node(place))
            self._link(card, node, tips[-1:] * (tips[-1] != node), list(EVERY))
            if mass:
                deck.masses[node] += self._weight * mass / len(ends)
        for component in np.flatnonzero(stiffness).tolist():
            weights = along(axes, component)
            terms = list(zip(tips, (weights, -weights), strict=False))
            deck.add_spring(card.place, terms, stiffness[component])

    def _bush_axes(self, card: Card, points: Floats, stiffness: list[float]) -> Floats:
        given = self._systems.orientation(card, card.whole("GA"), True)
        if card.text("CID"):
            return self._systems.axes(card.whole("CID"), points[0])
        if not (points[-1] - points[0]).any():
            raise InputError("needs a CID, since its ends are at one place")
        x = unit(points[-1] - points[0])
        if not np.cross(x, given).any():
            if stiffness[1] != stiffness[2] or stiffness[4] != stiffness[5]:
                raise InputError("its orientation vector is missing, or lies along it")
            given = np.eye(3)[np.abs(x).argmin()]
        z = unit(np.cross(x, given))
        return np.array([x, np.cross(z, x), z])

    def _conm2(self, card: Card) -> None:
        deck, node, system = self._deck, card.whole("G"), card.whole("CID", 0)
        point = deck.points([node])[0]
        axes, given = self._systems.axes(max(system, 0), point), card.reals("X1", "X2", "X3")
        centre = np.array(given) if system == -1 else point + given @ axes
        if not np.allclose(centre, point, 1e-6 * (system == -1), 0.0):
            grid, node = node, deck.new_node(centre)
            self._link(card, grid, [node], list(EVERY))
        if (mass := card.real("M", 0.0)) < 0:
            raise InputError(f"M = {mass:g}: must not be negative")
        deck.masses[node] += self._weight * mass
        xx, xy, yy, xz, yz, zz = card.reals("I11", "I21", "I22", "I31", "I32", "I33")
        tensor = np.array([[xx, -xy, -xz], [-xy, yy, -yz], [-xz, -yz, zz]])
        if np.linalg.eigvalsh(tensor)[0] < -1e-6 * tensor.max():
            raise InputError("its moments of inertia are those of no body")
        if tensor.any():
            self._found.inertias.append(
                Inertia(card.place, node, self._weight * axes.T @ tensor @ axes)
            )
