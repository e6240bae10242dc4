"""Exported decks hold a model's connections, masses and heat."""

import os
import subprocess

import pytest
from decks import calculix, factors_in, needs_calculix
from exported import EVERY
from helpers import COMM, needs

import dolfinx_eso as eso

# A deck has the modes that all sectors share, which `test_a_sector` compares.
WHOLE = [name for name in EVERY if name != "sector"]


def figures(model, **counts):
    found = eso.analyse(model, **counts)
    moved = max(case.static.max_displacement for case in found.cases.values())
    return found.factor, moved, sum(found.vibration.frequencies[:1]), found.total_mass


def read_back(path, model, **counts):
    eso.write_deck(path, model, **counts)
    return figures(eso.read_case(path).model, **counts)


@pytest.mark.parametrize("name", WHOLE)
def test_a_round_trip_through_nastran_s_format(folder, name):
    """A tie at the deck's nodes alone is 1% stiffer than one along the whole edge."""
    factor, moved, frequency, mass = figures(model := EVERY[name](), modes=1, frequencies=1)
    near = {"rel": 0.012 if name in ("tied_edge", "coupled_end") else 0.004}
    assert read_back(folder / "a.bdf", model, modes=1)[:2] == pytest.approx((factor, moved), **near)
    vibrating = read_back(folder / "b.bdf", model, modes=0, frequencies=1)
    assert vibrating[2:] == pytest.approx((frequency, mass), **near)


@pytest.mark.parametrize(
    "name", ["skew_settlement", "semi_rigid", "hot_beam", "hot_panel", "guyed"]
)
def test_a_round_trip_through_abaqus_s_format(folder, name):
    expected = figures(model := EVERY[name](), modes=1)[:2]
    assert read_back(folder / "a.inp", model, modes=1)[:2] == pytest.approx(expected, rel=2e-3)


def test_a_sector(folder, caplog):
    own = eso.analyse(model := EVERY["sector"](), modes=1).cases["default"].buckling.factors[0]
    assert read_back(folder / "a.bdf", model, modes=1)[0] == pytest.approx(own, rel=0.02)
    assert COMM.rank or "only the modes that all parts share" in caplog.text


@needs_calculix
@pytest.mark.parametrize(
    "name", ["rigid_end", "coupled_end", "tied_edge", "skew_roller", "offset_beam", "offset_wall"]
)
def test_calculix_agrees(folder, name):
    eso.write_deck(folder / "a.inp", model := EVERY[name](), modes=1, refine=2)
    found = min(each for each in factors_in(calculix(folder / "a.inp")) if each > 0)
    assert found == pytest.approx(
        eso.analyse(model, 1).factor, rel=0.04 if name == "rigid_end" else 0.015
    )


@needs_calculix
def test_calculix_vibrates_under_the_preload(folder):
    frame = EVERY["skew_roller"]()
    frame.preload = "default"
    eso.write_deck(folder / "a.inp", frame, modes=0, frequencies=1)
    first = next(line for line in calculix(folder / "a.inp").split("\n") if line[:8] == "      1 ")
    assert float(first.split()[3]) == pytest.approx(figures(frame, frequencies=1)[2], rel=0.02)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("loaded_arm", "whose arms have no geometric stiffness"),
        ("hot_panel", "for Abaqus alone"),
        ("semi_rigid", "equations between rotations"),
        ("heavy_tip", "counts in the total mass"),
        ("guyed", "finds their own modes"),
    ],
)
def test_what_calculix_misreads_is_warned_of(folder, caplog, name, words):
    eso.write_deck(folder / "a.inp", EVERY[name]())
    assert COMM.rank or words in caplog.text


@pytest.mark.parametrize("name", ["braced_modes", "anisotropic", "rocket"])
def test_what_an_inp_cannot_hold(folder, name):
    with pytest.raises(eso.InputError, match=r"write a \.bdf"):
        eso.write_deck(folder / "a.inp", EVERY[name]())


@needs(os.environ.get("PYNASTRAN_PYTHON"), "a Python with pyNastran, named by PYNASTRAN_PYTHON")
@pytest.mark.serial
def test_pynastran_reads_every_card(tmp_path):
    for name, make in EVERY.items():
        eso.write_deck(tmp_path / f"{name}.bdf", make(), frequencies=1)
    script = """
import glob
from pyNastran.bdf.bdf import read_bdf
for name in glob.glob("*.bdf"):
    deck = read_bdf(name, debug=None)
    assert set(deck.reject_count) <= {"TEMPP1"}, name  # which it does not know
    print(*deck.card_count)
"""
    command = [os.environ["PYNASTRAN_PYTHON"], "-I", "-c", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert run.returncode == 0, run.stderr[-2000:]
    assert {"RBE2", "RBE3", "MPC", "CONM2", "MAT2", "TEMPRB", "TEMPP1"} <= set(run.stdout.split())
