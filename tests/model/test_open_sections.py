"""An open section that can twist draws a warning if the model knows too little of it."""

import pytest
from helpers import COMM, STEEL, column, held_plate, squeeze

import dolfinx_eso as eso

IPE = eso.ISection(0.15, 0.3, 0.0107, 0.0071)
CONSTANTS = {"area": 5380e-6, "Iz": 83.56e-6, "Iy": 6.04e-6, "J": 0.201e-6}
TABLE = eso.Catalogue({"IPE 300": CONSTANTS})


UNWARPED = eso.GeneralSection(**CONSTANTS)


def post(section, direction=(1.0, 0.0, 0.0)):
    model = column(6.0, 4, section, direction)
    model.support("foot")
    model.load("head", force=[-1e3 * each for each in direction])
    return model


def twists(result):
    return any("open section can twist" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("section", "doubtful"),
    [
        (IPE, False),
        (eso.TSection(0.15, 0.15, 0.01, 0.007), False),
        (UNWARPED, True),
        (eso.GeneralSection(**CONSTANTS, Iw=126e-9), False),
        (TABLE.section("IPE 300"), True),
        (eso.GeneralSection(**CONSTANTS | {"J": 15e-6}), False),
        (eso.Box(0.05, 0.3, 0.002), False),
        (eso.Rectangle(0.01, 0.3), False),
        (eso.PowerLaw(0.01, (0.1, 2)), False),
    ],
)
def test_which_sections_are_open(section, doubtful):
    assert twists(eso.analyse(post(section), 1)) == doubtful


def test_a_held_twist_and_a_plane_frame_draw_none():
    model = post(UNWARPED)
    model.support("post", "uy")
    assert "'post'" in eso.buckling(model, 1).warnings[0]
    model.support("post", "rx")
    assert not eso.buckling(model, 1).warnings
    assert not twists(eso.buckling(post(UNWARPED, (1.0, 0.0)), 1))


def test_every_kind_of_result_has_it(caplog):
    model = post(UNWARPED)
    assert twists(eso.static(model)) and twists(eso.vibration(model, 1))
    assert twists(eso.koiter(model)) and twists(eso.follow_path(model, max_factor=1))
    caplog.clear()
    assert twists(eso.minimise_mass(post(eso.Circle(0.1)), sizes=TABLE, buckling=2))
    assert caplog.text.count("open section") == (COMM.rank == 0)
    model.beam(material=STEEL, section=eso.Circle(0.1))
    assert not eso.static(model).warnings


def test_stiffeners():
    plate = squeeze(held_plate(eso.ribbed_rectangle((1, 1), (1, 1), 2)))
    plate.stiffener("ribs_y", material=STEEL, section=eso.Rectangle(0.003, 0.03))
    assert not eso.buckling(plate, 1).warnings
    plate.stiffener("ribs_x", material=STEEL, section=eso.TSection(0.02, 0.03, 0.003, 0.002))
    assert not eso.buckling(plate, 1).warnings
    plate.stiffener("ribs_x", material=STEEL, section=eso.GeneralSection(1e-4, 1e-8, 2e-9, 3e-10))
    (warning,) = eso.buckling(plate, 1).warnings
    assert warning.startswith("stiffener 'ribs_x': an open section")
    plate.support("ribs_x", "rx")
    assert not eso.buckling(plate, 1).warnings
