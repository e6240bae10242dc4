"""What made a result."""

import hashlib
import platform
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

import dolfinx
import numpy as np

from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.version import __version__
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.mesh import geometry
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.model import Model


def provenance(model: Model, initial: Analysis, options: dict[str, Any]) -> dict[str, Any]:
    """Versions, options, and a hash of the case's files or of the mesh and start. Collective."""
    versions = {
        "dolfinx_eso": __version__,
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "slepc": ".".join(map(str, SLEPc.Sys.getVersion())),
        "mpi": " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split()),
        "numpy": np.__version__,
        "python": platform.python_version(),
    }
    mesh, digest = model.mesh, model.digest
    if not digest:
        points = mesh.geometry.x if initial.node_positions is None else initial.node_positions
        tables = (points[geometry.cell_nodes(mesh)], owned(initial.size))
        digest = hashlib.sha256(
            b"".join(by_cell(mesh, each).tobytes() for each in tables)
        ).hexdigest()
    petsc = {str(key): str(value) for key, value in Description(model).options.petsc.items()}
    return {"versions": versions, "options": options | {"petsc_options": petsc}, "inputs": digest}
