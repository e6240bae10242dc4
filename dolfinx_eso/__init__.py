"""Certified buckling analysis and structural optimisation for DOLFINx.

The names in `__all__` are the public API. Modules that start with an underscore are private.
"""

from importlib import import_module, util
from typing import TYPE_CHECKING, Any

from dolfinx_eso._util import display as _display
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


def __getattr__(name: str) -> Any:
    """Names are loaded late, so that the command line can answer before DOLFINx is imported."""
    if name == "__all__" or not name.startswith("_"):
        api = import_module(f"{__name__}._api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
