"""Deflections, stresses and frequencies against closed forms (Timoshenko and Woinowsky-Krieger)."""

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import COMM, STEEL, rigidity, square

import dolfinx_eso as eso
from dolfinx_eso._util.parallel import largest, smallest

THIN = 1e-3
NO_POISSON = eso.Isotropic(E=200e9, nu=0.0, density=7850.0)


def span(function, component):
    values = function.x.array[component::3]
    return smallest(COMM, values), largest(COMM, values)


def cantilever():
    plate = eso.Plate(eso.rectangle((1, 0.5), (8, 4)), NO_POISSON, THIN)
    plate.support("left", "clamped")
    return plate


def test_pressure_pushes_down_and_needs_no_support_in_the_plane():
    plate = eso.Plate(eso.rectangle((1, 1), (16, 16)), STEEL, THIN)
    plate.support("boundary", "simple")
    plate.load(pressure=1.0)
    static = eso.static(plate)
    assert span(static.displacement, 2)[0] == pytest.approx(-0.0040624 / rigidity(THIN), rel=1e-3)
    twisting = np.sqrt(3) * 6 * 0.0325 / THIN**2  # the corners are the worst place
    assert static.max_stress == pytest.approx(twisting, rel=0.02)


def test_a_point_load_excites_no_hourglass():
    plate = square(16, thickness=THIN)
    plate.load(at=(0.5, 0.5), force=(0, 0, 1.0))
    static = eso.static(plate)
    assert static.max_displacement == pytest.approx(0.011601 / rigidity(THIN), rel=3e-3)
    assert static.compliance == pytest.approx(static.max_displacement)


def test_a_plate_on_its_corners():
    plate = eso.Plate(eso.rectangle((1, 1), (16, 16)), STEEL, THIN)
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        plate.support(at=corner, fix="uz")
    plate.load(pressure=1.0)
    assert eso.static(plate).max_displacement == pytest.approx(0.025507 / rigidity(THIN), rel=3e-3)


def test_moments_and_rotations_are_right_handed():
    plate = cantilever()
    plate.load("right", moment=(0, 1.0))
    static, curvature = eso.static(plate), 1 / rigidity(THIN, NO_POISSON)
    assert span(static.rotation, 1)[1] == pytest.approx(curvature, rel=1e-6)
    assert span(static.displacement, 2)[0] == pytest.approx(-curvature / 2, rel=1e-6)
    assert static.max_stress == pytest.approx(6 / THIN**2, rel=1e-6)


def test_a_load_on_an_inner_line_counts_once():
    plate = cantilever()
    plate.load(lambda x: np.isclose(x[0], 0.5), force=(1.0, 0))
    assert eso.static(plate).max_displacement == pytest.approx(0.5 / (200e9 * THIN))


def test_a_very_slender_strip_keeps_its_digits():
    plate = eso.Plate(eso.rectangle((1, 0.002), (1000, 2)), NO_POISSON, 1e-4)
    plate.support("left", "clamped")
    plate.load("right", force=(-1.0, 0, 1.0))
    case, bending = eso.analyse(plate, 1).cases["default"], rigidity(1e-4, NO_POISSON)
    assert case.static.max_displacement == pytest.approx(1 / (3 * bending), rel=1e-7)
    assert case.buckling.factors == pytest.approx([np.pi**2 / 4 * bending], rel=1e-7)


def test_an_imposed_deflection():
    plate = cantilever()
    plate.load("right", displacement={"uz": 0.01})
    assert span(eso.static(plate).rotation, 1)[0] == pytest.approx(-0.015, rel=1e-3)


def test_sections_of_two_materials_in_series():
    plate = cantilever()
    soft = eso.Isotropic(E=50e9, nu=0.0, density=1000.0)
    plate.section(lambda x: x[0] > 0.5, material=soft, thickness=2 * THIN)
    plate.load("right", force=(1.0, 0))
    result = eso.analyse(plate, 0)
    assert result.cases["default"].static.max_displacement == pytest.approx(0.5 / 2e8 + 0.5 / 1e8)
    assert result.mass == pytest.approx(0.25 * THIN * (7850 + 2000))


def test_ufl_loads_and_a_size_function_stay_live():
    domain = eso.rectangle((1, 1), (8, 8))
    thickness = fem.Function(fem.functionspace(domain.mesh, ("DG", 0)))
    thickness.x.array[:] = THIN
    plate = eso.Plate(domain, STEEL, thickness)
    plate.support("boundary", "simple")
    peak, x = fem.Constant(domain.mesh, 1.0), ufl.SpatialCoordinate(domain.mesh)
    plate.load(pressure=peak * ufl.sin(ufl.pi * x[0]) * ufl.sin(ufl.pi * x[1]))
    peak.value = 3.0
    thickness.x.array[:] = 2 * THIN
    exact = 3 / (4 * np.pi**4 * rigidity(2 * THIN))
    assert eso.static(plate).max_displacement == pytest.approx(exact, rel=1e-3)


def test_frequencies_of_a_simply_supported_square():
    result = eso.vibration(square(14, thickness=THIN), 4)
    unit = np.pi / 2 * np.sqrt(rigidity(THIN) / (7850 * THIN))
    assert result.frequencies == pytest.approx(unit * np.array([2, 5, 5, 8]), rel=1e-3)
    assert result.certified


def test_frequencies_include_motion_in_the_plane():
    plate = cantilever()
    plate.support(fix=["uy", "uz", "rx", "ry"])
    bar = np.sqrt(200e9 / 7850) / 4
    assert eso.vibration(plate, 1).frequencies == pytest.approx([bar], rel=1e-5)
