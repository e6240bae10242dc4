"""No factor is lost or invented, whatever the scale and the sign of the load."""

import numpy as np
import pytest
import scipy.linalg
from dolfinx import fem
from helpers import COMM, STEEL, held_plate, square, squeeze

import dolfinx_eso as eso
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.solvers import eigenproblem
from dolfinx_eso.solvers.solver import Solver


@pytest.mark.parametrize("load", [1e-30, 1e-6, 1e12, 1e30])
def test_any_load_scale(load):
    reference = eso.buckling(squeeze(square(5)))
    scaled = eso.buckling(squeeze(square(5), load))
    assert scaled.certified
    assert np.multiply(scaled.factors, load) == pytest.approx(reference.factors, rel=1e-9)


def bays(count):
    """Equal bays with clamped lines between them, so every factor occurs `count` times."""
    plate = held_plate(eso.rectangle((1, count), (4, 4 * count)), fix=["uz", "rx", "ry"])
    plate.support(lambda x: np.isclose(x[1], np.round(x[1])), ["uz", "rx", "ry"])
    return squeeze(plate)


@pytest.mark.parametrize("wanted", [3, 8, 10])
def test_every_copy_of_a_repeated_factor(wanted):
    first, second = eso.buckling(bays(1), 2).factors
    modes = eso.buckling(bays(8), wanted)
    assert modes.certified
    assert modes.factors == pytest.approx(([first] * 8 + [second] * 2)[:wanted], rel=1e-8)


def lose_the_lowest(monkeypatch, times):
    solve, calls = eigenproblem.krylov_schur, []

    def forgetful(*arguments, count, **keywords):
        calls.append(count)
        if len(calls) > times:
            return solve(*arguments, count=count, **keywords)
        return solve(*arguments, count=count + 1, **keywords)[1:]

    monkeypatch.setattr(eigenproblem, "krylov_schur", forgetful)


def test_a_short_count_is_repaired(monkeypatch):
    reference = eso.buckling(squeeze(square(5)), 3)
    lose_the_lowest(monkeypatch, times=1)
    modes = eso.buckling(squeeze(square(5)), 3)
    assert modes.certified
    assert modes.factors == pytest.approx(reference.factors, rel=1e-9)


def test_a_count_that_stays_short_is_not_certified(monkeypatch):
    lose_the_lowest(monkeypatch, times=100)
    assert not eso.buckling(squeeze(square(5)), 3).certified


def test_a_shift_that_lands_on_the_factor_adds_no_copy():
    system = squeeze(square(4)).system()
    with Solver(system) as solver:
        problem = solver.buckling(system.cases["default"])
        (mode,), _ = problem.lowest(1)
        found, _ = problem.followed(0.05, 0, [mode.vector], mode.value * (1 - 1e-12))
    assert sum(each.value < 1.05 * mode.value for each in found) == 1


def test_pure_tension_has_no_factors():
    case = eso.analyse(squeeze(square(), -1.0), 2, reversed=True).cases["default"]
    assert case.buckling.factors == []
    assert case.buckling.certified
    pushed = eso.buckling(squeeze(square()), 2)
    assert case.reversed.factors == pytest.approx([-f for f in pushed.factors], rel=1e-9)


def test_a_rigid_motion_has_no_factors():
    plate = eso.Plate(eso.rectangle((1, 1), (4, 4)), STEEL, 0.01)
    plate.support("boundary", "simple")
    plate.support(at=(0, 0), fix="uy")
    plate.load("right", displacement={"ux": -1e-3})
    assert eso.buckling(plate).factors == []


@pytest.mark.parametrize("tension", [1e2, 1e6])
def test_strong_tension_does_not_hide_compression(tension):
    def strips(pull):
        material = eso.Isotropic(E=200e9, nu=0.0)  # or the pulled strip is squeezed at its root
        plate = eso.Plate(
            eso.rectangle((1, 3), (6, 9)), material, lambda x: 0.01 * (abs(x[1] - 1.5) > 0.5)
        )
        plate.support("left", "clamped")
        plate.load(lambda x: np.isclose(x[0], 1) & (x[1] < 1.01), force=(-1.0, 0))
        plate.load(lambda x: np.isclose(x[0], 1) & (x[1] > 1.99), force=(pull, 0))
        return eso.buckling(plate, 2)

    modes = strips(tension)
    assert modes.certified
    assert modes.factors == pytest.approx(strips(0.0).factors, rel=1e-7)


@pytest.mark.parametrize("cells", [1, 2])
def test_fewer_factors_than_wanted_agree_with_a_dense_solver(cells):
    def model(comm):
        plate = held_plate(eso.rectangle((1, 1), (cells, cells), comm), 0.05, fix=["uz"])
        plate.support(at=(0, 0), fix=["rx"])
        return squeeze(plate)

    system = model(COMM.Split(COMM.rank)).system()
    with Solver(system) as solver:
        solver.buckling(system.cases["default"])  # it leaves the prestress in the forms
    free = np.ix_(*[~system.buckling.constrained] * 2)
    stiffness, geometric = (
        fem.assemble_matrix(fem.form(form)).to_dense()[free]
        for form in (system.buckling.stiffness, system.geometric)
    )
    inverses = scipy.linalg.eigvalsh(-geometric, stiffness)[::-1]
    modes = eso.buckling(model(COMM), 50)
    assert modes.certified
    assert modes.factors == pytest.approx(1 / inverses[inverses > 1e-8 * inverses[0]], rel=1e-7)


def test_a_plate_with_nothing_free_has_no_factors():
    plate = squeeze(square(2))
    plate.support(fix=["uz", "rx", "ry"])
    assert eso.buckling(plate).factors == []


def test_shapes_peak_at_one():
    (shape,) = eso.buckling(squeeze(square()), 1).shapes
    x = shape.function_space.tabulate_dof_coordinates().T
    exact = np.sin(np.pi * x[0]) * np.sin(np.pi * x[1])
    assert largest(COMM, np.abs(shape.x.array[2::3] - exact)) < 1e-3


def test_constant_loads_that_buckle_the_plate():
    plate = squeeze(squeeze(square()), 1e7, constant=True)
    with pytest.raises(eso.NoAnswerError, match="constant loads alone"):
        eso.buckling(plate)


@pytest.mark.parametrize("thickness", [1e-4, 0.1])
@pytest.mark.parametrize(
    ("supports", "words"),
    [
        ({"boundary": "simple", "left": "ux"}, "in uy,"),
        ({"boundary": "simple", (0, 0): ["ux", "uy"]}, "rotation about z"),
        ({"left": ["ux", "uy", "uz"]}, "in uz and ry,"),
        ({"left": ["ux", "uy", "rx", "ry"]}, "in uz,"),
        ({"left": ["ux", "uy"]}, "in uz"),
    ],
)
def test_a_mechanism_is_named(supports, words, thickness):
    plate = squeeze(eso.Plate(eso.rectangle((1, 1), (10, 10)), STEEL, thickness))
    for place, fix in supports.items():
        plate.support(fix=fix, **{"region" if isinstance(place, str) else "at": place})
    with pytest.raises(eso.MechanismError, match=words):
        eso.buckling(plate)


def test_a_very_slender_plate_is_no_mechanism():
    material = eso.Isotropic(E=200e9, nu=0.0)
    plate = eso.Plate(eso.rectangle((1, 0.02), (200, 2)), material, 1e-4)
    plate.support("left", "clamped")
    plate.load("right", force=(-1.0, 0))
    modes = eso.buckling(plate, 1)
    assert modes.certified
    assert modes.factors[0] == pytest.approx(np.pi**2 / 4 * 200e9 * 1e-12 / 12, rel=1e-5)


def test_petsc_options_reach_the_solvers():
    options = {"pc_factor_mat_solver_type": "mumps", "eps_ncv": 30}
    chosen = eso.buckling(squeeze(square(5, petsc_options=options)))
    assert chosen.factors == pytest.approx(eso.buckling(squeeze(square(5))).factors, rel=1e-9)
    with pytest.raises(eso.InputError, match="must be 'cholmod' or 'mumps'"):
        eso.buckling(squeeze(square(5, petsc_options={"pc_factor_mat_solver_type": "petsc"})))


def test_mumps_gets_more_work_space_when_it_runs_short():
    options = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": -90}
    short, usual = (squeeze(square(16, petsc_options=each)) for each in (options, None))
    assert eso.buckling(short, 1).factors == pytest.approx(eso.buckling(usual, 1).factors)
