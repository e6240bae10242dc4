"""From a frame's description to its forms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask, point_text
from dolfinx_eso._util.errors import InputError, MechanismError
from dolfinx_eso._util.functions import assign, cell_field, owned, scatter_add
from dolfinx_eso._util.parallel import anywhere, first_row, total
from dolfinx_eso.elements.axes import cross, dot
from dolfinx_eso.elements.beam import TimoshenkoBeam
from dolfinx_eso.elements.energy import hessian, where_present
from dolfinx_eso.elements.nonlinear import FiniteBeam
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.mesh.values import is_zero
from dolfinx_eso.model._frame_data import FrameData
from dolfinx_eso.model._frame_heat import FrameHeat
from dolfinx_eso.model._height_forms import HeightForms
from dolfinx_eso.model._layout import Layout
from dolfinx_eso.model._member_checks import MemberChecks
from dolfinx_eso.model._rigid_shear import RigidShear
from dolfinx_eso.model._section_table import stations
from dolfinx_eso.model._shape_forms import curved_beams, moving_load
from dolfinx_eso.model._shaped_frame import ShapedFrame
from dolfinx_eso.model._spread import SpreadForms
from dolfinx_eso.model._thin_walls import with_thin_walls
from dolfinx_eso.model.element_groups import Derived, ElementGroup, StressRecovery
from dolfinx_eso.model.loads import LoadBuilder
from dolfinx_eso.model.system import Block, LoadCase, System
from dolfinx_eso.model.waves import BeamWaves


def frame_system(model: ShapedFrame, data: FrameData) -> System:
    """The forms of a frame as it stands. Collective."""
    present, nodes, comm = model._present_cells(), model._nodes, model.mesh.comm
    sizes = owned(model.size)
    message = "the section of {cell} cannot take its area"
    model._refuse_cells(data.sections.impossible(sizes), message)
    shear = RigidShear(model, data)
    table = property_table(model, data, shear)
    properties = Derived(cell_field(model.mesh, table(sizes)), table)
    element, shape = _element(model, data, properties.function)
    element, joints, of_walls = with_thin_walls(model, element)
    warping = joints.names if joints else ()
    heat = FrameHeat(model, data, element) if model._is_heated() else None
    element = element if heat is None else heat.element

    field = nodes.field(len(model._components) + len(warping))
    strain, kinetic = element.strain_energy(field), element.kinetic_energy(field)
    loose, springs = _loose_rotations(model, data, present), None
    linking = model._linking(
        model._held | (joints.idle(present) if joints else {}), loose, _inside_bars(model, data)
    )
    if linking is not None:  # which holds what stays loose there
        loose[linking.nodes] = 0.0
    idle, oblique = _idle_dofs(model, data, present, loose)
    if model._shape_moves() and anywhere(comm, oblique != 0):
        raise InputError("a moving space frame needs a beam without hinges at each hinged joint")
    if anywhere(comm, (data.springs.any(axis=1) | (data.masses > 0) | oblique.any(axis=(1, 2)))):
        springs, masses = _nodal_energies(model, data, present, oblique, properties, field)
        strain, kinetic = strain + springs, kinetic + masses
    motion, heights = element.kinematics(field), HeightForms(model, element)
    braces = [each for given in model._braces for each in heights.braces(given)]
    spread = SpreadForms(model._spreads, model.size, present, nodes.degree, None, element.jacobian)
    added = spread.strain_energy(motion)
    added += filter(None, [model._added.of(motion, field) if model._added else None])
    if anywhere(comm, data.joints > 0):
        across = cell_field(model.mesh, data.joints * ~data.bar[:, None])
        added.append(where_present(element.joint_energy(field, across), model.size))
    strain = sum([*added, *(each.strain_energy(motion) for each in braces)], strain)
    kinetic = sum(spread.kinetic_energy(motion), kinetic)
    springs = sum(filter(None, [springs, *added])) or None
    checked = anywhere(comm, data.euler & present)
    sprung = anywhere(comm, oblique != 0)  # the forms then have springs for this layout alone

    def held(idle: Mask) -> dict[str, Mask]:
        found = {name: model._held[name] | idle[:, i] for i, name in enumerate(model._components)}
        return found | (joints.idle(owned(model.size) > 0) if joints else {})

    def ease() -> bool:
        if eased := shear.ease():
            assign(properties.function, table(owned(model.size)).ravel())
        return eased

    block = model._block(
        field, held(idle), hessian(strain, field), hessian(kinetic, field), linking
    )
    block = replace(block, ease=ease)
    given = (nodes, [block], model.size, model._density, element, element.moved, element.jacobian)
    builder = LoadBuilder(*given, linking, model._carriers)
    builder.carried += spread.weights(lambda b: element.kinematics(ufl.TestFunction(b.space)))
    builder.heated = partial(heat.loadings, block) if heat else None
    builder.weighed = None if element.offset is None else partial(_off_the_nodes, element)
    builder.raised = heights.loading
    of_loads = _add_loads(model, data, builder, element)
    cases = (loaded := model._load_cases(builder))["cases"]
    _check_moments(model, block, cases, loose)
    mode = fem.Function(field.function_space)

    work, checks = (
        element.geometric_energy(element.forces(field), mode, data.moments),
        MemberChecks(model),
    )
    work = sum((each.geometric_energy(motion, element.kinematics(mode)) for each in braces), work)

    def between_pins() -> Floats:
        sizes = owned(model.size)
        return np.where(~data.bar & (sizes > 0), checks.flexural_loads(sizes), np.inf)

    def twist_arms() -> Floats:
        edges = np.maximum(*(data.sections.column(n, owned(model.size)) for n in ("top", "toe")))
        radii = np.sqrt(data.sections.sectorial("r0_2", owned(model.size)))
        return (~data.bar * np.maximum(edges, radii))[:, None] * data.axes[:, 0]

    walled = anywhere(comm, data.sections.walled(sizes))
    points, to_stations = stations(nodes.degree)
    recovery = StressRecovery(
        element.recovered(field),
        points,
        data.sections.stresses(normal_only=False),
        to_stations,
        steady=all(
            each.imposed is None and each.values is None and not each.heat
            for case in cases.values()
            for each in case.on(block)
        ),
        euler_loads=checks.euler_loads if checked else None,
        slenderness=lambda areas, part=None: (
            (~data.bar | (part is not None)) * data.sections.ratios(areas, part)
        ),
        doubts=shear.doubts,
        walls=data.sections.wall_demands(owned(model._E), owned(model._nu)) if walled else None,
        out_of_plane=checks.out_of_plane if checks.has_sideways_members() else None,
        orientation=checks.weak_axis_doubts if checks.has_default_axes() else None,
    )
    layout = Layout(model, [block])
    layout.pinned_nodes = data.springs.any(axis=1) | (data.masses > 0)
    layout.pinned += [each.region for each in model._braces]
    layout.pinned += [each.region for each in model._loads if each.height]

    def follow_layout() -> bool:
        if sprung or (now := layout.present()) is None:
            return False
        loose = _loose_rotations(model, data, now)
        idle, oblique = _idle_dofs(model, data, now, loose)
        if anywhere(comm, oblique != 0) or anywhere(comm, data.euler & now) != checked:
            return False
        model._refuse_cells(data.sections.impossible(owned(model.size)), message)
        _check_moments(model, block, cases, loose)
        layout.hold(held(idle))
        return True

    derived = (properties, *shape, *of_walls, *of_loads, *heights.derived)
    cells = (model.size, owned(model._measure), owned(model._density))
    return System(
        groups=(ElementGroup.of_cells(*cells, recovery, *derived),),
        degree=nodes.degree,
        blocks=(block,),
        stressed=block,
        buckling=block,
        geometric=hessian(work, mode),
        **loaded,
        temperatures=() if heat is None else (heat.present,),
        options=model._options,
        energies=lambda: element.energies(field),
        nonlinear=FiniteBeam(element, springs, field, braces),
        motion=lambda: motion,
        copied=model._copied(),
        straight=data.bar if anywhere(comm, data.bar) else None,
        follow_layout=follow_layout,
        waves=BeamWaves(model.mesh, cells[1], between_pins),
        twist_arms=None if element.walls is None else twist_arms,
    )


def property_table(
    model: ShapedFrame, data: FrameData, shear: RigidShear
) -> Callable[[Floats], Floats]:
    """Six rigidities and four inertias per cell, which follow its area."""
    young, density = model._tabulated_moduli(), np.nan_to_num(owned(model._density))
    shear_modulus = young / (2 * (1 + owned(model._nu)))
    beam, timoshenko = ~data.bar, data.shear.copy()

    def table(areas: Floats) -> Floats:
        rigid = shear.per_inertia(young)
        area, along_y, along_z, torsion, about_y, about_z = data.sections.constants(areas).T
        return np.column_stack(
            [
                young * area,
                beam * np.where(timoshenko, shear_modulus * along_y, rigid * about_z),
                beam * np.where(timoshenko, shear_modulus * along_z, rigid * about_y),
                beam * shear_modulus * torsion,
                beam * young * about_y,
                beam * young * about_z,
                density * area,
                beam * density * (about_y + about_z),
                beam * timoshenko * density * about_y,
                beam * timoshenko * density * about_z,
            ]
        )

    return table


def _element(
    model: ShapedFrame, data: FrameData, properties: Any
) -> tuple[TimoshenkoBeam, list[Derived]]:
    comm = model.mesh.comm
    ends = data.released[:, 1].astype(float) - data.released[:, 0]
    modulus = model._moduli.over(1)
    given = {
        "rigidity": ufl.as_vector([modulus * properties[i] for i in range(6)]),
        "inertia": ufl.as_vector([properties[i] for i in range(6, 10)]),
        "bar": cell_field(model.mesh, data.bar.astype(float)) if anywhere(comm, data.bar) else None,
        "released": cell_field(model.mesh, ends) if anywhere(comm, data.released) else None,
    }
    if anywhere(comm, data.offsets != 0):
        given["offset"] = cell_field(
            model.mesh, np.einsum("ca,cai->ci", data.offsets, data.axes[:, 1:])
        )
    if model._shape_moves() or geometry.cell_nodes(model.mesh).shape[1] > 2:
        element, shape = curved_beams(model, **given)
        return element, [shape]
    axes, centre = (cell_field(model.mesh, each) for each in (data.axes, model._cells.points))
    return TimoshenkoBeam(model.mesh, axes, centre, model._measure, **given), []


def _loose_rotations(model: ShapedFrame, data: FrameData, present: Mask) -> Floats:
    """For each owned node, the projector on the rotations that no beam, spring or support takes."""
    nodes, count = model._nodes, len(present)
    taken = np.repeat((present & ~data.bar)[:, None, None], 4, axis=1) & np.ones(3, dtype=bool)
    taken[:, :2] &= ~data.released | (data.joints[:, None] > 0)
    tensors = np.einsum("cna,cai,caj->cnij", 1.0 * taken, data.axes, data.axes).reshape(-1, 9)
    sums = scatter_add(nodes.index_map, nodes.of_cell[:count].ravel(), tensors)[: nodes.count]
    sums = sums.reshape(-1, 3, 3)
    for axis, name in enumerate(("rx", "ry", "rz")):
        if name in model._components:
            sprung = data.springs[:, model._components.index(name)] > 0
            sums[:, axis, axis] += sprung | model._held[name]
        else:
            sums[:, axis, axis] += 1
    values, vectors = np.linalg.eigh(sums)
    projectors: Floats = np.einsum("nk,nik,njk->nij", 1.0 * (values < 1e-10), vectors, vectors)
    return projectors


def _inside_bars(model: ShapedFrame, data: FrameData) -> Mask:
    return model._nodes.marked(model._nodes.of_cell[: len(data.bar)][data.bar, 2:])


def _idle_dofs(
    model: ShapedFrame, data: FrameData, present: Mask, loose: Floats
) -> tuple[Mask, Floats]:
    """The dofs that are in no energy, and the loose rotations that are along no global axis."""
    components = model._components
    idle = np.repeat(_inside_bars(model, data)[:, None], len(components), axis=1)
    aligned = np.diagonal(loose, axis1=1, axis2=2) > 1 - 1e-12
    for axis, name in enumerate(("rx", "ry", "rz")):
        if name in components:
            idle[:, components.index(name)] |= aligned[:, axis]
    oblique = loose - aligned[:, :, None] * np.eye(3)
    return idle, np.where(np.abs(oblique) > 1e-9, oblique, 0.0)


def _nodal_energies(
    model: ShapedFrame,
    data: FrameData,
    present: Mask,
    oblique: Floats,
    properties: Derived,
    field: Any,
) -> tuple[ufl.Form, ufl.Form]:
    """The energies of springs and of point masses, shared among the cells at each node."""
    mesh, nodes, width = model.mesh, model._nodes, len(model._components)
    # A spring of any stiffness holds a loose rotation; a typical one keeps the matrix well scaled.
    bending = owned(properties.function).reshape(-1, 10)[:, 5] / owned(model._measure)
    bending *= owned(model._E) / model._tabulated_moduli()
    typical = total(mesh.comm, bending) / total(mesh.comm, present)
    table = np.column_stack([data.springs, data.masses, typical * oblique.reshape(-1, 9)])
    table = table[:, : width + 1] if width == 3 else table
    ends = nodes.of_cell[: len(present), :2]
    sharing = scatter_add(nodes.index_map, ends[present].ravel(), np.ones((2 * present.sum(), 1)))
    values: Any = nodes.field(table.shape[1], table / np.maximum(sharing[: nodes.count], 1))
    used = values.x.array.reshape(-1, table.shape[1]).any(axis=1)[ends]
    sides = Sides.along(mesh, geometry.incidence(mesh, 1, 0)[: len(present)][used], present)
    points = sides.measure(np.ones(len(sides.cells), dtype=bool))
    strain = sum(values[i] * field[i] ** 2 for i in range(width))
    if width == 6:
        strain += sum(values[7 + k] * field[3 + k // 3] * field[3 + k % 3] for k in range(9))
    kinetic = values[width] * sum(field[i] ** 2 for i in range(mesh.geometry.dim))
    return strain / 2 * points, kinetic / 2 * points


def _off_the_nodes(element: TimoshenkoBeam, block: Block, pull: Any) -> Any:
    """What the offset of the centroid adds to the work of a weight, and its geometric stiffness."""
    spaces, arm = (ufl.TestFunction(block.space), ufl.TrialFunction(block.space)), element.offset
    first, second = (element.kinematics(each).r for each in spaces)
    turning = cross(first, cross(second, arm)) + cross(second, cross(first, arm))
    return dot(pull, cross(first, arm)), -dot(pull, turning) / 2


def _add_loads(
    model: ShapedFrame, data: FrameData, builder: LoadBuilder, element: TimoshenkoBeam
) -> list[Derived]:
    """Give the functions by which loads follow a moving frame."""
    derived = []
    for load in model._loads:
        if load.kind == "pressure" and model.mesh.geometry.dim == 3:
            raise InputError("pressure: has no direction on a space frame; give a force per length")
        if (
            load.kind == "moment"
            and 1 in load.region
            and not all(map(is_zero, load.values.values()))
        ):
            loaded = np.isin(np.arange(len(data.bar)), load.region[1])
            model._refuse_cells(
                loaded & data.bar & ~model._carriers, "moment: acts along {cell}, which is a bar"
            )
        if model._shape_moves():
            load, followers = moving_load(model, load, element.coordinate())
            derived += followers
        builder.add(load, data.masses)
    return derived


def _check_moments(
    model: ShapedFrame, block: Block, cases: dict[str, LoadCase], loose: Floats
) -> None:
    for loading in (each for case in cases.values() for each in case.on(block)):
        if loading.nodal is not None:
            _check_resisted(model, block.table(loading.nodal)[:, :6], loose)


def _check_resisted(model: ShapedFrame, forces: Floats, loose: Floats) -> None:
    moments = forces[:, 3:] if forces.shape[1] == 6 else forces[:, 2:] * [0.0, 0.0, 1.0]
    unresisted = np.linalg.norm(np.einsum("nij,nj->ni", loose, moments), axis=1)
    bad = unresisted > 1e-6 * np.linalg.norm(moments, axis=1)
    if (point := first_row(model.mesh.comm, model._nodes.points[bad])) is not None:
        raise MechanismError(
            f"the model is a mechanism: a moment acts at {point_text(point)}, "
            "where only bars and hinges meet"
        )
