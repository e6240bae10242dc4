"""Orthotropic materials and laminates, against lamination theory worked by hand."""

import numpy as np
import pytest
from helpers import STEEL, held_plate, square, squeeze, write

import dolfinx_eso as eso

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
