"""The user's settings for the form compiler and for PETSc."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mpi4py import MPI

import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.compilation import compiled, with_one_list_of_entities


@dataclass(frozen=True)
class Options:
    """The user's settings for the form compiler and for PETSc."""

    form_compiler: Mapping[str, Any] = field(default_factory=dict)
    jit: Mapping[str, Any] = field(default_factory=dict)
    petsc: Mapping[str, Any] = field(default_factory=dict)
    petsc_prefix: str = "eso_"
    iterative: bool = False
    slepc_alone: bool = False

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
        return petsc | {"form_compiler_options": self.form_compiler, "jit_options": self.jit}

    def compile(self, form: ufl.Form) -> Any:
        """Compile a form, or load it from the cache. Collective."""
        form = with_one_list_of_entities(form)
        comm = form.ufl_domains()[0].ufl_cargo().comm
        return compiled(lambda jit: fem.form(form, **self._keywords(jit)), self.jit, comm)

    def expression(self, value: Any, points: Floats, comm: MPI.Comm) -> fem.Expression:
        """Compile an expression at points of the reference cell. Collective."""
        return compiled(
            lambda jit: fem.Expression(value, points, comm=comm, **self._keywords(jit)),
            self.jit,
            comm,
        )

    def _keywords(self, jit: dict[str, Any]) -> dict[str, Any]:
        return {"form_compiler_options": dict(self.form_compiler), "jit_options": jit}
