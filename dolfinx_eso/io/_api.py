"""The public names of `dolfinx_eso.io`, which it loads on first use."""

from dolfinx_eso.io.cases.case import Case, read_case
from dolfinx_eso.io.catalogue_file import read_catalogue
from dolfinx_eso.io.decks import write_deck
from dolfinx_eso.io.design_file import read_design
from dolfinx_eso.io.field_file import read_field
from dolfinx_eso.io.meshes.carrying import extend_mesh
from dolfinx_eso.io.meshes.frames import frame_mesh
from dolfinx_eso.io.meshes.sources import read_mesh, rectangle, ribbed_rectangle
from dolfinx_eso.io.results.loading import StoredResults, load_results
from dolfinx_eso.io.results.studies import write_front, write_paths
from dolfinx_eso.io.results.writing import write_results
from dolfinx_eso.io.rib_stiffened_plate import ribbed_plate

__all__ = [
    "Case",
    "StoredResults",
    "extend_mesh",
    "frame_mesh",
    "load_results",
    "read_case",
    "read_catalogue",
    "read_design",
    "read_field",
    "read_mesh",
    "rectangle",
    "ribbed_plate",
    "ribbed_rectangle",
    "write_deck",
    "write_front",
    "write_paths",
    "write_results",
]
