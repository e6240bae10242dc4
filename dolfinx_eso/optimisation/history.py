"""An optimisation's history, and the checkpoint from which it can be resumed."""

import json
import re
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import InputError, NoAnswerError, brief, located
from dolfinx_eso._util.parallel import by_root, collective_errors, from_root, on_root, total, warn
from dolfinx_eso.optimisation.checkpoint import read_checkpoint, write_checkpoint
from dolfinx_eso.optimisation.results import Iteration

# Keys of a problem.
FILES, RESPONSE, _VARIABLES = "its files", "the response of the start", "its variables or sizes"
_CHANGED = "cannot be resumed, since the case has changed"
_FLOAT = re.compile(r"\d+(?:\.\d+)?e[-+]\d+|\d+\.\d+")

Record = dict[str, Any]
"""Values that JSON can hold, and arrays with a row for each of this rank's variables."""


class History:
    """A search is a sequence of runs. A resumed one skips those that ended. Collective.

    Attributes:
        rows: One for each iteration of all runs.
        watchers: They get each new row.
        analyses: How many designs have been analysed.
        deadline: The reading of `time.monotonic` at which the search ends.
        stopped: Whether a signal or that deadline has ended it.
        resumed_from: The row that it went on from.
    """

    def __init__(
        self, comm: MPI.Comm, problem: Any, path: Path | None, resume: bool, laminated: bool
    ) -> None:
        """`problem` is whatever must be the same in a resumed search, as numbers and text.

        A `laminated` model responds otherwise than it did in checkpoints of format 1.
        """
        self._comm, self._problem, self._path, self._laminated = comm, problem, path, laminated
        self.rows: list[Iteration] = []
        self.watchers: list[Callable[[Iteration], object]] = []
        self.analyses, self.deadline, self.stopped = 0, np.inf, False
        self.resumed_from: int | None = None
        self._ended: list[Record] = []
        self._place = 0
        self._old: Record = {}
        if path is not None and resume:
            self._load(path)

    def _load(self, path: Path) -> None:
        with located(path):
            with collective_errors(self._comm):
                old = read_checkpoint(path) if self._comm.rank == 0 else None
            outline = self._comm.bcast(_without_rows(old), root=0)
            if (old := old or outline) is None:
                warn(self._comm, f"{path}: there is no such checkpoint, so the search starts anew")
                return
            before = old["problem"]
            changed = [k for k, v in self._problem.items() if not _same(v, before.get(k))]
            explained = old["format"] == 1 and (before.get(FILES) or self._laminated)
            if changed == [RESPONSE] and explained:
                self._warn_of_correction(path, before[RESPONSE])
            elif changed:
                hint = "; they include the design that it began with" * (changed[0] == FILES)
                raise InputError(f"{_CHANGED} ({changed[0]}){hint}")
        self._old, self._ended, self.analyses = old, old["ended"], old["analyses"]
        self.resumed_from = len(old["history"]) - 1

    def _warn_of_correction(self, path: Path, figures: list[float]) -> None:
        """The same files, or a laminate, give another response, so this program has changed."""
        pairs = zip(figures, self._problem[RESPONSE], strict=False)
        change = max((abs(old / new - 1) for old, new in pairs if new), default=1.0)
        warn(
            self._comm,
            f"{path}: was written by an earlier version, whose figures for this model differ by "
            f"{change:.1%}. The search goes on with them, and its design is analysed afresh; to be "
            "rid of them, start a new search from that design",
        )

    def arrange(self, comm: MPI.Comm, numbers: Labels, catalogue: Floats | None = None) -> None:
        """Arrays in a state have a row for each of these numbers, which `comm` shares out."""
        # A region or a catalogue may be a function or an object, so its effect is compared.
        figures = [total(comm, np.ones(len(numbers))), total(comm, numbers.astype(float))]
        figures += [] if catalogue is None else catalogue.tolist()
        if not _same(figures, self._old.get("problem", {}).get(_VARIABLES, figures)):
            raise InputError(f"{self._path}: {_CHANGED} ({_VARIABLES})")
        self._problem[_VARIABLES] = figures
        self._holders, self._count = comm, len(numbers)
        every = comm.gather(numbers, root=0)
        self._order = None if every is None else np.argsort(np.concatenate(every))
        if self._old:
            self._own = by_root(comm, lambda each: np.searchsorted(np.sort(each), each), numbers)

    def settled(self, choice: str, wanted: bool) -> bool:
        """Whether a choice that shapes the search holds. A resumed search keeps to its own."""
        holds = bool(self._old["problem"].get(choice)) if self._old else wanted
        self._problem |= {choice: True} if holds else {}
        return holds

    def count_analysis(self) -> None:
        """Note that one more design has been analysed."""
        self.analyses += 1

    def add(self, **columns: Any) -> None:
        """Add a row, and show it to the watchers."""
        self.rows.append(Iteration(len(self.rows), **columns))
        with collective_errors(self._comm):
            for watcher in self.watchers:
                watcher(self.rows[-1])

    def run(self, work: Callable[[Record | None], Record], is_last: bool) -> Record:
        """The outcome of a run, whose `work` gets the saved state if it is resumed.

        If it `is_last` and is cut short, its last state stays in the checkpoint.
        """
        self._place += 1
        if self._place <= len(self._ended):
            outcome = self._ended[self._place - 1]
            self._recall(outcome["rows"])
            if "failed" in outcome:
                raise NoAnswerError(outcome["failed"])
            return self._scattered(outcome)
        if (saved := self._old.pop("state", None)) is not None:
            self._recall(len(self._old["history"]))
        try:
            outcome = work(saved and self._scattered(saved))
        except NoAnswerError as error:
            self._ended.append({"failed": str(error), "rows": len(self.rows)})
            raise
        if self.stopped or (is_last and not outcome["converged"]):
            self._path = None
        if self._path is not None:
            self._ended.append(self._gathered(outcome | {"rows": len(self.rows)}))
            self._write(self._path, None)
        return outcome

    def save(self, state: Callable[[], Record]) -> None:
        """Replace the checkpoint, if one is kept."""
        if self._path is not None and not self.stopped:
            self._write(self._path, self._gathered(state()))

    def _recall(self, count: int) -> None:
        self.rows += [Iteration(*row) for row in self._old["history"][len(self.rows) : count]]

    def _write(self, path: Path, state: Record | None) -> None:
        content = {
            "problem": self._problem,
            "analyses": self.analyses,
            "ended": self._ended,
            "state": state,
        }
        rows = (astuple(row) for row in self.rows)
        on_root(self._comm, lambda: write_checkpoint(path, content | {"history": list(rows)}))

    def _gathered(self, record: Record) -> Record:
        def whole(rows: Any) -> Any:
            every = self._holders.gather(rows, root=0)
            return None if every is None else np.concatenate(every)[self._order]

        with collective_errors(self._comm):
            for name, value in record.items():
                if not self._can_hold(value):
                    raise InputError(
                        f"get_state: {brief(name)} must be an array with a row for each entry of "
                        "x, or numbers, text and lists of those"
                    )
        return {k: whole(v) if isinstance(v, np.ndarray) else v for k, v in record.items()}

    def _can_hold(self, value: Any) -> bool:
        if isinstance(value, np.ndarray):
            return value.shape[:1] == (self._count,) and value.dtype.kind in "biuf"
        try:
            json.dumps(value, default=np.generic.item)
        except (TypeError, ValueError):
            return False
        return True

    def _scattered(self, record: Record) -> Record:
        arrays = (name for name, value in record.items() if isinstance(value, np.ndarray))
        return record | {name: from_root(self._comm, record[name], self._own) for name in arrays}


def _without_rows(value: Any) -> Any:
    """A checkpoint's content as the ranks that did not read it hold it."""
    if isinstance(value, dict):
        return {key: _without_rows(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_without_rows, value))
    return np.zeros(0) if isinstance(value, np.ndarray) else value


def _same(now: Any, before: Any) -> bool:
    """Figures, and limits that are made from them, may differ by another partition's round-off."""
    if isinstance(now, str) and isinstance(before, str):
        figures = ([float(each) for each in _FLOAT.findall(text)] for text in (now, before))
        return _FLOAT.split(now) == _FLOAT.split(before) and _same(*figures)
    if isinstance(now, list) and isinstance(before, list):
        return len(now) == len(before) and bool(np.allclose(now, before, rtol=1e-6, atol=0))
    return bool(now == before)
