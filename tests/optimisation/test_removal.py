"""Sheets, and layout by removal."""

import csv
import json
from itertools import pairwise

from mpi4py import MPI

import numpy as np
import pytest
from helpers import COMM, DEMOS, STEEL, cell_values, command_line, square, squeeze
from scipy import ndimage
from test_shells import saddle

import dolfinx_eso as eso

EXHAUSTIVE = 377.90  # the wall's factor, from benchmarks/layouts.py


def sheet(size, cells, comm=COMM):
    model = eso.Sheet(eso.rectangle(size, cells, comm), STEEL, 0.01)
    model.support("left", "clamped")
    return model


def cantilever(nx=24, ny=12, comm=COMM):
    model = sheet((2, 1), (nx, ny), comm)
    model.load(at=(2, 0.5), force=(0, -1e3))
    return model


def grid(size, ny):
    return cell_values(size).reshape(ny, -1) > 0


def assert_sound(cells):
    corners = cells[:-1, :-1], cells[1:, 1:], cells[1:, :-1], cells[:-1, 1:]
    hinges = (corners[0] == corners[1]) & (corners[2] == corners[3]) & (corners[0] != corners[2])
    assert not hinges.any()
    assert ndimage.label(cells)[1] == 1


def test_a_slender_sheet_is_a_column():
    column = sheet((1, 0.02), (20, 1))
    column.load("right", pressure=1 / 0.02)
    result = eso.analyse(column, 1, frequencies=1)
    bending = STEEL.E * 0.01 * 0.02**3 / 12
    assert result.factor == pytest.approx(np.pi**2 * bending / 4, rel=0.01)
    hertz = 1.8751**2 / (2 * np.pi) * np.sqrt(bending / (7850 * 2e-4))
    assert result.vibration.frequencies == pytest.approx([hertz], rel=0.01)
    with eso.Callables(column) as functions:
        assert eso.taylor_test(functions.buckling()).passed
    for load in ({"pressure": 1.0}, {"moment": (0, 0, 1)}, {"force": (0, 0, 1)}):
        with pytest.raises(eso.InputError, match=next(iter(load))):
            column.load(**load)


@pytest.mark.slow
def test_stress_finds_the_two_bar_frame():
    result = eso.read_case(DEMOS / "two-bar-layout.toml").optimise(evolution=0.02)
    rows, columns = np.nonzero(grid(result.size, 60))
    x, y = (columns + 0.5) / 25, np.abs(rows + 0.5 - 30) / 25
    assert np.degrees(np.arctan(-np.polyfit(x, y, 1)[0])) == pytest.approx(45, abs=3)
    assert np.abs(x + y - 1).max() < 0.25
    ratios = [row.step for row in result.history]
    assert ratios == sorted(ratios)
    assert ratios[-1] > ratios[0] == 0.01


def test_every_stage_of_a_cantilever_is_sound_and_symmetric(folder):
    model = cantilever()
    result = eso.minimise_compliance(model, volume=0.01, method="removal", modes=0, ratio=0.04)
    stages = [grid(result.layout(row.iteration), 12) for row in result.history]
    for cells in stages:
        assert_sound(cells)
        assert (cells == cells[::-1]).all()
    assert any((after & ~before).any() for before, after in pairwise(stages))
    assert result.final.volume == pytest.approx(0.01, rel=0.02)
    assert result.gain > 1 / 2  # half the thickness everywhere would give as much
    eso.write_results(folder, model, result)
    assert {"layouts.gif", "layouts.png"} <= {path.name for path in folder.iterdir()}
    assert (folder / "paraview" / "layouts.pvd").read_text().count("timestep") >= len(stages)
    model.section(material=STEEL, thickness=eso.read_design(folder / "layouts" / "0007.csv"))
    assert eso.static(model).compliance == pytest.approx(result.history[7].response)


@pytest.mark.skipif(COMM.size == 1, reason="needs several ranks")
@pytest.mark.parametrize("symmetry", [True, False])
def test_ranks_agree_on_the_layout(symmetry):
    def volumes(comm):
        given = {"volume": 0.013, "method": "removal", "symmetry": symmetry, "ratio": 0.06}
        result = eso.minimise_compliance(cantilever(16, 8, comm), modes=0, **given)
        return [(row.volume, row.response) for row in result.history]

    np.testing.assert_allclose(volumes(COMM), COMM.bcast(COMM.rank or volumes(MPI.COMM_SELF)), 1e-8)


@pytest.mark.parametrize(
    ("drive", "mode", "weights"),
    [
        ("raise frequency", 1, [1, 0, 0]),
        ("lower frequency", 2, [0, -1, 0]),
        ("separate frequencies", 2, [0, -1, 1]),
    ],
)
def test_a_frequency_moves_as_asked(drive, mode, weights):
    model = sheet((2, 1), (12, 6))
    given = {"volume": 0.017, "method": "removal", "modes": 0, "frequencies": 3, "ratio": 0.05}
    result = eso.minimise_mass(model, drive=drive, mode=mode, region=lambda x: x[0] < 1.8, **given)
    before, after = (
        np.dot(a.vibration.frequencies, weights) for a in (result.initial, result.final)
    )
    assert after > before + 0.05 * abs(before)
    assert abs(after) in [pytest.approx(row.response) for row in result.history]
    assert grid(result.size, 6)[:, -1].all()


@pytest.mark.slow
def test_limits_of_two_load_cases_stop_it():
    model = cantilever(12, 6)
    model.load(at=(1, 1), force=(0, -3e3), case="middle")
    limit = {"at": (2, 0.5), "component": "uy", "value": 2.8e-5}
    result = eso.minimise_mass(model, displacement=limit, stress=1e7, method="removal", modes=0)
    assert 0.95 < max(each.utilisation for each in result.limits) <= 1
    assert result.gain > 1.3
    assert grid(result.size, 6)[-1, 5:7].any()  # the second load keeps its path
    assert_sound(grid(result.size, 6))


def test_a_limited_point_cannot_be_removed():
    model = sheet((2, 1), (6, 4))
    model.load(at=(1, 0.5), force=(0, -1e3))
    limit = {"at": (2, 0.5), "component": "uy", "value": 1e-12}
    with pytest.raises(eso.InfeasibleError):
        eso.minimise_mass(model, displacement=limit, method="removal", modes=0, iterations=5)


@pytest.mark.slow
def test_the_bracing_of_a_portal():
    """Enumeration gives 0.004043 as the lightest symmetric layout."""
    result = eso.read_case(DEMOS / "portal-layout.toml").optimise()
    assert result.final.volume <= 0.004044
    assert result.final.factor >= 12
    assert result.final.cases["default"].buckling.certified


def test_a_ground_structure_leaves_two_bars():
    nodes = {f"{i}{j}": (i, j) for i in range(2) for j in range(3)}
    pairs = [(a, b) for a in nodes for b in nodes if a < b and b[0] == "1"]
    members = {a + b: (a, b) for a, b in pairs if (a, b) != ("10", "12")}
    truss = eso.Frame(eso.frame_mesh(nodes, members, bars=list(members)))
    truss.bar(material=STEEL, area=1e-4)
    truss.support(["00", "01", "02"], "pinned")
    truss.load("11", force=(0, -1e3))
    result = eso.minimise_mass(truss, stress=7.1e6, sizes=[0, 1e-4], modes=0)
    assert list(np.array(list(members))[cell_values(result.size) > 0]) == ["0011", "0211"]


@pytest.mark.slow
def test_plates_and_shells_keep_their_loads_and_stiffeners():
    plate = squeeze(square(6))
    result = eso.maximise_buckling(plate, volume=0.0085, method="removal", modes=1, iterations=4)
    assert grid(result.size, 6)[:, [0, -1]].all()
    assert result.final.volume < 0.0095
    assert result.final.factor in [pytest.approx(row.buckling) for row in result.history]
    shell = saddle()
    volume = 0.85 * eso.analyse(shell, 0).volume
    result = eso.minimise_compliance(shell, volume=volume, method="removal", modes=0)
    assert result.final.volume <= volume
    assert grid(result.size, 3)[:, 1:3].any(axis=1).all()


def test_mistakes_are_named():
    for keywords, words in (
        ({}, "needs a volume or a limit"),
        ({"volume": 1e-4, "region": lambda x: x[0] < 1}, "less than what must stay"),
        ({"volume": 0.01, "drive": "stiff"}, "did you mean 'stiffness'"),
        ({"volume": 0.01, "sizes": [0, 0.01, 0.02]}, "takes 0 and one other"),
    ):
        with pytest.raises(eso.InputError, match=words):
            eso.minimise_mass(cantilever(4, 2), method="removal", modes=0, **keywords)
    pressed = square(2)
    pressed.load(pressure=1.0)
    with pytest.raises(eso.InputError, match="carries a load"):
        eso.minimise_compliance(pressed, volume=0.005, method="removal")


@pytest.mark.serial
@pytest.mark.slow
def test_the_portal_wall(tmp_path):
    flags = ["--out", tmp_path, "--no-pictures"]
    run = command_line("optimise", DEMOS / "wall-layout.toml", *flags, ranks=2)
    (warning,) = run.stderr.splitlines()  # its linear factor lies at a strain of 20%
    assert run.returncode == 0 and "may snap through" in warning
    rows = list(csv.DictReader((tmp_path / "design.csv").read_text().splitlines()))
    assert sum(float(row["size"]) == 0 for row in rows) >= 184
    record = json.loads((tmp_path / "result.json").read_text())
    assert record["analyses"] <= 400
    assert record["final"]["cases"]["default"]["buckling"][0] > 0.98 * EXHAUSTIVE
