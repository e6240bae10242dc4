"""The gradient method: its subproblem, its optima, and what it reports about them."""

import numpy as np
import pytest
from helpers import COMM, DEMOS, STEEL, cell_values, held_plate, square, squeeze
from scipy.optimize import minimize
from test_sizing import cantilever, portal, ten_bars

import dolfinx_eso as eso
from dolfinx_eso.optimisation._subproblem import Subproblem, solve

# Gains of SLSQP on an independent Hermite-beam code; for the three-storey frames, the thesis's.
FRAMES = {
    "column-pinned-p1": 1.2147,
    "column-pinned-p2": 1.3264,
    "column-pinned-p3": 1.4032,
    "column-clamped": 1.3257,
    "portal": 1.4013,
    "portal-bimodal": 1.2584,
    "two-cell": 1.9646,
    "two-cell-members": 1.5445,
    "three-storey": 3.309 / 0.995,
    "three-storey-members": 2.649 / 0.995,
    "three-storey-bounded": 2.783 / 0.995,
    "tripod": 1.2753,
    "box-min1": 4.070,
    "box-min4": 3.660,
    "two-bay": 6.9526 / 4.997,
    "two-bay-mass": 0.002 / 0.0015113,
    "space-frame": 0.0096 / 0.005730,
    "tower": 0.2960 / 0.13803,
    "five-storey": 2.3909 / 1.3120,
}


@pytest.mark.serial
@pytest.mark.parametrize("name", FRAMES)
@pytest.mark.slow(unless="portal|two-bay")
def test_reference_optima_of_frames(name):
    result = eso.read_case(DEMOS / f"{name}.toml").optimise(method="gradient")
    assert result.gain > 0.995 * FRAMES[name]
    assert result.status == "converged"
    assert result.optimality < 0.01
    assert all(limit.utilisation <= 1 for limit in result.limits)


@pytest.mark.serial
@pytest.mark.parametrize(("name", "gain"), [("simple-square", 1.362), ("simple-square-wide", 1.75)])
@pytest.mark.slow(unless="1.362")
def test_plate_optima_hold_on_a_finer_mesh(name, gain):
    case = eso.read_case(DEMOS / f"{name}.toml")
    result = case.optimise(method="gradient", iterations=60, modes=1, refine=3)
    assert result.final.refined.factor > gain * result.initial.factor


@pytest.mark.parametrize("seed", range(3))
def test_the_subproblem_against_slsqp(seed):
    random, count = np.random.default_rng(seed), 7
    entries = np.array([0, 0, 1, 2]), np.array([0, 1, 1, 2])
    slopes, reserves = random.normal(size=(4, count)), np.array([0.0, 0.02, 0.1])
    curvature, conserved = random.uniform(0.5, 3, (2, count))
    mine = np.arange(count) % COMM.size == COMM.rank
    box = np.full(mine.sum(), 0.2)
    given = (0 * box, curvature[mine], -box, box, conserved[mine], reserves, entries)
    problem = Subproblem(COMM, *given, slopes[:, mine], 1.0)

    def lowest(x):
        matrix = np.diag(reserves)
        matrix[entries] += slopes @ x
        return np.linalg.eigvalsh(matrix, "U")

    reference = minimize(
        lambda y: curvature @ y[:-1] ** 2 / 2 - y[-1],
        np.zeros(count + 1),
        bounds=[(-0.2, 0.2)] * count + [(None, None)],
        constraints=[
            {"type": "ineq", "fun": lambda y: lowest(y[:-1]) - y[-1]},
            {"type": "eq", "fun": lambda y: conserved @ y[:-1]},
        ],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert solve(problem).step == pytest.approx(reference.x[:-1][mine], abs=5e-4)  # SLSQP's error


@pytest.mark.long
def test_a_price_is_the_slope_of_the_least_mass():
    def lightest(stress, sag):
        limits = {"stress": stress, "displacement": {"component": "uy", "value": sag}}
        return eso.minimise_mass(ten_bars(10.0), (0.1, 1e3), method="gradient", **limits)

    base = lightest(15.0, 3.5)
    slopes = [
        (lightest(15.15, 3.5).final.mass - lightest(14.85, 3.5).final.mass) / 0.3,
        (lightest(15.0, 3.535).final.mass - lightest(15.0, 3.465).final.mass) / 0.07,
    ]
    assert max(slopes) < 0
    assert [limit.price for limit in base.limits] == pytest.approx(slopes, rel=0.03)


def test_prices_in_closed_form():
    """The inertia goes as the area squared, so the mass as the root of the factor."""
    result = eso.minimise_mass(portal(), (1e-5, 1e-2), buckling=4.0, method="gradient")
    prices = [limit.price for limit in result.limits]
    assert sum(prices) == pytest.approx(result.final.mass / 2 / 4.0, rel=0.01)
    capped = eso.minimise_compliance(cantilever(), (1e-6, 1e-2), volume=2e-3, method="gradient")
    assert capped.limits[0].price == pytest.approx(-capped.values[1] / 2e-3, rel=0.01)


def test_optimality_falls_from_the_start_to_the_optimum():
    def after(iterations):
        return eso.maximise_buckling(portal(), (1e-5, 1e-2), iterations=iterations).optimality

    assert after(0) > 0.3
    assert after(100) < 3e-3


@pytest.mark.slow
def test_more_active_stresses_than_rows():
    result = eso.minimise_mass(cantilever(300), (1e-6, 3e-3), stress=1e8, method="gradient")
    assert 0.999 < result.limits[0].utilisation <= 1
    assert result.final.volume == pytest.approx(6e3 / (0.05 * 1e8) * 301 / 600, rel=2e-3)
    assert result.limits[0].price == pytest.approx(-result.final.mass / 1e8, rel=0.02)


def test_a_run_that_is_cut_short_still_meets_its_limits():
    plate = squeeze(square(6), 2e5)
    plate.load(pressure=1e4)
    result = eso.minimise_mass(plate, (0.004, 0.03), stress=4e7, buckling=5.0, iterations=4)
    assert result.status == "iteration-limit"
    assert 0.97 < max(limit.utilisation for limit in result.limits) <= 1


@pytest.mark.slow
def test_seeded_starts_repeat_and_find_another_optimum():
    def run(seed):
        case = eso.read_case(DEMOS / "three-storey-members.toml")
        return case.optimise(method="gradient", starts=3, seed=seed, iterations=20)

    first, again, other = run(0), run(0), run(1)
    assert first.starts == pytest.approx(again.starts, rel=1e-9)
    assert first.starts[0] == pytest.approx(other.starts[0], rel=1e-9)
    assert first.starts[1] != pytest.approx(other.starts[1], rel=1e-3)
    assert first.final.factor == pytest.approx(max(first.starts))
    assert first.final.factor > 1.1 * first.starts[0]


def test_with_no_method_named_the_best_of_all_is_returned():
    result = eso.maximise_buckling(squeeze(square(6)), (0.004, 0.016))
    assert {row.method for row in result.history} == {"gradient", "eso"}
    assert [row.iteration for row in result.history] == list(range(result.iterations + 1))
    assert result.final.factor == pytest.approx(max(row.buckling for row in result.history), 2e-4)
    assert result.final.volume == pytest.approx(result.initial.volume, rel=1e-10)


def test_a_step_that_collapses_is_shortened():
    def model(constant):
        plate = held_plate(eso.rectangle((3, 1), (12, 4)), corner=(3, 0))
        return squeeze(squeeze(plate, side=3.0), constant, side=3.0, constant=True)

    critical = eso.buckling(model(0.0), 1).factors[0]
    result = eso.maximise_buckling(model(0.99 * critical), (0.005, 0.015), iterations=12)
    assert result.gain > 5


def test_units_change_nothing():
    def sizes(length):
        nodes = {"A": (0, 0), "B": (0, length), "C": (length, length)}
        frame = eso.Frame(eso.frame_mesh(nodes, {"p": ("A", "B"), "q": ("B", "C")}, cells=3))
        steel = eso.Isotropic(STEEL.E / length**2, 0.3)
        frame.beam(material=steel, section=eso.Circle(0.02 * length))
        frame.support(["A", "C"], "pinned")
        frame.load("B", force=(300.0, -1e3))
        bounds = (1e-5 * length**2, 1e-2 * length**2)
        limits = {"buckling": 5.0, "stress": 1e7 / length**2}
        result = eso.minimise_mass(frame, bounds, method="gradient", iterations=8, **limits)
        return cell_values(result.size) / length**2

    assert sizes(1e3) == pytest.approx(sizes(1.0), rel=1e-5)
