"""Matrices that are kept cell by cell. Each rank holds those of its own cells, and no others."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util import compat
from dolfinx_eso._util.arrays import Floats, Indices, Mask
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.solvers._dofs import Dofs
from dolfinx_eso.solvers._interface import Interface
from dolfinx_eso.solvers._kernels import Kernels
from dolfinx_eso.solvers._tree import Tree

_ENTRIES_AT_A_TIME = 2**22


class CellMatrices:
    """A `Matrix` as the sum of its cells'.

    Only a node's leading components are stored if the others are zero, as a geometric stiffness's
    rotations often are.
    """

    petsc = None

    def __init__(
        self, dofs: Dofs, tree: Tree, interface: Interface, kernels: Kernels, diagonal: float
    ) -> None:
        """Constrained rows get `diagonal` alone. If that is not zero, its forms stay the same."""
        self._dofs, self._tree, self._interface, self._kernels = dofs, tree, interface, kernels
        self.constrained_diagonal = diagonal
        self._last: tuple[list[compat.Integral], Floats] | None = None
        self._flags, self._touched = np.zeros(tree.length), np.zeros(0, np.int32)
        self._allocate(dofs.width if diagonal else 1)

    def _allocate(self, components: int) -> None:
        cells, nodes = self._tree.cell_nodes.shape
        self._components, size = components, nodes * components
        self._values = np.empty((cells, size * (size + 1) // 2))
        self._pointer = self._kernels.structures("CellMatrices", self.weighted(1.0))

    def weighted(self, weight: float) -> dict[str, Any]:
        """The members of its C structure."""
        return {"components": self._components, "weight": weight, "values": self._values}

    def assemble(self, forms: Sequence[Any], nodal: Any = None) -> None:
        """Overwrite it with the sum of compiled forms. Cells whose data are unchanged are kept."""
        tree, call, geometry = self._tree, self._kernels.call, self._dofs.space.mesh.geometry
        integrals = [each for form in forms for each in compat.integrals(form)]
        changed = self._changed_cells(integrals, geometry.x)
        self._last = None  # in case this is interrupted
        if (flags := self._dofs.local_flags) is not self._flags:
            changed |= self._cells_at(flags != self._flags)
            self._touched = np.flatnonzero(self._cells_at(flags > 0)).astype(np.int32)
            self._flags = flags
        self._values[changed] = 0.0
        size, points = tree.cell_nodes.shape[1] * tree.width, geometry.dofmaps[0]
        work = np.empty(size * (size + 1))
        for integral in integrals:
            chosen = np.flatnonzero(changed[integral.entities[:, 0]]).astype(np.int32)
            members = vars(integral) | {"kernel": self._kernels.address(integral.kernel)}
            members |= {"count": len(chosen), "chosen": chosen}
            members |= {"entity_stride": integral.entities.shape[1]}
            members |= {"coefficient_stride": integral.coefficients.shape[1]}
            members |= {"points": geometry.x, "cell_points": points}
            members |= {"points_per_cell": points.shape[1]}
            given = (tree.cells, tree.basis_nodes, self._kernels.structures("Integral", members))
            if (needed := call("add_integral", *given, self._pointer, work)) > self._components:
                self._allocate(needed)
                return self.assemble(forms)
        call(
            "clear_constrained", tree.cells, self._pointer, len(self._touched), self._touched, flags
        )
        if self.constrained_diagonal:  # a stiffness; the others change everywhere
            self._last = integrals, geometry.x.copy()
        return None

    def _cells_at(self, unknowns: Mask) -> Mask:
        nodes = unknowns.reshape(-1, self._tree.width).any(axis=1)
        return np.asarray(nodes[self._tree.cell_nodes].any(axis=1))

    def _changed_cells(self, integrals: list[compat.Integral], points: Floats) -> Mask:
        """In a late iteration, most sizes stay at a bound."""
        changed = np.ones(len(self._values), dtype=bool)
        if self._last is None or not np.array_equal(points, self._last[1]):
            return changed
        pairs = list(zip(integrals, self._last[0], strict=True))
        if all(np.array_equal(now.constants, before.constants) for now, before in pairs):
            changed[:] = False
            for now, before in pairs:
                changed[now.entities[(now.coefficients != before.coefficients).any(1), 0]] = True
        return changed

    def multiply(self, vectors: Floats) -> Floats:
        """Its product with a vector, or with each row."""
        tree, rows, owned = self._tree, np.atleast_2d(vectors), vectors.shape[-1]
        given = np.ascontiguousarray(rows)
        if tree.length > owned or self._interface.exists:
            given = np.empty((len(rows), tree.length))
            given[:, :owned] = rows
        self._interface.copy_to_ghosts(given)
        found, work = np.zeros(given.shape), np.empty(2 * tree.cell_nodes.shape[1] * tree.width)
        self._kernels.call(
            "add_products", tree.cells, self._pointer, *given.shape, given, found, work
        )
        self._interface.sum_to_owners(found)
        found[:, self._dofs.held] = self.constrained_diagonal * rows[:, self._dofs.held]
        return found[:, :owned].reshape(vectors.shape)

    def local_diagonal(self) -> Floats:
        """What this rank's cells add to the diagonal, at ghosts too. It is not collective."""
        found = np.zeros(self._tree.length)
        self._kernels.call("add_diagonals", self._tree.cells, self._pointer, found)
        return found

    def diagonal(self) -> Floats:
        """The entries of its diagonal."""
        found = self.local_diagonal()
        self._interface.sum_to_owners(found[None])
        found[self._dofs.held] = self.constrained_diagonal
        return found[: len(self._dofs.constrained)]

    def magnitude(self) -> float:
        """The largest entry of any cell's matrix."""
        extremes = [self._values.max(initial=0), -self._values.min(initial=0)]
        return largest(self._dofs.comm, np.array(extremes))

    def unpacked(self) -> Iterator[tuple[Indices, Floats]]:
        """For some cells at a time, their local unknowns and their whole matrices, a row each."""
        nodes, components = self._tree.cell_nodes, np.arange(self._components)
        size = nodes.shape[1] * self._components
        places, upper = np.empty((size, size), int), np.triu_indices(size)
        places[upper] = places.T[upper] = np.arange(len(upper[0]))
        for start in range(0, len(nodes), step := _ENTRIES_AT_A_TIME // size**2 + 1):
            unknowns = nodes[start : start + step, :, None] * self._tree.width + components
            yield unknowns.reshape(-1, size), self._values[start : start + step, places.ravel()]
