"""What a deck's beams and bars leave unsaid: whether they stay in a plane, and blank constants."""

from collections import Counter
from dataclasses import replace

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import Deck, Element
from dolfinx_eso.materials.sections import AreaOnly, GeneralSection

_ALIGNED = 1e-6


def held_straight(deck: Deck) -> set[int]:
    """The global axes along which a frame cannot move at all, between its nodes either.

    A deck says that a frame is plane by holding, at every node, the motion out of that plane and
    the slope of that motion. Anything less is a row of supports, between which a beam can buckle.
    """
    members = list(deck.elements.values())
    if any(each.kind not in ("beam", "bar") for each in members):
        return set()
    held, beams = deck.always_held(), [m for m in members if m.kind == "beam"]
    nodes = list({node for each in members for node in each.nodes})
    spans = np.ptp(deck.points(nodes), axis=0)
    found = {
        axis
        for axis, across in enumerate(np.eye(3))
        if spans[axis] <= _ALIGNED * spans.max()
        and all((node, axis) in held for node in nodes)
        and all(_is_held(held, each, np.cross(deck.tangent(each), across)) for each in beams)
    }
    if not beams or not all(getattr(e.section, name, 1.0) for e in beams for name in ("Iy", "Iz")):
        return found
    found -= _loaded_axes(deck)
    if len(found) != 1:  # with two, no plane is left, so these are clamped spans
        return set()
    (axis,), supported = found, {node for node, dof in held if dof < 3 and dof not in found}
    meeting = Counter(node for each in members for node in each.nodes)
    if any(count > 1 and node not in supported for node, count in meeting.items()):
        return found
    # Every node is an end or a support. Only a grid's own constraints then tell of a plane.
    if not all((node, axis) in deck.permanent for node in nodes):
        return set()
    if any(deck.requests.values()):
        _warn_of_weak_spans(deck, beams, axis)
    return found


def _loaded_axes(deck: Deck) -> set[int]:
    """Those along which a load acts between the nodes."""
    vectors = [
        vector[:3]
        for loads in deck.loadings()
        for vector in (*loads.spread.values(), *(pull for pull, _ in loads.gravity))
    ]
    return {axis for v in vectors for axis in range(3) if abs(v[axis]) > 1e-14 * np.abs(v).max()}


def _is_held(held: set[tuple[int, int]], beam: Element, axis: Floats) -> bool:
    """Whether the rotation about an axis is held at all nodes of a beam."""
    dofs = [3 + each for each in range(3) if abs(axis[each]) > _ALIGNED]
    return all((node, dof) in held for node in beam.nodes for dof in dofs)


def _inertias(beam: Element, axis: int) -> tuple[float, float]:
    """The moment of inertia that resists a deflection along a global axis, and the other one."""
    with np.errstate(all="ignore"):
        own = beam.section.properties(np.array(beam.section.own_area()))
    return (own.Iz, own.Iy) if abs(beam.y_axis[axis]) > 0.5 else (own.Iy, own.Iz)


def _warn_of_weak_spans(deck: Deck, beams: list[Element], axis: int) -> None:
    for beam in beams:
        out, within = _inertias(beam, axis)
        if 0 < out < within / 1.001:
            deck.warnings.append(
                f"{beam.place}: every node holds u{'xyz'[axis]} and its slope, so the frame is "
                "taken to be plane; if these are supports, the beam may have a lower mode between "
                "them, about its weaker axis, and needs a node there"
            )
            return


def complete_members(deck: Deck, straight: set[int]) -> None:
    """Fill in the constants of beams that are zero and have no part, and refuse the others."""
    held = deck.always_held()
    for number, beam in deck.elements.items():
        if isinstance(section := beam.section, GeneralSection):
            given = {name: getattr(section, name) for name in ("Iz", "Iy", "J")}
            if not any(given.values()) and beam.offset is None:
                beam.kind, beam.section, beam.released = "bar", AreaOnly(section.area), ()
                continue
            for name, value in {"A": section.area, **given}.items():
                if value < 0 or (value == 0 and not _is_idle(deck, beam, name, straight, held)):
                    raise InputError(f"{beam.place}: element {number}: {_lacking(name, value)}")
            stand_in = max(given.values())
            beam.section = replace(section, **{k: v or stand_in for k, v in given.items()})
    turning = {n for each in deck.elements.values() if each.kind != "bar" for n in each.nodes}
    for bar in (each for each in deck.elements.values() if each.twists and not deck.plane):
        if not turning.isdisjoint(bar.nodes) and not _is_held(held, bar, deck.tangent(bar)):
            message = "a rod's stiffness in torsion, J, is left out, here and in any other rod"
            deck.warnings.append(f"{bar.place}: {message}")
            return


def _is_idle(
    deck: Deck, beam: Element, name: str, straight: set[int], held: set[tuple[int, int]]
) -> bool:
    """Whether supports keep a beam from the deformation that this constant resists."""
    along = deck.tangent(beam)
    if name == "J":
        return deck.plane or _is_held(held, beam, along)
    moves = beam.y_axis if name == "Iz" else np.cross(along, beam.y_axis)
    axes = set(np.flatnonzero(np.abs(moves) > _ALIGNED).tolist())
    return name != "A" and axes <= straight | ({2} if deck.plane else set())


def _lacking(name: str, value: float) -> str:
    words = {
        "A": "area A",
        "Iz": "first moment of inertia (I1, or I11)",
        "Iy": "second moment of inertia (I2, or I22)",
        "J": "torsion constant J",
    }
    if value < 0 or name == "A":
        return f"its section's {words[name]} is {value:g}, and must be positive"
    motion = "twist" if name == "J" else "motion and slope in that plane"
    return f"its section has no {words[name]}; give one, or hold its {motion} at every node"
