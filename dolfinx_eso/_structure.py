"""What a model hands to the solvers: forms, held dofs and loads, with no word of elements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.common import IndexMap

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._parallel import largest, total

TRANSLATIONS = ("ux", "uy", "uz")
ROTATIONS = ("rx", "ry", "rz")

Check = Callable[[Floats, Floats], Floats]
"""From forces and sizes to demands by cell, station and place. Each station is on its own."""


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

    def keywords(self) -> dict[str, Any]:
        """Back to those."""
        petsc = {"petsc_options": self.petsc, "petsc_options_prefix": self.petsc_prefix}
        return petsc | self._keywords()

    def compile(self, form: ufl.Form) -> Any:
        """Compile a form, or load it from the cache. Collective."""
        return fem.form(form, **self._keywords())

    def expression(self, value: Any, points: Floats, comm: MPI.Comm) -> fem.Expression:
        """Compile an expression at points of the reference cell. Collective."""
        return fem.Expression(value, points, comm=comm, **self._keywords())

    def _keywords(self) -> dict[str, Any]:
        return {"form_compiler_options": dict(self.form_compiler), "jit_options": dict(self.jit)}


class Readout(Protocol):
    """A linear map from owned dofs to a table by owned node and component. Collective."""

    def table(self, vector: Floats) -> Floats:
        """The map."""

    def spread(self, table: Floats) -> Floats:
        """Its transpose."""


@dataclass(frozen=True, eq=False)
class Part:
    """Unknowns that are solved for together, such as a plate's membrane or its bending."""

    field: fem.Function  # stands for the static solution in other forms
    components: tuple[str, ...]
    stiffness: ufl.Form
    mass: ufl.Form | None
    held: Mask  # owned dofs
    supported: bool  # by the user: dofs of removed cells are held too
    readout: Readout | None = None  # without one, the dofs are the components at the nodes

    @property
    def space(self) -> fem.FunctionSpace:
        """The function space of the unknowns."""
        return self.field.function_space

    def table(self, vector: Floats) -> Floats:
        """The components at the owned nodes. Collective."""
        if self.readout is None:
            return vector.reshape(-1, len(self.components))
        return self.readout.table(vector)

    def spread(self, table: Floats) -> Floats:
        """The transpose of `table`. Collective."""
        return table.ravel() if self.readout is None else self.readout.spread(table)


@dataclass(eq=False)
class Loading:
    """All that acts on one part, in one load case, either scaled or constant."""

    forms: list[ufl.Form] = field(default_factory=list)
    nodal: Floats | None = None  # forces on owned dofs
    imposed: Floats | None = None  # values of owned dofs, NaN where they are free
    # Geometric stiffness that comes with the load itself, such as that of heat.
    geometric: list[ufl.Form] = field(default_factory=list)


@dataclass(eq=False)
class LoadCase:
    """The loads that the factor scales and those that it does not, on the parts that have any."""

    scaled: dict[Part, Loading] = field(default_factory=dict)
    constant: dict[Part, Loading] = field(default_factory=dict)

    def on(self, part: Part) -> list[Loading]:
        """The loadings of one part."""
        return [loading for _, loading in self.weighted(part, 1.0)]

    def weighted(self, part: Part, factor: float) -> list[tuple[float, Loading]]:
        """The loadings of one part, each with its multiplier at a load factor."""
        kinds = ((factor, self.scaled), (1.0, self.constant))
        return [(weight, kind[part]) for weight, kind in kinds if part in kind]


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
    """From a static solution to stresses. Forces come by cell, station and component."""

    forces: Any  # a UFL vector of the parts' fields; for lines, the axial force comes first
    points: Floats
    stresses: Check
    stations: Floats | None = None  # from the points to the stations, if they differ
    # Whether a cell's forces hardly follow its own size, so that sizing it to them converges.
    steady: bool = False
    euler_loads: Callable[[Floats], Floats] | None = None  # infinite where there is no check

    def squeeze(self, forces: Floats, sizes: Floats) -> Floats:
        """A check: each bar's compression over its Euler load."""
        assert self.euler_loads is not None
        return np.maximum(-forces[:, :, :1], 0.0) / self.euler_loads(sizes)[:, None, None]


@dataclass(frozen=True, eq=False)
class Structure:
    """A model as forms. `geometric` acts on `buckling` and is linear in `stressed.field`."""

    size: fem.Function
    measure: Floats  # length or area of each owned cell
    density: Floats  # of each owned cell, NaN where none was given
    degree: int  # of the Lagrange nodes at which every part's components are read
    parts: tuple[Part, ...]
    stressed: Part
    buckling: Part
    geometric: ufl.Form | None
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

    def mass(self, sizes: Floats) -> float | None:
        """The mass at these sizes, unless a material has no density. Collective."""
        mass = total(self.comm, np.where(sizes > 0, self.density * self.measure * sizes, 0.0))
        return None if np.isnan(mass) else mass

    def loaded(self, case: LoadCase) -> list[Part]:
        """The parts on which a load case acts."""
        return [part for part in self.parts if case.on(part)]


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
