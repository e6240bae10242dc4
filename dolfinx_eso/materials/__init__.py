"""Materials, laminates, cross-sections and catalogues, in any consistent units.

They are plain records that know no mesh. A model's `section`, `beam` or `bar` gives them to cells.
"""

from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.materials.laws import Anisotropic, Isotropic, Laminate, Orthotropic
from dolfinx_eso.materials.sections import (
    Angle,
    Box,
    Channel,
    Circle,
    Cruciform,
    GeneralSection,
    ISection,
    MonosymmetricI,
    OpenSection,
    PowerLaw,
    Rectangle,
    TSection,
    Tube,
    ZSection,
)

__all__ = [
    "Angle",
    "Anisotropic",
    "Box",
    "Catalogue",
    "Channel",
    "Circle",
    "Cruciform",
    "GeneralSection",
    "ISection",
    "Isotropic",
    "Laminate",
    "MonosymmetricI",
    "OpenSection",
    "Orthotropic",
    "PowerLaw",
    "Rectangle",
    "TSection",
    "Tube",
    "ZSection",
]
