"""Temperatures, against closed forms. Units are N, mm and K."""

from dataclasses import replace

import numpy as np
import pytest
from real_structures import EI, STEEL, A, beam, cylinder_mesh

import dolfinx_eso as eso

ALPHA, L = STEEL.expansion, 6000.0


def held_beam(fix="pinned", **keywords):
    frame = beam(L, middle=True, **keywords)
    frame.support(["A", "B"], fix)
    return frame


def panel(kind=eso.Plate, material=STEEL, thickness=5.0, **keywords):
    plate = kind(eso.rectangle((1000, 1000), (6, 6)), material, thickness, **keywords)
    plate.support("boundary", ["simple", "ux", "uy"])
    return plate


def test_a_heated_column_and_one_that_is_partly_heated_for_good():
    frame, critical = held_beam(), np.pi**2 * EI / L**2 / (STEEL.E * A * ALPHA)
    frame.load(temperature=lambda x: 2 * x[0] / L)
    found = eso.analyse(frame, 1)
    assert found.factor == pytest.approx(critical, rel=1e-5)
    assert found.cases["default"].static.max_stress == pytest.approx(STEEL.E * ALPHA, rel=1e-6)
    frame.load("AM", temperature=100.0, constant=True)
    assert eso.buckling(frame, 1).factors[0] == pytest.approx(critical - 50, rel=1e-4)


def test_a_heated_column_bows_as_much_as_it_grows():
    frame, critical = held_beam(), np.pi**2 * EI / L**2 / (STEEL.E * A * ALPHA)
    frame.load(temperature=1.0)
    path = eso.follow_path(frame, {1: 0.01}, max_factor=1.2 * critical)
    bow = 2 * L / np.pi * np.sqrt(0.2 * critical * ALPHA)
    assert path.displacements[-1] == pytest.approx(bow, rel=5e-3)
    assert eso.koiter(frame).b == pytest.approx(0.2 / bow**2, rel=1e-2)


@pytest.mark.parametrize("axis", [1, 2])
def test_a_gradient_bends_a_free_beam_without_stress(axis):
    frame = beam(L, along=(1.0, 0, 0), section=eso.Rectangle(100, 200))
    frame.support("A")
    frame.load(gradient=0.1 * np.eye(3)[axis, 1:])
    found = eso.static(frame)
    moved = found.displacement.x.array.reshape(-1, 3)[:, axis]
    assert found.max_displacement == pytest.approx(ALPHA * 0.1 * L**2 / 2, rel=1e-6)
    assert moved.max(initial=0) < 1e-9 and found.max_stress < 1e-6


@pytest.mark.parametrize(("kind", "keywords"), [(eso.Plate, {}), (eso.Shell, {})])
def test_a_heated_panel(kind, keywords):
    plate = panel(kind, **keywords)
    plate.load(temperature=1.0)
    found = eso.analyse(plate, 1)
    assert found.factor == pytest.approx(np.pi**2 * 25e-6 / (6 * 1.3 * ALPHA), rel=1e-3)
    assert found.cases["default"].static.max_stress == pytest.approx(STEEL.E * ALPHA / 0.7)


@pytest.mark.parametrize("degree", [1, 3])
def test_a_free_cylinder_expands_without_stress(degree):
    shell = eso.Shell(cylinder_mesh(500, 1000, 16, 3), STEEL, 5.0, degree=degree)
    shell.support(lambda x: x[2] < 1, ["uy", "uz"], axes=eso.Cylindrical())
    shell.load(temperature=100.0)
    found = eso.static(shell)
    assert found.max_displacement == pytest.approx(100 * ALPHA * np.hypot(500, 1000), rel=1e-3)
    assert found.max_stress < 1e-6 * STEEL.E * ALPHA * 100


def test_a_gradient_stresses_a_clamped_plate():
    plate = panel()
    plate.support("boundary")
    plate.load(gradient=2.0)
    found = eso.static(plate)
    assert found.max_stress == pytest.approx(STEEL.E * ALPHA * 5 / 0.7, rel=1e-8)
    assert found.max_displacement < 1e-9


def test_a_bimetal_strip_curls_as_timoshenko_found():
    plies = [(eso.Isotropic(1e5, 0.0, expansion=each), 0, 1.0) for each in (2e-5, 1e-5)]
    strip = eso.Plate(eso.rectangle((100, 100), (2, 2)), eso.Laminate(plies))
    strip.support(at=(0, 0), fix="clamped")
    strip.support(at=(100, 0), fix="uy")
    strip.load(temperature=10.0)
    found = eso.static(strip)
    assert found.max_displacement == pytest.approx(1.5 * 1e-4 / 2 * 100**2, rel=1e-3)
    assert found.max_stress == pytest.approx(1e5 * 1e-4 / 2, rel=1e-6)


def test_stiffeners_take_the_heat_of_their_skin_or_their_own():
    def stresses(region, expansion):
        plate = eso.Shell(eso.ribbed_rectangle((400, 200), (1, 0), 2), STEEL, 5.0)
        rib = replace(STEEL, expansion=expansion)
        plate.stiffener("ribs_x", material=rib, section=eso.Rectangle(4, 20), offset="above")
        plate.support()
        plate.load(region, temperature=1.0, gradient=0.1)
        found = eso.static(plate)
        return [
            max(plate.mesh.comm.allgather(f.x.array.max(initial=0)))
            for f in (found.stress, found.stiffener_stress)
        ]

    unit = STEEL.E * ALPHA
    assert stresses(None, 2 * ALPHA) == pytest.approx([1.25 * unit / 0.7, 2 * 3.25 * unit])
    assert stresses("ribs_x", ALPHA) == pytest.approx([0.0, 2 * unit])
    with pytest.raises(eso.InputError, match="has no expansion"):
        stresses(None, None)


def test_a_ribbed_panel_buckles_as_under_the_same_shortening():
    def factor(heated):
        material = replace(STEEL, nu=0.0)
        plate = eso.Shell(eso.ribbed_rectangle((800, 400), (1, 0), 3), material, 3.0)
        plate.stiffener("ribs_x", material=material, section=eso.Rectangle(3, 12))
        plate.support("boundary", ["simple", "ux", "uy"])
        shrunk = {"ux": lambda x: -ALPHA * x[0], "uy": lambda x: -ALPHA * x[1]}
        plate.load(
            *([] if heated else ["boundary"]),
            **{"temperature": 1.0} if heated else {"displacement": shrunk},
        )
        return eso.buckling(plate, 2).factors

    assert factor(True) == pytest.approx(factor(False), rel=1e-7)
