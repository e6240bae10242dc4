"""Stiffeners of open section against shells of the same walls, and free members against frames."""

import numpy as np
import pytest
from members import SHAPES, STEEL, UP, along_x, lowest, shell_of, walls_of

import dolfinx_eso as eso

LENGTH, WIDTH, SKIN = 1600.0, 400.0, 12.0
STIFFENERS = {
    "tee": eso.TSection(width=50, depth=120, flange=8, web=8),
    "angle": eso.Angle(width=50, depth=120, flange=8, web=8),
}


def middle(x):
    return np.isclose(x[1], WIDTH / 2)


def stiffened(section, degree=None, cells=16, skin=SKIN):
    """A plate, or a shell of some degree, whose stiffener alone is heated between its ends."""
    if degree is None:
        panel = eso.Plate(eso.rectangle((LENGTH, WIDTH), (cells, 4)))
    else:
        points = np.column_stack([np.zeros(5), np.linspace(0, -WIDTH, 5)])
        panel = shell_of([(along_x(points, LENGTH, cells), skin)], degree)
        panel.orient(normal=UP)
    panel.section(material=STEEL, thickness=skin)
    panel.stiffener(middle, material=STEEL, section=section, offset="above")
    return panel


def tripping(section, degree=None, **keywords):
    """The strain at which it trips about a line that does not move, on a skin that is a hinge."""
    panel = stiffened(section, degree, skin=0.1, **keywords)
    panel.support(middle, ["ux", "uy", "uz", "ry"] + ["rz"] * (degree is not None))
    panel.support(lambda x: np.isclose(x[0] % LENGTH, 0), ["rx", "warping"])
    panel.support(lambda x: np.isclose(x[1] % WIDTH, 0), "clamped")
    panel.load(middle, temperature=1e-3 / STEEL.expansion)
    return panel


@pytest.mark.parametrize(("degree", "cells"), [(None, 8), (1, 48), (3, 4)])
@pytest.mark.parametrize("name", ["tee", "angle"])
@pytest.mark.long(unless="None")
def test_tripping_about_the_toe(name, degree, cells):
    """σ·Ip = G·J + 4·π²·E·Iw/L², where the flange has ω = 116·z about the toe, and the web y·z."""
    low, high = np.array([-4.0, 46.0]) if name == "angle" else np.array([-25.0, 25.0])
    flange, web = 8 * (high**3 - low**3) / 3, 8 * 112**3 / 3
    warping = flange * 116**2 + web * 8**2 / 12
    polar = flange + web + 400 * (116**2 + 8**2 / 12) + 112 * 8**3 / 12
    torsion = (116 + (46 if name == "angle" else 50)) * 8**3 / 3
    expected = (torsion / 2.6 + (2 * np.pi / LENGTH) ** 2 * warping) / polar
    found = lowest(tripping(STIFFENERS[name], degree, cells=cells))
    assert 1e-3 * found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("name", ["tee", "angle"])
@pytest.mark.long
def test_a_panel_agrees_with_shells(name):
    section = STIFFENERS[name]
    walls = list(walls_of(section))
    foot = min((points[end] for points, _ in walls for end in (0, -1)), key=lambda p: p[0])
    grids = []
    for points, thickness in walls:
        placed = points - foot + [SKIN / 2, -WIDTH / 2]
        placed[np.isclose(placed[:, 0], SKIN / 2), 0] = 0.0
        grids.append((along_x(placed, LENGTH, 24), thickness))
    skin = np.column_stack([np.zeros(9), np.linspace(0, -WIDTH, 9)])
    found = []
    for panel in (
        shell_of([(along_x(skin, LENGTH, 24), SKIN), *grids]),
        stiffened(section),
        stiffened(section, 2),
    ):
        ends = [lambda x, at=at: np.isclose(x[0], at) for at in (0, LENGTH)]
        panel.support(ends[0], "clamped")
        panel.support(ends[1], [n for n in panel.components if n != "ux"])
        if panel.stiffener_size is not None:
            panel.support(ends[1], "warping")
        panel.load(ends[1], displacement={"ux": -1.0})
        found.append(lowest(panel))
    assert found[1] == pytest.approx(found[0], rel=0.05)
    assert found[2] == pytest.approx(found[0], rel=0.05)


@pytest.mark.parametrize("name", ["mono", "chan", "angle"])
def test_a_free_member_is_the_beam_of_a_frame(name):
    nodes, found = {"A": (0, 1e3, 0), "B": (4e3, 1e3, 0)}, []
    beam = {"material": STEEL, "section": SHAPES[name], "y_axis": UP, "shear": False}
    shell = eso.Shell(
        eso.extend_mesh(eso.rectangle((100, 100), (1, 1)), nodes, {"m": ("A", "B")}, 6)
    )
    shell.section(material=STEEL, thickness=10)
    shell.support(lambda x: (x[1] < 101) & (x[0] < 101), "clamped")
    shell.stiffener("m", **beam)
    frame = eso.Frame(eso.frame_mesh(nodes, {"m": ("A", "B")}, 6))
    frame.beam(**beam)
    for model in (shell, frame):
        model.support("A", "clamped")
        model.support("B", ["uy", "uz", "rx"])
        model.load("B", force=(-1e4, 0, 0))
        model.load("m", force=(0, 0, -0.2))
        case = eso.analyse(model, 2).cases["default"]
        found.append([case.static.compliance, case.static.max_stress, *case.buckling.factors])
    assert found[0] == pytest.approx(found[1], rel=3e-4)


@pytest.mark.parametrize("stress", ["von Mises", "normal"])
def test_the_skin_holds_the_toe_of_a_web(stress):
    """So the web lies between a hinged plate, k = 4, and one clamped at the flange, k = 5.42."""
    panel = eso.Plate(eso.rectangle((LENGTH, WIDTH), (4, 2)), stress=stress)
    panel.section(material=STEEL, thickness=SKIN)
    panel.stiffener(middle, material=STEEL, section=eso.TSection(40, 204, 8, 2), offset="below")
    panel.support(lambda x: np.full(x.shape[1], True), "clamped")
    panel.load(middle, temperature=1e-3 / STEEL.expansion)
    strain = 1e-3 * eso.analyse(panel, 0).cases["default"].local_buckling
    assert 5.0 < strain * 12 * (1 - STEEL.nu**2) * (200 / 2 / np.pi) ** 2 < 5.42
