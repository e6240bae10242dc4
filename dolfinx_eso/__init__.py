"""Certified buckling analysis and structural optimisation for DOLFINx.

The names listed here are the public API. Modules that start with an underscore are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dolfinx_eso._errors import Error, InputError, MechanismError, NoAnswerError, SolverError

if TYPE_CHECKING:
    from dolfinx_eso._analysis import analyse, buckling, static, vibration
    from dolfinx_eso._elements.materials import Isotropic
    from dolfinx_eso._io.case import Case, read_case
    from dolfinx_eso._io.design_file import read_design
    from dolfinx_eso._io.meshes import read_mesh, rectangle
    from dolfinx_eso._io.output import write_results
    from dolfinx_eso._model.plate import Plate
    from dolfinx_eso._model.regions import NamedMesh
    from dolfinx_eso._optimisation import maximise_buckling
    from dolfinx_eso._results import (
        Analysis,
        Buckling,
        CaseAnalysis,
        Iteration,
        Optimisation,
        Static,
        Vibration,
    )

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Buckling",
    "Case",
    "CaseAnalysis",
    "Error",
    "InputError",
    "Isotropic",
    "Iteration",
    "MechanismError",
    "NamedMesh",
    "NoAnswerError",
    "Optimisation",
    "Plate",
    "SolverError",
    "Static",
    "Vibration",
    "analyse",
    "buckling",
    "maximise_buckling",
    "read_case",
    "read_design",
    "read_mesh",
    "rectangle",
    "static",
    "vibration",
    "write_results",
]

# Loaded on first use, so that the command line can answer before DOLFINx is imported.
_MODULES = {
    "_analysis": ("analyse", "buckling", "static", "vibration"),
    "_elements.materials": ("Isotropic",),
    "_io.case": ("Case", "read_case"),
    "_io.design_file": ("read_design",),
    "_io.meshes": ("read_mesh", "rectangle"),
    "_io.output": ("write_results",),
    "_model.plate": ("Plate",),
    "_model.regions": ("NamedMesh",),
    "_optimisation": ("maximise_buckling",),
    "_results": (
        "Analysis",
        "Buckling",
        "CaseAnalysis",
        "Iteration",
        "Optimisation",
        "Static",
        "Vibration",
    ),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
