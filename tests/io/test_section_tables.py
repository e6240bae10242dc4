"""Section tables as handbooks print them."""

import numpy as np
import pytest
from helpers import COMM, DEMOS, command_line, write

import dolfinx_eso as eso

# An IPE 300 and an HEA 200, which have the same area.
EUROPEAN = """Designation,G (kg/m),h (mm),b (mm),tw (mm),tf (mm),A (cm2),Iy (cm4),"Wel,y (cm3)",\
Iz (cm4),"Wel,z (cm3)",It (cm4),Iw (1e3 cm6)
IPE 300,42.2,300,150,7.1,10.7,53.8,8356,557,604,80.5,20.1,126
HEA 200,42.3,190,200,6.5,10,53.8,3692,389,1336,134,21.0,108
"""
IN_A_ROW_OF_THEIR_OWN = """Profil;h;b;s;t;A;Iy;iy;Wy;Wpl,y;Iz;iz;Wz;IT;I\N{GREEK SMALL LETTER OMEGA}
;mm;mm;mm;mm;cm²;cm⁴;cm;cm³;cm³;cm⁴;cm;cm³;cm⁴;10³ cm⁶
IPE 300;300;150;7,1;10,7;53,8;8356;12,5;557;628;604;3,35;80,5;20,1;126
"""
BRITISH = """Section,D,B,t,T,d,A,Ixx,Iyy,Zxx,Zyy,Sxx,Syy,H,J
,mm,mm,mm,mm,mm,cm^2,cm^4,cm^4,cm^3,cm^3,cm^3,cm^3,dm^6,cm^4
IPE 300,300,150,7.1,10.7,248.6,53.8,8356,604,557,80.5,628,125,0.126,20.1
"""
AMERICAN = """Shape,W,A in2,d in,bf in,tw in,tf in,Ix in4,Zx in3,Sx in3,Iy in4,Sy in3,J in4,Cw in6
IPE 300,28.4,8.339,11.81,5.906,0.2795,0.4213,200.75,38.32,33.99,14.51,4.912,0.4829,469.2
"""
WITH_FACTORS = """Size,Depth [mm],bf [mm],tw [mm],tf [mm],Ag [mm2],Ix [10^6 mm4],Zx [x10^3 mm3],\
Iy [10^6 mm4],Zy [mm3 x 10^3],J [10^3 mm4],Iw [10^9 mm6]
IPE 300,300,150,7.1,10.7,5380,83.56,557,6.04,80.5,201,126
"""
EXPECTED = {
    "area": 5380,
    "Iz": 83.56e6,
    "Iy": 6.04e6,
    "J": 201e3,
    "Wz": 557e3,
    "Wy": 80.5e3,
    "Iw": 126e9,
}


def read(folder, text, **keywords):
    return eso.read_catalogue(write(folder / "table.csv", text), **keywords)


@pytest.mark.parametrize("text", [EUROPEAN, IN_A_ROW_OF_THEIR_OWN, BRITISH, AMERICAN, WITH_FACTORS])
def test_names_units_and_axes(folder, text):
    table = read(folder, text, length="mm")
    row = table.names.index("IPE 300")
    assert {key: table.columns[key][row] for key in EXPECTED} == pytest.approx(EXPECTED, rel=5e-4)
    assert table.shapes[row] == "ISection"
    own = table.section("IPE 300").properties(table.areas[row])
    assert (own.web, own.flange) == pytest.approx((278.6 / 7.1, 142.9 / 21.4), rel=1e-3)
    assert read(folder, text, length="m").columns["Iw"][row] == pytest.approx(126e-9, rel=5e-4)


def test_rows_of_equal_area_stay_apart(folder):
    table = read(folder, EUROPEAN, length="mm")
    assert (
        table.areas == pytest.approx(5380, rel=1e-6) and table.names_of(table.areas) == table.names
    )
    found = [
        table.section(name).properties(table.section(name).own_area()).Iz for name in table.names
    ]
    assert found == pytest.approx([36.92e6, 83.56e6], rel=1e-12)


def test_shapes_are_told_by_their_inertias(folder):
    """As printed, with fillets, tapered flanges and round corners."""
    table = read(
        folder,
        "Designation,h,b,tw,tf,t,D,A,Iy,Iz\n,mm,mm,mm,mm,mm,mm,cm2,cm4,cm4\n"
        "UPN 200,200,75,8.5,11.5,-,-,32.2,1910,148\n1/2 IPE 300,150,150,7.1,10.7,,,26.9,509,302\n"
        "L 100x10,100,100,,,10,,19.2,177,177\nRHS 200x100x8,200,100,,,8,,44.8,2234,739\n"
        "CHS 168.3x8,,,,,8,168.3,40.3,1297,1297\n",
        length="mm",
    )
    assert table.shapes == ["Angle", "TSection", "Channel", "Tube", "Box"]
    channel = table.section("UPN 200")
    assert channel.sectorial(channel.own_area()).zs == pytest.approx(-39.4, rel=0.15)
    angle = table.section("L 100x10")
    assert angle.properties(angle.own_area()).principal[1] == pytest.approx(73.0e4, rel=0.03)


@pytest.mark.parametrize(
    ("text", "length", "words"),
    [
        (EUROPEAN, None, "its columns are in cm and mm"),
        (EUROPEAN, "yard", "length = 'yard'"),
        (EUROPEAN.replace("Iy (cm4)", "Iy (cm3)"), "mm", "to the power 4"),
        (EUROPEAN.replace("Iy (cm4)", "Iy"), "mm", "Iy: has no unit"),
        (EUROPEAN.replace("1e3 cm6", "1000s cm6"), "mm", "is not understood"),
    ],
)
def test_units_that_cannot_be_told_are_refused(folder, text, length, words):
    with pytest.raises(eso.InputError, match=words):
        read(folder, text, length=length)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,area,Iz,Iy\nA,53.8,604,8356\n", "Iy is the larger inertia in every row"),
        (
            "Section,A,Ix,Iy,J,Cw\nC,32.2,1910,148,11.9,9070\n",
            "shear centre is taken to be its centroid",
        ),
        (
            "Section,h,b,tw,tf,A,Iy,Iz\nI,300,150,7.1,10.7,53.8,8356,604\n",
            "so its walls are not checked",
        ),
    ],
)
def test_doubts(folder, caplog, text, words):
    read(folder, text)
    assert (words in caplog.text) == (COMM.rank == 0)


CASE = """[units]
length = "mm"
[mesh]
nodes = { A = [0, 0], B = [0, 6000] }
members = { c = ["A", "B"] }
[materials.s]
E = 210000
nu = 0.3
[[sections]]
kind = "beam"
material = "s"
catalogue = "table.csv"
name = "IPE 300"
shear = false
[[supports]]
region = "A"
fix = "pinned"
[[supports]]
region = "B"
fix = "ux"
[[loads]]
region = "B"
force = [0, -1000]
"""


def test_a_case_states_its_unit(folder):
    write(folder / "table.csv", EUROPEAN)
    found = eso.read_case(write(folder / "a.toml", CASE)).analyse()
    assert found.factor == pytest.approx(np.pi**2 * 210 * 83.56 / 36, rel=1e-4)
    assert any("out of the plane at a factor of about 347.7" in each for each in found.warnings)


@pytest.mark.serial
def test_check_draws_the_sections_and_warns_of_the_default_axis(folder):
    text = CASE.replace("[0, 0], B = [0, 6000]", "[0, 0, 0], B = [6000, 0, 0]").replace(
        '"pinned"', '"clamped"'
    )
    write(folder / "table.csv", EUROPEAN)
    run = command_line(
        "check",
        write(folder / "a.toml", text.replace("[0, -1000]", "[0, 0, -1000]")),
        "--out",
        folder,
    )
    assert run.returncode == 0 and "bent about its weak axis" in run.stderr
    assert (folder / "sections.png").stat().st_size > 5000


def test_the_halls_table_has_the_constants_of_its_shapes():
    table = eso.read_catalogue(DEMOS / "european-sections.csv", length="mm")
    assert set(table.shapes) == {"ISection"} and not table.rises()


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("Shape,A,d,b,t,Ix,Iy,Iz,J\nL6X4X3/8,3.61,4,6,0.375,13.4,4.86,2.73,0.177", 2.73),
        ("Designation,A,Iy,Iz,Iu,Iv,It\nL 100x10,19.2,176.7,176.7,280.7,72.66,6.97", 72.66),
        ("Designation,b,d,t,Ag,Ix,Iy\n150x90x10UA,90,150,9.5,2200,5.66e6,0.847e6", 0.847e6),
        ("Section,D,B,c,t,A,Ix,Iy,Ixy\nZ200,203,76.5,15,1.5,555,3.53e6,0.621e6,-1.09e6", 0.258e6),
    ],
)
def test_skew_axes_however_they_are_printed(folder, text, least):
    table = read(folder, text)
    own = table.section(table.names[0]).properties(table.areas[0])
    assert own.least_inertia == pytest.approx(least, rel=0.06) and own.Iyz > 0


def test_an_angle_has_the_stress_of_its_shape(folder):
    table = read(folder, "Designation,h,b,t,A,Iy,Iz\nL,100,100,10,1900,1.8e6,1.8e6")
    forces, area = np.array([1e3, 0, 0, 0, 2e5, 1e6]), table.areas[0]
    listed, drawn = (
        each.properties(area) for each in (table.section("L"), eso.Angle(100, 100, 10, 10))
    )
    assert listed.stresses(forces).max() == pytest.approx(drawn.stresses(forces).max(), rel=0.01)


def test_a_wide_tee_keeps_its_axes_and_a_deep_section_is_stood_up(folder):
    tee = read(folder, "Designation,h,b,tw,tf,A,Iy,Iz\n1/2 HEB 200,100,200,9,15,3900,2.04e6,1e7")
    assert tee.shapes == ["TSection"] and tee.columns["Iz"] == pytest.approx(2.04e6)
    ipe = read(folder, "Designation,h,b,tw,tf,A,Iy,Iz\nIPE,300,150,7.1,10.7,5380,6.04e6,83.56e6")
    assert ipe.shapes == ["ISection"] and ipe.columns["Iz"] == pytest.approx(83.56e6)
