"""What the command line prints. Only rank 0 uses it."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from dolfinx_eso._imperfection_results import ImperfectDesign
from dolfinx_eso._results import Analysis, Iteration, Optimisation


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
    if not sys.stdout.isatty():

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


def summary(result: Analysis | Optimisation) -> str:
    """The main figures of a result, as lines of text."""
    final = result.final if isinstance(result, Optimisation) else result
    lines = []
    for name, case in final.cases.items():
        static = case.static
        lines.append(f"load case {name!r}")
        factors = _numbers(case.buckling.factors) or "none"
        certified = "certified" if case.buckling.certified else "NOT certified"
        lines.append(f"  buckling factors  {factors}" + f" ({certified})" * (factors != "none"))
        if final.refined is not None and case.buckling.factors:
            lines.append(
                f"  on the finer mesh {_numbers(final.refined.cases[name].buckling.factors)}"
            )
        if case.reversed.factors:
            lines.append(f"  reversed load     {_numbers(case.reversed.factors)}")
        if (found := case.koiter) is not None:
            lines.append(f"  bifurcation       {found.kind}, a = {found.a:.4g}, b = {found.b:.4g}")
            if found.knock_down is not None:
                lines.append(
                    f"  knock-down        {found.knock_down:.4f}, to {found.knocked_down:.6g}"
                )
        if case.euler is not None:
            lines.append(f"  Euler check       {case.euler:.6g}")
        lines.append(f"  max displacement  {static.max_displacement:.6g}")
        lines.append(f"  max stress        {static.max_stress:.6g}")
        if static.energy_shares and any(static.energy_shares.values()):
            shares = ", ".join(f"{n} {share:.1%}" for n, share in static.energy_shares.items())
            lines.append(f"  strain energy     {shares}")
    if final.variables:
        lines.append(
            "variables  " + ", ".join(f"{n} = {v:.6g}" for n, v in final.variables.items())
        )
    if final.vibration.frequencies:
        lines.append(f"frequencies  {_numbers(final.vibration.frequencies)}")
        if final.refined is not None:
            lines.append(f"  finer mesh {_numbers(final.refined.vibration.frequencies)}")
    if isinstance(result, Optimisation):
        for limit in result.limits:
            price = "" if limit.price is None else f", price {limit.price:.4g}"
            lines.append(f"limit on {limit}, utilisation {limit.utilisation:.4f}{price}")
        if len(result.starts) > 1:
            reached = ["none" if value is None else f"{value:.6g}" for value in result.starts]
            lines.append(f"the starts reached {', '.join(reached)}")
        if result.optimality is not None:
            lines.append(f"first-order optimality {result.optimality:.1e} (0 at an optimum)")
        ending = result.status.replace("iteration-limit", "stopped at the limit")
        lines.append(f"{ending} after {result.iterations} iterations: {outcome(result)}")
    return "\n".join(lines)


def comparison(designs: Mapping[str, ImperfectDesign]) -> str:
    """A column for each design."""
    figures: dict[str, Callable[[ImperfectDesign], object]] = {
        "volume": lambda each: each.volume,
        "linear factor": lambda each: each.koiter.factor,
        "bifurcation": lambda each: each.koiter.kind,
        "knock-down": lambda each: each.koiter.knock_down,
        "knocked down": lambda each: each.koiter.knocked_down,
        "collapse": lambda each: each.path.collapse,
        "first yield": lambda each: each.path.first_yield,
    }
    rows: list[list[object]] = [
        ["", *designs],
        *([name, *map(of, designs.values())] for name, of in figures.items()),
    ]
    texts = [
        [f"{v:.6g}" if isinstance(v, float) else "none" if v is None else v for v in row]
        for row in rows
    ]
    lines = ["".join(f"{text:<20}" for text in row).rstrip() for row in texts]
    return "\n".join(
        [*lines, *(f"{n}: the path ends since {d.path.reason}" for n, d in designs.items())]
    )


def outcome(result: Optimisation) -> str:
    """What became of the objective."""
    before, after = result.values
    name = "buckling factor" if result.objective == "buckling" else result.objective
    return f"{name} {before:.6g} to {after:.6g}, gain {result.gain:.4f}"


def _numbers(values: list[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
