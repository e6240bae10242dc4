"""The materials of an Abaqus or CalculiX deck."""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_cards import Card
from dolfinx_eso.io.decks.deck import Deck, known
from dolfinx_eso.io.decks.fields import number
from dolfinx_eso.materials.laws import Isotropic, Orthotropic

# By line. A dash is a constant that has no part in plane stress, and T is the temperature.
_CONSTANTS = {
    "ISO": ["E nu T"],
    "ISOTROPIC": ["E nu T"],
    "LAMINA": ["E1 E2 nu12 G12 G13 G23 T"],
    "ENGINEERINGCONSTANTS": ["E1 E2 - nu12 - - G12 G13", "G23 T"],
}


class AbaqusMaterials:
    """A method for each card."""

    def __init__(self, deck: Deck, initial: float, final: float) -> None:
        """Tables are read at the `final` temperature, and an expansion is that from `initial`."""
        self._deck, self._initial, self._final = deck, initial, final
        self._given: dict[str, dict[str, Any]] = {}

    def material(self, card: Card) -> None:
        """*MATERIAL."""
        # A later definition takes the place of an earlier one, and so comes last.
        if self._given.pop(card.word("NAME"), None) is not None:
            message = f"the material {card.word('NAME')} is defined again, and this one is taken"
            self._deck.warnings.append(f"{card.place}: {message}")
        self._given[card.word("NAME")] = {}

    def _give(self, constants: dict[str, Any]) -> None:
        if not self._given:
            raise InputError("stands before any *MATERIAL")
        if (last := next(reversed(self._given.values()))).keys() & constants:
            raise InputError("is given twice for one material")
        last |= constants

    def _table(self, card: Card, lines: list[str], said: list[str]) -> Floats:
        """A row for each temperature, which is its last value."""
        rows, width = [], len(" ".join(lines).split())
        for first in range(0, len(card.rows) or 1, len(lines)):
            own = card.rows[first : first + len(lines)]
            values = [row.real(at, 0.0) for row in own for at in range(len(row.values))]
            if len(values) > width:
                raise InputError(f"has {len(values)} values, where its type has {width} at most")
            rows.append(values + [0.0] * (width - len(values)))
        table = np.array(rows)
        if (np.diff(table[:, -1]) <= 0).any():
            raise InputError("its temperatures must rise from line to line")
        if np.ptp(table[:, :-1], axis=0).any():
            said.append(
                f"{card.place}: *{card.name}: follows the temperature, and is taken everywhere at "
                f"the deck's mean of {self._final:g}"
            )
        return table

    def elastic(self, card: Card) -> None:
        """*ELASTIC."""
        lines = _CONSTANTS[card.choice("TYPE", *_CONSTANTS)]
        values = _at(self._table(card, lines, self._deck.warnings), self._final)
        given = zip(" ".join(lines).split(), values.tolist(), strict=False)
        self._give({n: v for n, v in given if n != "-" and (v or n not in ("G13", "G23"))})

    def density(self, card: Card) -> None:
        """*DENSITY."""
        table = self._table(card, ["density T"], self._deck.warnings)
        self._give({"density": float(_at(table, self._final)[0])})

    def expansion(self, card: Card) -> None:
        """*EXPANSION, which is the mean one from the temperature ZERO."""
        even = card.choice("TYPE", "ISO", "ORTHO") == "ISO"
        table = self._table(card, ["a T" if even else "a b c T"], self._deck.unheated)
        zero, ends = number(card.word("ZERO", "0")), (self._initial, self._final)
        before, after = ((each - zero) * _at(table, each) for each in ends)
        varies = len(table) > 1 and ends[0] != ends[1]
        mean = (after - before) / (ends[1] - ends[0]) if varies else _at(table, ends[1])
        self._give({"expansion": np.resize(mean[:2], 2).tolist()})

    def plastic(self, card: Card) -> None:
        """*PLASTIC, which a buckling step of Abaqus or CalculiX leaves out too."""
        card.has("HARDENING")
        self._deck.warnings.append(f"{card.place}: *PLASTIC has no part in a linear analysis")

    def made(self, name: str) -> Isotropic | Orthotropic:
        """That of a name."""
        given = known(self._given, name.upper(), "the material")
        if "E1" in given:
            return Orthotropic(**given)
        if "E" not in given:
            raise InputError(f"the material {name} lacks its *ELASTIC constants")
        along, across = given.get("expansion", (None, None))
        if along != across:
            raise InputError(f"the material {name} is isotropic, but its *EXPANSION is not")
        return Isotropic(**given | {"expansion": along})


def _at(table: Floats, temperature: float) -> Floats:
    return np.array([np.interp(temperature, table[:, -1], each) for each in table.T[:-1]])
