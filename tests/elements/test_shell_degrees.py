"""Shells of degree 1, 2 and 3. Each element and kind of mesh compiles anew, so few are quick."""

import logging

from mpi4py import MPI

import numpy as np
import pytest
import shells
import ufl
from dolfinx import fem
from helpers import COMM, STEEL, cell_values, rigidity, stored, with_shear, write
from scipy.spatial.transform import Rotation
from shells import MIRROR, Cells, on

import dolfinx_eso as eso
from dolfinx_eso.io.meshes import distribution
from dolfinx_eso.model.description import Description

LOW = ["Q1", "T1", "Q2", "T2"]
TURN = Rotation.random(rng=3).as_matrix()
PLY = eso.Orthotropic(140e9, 10e9, 0.3, 5e9, 5e9, 3.5e9, density=1600.0)
NAMES = ["ux", "uy", "uz", "rx", "ry", "rz"]


def each_of(elements, quick=("Q1",), otherwise=pytest.mark.slow):
    cases = [pytest.param(e, marks=[] if e in quick else [otherwise]) for e in elements]
    return pytest.mark.parametrize("element", cases)


def square(element, count, thickness=0.01, material=STEEL, both=False):
    cells = Cells(element, moved=0.2)
    shell = cells.shell(cells.mesh((lambda u, v: (u, v, 0), count, count)), material, thickness)
    shell.support("boundary", "simple")
    shell.support(at=(0, 0, 0), fix=["ux", "uy"])
    shell.support(at=(1, 0, 0), fix="uy")
    if both:
        shell.load("boundary", pressure=1.0)
    else:
        shell.load(on("x", 0), force=(1, 0, 0))
        shell.load(on("x", 1), force=(-1, 0, 0))
    return shell


def fine(element):
    """The count of cells to a half wave that gives about half a percent."""
    return {"1": 16, "2": 6, "3": 4}[element[1]]


def saddle(element, order=1, turn=None, scale=1.0, counts=(4, 3), thickness=0.01):
    """Distorted and warped, with a stiffener on the face of one edge."""
    turn, cells = np.eye(3) if turn is None else turn, Cells(element, order, 0.2)

    def place(u, v):
        return scale * turn @ [u, v, 0.3 * (u - 0.4) ** 2 - 0.2 * v**2 + 0.2 * u * v]

    def side(axis, value):
        return lambda x: np.isclose((turn.T @ x)[axis], value * scale, atol=1e-7 * scale)

    material = eso.Isotropic(STEEL.E / scale**2, 0.3, STEEL.density / scale**4)
    shell = cells.shell(cells.mesh((place, *counts)), material, thickness * scale)
    shell.orient(normal=turn[:, 2])
    blade = eso.Rectangle(0.01 * scale, 0.04 * scale)
    shell.stiffener(side(0, 1), material=material, section=blade, offset="above")
    shell.support(side(1, 0), "clamped")
    shell.load(side(1, 1), force=turn @ [20.0, -1e3, 0] / scale)
    return shell


@each_of(shells.ELEMENTS, otherwise=pytest.mark.long)
def test_the_patch_test(element):
    """Constant stretching, bending and twisting of distorted cells, askew in space."""
    rng, thickness = np.random.default_rng(0), 0.02
    gradient, curvature = 1e-4 * rng.normal(size=(2, 2)), 1e-2 * rng.normal(size=(2, 2))
    curvature += curvature.T

    def exact(x):
        flat = (TURN.T @ x)[:2]
        slope = curvature @ flat
        u = [*(gradient @ flat), (flat * slope).sum(axis=0) / 2]
        r = [slope[1], -slope[0], 0 * flat[0] + (gradient[1, 0] - gradient[0, 1]) / 2]
        return np.vstack([TURN @ u, TURN @ r])

    cells = Cells(element, moved=0.3)
    shell = cells.shell(cells.mesh((lambda u, v: TURN @ [u, v, 0 * u], 3, 3)), STEEL, thickness)
    imposed = {name: lambda x, i=i: exact(x)[i] for i, name in enumerate(NAMES)}
    shell.load("boundary", displacement=imposed)
    found = eso.static(shell)
    wanted = exact(found.rotation.function_space.tabulate_dof_coordinates().T).T
    assert found.displacement.x.array == pytest.approx(wanted[:, :3].ravel(), abs=1e-10)
    assert found.rotation.x.array == pytest.approx(wanted[:, 3:].ravel(), abs=1e-10)
    faces = []
    for z in (-thickness / 2, thickness / 2):
        a, b = np.linalg.eigvalsh((gradient + gradient.T) / 2 - z * curvature)
        a, b = STEEL.E / (1 - 0.3**2) * np.array([a + 0.3 * b, b + 0.3 * a])
        faces.append(np.sqrt(a * a - a * b + b * b))
    assert cell_values(found.stress) == pytest.approx(max(faces), rel=1e-7)


@pytest.mark.serial
@pytest.mark.parametrize("order", [1, pytest.param(2, marks=pytest.mark.slow)])
@each_of(shells.ELEMENTS)
def test_six_motions_are_free_of_energy(element, order):
    for counts in ((1, 1), (4, 3)):
        system = saddle(element, order, TURN, counts=counts).system()
        block = system.blocks[0]
        stiffness = fem.assemble_matrix(system.options.compile(block.stiffness)).to_dense()
        scale = np.sqrt(stiffness.diagonal())
        values = np.linalg.eigvalsh(stiffness / np.outer(scale, scale))
        assert np.abs(values[:6]).max() < 1e-13 and values[6] > 1e-8
        points, spin = block.space.tabulate_dof_coordinates(), np.array([0.3, -1.0, 0.7])
        rigid = np.hstack([np.cross(spin, points) + np.arange(1, 4), 0 * points + spin]).ravel()
        assert np.abs(stiffness @ rigid / scale).max() < 1e-12 * np.abs(rigid * scale).max()


# The errors in percent that are allowed, if more than 2, and where a warning takes their place.
ALLOWED = {
    ("hemisphere, warped", "Q1"): 3,
    ("hemisphere, curved and distorted", "Q1"): 3,
    ("hemisphere, R/t = 2500, curved and distorted", "Q3"): 3.5,
    ("hemisphere, R/t = 2500, curved and distorted", "T2"): 2.5,
    ("twisted beam, warped", "T1"): 2.5,
}


@pytest.mark.parametrize("name", shells.PROBLEMS)
@pytest.mark.parametrize("element", shells.ELEMENTS)
@pytest.mark.slow(unless="^Q1-(simple|clamped|roof, flat|hemisphere, flat|I-beam|thin.*warped)")
def test_a_standard_problem_is_met_or_draws_a_warning(element, name):
    problem, order, moved, keywords = shells.PROBLEMS[name]
    ratio, found = problem(Cells(element, order, moved), **keywords)
    doubtful = element == "T1" or "hemisphere" in name or "thin" in name
    doubtful &= (element, moved) != ("Q1", 0)
    allowed = ALLOWED.get((name, element), 2) / 100
    assert abs(ratio - 1) < allowed or (doubtful and found.warnings)


@each_of(LOW)
def test_a_thin_plate_has_its_modes_and_no_others(element):
    shell = square(element, 2 * fine(element), 1e-4)
    found = eso.analyse(shell, 5, frequencies=2)
    factors = np.array(found.cases["default"].buckling.factors) / (np.pi**2 * rigidity(1e-4))
    assert factors == pytest.approx([4, 6.25, 100 / 9, 16, 289 / 16], rel=0.02)
    natural = np.pi / 2 * np.sqrt(rigidity(1e-4) / (STEEL.density * 1e-4))
    assert found.vibration.frequencies == pytest.approx([2 * natural, 5 * natural], rel=0.01)
    assert not found.warnings and shell.degree == int(element[1])


@each_of(LOW, ())
def test_shear_counts_unless_it_is_turned_off(element):
    shell, thin = square(element, fine(element), 0.1, both=True), 2 * np.pi**2 * rigidity(0.1)
    assert eso.buckling(shell, 1).factors[0] == pytest.approx(with_shear(thin, 0.1), rel=0.01)
    shell.section(material=STEEL, thickness=0.1, shear=False)
    assert eso.buckling(shell, 1).factors[0] == pytest.approx(thin, rel=0.01)


@each_of(LOW, ())
def test_laminates_follow_navier_and_the_cubic_shell(element):
    shell = square(element, fine(element), None, eso.Laminate([(PLY, 0, 1e-3)]))
    along = 140e9 / (1 - 0.3**2 / 14)
    exact = np.pi**2 * 1e-9 / 12 * (along * (1 + 1.6 / 14) + 4 * 5e9)
    assert eso.buckling(shell, 1).factors[0] == pytest.approx(exact, rel=0.01)
    shell.section(material=eso.Laminate([(PLY, 30, 0.01), (PLY, -60, 0.02)]))
    low, high = (eso.analyse(each, 1) for each in (shell, Description(shell).at_degree(3)))
    assert low.factor == pytest.approx(high.factor, rel=0.02)
    bowed = [each.cases["default"].static.max_displacement for each in (low, high)]
    assert bowed[0] == pytest.approx(bowed[1], rel=0.03)


@each_of(LOW, ())
def test_a_tube_under_pressure(element):
    """Its hoop stress, and its buckling in two waves under a dead and a follower pressure."""
    for follower, multiple in ((False, 4), (True, 3)):
        cells = Cells(element, 2)

        def place(u, v):
            return np.cos(u * np.pi / 2), np.sin(u * np.pi / 2), 0.1 * v

        tube = cells.shell(cells.mesh((place, 2 * fine(element), 2)), STEEL, 0.01)
        tube.support(on("y", 0), MIRROR["y"])
        tube.support(on("x", 0), MIRROR["x"])
        tube.support(on("z", 0, 0.1), MIRROR["z"])
        tube.load(pressure=1.0, follower=follower)
        found = eso.analyse(tube, 1)
        assert found.factor == pytest.approx(multiple * rigidity(0.01), rel=0.015)
        peak = found.cases["default"].static.max_stress
        uneven = element == "T1"  # its diagonals load the corner nodes unevenly, which bends it
        assert peak == pytest.approx(100 * 0.79**0.5, rel=0.1 if uneven else 0.05)


@each_of(["Q1", "Q2", "Q3"], ())
def test_a_coarse_warped_wall_neither_locks_nor_shows_false_stress(element):
    """A cantilever z = x·y, which bilinear cells fit exactly, against many small cells."""

    def solved(cells, count):
        mesh = cells.mesh((lambda u, v: (u, v - 0.5, u * (v - 0.5)), count, count))
        shell = cells.shell(mesh, STEEL, 1e-3)
        shell.support(on("x", 0))
        shell.load(force=(0, 0, -1))
        found = eso.static(shell)
        x = Description(shell).cells.points[:, 0]
        return found.compliance, COMM.allreduce(
            found.stress.x.array[x > 0.5].max(initial=0), MPI.MAX
        )

    coarse, exact = solved(Cells(element), 4 if element == "Q1" else 2), solved(Cells("Q2"), 32)
    assert coarse[0] == pytest.approx(exact[0], rel=0.03)
    assert coarse[1] == pytest.approx(exact[1], rel=0.4)


@each_of(LOW, ())
def test_an_offset_stiffener(element):
    """CalculiX and a Ritz series give 57.95."""
    cells, steel = Cells(element), shells.STEEL
    mesh = cells.mesh((lambda u, v: (1.5 * u, v, 0), 3 * fine(element), 2 * fine(element)))
    panel = cells.shell(mesh, steel, 0.006)
    panel.stiffener(on("y", 0.5), material=steel, section=eso.Rectangle(0.008, 0.03), offset=0.018)
    panel.support("boundary", "simple")
    panel.support(on("x", 0), "ux")
    panel.support(at=(0, 0.5, 0), fix="uy")
    panel.load(on("x", 1.5), force=(-6000, 0, 0))
    low, high = (eso.analyse(each, 1) for each in (panel, Description(panel).at_degree(3)))
    assert low.factor == pytest.approx(57.95, rel=0.02)
    stresses = [cell_values(e.cases["default"].static.stiffener_stress).mean() for e in (low, high)]
    assert stresses[0] == pytest.approx(stresses[1], rel=0.05)


@each_of(LOW)
def test_rotation_units_and_partition_change_nothing(element, monkeypatch):
    def figures(shell):
        case = eso.analyse(shell, 2).cases["default"]
        return [*case.buckling.factors, case.static.energy_shares["bending"]]

    first = figures(saddle(element))
    monkeypatch.setattr(
        distribution, "_bisection", lambda x, parts: np.arange(len(x), dtype=np.int32) % parts
    )
    assert figures(saddle(element, turn=TURN, scale=1e3)) == pytest.approx(first, rel=1e-7)


@each_of([*LOW, "Q3"], ())
def test_gradients_of_a_warped_stiffened_shell(element):
    with eso.Callables(saddle(element)) as functions:
        orders = [eso.taylor_test(response).order for response in functions.everything()]
    assert orders[1:] == pytest.approx([2] * 5, abs=0.15)


@each_of(LOW, ())
def test_koiters_b_and_the_path_of_a_square(element):
    shell = square(element, 3 * fine(element) // 2, 0.002)
    found = eso.koiter(shell)
    assert found.b * 0.002**2 == pytest.approx(0.17724, rel=0.03)
    bump = (0, 0, lambda x: 2e-7 * np.sin(np.pi * x[0]) * np.sin(np.pi * x[1]))
    path = eso.follow_path(shell, bump, max_displacement=0.001)
    assert path.factors[-1] / found.factor - 1 == pytest.approx(0.17724 / 4, rel=0.05)


@each_of(LOW, ())
def test_refinement_removal_export_and_pictures(element, folder):
    shell, exact = square(element, max(fine(element) // 2, 5)), 4 * np.pi**2 * rigidity(0.01)
    found = eso.analyse(shell, 1, refine=2)
    assert abs(found.refined.factor / exact - 1) < 0.006
    eso.write_deck(folder / "square.bdf", shell, modes=1)
    read = eso.read_case(folder / "square.bdf", degree=shell.degree).analyse()
    assert read.factor == pytest.approx(found.factor, rel=0.02)
    layout = eso.maximise_buckling(shell, method="removal", volume=0.008)
    assert (cell_values(layout.final.size) == 0).any()
    cubic = eso.buckling(Description(shell).at_degree(3), 1).factors[0]
    # Neither has converged at the corners of the holes.
    assert layout.final.factor == pytest.approx(cubic, rel=0.08) or layout.warnings
    eso.write_results(folder / "out", shell, layout)
    assert (folder / "out" / "modes.png").stat().st_size > 5000


@pytest.mark.slow
def test_the_element_serves_a_structure():
    shell, section = square("Q1", 4), eso.elements.ShellSection(STEEL.E, STEEL.nu)
    own = eso.Structure(shell.mesh, eso.elements.MindlinShell(section, degree=1), size=0.01)
    for model in (own, shell := eso.Shell(shell.mesh, STEEL, 0.01, degree=1)):
        model.support(on("x", 0))
        model.load(on("x", 1), force=(-1, 0, 0))
    ours, theirs = (eso.analyse(each, 1, refine=2).refined.factor for each in (shell, own))
    assert theirs == pytest.approx(ours, rel=1e-8)


def test_the_degree_of_an_element():
    section, kind = eso.elements.ShellSection(1.0, 0.3), eso.elements.MindlinShell

    class Quadratic(kind):
        degree = 2

    assert kind.degree == kind(section, drilling=2).degree == {"quadrilateral": 3, "triangle": 3}
    assert (kind(section, degree=1).degree, Quadratic(section).degree) == (1, 2)
    for degree in (0, 4, 1.5, True, "2"):
        with pytest.raises(eso.InputError, match="degree = "):
            kind(section, degree=degree)
        with pytest.raises(eso.InputError, match="degree = "):
            eso.Shell(eso.rectangle((1, 1), (1, 1)), degree=degree)


def test_too_few_cells_draw_a_warning():
    assert "too large for the waves" in eso.buckling(square("Q1", 4), 1).warnings[0]
    assert "natural mode" in eso.vibration(square("Q1", 4), 1).warnings[0]
    assert not eso.buckling(square("Q1", 12), 1).warnings


def test_a_mode_that_hides_between_the_nodes_draws_a_warning():
    """The thin web of a column is one cell wide."""
    cells = Cells("Q1")
    mesh = cells.mesh((lambda u, v: (u, 0.3 * v - 0.15, 0), 8, 3))
    column = cells.shell(mesh, STEEL, lambda x: np.where(abs(x[1]) > 0.05, 0.03, 1e-3))
    column.support(on("x", 0))
    column.load(on("x", 1), displacement={"ux": -1e-3})
    (warning,) = eso.buckling(column, 1).warnings
    assert "between their nodes" in warning


@pytest.mark.parametrize(
    ("element", "moved", "locks"),
    [("Q1", 0, False), ("Q1", 0.3, True), pytest.param("T1", 0, True, marks=pytest.mark.long)],
)
def test_cells_that_lock_in_their_plane_draw_a_warning(element, moved, locks):
    cells = Cells(element, moved=moved)
    beam = cells.shell(cells.mesh((lambda u, v: (10 * u, v, 0), 8, 4)), STEEL, 0.01)
    beam.support(on("x", 0))
    beam.load(on("x", 10), force=(0, 1, 0))
    found = eso.static(beam)
    assert (found.compliance * STEEL.E * 0.01 / 4024 < 0.98) == locks
    assert ["bending in their plane" in each for each in found.warnings] == [True] * locks


@pytest.mark.parametrize("element", ["Q1", "Q2", "Q3"])
def test_warped_facets_on_a_thin_cylinder_draw_a_warning(element):
    def doubts(skew, thickness):
        def place(u, v):
            angle = u * np.pi / 2 + skew * (v - 0.5) * np.sin(np.pi * u)
            return np.cos(angle), np.sin(angle), v / 4

        cells = Cells(element)
        return Description(cells.shell(cells.mesh((place, 12, 1)), STEEL, thickness)).mesh_doubts()

    assert "flat facets" in doubts(0.1, 1e-4)[0]
    assert not doubts(0.0, 1e-4) and not doubts(0.1, 0.02)


@pytest.mark.parametrize(
    ("element", "coarse", "thickness"), [("Q3", 4, 0.04), ("T3", 6, 0.04), ("T2", 6, 0.004)]
)
@pytest.mark.slow(unless="Q3")
def test_deeply_curved_cells_lock_and_draw_a_warning(element, coarse, thickness):
    for count in (coarse, 16):
        ratio, found = shells.hemisphere(Cells(element, 2, 0.25), count, thickness)
        warned = any("rise by several thicknesses" in each for each in found.warnings)
        assert warned == (ratio < 0.97) == (count == coarse)


@pytest.mark.long
def test_a_fine_mesh_draws_advice(caplog):
    with caplog.at_level(logging.INFO, "dolfinx_eso"):
        cubic = eso.analyse(square("Q3", 28), 1)
    assert "degree = 1" in cubic.advice[0] and not cubic.warnings
    assert [each.levelname for each in caplog.records] == ["INFO"] * (COMM.rank == 0)
    linear = eso.analyse(square("Q1", 28), 1)
    assert linear.factor == pytest.approx(cubic.factor, rel=0.003) and not linear.advice
    assert not eso.analyse(square("Q3", 6), 1).advice


@pytest.mark.long
def test_the_same_shell_at_another_degree():
    def made(element):
        shell = square(element, 6)
        shell.add_energy(lambda u, r: 1e6 * u[2] ** 2 / 2 * ufl.dx)
        uy = shell.function_space.sub(1)
        shell.mesh.topology.create_connectivity(1, 2)
        edge = Description(shell).region(on("y", 0))[1]
        shell.add_bc(fem.dirichletbc(0.0, fem.locate_dofs_topological(uy, 1, edge), uy))
        return shell

    shell, direct = made("Q3"), made("Q1")
    twin = Description(shell).at_degree(1)
    assert (twin.degree, shell.degree, twin.mesh is shell.mesh) == (1, 3, True)
    shell.size.x.array[:] = direct.size.x.array[:] = 0.02
    assert eso.buckling(twin, 2).factors == pytest.approx(eso.buckling(direct, 2).factors, rel=1e-9)


@pytest.mark.long
def test_a_search_at_degree_1_ends_within_the_limits_at_degree_3():
    shell, least = square("Q3", 6), 4 * np.pi**2 * rigidity(0.01)
    found = eso.minimise_mass(shell, (0.005, 0.02), buckling=least, search_degree=1, iterations=8)
    assert {row.method.endswith("coarse") for row in found.history} == {True, False}
    assert found.final.unknowns == 6 * 19**2 and found.final.volume < 0.0095
    assert eso.buckling(shell, 1).factors[0] == pytest.approx(found.final.factor, rel=1e-7)
    assert found.final.factor > least * (1 - 1e-4)
    assert not any("degree 1" in each for each in found.warnings)


def test_a_search_degree_that_cannot_be_used_is_refused():
    plate = eso.Plate(eso.rectangle((1, 1), (2, 2)), STEEL, 0.01)
    with pytest.raises(eso.InputError, match="search_degree = 1: is for shells"):
        eso.maximise_buckling(plate, (0.005, 0.02), search_degree=1)
    with pytest.raises(eso.InputError, match="above the shell's own, 1"):
        eso.maximise_buckling(square("Q1", 2), (0.005, 0.02), search_degree=2)
    with pytest.raises(eso.InputError, match="is for sizing"):
        eso.maximise_buckling(square("Q3", 2), method="removal", volume=0.008, search_degree=1)


CASE = """
[mesh]
rectangle = { size = [1.0, 1.0], cells = [12, 2] }
[materials.steel]
E = 200e9
nu = 0.0
[[sections]]
kind = "shell"
material = "steel"
thickness = 0.01
[[supports]]
region = "left"
fix = "clamped"
[[loads]]
region = "right"
force = [-1.0, 0.0]
[analysis]
modes = 1
degree = 2
"""


def test_the_degree_in_a_case_a_deck_a_flag_and_a_result(run, folder):
    path = write(folder / "c.toml", CASE)
    assert eso.read_case(path).model.degree == 2
    assert run("analyse c.toml --degree 1 --out out").status == 0
    record, results = stored(folder / "out"), eso.load_results(folder / "out")
    euler = np.pi**2 / 4 * 200e9 * 0.01**3 / 12
    assert record["final"]["cases"]["default"]["buckling"][0] == pytest.approx(euler, rel=0.003)
    assert record["degree"] == results.degree == results.fields["mode_1"].ufl_element().degree == 1
    assert run("export c.toml --to c.bdf").status == 0
    assert type(eso.read_case(folder / "c.bdf").model) is eso.Plate
    path = write(folder / "deck.toml", 'model = "c.bdf"\n[analysis]\ndegree = 1\n')
    assert eso.read_case(path).model.degree == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("degree = 2", "degree = 4", "analysis.degree = 4: must be"),
        ('"shell"', '"plate"', "analysis.degree = 2: is for sections of kind = 'shell'"),
        ('"shell"', '"sheet"', "analysis.degree = 2: is for sections of kind = 'shell'"),
    ],
)
def test_a_degree_that_cannot_be_used_is_refused(folder, old, new, message):
    with pytest.raises(eso.InputError, match=message):
        eso.read_case(write(folder / "c.toml", CASE.replace(old, new)))
