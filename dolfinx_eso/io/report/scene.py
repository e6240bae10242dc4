"""A model as triangles and line segments, few enough for a browser."""

from typing import Any

import basix
import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.mesh import geometry
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.model import Model

MOST_SHAPES = 24_000


class Scene:
    """Arrays are whole on rank 0, and empty elsewhere. Every method is collective.

    Attributes:
        shapes: For each element group, its triangles or segments as rows of points.
        elements: For each group, the element that each of its shapes shows, in input order.
    """

    def __init__(self, model: Model) -> None:
        """Small models have their cells cut up, and large ones their points merged."""
        self._domains, self._mesh = Description(model).domains, model.mesh
        dim = self._mesh.topology.dim
        count = self._mesh.topology.index_map(dim).size_global
        cuts = int(np.clip((MOST_SHAPES / 4 / count) ** (1 / dim), 1, 3))
        self._places = basix.create_lattice(
            self._mesh.basix_cell(), cuts, basix.LatticeType.equispaced, True
        )
        sampled = self._sampled_points(self._mesh.geometry.x)
        own = _pieces_of_a_cell(self._places, cuts)
        cells = len(sampled) // len(self._places)
        shapes = (own + len(self._places) * np.arange(cells)[:, None, None]).reshape(-1, dim + 1)
        self._cluster, shapes, kept = _merged(sampled, shapes)
        self.shapes, self.elements = [shapes], [kept // len(own)]
        for ribs in self._domains[1:]:
            self._add_lines(ribs.mesh, self._means(sampled))

    def _add_lines(self, mesh: Any, points: Floats) -> None:
        from scipy.spatial import KDTree  # slow to import

        ends = by_cell(mesh, mesh.geometry.x[geometry.cell_nodes(mesh)])
        segments, kept = _distinct(KDTree(points).query(ends)[1])
        self.shapes.append(segments)
        self.elements.append(kept)

    def _sampled(self, element: Any, rows: Floats) -> Floats:
        return by_cell(self._mesh, element.tabulate(0, self._places)[0, :, :, 0] @ rows).reshape(
            -1, 3
        )

    def _sampled_points(self, nodes: Floats) -> Floats:
        element: Any = self._mesh.ufl_domain()
        rows = nodes[geometry.cell_nodes(self._mesh)]
        return self._sampled(element.ufl_coordinate_element().basix_element, rows)

    def _means(self, rows: Floats) -> Floats:
        counts = np.bincount(self._cluster)
        return np.column_stack([np.bincount(self._cluster, axis) / counts for axis in rows.T])

    def points(self, nodes: Floats | None) -> Floats:
        """For these nodes of a moving mesh; by default, for today's."""
        return self._means(self._sampled_points(self._mesh.geometry.x if nodes is None else nodes))

    def motion(self, shape: fem.Function) -> Floats:
        """Translations at the points."""
        space = shape.function_space
        rows = shape.x.array.reshape(-1, 3)[space.dofmap.list]
        return self._means(self._sampled(space.element.basix_element, rows))

    def values(self, by_group: list[Floats]) -> list[Floats]:
        """From values by element group and owned element to those by triangle or segment."""
        given = zip(self._domains, by_group, self.elements, strict=False)
        return [by_cell(domain.mesh, own)[elements] for domain, own, elements in given]


def _pieces_of_a_cell(places: Floats, cuts: int) -> Labels:
    number = {tuple(row): n for n, row in enumerate(np.rint(places * cuts).astype(int).tolist())}
    steps: Any = [[[0], [1]]]
    if places.shape[1] == 2:
        steps = [[[0, 0], [1, 0], [0, 1]], [[1, 0], [1, 1], [0, 1]]]
    wanted = [
        [tuple(np.add(at, each).tolist()) for each in step] for at in number for step in steps
    ]
    return np.array([[number[each] for each in row] for row in wanted if set(row) <= set(number)])


def _merged(points: Floats, shapes: Labels) -> tuple[Labels, Labels, Labels]:
    """Each point's cluster, the shapes that remain between clusters, and which those were."""
    if not len(points):
        return shapes[:, 0], shapes, shapes[:, 0]
    edge = np.median(np.linalg.norm(points[shapes[:, 1]] - points[shapes[:, 0]], axis=1))
    excess = (len(shapes) / MOST_SHAPES) ** (1 / (shapes.shape[1] - 1))
    size = edge * excess if excess > 1 else 1e-7 * np.ptp(points)
    while True:
        boxes = np.floor((points - points.min(axis=0)) / size + 0.499).astype(np.int64)
        cluster = _numbered(boxes)[1]
        remaining, kept = _distinct(cluster[shapes])
        if len(kept) <= MOST_SHAPES:
            return cluster, remaining, kept
        size *= 1.3


def _numbered(rows: Labels) -> tuple[Labels, Labels]:
    """The first of each distinct row, and each row's number. `np.unique` is far slower."""
    order = np.lexsort(rows.T[::-1])
    new, numbers = np.ones(len(rows), dtype=bool), np.empty(len(rows), dtype=np.int64)
    new[1:] = np.diff(rows[order], axis=0).any(axis=1)
    numbers[order] = np.cumsum(new) - 1
    return order[new], numbers


def _distinct(shapes: Labels) -> tuple[Labels, Labels]:
    ordered = np.sort(shapes, axis=1)
    firsts = np.sort(_numbered(ordered)[0])
    kept = firsts[(np.diff(ordered[firsts], axis=1) > 0).all(axis=1)]
    return shapes[kept], kept
