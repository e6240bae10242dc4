"""The constants of open sections against the closed forms of thin walls."""

import numpy as np
import pytest
from members import CONSTANTS, SHAPES

import dolfinx_eso as eso

pytestmark = pytest.mark.serial
LEG = 97 / np.sqrt(2)
MIDLINES = {
    "mono": (
        [(500, 0), (0, 0), (500, 125), (500, -125), (0, 62.5), (0, -62.5)],
        [10, 16, 16, 16, 16],
        [(1, 0), (0, 2), (3, 0), (1, 4), (1, 5)],
    ),
    "tee": ([(0, 75), (0, 0), (0, -75), (-144.65, 0)], 10.7, [(0, 1), (1, 2), (1, 3, 7.1 / 10.7)]),
    "chan": ([(75, 50), (0, 50), (0, -50), (75, -50)], 5),
    "angle": ([(LEG, LEG), (0, 0), (LEG, -LEG)], 6),
}


def constants(section):
    area = section.own_area()
    return section.properties(area), section.sectorial(area)


@pytest.mark.parametrize("name", MIDLINES)
def test_outlines(name):
    own, walls = constants(eso.OpenSection(*MIDLINES[name]))
    area, *inertias, warping, centre, beta = CONSTANTS[name]
    assert own.area == pytest.approx(area, rel=1e-5)
    assert [own.Iz, own.Iy, own.J] == pytest.approx(inertias, rel=5e-3)
    assert [walls.ys, walls.beta_z] == pytest.approx([centre, beta], rel=0.01)
    assert walls.Iw == pytest.approx(warping, rel=0.01, abs=6e7)  # the faces warp a little
    assert [own.Iyz, walls.zs, walls.beta_y] == pytest.approx([0, 0, 0], abs=1e-6)


def test_an_angle_has_skew_principal_axes():
    own, walls = constants(SHAPES["angle"])
    _, weak, strong, *_, centre, _ = CONSTANTS["angle"]
    assert own.principal == pytest.approx((strong, weak, np.pi / 4), rel=0.01)
    assert np.hypot(walls.ys, walls.zs) == pytest.approx(-centre, rel=0.01)
    other, mirrored = constants(eso.Angle(100, 100, 6, 6, mirrored=True))
    assert (other.Iyz, mirrored.zs, mirrored.ys) == pytest.approx((-own.Iyz, -walls.zs, walls.ys))


def test_a_z_and_a_lipped_channel():
    b, h, t, lip = 60.0, 200.0, 0.1, 20.0
    own, walls = constants(eso.ZSection(b + t / 2, h + t, t, t))
    assert own.Iyz == pytest.approx(t * b**2 * h / 2, rel=1e-4)
    assert walls.Iw == pytest.approx(t * b**3 * h**2 * (b + 2 * h) / (12 * (2 * b + h)), rel=1e-4)
    section = eso.Channel(b + t, h + t, t, t, lip=lip + t / 2)
    own, walls = constants(section)
    behind = b * t * (3 * b * h**2 + lip * (6 * h**2 - 8 * lip**2)) / (12 * own.Iz)
    centroid = b * (b + 2 * lip) / (h + 2 * b + 2 * lip)
    assert walls.zs == pytest.approx(-behind - centroid, rel=1e-4)


def test_the_shear_stress_of_a_channel():
    """Its flow peaks in the middle of the web, at V·S/I."""
    own, _ = constants(SHAPES["chan"])
    first_moment = 75 * 5 * 50 + 5 * 50**2 / 2
    stress = own.stresses(np.array([0, 1.0, 0, 0, 0, 0])).max() / np.sqrt(3)
    assert stress == pytest.approx(first_moment / (own.Iz * 5), rel=5e-3)


@pytest.mark.parametrize("name", SHAPES)
def test_constants_scale_with_the_area(name):
    section = SHAPES[name]
    areas = section.own_area() * np.array([1.0, 4.0])
    own, walls = section.properties(areas), section.sectorial(areas)
    assert own.area == pytest.approx(areas)
    assert [each[1] / each[0] for each in (own.Iz, own.J, walls.Iw, walls.r0_2)] == pytest.approx(
        [16, 16, 64, 4]
    )
    drawn = sum(
        abs(np.linalg.det(np.diff(each[:3], axis=0))) for each in section.polygons(areas[0])
    )
    assert drawn == pytest.approx(areas[0])


def test_an_outline_does_not_depend_on_how_it_is_drawn():
    rng = np.random.default_rng(0)
    points = np.column_stack([np.cumsum(rng.uniform(5, 30, 6)), rng.uniform(-40, 40, 6)])
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    found = []
    for drawn in (points, points[::-1] @ turn + 500):
        own, walls = constants(eso.OpenSection(drawn.tolist(), 2.0))
        found.append([*own.principal[:2], walls.Iw, walls.r0_2, walls.In, walls.beta_w])
    assert found[0] == pytest.approx(found[1], rel=1e-9)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (([(0, 0), (1, 0)], 0.1), "at least three"),
        (([(0, 0), (1, 0), (2, 0)], 0.1), "lie on one line"),
        (([(0, 0), (1, 0), (1, 1), (0, 0)], 0.1), "0 and 3 coincide"),
        (([(0, 0), (1, 0), (1, 1)], 0.1, [(0, 1), (1, 2), (2, 0)]), "closes a cell"),
        (
            ([(0, 0), (1, 0), (1, 1), (2, 2)], 0.1, [(0, 1), (2, 3)]),
            "none leads from point 0 to point 2",
        ),
        (([(0, 0), (1, 0), (1, 1)], 0.1, [(0, 1), (1, 3)]), "two of the points 0 to 2"),
        (([(0, 0), (2, 0), (2, 1), (1, -1)], 0.1), "cross without a point"),
        (([(0, 0), (2, 0), (2, 1), (1, 0)], 0.1), "3 lies on the wall from 0 to 1"),
        (([(0, 0), (1, 0), (1, 1)], [0.1]), "one thickness, or 2"),
        (([(0, 0), (1, 0), (1, "a")], 0.1), "points"),
        (("abc", 0.1), "pairs of y and z"),
    ],
)
def test_bad_outlines(given, words):
    with pytest.raises(eso.InputError, match=words):
        eso.OpenSection(*given)


def test_constants_that_would_go_unused_are_refused():
    with pytest.raises(eso.InputError, match="Iw is missing, and ys needs it"):
        eso.GeneralSection(1.0, 1.0, 1.0, 1.0, ys=0.3)
