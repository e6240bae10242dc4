"""A user's element, written with public names alone, in a Structure."""

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from helpers import COMM, STEEL, cell_values, square, squeeze

import dolfinx_eso as eso
from dolfinx_eso.elements import MindlinPlate, MindlinShell, PlaneStress, ShellSection

E, AREA = 1e9, 1e-3
STEEL_SECTION = ShellSection(STEEL.E, STEEL.nu)


class Strut(eso.Element):
    """A plane Timoshenko member with I = A²/12 and GA = EA/3. Its energy divides by the size."""

    components, degree, modulus = ("ux", "uy", "rz"), 3, E

    def strain_energy(self, motion, cell):
        ((axial, slope, _),), ((_, _, bend),) = cell.slopes(motion.u), cell.slopes(motion.r)
        squares = axial**2 / cell.size + (slope - motion.r[2]) ** 2 / 3 / cell.size + bend**2 / 12
        return self.modulus * cell.size**2 * squares / 2 * cell.dx(5)

    def geometric_energy(self, prestress, motion, cell):
        force = cell.size * self.stress(prestress, cell)
        return force * cell.slopes(motion.u)[0][1] ** 2 / 2 * cell.dx(5)

    def kinetic_energy(self, motion, cell):
        return cell.density * cell.size * ufl.dot(motion.u, motion.u) / 2 * cell.dx(6)

    def stress(self, motion, cell):
        return self.modulus * cell.slopes(motion.u)[0][0]


class Solid(eso.Element):
    components, degree = ("ux", "uy", "uz"), 1

    def strain_energy(self, motion, cell):
        return E * cell.size * ufl.sym(ufl.grad(motion.u)) ** 2 / 2 * ufl.dx


def strut(element=None, head=(0.6, 0.8), cells=8):
    lines = eso.frame_mesh({"foot": (0, 0), "head": head}, {"post": ("foot", "head")}, cells)
    model = eso.Structure(lines, element or Strut(), AREA, density=1e3)
    model.support("foot")
    model.load("head", force=np.negative(head))
    return model


def engesser(length=1.0):
    return 1 / (4 * length**2 / (np.pi**2 * E * AREA**2 / 12) + 3 / (E * AREA))


def test_every_linear_analysis_of_a_slanted_strut(folder):
    model = strut()
    found = eso.analyse(model, 1, frequencies=1, refine=2)
    assert [found.factor, found.refined.factor] == pytest.approx([engesser()] * 2, rel=1e-5)
    hertz = 1.8751**2 * np.sqrt(E * AREA / 12 / 1e3) / (2 * np.pi)
    assert found.vibration.frequencies[0] == pytest.approx(hertz, rel=3e-3)
    assert found.cases["default"].static.max_stress == pytest.approx(1 / AREA)
    assert found.mass == pytest.approx(1e3 * AREA)
    with pytest.raises(eso.InputError, match="nonlinear_energy"):
        eso.koiter(model)
    with pytest.raises(eso.InputError, match="element of a Structure"):
        eso.write_deck(folder / "a.inp", model)


@pytest.mark.long
def test_the_strongest_strut_is_stored_and_read_again(folder):
    model = strut(cells=24)
    result = eso.maximise_buckling(model, (AREA / 20, 3 * AREA), method="gradient")
    assert result.gain == pytest.approx(4 / 3, rel=0.015)  # Keller's, without shear
    eso.write_results(folder, model, result)
    assert (folder / "report.html").exists() and eso.load_results(folder).fields
    again = strut(cells=24)
    again.section(size=eso.read_design(folder / "design.csv"))
    assert eso.buckling(again, 1).factors[0] == pytest.approx(result.final.factor, rel=1e-6)
    lightest = eso.minimise_mass(again, (AREA / 20, 3 * AREA), stress=2 / AREA)
    assert lightest.final.mass == pytest.approx(1e3 * AREA / 2, rel=1e-3)


@pytest.mark.long
def test_loads_along_lines_and_removed_cells():
    lines = eso.frame_mesh({"foot": (0, 0), "head": (2, 0)}, {"post": ("foot", "head")}, 8)
    model = eso.Structure(lines, Strut(), lambda x: AREA * (x[0] < 1), density=1e3)
    model.support("foot")
    model.load(pressure=1.0, case="pressed")
    model.load(gravity=(0, -1), case="heavy")
    sag = 1 / (8 * E * AREA**2 / 12) + 3 / (2 * E * AREA)
    for case in ("pressed", "heavy"):
        found = eso.static(model, case=case)
        assert found.max_displacement == pytest.approx(sag, rel=1e-6)
        assert COMM.allreduce(found.displacement.x.array.max(initial=0)) < 1e-9 * sag


@pytest.mark.long
def test_an_element_s_constant_is_followed():
    element = Strut()
    lines = mesh.create_unit_interval(COMM, 8)
    element.modulus = fem.Constant(lines, E)
    model = eso.Structure(lines, element, AREA)
    model.support(at=(0, 0))
    model.load(at=(1, 0), force=(-1, 0))
    with eso.Callables(model) as design:
        lowest = design.buckling()
        assert lowest(design.start) == pytest.approx(engesser(), rel=1e-5)
        element.modulus.value = 2 * E
        assert lowest(design.start) == pytest.approx(2 * engesser(), rel=1e-5)
    with pytest.raises(eso.InputError, match="holds a Constant"):
        eso.analyse(model, 1, refine=2)


@pytest.mark.long
def test_a_solid_is_pressed_and_loses_its_idle_cells(folder):
    block = mesh.create_box(COMM, [[0, 0, 0], [2, 1, 1]], [4, 2, 2], mesh.CellType.hexahedron)
    model = eso.Structure(block, Solid(), 1.0)
    model.support(lambda x: np.isclose(x[0], 1))
    model.load(lambda x: np.isclose(x[0], 2), pressure=10.0)
    assert eso.static(model).compliance == pytest.approx(100 / E)
    result = eso.minimise_compliance(model, method="removal", volume=1.0)
    assert result.final.cases["default"].static.compliance == pytest.approx(100 / E)
    assert cell_values(model.size).sum() == 8
    eso.write_results(folder, model, result)
    with pytest.raises(eso.InputError, match="not on edges"):
        model.load(lambda x: np.isclose(x[0] + x[1], 3), force=(1, 0, 0))


@pytest.mark.long
def test_the_plate_s_element_gives_the_plate_s_results():
    plate = squeeze(square(4, fix="uz"))
    model = eso.Structure(eso.rectangle((1, 1), (4, 4)), MindlinPlate(STEEL_SECTION), 0.01)
    model.support("boundary", "uz")
    model.support(at=(0, 0), fix=["ux", "uy"])
    model.support(at=(1, 0), fix="uy")

    def figures(each):
        expansion, path = eso.koiter(each), eso.follow_path(each, 0.01, yield_stress=2e8)
        return [expansion.factor, expansion.b, path.capacity, eso.static(each).max_stress]

    assert figures(squeeze(model)) == pytest.approx(figures(plate), rel=1e-4)


@pytest.mark.long
def test_the_shell_s_element_on_a_tilted_surface():
    flat = mesh.create_unit_square(COMM, 2, 2, mesh.CellType.quadrilateral, gdim=3)
    flat.geometry.x[:] = flat.geometry.x @ np.array([[1, 0, 0], [0, 0.6, 0.8], [0, 0, 0]])
    model = eso.Structure(flat, MindlinShell(ShellSection(E, 0.0)), 0.01)
    model.support(lambda x: np.isclose(x[0], 0))
    model.load(pressure=1.0)
    assert eso.static(model).max_displacement == pytest.approx(12 / (8 * E * 1e-6), rel=1e-3)
    with pytest.raises(eso.InputError, match="outside the xy-plane"):
        eso.Structure(flat, MindlinPlate(STEEL_SECTION), 0.01)


def changed(**members):
    return type("Changed", (Strut,), members)()


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (Strut, "instance of an Element"),
        (changed(components=("ux", "w")), "distinct names"),
        (changed(components=("ux", "ux")), "distinct names"),
        (changed(degree=4), "degree"),
        (changed(degree={"triangle": 2}), "interval cells"),
        (changed(strain_energy=lambda _, m, c: m.u[0] ** 4 * ufl.dx), "strain_energy: must be"),
        (changed(strain_energy=lambda _, m, c: m.u[2].dx(0) ** 2 * ufl.dx), "It has ux, uy, rz"),
        (changed(kinetic_energy=lambda _, m, c: m.u[0] ** 2), "kinetic_energy .* measure"),
        (changed(geometric_energy=lambda _, p, m, c: m.u[1] ** 2 * ufl.dx), "in the prestress"),
        (
            changed(geometric_energy=lambda _, p, m, c: (p.u[0] * m.u[1]) ** 2 * ufl.dx),
            "in the prestress",
        ),
        (changed(stress=lambda _, m, c: c.size, geometric_energy=lambda *_: None), "stress: must"),
    ],
)
def test_bad_elements_are_refused(element, words):
    with pytest.raises(eso.InputError, match=words):
        strut(element)


@pytest.mark.long
def test_energies_are_checked_by_their_values():
    with pytest.raises(eso.InputError, match="not finite"):
        eso.static(
            strut(changed(kinetic_energy=lambda _, m, c: m.u[0] ** 2 / (c.size - AREA) * ufl.dx))
        )
    doubled = changed(
        nonlinear_energy=lambda self, m, i, c: 2 * self.strain_energy(m + i, c),
        nonlinear_stress=lambda self, m, i, c: self.stress(m, c),
    )
    with pytest.raises(eso.InputError, match="quadratic part"):
        eso.koiter(strut(doubled))


def test_a_load_that_would_do_nothing_is_refused():
    sheet = eso.Structure(eso.rectangle((1, 1), (2, 2)), PlaneStress(STEEL_SECTION), 0.01)
    with pytest.raises(eso.InputError, match="no translation in its direction"):
        sheet.load(pressure=1.0)
    with pytest.raises(eso.InputError, match="has no rz"):
        sheet.load("left", moment=(0, 0, 1))
