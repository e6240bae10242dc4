"""Exact gradients: Taylor tests, and other optimisers that drive a model."""

from petsc4py import PETSc

import numpy as np
import pytest
from helpers import COMM, DEMOS, STEEL, cell_values, column, command_line, square, squeeze
from scipy.optimize import minimize
from test_sensitivities import frame, plate
from test_sizing import bracket, cantilever

import dolfinx_eso as eso


@pytest.mark.parametrize(
    ("make", "design"),
    [(plate, {}), (plate, {"filter": 0.3}), (frame, {}), (frame, {"per": "member"})],
)
def test_every_response_is_of_second_order(make, design):
    with eso.Callables(make(), **design) as functions:
        responses = functions.everything()
        names = ["mass", "frequency", "buckling", "compliance", "displacement", "stress"]
        assert [response.name for response in responses] == names
        responses += [functions.buckling(2), functions.stress(), functions.displacement()]
        orders = [eso.taylor_test(response).order for response in responses]
    assert orders[0] == np.inf
    assert orders[1:] == pytest.approx([2] * 8, abs=0.1)


def test_values_are_those_of_an_analysis():
    model = frame()
    result = eso.analyse(model, 3, frequencies=2)
    case = result.cases["default"]
    with eso.Callables(model) as f:
        x = f.start
        assert f.buckling(3)(x) == pytest.approx(case.buckling.factors)
        assert f.frequency(2)(x) == pytest.approx(result.vibration.frequencies)
        found = [each()(x) for each in (f.mass, f.compliance, f.displacement, f.stress)]
    static = case.static
    assert found == pytest.approx(
        [result.mass, static.compliance, static.max_displacement, static.max_stress]
    )


def test_the_euler_check_of_a_redundant_truss():
    truss = bracket()
    truss.spring("C", stiffness={"uy": 1e7})
    truss.load(gravity=(-300.0, -100.0), constant=True)
    with eso.Callables(truss) as functions:
        assert 1 / functions.euler()(functions.start) == pytest.approx(eso.analyse(truss).factor)
        assert eso.taylor_test(functions.euler()).order == pytest.approx(2, abs=0.1)


def test_a_double_factor_needs_the_whole_matrix():
    model = squeeze(squeeze(square(6)), axis=1)
    model.support(at=(0.5, 0.5), fix="uz")
    with eso.Callables(model) as functions:
        lowest, x = functions.buckling(), functions.start
        assert np.ptp(functions.buckling(2)(x)) < 1e-8 * lowest(x)
        assert eso.taylor_test(lowest).order == pytest.approx(2, abs=0.1)
        lowest.predict = lambda x, change: lowest(x) + lowest.gradient(x) @ change
        assert eso.taylor_test(lowest).order == pytest.approx(1, abs=0.1)


def test_a_wrong_gradient_fails():
    with eso.Callables(cantilever(4)) as functions:
        work = functions.compliance()
        right = work.gradient
        work.gradient = lambda x: 1.01 * right(x)
        assert not eso.taylor_test(work).passed


def test_scipy_finds_the_strongest_column():
    model = column(cells=30, section=eso.PowerLaw(1e-3, (1e-4, 1)))
    model.support("foot", "pinned")
    model.support("head", "uy")
    model.load("head", force=(-1e3, 0))
    with eso.Callables(model) as functions:
        factor, unit = functions.buckling(), functions.start
        start = factor(unit)
        found = minimize(
            lambda y: -factor(y * unit) / start,
            np.ones(30),
            jac=lambda y: -factor.gradient(y * unit) * unit / start,
            bounds=[(0.1, 3)] * 30,
            constraints={"type": "eq", "fun": lambda y: y.mean() - 1},
            method="SLSQP",
        )
        functions.keep(found.x * unit)
        factor(unit)
    assert eso.buckling(model, 1).factors[0] / start == pytest.approx(12 / np.pi**2, rel=0.005)


@pytest.mark.parametrize("per", ["cell", "member"])
@pytest.mark.slow(unless="member")
@pytest.mark.long
def test_tao_balances_compliance_and_volume(per):
    """The best area is in proportion to the root of the mean squared moment."""
    model = cantilever(6)
    model.beam(material=STEEL, section=eso.Rectangle(0.02, 0.05, vary="width"), shear=False)
    with eso.Callables(model, per=per, distributed=True) as functions:
        work, volume, unit = functions.compliance(), functions.volume(), functions.start
        terms = [(each, each(unit)) for each in (work, volume)]

        def both(_, y, slope):
            x = y.array_r * unit
            slope.array[:] = sum(each.gradient(x) / first for each, first in terms) * unit
            return sum(each(x) / first for each, first in terms)

        y, low, high = (PETSc.Vec().createMPI((len(unit), None), comm=COMM) for _ in range(3))
        for vector, value in ((y, 1.3), (low, 0.05), (high, 5.0)):
            vector.set(value)
        tao = PETSc.TAO().create(COMM)
        tao.setType("blmvm")
        tao.setObjectiveGradient(both, None)
        tao.setVariableBounds(low, high)
        tao.setTolerances(gatol=1e-6)
        tao.solve(y)
        functions.keep(y.array_r * unit)
        tao.destroy()
    exact = np.sqrt(-6 * np.diff(np.linspace(1, 0, 7) ** 3)) if per == "cell" else np.ones(6)
    assert cell_values(model.size) == pytest.approx(1e-3 * exact, rel=1e-3)


def test_bad_vectors_are_refused_and_the_model_is_kept():
    model = cantilever(4)
    with eso.Callables(model) as functions:
        mass = functions.mass()
        assert mass(2 * functions.start) == pytest.approx(2 * 7.85)
        for x, words in (([1.0], "must be 4 finite"), (-functions.start, "no size")):
            with pytest.raises(eso.InputError, match=words):
                mass(x)
    assert cell_values(model.size) == pytest.approx(1e-3)
    with pytest.raises(eso.InputError, match="has ended"):
        mass(functions.start)


@pytest.mark.serial
@pytest.mark.parametrize(("name", "ranks"), [("tripod", 1), ("two-bay", 2)])
@pytest.mark.slow(unless="two-bay")
def test_the_taylor_command(name, ranks):
    run = command_line("taylor", DEMOS / f"{name}.toml", "--seed", 3, ranks=ranks)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count("passed") == (6 if ranks == 1 else 14)
