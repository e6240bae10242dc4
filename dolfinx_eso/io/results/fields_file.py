"""A result's functions, as one NumPy file per rank, to be read on any number of ranks."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import read_bytes, write_whole
from dolfinx_eso._util.parallel import collective_errors, on_root
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.distribution import distribute
from dolfinx_eso.mesh import geometry

_NODAL, _CELLWISE = "nodal ", "cellwise "


def write_fields(stem: Path, functions: Mapping[str, fem.Function]) -> None:
    """The functions share a mesh, and the Lagrange ones a space. Collective."""
    mesh: Any = next(iter(functions.values())).function_space.mesh
    count = geometry.owned_cells(mesh)
    arrays: dict[str, Any] = {
        "cell": np.array(mesh.topology.cell_name()),
        "degrees": np.array([mesh.geometry.cmaps[0].degree, 0, mesh.comm.size]),
        "numbers": geometry.cell_numbers(mesh)[:count],
        "points": mesh.geometry.x[:, : mesh.geometry.dim],
        "point_numbers": np.asarray(mesh.geometry.input_global_indices),
        "cells": geometry.cell_nodes(mesh)[:count],
    }
    for name, function in functions.items():
        rows = function.x.array.reshape(-1, *function.ufl_shape)
        if degree := function.ufl_element().embedded_superdegree:
            arrays["degrees"][1], arrays["nodes"] = (
                degree,
                function.function_space.dofmap.list[:count],
            )
            arrays[_NODAL + name] = rows
        else:
            arrays[_CELLWISE + name] = rows[:count]
    np.savez(buffer := io.BytesIO(), **arrays)
    with collective_errors(mesh.comm):
        write_whole(stem.with_name(f"{stem.name}_{mesh.comm.rank}.npz"), buffer.getvalue())


def read_fields(stem: Path, comm: MPI.Comm, mesh: Any = None) -> dict[str, fem.Function]:
    """On the stored mesh, or on the same one as the user has it. Collective."""
    whole: dict[str, Any] = {}
    arrays = None
    with collective_errors(comm):
        if comm.rank == 0:
            arrays, whole = _joined(stem)
    count = on_root(comm, lambda: arrays and arrays.cells.shape)
    mesh = distribute(arrays, comm).mesh if mesh is None else mesh
    if count != (
        mesh.topology.index_map(mesh.topology.dim).size_global,
        geometry.cell_nodes(mesh).shape[1],
    ):
        raise InputError("holds results on another mesh than the model's")
    wanted, found = comm.gather(geometry.cell_numbers(mesh), root=0), {}
    degree, names = comm.bcast((whole.pop("degree", 0), list(whole)), root=0)
    for name in names:
        rows = comm.scatter(wanted and [whole[name][cells] for cells in wanted], root=0)
        nodal = name.startswith(_NODAL)
        element = ("Lagrange", degree, rows.shape[2:]) if nodal else ("DG", 0, rows.shape[1:])
        function = fem.Function(fem.functionspace(mesh, element), name=name.split(" ", 1)[1])
        dofmap = function.function_space.dofmap
        table = function.x.array.reshape(-1, dofmap.index_map_bs)
        table[dofmap.list] = rows.reshape(*dofmap.list.shape, dofmap.index_map_bs)
        found[function.name] = function
    return found


def _joined(stem: Path) -> tuple[MeshArrays, dict[str, Any]]:
    def part(rank: int) -> dict[str, Any]:
        path = stem.with_name(f"{stem.name}_{rank}.npz")
        try:
            with np.load(io.BytesIO(read_bytes(path))) as file:
                return dict(file)
        except (ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path.name}: is missing or damaged ({error})") from None

    parts = [first := part(0), *map(part, range(1, first["degrees"][2]))]
    order = np.argsort(np.concatenate([each["numbers"] for each in parts]))

    def by_cell(name: str, through: str | None) -> Any:
        return np.concatenate([e[name][e[through]] if through else e[name] for e in parts])[order]

    numbers, corners = by_cell("point_numbers", "cells"), by_cell("points", "cells")
    _, firsts, cells = np.unique(numbers, return_index=True, return_inverse=True)
    points = corners.reshape(-1, corners.shape[2])[firsts]
    arrays = MeshArrays(
        str(first["cell"]), int(first["degrees"][0]), points, cells.reshape(numbers.shape), {}
    )
    whole = {
        n: by_cell(n, "nodes" * n.startswith(_NODAL))
        for n in first
        if n.startswith((_NODAL, _CELLWISE))
    }
    return arrays, whole | {"degree": int(first["degrees"][1])}
