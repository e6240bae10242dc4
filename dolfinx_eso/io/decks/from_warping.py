"""From the joints of a model's thin-walled beams to the unknowns of warping of a deck."""

import numpy as np

from dolfinx_eso._util.arrays import Labels
from dolfinx_eso.io.decks.deck import Deck, Element
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.properties import BeamProperties

_HELD, _REVERSED, _UNWARPED = -2, -3, -4  # and -1 is a free end


def warping_ends(described: Description, beams: BeamProperties) -> Labels:
    """By owned beam and end, the unknown of its node that it takes, or else one of those codes."""
    if (joints := described.warping()) is None:
        return np.full((len(beams.areas), 2), _UNWARPED)
    flags = [~beams.warps[:, None], joints.flagged("held"), joints.flagged("reversed")]
    return np.select(flags, [_UNWARPED, _HELD, _REVERSED], joints.channels)


class WarpingUnknowns:
    """Numbers the unknowns of warping of a deck's beams."""

    def __init__(self, deck: Deck) -> None:
        """They take the numbers of nodes that are not there."""
        self._deck, self._shared = deck, dict[tuple[int, int], int]()

    def give(self, line: Element, ends: Labels) -> None:
        """To a beam that has its nodes."""
        if ends[0] != _UNWARPED:
            line.warping = (
                self._number(line.nodes[0], ends[0]),
                self._number(line.nodes[1], ends[1]),
            )

    def _number(self, node: int, end: int) -> int:
        deck = self._deck
        deck.last_node += 1
        if end == _HELD:
            deck.held_warping.add(deck.last_node)
        if end == _REVERSED:
            deck.warnings.append(
                "a deck has no joint that reverses the warping, so it is free there"
            )
        return deck.last_node if end < 0 else self._shared.setdefault((node, end), deck.last_node)


def hold_flanges(deck: Deck) -> None:
    """A plate has no rz, but in a deck a flange could turn with it where its warping is held."""
    for beam in deck.elements.values():
        for node, key in zip(beam.nodes, beam.warping, strict=False):
            if key in deck.held_warping:
                deck.hold(node, np.eye(6)[5], "")
