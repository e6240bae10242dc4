"""Pictures show connections, heat and free beams."""

import numpy as np
import pytest
from exported import EVERY
from helpers import COMM

import dolfinx_eso as eso
from dolfinx_eso.io import pictures
from dolfinx_eso.io.markers import markers


def test_a_link_is_marked_at_its_nodes():
    found = {each.label: each.points for each in markers(EVERY["loaded_arm"]())}
    assert found["rigid link"].tolist() == [[6000, 0, 0], [7000, 0, 0]]


def test_heat_is_not_drawn_as_forces():
    assert {each.label for each in markers(EVERY["hot_panel"]())} == {"temperature", "holds pinned"}


def test_a_mode_shows_the_free_beams_that_it_moves():
    drawings = pictures.of_result(eso.analyse(EVERY["guyed"](), modes=1))
    if COMM.rank == 0:
        axes = drawings["modes"]().axes[0]
        rest, moved = (np.array(each._segments3d) for each in axes.collections[1:])
        assert len(rest) == 5 and axes.get_zlim()[1] > 800
        assert np.linalg.norm(moved - rest, axis=2).max() == pytest.approx(48)
