"""Smoothing of cell values, against checkerboards."""

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._structure import Structure, summed


class NodalAverage:
    """Averages values from cells to their vertices and back."""

    def __init__(self, structure: Structure, cells: Mask) -> None:
        """Only the flagged owned cells take part."""
        topology = structure.size.function_space.mesh.topology
        corners = structure.size.function_space.mesh.ufl_cell().num_vertices
        vertices = topology.connectivity(topology.dim, 0).array.reshape(-1, corners)
        self._index_map = topology.index_map(0)
        self._vertices = vertices[: len(cells)][cells]
        self._measure = structure.measure[cells, None]

    def __call__(self, values: Floats) -> Floats:
        """Smooth each column of an array with a row per flagged cell. Collective."""
        rows = np.repeat(
            np.hstack([values * self._measure, self._measure]), self._vertices.shape[1], axis=0
        )
        sums = summed(self._index_map, self._vertices.ravel(), rows)[self._vertices]
        smooth: Floats = (sums[..., :-1] / sums[..., -1:]).mean(axis=1)
        return smooth
