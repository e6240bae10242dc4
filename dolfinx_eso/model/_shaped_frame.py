"""The geometry of a frame's cells, and how it moves with named variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, located
from dolfinx_eso._util.functions import extent, owned
from dolfinx_eso._util.parallel import anywhere, warn
from dolfinx_eso.mesh import geometry, members
from dolfinx_eso.mesh.values import refuse_where
from dolfinx_eso.model import _frame_shape as frame_shape
from dolfinx_eso.model._frame_data import FrameData
from dolfinx_eso.model._frame_shape import FrameShape, Profile
from dolfinx_eso.model.element_model import ElementModel


class ShapedFrame(ElementModel):
    """The base of `Frame` that moves its mesh."""

    _data: FrameData
    _shape: FrameShape | None

    @property
    def _twists(self) -> bool:
        """Whether its open sections follow Vlasov's theory."""
        return self._data.moments and self.mesh.geometry.dim == 3

    def place(self, node: str, at: Sequence[float | str]) -> None:
        """Let a node or a key point follow named variables. The mesh moves, and all on it.

        Args:
            node: Its name in `frame_mesh`. Place all nodes before giving any section.
            at: Its coordinates, as numbers or formulas. Several nodes may share a variable.

        Raises:
            InputError: If the mesh is not from `frame_mesh`, or a section has been given.
        """
        shape = self._outlined("a moving node")
        if isinstance(at, str) or len(at) != self.mesh.geometry.dim:
            raise InputError(f"at = {brief(at)}: must be {self.mesh.geometry.dim} coordinates")
        if anywhere(self.mesh.comm, owned(self._E) > 0):
            raise InputError(f"node {node!r}: must be placed before any section is given")
        shape.place(node, at)
        self._follow_variables()

    def _outlined(self, what: str) -> FrameShape:
        if self._shape is None:
            raise InputError(f"{what} needs a mesh of named nodes and members, from frame_mesh")
        return self._shape

    def _bound(self, name: str, value: Any, cells: Mask) -> Any:
        """A size or a dimension as the user gave it, tied to the variables."""
        if not isinstance(value, Mapping):
            return self._named.bind(name, value)
        with located(name):
            profile = self._outlined("a value by node").profile(value)
        lacking = np.zeros(len(cells), dtype=bool)
        lacking[cells] = ~np.isfinite(self._evaluate(profile, cells, None))
        self._refuse_cells(lacking, f"{name}: needs a value at every node of {{cell}}")
        return profile

    def _read_sizes(self, name: str, size: Any, cells: Mask, listed: Any = False) -> Floats:
        if isinstance(size, Profile):
            sizes: Floats = self._evaluate(size, cells, None)
            message = f"{name}: its spline is negative at {{point}}"
            refuse_where(self.mesh.comm, sizes < 0, self._cells.points[cells], message)
            return sizes
        return super()._read_sizes(name, size, cells, listed)

    def _points_at(self, values: Mapping[str, float] | None) -> Floats:
        """The geometry nodes of each owned cell."""
        if values is None or self._shape is None or not self._shape.placed:
            points: Floats = self.mesh.geometry.x[geometry.cell_nodes(self.mesh)]
            return points[: len(self._cells.points)]
        return self._shape.cell_points(values)

    def _cell_measures(self, free: Floats) -> Floats:
        return frame_shape.lengths(self._points_at(self._named.all_values(free)))

    def _evaluate(self, linked: Any, cells: Mask, values: Mapping[str, float] | None) -> Any:
        if isinstance(linked, Profile):
            return self._outlined("").along(linked, cells, values or self._named.all_values())
        return linked(self._points_at(values)[cells, :2].mean(axis=1).T, values)

    def _follow_variables(self) -> None:
        if self._shape is not None and self._shape.placed:
            self._move(self._shape.cell_points(self._named.all_values()))
        super()._follow_variables()

    def _move(self, points: Floats) -> None:
        self.mesh.geometry.x[geometry.cell_nodes(self.mesh)] = points
        self._cells.points[:] = points[:, :2].mean(axis=1)
        self._nodes.all_points[:] = self._nodes.space.tabulate_dof_coordinates()
        owned(self._measure)[:] = frame_shape.lengths(points)
        self._points_seen[:] = self.mesh.geometry.x
        self._turn_axes()

    def _follow_mesh(self) -> None:
        if self._shape is not None and self._shape.placed:
            warn(self.mesh.comm, "the mesh was moved, and is put back where `place` has its nodes")
            self._follow_variables()
        super()._follow_mesh()
        self._turn_axes()
        self._check_shape()

    def _turn_axes(self) -> None:
        chords, given = members.chords(self.mesh), self._data.y_axes
        with np.errstate(all="ignore"):
            tangents = chords / np.linalg.norm(chords, axis=1, keepdims=True)
            y_axes = np.where(given.any(axis=1)[:, None], given, members.default_y_axes(tangents))
            self._data.axes[:] = members.local_axes(tangents, y_axes)

    def _check_shape(self) -> None:
        lengths, span = owned(self._measure), extent(self.mesh).max()
        lost = ~np.isfinite(self._data.axes).all(axis=(1, 2)) | ~(lengths > 1e-10 * span)
        if anywhere(self.mesh.comm, ~np.isfinite(lengths)):
            raise InputError("the key points of a member coincide, or make no such curve")
        self._refuse_cells(lost, "{cell} has zero length")

    def _check_leaning(self) -> None:
        """The default y-axis swivels where a member passes the upright."""
        named, data, tangents = self._named, self._data, self._data.axes[:, 0]
        turns = np.zeros(len(tangents), dtype=bool)
        for step in np.diag(100 * named.steps(named.free)):
            chords = frame_shape.chords_and_bows(
                self._points_at(named.all_values(named.free + step))
            )[0]
            turns |= np.linalg.norm(np.cross(chords, tangents), axis=1) > 1e-9 * owned(
                self._measure
            )
        inertias = data.sections.constants(owned(self.size))[:, 4:]
        sided = (
            (
                ~np.isclose(inertias[:, 0], inertias[:, 1], atol=0)
                | data.sections.thin_walled(owned(self.size))
            )
            & ~data.bar
            & ~data.y_axes.any(axis=1)
        )
        message = "y_axis is missing, and {cell} needs it, since it leans about the upright"
        self._refuse_cells(turns & sided & (np.abs(tangents[:, 2]) > 0.9), message)
