"""An optimisation's history, its checkpoints, and the requests to stop it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Labels
from dolfinx_eso._util.errors import InputError, NoAnswerError, located
from dolfinx_eso._util.parallel import anywhere, collective_errors, on_root, warn
from dolfinx_eso._util.stops import signals
from dolfinx_eso.optimisation.checkpoint import FORMAT, read_checkpoint, write_checkpoint
from dolfinx_eso.optimisation.progress import State
from dolfinx_eso.optimisation.results import Iteration
from dolfinx_eso.optimisation.settings import Settings

FILES, RESPONSE = "its files", "the response of the start"  # keys of a problem


class Journal:
    """A search is a sequence of runs. A resumed one skips those that ended. Collective.

    Attributes:
        saved: The state from which the present run goes on, if it is resumed.
        watchers: They get each new row of the history.
        stopped: Whether a signal or the time limit has asked for an end.
        analyses: Gives how many designs were analysed since this search began or was resumed.
    """

    def __init__(
        self, comm: MPI.Comm, settings: Settings, problem: Any, began: float, laminated: bool
    ) -> None:
        """`problem` is whatever must be the same in a resumed search, as numbers and text.

        A `laminated` model responds otherwise than it did in checkpoints of format 1.
        """
        self._comm, self._problem, self._laminated = comm, problem, laminated
        self.watchers = [] if settings.callback is None else [settings.callback]
        self._path = None if settings.checkpoint is None else Path(settings.checkpoint)
        self._deadline = began + (settings.time_limit or np.inf)
        self.history: list[Iteration] = []
        self.saved: State | None = None
        self.stopped, self.earlier_analyses = False, 0
        self.resumed_from: int | None = None
        self.analyses: Callable[[], int] = lambda: 0
        self._ended: list[State] = []
        self._place = 0
        self._old: State = {}
        if self._path is not None and settings.resume:
            self._load(self._path)

    def _load(self, path: Path) -> None:
        with located(path):
            if (old := on_root(self._comm, lambda: read_checkpoint(path))) is None:
                warn(self._comm, f"{path}: there is no such checkpoint, so the search starts anew")
                return
            before = old["problem"]
            changed = [k for k, v in self._problem.items() if not _same(v, before.get(k))]
            explained = old["format"] < FORMAT and (before.get(FILES) or self._laminated)
            if changed == [RESPONSE] and explained:
                self._warn_of_correction(path, before[RESPONSE])
            elif changed:
                hint = "; they include the design that it began with" * (changed[0] == FILES)
                raise InputError(
                    f"cannot be resumed, since the case has changed ({changed[0]}){hint}"
                )
        self._old, self._ended, self.earlier_analyses = old, old["ended"], old["analyses"]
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

    def arrange(self, comm: MPI.Comm, numbers: Labels) -> None:
        """Arrays in a state have a row for each of these numbers, which `comm` shares out."""
        self._holders = comm
        every = comm.gather(numbers, root=0)
        self._order = None if every is None else np.argsort(np.concatenate(every))
        if self._old:
            self._rows = np.searchsorted(np.sort(np.concatenate(comm.allgather(numbers))), numbers)

    def record(self, *row: Any) -> None:
        """Add a row to the history, and show it to the watchers."""
        self.history.append(Iteration(len(self.history), *row))
        with collective_errors(self._comm):
            for watcher in self.watchers:
                watcher(self.history[-1])

    def run(self, work: Callable[[], State], open_ended: Callable[[], bool]) -> State:
        """A run's outcome. One that is cut short and `open_ended` goes on when it is resumed."""
        self._place += 1
        if self._place <= len(self._ended):
            outcome = self._ended[self._place - 1]
            self._recall(outcome["rows"])
            if "failed" in outcome:
                raise NoAnswerError(outcome["failed"])
            return self._scattered(outcome)
        if (state := self._old.pop("state", None)) is not None:
            self.saved = self._scattered(state)
            self._recall(len(self._old["history"]))
        try:
            outcome = work()
        except NoAnswerError as error:
            self._ended.append({"failed": str(error), "rows": len(self.history)})
            raise
        finally:
            self.saved = None
        if self.stopped or (not outcome["converged"] and open_ended()):
            self._path = None
        self._ended.append(self._gathered(outcome | {"rows": len(self.history)}))
        self._write(None)
        return outcome

    def steps(self, count: int, state: Callable[[], State]) -> Iterator[int]:
        """Up to `count` in all, with a checkpoint before each and after the last."""
        for done in range(self.saved["done"] if self.saved else 0, count + 1):
            if not self.keep(lambda done=done: state() | {"done": done}) or done == count:  # type: ignore[misc]
                return
            yield done

    def keep(self, state: Callable[[], State]) -> bool:
        """Write a checkpoint, and tell whether the search may go on."""
        if self._path is not None and not self.stopped:
            self._write(self._gathered(state()))
        self.stopped |= anywhere(self._comm, bool(signals) or time.monotonic() > self._deadline)
        return not self.stopped

    def _recall(self, rows: int) -> None:
        self.history += [Iteration(*row) for row in self._old["history"][len(self.history) : rows]]

    def _write(self, state: State | None) -> None:
        if (path := self._path) is None:
            return
        content = {
            "problem": self._problem,
            "analyses": self.earlier_analyses + self.analyses(),
            "ended": self._ended,
            "state": state,
        }
        rows = (astuple(row) for row in self.history)
        on_root(self._comm, lambda: write_checkpoint(path, content | {"history": list(rows)}))

    def _gathered(self, state: State) -> State:
        def whole(rows: Any) -> Any:
            every = self._holders.gather(rows, root=0)
            return None if every is None else np.concatenate(every)[self._order]

        wanted = self._path is not None
        return {
            k: whole(v) if wanted and isinstance(v, np.ndarray) else v for k, v in state.items()
        }

    def _scattered(self, state: State) -> State:
        return {k: v[self._rows] if isinstance(v, np.ndarray) else v for k, v in state.items()}


def _same(now: Any, before: Any) -> bool:
    """Figures may differ by the round-off of another partition."""
    if isinstance(now, list) and isinstance(before, list):
        return len(now) == len(before) and bool(np.allclose(now, before, rtol=1e-6, atol=0))
    return bool(now == before)
