"""Open sections, their warping and heights, read from decks and written to them."""

import numpy as np
import pytest
from helpers import write
from members import CONSTANTS, IPE, SHAPES, STEEL, UP, E, G, by_constants, lowest, member

import dolfinx_eso as eso

_, STRONG, WEAK, TORSION, WARPING, *_ = CONSTANTS["ipe"]
DECAY = np.sqrt(G * TORSION / (E * WARPING))


def bdf(folder, cards, loads, kind="CBAR", points=False, solution=101, cells=4, length=2000.0):
    """A cantilever along x, whose local y is along z."""
    lines = [f"SOL {solution}", "CEND", "SPC = 1", "SUBCASE 1", "LOAD = 1"]
    lines += ["SUBCASE 2", "METHOD = 1"] * (solution == 105) + ["BEGIN BULK", "MAT1,1,210000.,,0.3"]
    lines += [f"GRID,{n + 1},,{length * n / cells},0.,0." for n in range(cells + 1)]
    for n in range(1, cells + 1):
        lines.append(f"{kind},{n},1,{n},{n + 1},0.,0.,1.")
        lines += [",,,,,,,,", f",{100 + n},{101 + n}"] * points
    lines += ["EIGRL,1,,,1"] * (solution == 105)
    text = "\n".join([*lines, "SPC1,1,123456,1", *cards, *loads, "ENDDATA"])
    return eso.read_case(write(folder / "a.bdf", text)).model


TORQUE = ["MOMENT,1,5,,1.e6,1.,0.,0."]
PBEAM = [
    f"PBEAM,1,1,5264.03,{STRONG:.6e},{WEAK:.6e},0.,{TORSION:.6e}",
    ",0.,0.,0.,0.,0.,0.,0.,0.",
    f",1.,1.,,,,,{WARPING:.6e}",
]


def lost(model):
    return (2000 - eso.static(model).compliance * G * TORSION / 1e12) * DECAY


@pytest.mark.parametrize("held", [True, False])
def test_scalar_points_hold_the_warping(folder, held):
    model = bdf(folder, [*PBEAM, *["SPC1,1,0,101"] * held], TORQUE, "CBEAM", points=True)
    assert lost(model) == pytest.approx(held * np.tanh(2000 * DECAY), abs=1e-4)
    assert not model.warnings


def test_a_load_on_the_warping_is_refused(folder):
    with pytest.raises(eso.InputError, match="scalar point 105 is a beam's warping"):
        bdf(folder, [*PBEAM, "CELAS2,9,1.,105,0"], TORQUE, "CBEAM", points=True)


def test_abaqus_holds_it_as_the_seventh_unknown(folder):
    nodes = [f"{n + 1}, {500.0 * n}, 0, 0" for n in range(5)]
    lines = [
        "*NODE",
        *nodes,
        "*ELEMENT, TYPE=B31OS, ELSET=B",
        *(f"{n}, {n}, {n + 1}" for n in range(1, 5)),
    ]
    lines += ["*BEAM GENERAL SECTION, ELSET=B, SECTION=GENERAL"]
    lines += [f"5264, {STRONG}, 0, {WEAK}, {TORSION}, 0, {WARPING}", "0, 1, 0", f"{E}, {G}"]
    lines += ["*BOUNDARY", "1, 1, 7", "*STEP", "*STATIC", "*CLOAD", "5, 4, 1e6", "*END STEP"]
    model = eso.read_case(write(folder / "a.inp", "\n".join(lines))).model
    assert lost(model) == pytest.approx(np.tanh(2000 * DECAY), rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "sizes", "plates"),
    [
        ("L", (60, 100, 8, 6), [(0, 8, 0, 60), (8, 100, 0, 6)]),
        ("T1", (80, 60, 8, 6), [(-40, 40, 60, 68), (-3, 3, 0, 60)]),
        ("T2", (80, 60, 8, 6), [(0, 8, -40, 40), (8, 60, -3, 3)]),
        ("CHAN2", (4, 6, 50, 90), [(0, 6, 0, 90), (6, 50, 0, 4), (6, 50, 86, 90)]),
        ("Z", (40, 4, 90, 100), [(0, 100, 0, 4), (0, 5, 4, 44), (95, 100, -40, 0)]),
    ],
)
def test_shapes_lie_as_nastran_draws_them(folder, shape, sizes, plates):
    """The compliance under two moments, and the twist under forces, know which way they face."""
    card = [f"PBARL,1,1,,{shape}", "," + ",".join(f"{each}." for each in sizes)]
    model = bdf(folder, card, ["MOMENT,1,5,,1.,0.,-2.,1."])
    table = np.reshape(plates, (-1, 2, 2))
    sides, middles = np.diff(table, axis=2)[..., 0], table.mean(axis=2)
    areas = sides.prod(axis=1)
    arms = middles - areas @ middles / areas.sum()
    inertias = (arms.T * areas) @ arms + np.diag(areas @ sides**2 / 12)
    moments = np.array([-2.0, 1.0])  # ∫σ·y and ∫σ·z, with local y along z, and z against y
    expected = 2000 / E * moments @ np.linalg.solve(inertias, moments)
    assert eso.static(model).compliance == pytest.approx(expected, rel=1e-6)
    assert not model.warnings
    if shape != "Z":  # the shear centre is on the side of the flange or the web, which comes first
        found = eso.static(bdf(folder, card, ["FORCE,1,5,,1.,0.,1.,1."]))
        twist = sum(
            found.rotation.function_space.mesh.comm.allgather(found.rotation.x.array[::3].sum())
        )
        towards = arms[0] if shape != "L" else np.array([4, 3]) - (middles - arms)[0]
        assert np.sign(twist) == np.sign(towards[0] + towards[1])


def test_the_grids_of_a_cbeam_lie_on_its_shear_centre(folder):
    card, load = ["PBEAML,1,1,,CHAN", ",77.5,105.,5.,5."], ["FORCE,1,5,,100.,0.,0.,1."]
    found = eso.static(bdf(folder, card, load, "CBEAM"))
    assert found.compliance == pytest.approx(1e4 * 2000**3 / (3 * E * 2.2964e6), rel=0.02)


def bracket(section):
    """With a knee, a hinge, heat, loads at a height, and braces."""
    nodes = {"A": (0, 0, 0), "M": (1500, 0, 0), "B": (3000, 0, 0), "C": (3000, 2000, 0)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"a": ("A", "M"), "b": ("M", "B"), "c": ("B", "C")}, 6))
    frame.beam(material=STEEL, section=section, y_axis=UP)
    frame.support(["A", "C"], "clamped")
    frame.release("c", node="C", free="rz")
    frame.support("B", "uz")
    frame.load("M", force=(-2e3, 0, -1e3), height=60.0)
    frame.load("c", force=(0, 0, -0.5), height="shear centre")
    frame.load("a", temperature=0.1, gradient=(0.002, 0.001))
    frame.spring("M", stiffness={"uy": 50.0}, height=-40.0)
    frame.support("B", "uy", height=30.0, member="b")
    return frame


def figures(model):
    (case,) = eso.analyse(model, 1).cases.values()
    return [case.static.compliance, case.factor]


@pytest.mark.parametrize(
    "section",
    [
        IPE,
        SHAPES["mono"],
        eso.Channel(60, 120, 7, 5, mirrored=True),
        eso.Angle(60, 100, 8, 6),
        eso.Angle(60, 100, 8, 6, mirrored=True),
        eso.ZSection(60, 200, 4, 3),
        by_constants("ipe"),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.long(unless="ISection")
def test_a_round_trip_through_nastran(folder, section):
    eso.write_deck(folder / "a.bdf", model := bracket(section), refine=2)
    assert figures(eso.read_case(folder / "a.bdf").model) == pytest.approx(figures(model), rel=0.01)


@pytest.mark.long
def test_a_round_trip_through_abaqus(folder, caplog):
    model = member(SHAPES["angle"], 1500, offset=(10, 5))
    model.support("A", "clamped")
    model.load("B", force=(-1e3, 0, 0))
    eso.write_deck(folder / "a.inp", model)
    again = eso.read_case(folder / "a.inp").model
    assert eso.static(again).compliance == pytest.approx(eso.static(model).compliance, rel=1e-4)
    assert lowest(again) == pytest.approx(lowest(model), rel=0.01)
    assert "beta_y or beta_z is missing" in eso.buckling(again, 1).warnings[0]


@pytest.mark.long
def test_stiffeners_keep_their_side(folder):
    plate = eso.Plate(eso.ribbed_rectangle((1000, 800), (2, 0), 4))
    plate.section(material=STEEL, thickness=6)
    plate.stiffener("ribs_x", material=STEEL, section=eso.Angle(40, 60, 5, 5), offset="above")
    plate.support("left", "clamped")
    plate.load("right", force=(0, 0, lambda x: x[1] / 800))
    eso.write_deck(folder / "a.bdf", plate)
    again = eso.read_case(folder / "a.bdf").model
    assert eso.static(again).compliance == pytest.approx(eso.static(plate).compliance, rel=0.02)


def test_a_curved_channel_keeps_its_warping(folder):
    """Its grids lie on the shear centre, by offsets that differ a little from beam to beam."""
    nodes = {"A": (0, 0, 0), "M": (1500, 400, 0), "B": (3000, 0, 0)}
    model = eso.Frame(eso.frame_mesh(nodes, {"m": ("A", "M", "B")}, 12))
    model.beam(material=STEEL, section=eso.Channel(80, 200, 10, 7), y_axis=UP)
    model.support(["A", "B"], "clamped")
    model.load(force=(0, 0, -1))
    eso.write_deck(folder / "a.bdf", model)
    assert figures(eso.read_case(folder / "a.bdf").model) == pytest.approx(figures(model), rel=0.03)


def test_a_box_with_a_wall_of_nothing_is_a_channel(folder):
    lines = ["*NODE", "1, 0, 0, 0", "2, 2000, 0, 0", "*ELEMENT, TYPE=B31, ELSET=B", "1, 1, 2"]
    lines += [
        "*BEAM SECTION, ELSET=B, MATERIAL=S, SECTION=BOX",
        "77.5, 105, 1e-4, 5, 5, 5",
        "0, 1, 0",
    ]
    lines += ["*MATERIAL, NAME=S", "*ELASTIC", "210000, 0.3", "*BOUNDARY", "1, 1, 7"]
    lines += ["*STEP", "*STATIC", "*CLOAD", "2, 4, 1e6", "*END STEP"]
    expected = member(SHAPES["chan"], 2000)
    expected.support("A")
    expected.load("B", moment=(1e6, 0, 0))
    model = eso.read_case(write(folder / "a.inp", "\n".join(lines))).model
    assert eso.static(model).compliance == pytest.approx(eso.static(expected).compliance, rel=0.01)
