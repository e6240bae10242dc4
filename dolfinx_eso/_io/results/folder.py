"""Making a result folder, and keeping what an earlier run left in it."""

import tempfile
from itertools import count
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._core.files import writing
from dolfinx_eso._core.parallel import on_root

PICTURES = [
    "design.png",
    "modes.png",
    "history.png",
    "utilisation.png",
    "forces.png",
    "layouts.png",
    "layouts.gif",
]
RESULTS = [
    "result.json",
    "report.html",
    "design.csv",
    "history.csv",
    "checkpoint.npz",
    "paraview",
    "fields",
    "layouts",
    *PICTURES,
]


def prepare_folder(path: Path, comm: MPI.Comm, *inner: str) -> None:
    """Make the folder and some within it, and make sure that it can be written to. Collective."""

    def prepare() -> None:
        with writing(path):
            for name in ("", *inner):
                (path / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()

    on_root(comm, prepare)


def set_aside(path: Path, patterns: list[str]) -> Path | None:
    """Move what matches into a new folder under `earlier`, and return that. For one rank."""
    with writing(path):
        found = [each for pattern in patterns for each in path.glob(pattern)]
        if not (found := [each for each in found if each.is_file() or any(each.iterdir())]):
            return None
        kept = next(each for n in count(1) if not (each := path / "earlier" / str(n)).exists())
        kept.mkdir(parents=True)
        for each in found:
            each.rename(kept / each.name)
    return kept
