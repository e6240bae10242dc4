"""Curved beams and shapes, against the force method for the arches of Arslan (2003)."""

import numpy as np
import pytest
from helpers import COMM, DEMOS, STEEL, column, square, write

import dolfinx_eso as eso

SQUARE = eso.Rectangle(0.3, 0.3)


def circle(radius=10.0, fix="pinned", section=SQUARE, material=STEEL, cells=4):
    """Of 120 degrees."""
    half = radius * np.sqrt(0.75)
    nodes = {"A": (-half, radius / 2), "C": (0, radius), "B": (half, radius / 2)}
    mesh = eso.frame_mesh(nodes, {"arch": ("A", "C", "B")}, cells, curves={"arch": "circle"})
    arch = eso.Frame(mesh)
    arch.beam(material=material, section=section)
    arch.support(["A", "B"], fix)
    return arch


def test_a_circular_arch_on_eight_cells():
    arch = circle()
    arch.load("C", force=(0, -100e3), case="point")
    assert eso.static(arch).compliance == pytest.approx(375.119, rel=2e-4)
    thin = circle(section=eso.Rectangle(0.3, 1e-3))
    thin.load("C", force=(0, -100e3))
    bending = eso.static(arch).compliance * eso.static(arch).energy_shares["bending"]
    assert eso.static(thin).compliance / 300**3 == pytest.approx(bending, rel=2e-3)  # no locking


def test_a_circular_arch_under_pressure_and_under_snow():
    arch = circle(cells=8)
    arch.load(pressure=10e3)
    result = eso.static(arch)
    turn = max(COMM.allgather(result.rotation.x.array.max(initial=0)))
    assert turn == pytest.approx(1.211e-5, rel=0.005)
    nodes = {"A": (-10, 0), "C": (0, 5), "B": (10, 0)}
    bow = eso.Frame(eso.frame_mesh(nodes, {"bow": list(nodes)}, 8, curves={"bow": "parabola"}))
    bow.beam(material=STEEL, section=SQUARE)
    bow.support(["A", "B"], "pinned")
    bow.load(force=(0, -10e3), projected=True)
    result = eso.static(bow)
    assert result.compliance == pytest.approx(17.414, rel=1e-4)
    assert result.energy_shares["bending"] == pytest.approx(0.00044, rel=0.02)
    least = -max(COMM.allgather(result.section_forces.x.array[::6].max(initial=-np.inf)))
    assert least == pytest.approx(99.94e3, rel=1e-3)  # at the crown it is the thrust


@pytest.mark.parametrize(
    ("fix", "expected"),
    [("clamped", [2.4878e-7, 1.2522e-7, 1.0822e-6]), ("pinned", [2.8092e-7, 2.8835e-7, 1.3613e-6])],
)
def test_a_thick_arch(fix, expected):
    arch = circle(4.0, fix, eso.Rectangle(0.4, 0.6), eso.Isotropic(30e9, 0.17))
    loads = {"down": {"force": (0, -1e3)}, "side": {"force": (1e3, 0)}, "turn": {"moment": 1e3}}
    for name, load in loads.items():
        arch.load("C", **load, case=name)
    works = [case.static.compliance for case in eso.analyse(arch, 0).cases.values()]
    assert np.divide(works, 1e3 * 2 * np.pi / 3) / [4, 4, 1] == pytest.approx(expected, rel=3e-4)


def test_a_curved_gmsh_line_buckles_as_a_hinged_arch(folder):
    """Timoshenko: EI/R³·(π²/a² - 1), for the half angle a."""
    script = """Point(1) = {0, 0, 0}; Point(2) = {-Sqrt(0.75), 0.5, 0}; Point(3) = {Sqrt(0.75), 0.5, 0};
    Circle(1) = {2, 1, 3}; Transfinite Curve{1} = 9; Physical Curve("arch") = {1};
    Physical Point("ends") = {2, 3}; Mesh.ElementOrder = 2;\n"""  # noqa: E501
    arch = eso.Frame(eso.read_mesh(write(folder / "arch.geo", script)))
    arch.beam(material=STEEL, section=eso.Rectangle(0.01, 0.01))
    arch.support("ends", "pinned")
    arch.load(pressure=1.0, follower=True)
    result = eso.analyse(arch, 1, refine=2)
    assert [result.factor, result.refined.factor] == pytest.approx([8 * 2e3 / 12] * 2, rel=1e-3)


def moving(space=False):
    z = [0.0] * space
    nodes = {"A": [0, 0, *z], "K": [1, 1, *z], "B": [2, 1.4, *z], "C": [4, 0, *z]}
    members = {"arch": ("A", "K", "B"), "leg": ("C", "B"), "tie": ("A", "C")}
    if space:
        del members["tie"]
    frame = eso.Frame(eso.frame_mesh(nodes, members, 3, bars=["tie"] * (not space)))
    frame.variable("rise", 1.0, bounds=(0.5, 2))
    frame.variable("lean", 0.0, bounds=(-1, 1))
    frame.variable("depth", 0.05, bounds=(0.01, 0.2))
    frame.place("K", ["1 - lean / 3", "rise", *["lean / 2 + 0.2"] * space])
    frame.place("B", ["2 + lean", "1.4 * rise", *z])
    frame.beam(
        material=STEEL, section=eso.Rectangle(lambda x: 0.03 + 0.005 * x[0], "0.04 + 0.01 * y")
    )
    taper = {"A": 0.04, "K": "depth", "B": 0.06}
    frame.beam("arch", material=STEEL, section=eso.Rectangle(0.04, taper))
    frame.support("A", "clamped")
    frame.support("C", "clamped" if space else "uy")
    frame.load(gravity=(20.0, -100.0))
    frame.load("leg", force=(lambda x: -300 * x[1] ** 2, -1e3), projected=True)
    if not space:
        frame.bar("tie", material=STEEL, section=eso.Circle(0.02))
        frame.release("leg", node="B")
        frame.load("arch", pressure=2e3, constant=True)
    return frame


@pytest.mark.parametrize("space", [False, True])
@pytest.mark.slow(unless="False")
def test_shape_derivatives(space):
    with eso.Callables(moving(space), per="member") as functions:
        responses = functions.everything()
        assert len(responses) == 6
        for response in responses:
            assert eso.taylor_test(response).order == pytest.approx(2, abs=0.15), response.name
        x = functions.start * 1.2
        predicted = [responses[2](x), responses[0](x)]
        functions.keep(x)
        fresh = eso.analyse(functions._vector.model, 1)
    assert [fresh.factor, fresh.mass] == pytest.approx(predicted, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "value"),
    [("arch-point-load", 15.758), ("arch-shape-depth", 7.8926), ("arch-volume", 0.44058 * 7850)],
)
@pytest.mark.slow(unless="arch-volume")
def test_the_optimal_arches(folder, name, value):
    case = eso.read_case(DEMOS / f"{name}.toml")
    result = case.optimise(modes=0)
    assert result.values[1] == pytest.approx(value, rel=0.001)
    if name == "arch-shape-depth":
        shares = result.initial.cases["default"].static.energy_shares
        assert list(shares.values()) == pytest.approx([0.01913, 0.97468, 0.00619], abs=2e-5)
        eso.write_results(folder, case.model, result)
        assert (folder / "forces.png").exists()


@pytest.mark.parametrize("method", ["sqp", "gradient", "surrogate"])
def test_the_lightest_two_bar_truss_has_legs_at_45_degrees(method):
    nodes, members = {"A": (-1, 0), "B": (1, 0), "C": (0, 2)}, {"l": ("A", "C"), "r": ("B", "C")}
    truss = eso.Frame(eso.frame_mesh(nodes, members, bars=members))
    truss.variable("height", 2.0, bounds=(0.2, 3))
    truss.place("C", (0, "height"))
    truss.bar(material=STEEL, area=1e-4)
    truss.support(["A", "B"], "pinned")
    truss.load("C", force=(0, -1e4))
    given = {"per": [["l", "r"]], "stress": 1e8, "method": method, "modes": 0}
    result = eso.minimise_mass(truss, (1e-5, 1e-3), **given)
    assert result.final.volume == pytest.approx(2e-4, rel=1e-3)
    assert result.final.variables["height"] == pytest.approx(1, rel=0.03)


def test_a_flipped_y_axis_changes_only_the_side():
    def factor(y_axis):
        nodes = {"A": (0, 0), "B": (0, 1), "C": (1, 1)}
        frame = eso.Frame(eso.frame_mesh(nodes, {"post": ("A", "B"), "beam": ("B", "C")}, 3))
        frame.beam(material=STEEL, section=eso.Circle(0.02))
        frame.beam("beam", material=STEEL, section=eso.Circle(0.02), y_axis=y_axis)
        frame.support(["A", "C"], "pinned")
        frame.load("B", moment=1.0)
        frame.load("beam", force=(0, -10.0))
        return eso.static(frame).compliance

    assert factor((0, -1)) == pytest.approx(factor((0, 1)))


def test_energy_shares_of_a_beam_and_a_plate():
    beam = column(section=eso.Rectangle(0.1, 0.2), shear=True)
    beam.support("foot")
    beam.load("head", force=(10.0, 1.0))
    parts = np.array([100 / 0.02, 12 / (3 * 0.1 * 0.2**3), 2.6 / (5 / 6 * 0.02)])
    assert list(eso.static(beam).energy_shares.values()) == pytest.approx(parts / parts.sum())
    plate = square(8, thickness=0.1)
    plate.load(pressure=lambda x: np.sin(np.pi * x[0]) * np.sin(np.pi * x[1]))
    ratio = 2 * np.pi**2 * 0.1**2 / (5 * 0.7)
    expected = {"membrane": 0, "bending": 1 / (1 + ratio), "shear": ratio / (1 + ratio)}
    assert eso.static(plate).energy_shares == pytest.approx(expected, abs=2e-4)


def test_mistakes_are_named():
    frame = moving()
    with pytest.raises(eso.InputError, match="before any section"):
        frame.place("C", (4, "lean"))
    with pytest.raises(eso.InputError, match="needs a value at every node of member 'arch'"):
        frame.beam("arch", material=STEEL, section=eso.Rectangle(0.1, {"A": 0.1, "B": 0.1}))
    frame.load("B", force=(lambda x: x[0], 0))
    with pytest.raises(eso.InputError, match="cannot follow x"):
        eso.static(frame)
    mast = eso.Frame(eso.frame_mesh({"A": (0, 0, 0), "B": (0, 0, 3)}, {"mast": ("A", "B")}))
    mast.variable("lean", 0.0, bounds=(-1, 1))
    mast.place("B", (0, "lean", 3))
    mast.beam(material=STEEL, section=eso.Rectangle(0.05, 0.15))
    with pytest.raises(eso.InputError, match="y_axis is missing"):
        eso.static(mast)
    nodes = {"A": (0, 0), "B": (3, 3), "C": (2, 2)}
    with pytest.raises(eso.InputError, match="no such curve"):
        eso.frame_mesh(nodes, {"arc": list(nodes)}, curves={"arc": "circle"})
