"""The resizing method."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import COMM, DEMOS, EITHER, cell_values, held_plate, square, squeeze

import dolfinx_eso as eso
from dolfinx_eso._util.parallel import total
from dolfinx_eso._util.selection import highest
from dolfinx_eso.optimisation.design_space import DesignSpace

BOUNDS = (0.005, 0.015)

# Starting factors of an independent nine-node Mindlin code; gains of Manickarajah (1998), ch. 9.
PUBLISHED = {
    "simple-square": ([609.88, 952.50, 1692.15, 2437.28], 1.358),
    "simple-square-wide": ([609.88, 952.50, 1692.15, 2437.28], 1.470),
    "clamped-square": ([1534.63, 1767.76], 1.554),
    "clamped-square-wide": ([1534.63, 1767.76], 1.858),
    "simple-oblong": ([459.62, 497.04], 1.251),
}


@pytest.mark.serial
@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.slow(unless="simple-square$")
def test_published_optima(name):
    factors, gain = PUBLISHED[name]
    result = eso.read_case(DEMOS / f"{name}.toml").optimise()
    start = result.initial.cases["default"].buckling.factors
    assert start[: len(factors)] == pytest.approx(factors, rel=1e-3)
    assert result.gain > 0.99 * gain
    assert result.final.cases["default"].buckling.certified


def test_defaults_keep_volume_bounds_and_symmetry():
    plate = squeeze(square(10))
    result = eso.maximise_buckling(plate, BOUNDS, method="eso")
    sizes = cell_values(result.size).reshape(10, 10)
    assert result.status == "converged"
    assert result.gain > 1.4
    assert [row.volume for row in result.history] == pytest.approx([0.01] * len(result.history))
    assert (sizes.min(), sizes.max()) == BOUNDS
    assert sizes == pytest.approx(sizes[::-1], rel=1e-12)
    assert sizes == pytest.approx(sizes[:, ::-1], rel=1e-12)
    assert result.final.factor == pytest.approx(max(row.buckling for row in result.history))
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(result.final.factor)
    assert len({row.step for row in result.history}) == 5


@pytest.mark.parametrize(("method", "width"), [("eso", 1.05), ("gradient", 1.2)])
def test_every_step_finds_the_certified_factor_and_the_whole_cluster(method, width):
    """Equal compression both ways, with the centre held, makes the lowest factor double."""
    plate = squeeze(squeeze(square(8)), axis=1)
    plate.support(at=(0.5, 0.5), fix="uz")
    seen = []

    def compare(row):
        factors = np.array(eso.buckling(plate, 6).factors)
        seen.append((row.buckling / factors[0], row.modes, np.sum(factors <= width * factors[0])))

    result = eso.maximise_buckling(
        plate, BOUNDS, method=method, iterations=15, stages=1, callback=compare
    )
    ratios, found, expected = np.array(seen).T
    assert ratios == pytest.approx(1, rel=1e-8)
    assert list(found) == list(expected)
    assert found[0] == 2
    sizes = cell_values(result.size).reshape(8, 8)
    assert sizes == pytest.approx(sizes.T, rel=1e-12)


@EITHER
def test_several_load_cases_rise_together(method):
    plate = squeeze(squeeze(square(8), case="x"), axis=1, case="y")
    squeeze(squeeze(plate, -1.0, case="pull"), 0.01, case="slight")
    cases = eso.maximise_buckling(plate, BOUNDS, method=method, iterations=25).final.cases
    assert cases["x"].buckling.factors[0] > 1.15 * eso.buckling(squeeze(square(8)), 1).factors[0]
    assert cases["y"].buckling.factors[0] == pytest.approx(cases["x"].buckling.factors[0])


@EITHER
def test_only_the_design_region_changes(method):
    plate = squeeze(square(8, thickness=lambda x: 0.01 * (np.hypot(x[0] - 0.5, x[1] - 0.5) > 0.1)))
    result = eso.maximise_buckling(
        plate, BOUNDS, method=method, region=lambda x: x[1] > 0.25, iterations=8
    )
    before, after = (cell_values(a.size).reshape(8, 8) for a in (result.initial, result.final))
    assert result.status == "iteration-limit"
    assert result.gain > 1.05
    assert np.array_equal(after[:2], before[:2])
    assert not after[3:5, 3:5].any()
    assert after.sum() == pytest.approx(before.sum())


@pytest.mark.slow
def test_smoothing_reduces_detail_one_cell_wide():
    def ridges(smooth):
        plate = squeeze(square(12))
        result = eso.maximise_buckling(
            plate, (0.003, 0.017), method="eso", smooth=smooth, iterations=100
        )
        assert result.gain > 1.3
        sizes = cell_values(result.size).reshape(12, 12)
        slopes = [np.diff(sizes, axis=0), np.diff(sizes, axis=1).T]
        return sum(np.count_nonzero(slope[1:] * slope[:-1] < -(0.002**2)) for slope in slopes)

    assert ridges(True) < 0.75 * ridges(False)


@EITHER
def test_a_start_outside_the_bounds_ends_inside(method):
    plate = squeeze(square(6, thickness=lambda x: 0.002 + 0.016 * x[1]))
    result = eso.maximise_buckling(plate, (0.008, 0.012), method=method, iterations=3)
    sizes = cell_values(result.size)
    assert 0.008 <= sizes.min() < sizes.max() <= 0.012
    assert result.final.volume == pytest.approx(result.initial.volume)


def test_an_error_on_one_rank_reaches_all_and_restores_the_design():
    def fail(row):
        if row.iteration == 2 and COMM.rank == COMM.size - 1:
            raise RuntimeError("from the callback")

    plate = squeeze(square(4))
    with pytest.raises(RuntimeError, match="from the callback"):
        eso.maximise_buckling(plate, BOUNDS, callback=fail)
    assert set(cell_values(plate.size)) == {0.01}


def test_a_step_that_the_constant_loads_buckle_is_taken_back():
    def model(constant):
        plate = held_plate(eso.rectangle((3, 1), (18, 6)), corner=(3, 0))
        return squeeze(squeeze(plate, side=3.0), constant, side=3.0, constant=True)

    critical = eso.buckling(model(0.0), 1).factors[0]
    result = eso.maximise_buckling(
        model(0.99 * critical), BOUNDS, method="eso", step=0.003, iterations=12
    )
    assert result.gain >= 1
    assert result.iterations == 12


def test_tension_cannot_be_optimised():
    with pytest.raises(eso.NoAnswerError, match="no load case buckles"):
        eso.maximise_buckling(squeeze(square(4), -1.0), BOUNDS)


@pytest.mark.parametrize("seed", range(5))
def test_selection_never_parts_tied_cells(seed):
    random = np.random.default_rng(seed)
    scores = np.repeat(random.normal(size=50), 4) * (1 + 1e-7 * random.normal(size=200))
    mine = random.permutation(200)[COMM.rank :: COMM.size]
    chosen = highest(COMM, scores[mine], np.ones(len(mine)), np.full(len(mine), True), 18.0)
    assert sorted(COMM.allreduce(list(mine[chosen]))) == sorted(np.argsort(-scores)[:20])


@pytest.mark.parametrize("mean", [1.0, 1.01, 1.5, 1.99, 2.0])
def test_scaling_meets_the_volume_within_the_bounds(mean):
    random = np.random.default_rng(COMM.rank)
    weights, bounds = random.uniform(0.5, 2, 40), np.outer([1.0, 2.0], np.ones(40))
    volume = mean * total(COMM, weights)
    space = DesignSpace(SimpleNamespace(comm=COMM), weights, *bounds, limit=volume)
    sizes = space.scaled_to_limit(random.uniform(0.5, 2.5, 40))
    assert space.volume(sizes) == pytest.approx(volume, rel=1e-11)
    assert 1.0 <= sizes.min() <= sizes.max() <= 2.0
