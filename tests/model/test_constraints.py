"""Constraints between unknowns, against closed forms. Units are N and mm."""

import numpy as np
import pytest
from helpers import COMM
from real_structures import EI, SECTION, STEEL, A, beam, cylinder, portal, tube
from scipy.optimize import brentq

import dolfinx_eso as eso

L = 6000.0
EULER = np.pi**2 * EI / L**2


def factor(model, **keywords):
    found = eso.buckling(model, 1, **keywords)
    assert found.certified
    return found.factors[0]


def test_a_roller_on_a_slope():
    frame = beam(L, middle=True)
    frame.support("A", "pinned")
    frame.support("B", "uy", axes=[(np.cos(np.pi / 6), np.sin(np.pi / 6))])
    frame.load("M", force=(0, -1))
    assert factor(frame) == pytest.approx(2 * EULER / np.tan(np.pi / 6), rel=1e-4)


@pytest.mark.parametrize("arm", [3000.0, -500.0])
def test_a_load_on_a_rigid_arm(arm):
    frame = beam(L, free={"tip": (L + arm, 0)})
    frame.support("A")
    frame.rigid_link("tip", "B")
    frame.load("tip", force=(-1, 0))
    root = brentq(lambda x: np.cos(x) - arm / L * x * np.sin(x), 0.1, 3.0)
    assert factor(frame) == pytest.approx(root**2 * EI / L**2, rel=1e-5)


def test_chains_and_redundant_links_change_nothing():
    frame = beam(L, free={"knee": (L + 1000, 700), "tip": (L + 3000, 0)})
    frame.support("A")
    frame.rigid_link("knee", "B")
    frame.rigid_link("tip", "knee")
    frame.rigid_link("B", "tip")
    frame.load("tip", force=(-1, 0))
    root = brentq(lambda x: 1 - x * np.tan(x) / 2, 0.1, 1.5)
    assert factor(frame) == pytest.approx(root**2 * EI / L**2, rel=1e-5)


def test_a_contradiction_is_named():
    frame = beam(L, middle=True)
    frame.support("A")
    frame.tie(["M", "B"], "uy")
    frame.load("M", displacement={"uy": 1.0})
    frame.load("B", displacement={"uy": 2.0})
    with pytest.raises(eso.InputError, match=r"the tie of \['M', 'B'\] contradicts .* \(6000, 0\)"):
        eso.static(frame)


def test_an_imposed_motion_passes_through_a_link_and_along_a_slope():
    frame = beam(L, free={"tip": (L, 100)})
    frame.support("A")
    frame.rigid_link("tip", "B")
    frame.load("tip", displacement={"ux": 5.0, "uy": 0.0}, axes=[(3, 4)])
    with eso.State(frame) as state:
        moved = [eso.Displacement("tip", component=c).value(state) for c in ("ux", "uy")]
    assert moved == pytest.approx([3.0, 4.0], rel=1e-9)


def test_an_equation_between_two_nodes():
    frame = beam(L, middle=True)
    frame.support(["A", "B"], "uy")
    frame.support("A", "ux")
    frame.equation([("A", "rz", 1.0), ("B", "rz", -1.0)])
    frame.load("B", force=(-1, 0))
    assert factor(frame) == pytest.approx(4 * EULER, rel=1e-4)


def test_the_modes_have_supports_of_their_own():
    frame = beam(L)
    frame.support("A", "pinned")
    frame.support("A", "rz", during="prestress")
    frame.support("B", "uy", during="modes")
    frame.load("B", force=(-1, 0))
    assert factor(frame) == pytest.approx(EULER, rel=1e-5)
    with pytest.raises(eso.InputError, match="supports of their own"):
        eso.follow_path(frame, 1.0)


@pytest.mark.parametrize(("word", "waves"), [("symmetric", 1), ("antisymmetric", 2)])
def test_half_a_column_at_a_skew_plane_of_symmetry(word, waves):
    along = np.array([0.6, 0.8])
    frame = beam(L / 2, along=along)
    frame.support("A", "uy", axes=[along])
    frame.support("B", "symmetric", axes=[along], during="prestress")
    frame.support("B", word, axes=[along], during="modes")
    frame.support("B", "ux", axes=[along])
    frame.load("A", force=along)
    found = eso.buckling(frame, 1)
    assert found.factors[0] == pytest.approx(waves**2 * EULER, rel=1e-5)
    assert [each for each in found.warnings if "plane of symmetry" in each]


@pytest.mark.parametrize("how", ["link", "offset"])
def test_an_eccentric_column_follows_the_elastica(how):
    if how == "link":
        frame = beam(L, middle=True, free={"a": (0, 100), "b": (L, 100)})
        frame.rigid_link("a", "A")
        frame.rigid_link("b", "B")
    else:
        frame = beam(L, middle=True, offset=-100.0)
    first, last = "ab" if how == "link" else "AB"
    frame.support(first, "pinned")
    frame.support(last, "uy")
    frame.load(last, force=(-1, 0))
    assert factor(frame) == pytest.approx(4810.77e3, rel=1e-4)
    watch = {"region": "M", "component": "uy"}
    path = eso.follow_path(frame, None, max_factor=2405.41e3, watch=watch)
    assert abs(path.displacements[-1]) == pytest.approx(123.93, rel=1e-3)


@pytest.mark.parametrize("lean", [0.0, 400.0])
def test_a_link_buckles_and_bends_on_as_a_very_stiff_arm_does(lean):
    tip, found = (L + 2000, 0), []
    for stiff in (False, True):
        nodes = {"A": (0, 0), "B": (L, lean)} | ({"tip": tip} if stiff else {})
        members = {"post": ("A", "B")} | ({"arm": ("B", "tip")} if stiff else {})
        mesh = eso.frame_mesh(nodes, members, 8)
        frame = eso.Frame(mesh if stiff else eso.extend_mesh(mesh, {"tip": tip}))
        frame.beam(material=STEEL, section=SECTION, shear=False)
        if stiff:
            frame.beam("arm", material=eso.Isotropic(1e5 * STEEL.E, 0.3), section=SECTION)
        else:
            frame.rigid_link("tip", "B")
        frame.support("A")
        frame.load("tip", force=(-1, 0))
        koiter = eso.koiter(frame)
        watch = {"region": "tip", "component": "uy"}
        path = eso.follow_path(frame, {1: 20.0}, watch=watch, max_displacement=2000.0)
        found.append([koiter.factor, koiter.b * (lean == 0), path.factors[-1]])
    assert found[0] == pytest.approx(found[1], rel=2e-3)


def test_a_load_above_a_beam_tips_it_sooner():
    def tipping(height, linked):
        nodes = {"A": (0, 0, 0), "M": (L / 2, 0, 0), "B": (L, 0, 0)}
        mesh = eso.frame_mesh(nodes, {"one": ("A", "M"), "two": ("M", "B")}, 8)
        frame = eso.Frame(eso.extend_mesh(mesh, {"top": (L / 2, 0, height)}))
        section = eso.GeneralSection(5264.03, 6.01875e6, 81.4907e6, 157019)
        frame.beam(material=STEEL, section=section, shear=False)
        frame.support(["A", "B"], ["uy", "uz", "rx"])
        frame.support("A", "ux")
        linked(frame)("top", "M")
        frame.load("top", force=(0, 0, -1e3))
        return factor(frame)

    # By Ritz's method, without warping.
    assert tipping(144.65, lambda frame: frame.rigid_link) == pytest.approx(37.232, rel=2e-3)
    assert tipping(-144.65, lambda frame: frame.coupling) == pytest.approx(87.106, rel=2e-3)


def test_a_coupling_spreads_a_force_and_a_moment_and_adds_no_stiffness():
    def strip(coupled):
        mesh = eso.rectangle((1000, 200), (5, 2))
        shell = eso.Shell(eso.extend_mesh(mesh, {"hub": (1000, 100, 0)}), STEEL, 10.0)
        shell.support("left")
        shell.coupling("hub", "right")
        if coupled:
            shell.load("hub", force=(-200, 0, 0), moment=(0, 0, -(200**3) / 12 / 100))
        else:
            shell.load("right", force=(lambda x: (x[1] - 100) / 100 - 1, 0, 0))
        return eso.analyse(shell, 2).cases["default"]

    ours, plain = strip(True), strip(False)
    assert ours.buckling.factors == pytest.approx(plain.buckling.factors, rel=1e-7)
    assert ours.static.max_stress == pytest.approx(plain.static.max_stress, rel=1e-7)


def test_a_support_on_a_coupled_node_and_a_rigid_end_make_a_pinned_tube():
    shell = tube(free={"foot": (0, 0, 0), "head": (0, 0, 4000)})
    shell.coupling("foot", lambda x: x[2] < 1e-6)
    shell.rigid_link("head", lambda x: x[2] > 4000 - 1e-6)
    shell.support("foot", ["pinned", "rz"])
    shell.support("head", ["ux", "uy"])
    shell.load("head", force=(0, 0, -1))
    euler = np.pi**2 * STEEL.E * np.pi * 50**3 * 4 / 4000**2
    assert factor(shell) == pytest.approx(euler, rel=1e-2)


def test_a_load_that_no_connection_resists_is_refused():
    frame = beam(L, free={"tip": (L, 0)})
    frame.support("A")
    frame.rigid_link("tip", "B", "pinned")
    frame.load("tip", moment=1.0)
    with pytest.raises(eso.MechanismError, match=r"rz at \(6000, 0\)"):
        eso.static(frame)
    with pytest.raises(eso.InputError, match=r"free node at .* has no link"):
        eso.static(beam(L, free={"tip": (L, 50)}))


@pytest.fixture(scope="module")
def whole_cylinder():
    return factor(cylinder(1))


@pytest.mark.parametrize("sectors", [2, 3, 4, 12])
def test_a_sector_gives_the_factor_of_the_whole_cylinder(whole_cylinder, sectors):
    found = eso.analyse(cylinder(sectors), 1)
    assert found.factor == pytest.approx(whole_cylinder, rel=1e-5)
    own = found.cases["default"].buckling
    missed = own.factors[0] > 1.001 * whole_cylinder
    assert missed == (own.whole_factor is not None) == any("harmonic" in w for w in found.warnings)


@pytest.mark.parametrize(("length", "listed"), [(2.0, 4.0), (1.0, 6.25)])
def test_a_bay_of_an_endless_plate(length, listed):
    plate = eso.Plate(eso.rectangle((1000 * length, 1000), (12, 6)), STEEL, 1.0)
    plate.support(["top", "bottom"], "simple")
    plate.support(at=(0, 0), fix=["ux", "uy"])
    plate.periodic("left", "right", shift=(1000 * length, 0), stretch=True)
    plate.load("left", force=(1, 0))
    plate.load("right", force=(-1, 0))
    found, unit = eso.analyse(plate, 1), np.pi**2 * STEEL.E / (12 * 0.91) / 1000**2
    assert found.cases["default"].buckling.factors[0] / unit == pytest.approx(listed, rel=5e-3)
    assert found.factor / unit == pytest.approx(4.0, rel=2e-3)


def test_sides_that_do_not_match_are_refused():
    plate = eso.Plate(eso.rectangle((2, 1), (4, 4)), STEEL, 0.01)
    plate.periodic("left", "right", shift=(1.9, 0))
    with pytest.raises(eso.InputError, match="has no partner"):
        eso.static(plate)
    with pytest.raises(eso.InputError, match="make the model a shell"):
        plate.rigid_link((0, 0), "left")


def test_a_semi_rigid_portal():
    sprung, tied = portal(joints=True), portal(joints=False)
    flexibility = 6000 / (6 * EI) + 1 / 1e10 + 4 * 4000 / (STEEL.E * A * 6000**2)
    root = brentq(lambda x: x * np.tan(x) - 4000 / EI / flexibility, 0.1, 1.5)
    for frame in (sprung, tied):
        assert factor(frame) == pytest.approx(root**2 * EI / 4000**2, rel=1e-4)
        assert eso.analyse(frame, 1, refine=2).warnings == []


def test_constraints_go_with_a_finer_mesh_and_another_solver():
    shell = tube(free={"head": (0, 0, 4500)})
    shell.support(lambda x: x[2] < 1e-6, ["uy", "uz"], axes=eso.Cylindrical())
    shell.coupling("head", lambda x: x[2] > 4000 - 1e-6)
    shell.load("head", force=(0, 0, -1))
    found = eso.analyse(shell, 1, refine=2)
    root = brentq(lambda x: 1 - x * np.tan(x) / 8, 0.1, 1.55)
    exact = root**2 * STEEL.E * np.pi * 50**3 * 4 / 4000**2
    assert [found.factor, found.refined.factor] == pytest.approx([exact, exact], rel=1e-2)
    frame = beam(L, free={"tip": (L + 500, 0)})
    frame.support("A")
    frame.rigid_link("tip", "B")
    frame.load("tip", force=(-1, 0))
    direct, frame.solver = factor(frame), "iterative"
    assert eso.buckling(frame, 1).factors[0] == pytest.approx(direct, rel=1e-5)


def test_the_matrices_that_a_user_gets_have_the_constraints():
    frame = beam(L, free={"tip": (L + 500, 0)})
    frame.support("A")
    frame.rigid_link("tip", "B")
    frame.load("tip", force=(-1, 0))
    with eso.State(frame) as state:
        (solver := state.eigensolver()).solve()
        assert 1 / solver.getEigenvalue(0).real == pytest.approx(factor(frame), rel=1e-6)
    COMM.barrier()
