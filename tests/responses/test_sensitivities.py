"""Each response's change against finite differences of whole analyses."""

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import COMM, STEEL, cell_values, column, square, squeeze

import dolfinx_eso as eso
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.parallel import total
from dolfinx_eso.responses import FiniteStep

STEP = 1e-3  # with a smaller one, the slender frame's differences drown in round-off


def plate():
    """With all that moves the prestress: weight, constant loads and an imposed displacement."""
    model = eso.Plate(eso.rectangle((1, 1), (5, 5)), STEEL, lambda x: 0.01 + 0.004 * x[0] * x[1])
    model.support("boundary", "simple")
    model.support("left", "pinned")
    model.load("right", displacement={"ux": -1e-5})
    model.load(gravity=(-200.0, 100.0, 50.0))
    model.load(gravity=(0, -1000.0), constant=True)
    model.load("top", force=(0, -1e5), constant=True)
    return model


def frame(cells=4):
    nodes = {"A": (0, 0, 0), "B": (0, 0, 1), "C": (1, 0.3, 1.2), "D": (1.5, 0, 0)}
    members = {"post": ("A", "B"), "beam": ("B", "C"), "prop": ("D", "C")}
    model = eso.Frame(eso.frame_mesh(nodes, members, cells, bars=["prop"]))
    model.beam(material=STEEL, section=eso.TSection(0.03, 0.04, 0.004, 0.003, vary="depth"))
    model.bar("prop", material=STEEL, area=1e-4)
    model.release("beam", node="B", free="ry")
    model.support(["A", "D"], "clamped")
    model.spring("C", stiffness={"uy": 1e3})
    model.point_mass("B", mass=2.0)
    model.load("B", force=(10.0, 20.0, -300.0))
    model.load(gravity=(30.0, 0, -100.0))
    model.load("beam", force=(0, 0, -50.0), constant=True)
    return model


def figures(model):
    result = eso.analyse(model, 1, frequencies=1)
    static = result.cases["default"].static
    demands = [static.compliance, static.max_displacement, static.max_stress, result.mass]
    return np.array([result.factor, *result.vibration.frequencies, *demands])


def wavy(function):
    points = function.function_space.tabulate_dof_coordinates()[: len(owned(function))]
    return np.sin(points @ [7.0, 4.0, 5.0])


def difference(function, move, measure):
    """The central difference of whole analyses."""
    start, found = owned(function).copy(), []
    for sign in (1, -1):
        assign(function, start + sign * move)
        found.append(np.array(measure()))
    assign(function, start)
    return (found[0] - found[1]) / 2


@pytest.mark.parametrize("make", [plate, frame])
@pytest.mark.slow(unless="plate")
def test_one_response_gives_finite_steps_and_derivatives(make):
    model = make()
    start = owned(model.size).copy()
    move = STEP * start * wavy(model.size)
    kinds = (
        eso.BucklingFactor,
        eso.Frequency,
        eso.Compliance,
        eso.Displacement,
        eso.Stress,
        eso.Mass,
    )
    responses, trials = [kind() for kind in kinds], np.column_stack([start + move, start - move])
    with eso.State(model) as state:
        values, step = [each.value(state) for each in responses], FiniteStep(state).to(trials)
        stepped = [total(COMM, each.changes(state, step) * [0.5, -0.5]) for each in responses]
        step = FiniteStep.of(state, prestress_change=False).to(trials)
        classic = total(COMM, responses[0].changes(state, step) * [0.5, -0.5])
    derived = [total(COMM, owned(eso.sensitivity(model, kind.name)) * move) for kind in kinds]
    measured = difference(model.size, move, lambda: figures(model))
    assert values == pytest.approx(figures(model), rel=1e-8)
    assert stepped == pytest.approx(measured, rel=2e-4)
    assert derived == pytest.approx(measured, rel=2e-4)
    assert classic != pytest.approx(measured[0], rel=0.02)


def pinned_column(cells=8):
    model = column(cells=cells)
    model.support("foot", "pinned")
    model.support("head", "uy")
    model.load("head", force=(-1000.0, 0))
    return model


@pytest.mark.parametrize("mode", [1, 2])
def test_the_sensitivity_of_a_column_is_its_bending_energy(mode):
    model = pinned_column(16)
    area, edges = np.pi * 0.01**2, np.linspace(0, 1, 17)
    factor = mode**2 * np.pi**2 * STEEL.E * area**2 / (4 * np.pi) / 1000
    shares = np.diff(edges - np.sin(2 * np.pi * mode * edges) / (2 * np.pi * mode))
    slopes = eso.sensitivity(model, mode=mode)
    assert slopes.function_space is model.size.function_space
    assert cell_values(slopes) == pytest.approx(2 * factor / area * shares, rel=2e-3, abs=1)
    # The inertia goes with the area squared, and ESO's finite step keeps that square.
    numbers = eso.sensitivity(model, mode=mode, step=area, prestress_change=False)
    assert cell_values(numbers) == pytest.approx(3 * factor * shares, rel=2e-3, abs=1e-3)


def test_the_governing_load_case_counts_unless_one_is_named():
    model = pinned_column()
    model.load("head", force=(-4000.0, 0), case="storm")
    governing, named = (cell_values(eso.sensitivity(model, case=c)) for c in (None, "default"))
    assert named == pytest.approx(4 * governing, rel=1e-5)


def test_a_repeated_factor_gives_the_symmetric_mean():
    model = squeeze(squeeze(square(4), axis=0), axis=1)
    slopes = cell_values(eso.sensitivity(model, mode=2)).reshape(4, 4)
    assert slopes == pytest.approx(slopes.T, rel=1e-4)


@pytest.mark.parametrize("make", [plate, frame])
@pytest.mark.slow(unless="plate")
def test_a_functional_has_its_adjoint(make):
    model = make()
    tilted = eso.Functional(lambda u, r: (model.size * u[0] - 1e3 * r[1] * u[2]) * ufl.dx)

    def value():
        with eso.State(model) as state:
            return tilted.value(state)

    move = STEP * owned(model.size) * wavy(model.size)
    predicted = total(COMM, owned(eso.sensitivity(model, tilted)) * move)
    assert predicted == pytest.approx(difference(model.size, move, value), rel=1e-4)


def test_a_functional_sees_a_bar_as_straight():
    truss = eso.Frame(eso.frame_mesh({"A": (0, 0), "B": (2, 0)}, {"tie": ("A", "B")}, bars=["tie"]))
    truss.bar(material=STEEL, area=1e-4)
    truss.support("A", "pinned")
    truss.support("B", "uy")
    truss.load("B", force=(1e3, 0))
    with eso.State(truss) as state:
        integral = eso.Functional(lambda u, r: u[0] * ufl.dx).value(state)
    assert integral == pytest.approx(1e3 * 2**2 / (2 * STEEL.E * 1e-4))


def steered_plate(cells=3):
    """Its fibre angle is a function, which is zero in some cells and negative in others."""
    mesh = eso.rectangle((1, 1), (cells, cells))
    angle = fem.Function(fem.functionspace(mesh.mesh, ("DG", 0)), name="angle")
    angle.interpolate(lambda x: x[0] - 0.5)
    model = eso.Plate(mesh)
    carbon = eso.Orthotropic(140e9, 10e9, 0.3, 5e9, density=1600.0)
    model.section(material=carbon, thickness=0.01, direction=(ufl.cos(angle), ufl.sin(angle), 0))
    model.support("boundary", "simple")
    model.support("left", "ux")
    model.support(at=(0, 0), fix="uy")
    model.load("right", force=(-1e4, 0))
    return model, angle


@pytest.mark.parametrize("name", ["buckling", "stress"])
@pytest.mark.long(unless="buckling")
def test_the_sensitivity_to_a_signed_field(name):
    model, angle = steered_plate()

    def value():
        result = eso.analyse(model, 1)
        return result.factor if name == "buckling" else result.cases["default"].static.max_stress

    angle.interpolate(lambda x: (x[0] - 0.5) * (1 + x[1]))
    move = 1e-5 * wavy(angle)
    predicted = total(COMM, owned(eso.sensitivity(model, name, by=angle)) * move)
    assert predicted == pytest.approx(difference(angle, move, value), rel=1e-4)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"response": "bucklin"}, "did you mean 'buckling'"),
        ({"response": "stress", "mode": 2}, "has no modes"),
        ({"response": "frequency", "case": "default"}, "has no load case"),
        ({"case": "wind"}, "no such load case"),
        ({"response": eso.Compliance(), "case": "default"}, "give them to Compliance"),
        ({"response": "compliance", "prestress_change": False}, "is for buckling"),
        ({"step": "big"}, "step"),
        ({"response": eso.KnockDown(1e-3)}, "has no sensitivities"),
        ({"response": eso.Functional(lambda u, r: u[0])}, "must be an integral"),
    ],
)
def test_mistakes_are_named(keywords, words):
    with pytest.raises(eso.InputError, match=words):
        eso.sensitivity(pinned_column(), **keywords)


def test_a_function_that_the_forms_do_not_hold_is_refused():
    model = pinned_column()
    spare = fem.Function(model.size.function_space, name="spare")
    with pytest.raises(eso.InputError, match="'spare': is in none of the model's forms"):
        eso.sensitivity(model, by=spare)
    with pytest.raises(eso.InputError, match="cannot change"):
        eso.sensitivity(model, eso.Functional(spare * ufl.dx))
    spare.x.array[:] = 3e-4
    model.beam(material=STEEL, section=eso.Circle(0.02), area=2 * spare)
    with pytest.raises(eso.InputError, match="reads a copy of it"):
        eso.sensitivity(model, by=spare)
