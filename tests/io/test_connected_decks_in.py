"""Decks with connections, masses and heat, against closed forms and CalculiX."""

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
    read,
    step,
)
from scipy.optimize import brentq

import dolfinx_eso as eso

EI, LENGTH, LINE_MASS = 2e8, 1000.0, 7.85e-7
EULER = np.pi**2 * EI / LENGTH**2
STATIC, MODES = "SOL 101\nCEND\nSPC = 1\nLOAD = 2\n", "SOL 103\nCEND\nSPC = 1\nMETHOD = 3\n"
FORCE, PBAR = "FORCE,2,9,,1.,-1.,0.,0.", "PBAR,1,1,100.,1000.,1000.,2000."
MAT1 = "MAT1,1,200000.,,0.3,7.85-9"


def column(bulk, *changes, **keywords):
    return changed(nastran_column(bulk, **keywords), *changes)


def cantilever(bulk, *changes, **keywords):
    return column(bulk, "SPC1,1,12,1\nSPC1,1,2,9", "SPC1,1,126,1", *changes, **keywords)


def first_root(equation, low, high):
    """Of an equation in kL; as the load that goes with it."""
    return brentq(equation, low, high) ** 2 * EI / LENGTH**2


ARM, ON_ARM = "GRID,20,,1250.,0.,0.\n", (FORCE, "FORCE,2,20,,1.,-1.,0.,0.")
WITH_ARM = first_root(lambda u: u * np.tan(u) - 4, 0.1, 1.57)
BRACED = first_root(lambda u: 1 - np.tan(u) / u - u**2 * EI / (1.0 * LENGTH**3), 1.6, 4.49)
HEATED = "SOL 105\nCEND\nSPC = 1\nSUBCASE 1\nTEMP(LOAD) = 7\nSUBCASE 2\nMETHOD = 3\n"
FACTORS = {
    "RBE2": (cantilever(ARM + "RBE2,30,9,123456,20\n", *ON_ARM), WITH_ARM),
    "RBAR": (cantilever(ARM + "RBAR,30,9,20,123456\n", *ON_ARM), WITH_ARM),
    "CELAS1": (cantilever("CELAS1,30,4,9,2\nPELAS,4,1.\n"), BRACED),
    "CBUSH": (
        cantilever("GRID,20,,1000.,0.,0.,,123456\nCBUSH,30,4,9,20,,,,0\nPBUSH,4,K,0.,1.\n"),
        BRACED,
    ),
    "MPC": (
        column(
            "MPC,8,3,2,1.,7,2,1.\n", "SPC = 1\n", "SPC = 1\nMPC = 8\n"
        ),  # which leaves the mode of two half-waves
        4 * EULER,
    ),
    "pin flags": (
        cantilever("SPC1,1,26,9\n", "CBAR,8,1,8,9,0.,1.,0.", "CBAR,8,1,8,9,0.,1.,0.\n,,6"),
        4.4934**2 * EI / LENGTH**2,
    ),
    "BAROR": (column("BAROR,,1,,,0.,1.,0.\n").replace(",0.,1.,0.\nCBAR", "\nCBAR"), EULER),
    "TEMPD": (
        column("SPC1,1,1,9\nTEMPD,7,30.\n", MAT1, MAT1 + ",1.-5,20.", control=HEATED),
        EULER / (2e7 * 1e-5 * 10),
    ),
    "SUBCOM": (
        column(
            "FORCE,4,9,,3.,-1.,0.,0.\n",
            "SUBCASE 2\nMETHOD = 3",
            "SUBCASE 2\nLOAD = 4\nSUBCOM 3\nSUBSEQ = 1.35, 1.5\nSUBCASE 4\nMETHOD = 3\nSTATSUB = 3",
        ),
        EULER / 5.85,
    ),
    "supports of the modes": (
        column("SPC1,5,12,1\nSPC1,5,2,5,9\n", "METHOD = 3", "METHOD = 3\nSPC = 5"),
        4 * EULER,
    ),
    "ASET": (column("ASET1,2,3,5,7\n"), EULER),
}


@pytest.mark.parametrize("name", FACTORS)
def test_factors(folder, name):
    text, expected = FACTORS[name]
    case = read(folder / "a.bdf", text)
    assert case.analyse().cases["default"].buckling.factors[0] == pytest.approx(expected, rel=1e-3)
    assert any("ASET1: is ignored" in each for each in case.model.warnings) == (name == "ASET")


def bent(bulk, *changes, **keywords):
    return cantilever(bulk, FORCE + "\n", "", *changes, **{"control": STATIC} | keywords)


TIP = "FORCE,2,9,,1.,0.,1.,0.\n"
DEFLECTIONS = {
    "RBE3": (
        bent("GRID,20,,1000.,0.,0.\nRBE3,30,,20,123456,1.,123456,9\nFORCE,2,20,,1.,0.,1.,0.\n"),
        LENGTH**3 / (3 * EI),
    ),
    "a ramp": (
        bent("".join(f"PLOAD1,2,{n},FY,FR,0.,{(n - 1) / 8},1.,{n / 8}\n" for n in range(1, 9))),
        11 * LENGTH**4 / (120 * EI),
    ),
    "a force within a bar": (
        bent("PLOAD1,2,4,FY,LE,25.,1.\n"),
        400**2 * (3 * LENGTH - 400) / (6 * EI),
    ),
    "RFORCE": (
        bent("RFORCE,2,1,,10.,0.,0.,1.\n"),
        7.85e-9 * (20 * np.pi) ** 2 * LENGTH**3 / (3 * 2e5),
    ),
    "TEMPRB": (
        bent(
            "TEMPRB,7,1,0.,0.,2.,2.\n,,,,,,,,\n,2,THRU,8\n",
            MAT1,
            MAT1 + ",1.-5",
            control=STATIC.replace("LOAD = 2", "TEMP(LOAD) = 7"),
        ),
        2e-5 * LENGTH**2 / 2,
    ),
    "shear factors": (
        bent(TIP, PBAR, PBAR + "\n,,,,,,,,\n,1.-4,1.-4"),
        LENGTH**3 / (3 * EI) + LENGTH / (1e-2 * 2e5 / 2.6),
    ),
    "a taper": (
        bent(
            "FORCE,2,2,,1.,1.,0.,0.\n",
            PBAR,
            "PBEAM,1,1,100.,1000.,1000.,,2000.\n,,,,,,,,\n,NO,1.,50.",
            kind="CBEAM",
        ).replace("FORCE,2,2,", "FORCE,2,9,"),
        LENGTH * np.log(2) / (2e5 * 50),
    ),
}


@pytest.mark.parametrize("name", DEFLECTIONS)
def test_deflections(folder, name):
    text, expected = DEFLECTIONS[name]
    found = eso.static(read(folder / "a.bdf", text).model)
    assert found.max_displacement == pytest.approx(expected, rel=2e-3)


def test_masses_with_an_offset_and_an_inertia(folder):
    """On a light cantilever, they are a system of two unknowns."""
    text = bent("CONM2,30,9,,2.,100.\n,,,,,,5.+4\n", "7.85-9", "1.-14", control=MODES)
    flexibility = np.array([[LENGTH**3 / 3, LENGTH**2 / 2], [LENGTH**2 / 2, LENGTH]]) / EI
    mass = 2 * np.outer([1, 100], [1, 100]) + np.diag([0, 5e4])
    slowest = np.linalg.eigvals(flexibility @ mass).max() ** -0.5 / (2 * np.pi)
    found = read(folder / "a.bdf", text).analyse()
    assert found.vibration.frequencies[0] == pytest.approx(slowest, rel=1e-3)
    assert found.total_mass == pytest.approx(2.0)


def test_a_free_beam_with_non_structural_mass(folder):
    text = column("", "SPC1,1,12,1\nSPC1,1,2,9\n", "", PBAR, f"{PBAR},7.85-7", control=MODES)
    found = read(folder / "a.bdf", changed(text, "SPC = 1\n", "")).analyse(frequencies=4)
    lowest = min(each for each in found.vibration.frequencies if each > 0.1)
    assert lowest == pytest.approx(22.373 / (2e6 * np.pi) * (EI / 2 / LINE_MASS) ** 0.5, rel=2e-3)


def test_a_wall_of_mat2_and_with_its_own_inertia(folder):
    plain = read(folder / "a.bdf", text := nastran_plate(cells=4)).analyse().factor
    modulus = 2e11 / 0.91
    laws = f"MAT2,8,{modulus:.7e},{0.3 * modulus:.7e},,{modulus:.7e},,{0.35 * modulus:.7e}"
    text = changed(text, "PSHELL,1,7,0.004000,7,,7", f"{laws}\nPSHELL,1,8,.004,8,2.,7,1.666667")
    assert read(folder / "b.bdf", text).analyse().factor == pytest.approx(2 * plain, rel=1e-4)


def test_a_plate_with_supports_in_turned_axes(folder):
    plain = read(folder / "a.bdf", text := nastran_plate(cells=4)).analyse().factor
    turned = "CORD2R,9,,0.,0.,0.,0.,0.,1.\n,3.,4.,0.\n"
    lines = [
        f"{e},9" if e[:4] == "GRID" and e[:7] not in ("GRID,1,", "GRID,9,") else e
        for e in text.split("\n")
    ]
    text = changed("\n".join(lines), "ENDDATA", turned + "ENDDATA")
    assert read(folder / "b.bdf", text).analyse().factor == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("narrowing", [0.0, 3.0])
def test_a_shear_panel_between_rods(folder, narrowing):
    """The web's shear and the chords' bending add up. A little taper changes little."""
    corners = [(0, 0), (100, narrowing), (100, 100 - narrowing), (0, 100)]
    grids = "".join(f"GRID,{n},,{x:.1f},{y:.1f},0.,,3456\n" for n, (x, y) in enumerate(corners, 1))
    rods = "".join(f"CROD,{n},2,{n},{n % 4 + 1}\n" for n in range(1, 4))
    text = f"""{STATIC}BEGIN BULK\n{grids}{rods}CSHEAR,9,1,1,2,3,4\nPSHEAR,1,1,1.\nPROD,2,1,1000.
{MAT1}\nSPC1,1,12,1,4\nFORCE,2,2,,1.,0.,.5\nFORCE,2,3,,1.,0.,.5\nENDDATA\n"""
    case = read(folder / "a.bdf", text)
    expected = 2.6 / 2e5 + 100**3 / (3 * 2e5 * 5e6)
    found = eso.static(case.model).compliance
    assert found == pytest.approx(expected, rel=0.03 if narrowing else 5e-3)
    assert any("no rectangle" in each for each in case.model.warnings) == bool(narrowing)


@pytest.mark.parametrize("width", [4, 8])
def test_a_ring_that_turns_in_cylindrical_axes_has_no_stress(folder, width):
    """A quarter of a tube, of flat facets or of curved cells, turns by 0.001 about its axis."""
    grid = Grid(width, 4, 2, lambda u, v: (100 * np.cos(1.6 * u), 100 * np.sin(1.6 * u), 99 * v))
    held = "*TRANSFORM, NSET=V0, TYPE=C\n0, 0, 0, 0, 0, 1\n*BOUNDARY\nV0, 1\nV0, 3\n"
    text = f"{grid.abaqus()}{STEEL}*SHELL SECTION, ELSET=Skin, MATERIAL=Steel\n3.\n{held}"
    case = read(folder / "a.inp", text + step("STATIC", "*BOUNDARY\nV0, 2, 2, 0.1\n"))
    found = eso.static(case.model)
    assert found.max_displacement == pytest.approx(0.1, rel=1e-2)
    assert found.max_stress < (1e-9 if width == 4 else 1e-2) * 200e9 * 1e-3


def test_a_flat_deck_that_is_clamped_at_one_node(folder):
    text = nastran_plate(cells=2)
    held = text[text.index("SPC1") : text.index("FORCE")]
    case = read(folder / "a.bdf", changed(text, held, "SPC1,3,123456,203\n"))
    assert eso.static(case.model).compliance == pytest.approx(4e4**2 / (2e11 * 0.004), rel=1e-3)


def test_replicated_cards(folder):
    text = column("")
    made = "GRID,1,,0.,0.,0.,,345\n=,*1,,*(125.),==\n=7\n"
    made += "CBAR,1,1,1,2,0.,1.,0.\n=,*1,=,*1,*1,==\n=(6)\n"
    text = text[: text.index("GRID")] + made + text[text.index("PBAR") :]
    assert read(folder / "a.bdf", text).analyse().factor == pytest.approx(EULER, rel=1e-4)
    with pytest.raises(eso.InputError, match="line 10: =7: replication is handled only after"):
        read(folder / "a.bdf", changed(text, "=,*1,,*(125.),==\n", ""))


def test_a_scalar_mass_has_no_weight(folder):
    with pytest.raises(eso.InputError, match="GRAV: is not handled beside a mass on a scalar"):
        read(folder / "a.bdf", bent("CMASS4,30,1.,50\nCELAS4,31,1.,50\nGRAV,2,,1.,1.\n"))


def test_all_causes_are_listed_at_once(folder):
    bulk = "CHEXA,40,2,1,2,3,4,5,6\nDMIG,K,0,6\nCBAR,41,1,1,2,1.,0.,0.\nPARAM,SHIFT,3.\n"
    with pytest.raises(eso.InputError) as raised:
        read(folder / "a.bdf", column(bulk))
    assert all(each in str(raised.value) for each in ("CHEXA", "DMIG", "lies along it", "SHIFT"))
    with pytest.raises(eso.InputError, match=r"(?s)\*TIE.*\*CONTACTPAIR"):
        read(folder / "a.inp", abaqus_beam("*TIE, NAME=A\n*CONTACT PAIR\n"))


def test_equations_and_heat_in_an_inp(folder):
    euler = np.pi**2 * 2e5 * 20 * 10**3 / 12 / LENGTH**2
    ties = "".join(f"*EQUATION\n2\n6, {dof}, 1., 16, {dof}, 1.\n" for dof in (2, 3))
    found = read(folder / "a.inp", abaqus_beam(PINNED + ties + step("BUCKLE", PUSHED))).analyse()
    assert 1e3 * found.factor == pytest.approx(4 * euler, rel=2e-3)
    heated = abaqus_beam(PINNED + "21, 1, 1\n" + step("BUCKLE", "*TEMPERATURE\nAll, 10.\n"))
    found = read(folder / "b.inp", changed(heated, "*DENSITY", "*EXPANSION\n1e-5\n*DENSITY"))
    assert found.analyse().factor == pytest.approx(euler / (2e5 * 200 * 1e-4), rel=2e-3)


def strip(joint, cards):
    """Clamped at one end, and joined to the node 9001 at the other."""
    grid = Grid(8, 12, 4, lambda u, v: (u, 0.2 * v, 0.0))
    edge = "".join(f"{n}, S4\n" for n, own in grid.cells.items() if own[1] in grid.side(0, 1))
    return f"""** dialect: calculix
{grid.abaqus()}*NODE, NSET=Hub\n9001, 1., 0.1, 0.
{STEEL}*SHELL SECTION, ELSET=Skin, MATERIAL=Steel\n0.004
*SURFACE, NAME=Faces\n{edge}*SURFACE, NAME=Nodes, TYPE=NODE\nU1
{joint}*BOUNDARY\nU0, 1, 6\n{cards}"""


COUPLED = "*COUPLING, REF NODE=9001, SURFACE={}, CONSTRAINT NAME=C\n*{}\n1, 6\n"


@pytest.mark.parametrize("joint", [("Faces", "DISTRIBUTING"), ("Nodes", "KINEMATIC")])
def test_a_coupled_strip_is_a_cantilever(folder, joint):
    text = strip(COUPLED.format(*joint), step("BUCKLE", "*CLOAD\n9001, 1, -1.\n"))
    found = read(folder / "a.inp", changed(text, "200e9, 0.3", "200e9, 0.")).analyse()
    assert found.factor == pytest.approx(np.pi**2 * 200e9 * 0.2 * 0.004**3 / 48, rel=1e-3)


@needs_calculix
def test_calculix_s_distributing_coupling(folder):
    joint = "*ELEMENT, TYPE=DCOUP3D, ELSET=D\n9001, 9001\n*DISTRIBUTING COUPLING, ELSET=D\nU1, 1.\n"
    case = read(folder / "a.inp", strip(joint, step("BUCKLE", "*CLOAD\n9001, 1, -300.\n")))
    theirs = factors_in(calculix(folder / "a.inp"))[0]
    assert case.analyse().factor == pytest.approx(theirs, rel=0.02)


def test_a_rigid_body_turns_by_its_rot_node(folder):
    joint = "*NODE\n9002, 0., 0., 0.\n*RIGID BODY, NSET=U1, REF NODE=9001, ROT NODE=9002\n"
    text = changed(strip(joint, step("STATIC", "*CLOAD\n9002, 2, 1.\n")), "200e9, 0.3", "200e9, 0.")
    found = eso.static(read(folder / "a.inp", text).model)
    assert found.max_displacement == pytest.approx(0.5 / (200e9 * 0.2 * 0.004**3 / 12), rel=1e-3)


@needs_calculix
def test_the_axes_of_calculix_s_u1(folder):
    nodes = "".join(f"{n + 1}, {100 * n}, 0, 0\n" for n in range(5))
    cells = "".join(f"{n}, {n}, {n + 1}\n" for n in range(1, 5))
    printed = "*CLOAD\n5, 2, 1.\n*NODE PRINT, NSET=Tip\nU\n"
    text = f"""*NODE\n{nodes}*NSET, NSET=Tip\n5
*USER ELEMENT, TYPE=U1, NODES=2, INTEGRATION POINTS=2, MAXDOF=6
*ELEMENT, TYPE=U1, ELSET=B\n{cells}{STEEL}
*BEAM SECTION, ELSET=B, MATERIAL=Steel, SECTION=GENERAL\n10., 20., 0., 50., 10000.\n0., 1., 0.
*BOUNDARY\n1, 1, 6\n{step("STATIC", printed)}"""
    found = eso.static(read(folder / "a.inp", text).model)
    theirs = float(calculix(folder / "a.inp").split()[-5])
    assert found.max_displacement == pytest.approx(theirs, rel=1e-3)
