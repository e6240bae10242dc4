"""Smoothing of cell values, against checkerboards."""

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso.model.design import Design


class NodalAverage:
    """Averages values from cells to their vertices and back, within each element group."""

    def __init__(self, design: Design, entries: Mask) -> None:
        """Only the flagged entries of the design take part."""
        self._groups = []
        by_group = (design.sizes, design.by_group(entries), design.by_group(design.extents()))
        for size, cells, extents in zip(*by_group, strict=True):
            mesh = size.function_space.mesh
            vertices = mesh.topology.connectivity(mesh.topology.dim, 0).array
            vertices = vertices.reshape(-1, mesh.ufl_cell().num_vertices)[: len(cells)][cells]
            self._groups.append((mesh.topology.index_map(0), vertices, extents[cells, None]))

    def __call__(self, values: Floats) -> Floats:
        """Smooth each column of an array with a row per flagged entry. Collective."""
        smooth = []
        for index_map, vertices, extents in self._groups:
            own, values = np.split(values, [len(extents)])
            rows = np.repeat(np.hstack([own * extents, extents]), vertices.shape[1], axis=0)
            sums = scatter_add(index_map, vertices.ravel(), rows)[vertices]
            smooth.append((sums[..., :-1] / sums[..., -1:]).mean(axis=1))
        return np.concatenate(smooth)
