"""A user's rule gets the history, the best design, checkpoints, MPI and the report."""

import sys

import numpy as np
import pytest
from helpers import COMM, STEEL, cell_values, launch, stored
from test_sensitivities import frame, pinned_column

import dolfinx_eso as eso


def strongest(model=None):
    model = model or pinned_column(16)
    sizes = eso.DesignField(model.size, (2e-5, 2e-3))
    return eso.Problem(model, [sizes], maximise=eso.BucklingFactor(), constant_volume=True)


def proportional(current):
    """Each area times a root of its sensitivity, until that is uniform."""
    slopes = current.gradient()
    spread = max(COMM.allgather(slopes.max(initial=0))) / min(
        COMM.allgather(slopes.min(initial=1e99))
    )
    return None if spread < 1.01 else current.space.scaled_to_limit(current.x * slopes**0.1)


class Momentum(eso.UpdateRule):
    def start(self, x):
        self.velocity, self.count = 0 * x, 0
        return super().start(x)

    def update(self, current):
        share = current.gradient() * current.x / current.objective
        self.velocity, self.count = self.velocity / 2 + share, self.count + 1
        self.step_size = 1 / self.count
        return current.space.scaled_to_limit(current.x * np.exp(self.velocity / self.count))

    def get_state(self):
        return {"velocity": self.velocity, "count": self.count}

    def set_state(self, state):
        self.velocity, self.count = state["velocity"], state["count"]


def test_a_function_finds_the_strongest_column(folder):
    problem = strongest()
    result = eso.optimise(problem, proportional)
    assert (result.status, result.method) == ("converged", "proportional")
    assert result.gain == pytest.approx(4 / 3, rel=0.025)  # Keller's, less that of 16 steps
    assert result.history[-1].objective == pytest.approx(result.final.factor, rel=1e-6)
    eso.write_results(folder, problem.model, result, pictures=False)
    assert stored(folder)["method"] == "proportional"
    assert "proportional" in (folder / "report.html").read_text()


def test_a_class_resumes_with_what_it_has_learnt(folder):
    whole = eso.optimise(strongest(), Momentum(), iterations=6)
    keys = {"checkpoint": folder / "c.npz", "resume": True}
    assert eso.optimise(strongest(), Momentum(), iterations=3, **keys).status == "iteration-limit"
    resumed = eso.optimise(strongest(), Momentum(), iterations=6, **keys)
    assert resumed.resumed_from == 3
    assert [row.step for row in resumed.history] == [row.step for row in whole.history]
    assert cell_values(resumed.size) == pytest.approx(cell_values(whole.size), rel=1e-5)
    with pytest.raises(eso.InputError, match=r"has changed \(method\)"):
        eso.optimise(strongest(), proportional, **keys)


def test_the_numbers_of_an_iterate_are_those_of_sensitivity():
    model, seen = pinned_column(), {}
    step = 0.5 * np.pi * 1e-4

    def look(current):
        seen["exact"], seen["work"] = current.gradient(), current.gradient(eso.Compliance())
        seen["stepped"] = current.sensitivity_numbers(current.x + step)

    eso.optimise(strongest(model), look)
    asked = {"exact": {}, "work": {"response": "compliance"}, "stepped": {"step": step}}
    for name, keys in asked.items():
        expected = eso.sensitivity(model, **keys).x.array[: len(seen[name])]
        assert seen[name] == pytest.approx(expected, rel=1e-5)


def test_an_earlier_iterate_is_analysed_again():
    class Looking(eso.UpdateRule):
        def update(self, current):
            self.before = current.gradient()
            self.loop.evaluate(2 * current.x)
            self.after = current.gradient()

    result = eso.optimise(strongest(), rule := Looking())
    assert rule.after == pytest.approx(rule.before, rel=1e-5)
    assert result.gain == pytest.approx(1)  # the doubled design is beyond the volume


def test_a_start_that_no_design_brings_back_to_the_volume_is_infeasible():
    model = pinned_column()
    model.beam(material=STEEL, section=eso.Circle(0.02), area=lambda x: 1e-5 + 6e-4 * (x[0] > 0.5))
    with pytest.raises(eso.InfeasibleError, match="limit on volume"):
        eso.optimise(strongest(model), lambda current: None)


def test_a_rule_that_overspends_is_told():
    result = eso.optimise(strongest(), lambda current: 1.01 * current.x, iterations=2)
    assert result.gain == pytest.approx(1)
    assert [each for each in result.warnings if "uses 1.020100 of a limit" in each]


def test_the_best_design_cannot_be_changed_in_place():
    with pytest.raises(ValueError, match="read-only"):
        eso.optimise(strongest(), lambda current: current.x.__imul__(2))


@pytest.mark.long
def test_classic_numbers_pass_through_a_filter():
    model, seen = frame(), []
    sizes = eso.DesignField(model.size, (1.7e-4, 2e-3), filter=1e-3)

    def look(current):
        trial = current.x * (1 + 1e-8)
        seen.append(current.sensitivity_numbers(trial, prestress_change=False) / (1e-8 * current.x))

    eso.optimise(eso.Problem(model, [sizes], maximise=eso.BucklingFactor()), look)
    classic, exact = (eso.sensitivity(model, prestress_change=each) for each in (False, True))
    found, squares = COMM.allreduce(seen[0] @ seen[0]), lambda f: np.sum(cell_values(f) ** 2)
    assert found == pytest.approx(squares(classic), rel=1e-5)
    assert found != pytest.approx(squares(exact), rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        [{"region": lambda x: x[0] < 0.51}, {"region": lambda x: x[0] > 0.49}],
        [{"sizes": eso.Catalogue({"a": {"area": 1e-4}, "b": {"area": a}})} for a in (4e-4, 5e-4)],
    ],
)
def test_a_function_or_a_catalogue_that_changed_is_not_resumed(folder, changes):
    def run(keywords):
        model = pinned_column()
        sizes = eso.DesignField(model.size, (2e-5, 2e-3), **keywords)
        problem = eso.Problem(model, [sizes], maximise=eso.BucklingFactor())
        eso.optimise(problem, lambda current: None, checkpoint=folder / "c.npz", resume=True)

    run(changes[0])
    with pytest.raises(eso.InputError, match=r"has changed \(its variables or sizes\)"):
        run(changes[1])


def test_a_limit_may_differ_by_round_off_when_it_is_resumed(folder):
    def run(compliance):
        model, limits = pinned_column(), [eso.Compliance() <= compliance]
        sizes = eso.DesignField(model.size, (2e-5, 2e-3))
        problem = eso.Problem(model, [sizes], maximise=eso.BucklingFactor(), constraints=limits)
        return eso.optimise(problem, stay, iterations=1, checkpoint=folder / "c.npz", resume=True)

    def stay(current):
        return current.x

    run(1e3)
    assert run(1e3 * (1 - 1e-12)).resumed_from == 1
    with pytest.raises(eso.InputError, match=r"has changed \(constraints\)"):
        run(1.001e3)


class Probing(eso.UpdateRule):
    def update(self, current):
        self.loop.evaluate(100 * current.x)


class Hoarding(eso.UpdateRule):
    def update(self, current):
        return current.x

    def get_state(self):
        return {"past": [np.zeros(3)]}


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda current: current.x[1:] if COMM.rank == 0 else current.x, "each entry of x"),
        (lambda current: current.x * np.nan, "a finite number"),
        (lambda current: 100 * current.x, "beyond the bounds"),
        (Probing(), "beyond the bounds"),
        (Hoarding(), "'past' must be an array with a row"),
        (eso.ESO, "must be a rule such as ESO"),
    ],
)
def test_mistakes_are_named_and_leave_the_model(folder, rule, words):
    problem = strongest()
    with pytest.raises(eso.InputError, match=words):
        eso.optimise(problem, rule, checkpoint=folder / "c.npz")
    assert cell_values(problem.model.size) == pytest.approx(np.pi * 1e-4)


@pytest.mark.serial
@pytest.mark.long
def test_an_error_in_a_rule_on_one_rank_ends_the_job():
    script = f"""
import sys
sys.path[:0] = {sys.path!r}
from test_own_rules import COMM, eso, strongest
eso.optimise(strongest(), lambda current: current.gradient() if COMM.rank else 1 / 0)
"""
    run = launch("-c", script, ranks=2, limit=60)
    assert run.returncode != 0 and "ZeroDivisionError" in run.stderr
