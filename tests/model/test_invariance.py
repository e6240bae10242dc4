"""Seeded properties: a result does not depend on units, direction or numbering."""

import basix.ufl
import numpy as np
import pytest
from dolfinx import mesh as dolfinx_mesh
from helpers import COMM

import dolfinx_eso as eso


def figures(cell, seed, angle=0.0, length=1.0, force=1.0, shuffle=False, gdim=2):
    """Dimensionless results of a random plate on a distorted mesh."""
    random = np.random.default_rng(seed)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 6)] * 2), axis=-1)
    grid[1:-1, 1:-1] += random.uniform(-0.04, 0.04, (4, 4, 2))
    cells = np.arange(36).reshape(6, 6)[:-1, :-1].reshape(-1, 1) + np.array([0, 1, 6, 7])
    if cell == "triangle":
        cells = cells[:, [[0, 1, 3], [0, 2, 3]]].reshape(-1, 3)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    points, waves = grid.reshape(-1, 2) @ turn.T * length, random.uniform(1, 5, 2)
    if shuffle:
        order = random.permutation(36)
        points, cells = points[order], random.permutation(np.argsort(order)[cells])
        cells[::2] = cells[::2][:, [2, 0, 1] if cell == "triangle" else [1, 0, 3, 2]]
    points = np.column_stack([points, np.full(36, 0.7)])[:, :gdim]
    mine = slice(None) if COMM.rank == 0 else slice(0)
    element = basix.ufl.element("Lagrange", cell, 1, shape=(gdim,))
    mesh = dolfinx_mesh.create_mesh(COMM, cells[mine], element, points[mine])

    def local(x):
        return turn.T @ x[:2] / length

    material = eso.Isotropic(1e6 * force / length**2, 0.3, density=force / length**4)
    plate = eso.Plate(mesh, material, lambda x: 0.02 * length * (1.5 + np.sin(waves @ local(x))))
    plate.support("boundary", "simple")
    plate.support(lambda x: np.isclose(local(x)[0], 0), "pinned")
    plate.load(lambda x: np.isclose(local(x)[0], 1), force=turn @ [-1.0, 0.3] * force / length)
    plate.load(pressure=force / length**2)
    result = eso.analyse(plate, 3, frequencies=2)
    case = result.cases["default"]
    return [
        *case.buckling.factors,
        *result.vibration.frequencies,
        case.static.compliance / (force * length),
        case.static.max_stress * length**2 / force,
    ]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("cell", ["quadrilateral", "triangle"])
@pytest.mark.parametrize(
    ("change", "tolerance"),
    [
        ({"length": 1e3, "force": 1e-3}, 1e-8),
        ({"length": 1e-6, "force": 1e-9}, 1e-8),
        ({"angle": 0.7}, 1e-5),  # a spring holds the slope of an oblique edge
        ({"shuffle": True}, 1e-8),
    ],
    ids=["millimetres", "microstructure", "rotation", "renumbering"],
)
def test_invariance(cell, seed, change, tolerance):
    assert figures(cell, seed, **change) == pytest.approx(figures(cell, seed), rel=tolerance)


def test_three_coordinates_are_as_good_as_two():
    assert figures("quadrilateral", 3, gdim=3) == pytest.approx(figures("quadrilateral", 3))
