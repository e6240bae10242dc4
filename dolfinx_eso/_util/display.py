"""How models and results show themselves. It is the one door that leads up through the layers."""

from importlib import import_module
from os import PathLike
from typing import Any


class Shown:
    """What has a picture, and a table in a notebook."""

    def plot(self, what: str | None = None, *, to: str | PathLike[str] | None = None) -> Any:
        """Draw it, and return the Matplotlib figure on rank 0 and None elsewhere. Collective.

        Args:
            what: Of an analysis: "design", "modes" or, for a frame, "forces". Of an optimisation
                also "history", "utilisation" or "layouts". By default, the first.
            to: A file to save it in.
        """
        return import_module("dolfinx_eso.io.notebook").plot(self, what, to)

    def _repr_html_(self) -> Any:
        return import_module("dolfinx_eso.io.notebook").html(self)
