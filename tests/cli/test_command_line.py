"""The commands as a user runs them, on one rank and on several."""

import json
import os
import pty
import re
import subprocess
import sys

import pytest
from helpers import DEMOS, command_line, launch

pytestmark = pytest.mark.serial

SMALL = (DEMOS / "simple-square.toml").read_text().replace("[20, 20]", "[6, 6]")


def test_demo(tmp_path):
    run = command_line("demo", cwd=tmp_path)
    assert (run.returncode, run.stderr) == (0, "")
    assert "\x1b" not in run.stdout
    out = tmp_path / "results" / "demo"
    record = json.loads((out / "result.json").read_text())
    assert record["status"] == "converged"
    assert record["gain"] > 4 / 3
    assert run.stdout.count("iteration ") == record["iterations"] + 1
    assert {path.name for path in out.glob("*.png")} == {"design.png", "modes.png", "history.png"}


def test_analyse_ignores_the_design_tables_and_draws_on_request(tmp_path):
    (tmp_path / "case.toml").write_text(SMALL + "unheard_of = 1\n[limits]\nstress = 1e8\n")
    for flags, pictures in ((["--pictures"], 2), ([], 0)):
        assert command_line("analyze", "case.toml", "--out", "o", *flags, cwd=tmp_path).stderr == ""
        assert len(list(tmp_path.glob("o/*.png"))) == pictures
    record = json.loads((tmp_path / "o" / "result.json").read_text())
    assert record["status"] == "analysed"
    assert record["initial"] == record["final"]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("thickness", "thicknes", 2, "did you mean 'thickness'"),
        ("0.015", '"0.015 - 0.1*(x > 1.7)*(y > 1.7)"', 2, "is negative at"),
        ('fix = ["uy"]', 'fix = ["uz"]', 3, "mechanism"),
    ],
)
def test_one_message_and_nothing_lost(tmp_path, ranks, old, new, status, words):
    (tmp_path / "case.toml").write_text(SMALL.replace(old, new))
    earlier = tmp_path / "history.csv"
    earlier.write_text("an earlier run")
    run = command_line("optimise", "case.toml", "--out", ".", ranks=ranks, cwd=tmp_path)
    assert run.returncode == status
    assert re.fullmatch(f"error: case.toml: .*{words}.*\n", run.stderr)
    assert earlier.read_text() == "an earlier run"


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_limits_that_cannot_be_met(tmp_path, ranks):
    (tmp_path / "case.toml").write_text(
        (DEMOS / "tower.toml").read_text().replace("150000000.0", "1e7")
    )
    run = command_line("optimise", "case.toml", "--out", ".", ranks=ranks, cwd=tmp_path)
    assert run.returncode == 3
    assert re.fullmatch("error: case.toml: .*limit on stress.*\n", run.stderr)
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "infeasible"
    assert (tmp_path / "utilisation.png").exists()


def test_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    run = command_line("demo", "--out", tmp_path / "file" / "out", ranks=2)
    assert run.returncode == 2
    assert re.fullmatch("error: .*cannot be written.*\n", run.stderr)


def test_a_fault_on_one_rank_ends_them_all(tmp_path):
    script = """
from mpi4py import MPI
from dolfinx_eso._cli import main as _cli
from dolfinx_eso.solvers import eigenproblem
if MPI.COMM_WORLD.rank == 1:
    eigenproblem.krylov_schur = None
_cli.main(["demo"])
"""
    run = launch("-c", script, ranks=2, cwd=tmp_path, limit=60)
    assert run.returncode not in (0, 2, 3)
    assert "TypeError" in run.stderr


def test_a_script_that_dies_on_one_rank_does_not_hang(tmp_path):
    script = """
import dolfinx_eso as eso
plate = eso.Plate(eso.rectangle((1, 1), (2, 2)), eso.Isotropic(1.0, 0.3), 0.1)
assert plate.mesh.comm.rank == 0
plate.support("left", "clamped")
"""
    run = launch("-c", script, ranks=2, limit=60)
    assert run.returncode == 1
    assert "AssertionError" in run.stderr


def test_mistakes_are_found_before_dolfinx_is_loaded(tmp_path):
    (tmp_path / "case.toml").write_text(SMALL.replace("thickness", "thicknes"))
    script = """
import sys
from dolfinx_eso._cli.main import main
print(main(["analyse", "case.toml"]), "dolfinx" in sys.modules)
"""
    assert launch("-c", script, cwd=tmp_path).stdout == "2 False\n"


def test_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "dolfinx_eso", "demo", "--iterations", "3", "--no-pictures"]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdout=terminal, cwd=tmp_path, env=environment):
        os.close(terminal)
        shown = b""
        while b"results are in" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert "━" in shown.decode()
    assert "iteration " not in shown.decode()


def test_a_mesh_that_dies_in_an_exception_leaves_no_hang():
    script = """
import contextlib, dolfinx_eso as eso
for _ in range(2):
    with contextlib.suppress(ZeroDivisionError):
        [eso.rectangle((1, 1), (2, 2)), 1 / 0]
"""
    run = launch("-c", script, limit=30)
    assert (run.returncode, run.stderr) == (0, "")
