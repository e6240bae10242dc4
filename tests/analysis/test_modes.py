"""Modes come with their rotations."""

import numpy as np
import pytest
from helpers import column, square, squeeze

import dolfinx_eso as eso


def first_modes(model):
    found = eso.analyse(model, 1, frequencies=1)
    for each in (found.cases["default"].buckling, found.vibration):
        (shape,), (rotation,) = each.shapes, each.rotations
        x, y, _ = np.pi * shape.function_space.tabulate_dof_coordinates().T
        yield x, y, shape.x.array.reshape(-1, 3), rotation.x.array.reshape(-1, 3)


def test_a_columns_rotations_are_the_slopes_of_its_sine():
    frame = column()
    frame.support("foot", ["ux", "uy"])
    frame.support("head", ["uy"])
    frame.load("head", force=(-1, 0))
    for x, _, moved, turned in first_modes(frame):
        assert moved[:, 1] == pytest.approx(np.sin(x), abs=0.01)
        assert turned == pytest.approx(np.outer(np.pi * np.cos(x), [0, 0, 1]), abs=0.01)


def test_a_plates_rotations_are_right_handed():
    for x, y, moved, turned in first_modes(squeeze(square(8))):
        assert moved[:, 2] == pytest.approx(np.sin(x) * np.sin(y), abs=0.01)
        slopes = np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * x])
        assert turned == pytest.approx(np.pi * slopes, abs=0.03)
