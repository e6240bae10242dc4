"""Smoothing of cell values, against checkerboards."""

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso.model.system import System


class NodalAverage:
    """Averages values from cells to their vertices and back, within each piece."""

    def __init__(self, system: System, sites: Mask) -> None:
        """Only the flagged sites take part."""
        self._pieces = []
        for piece in system.groups:
            mesh, cells = piece.size.function_space.mesh, sites[system.place(piece)]
            vertices = mesh.topology.connectivity(mesh.topology.dim, 0).array
            vertices = vertices.reshape(-1, mesh.ufl_cell().num_vertices)[: len(cells)][cells]
            self._pieces.append((mesh.topology.index_map(0), vertices, piece.measure[cells, None]))

    def __call__(self, values: Floats) -> Floats:
        """Smooth each column of an array with a row per flagged site. Collective."""
        smooth = []
        for index_map, vertices, measure in self._pieces:
            own, values = np.split(values, [len(measure)])
            rows = np.repeat(np.hstack([own * measure, measure]), vertices.shape[1], axis=0)
            sums = scatter_add(index_map, vertices.ravel(), rows)[vertices]
            smooth.append((sums[..., :-1] / sums[..., -1:]).mean(axis=1))
        return np.concatenate(smooth)
