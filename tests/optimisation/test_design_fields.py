"""Several design fields at once, also signed ones that have no volume."""

import numpy as np
import pytest
from helpers import cell_values
from test_sensitivities import steered_plate

import dolfinx_eso as eso


def strongest(model, *fields, **keys):
    return eso.Problem(model, fields, maximise=eso.BucklingFactor(), **keys)


@pytest.mark.parametrize("rule", [eso.GradientMethod(), eso.SQP()], ids=lambda rule: rule.name)
@pytest.mark.long
def test_one_fibre_angle_is_the_best_of_a_scan(rule):
    model, angle = steered_plate()
    scanned = {}
    for value in np.radians([-30, -45, -60]):
        angle.x.array[:] = value
        scanned[value] = eso.buckling(model, 1).factors[0]
    angle.x.array[:] = -1.0
    result = eso.optimise(strongest(model, eso.DesignField(angle, (-1.5, -0.4), per=[None])), rule)
    found = cell_values(result.final.fields["angle"])
    assert np.ptp(found) == 0 and abs(found[0] - max(scanned, key=scanned.get)) < np.radians(15)
    assert result.final.factor >= max(scanned.values()) * (1 - 1e-6)
    assert cell_values(result.initial.fields["angle"]) == pytest.approx(-1.0)
    assert result.final.volume == pytest.approx(0.01)


def both(per="cell"):
    model, angle = steered_plate()
    fields = eso.DesignField(model.size, (0.006, 0.014), per=per), eso.DesignField(angle, (-1, 1))
    return strongest(model, *fields, constant_volume=True), angle


@pytest.mark.long
def test_thickness_and_angle_together(folder):
    problem, angle = both()
    model = problem.model
    alone = eso.maximise_buckling(
        steered_plate()[0], (0.006, 0.014), method="gradient", iterations=12
    )
    result = eso.optimise(problem, iterations=12)
    assert result.gain > 1.1 * alone.gain and result.final.volume == pytest.approx(0.01)
    assert cell_values(angle).min() < 0 < cell_values(angle).max()
    eso.write_results(folder, model, result, pictures=False)
    fresh, own = steered_plate()
    eso.load_results(folder, fresh, fields={"angle": own})
    assert eso.buckling(fresh, 1).factors[0] == pytest.approx(result.final.factor, rel=1e-6)


def test_grouped_sizes_beside_a_field_per_cell_resume(folder):
    halves = [lambda x: x[0] < 0.4, lambda x: x[0] > 0.4]
    whole = eso.optimise(both(halves)[0], iterations=4)
    for iterations in (2, 4):
        resumed = eso.optimise(
            both(halves)[0], iterations=iterations, checkpoint=folder / "c.npz", resume=True
        )
    assert len(set(cell_values(resumed.size))) == 2 and resumed.resumed_from == 2
    found, expected = (cell_values(each.final.fields["angle"]) for each in (resumed, whole))
    assert found == pytest.approx(expected, abs=5e-3)


def test_the_gradient_by_filtered_fields_passes_the_taylor_test():
    model, angle = steered_plate()
    fields = [eso.DesignField(model.size, per=[None]), eso.DesignField(angle, filter=0.5)]
    with eso.Callables(model, variables=fields) as functions:
        assert len(functions.start) == 10
        for response in (functions.buckling(), functions.of(eso.Compliance())):
            assert eso.taylor_test(response).passed
    assert cell_values(angle).max() == pytest.approx(1 / 3)


def test_a_users_rule_sees_the_field_as_it_is():
    model, angle = steered_plate()
    seen = []

    def look(current):
        seen.extend(model.mesh.comm.allreduce(list(current.x)))

    eso.optimise(strongest(model, eso.DesignField(angle, (-1, 1))), look)
    assert sorted(seen) == pytest.approx(np.repeat([-1 / 3, 0, 1 / 3], 3))


@pytest.mark.parametrize(
    ("rule", "keys", "words"),
    [
        (eso.ESO(), {}, "cannot move fields that have no volume; 'gradient'"),
        (eso.BESO(), {}, "changes sizes alone; 'gradient'"),
        (None, {"coarse": "model"}, "coarse: 'angle' belongs to one model"),
    ],
)
def test_what_cannot_take_a_field_says_so(rule, keys, words):
    model, angle = steered_plate()
    problem = strongest(model, eso.DesignField(angle, (-1, 1)), constraints=[eso.Volume() <= 1])
    with pytest.raises(eso.InputError, match=words):
        eso.optimise(problem, rule, **{key: [steered_plate(2)[0]] for key in keys})
