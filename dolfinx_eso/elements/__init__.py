"""Structural theories, each stated by its strains and energies in UFL.

Subclass `Element` for a theory of your own, and give it to a `Structure`. plate.py is the file to
read first. Nothing here knows of PETSc, optimisers or files.
"""

from dolfinx_eso.elements.base import CellProperties, Element, Kinematics
from dolfinx_eso.elements.plane_stress import PlaneStress
from dolfinx_eso.elements.plate import MindlinPlate
from dolfinx_eso.elements.shell import MindlinShell
from dolfinx_eso.elements.shell_section import ShellSection

__all__ = [
    "CellProperties",
    "Element",
    "Kinematics",
    "MindlinPlate",
    "MindlinShell",
    "PlaneStress",
    "ShellSection",
]
