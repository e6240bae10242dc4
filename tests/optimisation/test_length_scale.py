"""Optima that hold: the filter, the finer mesh, and the warnings."""

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from helpers import COMM, EITHER, STEEL, cell_values, column, held_plate, square, squeeze
from test_sensitivities import frame

import dolfinx_eso as eso
from dolfinx_eso.optimisation._filter import ConeFilter


def test_the_filter_against_its_formula_on_any_partition():
    random = np.random.default_rng(0)
    points, (measure, values) = random.random((60, 3)), random.random((2, 60))
    kinds, mine = np.arange(60) % 2, random.integers(COMM.size, size=60) == COMM.rank
    weights = (0.5 - np.linalg.norm(points[:, None] - points, axis=2)).clip(0) * measure
    weights *= kinds[:, None] == kinds
    weights /= weights.sum(axis=1, keepdims=True)
    mixing = ConeFilter(COMM, points[mine], measure[mine], kinds[mine], 0.5)
    assert mixing(values[mine]) == pytest.approx((weights @ values)[mine])
    assert mixing.transposed(values[mine]) == pytest.approx((values @ weights)[mine])


@EITHER
@pytest.mark.slow(unless="gradient")
def test_a_filtered_design_does_not_follow_the_mesh(method):
    def optimum(cells):
        settings = {"filter": 0.25, "method": method, "iterations": 40, "ratio": 0.5, "step": 0.002}
        result = eso.maximise_buckling(squeeze(square(cells)), (0.003, 0.017), **settings)
        assert result.final.volume == pytest.approx(0.01, rel=1e-10)
        return result.gain, cell_values(result.size).reshape(cells, cells)

    (gain, coarse), (finer_gain, fine) = optimum(10), optimum(20)
    assert finer_gain == pytest.approx(gain, rel=0.03)
    assert gain > 1.2
    assert 0.003 <= fine.min() < fine.max() <= 0.017
    assert np.abs(fine.reshape(10, 2, 10, 2).mean(axis=(1, 3)) - coarse).mean() < 0.001
    assert np.abs(np.diff(fine)).max() < 0.014 / 20 / 0.25 * 1.2


@EITHER
def test_a_filter_with_stress_and_with_listed_sizes(method):
    beam = column(cells=12, section=eso.Rectangle(0.02, 0.05, vary="width"))
    beam.support("foot", "clamped")
    beam.load("head", force=(0, -1e3))
    settings = {"stress": 1e8, "filter": 0.2, "method": method, "iterations": 40}
    assert eso.minimise_mass(beam, (1e-5, 3e-3), **settings).final.volume < 8e-4
    sizes = np.arange(1, 15) * 1e-4
    assert set(cell_values(eso.minimise_mass(beam, sizes=sizes, **settings).size)) <= set(sizes)


@pytest.mark.parametrize("cell", [mesh.CellType.quadrilateral, mesh.CellType.triangle])
def test_a_refined_plate_is_the_plate_on_that_mesh(cell):
    def model(cells):
        grid = mesh.create_unit_square(COMM, cells, cells, cell)
        plate = held_plate(grid, lambda x: 0.01 + 0.005 * (x[0] > 0.5))
        x = ufl.SpatialCoordinate(grid)
        squeeze(plate, 1e3)
        plate.load(lambda x: x[1] > 0.499, pressure=fem.Constant(grid, 1e3) * x[0])
        plate.load(at=(0.5, 0.5), force=(0, 0, 50.0))
        return plate

    refined = eso.analyse(model(2), 2, frequencies=1, refine=3).refined
    direct = eso.analyse(model(6), 2, frequencies=1)
    assert refined.unknowns == direct.unknowns
    assert _figures(refined) == pytest.approx(_figures(direct), rel=1e-7)


@pytest.mark.long
def test_a_refined_frame_keeps_bars_hinges_springs_and_masses():
    refined = eso.analyse(frame(cells=2), 2, frequencies=1, refine=2).refined
    direct = eso.analyse(frame(cells=4), 2, frequencies=1)
    assert _figures(refined) == pytest.approx(_figures(direct), rel=1e-7)


def _figures(analysis):
    case = analysis.cases["default"]
    static = [case.static.compliance, case.static.max_stress, analysis.mass]
    return [*case.buckling.factors, *analysis.vibration.frequencies, *static]


@pytest.mark.parametrize(("cells", "warns"), [(2, True), (8, False)])
def test_a_factor_that_moves_draws_a_warning(caplog, cells, warns):
    eso.analyse(squeeze(square(cells, fix=["uz", "rx", "ry"])), 1, refine=2)
    assert ("on a mesh 2 times finer" in caplog.text) == (warns and COMM.rank == 0)


def test_a_stress_that_grows_draws_a_warning():
    plate = square(4)
    plate.load(at=(0.5, 0.5), force=(0, 0, 1e3))
    assert "the largest stress grows" in eso.analyse(plate, 0, refine=3).warnings[0]
    assert eso.analyse(squeeze(square(4)), 0, refine=3).warnings == []


@pytest.mark.parametrize(("width", "warns"), [(0.1, True), (0.3, False)])
def test_a_narrow_rib_draws_a_warning(caplog, width, warns):
    plate = squeeze(square(10))
    plate.section(lambda x: (x[1] > 0.399) & (x[1] < 0.401 + width), material=STEEL, thickness=0.04)
    eso.maximise_buckling(plate, (0.01, 0.04), iterations=0)
    assert ("10 cells, as at (0.05, 0.45), form ribs" in caplog.text) == (warns and COMM.rank == 0)
    assert ("ribs" in caplog.text) == (warns and COMM.rank == 0)
