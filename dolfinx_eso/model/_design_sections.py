"""The sizes of a stored design's rows, and the sections that they name."""

from collections.abc import Mapping

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, brief, suggestion
from dolfinx_eso._util.parallel import anywhere, warn
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.model.design_rows import by_name, meant
from dolfinx_eso.model.stored_design import StoredDesign

ROUNDING = 0.006  # of a size that was kept to three digits


def stored_sizes(
    name: str,
    design: StoredDesign,
    rows: Labels,
    listed: Catalogue | bool,
    variables: Mapping[str, float],
    mesh: Mesh,
) -> Floats:
    """Those of some rows, where the design is the value of the key `name`. Collective.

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
        return sizes_by_name(design, rows, listed, mesh.comm)
    if not listed and anywhere(mesh.comm, design.from_catalogue[rows]):
        raise InputError(
            f"{name} = {design!r}: it is a design in a catalogue's sections, so give that "
            "catalogue as the section"
        )
    return design.sizes[rows]


def listed_areas(design: StoredDesign, catalogue: Catalogue) -> Floats:
    """For each row, the area that the catalogue has under its name; else NaN."""
    areas = dict(zip(catalogue.names, catalogue.areas.tolist(), strict=True))
    known = meant(set(design.names), areas)
    found: Floats = by_name(design.names, {k: areas[name] for k, name in known.items()}, np.nan)
    return found


def sizes_by_name(
    design: StoredDesign, rows: Labels, catalogue: Catalogue, comm: MPI.Comm
) -> Floats:
    """Some rows' sizes. A name counts, since the size beside it may be rounded. Collective."""
    used = np.zeros(len(design.sizes), dtype=bool)
    used[np.concatenate(comm.allgather(rows))] = True
    areas, sizes = listed_areas(design, catalogue), design.sizes
    named: Mask = used & ~np.isnan(areas)
    if (unknown := used & design.from_catalogue & ~named).any():
        name = design.names[unknown][0]
        raise InputError(
            f"{design.where(unknown)}: section = {brief(name)}: is not in the catalogue; "
            + suggestion(name, catalogue.names)
        )
    if (removed := named & (sizes == 0)).any():
        warn(comm, f"{design.where(removed)}: has a name and a size of 0, so the cell is removed")
    named &= ~removed
    if (differing := named & (np.abs(sizes / areas - 1) > ROUNDING)).any():
        row = np.argmax(differing)
        warn(
            comm,
            f"{design.where(differing)}: size = {sizes[row]:g}: is not used, since the name "
            f"{design.names[row]!r} counts, whose size is {areas[row]:g}",
        )
    return np.where(named, areas, sizes)[rows]
