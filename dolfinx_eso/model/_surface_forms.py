"""From the description of a plate or shell to its forms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import owned
from dolfinx_eso.elements.axes import dot
from dolfinx_eso.elements.base import CellProperties, Kinematics, kinematics
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.elements.energy import hessian
from dolfinx_eso.elements.nonlinear import ModerateRotations
from dolfinx_eso.elements.pressure import PressedCells
from dolfinx_eso.elements.skin import Skin
from dolfinx_eso.elements.stiffener import LinearStiffener, Stiffener
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.model._frame_forms import property_table
from dolfinx_eso.model._layout import Layout
from dolfinx_eso.model._rigid_shear import RigidShear
from dolfinx_eso.model._section_table import stations
from dolfinx_eso.model._shell_cells import from_gauss_points
from dolfinx_eso.model._stiffeners import Stiffeners
from dolfinx_eso.model.element_groups import Derived, ElementGroup, StressRecovery
from dolfinx_eso.model.loads import LoadBuilder
from dolfinx_eso.model.simple_edges import SimpleEdges, simple_edges
from dolfinx_eso.model.surface_model import SurfaceModel
from dolfinx_eso.model.system import Block, System


def surface_system(
    model: SurfaceModel,
    skin: Skin,
    fields: Sequence[tuple[fem.Function, Sequence[str]]],
) -> System:
    """With two fields, the first is stressed and the second buckles. Collective."""
    present, nodes = model._present_cells(), model._nodes
    element, cell = skin.element, skin.cell
    ribs = None if model._stiffeners is None else _Ribs(model, model._stiffeners, cell)
    (held, edges), springs = _held(model, present), None
    if edges is not None and edges.sprung is not None:
        rim: Any = nodes.field(3, np.column_stack([edges.tangents, edges.curvature]))
        springs = ((rim[0], rim[1]), rim[2], edges.sprung)

    blocks = []
    for field, names in fields:
        motion = kinematics((field, names))
        strain, kinetic = element.strain_energy(motion, cell), element.kinetic_energy(motion, cell)
        if springs is not None and "rx" in names:
            strain += skin.simple_edge_energy(motion, *springs)
        if "straight" in model._edges and "ux" in names:
            sides = Sides.along(model.mesh, model._edges["straight"], present)
            strain += skin.straight_edge_energy(motion, sides.measure(sides.cells >= 0))
        if ribs is not None:
            strain += ribs.integral(ribs.beam.strain_energy(motion))
            kinetic += ribs.integral(ribs.beam.kinetic_energy(motion), more=2)
        if added := model._added and model._added.of(motion, field):
            strain += added
        own = {name: held[name] for name in names}
        block = model._block(field, own, hessian(strain, field), hessian(kinetic, field))
        blocks.append(replace(block, supported=True) if added else block)

    mode = fem.Function(blocks[-1].space)
    prestress, buckled = kinematics(fields[0]), kinematics((mode, fields[-1][1]))
    work = element.geometric_energy(prestress, buckled, cell)
    if ribs is not None:
        work += ribs.integral(ribs.beam.geometric_energy(prestress, buckled))
    builder = LoadBuilder(nodes, blocks, model.size, model._density, PressedCells(cell))
    for load in model._loads:
        builder.add(load, carried=None if ribs is None else ribs.weight)
    whole, points = kinematics(*fields), nodes.space.element.interpolation_points
    recovery = StressRecovery(
        skin.forces(whole),
        points,
        model._layups.stresses(model._normal_stress),
        doubts=model._local_buckling,
    )
    recovery = from_gauss_points(recovery, cell, nodes.degree)
    cells = ElementGroup.of_cells(
        model.size, owned(model._measure), owned(model._density), recovery
    )

    def energies() -> list[ufl.Form]:
        forms = skin.energies(whole)
        if ribs is None:
            return forms
        return [a + ribs.integral(b) for a, b in zip(forms, ribs.beam.energies(whole), strict=True)]

    layout = Layout(model, blocks)
    layout.pinned += [
        {1: lines} for kind, lines in model._edges.items() if kind != "simple" or springs
    ]
    if model._stiffeners is not None:
        layout.pinned.append({1: model._stiffeners.facets})

    def follow_layout() -> bool:
        if (now := layout.present()) is None:
            return False
        held, edges = _held(model, now)
        if edges is not None and edges.sprung is not None and springs is None:
            return False
        layout.hold(held)
        return True

    beams = None if ribs is None else (ribs.beam, ribs.integral)
    nonlinear = ModerateRotations(skin, beams, strain, *fields[0])
    return System(
        groups=(cells,) if ribs is None else (cells, ribs.group(whole)),
        degree=nodes.degree,
        blocks=tuple(blocks),
        stressed=blocks[0],
        buckling=blocks[-1],
        geometric=hessian(work, mode),
        cases=builder.cases(model._imposed_by_conditions()),
        options=model._options,
        energies=energies,
        motion=lambda: whole,
        copied=model._copied(),
        nonlinear=nonlinear if len(blocks) == 1 else None,
        geometric_component=0 if ribs is None and len(blocks) == 2 else None,
        follow_layout=follow_layout,
    )


def _held(model: SurfaceModel, present: Mask) -> tuple[dict[str, Mask], SimpleEdges | None]:
    """The held nodes by component, and the simple supports if there are any."""
    held = dict(model._held)
    if "simple" not in model._edges:
        return held, None
    edges = simple_edges(model._nodes, model._edges["simple"], present)
    held |= {name: held[name] | flags for name, flags in edges.held.items()}
    return held, edges


class _Ribs:
    """The stiffeners in the skin's forms."""

    def __init__(self, skin: SurfaceModel, frame: Stiffeners, cell: CellProperties) -> None:
        self._skin, self._frame = skin, frame
        self._sites = sites = frame.sites(owned(skin.size) > 0)
        self._edges = sites.sides.measure(np.ones(len(sites.cells), dtype=bool))
        areas = owned(frame.size)
        frame._check_sizes(areas, between_rows=False)
        frame._refuse_cells((areas > 0) & (sites.sharing == 0), "{cell} has no skin left beside it")
        properties = property_table(frame, frame._data, RigidShear(frame, frame._data))

        def table(areas: Floats) -> Floats:
            sections = frame._data.sections
            offsets = frame.offsets + frame.faces * sections.column("toe", areas)
            polar = sections.constants(areas)[:, 4:].sum(axis=1) / np.where(areas > 0, areas, 1.0)
            return np.column_stack([properties(areas), offsets, polar])

        self._derived = Derived(fem.Function(sites.space(12)), table)
        sites.write(self._derived.function, table(areas))
        upright = np.where((frame.faces < 0) | (frame.offsets < 0), -1, 1) * ~frame.y_axes.any(
            axis=1
        )
        shares = 1 / np.maximum(sites.sharing, 1)
        constants = fem.Function(sites.space(9))
        axes = [frame._data.axes[:, 0], frame.y_axes, upright]
        sites.write(constants, np.column_stack([*axes, frame.faces, shares]))
        sized, fixed = (list(sites.row(each)) for each in (self._derived.function, constants))
        self._share, eccentric = fixed[8], skin._eccentric()
        self.beam = (LinearStiffener if skin._nodes.degree == 1 else Stiffener)(
            cell,
            chord=ufl.as_vector(fixed[:3]),
            y_axis=ufl.as_vector(fixed[3:6]),
            upright=fixed[6],
            offset=sized[10] + fixed[7] * skin.size / 2 if eccentric else 0,
            rigidity=ufl.as_vector(sized[:6]),
            inertia=ufl.as_vector(sized[6:10]),
            gyration=sized[11],
        )

    def integral(self, density: Any, more: int = 0, among: Mask | None = None) -> ufl.Form:
        """With as many Gauss points as the degree, so that it does not lock, but not one."""
        edges = self._edges if among is None else self._sites.sides.measure(among)
        return self._share * density * edges(degree=max(2 * self._skin._nodes.degree - 1 + more, 3))

    def weight(self, block: Block, pull: dict[str, Any], cells: Indices) -> ufl.Form:
        """That of the stiffeners on some cells."""
        frame = self._frame
        frame._refuse_cells(np.isnan(owned(frame._density)), "gravity: {cell} has no density")
        moved = self.beam.moved(kinematics((ufl.TestFunction(block.space), block.components)))
        work = self.beam.inertia[0] * dot([pull.get(name, 0) for name in TRANSLATIONS], moved)
        return self.integral(work, more=2, among=np.isin(self._sites.cells, cells))

    def group(self, motion: Kinematics) -> ElementGroup:
        """With the stresses of this motion."""
        frame, (points, to_stations) = self._frame, stations(self._skin._nodes.degree)
        recovery = StressRecovery(
            self.beam.forces(motion),
            points,
            frame._data.sections.stresses(self._skin._normal_stress),
            to_stations,
            slenderness=lambda areas: frame._data.sections.column("slenderness", areas),
        )
        sized = (frame.size, owned(frame._measure), owned(frame._density))
        return ElementGroup(*sized, recovery, self._sites, (self._derived,))
