"""The flat plate."""

from collections.abc import Mapping
from typing import Any, Self

from dolfinx import fem

from dolfinx_eso._core.structure import Options, Structure
from dolfinx_eso._elements.materials import Material
from dolfinx_eso._elements.plate import MindlinPlate
from dolfinx_eso._elements.surface import Surface
from dolfinx_eso._model.finer_mesh import FinerMesh
from dolfinx_eso._model.flat_mesh import check_flat_mesh
from dolfinx_eso._model.regions import named
from dolfinx_eso._model.surface_forms import surface_structure
from dolfinx_eso._model.surface_model import SurfaceModel
from dolfinx_eso._model.values import Value

_MEMBRANE = ("ux", "uy")
_BENDING = ("uz", "rx", "ry")


class Plate(SurfaceModel):
    """A Mindlin plate in the xy-plane, on triangles or quadrilaterals. Every method is collective.

    Args:
        mesh: A DOLFINx `Mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a `NamedMesh`.
        material: The material of the whole plate. Leave it out to use `section` alone.
        thickness: As in `section`. A DG0 `Function` on this mesh becomes `size` itself.
        stress: "normal" takes the largest normal stress along x or y, or along a stiffener, in
            place of von Mises's.
        petsc_options: Options for the factorisations and for SLEPc, without their prefix.
        petsc_options_prefix: The prefix of those options in PETSc's database.
        form_compiler_options: Passed to FFCx for every form.
        jit_options: Passed to DOLFINx's compiler for every form.
    """

    _components = _MEMBRANE + _BENDING

    def __init__(
        self,
        mesh: Any,
        material: Material | None = None,
        thickness: Value | None = None,
        *,
        stress: str = "von Mises",
        petsc_options: Mapping[str, Any] | None = None,
        petsc_options_prefix: str = "eso_",
        form_compiler_options: Mapping[str, Any] | None = None,
        jit_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Check the mesh and make the plate's function spaces."""
        domain = named(mesh)
        check_flat_mesh(domain.mesh)
        options = Options.given(
            petsc_options, petsc_options_prefix, form_compiler_options, jit_options
        )
        degree = MindlinPlate.scheme_for(domain.mesh.topology.cell_name()).degree
        super().__init__(domain, degree, options, thickness, stress)
        self._fields: dict[tuple[str, ...], fem.Function] = {}
        self._first_section(material, thickness)

    def _bare_copy(self, finer: FinerMesh) -> Self:
        return type(self)(finer.mesh, **self._options.keywords())

    def _nonlinear_structure(self) -> Structure:
        return self._structure(coupled=True)

    def _structure(self, coupled: bool = False) -> Structure:
        self._present_cells()
        wall, direction = self._wall()
        coupled |= wall.coupled or self._eccentric() or any(load.follower for load in self._loads)
        parts = [self._components] if coupled else [_MEMBRANE, _BENDING]
        for names in parts:
            if names not in self._fields:
                self._fields[names] = self._nodes.field(len(names))
        element = MindlinPlate(Surface.in_plane(self.mesh, direction), wall, self._measure)
        return surface_structure(self, element, [(self._fields[names], names) for names in parts])
