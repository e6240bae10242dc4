"""Reading a designed field from `design.csv`, onto any mesh of the structure."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, suggestion
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso.io.design_file import design_table, stored_design
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import NamedMesh, named
from dolfinx_eso.model.design_rows import DesignRows, meant, own_rows
from dolfinx_eso.model.stored_design import StoredDesign


def read_field(path: str | PathLike[str], name: str, mesh: Any) -> fem.Function:
    r"""Read a field that was designed beside the sizes, such as a fibre angle.

    The mesh need not be the one that the design was made on. Each of its cells takes the nearest
    row of its own region. The call is collective.

    Args:
        path: A `design.csv`, or the result folder that holds it. Only rank 0 opens it.
        name: The field's name. If no field is called "size", that name gives the cells' sizes.
        mesh: A `NamedMesh`, a DOLFINx `Mesh`, or the `MeshData` of `dolfinx.io.gmsh`.

    Returns:
        A new DG0 function of that name on the mesh.

    Raises:
        InputError: If the file cannot be read as a design, or has no such field.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("design.csv").write_text("x,y,size,fields.angle\n0,0,1,-45\n1,1,1,30\n")
        >>> angle = eso.io.read_field("design.csv", "angle", plate.mesh)
        >>> np.unique(angle.x.array).tolist()
        [-45.0, 30.0]
    """
    domain = named(mesh)
    design, fields = stored_design(design_table(Path(path), domain.mesh.comm), domain.mesh.comm)
    columns = {"size": design} | fields
    column = columns[stored_name(design, columns, name)]
    function: fem.Function = cell_field(domain.mesh, cell_values(column, domain))
    function.name = name
    return function


def stored_name(design: StoredDesign, fields: Collection[str], name: str) -> str:
    """Which of a design's fields a name means, if only in another letter case."""
    if (found := meant([name], fields).get(name)) is None:
        raise InputError(f"{design.file}: has no field {brief(name)}; {suggestion(name, fields)}")
    return found


def cell_values(field: StoredDesign, domain: NamedMesh) -> Floats:
    """A stored field's value in each owned cell. Collective."""
    mesh, own = domain.mesh, own_rows(field, domain)
    centres = geometry.centres(mesh, mesh.topology.dim)[: geometry.owned_cells(mesh)]
    found = DesignRows(own, domain, centres)
    found.warn_of_doubts(np.ones(len(centres), dtype=bool))
    return found.taken.sizes
