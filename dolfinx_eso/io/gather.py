"""Collecting cell data on one rank, for output only."""

from typing import Any

import numpy as np
import numpy.typing as npt
from dolfinx.mesh import Mesh

from dolfinx_eso.mesh import geometry


def by_cell(mesh: Mesh, rows: npt.NDArray[Any], root: int = 0) -> npt.NDArray[Any]:
    """A row per cell in input order on the rank `root`, and no rows elsewhere. Collective."""
    count = geometry.owned_cells(mesh)
    pieces = mesh.comm.gather((geometry.cell_numbers(mesh)[:count], rows[:count]), root=root)
    if pieces is None:
        return rows[:0]
    numbers, values = (np.concatenate(each) for each in zip(*pieces, strict=True))
    ordered: npt.NDArray[Any] = values[np.argsort(numbers)]
    return ordered
