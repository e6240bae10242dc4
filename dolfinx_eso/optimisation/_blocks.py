"""Symmetric matrices that are block diagonal, as the lists of their upper triangles' entries."""

from collections.abc import Iterator, Sequence

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels

Stacks = Sequence[Floats]
"""For each size of block, all blocks of that size."""


class Blocks:
    """The pattern of such matrices.

    Attributes:
        order: The number of rows.
        diagonal: Which entries are on the diagonal.
        counts: How often each entry stands in the matrix.
    """

    def __init__(self, entries: tuple[Labels, Labels]) -> None:
        """The rows and the columns of the entries, block by block and row by row."""
        rows, columns = entries
        self.diagonal = rows == columns
        self.order, self.counts = int(self.diagonal.sum()), 2.0 - self.diagonal
        ends = np.zeros(self.order, dtype=int)
        np.maximum.at(ends, rows, columns + 1)
        ends = np.unique(ends)
        sizes = np.diff(ends, prepend=0)
        firsts = np.flatnonzero(self.diagonal)[ends - sizes]
        self._places: list[Labels] = []  # of each block's entries
        for size in np.unique(sizes):
            upper, within = np.triu_indices(size), np.empty((size, size), dtype=int)
            within[upper] = within.T[upper] = np.arange(len(upper[0]))
            self._places.append(firsts[sizes == size, None, None] + within)

    def unpacked(self, values: Floats) -> Stacks:
        """The blocks with these entries."""
        return [values[places] for places in self._places]

    def product(self, *factors: Stacks) -> Floats:
        """The entries of the symmetric part of a product."""
        values = np.empty(len(self.diagonal))
        for places, product, *others in zip(self._places, *factors, strict=True):
            for other in others:
                product = product @ other
            values[places] = (product + product.mT) / 2
        return values

    def lowest(self, values: Floats) -> float:
        """The lowest eigenvalue."""
        return min(float(np.linalg.eigvalsh(each).min()) for each in self.unpacked(values))

    def kronecker(self, first: Stacks, second: Stacks) -> Iterator[tuple[Labels, Floats]]:
        """The map from X to the symmetric part of `first`·X·`second`, and the entries it acts on.

        It takes the entries of X times their `counts`, which makes it symmetric.
        """
        for places, left, right in zip(self._places, first, second, strict=True):
            i, j = np.triu_indices(places.shape[1])
            sides = ((i, j), (j, i))
            terms = (
                left[:, a[:, None], c] * right[:, b[:, None], d] for a, b in sides for c, d in sides
            )
            yield places[:, i, j], sum(terms, np.zeros(1)) / 4
