"""Exported decks: in CalculiX, in an independent Nastran reader, and read back."""

import os
import subprocess

import numpy as np
import pytest
from decks import calculix, factors_in, needs_calculix
from helpers import CASES, COMM, DEMOS, STEEL, column, command_line, needs, square, squeeze, write
from test_shells import quarter_tube

import dolfinx_eso as eso

TAPE = eso.Orthotropic(E1=140e9, E2=10e9, nu12=0.3, G12=5e9, G23=3.5e9, density=1600.0)


def plate():
    model = squeeze(square(8, thickness=0.004, fix=["uz"]), 3e4)
    model.load("top", force=(0, -5e3), constant=True)
    model.load("bottom", force=(0, 5e3), constant=True)
    return model


def shortened_laminate(cells=10):
    stack = eso.Laminate([(TAPE, 30, 5e-4), (TAPE, -60, 1e-3)], symmetric=True)
    model = eso.Plate(eso.rectangle((1, 1), (cells, cells)), stack)
    model.support("boundary", "uz")
    model.support("left", ["ux", "uy"])
    model.load("right", displacement={"ux": -2e-5})
    return model


def tube():
    model = quarter_tube(0.1, 8, 1)
    model.support(["v0", "v1"], ["uz", "rx", "ry"])
    model.load(pressure=4e4, follower=True)
    return model


def hinged_frame(cells=12):
    nodes = {"A": (0, 0), "B": (0, 3), "C": (4, 3), "D": (4, 0)}
    members = {"left": ("A", "B"), "roof": ("B", "C"), "right": ("D", "C")}
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells))
    frame.beam(material=STEEL, section=eso.Rectangle(0.02, 0.03))
    frame.release("roof", node="C")
    frame.support(["A", "D"], "pinned")
    frame.load(["B", "C"], force=(0, -5e2))
    frame.load(gravity=(0, -10))
    return frame


def sprung_frame(cells=12):
    frame = hinged_frame(cells)
    frame.spring("B", stiffness={"ux": 2e3})
    frame.point_mass("C", mass=20.0)
    return frame


def mast():
    model = column(3.0, 12, eso.Tube(0.03, 0.005), (1.0, 2.0, 2.0), shear=True)
    model.support("foot")
    model.load("head", force=(-300, -600, -600))
    return model


def stiffened():
    model = eso.Plate(eso.ribbed_rectangle((1, 1), (1, 1), 4), STEEL, 0.004)
    section = eso.TSection(0.02, 0.03, 0.003, 0.002)
    model.stiffener("ribs_x", material=STEEL, section=section, offset="above")
    model.support("boundary", "uz")
    model.support("left", ["ux", "uy"])
    model.load("right", force=(-1e4, 0))
    return model


def wall():
    model = eso.Sheet(eso.rectangle((0.1, 1), (2, 10)), STEEL, 0.01)
    model.support("bottom")
    model.load("top", force=(0, -3e6))
    return model


def truss():
    return eso.read_case(CASES / "frame-two-bar-truss.toml").model


@needs_calculix
@pytest.mark.parametrize("make", [plate, shortened_laminate, hinged_frame, mast, wall])
def test_calculix_finds_our_factors(folder, make):
    model = make()
    eso.write_deck(folder / "job.inp", model, modes=2, title="*NODE\n1,2")
    ours = eso.buckling(model, 2).factors
    assert factors_in(calculix(folder / "job.inp")) == pytest.approx(ours, rel=0.015)


@needs_calculix
@pytest.mark.serial
@pytest.mark.long
def test_an_exported_optimum_holds_in_calculix(tmp_path):
    case = eso.read_case(DEMOS / "simple-square.toml")
    result = case.optimise()
    eso.write_results(tmp_path, case.model, result, pictures=False)
    flags = ["--design", tmp_path / "design.csv", "--to", tmp_path / "job.inp"]
    run = command_line("export", DEMOS / "simple-square.toml", *flags, ranks=2)
    assert (run.returncode, run.stderr) == (0, "")
    assert factors_in(calculix(tmp_path / "job.inp"))[0] == pytest.approx(
        result.values[1], rel=0.02
    )


EVERY_KIND = [plate, shortened_laminate, tube, sprung_frame, mast, stiffened, wall, truss]


@pytest.mark.parametrize("make", EVERY_KIND)
@pytest.mark.slow(unless="plate|frame|tube")
def test_a_round_trip(folder, make):
    model = make()
    before = eso.analyse(model, 1)
    names = ["a.bdf"] + ["a.inp"] * (make not in (sprung_frame, stiffened))
    for name in names:
        eso.write_deck(folder / name, model, modes=1)
        after = eso.read_case(folder / name).analyse()
        assert after.factor == pytest.approx(before.factor, rel=0.01 if make is stiffened else 1e-3)
        assert after.mass == pytest.approx(before.mass, rel=1e-4)


def test_a_finer_deck_is_the_finer_model(folder):
    eso.write_deck(folder / "a.inp", plate(), modes=1, refine=2)
    after, finer = eso.read_case(folder / "a.inp").analyse(), eso.analyse(plate(), 1, refine=2)
    assert after.size.function_space.dofmap.index_map.size_global == 16 * 16
    assert after.factor == pytest.approx(finer.refined.factor, rel=1e-3)


@needs(os.environ.get("PYNASTRAN_PYTHON"), "a Python with pyNastran, named by PYNASTRAN_PYTHON")
@pytest.mark.serial
def test_pynastran_reads_the_same_mass(tmp_path):
    masses = []
    for number, make in enumerate(EVERY_KIND):
        eso.write_deck(tmp_path / f"{number}.bdf", model := make())
        masses.append(eso.analyse(model, 0).mass)
    script = """
import glob
from pyNastran.bdf.bdf import read_bdf
for name in sorted(glob.glob("*.bdf")):
    deck = read_bdf(name, debug=None)
    assert not deck.reject_count and deck.sol == 105
    print(sum(element.Mass() for element in deck.elements.values() if element.type != "CELAS2"))
"""
    command = [os.environ["PYNASTRAN_PYTHON"], "-I", "-c", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert run.returncode == 0, run.stderr
    assert np.array(run.stdout.split(), dtype=float) == pytest.approx(masses, rel=3e-3)


TEE = """
Point(1) = {0, 0, 0}; Point(2) = {0.3, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 9;
Extrude {0, 0.05, 0} {Curve{1}; Layers{1}; Recombine;}
Extrude {0, -0.05, 0} {Curve{1}; Layers{1}; Recombine;}
Extrude {0, 0, 0.06} {Curve{1}; Layers{3}; Recombine;}
"""


def tee(folder, taper=0.0):
    """Its walls are in no named region, so only their fold tells them apart."""
    model = eso.Shell(eso.read_mesh(write(folder / "tee.geo", TEE)))
    model.section(
        material=STEEL,
        thickness=lambda x: np.where(x[2] > 0, 1e-3, 6e-3) * (1 + taper * (x[0] + x[1] + x[2])),
    )
    model.support(lambda x: x[0] < 1e-9)
    model.support(lambda x: x[0] > 0.3 - 1e-9, ["uy", "uz", "rx", "ry", "rz"])
    model.load(lambda x: x[0] > 0.3 - 1e-9, displacement={"ux": -1e-5})
    return model


@needs_calculix
@pytest.mark.parametrize("taper", [0.0, 1.0])
@pytest.mark.slow(unless="0.0")
def test_walls_at_a_junction_keep_their_thickness(folder, taper):
    eso.write_deck(folder / "job.inp", model := tee(folder, taper), modes=2, refine=3)
    ours = eso.analyse(model, 1, refine=2).refined.factor
    assert factors_in(calculix(folder / "job.inp"))[0] == pytest.approx(ours, rel=0.02)


def chequered(step):
    def thickness(x):
        return 0.004 * (1 + step * (np.floor(6 * x[0]) + np.floor(6 * x[1]) ** 2) % (3 * step))

    return squeeze(square(6, thickness=thickness, fix=["uz"]), 3e4)


def test_a_smoothed_thickness_draws_a_warning(folder, caplog):
    for step, doubtful in ((0.02, False), (1.0, True)):
        eso.write_deck(folder / "a.inp", chequered(step))
        assert ("gets its mean at each node" in caplog.text) == (doubtful and COMM.rank == 0)


def written(path, model, **keywords):
    eso.write_deck(path, model, **keywords)
    return path.read_text().splitlines()


def test_an_inp_deck_names_its_dialect_and_gives_abaqus_no_false_words(folder):
    lines = written(folder / "a.inp", mast())
    assert "** dialect: calculix" in lines[:3]
    assert lines[lines.index("*BUCKLE") + 1].split(",")[1].strip() == ""
    model = mast()
    model.beam(material=STEEL, section=eso.ISection(0.1, 0.2, 0.01, 0.006))
    assert "*ELEMENT, TYPE=B32OS, ELSET=EALL" in written(folder / "a.inp", model)


def test_a_bdf_deck_asks_only_what_its_solution_can_do(folder, caplog):
    lines = written(folder / "a.bdf", mast(), modes=1, frequencies=2)
    assert (lines[0], sum("METHOD" in line for line in lines)) == ("SOL 105", 1)
    assert ("finds no frequencies" in caplog.text) == (COMM.rank == 0)
    lines = written(folder / "a.bdf", mast(), modes=0, frequencies=2)
    assert lines[0] == "SOL 103" and not any("ANALYSIS" in line for line in lines)
    found = eso.read_case(folder / "a.bdf").analyse().vibration.frequencies
    assert found == pytest.approx(eso.vibration(mast(), 2).frequencies, rel=1e-3)
    assert ["MDLPRM*", "OFFDEF", "LROFF"] in map(str.split, written(folder / "a.bdf", stiffened()))


def test_a_design_reads_back_with_its_steps_unless_a_node_was_edited(folder):
    before = eso.analyse(model := chequered(1.0), 1)
    lines = written(folder / "a.inp", model, modes=1)
    after = eso.read_case(folder / "a.inp").analyse()
    assert [after.factor, after.mass] == pytest.approx([before.factor, before.mass], rel=1e-3)
    lines[lines.index("*NODAL THICKNESS") + 1] = "1, 0.0041"
    edited = eso.read_case(write(folder / "b.inp", "\n".join(lines))).analyse()
    assert edited.factor > 1.05 * before.factor
