"""Koiter's analysis and path following, against the elastica and other closed forms."""

import json

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import COMM, STEEL, column, command_line, square, squeeze, write
from scipy.special import ellipk
from test_forms import Column
from test_shells import saddle

import dolfinx_eso as eso
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso.solvers.solver import Solver

SLENDER = eso.Rectangle(0.01, 0.002)
BENDING = STEEL.E * 0.01 * 0.002**3 / 12


def pinned(cells=8, **keywords):
    model = column(cells=cells, section=SLENDER, **keywords)
    model.support("foot", "pinned")
    model.support("head", "uy")
    model.load("head", force=(-BENDING, 0))
    return model


def roorda(arm=0.0):
    nodes = {"A": (0, 0), "B": (0, 1), "C": (1, 1)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"post": ("A", "B"), "beam": ("B", "C")}, 6))
    frame.beam(material=STEEL, section=eso.Rectangle(0.64, 0.0005), shear=False)
    frame.support(["A", "C"], "pinned")
    frame.load("B", force=(0, -BENDING), moment=arm * BENDING)
    return frame


def space_cantilever():
    model = column(section=eso.Rectangle(0.002, 0.02), direction=(1.0, 0.0, 0.0), cells=4)
    model.support("foot")
    model.load("head", force=(-0.5, 1.0, 0))
    return model


@pytest.mark.parametrize(
    ("make", "within"),
    [(pinned, 1e-6), (space_cantilever, 1e-4), (lambda: squeeze(square(3)), 1e-9), (saddle, 1e-9)],
)
@pytest.mark.long
def test_the_second_variation_is_the_stiffness_and_kg(make, within):
    system = make().nonlinear_system()
    block, case = system.blocks[0], system.cases["default"]
    with Solver(system) as solver:
        (mode,), _ = solver.buckling(case).lowest(1)
        prestress = solver.static(block, case)
    motion = fem.Function(block.space)
    energy = system.nonlinear.prestressed(motion, block.field, 1.0)
    force = system.options.compile(ufl.derivative(energy, motion))
    step, works = 1e-6 / COMM.allreduce(np.abs(mode.vector).sum()), []
    for factor, side in ((0, 1), (0, -1), (mode.value, 1), (mode.value, -1)):
        assign(block.field, factor * prestress)
        assign(motion, side * step * mode.vector)
        works.append(COMM.allreduce(fem.assemble_vector(force).array @ motion.x.array) / step**2)
    assert owned(motion).size == mode.vector.size
    assert np.mean(works[:2]) == pytest.approx(mode.value, rel=1e-6)
    assert abs(np.mean(works[2:])) < max(within, 1e-6) * mode.value


def test_fields_that_do_not_converge_draw_a_warning(monkeypatch):
    assert not any("converge" in each for each in eso.koiter(roorda()).warnings)
    monkeypatch.setattr("dolfinx_eso.solvers._conjugate_gradients.MOST_ITERATIONS", 1)
    assert any("did not converge" in each for each in eso.koiter(roorda()).warnings)


def test_the_pinned_column_and_its_elastica():
    found = eso.koiter(pinned(), 1e-3)
    assert (found.kind, found.knock_down) == ("stable symmetric", 1.0)
    assert found.b == pytest.approx(np.pi**2 / 8, rel=1e-3)
    for angle in np.radians([30, 60]):
        watch = {"region": "foot", "component": "rz"}
        path = eso.follow_path(pinned(), watch=watch, max_displacement=angle)
        assert path.factors[-1] == pytest.approx(4 * ellipk(np.sin(angle / 2) ** 2) ** 2, rel=1e-3)
        assert path.bifurcations == pytest.approx([np.pi**2], rel=1e-4)
        assert (path.collapse, path.complete, all(path.stable)) == (None, True, True)


@pytest.mark.slow
def test_an_elastica_in_space():
    model = column(section=SLENDER, direction=(1.0, 2.0, 2.0))
    model.support("foot")
    model.load("head", force=-BENDING * np.array([1, 2, 2]) / 3)
    assert eso.koiter(model).b == pytest.approx(np.pi**2 / 32, rel=1e-3)
    path = eso.follow_path(model, 1e-5, max_factor=ellipk(0.25) ** 2, max_displacement=1)
    assert path.displacements[-1] == pytest.approx(np.hypot(0.5932, 0.2590), rel=2e-3)


def test_roordas_frame():
    found = eso.koiter(roorda())
    assert (found.kind, found.factor) == ("asymmetric", pytest.approx(13.8859, rel=1e-4))
    k, y = np.sqrt(13.8859), np.linspace(0, 1, 1001)
    bow = np.abs(np.sin(k * y) - y * np.sin(k)).max() / abs(k * np.cos(k) - np.sin(k))
    assert found.a * bow == pytest.approx(-0.3805, rel=0.002)
    peaks = [eso.follow_path(roorda(arm)).collapse / 13.8859 for arm in (1e-4, 1e-3, 1e-2)]
    assert 1 - np.array(peaks) == pytest.approx([0.01140, 0.03527, 0.10341], rel=0.01)
    assert eso.follow_path(roorda(-1e-3), max_factor=15).collapse is None


def propped():
    """A stiff post on a level spring: factor = cos(angle), so b = -1/2."""
    post = column(section=eso.Rectangle(0.1, 0.1), cells=2)
    post.support("foot", "pinned")
    post.spring("head", stiffness={"uy": 100.0})
    post.load("head", force=(-100.0, 0))
    return post


@pytest.mark.parametrize(("make", "size", "rate"), [(roorda, 2e-3, 1), (propped, 2e-3, 4 / 3)])
def test_koiter_and_the_path_agree_at_the_rate_of_theory(make, size, rate):
    errors = []
    for imperfection in (size, size / 8):
        found, collapse = (
            eso.koiter(make(), imperfection),
            eso.follow_path(make(), imperfection).collapse,
        )
        errors.append(abs(found.knocked_down - collapse) / found.factor)
    assert errors[0] < 0.2 * (1 - eso.koiter(make(), size).knock_down)
    assert np.log(errors[0] / errors[1]) / np.log(8) > rate - 0.1


def test_constant_loads_amplify_an_imperfection_too():
    post = propped()
    post.load("head", force=(-60.0, 0), constant=True)
    whole = eso.koiter(propped(), 1e-3).knocked_down
    assert eso.koiter(post, 1e-3).knocked_down == pytest.approx(whole - 0.6, rel=1e-3)
    assert eso.follow_path(post, {1: 1e-3}).collapse == pytest.approx(0.985 - 0.6, rel=2e-3)


@pytest.mark.parametrize(("straight", "b"), [(False, 0.17724), (True, 0.34125)])
@pytest.mark.slow(unless="False")
def test_the_square_plate(straight, b):
    plate = squeeze(square(8, thickness=0.002))
    if straight:
        plate.support("boundary", "straight")
    found = eso.koiter(plate)
    assert found.b * 0.002**2 == pytest.approx(b, rel=0.01)
    bump = (0, 0, lambda x: 2e-7 * np.sin(np.pi * x[0]) * np.sin(np.pi * x[1]))
    path = eso.follow_path(plate, bump, max_displacement=0.001)
    assert path.factors[-1] / found.factor - 1 == pytest.approx(b / 4, rel=0.03)


def test_a_shallow_truss_snaps_through():
    nodes, members = {"A": (-1, 0), "B": (1, 0), "C": (0, 0.1)}, {"l": ("A", "C"), "r": ("B", "C")}
    truss = eso.Frame(eso.frame_mesh(nodes, members, bars=members))
    truss.bar(material=STEEL, area=1e-4)
    truss.support(["A", "B"], "pinned")
    truss.load("C", force=(0, -1e3))
    peak = 2 * 2e7 * (1 - 1.01 ** (-1 / 3)) ** 1.5 / 1e3
    path = eso.follow_path(truss, watch={"region": "C", "component": "uy"}, max_displacement=0.2)
    assert [path.collapse, -min(path.factors)] == pytest.approx([peak, peak], rel=1e-4)
    assert [path.displacements[-1], path.factors[-1] / peak] == pytest.approx([-0.2, 0], abs=1e-3)
    assert not all(path.stable)
    short = eso.follow_path(truss, steps=2)
    assert (len(short.factors), short.complete, "ran out" in short.reason) == (3, False, True)


def test_first_yield_follows_perry_and_robertson():
    path = eso.follow_path(pinned(), {1: 0.002}, yield_stress=20e6)
    force, euler = path.first_yield * BENDING, np.pi**2 * BENDING
    stress = force / 2e-5 * (1 + 6 * 0.002 / 0.002 / (1 - force / euler))
    assert (stress, path.capacity) == (pytest.approx(20e6, rel=0.005), path.first_yield)


def test_a_double_mode_is_called_compound(caplog):
    mast = column(section=eso.Circle(0.02), direction=(0.0, 0.0, 1.0), cells=4)
    mast.support("foot")
    mast.load("head", force=(0, 0, -1e3))
    found = eso.koiter(mast, 1e-3)
    assert (found.kind, len(found.cluster), found.knock_down) == ("compound", 2, 1.0)
    assert ("not to be trusted" in caplog.text) == (COMM.rank == 0)


@pytest.mark.slow
def test_your_own_energy():
    c = Column(20)
    u, w, r = ufl.split(c.field)
    stretching = c.size * 1e4 * (u.dx(0) + w.dx(0) ** 2 / 2) ** 2 / 2 + c.factor * u.dx(0)
    rest = c.size * r.dx(0) ** 2 / 2 + 1e6 * (w.dx(0) - r) ** 2 / 2 - 50 * w**4 / 4
    energy = stretching * ufl.dx(degree=1) + rest * ufl.dx(degree=4)  # one point, or it locks
    given = {"energy": energy, "factor": c.factor, "displacement": w}
    model = eso.Forms(c.size, c.field, c.bcs, **given)
    found = eso.koiter(model, 1e-4)
    assert found.b == pytest.approx(-50 * 0.75 / np.pi**4, rel=0.01)
    assert eso.follow_path(model, 1e-4).collapse == pytest.approx(found.knocked_down, rel=1e-4)
    with pytest.raises(eso.InputError, match="give Forms an energy"):
        eso.koiter(c.model())


def swayed(side, **load):
    """A cantilever with a side load of 1% of its axial load."""
    model = column(cells=4, section=SLENDER)
    model.support("foot")
    model.load("head", force=(-BENDING, 0))
    model.load("head", force=(0, side * 0.01 * BENDING), **load)
    return model


@pytest.mark.parametrize("side", [1, -1])
def test_the_worst_bow_adds_to_a_side_load(side):
    path = eso.follow_path(swayed(side), 0.005, yield_stress=10e6)
    k, force = np.sqrt(path.first_yield), path.first_yield * BENDING
    moment = force * (0.01 * np.tan(k) / k + 0.005 / (1 - 4 * k**2 / np.pi**2))
    assert force / 2e-5 + moment / (0.01 * 0.002**2 / 6) == pytest.approx(10e6, rel=0.003)
    assert eso.koiter(swayed(side), 0.005).worst == pytest.approx([side * 0.005])


def test_the_weaker_sign_is_followed_where_the_loads_do_not_tell():
    """The toe of a T is farther from the centroid than its flange, so one sign yields first."""
    found = []
    for way in (1, -1):
        model = pinned(4, y_axis=(0, way))
        model.beam(material=STEEL, section=eso.TSection(0.01, 0.004, 5e-4, 5e-4), y_axis=(0, way))
        sizes = (1e-3, {1: 1e-3}, {1: -1e-3})
        worst, *signed = (eso.follow_path(model, s, yield_stress=1e7).first_yield for s in sizes)
        assert worst == pytest.approx(min(signed), rel=1e-3) and max(signed) > 1.05 * worst
        found.append(worst)
    assert found[0] == pytest.approx(found[1], rel=1e-3)


@pytest.mark.parametrize(("side", "constant"), [(1, False), (-1, False), (-1, True)])
def test_a_side_load_knocks_down_like_an_imperfection(side, constant):
    post = propped()
    post.load("head", force=(0, side * 0.1), constant=constant)
    thompson = (1 - 0.002 ** (2 / 3)) ** 1.5  # of a post that leans by both together
    assert eso.koiter(post, 1e-3).knocked_down == pytest.approx(thompson, abs=1e-3)
    assert eso.follow_path(post, 1e-3).collapse == pytest.approx(thompson, abs=1e-3)


def test_first_yield_says_what_it_does_not_see():
    model = pinned(4)
    assert not eso.follow_path(model, 1e-3, yield_stress=2e7).warnings
    model.beam(material=STEEL, section=eso.GeneralSection(2e-5, BENDING / STEEL.E))
    (warning,) = eso.follow_path(model, 1e-3, yield_stress=2e7, max_factor=5).warnings
    assert "first yield does not see bending" in warning


TRUSS = """
[mesh]
nodes = { A = [0, 0], B = [2000, 0], C = [1000, 1000] }
members = { left = ["A", "C"], right = ["B", "C"] }
[materials]
steel = { E = 210000, nu = 0.3 }
[[sections]]
kind = "bar"
material = "steel"
shape = "circle"
diameter = 20
euler = true
[[supports]]
region = ["A", "B"]
fix = "pinned"
[[loads]]
case = "snow"
region = "C"
force = [0, -1000]
[[loads]]
case = "lift"
region = "C"
force = [0, 1000]
"""


@pytest.mark.serial
@pytest.mark.long
def test_the_command_sees_euler_checks_and_every_load_case(tmp_path):
    words = ["imperfect", write(tmp_path / "t.toml", TRUSS), "--imperfection", 1, "--no-pictures"]
    run = command_line(*words, "--out", tmp_path)
    assert run.returncode == 0 and "'lift' does not buckle the model" in run.stderr
    assert "did not converge" not in run.stderr  # its second-order loads lie along the modes
    (name, found), *others = json.loads((tmp_path / "imperfect.json").read_text())[
        "designs"
    ].items()
    euler = np.pi**2 * 210000 * np.pi * 20**4 / 64 / 2e6 * np.sqrt(2) / 1000
    assert (name, others) == ("start, snow", [])
    assert [found["euler"], found["koiter"]["knocked_down"]] == pytest.approx([euler] * 2, rel=2e-3)
    run = command_line(*words, "--out", tmp_path, "--case", "snw")
    assert run.returncode == 2 and "did you mean 'snow'" in run.stderr


def test_a_comparison_refuses_a_mistyped_keyword():
    with pytest.raises(eso.InputError, match="yield_stres: unknown keyword; did you mean 'yield_s"):
        eso.compare_imperfect(None, None, 0.001, yield_stres=1e8)
