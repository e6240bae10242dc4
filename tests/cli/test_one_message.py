"""What would be a crash or a traceback is one message that names its cause."""

import re
import warnings

import numpy as np
import pytest
from helpers import COMM, released_case, write

import dolfinx_eso as eso
from dolfinx_eso._util import memory
from dolfinx_eso.model.design import Design
from dolfinx_eso.optimisation._filter import ConeFilter


def test_a_filter_keeps_to_the_stated_memory(monkeypatch):
    centres = np.random.default_rng(COMM.rank).random((600 // COMM.size, 3))
    given = (COMM, centres, np.ones(len(centres)), np.zeros(len(centres), dtype=int), 2.0)
    ConeFilter(*given)
    monkeypatch.setenv("DOLFINX_ESO_MEMORY", "0.05")
    with pytest.raises(eso.InputError, match=r"filter = 2: joins 3.6e\+05 pairs .* of 0.05 GB"):
        ConeFilter(*given)
    monkeypatch.setenv("DOLFINX_ESO_MEMORY", "2G")
    with pytest.raises(eso.InputError, match="DOLFINX_ESO_MEMORY = '2G'"):
        ConeFilter(*given)


@pytest.mark.parametrize(
    ("line", "top", "file"),
    [("0::", "", "memory.max"), ("7:cpu,memory:", "memory", "memory.limit_in_bytes")],
)
def test_a_slurm_jobs_memory_is_found(tmp_path, monkeypatch, line, top, file):
    root = tmp_path / "sys/fs/cgroup" / top
    (root / "slurm/job_7/step_0").mkdir(parents=True)
    for group, limit in {"": 9e8, "slurm/job_7": 3e8, "slurm/job_7/step_0": "max"}.items():
        (root / group / file).write_text(f"{limit}\n")
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:pids:/other\n{line}/slurm/job_7/step_0\n")
    monkeypatch.setattr(memory, "_SYSTEM", tmp_path)
    assert memory.available_memory(COMM) == 3e8


def test_a_cache_that_cannot_be_written(folder, caplog):
    options = {"cache_dir": write(folder / "a file", "") / "fenics"}
    plate = eso.Plate(eso.rectangle((2, 1), (2, 2)), eso.Isotropic(1, 0.3), 3, jit_options=options)
    assert Design(plate).volume() == pytest.approx(6)
    assert caplog.text.count("set XDG_CACHE_HOME") == (COMM.rank == 0)


def test_text_that_the_font_lacks(folder, run):
    released_case(folder, "portal", title='title = "門形ラーメン"')
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        done = run("analyse c.toml --pictures")
    assert done.status == 0
    assert re.fullmatch("warning: the pictures show a box for each character.*\n", done.err)


def test_space_goes_with_nodes(folder):
    def model(**changes):
        return eso.read_case(released_case(folder, **changes)).model

    assert model(name="portal", cells="space = true").mesh.geometry.dim == 3
    assert model(name="shape", cells="space = true").mesh.geometry.dim == 3
    nodes = "nodes = { A = [0, 0, 0], B = [0, 4, 0], C = [6, 4, 0], D = [6, 0, 0] }"
    assert model(name="portal", cells="space = false", nodes=nodes).mesh.geometry.dim == 2
    with pytest.raises(eso.InputError, match="node 'D' is not in the xy-plane"):
        model(name="portal", cells="space = false", nodes=nodes.replace("6, 0, 0", "6, 0, 1"))
    with pytest.raises(eso.InputError, match=r"mesh\.tags: does not go with mesh\.nodes"):
        model(name="portal", cells='tags = "a.xdmf"')


@pytest.mark.serial
@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ZeroDivisionError("by\nzero"), r"ZeroDivisionError: by zero \(in _cli/analyse.py, line"),
        (MemoryError(), "out of memory"),
        (PermissionError(13, "Permission denied", "/a"), "/a: Permission denied"),
    ],
)
def test_an_unforeseen_error(folder, run, monkeypatch, error, words):
    def fail(*_):
        raise error

    released_case(folder, "portal")
    monkeypatch.setattr(eso.Case, "analyse", fail)
    failed = run("analyse c.toml")
    assert failed.status == 1
    assert re.fullmatch(f"error: {words}.*\n", failed.err)
    monkeypatch.setenv("DOLFINX_ESO_TRACEBACK", "1")
    assert run("analyse c.toml").err.startswith("Traceback")
