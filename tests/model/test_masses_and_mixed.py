"""Springs, masses, free structures, combinations and mixed models. Units are N, mm and t."""

import numpy as np
import pytest
from helpers import write
from real_structures import EI, STEEL, A, beam, mast, portal
from scipy.optimize import brentq

import dolfinx_eso as eso
from dolfinx_eso.solvers._stiffness import Stiffness

L = 6000.0
EULER, PER_LENGTH = np.pi**2 * EI / L**2, STEEL.density * A
UNIT = np.sqrt(EI / PER_LENGTH) / L**2 / (2 * np.pi)  # of a beam's frequencies


def pinned(length=L, **keywords):
    frame = beam(length, middle=True, **keywords)
    frame.support("A", "pinned")
    frame.support("B", "uy")
    frame.load("B", force=(-1, 0))
    return frame


def test_a_column_on_a_foundation():
    frame = pinned(20000.0)
    frame.foundation(stiffness={"uy": 5.0})
    assert eso.buckling(frame, 1).factors[0] == pytest.approx(18929.9e3, rel=1e-4)


def test_a_plate_on_a_line_of_springs_and_under_a_line_of_mass():
    def frequency(spread):
        plate = eso.Plate(eso.ribbed_rectangle((1000, 1000), (1, 0), 4), STEEL, 10.0)
        plate.support("boundary", ["simple", "ux", "uy"])
        spread(plate)
        return eso.analyse(plate, 0, frequencies=1)

    bare = frequency(lambda plate: None)
    squared = (2 * np.pi * bare.vibration.frequencies[0]) ** 2

    def tuned(plate):  # the springs carry the mass at just that frequency
        plate.spread_mass("ribs_x", mass=1e-4)
        plate.foundation("ribs_x", stiffness={"normal": 1e-4 * squared})

    both = frequency(tuned)
    heavy = frequency(lambda plate: plate.spread_mass(mass=3 * 10 * STEEL.density))
    assert both.vibration.frequencies == pytest.approx(bare.vibration.frequencies, rel=1e-8)
    assert (both.mass, both.total_mass) == pytest.approx((bare.mass, bare.mass + 0.1))
    assert 2 * heavy.vibration.frequencies[0] == pytest.approx(
        np.sqrt(squared) / 2 / np.pi, rel=1e-3
    )


def test_non_structural_mass_has_weight():
    frame = beam(L)
    frame.support("A")
    frame.spread_mass(mass=2 * PER_LENGTH)
    frame.load(gravity=(0, -9810))
    sag = 3 * PER_LENGTH * 9810 * L**4 / (8 * EI)
    assert eso.static(frame).max_displacement == pytest.approx(sag, rel=1e-4)


@pytest.mark.parametrize("linked", [False, True])
def test_a_mass_with_an_offset_and_an_inertia(linked):
    frame = beam(L, free={"tip": (L + 3000, 0)} if linked else None)
    frame.beam(
        material=eso.Isotropic(STEEL.E, 0.3, 0.0),
        section=eso.GeneralSection(A, EI / STEEL.E),
        shear=False,
    )
    frame.support("A")
    if linked:
        frame.rigid_link("tip", "B")
    frame.point_mass(
        "tip" if linked else "B", mass=2.0, inertia=5e6, offset=None if linked else (3000, 0)
    )
    frame.load(gravity=(-0.5, 0))
    found = eso.analyse(frame, 1, frequencies=1)
    flexibility = np.array([[L**3 / 3, L**2 / 2], [L**2 / 2, L]]) / EI
    masses = 2.0 * np.outer([1, 3000], [1, 3000]) + np.diag([0, 5e6])
    lowest = np.linalg.eigvals(flexibility @ masses).max() ** -0.5 / (2 * np.pi)
    root = brentq(lambda x: 1 - x * np.tan(x) / 2, 0.1, 1.5)
    assert found.vibration.frequencies[0] == pytest.approx(lowest, rel=1e-5)
    assert found.factor == pytest.approx(root**2 * EI / L**2, rel=1e-5)
    assert (found.mass, found.total_mass) == (0.0, 2.0)


def test_a_mass_that_hangs_on_a_spring_from_a_shell():
    mesh = eso.extend_mesh(eso.rectangle((100, 100), (2, 2)), {"bob": (50, 50, -30)})
    shell = eso.Shell(mesh, STEEL, 50.0)
    shell.support("boundary")
    shell.spring("bob", to=(50, 50, 0), stiffness={"uz": 4.0})
    shell.point_mass("bob", mass=1.0)
    shell.load(gravity=(0, 0, -10))
    found = eso.analyse(shell, 0, frequencies=1)
    assert found.vibration.frequencies[0] == pytest.approx(1 / np.pi, rel=1e-5)
    assert found.cases["default"].static.max_displacement == pytest.approx(2.5, rel=1e-5)


def test_a_free_beam_vibrates_and_buckles_in_its_mean_axes():
    frame = beam(L, middle=True)
    frame.load("A", force=(1, 0))
    frame.load("B", force=(-1, 0))
    with pytest.raises(eso.MechanismError):
        eso.vibration(frame)
    frame.free = True
    found = eso.analyse(frame, 1, frequencies=2)
    assert found.vibration.frequencies == pytest.approx(
        UNIT * np.array([22.3733, 61.6728]), rel=1e-4
    )
    assert (found.vibration.rigid_motions, found.vibration.certified) == (3, True)
    assert found.factor == pytest.approx(EULER, rel=1e-5)
    frame.support("A", "pinned")
    hinged = eso.vibration(frame, 1)
    assert (hinged.rigid_motions, hinged.frequencies[0]) == pytest.approx(
        (1, 15.4182 * UNIT), rel=1e-4
    )


@pytest.mark.parametrize("heated", [False, True])
def test_a_free_structure_that_its_load_tips_over_draws_a_warning(heated):
    frame = beam(L, middle=True)
    frame.free = True
    frame.support("A", "pinned")
    if heated:  # and held at its length, so that its forces turn with it
        frame.rigid_link("A", "B", "ux")
    frame.load(temperature=1.0) if heated else frame.load("B", force=(-1, 0))
    assert any("tip this free" in each for each in eso.analyse(frame, 1).warnings) != heated


def test_inertia_balances_a_thrust():
    rocket = beam(L, middle=True)
    rocket.free = True
    rocket.load("A", force=(A, 0))
    found = eso.static(rocket)
    assert found.max_stress == pytest.approx(1.0, rel=1e-8)
    assert found.max_displacement == pytest.approx(L / (3 * STEEL.E), rel=1e-8)


def test_a_free_plate():
    plate = eso.Shell(eso.rectangle((1000, 1000), (4, 4)), STEEL, 2.0)
    plate.free = True
    found = eso.vibration(plate, 3)
    unit = np.sqrt(STEEL.E * 4 / (12 * 0.91 * STEEL.density)) / 1e6 / (2 * np.pi)
    assert found.rigid_motions == 6
    assert found.frequencies == pytest.approx(unit * np.array([13.468, 19.596, 24.270]), rel=5e-3)


def test_frequencies_under_a_preload():
    frame = pinned()
    frame.load("B", force=(-0.75 * EULER, 0), case="service")
    frame.preload = "service"
    assert eso.vibration(frame, 1).frequencies[0] == pytest.approx(np.pi**2 * UNIT / 2, rel=1e-4)
    frame.load("B", force=(-EULER, 0), case="service")
    with pytest.raises(eso.NoAnswerError, match="the preload buckles"):
        eso.vibration(frame, 1)
    frame.preload = "servise"
    with pytest.raises(eso.InputError, match="'service'"):
        eso.vibration(frame, 1)


def test_combinations_solve_each_case_once(monkeypatch):
    def loaded(cases):
        frame = beam(L, middle=True)
        frame.support("A")
        for case, (g, s) in cases.items():
            frame.load(gravity=(-9810 * g, 0), case=case)
            frame.load("B", force=(-1e4 * s, 100 * s), case=case)
            frame.load("AM", gradient=1e-2 * s, case=case)
        return frame

    sums = {"one": (1.35, 1.5), "two": (1.0, 1.5), "three": (1.35, 0.5)}
    frame, plain = loaded({"G": (1, 0), "S": (0, 1)}), eso.analyse(loaded(sums), 1)
    for name, factors in sums.items():
        frame.combination(name, dict(zip("GS", factors, strict=True)))
    found = eso.analyse(frame, 1)
    assert list(found.cases) == list(sums)
    for ours, theirs in zip(found.cases.values(), plain.cases.values(), strict=True):
        figures = [(c.factor, c.static.compliance, c.static.max_stress) for c in (ours, theirs)]
        assert figures[0] == pytest.approx(figures[1], rel=1e-7)
    solves, solve = [], Stiffness.solve
    monkeypatch.setattr(Stiffness, "solve", lambda *given: solves.append(1) or solve(*given))
    eso.analyse(frame, 0)
    assert len(solves) == 2


def test_a_tension_only_bar_is_refused():
    with pytest.raises(eso.InputError, match="goes slack"):
        portal(joints=True).bar("top", material=STEEL, area=1.0, tension_only=True)


@pytest.mark.parametrize("kind", [eso.Plate, eso.Shell])
def test_a_wall_with_an_offset_bends_under_a_force_on_its_nodes(kind):
    strip = kind(eso.rectangle((1000, 100), (5, 1)))
    strip.section(material=eso.Isotropic(1e5, 0.0), thickness=10.0, offset="above")
    strip.support("left")
    strip.load("right", force=(-1, 0))
    found = eso.analyse(strip, 1)
    rigidity = 1e5 * 10**3 / 12
    assert found.factor == pytest.approx(np.pi**2 * rigidity / 4e6, rel=1e-3)
    static = found.cases["default"].static
    assert static.max_displacement == pytest.approx(5 * 1e6 / (2 * rigidity), rel=1e-3)
    assert static.max_stress == pytest.approx(0.1 + 5 * 6 / 100, rel=1e-6)


def test_a_wall_with_moduli_of_its_own():
    law = np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]]) * STEEL.E / 0.91
    factors = []
    for material in (
        STEEL,
        eso.Anisotropic(law, bending=3 * law, shear=2.5 * law[2, 2] * np.eye(2)),
    ):
        plate = eso.Plate(eso.rectangle((1000, 1000), (4, 4)), material, 5.0)
        plate.support("boundary", "simple")
        plate.support("left", "ux")
        plate.support(at=(0, 0), fix="uy")
        plate.load("right", force=(-1, 0))
        factors.append(eso.buckling(plate, 1).factors[0])
    assert factors[1] == pytest.approx(3 * factors[0], rel=1e-6)


@pytest.mark.parametrize(("degree", "cells"), [(3, 4), (1, 30)])
def test_a_free_beam_on_a_shell_is_a_column(degree, cells):
    shell = mast(degree=degree, cells=cells)
    shell.support(lambda x: x[2] < 1)
    shell.load("head", force=(0, 0, -1))
    found = eso.analyse(shell, 2, frequencies=1, refine=2)
    euler = np.pi**2 * STEEL.E * 20 * 30 / 12 * np.array([400, 900]) / (4 * 2000**2)
    for each in (found, found.refined):
        assert each.cases["default"].buckling.factors == pytest.approx(euler, rel=2e-3)
        assert each.volume == pytest.approx(600 * 2000 + 10 * 500**2)
    shortening = found.cases["default"].static.max_displacement
    assert shortening == pytest.approx(2000 / (STEEL.E * 600), rel=1e-6)
    assert found.warnings == []


def test_a_plate_on_bars_sways_as_a_pendulum_does():
    corners = {f"{x} {y}": (x, y, 0) for x in (0, 500) for y in (0, 500)}
    feet = {f"foot {name}": (*point[:2], -1000) for name, point in corners.items()}
    legs = {f"leg {name}": (f"foot {name}", name) for name in corners}
    mesh = eso.extend_mesh(eso.rectangle((500, 500), (2, 2)), corners | feet, legs, bars=legs)
    table = eso.Shell(mesh, STEEL, 100.0)
    with pytest.raises(eso.InputError, match=r"member at .* has no section"):
        eso.static(table)
    table.bar(list(legs), material=STEEL, area=100.0)
    table.support(list(feet), "pinned")
    table.spring(list(corners), stiffness={"ux": 2.0, "uy": 3.0})
    table.load(list(corners), force=(0, 0, -1))
    found = eso.analyse(table, 1, refine=2)
    assert [found.factor, found.refined.factor] == pytest.approx([2000, 2000], rel=1e-5)


def test_a_mesh_file_with_a_free_member_and_cells_of_two_orders(folder):
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0), (2, 1, 0), (1.5, 0.5, 0)]
    points += [(1.5, 0, 0), (1, 0.5, 0), (2, 0, 3)]
    cells = ["3 2 1 1 1 2 3 4", "9 2 1 1 2 5 3 8 7 9", "2 2 1 1 5 6 3", "1 2 2 2 5 10"]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "2", '2 1 "skin"']
    lines += ['1 2 "post"', "$EndPhysicalNames", "$Nodes", "10"]
    lines += [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(points, 1)]
    lines += ["$EndNodes", "$Elements", "4", *(f"{n} {c}" for n, c in enumerate(cells, 1))]
    path = write(folder / "a.msh", "\n".join([*lines, "$EndElements", ""]))
    shell = eso.Shell(eso.read_mesh(path, free=True), STEEL, 0.1)
    shell.stiffener("post", material=STEEL, section=eso.Rectangle(0.01, 0.01))
    shell.support("skin")
    shell.load(at=(2, 0, 3), force=(0, 0, 1))
    found = eso.analyse(shell, 0)
    assert found.volume == pytest.approx(0.2 + 3e-4)
    assert found.cases["default"].static.max_displacement == pytest.approx(3e4 / STEEL.E)
