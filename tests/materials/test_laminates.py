"""Orthotropic materials and laminates, against lamination theory worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import STEEL, held_plate, square, squeeze, write

import dolfinx_eso as eso
from dolfinx_eso.materials.lamination import Layup

STRENGTH = (1500e6, 1200e6, 50e6, 250e6, 70e6)
PLY = eso.Orthotropic(140e9, 10e9, 0.3, 5e9, density=1600.0, strength=STRENGTH)
Q11, Q22, Q12 = np.array([140e9, 10e9, 0.3 * 10e9]) / (1 - 0.3**2 * 10 / 140)
CASE = """
[mesh]
rectangle = { size = [1.0, 1.0], cells = [8, 8] }
[materials.stack]
plies = [{ material = "ply", thickness = 2.5e-4 }, { material = "ply", angle = 90, thickness = 2.5e-4 }]
symmetric = true
[materials.ply]
E1 = 140e9
E2 = 10e9
nu12 = 0.3
G12 = 5e9
[[sections]]
kind = "plate"
material = "stack"
[[supports]]
region = "boundary"
fix = "simple"
[[supports]]
region = "left"
fix = "ux"
[[supports]]
at = [0, 0]
fix = "uy"
[[loads]]
region = "right"
force = [-1, 0]
"""  # noqa: E501


def test_a_cross_ply_plate(folder):
    """The outer plies of [0/90]s have seven eighths of the inertia; the size scales all plies."""
    model = eso.read_case(write(folder / "case.toml", CASE)).model
    exact = np.pi**2 * 1e-9 / 12 * (Q11 + Q22 + 2 * Q12 + 4 * 5e9)
    assert eso.buckling(model, 1).factors[0] == pytest.approx(exact, rel=1e-3)
    model.size.x.array[:] *= 2
    waves = np.array([1, 2])
    along, across = (7 * Q11 + Q22) / 8, (Q11 + 7 * Q22) / 8
    exact = np.pi**2 * 8e-9 / 12 * (along * waves**2 + 2 * Q12 + 4 * 5e9 + across / waves**2)
    assert eso.buckling(model, 2).factors == pytest.approx(exact, rel=2e-3)


def test_a_direction_is_an_angle():
    turned = squeeze(square(4, material=eso.Laminate([(PLY, 30, 0.01)])))
    directed = squeeze(square(4))
    directed.section(material=PLY, thickness=0.01, direction=(np.sqrt(3), 1, 5))
    assert eso.buckling(directed, 2).factors == pytest.approx(eso.buckling(turned, 2).factors)


@pytest.mark.parametrize(
    ("angle", "load", "strength"), [(0, -1, 1500e6), (0, 1, 1200e6), (90, -1, 50e6), (90, 1, 250e6)]
)
def test_the_exposure_is_one_at_each_strength(angle, load, strength):
    plate = squeeze(square(2, material=eso.Laminate([(PLY, angle, 0.01)])), load * strength * 0.01)
    assert eso.static(plate).max_stress == pytest.approx(1)


def test_two_unlike_layers_curl_when_pulled():
    """The force acts beside the neutral axis of a strip with moduli E and 3·E."""
    soft, stiff = (eso.Isotropic(modulus, 0.0) for modulus in (1e9, 3e9))
    layers = eso.Laminate([(soft, 0, 0.005), (stiff, 0, 0.005)])
    strip = eso.Plate(eso.rectangle((1, 0.1), (4, 1)), layers)
    strip.support("left", "clamped")
    strip.load("right", force=(1.0, 0))
    curvature = (0.01 / 8) / (13 / 96 * 1e9 * 0.01**3)
    tip = eso.static(strip).displacement.x.array[2::3].max(initial=0)
    assert max(strip.mesh.comm.allgather(tip)) == pytest.approx(curvature / 2, rel=1e-6)


def test_gradients_of_an_angle_ply_beside_steel():
    stack = eso.Laminate([(PLY, 30, 0.002), (PLY, -60, 0.003)], symmetric=True)
    plate = squeeze(held_plate(eso.rectangle((1, 1), (3, 3)), material=stack), 1e4)
    plate.section(lambda x: x[0] > 0.6, material=PLY, thickness=0.012, direction=(1, 2))
    with eso.Callables(plate) as functions:
        for response in (functions.buckling(), functions.stress(power=8)):
            assert eso.taylor_test(response).order == pytest.approx(2, abs=0.1)


def test_bad_materials_are_refused():
    with pytest.raises(eso.InputError, match="less than E1/E2"):
        eso.Orthotropic(10e9, 140e9, 0.3, 5e9)
    with pytest.raises(eso.InputError, match="all their materials have a strength, or none"):
        eso.Laminate([(PLY, 0, 1e-3), (STEEL, 0, 1e-3)])
    with pytest.raises(eso.InputError, match="does not lie along"):
        square(2).section(material=PLY, thickness=0.01, direction=(0, 0, 1))


FACE, FOAM = eso.Isotropic(70e9, 0.3), eso.Isotropic(2.6 * 20e6, 0.3)


def sandwich(core=FOAM, faces=(5e-4, 5e-4), depth=0.01, side=0.5, cells=6):
    stack = eso.Laminate([(FACE, 0, faces[0]), (core, 0, depth), (FACE, 0, faces[1])])
    mesh = eso.rectangle((side, side), (cells, cells))
    return squeeze(held_plate(mesh, None, corner=(side, 0), material=stack), 1e3, side=side)


def test_a_sandwich_follows_allen():
    bending, shear = 70e9 / 0.91 * 5e-4 * 0.0105**2 / 2, 20e6 * 0.0105**2 / 0.01
    along = (np.arange(1, 9) * np.pi / 0.5) ** 2
    both = along + (np.pi / 0.5) ** 2
    allen = min(bending * both**2 / along / (1 + bending * both / shear)) / 1e3
    found = eso.analyse(sandwich(), 1)
    assert [found.factor, allen] == pytest.approx([180.7, 180.7], rel=3e-3)
    assert found.cases["default"].buckling.certified and not found.warnings


def shear_of(*plies):
    stack = eso.Laminate(plies)
    return Layup(stack).shear * stack.thickness


def test_shear_stiffness_in_closed_form():
    assert shear_of((FACE, 0, 0.3), (FACE, 70, 0.7)) == pytest.approx(
        5 / 6 * 70e9 / 2.6 * np.eye(2), abs=1
    )
    honeycomb = eso.Orthotropic(1e3, 1e3, 0.3, 1e3, G13=50e6, G23=20e6)
    uneven = shear_of(
        (FACE, 0, 2e-4), (honeycomb, 90, 0.02), (replace(PLY, strength=None), 30, 6e-4)
    )
    allen = np.diag([20e6, 50e6]) * 0.0204**2 / 0.02
    assert uneven == pytest.approx(allen, abs=2e-3 * allen.max())


def test_whitneys_shear_factors_of_a_cross_ply():
    ply = eso.Orthotropic(25.0, 1.0, 0.25, 0.5, G23=0.2)
    found = shear_of((ply, 0, 0.25), (ply, 90, 0.5), (ply, 0, 0.25))
    assert np.diag(found) / 0.35 == pytest.approx([0.5952, 0.7205], rel=5e-3)


def test_shear_stiffness_turns_with_the_stack():
    tape = eso.Orthotropic(140e9, 10e9, 0.3, 5e9, G23=3e9)
    plies = [(tape, 10, 1.0), (FACE, 0, 0.5), (tape, 55, 2.0), (tape, -30, 0.7)]
    c, s = np.cos(np.radians(37)), np.sin(np.radians(37))
    turn = np.array([[c, -s], [s, c]])
    turned = shear_of(*[(m, angle + 37 * (m is tape), t) for m, angle, t in plies])
    assert turned == pytest.approx(turn @ shear_of(*plies) @ turn.T, rel=1e-10)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"faces": (5e-4, 2e-4)}, "may wrinkle"),
        ({"faces": (1e-3, 1e-3), "depth": 0.005, "side": 0.2}, "crimps"),
        ({"faces": (0.004, 0.004), "depth": 0.001, "core": eso.Isotropic(1e6, 0.49)}, "themselves"),
    ],
)
def test_a_sandwich_outside_the_theory_draws_a_warning(keywords, words):
    assert [each for each in eso.buckling(sandwich(**keywords), 1).warnings if words in each]


def test_a_sandwich_shell_is_checked_as_well():
    stack = eso.Laminate([(FACE, 0, 5e-4), (FOAM, 0, 0.01), (FACE, 0, 2e-4)])
    shell = eso.Shell(eso.rectangle((0.5, 0.5), (4, 4)), stack)
    shell.support("boundary", "simple")
    shell.support("left", "pinned")
    shell.load("right", force=(-1e3, 0, 0))
    assert [each for each in eso.buckling(shell, 1).warnings if "may wrinkle" in each]


def test_the_wrinkling_stress_is_hoffs():
    hoff = 0.5 * (70e9 / 0.91 * 52e6 * 20e6) ** (1 / 3)
    for share in (0.97, 1.03):
        plate = sandwich(depth=0.03)
        assert bool(eso.static(squeeze(plate, share * hoff * 1e-3 - 1e3, side=0.5)).warnings) == (
            share > 1
        )
