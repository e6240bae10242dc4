"""Showing an optimisation as it goes. Only rank 0 does."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dolfinx_eso.optimisation.results import Iteration


def _line(objective: str, row: Iteration, first: Iteration) -> str:
    if row.response is not None:
        return f"volume {row.volume:<11.6g} response {row.response:<11.6g}"
    if row.utilisation is not None:
        return f"{objective} {row.objective:<11.6g} utilisation {row.utilisation:.4f}"
    if first.iteration:  # the run was resumed
        return f"{objective} {row.objective:<11.6g}"
    return (
        f"{objective} {row.objective:<11.6g} ratio to start {row.objective / first.objective:.4f}"
    )


@contextmanager
def progress(objective: str, limit: int) -> Iterator[Callable[[Iteration], None]]:
    """Yield a function that shows an iteration: on a bar in a terminal, else as a line."""
    rows: list[Iteration] = []
    # Open MPI gives its ranks a terminal even when its own output goes to a job's log.
    if not sys.stdout.isatty() or "OMPI_COMM_WORLD_RANK" in os.environ:

        def log(row: Iteration) -> None:
            rows.append(row)
            detail = (
                row.method
                + f"  modes {row.modes}" * (row.response is None)
                + ("" if row.step is None else f"  step {row.step:.3g}")
            )
            print(
                f"iteration {row.iteration:>4}  {_line(objective, row, rows[0])}  {detail}",
                flush=True,
            )

        yield log
        return

    from rich import progress as rich

    columns = (rich.BarColumn(24), rich.MofNCompleteColumn(), rich.TimeElapsedColumn())
    with rich.Progress(rich.TextColumn("{task.description}"), *columns) as bar:
        task = bar.add_task("analysing the start", total=limit)

        def advance(row: Iteration) -> None:
            rows.append(row)
            bar.update(task, completed=row.iteration, description=_line(objective, row, rows[0]))

        yield advance
        bar.update(task, total=rows[-1].iteration if rows else 0)
