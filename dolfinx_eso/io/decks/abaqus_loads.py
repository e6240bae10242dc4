"""From the entries of an Abaqus or CalculiX step to loads and supports in global axes."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Heat, Loads, Spin, known
from dolfinx_eso.io.decks.node_axes import in_global_axes

LOAD_CARDS = ("CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE")
BODY_LOADS = ("GRAV", "CENTRIF")

Entries = dict[str, dict[Any, float]]
"""By card, the magnitudes. Supports and forces go by node and component. Distributed loads go by
element, label, direction and the face of a shell or, for gravity, the name of the set."""

_EDGE_SHARES = {2: (1 / 2, 1 / 2), 3: (1 / 6, 1 / 6, 2 / 3)}


def action(
    deck: Deck, entries: Entries, initial: dict[tuple[int, int], float], place: str
) -> tuple[Loads, set[tuple[int, int]]]:
    """The loads, and what is held. Temperatures count from the `initial` ones."""
    loads = Loads()
    for (node, dof), value in entries["CLOAD"].items():
        first = dof - dof % 3
        loads.nodal[node][first : first + 3] += value * deck.axes.get(node, np.eye(3))[dof % 3]
    weighed: dict[tuple[float, ...], Counter[int]] = defaultdict(Counter)
    spun: dict[tuple[float, ...], list[int]] = defaultdict(list)
    for kind in ("DLOAD", "DSLOAD"):
        for (element, label, direction, _), size in entries[kind].items():
            load = size * np.array(direction or 1.0)
            if label == "GRAV":
                weighed[tuple(load)][element] += 1
            elif label == "CENTRIF":
                spun[size, *direction].append(element)
            else:
                add_spread_load(deck, loads, element, label, load)
    for vector, counts in weighed.items():  # sets may overlap
        for times in sorted(set(counts.values())):
            elements = [each for each, count in counts.items() if count == times]
            loads.gravity.append((times * np.array(vector), elements))
    for (size, *given), elements in spun.items():
        centre, axis = np.reshape(given, (2, 3))
        loads.spins.append(Spin(place, centre, size * np.outer(axis, axis), 0 * axis, elements))
    loads.heat = _heat(
        deck, {k: v - initial.get(k, 0.0) for k, v in entries["TEMPERATURE"].items()}
    )
    by_node: dict[int, dict[int, float]] = {}
    for (node, dof), value in entries["BOUNDARY"].items():
        by_node.setdefault(node, {})[dof] = value
    found = in_global_axes(by_node, deck.axes)
    loads.imposed = {key: value for key, value in found.items() if value}
    return loads, set(found)


def _heat(deck: Deck, rises: dict[tuple[int, int], float]) -> dict[int, Heat]:
    """A beam's gradients are along its axis 2 and its axis 1, which is our -z."""
    found, heated = {}, {node for (node, _), value in rises.items() if value}
    for number, element in deck.elements.items():
        if not heated.isdisjoint(element.nodes):
            table = np.array(
                [[rises.get((node, at), 0.0) for at in range(3)] for node in element.nodes]
            )
            found[number] = Heat(
                table[:, 0], table[:, 1:].mean(axis=0) * [1, -(not element.is_wall)]
            )
    return found


def add_spread_load(deck: Deck, loads: Loads, number: int, label: str, value: Floats) -> None:
    """Add a distributed load other than gravity on one element. For TRVEC it is a vector."""
    element, stem = known(deck.elements, number, "the shell or beam"), label.rstrip("1234")
    if element.is_wall and label == "P":
        loads.pressures[number] += float(value)
    elif (element.kind, label) == ("shell", "TRVEC"):
        loads.spread[number][:3] += value
    elif element.kind == "beam" and label in ("PX", "PY", "PZ"):
        force = value * np.eye(3)["XYZ".index(label[1])]
        loads.spread[number] += np.append(
            force, np.cross(force, element.mean_offset)
        )  # on the nodes
    elif (element.kind, stem) in (("shell", "EDNOR"), ("sheet", "P")) and stem != label:
        edge = element.edges()[int(label[len(stem) :]) - 1]
        inward = np.cross(deck.normal(element), np.diff(deck.points(edge[:2]), axis=0)[0])
        force = value * inward * ((element.thickness or 0.0) if element.kind == "sheet" else 1.0)
        deck.unsized.update(["the pressures on edges"] * (element.kind == "sheet"))
        for node, share in zip(edge, _EDGE_SHARES[len(edge)], strict=True):
            loads.nodal[node][:3] += share * force
    else:
        raise InputError(f"the load {label[:40]} on a {element.kind} is not handled")
