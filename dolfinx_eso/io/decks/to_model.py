"""From a deck to a model. Every rank does the same, with its own cells."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.analysis.resolution import too_long
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.deck import Deck, Element, Step
from dolfinx_eso.io.decks.members import complete_members, held_straight
from dolfinx_eso.io.decks.supports import Supports
from dolfinx_eso.io.decks.to_loads import apply_steps
from dolfinx_eso.io.decks.topology import Topology, check_elements
from dolfinx_eso.materials.laws import Isotropic, Laminate
from dolfinx_eso.mesh import geometry
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.plate import Plate
from dolfinx_eso.model.sheet import Sheet
from dolfinx_eso.model.shell import Shell
from dolfinx_eso.model.surface_model import SurfaceModel

_STOCKY = 3.0


def built(
    deck: Deck, comm: MPI.Comm, prestress: str, stress: str, degree: int | None = None
) -> Frame | SurfaceModel:
    """A flat shell without stiffeners or degree is a plate, and a frame held flat is plane.

    A frame is tried once, and the cells that are too long for its lowest mode are cut in three.
    """
    if not deck.steps:
        deck.add_step("", Step(held=set(deck.vibration_held or ())))
    check_elements(deck)
    straight = held_straight(deck)
    deck.plane = deck.plane or _is_plane(deck, straight)
    complete_members(deck, straight)
    model = _modelled(Topology(deck, comm), straight, prestress, stress, degree)
    if isinstance(model, Frame) and any(deck.requests.values()):
        asked = [bool(deck.requests.get(kind)) for kind in ("modes", "frequencies")]
        cells = geometry.cell_numbers(model.mesh)[: len(long := too_long(model, *asked))][long]
        if chosen := set(np.concatenate(comm.allgather(cells)).tolist()):
            return _modelled(Topology(deck, comm, chosen), straight, prestress, stress)
    return model


def _modelled(
    topology: Topology, straight: set[int], prestress: str, stress: str, degree: int | None = None
) -> Frame | SurfaceModel:
    model = _frame(topology, prestress) if topology.dim == 1 else _surface(topology, stress, degree)
    if degree is not None and not isinstance(model, Shell):
        raise InputError(f"analysis.degree = {degree}: is for shells, and the deck has none")
    if stress == "normal" and not isinstance(model, Plate):
        raise InputError("analysis.stress = 'normal': is for plates")
    supports = Supports(topology, straight)
    if isinstance(model, Shell):
        amendments.scale_drilling_stiffness(model, supports.drilling_ties())
    if isinstance(model, Plate):  # as a shell, it would show those modes at any strain
        amendments.count_in_plane_modes_from(model, _STOCKY)
    apply_steps(model, topology, supports)
    return model


def _is_plane(deck: Deck, straight: set[int]) -> bool:
    held, members = deck.always_held(), deck.elements.values()
    beams = [each for each in members if each.kind == "beam"]
    return (
        2 in straight
        and not any(deck.nodes[node][2] for each in members for node in each.nodes)
        and all(abs(each.y_axis[2]) < 1e-9 for each in beams)
        and all((node, dof) in held for each in beams for node in each.nodes for dof in (3, 4))
    )


def _grouped(cells: Any, key: Callable[[Element], Any]) -> dict[Any, list[tuple[int, Element]]]:
    groups = defaultdict(list)
    for number, cell in cells:
        groups[key(cell)].append((number, cell))
    return groups


def _by_cell(topology: Topology, value: Callable[[Element], Any], members: Any) -> Any:
    """A DG0 function that has a value on the cells of some elements."""
    numbers, shape = {number for number, _ in members}, np.shape(value(members[0][1]))
    rows = [value(cell) if number in numbers else np.ones(shape) for number, cell in topology.own]
    return cell_field(topology.mesh, np.array(rows, dtype=float).reshape(len(rows), *shape))


def _beam_kind(cell: Element) -> Any:
    return cell.kind, cell.material, cell.section.kind(), cell.shear


def _frame(topology: Topology, prestress: str) -> Frame:
    frame, deck = Frame(topology.domain, prestress=prestress), topology.deck
    for node in {node for node, _ in deck.springs}.union(deck.masses) - topology.vertices.keys():
        raise InputError(f"node {node} has a spring or a mass, and belongs to no beam or bar")
    for members in _grouped(topology.cells, _beam_kind).values():
        first, region = members[0][1], topology.region(elements=[number for number, _ in members])
        names = list(first.section.dimensions())
        sizes = {n: _by_cell(topology, attrgetter(f"section.{n}"), members) for n in names}
        with located(first.place):
            if first.kind == "bar":
                frame.bar(region, material=first.material, area=sizes["area"])
                continue
            y_axis, section = (
                _by_cell(topology, lambda e: e.y_axis * [1, 1, not deck.plane], members),
                replace(first.section, **sizes),
            )
            frame.beam(
                region, material=first.material, section=section, shear=first.shear, y_axis=y_axis
            )
    for (end, axis), members in _releases(topology).items():
        for number, cell in members if axis == 2 or not deck.plane else ():
            with located(cell.place):
                ends = topology.region(nodes=[cell.nodes[end]])
                frame.release(topology.region(elements=[number]), node=ends, free=ROTATIONS[axis])
    for (node, dof), stiffness in deck.springs.items():
        if dof not in range(6):
            raise InputError(f"the spring of node {node} is on no component from 1 to 6")
        if (name := (TRANSLATIONS + ROTATIONS)[dof]) in Description(frame).components:
            frame.spring(topology.region(nodes=[node]), stiffness={name: stiffness})
    for node, mass in deck.masses.items():
        frame.point_mass(topology.region(nodes=[node]), mass=mass)
    return frame


def _releases(topology: Topology) -> dict[tuple[int, int], list[tuple[int, Element]]]:
    found = defaultdict(list)
    for number, cell in topology.cells:
        for release in cell.released:
            found[release].append((number, cell))
    return found


def _surface(topology: Topology, stress: str, degree: int | None) -> SurfaceModel:
    deck, domain = topology.deck, topology.domain
    if deck.springs or deck.masses:
        raise InputError("springs and point masses are handled on frames alone")
    points = deck.points([node for _, cell in topology.cells for node in cell.nodes])
    flat = np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points, axis=0).max() and not topology.stiffeners
    twisted = any(force[5] for each in deck.loadings() for force in each.nodal.values())
    braced = any(
        all((v, 2) in step.held for v in topology.vertices) for step in deck.steps.values()
    )
    model: SurfaceModel
    if topology.cells[0][1].kind == "sheet":
        model = Sheet(domain)
    elif flat and not (twisted or braced or degree):
        model = Plate(domain, stress=stress)
    else:
        model = Shell(domain, degree=degree or 3)
    sides = Description(model).shells().sides
    turned = set().union(
        *model.mesh.comm.allgather(
            {n for (n, _), s in zip(topology.own, sides, strict=True) if s < 0}
        )
    )
    cells = [
        (n, replace(c, material=_flipped(c.material)) if n in turned else c)
        for n, c in topology.cells
    ]
    for (material, shear), members in _grouped(cells, attrgetter("material", "shear")).items():
        region = topology.region(elements=[number for number, _ in members])
        fibres = (
            None
            if isinstance(material, Isotropic)
            else _by_cell(topology, lambda e: e.direction, members)
        )
        for _, cell in (pair for pair in members if not (pair[1].thickness or 0) > 0):
            raise InputError(f"{cell.place}: the element's thickness is not positive")
        with located(members[0][1].place):
            thickness = _by_cell(topology, lambda cell: cell.thickness, members)
            shear |= isinstance(model, Sheet)
            model.section(
                region, material=material, thickness=thickness, direction=fibres, shear=shear
            )
    _stiffen(model, topology)
    return model


def _flipped(material: Any) -> Any:
    if not isinstance(material, Laminate):
        return material
    return Laminate([(ply, -angle, thickness) for ply, angle, thickness in material.stack()[::-1]])


def _stiffen(model: SurfaceModel, topology: Topology) -> None:
    if not (beams := topology.stiffeners):
        return
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree([topology.deck.points(list(edge)).mean(axis=0) for edge in beams])
    listed = [element for _, element in beams.values()]

    def nearest(value: Callable[[Element], Any]) -> Callable[[Floats], Floats]:
        return lambda x: np.array(
            [value(listed[index]) for index in tree.query(x.T)[1]], dtype=float
        )

    for members in _grouped(beams.values(), _beam_kind).values():
        first = members[0][1]
        sizes = {n: nearest(attrgetter(f"section.{n}")) for n in first.section.dimensions()}
        axis = [nearest(lambda e, i=i: e.y_axis[i]) for i in range(3)]  # type: ignore[misc]
        given = {
            "material": first.material,
            "section": replace(first.section, **sizes),
            "y_axis": axis,
        }
        with located(first.place):
            model.stiffener(
                topology.region(elements=[n for n, _ in members]), shear=first.shear, **given
            )
    offsets = nearest(lambda e: np.zeros(3) if e.offset is None else e.offset)
    amendments.offset_stiffeners(model, offsets)
