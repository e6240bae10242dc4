"""What stiffeners of open section add to the forms of a surface."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.reference_cell import in_space
from dolfinx_eso.elements.thin_walled_stiffener import Footing
from dolfinx_eso.materials.sections.wall_buckling import SIDES
from dolfinx_eso.mesh import geometry, members
from dolfinx_eso.mesh.curved_mesh import own_normals
from dolfinx_eso.model._edge_sites import EdgeSites
from dolfinx_eso.model._stiffeners import Stiffeners
from dolfinx_eso.model._thin_walls import (
    WIDTH,
    end_tangents,
    thin_walls,
    wall_table,
    warping_lines,
    warps,
)
from dolfinx_eso.model._warping import WarpingJoints
from dolfinx_eso.model.element_groups import Derived
from dolfinx_eso.model.surface_model import SurfaceModel

_ON_ITS_FOOT = 0.8  # an offset of this share of the way to its edge puts that on the skin


class StiffenerWalls:
    """Every method is collective.

    Attributes:
        fields: The further ones of a thin-walled element; empty if no section is open.
        joints: How their warping is joined; None likewise.
        derived: The functions among those fields that follow the design.
    """

    def __init__(
        self, skin: SurfaceModel, frame: Stiffeners, sites: EdgeSites, senses: Floats
    ) -> None:
        """`senses` are those of local x."""
        self._skin, self._frame, self._sites, self._senses = skin, frame, sites, senses
        sections, areas, comm = frame._data.sections, owned(frame.size), skin.mesh.comm
        self.joints: WarpingJoints | None = None
        self.derived: list[Derived] = []
        skew = anywhere(comm, sections.column("Iyz", areas) != 0)
        if skew and not frame._twists:
            raise InputError("stress = 'normal': is for stiffeners whose axes are principal")
        self.fields = self._thin_walls() if skew or anywhere(comm, warps(frame)) else {}

    def standing(self) -> Labels:
        """For each stiffener, the number in `SIDES` of the side that the skin holds, or 0."""
        return self._on_skin() * self._held_sides(self._edge_places()(owned(self._frame.size)))

    def _on_skin(self) -> Mask:
        sites = self._sites
        return sites.gather(np.sign(owned(self._skin.size))[sites.cells, None, None])[:, 0, 0] > 0

    def _edge_places(self) -> Callable[[Floats], Floats]:
        """From the areas to the local y and z of each edge, from the centroid."""
        frame, normal = self._frame, self._normals()
        along = self._senses[:, None] * frame._data.axes[:, 0]
        with np.errstate(invalid="ignore"):
            across = np.nan_to_num(members.local_axes(along, self._depths())[:, 1:])
        to_local = across @ np.stack([normal, np.cross(along, normal)], axis=2)

        def on_edge(areas: Floats) -> Floats:
            shifts = np.column_stack([frame.normal_offsets(areas), frame.side_offsets(areas)])
            found: Floats = -np.einsum("cij,cj->ci", to_local, shifts)
            return found

        return on_edge

    def _edge_curves(self) -> tuple[Floats, Floats, Floats]:
        """Each edge's middle, its chord in the sense of local x, and its bow."""
        mesh, sites, places = self._skin.mesh, self._sites, np.array([[0.0], [0.5], [1.0]])
        position = in_space(ufl.SpatialCoordinate(mesh))
        expression = self._skin._options.expression(position, places, mesh.comm)
        rows = expression.eval(mesh, sites.entities) if len(sites.cells) else np.zeros((0, 3, 3))
        start, middle, end = sites.gather(rows).transpose(1, 0, 2)
        chords = np.where(sites.sharing[:, None] > 0, end - start, self._frame._data.axes[:, 0])
        return middle, self._senses[:, None] * chords, 4 * (start + end - 2 * middle)

    def _thin_walls(self) -> dict[str, Any]:
        """The further fields of a thin-walled element."""
        skin, frame, sites, mesh = self._skin, self._frame, self._sites, self._skin.mesh
        sections, areas = frame._data.sections, owned(frame.size)
        middles, chords, bows = self._edge_curves()
        vertices = geometry.incidence(mesh, 1, 0)[frame.facets]
        numbers = self._senses[:, None] * geometry.input_vertices(mesh)[vertices]
        vertices = np.take_along_axis(vertices, np.argsort(numbers, axis=1), axis=1)
        lines = warping_lines(frame, frame.facets, vertices, end_tangents(chords, bows))
        upright = replace(lines, y_axes=self._depths())
        self.joints = WarpingJoints(skin._nodes, upright, skin._warping)
        attached, on_edge = self._on_skin() & lines.warps, self._edge_places()
        constants = wall_table(sections, owned(frame._E) * ~frame._data.bar, ~frame._data.bar)

        def table(areas: Floats) -> Floats:
            warping, places = np.zeros(len(areas)), on_edge(areas)
            for cells, section in sections.present(attached & (areas > 0)):
                warping[cells] = section.warping_at(areas[cells], places[cells])
            return np.column_stack([constants(areas), frame.side_offsets(areas), warping])

        self.derived = [derived := Derived(fem.Function(sites.space(WIDTH + 2)), table)]
        sites.write(derived.function, table(areas))
        rows = np.column_stack([middles, chords, bows, attached, self.joints.table()])
        sites.write(fixed := fem.Function(sites.space(rows.shape[1])), rows)
        sized, own = list(sites.row(derived.function)), list(sites.row(fixed))
        middle, span, bow = (ufl.as_vector(own[first : first + 3]) for first in (0, 3, 6))
        return {
            "skew": sized[0],
            "walls": thin_walls(skin._nodes.degree, sized, own[10:]),
            "footing": Footing(
                middle, span, bow, side=sized[WIDTH], attached=own[9], warping=sized[WIDTH + 1]
            ),
        }

    def _normals(self) -> Floats:
        """The skin's, at each stiffener."""
        normals = own_normals(self._skin.mesh) * self._skin._facing()[:, None]
        found = self._sites.gather(normals[self._sites.cells, None])[:, 0]
        return found / np.linalg.norm(found, axis=1, keepdims=True).clip(1e-300)

    def _depths(self) -> Floats:
        """The direction of each one's local y."""
        frame = self._frame
        upright = frame.upright()[:, None] * self._normals()
        return np.where(frame.y_axes.any(axis=1, keepdims=True), frame.y_axes, upright)

    def _held_sides(self, places: Floats) -> Labels:
        """For each, the number in `SIDES` of the side that reaches down to these places, or 0."""
        sections, areas = self._frame._data.sections, owned(self._frame.size)
        reaches = np.zeros((len(areas), len(SIDES)))
        for cells, section in sections.present(areas > 0):
            shape = section.properties(own := areas[cells])
            y, z = (np.array([f[axis] + 0 * own for f in shape.fibres]) for axis in (0, 1))
            z = np.concatenate([z, np.negative(z)]) if shape.symmetric else z
            reaches[cells, 1:] = np.transpose(
                [np.max(np.multiply(s, v), 0) for v in (y, z) for s in (-1, 1)]
            )
        shares = places @ SIDES.T / np.where(reaches > 0, reaches, np.inf)
        best = (places @ SIDES.T).argmax(axis=1)
        return np.where(shares[np.arange(len(best)), best] > _ON_ITS_FOOT, best, 0)
