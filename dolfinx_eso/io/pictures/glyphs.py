"""Text that Matplotlib's font cannot draw."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from dolfinx_eso._util.parallel import anywhere, logger

_MESSAGE = (
    "the pictures show a box for each character that their font lacks; to draw them, name a font "
    "that has them as font.family in a matplotlibrc file"
)


@contextmanager
def naming_missing_glyphs(comm: MPI.Comm = MPI.COMM_SELF) -> Iterator[None]:
    """Give one warning in place of Matplotlib's, which come for each character. Collective."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
        yield
    others = [each for each in caught if not str(each.message).startswith("Glyph ")]
    if anywhere(comm, len(others) < len(caught)) and comm.rank == 0:
        logger.warning(_MESSAGE)
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
