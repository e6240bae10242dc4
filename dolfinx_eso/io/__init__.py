"""Files: case files, meshes, catalogues, designs, decks for other programs, and result folders.

Rank 0 alone reads an input file, and an error about it is raised on every rank. Text may be in
UTF-8, in UTF-16 with its byte order mark, or in Windows-1252.
"""

from typing import TYPE_CHECKING

from dolfinx_eso._util.lazy import lazy_names as _lazy_names

if TYPE_CHECKING:
    from dolfinx_eso.io._api import *  # noqa: F403

__getattr__, __dir__ = _lazy_names(__name__)
