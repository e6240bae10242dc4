"""Checkpoints, signals, full disks and the cache of compiled forms."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import COMM, DEMOS, FOR_MPI, cell_values, command_line, launch, square, squeeze, write

import dolfinx_eso as eso

SMALL = (DEMOS / "simple-square.toml").read_text().replace("[20, 20]", "[8, 8]")
RUN = ["optimise", "case.toml", "--no-pictures", "--out"]


def interrupted(path, folder, stops, **keywords):
    """A run that dies at each of some iterations, and is resumed."""

    def die(row):
        if stops and row.iteration == stops[0]:
            stops.pop(0)
            raise eso.Error("killed")

    kept = {"checkpoint": folder / "checkpoint.npz", "resume": True, "callback": die}
    while stops:
        with pytest.raises(eso.Error, match="killed"):
            eso.read_case(path).optimise(**kept, **keywords)
    return eso.read_case(path).optimise(**kept, **keywords)


@pytest.mark.parametrize(
    ("name", "keywords", "stops", "within"),
    [
        ("portal", {"method": "eso"}, [0, 3, 21], 1e-9),
        ("portal", {"method": "oc"}, [7], 1e-7),
        ("portal", {"method": None, "starts": 2, "iterations": 30}, [5, 27, 36], 1e-4),
        ("tower", {"method": "eso"}, [2, 9], 1e-6),
        ("tower", {"method": "gradient"}, [4], 1e-4),
        ("tower-catalogue", {"iterations": 24}, [3, 14], 1e-9),
        ("three-span", {"method": "surrogate"}, [3], 1e-6),
        ("three-span", {"method": "sqp"}, [3], 1e-4),
        ("three-span", {"method": "sumt"}, [6], 1e-3),
        ("cantilever-layout", {"iterations": 8}, [4], 1e-9),
    ],
)
@pytest.mark.slow(unless="portal|layout")
def test_every_optimiser_resumes(folder, name, keywords, stops, within):
    whole = eso.read_case(DEMOS / f"{name}.toml").optimise(**keywords)
    resumed = interrupted(DEMOS / f"{name}.toml", folder, list(stops), **keywords)
    assert resumed.resumed_from == stops[-1] - 1
    assert resumed.values[1] == pytest.approx(whole.values[1], rel=within)
    assert [row.iteration for row in resumed.history] == list(range(len(resumed.history)))
    if within == 1e-9:
        assert cell_values(resumed.size) == pytest.approx(cell_values(whole.size), rel=1e-8)


def test_a_changed_or_damaged_checkpoint_is_refused(folder):
    kept = {"checkpoint": folder / "c.npz", "resume": True, "method": "eso"}
    first = eso.maximise_buckling(squeeze(square(4)), (0.005, 0.02), iterations=2, **kept)
    longer = eso.maximise_buckling(squeeze(square(4)), (0.005, 0.02), iterations=4, **kept)
    assert (first.resumed_from, longer.resumed_from, longer.iterations) == (None, 2, 4)
    with pytest.raises(eso.InputError, match=r"has changed \(bounds\)"):
        eso.maximise_buckling(squeeze(square(4)), (0.005, 0.03), **kept)
    with pytest.raises(eso.InputError, match="has changed"):
        eso.maximise_buckling(squeeze(square(4), 1.001), (0.005, 0.02), **kept)
    write(folder / "c.npz", COMM.bcast((folder / "c.npz").read_bytes()[:-40]))
    with pytest.raises(eso.InputError, match="damaged"):
        eso.maximise_buckling(squeeze(square(4)), (0.005, 0.02), **kept)


def test_a_time_limit_keeps_the_best_design():
    result = eso.maximise_buckling(squeeze(square(4)), (0.005, 0.02), time_limit=1e-6)
    assert (result.status, result.iterations, result.gain) == ("stopped", 0, pytest.approx(1))


def signalled(folder, number, after, ranks):
    """Signal each rank of a run, as a scheduler does, once it has printed some iterations."""
    script = "import os, runpy; print('pid', os.getpid()); runpy.run_module('dolfinx_eso')"
    words = ["mpirun", "-n", str(ranks)] * (ranks > 1) + [sys.executable, "-u", "-c", script]
    command, pids = ["timeout", "100", *words, *RUN, "cut", "--resume"], []
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | FOR_MPI, stdout=subprocess.PIPE, text=True
    ) as process:
        for line in process.stdout:
            pids += [int(word) for word in line.replace("pid", " ").split() if "pid" in line]
            after -= line.startswith("iteration")
            if after == 0 and line.startswith("iteration"):
                for pid in pids:
                    os.kill(pid, number)
    return process.returncode


def record(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.mark.serial
@pytest.mark.long
def test_signals_and_other_rank_counts_change_nothing(tmp_path):
    (tmp_path / "case.toml").write_text(SMALL)
    assert command_line(*RUN, "whole", cwd=tmp_path).returncode == 0
    assert signalled(tmp_path, signal.SIGKILL, 4, ranks=2) != 0
    for number, ranks in ((signal.SIGTERM, 2), (signal.SIGINT, 1)):
        assert signalled(tmp_path, number, 3, ranks) == 128 + number
        assert record(tmp_path / "cut")["status"] == "stopped"
        assert record(tmp_path / "cut")["gain"] > 1.05
    assert command_line(*RUN, "cut", "--resume", ranks=3, cwd=tmp_path).returncode == 0
    for name, columns in (("design.csv", [4]), ("history.csv", [0, 1, 4])):
        cut, whole = (
            np.loadtxt(tmp_path / out / name, delimiter=",", skiprows=1, usecols=columns)
            for out in ("cut", "whole")
        )
        np.testing.assert_allclose(cut, whole, rtol=1e-8)
    (tmp_path / "case.toml").write_text("# a remark\n" + SMALL.replace("0.3\n", "0.31\n"))
    run = command_line(*RUN, "cut", "--resume", cwd=tmp_path)
    assert (run.returncode, "the case has changed" in run.stderr) == (2, True)


@pytest.mark.serial
@pytest.mark.long
def test_earlier_results_are_kept_and_a_full_disk_loses_nothing(tmp_path):
    (tmp_path / "case.toml").write_text(SMALL)
    for count in (1, 2):
        assert command_line(*RUN, "o", "--iterations", count, cwd=tmp_path).returncode == 0
    assert [record(tmp_path / each)["iterations"] for each in ("o/earlier/1", "o")] == [1, 2]
    before = (tmp_path / "o" / "checkpoint.npz").read_bytes()
    script = f"""
import resource, sys
from dolfinx_eso._cli import main as _cli
from dolfinx_eso import Case
resource.setrlimit(resource.RLIMIT_FSIZE, ({len(before) + 300},) * 2)
sys.exit(_cli.main({[*RUN, "o", "--resume"]}))
"""
    run = launch("-c", script, ranks=2, cwd=tmp_path, limit=60)
    assert (run.returncode, "checkpoint.npz: cannot be written" in run.stderr) == (1, True)
    assert command_line(*RUN, "o", "--resume", cwd=tmp_path).returncode == 0
    assert record(tmp_path / "o")["resumed_from"] >= 2


@pytest.mark.serial
def test_two_jobs_share_a_cache_that_a_killed_one_left_broken(tmp_path):
    script = f"""
import dolfinx_eso as eso
eso.Plate(eso.rectangle((1, 1), (2, 2)), jit_options={{"cache_dir": {str(tmp_path)!r}}})
"""
    assert launch("-c", script).returncode == 0
    (source,) = tmp_path.glob("*.c")
    for finished in [*tmp_path.glob("*.cached"), *tmp_path.glob("*.so")]:
        finished.unlink()
    source.write_text("half a fi")
    jobs = [subprocess.Popen(["timeout", "60", sys.executable, "-c", script]) for _ in range(2)]
    assert [job.wait() for job in jobs] == [0, 0]


def test_a_model_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setenv("DOLFINX_ESO_MEMORY", "0.002")
    with pytest.raises(eso.SolverError, match=r"unknowns need about .* GB"):
        eso.buckling(squeeze(square(30)))
