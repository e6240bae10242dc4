"""What a model has read into arrays, and must read again when the user changes its source."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh.values import is_symbolic
from dolfinx_eso.model.stored_design import StoredDesign

KEYS = ("size", "axes", "offset", "normal", "density", "displacement", "modulus")


def sources_of(values: Iterable[Any]) -> list[Any]:
    """The Constants and Functions in some values or forms, in the same order on every rank."""
    extract = ufl.algorithms.analysis
    symbolic = [each for each in values if is_symbolic(each) or isinstance(each, ufl.Form)]
    found = [
        terminal
        for each in symbolic
        for terminal in (*extract.extract_constants(each), *extract.extract_coefficients(each))
    ]
    return [each for each in dict.fromkeys(found) if isinstance(each, fem.Constant | fem.Function)]


def values_of(source: Any) -> Floats:
    """What a Constant or a Function holds, uncopied."""
    values: Floats = source.value if isinstance(source, fem.Constant) else source.x.array
    return values


def depends_on_place(values: Iterable[Any]) -> bool:
    """Whether any of them may be another once the mesh has moved. A stored design stays."""
    given = list(values)
    return any(map(callable, given)) and not any(isinstance(v, StoredDesign) for v in given)


@dataclass(frozen=True)
class _Reading:
    key: str
    sources: list[Any]
    placed: bool
    read: Callable[[Any, Mask], None]
    in_forms: bool  # the forms have the sources themselves, and the arrays only describe them


class Readings:
    """For each of `KEYS`, an owned cell follows the last reading that was made of it.

    Attributes:
        sizes: Those that were last read. Where a cell's size differs, it is a design's.
    """

    def __init__(self, count: int) -> None:
        """Nothing has been read yet."""
        self._all: list[_Reading] = []
        self._of_cell: dict[str, Labels] = defaultdict(lambda: np.full(count, -1))
        self._seen: dict[Any, Floats] = {}
        self.sizes = np.zeros(count)

    def add(
        self,
        key: str,
        cells: Mask,
        sources: list[Any],
        placed: bool,
        read: Callable[[Any, Mask], None],
        in_forms: bool = False,
    ) -> None:
        """`read(model, cells)` repeats it, if a source changes or a `placed` one's mesh moves."""
        self._of_cell[key][cells] = len(self._all) if sources or placed else -1
        if sources or placed:
            self._all.append(_Reading(key, sources, placed, read, in_forms))
            self._seen |= {s: values_of(s).copy() for s in sources if s not in self._seen}

    def repeat(self, model: Any, sizes: Floats, moved: bool, comm: MPI.Comm) -> bool:
        """Repeat those that are out of date, and tell whether the forms are too. Collective."""
        if not (self._seen or moved):
            return False
        same = [np.array_equal(values_of(s), old, equal_nan=True) for s, old in self._seen.items()]
        counts = comm.allreduce(1 - np.array(same, dtype=int))
        changed = {each for each, count in zip(self._seen, counts, strict=True) if count}
        repeated = False
        for number, reading in enumerate(self._all if changed or moved else ()):
            renewed = not changed.isdisjoint(reading.sources)
            if not (renewed or (moved and reading.placed)):
                continue
            cells = self._of_cell[reading.key] == number
            if reading.key == "size" and not renewed:  # a design moves with its cells
                cells &= sizes == self.sizes
            if anywhere(comm, cells):
                reading.read(model, cells)
                repeated |= not reading.in_forms
        self._seen |= {each: values_of(each).copy() for each in changed}
        return repeated

    def copied(self, comm: MPI.Comm) -> list[Any]:
        """The Constants and Functions that reach the forms through some cell's copy. Collective."""
        return [
            source
            for number, reading in enumerate(self._all)
            if reading.sources and not reading.in_forms
            if anywhere(comm, self._of_cell[reading.key] == number)
            for source in reading.sources
        ]

    def restorer(self) -> Callable[[], None]:
        """A function after which whatever changes from now on is read once more."""
        seen, sizes = dict(self._seen), self.sizes.copy()

        def restore() -> None:
            self._seen |= seen
            self.sizes[:] = sizes

        return restore

    def arrays(self) -> list[Any]:
        """All that goes by cell."""
        return [self.sizes, *(self._of_cell[key] for key in KEYS)]

    def adopt(self, other: "Readings") -> None:
        """Take over all but its `arrays`."""
        self._all, self._seen = list(other._all), dict(other._seen)
