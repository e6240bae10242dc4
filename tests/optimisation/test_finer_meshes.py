"""Optima that hold on a finer mesh, and along the load path."""

import numpy as np
import pytest
from helpers import DEMOS, STEEL, column, command_line, rigidity, square, squeeze, stored, write

import dolfinx_eso as eso

CASE = """
[mesh]
ribbed = { size = [0.9, 0.6], ribs = [2, 1], cells = 1 }
[materials.steel]
E = 200e9
nu = 0.3
density = 7850.0
[[sections]]
kind = "plate"
region = "skin"
material = "steel"
thickness = 0.006
[[sections]]
kind = "beam"
region = ["ribs_x", "ribs_y"]
material = "steel"
shape = "rectangle"
width = 0.008
depth = 0.05
[[supports]]
region = "boundary"
fix = "simple"
[[supports]]
region = "left"
fix = "ux"
[[supports]]
at = [0.0, 0.0]
fix = "uy"
[[loads]]
region = "right"
force = [-100e3, 0.0]
[design]
bounds = [0.0005, 0.02]
stiffener_bounds = [2e-5, 2e-3]
per = "rib"
[optimise]
minimise = "mass"
[limits]
buckling = 2.0
"""


def panel(folder):
    """Each field of its skin is one cell, which cannot show how it buckles."""
    return eso.read_case(write(folder / "c.toml", CASE))


def on_a_finer_mesh(model, cuts=4):
    return eso.analyse(model, 1, refine=cuts).refined.factor


@pytest.mark.parametrize("method", [None, "eso", "sqp"])
@pytest.mark.slow(unless="None")
def test_the_limit_holds_on_a_finer_mesh(folder, method):
    found = (case := panel(folder)).optimise(method=method)
    assert found.status == "converged" and found.history[-1].method.endswith(", finer")
    assert 0.98 < on_a_finer_mesh(case.model) / 2 < 1.1
    assert found.final.factor == pytest.approx(eso.analyse(case.model, 1).factor)
    assert found.limits[0].refined == found.final.refined.factor
    assert found.final.cases["default"].buckling.mesh_errors[0] > 0.05


def test_without_the_check_it_does_not(folder):
    found = (case := panel(folder)).optimise(method="gradient", mesh_check=False)
    assert found.final.refined is None and on_a_finer_mesh(case.model) < 1.6


def test_a_fine_mesh_pays_nothing():
    def lightest(**keywords):
        plate = squeeze(square(8), 1e5)
        return eso.minimise_mass(plate, (0.008, 0.02), buckling=8, method="gradient", **keywords)

    checked, unchecked = lightest(), lightest(mesh_check=False)
    assert checked.final.refined is None and checked.analyses == unchecked.analyses


def test_named_variables_meet_a_tighter_limit():
    post = column(cells=1)
    post.variable("diameter", 0.03, bounds=(0.005, 0.05))
    post.beam(material=STEEL, section=eso.Circle("diameter"), shear=False)
    post.support("foot", "clamped")
    post.support("head", ["uy", "rz"])
    post.load("head", force=(-1e4, 0))
    found = eso.minimise_mass(post, buckling=3.0)
    euler = 4 * np.pi**2 * STEEL.E * np.pi * found.final.variables["diameter"] ** 4 / 64 / 1e4
    assert euler == pytest.approx(3.0, rel=0.02) and found.final.factor > 4


@pytest.mark.parametrize(("refine", "holds"), [(1, False), (2, True)])
def test_an_error_that_the_start_had_too_is_named(refine, holds):
    plate = squeeze(square(3, fix=["uz", "rx", "ry"]), 1e4)
    found = eso.minimise_mass(plate, (0.001, 0.02), per=[None], buckling=1.0, refine=refine)
    exact = 10.074 * np.pi**2 * rigidity(found.final.volume) / 1e4
    assert (exact > 0.98) == holds
    assert any("set refine = 2" in each for each in found.warnings) != holds


def test_bounds_that_the_finer_mesh_finds_too_low():
    plate = squeeze(square(2, fix=["uz", "rx", "ry"]), 1e4)
    enough = (1e4 / (10.074 * np.pi**2 * rigidity(1.0))) ** (1 / 3)
    found = eso.minimise_mass(plate, (0.001, 0.97 * enough), per=[None], buckling=1.0)
    assert found.status == "stalled" and found.limits[0].refined < 0.95
    assert any("on the finer mesh, the design misses the limit" in w for w in found.warnings)


def test_an_objective_is_not_won_between_the_nodes(folder):
    def reached(**keywords):
        model, given = panel(folder).model, {"stiffener_bounds": (2e-5, 2e-3), "per": "rib"}
        eso.maximise_buckling(model, (0.0005, 0.02), method="gradient", **given, **keywords)
        return on_a_finer_mesh(model)

    assert reached() > 1.05 * reached(mesh_check=False)


def test_a_search_on_the_finer_mesh_resumes(folder):
    whole, kept = panel(folder).optimise(), {"checkpoint": folder / "c.npz"}
    stop = next(row.iteration for row in whole.history if "finer" in row.method) + 2
    assert panel(folder).optimise(iterations=stop, **kept).status == "iteration-limit"
    resumed = panel(folder).optimise(resume=True, **kept)
    assert (resumed.resumed_from, resumed.iterations) == (stop, whole.iterations)
    assert resumed.final.mass == pytest.approx(whole.final.mass, rel=1e-6)


@pytest.mark.serial
@pytest.mark.long
def test_the_same_on_two_ranks(tmp_path):
    write(tmp_path / "c.toml", CASE + "size_ratio = 1.05\n")
    records = []
    for ranks in (1, 2):
        run = command_line("optimise", "c.toml", "--no-pictures", ranks=ranks, cwd=tmp_path)
        assert run.returncode == 0 and "on the finer mesh" in run.stdout
        records.append(stored(tmp_path / "results/c"))
    assert records[0]["iterations"] == records[1]["iterations"]
    assert records[0]["final"]["mass"] == pytest.approx(records[1]["final"]["mass"], rel=1e-6)
    assert "on the finer mesh" in (tmp_path / "results/c/report.html").read_text()


@pytest.mark.slow
def test_the_wing_box():
    found = (case := eso.read_case(DEMOS / "wingbox.toml")).optimise()
    assert found.status == "converged" and on_a_finer_mesh(case.model) > 0.98 * 1.5


@pytest.mark.parametrize("method", [None, "gradient"])
def test_a_truss_that_snaps_through_is_sized_by_its_path(method):
    """Von Mises's two bars carry 2·E·A·sin³(a)/(3√3) at a small slope a."""
    rise, load = 0.05, 1e3
    nodes = {"a": (-1, 0), "top": (0, rise), "b": (1, 0)}
    truss = eso.Frame(eso.frame_mesh(nodes, {"l": ("a", "top"), "r": ("top", "b")}, 1))
    truss.bar(material=STEEL, section=eso.Circle(0.02))
    truss.support(["a", "b"], "pinned")
    truss.load("top", force=(0, -load))
    given = {"per": [None], "knocked_down": 2.0, "imperfection": 1e-6, "method": method}
    found = eso.minimise_mass(truss, (1e-5, 1e-2), **given)
    area = found.final.volume / (2 * np.hypot(1, rise))
    carried = 2 * STEEL.E * area * (rise / np.hypot(1, rise)) ** 3 / 27**0.5 / load
    assert carried == pytest.approx(2.0, rel=0.02)
    assert found.limits[0].value == pytest.approx(carried, rel=0.005)
    assert found.limits[0].utilisation <= 1 and found.status == "converged"


@pytest.mark.parametrize("method", [None, "eso", "sqp"])
def test_constant_loads_that_buckle_it_on_the_finer_mesh(method):
    post = column(cells=1, section=eso.Circle(0.04))
    post.support("foot", "clamped")
    post.support("head", ["uy", "rz"])
    post.load("head", force=(-1e5, 0), constant=True)
    post.load("head", force=(-1e3, 0))
    found = eso.minimise_mass(post, (1e-5, 1e-2), buckling=1.0, method=method)
    euler = np.pi * STEEL.E * found.final.volume**2
    assert euler == pytest.approx(1.01e5, rel=0.02) and found.status == "converged"


def test_a_start_that_its_path_confirms_is_kept_if_time_runs_out():
    nodes = {"a": (-1, 0), "top": (0, 0.05), "b": (1, 0)}
    truss = eso.Frame(eso.frame_mesh(nodes, {"l": ("a", "top"), "r": ("top", "b")}, 1))
    truss.bar(material=STEEL, section=eso.Circle(0.03))
    truss.support(["a", "b"], "pinned")
    truss.load("top", force=(0, -1e3))
    given = {"per": [None], "knocked_down": 2.0, "imperfection": 1e-6, "method": "gradient"}
    found = eso.minimise_mass(truss, (1e-5, 1e-2), iterations=7, **given)
    assert found.status == "iteration-limit" and found.gain == pytest.approx(1.0)
