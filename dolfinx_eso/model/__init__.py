"""Models: a mesh with a size per cell, its elements, its supports and its loads.

`Plate`, `Shell`, `Sheet` and `Frame` have built-in elements, a `Structure` has an `Element` of your
own, and `Forms` has your own UFL forms. Nothing here solves them: `model.system()` gives the forms
as a `System`, which is all that the solvers see.
"""

from dolfinx_eso.model.forms import Forms
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.plate import Plate
from dolfinx_eso.model.sheet import Sheet
from dolfinx_eso.model.shell import Shell
from dolfinx_eso.model.structure import Structure
from dolfinx_eso.model.system import Block, System

__all__ = ["Block", "Forms", "Frame", "Model", "Plate", "Sheet", "Shell", "Structure", "System"]
