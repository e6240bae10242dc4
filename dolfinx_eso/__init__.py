"""Certified buckling analysis and structural optimisation for DOLFINx.

The names listed here are the public API. Modules that start with an underscore are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dolfinx_eso._errors import (
    Error,
    InfeasibleError,
    InputError,
    MechanismError,
    NoAnswerError,
    SolverError,
)

if TYPE_CHECKING:
    from dolfinx_eso._analysis import analyse, buckling, static, vibration
    from dolfinx_eso._callable_kinds import Response
    from dolfinx_eso._callables import Callables
    from dolfinx_eso._elements.catalogue import Catalogue
    from dolfinx_eso._elements.materials import Isotropic, Laminate, Orthotropic
    from dolfinx_eso._elements.sections import (
        Box,
        Circle,
        GeneralSection,
        ISection,
        PowerLaw,
        Rectangle,
        TSection,
        Tube,
    )
    from dolfinx_eso._front import Front, FrontPoint, pareto_front
    from dolfinx_eso._imperfection_results import ImperfectDesign, Koiter, LoadPath
    from dolfinx_eso._imperfections import compare_imperfect, follow_path, koiter
    from dolfinx_eso._io.case import Case, read_case
    from dolfinx_eso._io.catalogue_file import read_catalogue
    from dolfinx_eso._io.decks import write_deck
    from dolfinx_eso._io.design_file import read_design
    from dolfinx_eso._io.frame_mesh import frame_mesh
    from dolfinx_eso._io.meshes import read_mesh, rectangle, ribbed_rectangle
    from dolfinx_eso._io.output import write_results
    from dolfinx_eso._io.stored_results import StoredResults, load_results
    from dolfinx_eso._io.studies import write_front, write_paths
    from dolfinx_eso._limit_front import mass_front
    from dolfinx_eso._model.forms import Forms
    from dolfinx_eso._model.frame import Frame
    from dolfinx_eso._model.plate import Plate
    from dolfinx_eso._model.regions import NamedMesh
    from dolfinx_eso._model.sheet import Sheet
    from dolfinx_eso._model.shell import Shell
    from dolfinx_eso._optimisation import (
        maximise_buckling,
        maximise_frequency,
        minimise_compliance,
        minimise_mass,
    )
    from dolfinx_eso._plain_surrogate import SurrogateOptimum, minimise_by_surrogate
    from dolfinx_eso._results import (
        Analysis,
        Buckling,
        CaseAnalysis,
        Iteration,
        Limit,
        Optimisation,
        Static,
        Vibration,
    )
    from dolfinx_eso._ribbed_plate import ribbed_plate
    from dolfinx_eso._sweep import sweep
    from dolfinx_eso._taylor import TaylorTest, taylor_test

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Box",
    "Buckling",
    "Callables",
    "Case",
    "CaseAnalysis",
    "Catalogue",
    "Circle",
    "Error",
    "Forms",
    "Frame",
    "Front",
    "FrontPoint",
    "GeneralSection",
    "ISection",
    "ImperfectDesign",
    "InfeasibleError",
    "InputError",
    "Isotropic",
    "Iteration",
    "Koiter",
    "Laminate",
    "Limit",
    "LoadPath",
    "MechanismError",
    "NamedMesh",
    "NoAnswerError",
    "Optimisation",
    "Orthotropic",
    "Plate",
    "PowerLaw",
    "Rectangle",
    "Response",
    "Sheet",
    "Shell",
    "SolverError",
    "Static",
    "StoredResults",
    "SurrogateOptimum",
    "TSection",
    "TaylorTest",
    "Tube",
    "Vibration",
    "analyse",
    "buckling",
    "compare_imperfect",
    "follow_path",
    "frame_mesh",
    "koiter",
    "load_results",
    "mass_front",
    "maximise_buckling",
    "maximise_frequency",
    "minimise_by_surrogate",
    "minimise_compliance",
    "minimise_mass",
    "pareto_front",
    "read_case",
    "read_catalogue",
    "read_design",
    "read_mesh",
    "rectangle",
    "ribbed_plate",
    "ribbed_rectangle",
    "static",
    "sweep",
    "taylor_test",
    "vibration",
    "write_deck",
    "write_front",
    "write_paths",
    "write_results",
]

# Loaded on first use, so that the command line can answer before DOLFINx is imported.
_MODULES = (
    "_elements.materials",
    "_elements.sections",
    "_elements.catalogue",
    "_plain_surrogate",
    "_results",
    "_model.plate",
    "_model.frame",
    "_model.shell",
    "_model.sheet",
    "_model.regions",
    "_analysis",
    "_model.forms",
    "_optimisation",
    "_callables",
    "_taylor",
    "_io.meshes",
    "_io.frame_mesh",
    "_io.design_file",
    "_io.catalogue_file",
    "_io.output",
    "_io.case",
    "_ribbed_plate",
    "_sweep",
    "_io.decks",
    "_io.stored_results",
    "_io.studies",
    "_limit_front",
    "_front",
    "_imperfection_results",
    "_imperfections",
)


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
