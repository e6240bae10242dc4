"""Limits on the jump in size between neighbours."""

import numpy as np
import pytest
from helpers import STEEL, cell_values, column, released_case, square, squeeze
from scipy.optimize import minimize

import dolfinx_eso as eso

CELLS = 8


def hanger():
    """Cell i, from the head, carries i forces, so its area is free to be as i."""
    rod = column(cells=CELLS)
    rod.support("foot", "clamped")
    for number in range(1, CELLS + 1):
        rod.load(at=(number / CELLS, 0), force=(1e4, 0))
    return rod


@pytest.mark.parametrize("method", ["gradient", "sqp", "sumt", "eso", None])
@pytest.mark.parametrize("limits", [{"size_jump": 3e-5}, {"size_ratio": 1.2}], ids=str)
def test_a_fully_stressed_rod(method, limits):
    found = eso.minimise_mass(hanger(), (1e-5, 1e-2), stress=2e8, method=method, **limits)
    steps = np.arange(CELLS)
    levelled = 4e-4 - 3e-5 * steps if "size_jump" in limits else 4e-4 / 1.2**steps
    needed = 5e-5 * (CELLS - steps)
    if "size_ratio" in limits:
        levelled = (needed[:, None] / 1.2 ** np.abs(steps[:, None] - steps)).max(axis=0)
    assert found.final.volume == pytest.approx(np.maximum(levelled, needed).mean(), rel=2e-3)
    assert max(limit.utilisation for limit in found.limits) <= 1


def test_the_stiffest_rod_and_its_prices_against_slsqp():
    def stiffest(jump, ratio):
        rows = np.diff(np.eye(CELLS), axis=0)
        limits = [
            {"type": "eq", "fun": lambda a: a.mean() - np.pi},
            {"type": "ineq", "fun": lambda a: jump * 1e4 + rows @ a},
            {"type": "ineq", "fun": lambda a: ratio * a[1:] - a[:-1]},
        ]
        squares, start = np.arange(CELLS, 0, -1) ** 2, np.full(CELLS, np.pi)
        found = minimize(lambda a: (squares / a).mean(), start, constraints=limits, tol=1e-13)
        return found.fun * 1e12 / STEEL.E

    found = eso.minimise_compliance(hanger(), (1e-5, 1e-2), size_jump=5e-5, size_ratio=1.22)
    assert found.values[1] == pytest.approx(stiffest(5e-5, 1.22), rel=1e-4)
    slopes = [
        (stiffest(5.01e-5, 1.22) - stiffest(4.99e-5, 1.22)) / 2e-7,
        (stiffest(5e-5, 1.221) - stiffest(5e-5, 1.219)) / 2e-3,
    ]
    assert max(slopes) < 0
    assert [limit.price for limit in found.limits] == pytest.approx(slopes, rel=0.1)


@pytest.mark.parametrize(
    "keywords",
    [{}, {"method": "eso"}, {"filter": 0.3}, {"sizes": [0.008, 0.009, 0.01, 0.011, 0.012]}],
    ids=["none named", "eso", "filter", "catalogue"],
)
def test_every_pair_of_a_plate(keywords):
    bounds = None if "sizes" in keywords else (0.005, 0.02)
    found = eso.maximise_buckling(squeeze(square(6)), bounds, size_jump=1e-3, **keywords)
    grid = cell_values(found.size).reshape(6, 6)
    assert 0.9e-3 < max(np.abs(np.diff(grid, axis=a)).max() for a in (0, 1)) < 1.000001e-3
    assert found.gain > 1.03 and found.status == "converged"


def test_a_corner_is_no_jump(folder):
    case = eso.read_case(released_case(folder, "catalogue", "size_ratio = 1.01\n", per=""))
    case.model.size.x.array[:] = 0.001
    case.model.beam("roof", material=STEEL, section=eso.Circle(0.2))
    with eso.State(case.model) as state:
        assert eso.SizeRatio().value(state) == 1.0
    assert [limit.name for limit in case.optimise(iterations=2).limits][-1] == "size_ratio"


def test_a_ratio_of_one_is_refused():
    with pytest.raises(eso.InputError, match="size_ratio = 1: must be above 1"):
        eso.minimise_mass(hanger(), (1e-5, 1e-2), stress=2e8, size_ratio=1)


@pytest.mark.timeout(60)
def test_a_catalogue_of_which_few_designs_are_even():
    sizes = [1e-4, 2e-4, 3e-4, 4.5e-4]
    found = eso.minimise_mass(hanger(), sizes=sizes, stress=2.01e8, size_ratio=1.5)
    assert cell_values(found.size).tolist() == [4.5e-4] * 2 + [3e-4] * 2 + [2e-4] * 4
