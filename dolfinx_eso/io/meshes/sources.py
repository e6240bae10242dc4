"""Making distributed meshes with named regions."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_count, check_number, located
from dolfinx_eso._util.files import read_bytes
from dolfinx_eso._util.parallel import collective_errors
from dolfinx_eso.io.meshes.arrays import mesh_arrays
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.distribution import distribute
from dolfinx_eso.io.meshes.msh import parse_msh
from dolfinx_eso.io.meshes.xdmf import parse_xdmf
from dolfinx_eso.io.suffixes import DECKS
from dolfinx_eso.mesh.geometry import most_cells
from dolfinx_eso.mesh.regions import NamedMesh


def rectangle(
    size: Sequence[float], cells: Sequence[int], comm: MPI.Comm = MPI.COMM_WORLD
) -> NamedMesh:
    """Mesh a rectangle in the xy-plane with equal quadrilaterals.

    Its lower left corner is the origin. Its sides are the regions "left", "right", "bottom" and
    "top".

    Args:
        size: The lengths along x and y.
        cells: The numbers of cells along x and y.
        comm: The ranks that share the mesh. The call is collective.

    Returns:
        The mesh with its named regions.

    Raises:
        InputError: If a length or a count is not positive, or the cells would not fit in memory.

    Example:
        >>> mesh = eso.rectangle((2.0, 1.0), (8, 4))
        >>> sorted(mesh.regions)
        ['bottom', 'left', 'right', 'top']
    """
    if len(size) != 2 or len(cells) != 2:
        raise InputError(f"size = {brief(size)}, cells = {brief(cells)}: each needs two values")
    a, b = (check_number("size", length, above=0) for length in size)
    nx, ny = (check_count("cells", count, least=1) for count in cells)
    if nx * ny > (most := most_cells(comm, dim=2)):
        raise InputError(f"cells = {brief([nx, ny])}: is too many; memory holds about {most:.1e}")

    return _grid(np.linspace(0, a, nx + 1), np.linspace(0, b, ny + 1), None, comm)


def ribbed_rectangle(
    size: Sequence[float], ribs: Sequence[int], cells: int = 6, comm: MPI.Comm = MPI.COMM_WORLD
) -> NamedMesh:
    """Mesh a rectangle with equally spaced inner lines, on which stiffeners can be put.

    Its lower left corner is the origin. The lines are the regions "ribs_x" and "ribs_y", the cells
    are "skin", and the sides are "left", "right", "bottom" and "top".

    Args:
        size: The lengths along x and y.
        ribs: How many lines run along x, and how many along y.
        cells: How many lie along each side of a panel between the lines. They are smaller near its
            edges, where the stress peaks.
        comm: The ranks that share the mesh. The call is collective.

    Returns:
        The mesh with its named regions. A direction without lines has no region.

    Raises:
        InputError: If a length or a count is out of range, or the cells would not fit in memory.

    Example:
        >>> mesh = eso.ribbed_rectangle((2.0, 1.0), ribs=(1, 0), cells=2)
        >>> sorted(mesh.regions)
        ['bottom', 'left', 'ribs_x', 'right', 'skin', 'top']
    """
    if len(size) != 2 or len(ribs) != 2:
        raise InputError(f"size = {brief(size)}, ribs = {brief(ribs)}: each needs two values")
    panels = [check_count("ribs", count, least=0) + 1 for count in ribs][::-1]
    if panels[0] * panels[1] * check_count("cells", cells, least=1) ** 2 > most_cells(comm, dim=2):
        raise InputError(f"ribs = {brief(ribs)}, cells = {cells}: give more than memory holds")
    lines = []
    for length, count in zip(size, panels, strict=True):
        even = np.arange(count * cells + 1) / cells
        graded = even - 0.6 * np.sin(2 * np.pi * (even % 1)) / (2 * np.pi)
        lines.append(check_number("size", length, above=0) * (graded / count))
    return _grid(lines[0], lines[1], cells, comm)


def _grid(xs: Floats, ys: Floats, pitch: int | None, comm: MPI.Comm) -> NamedMesh:
    def arrays() -> MeshArrays:
        x, y = np.meshgrid(xs, ys)
        node = np.arange(x.size).reshape(x.shape)
        table = node[:-1, :-1].reshape(-1, 1) + np.array([0, 1, len(xs), len(xs) + 1])
        lines = {"left": node.T[:1], "right": node.T[-1:], "bottom": node[:1], "top": node[-1:]}
        if pitch:
            lines |= {"ribs_x": node[pitch:-1:pitch], "ribs_y": node.T[pitch:-1:pitch]}
        groups = {
            name: {1: np.column_stack([rows[:, :-1].ravel(), rows[:, 1:].ravel()])}
            for name, rows in lines.items()
            if len(rows)
        }
        groups |= {"skin": {2: np.arange(len(table))}} if pitch else {}
        return MeshArrays(
            "quadrilateral", 1, np.column_stack([x.ravel(), y.ravel()]), table, groups
        )

    domain = distribute(arrays() if comm.rank == 0 else None, comm)
    domain.joined = True
    return domain


def read_mesh(
    path: str | PathLike[str],
    comm: MPI.Comm = MPI.COMM_WORLD,
    *,
    space: bool = False,
    tags: Sequence[str | PathLike[str]] = (),
    coarsening: float = 1.0,
    free: bool = False,
) -> NamedMesh:
    """Read a gmsh `.msh` or an `.xdmf` file, or mesh a `.geo` script. Its groups are the regions.

    A deck serves as well, with its sets as regions, and each Nastran property as "property N".

    Args:
        path: The file. Only rank 0 opens it. A `.geo` file is a program that gmsh runs.
        comm: The ranks that share the mesh. The call is collective.
        space: Keep three coordinates even if z is zero everywhere, as a flat space frame needs.
        tags: Further XDMF files with tags on the same points, such as those of the edges.
        coarsening: For a script, how many times as long its cells are to be.
        free: Keep the named points and curves that lie on no cell, as free nodes and members.

    Returns:
        The mesh, with a named region for each physical group or value of a tag.

    Raises:
        InputError: If the file cannot be read or meshed, or its cells are of an unknown kind.

    Example:
        >>> from dolfinx.io import XDMFFile
        >>> with XDMFFile(plate.mesh.comm, "a.xdmf", "w", XDMFFile.Encoding.ASCII) as file:
        ...     file.write_mesh(plate.mesh)
        >>> eso.read_mesh("a.xdmf").mesh.topology.index_map(2).size_global
        16
    """
    file, most, arrays = Path(path), most_cells(comm, dim=2), None
    with located(file), collective_errors(comm):
        if comm.rank == 0:
            if file.suffix.lower() not in (".geo", ".msh", ".xdmf", ".xmf", *DECKS):
                raise InputError("must be a gmsh .msh or .geo file, an .xdmf file or a deck")
            data = read_bytes(file)
            if file.suffix.lower() == ".geo":
                data = _run_gmsh(file, most, check_number("coarsening", coarsening, above=0))
            if file.suffix.lower() in (".xdmf", ".xmf"):
                arrays = mesh_arrays(parse_xdmf([file, *map(Path, tags)]), space, free)
            elif file.suffix.lower() in DECKS:
                from dolfinx_eso.io.decks.as_mesh import deck_arrays  # slow to import

                arrays = deck_arrays(file, DECKS[file.suffix.lower()] == "abaqus", space, free)
            else:
                arrays = mesh_arrays(parse_msh(data), space, free)
            if len(arrays.cells) > most:
                raise InputError(f"has {len(arrays.cells)} cells; memory holds about {most:.1e}")
    return distribute(arrays, comm)


def _run_gmsh(script: Path, most_cells: float, coarsening: float = 1.0) -> bytes:
    worker = Path(__file__).with_name("gmsh_worker.py")
    # Without these, a gmsh that is linked to MPI would try to join this job.
    launcher = ("PMI_", "PMIX_", "OMPI_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(launcher)}
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "mesh.msh"
        command = [sys.executable, "-P", worker, script.resolve(), target, most_cells, coarsening]
        run = subprocess.run(
            list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, env=environment
        )
        if run.returncode or not target.exists():
            lines = run.stderr.decode(errors="replace").strip().splitlines()
            cause = lines[-1] if lines else "gmsh stopped before it made a mesh"
            raise InputError(f"cannot be meshed: {cause}")
        return target.read_bytes()
