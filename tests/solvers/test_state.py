"""The matrices, the solver and the modes that a `State` hands out."""

import pytest
from helpers import COMM, square, squeeze
from test_sensitivities import plate as preloaded_plate

import dolfinx_eso as eso


def test_the_modes_solve_the_matrices():
    model = squeeze(square(4))
    with eso.State(model) as state:
        K, Kg = state.stiffness_matrix(), state.geometric_stiffness_matrix()
        factors, modes = state.buckling_modes(2)
        assert state.system.buckling.components == ("uz", "rx", "ry")
        for factor, mode in zip(factors, modes, strict=True):
            vector = mode.x.petsc_vec
            resisting, driving = K @ vector, Kg @ vector
            assert -driving.dot(vector) == pytest.approx(1)
            assert (resisting + factor * driving).norm() < 1e-5 * resisting.norm()
    assert factors == pytest.approx(eso.buckling(model, 2).factors)


def test_the_displacements_balance_the_loads():
    model = square(4)
    model.load(pressure=1e3)
    with eso.State(model) as state:
        _, bending = state.displacements()
        bent = bending.x.petsc_vec
        work = (state.stiffness_matrix() @ bent).dot(bent)
    assert work == pytest.approx(eso.static(model).compliance)


def test_slepc_finds_the_same_factor_with_constant_loads():
    model = preloaded_plate()
    with eso.State(model) as state:
        (eps := state.eigensolver()).solve()
        found = 1 / eps.getEigenvalue(0).real
    assert found == pytest.approx(eso.buckling(model, 1).factors[0], rel=1e-6)


def test_an_update_takes_the_new_sizes():
    model = squeeze(square(4))
    with eso.State(model) as state:
        thin = state.buckling_modes()[0][0]
        model.size.x.array[:] = 0.02
        state.update()
        assert state.buckling_modes()[0][0] == pytest.approx(8 * thin, rel=3e-3)


def test_a_plate_that_buckles_in_its_plane_is_not_passed_over(caplog):
    strip = eso.Plate(eso.rectangle((1, 0.01), (20, 1)), eso.Isotropic(1e9, 0.3), 0.05)
    strip.support("left", "clamped")
    strip.load("right", force=(-1.0, 0))
    with eso.State(strip) as state:
        factor = state.buckling_modes()[0][0]
    assert ("in its own plane" in caplog.text) == (COMM.rank == 0)
    assert factor > 10 * eso.buckling(strip, 1).factors[0]
