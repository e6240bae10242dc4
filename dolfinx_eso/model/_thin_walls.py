"""From the sections of a frame or of stiffeners to the constants of Vlasov's theory in a form."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import ufl

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import cell_field, owned
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.beam import DEGREE, TimoshenkoBeam
from dolfinx_eso.elements.thin_walled import ThinWalls
from dolfinx_eso.materials.sections import Rectangle, Section
from dolfinx_eso.mesh import geometry
from dolfinx_eso.model._frame_shape import chords_and_bows
from dolfinx_eso.model._section_table import SectionTable
from dolfinx_eso.model._shaped_frame import ShapedFrame
from dolfinx_eso.model._warping import Lines, WarpingCondition, WarpingJoints
from dolfinx_eso.model.element_groups import Derived

WIDTH = 9
# Of (Iy + Iz)²/A. It keeps the unknowns of a section that does not warp in the stiffness.
_LEAST_WARPING = 1e-12


def wall_table(sections: SectionTable, young: Floats, thin: Mask) -> Callable[[Floats], Floats]:
    """E·Iyz, the shear centre, Wagner's four terms, E·Iw and E·In. Only `thin` cells have all."""

    def table(areas: Floats) -> Floats:
        rows = np.zeros((len(areas), WIDTH))
        rows[:, 0] = young * sections.column("Iyz", areas)
        for cells, section in sections.present(thin & (areas > 0)):
            own, warping = section.properties(areas[cells]), section.sectorial(areas[cells])
            least = _LEAST_WARPING * (own.Iy + own.Iz) ** 2 / own.area
            rigidities = young[cells] * np.maximum(warping.Iw, least), young[cells] * warping.In
            columns = warping.ys, warping.zs, *warping.wagner(own), *rigidities
            rows[cells, 1:] = np.column_stack(np.broadcast_arrays(*columns))
        return rows

    return table


def warping_lines(
    frame: ShapedFrame, entities: Indices, vertices: Indices, tangents: Floats
) -> Lines:
    """The cells of a frame, or of stiffeners, as they lie in the mesh of the forms."""
    data = frame._data
    hinged = data.released.any(axis=2)
    return Lines(entities, vertices, tangents, data.axes[:, 1], warps(frame), hinged)


def warps(frame: ShapedFrame) -> Mask:
    """The thin-walled beams but the flat bars, which need Wagner's term alone.

    Removed ones count, so that the unknowns stay the same in a removal.
    """

    def test(section: Section, areas: Floats) -> Any:
        return not isinstance(section, Rectangle) and section.is_thin_walled(areas)

    return (
        frame._data.sections.flags(np.ones(len(frame._data.bar)), test)
        & ~frame._data.bar
        & frame._twists
    )


def frame_joints(model: ShapedFrame) -> WarpingJoints:
    """Those of a frame as it stands. Collective."""
    cells = np.arange(len(model._data.bar), dtype=np.int32)
    tangents = end_tangents(*chords_and_bows(model._points_at(None)))
    lines = warping_lines(model, cells, geometry.incidence(model.mesh, 1, 0)[cells], tangents)
    return WarpingJoints(model._nodes, lines, model._warping)


def with_thin_walls(
    model: ShapedFrame, beams: TimoshenkoBeam
) -> tuple[TimoshenkoBeam, WarpingJoints | None, list[Derived]]:
    """A frame's element with skew axes and Vlasov's theory, if any section needs them."""
    data, mesh, areas = model._data, model.mesh, owned(model.size)
    thin = data.sections.thin_walled(areas) & ~data.bar & model._twists | warps(model)
    twists = anywhere(mesh.comm, thin)
    skew = anywhere(mesh.comm, data.sections.flags(areas, lambda section, _: section.may_be_skew))
    if not twists:
        refuse_unused(model._warping)
    if not twists and not skew:
        return beams, None, []
    table = wall_table(data.sections, model._tabulated_moduli() * ~data.bar, thin)
    constants, modulus = cell_field(mesh, table(areas)), model._moduli.over(1)
    beams, joints = replace(beams, skew=modulus * constants[0] if skew else None), None
    if twists:
        joints = frame_joints(model)
        ends = cell_field(mesh, joints.table())
        beams = replace(beams, walls=thin_walls(DEGREE, list(constants), list(ends), modulus))
    return beams, joints, [Derived(constants, table)]


def end_tangents(chords: Floats, bows: Floats) -> Floats:
    """The directions of parabolas at both their ends."""
    slopes = chords[:, None] + np.array([[-0.5], [0.5]]) * bows[:, None]
    found: Floats = slopes / np.linalg.norm(slopes, axis=2, keepdims=True)
    return found


def refuse_unused(conditions: Sequence[WarpingCondition]) -> None:
    """In a model without Vlasov's theory. A clamped support is no word about warping."""
    if any(each.explicit for each in conditions):
        raise InputError(
            "warping: nothing warps here; that takes an open shape or Iw, in space, and without "
            "prestress = 'axial' or stress = 'normal'"
        )


def thin_walls(degree: int, row: Sequence[Any], ends: Sequence[Any], modulus: Any = 1) -> ThinWalls:
    """From a row of that table, and one of `WarpingJoints.table`."""
    first, last = ends[: len(ends) // 2], ends[len(ends) // 2 :]
    return ThinWalls(
        degree,
        ufl.as_vector([0, row[1], row[2]]),
        row[3:7],
        modulus * row[7],
        modulus * row[8],
        free=(first[0], last[0]),
        channels=(first[1:], last[1:]),
    )
