"""Static, buckling and vibration solvers for any forms, whichever element made them.

`State` is the way in: it gives a model's solutions, its PETSc matrices and its SLEPc solver.
"""

from dolfinx_eso.solvers.state import State

__all__ = ["State"]
