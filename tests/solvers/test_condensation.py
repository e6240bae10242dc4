"""Cell matrices and their condensation, against the matrices that DOLFINx and PETSc make."""

from mpi4py import MPI

import numpy as np
import pytest
from helpers import COMM, DEMOS, STEEL, column, held_plate, square, squeeze
from scipy.linalg import eigvalsh
from scipy.sparse import csr_array
from test_large_models import tube

import dolfinx_eso as eso
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso.solvers import _condensation as condensation

MUMPS = {"pc_factor_mat_solver_type": "mumps"}


def plate(**options):
    """Its thickness is rough, and tension across it gives it factors of both signs."""
    model = squeeze(squeeze(square(5, **options)), -0.3, axis=1)
    model.section(material=STEEL, thickness=lambda x: 0.01 + 0.004 * np.sin(37 * x[0] + 11 * x[1]))
    return model


def strut():
    """On several ranks, some have no cell."""
    model = column(cells=1, direction=(1.0, 2.0, 2.0), section=eso.Rectangle(0.02, 0.03))
    model.support("foot")
    model.load("head", force=(-1, -2, -2))
    return model


def demo(name):
    return lambda: eso.read_case(DEMOS / f"{name}.toml").model


MODELS = {"plate": plate, "shell": tube, "strut": strut}
MODELS |= {name: demo(name) for name in ("space-frame", "plate-with-hole", "blade-panel")}


def applied(matrix, rows):
    source, target = matrix.createVecs()
    found = []
    for row in rows:
        source.array[:] = row
        matrix.mult(source, target)
        found.append(target.array.copy())
    return np.array(found)


def assert_close(found, expected, within):
    error, size = (COMM.allreduce(np.sum(each**2)) for each in (found - expected, expected))
    assert error < within**2 * size


def stiffness_of(state):
    case = next(iter(state.system.cases))
    stiffness = state.solver.stiffness(state.system.buckling, state.load_case(case))
    assert isinstance(stiffness.assembler, condensation.CondensingAssembler)
    return stiffness, state.stiffness_matrix(case)


@pytest.mark.parametrize("name", MODELS)
def test_products_and_solutions_are_those_of_the_whole_matrix(name):
    with eso.State(MODELS[name]()) as state:
        stiffness, whole = stiffness_of(state)
        rows = np.array([stiffness.dofs.random(seed) for seed in range(6)])
        loads = applied(whole, rows)
        assert_close(stiffness.matrix.multiply(rows), loads, 1e-12)
        assert_close(stiffness.matrix.diagonal(), whole.getDiagonal().array, 1e-12)
        for count in (1, 3, 6):
            assert_close(
                applied(whole, stiffness.factor.solve(loads[:count])), loads[:count], 1e-11
            )


def test_cells_that_are_not_assembled_again_are_still_right():
    model, random = plate(), np.random.default_rng(COMM.rank)
    with eso.State(model) as state:
        for share in (0.0, 0.2, 0.0, 1.0):
            sizes = owned(model.size)
            assign(model.size, np.where(random.random(len(sizes)) < share, 1.5 * sizes, sizes))
            state.update()
            stiffness, whole = stiffness_of(state)
            rows = stiffness.dofs.random(1)[None]
            assert_close(stiffness.factor.solve(applied(whole, rows)), rows, 1e-7)


def dense(matrix):
    """On every rank."""
    shape = (matrix.getLocalSize()[0], matrix.getSize()[0])
    return np.vstack(COMM.allgather(csr_array(matrix.getValuesCSR()[::-1], shape).toarray()))


@pytest.mark.parametrize("growth", [condensation.MOST_GROWTH, 0.0], ids=["plain", "pivoted"])
def test_the_count_of_negative_pivots_is_that_of_a_dense_solver(growth, monkeypatch):
    monkeypatch.setattr(condensation, "MOST_GROWTH", growth)
    with eso.State(plate()) as state:
        inverses = eigvalsh(
            -dense(state.geometric_stiffness_matrix()), dense(state.stiffness_matrix())
        )
        factors, problem = 1 / inverses[::-1][:50], state.solver.buckling(state.load_case())
        assert factors[-1] > 0 > inverses[0]
        for count in (1, 2, 7, 20, 49):
            for side in (0, 1):  # close to a factor, where pivots are small
                assert problem.count_below(factors[count] * (1 + 1e-6 * (2 * side - 1))) == (
                    count + side
                )


def test_options_for_petscs_factor_give_the_same_optimum():
    ours, theirs = (
        eso.maximise_buckling(plate(**options), (0.005, 0.02), method="eso", iterations=3)
        for options in ({}, {"petsc_options": MUMPS})
    )
    for key in ("initial", "final"):
        found, expected = (getattr(r, key).cases["default"].buckling for r in (ours, theirs))
        assert found.factors == pytest.approx(expected.factors, rel=1e-8)
        assert found.certified
        assert expected.certified


@pytest.mark.skipif(COMM.size == 1, reason="needs several ranks")
def test_one_rank_alone_finds_the_same_factors():
    def factors(comm):
        model = squeeze(held_plate(eso.rectangle((1, 1), (13, 9), comm)))
        return eso.buckling(model, 6).factors

    assert factors(COMM) == pytest.approx(COMM.bcast(COMM.rank or factors(MPI.COMM_SELF)), rel=1e-9)
