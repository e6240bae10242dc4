"""Structures in which every panel is critical."""

import sys

import numpy as np
import pytest
from helpers import COMM, ROOT, STEEL

import dolfinx_eso as eso

sys.path.append(str(ROOT / "tests" / "elements"))
from test_shells import quarter_tube

METAL = eso.Isotropic(E=70e9, nu=0.0, density=2700.0)
SIDE = 0.25


def bays(forces, thickness=3e-3):
    """Clamped squares in a row, each under its own force. They buckle one by one."""
    count = len(forces)
    mesh = eso.rectangle((count * SIDE, SIDE), (3 * count, 3))
    for number in range(count):
        mesh.define(f"bay {number}", lambda x, n=number: np.abs(x[0] / SIDE - n - 0.5) < 0.501)
    plate = eso.Plate(mesh, METAL, thickness)
    plate.support(lambda x: np.abs(x[0] / SIDE - np.round(x[0] / SIDE)) < 1e-6, ["uz", "rx", "ry"])
    plate.support(["top", "bottom"], ["uy", "uz", "rx", "ry"])
    plate.support("left", "ux")
    for number, step in enumerate(np.diff([*forces, 0.0]), 1):
        if step:
            plate.load(lambda x, n=number: np.isclose(x[0], n * SIDE), force=(step, 0))
    return plate


def least_mass(forces):
    """From the factors of one bay alone."""
    thicknesses = np.geomspace(1e-3, 5e-3, 5)
    carried = [eso.buckling(bays([1.0], each), 1).factors[0] for each in thicknesses]
    fit = np.polyfit(np.log(carried), np.log(thicknesses), 3)
    return np.exp(np.polyval(fit, np.log(forces))).sum() * SIDE**2 * METAL.density


def lightest(forces, **keywords):
    given = {"per": "member", "buckling": 1.0, "mesh_check": False} | keywords
    return eso.minimise_mass(bays(forces), (4e-4, 1e-2), **given)


@pytest.mark.parametrize("count", [30, 60, 150])
@pytest.mark.slow(unless="30")
def test_each_bay_just_buckles(count):
    found = lightest(forces := np.linspace(250e3, 30e3, count))
    assert found.status == "converged" and found.analyses <= 15
    assert found.final.mass == pytest.approx(least_mass(forces), rel=2e-4)
    assert max(row.modes for row in found.history) >= count


def test_bays_that_are_all_alike():
    found = lightest(forces := np.full(24, 60e3), method="gradient")
    assert found.final.mass == pytest.approx(least_mass(forces), rel=2e-4)


def test_eso_copes():
    found = lightest(forces := np.linspace(250e3, 30e3, 30), method="eso")
    assert found.status == "converged"
    assert found.final.mass == pytest.approx(least_mass(forces), rel=0.015)


def test_the_slices_hold_what_the_certified_solver_finds():
    plate = bays(np.linspace(60e3, 40e3, 80))
    with eso.State(plate) as state:
        certified = state.buckling_modes(90)[0]
        problem = state.solver.buckling(state.load_case())
        end = (certified[-2] + certified[-1]) / 2
        sliced = problem.sliced(0.9 * certified[0], lambda _: end, 1000)
    assert [mode.value for mode in sliced] == pytest.approx(certified[:-1], rel=1e-8)


def test_a_crowd_resumes(folder):
    forces, kept = np.linspace(250e3, 30e3, 24), {"checkpoint": folder / "c.npz"}
    whole = lightest(forces, method="gradient")
    assert lightest(forces, method="gradient", iterations=2, **kept).status == "iteration-limit"
    resumed = lightest(forces, method="gradient", resume=True, **kept)
    assert (resumed.resumed_from, resumed.iterations) == (2, whole.iterations)
    assert resumed.final.mass == pytest.approx(whole.final.mass, rel=1e-7)


@pytest.mark.slow
def test_a_cylinder_with_a_thickness_for_each_ring():
    """Under its own weight and a load on top, each ring is near the classical critical stress."""
    rings, length = 12, 1.2
    tube = quarter_tube(length, 12, 2 * rings, thickness=0.008)
    tube.support("v0", "pinned")
    tube.support("v1", ["ux", "uy"])
    tube.load("v1", force=(0, 0, -2e6))
    tube.load(force=(0, 0, -2e6))
    ends = np.linspace(0, length, rings + 1)
    per = [lambda x, z=z: np.abs(x[2] - z) < 0.0501 for z in (ends[1:] + ends[:-1]) / 2]
    found = eso.minimise_mass(tube, (0.002, 0.02), per=per, buckling=1.0)
    assert found.status == "converged" and found.analyses <= 80
    heights = np.linspace(0, length, 200)
    classical = np.sqrt(2e6 * (1 + length - heights) * np.sqrt(3 * (1 - 0.3**2)) / STEEL.E)
    assert found.final.volume == pytest.approx(classical.mean() * length * np.pi / 2, rel=0.06)
    assert COMM.bcast(max(row.modes for row in found.history)) > 20
