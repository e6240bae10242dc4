"""Random fields that do not depend on the partition."""

from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.functions import scatter_add


def noise(space: fem.FunctionSpace, seed: int) -> Floats:
    """Random owned entries that are the same on any number of ranks. Collective.

    Each cell draws from its input index, in multiples of 2⁻²³ so that sums at nodes are exact.
    """
    topology, dofmap = space.mesh.topology, space.dofmap
    count = topology.index_map(topology.dim).size_local
    nodes, width = dofmap.list[:count], dofmap.index_map_bs
    draws = nodes.shape[1] * width
    cells = np.asarray(topology.original_cell_index[:count], dtype=np.int64)
    numbers = drawn(cells[:, None] * draws + np.arange(draws), seed)
    sums = scatter_add(dofmap.index_map, nodes.ravel(), numbers.reshape(-1, width))
    return sums[: dofmap.index_map.size_local].ravel()


def drawn(labels: Labels, seed: int) -> Floats:
    """A random number from -1 to 1 for each label, which equal labels share."""
    keys = labels.astype(np.uint64) + (np.uint64(seed) << np.uint64(44))
    numbers: Floats = (_scramble(keys) >> np.uint64(40)) / 2.0**23 - 1
    return numbers


def _scramble(keys: Any) -> Any:
    """Mix 64-bit integers, with the constants of the SplitMix64 generator."""
    keys = (keys + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))
