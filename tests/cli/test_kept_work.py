"""No command replaces what it read, hides a checkpoint, or drops an optimum."""

import fcntl
import subprocess
import sys

import pytest
from helpers import COMM, RELEASED, released_case, stored, write

import dolfinx_eso as eso
from dolfinx_eso._cli import optimise
from dolfinx_eso._cli.inputs import with_included
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.model.frame import Frame

QUICK = "optimise c.toml --no-pictures --method eso --out o --iterations"
MASS = '\n[optimise]\nminimise = "mass"\nmethod = "gradient"\n'


def contents(folder):
    COMM.barrier()
    found = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    COMM.barrier()
    return found


@pytest.mark.parametrize(
    "line",
    [
        "export deck.toml --to deck.inp",
        "export deck.toml --to deck-nodes.inp --overwrite",
        "export deck.inp --to ./deck.inp --overwrite",
        "export deck.inp --to link.inp",
    ],
)
def test_an_export_replaces_no_input(folder, run, line):
    for path in RELEASED.glob("deck*.*"):
        write(folder / path.name, path.read_bytes())
    on_root(COMM, lambda: (folder / "link.inp").symlink_to("deck-nodes.inp"))
    before, refused = contents(folder), run(line)
    assert (refused.status, "is an input of this command" in refused.err) == (2, True)
    assert contents(folder) == before
    assert [run("export deck.toml --to new.inp --overwrite").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("line", "name", "source", "changes"),
    [
        (
            "analyse",
            "design.csv",
            "gradient/design.csv",
            {"shape": 'shape = "circle"\narea = "{}"'},
        ),
        ("optimise --overwrite", "history.csv", "tubes.csv", {"bounds": 'sizes = "{}"'}),
        ("front", "front.csv", "tubes.csv", {"bounds": 'sizes = "{}"'}),
        ("imperfect", "paths.csv", "tubes.csv", {"bounds": 'sizes = "{}"'}),
    ],
)
def test_results_replace_no_file_of_the_case(folder, run, line, name, source, changes):
    more = MASS + '[front]\nlimit = "buckling"\ncaps = [2.0]\n'
    released_case(folder, "portal", more, **{k: v.format(name) for k, v in changes.items()})
    write(folder / name, (RELEASED / source).read_text())
    before, refused = contents(folder), run(f"{line} c.toml --out .")
    assert (refused.status, f"{name}: is an input" in refused.err) == (2, True)
    assert contents(folder) == before


def test_what_a_script_merges_is_an_input(folder):
    write(folder / "b.geo", 'Merge "skin.bdf"; Include "a.geo";')
    found = with_included([write(folder / "a.geo", 'Include "b.geo";')])
    assert [each.name for each in found] == ["a.geo", "b.geo", "skin.bdf"]


def test_a_look_at_a_design_leaves_its_checkpoint(folder, run):
    released_case(folder, "portal")
    assert "starts anew" in run(f"{QUICK} 2 --resume").err
    assert run("analyse c.toml --design o --out o").status == 0
    resumed = run(f"{QUICK} 4 --resume")
    assert (resumed.err, stored(folder / "o")["resumed_from"]) == ("", 2)
    assert "at iteration 2" in resumed.out
    kept = [stored(folder / "o/earlier" / n)["status"] for n in "12"]
    assert kept == ["iteration-limit", "analysed"]
    assert len((folder / "o/history.csv").read_text().splitlines()) == 6


@pytest.mark.parametrize(
    ("name", "design", "again"),
    [("portal", "o", "--design o"), ("catalogue", "o/design.csv", "")],
)
@pytest.mark.slow(unless="portal")
def test_a_search_from_its_own_folder_keeps_its_start_and_resumes(folder, run, name, design, again):
    released_case(folder, name)
    assert run(f"{QUICK} 2 --method gradient").status == 0
    start = (folder / "o/design.csv").read_bytes()
    assert run(f"{QUICK} 3 --design {design} --overwrite").status == 0
    assert (folder / "o/earlier/1/design.csv").read_bytes() == start
    reached = stored(folder / "o")["iterations"]
    assert run("analyse c.toml --design o --out o").status == 0
    assert run(f"{QUICK} 5 --resume {again}").status == 0
    assert stored(folder / "o")["resumed_from"] == reached


@pytest.mark.parametrize(
    "more",
    [
        '[front]\nlimit = "buckling"\ncaps = [2.0]',
        MASS + '[front]\nlimit = "bucklin"\ncaps = [2.0]',
        MASS + '[front]\nlimit = "buckling"\ncaps = [2.0, -1.0]',
        MASS + 'stages = 0\n[front]\nlimit = "buckling"\ncaps = [2.0]',
        MASS + '[limits]\nstress = { gale = 1e8 }\n[front]\nlimit = "buckling"\ncaps = [2.0]',
    ],
)
def test_a_bad_front_leaves_the_folder_alone(folder, run, more):
    released_case(folder, "portal", more)
    write(folder / "front.csv", "an earlier front")
    before = contents(folder)
    assert run("front c.toml --out .").status == 2
    assert contents(folder) == before


def test_a_bad_sweep_leaves_the_folder_alone(folder, run):
    released_case(folder, "variables")
    write(folder / "sweep.csv", "an earlier sweep")
    before = contents(folder)
    assert run("sweep c.toml --x 1 2 --method eso --out .").status == 2
    assert contents(folder) == before


def test_an_optimum_that_constant_loads_buckle_is_written(folder, run):
    loads = 'force = [0.0, -30e3]\nconstant = true\n[[loads]]\nregion = "B"\nforce = [9.0, 0.0]'
    loads += '\n[[loads]]\nregion = "B"\nforce = [0.0, -9.0]\ncase = "light"'
    released_case(folder, "portal", MASS + "[limits]\nstress = 235e6", force=loads)
    done, record = run("optimise c.toml --out o"), stored(folder / "o")
    assert (done.status, record["status"]) == (0, "converged")
    assert "the constant loads alone buckle the final design" in done.err
    assert "CONSTANT LOADS ALONE BUCKLE" in done.out
    heavy, light = record["final"]["cases"].values()
    assert (heavy["collapses"], heavy["certified"], len(light["buckling"])) == (True, False, 1)
    assert record["final"]["volume"] == pytest.approx(14 * 5e-4)
    assert (folder / "o/design.csv").exists()
    tight = MASS + "[limits]\nbuckling = 2.0"
    released_case(folder, "portal", tight, force=loads, bounds="bounds = [5e-4, 6e-4]")
    assert run("optimise c.toml --out o --no-pictures").status == 3


def test_an_optimum_outlives_its_check_on_a_finer_mesh(monkeypatch):
    def fail(*_):
        raise eso.SolverError("no room")

    monkeypatch.setattr(Frame, "_refined", fail)
    result = eso.read_case(RELEASED / "portal.toml").optimise(method="sqp", refine=2)
    assert (result.gain > 1.004, result.final.refined) == (True, None)
    assert "not analysed on the finer mesh" in result.warnings[0]


@pytest.mark.parametrize("lock", ["o/.lock", "o/.checkpoint.npz.lock"])
def test_a_busy_folder_is_refused_until_its_job_is_killed(folder, run, lock):
    released_case(folder, "portal")
    assert run(f"{QUICK} 1").status == 0
    assert not list(folder.glob("o/.*"))
    script = (
        f"import fcntl; f = open({lock!r}, 'a'); fcntl.flock(f, fcntl.LOCK_EX); print(); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    COMM.barrier()
    if COMM.rank == 0:
        other = subprocess.Popen([sys.executable, "-u", "-c", script], **pipes)
        other.stdout.readline()
    try:
        before = contents(folder)
        for line in [f"{QUICK} 2", "analyse c.toml --out o"][: 1 + (lock == "o/.lock")]:
            refused = run(line)
            assert (refused.status, "is in use by another job" in refused.err) == (2, True)
        assert contents(folder) == before
    finally:
        if COMM.rank == 0:
            other.kill()
            other.communicate()
    assert run(f"{QUICK} 2 --resume").status == 0


@pytest.mark.serial
def test_a_search_holds_its_folder(folder, run, monkeypatch):
    def second_job(*_):
        with (folder / "o/.lock").open() as file, pytest.raises(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        tries.append(True)

    tries = []
    released_case(folder, "portal")
    monkeypatch.setattr(optimise, "append_history", second_job)
    assert (run(f"{QUICK} 1").status, len(tries)) == (0, 2)
