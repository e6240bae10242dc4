"""What the release exported, read and stored keeps working."""

import json
import shutil

import numpy as np
import pytest
from helpers import COMM, RELEASED, stored, write
from interface import breaks, interface

import dolfinx_eso as eso
from dolfinx_eso.io.cases.case import optimisation_keywords
from dolfinx_eso.optimisation.checkpoint import read_checkpoint, write_checkpoint

METHODS = ("eso", "oc", "gradient", "sqp", "sumt", "surrogate")
OTHERS = ("catalogue", "variables", "removal", "shape", "deck", "plate", "laminate")
# Each folder's case, method, and the design that it began with.
RUNS = (
    {method: ("portal", method, None) for method in METHODS}
    | {name: (name, None, None) for name in OTHERS}
    | {"restart": ("portal", "eso", "gradient"), "varied": ("variables", None, "variables")}
    | {"relisted": ("catalogue", None, "catalogue")}
)


def resumed(name, folder, **changed):
    case_name, method, start = RUNS[name]
    case = eso.read_case(RELEASED / f"{case_name}.toml")
    if start:
        case.load_design(RELEASED / start)
    if COMM.rank == 0:
        shutil.copy(RELEASED / name / "checkpoint.npz", folder)
        if changed:
            content = read_checkpoint(folder / "checkpoint.npz")
            content["problem"]["the response of the start"][-1] *= changed.pop("response", 1)
            write_checkpoint(folder / "checkpoint.npz", content | changed)
    COMM.barrier()
    keywords = {"method": method} if method else {}
    return case.optimise(
        checkpoint=folder / "checkpoint.npz", resume=True, iterations=5, **keywords
    )


@pytest.mark.serial
def test_names_keywords_flags_and_keys_are_only_added_to():
    released = json.loads((RELEASED / "interface.json").read_text())
    assert list(breaks(released, interface())) == []


@pytest.mark.serial
def test_a_removal_a_change_and_a_new_requirement_are_breaks():
    released = {"f": ["a", "a=1", "needs b"], "g": []}
    assert list(breaks(released, {"f": ["a", "a=1", "c"], "g": [], "h": ["needs a"]})) == []
    assert list(breaks(released, {"f": ["a", "a=2", "needs c"]})) == [
        "f lost a=1",
        "f needs c",
        "g is gone",
    ]


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.slow(unless="^(?!varied)")
def test_a_released_checkpoint_resumes(folder, name):
    result = resumed(name, folder)
    rows = np.loadtxt(RELEASED / name / "history.csv", delimiter=",", skiprows=1, usecols=5)
    assert 1 <= result.resumed_from < len(rows) < len(result.history)
    kept = [row.objective for row in result.history[: result.resumed_from + 1]]
    assert kept == pytest.approx(rows[: len(kept)], rel=1e-12)
    assert name == "laminate" or not [each for each in result.warnings if "earlier version" in each]


@pytest.mark.parametrize(
    "name", ["gradient", "catalogue", "variables", "removal", "shape", "plate"]
)
def test_a_released_folder_gives_its_design_and_its_fields(name):
    case, final = (
        eso.read_case(RELEASED / f"{RUNS[name][0]}.toml"),
        stored(RELEASED / name)["final"],
    )
    case.load_design(RELEASED / name)
    again, before = case.analyse(), final["cases"]["default"]
    assert again.volume == pytest.approx(final["volume"], rel=1e-9)
    assert again.variables == pytest.approx(final["variables"], rel=1e-9)
    assert again.cases["default"].buckling.factors == pytest.approx(before["buckling"], rel=1e-6)
    assert again.cases["default"].static.compliance == pytest.approx(before["compliance"], rel=1e-6)
    moved = eso.load_results(RELEASED / name).fields["displacement"].x.array.reshape(-1, 3)
    largest = max(COMM.allgather(np.linalg.norm(moved, axis=1).max(initial=0)))
    assert largest == pytest.approx(before["max_displacement"], rel=0.05)


def test_a_released_design_that_lost_its_names_gets_its_sections():
    case = eso.read_case(RELEASED / "catalogue.toml")
    case.load_design(RELEASED / "nameless")
    again, before = case.analyse(), stored(RELEASED / "nameless")["final"]["cases"]["default"]
    assert again.factor == pytest.approx(before["buckling"][0], rel=1e-6)
    assert [each for each in again.warnings if "names no sections" in each]


def test_a_released_checkpoint_outlives_a_correction_of_the_theory(folder):
    result = resumed("eso", folder, response=1.02)
    assert result.resumed_from == 2
    assert [each for each in result.warnings if "earlier version" in each and "2.0%" in each]
    with pytest.raises(eso.InputError, match="the response of the start"):
        resumed("eso", folder, response=1.02, format=2)


def test_a_released_checkpoint_of_a_laminate_from_python_resumes(folder):
    case = eso.read_case(RELEASED / "laminate.toml")
    keywords = optimisation_keywords(
        case, {"iterations": 3, "checkpoint": folder / "a.npz", "resume": True}
    )
    case.model.digest = ""  # as a model that no file describes
    if COMM.rank == 0:
        content = read_checkpoint(RELEASED / "laminate" / "checkpoint.npz")
        content["problem"]["its files"] = ""
        write_checkpoint(folder / "a.npz", content)
    COMM.barrier()
    assert keywords.pop("objective") == "buckling"
    result = eso.maximise_buckling(case.model, **keywords)
    assert result.resumed_from == 2
    assert [each for each in result.warnings if "earlier version" in each]


@pytest.mark.parametrize(("number", "words"), [(99, "later version"), ("one", "damaged")])
def test_a_later_format_is_refused(folder, number, words):
    with pytest.raises(eso.InputError, match=words):
        resumed("eso", folder, format=number)
    write(folder / "result.json", json.dumps(stored(RELEASED / "eso") | {"format": number}))
    with pytest.raises(eso.InputError, match=words):
        eso.load_results(folder)
