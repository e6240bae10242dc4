"""Storage for symmetric matrices. Solves are bound by memory traffic, so half is kept."""

from collections.abc import Sequence
from typing import Any

from petsc4py import PETSc

import numpy as np
from dolfinx import cpp, fem
from dolfinx.fem.petsc import create_matrix


def upper_triangle(form: Any) -> PETSc.Mat:
    """An empty matrix for a compiled form, in the scalar format that CHOLMOD takes uncopied."""
    space = form.function_spaces[0]
    index_map, width = space.dofmap.index_map, space.dofmap.index_map_bs
    pattern = fem.create_sparsity_pattern(form)
    pattern.finalize()
    count = index_map.size_local
    columns, offsets = pattern.graph
    rows = np.repeat(np.arange(count, dtype=np.int32), np.diff(offsets[: count + 1]))
    columns = columns[: len(rows)]
    here = np.bincount(rows[(columns >= rows) & (columns < count)], minlength=count)
    elsewhere = np.bincount(rows[columns >= count], minlength=count)

    comm, within = space.mesh.comm, np.arange(width)
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes(((count * width, None), (count * width, None)), 1)
    matrix.setType(PETSc.Mat.Type.SBAIJ)
    diagonal = (here[:, None] * width - within).astype(PETSc.IntType).ravel()
    matrix.setPreallocationNNZ(
        (diagonal, np.repeat(elsewhere * width, width).astype(PETSc.IntType))
    )
    nodes = np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])
    numbering = PETSc.LGMap().create(
        (nodes[:, None] * width + within).astype(PETSc.IntType).ravel(), comm=comm
    )
    matrix.setLGMap(numbering, numbering)
    numbering.destroy()
    matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    # Preallocation sets this, but not on a rank without rows, which then falls out of step.
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
    return matrix


def nonzeros_only(form: Any, conditions: Sequence[fem.DirichletBC]) -> PETSc.Mat:
    """A matrix with room for the entries that a form fills with its present coefficients."""
    roomy = create_matrix(form)
    roomy.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
    assemble(roomy, [form], conditions, 0.0)
    matrix = roomy.duplicate()
    roomy.destroy()
    matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
    # DOLFINx ignores PETSc's refusal of a new entry, and the rest of that cell would be lost.
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    return matrix


def assemble(
    matrix: PETSc.Mat, forms: Sequence[Any], conditions: Sequence[fem.DirichletBC], diagonal: float
) -> None:
    """Overwrite a matrix with the sum of compiled forms, and with `diagonal` alone in held rows."""
    # DOLFINx's public call inserts whole blocks, which a scalar matrix cannot take.
    held = [condition._cpp_object for condition in conditions]
    matrix.zeroEntries()
    for form in forms:
        data = (fem.pack_constants(form), fem.pack_coefficients(form))
        cpp.fem.petsc.assemble_matrix(matrix, form._cpp_object, *data, held, matrix.block_size == 1)
    if diagonal:
        matrix.assemble(PETSc.Mat.AssemblyType.FLUSH)
        cpp.fem.petsc.insert_diagonal(matrix, forms[0].function_spaces[0], held, diagonal)
    matrix.assemble()
