"""From the unknowns of warping that a deck's beams name, to the joints of a model."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.io.decks.shares import Order
from dolfinx_eso.io.decks.topology import Topology
from dolfinx_eso.model import amendments

_STRAIGHT = np.cos(np.radians(15.0))


def warping_orders(topology: Topology) -> Iterator[Order]:
    """Beams that name no unknown at an end are joined there by default."""
    deck, ends = topology.deck, defaultdict[int, list[tuple[int, int | None]]](list)
    for number, beam in deck.elements.items():
        if beam.warps:
            for node, key in zip(beam.corners, beam.warping, strict=True):
                own = -deck.origins.get(node, node)
                ends[node].append((number, own if own in deck.held_warping else key))
    places = {(key, node) for node, meeting in ends.items() for _, key in meeting if key}
    counts = Counter(key for key, _ in places if key not in deck.held_warping)
    for node in sorted(node for key, node in places if counts[key] > 1)[:1]:
        deck.warnings.append(
            f"beams that share their warping do not meet, as at {deck.label(node)}, because of "
            "their offsets or hinges; it is free there"
        )
    for node, meeting in ends.items():
        sharing = defaultdict(list)
        for number, key in meeting:
            sharing[key].append(number)
        for key, numbers in sharing.items():
            if key is not None and (joint := _joint(deck, key, numbers, len(meeting))):
                regions = topology.region([node]), topology.region(elements=numbers)
                yield Order(amendments.join_warping, joint, *regions)


def _joint(deck: Deck, key: int, numbers: list[int], meeting: int) -> str:
    """Empty where the default is the same."""
    if key in deck.held_warping:
        return "held"
    if len(numbers) == 1:
        return "free" * (meeting > 1)
    first, second = (deck.local_axes(deck.elements[each]) for each in numbers[:2])
    alike = np.abs((first * second).sum(axis=1)).min() > _STRAIGHT
    hinged = any(deck.elements[each].released for each in numbers)
    return "" if alike and len(numbers) == 2 and not hinged else "passed"
