"""Beams and bars against closed forms (Timoshenko and Gere, Theory of Elastic Stability)."""

import basix.ufl
import numpy as np
import pytest
from dolfinx import graph
from dolfinx import mesh as dolfinx_mesh
from helpers import COMM, STEEL, column, write
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import dolfinx_eso as eso
from dolfinx_eso.io.meshes import distribution

E, G = STEEL.E, STEEL.E / 2.6
ROD, AREA, EI = eso.Circle(0.02), np.pi * 1e-4, E * np.pi * 0.02**4 / 64
BLADE = eso.Rectangle(width=0.002, depth=0.1)
BLADE_EI, BLADE_GJ = E * 0.1 * 0.002**3 / 12, G * 0.1 * 0.002**3 / 3 * (1 - 0.63 * 0.02)


def pushed(frame, foot="pinned", head="uy"):
    frame.support("foot", foot)
    if head:
        frame.support("head", head)
    frame.load("head", force=(-1.0, 0))
    return frame


def lowest(model, count=1):
    modes = eso.buckling(model, count)
    assert modes.certified
    return modes.factors


@pytest.mark.parametrize(
    ("foot", "head", "k"),
    [("pinned", "uy", 1), ("clamped", None, 0.25), ("clamped", ["uy", "rz"], 4)],
)
@pytest.mark.parametrize("cells", [8, 1000])
def test_euler_columns(foot, head, k, cells):
    frame = pushed(column(cells=cells), foot, head)
    assert lowest(frame) == pytest.approx([k * np.pi**2 * EI], rel=5e-5)


def test_sixth_order_convergence():
    exact = 1 / (1 / (np.pi**2 * EI) + 7 / (6 * G * AREA))
    errors = [abs(lowest(pushed(column(cells=n, shear=True)))[0] / exact - 1) for n in (3, 6)]
    assert np.log2(errors[0] / errors[1]) > 5.7


def test_a_stocky_column_follows_engesser():
    frame = pushed(column(section=eso.Rectangle(0.1, 0.3), shear=True))
    euler = np.pi**2 * E * 0.1 * 0.3**3 / 12
    assert lowest(frame) == pytest.approx([1 / (1 / euler + 1.2 / (G * 0.03))], rel=1e-6)


def test_greenhill_and_a_point_mass():
    frame = column(direction=(0, 1))
    frame.support("foot", "clamped")
    frame.load(gravity=(0, -1.0))
    assert lowest(frame) == pytest.approx([7.8373 * EI / (7850 * AREA)], rel=1e-4)
    frame.point_mass("head", mass=1e6)
    result = eso.analyse(frame, 1, frequencies=1)
    assert result.factor == pytest.approx(np.pi**2 / 4 * EI / 1e6, rel=1e-4)
    hertz = np.sqrt(3 * EI / 1e6) / (2 * np.pi)
    assert result.vibration.frequencies == pytest.approx([hertz], rel=1e-4)


def test_frequencies_of_a_cantilever_in_space():
    frame = column(direction=(1, 2, 3))
    frame.support("foot", "clamped")
    unit = np.sqrt(EI / (7850 * AREA)) / (2 * np.pi)
    expected = unit * np.repeat([1.875104, 4.694091], 2) ** 2
    assert eso.vibration(frame, 4).frequencies == pytest.approx(expected, rel=1e-4)


def test_a_line_load_and_its_stress():
    frame = column(cells=2, section=eso.Rectangle(0.02, 0.05))
    frame.support(["foot", "head"], "clamped")
    frame.load(force=(0, -1.0))
    static = eso.static(frame)
    assert static.max_displacement == pytest.approx(12 / (384 * E * 0.02 * 0.05**3), rel=1e-4)
    assert static.max_stress == pytest.approx(6 / 12 / (0.02 * 0.05**2), rel=1e-6)


def test_bending_alone_gives_a_plane_frame_no_factors():
    frame = column(cells=50, direction=(3, 4))
    frame.support("foot", "clamped")
    frame.load("head", force=(-0.8, 0.6), moment=2.0)
    case = eso.analyse(frame, reversed=True).cases["default"]
    assert case.buckling.factors == case.reversed.factors == []
    assert case.static.max_displacement == pytest.approx((1 / 3 + 1) / EI, rel=1e-5)


@pytest.mark.parametrize("prestress", ["full", "axial"])
def test_lateral_torsional_buckling_under_uniform_moment(prestress):
    frame = column(direction=(1, 0, 0), section=BLADE, prestress=prestress)
    frame.support("foot", ["pinned", "rx"])
    frame.support("head", ["uy", "uz", "rx"])
    frame.load("foot", moment=(0, 0, -1.0))
    frame.load("head", moment=(0, 0, 1.0))
    expected = [np.pi * np.sqrt(BLADE_EI * BLADE_GJ)] if prestress == "full" else []
    assert lowest(frame) == pytest.approx(expected, rel=1e-4)


def test_a_shaft_buckles_under_torque():
    frame = column(cells=16, direction=(1, 0, 0))
    frame.support("foot", "clamped")
    frame.support("head", ["uy", "uz", "ry", "rz"])
    frame.load("head", moment=(1.0, 0, 0))
    assert lowest(frame) == pytest.approx([2 * 4.493409 * EI], rel=2e-4)


def test_a_curved_member_of_straight_cells():
    """Half a ring on fork supports, bent in its plane: one sense of the moment has no stiffness."""
    angles = np.linspace(0, np.pi / 2, 41)
    nodes = {str(i): (np.cos(a), np.sin(a), 0.0) for i, a in enumerate(angles)}
    members = {f"m{i}": (str(i), str(i + 1)) for i in range(40)}
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells=1))
    frame.beam(material=STEEL, section=BLADE, shear=False)
    frame.support("0", ["pinned", "ry"])
    frame.support("40", ["uy", "uz", "rx"])
    frame.load("0", moment=(0, 0, -1.0))
    frame.load("40", moment=(0, 0, 1.0))
    case = eso.analyse(frame, 1, reversed=True).cases["default"]
    mean, half = (BLADE_EI + BLADE_GJ) / 2, (BLADE_EI - BLADE_GJ) / 2
    root = np.sqrt(half**2 + BLADE_EI * BLADE_GJ * 4)
    found = sorted(map(abs, case.buckling.factors + case.reversed.factors))
    assert found == pytest.approx([root - mean, root + mean], rel=2e-3)


def test_a_cantilever_braces_a_leaning_bar():
    nodes = {"A": (0, 0), "B": (0, 1), "C": (1, 1), "D": (1, 0)}
    members = {"post": "AB", "link": "BC", "leaning": "DC"}
    bars = ["link", "leaning"]
    frame = eso.Frame(eso.frame_mesh(nodes, {k: tuple(v) for k, v in members.items()}, bars=bars))
    frame.beam("post", material=STEEL, section=ROD, shear=False)
    frame.bar(bars, material=STEEL, area=1.0)
    frame.support(["A", "D"], "clamped")
    frame.load(["B", "C"], force=(0, -1.0))
    root = brentq(lambda u: np.tan(u) - 2 * u, 1.0, 1.5)
    assert lowest(frame) == pytest.approx([root**2 * EI], rel=1e-5)


def two_bars(**section):
    nodes = {"A": (-1, 0), "B": (0, 1), "C": (1, 0)}
    members = {"west": ("A", "B"), "east": ("C", "B")}
    truss = eso.Frame(eso.frame_mesh(nodes, members, bars=members))
    truss.bar(material=STEEL, **section)
    truss.support(["A", "C"], "pinned")
    return truss


def test_bars_stay_straight_under_their_weight_and_in_vibration():
    truss = two_bars(area=AREA)
    truss.load(gravity=(0, -1.0))
    result = eso.analyse(truss, frequencies=4)
    mass, stiffness = 7850 * AREA * np.sqrt(2), E * AREA / np.sqrt(2)
    assert result.cases["default"].static.max_displacement == pytest.approx(mass / stiffness)
    hertz = np.sqrt(stiffness / (2 * mass / 3)) / (2 * np.pi)
    assert result.vibration.frequencies == pytest.approx([hertz] * 2)


def test_the_euler_check_of_bars():
    truss = two_bars(section=ROD, euler=True)
    truss.load("B", force=(0, -np.sqrt(2)))
    truss.load("B", force=(0, -100 * np.sqrt(2)), constant=True)
    result = eso.analyse(truss)
    assert result.cases["default"].euler == pytest.approx(np.pi**2 * EI / 2 - 100)
    assert result.factor == result.cases["default"].euler


def test_a_moment_on_a_pin_is_a_mechanism():
    truss = two_bars(area=AREA)
    truss.load("B", moment=1.0)
    with pytest.raises(eso.MechanismError, match="only bars and hinges"):
        eso.static(truss)


@pytest.mark.parametrize("direction", [(1, 0), (1, 0, 0)])
@pytest.mark.parametrize(("node", "k"), [(None, np.pi), ("head", 4.493409)])
def test_releases_undo_clamped_ends(direction, node, k):
    frame = column(direction=direction)
    pushed(frame, "clamped", frame._components[1:])
    frame.release("post", node=node)
    assert lowest(frame) == pytest.approx([k**2 * EI], rel=1e-4)


def test_a_ball_joint_of_oblique_members():
    """Torsion is kept in both, so the joint's loose rotation is along no axis."""
    nodes = {"A": (0, 0, 0), "B": (1, 2, 2), "C": (2, 4, 4)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"one": ("A", "B"), "two": ("B", "C")}))
    frame.beam(material=STEEL, section=ROD, shear=False)
    frame.release(node="B")
    frame.support(["A", "C"], "clamped")
    frame.load("B", force=(2 / 3, 1 / 3, -2 / 3))
    assert eso.static(frame).max_displacement == pytest.approx(27 / (6 * EI), rel=5e-5)


def test_springs():
    frame = pushed(column(), head=None)
    frame.spring("foot", stiffness={"rz": 2 * EI})
    root = brentq(lambda u: u * np.tan(u) - 2, 0.5, 1.5)
    assert lowest(frame) == pytest.approx([root**2 * EI], rel=1e-5)
    braced = pushed(column(), head=None)
    braced.spring(at=(1, 0), stiffness={"uy": 100.0})
    assert lowest(braced) == pytest.approx([100.0], rel=1e-6)


def test_a_pinned_column_in_space_spins():
    with pytest.raises(eso.MechanismError, match="in rx,"):
        eso.buckling(pushed(column(direction=(1, 0, 0)), head=["uy", "uz"]))


def random_frame(seed, turn=None, length=1.0, shuffle=False):
    """Dimensionless results of a seeded space frame with beams, a hinge and bars."""
    random, turn = np.random.default_rng(seed), np.eye(3) if turn is None else turn
    nodes = {str(i): turn @ point * length for i, point in enumerate(random.uniform(-1, 1, (6, 3)))}
    members = {pair: tuple(pair) for pair in ("03", "14", "25", "34", "45", "35", "04")}
    y_axis, force = turn @ random.normal(size=3), turn @ random.normal(size=3)
    if shuffle:
        nodes = {name: nodes[name] for name in random.permutation(list(nodes))}
        members = {name: members[name][::-1] for name in random.permutation(list(members))}
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells=3, bars=["35", "04"]))
    material = eso.Isotropic(1e6 / length**2, 0.3, 1 / length**4)
    section = eso.ISection(*np.multiply(length, (0.05, 0.08, 0.01, 0.005)))
    frame.beam(material=material, section=section, y_axis=y_axis)
    frame.bar(["35", "04"], material=material, area=1e-4 * length**2)
    frame.release("34", node="4")
    frame.support(["0", "1", "2"], "clamped")
    frame.load("5", force=force, moment=force * length)
    frame.load(force=force / length)
    result = eso.analyse(frame, 3, frequencies=2)
    case = result.cases["default"]
    stress = case.static.max_stress * length**2
    return [*case.buckling.factors, *result.vibration.frequencies, stress]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow(unless="1")
@pytest.mark.long
def test_direction_units_and_numbering_change_nothing(seed):
    reference = pytest.approx(random_frame(seed), rel=1e-7)
    assert random_frame(seed, turn=Rotation.from_rotvec([0.3, 1.0, seed]).as_matrix()) == reference
    assert random_frame(seed, length=1e3) == reference
    assert random_frame(seed, shuffle=True) == reference


TEE = {"A": (0.0, 0.0), "B": (0.0, 1.0), "C": (-1.0, 1.0), "D": (1.0, 1.0)}


def loaded_tee(mesh):
    frame = eso.Frame(mesh)
    frame.beam(material=STEEL, section=ROD)
    for node in "ACD":
        frame.support(at=TEE[node], fix="pinned")
    frame.load(at=TEE["B"], force=(0, -1.0))
    return lowest(frame, 2)


@pytest.mark.parametrize("share", [[0, 0, 1], [0, 1, 1], [1, 1, 1]], ids=["cut", "cut", "empty"])
def test_a_joint_survives_any_partition(monkeypatch, share):
    members = {"post": ("A", "B"), "west": ("C", "B"), "east": ("B", "D")}
    reference = loaded_tee(eso.frame_mesh(TEE, members, 4, comm=COMM.Split(COMM.rank)))
    ranks = np.repeat(share, 4).astype(np.int32) % COMM.size
    monkeypatch.setattr(distribution, "_bisection", lambda centres, _: ranks[: len(centres)])
    assert loaded_tee(eso.frame_mesh(TEE, members, 4)) == pytest.approx(reference, rel=1e-9)


@pytest.mark.skipif(COMM.size == 1, reason="one rank has no partition")
def test_a_joint_that_the_users_mesh_split_is_refused():
    mine = slice(None if COMM.rank == 0 else 0)
    ranks = np.array([0, 0, 1], dtype=np.int32)[mine]
    mesh = dolfinx_mesh.create_mesh(
        COMM,
        np.array([[0, 1], [2, 1], [1, 3]])[mine],
        basix.ufl.element("Lagrange", "interval", 1, shape=(2,)),
        np.array(list(TEE.values()))[mine],
        lambda *_: graph.adjacencylist(ranks)._cpp_object,
    )
    with pytest.raises(eso.InputError, match=r"joint at \(0, 1\) is split"):
        eso.Frame(mesh)


@pytest.mark.parametrize("order", [1, 2])
def test_a_frame_from_gmsh(folder, order):
    points = "".join(
        f"Point({i + 1}) = {{{x}, {y}, 0, 0.25}};" for i, (x, y) in enumerate(TEE.values())
    )
    script = f"{points} Line(1) = {{1, 2}}; Line(2) = {{3, 2}}; Line(3) = {{2, 4}};"
    mesh = eso.read_mesh(write(folder / "tee.geo", f"{script} Mesh.ElementOrder = {order};\n"))
    members = {"post": ("A", "B"), "west": ("C", "B"), "east": ("B", "D")}
    assert loaded_tee(mesh) == pytest.approx(loaded_tee(eso.frame_mesh(TEE, members, 4)))


def on_stubs(contrast, cells):
    """A pinned column whose pins are 100 beside its axis, on stiff stubs."""
    nodes = {"A": (0, 0), "M": (3000, 0), "B": (6000, 0), "a": (0, 100), "b": (6000, 100)}
    members = {"m": ("A", "M"), "n": ("M", "B"), "s": ("A", "a"), "t": ("B", "b")}
    frame, steel = eso.Frame(eso.frame_mesh(nodes, members, cells)), eso.Isotropic(210e3, 0.3)
    for region, times in ((None, 1), (["s", "t"], contrast)):
        section = eso.GeneralSection(5380 * times, 83.56e6 * times)
        frame.beam(region, material=steel, section=section, shear=False)
    frame.support("a", "pinned")
    frame.support("b", "uy")
    frame.load("b", force=(-1e3, 0))
    return frame


@pytest.mark.parametrize(("contrast", "cells"), [(1e8, 10), (1e4, 10), (1e5, 2), (1e6, 2)])
def test_stiff_stubs_are_no_mechanism(contrast, cells):
    found = eso.buckling(on_stubs(contrast, cells), 1)
    assert found.factors == pytest.approx([np.pi**2 * 210 * 83.56e6 / 6000**2], rel=1e-4)
    assert found.certified and not found.warnings


def test_a_stiff_post_on_a_spring():
    post = column(cells=4, section=eso.GeneralSection(1.0, 0.1))
    post.support("foot", "pinned")
    post.spring("head", stiffness={"uy": 100.0})
    post.load("head", force=(-1.0, 0))
    found = eso.buckling(post, 1)
    assert (found.factors, found.certified) == (pytest.approx([100], rel=1e-6), True)


def test_shear_that_could_not_be_kept_out_draws_a_warning():
    beam = column(cells=4, section=eso.GeneralSection(1e-3, 0.1))
    beam.support(["foot", "head"], "uy")
    beam.spring("foot", stiffness={"ux": 1e-5})
    beam.load("post", force=(0, -1.0))
    assert "deforms in shear although shear = false" in eso.static(beam).warnings[0]


def test_a_constant_of_zero_is_named_unless_it_has_no_part():
    section = eso.GeneralSection(1e-3, 1e-6, 0.0, 0.0)
    plane = column(section=section)
    plane.support("foot")
    plane.load("head", force=(-STEEL.E * 1e-6, 0))
    assert eso.buckling(plane, 1).factors == pytest.approx([np.pi**2 / 4], rel=1e-4)
    with pytest.raises(eso.InputError, match=r"^J = 0: .* member 'post'.*release 'rx'"):
        column(section=eso.GeneralSection(1e-3, 1e-6, 1e-6, 0.0), direction=(1.0, 0.0, 0.0))
