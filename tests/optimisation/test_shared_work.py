"""What a run does only once, and that sharing it changes no result."""

import numpy as np
import pytest
from helpers import DEMOS, STEEL, column, square, squeeze, write
from test_removal import cantilever
from test_removal import sheet as clamped_sheet
from test_shells import saddle

import dolfinx_eso as eso
from dolfinx_eso.optimisation import _coarse_start as coarse_start
from dolfinx_eso.optimisation import _sizing as sizing
from dolfinx_eso.optimisation import beso
from dolfinx_eso.solvers import eigenproblem
from dolfinx_eso.solvers._stiffness import Stiffness
from dolfinx_eso.solvers._tree import Tree
from dolfinx_eso.solvers.solver import Solver

BOUNDS = (0.007, 0.014)


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or function(*a, **k))
    return calls


def square_case(folder, cells, more=""):
    lines = (DEMOS / "simple-square.toml").read_text().replace("[20, 20]", f"[{cells}, {cells}]")
    kept = [line for line in lines.split("\n") if not line.startswith(("method", "ratio", "step"))]
    return write(folder / "case.toml", "\n".join(kept) + more)


@pytest.mark.parametrize("method", ["eso", "gradient"])
def test_a_run_has_one_solver_and_ends_with_the_factors_of_a_fresh_analysis(method, monkeypatch):
    matrices, trees = (counted(monkeypatch, each, "__init__") for each in (Stiffness, Tree))
    cold = counted(monkeypatch, eigenproblem.Eigenproblem, "_search")
    model = squeeze(square(8))
    result = eso.maximise_buckling(model, BOUNDS, method=method, iterations=3)
    assert len(matrices) == len(trees) == 2  # the membrane and the bending
    assert len(cold) == 2  # the two certified analyses
    final = result.final.cases["default"].buckling
    assert final.certified
    assert final.factors == pytest.approx(eso.buckling(model, 4).factors, rel=1e-9)


@pytest.mark.parametrize("method", ["gradient", "eso"])
def test_slepc_alone_takes_the_same_steps(folder, method, monkeypatch):
    def history(more):
        case = eso.read_case(square_case(folder, 8, more))
        return [row.objective for row in case.optimise(method=method, iterations=8).history]

    ours = history("")
    monkeypatch.setattr(eigenproblem, "block_davidson", None)
    assert history('[analysis]\neigensolver = "slepc"\n') == pytest.approx(ours, rel=1e-4)
    with pytest.raises(eso.InputError, match=r"eigensolver = 'slepk'.*slepc"):
        square(2).eigensolver = "slepk"


def test_a_large_case_starts_on_a_coarse_mesh_unless_it_is_told_otherwise(folder, monkeypatch):
    def run(more="", **keywords):
        result = eso.read_case(square_case(folder, 12, more)).optimise(**keywords)
        return result, sum(not row.method.endswith("coarse") for row in result.history)

    plain, fine = run(checkpoint=folder / "plain.npz")
    assert fine == len(plain.history)
    for module in (coarse_start, sizing):
        monkeypatch.setattr(module, "FEWEST_CELLS", 100)
    monkeypatch.setattr(coarse_start, "_COARSEST_CELLS", 36)
    carried, fewer = run(checkpoint=folder / "carried.npz")
    assert carried.history[0].method.endswith("coarse")
    assert fewer < fine / 2
    assert carried.gain == pytest.approx(plain.gain, rel=0.01)
    # A checkpoint goes on as it began.
    for name, result in (("plain", plain), ("carried", carried)):
        resumed = run(checkpoint=folder / f"{name}.npz", resume=True)[0]
        assert len(resumed.history) == len(result.history)
        assert resumed.gain == pytest.approx(result.gain, rel=1e-9)
    for told in (run("coarse = []\n", time_limit=1e-3), run(iterations=2)):
        assert told[1] == len(told[0].history)


def test_a_limit_that_a_coarse_mesh_cannot_carry_keeps_the_search_on_the_fine_one(
    folder, monkeypatch
):
    for module in (coarse_start, sizing):
        monkeypatch.setattr(module, "FEWEST_CELLS", 100)
    monkeypatch.setattr(coarse_start, "_COARSEST_CELLS", 25)
    text = square_case(folder, 10).read_text().replace('maximise = "buckling"', 'minimise = "mass"')
    case = eso.read_case(write(folder / "mass.toml", text))
    for place, first in ((0.4, "gradient, coarse"), (0.2, "gradient")):
        limit = {"at": (place, place), "component": "ux", "value": 1.0}
        result = case.optimise(buckling=300, displacement=limit, time_limit=1e-3)
        assert result.history[0].method == first
        case.model.size.x.array[:] = 0.015


def test_a_point_load_that_follows_the_size_is_true_in_the_last_analysis():
    model = column()
    model.support("foot")
    model.load("head", force=(-1e6 * model.size, 0))
    result = eso.minimise_mass(model, (5e-5, 3e-3), buckling=2.0, iterations=3, modes=1)
    assert result.final.factor == pytest.approx(eso.buckling(model, 1).factors[0], rel=1e-9)
    assert any("depends on the size" in each for each in result.warnings)
    assert not model.system().follow_layout()


def sheet():
    model, limit = cantilever(12, 6), {"at": (2, 0.5), "component": "uy", "value": 4e-5}
    return eso.minimise_mass(model, displacement=limit, stress=2e7, method="removal", modes=0)


def plate(**options):
    """Cells go from its simply supported edges too, which changes what is held there."""
    model = squeeze(square(6, **options))
    model.load(force=(0, 0, -1e3), at=(0.5, 0.5), case="bent")
    return eso.maximise_buckling(model, volume=0.008, method="removal", modes=1, ratio=0.1)


def by_petsc():
    return plate(petsc_options={"pc_factor_mat_solver_type": "mumps"})


def shell():
    volume = 0.8 * eso.analyse(model := saddle(), 0).volume
    return eso.minimise_compliance(model, volume=volume, method="removal", modes=0)


def vibrating():
    model = cantilever(10, 4)
    given = {"volume": 0.015, "method": "removal", "modes": 0, "ratio": 0.1}
    return eso.minimise_mass(model, drive="raise frequency", **given)


def frame():
    return eso.read_case(DEMOS / "portal-layout.toml").optimise(iterations=6)


def truss():
    nodes = {f"{i}{j}": (i, j) for i in range(3) for j in range(2)}
    members = {
        a + b: (a, b) for a in nodes for b in nodes if a < b and 0 <= int(b[0]) - int(a[0]) < 2
    }
    model = eso.Frame(eso.frame_mesh(nodes, members, bars=list(members)))
    model.bar(material=STEEL, area=1e-4)
    model.support(["00", "01"], "pinned")
    model.load("20", force=(0, -1e3))
    return eso.minimise_mass(model, stress=3e7, sizes=[0, 1e-4], modes=0)


@pytest.mark.parametrize("run", [plate, by_petsc, sheet, vibrating, truss, frame, shell])
@pytest.mark.slow(unless="plate|petsc|sheet|truss|vibrating")
def test_layouts_share_a_solver_and_are_what_new_ones_find(run, monkeypatch):
    def history():
        solvers.clear()
        result = run()
        return [(row.volume, row.response) for row in result.history], result.analyses, len(solvers)

    solvers = counted(monkeypatch, Solver, "__init__")
    shared, analyses, few = history()
    monkeypatch.setattr(Solver, "follow_layout", lambda _: False)
    separate, _, many = history()
    np.testing.assert_allclose(shared, separate, rtol=1e-7)
    assert len(shared) > 2
    assert few < many >= analyses


def test_a_removal_takes_large_steps_while_its_limit_has_reserve(monkeypatch):
    def run():
        model = clamped_sheet((1, 2), (20, 40))
        model.load(lambda x: (x[0] > 0.999) & (abs(x[1] - 1) < 0.051), force=(0, -1e4))
        return eso.minimise_mass(model, stress=1e7, method="removal", modes=0)

    bold = run()
    monkeypatch.setattr(beso.BESO, "_reserve", lambda *_: 0.0)
    careful = run()
    assert careful.history[0].utilisation < 0.5
    assert bold.analyses < 0.6 * careful.analyses
    assert bold.gain == pytest.approx(careful.gain, rel=0.05)
    assert bold.limits[0].utilisation <= 1
