"""`new`, `check`, `verify`, the schema, and the first import."""

import json
import tomllib

import jsonschema
import pytest
from helpers import CASES, COMM, DEMOS, command_line, launch

import dolfinx_eso as eso
from dolfinx_eso._cli import new, verify
from dolfinx_eso.io.cases.case import planned

pytestmark = pytest.mark.serial
KINDS = sorted(each.stem for each in CASES.with_name("new").glob("*.toml"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_case_can_be_drawn_and_optimised(tmp_path, kind):
    path = tmp_path / "my first" / "case é.toml"
    assert command_line("new", kind, path).returncode == 0
    case = eso.read_case(path)
    case.model.plot(to=tmp_path / "model.png")
    assert (tmp_path / "model.png").stat().st_size > 5000
    planned(case, {})
    assert all(each.buckling.certified for each in case.analyse(modes=1).cases.values())


def test_new_replaces_nothing_and_check_solves_nothing(tmp_path):
    (tmp_path / "frame.toml").write_text("mine")
    run = command_line("new", "frame", ranks=2, cwd=tmp_path)
    assert (run.returncode, (tmp_path / "frame.toml").read_text()) == (2, "mine")
    text = (CASES.with_name("new") / "frame.toml").read_text()
    (tmp_path / "frame.toml").write_text(text)
    run = command_line("check", "frame.toml", ranks=2, cwd=tmp_path)
    assert "wind: force, in all  10000, -90000, 0" in run.stdout
    assert [each.name for each in (tmp_path / "results" / "frame").iterdir()] == [
        "model.png",
        "sections.png",
    ]
    (tmp_path / "frame.toml").write_text(text.replace('case = "wind" }', 'case = "gust" }'))
    run = command_line("check", "frame.toml", cwd=tmp_path)
    assert run.returncode == 2 and "gust" in run.stderr


def test_the_schema_takes_our_cases_and_refuses_mistakes():
    schema = json.loads(new._schema_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in [*DEMOS.glob("*.toml"), *CASES.parent.rglob("*.toml")]:
        if path.name != "expected.toml":
            validator.validate(tomllib.loads(path.read_text()))
    for wrong in ({"titel": "a"}, {"design": {"bounds": [1]}}, {"analysis": {"modes": "4"}}):
        assert not validator.is_valid(wrong)


@pytest.mark.long
def test_verify_prints_published_against_computed():
    run = command_line("verify", ranks=2)
    assert run.returncode == 0, run.stderr
    assert "68.326" in run.stdout and run.stdout.endswith("all agree\n")


def test_verify_can_fail(monkeypatch):
    entry = verify.expected()["frame-roorda"]
    entry["checks"][0]["value"] *= 1.01
    monkeypatch.setattr(verify, "expected", lambda: {"frame-roorda": entry})
    with pytest.raises(eso.SolverError, match="frame-roorda"):
        verify.verify(COMM)


def test_without_dolfinx_the_import_says_how_to_get_it():
    run = launch("-c", "import sys; sys.modules['dolfinx'] = None; import dolfinx_eso")
    assert "conda install -c conda-forge fenics-dolfinx" in run.stderr
