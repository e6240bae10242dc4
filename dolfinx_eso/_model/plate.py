"""The flat plate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dolfinx_eso._arrays import Indices, point_text
from dolfinx_eso._elements.energy import hessian
from dolfinx_eso._elements.materials import Isotropic
from dolfinx_eso._elements.plate import SCHEMES, MindlinPlate, surface_stresses
from dolfinx_eso._errors import InputError
from dolfinx_eso._model.element_model import ElementModel
from dolfinx_eso._model.finer_mesh import FinerMesh
from dolfinx_eso._model.flat_mesh import check_flat_mesh
from dolfinx_eso._model.loads import LoadBuilder
from dolfinx_eso._model.model import is_cellwise
from dolfinx_eso._model.narrow_ribs import NARROW, in_narrow_ribs
from dolfinx_eso._model.regions import Region, Where, named, select_cells
from dolfinx_eso._model.simple_edges import simple_edges
from dolfinx_eso._model.values import Value
from dolfinx_eso._parallel import first_row, total
from dolfinx_eso._structure import Options, Recovery, Structure, owned

_MEMBRANE = ("ux", "uy")
_BENDING = ("uz", "rx", "ry")


class Plate(ElementModel):
    """A Mindlin plate in the xy-plane, on triangles or quadrilaterals. Every method is collective.

    Args:
        mesh: A DOLFINx `Mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a `NamedMesh`.
        material: The material of the whole plate. Leave it out to use `section` alone.
        thickness: As in `section`. A DG0 `Function` on this mesh becomes `size` itself.
        petsc_options: Options for the factorisations and for SLEPc, without their prefix.
        petsc_options_prefix: The prefix of those options in PETSc's database.
        form_compiler_options: Passed to FFCx for every form.
        jit_options: Passed to DOLFINx's compiler for every form.
    """

    _size_name = "thickness"
    _components = _MEMBRANE + _BENDING

    def __init__(
        self,
        mesh: Any,
        material: Isotropic | None = None,
        thickness: Value | None = None,
        *,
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
        degree = SCHEMES[domain.mesh.topology.cell_name()].degree
        size: Any = thickness if is_cellwise(thickness, domain.mesh) else None
        super().__init__(domain, degree, options, size)
        self._simple_facets: Indices | None = None
        self._membrane, self._bending = self._nodes.field(2), self._nodes.field(3)
        if material is not None and thickness is not None:
            self.section(material=material, thickness=thickness)
        elif material is not None or thickness is not None:
            raise InputError("give both a material and a thickness, or neither")

    def section(self, region: Where = None, *, material: Isotropic, thickness: Value) -> None:
        """Set the material and thickness of some cells, in place of what they had.

        Args:
            region: The cells, as in `support`. A function of `x` chooses them by their centres.
            material: Their material.
            thickness: A number, a function of `x` or a UFL expression, read at cell centres.
                Cells with a thickness of zero are removed.
        """
        cells = select_cells(self._domain, region)
        self._assign_cells(cells, material, self._read_sizes("thickness", thickness, cells))

    def _on_finer(self, cuts: int) -> tuple["Plate", FinerMesh]:
        finer = FinerMesh(self.mesh, cuts, np.zeros(len(self._cells.points), dtype=bool))
        return Plate(finer.mesh, **self._options.keywords()), finer

    def _design_doubt(self) -> str:
        comm, narrow = self.mesh.comm, in_narrow_ribs(self.mesh, owned(self.size))
        if (place := first_row(comm, self._cells.points[narrow])) is None:
            return ""
        return (
            f"{total(comm, narrow):.0f} cells, as at {point_text(place)}, form ribs less than "
            f"{NARROW:g} times as wide as thick, which plate theory makes too stiff; "
            "a filter widens them"
        )

    def _support_words(self) -> list[str]:
        return [*super()._support_words(), "simple"]

    def _hold(self, region: Region, words: Sequence[str]) -> None:
        if "simple" in words:
            if set(region) != {1}:
                raise InputError(
                    "fix = 'simple': needs a region of edges, such as 'boundary'; "
                    "elsewhere hold 'uz'"
                )
            earlier = region[1][:0] if self._simple_facets is None else self._simple_facets
            self._simple_facets = np.union1d(earlier, region[1])
        super()._hold(region, words)

    def _structure(self) -> Structure:
        present = self._present_cells()
        u, w = self._membrane, self._bending
        element = MindlinPlate(
            self.mesh, self.size, self._E, self._nu, self._density, self._measure
        )
        flexure = element.bending_energy(w)
        held = dict(self._held)
        if self._simple_facets is not None:
            edges = simple_edges(self._nodes, self._simple_facets, present)
            held |= {name: held[name] | nodes for name, nodes in edges.held.items()}
            if edges.sprung is not None:
                rim: Any = self._nodes.field(3, np.column_stack([edges.tangents, edges.curvature]))
                flexure += element.edge_energy(w, (rim[0], rim[1]), rim[2], edges.sprung)
        membrane = self._part(
            u,
            {name: held[name] for name in _MEMBRANE},
            hessian(element.membrane_energy(u), u),
            hessian(element.membrane_inertia(u), u),
        )
        bending = self._part(
            w,
            {name: held[name] for name in _BENDING},
            hessian(flexure, w),
            hessian(element.bending_inertia(w), w),
        )
        builder = LoadBuilder(self._nodes, (membrane, bending), self.size, self._density)
        for load in self._loads:
            builder.add(load)
        return Structure(
            size=self.size,
            measure=owned(self._measure),
            density=owned(self._density),
            degree=self._nodes.degree,
            parts=(membrane, bending),
            stressed=membrane,
            buckling=bending,
            geometric=hessian(element.prestress_energy(u, w), w),
            recovery=Recovery(
                element.forces(u, w),
                self._nodes.space.element.interpolation_points,
                surface_stresses,
            ),
            cases=builder.cases(),
            options=self._options,
            sparse_geometric=True,
        )
