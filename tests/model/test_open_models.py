"""Built-in models take a DirichletBC, an added energy, and a modulus or a direction as a field."""

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from helpers import COMM, STEEL, column, rigidity, square, squeeze
from scipy.optimize import brentq

import dolfinx_eso as eso
from dolfinx_eso.model.design import Design

EI = STEEL.E * np.pi * 0.02**4 / 64
TAPE = eso.Orthotropic(140e9, 10e9, 0.3, 5e9, density=1600.0)


def factor(model):
    return eso.buckling(model, 1).factors[0]


def cellwise(domain, value):
    function = fem.Function(fem.functionspace(domain, ("DG", 0)))
    function.interpolate(value if callable(value) else lambda x: value + 0 * x[0])
    return function


def condition(model, name, where, value=0.0, dim=None):
    space = model.function_space.sub(model.components.index(name))
    dim = model.mesh.topology.dim - 1 if dim is None else dim
    entities = mesh.locate_entities(model.mesh, dim, where)
    model.mesh.topology.create_connectivity(dim, model.mesh.topology.dim)
    return fem.dirichletbc(value, fem.locate_dofs_topological(space, dim, entities), space)


def at(axis, place):
    return lambda x: np.isclose(x[axis], place)


def strut(**keywords):
    frame = column(**keywords)
    frame.support("foot", "pinned")
    frame.support("head", "uy")
    frame.load("head", force=(-1, 0))
    return frame


def test_conditions_are_supports(folder):
    held, given = (eso.Plate(eso.rectangle((1, 1), (4, 4)), STEEL, 0.01) for _ in range(2))
    space = given.function_space
    for model in (held, given):
        model.load("right", force=(-1, 0))
    held.support("left")
    held.support("top", "uz")
    given.add_bc([condition(given, name, at(0, 0)) for name in given.components])
    given.add_bc(condition(given, "uz", at(1, 1)))
    ours, theirs = (eso.analyse(model, 1, refine=2) for model in (held, given))
    assert theirs.factor == pytest.approx(ours.factor, rel=1e-9)
    assert theirs.refined.factor == pytest.approx(ours.refined.factor, rel=1e-9)
    assert given.function_space is space and len(given.system().blocks) == 2
    for name, model in (("a", held), ("b", given)):
        eso.write_deck(folder / f"{name}.bdf", model)
    assert (folder / "a.bdf").read_text() == (folder / "b.bdf").read_text()


def test_a_condition_s_value_is_scaled_and_read_anew(folder):
    frame = column()
    shortening = fem.Constant(frame.mesh, -1e-5)
    frame.support("foot", "pinned")
    frame.add_bc([condition(frame, "ux", at(0, 1), shortening), condition(frame, "uy", at(0, 1))])
    euler = np.pi**2 * 0.02**2 / 16
    with eso.Callables(frame) as design:
        lowest = design.buckling()
        assert lowest(design.start) == pytest.approx(euler / 1e-5, rel=1e-4)
        shortening.value = -2e-5
        assert lowest(design.start) == pytest.approx(euler / 2e-5, rel=1e-4)
    with pytest.raises(eso.InputError, match="values are not zero"):
        eso.analyse(frame, 1, refine=2)
    with pytest.raises(eso.InputError, match="values are not zero"):
        eso.write_deck(folder / "a.inp", frame)


def test_bad_conditions_are_refused():
    plate, other = square(2), square(2)
    with pytest.raises(eso.InputError, match="function_space"):
        plate.add_bc(condition(other, "uz", at(0, 0)))
    with pytest.raises(eso.InputError, match="no dof"):
        plate.add_bc(condition(plate, "uz", at(0, 7)))
    with pytest.raises(eso.InputError, match="not a DirichletBC"):
        plate.add_bc("left")
    uz = plate.function_space.sub(2)
    inside = fem.locate_dofs_geometrical(
        (uz, uz.collapse()[0]), lambda x: at(0, 0.25)(x) & at(1, 0.25)(x)
    )
    plate.add_bc(fem.dirichletbc(0.0, inside[0], uz))
    with pytest.raises(eso.InputError, match="some nodes"):
        eso.analyse(plate, 1, refine=2)


@pytest.mark.parametrize("kind", [eso.Plate, eso.Shell])
@pytest.mark.long(unless="Plate")
def test_a_plate_on_a_winkler_bed(kind):
    plate = kind(eso.rectangle((1, 1), (10, 10)), STEEL, 0.002)
    plate.support("boundary", "simple")
    plate.support("left", "ux")
    plate.support(at=(0, 0), fix="uy")
    plate.load("right", force=(-1, 0))
    bed, D, m = fem.Constant(plate.mesh, 3e5), rigidity(0.002), np.arange(1, 9)
    plate.add_energy(lambda u, r: bed * u[2] ** 2 / 2 * ufl.dx)
    assert len(plate.system().blocks) == (2 if kind is eso.Plate else 1)
    with eso.Callables(plate) as design:
        lowest = design.buckling()
        for bed.value in (3e5, 1e5):
            exact = (D * np.pi**4 * (m**2 + 1) ** 2 + bed.value) / (np.pi * m) ** 2
            assert lowest(design.start) == pytest.approx(exact.min(), rel=2e-3)
    hertz = np.sqrt((4 * np.pi**4 * D + 1e5) / (7850 * 0.002)) / (2 * np.pi)
    assert eso.vibration(plate, 1).frequencies[0] == pytest.approx(hertz, rel=1e-3)


@pytest.mark.long
def test_a_free_plate_floats_on_its_bed_but_not_on_removed_cells():
    plate = eso.Plate(eso.rectangle((1, 1), (4, 4)), STEEL, lambda x: 0.01 * (x[0] < 0.75))
    plate.add_energy(lambda u, r: 1e3 * u[2] ** 2 / 2 * ufl.dx)
    plate.load(pressure=5.0)
    found = eso.static(plate)
    assert found.max_displacement == pytest.approx(5e-3, rel=1e-6)
    assert found.compliance == pytest.approx(0.75 * 5 * 5e-3, rel=1e-6)


@pytest.mark.long
def test_an_energy_that_mixes_membrane_and_bending_couples_them():
    plate = eso.Plate(eso.rectangle((1, 1), (2, 2)), STEEL, 0.01)
    plate.support(fix="uy")
    plate.add_energy(lambda u, r: 1e3 * ((u[2] - u[0]) ** 2 + u[0] ** 2) / 2 * ufl.dx)
    plate.load(force=(0, 0, 1))
    moved = eso.static(plate).displacement.x.array.reshape(-1, 3)
    assert np.allclose(moved, [1e-3, 0, 2e-3], rtol=1e-6)


@pytest.mark.long
def test_springs_on_tagged_edges_of_a_sheet():
    sheet = eso.Sheet(eso.rectangle((1, 1), (3, 3)), eso.Isotropic(1e3, 0.0), 1.0)
    edges = mesh.locate_entities_boundary(sheet.mesh, 1, at(0, 0))
    ds = ufl.Measure("ds", subdomain_data=mesh.meshtags(sheet.mesh, 1, edges, 7))
    sheet.add_energy(lambda u, r: 500 * ufl.dot(u, u) / 2 * ds(7))
    sheet.support("right", "straight")
    sheet.load("right", force=(1, 0))
    found = eso.analyse(sheet, 0, refine=2)
    for each in (found, found.refined):
        assert each.cases["default"].static.compliance == pytest.approx(1 / 1e3 + 1 / 500)


def test_a_column_on_a_foundation_that_follows_its_size():
    frame, bed = strut(cells=12), 200 * EI
    area = np.pi * 0.01**2
    frame.add_energy(lambda u, r: bed * frame.size / area * u[1] ** 2 / 2 * ufl.dx)
    assert factor(frame) == pytest.approx(np.pi**2 * EI + bed / np.pi**2, rel=1e-4)
    with eso.Callables(frame) as design:
        slope = design.buckling().gradient(design.start) @ design.start
    assert slope == pytest.approx(2 * np.pi**2 * EI + bed / np.pi**2, rel=1e-4)


@pytest.mark.parametrize(("waves", "cells"), [(50, 400), (1, 3000)])
@pytest.mark.long
def test_a_long_rail_has_no_shear_and_no_round_off(waves, cells):
    rail = strut(cells=cells)
    bed = fem.Constant(rail.mesh, (waves * np.pi) ** 4 * EI)
    rail.add_energy(lambda u, r: bed * u[1] ** 2 / 2 * ufl.dx)
    assert factor(rail) == pytest.approx(2 * (waves * np.pi) ** 2 * EI, rel=2e-4)


@pytest.mark.long
def test_a_foundation_reaches_the_nonlinear_analyses_and_a_finer_mesh():
    frame = strut(cells=12)
    bed, x = cellwise(frame.mesh, 200 * EI), ufl.SpatialCoordinate(frame.mesh)
    frame.add_energy(lambda u, r: bed * (x[1] + 1) * u[1] ** 2 / 2 * ufl.dx)
    exact = np.pi**2 * EI + 200 * EI / np.pi**2
    assert eso.analyse(frame, 1, refine=2).refined.factor == pytest.approx(exact, rel=1e-4)
    path = eso.follow_path(frame, 1e-6, max_factor=exact / 2, watch={"component": "uy"})
    grown = 1e-6 / (exact / path.factors[-1] - 1)
    assert abs(path.displacements[-1]) == pytest.approx(grown, rel=0.01)
    plate = squeeze(square(4))
    plate.add_energy(lambda u, r: 3e6 * u[2] ** 2 / 2 * ufl.dx)
    exact = factor(plate)
    path = eso.follow_path(plate, 1e-6, max_factor=exact / 2, watch={"component": "uz"})
    grown = 1e-6 / (exact / path.factors[-1] - 1)
    assert abs(path.displacements[-1]) == pytest.approx(grown, rel=0.01)


@pytest.mark.long
def test_a_foundation_keeps_the_free_ends_of_a_beam_from_being_idle():
    nodes = {f"n{i}": (i / 8, 0) for i in range(9)}
    beam = eso.Frame(eso.frame_mesh(nodes, {f"m{i}": (f"n{i}", f"n{i + 1}") for i in range(8)}, 1))
    beam.beam(material=STEEL, section=eso.Circle(0.5))
    beam.support(at=(0.5, 0), fix="ux")
    beam.load(at=(0.5, 0), force=(0, -1))
    beam.add_energy(lambda u, r: 1e4 * u[1] ** 2 / 2 * ufl.dx)
    result = eso.minimise_compliance(beam, method="removal", volume=0.76 * np.pi / 16)
    assert result.final.cases["default"].static.compliance == pytest.approx(1 / 7500, rel=1e-4)


@pytest.mark.long
def test_a_bar_on_a_foundation_stays_straight():
    truss = eso.Frame(eso.frame_mesh({"A": (0, 0), "B": (1, 0)}, {"bar": ("A", "B")}, 1))
    truss.bar(material=STEEL, area=1e-4)
    truss.support("A", "pinned")
    truss.load("B", force=(-1, 0))
    truss.add_energy(lambda u, r: 30 * u[1] ** 2 / 2 * ufl.dx)
    assert factor(truss) == pytest.approx(30 / 3, rel=1e-6)


@pytest.mark.parametrize(
    ("energy", "words"),
    [
        (lambda u, r: u[2] ** 4 * ufl.dx, "must be quadratic"),
        (lambda u, r: ufl.max_value(u[2], 0) ** 2 * ufl.dx, "must be quadratic"),
        (lambda u, r: (u[2] - 1) ** 2 * ufl.dx, "linear in the motion"),
        (lambda u, r: u[2] * ufl.dx, "no term that is quadratic"),
        (lambda u, r: r[2] ** 2 * ufl.dx, "It has ux, uy, uz, rx, ry"),
        (lambda u, r: u[2] ** 2, "times a UFL measure"),
        (lambda u, r: ufl.avg(u[2]) ** 2 * ufl.dS, "dx or ds"),
        (lambda u, r: u[2] ** 2 * ufl.dx(1), "needs MeshTags"),
        (3.0, "function of u and r"),
    ],
)
def test_bad_energies_are_refused(energy, words):
    with pytest.raises(eso.InputError, match=words):
        square(2).add_energy(energy)


def test_a_deck_refuses_what_it_cannot_hold(folder):
    plate = square(2)
    plate.add_energy(lambda u, r: u[2] ** 2 * ufl.dx)
    with pytest.raises(eso.InputError, match="added energy"):
        eso.write_deck(folder / "a.inp", plate)
    with pytest.raises(eso.InputError, match="modulus"):
        eso.write_deck(folder / "a.inp", square(2, material=eso.Isotropic(lambda x: 1 + x[0], 0)))


@pytest.mark.parametrize("kind", ["function", "Function", "expression"])
@pytest.mark.long(unless="^function")
def test_a_stepped_column(kind):
    frame = column()

    def stepped(x):
        return STEEL.E * np.where(x[0] < 0.5, 4.0, 1.0)

    E = {
        "function": stepped,
        "Function": cellwise(frame.mesh, stepped),
        "expression": STEEL.E * ufl.conditional(ufl.SpatialCoordinate(frame.mesh)[0] < 0.5, 4, 1),
    }[kind]
    frame.beam(material=eso.Isotropic(E, 0.3), section=eso.Circle(0.02), shear=False)
    frame.support("foot")
    frame.load("head", force=(-1, 0))
    k = brentq(lambda k: np.tan(k / 2) * np.tan(k / 4) - 2, 1, 3.1)  # Timoshenko and Gere
    found = eso.analyse(frame, 1, refine=2)
    assert [found.factor, found.refined.factor] == pytest.approx([k**2 * EI] * 2, rel=1e-4)


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.long(unless="False")
def test_a_modulus_varies_within_cells(mixed):
    sheet = eso.Sheet(eso.rectangle((1, 1), (4, 1)))
    x = ufl.SpatialCoordinate(sheet.mesh)
    sheet.section(material=eso.Isotropic(1 / (1 + 3 * x[0] ** 2), 0.0), thickness=1.0)
    if mixed:
        sheet.section(lambda x: x[0] > 0.5, material=eso.Orthotropic(2, 1, 0, 1), thickness=1.0)
    sheet.support("left")
    sheet.load("right", force=(1, 0))
    assert eso.static(sheet).compliance == pytest.approx(0.625 + 0.25 if mixed else 2, rel=1e-4)


def stands_in_the_forms(model, function):
    """A system made before a change of the Function is still true, and the design is kept."""
    model.size.x.array[:] *= 1.5
    sizes, system = model.size.x.array.copy(), model.system()
    before, plain = (
        [each.copy() for each in Design(model, fields).fingerprint()] for fields in ([function], [])
    )
    function.x.array[:] *= 1.2
    assert all(map(np.array_equal, before, Design(model, [function]).fingerprint()))
    assert COMM.allreduce(not all(map(np.array_equal, plain, Design(model).fingerprint())))
    assert np.array_equal(model.size.x.array, sizes) and system.copied == ()
    for form in (system.buckling.stiffness, system.geometric):
        assert function in form.coefficients()
    assert function in ufl.algorithms.extract_coefficients(system.groups[0].recovery.forces)


def test_a_modulus_stands_in_the_forms():
    plate, frame = square(2), strut()
    E = cellwise(plate.mesh, 1e9)
    plate.section(material=eso.Isotropic(E, 0.3), thickness=0.01)
    stands_in_the_forms(plate, E)
    E = cellwise(frame.mesh, 1e9)
    frame.beam(material=eso.Isotropic(2 * E, 0.3), section=eso.Circle(0.02))
    stands_in_the_forms(frame, E)
    E.x.array[:] = -1
    with pytest.raises(eso.InputError, match="is not positive"):
        frame.system()


@pytest.mark.parametrize("kind", [eso.Plate, eso.Shell])
@pytest.mark.long
def test_a_direction_stands_in_the_forms(kind):
    plate = kind(eso.rectangle((1, 1), (3, 3)))
    plate.support("boundary", "simple")
    plate.support("left", "pinned")
    plate.load("right", force=(-1, 0))
    angle, x = cellwise(plate.mesh, 0.5), ufl.SpatialCoordinate(plate.mesh)
    turned = (2 * ufl.cos(angle + x[0]), 2 * ufl.sin(angle + x[0]), 1)
    plate.section(material=TAPE, thickness=0.01, direction=turned)
    stands_in_the_forms(plate, angle)
    found = eso.analyse(plate, 1)
    turned = (lambda x: np.cos(0.6 + x[0]), lambda x: np.sin(0.6 + x[0]))
    plate.section(material=TAPE, thickness=0.015, direction=turned)
    read = eso.analyse(plate, 1)
    assert found.factor == pytest.approx(read.factor, rel=1e-8)
    stresses = [each.cases["default"].static.max_stress for each in (found, read)]
    assert stresses[0] == pytest.approx(stresses[1], rel=1e-8)


@pytest.mark.long
def test_a_modulus_may_follow_the_size():
    frame = strut()
    E = STEEL.E * frame.size / (np.pi * 0.01**2)
    frame.beam(material=eso.Isotropic(E, 0.3), section=eso.Circle(0.02), shear=False)
    with eso.Callables(frame) as design:
        slope = design.buckling().gradient(design.start) @ design.start
    assert slope == pytest.approx(3 * np.pi**2 * EI, rel=1e-4)
    frame.bar(material=eso.Isotropic(E, 0.3), section=eso.Circle(0.02), euler=True)
    with pytest.raises(eso.InputError, match="modulus follows its size"):
        frame.system()


def test_members_that_share_a_modulus_share_a_term():
    frame = strut()
    material, counts = eso.Isotropic(2 * cellwise(frame.mesh, 1e9), 0.3), []
    for cells in (lambda x: x[0] < 0.2, lambda x: x[0] > 0.8):
        frame.beam(cells, material=material, section=eso.Circle(0.02))
        counts.append(len(frame.system().buckling.stiffness.coefficients()))
    assert counts[0] == counts[1]


def test_copies_are_listed():
    frame = column(cells=1)
    area, E, force, spread = (cellwise(frame.mesh, 1.0) for _ in range(4))
    frame.bar(material=eso.Isotropic(E, 0.3), section=eso.Circle(0.02), area=area, euler=True)
    frame.load("head", force=(force, 0))
    frame.load(force=(spread, 0))
    assert set(frame.system().copied) == {area, E, force}
    frame.bar(material=eso.Isotropic(E, 0.3), area=1.0)
    assert frame.system().copied == (force,)


def test_bad_moduli_are_refused():
    plate, other = square(2), square(2)
    with pytest.raises(eso.InputError, match="of this mesh"):
        plate.section(material=eso.Isotropic(other.size, 0.3), thickness=0.01)
    with pytest.raises(eso.InputError, match="is not positive"):
        plate.section(material=eso.Isotropic(lambda x: x[0] - 0.5, 0.3), thickness=0.01)
    with pytest.raises(eso.InputError, match="must be a scalar"):
        eso.Isotropic(ufl.SpatialCoordinate(plate.mesh), 0.3)
    with pytest.raises(eso.InputError, match="modulus of a ply"):
        eso.Laminate([(eso.Isotropic(plate.size, 0.3), 0, 1)])
