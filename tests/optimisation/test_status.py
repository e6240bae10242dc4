"""A status that can be believed."""

import numpy as np
import pytest
from helpers import STEEL, column, held_plate, square, squeeze

import dolfinx_eso as eso
from dolfinx_eso.io.summary import summary
from dolfinx_eso.responses import Response


def strut():
    post = column()
    post.support("foot", "pinned")
    post.support("head", "uy")
    post.load("head", force=(-1e3, 0))
    return post


def test_a_stuck_programme_is_repaired():
    """The constant loads buckle any design that is a little too light, so SLSQP sees a cliff."""

    def lightest(method):
        nodes = {"A": (0, 0), "B": (0, 4), "C": (6, 4), "D": (6, 0)}
        members = {"left": ("A", "B"), "roof": ("B", "C"), "right": ("D", "C")}
        frame = eso.Frame(eso.frame_mesh(nodes, members, 3))
        frame.beam(material=STEEL, section=eso.Rectangle(0.03, 0.25))
        frame.support(["A", "D"], "pinned")
        frame.load(["B", "C"], force=(0, -150e3), constant=True)
        frame.load("B", force=(5e3, 0))
        return eso.minimise_mass(frame, (5e-4, 0.02), per="member", buckling=2.0, method=method)

    found = lightest("sqp")
    assert found.status == "converged" and found.optimality < 0.1
    assert found.final.mass == pytest.approx(lightest("sumt").final.mass, rel=2e-3)


class Misleading(Response):
    """The buckling factor, with a slope that has the wrong sign in half of the column."""

    name, lowest_governs = "misleading", True

    def evaluate(self, state):
        return eso.BucklingFactor(self.case).evaluate(state)

    def changes(self, state, variation):
        signs = np.where(state.design.centres()[:, 0] < 0.5, 1, -1)
        return signs * eso.BucklingFactor(self.case).changes(state, variation)


def test_a_search_that_cannot_be_repaired_has_stalled():
    sizes = eso.DesignField((post := strut()).size, (1e-4, 1e-3))
    problem = eso.Problem(post, [sizes], maximise=Misleading(), constant_volume=True)
    found = eso.optimise(problem, eso.GradientMethod())
    assert found.status == "stalled" and found.optimality > 0.1 and found.gain >= 1
    assert any("stalled short of an optimum" in each for each in found.warnings)


def test_a_start_within_the_limits_is_never_lost():
    class Reckless(eso.UpdateRule):
        def start(self, x):
            return self.loop.evaluate(self.loop.space.low)

        def update(self, current):
            return None

    sizes, strong = eso.DesignField((post := strut()).size, (1e-5, 1e-3)), eso.BucklingFactor() >= 3
    problem = eso.Problem(post, [sizes], minimise=eso.Mass(), constraints=[strong])
    found = eso.optimise(problem, Reckless())
    assert found.status == "stalled" and found.gain == pytest.approx(1.0)


def test_variables_on_a_bound_are_listed():
    found = eso.maximise_buckling(strut(), (2.8e-4, 3.4e-4), method="gradient")
    sizes = np.concatenate(found.size.function_space.mesh.comm.allgather(found.final.design))
    assert found.on_bounds == {
        side: [f"area of post in {np.isclose(sizes, bound).sum()} of 8 cells"]
        for side, bound in (("lower", 2.8e-4), ("upper", 3.4e-4))
    }
    plate = squeeze(square(4))
    plate.variable("skin", 0.01, bounds=(0.005, 0.02))
    plate.section(material=STEEL, thickness="skin")
    assert "on the lower bound: skin" in summary(eso.minimise_mass(plate, buckling=1.0))


def test_a_removal_takes_no_cells_for_mirror_images_that_are_none():
    """Under a uniform stress, cells at one distance from the middle all work alike."""
    plate = held_plate(eso.rectangle((1.5, 1), (6, 4)), corner=(1.5, 0))
    plate.support("left", "ux")
    plate.load("right", force=(-1e5, 0))
    found = eso.minimise_compliance(plate, method="removal", volume=0.011, modes=0)
    assert found.status == "converged" and found.final.volume <= 0.011
