"""Cross-sections of beams and bars. The size of a section is its area.

Depth lies along the member's local y and width along its local z. A section's dimensions give its
proportions, and `vary` names those that follow the area. Each dimension may vary along the frame,
like any size.
"""

from dolfinx_eso.materials.sections.base import Section, Shape
from dolfinx_eso.materials.sections.closed import Box, Circle, Rectangle, Tube
from dolfinx_eso.materials.sections.constants import AreaOnly, GeneralSection, PowerLaw
from dolfinx_eso.materials.sections.flanged import ISection, TSection
from dolfinx_eso.materials.sections.open import (
    Angle,
    Channel,
    Cruciform,
    MonosymmetricI,
    OpenShape,
    ZSection,
)
from dolfinx_eso.materials.sections.outline import OpenSection
from dolfinx_eso.materials.sections.properties import RECTANGLE_SHEAR, Fibre, Properties, Sectorial

__all__ = [
    "RECTANGLE_SHEAR",
    "Angle",
    "AreaOnly",
    "Box",
    "Channel",
    "Circle",
    "Cruciform",
    "Fibre",
    "GeneralSection",
    "ISection",
    "MonosymmetricI",
    "OpenSection",
    "OpenShape",
    "PowerLaw",
    "Properties",
    "Rectangle",
    "Section",
    "Sectorial",
    "Shape",
    "TSection",
    "Tube",
    "ZSection",
]
