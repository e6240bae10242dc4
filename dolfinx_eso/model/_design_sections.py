"""The sizes of a stored design's rows, and the sections that they name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, suggestion
from dolfinx_eso._util.parallel import anywhere, joined_on_root, on_root, warn
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.model.design_rows import by_name, meant
from dolfinx_eso.model.stored_design import StoredDesign

ROUNDING = 0.006  # of a size that was kept to three digits


def stored_sizes(
    name: str,
    design: StoredDesign,
    listed: Catalogue | bool,
    variables: Mapping[str, float],
    mesh: Mesh,
) -> Floats:
    """Those of the rows that this rank's cells have taken for the key `name`. Collective.

    `listed` is the catalogue of the cells' sections, or true if they need none. `variables` are
    the model's, which a design that is given as a size does not change.
    """
    if mesh.topology.dim == 1 and any(
        not np.isclose(variables.get(key, np.nan), value, rtol=ROUNDING, atol=0)
        for key, value in design.variables.items()
    ):
        warn(
            mesh.comm,
            f"{name} = {design!r}: takes the sizes alone, and not the design's variables; "
            "for both, use --design or load_results",
        )
    if isinstance(listed, Catalogue):
        return sizes_by_name(design, listed, mesh.comm)
    if not listed and anywhere(mesh.comm, design.from_catalogue):
        raise InputError(
            f"{name} = {design!r}: it is a design in a catalogue's sections, so give that "
            "catalogue as the section"
        )
    return design.sizes


def listed_areas(design: StoredDesign, catalogue: Catalogue) -> Floats:
    """For each row, the area that the catalogue has under its name; else NaN."""
    areas = dict(zip(catalogue.names, catalogue.areas.tolist(), strict=True))
    known = meant(set(design.names), areas)
    found: Floats = by_name(design.names, {k: areas[name] for k, name in known.items()}, np.nan)
    return found


def sizes_by_name(design: StoredDesign, catalogue: Catalogue, comm: MPI.Comm) -> Floats:
    """Those of this rank's rows. A name counts, since its size may be rounded. Collective."""
    areas, sizes = listed_areas(design, catalogue), design.sizes
    named = ~np.isnan(areas)
    if unknown := _first(design, design.from_catalogue & ~named, comm):
        where, name, *_ = unknown
        raise InputError(
            f"{where}: section = {brief(name)}: is not in the catalogue; "
            + suggestion(name, catalogue.names)
        )
    if removed := _first(design, named & (sizes == 0), comm):
        warn(comm, f"{removed[0]}: has a name and a size of 0, so the cell is removed")
    named &= sizes != 0
    if differing := _first(design, named & (np.abs(sizes / areas - 1) > ROUNDING), comm, areas):
        where, name, size, area = differing
        warn(
            comm,
            f"{where}: size = {size:g}: is not used, since the name {name!r} counts, whose size "
            f"is {area:g}",
        )
    return np.where(named, areas, sizes)


def _first(design: StoredDesign, rows: Mask, comm: MPI.Comm, *more: Floats) -> list[Any]:
    """Where all ranks' flagged rows are, and the first one's name, size and `more`; or nothing."""
    if not anywhere(comm, rows):
        return []
    columns = (design.lines, design.names, design.sizes, *more)
    lines, *others = (joined_on_root(comm, each[rows]) for each in columns)

    def first() -> list[Any]:
        where = replace(design, lines=lines).where(np.arange(len(lines)))
        return [where, *(each[lines.argmin()] for each in others)]

    return on_root(comm, first)
