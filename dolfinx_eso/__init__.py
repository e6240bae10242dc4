"""Certified buckling analysis and structural optimisation for DOLFINx.

The public API is the names in `__all__`, here and in each subpackage without an underscore.
"""

from importlib import import_module, util
from typing import TYPE_CHECKING

from dolfinx_eso._util import display as _display
from dolfinx_eso._util.lazy import lazy_names as _lazy_names
from dolfinx_eso._util.version import __version__ as __version__

if TYPE_CHECKING:
    from dolfinx_eso._api import *  # noqa: F403

if _missing := [n for n in ("dolfinx", "mpi4py", "petsc4py", "slepc4py") if not util.find_spec(n)]:
    raise ModuleNotFoundError(
        f"dolfinx_eso needs {', '.join(_missing)}, which pip cannot install. Get DOLFINx 0.11 with "
        "`conda install -c conda-forge fenics-dolfinx=0.11 slepc4py`, from the Docker image "
        "dolfinx/dolfinx:v0.11.0, or by `./run setup` in this project's checkout.",
        name=_missing[0],
    )


_display.painter = lambda: import_module("dolfinx_eso.io.notebook")

__getattr__, __dir__ = _lazy_names(__name__)
