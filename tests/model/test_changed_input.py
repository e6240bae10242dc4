"""A changed Constant, Function or mesh gives what a model made with the new one gives."""

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import STEEL, column, held_plate, square, squeeze
from test_forms import Column

import dolfinx_eso as eso

TAPE = eso.Orthotropic(140e9, 10e9, 0.3, 5e9, density=1600.0)


def figures(model):
    found = eso.analyse(model, 1)
    return [found.factor, found.mass, found.cases["default"].static.max_displacement]


def panel(domain, thickness=0.01, across=0.0):
    plate = eso.Plate(domain)
    plate.section(material=TAPE, thickness=thickness, direction=(1, across))
    plate.support("boundary", "simple")
    plate.support("left", "pinned")
    plate.load("right", force=(lambda x: -1e3 * (1 + x[1]), 0))
    return plate


def ribbed(domain, depth=0.03, offset=0.01):
    plate = panel(domain, lambda x: 0.01 + 0.002 * x[1])
    plate.stiffener("ribs_x", material=STEEL, section=eso.Rectangle(0.003, depth), offset=offset)
    plate.stiffener("ribs_y", material=STEEL, section=eso.Rectangle(0.003, 0.02))
    return plate


def knee(domain, depth=0.03):
    frame = eso.Frame(domain)
    frame.beam(material=STEEL, section=eso.Rectangle(0.02, depth), shear=False)
    frame.support("A")
    frame.load("arm", force=(0, -1e3))
    return frame


def grid():
    return eso.ribbed_rectangle((1, 1), (1, 1), 2)


def lines():
    nodes = {"A": (0, 0), "B": (0, 1), "C": (1, 1)}
    return eso.frame_mesh(nodes, {"post": ("A", "B"), "arm": ("B", "C")}, 3)


def sheared(domain):
    x = domain.mesh.geometry.x
    x[:, 1] *= 2
    x[:, 0] += 0.1 * x[:, 1] * (x[:, 0] % 1 > 0) + 0.1 * x[:, 1] * (domain.mesh.topology.dim == 1)
    return domain


@pytest.mark.parametrize(("mesh", "make"), [(lines, knee), (grid, panel), (grid, ribbed)])
@pytest.mark.slow(unless="knee|panel")
def test_a_moved_mesh(mesh, make):
    model = make(domain := mesh())
    before = figures(model)
    sheared(domain)
    assert figures(model) == pytest.approx(figures(make(sheared(mesh()))), rel=1e-6)
    assert figures(model)[1] > 1.4 * before[1]


def test_a_design_moves_with_its_cells_and_a_tangled_mesh_is_refused():
    plate = panel(grid(), lambda x: 0.01 + 0.002 * x[1])
    plate.size.x.array[:] = 0.02
    x = plate.mesh.geometry.x
    x[:, 1] *= 2
    assert eso.analyse(plate, 0).volume == pytest.approx(0.04)
    x[np.isclose(x[:, 0], 0.5), 0] = 0.9
    with pytest.raises(eso.InputError, match="the mesh is broken"):
        eso.analyse(plate, 0)


@pytest.mark.parametrize(
    ("mesh", "make", "key"),
    [
        (grid, panel, "thickness"),
        (grid, panel, "across"),
        (lines, knee, "depth"),
        (grid, ribbed, "depth"),
        (grid, ribbed, "offset"),
    ],
)
@pytest.mark.slow(unless="knee|panel")
def test_a_constant_in_a_section(mesh, make, key):
    constant = fem.Constant((domain := mesh()).mesh, 0.02)
    model = make(domain, **{key: constant})
    before, constant.value = figures(model), 0.04
    assert figures(model) == pytest.approx(figures(make(mesh(), **{key: 0.04})), rel=1e-6)
    assert figures(model) != pytest.approx(before, rel=1e-5)


def test_a_function_reaches_only_the_cells_that_it_still_has():
    plate = square(4)
    given = fem.Function(fem.functionspace(plate.mesh, ("DG", 0)))
    given.x.array[:] = 0.01
    plate.section(material=STEEL, thickness=given)
    plate.section(lambda x: (x[1] > 0.25) & (x[1] < 0.5), material=STEEL, thickness=0.002)
    given.x.array[:] = 0.02
    assert eso.analyse(plate, 0).volume == pytest.approx(0.75 * 0.02 + 0.25 * 0.002)


def test_callables_see_loads_sections_and_the_mesh():
    model = column(cells=4)
    push, width = fem.Constant(model.mesh, -1e3), fem.Constant(model.mesh, 0.02)
    model.beam(material=STEEL, section=eso.Rectangle(width, 0.01, vary="width"), shear=False)
    model.support("foot")
    model.load("head", force=(push, 0))
    with eso.Callables(model) as functions:
        factor, mass, x = functions.buckling(), functions.mass(), functions.start
        first, slopes, weight = factor(x), factor.gradient(x), mass(x)
        push.value = -2e3
        assert factor.gradient(x) == pytest.approx(slopes / 2, rel=1e-6)
        model.mesh.geometry.x[:] *= 2
        assert [factor(x), mass(x)] == pytest.approx([first / 8, 2 * weight], rel=1e-6)
        model.load("head", force=(-2e3, 0))
        width.value = 0.04
        assert factor(x) == pytest.approx(first / 16, rel=1e-6)
    assert eso.analyse(model, 0).mass == pytest.approx(4 * weight)


def test_callables_see_sizes_outside_their_region():
    plate = squeeze(held_plate(eso.rectangle((1, 1), (2, 2))))
    with eso.Callables(plate, region=lambda x: x[0] < 0.6) as functions:
        volume = functions.volume()
        assert volume(functions.start) == pytest.approx(0.01)
        plate.size.x.array[:] = 0.03
        assert volume(functions.start) == pytest.approx(0.02)


def strip(c, size):
    return c.model(
        stiffness=ufl.replace(c.stiffness, {c.size: size}),
        geometric=-c.slopes * ufl.dx,
        mass=None,
        stress=None,
    )


def test_callables_see_a_constant_in_your_forms():
    c = Column(8)
    model, constant = strip(c, c.factor * c.size), c.factor
    constant.value = 2.0
    with eso.Callables(model) as functions:
        factor = functions.buckling()
        for constant.value in (1.0, 3.0):
            assert factor(functions.start) == pytest.approx(constant.value * np.pi**2, rel=1e-3)


def test_forms_without_their_size_can_be_analysed_but_not_designed():
    model = strip(c := Column(8), c.size.copy())
    assert eso.buckling(model, 1).factors == pytest.approx([np.pi**2], rel=1e-3)
    for design in (eso.Callables, lambda model: eso.maximise_buckling(model, (0.5, 2))):
        with pytest.raises(eso.InputError, match="size: is in none of the forms"):
            design(model)


def test_a_size_that_is_missing_from_the_stiffness_alone_draws_a_warning():
    c = Column(8)
    model = c.model(stiffness=ufl.replace(c.stiffness, {c.size: c.size.copy()}))
    result = eso.maximise_frequency(model, (0.5, 2), iterations=1)
    assert any("the size is not in the stiffness" in each for each in result.warnings)
