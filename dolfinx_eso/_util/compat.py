"""Every call into DOLFINx's private interface, which a new version of it may change."""

import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

from dolfinx import fem, graph
from dolfinx.cpp.fem import petsc

from dolfinx_eso._util.arrays import Floats, Indices

_RETIRED: list[Any] = []


def partitioner(comm: MPI.Comm, ranks: Indices) -> Any:
    """What makes `create_mesh` send each cell that this rank gives it to a chosen rank."""
    targets = graph.adjacencylist(ranks)
    return (lambda *_: targets._cpp_object) if comm.size > 1 else None


def outlive_unwinding(mesh: Any) -> None:
    """Put off freeing a mesh's communicator until the next call.

    If that happens while an exception is on its way, mpi4py keeps a lock, and its next call hangs.
    """
    _RETIRED.clear()
    weakref.finalize(mesh, _RETIRED.append, mesh._cpp_object).atexit = False  # type: ignore[misc]


def constrains(condition: fem.DirichletBC, space: fem.FunctionSpace) -> bool:
    """Whether a condition is on a space, or on a subspace of it."""
    return bool(space._cpp_object.contains(condition._cpp_object.function_space))


def add_by_entry(matrix: Any, form: Any, conditions: Sequence[fem.DirichletBC]) -> None:
    """Add a compiled form to a scalar PETSc matrix. The public call inserts whole blocks."""
    data = (fem.pack_constants(form), fem.pack_coefficients(form))
    constrained = [each._cpp_object for each in conditions]
    petsc.assemble_matrix(matrix, form._cpp_object, *data, constrained, True)


@dataclass(frozen=True)
class Integral:
    """The address of a compiled kernel, and its data with a row for each entity.

    An entity is a cell, or a cell and one of its facets or vertices.
    """

    kernel: int
    entities: Indices
    coefficients: Floats
    constants: Floats


def integrals(form: Any) -> Iterator[Integral]:
    """Those of a compiled form that have any entities on this rank."""
    ffi, compiled = form.module.ffi, form.ufcx_form
    constants: Any = fem.pack_constants(form)
    packed: Any = fem.pack_coefficients(form)
    for (kind, index), coefficients in packed.items():
        entities = form._cpp_object.domains(kind, index)
        if len(entities):
            integral = compiled.form_integrals[compiled.form_integral_offsets[kind.value] + index]
            kernel = int(ffi.cast("uintptr_t", integral.tabulate_tensor_float64))
            yield Integral(kernel, entities.reshape(len(entities), -1), coefficients, constants)


def set_diagonal(
    matrix: Any, form: Any, conditions: Sequence[fem.DirichletBC], value: float
) -> None:
    """Set the diagonal of the constrained rows in the matrix of a compiled form."""
    constrained = [each._cpp_object for each in conditions]
    petsc.insert_diagonal(matrix, form.function_spaces[0], constrained, value)
