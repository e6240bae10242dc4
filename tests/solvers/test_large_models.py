"""What serves large models: the ordering, coarse starts, the iterative solver and `scaling`."""

import csv

import numpy as np
import pytest
from helpers import DEMOS, STEEL, column, command_line, square, squeeze, write
from test_shells import quarter_tube

import dolfinx_eso as eso
from dolfinx_eso.solvers import _factorisation as factorisation
from dolfinx_eso.solvers._condensation import CondensedFactor

BOUNDS = (0.007, 0.014)


def tube():
    model = quarter_tube(0.5, 10, 8, thickness=0.02)
    model.support("v0")
    model.load("v1", force=(0, 0, -1))
    return model


def double():
    return squeeze(squeeze(square(24)), axis=1)


@pytest.mark.parametrize("make", [double, tube])
def test_the_iterative_solver_finds_the_same_factors_without_a_certificate(make, monkeypatch):
    model = make()
    direct, model.solver = eso.buckling(model, 3), "iterative"
    monkeypatch.setattr(factorisation, "_cholesky", None)
    monkeypatch.setattr(CondensedFactor, "factorise", None)
    iterative = eso.buckling(model, 3)
    assert iterative.factors == pytest.approx(direct.factors, rel=1e-6)
    assert (direct.certified, iterative.certified) == (True, False)


def test_the_iterative_solver_optimises_and_names_its_failure(folder):
    text = (DEMOS / "simple-square.toml").read_text().replace("[20, 20]", "[6, 6]")
    gains = [
        eso.read_case(write(folder / "a.toml", text + extra)).optimise(iterations=2).gain
        for extra in ("", '[analysis]\nsolver = "iterative"\n')
    ]
    assert gains[1] == pytest.approx(gains[0], rel=1e-6)
    model = squeeze(square(30, petsc_options={"ksp_max_it": 1}))
    model.solver = "iterative"
    with pytest.raises(eso.SolverError, match="gave up after 1 iterations"):
        eso.static(model)


@pytest.mark.parametrize("method", ["gradient", "eso"])
@pytest.mark.slow(unless="gradient")
def test_a_coarse_start_saves_fine_iterations(folder, method):
    def run(**more):
        return eso.maximise_buckling(squeeze(square(16)), BOUNDS, method=method, **more)

    coarse = {"coarse": [squeeze(square(4)), squeeze(square(8))], "checkpoint": folder / "c.npz"}
    plain, carried = run(), run(**coarse)
    first = next(row for row in carried.history if row.method == method)
    assert first.objective > 1.25 * carried.initial.factor
    assert carried.final.volume == pytest.approx(0.01, rel=1e-9)
    assert carried.gain > 0.985 * plain.gain  # it may end in another local optimum
    assert carried.iterations - first.iteration < plain.iterations
    assert run(**coarse, resume=True).gain == pytest.approx(carried.gain, rel=1e-9)


@pytest.mark.parametrize("name", ["blade-panel", "portal"])
@pytest.mark.slow(unless="portal")
def test_a_case_makes_its_coarse_meshes(name):
    case = eso.read_case(DEMOS / f"{name}.toml")
    cells = [
        m.mesh.topology.index_map(1).size_global for m in (case._builder.coarser(2), case.model)
    ]
    assert cells[0] < 0.6 * cells[1]
    result = case.optimise(coarse=[2], iterations=4, method="gradient")
    assert result.history[0].method == "gradient, coarse"


def test_load_cases_share_the_factor_of_the_stiffness(monkeypatch):
    calls, factorise = [], CondensedFactor.factorise
    monkeypatch.setattr(CondensedFactor, "factorise", lambda *a: calls.append(1) or factorise(*a))
    plate = square(4)
    for number in range(1, 4):
        squeeze(plate, number, axis=number % 2, case=f"case {number}")
    assert len(eso.analyse(plate, 2).cases) == 3
    assert len(calls) == 2  # the membrane and the bending


@pytest.mark.serial
def test_other_numbers_compile_nothing(monkeypatch):
    from ffcx.codegeneration import jit

    def run(scale):
        material = eso.Isotropic(7e10 * scale, 0.1 * scale, 2700.0 * scale)
        plate = squeeze(square(3 + scale, thickness=0.01 * scale, material=material), scale)
        frame = column(scale, 3 + scale, [eso.Circle(0.02), eso.Tube(0.1, 0.01)][scale - 1])
        frame.support("foot")
        frame.load("head", force=(-scale, 0))
        if scale > 1:
            plate.load("top", force=(lambda x: 0.1 * (1 - 2 * x[0]), -1), case="other")
            plate.load("bottom", force=(0, 1), case="other")
            frame.beam(lambda x: x[0] < 0.9, material=STEEL, section=eso.Rectangle(0.1, 0.2))
        for model in (plate, frame):
            eso.maximise_buckling(model, (1e-4, 0.1), iterations=2, method="gradient")

    run(1)
    monkeypatch.setattr(jit, "_compile_objects", None)
    run(2)


@pytest.mark.serial
@pytest.mark.long
def test_the_scaling_command_agrees_on_four_two_and_one_ranks(tmp_path):
    flags = ["--iterations", 2, "--out", tmp_path]
    run = command_line("scaling", DEMOS / "simple-square.toml", *flags, ranks=4)
    assert (run.returncode, run.stderr) == (0, "")
    rows = list(csv.DictReader((tmp_path / "scaling.csv").open()))
    ranks, factors, messages = (
        np.array([row[key] for row in rows], dtype=float)
        for key in ("ranks", "objective", "messages")
    )
    assert (ranks.tolist(), (messages > 0).tolist()) == ([4, 2, 1], [True, True, False])
    assert factors == pytest.approx(factors[0], rel=1e-8)
