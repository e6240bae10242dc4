"""Analyses of one design: statics, buckling, vibration, and the effect of imperfections.

Each function takes a model as it is at the call, is collective, and returns a frozen record whose
numbers are the same on every rank. `analyse` does the linear analyses of all load cases at once.
"""

from dolfinx_eso.analysis.imperfect import compare_imperfect, follow_path, koiter
from dolfinx_eso.analysis.imperfection_results import ImperfectDesign, Koiter, LoadPath
from dolfinx_eso.analysis.linear import analyse, buckling, static, vibration
from dolfinx_eso.analysis.results import Analysis, Buckling, CaseAnalysis, Static, Vibration

__all__ = [
    "Analysis",
    "Buckling",
    "CaseAnalysis",
    "ImperfectDesign",
    "Koiter",
    "LoadPath",
    "Static",
    "Vibration",
    "analyse",
    "buckling",
    "compare_imperfect",
    "follow_path",
    "koiter",
    "static",
    "vibration",
]
