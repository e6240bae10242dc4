"""What the commands do once their case file has been checked."""

from pathlib import Path
from typing import Any

from dolfinx_eso._cli.job import Job
from dolfinx_eso._util.errors import (
    InputError,
    NoAnswerError,
    SolverError,
    check_number,
    located,
)
from dolfinx_eso._util.parallel import on_root, warn
from dolfinx_eso.analysis.doubts import warn_of_the_model
from dolfinx_eso.analysis.imperfect import imperfect_cases
from dolfinx_eso.analysis.member_checks import warn_of_weak_axes
from dolfinx_eso.io import summary
from dolfinx_eso.io.cases.case import optimisation_keywords, planned
from dolfinx_eso.io.results.folder import prepare_folder
from dolfinx_eso.io.results.studies import write_front, write_paths
from dolfinx_eso.io.results.writing import write_results
from dolfinx_eso.optimisation.mass_front import mass_front
from dolfinx_eso.optimisation.results import Optimisation
from dolfinx_eso.optimisation.swept_limit import SweptLimit
from dolfinx_eso.optimisation.taylor import taylor_test


def taylor(job: Job, seed: int = 0) -> None:
    """Test the gradient of every response of a case."""
    failed = []
    with job.case.callables() as functions, located(job.path):
        # A catalogue's constants have a kink at each of its rows.
        x = functions.start * (1.05 if any(each.catalogue for each in job.file.sections) else 1.0)
        for response in functions.everything():
            outcome = taylor_test(response, x, seed=seed)
            failed += [outcome.name] * (not outcome.passed)
            job.say(str(outcome))
        if failed:
            raise SolverError(f"the Taylor test failed for {'; '.join(failed)}")


def imperfect(job: Job, imperfection: float | None = None, load_case: str | None = None) -> None:
    """The case's own design, and a stored one, perfect and imperfect."""
    stored, job.design = job.design, None
    written = ["imperfect.json", "paths.csv", "paths.png"]
    job.begin(written)
    keys = job.file.path.given() if job.file.path else {}
    keys |= {"watch": keys["watch"].given()} if "watch" in keys else {}
    shapes = [keys.pop(key) for key in ("modes", "shape") if key in keys]
    size = job.file.analysis.imperfection if job.file.analysis else None
    with located(job.path):
        if len(shapes) > 1:
            raise InputError("path: give modes or shape, not both")
        if not (shape := imperfection or next(iter(shapes), size)):
            raise InputError(
                "needs an imperfection: --imperfection, analysis.imperfection or [path]"
            )
        keys |= {} if load_case is None else {"case": load_case}
        designs = imperfect_cases("start", job.case.model, shape, **keys)
        if stored is not None:
            job.take_design(stored)
            designs |= imperfect_cases("design", job.case.model, shape, **keys)
    on_root(job.comm, lambda: job.make_room(written))
    write_paths(job.out, designs, pictures=job.pictures)
    job.say(f"{summary.comparison(designs)}\nresults are in {job.out}")


def front(job: Job, **settings: Any) -> None:
    """The least mass for each value of the limit that `[front]` names."""
    if (table := job.file.front) is None:
        raise InputError(f"{job.path}: [front] is missing, with its limit and caps")
    written = ["front.csv", "front.png", "point-[0-9]*"]
    job.begin(written)
    keys, first = _front_keys(job, settings)
    if keys.pop("coarse", None):  # those models would not be on a point's rank
        warn(job.comm, "optimise.coarse: is not used by a front")
    job.try_input(**first)
    on_root(job.comm, lambda: job.make_room(written))

    def keep(number: int, model: Any, result: Optimisation) -> None:
        folder = job.out / f"point-{number + 1}"
        write_results(
            folder, model, result, title=job.case.title, pictures=job.pictures, report=job.pictures
        )
        print(f"{table.limit} {table.caps[number]:g}: {summary.outcome(result)}", flush=True)

    with located(job.path):
        found = mass_front(job.replica, table.limit, table.caps, keep=keep, comm=job.comm, **keys)
    write_front(job.out, found, pictures=job.pictures)
    job.say(f"results are in {job.out}")
    if not any(point.feasible for point in found.points):
        raise NoAnswerError(f"{job.path}: no point of the front meets its limits")


def _front_keys(job: Job, settings: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `mass_front`, and those of its first point."""
    table, keys = job.file.front, optimisation_keywords(job.case, settings)
    assert table is not None
    with located(job.path), located("front"):
        if keys.pop("objective") != "mass":
            raise InputError("goes with optimise.minimise = 'mass'")
        caps = [check_number("caps", cap, above=0) for cap in table.caps]
        return keys, SweptLimit(table.limit, keys).at(caps[0])


def export(job: Job, to: Path, refine: int = 1, write_back: bool = False) -> None:
    """Write the model as a new deck, or its sizes into a copy of its own."""
    from dolfinx_eso.io.decks import write_deck

    case = job.case
    job.protect([to], "--to", design=True)
    counts = {k: v for k, v in case.analysis_keywords.items() if k in ("modes", "frequencies")}
    if not write_back:
        write_deck(to, case.model, title=case.title, refine=refine, **counts)
    elif refine == 1:
        case.write_back(to)
    else:
        raise InputError("--refine: does not go with --write-back, which keeps the deck's mesh")
    job.say(f"the deck is {to}")


def check(job: Job) -> None:
    """Find what is wrong with a case, and draw it, without a search for its modes."""
    from dolfinx_eso.io import markers, pictures

    job.announce(job.case.title)
    job.protect(
        [job.out / "model.png", job.out / "sections.png"] * job.pictures, "--out", design=True
    )
    prepare_folder(job.out, job.comm)
    model, file = job.case.model, job.file
    with located(job.path):
        found = summary.of_model(model) | {"unknowns": model.system().unknowns}
        warn_of_the_model(model)
        warn_of_weak_axes(model)
        for each in markers.markers(model):
            if each.total is not None:
                found[f"{each.label}, in all"] = summary.numbers(each.total.tolist())
    if file.design or file.optimise or file.limits or file.front:
        planned(job.case, _front_keys(job, {})[1] if file.front else {})
    texts = {name: f"{v:.6g}" if isinstance(v, float) else v for name, v in found.items()}
    width = max(map(len, texts))
    lines = [f"  {name:<{width}}  {text}" for name, text in texts.items() if text is not None]
    job.say("\n".join(lines))
    if job.pictures:
        pictures.write_pictures(job.out, pictures.of_model(model), job.case.title, job.comm)
    job.say("the case is sound" + f"; its picture is {job.out / 'model.png'}" * job.pictures)
