"""Carrying a design from a coarse model of a structure to a finer one."""

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import owned
from dolfinx_eso.mesh.regions import cell_labels
from dolfinx_eso.model.design_rows import DesignRows
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.stored_design import StoredDesign


def carried(source: Model, target: Model) -> Floats:
    """A design of the target: each site has the size of the nearest in its region. Collective."""
    kinds = [(type(m), len(m._pieces()), list(m._named.bounds)) for m in (source, target)]
    if kinds[0] != kinds[1]:
        raise InputError("coarse: a model is of another kind, or has other variables")
    sizes = []
    for old, new in zip(source._pieces(), target._pieces(), strict=True):
        there = owned(old.size) > 0
        mine = (old._cells.points, owned(old.size), cell_labels(old._domain))
        points, values, labels = (
            np.concatenate(source.mesh.comm.allgather(each[there])) for each in mine
        )
        unnamed = np.full(len(values), "")
        stored = StoredDesign("coarse", points, values, labels, unnamed, np.arange(len(values)))
        sizes.append(values[DesignRows(stored, new._domain, new._cells.points).rows])
    return np.concatenate([*sizes, source._named.free])
