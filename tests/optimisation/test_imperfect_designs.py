"""Imperfect panels beside CalculiX, and design against imperfections."""

import csv
import json
import re

import numpy as np
import pytest
from decks import STEEL, Grid, calculix, needs_calculix
from helpers import COMM, DEMOS, command_line, write
from scipy.interpolate import CubicSpline

import dolfinx_eso as eso


def panel(bump, step):
    """R/t = 100, on 8 by 8 cells. `bump` is an imperfection along z, as a function of x."""

    def place(u, v):
        x, y = np.sin(0.3 * u - 0.15), 0.3 * v
        return x, y, np.cos(0.3 * u - 0.15) + bump([x, y])

    grid = Grid(8, 8, 8, place)
    section = "*SHELL SECTION, ELSET=Skin, MATERIAL=Steel\n0.01\n*NSET, NSET=Middle\n809\n"
    return grid.abaqus() + STEEL + section + step(grid)


def bump(x):
    return -0.002 * np.cos(np.pi * x[0] / 0.29888) * np.sin(np.pi * x[1] / 0.3) * (1 + 2 * x[0])


def rows(table, name):
    return np.array(re.findall(name + r".*\n\n +809 +\S+ +\S+ +(\S+)", table), dtype=float)


@needs_calculix
@pytest.mark.slow
def test_an_imperfect_panel_snaps_as_in_calculix(folder):
    held = "*BOUNDARY\nU0, 1, 3\nU1, 1, 3\n"
    pushed = held + "*STEP\n*STATIC\n*CLOAD\n809, 3, -1e4\n*END STEP\n"
    model = eso.read_case(write(folder / "a.inp", panel(lambda x: 0, lambda _: pushed))).model
    watch = {"at": (0, 0.15, 1), "component": "uz"}
    path = eso.follow_path(model, (0, 0, bump), watch=watch, max_displacement=0.01, max_factor=99)
    moved = "*STEP, NLGEOM\n*STATIC, DIRECT\n0.1, 1\n*BOUNDARY\n809, 3, 3, -0.01\n"
    moved = held + moved + "*NODE PRINT, NSET=Middle\nU, RF\n*END STEP\n"
    table = calculix(write(folder / "b.inp", panel(bump, lambda _: moved)))
    loads = -rows(table, "forces") / 1e4
    assert loads.argmax() < len(loads) - 1
    assert path.collapse == pytest.approx(loads.max(), rel=0.015)


@needs_calculix
@pytest.mark.long
def test_an_imperfect_panel_in_compression_follows_calculix(folder):
    def step(kind, end):
        held = "*BOUNDARY\nU0, 3, 3\nU1, 3, 3\nV0, 3, 3\nV1, 3, 3\n809, 1, 2\n9, 1, 1\n"
        return lambda grid: f"{held}{kind}\n*CLOAD\n{grid.pushed(1, 2, 2e6)}{end}*END STEP\n"

    perfect = panel(lambda x: 0, step("*STEP\n*BUCKLE\n1", ""))
    model = eso.read_case(write(folder / "a.inp", perfect)).model
    watch = {"at": (0, 0.15, 1), "component": "uz"}
    path = eso.follow_path(model, (0, 0, bump), watch=watch, max_displacement=0.012)
    raised = step("*STEP, NLGEOM\n*STATIC, DIRECT\n0.05, 1", "*NODE PRINT, NSET=Middle\nU\n")
    sags = -rows(calculix(write(folder / "b.inp", panel(bump, raised))), "displacements")
    ours = CubicSpline(-np.array(path.displacements), path.factors)(sags)
    assert sags[-1] > 0.005
    assert ours == pytest.approx(np.arange(1, 21) / 20, rel=0.03)


def softened(comm=COMM):
    """A post on a level spring, whose factor falls as it leans."""
    mesh = eso.frame_mesh(
        {"foot": (0, 0), "head": (1, 0)}, {"post": ("foot", "head")}, 4, comm=comm
    )
    post = eso.Frame(mesh)
    post.beam(material=eso.Isotropic(200e9, 0.3, 7850.0), section=eso.Circle(0.02))
    post.support("foot")
    post.spring("head", stiffness={"uy": 3e4})
    post.load("head", force=(-2e4, 0))
    return post


@pytest.mark.parametrize("per", ["cell", "member"])
@pytest.mark.slow(unless="member")
def test_a_limit_on_the_knocked_down_factor(per):
    model = softened()
    result = eso.minimise_mass(model, (1e-4, 1e-3), knocked_down=1.0, imperfection=0.01, per=per)
    (limit,) = result.limits
    assert 0.99 < limit.utilisation <= 1 < result.final.factor / 1.02
    both = eso.compare_imperfect(model, result, 0.01)
    assert both["start"].koiter.factor == pytest.approx(result.initial.factor)
    assert both["optimum"].path.collapse == pytest.approx(1.0, rel=0.03)
    assert eso.buckling(model, 1).factors[0] == pytest.approx(result.final.factor)


def test_the_front_of_mass_against_buckling(folder):
    def build(comm):
        mesh = eso.frame_mesh({"A": (0, 0), "B": (1, 0)}, {"post": ("A", "B")}, 4, comm=comm)
        post = eso.Frame(mesh)
        post.beam(material=eso.Isotropic(1e11, 0.3), section=eso.Circle(0.02), shear=False)
        post.support("A")
        post.load("B", force=(-1e3, 0))
        return post

    front = eso.mass_front(build, "buckling", [1, 4, 9], bounds=(1e-5, 1e-2), per="member")
    unit = np.sqrt(16e3 / np.pi / 1e11)
    assert [point.values[0] for point in front.points] == pytest.approx(
        unit * np.arange(1, 4), 1e-3
    )
    eso.write_front(folder, front)
    assert len((folder / "front.csv").read_text().splitlines()) == 4
    assert (folder / "front.png").exists()


@pytest.mark.serial
@pytest.mark.slow
def test_the_commands_give_the_same_on_one_and_two_ranks(tmp_path):
    text = (DEMOS / "laced-column.toml").read_text().replace("0.7, 0.75, 0.8, 0.85", "1.0, 2.0")
    text = text.replace('limit = "knocked_down"', 'limit = "buckling"')
    (tmp_path / "case.toml").write_text(text)
    figures = []
    for ranks in (1, 2):
        for words in (["front", "--no-pictures"], ["imperfect", "--design", "o/point-1"]):
            run = command_line(*words, "case.toml", "--out", "o", ranks=ranks, cwd=tmp_path)
            assert run.returncode == 0, run.stderr
        design = json.loads((tmp_path / "o" / "imperfect.json").read_text())["designs"]["design"]
        masses = [row["mass"] for row in csv.DictReader((tmp_path / "o" / "front.csv").open())]
        figures.append([*map(float, masses), design["koiter"]["knocked_down"], design["collapse"]])
    assert figures[1] == pytest.approx(figures[0], rel=1e-4)
    assert figures[0][2] == pytest.approx(figures[0][3], rel=0.04)
    assert (tmp_path / "o" / "paths.png").exists()
