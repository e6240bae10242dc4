"""A user's `DirichletBC`s, as constrained dofs with their values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.compat import constrains
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.functions import scatter_add


def checked_conditions(
    name: str, given: Any, space: fem.FunctionSpace, space_name: str
) -> list[fem.DirichletBC]:
    """One condition or several as a list, if they belong to the space."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    for each in listed:
        if not isinstance(each, fem.DirichletBC):
            raise InputError(f"{name}: {brief(each)} is not a DirichletBC")
        if not constrains(each, space):
            raise InputError(f"{name}: one is not on {space_name}, or on a subspace of it")
    return listed


def constrained_values(
    conditions: Sequence[fem.DirichletBC], space: fem.FunctionSpace
) -> tuple[Mask, Floats]:
    """The constrained owned dofs, and the values of all owned dofs: NaN if free. Collective."""
    index_map, width = space.dofmap.index_map, space.dofmap.index_map_bs
    values = np.full((index_map.size_local + index_map.num_ghosts) * width, np.nan)
    for condition in conditions:
        condition.set(values)
    # A rank may know of a constrained dof that its owner does not.
    rows = np.column_stack([~np.isnan(values), np.nan_to_num(values)]).reshape(-1, 2 * width)
    sums = scatter_add(index_map, np.arange(len(rows)), rows)
    counts, sums = sums[: index_map.size_local].reshape(-1, 2).T
    return counts > 0, np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
