"""Vlasov's beam against closed forms, series solutions and shells."""

import numpy as np
import pytest
from helpers import COMM
from members import (
    CONSTANTS,
    IPE,
    SHAPES,
    STEEL,
    UP,
    E,
    G,
    bend,
    boxed_portal,
    by_constants,
    lowest,
    member,
    mitred_portal,
    on_forks,
    on_segment,
    push,
    shell_member,
    stress_the_ends,
)
from scipy.spatial.transform import Rotation

import dolfinx_eso as eso

BEAM = by_constants("ipe")
_, STRONG, WEAK, TORSION, WARPING, *_ = CONSTANTS["ipe"]
DECAY = np.sqrt(G * TORSION / (E * WARPING))


def peak(function, column=0, width=1):
    return max(COMM.allgather(np.abs(function.x.array[column::width]).max(initial=0)))


def critical_moment(name, length, sense=1):
    _, _, weak, torsion, warping, _, beta = CONSTANTS[name]
    sideways, twisting = (np.pi / length) ** 2 * E * np.array([weak, warping])
    return sideways * (
        sense * beta / 2 + np.sqrt(beta**2 / 4 + (G * torsion + twisting) / sideways)
    )


def critical_force(name, length, braced=False):
    area, strong, weak, torsion, warping, centre, _ = CONSTANTS[name]
    upright, sideways, twisting = (np.pi / length) ** 2 * E * np.array([strong, weak, warping])
    polar = (strong + weak) / area + centre**2
    torsional = (G * torsion + twisting) / polar
    roots = np.roots([1 - centre**2 / polar, -sideways - torsional, sideways * torsional])
    return min(upright, torsional if braced else roots.min())


def both_ways(name, expected, build):
    """By its constants without shear, and by its shape."""
    assert lowest(build(by_constants(name), shear=False)) == pytest.approx(expected, rel=1e-3)
    assert lowest(build(SHAPES[name])) == pytest.approx(
        expected, rel=0.03 if name == "tee" else 0.02
    )


@pytest.mark.parametrize(
    ("name", "length", "sense", "printed"),
    [
        ("ipe", 3000, 1, 240.367),
        ("ipe", 6000, 1, 83.108),
        ("ipe", 12000, 1, 35.436),
        ("mono", 8000, 1, 409.843),
        ("mono", 8000, -1, 136.224),
        ("tee", 4000, 1, 72.023),
        ("tee", 4000, -1, 34.322),
        ("tee", 2000, -1, 49.391),
    ],
)
def test_uniform_moment(name, length, sense, printed):
    assert critical_moment(name, length, sense) / 1e6 == pytest.approx(printed, rel=1e-4)
    both_ways(name, printed, lambda s, **k: bend(on_forks(s, length, **k), sense * 1e6))


@pytest.mark.parametrize(
    ("name", "length", "printed"),
    [
        ("cross", 2000, 697.846),
        ("chan", 2000, 255.202),
        ("angle", 1500, 329.582),
        ("tee", 2000, 1099.324),
        ("ipe", 6000, 346.516),
    ],
)
def test_columns(name, length, printed):
    assert critical_force(name, length) / 1e3 == pytest.approx(printed, rel=1e-4)
    both_ways(name, printed, lambda s, **k: push(on_forks(s, length, **k)))


def test_a_column_that_is_held_sideways_twists():
    def braced(section, **keywords):
        frame = push(on_forks(section, 6000, **keywords))
        frame.support(fix="uy")
        return frame

    both_ways("ipe", critical_force("ipe", 6000, braced=True) / 1e3, braced)
    found = eso.buckling(braced(IPE), 1)
    assert not found.warnings
    assert peak(found.rotations[0]) == pytest.approx(1 / 150, rel=1e-3)
    flat = eso.Rectangle(4, 200)  # G·J/r0², as its long edges are free
    assert lowest(braced(flat)) == pytest.approx(3.2 * G * (4 / 200) ** 2 * 0.987, rel=2e-3)


def by_ritz(height, point, length=6000.0, terms=20):
    """The critical load of the I, from sines in the twist. The sideways curvature is M·φ/EI."""
    x, weights = np.polynomial.legendre.leggauss(200)
    x, weights = length * (x + 1) / 4, length * weights / 2  # one half, twice
    waves = np.pi / length * np.arange(1, 2 * terms, 2)
    sines, middle = np.sin(np.outer(waves, x)), np.sin(waves * length / 2)
    moment = x / 2 if point else x * (length - x) / 2
    stiffness = np.diag(E * WARPING * waves**4 + G * TORSION * waves**2) * length / 2
    bending = sines * weights * moment**2 @ sines.T / (E * WEAK)
    lifted = height * (np.outer(middle, middle) if point else sines * weights @ sines.T)
    zero, unit = np.zeros((terms, terms)), np.eye(terms)
    first = np.linalg.solve(stiffness, np.hstack([lifted, bending]))
    return 1 / np.linalg.eigvals(np.vstack([first, np.hstack([unit, zero])])).real.max()


@pytest.mark.parametrize(
    ("point", "height", "printed"),
    [
        (False, 144.65, 15.9035),
        (False, 0.0, 20.8888),
        (False, -144.65, 27.4161),
        (True, 144.65, 53917),
        (True, 0.0, 75435),
        (True, -144.65, 104941),
    ],
)
def test_loads_at_a_height(point, height, printed):
    def loaded(section, **keywords):
        frame = on_forks(section, 6000, **keywords)
        frame.load("M" if point else None, force=(0, 0, -1), height=height)
        return frame

    assert by_ritz(height, point) == pytest.approx(printed, rel=2e-4)
    both_ways("ipe", printed, loaded)


def test_heights_by_name():
    section, found = SHAPES["mono"], {}
    area = section.own_area()
    own, centre = section.properties(area), float(section.sectorial(area).ys)
    places = {"top": float(own.top), "bottom": -float(own.toe), "Shear Center": centre}
    for word, height in places.items():
        for given in (word, height):
            frame = on_forks(section, 8000)
            frame.load("M", force=(0, 0, -1e3), height=given)
            found[given] = lowest(frame)
        assert found[word] == pytest.approx(found[height], rel=1e-9)
    assert found["top"] < found["Shear Center"] < found["bottom"]


@pytest.mark.long
def test_a_height_is_a_rigid_link_beyond_buckling_too():
    section = SHAPES["mono"]
    top = float(section.properties(section.own_area()).top)
    line = eso.frame_mesh(
        {"A": (0, 0, 0), "M": (4e3, 0, 0), "B": (8e3, 0, 0)}, {"l": ("A", "M"), "r": ("M", "B")}, 4
    )
    linked = eso.Frame(eso.extend_mesh(line, {"P": (4000, 0, top)}))
    linked.beam(material=STEEL, section=section, y_axis=UP)
    linked.support(["A", "B"], ["uy", "uz", "rx"])
    linked.support("A", "ux")
    linked.rigid_link("M", "P")
    linked.load("P", force=(0, 0, -1e3))
    frame = on_forks(section, 8000)
    frame.load("M", force=(0, 0, -1e3), height="top")
    ours, theirs = eso.koiter(frame), eso.koiter(linked)
    assert ours.factor == pytest.approx(theirs.factor, rel=1e-6)
    # The link's end is the place that moves most, so the two modes are of different sizes.
    sizes = [peak(eso.buckling(model, 1).rotations[0]) for model in (frame, linked)]
    assert ours.b / sizes[0] ** 2 == pytest.approx(theirs.b / sizes[1] ** 2, rel=1e-3)
    watched = {"watch": {"region": "M", "component": "uy"}, "max_factor": 0.9 * ours.factor}
    paths = [
        eso.follow_path(m, 0.02 / s, **watched) for m, s in zip((frame, linked), sizes, strict=True)
    ]
    assert paths[0].displacements[-1] == pytest.approx(paths[1].displacements[-1], rel=1e-3)


@pytest.mark.parametrize("height", [100.0, -144.65])
def test_a_beam_that_is_braced_along_a_line(height):
    """It turns about that line: N·(r0² + a²) or 2·M·|a| reach G·J + π²·E·(Iw + Iy·a²)/L²."""
    resisting = G * TORSION + (np.pi / 6000) ** 2 * E * (WARPING + WEAK * height**2)
    column, beam = push(on_forks(BEAM, 6000, shear=False)), on_forks(BEAM, 6000, shear=False)
    bend(beam, -np.sign(height) * 1e6)
    for frame in (column, beam):
        frame.support(fix="uy", height=height)
    polar = (STRONG + WEAK) / CONSTANTS["ipe"][0] + height**2
    assert lowest(column) == pytest.approx(resisting / polar / 1e3, rel=5e-4)
    assert lowest(beam) == pytest.approx(resisting / abs(2e6 * height), rel=5e-4)


def test_springs_and_bearings_at_a_height():
    bedded = push(on_forks(BEAM, 6000, shear=False))
    bedded.foundation(stiffness={"uy": 0.05, "rx": 500.0}, height=100.0)
    square = (np.pi / 6000) ** 2
    stiffness = np.diag([E * WEAK * square, G * TORSION + E * WARPING * square + 500 / square])
    stiffness += 0.05 / square * np.outer([1, 100], [1, 100])
    work = np.diag([1, (STRONG + WEAK) / CONSTANTS["ipe"][0]])
    expected = np.linalg.eigvals(np.linalg.solve(work, stiffness)).min()
    assert lowest(bedded) == pytest.approx(expected / 1e3, rel=2e-4)
    # A stiff beam that hangs from the axis of its bearings, or stands on it, is a pendulum.
    standing = member(eso.Box(200, 200, 20), 500)
    standing.support(["A", "B"], ["uy", "uz"], height="bottom")
    standing.support("A", "ux")
    standing.spring("A", stiffness={"rx": 1e6})
    standing.load("M", force=(0, 0, -1), height="top")
    assert lowest(standing) == pytest.approx(1e6 / 200, rel=1e-3)
    braced, whole = bend(on_forks(BEAM, 6000, shear=False)), critical_moment("ipe", 3000) / 1e6
    braced.spring("M", stiffness={"uy": 1e5}, height=144.65)
    assert lowest(braced) == pytest.approx(whole, rel=1e-3)


def twisted_cantilever(fix, length=2000.0, cells=8, section=BEAM):
    frame = member(section, length, cells)
    frame.support("A", fix)
    frame.load("B", moment=(1e6, 0, 0))
    return frame


SIX = ["ux", "uy", "uz", "rx", "ry", "rz"]


@pytest.mark.parametrize("fix", ["clamped", [*SIX, "warping"], SIX])
def test_torsion_of_a_cantilever(fix):
    held, length = fix != SIX, 2000.0
    found = eso.static(twisted_cantilever(fix))
    twist = 1e6 / (G * TORSION) * (length - held * np.tanh(DECAY * length) / DECAY)
    assert found.compliance == pytest.approx(1e6 * twist, rel=1e-6)
    assert found.section_forces.x.array[3::6] == pytest.approx(1e6, rel=1e-6)
    bimoment, torque = (peak(found.warping_forces, column, 2) for column in (0, 1))
    assert bimoment == pytest.approx(held * 1e6 * np.tanh(DECAY * length) / DECAY, rel=1e-5, abs=1)
    assert torque == pytest.approx(held * 1e6, rel=2e-3, abs=1)


def test_the_stress_has_the_bimoment():
    """Each flange is bent sideways by the bimoment over the distance between them."""
    found = eso.static(twisted_cantilever("clamped", section=IPE))
    bimoment = peak(found.warping_forces, 0, 2)
    assert found.max_stress == pytest.approx(bimoment / 289.3 / (10.7 * 150**2 / 6), rel=1e-4)
    drawn = eso.static(
        twisted_cantilever("clamped", section=eso.MonosymmetricI(150, 300, 10.7, 7.1, 150, 10.7))
    )
    assert drawn.max_stress == pytest.approx(found.max_stress * 300 / 289.3, rel=5e-3)  # at a face
    moduli = by_constants("ipe", Wz=STRONG / 144.65, Wy=WEAK / 75)
    assert eso.static(twisted_cantilever("clamped", section=moduli)).max_stress == pytest.approx(
        found.max_stress, rel=2e-3
    )


def test_it_converges_fast_and_does_not_lock():
    exact = critical_moment("ipe", 3000) / 1e6
    errors = [abs(lowest(bend(on_forks(BEAM, 3000, n, shear=False))) / exact - 1) for n in (2, 4)]
    assert errors[0] < 1e-3 and errors[1] < errors[0] / 10
    *plain, _, _, _ = CONSTANTS["ipe"]
    unwarped = twisted_cantilever("clamped", cells=2, section=eso.GeneralSection(*plain, Iw=0))
    assert eso.static(unwarped).compliance == pytest.approx(1e12 * 2000 / (G * TORSION), rel=1e-6)


def test_a_channel_twists_unless_it_is_loaded_at_its_shear_centre():
    """That lies 3·b²/(6·b + h) behind the web, and the centroid b²/(2·b + h) before it."""
    twists = {}
    for height in (None, "shear centre"):
        frame = member(SHAPES["chan"], 2000)
        frame.support("A", SIX)
        frame.load("B", force=(0, 0, -100), height=height)
        twists[height] = peak(eso.static(frame).rotation, 0, 3)
    arm = 3 * 75**2 / (6 * 75 + 100) + 75**2 / (2 * 75 + 100)
    assert twists[None] == pytest.approx(100 * arm * 2000 / (G * 250 * 5**3 / 3), rel=0.07)
    assert twists["shear centre"] < 1e-8 * twists[None]


def test_skew_axes_are_turned_principal_ones():
    section = eso.ZSection(60, 200, 4, 3)
    own, walls = (each(section.own_area()) for each in (section.properties, section.sectorial))
    larger, smaller, angle = map(float, own.principal)
    turned = eso.GeneralSection(
        section.own_area(), larger, smaller, float(own.J), Iw=float(walls.Iw)
    )
    found = []
    for given, y_axis in ((section, UP), (turned, (0, -np.sin(angle), np.cos(angle)))):
        frame = push(on_forks(given, 3000, shear=False, y_axis=y_axis))
        frame.load(force=(0, 0, -0.2))
        result = eso.analyse(frame, 2, frequencies=2)
        case = result.cases["default"]
        found.append(
            [case.static.compliance, *case.buckling.factors, *result.vibration.frequencies]
        )
    assert found[0] == pytest.approx(found[1], rel=1e-4)


def test_coupled_vibration_of_a_channel():
    area, strong, weak, torsion, warping, centre, _ = CONSTANTS["chan"]
    square = (np.pi / 2000) ** 2
    stiffness = square * np.diag([E * weak * square, G * torsion + E * warping * square])
    mass = (
        STEEL.density * area * np.array([[1, centre], [centre, (strong + weak) / area + centre**2]])
    )
    expected = np.sqrt(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).min()) / (2 * np.pi)
    found = eso.vibration(on_forks(by_constants("chan"), 2000, shear=False), 1)
    assert found.frequencies[0] == pytest.approx(expected, rel=1e-4)


def test_heat_twists_a_held_column():
    frame = on_forks(BEAM, 6000, shear=False)
    frame.support("B", "ux")
    frame.support(fix="uy")
    frame.load(temperature=1.0)
    expected = critical_force("ipe", 6000, True) / (E * CONSTANTS["ipe"][0] * STEEL.expansion)
    assert lowest(frame) == pytest.approx(expected, rel=1e-4)


def test_a_curved_beam_under_a_uniform_moment():
    """Timoshenko's M = (B + C)/2R ± √(((B - C)/2R)² + B·C·π²/L²), with C = G·J + π²·E·Iw/L²."""
    radius, half = 8000.0, 0.4
    ends = [radius * np.array([np.sin(a), 0, np.cos(a)]) for a in (-half, 0, half)]
    mesh = eso.frame_mesh(
        dict(zip("AMB", map(tuple, ends), strict=True)),
        {"arch": ("A", "M", "B")},
        12,
        curves={"arch": "circle"},
    )
    frame = eso.Frame(mesh)
    frame.beam(
        material=STEEL, section=BEAM, shear=False, y_axis=(lambda x: x[0], 0, lambda x: x[2])
    )
    for name, angle in (("A", -half), ("B", half)):
        axes = [(np.cos(angle), 0, -np.sin(angle)), (0, 1, 0)]
        frame.support(name, ["uy", "rx"], axes=axes)
        frame.support(name, "uz")
    frame.support("A", "ux")
    square = (np.pi / (2 * half * radius)) ** 2
    bending, twisting = E * WEAK, G * TORSION + E * WARPING * square
    mean = (bending + twisting) / (2 * radius)
    root = np.sqrt(((bending - twisting) / (2 * radius)) ** 2 + bending * twisting * square)
    found = eso.analyse(bend(frame), 1, reversed=True).cases["default"]
    factors = sorted([found.factor, -found.reversed.factors[0]])
    assert factors == pytest.approx([(root - mean) / 1e6, (root + mean) / 1e6], rel=2e-3)


def grillage(turn=None, backwards=False):
    """Two beams that cross at their middles."""
    places = {
        "A": (-3e3, 0, 0),
        "B": (3e3, 0, 0),
        "C": (0, -2e3, 0),
        "D": (0, 2e3, 0),
        "O": (0, 0, 0),
    }
    turn = turn or Rotation.identity()
    arms = {
        name.lower(): (name, "O") if backwards and name in "AD" else ("O", name) for name in "ABCD"
    }
    frame = eso.Frame(eso.frame_mesh({n: tuple(turn.apply(p)) for n, p in places.items()}, arms, 4))
    frame.beam(material=STEEL, section=SHAPES["mono"], y_axis=tuple(turn.apply(UP)))
    frame.support(["A", "C"], "clamped")
    frame.support(["B", "D"], "pinned")
    frame.load("b", force=tuple(turn.apply([0, 1, -10])), height="top")
    frame.load("d", force=tuple(turn.apply([2, 0, -10])), height="top")
    return frame


def test_turning_and_reversing_members_changes_nothing():
    turn = Rotation.random(random_state=3)
    first, second = (
        eso.analyse(each, 2).cases["default"] for each in (grillage(), grillage(turn, True))
    )
    assert second.buckling.factors == pytest.approx(first.buckling.factors, rel=1e-7)
    assert second.static.max_stress == pytest.approx(first.static.max_stress, rel=1e-7)
    assert grillage().system().buckling.components[6:] == ("warping 1", "warping 2")


def test_each_beam_keeps_its_own_warping_through_a_crossing():
    """The crossing beam hangs free, so the other twists as if it were alone."""
    places = {
        "A": (0, 0, 0),
        "M": (1e3, 0, 0),
        "B": (2e3, 0, 0),
        "C": (1e3, -1e3, 0),
        "D": (1e3, 1e3, 0),
    }
    arms = {"left": ("A", "M"), "right": ("M", "B"), "c": ("C", "M"), "d": ("M", "D")}
    frame = eso.Frame(eso.frame_mesh(places, arms, 4))
    frame.beam(material=STEEL, section=BEAM, y_axis=UP)
    frame.support("A", "clamped")
    frame.load("B", moment=(1e6, 0, 0))

    def lost():
        """The length by which warping shortens the twisted one."""
        return (2000 - eso.static(frame).compliance * G * TORSION / 1e12) * DECAY

    assert lost() == pytest.approx(np.tanh(2000 * DECAY), rel=1e-5)
    assert eso.analyse(frame, 0, refine=2).refined.cases[
        "default"
    ].static.compliance == pytest.approx(eso.static(frame).compliance)
    frame.warping(node="M", joint="passed")
    assert lost() > 1.1 * np.tanh(2000 * DECAY)
    frame.warping(node="M", joint="held")
    assert lost() == pytest.approx(2 * np.tanh(500 * DECAY) + np.tanh(1000 * DECAY), rel=1e-5)
    frame.warping("right", node="M", joint="free")
    assert lost() == pytest.approx(2 * np.tanh(500 * DECAY), rel=1e-5)
    frame.warping("left", at=(1000, 0, 0), joint="free")
    assert lost() == pytest.approx(np.tanh(1000 * DECAY), rel=1e-5)


def test_a_hinge_frees_the_warping():
    frame = member(BEAM, 6000, shear=False)
    frame.support("A", "clamped")
    frame.support("B", ["uy", "uz", "rx", "ry", "rz", "warping"])
    frame.support(fix="uy")
    push(frame)
    assert lowest(frame) == pytest.approx(critical_force("ipe", 3000, True) / 1e3, rel=2e-4)
    frame.release(node=["A", "B"])
    assert lowest(frame) == pytest.approx(critical_force("ipe", 6000, True) / 1e3, rel=2e-4)


def test_the_twisted_column_after_buckling():
    """With φ = a·sin(πx/L), P/Pcr = 1 + 3/8·E·In·(π·a/L)²/(Pcr·r0²), and In = 4·b⁴·A/45."""
    section = eso.OpenSection(
        [(0, 0), (100, 0), (-100, 0), (0, 100), (0, -100)], 2, [(0, 1), (0, 2), (0, 3), (0, 4)]
    )
    found = eso.koiter(push(on_forks(section, 400, shear=False)), cluster=0.01)
    critical = 800 * (G * 0.02**2 + E * (np.pi * 2 / 400) ** 2 / 12)
    assert found.factor == pytest.approx(critical / 1e3, rel=1e-3)
    expected = (
        3 / 8 * E * 4 * 100**4 * 800 / 45 * (np.pi / 400 / 100) ** 2 / (critical * 100**2 / 3)
    )
    assert found.b == pytest.approx(expected, rel=0.01)


def test_a_path_magnifies_a_twist_and_a_bow_as_southwell_says():
    frame = push(on_forks(SHAPES["chan"], 2000))
    critical = lowest(frame)
    path = eso.follow_path(
        frame,
        imperfection=0.01,
        max_factor=0.6 * critical,
        watch={"region": "M", "component": "uz"},
    )
    assert abs(path.displacements[-1]) == pytest.approx(0.01 * 0.6 / 0.4, rel=0.01)


@pytest.mark.parametrize(
    ("name", "length", "loads"),
    [
        ("mono", 8000, {"moment": -1e6}),
        ("chan", 2000, {"force": 1e3}),
        ("angle", 1500, {"force": 1e3}),
        ("ipe", 6000, {"moment": 1e6}),
    ],
)
def test_members_agree_with_shells(name, length, loads):
    beam = on_forks(SHAPES[name], length)
    beam = bend(beam, **loads) if "moment" in loads else push(beam, **loads)
    shell = stress_the_ends(shell_member(SHAPES[name], length), SHAPES[name], length, **loads)
    assert lowest(beam) == pytest.approx(lowest(shell), rel=0.04)


def beam_portal(span=6000.0, height=4000.0):
    nodes = {"A": (0, 0, 0), "B": (0, 0, height), "C": (span, 0, height), "D": (span, 0, 0)}
    frame = eso.Frame(
        eso.frame_mesh(nodes, {"l": ("A", "B"), "top": ("B", "C"), "r": ("D", "C")}, 8)
    )
    frame.beam(material=STEEL, section=IPE, y_axis=(1, 0, 1e-3))
    frame.beam("top", material=STEEL, section=IPE, y_axis=UP)
    frame.support(["A", "D"], "clamped")
    frame.support(["B", "C"], "uy")
    frame.load("top", force=(0, 0, -1), height=144.65)
    return frame


@pytest.mark.parametrize(
    ("shells", "joint", "most"), [(boxed_portal, "reversed", 0.04), (mitred_portal, "passed", 0.1)]
)
def test_a_portal_agrees_with_shells(shells, joint, most):
    """A diagonal plate alone lets the webs distort at the knee, which beams cannot show."""
    shell, frame = shells(IPE, 6000.0, 4000.0), beam_portal()
    shell.support(lambda x: np.isclose(x[2], 0), "clamped")
    for x in (0, 6000):
        shell.support(at=(x, 0, 4000), fix="uy")
    shell.load(on_segment((-144.65, 0, 4144.65), (6144.65, 0, 4144.65)), force=(0, 0, -1))
    by_default, expected = lowest(frame), lowest(shell)
    frame.warping("top", node=["B", "C"], joint=joint)
    assert by_default < expected == pytest.approx(lowest(frame), rel=most)


def test_a_mirror_plane_holds_the_warping_when_it_holds():
    whole, found = on_forks(SHAPES["chan"], 3000), []
    whole.load(force=(0, 0, -1), height="top")
    for kind in ("symmetric", "antisymmetric"):
        half = member(SHAPES["chan"], 1500, 4)
        half.support("A", ["uy", "uz", "rx"])
        half.support("B", "symmetric", axes=[(1, 0, 0)], during="prestress")
        half.support("B", [kind, "ux"], axes=[(1, 0, 0)], during="modes")
        half.load(force=(0, 0, -1), height="top")
        found.append(lowest(half))
    assert found == pytest.approx(eso.buckling(whole, 2).factors, rel=1e-5)


def test_without_vlasovs_theory_the_shear_centre_is_the_centroid():
    frame = member(SHAPES["chan"], 2000, prestress="axial")
    frame.support("A")
    frame.load("B", force=(0, 0, -100), height="shear centre")
    assert peak(eso.static(frame).rotation, 0, 3) < 1e-12
