"""What a model hands to the solvers: forms, held dofs and loads, with no word of elements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.common import IndexMap

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._parallel import largest

TRANSLATIONS = ("ux", "uy", "uz")
ROTATIONS = ("rx", "ry", "rz")


@dataclass(frozen=True)
class Options:
    """The user's settings for the form compiler and for PETSc."""

    form_compiler: Mapping[str, Any] = field(default_factory=dict)
    jit: Mapping[str, Any] = field(default_factory=dict)
    petsc: Mapping[str, Any] = field(default_factory=dict)
    petsc_prefix: str = "eso_"

    @classmethod
    def given(
        cls,
        petsc: Mapping[str, Any] | None,
        prefix: str,
        form_compiler: Mapping[str, Any] | None,
        jit: Mapping[str, Any] | None,
    ) -> "Options":
        """From a model's keywords."""
        return cls(form_compiler or {}, jit or {}, petsc or {}, prefix)

    def compile(self, form: ufl.Form) -> Any:
        """Compile a form, or load it from the cache. Collective."""
        return fem.form(form, **self._keywords())

    def expression(self, value: Any, points: Floats, comm: MPI.Comm) -> fem.Expression:
        """Compile an expression at points of the reference cell. Collective."""
        return fem.Expression(value, points, comm=comm, **self._keywords())

    def _keywords(self) -> dict[str, Any]:
        return {"form_compiler_options": dict(self.form_compiler), "jit_options": dict(self.jit)}


@dataclass(frozen=True, eq=False)
class Part:
    """Unknowns that are solved for together, such as a plate's membrane or its bending."""

    field: fem.Function  # stands for the static solution in other forms
    components: tuple[str, ...]
    stiffness: ufl.Form
    mass: ufl.Form
    held: Mask  # owned dofs, by node and then component
    supported: bool  # by the user: dofs of removed cells are held too

    @property
    def space(self) -> fem.FunctionSpace:
        """The function space of the unknowns."""
        return self.field.function_space


@dataclass(eq=False)
class Loading:
    """All that acts on one part, in one load case, either scaled or constant."""

    forms: list[ufl.Form] = field(default_factory=list)
    nodal: Floats | None = None  # forces on owned dofs
    imposed: Floats | None = None  # values of owned dofs, NaN where they are free


@dataclass(eq=False)
class LoadCase:
    """The loads that the factor scales and those that it does not, on the parts that have any."""

    scaled: dict[Part, Loading] = field(default_factory=dict)
    constant: dict[Part, Loading] = field(default_factory=dict)

    def on(self, part: Part) -> list[Loading]:
        """The loadings of one part."""
        return [kind[part] for kind in (self.scaled, self.constant) if part in kind]


@dataclass(frozen=True, eq=False)
class Derived:
    """A DG0 function in the forms that follows the size, such as a section's rigidities."""

    function: fem.Function
    table: Callable[[Floats], Floats]  # a row per owned cell, from the sizes

    def update(self, sizes: Floats) -> None:
        """Collective."""
        assign(self.function, self.table(sizes).ravel())


@dataclass(frozen=True, eq=False)
class Recovery:
    """From a static solution to stresses. Forces come by cell, point and component."""

    forces: Any  # a UFL vector of the parts' fields; for lines, the axial force comes first
    points: Floats
    stress: Callable[[Floats, Floats], Floats]  # per cell, from forces and any sizes
    # Whether a cell's forces hardly follow its own size, so that sizing it to them converges.
    steady: bool = False
    euler_loads: Callable[[Floats], Floats] | None = None  # infinite where there is no check


@dataclass(frozen=True, eq=False)
class Structure:
    """A model as forms. `geometric` acts on `buckling` and is linear in `stressed.field`."""

    size: fem.Function
    measure: Floats  # length or area of each owned cell
    density: Floats  # of each owned cell, NaN where none was given
    parts: tuple[Part, ...]
    stressed: Part
    buckling: Part
    geometric: ufl.Form
    recovery: Recovery
    cases: dict[str, LoadCase]
    options: Options
    derived: tuple[Derived, ...] = ()
    sparse_geometric: bool = False  # it couples few components, so its zeros are worth dropping
    straight: Mask | None = None  # owned line cells whose inner dofs are held, and mean nothing

    @property
    def comm(self) -> MPI.Comm:
        """The mesh's communicator."""
        comm: MPI.Comm = self.size.function_space.mesh.comm
        return comm


def span(mesh: Any) -> float:
    """The longest side of a mesh's bounding box. Collective."""
    return max(largest(mesh.comm, axis) + largest(mesh.comm, -axis) for axis in mesh.geometry.x.T)


def owned(function: fem.Function) -> Floats:
    """A view of the entries of a function that this rank owns."""
    dofmap = function.function_space.dofmap
    values: Floats = function.x.array[: dofmap.index_map.size_local * dofmap.index_map_bs]
    return values


def assign(function: fem.Function, values: Floats | float) -> None:
    """Set a function from its owned entries. Collective."""
    owned(function)[:] = values
    function.x.scatter_forward()


def summed(index_map: IndexMap, indices: Any, values: Floats) -> Floats:
    """Add rows of `values` at local `indices`, over all ranks; ghosts get the sums too."""
    columns = values.shape[1]
    vector = la.vector(index_map, columns)
    rows = vector.array.reshape(-1, columns)
    for column in range(columns):
        rows[:, column] = np.bincount(indices, values[:, column], minlength=len(rows))
    vector.scatter_reverse(la.InsertMode.add)
    vector.scatter_forward()
    result: Floats = rows.copy()
    return result


def assemble_owned(form: Any) -> Floats:
    """The owned entries of a compiled linear form. Collective."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    values: Floats = vector.array[: vector.index_map.size_local * vector.block_size].copy()
    return values


def applied(form: ufl.Form, *functions: fem.Function) -> ufl.Form:
    """A form with functions in place of its last arguments."""
    arguments = form.arguments()[-len(functions) :]
    return ufl.replace(form, dict(zip(arguments, functions, strict=True)))
