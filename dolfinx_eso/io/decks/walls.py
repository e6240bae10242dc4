"""A mesh has walls of one order and one kind, where a deck may mix them."""

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import OWN, Deck


def unify_orders(deck: Deck) -> None:
    """If any wall lacks middle nodes, all keep theirs for their shape alone."""
    walls = [each for each in deck.elements.values() if each.is_wall]
    if all(len(each.nodes) > 4 for each in walls):
        return
    for wall in (each for each in walls if len(each.nodes) > 4):
        deck.drop_middles(wall.corners, wall.nodes[len(wall.corners) :])
        wall.nodes = wall.corners
    corners = {node for each in walls for node in each.nodes}
    for ends, middle in deck.bows.items():
        if middle in corners:
            deck.warnings.append(
                f"node {middle} is a corner of one wall and in the middle of another's edge, "
                "where the two are not joined"
            )
            continue
        for loads in deck.loadings():
            if (force := loads.nodal.pop(middle, None)) is not None:
                for end in ends:
                    loads.nodal[end] += force / 2
        for held in deck.supports():
            own = [dof for dof in range(2 * OWN) if (middle, dof) in held]
            if any((end, dof) not in held for end in ends for dof in own):
                deck.warnings.append(
                    f"the support of the middle node {middle} is moved to its edge"
                )
                held.update((end, dof) for end in ends for dof in own)


def unify_kinds(deck: Deck, connected: bool) -> None:
    """Membranes become shells, unless they are all there is, in the xy-plane and not `connected`.

    If the whole structure is plane, and loaded in that plane, it is held in it.
    """
    walls = [each for each in deck.elements.values() if each.is_wall]
    if not (sheets := [each for each in walls if each.kind == "sheet"]):
        return
    nodes = list({node for each in deck.elements.values() for node in each.nodes})
    normal, points = deck.normal(sheets[0]), deck.points(nodes)
    plane = (
        len(sheets) == len(walls) and np.ptp(points @ normal) <= 1e-6 * np.ptp(points, axis=0).max()
    )
    plane = plane and not _loaded_across(deck, normal)  # type: ignore[assignment]
    if plane and not connected and abs(normal[2]) > 1 - 1e-12:
        return
    turning = deck.turning_nodes()
    for sheet in sheets:
        sheet.kind, sheet.shear = "shell", True
    slack = {node for each in sheets for node in each.nodes} - turning
    for held in deck.supports():  # a membrane has no rotations to hold
        held -= {(node, dof) for node, dof in held if node in slack and dof % OWN > 2}
    if not plane:
        deck.warnings.append(
            f"{sheets[0].place}: this membrane or shear panel, like any other, bends as a wall of "
            "its thickness does, since it is loaded or joined out of its plane"
        )
        return
    along = np.eye(3)[np.abs(normal).argmin()]
    within = [across := np.cross(normal, along), np.cross(normal, across)]
    for node in nodes:
        for weights in (np.append(normal, [0] * 3), *(np.append([0] * 3, w) for w in within)):
            deck.hold(node, weights, sheets[0].place)


def _loaded_across(deck: Deck, normal: Floats) -> bool:
    held, axis = deck.always_held(), int(np.abs(normal).argmax())
    for loads in deck.loadings():
        if any(loads.pressures.values()):
            return True
        free = [force for node, force in loads.nodal.items() if (node, axis) not in held]
        for force in (*free, *loads.spread.values()):
            across = abs(force[:3] @ normal) > 1e-6 * np.abs(force[:3]).max()
            if across or np.abs(np.cross(force[3:], normal)).max() > 1e-6 * np.abs(force[3:]).max():
                return True
    return False
