"""What a deck's beams and bars leave unsaid: whether they stay in a plane, and blank constants."""

from collections import Counter
from dataclasses import replace

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.deck import OWN, Deck, Element
from dolfinx_eso.io.decks.refusals import Refusals
from dolfinx_eso.materials.sections import AreaOnly, GeneralSection

_ALIGNED = 1e-6
_WORDS = {
    "area": "area A",
    "Iz": "first moment of inertia (I1, or I11)",
    "Iy": "second moment of inertia (I2, or I22)",
    "J": "torsion constant J",
}
_HINGES = {"Iz": ((0, 2), (1, 2)), "Iy": ((0, 1), (1, 1)), "J": ((1, 0),)}  # by end and axis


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
        for vector in (
            *loads.spread.values(),
            *(pull for pull, _ in loads.gravity),
            *(row for each in loads.ramps for row in each.values),
        )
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


def note_held_warping(deck: Deck) -> None:
    """Nastran holds the warping by supports of the scalar points that its beams name."""
    held = deck.always_held()
    named = {key for each in deck.elements.values() for key in each.warping if key and key > 0}
    deck.held_warping |= {key for key in named if (key, 0) in held}
    for key in sorted(named - deck.held_warping):
        if any((key, 0) in each for each in deck.supports()):
            raise InputError(f"scalar point {key} holds a beam's warping in some subcases alone")
    used = {node for _, node in deck.connectors.places()} | {node for node, _ in deck.springs}
    used |= {n for each in deck.loadings() for n in (*each.nodal, *(n for n, _ in each.imposed))}
    for key in sorted(named & used):
        raise InputError(f"scalar point {key} is a beam's warping, which takes a support alone")


def complete_members(deck: Deck, straight: set[int]) -> None:
    """Give a stand-in to each constant of a beam that is zero, and hinges where it counts."""
    held, refusals, twisting = deck.always_held(), Refusals(), []
    for number, beam in deck.elements.items():
        if not isinstance(section := beam.section, GeneralSection):
            continue
        given = {name: getattr(section, name) for name in _WORDS}
        for name in (n for n, value in given.items() if value < 0):
            said = f"its section's {_WORDS[name]} is {given[name]:g}, and must not be negative"
            refusals.add(f"{beam.place}: element {number}: {said}")
        if not (given["Iz"] or given["Iy"]) and beam.offset is None and not beam.sliding:
            beam.kind, beam.section, beam.torsion = "bar", AreaOnly(section.area), given["J"]
            beam.released, beam.taper = (), None
            continue
        if not given["area"] and beam.taper is None:  # it slides, and has no mass
            section = replace(section, area=np.sqrt(12 * max(given["Iz"], given["Iy"])))
            beam.material, beam.sliding = (
                replace(beam.material, density=0.0),
                ((1, 0), *beam.sliding),
            )
        blank = [name for name in _HINGES if not given[name]]
        hinged = [name for name in blank if not _is_idle(deck, beam, name, straight, held)]
        twisting += [beam] * ("J" in hinged)
        pins = {*beam.released, *(pin for name in hinged for pin in _HINGES[name])}
        beam.released = tuple(sorted(pins - {(0, 0)} if (1, 0) in pins else pins))
        stand_ins = dict.fromkeys(blank, max(given[name] for name in _HINGES) or section.area**2)
        beam.section = replace(section, **stand_ins)
        if beam.taper is not None:
            beam.taper = replace(
                beam.taper, stations=[replace(s, **stand_ins) for s in beam.taper.stations]
            )
    refusals.raise_any()
    for beam in twisting[:1]:
        deck.unstressed.append(
            f"{beam.place}: this beam has no torsion constant J, so it carries no torque, and its "
            "own buckling by twisting is not found"
        )
    _twist_rods(deck, held)


def _twist_rods(deck: Deck, held: set[tuple[int, int]]) -> None:
    """A rod's J becomes a spring, wherever a torque can reach it."""
    rods = [e for e in deck.elements.values() if e.kind == "bar" and e.torsion and not deck.plane]
    turning = deck.turning_nodes()
    turning |= deck.connectors.turning() | {node for node, dof in deck.springs if dof > 2}
    for loads in deck.loadings():
        turning |= {node for node, force in loads.nodal.items() if force[3:].any()}
    turning -= {node for node in turning if all((node, dof) in held for dof in (3, 4, 5))}
    turning |= {n for loads in deck.loadings() for n, dof in loads.imposed if dof % OWN > 2}
    while reached := [each for each in rods if not turning.isdisjoint(each.nodes)]:
        rods = [each for each in rods if turning.isdisjoint(each.nodes)]
        for rod in reached:
            turning.update(rod.nodes)
            deck.unsized.add("the torsion constants of rods")
            weights, material = np.append([0.0] * 3, deck.tangent(rod)), rod.material
            length = float(np.linalg.norm(np.diff(deck.points(rod.corners), axis=0)))
            stiffness = material.E / (2 + 2 * material.nu) * rod.torsion / length
            deck.add_spring(
                rod.place, [(rod.nodes[0], weights), (rod.nodes[1], -weights)], stiffness
            )


def _is_idle(
    deck: Deck, beam: Element, name: str, straight: set[int], held: set[tuple[int, int]]
) -> bool:
    """Whether supports keep a beam from the deformation that this constant resists."""
    along = deck.tangent(beam)
    if name == "J":
        return deck.plane or _is_held(held, beam, along)
    moves = beam.y_axis if name == "Iz" else np.cross(along, beam.y_axis)
    axes = set(np.flatnonzero(np.abs(moves) > _ALIGNED).tolist())
    return axes <= straight | ({2} if deck.plane else set())
