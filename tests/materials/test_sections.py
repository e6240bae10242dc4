"""Section constants against numerical integration and tabulated values, and their stresses."""

from dataclasses import replace

import numpy as np
import pytest

import dolfinx_eso as eso

pytestmark = pytest.mark.serial

GRID = (np.arange(-1000, 1000) + 0.5) / 200
Y, Z = np.meshgrid(GRID, GRID, indexing="ij")
SHAPES = [
    (eso.Rectangle(4.0, 8.0), (abs(Y) < 4) & (abs(Z) < 2)),
    (eso.Circle(8.0), np.hypot(Y, Z) < 4),
    (eso.Tube(8.0, 1.0), abs(np.hypot(Y, Z) - 3.5) < 0.5),
    (eso.Box(6.0, 8.0, 0.5), (abs(Y) < 4) & (abs(Z) < 3) & ((abs(Y) > 3.5) | (abs(Z) > 2.5))),
    (eso.ISection(6.0, 8.0, 1.0, 0.5), (abs(Y) < 4) & (abs(Z) < np.where(abs(Y) > 3, 3, 0.25))),
    (eso.TSection(6.0, 8.0, 1.0, 0.5), (abs(Y) < 4) & (abs(Z) < np.where(Y > 3, 3, 0.25))),
]


def stress(section, **forces):
    given = [forces.get(name, 0.0) for name in ("N", "Vy", "Vz", "T", "My", "Mz")]
    return (
        section.properties(np.array([section.own_area()]))
        .stresses(np.reshape(given, (6, 1, 1)))
        .max()
    )


@pytest.mark.parametrize(("section", "inside"), SHAPES, ids=lambda each: type(each).__name__)
def test_constants_and_stresses_by_integration(section, inside):
    patch, y, z = 1 / 200**2, Y[inside] - Y[inside].mean(), Z[inside]
    area, about_z, about_y = len(y) * patch, y @ y * patch, z @ z * patch
    given = section.properties(np.array([section.own_area()]))
    assert np.ravel([given.area, given.Iz, given.Iy]) == pytest.approx(
        [area, about_z, about_y], 1e-3
    )
    for sense in (1, -1):
        worst = np.abs(1 / area - sense * y / about_z + 0.5 * z / about_y).max()
        assert stress(section, N=1, Mz=sense, My=0.5) == pytest.approx(worst, rel=3e-3)
    width = np.count_nonzero(y == y[np.abs(y).argmin()]) / 200
    jourawski = y[y > 0].sum() * patch / (about_z * width)
    assert stress(section, Vy=1) == pytest.approx(np.sqrt(3) * jourawski, rel=5e-3)


@pytest.mark.parametrize(("ratio", "constant", "modulus"), [(1, 0.1406, 0.208), (10, 0.312, 0.312)])
def test_saint_venant_torsion_of_a_rectangle(ratio, constant, modulus):
    section = eso.Rectangle(1.0, float(ratio))
    torsion = section.properties(np.array([float(ratio)])).J
    assert torsion == pytest.approx(constant * ratio, rel=2e-3)
    assert stress(section, T=1) == pytest.approx(np.sqrt(3) / (modulus * ratio), rel=0.01)


@pytest.mark.parametrize(
    "section", [section for section, _ in SHAPES], ids=lambda s: type(s).__name__
)
def test_only_the_chosen_dimensions_follow_the_area(section):
    for vary, names in section._choices().items():
        chosen = replace(section, vary=vary) if hasattr(section, "vary") else section
        grown = chosen.with_area(np.array([1.2 * section.own_area()]))
        assert grown.own_area() == pytest.approx(1.2 * section.own_area())
        before = section.dimensions()
        assert {name for name in before if getattr(grown, name) != before[name]} == set(names)
