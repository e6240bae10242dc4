"""Materials, laminates, cross-sections and catalogues, in any consistent units.

They are plain records that know no mesh. A model's `section`, `beam` or `bar` gives them to cells.
"""

from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.materials.laws import Anisotropic, Isotropic, Laminate, Orthotropic
from dolfinx_eso.materials.sections import (
    Box,
    Circle,
    GeneralSection,
    ISection,
    PowerLaw,
    Rectangle,
    TSection,
    Tube,
)

__all__ = [
    "Anisotropic",
    "Box",
    "Catalogue",
    "Circle",
    "GeneralSection",
    "ISection",
    "Isotropic",
    "Laminate",
    "Orthotropic",
    "PowerLaw",
    "Rectangle",
    "TSection",
    "Tube",
]
