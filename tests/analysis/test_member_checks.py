"""Local buckling of walls, buckling out of a frame's plane, and sections that lie on their side."""

import numpy as np
import pytest
from members import (
    IPE,
    SHAPES,
    STEEL,
    E,
    bend,
    by_constants,
    lowest,
    member,
    on_forks,
    push,
    shell_member,
    stress_the_ends,
)

import dolfinx_eso as eso

PLATE = np.pi**2 * E / (12 * 0.91)


def local(frame):
    return eso.analyse(frame, 0).cases["default"].local_buckling


def test_boxes_and_tubes():
    box, tube = eso.Box(101, 101, 1), eso.Tube(201, 1)
    assert local(push(on_forks(box, 1000))) == pytest.approx(4 * PLATE / 100**2 * 0.4, rel=1e-3)
    classical = E / 100 / np.sqrt(2.73)
    assert local(push(on_forks(tube, 1000))) == pytest.approx(classical * 0.2 * np.pi, rel=1e-9)
    askew = on_forks(tube, 1000)
    for end, sense in (("A", 1e6), ("B", -1e6)):
        askew.load(end, moment=(0, 0.6 * sense, 0.8 * sense))
    assert local(askew) == pytest.approx(classical * np.pi * 100**2 / 1e6, rel=1e-4)
    twisted = member(box, 1000)
    twisted.support("A")
    twisted.load("B", moment=(1e6, 0, 0))
    assert local(twisted) == pytest.approx(5.34 * PLATE / 100**2 * 2 * 100**2 / 1e6, rel=1e-6)
    assert local(push(on_forks(box, 1000), -1e3)) is None
    assert local(push(on_forks(eso.Circle(20), 1000))) is None


def test_a_lipped_channel_against_finite_strips():
    """An independent code gives 47.39 kN for these midlines."""
    midline = [(60, 60), (75, 60), (75, 0), (-75, 0), (-75, 60), (-60, 60)]
    for section in (eso.Channel(61.5, 151.5, 1.5, 1.5, lip=15.75), eso.OpenSection(midline, 1.5)):
        found = eso.analyse(push(on_forks(section, 600)), 1)
        assert found.cases["default"].local_buckling == pytest.approx(47.39, rel=0.005)
        assert ["buckle locally" in found.warnings[0], "distortional" in found.warnings[1]] == [
            1,
            1,
        ]


def test_a_wall_that_is_cut_in_two_is_one_plate():
    whole = eso.OpenSection([(50, 40), (50, 0), (-50, 0), (-50, 40)], 1)
    cut = eso.OpenSection([(50, 40), (50, 15), (50, 0), (10, 0), (-50, 0), (-50, 40)], 1)
    assert local(push(on_forks(cut, 600))) == pytest.approx(
        local(push(on_forks(whole, 600))), rel=5e-3
    )


@pytest.mark.parametrize(
    ("section", "loads", "within"),
    [
        (eso.ISection(200, 200, 4, 3), {"force": 1e3}, 0.04),
        (eso.ISection(120, 400, 8, 2), {"moment": 1e6}, 0.04),
        (SHAPES["tee"], {"moment": -1e6}, 0.04),
        (eso.ISection(200, 200, 4, 3), {"force": 1e4, "moment": 1e6}, 0.1),
    ],
)
def test_walls_against_shells(section, loads, within):
    """A mix of forces errs on the safe side."""
    frame = on_forks(section, 1200)
    bend(push(frame, loads.get("force", 0.0)), loads.get("moment", 0.0))
    expected = lowest(stress_the_ends(shell_member(section, 1200, 30, 3), section, 1200, **loads))
    assert 1 - within < local(frame) / expected < 1.03


def test_an_outstand_in_shear():
    """The coefficient of a long plate with one edge hinged and one free."""
    plate = eso.Plate(eso.rectangle((30, 1), (90, 4)))
    plate.section(material=STEEL, thickness=0.002)
    plate.support(["bottom", "left", "right"], "uz")
    plate.support(at=(0, 0), fix=["ux", "uy"])
    plate.support(at=(30, 0), fix="uy")
    for edge, force in {"top": (1, 0), "bottom": (-1, 0), "right": (0, 1), "left": (0, -1)}.items():
        plate.load(edge, force=(*force, 0))
    assert lowest(plate) / (PLATE * 0.002**3) == pytest.approx(0.66, rel=0.05)


def test_constant_loads_and_tension():
    alone = local(push(on_forks(IPE, 1000)))
    frame = push(on_forks(IPE, 1000))
    frame.load("B", force=(-250 * alone, 0, 0), constant=True)
    assert local(frame) == pytest.approx(0.75 * alone, rel=1e-9)
    bent = local(bend(on_forks(IPE, 1000)))
    assert local(push(bend(on_forks(IPE, 1000)), -4e3)) > 1.5 * bent
    assert local(push(bend(on_forks(IPE, 1000)), -2e4)) is None


def test_the_skin_holds_the_web_of_a_stiffener():
    """With a stout flange, a web lies between a plate with hinged edges and one that is clamped."""
    plate = eso.Plate(eso.ribbed_rectangle((1000, 400), (1, 0), 2))
    plate.section(material=STEEL, thickness=10)
    plate.stiffener("ribs_x", material=STEEL, section=eso.TSection(30, 102.5, 5, 1), offset="above")
    plate.support(fix=["uz", "rx", "ry"])
    plate.support("left", "ux")
    plate.support(at=(0, 0), fix="uy")
    plate.load("right", displacement={"ux": -1000 / E})
    assert 4 < local(plate) / (PLATE / 100**2) < 5.42  # the last is that of one hinge and one clamp


def plane(section, length=6000.0, **keywords):
    frame = eso.Frame(eso.frame_mesh({"A": (0, 0), "B": (length, 0)}, {"m": ("A", "B")}, 10))
    frame.beam(material=STEEL, section=section, **keywords)
    frame.support("A", "pinned")
    frame.support("B", "uy")
    return frame


def sideways(frame):
    """The factor that the warning names, if there is one."""
    found = [each for each in eso.analyse(frame, 1).warnings if "out of the plane" in each]
    return float(found[0].split("about ")[1].split(",")[0]) if found else None


@pytest.mark.parametrize(
    ("name", "load", "expected", "within"),
    [
        ("ipe", {"region": "B", "force": (-1e3, 0)}, 346.516, 1e-3),
        ("ipe", {"force": (0, -100)}, 0.208888, 0.02),
        ("mono", {"region": ["A", "B"], "moment": lambda x: 1e9 * (x[0] / 3e3 - 1)}, None, 1e-3),
        ("mono", {"region": ["A", "B"], "moment": lambda x: 1e9 * (1 - x[0] / 3e3)}, None, 1e-3),
    ],
)
def test_a_plane_frame_warns_of_what_a_space_frame_finds(name, load, expected, within):
    frame = plane(by_constants(name))
    frame.load(**load)
    if expected is None:
        moment = load["moment"](np.array([6e3]))
        expected = lowest(bend(on_forks(by_constants(name), 6000, shear=False), moment))
    assert sideways(frame) == pytest.approx(expected, rel=within)


def test_braces_lift_that_warning():
    def column(**keywords):
        frame = plane(IPE, **keywords)
        frame.load("B", force=(-1e3, 0))
        return sideways(frame)

    assert column(unbraced_length=3000) == pytest.approx(4 * column(), rel=1e-3)
    assert column(unbraced_length=1000) is None and column(unbraced_length=0) is None
    with pytest.raises(eso.InputError, match="is for a plane frame"):
        member(IPE, 1000, unbraced_length=0)


def strut(section, euler, length=1500.0, space=False):
    ends = {"A": (0, 0, 0)[: 2 + space], "B": (length, 0, 0)[: 2 + space]}
    frame = eso.Frame(eso.frame_mesh(ends, {"m": ("A", "B")}, bars=["m"]))
    frame.bar(material=STEEL, section=section, euler=euler)
    frame.support("A", "pinned")
    frame.support("B", ["uy", "uz"][: 1 + space])
    frame.load("B", force=(-1e3, 0))
    return frame


def test_the_euler_check_takes_the_weaker_axis_and_the_twist():
    flat, weak = eso.Rectangle(10, 40), np.pi**2 * E * 40 * 10**3 / 12 / 1500**2 / 1e3
    assert eso.analyse(strut(flat, True)).factor == pytest.approx(16 * weak)
    assert sideways(strut(flat, True)) == pytest.approx(weak, rel=1e-3)
    found = eso.analyse(strut(flat, "weaker"))
    assert found.factor == pytest.approx(weak) and not found.warnings
    assert eso.analyse(strut(by_constants("angle"), True, space=True)).factor == pytest.approx(
        329.582, rel=1e-4
    )
    assert eso.analyse(strut(SHAPES["angle"], "weaker")).factor == pytest.approx(329.582, rel=0.02)
    with pytest.raises(eso.InputError, match="Iy is missing"):
        strut(eso.GeneralSection(1.0, 1.0), "weaker")


def test_a_section_that_lies_on_its_side_by_default():
    def warns(load, **keywords):
        frame = on_forks(IPE, 6000, **{"y_axis": None} | keywords)
        frame.load(force=load)
        return any("weak axis" in each for each in eso.static(frame).warnings)

    assert warns((0, 0, -1))
    assert (
        not warns((0, -1, 0)) and not warns((-1, 0, 0)) and not warns((0, 0, -1), y_axis=(0, 1, 0))
    )


def test_axial_prestress_keeps_the_old_theory_and_warns():
    frame = push(on_forks(SHAPES["cross"], 2000, prestress="axial", shear=False))
    found = eso.buckling(frame, 1)
    assert found.factors[0] == pytest.approx(np.pi**2 * E * 4.0035e6 / 2000**2 / 1e3, rel=1e-3)
    assert any("prestress = 'axial' leaves out" in each for each in found.warnings)
    frame.warping(node="M", joint="held")
    with pytest.raises(eso.InputError, match="nothing warps here"):
        frame.system()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: f.load(gravity=(0, 0, -1), height="top"), "is for a force"),
        (lambda f: f.load("B", force=(0, 0, 1), height="flange"), "'top'"),
        (lambda f: f.load("B", force=(0, 0, 1), height=[1, 2, 3]), "a length along local y"),
        (lambda f: f.load("B", force=(0, 0, 1), member="left"), "is for a height at a node"),
        (lambda f: f.load("B", force=(0, 0, 1), height=5, member="left"), "no beam of that member"),
        (lambda f: f.load("B", force=(0, 0, 1), height="top"), "needs a shape or Wz"),
        (lambda f: f.support("B", "rx", height=5), "is for translations"),
        (lambda f: f.support("B", "uy", height=5, during="modes"), "does not go with a height"),
        (lambda f: f.spring("B", to="A", stiffness={"uy": 1}, height=5), "does not go with"),
        (lambda f: f.warping("left", node="B", joint="held"), "no line that ends at that node"),
        (lambda f: f.warping(node="B", joint="passed"), "no other open section takes it"),
        (lambda f: f.warping(node="M", joint="reversed"), "needs one of the members"),
        (lambda f: f.warping(node="M", joint="fixed"), "'held'"),
    ],
)
def test_bad_heights_and_joints(call, words):
    frame = on_forks(by_constants("ipe"), 1000)
    with pytest.raises(eso.InputError, match=words):
        call(frame)
        frame.system()


def test_a_height_at_a_knee_needs_its_member():
    nodes = {"A": (0, 0), "B": (0, 1000), "C": (1000, 1000)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"post": ("A", "B"), "arm": ("B", "C")}, 2))
    frame.beam(material=STEEL, section=IPE, shear=False)
    frame.support("A")
    frame.load("B", force=(0, -1e3), height="top", member="post")
    bending = (1e3 * 150) ** 2 * 1000 / (E * 7.999e7)
    assert eso.static(frame).compliance == pytest.approx(bending + 1e9 / (E * 5188.06), rel=1e-4)
    frame.load("B", force=(0, -1e3), height="top")
    with pytest.raises(eso.InputError, match="choose one with `member`"):
        frame.system()


def test_a_node_is_no_lateral_brace_and_an_angle_is_weakest_askew():
    nodes = {"A": (0, 0), "M": (3000, 0), "B": (6000, 0)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"l": ("A", "M"), "r": ("M", "B")}, 4))
    frame.support("A", "pinned")
    frame.support("B", "uy")
    frame.load("B", force=(-1e3, 0))
    for section in (IPE, SHAPES["angle"]):
        frame.beam(material=STEEL, section=section)
        assert sideways(frame) == pytest.approx(lowest(push(on_forks(section, 6000))), rel=0.01)
