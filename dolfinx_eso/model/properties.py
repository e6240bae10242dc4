"""A model's sections and boundary conditions as records, which share the model's arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dolfinx_eso._util.arrays import Floats, Indices, Labels, Mask
from dolfinx_eso.materials.laws import Material
from dolfinx_eso.mesh.regions import NamedMesh, Region
from dolfinx_eso.model._edge_sites import EdgeSites
from dolfinx_eso.model._section_table import SectionTable
from dolfinx_eso.model.loads import Load


@dataclass(frozen=True, eq=False)
class BeamProperties:
    """Beams and bars, by owned cell of a mesh of lines."""

    domain: NamedMesh
    plane: bool
    lengths: Floats
    areas: Floats
    sections: SectionTable
    E: Floats
    nu: Floats
    density: Floats  # NaN where none was given
    bar: Mask
    shear: Mask  # whether it is flexible in shear
    y_axes: Floats
    released: Mask  # by cell, end and local axis
    springs: Floats  # by owned node and component
    masses: Floats  # by owned node


@dataclass(frozen=True, eq=False)
class ShellProperties:
    """The wall of a plate, a shell or a sheet, by owned cell."""

    materials: Sequence[Material]
    material_numbers: Labels
    thicknesses: Floats
    fibre_directions: Floats
    rigid_in_shear: Mask
    sides: Floats  # -1 where the order of the cell's nodes gives the opposite normal, else 1


@dataclass(frozen=True, eq=False)
class StiffenerProperties:
    """The beams on a surface's edges, by owned cell of their own mesh."""

    beams: BeamProperties
    edges: EdgeSites  # the edges of the skin's present cells that they lie on
    normals: Floats  # of the skin
    offsets: Floats  # of the centroid, along those
    y_axes: Floats


@dataclass(frozen=True, eq=False)
class BoundaryConditions:
    """Supports and loads."""

    supports: Sequence[tuple[Region, Sequence[str]]]  # with the words of their `fix`
    constrained: Mapping[str, Mask]  # the owned nodes by component, without the edge supports
    edges: Mapping[str, Indices]  # those that are "simple", and those that are "straight"
    in_vibration: Mapping[str, Region] | None  # by component, if natural modes have their own
    loads: Sequence[Load]
