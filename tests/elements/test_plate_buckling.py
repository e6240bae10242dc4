"""Buckling factors against closed forms and published values."""

import numpy as np
import pytest
from dolfinx import mesh as dolfinx_mesh
from helpers import (
    CLAMPED,
    COMM,
    STEEL,
    held_plate,
    polygon,
    rigidity,
    square,
    squeeze,
    with_shear,
    write,
)
from scipy.special import zeta

import dolfinx_eso as eso

UNIT_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
QUADRILATERALS = "Recombine Surface{1};"


def navier(m, n, thickness):
    """Mindlin's factor of a simply supported unit square, compressed along x."""
    wave = np.pi**2 * (m**2 + n**2)
    return with_shear(rigidity(thickness) * wave, thickness) * wave / (m * np.pi) ** 2


def shrunk(mesh, thickness):
    """A simply supported plate of any shape under a compression of 1 in all directions."""
    plate = eso.Plate(mesh, STEEL, thickness)
    plate.support("boundary", "simple")
    strain = -(1 - STEEL.nu) / (STEEL.E * thickness)
    motion = {"ux": lambda x: strain * x[0], "uy": lambda x: strain * x[1]}
    plate.load("boundary", displacement=motion)
    return plate


@pytest.mark.parametrize("thickness", [1e-4, 1e-2, 1e-1])
def test_simply_supported_square(thickness):
    modes = eso.buckling(squeeze(square(16, thickness=thickness)), 3)
    assert modes.certified
    assert modes.factors == pytest.approx([navier(m, 1, thickness) for m in (1, 2, 3)], rel=1e-3)


@pytest.mark.parametrize(("cell", "order"), [("quadrilateral", 4), ("triangle", 6)])
def test_convergence_rate(cell, order):
    errors = []
    for cells in (8, 16):
        mesh = dolfinx_mesh.create_unit_square(COMM, cells, cells, dolfinx_mesh.CellType[cell])
        factor = eso.buckling(squeeze(held_plate(mesh, 0.2)), 1).factors[0]
        errors.append(abs(factor / navier(1, 1, 0.2) - 1))
    assert np.log2(errors[0] / errors[1]) > order - 0.5


@pytest.mark.parametrize("cells", ["", QUADRILATERALS], ids=["triangles", "quadrilaterals"])
@pytest.mark.parametrize(("fix", "k"), [("simple", 4.0), (CLAMPED, 10.074)])
def test_no_locking_on_unstructured_meshes(folder, cells, fix, k):
    plate = squeeze(held_plate(polygon(folder, UNIT_SQUARE, 1 / 16, cells), 1e-4, fix))
    factor = eso.buckling(plate, 1).factors[0]
    assert factor == pytest.approx(k * np.pi**2 * rigidity(1e-4), rel=4e-3)


@pytest.mark.serial
@pytest.mark.slow
def test_no_false_modes_on_a_fine_mesh():
    plate = held_plate(eso.rectangle((2, 2), (120, 120)), 0.015, CLAMPED, corner=(2, 0))
    modes = eso.buckling(squeeze(plate, 1000.0, side=2.0), 2)
    assert modes.certified
    assert modes.factors == pytest.approx([1534.63, 1767.76], rel=1e-3)


def test_shear_buckles_in_both_directions():
    plate = square(14, thickness=1e-3)
    for edge, force in {"top": (1, 0), "bottom": (-1, 0), "right": (0, 1), "left": (0, -1)}.items():
        plate.load(edge, force=force)
    case = eso.analyse(plate, 2, reversed=True).cases["default"]
    assert case.buckling.factors[0] == pytest.approx(9.325 * np.pi**2 * rigidity(1e-3), rel=2e-3)
    assert case.reversed.factors == pytest.approx([-f for f in case.buckling.factors], rel=1e-8)
    assert case.reversed.certified


def test_bending_in_the_plane_from_a_formula():
    plate = square(14, thickness=1e-3)
    plate.load("left", force=(lambda x: 1 - 2 * x[1], 0))
    plate.load("right", force=(lambda x: 2 * x[1] - 1, 0))
    factor = eso.buckling(plate, 1).factors[0]
    assert factor == pytest.approx(25.53 * np.pi**2 * rigidity(1e-3), rel=2e-3)


def test_column_under_its_own_weight():
    material = eso.Isotropic(E=200e9, nu=0.0, density=7850.0)
    plate = eso.Plate(eso.rectangle((1, 0.2), (12, 2)), material, 1e-3)
    plate.support("left", "clamped")
    plate.load(gravity=(-9.81, 0))
    greenhill = 7.8373 * rigidity(1e-3, material) / (7850 * 1e-3 * 9.81)
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(greenhill, rel=1e-4)


@pytest.mark.parametrize("preload", [1.0, -1.0])
def test_a_constant_load_is_not_scaled(preload):
    unit = np.pi**2 * rigidity(1e-3)
    plate = squeeze(square(10, thickness=1e-3), unit)
    squeeze(plate, preload * unit, axis=1, constant=True)
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(4 - preload, rel=1e-3)


def test_load_cases_are_independent():
    plate = squeeze(square(), case="pushed")
    plate.load("left", displacement={"ux": 0.0}, case="shortened")
    plate.load("right", displacement={"ux": -1 / (STEEL.E * 0.01)}, case="shortened")
    plate.load(force=(0, 0, 1.0), case=["bent", "pushed"])
    cases = eso.analyse(plate, 1).cases
    assert cases["pushed"].buckling.factors == pytest.approx([navier(1, 1, 0.01)], rel=1e-3)
    assert cases["shortened"].buckling.factors == pytest.approx(cases["pushed"].buckling.factors)
    assert cases["bent"].buckling.factors == []
    with pytest.raises(eso.InputError, match="several load cases"):
        eso.buckling(plate)


def test_a_local_mode_that_a_published_optimum_missed():
    def profile(x, n=0.25):
        waves = [1 + (n - 1) * np.sin(np.pi * x[axis]) for axis in (0, 1)]
        return 0.0075 * waves[0] * waves[1] / (1 + 2 * (n - 1) / np.pi) ** 2

    shaped, uniform = (
        eso.buckling(squeeze(square(40, thickness=t, fix=CLAMPED)), 1) for t in (profile, 0.0075)
    )
    assert shaped.factors[0] / uniform.factors[0] == pytest.approx(0.128, rel=0.01)


@pytest.mark.parametrize("thickness", [1e-4, 0.05])
@pytest.mark.parametrize(("order", "tolerance"), [(1, 5e-3), (2, 1e-3)])
@pytest.mark.parametrize("cells", ["", QUADRILATERALS], ids=["triangles", "quadrilaterals"])
@pytest.mark.slow(unless="quad")
def test_a_round_rim_is_not_clamped(folder, cells, order, tolerance, thickness):
    script = f"""SetFactory("OpenCASCADE"); Disk(1) = {{0, 0, 0, 1}}; {cells}
    Mesh.MeshSizeMax = 0.125; Mesh.ElementOrder = {order};\n"""
    plate = shrunk(eso.read_mesh(write(folder / "disc.geo", script)), thickness)
    exact = with_shear(4.1978 * rigidity(thickness), thickness)
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize(
    ("sides", "eigenvalue", "tolerance"),
    [
        (3, 16 * np.pi**2 / 9, 1e-4),
        (6, 7.155339, 5e-3),
        (12, 5.783186 * np.pi / 3 * (1 + 4 * zeta(3) / 12**3), 2e-2),
    ],
)
def test_a_polygon_buckles_as_its_membrane_vibrates(folder, sides, eigenvalue, tolerance):
    angles = 0.1 + 2 * np.pi * np.arange(sides) / sides
    plate = shrunk(polygon(folder, np.column_stack([np.cos(angles), np.sin(angles)]), 0.1), 1e-4)
    factor = eso.buckling(plate, 1).factors[0]
    assert factor == pytest.approx(eigenvalue * rigidity(1e-4), rel=tolerance)


def test_a_support_on_an_inner_line():
    plate = squeeze(square(12))
    plate.support(lambda x: np.isclose(x[1], 0.5), "simple")
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(navier(2, 2, 0.01), rel=1e-3)


def test_removed_cells_are_as_if_never_there():
    def held(mesh, thickness):
        plate = eso.Plate(mesh, STEEL, thickness)
        plate.support("left", "clamped")
        plate.support("bottom", "simple")
        plate.load(force=(-1.0, 0, 1.0), gravity=(0, 0, -9.81))
        return eso.analyse(plate, 2, frequencies=2)

    cut = held(eso.rectangle((1.5, 1), (9, 6)), lambda x: 0.01 * (x[0] < 1))
    whole = held(eso.rectangle((1, 1), (6, 6)), 0.01)
    ours, reference = cut.cases["default"], whole.cases["default"]
    assert ours.buckling.factors == pytest.approx(reference.buckling.factors, rel=1e-8)
    assert ours.static.max_stress == pytest.approx(reference.static.max_stress, rel=1e-7)
    assert cut.vibration.frequencies == pytest.approx(whole.vibration.frequencies, rel=1e-8)
    assert cut.mass == pytest.approx(78.5)
