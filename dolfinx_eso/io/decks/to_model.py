"""From a deck to a model. Rank 0 gives the orders, and every rank carries them out."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso._util.parallel import anywhere, on_root
from dolfinx_eso.analysis.resolution import too_long
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.deck import Deck, Element, Step
from dolfinx_eso.io.decks.members import complete_members, held_straight
from dolfinx_eso.io.decks.shares import ByCell, Order, Shares
from dolfinx_eso.io.decks.supports import Supports
from dolfinx_eso.io.decks.to_loads import settle_followers, step_orders
from dolfinx_eso.io.decks.topology import Entities, Topology, check_elements
from dolfinx_eso.materials.laws import Isotropic, Laminate
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.plate import Plate
from dolfinx_eso.model.sheet import Sheet
from dolfinx_eso.model.shell import Shell
from dolfinx_eso.model.surface_model import SurfaceModel

_STOCKY = 3.0

_Members = dict[int, tuple[int, Element]]
"""By a cell's position, its element's number and itself."""


def built(
    deck: Deck, comm: MPI.Comm, prestress: str, stress: str, degree: int | None = None
) -> Frame | SurfaceModel:
    """A flat shell without stiffeners or degree is a plate, and a frame held flat is plane.

    A frame is tried once, and the cells that are too long for its lowest mode are cut in three.
    Only rank 0 needs more of the deck than its requests, and there it gets the warnings.
    """
    straight = on_root(comm, lambda: _completed(deck))
    shares = Shares(comm, lambda: Topology(deck))
    model = _modelled(deck, shares, straight, prestress, stress, degree)
    if isinstance(model, Frame) and any(deck.requests.values()):
        asked = [bool(deck.requests.get(kind)) for kind in ("modes", "frequencies")]
        if anywhere(comm, long := too_long(model, *asked)):
            shares = Shares(comm, partial(Topology, deck, shares.flagged(long)))
            return _modelled(deck, shares, straight, prestress, stress, degree)
    return model


def _completed(deck: Deck) -> set[int]:
    """Check a deck and fill in its blanks. Give the axes along which a frame cannot move."""
    if not deck.steps:
        deck.add_step("", Step(held=set(deck.vibration_held or ())))
    check_elements(deck)
    straight = held_straight(deck)
    deck.plane = deck.plane or _is_plane(deck, straight)
    complete_members(deck, straight)
    return straight


def _modelled(
    deck: Deck, shares: Shares, straight: set[int], prestress: str, stress: str, degree: int | None
) -> Frame | SurfaceModel:
    lines = shares.domain.mesh.topology.dim == 1
    model = _frame(shares, prestress) if lines else _surface(shares, stress, degree)
    if degree is not None and not isinstance(model, Shell):
        raise InputError(f"analysis.degree = {degree}: is for shells, and the deck has none")
    if stress == "normal" and not isinstance(model, Plate):
        raise InputError("analysis.stress = 'normal': is for plates")
    if isinstance(model, Plate):  # as a shell, it would show those modes at any strain
        amendments.count_in_plane_modes_from(model, _STOCKY)

    def orders(topology: Topology) -> Iterator[Order]:
        supports = Supports(topology, straight)
        if isinstance(model, Shell):
            yield Order(amendments.scale_drilling_stiffness, supports.drilling_ties())
        yield from step_orders(model.components, topology, supports)

    shares.carry_out(model, orders)
    deck.warnings += settle_followers(model)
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


def _grouped(cells: Any, key: Callable[[Element], Any]) -> dict[Any, _Members]:
    groups: dict[Any, _Members] = defaultdict(dict)
    for index, (number, cell) in enumerate(cells):
        groups[key(cell)][index] = number, cell
    return groups


def _first(members: _Members) -> Element:
    return next(iter(members.values()))[1]


def _region(topology: Topology, members: _Members) -> Entities:
    return topology.region(elements=[number for number, _ in members.values()])


def _by_cell(value: Callable[[Element], Any], members: _Members) -> ByCell:
    """A value on some cells, and ones on the others."""
    values = {index: value(cell) for index, (_, cell) in members.items()}
    return ByCell(values, np.ones(np.shape(value(_first(members)))))


def _beam_kind(cell: Element) -> Any:
    return cell.kind, cell.material, cell.section.kind(), cell.shear


def _frame(shares: Shares, prestress: str) -> Frame:
    frame = Frame(shares.domain, prestress=prestress)
    shares.carry_out(frame, partial(_frame_orders, frame.components))
    return frame


def _frame_orders(components: tuple[str, ...], topology: Topology) -> Iterator[Order]:
    deck = topology.deck
    for node in {node for node, _ in deck.springs}.union(deck.masses) - topology.vertices.keys():
        raise InputError(f"node {node} has a spring or a mass, and belongs to no beam or bar")
    for members in _grouped(topology.cells, _beam_kind).values():
        first, region = _first(members), _region(topology, members)
        names = list(first.section.dimensions())
        sizes = {n: _by_cell(attrgetter(f"section.{n}"), members) for n in names}
        if first.kind == "bar":
            yield Order(_bars, region, first, sizes["area"], place=first.place)
        else:
            y_axes = _by_cell(lambda e: e.y_axis * [1, 1, not deck.plane], members)
            yield Order(_beams, region, first, sizes, y_axes, place=first.place)
    for (end, axis), released in _releases(topology).items():
        for number, cell in released if axis == 2 or not deck.plane else ():
            region, ends = topology.region(elements=[number]), topology.region([cell.nodes[end]])
            yield Order(Frame.release, region, node=ends, free=ROTATIONS[axis], place=cell.place)
    for (node, dof), stiffness in deck.springs.items():
        if dof not in range(6):
            raise InputError(f"the spring of node {node} is on no component from 1 to 6")
        if (name := (TRANSLATIONS + ROTATIONS)[dof]) in components:
            yield Order(Frame.spring, topology.region(nodes=[node]), stiffness={name: stiffness})
    for node, mass in deck.masses.items():
        yield Order(Frame.point_mass, topology.region(nodes=[node]), mass=mass)


def _bars(frame: Frame, region: Any, first: Element, areas: Floats) -> None:
    frame.bar(region, material=first.material, area=cell_field(frame.mesh, areas))


def _beams(
    frame: Frame, region: Any, first: Element, sizes: dict[str, Floats], y_axes: Floats
) -> None:
    fields = {name: cell_field(frame.mesh, each) for name, each in sizes.items()}
    y_axis, section = cell_field(frame.mesh, y_axes), replace(first.section, **fields)
    frame.beam(region, material=first.material, section=section, shear=first.shear, y_axis=y_axis)


def _releases(topology: Topology) -> dict[tuple[int, int], list[tuple[int, Element]]]:
    found = defaultdict(list)
    for number, cell in topology.cells:
        for release in cell.released:
            found[release].append((number, cell))
    return found


def _surface(shares: Shares, stress: str, degree: int | None) -> SurfaceModel:
    kind, domain = shares.ask(_surface_kind), shares.domain
    model: SurfaceModel
    if kind == "sheet":
        model = Sheet(domain)
    elif kind == "plate" and degree is None:
        model = Plate(domain, stress=stress)
    else:
        model = Shell(domain, degree=degree or 3)
    turned = shares.flagged(Description(model).shells().sides < 0)
    shares.carry_out(model, partial(_wall_orders, turned))
    shares.carry_out(model, _stiffener_orders)
    return model


def _surface_kind(topology: Topology) -> str:
    deck = topology.deck
    if deck.springs or deck.masses:
        raise InputError("springs and point masses are handled on frames alone")
    if topology.cells[0][1].kind == "sheet":
        return "sheet"
    points = deck.points(list({node for _, cell in topology.cells for node in cell.nodes}))
    flat = np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points, axis=0).max() and not topology.stiffeners
    twisted = any(force[5] for each in deck.loadings() for force in each.nodal.values())
    braced = any(
        all((v, 2) in step.held for v in topology.vertices) for step in deck.steps.values()
    )
    return "plate" if flat and not (twisted or braced) else "shell"


def _wall_orders(turned_cells: set[int], topology: Topology) -> Iterator[Order]:
    turned, flipped = {topology.cells[index][0] for index in turned_cells}, cache(_flipped)
    cells = (
        (n, replace(c, material=flipped(c.material)))
        if n in turned and isinstance(c.material, Laminate)
        else (n, c)
        for n, c in topology.cells
    )
    for (material, _), members in _grouped(cells, attrgetter("material", "shear")).items():
        first, isotropic = _first(members), isinstance(material, Isotropic)
        fibres = None if isotropic else _by_cell(attrgetter("direction"), members)
        for _, cell in (pair for pair in members.values() if not (pair[1].thickness or 0) > 0):
            raise InputError(f"{cell.place}: the element's thickness is not positive")
        thicknesses = _by_cell(attrgetter("thickness"), members)
        yield Order(
            _wall, _region(topology, members), first, thicknesses, fibres, place=first.place
        )


def _wall(
    model: SurfaceModel, region: Any, first: Element, thicknesses: Floats, fibres: Floats | None
) -> None:
    model.section(
        region,
        material=first.material,
        thickness=cell_field(model.mesh, thicknesses),
        direction=None if fibres is None else cell_field(model.mesh, fibres),
        shear=first.shear or isinstance(model, Sheet),
    )


def _flipped(material: Laminate) -> Laminate:
    return Laminate([(ply, -angle, thickness) for ply, angle, thickness in material.stack()[::-1]])


def _stiffener_orders(topology: Topology) -> Iterator[Order]:
    if not (beams := topology.stiffeners):
        return
    centres = np.array([topology.deck.points(list(edge)).mean(axis=0) for edge in beams])
    for members in _grouped(beams.values(), _beam_kind).values():
        first, own = _first(members), [beam for _, beam in members.values()]
        sizes = {n: [getattr(e.section, n) for e in own] for n in first.section.dimensions()}
        given = centres[list(members)], sizes, np.array([beam.y_axis for beam in own])
        yield Order(_stiffen, _region(topology, members), first, *given, place=first.place)
    offsets = [np.zeros(3) if beam.offset is None else beam.offset for _, beam in beams.values()]
    yield Order(_offset, centres, np.array(offsets))


def _stiffen(
    model: SurfaceModel, region: Any, first: Element, centres: Floats, sizes: Any, y_axes: Floats
) -> None:
    nearest = _nearest(centres)
    model.stiffener(
        region,
        material=first.material,
        section=replace(first.section, **{name: nearest(each) for name, each in sizes.items()}),
        y_axis=[nearest(each) for each in y_axes.T],
        shear=first.shear,
    )


def _offset(model: SurfaceModel, centres: Floats, offsets: Floats) -> None:
    amendments.offset_stiffeners(model, _nearest(centres)(offsets))


def _nearest(centres: Floats) -> Callable[[Any], Callable[[Floats], Floats]]:
    """It turns values at these points into a function of `x`."""
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(centres)
    return lambda values: lambda x: np.asarray(values, dtype=float)[tree.query(x.T)[1]]
