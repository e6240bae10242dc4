"""The surrogate method, on the continuous beam of Khamlichi and others."""

import json

import numpy as np
import pytest
from helpers import COMM, DEMOS, command_line

import dolfinx_eso as eso


def deflections(spans, loads, depths):
    """By the three-moment equation."""
    inertia = 0.05 * depths**3 / 12
    c, terms = spans / inertia, loads * spans**2 / inertia
    matrix = [[2 * (c[0] + c[1]), c[1]], [c[1], 2 * (c[1] + c[2])]]
    moments = np.pad(np.linalg.solve(matrix, -3 / 8 * (terms[:-1] + terms[1:])), 1)
    return (loads * spans**3 / 48 + (moments[:-1] + moments[1:]) * spans**2 / 16) / 200e9 / inertia


def lightest(spans, loads, **keywords):
    spans, loads = np.array(spans, dtype=float), 1e3 * np.array(loads)

    def excess(depths):
        shares = deflections(spans, loads, depths) / (spans / 250)
        return np.append(shares, -shares) - 1

    bounds = np.column_stack([spans / 100, spans / 5])
    result = eso.minimise_by_surrogate(spans.dot, excess, bounds, **keywords)
    assert excess(result.x).max() <= 0
    return result


SWEEPS = [
    ((5, 10, 15), (1, 2, 3), 3.5),
    ((5, 10, 15), (2, 4, 6), 3.982664),
    ((5, 10, 15), (3, 6, 9), 4.426396),
    ((5, 10, 15), (4, 8, 12), 4.849957),
    ((5, 10, 15), (5, 10, 15), 5.224458),
    ((0.5, 1, 1.5), (1, 2, 3), 0.065824),
    ((1.5, 3, 4.5), (1, 2, 3), 0.410759),
    ((2.5, 5, 7.5), (1, 2, 3), 0.995666),
]


@pytest.mark.parametrize("boxes", ["re-centred", "subdivided"])
@pytest.mark.slow
def test_the_sweeps_of_load_and_length(boxes):
    found = [lightest(spans, loads, boxes=boxes).objective for spans, loads, _ in SWEEPS]
    assert found == pytest.approx([row[2] for row in SWEEPS], rel=2e-5)


def test_the_levels_of_the_subdivision():
    history = lightest(*SWEEPS[4][:2], boxes="subdivided").history
    assert history[1:8] == pytest.approx(
        [20.87, 12.254, 8.05, 6.093, 5.275, 5.251, 5.225], rel=5e-4
    )


@pytest.mark.parametrize(
    ("spans", "loads", "boxes", "least", "most"),
    [
        ((9, 10, 7), (5, 17, 25), "re-centred", 3.410412, 3.410412),
        ((4, 5, 10), (32, 3, 27), "re-centred", 3.370650, 3.370650),
        ((5, 4, 14), (30, 33, 21), "re-centred", 4.892610, 4.938189),  # a local minimum
        ((9, 10, 7), (5, 17, 25), "subdivided", 3.410412, 9),  # it runs out of feasible boxes
        ((4, 5, 10), (32, 3, 27), "subdivided", 3.6912, 3.6912),
        ((5, 4, 14), (30, 33, 21), "subdivided", 4.892610, 4.892610),
    ],
)
def test_cases_that_defeat_a_box_method(spans, loads, boxes, least, most):
    assert least * (1 - 1e-4) < lightest(spans, loads, boxes=boxes).objective < most * (1 + 1e-4)


def test_seven_variables_need_few_samples_and_none_twice():
    seen, weights = [], np.arange(1.0, 8)

    def excess(x):
        seen.append(x.tobytes())
        return (weights / x).sum() - 10

    result = eso.minimise_by_surrogate(np.sum, excess, [(0.5, 10)] * 7)
    assert result.objective == pytest.approx(np.sqrt(weights).sum() ** 2 / 10, rel=1e-4)
    every = COMM.allreduce(seen)
    assert len(set(every)) == len(every) == result.evaluations <= 37 * (len(result.history) + 3)
    assert len(seen) > 0.9 * len(every) / COMM.size


def test_points_without_an_answer():
    def excess(x):
        return np.nan if x[0] > 1.4 else [1 - x[0] * x[1], x[1] - 2.9]

    found = eso.minimise_by_surrogate(np.sum, excess, [(0.2, 3)] * 2)
    assert found.objective == pytest.approx(2, rel=1e-4)


def test_no_infeasible_answer_and_no_hang():
    with pytest.raises(eso.InfeasibleError) as raised:
        eso.minimise_by_surrogate(np.sum, lambda x: 3 - x.sum(), [(0, 1)] * 2)
    assert raised.value.result.x == pytest.approx(1)
    with pytest.raises((RuntimeError, ZeroDivisionError), match="division"):
        eso.minimise_by_surrogate(np.sum, lambda x: 1 / float(x[0]), [(0, 1)])


def test_a_model_at_a_given_volume_and_a_false_replica():
    path = DEMOS / "two-cell-members.toml"
    result = eso.read_case(path).optimise(method="surrogate")
    assert result.gain == pytest.approx(1.5445, rel=1e-3)
    assert result.final.volume <= result.initial.volume * (1 + 1e-9)
    if COMM.size > 1:
        case = eso.read_case(DEMOS / "three-span.toml")
        case.model.load("M1", force=(0, -1e3))
        with pytest.raises(eso.InputError, match="responds otherwise"):
            case.optimise(replica=lambda comm: eso.read_case(DEMOS / "three-span.toml", comm).model)


@pytest.mark.serial
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow(unless="1")
def test_the_three_span_beam(tmp_path, ranks):
    flags = ["--out", tmp_path, "--no-pictures"]
    run = command_line("optimise", DEMOS / "three-span.toml", *flags, ranks=ranks)
    assert (run.returncode, run.stderr) == (0, "")
    record = json.loads((tmp_path / "result.json").read_text())
    assert record["final"]["volume"] == pytest.approx(0.261223, rel=1e-4)
    assert max(limit["utilisation"] for limit in record["limits"]) <= 1
