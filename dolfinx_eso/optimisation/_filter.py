"""A length scale for designs, after Bruns and Tortorelli (2001) and Bourdin (2001)."""

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.halo import Halo
from dolfinx_eso._util.memory import available_memory
from dolfinx_eso._util.parallel import total

_BYTES_PER_PAIR = 80  # while the matrix is built


class ConeFilter:
    """Each size is a mean of the variables near it, with weights that fall to zero at a radius.

    A mean keeps the bounds. Every method is collective.
    """

    def __init__(
        self, comm: MPI.Comm, centres: Floats, measure: Floats, kinds: Labels, radius: float
    ) -> None:
        """Arrays go by design cell. Only cells of one kind are mixed."""
        from scipy.sparse import csr_array  # slow to import
        from scipy.spatial import KDTree

        points = np.column_stack([centres, 2 * radius * kinds])
        self._halo = halo = Halo(comm, points, radius)
        near = halo.extended(points)
        own, everything = KDTree(points), KDTree(near)
        count = total(comm, np.array(own.count_neighbors(everything, radius)))
        if (needed := count * _BYTES_PER_PAIR) > 0.5 * (memory := available_memory(comm)):
            raise InputError(
                f"filter = {radius:g}: joins {count:.1e} pairs of cells, which memory cannot hold "
                f"({needed / 1e9:.2g} of {memory / 1e9:.2g} GB, and the analysis needs half); a "
                "design this smooth needs no mesh this fine"
            )
        pairs = own.sparse_distance_matrix(everything, radius, output_type="ndarray")
        rows, columns = pairs["i"], pairs["j"]
        weights = (radius - pairs["v"]) * halo.extended(measure)[columns]
        self.idle = total(comm, (weights > 0) & (rows != columns)) == 0
        weights /= np.bincount(rows, weights, minlength=len(points))[rows]
        self._matrix = csr_array((weights, (rows, columns)), shape=(len(points), len(near)))

    def __call__(self, rows: Floats) -> Floats:
        """From variables to sizes."""
        sizes: Floats = self._matrix @ self._halo.extended(rows)
        return sizes

    def transposed(self, rows: Floats) -> Floats:
        """From slopes by size to slopes by variable."""
        return self._halo.folded(self._matrix.T @ rows)
