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
from dolfinx_eso.elements.components import ROTATIONS
from dolfinx_eso.io.decks.completing import complete
from dolfinx_eso.io.decks.deck import OWN, Deck, Edge, Element
from dolfinx_eso.io.decks.shares import ByCell, ByPlace, Order, Shares, apart
from dolfinx_eso.io.decks.supports import Supports
from dolfinx_eso.io.decks.to_connectors import connector_orders
from dolfinx_eso.io.decks.to_loads import settle_followers, step_orders
from dolfinx_eso.io.decks.to_warping import warping_orders
from dolfinx_eso.io.decks.topology import Entities, Topology
from dolfinx_eso.materials.laws import Anisotropic, Isotropic, Laminate
from dolfinx_eso.model import amendments
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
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
) -> tuple[Frame | SurfaceModel, Shares]:
    """A flat shell without stiffeners or degree is a plate, and a frame held flat is plane.

    A frame is tried once, and the cells that are too long for its lowest mode are cut in three.
    Only rank 0 needs more of the deck than its requests, and there it gets the warnings.
    """
    straight = on_root(comm, lambda: complete(deck))
    shares = Shares(comm, lambda: Topology(deck, degree=degree or 3))
    model = _modelled(deck, shares, straight, prestress, stress, degree)
    if isinstance(model, Frame) and any(deck.requests.values()):
        asked = [bool(deck.requests.get(kind)) for kind in ("modes", "frequencies")]
        if anywhere(comm, long := too_long(model, *asked)):
            shares = Shares(comm, partial(Topology, deck, shares.flagged(long)))
            model = _modelled(deck, shares, straight, prestress, stress, degree)
    return model, shares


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
        yield from _spread_orders(topology)
        yield from warping_orders(topology)
        yield from connector_orders(model.components, topology)
        yield from step_orders(model.components, topology, supports)
        # Natural modes need no supports, in other programs either.
        floats = bool(deck.requests.get("frequencies")) and not any(deck.loadings())
        yield Order(_settle, deck.free or (floats and supports.leave_free()), deck.preload)

    shares.carry_out(model, orders)
    deck.warnings += settle_followers(model)
    return model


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
    return cell.kind, cell.material, cell.section.kind(), cell.shear, cell.formula


def _frame(shares: Shares, prestress: str) -> Frame:
    frame = Frame(shares.domain, prestress=prestress)
    shares.carry_out(frame, _variable_orders)
    shares.carry_out(frame, _frame_orders)
    return frame


def _frame_orders(topology: Topology) -> Iterator[Order]:
    deck = topology.deck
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
        for index, cell in released if axis == 2 or not deck.plane else ():
            region, ends = Entities({1: np.array([index])}), topology.region([cell.nodes[end]])
            yield Order(Frame.release, region, node=ends, free=ROTATIONS[axis], place=cell.place)


def _bars(frame: Frame, region: Any, first: Element, areas: Floats) -> None:
    area = first.formula or cell_field(frame.mesh, areas)
    frame.bar(region, material=first.material, area=area)


def _beams(
    frame: Frame, region: Any, first: Element, sizes: dict[str, Floats], y_axes: Floats
) -> None:
    fields = {name: cell_field(frame.mesh, each) for name, each in sizes.items()}
    y_axis, section = cell_field(frame.mesh, y_axes), replace(first.section, **fields)
    frame.beam(region, material=first.material, section=section, shear=first.shear, y_axis=y_axis)


def _releases(topology: Topology) -> dict[tuple[int, int], list[tuple[int, Element]]]:
    found = defaultdict(list)
    for index, (_, cell) in enumerate(topology.cells):
        for release in cell.released:
            found[release].append((index, cell))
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
    shares.carry_out(model, _variable_orders)
    shares.carry_out(model, partial(_wall_orders, turned))
    shares.carry_out(model, _stiffener_orders)
    return model


def _surface_kind(topology: Topology) -> str:
    deck = topology.deck
    if topology.cells[0][1].kind == "sheet":
        return "sheet"
    points = deck.points(list({node for _, cell in topology.cells for node in cell.nodes}))
    flat = np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points, axis=0).max() and not topology.stiffeners
    twisted = any(force[5] for each in deck.loadings() for force in each.nodal.values())
    braced = any(
        all((v, 2) in step.held for v in topology.vertices) for step in deck.steps.values()
    )
    skew = any(dof >= OWN for held in deck.supports() for _, dof in held)
    joined = deck.springs or deck.masses or deck.connectors or skew or topology.carriers
    plain = flat and not (twisted or braced or joined)
    return "plate" if plain and not Supports(topology, set()).need_drilling() else "shell"


def _wall_orders(turned_cells: set[int], topology: Topology) -> Iterator[Order]:
    turned = {number for index, (number, _) in enumerate(topology.cells) if index in turned_cells}
    flipped = cache(_flipped)
    cells = (
        (
            n,
            replace(c, material=flipped(c.material), wall_offset=-c.wall_offset, face=-c.face)
            if n in turned
            else c,
        )
        for n, c in topology.cells
    )
    for members in _grouped(cells, attrgetter("material", "shear", "face", "formula")).values():
        first = _first(members)
        fibres = (
            None
            if isinstance(first.material, Isotropic)
            else _by_cell(attrgetter("direction"), members)
        )
        for _, cell in (
            pair for pair in members.values() if not ((pair[1].thickness or 0) > 0 or first.formula)
        ):
            raise InputError(f"{cell.place}: the element's thickness is not positive")
        sizes = _by_cell(attrgetter("thickness", "wall_offset"), members)
        shifted = any(cell.wall_offset for _, cell in members.values())
        yield Order(
            _wall, _region(topology, members), first, sizes, fibres, shifted, place=first.place
        )


def _wall(
    model: SurfaceModel,
    region: Any,
    first: Element,
    sizes: Floats,
    fibres: Floats | None,
    shifted: bool,
) -> None:
    offset = cell_field(model.mesh, sizes[:, 1].copy()) if shifted else 0.0
    model.section(
        region,
        material=first.material,
        thickness=first.formula or cell_field(model.mesh, sizes[:, 0].copy()),
        direction=None if fibres is None else cell_field(model.mesh, fibres),
        shear=first.shear or isinstance(model, Sheet),
        offset={1: "above", -1: "below"}.get(first.face, offset),
    )


def _flipped(material: Any) -> Any:
    """As seen from the other side, with the same first axis."""
    if isinstance(material, Laminate):
        return Laminate([(ply, -angle, depth) for ply, angle, depth in material.stack()[::-1]])
    if not isinstance(material, Anisotropic):
        return material
    signs = np.array([1, 1, -1])
    factors = dict.fromkeys(["membrane", "bending"], np.outer(signs, signs))
    factors |= {
        "coupling": -factors["bending"],
        "shear": factors["bending"][1:, 1:],
        "expansion": signs,
    }
    given = {name: getattr(material, name) for name in factors}
    return replace(material, **{n: factors[n] * v for n, v in given.items() if v is not None})


def _stiffener_orders(topology: Topology) -> Iterator[Order]:
    """Offsets are found by place, so they are given while no two stiffeners share one."""
    lines = topology.stiffeners
    on_edges = [edge for edge, (_, line) in lines.items() if line.on_edge and line.kind == "beam"]
    yield from _mounted(topology, on_edges)
    if np.any(offsets := [lines[edge][1].mean_offset for edge in on_edges]):
        yield Order(_offset, ByPlace(topology, on_edges, offsets))
    yield from _mounted(topology, sorted(lines.keys() - set(on_edges)))


def _mounted(topology: Topology, edges: list[Edge]) -> Iterator[Order]:
    for batch in apart(topology, edges):
        for members in _grouped(map(topology.stiffeners.get, batch), _beam_kind).values():
            first, own = _first(members), [batch[index] for index in members]
            lines = [line for _, line in members.values()]
            sizes = {
                n: ByPlace(topology, own, [getattr(e.section, n) for e in lines])
                for n in first.section.dimensions()
            }
            y_axes = [
                ByPlace(topology, own, [e.y_axis[i] for e in lines])
                for i in range(3 * (first.kind == "beam"))
            ]
            x_axes = ByPlace(topology, own, [topology.deck.tangent(each) for each in lines])
            region = topology.region(edges=own)
            yield Order(_stiffen, region, first, sizes, x_axes, y_axes, place=first.place)


def _stiffen(
    model: SurfaceModel, region: Any, first: Element, sizes: Any, x_axes: Any, y_axes: Any
) -> None:
    if first.kind == "bar":
        model.bar(region, material=first.material, area=first.formula or sizes["area"])
        return
    section = replace(first.section, **sizes)
    model.stiffener(
        region, material=first.material, section=section, y_axis=y_axes, shear=first.shear
    )
    amendments.direct_stiffeners(model, region, x_axes)


def _offset(model: SurfaceModel, offsets: ByPlace) -> None:
    amendments.offset_stiffeners(model, offsets)


def _spread_orders(topology: Topology) -> Iterator[Order]:
    """Non-structural masses and foundations."""
    groups = defaultdict(list)
    for number, each in topology.deck.elements.items():
        if each.spread_mass or each.bedding:
            groups[each.is_wall, each.spread_mass, each.bedding].append(number)
    for (_, mass, bedding), numbers in groups.items():
        region, place = topology.region(elements=numbers), topology.deck.elements[numbers[0]].place
        if mass:
            yield Order(ElementModel.spread_mass, region, mass=mass, place=place)
        if bedding:
            yield Order(ElementModel.foundation, region, stiffness={"normal": bedding}, place=place)


def _variable_orders(topology: Topology) -> Iterator[Order]:
    for name, (start, low, high) in topology.deck.variables.items():
        yield Order(ElementModel.variable, name, start, (low, high) if low < high else None)


def _settle(model: ElementModel, free: bool, preload: str | None) -> None:
    model.free, model.preload = free, preload
