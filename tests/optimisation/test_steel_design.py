"""Sensitivities and optimisers with thin-walled members, and limits on their walls."""

import numpy as np
import pytest
from helpers import COMM, DEMOS
from members import IPE, SHAPES, STEEL, UP, bend, lowest, on_forks, shell_member, stress_the_ends

import dolfinx_eso as eso


def bracket(prestress="full"):
    """A knee of a girder and a lipped Z, with a hinge, a brace, heights and a constant load."""
    nodes = {"A": (0, 0, 0), "M": (1500, 0, 0), "B": (3000, 0, 0), "C": (3000, 2000, 300)}
    mesh = eso.frame_mesh(nodes, {"a": ("A", "M"), "b": ("M", "B"), "c": ("B", "C")}, 2)
    frame = eso.Frame(mesh, prestress=prestress)
    frame.variable("top", 160.0, bounds=(100, 300))
    frame.variable("lip", 20.0, bounds=(10, 40))
    frame.beam(
        material=STEEL, section=eso.MonosymmetricI("top", 300, 9, 5, 90, 8, vary="web"), y_axis=UP
    )
    frame.beam("c", material=STEEL, section=eso.ZSection(70, 200, 4, 3, lip="lip"), y_axis=UP)
    frame.support(["A", "C"], "clamped")
    frame.release("c", node="C", free="rz")
    frame.warping(node="B", joint="passed")
    frame.support("M", "uy", height="bottom")
    frame.load("B", force=(-2e4, 1e3, -1e4), height="top", member="b")
    frame.load("c", force=(0.5, 0, -3), height="shear centre")
    frame.load("a", force=(0, 1, -8), height="top", constant=True)
    return frame


def test_every_gradient_of_a_frame():
    with eso.Callables(bracket()) as functions:
        walls = functions.of(eso.LocalBucklingFactor())
        for response in [*functions.everything(), walls]:
            assert eso.taylor_test(response).passed, response.name


@pytest.mark.long
def test_gradients_as_a_curved_member_moves():
    nodes = {"A": (0, 0, 0), "M": (2000, 0, 500), "B": (4000, 0, 0)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"arch": ("A", "M", "B")}, 4))
    frame.variable("rise", 500.0, bounds=(200, 900))
    frame.place("M", (2000, 0, "rise"))
    frame.beam(material=STEEL, section=SHAPES["tee"], y_axis=UP)
    frame.support(["A", "B"], "clamped")
    frame.load(force=(0, 0.1, -5), height="top")
    with eso.Callables(frame) as functions:
        assert eso.taylor_test(functions.buckling()).passed


def test_every_gradient_of_angles_on_a_plate():
    plate = eso.Plate(eso.ribbed_rectangle((1000, 800), (1, 1), 2))
    plate.section(material=STEEL, thickness=8)
    plate.variable("leg", 40.0, bounds=(20, 80))
    plate.stiffener("ribs_x", material=STEEL, section=eso.Angle("leg", 70, 4, 3), offset="above")
    plate.stiffener("ribs_y", material=STEEL, section=eso.Channel(25, 50, 3, 3), offset=-29.0)
    plate.support("left", "clamped")
    plate.support("boundary", "uz")
    plate.load("right", force=(-100, 20, 0))
    plate.load(pressure=lambda x: 1e-5 * x[1])
    with eso.Callables(plate, per="rib") as functions:
        walls = functions.of(eso.LocalBucklingFactor())
        for response in [*functions.everything(), walls]:
            assert eso.taylor_test(response).passed, response.name


@pytest.mark.parametrize("method", ["gradient", "sqp", "eso", "oc", "sumt", "surrogate"])
def test_every_method_sizes_a_beam_against_twisting(method):
    """One size for the whole beam, so the optimum is where its factor meets the limit."""
    frame = on_forks(IPE, 6000, 4)
    frame.load(force=(0, 0, -10), height="top")
    result = eso.minimise_mass(
        frame,
        (2000, 9000),
        buckling=1.0,
        local_buckling=True,
        per=[["left", "right"]],
        method=method,
    )
    assert result.final.factor == pytest.approx(1.0, abs=0.02)
    assert result.final.mass < result.initial.mass


def test_a_removal_takes_out_open_members():
    places = {f"{c}{r}": (1e3 * i, 0, 1e3 * r) for i, c in enumerate("abc") for r in (0, 1)}
    pairs = ["a0 b0", "b0 c0", "a1 b1", "b1 c1", "b0 b1", "c0 c1", "a0 b1", "b0 c1", "a1 b0"]
    frame = eso.Frame(eso.frame_mesh(places, {p: p.split() for p in pairs}, 2))
    frame.beam(material=STEEL, section=eso.ISection(60, 60, 5, 4), y_axis=(0, 1, 0))
    frame.support(["a0", "a1"], "clamped")
    frame.load("c0", force=(0, 0, -1e4), height="top", member="b0 c0")
    frame.support("c1", "uy", height="top", member="b1 c1")
    volume = 0.7 * eso.analyse(frame, 0).volume
    result = eso.maximise_buckling(frame, volume=volume, method="removal", per="member")
    assert result.final.volume <= volume
    assert result.final.factor == pytest.approx(lowest(frame), rel=1e-8)


def test_the_welded_column_has_walls_that_stand():
    result = eso.read_case(DEMOS / "welded-column.toml").optimise()
    sizes = result.final.variables
    assert result.status == "converged" and not result.final.warnings
    section = eso.ISection(sizes["b"], sizes["h"], sizes["tf"], sizes["tw"])
    shell = stress_the_ends(shell_member(section, 6000, 80), section, 6000, force=500e3)
    assert 0.95 * 2 <= lowest(shell) <= 1.05 * 2


def test_without_that_limit_it_warns():
    result = eso.read_case(DEMOS / "welded-column.toml").optimise(local_buckling=None)
    assert result.final.cases["default"].local_buckling < 0.2
    assert any("walls of member 'column' buckle locally" in each for each in result.warnings)


def test_slenderness_by_part():
    limits = {"local_buckling": None, "slenderness": {"web": 34, "flange": 10}}
    sizes = eso.read_case(DEMOS / "welded-column.toml").optimise(**limits).final.variables
    assert (sizes["b"] - sizes["tw"]) / (2 * sizes["tf"]) == pytest.approx(10, rel=2e-3)
    assert (sizes["h"] - 2 * sizes["tf"]) / sizes["tw"] <= 34 * 1.002
    with pytest.raises(eso.InputError, match=r"slenderness\.tube: no section has a tube"):
        eso.read_case(DEMOS / "welded-column.toml").optimise(slenderness={"tube": 50})
    with pytest.raises(eso.InputError, match="'flange'"):
        eso.read_case(DEMOS / "welded-column.toml").optimise(slenderness={"flanges": 10})


def test_a_tube_of_a_truss_keeps_its_wall():
    truss = eso.Frame(eso.frame_mesh({"A": (0, 0), "B": (0, 3000)}, {"m": ("A", "B")}, bars=["m"]))
    truss.variable("d", 100.0, bounds=(20, 900))
    truss.variable("t", 4.0, bounds=(0.05, 9))
    truss.bar(material=STEEL, section=eso.Tube("d", "t"), euler=True)
    truss.support("A", "pinned")
    truss.support("B", "ux")
    truss.load("B", force=(0, -1e5))
    sizes = eso.minimise_mass(truss, buckling=1, slenderness={"tube": 50}).final.variables
    assert sizes["d"] / sizes["t"] == pytest.approx(50, rel=2e-3)
    sizes = eso.minimise_mass(truss, buckling=1, local_buckling=2).final.variables
    assert 2 * np.pi * STEEL.E * sizes["t"] ** 2 / np.sqrt(2.73) == pytest.approx(2e5, rel=3e-3)


def test_the_lightest_row_of_a_printed_table_is_found():
    table = eso.read_catalogue(DEMOS / "european-sections.csv", length="mm")

    def beam(name):
        return bend(on_forks(table.section(name), 7000, 4), 60e6)

    lightest = next(name for name in table.names if lowest(beam(name)) >= 1.5)
    start = bend(on_forks(eso.Box(200, 400, 10), 7000, 4), 60e6)  # which does not warp
    result = eso.minimise_mass(start, sizes=table, buckling=1.5, per=[["left", "right"]])
    assert set().union(*COMM.allgather(set(result.final.section_names[0]))) == {lightest}


def test_a_limit_on_walls_names_what_it_cannot_check():
    row = {"area": 5380, "Iz": 83.56e6, "Iy": 6.04e6, "J": 2e5, "Iw": 126e9}
    sizes = {"depth": 300, "width": 150, "web": 7.1, "flange": 10.7}
    table = eso.Catalogue({"drawn": row | sizes, "bare": row | {"area": 4000}})
    frame = bend(on_forks(table.section("drawn"), 6000, 4))
    with pytest.raises(eso.InputError, match="'bare' fits no shape"):
        eso.minimise_mass(frame, sizes=table, local_buckling=2)
    frame.beam(material=STEEL, section=IPE, y_axis=UP)
    frame.beam("left", material=STEEL, section=eso.GeneralSection(**row), y_axis=UP)
    result = eso.minimise_mass(frame, (1e3, 9e3), region="right", local_buckling=2, iterations=1)
    assert any("member 'left' has a section without a shape" in each for each in result.warnings)
