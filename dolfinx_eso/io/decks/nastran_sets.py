"""The sets of supports and loads that a Nastran subcase chooses."""

from collections import defaultdict
from collections.abc import Iterator

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.connectors import Weighted
from dolfinx_eso.io.decks.deck import Deck, Heat, Step, known
from dolfinx_eso.io.decks.fields import whole
from dolfinx_eso.io.decks.nastran_bulk import NastranBulk
from dolfinx_eso.io.decks.nastran_cards import Card, components, several
from dolfinx_eso.io.decks.nastran_control import Subcase
from dolfinx_eso.io.decks.nastran_loads import NastranLoads
from dolfinx_eso.io.decks.nastran_tables import MORE_TERMS
from dolfinx_eso.io.decks.node_axes import in_global_axes
from dolfinx_eso.io.decks.text import card_at

_LOADS = """FORCE FORCE1 FORCE2 MOMENT MOMENT1 MOMENT2 SLOAD PLOAD PLOAD1 PLOAD2 PLOAD4 GRAV RFORCE
    SPCD LOAD"""
SETS = {
    "SPC": ["SPC", "SPC1", "SPCADD"],
    "MPC": ["MPC", "MPCADD"],
    "LOAD": _LOADS.split(),
    "TEMP": ["TEMP", "TEMPD", "TEMPP1", "TEMPRB"],
    "METHOD": ["EIGRL", "EIGB", "EIGR"],
}


class NastranSets:
    """The cards of each set, by the command that chooses it and by its number."""

    def __init__(self, deck: Deck, bulk: NastranBulk, cards: list[Card]) -> None:
        """Nothing is read until a subcase chooses it."""
        self._deck, self._bulk, self._loads = deck, bulk, NastranLoads(deck, bulk)
        self._sets: dict[str, dict[int, list[Card]]] = {kind: defaultdict(list) for kind in SETS}
        for kind, names in SETS.items():
            for card in (part for each in cards if each.name in names for part in several(each)):
                with card_at(card.place, card.name):
                    self._sets[kind][whole(card.peek("SID"))].append(card)

    def chosen(self, subcase: Subcase, kind: str) -> list[Card]:
        """The cards that a subcase's command names, such as SPC or TEMP(LOAD)."""
        if (command := subcase.read(kind)) is None:
            return []
        with card_at(command.place, command.written):
            number = whole(command.value)
            return self._set(kind.partition("(")[0], number) if number else []

    def numbers(self, kind: str) -> list[int]:
        """Those of all sets of a kind."""
        return list(self._sets[kind])

    def step(self, subcase: Subcase, loaded: bool = True) -> Step:
        """The supports of a subcase, and its loads unless it is not `loaded`."""
        step = Step()
        held: dict[int, dict[int, float]] = defaultdict(dict)
        for node, (text, place) in self._bulk.systems.held.items():
            with card_at(place, "GRID"):
                held[node] |= dict.fromkeys(components(text), 0.0)
                self._deck.permanent |= {(node, dof) for dof in held[node]}
        enforced: dict[tuple[int, int], float] = defaultdict(float)
        given = self.chosen(subcase, "SPC") + (self.chosen(subcase, "LOAD") if loaded else [])
        parts = [pair for card in given for pair in self._spelt_out(card)]
        for scale, card in parts:
            with card_at(card.place, card.name):
                if not card.name.startswith("SPC"):
                    self._loads.add(step.scaled, scale, card)
                    continue
                for node, dof, value in self._supports(card):
                    earlier = held[node].get(dof, 0.0)
                    if card.name == "SPCD":
                        enforced[node, dof] += scale * value
                    elif value and earlier and value != earlier:
                        raise InputError(f"grid {node} is given {earlier:g} and {value:g}")
                    else:
                        held[node][dof] = value or earlier
        for (node, dof), value in enforced.items():
            held[node][dof] = value
        found = in_global_axes(held, self._deck.axes)
        step.held, step.scaled.imposed = set(found), {key: v for key, v in found.items() if v}
        step.scaled.heat = self._heat(subcase) if loaded else {}
        self._loads.warn_of_steep_pressures([card for _, card in parts])
        return step

    def _set(self, kind: str, number: int) -> list[Card]:
        cards = known(self._sets[kind], number, "the set")
        for card in cards:
            card.text("SID")
        return cards

    def _spelt_out(self, card: Card) -> list[tuple[float, Card]]:
        with card_at(card.place, card.name):
            if card.name in ("SPCADD", "MPCADD"):
                parts = [(1.0, self._set(card.name[:3], number)) for number in card.listed()]
            elif card.name == "LOAD":
                parts = [
                    (card.real("S") * pair.real("Si"), self._set("LOAD", pair.whole("Li")))
                    for pair in card.groups("Si Li")
                ]
            else:
                return [(1.0, card)]
            if any(each.name == card.name for _, cards in parts for each in cards):
                raise InputError(f"may not name another {card.name}")
        return [(factor, each) for factor, cards in parts for each in cards]

    def _supports(self, card: Card) -> Iterator[tuple[int, int, float]]:
        """The node, the component and the value of each."""
        if card.name == "SPC1":
            entries = [(node, card.text("C"), 0.0) for node in card.listed()]
        else:
            entries = [
                (card.whole(f"G{n}"), card.text(f"C{n}"), card.real(f"D{n}", 0.0))
                for n in (1, 2)
                if card.text(f"G{n}")
            ]
        for node, text, value in entries:
            if node in self._deck.nodes or "THRU" not in card.values:  # a range may have gaps
                self._deck.points([node])
                own = [0] if node in self._bulk.systems.scalar_points else components(text)
                yield from ((node, dof, value) for dof in own)

    def _heat(self, subcase: Subcase) -> dict[int, Heat]:
        """The rise of each element, from its material's TREF or from TEMP(INIT)."""
        final = self.chosen(subcase, "TEMP(LOAD)") or self.chosen(subcase, "TEMP(BOTH)")
        initial = self.chosen(subcase, "TEMP(INIT)")
        if not final:
            return {}
        with card_at(final[0].place, f"the set {final[0].peek('SID')}"):
            found, start = (
                self._loads.temperatures(final),
                initial and self._loads.temperatures(initial),
            )
        for number, heat in found.items():
            before = start[number] if start else Heat(self._deck.elements[number].reference, 0.0)  # type: ignore[arg-type]
            found[number] = Heat(heat.rises - before.rises, heat.gradients - before.gradients)
        return {n: heat for n, heat in found.items() if heat.rises.any() or heat.gradients.any()}

    def equations(self, subcases: list[Subcase]) -> None:
        """Add the MPC set, which all subcases must share."""
        chosen = [self.chosen(each, "MPC") for each in subcases]
        for other, subcase in zip(chosen, subcases, strict=True):
            if list(map(id, other)) != list(map(id, chosen[0])):
                raise InputError(
                    f"{subcase.place}: subcases with different MPC sets are not handled"
                )
        for _, card in (pair for each in chosen[0] for pair in self._spelt_out(each)):
            with card_at(card.place, card.name):
                given = [
                    (
                        self._bulk.systems.term(row.whole(f"G{n}"), row.whole(f"C{n}", 0)),
                        row.real(f"A{n}", 0.0),
                    )
                    for row in (card, *card.groups(MORE_TERMS))
                    for n in (1, 2)
                    if row.text(f"G{n}")
                ]
                terms = [(node, factor * weights) for (node, weights), factor in given if factor]
                self._deck.connectors.equations += [Weighted(card.place, terms)] * bool(terms)
