"""A design goes back into the user's own deck, and nothing else in that changes."""

import difflib

import numpy as np
import pytest
from decks import (
    PINNED,
    PUSHED,
    STEEL,
    Grid,
    abaqus_beam,
    calculix,
    changed,
    factors_in,
    nastran_column,
    nastran_plate,
    needs_calculix,
    plate_deck,
    read,
    step,
)
from helpers import COMM, command_line, write

import dolfinx_eso as eso
from dolfinx_eso.io.decks.fields import number
from dolfinx_eso.io.decks.nastran_cards import with_field
from dolfinx_eso.model.design import Design

PSHELL, PBAR = "PSHELL,1,7,0.004000,7,,7", "PBAR,1,1,100.,1000.,1000.,2000."
SHELL = "*SHELL SECTION, ELSET=Skin, MATERIAL=Steel\n0.004\n"
PLATE, INP = nastran_plate(cells=4), plate_deck(cells=4)
BUCKLED = PINNED + step("BUCKLE", PUSHED)
RIBS = "".join(f"CBAR,{90 + n},5,{401 + 2 * n},{403 + 2 * n},0.,0.,1.\n" for n in range(4))
TRUSS = """SOL 101\nCEND\nSPC = 1\nLOAD = 2\nBEGIN BULK
GRID,1,,0.,0.,0.\nGRID,2,,100.,0.,0.\nGRID,3,,300.,0.,0.\nGRID,4,,350.,90.,0.
CROD,1,,1,4\nCTUBE,2,2,2,4\nCONROD,3,3,4,1,7.
PROD,1,1,5.\nPTUBE,2,1,4.,.5\nMAT1,1,200000.,,0.3,7.85-9
SPC1,1,123,1,2,3\nFORCE,2,4,,1.,1.,2.,0.\nENDDATA\n"""
TORQUE_TUBE = """GRID,20,,-100.,0.,0.,,123456\nCTUBE,20,2,20,1\nPTUBE,2,1,4.,.5
SPC1,1,3,1,9\nENDDATA"""
DECKS = {
    **{f"{form}.bdf": nastran_plate(4, 4, form) for form in ("free", "small", "large")},
    "plies.bdf": changed(PLATE, PSHELL, "PCOMP,1,-.001\n,7,.001,0.,,,,45.\n,7,.002,90."),
    "corners.bdf": changed(
        PLATE, "CQUAD4,11,1,1,3,203,201", "CQUAD4,11,1,1,3,203,201\n,,,.0044,.0046"
    ),
    "ribs.bdf": changed(PLATE, "ENDDATA", f"{RIBS}PBARL,5,7,,BAR\n,.002,.01\nENDDATA"),
    "tube.bdf": changed(nastran_column(), PBAR, "PBARL,1,1,,TUBE\n,10.,8.,1.-6"),
    "taper.bdf": changed(
        nastran_column(kind="CBEAM"), PBAR, "PBEAML,1,1,,BAR\n,10.,8.,,YES,1.,10.,8.4"
    ),
    "truss.bdf": TRUSS,
    "abaqus.inp": "** dialect: abaqus\n" + INP,
    "calculix.inp": INP,
    "offset.inp": changed(INP, "MATERIAL=Steel\n0.004", "MATERIAL=Steel,\n OFFSET=0.2\n0.004, 5"),
    "face.inp": changed(INP, "MATERIAL=Steel\n0.004", "MATERIAL=Steel, OFFSET=SPOS\n0.004"),
    "plies.inp": changed(
        INP, SHELL, "*SHELL SECTION, ELSET=Skin, COMPOSITE\n.001,,Steel\n.003,,Steel\n"
    ),
    "nodal.inp": changed(
        INP,
        SHELL,
        "*NODAL THICKNESS\nALL, .004\nU0, .0045\n"
        "*SHELL SECTION, ELSET=Skin, MATERIAL=Steel, NODAL THICKNESS\n1.\n",
    ),
    "beam.inp": abaqus_beam(BUCKLED, section="RECT, OFFSET1=0.3\n20., 10."),
    "joist.inp": abaqus_beam(BUCKLED, "B32", "I\n4., 20., 10., 10., 1., 1., .8"),
}


def resize(model, factor):
    design = Design(model)
    design.set(design.values() * factor(design.centres()))


def figures(case):
    found = case.analyse(modes=min(1, case.analysis_keywords["modes"]))
    return found.mass, found.cases["default"].static.compliance, found.factor


@pytest.mark.parametrize("name", DECKS)
def test_the_new_deck_is_the_design(folder, name):
    case = read(folder / name, DECKS[name])
    case.write_back(folder / f"same-{name}")
    assert (folder / f"same-{name}").read_text() == DECKS[name]
    middle = 500 if isinstance(case.model, eso.Frame) else 0.5
    resize(case.model, lambda x: np.where(x[:, 0] > middle, 1.0, 1.3))
    case.write_back(new := folder / f"new-{name}")
    assert figures(eso.read_case(new)) == pytest.approx(figures(case), rel=2e-4)
    assert figures(case)[0] > 1.05 * figures(eso.read_case(folder / name))[0]


def test_only_properties_change(folder):
    text = changed(nastran_plate(4, 4, "small"), "BEGIN BULK\n", "BEGIN BULK\n$ Tür 3\n")
    text = text.replace("\nMAT1", " $ the skin\nMAT1").replace("\n", "\r\n")
    case = read(folder / "a.bdf", text)
    resize(case.model, lambda x: np.where((x[:, 0] < 0.25) & (x[:, 1] < 0.25), 2.0, 1.25))
    case.write_back(folder / "b.bdf")
    old, new = text.split("\r\n"), (folder / "b.bdf").read_bytes().decode().split("\r\n")
    gone = [line[2:] for line in difflib.ndiff(old, new) if line[0] == "-"]
    assert {line[:6] for line in gone} == {"CQUAD4", "PSHELL"} and len(gone) == 2
    assert any(line.startswith("PSHELL ") and line.endswith("$ the skin") for line in new)


@pytest.mark.parametrize("value", [0.123456789, 1234567.8, 98765432.1, 1.23456e-7, 3.0])
def test_a_small_field_keeps_four_digits_and_its_point(value):
    text = with_field("PROD           1       1      5.      9.", 2, value)
    assert number(text[24:32]) == pytest.approx(value, rel=1e-4) and "." in text[24:32]
    assert text[32:] == "      9."


def test_includes_of_one_name_are_written_in_place(folder):
    for name in ("skin", "steel"):
        (folder / name).mkdir(exist_ok=True)
    write(folder / "skin" / "part.inc", PSHELL + "\n")
    write(folder / "steel" / "part.inc", "MAT1,7,2.+11,,.3,7.85+3\n")
    text = changed(PLATE, PSHELL, "INCLUDE 'skin/part.inc'")
    text = changed(text, "MAT1,7,2.+11,,.3,7.85+3", "INCLUDE 'steel/part.inc'")
    case = read(folder / "a.bdf", text)
    resize(case.model, lambda x: 1.5)
    case.write_back(folder / "far" / "b.bdf")
    assert figures(eso.read_case(folder / "far" / "b.bdf")) == pytest.approx(figures(case))
    with pytest.raises(eso.InputError, match="is an input"):
        case.write_back(folder / "a.bdf")
    with pytest.raises(eso.InputError, match="must have the format"):
        case.write_back(folder / "b.inp")
    write(folder / "skin" / "part.inc", PSHELL + " $ edited\n")
    with pytest.raises(eso.InputError, match="has changed since"):
        case.write_back(folder / "c.bdf")


def test_instances_share_their_part_s_sections(folder):
    grid = Grid(4, 2, 2)
    places = "".join(
        f"*INSTANCE, NAME={n}, PART=P\n0, 0, {z}\n*END INSTANCE\n" for n, z in ("A0", "B1")
    )
    text = (
        f"*PART, NAME=P\n{grid.abaqus()}{SHELL}*END PART\n*ASSEMBLY\n{places}*END ASSEMBLY\n{STEEL}"
    )
    text += "*BOUNDARY\nA.U0, 1, 6\nB.U0, 1, 6\n" + step("STATIC", "*DLOAD\nA.Skin, P, 1.\n")
    case = read(folder / "a.inp", text)
    resize(case.model, lambda x: 1 + x[:, 0])
    case.write_back(folder / "b.inp")
    assert figures(eso.read_case(folder / "b.inp")) == pytest.approx(figures(case), rel=1e-5)
    resize(case.model, lambda x: 1 + x[:, 2])
    with pytest.raises(eso.InputError, match="instances of its part differ"):
        case.write_back(folder / "b.inp")


def test_what_no_property_can_say(folder, caplog):
    case = read(folder / "a.bdf", PLATE)
    resize(case.model, lambda x: x[:, :2].sum(axis=1) > 0.3)
    with pytest.raises(eso.InputError, match="element 11 is removed"):
        case.write_back(folder / "b.bdf")
    case = read(folder / "a.bdf", DECKS["tube.bdf"])
    case.model.beam(material=eso.Isotropic(2e5, 0.3), section=eso.Circle(12.0))
    with pytest.raises(eso.InputError, match="no enlargement of the deck's"):
        case.write_back(folder / "b.bdf")
    case = read(folder / "a.inp", DECKS["beam.inp"])
    resize(case.model, lambda x: 1 + x[:, 0] / 1000)
    case.write_back(folder / "b.inp")
    assert COMM.rank or "varies within 10 elements" in caplog.text


def test_loads_that_grow_with_the_sizes_are_named(folder, caplog):
    spun = changed(DECKS["tube.bdf"], "ENDDATA", "RFORCE,2,1,,1.,0.,0.,1.\nENDDATA")
    read(folder / "a.bdf", spun).write_back(folder / "b.bdf")
    sheet = Grid(4, 1, 1).abaqus().replace("TYPE=S4", "TYPE=CPS4") + SHELL.replace("SHELL", "SOLID")
    pressed = f"{sheet}{STEEL}*BOUNDARY\nU0, 1, 2\n" + step("STATIC", "*DLOAD\n11, P2, 1.\n")
    read(folder / "a.inp", pressed).write_back(folder / "b.inp")
    assert COMM.rank or all(
        f"{e} should follow" in caplog.text for e in ("forces", "pressures on edges")
    )


def test_designing_a_rod_that_twists_draws_a_warning(folder):
    write(folder / "a.bdf", changed(nastran_column(held=""), "ENDDATA", TORQUE_TUBE))
    toml = 'model = "a.bdf"\n[design]\nregion = "property 2"\nbounds = [1, 9]\n'
    found = read(folder / "a.toml", toml).optimise(iterations=1)
    assert any("torsion constants of rods should follow" in each for each in found.warnings)


def test_sol_200_gives_the_problem_and_takes_the_optimum(folder):
    """The factor goes with the cube of the thickness, but for a little shear."""
    design = "DESVAR,1,SKIN,4.,1.,9.\nDVPREL1,1,PSHELL,1,T\n,1,.001\nENDDATA"
    kinds = "SUBCASE 1\n ANALYSIS = STATICS\n", "SUBCASE 2\n ANALYSIS = BUCK\n"
    text = changed(PLATE, "SOL 105", "SOL 200", "ENDDATA", design)
    write(folder / "a.bdf", changed(text, "SUBCASE 1\n", kinds[0], "SUBCASE 2\n", kinds[1]))
    toml = 'model = "a.bdf"\n[optimise]\nminimise = "mass"\n[limits]\nbuckling = 3.0\n'
    case = read(folder / "a.toml", toml)
    start = case.analyse().factor
    case.optimise()
    case.write_back(folder / "b.bdf")
    assert eso.read_case(folder / "b.bdf").analyse().factor == pytest.approx(3.0, rel=2e-3)
    lines = {line.split(",")[0]: line.split(",") for line in (folder / "b.bdf").open()}
    assert float(lines["DESVAR"][3]) == pytest.approx(4 * (3 / start) ** (1 / 3), rel=2e-3)
    assert number(lines["PSHELL"][3]) == pytest.approx(float(lines["DESVAR"][3]) / 1e3, rel=1e-4)


@needs_calculix
@pytest.mark.serial
def test_calculix_runs_what_the_command_writes_back(folder):
    write(folder / "a.inp", plate_deck())
    toml = 'model = "a.inp"\n[design]\nbounds = [0.0035, 0.0048]\n[optimise]\niterations = 4\n'
    case, out, new = write(folder / "a.toml", toml), folder / "out", folder / "b.inp"
    assert command_line("optimise", case, "--out", out, "--no-pictures").returncode == 0
    assert (
        command_line("export", case, "--design", out, "--write-back", "--to", new).returncode == 0
    )
    ours = eso.read_case(new).analyse().factor
    assert ours > 1.03 * eso.read_case(case).analyse().factor
    assert factors_in(calculix(new))[0] == pytest.approx(ours, rel=0.02)
    assert command_line("export", case, "--write-back", "--refine", 2, "--to", new).returncode == 2
