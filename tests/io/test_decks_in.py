"""Abaqus, CalculiX and Nastran decks as models."""

import numpy as np
import pytest
from decks import STEEL, Grid, calculix, factors_in, nastran_plate, needs_calculix, plate_deck
from helpers import COMM, rigidity, write

import dolfinx_eso as eso

PLATE_FACTOR = 4 * np.pi**2 * rigidity(0.004) / 4e4


def analysed(path, text):
    return eso.read_case(write(path, text)).analyse()


def factors(path, text):
    return analysed(path, text).cases["default"].buckling.factors


def panel_deck():
    """A curved panel under axial load."""
    grid = Grid(8, 8, 8, lambda u, v: (np.sin(0.5 * u - 0.25), 0.5 * v, np.cos(0.5 * u - 0.25)))
    return f"""{grid.abaqus()}{STEEL}*SHELL SECTION, ELSET=Skin, MATERIAL=Steel
0.005
*BOUNDARY
V0, 1, 1
V0, 3, 3
V1, 1, 1
V1, 3, 3
U0, 3, 3
U1, 3, 3
1, 2, 2
*STEP
*BUCKLE
3, 1e-5
*CLOAD
{grid.pushed(1, 2, 5e5)}*END STEP
"""


def frame_deck():
    """A portal in space, with members of two sections."""
    corners = np.array([[0, 0, 0], [0, 0, 3], [4, 0, 3], [4, 0, 0]], dtype=float)
    points = np.column_stack([np.interp(np.arange(97) / 32, range(4), x) for x in corners.T])
    lines = ["*NODE", *("{}, {}, {}, {}".format(n, *x) for n, x in enumerate(points, 1))]
    for number, name in enumerate(("Posts", "Beam", "Posts")):
        lines += [f"*ELEMENT, TYPE=B32R, ELSET={name}"]
        own = range(16 * number, 16 * number + 16)
        lines += [f"{n + 1}, {2 * n + 1}, {2 * n + 2}, {2 * n + 3}" for n in own]
    return f"""{"\n".join(lines)}
{STEEL}*BEAM SECTION, ELSET=Posts, MATERIAL=Steel, SECTION=PIPE
0.015, 0.002
0, 1, 0
*BEAM SECTION, ELSET=Beam, MATERIAL=Steel, SECTION=PIPE
0.02, 0.002
0, 1, 0
*BOUNDARY
1, 1, 6
97, 1, 3
*STEP
*BUCKLE
3, 1e-5
*CLOAD
33, 3, -240
65, 3, -160
*END STEP
"""


@needs_calculix
@pytest.mark.parametrize("make", [plate_deck, panel_deck, frame_deck])
def test_one_deck_gives_the_same_factors_here_and_in_calculix(folder, make):
    ours = factors(folder / "job.inp", make())
    assert ours == pytest.approx(factors_in(calculix(folder / "job.inp")), rel=0.01)


@pytest.mark.parametrize("width", [3, 4, 6, 8])
def test_nodal_loads_and_supports_stand_for_edges(folder, width):
    for name, text in (("a.inp", plate_deck(width)), ("a.bdf", nastran_plate(width))):
        found = analysed(folder / name, text)
        assert found.factor == pytest.approx(PLATE_FACTOR, rel=0.01)  # soft supports are lower
        assert found.cases["default"].static.max_stress == pytest.approx(1e7, rel=1e-5)
        assert (len(found.cases["default"].buckling.factors), found.mass) == (
            3,
            pytest.approx(31.4),
        )


def test_field_formats_letter_case_and_line_ends(folder):
    clean = factors(folder / "free.bdf", nastran_plate(8, 2))
    for form in ("small", "large"):
        text = "\ufeff$ Größe\n" + nastran_plate(8, 2, form).lower()
        assert factors(folder / "other.BDF", text.replace("\n", "\r\n")) == pytest.approx(clean)
    text = plate_deck(8, 2).lower().replace(", ", " ,\t").replace("\n*", "\n** é\n\n*")
    assert factors(folder / "a.INP", text.encode("cp1252")) == pytest.approx(clean, rel=1e-5)


def test_includes_parts_and_instances(folder):
    grid = Grid(4, 4, 4)
    write(folder / "Mesh File.inp", grid.abaqus())
    loads = "".join(f"P-1.{line}\n" for line in grid.pushed(0, 2, 4e4).splitlines())
    text = f"""*Part, name=P
*Include, input="mesh file.inp"
*Shell Section, elset=Skin, material=Steel
0.004, 5
*End Part
*Assembly, name=A
*Instance, name=P-1, part=P
5., 0., 1.
0., 0., 0., 0., 0., 1., 90.
*End Instance
*Nset, nset=Rim, instance=P-1
U0, U1, V0, V1
*End Assembly
{STEEL}*Step, name=Buckle, perturbation
*Buckle
3, , 6, 30
*Boundary
Rim, 3, 3
P-1.1, PINNED
P-1.9, 1, 1
*Cload
{loads}*Output, field, variable=PRESELECT
*End Step
"""
    clean = factors(folder / "a.inp", plate_deck(4, 4))
    assert factors(folder / "b.inp", text) == pytest.approx(clean, rel=1e-7)


def test_coordinate_systems_bars_and_pin_flags(folder):
    """A pinned column along y, in a cylindrical system, whose clamped foot has a hinge."""
    lines = [f"GRID,{n + 1},9,{n / 2:.1f},90.,0." for n in range(5)]
    lines += [f"CBAR,{n},1,{n},{n + 1},1.,0.,0." + "\n,56" * (n == 1) for n in range(1, 5)]
    text = f"""SOL 105
CEND
SUBCASE 1
 SPC = 1
 LOAD = 2
SUBCASE 2
 SPC = 1
 METHOD = 3
BEGIN BULK
CORD2C,9,,0.,0.,0.,0.,0.,1.
,1.,0.,0.
{"\n".join(lines)}
PBAR,1,1,1.-3,2.-8,5.-8,1.-8
MAT1,1,2.E11,,.3
SPC1,1,123456,1
SPC1,1,13,5
FORCE,2,5,9,1.,-1.,0.,0.
EIGRL,3,,,2
ENDDATA
"""
    euler = np.pi**2 * 2e11 * np.array([2e-8, 5e-8]) / 4
    assert factors(folder / "a.bdf", text) == pytest.approx(euler, rel=1e-3)


@needs_calculix
def test_pressure_and_edge_loads_have_calculixs_signs(folder):
    grid = Grid(8, 4, 4)
    tip = grid.side(0, 1)[4]
    text = f"""{grid.abaqus()}{STEEL.replace("0.3", "0")}*SHELL SECTION, ELSET=Skin, MATERIAL=Steel
0.01
*ELSET, ELSET=End, GENERATE
14, 26, 4
*NSET, NSET=Tip
{tip}
*BOUNDARY
U0, 1, 6
*STEP
*STATIC
*DLOAD
Skin, P, 100
End, EDNOR2, 1e5
Skin, GRAV, 0.5, 0, 0, -1
*NODE PRINT, NSET=Tip
U
*END STEP
"""
    moved = analysed(folder / "job.inp", text).cases["default"].static.displacement
    here = np.isclose(moved.function_space.tabulate_dof_coordinates(), [1, 0.5, 0]).all(axis=1)
    ours = np.concatenate(COMM.allgather(moved.x.array.reshape(-1, 3)[here]))[0]
    theirs = np.array(calculix(folder / "job.inp").split()[-3:], dtype=float)
    assert ours[::2] == pytest.approx(theirs[::2], rel=0.02)


def test_a_case_adds_the_design_problem(folder):
    write(folder / "plate.inp", plate_deck(4, 4))
    text = 'model = "plate.inp"\n[design]\nregion = "Skin"\nbounds = [0.002, 0.006]\n'
    case = eso.read_case(write(folder / "case.toml", text))
    assert case.title == "A square plate"
    assert case.optimise(method="gradient", iterations=5).gain > 1.05


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        ("inp", "*STEP", "*CONTACT PAIR\nA, B\n*STEP", r"line \d+: \*CONTACTPAIR: is not handled"),
        ("inp", "TYPE=S4", "TYPE=C3D4", r"line 13: \*ELEMENT: TYPE=C3D4"),
        ("inp", "MATERIAL=Steel", "MATERIAL=Iron", "'IRON' is not defined"),
        ("inp", "*END STEP", "", "cut short"),
        ("inp", "*STEP", "*INCLUDE, INPUT=bad.inp\n*STEP", "include itself"),
        ("inp", "*STEP", "*INCLUDE, INPUT=none.inp\n*STEP", "none.inp: cannot be read"),
        ("inp", "*STEP", "*NSET, NSET=A, GENERATE\n1, 999999999999\n*STEP", "cannot generate"),
        ("bdf", "ENDDATA", "RSPLINE,1,.1,1,3\nENDDATA", r"line \d+: RSPLINE: is not handled"),
        ("bdf", "SOL 105", "SOL 106", "SOL 106"),
        ("bdf", "SPC = 3", "SPC = 3\nTEMP(LOAD) = 1", "line 4: TEMP"),
        ("bdf", "7,,7", "-1,,7", "PSHELL: .* plane strain is not handled"),
    ],
)
def test_what_would_change_the_answer_is_refused(folder, suffix, old, new, words):
    text = (plate_deck if suffix == "inp" else nastran_plate)(4, 2)
    assert old in text
    with pytest.raises(eso.InputError, match=words):
        eso.read_case(write(folder / f"bad.{suffix}", text.replace(old, new)))
