"""Catalogues, against all of their designs."""

from itertools import product

import numpy as np
import pytest
from helpers import STEEL, cell_values

import dolfinx_eso as eso
from dolfinx_eso.optimisation._evaluator import SizingEvaluator

MEMBERS = {"left": ("A", "B"), "roof": ("B", "C"), "right": ("D", "C")}
AREAS = np.geomspace(1e-3, 6e-3, 6)


def portal(seed):
    random = np.random.default_rng(seed)
    nodes = {"A": (0, 0), "B": (0, 4), "C": (random.uniform(3, 8), 4.5), "D": (6, 0)}
    frame = eso.Frame(eso.frame_mesh(nodes, MEMBERS, 3))
    frame.beam(material=STEEL, section=eso.Circle(0.06))
    frame.support("A", "clamped")
    frame.support("D", "pinned")
    for node in "BC":
        frame.load(node, force=(random.uniform(0, 300), -random.uniform(5e3, 2e4)))
    return frame


def every_design(frame):
    """The volume, the factor and the largest displacement of each."""
    responses, rows = (eso.Volume(), eso.BucklingFactor(), eso.Displacement()), []
    with eso.State(frame) as state:
        members = [state.design.select(name) for name in MEMBERS]
        for areas in product(AREAS, repeat=3):
            state.update(np.select(members, areas))
            rows.append([each.value(state) for each in responses])
    return np.transpose(rows)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow(unless="0")
def test_a_small_problem_gets_its_true_optimum(seed):
    volumes, factors, sways = every_design(portal(seed))
    limits = {"buckling": np.quantile(factors, 0.6), "displacement": np.quantile(sways, 0.4)}
    met = (factors >= limits["buckling"]) & (sways <= limits["displacement"])
    given = {"sizes": AREAS.tolist(), "per": "member"}
    for method in (None, "gradient", "eso"):
        found = eso.minimise_mass(portal(seed), method=method, **given, **limits)
        assert found.final.volume == pytest.approx(volumes[met].min(), rel=1e-9)
        assert found.analyses < len(volumes) / (1 if method == "eso" else 3)
        cap = np.median(volumes)
        found = eso.maximise_buckling(portal(seed), method=method, volume=cap, **given)
        assert found.final.factor == pytest.approx(factors[volumes <= cap].max(), rel=1e-6)


@pytest.mark.parametrize("method", [None, "eso"])
@pytest.mark.parametrize("limits", [{"buckling": 3.0, "stress": 1.5e8}, {}], ids=["mass", "factor"])
def test_no_design_is_analysed_twice(monkeypatch, method, limits):
    seen, analyse = [], SizingEvaluator.analyse

    def noting(evaluator, x):
        found = analyse(evaluator, x)
        if evaluator.space.catalogue is not None:
            seen.append(tuple(cell_values(frame.size)))
        return found

    monkeypatch.setattr(SizingEvaluator, "analyse", noting)
    optimise, frame = eso.minimise_mass if limits else eso.maximise_buckling, portal(1)
    optimise(frame, sizes=AREAS.tolist(), method=method, **limits)
    # ESO's best is studied once more, for the sensitivities to all entries.
    assert len(seen) > 5 and len(seen) - len(set(seen)) <= 1


def test_the_search_resumes(folder):
    def lightest(**keywords):
        given = {"sizes": AREAS.tolist(), "buckling": 3.0, "stress": 1.5e8}
        return eso.minimise_mass(portal(3), **given, **keywords)

    def stop(row):
        if row.iteration == whole.iterations - 1:
            raise eso.InputError("enough")

    whole, kept = lightest(), {"checkpoint": folder / "c.npz"}
    assert [row.method for row in whole.history[-3:]] == ["neighbours"] * 3
    with pytest.raises(eso.InputError, match="enough"):
        lightest(callback=stop, **kept)
    resumed = lightest(resume=True, **kept)
    assert (resumed.resumed_from, resumed.iterations) == (whole.iterations - 2, whole.iterations)
    assert resumed.final.volume == whole.final.volume
