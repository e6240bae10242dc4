"""The forms of a frame's loads and braces at a height."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.functions import cell_field, owned, scatter_add
from dolfinx_eso.elements.axes import cross, dot
from dolfinx_eso.elements.beam import DEGREE, TimoshenkoBeam
from dolfinx_eso.elements.energy import hessian
from dolfinx_eso.elements.heights import Brace, second_order_swing, swing
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.mesh.values import refuse_where
from dolfinx_eso.model._shaped_frame import ShapedFrame
from dolfinx_eso.model.element_groups import Derived
from dolfinx_eso.model.heights import BraceAtHeight, Height
from dolfinx_eso.model.local_axes import directions
from dolfinx_eso.model.system import Block, Loading

_RIGID = 1e3  # a rigid brace is this many times as stiff as a cell is along its axis
_ALIKE = np.cos(np.radians(20.0))  # how far a section at a node may lie from their mean


class HeightForms:
    """Every method is collective.

    Attributes:
        derived: The functions that hold the arms, which follow the sections.
    """

    def __init__(self, model: ShapedFrame, element: TimoshenkoBeam) -> None:
        """For the cells that are present now."""
        self._model, self._element, self._data = model, element, model._data
        self._arms: dict[Any, Any] = {}
        self.derived: list[Derived] = []

    def _arm(self, height: Height) -> Any:
        """In global axes."""
        if height.place not in self._arms:
            data = self._data

            def table(areas: Floats) -> Floats:
                return height.arms(data.sections, data.offsets, areas, data.moments)

            arm = cell_field(self._model.mesh, table(owned(self._model.size)))
            self.derived.append(Derived(arm, table))
            local = ufl.as_vector([0, arm[0], arm[1]])
            self._arms[height.place] = ufl.transpose(self._element.local_axes) * local
        return self._arms[height.place]

    def _measure(
        self, height: Height, dim: int, entities: Indices, may_go: bool = False
    ) -> tuple[Any, ufl.Measure]:
        """Over the beams, or over their ends at some nodes; and the share of each.

        A brace `may_go` with the beams that a removal takes.
        """
        model, mesh = self._model, self._model.mesh
        beams = (owned(model.size) > 0) & ~self._data.bar
        if dim == 1:
            cells = np.isin(np.arange(len(beams)), entities) & ~model._carriers
            model._refuse_cells(cells & self._data.bar, "height: {cell} is a bar, which has none")
            self._check_edges(height, cells & beams)
            listed = [(1, np.flatnonzero(cells & beams).astype(np.int32))]
            measure = ufl.Measure("dx", domain=mesh, subdomain_data=listed)
            return self._element.jacobian, measure(1, degree=2 * DEGREE + 1)
        meant = ~self._data.bar
        if height.members is not None:
            meant &= np.isin(np.arange(len(beams)), height.members[1])
        beams &= meant
        sides, points = Sides.along(mesh, entities, beams), geometry.vertex_points(mesh)
        ending = (Sides.along(mesh, entities, meant) if may_go else sides).sharing
        message = "height: no beam " + "of that member " * bool(height.members) + "ends at {point}"
        refuse_where(mesh.comm, ending[entities] == 0, points[entities], message)
        self._check_edges(height, np.isin(np.arange(len(beams)), sides.cells))
        self._check_alike(height, sides, points)
        shares = np.zeros((len(beams), 2))
        shares[sides.cells, sides.local] = 1 / sides.sharing[sides.facets]
        ends, place = cell_field(mesh, shares), self._element.coordinate()
        share = ends[0] * (0.5 - place) + ends[1] * (0.5 + place)
        return share, sides.measure(sides.cells >= 0)

    def _check_edges(self, height: Height, cells: Mask) -> None:
        if height.place in ("top", "bottom"):
            flat = self._data.sections.column("top", owned(self._model.size)) == 0
            message = f"height = {height.place!r}: needs a shape or Wz in {{cell}}; give a number"
            self._model._refuse_cells(cells & flat, message)

    def _check_alike(self, height: Height, sides: Sides, points: Floats) -> None:
        data, mesh = self._data, self._model.mesh
        arms = height.arms(data.sections, data.offsets, owned(self._model.size), data.moments)
        arms = np.einsum("ca,cai->ci", arms, data.axes[:, 1:])[sides.cells]
        mean = scatter_add(geometry.entity_map(mesh, 0), sides.facets, arms)[sides.facets]
        lengths = np.linalg.norm(arms, axis=1) * np.linalg.norm(mean, axis=1).clip(1e-300)
        apart = (arms * mean).sum(axis=1) < _ALIKE * lengths
        message = "height: the sections at {point} lie differently; choose one with `member`"
        refuse_where(mesh.comm, apart, points[sides.facets], message)

    def loading(
        self, block: Block, height: Height, force: Any, dim: int, entities: Indices
    ) -> Loading:
        """What a force adds beside its work on the line of the nodes."""
        element, arm, field = self._element, self._arm(height), fem.Function(block.space)
        share, measure = self._measure(height, dim, entities)

        def work(path: Any, motion: Any) -> ufl.Form:
            return share * dot(force, path(element.kinematics(motion).r, arm)) * measure

        def beyond(r: Any, arm: Any) -> Any:
            return cross(r, arm) + second_order_swing(r, arm) - swing(r, arm, element._plane)

        return Loading(
            [work(cross, ufl.TestFunction(block.space))],
            geometric=[-hessian(work(second_order_swing, field), field)],
            potentials=[partial(work, beyond)],
        )

    def braces(self, given: BraceAtHeight) -> Iterator[Brace]:
        """Of a support or a spring."""
        element, nodes = self._element, self._model._nodes
        within, values = nodes.within(given.region), np.array(list(given.stiffness.values()))
        along = directions(given.axes, nodes.points[within], list(given.stiffness))[..., :3]
        tensors, rigid = np.zeros((nodes.count, 9)), np.isinf(values).any()
        weights = np.isinf(values) if rigid else values
        tensors[within] = np.einsum("k,nki,nkj->nij", weights, along, along).reshape(-1, 9)
        field: Any = nodes.field(9, tensors)
        tensor = ufl.as_matrix([[field[3 * i + j] for j in range(3)] for i in range(3)])
        for dim, entities in given.region.items():
            share, measure = self._measure(given.height, dim, entities, may_go=True)
            scale = _RIGID * element.rigidity[0] / element.length ** (1 + dim) if rigid else 1
            yield Brace(self._arm(given.height), share * scale * tensor, measure)
