"""A structure's lowest factor does not depend on how its deck is turned, numbered or cut."""

import numpy as np
import pytest
from decks import Grid, read
from helpers import STEEL, rigidity
from scipy.spatial.transform import Rotation

AXIS_TURNS = Rotation.create_group("O").as_matrix().round()
SEEDS = pytest.mark.parametrize("seed", range(3))


def nastran(points, cells, section, held, forces, turn, draw):
    """Supports are by node, or by None for all, in the components before the deck is turned."""
    number = dict(zip(points, map(int, 1 + draw.permutation(3 * len(points))), strict=False))
    shift = draw.integers(-2, 3, 3) * draw.integers(2)

    def row(vector):
        return ",".join(f"{each:.14e}" for each in vector)

    def components(dofs):
        moved = np.abs(turn).argmax(axis=0)
        turned = [str(moved[(d - 1) % 3] + 1 + 3 * (d > 3)) for d in map(int, dofs)]
        return dofs if dofs in ("123", "456", "123456") else "".join(turned)

    lines = [f"GRID,{number[n]},,{row(turn @ point + shift)}" for n, point in points.items()]
    for own, index in enumerate(draw.permutation(len(cells)), 1):
        nodes = [number[node] for node in cells[index]]
        name = {2: "CBAR", 3: "CTRIA3", 4: "CQUAD4"}[len(nodes)]
        axis = f",{row(turn[:, 1])}" * (name == "CBAR")
        lines += [f"{name},{own},1,{','.join(map(str, np.roll(nodes, own)))}{axis}"]
    for node, dofs in held:
        own = components(dofs)
        lines += [f"GRDSET,,,,,,,{own}" if node is None else f"SPC1,1,{own},{number[node]}"]
    lines += [f"FORCE,2,{number[node]},,1.,{row(turn @ force)}" for node, force in forces]
    control = "SOL 105\nCEND\nSPC = 1\nSUBCASE 1\nLOAD = 2\nSUBCASE 2\nMETHOD = 3\nBEGIN BULK\n"
    return control + "\n".join([*lines, section, "MAT1,1,2.+11,,.3", "EIGRL,3,0.,,1", "ENDDATA"])


def factor(folder, structure, draw, turn=None):
    turn = AXIS_TURNS[draw.integers(24)] if turn is None else turn
    return read(folder / "a.bdf", nastran(*structure, turn, draw)).analyse().factor


def beam(spans, cuts, at_supports, everywhere, inertias):
    """Spans of unit length along x, under a unit push."""
    last = spans * cuts
    held = [(0, "134"), (last, "3"), *((n, at_supports) for n in range(0, last + 1, cuts))]
    return (
        {n: np.array([n / cuts, 0, 0]) for n in range(last + 1)},
        [[n, n + 1] for n in range(last)],
        "PBAR,1,1,1.,{:e},{:e},1.-6".format(*inertias),
        held + [(None, everywhere)] * bool(everywhere),
        [(last, np.array([-1.0, 0, 0]))],
    )


@pytest.mark.parametrize("cuts", [1, 2, 4])
@pytest.mark.parametrize(
    ("at_supports", "everywhere", "inertias", "times"),
    [
        ("2", "", (1e-9, 1e-7), 1),  # a row of supports is no wall
        ("2356", "", (1e-9, 2e-9), 4),  # nor is a row of clamps
        ("26", "345", (1e-9, 1e-6), 4),
        ("2", "345", (1e-9, 1e-12), 1),  # but a plane frame stays in its plane
    ],
)
def test_a_beam_on_many_supports(folder, cuts, at_supports, everywhere, inertias, times):
    draw = np.random.default_rng([cuts, int(at_supports)])
    structure = beam(int(draw.integers(1, 6)), cuts, at_supports, everywhere, inertias)
    assert factor(folder, structure, draw) == pytest.approx(times * np.pi**2 * 200, rel=5e-3)


def strip(cells, width):
    """A flat bar on a row of braces, whose drilling rotations are held as decks hold them."""
    grid = Grid(width, *cells, lambda u, v: np.array([u, 0.05 * v, 0]))
    held = [(n, "123456") for n in grid.side(0, 0)] + [(n, "6") for n in grid.points]
    held += [(n, "3") for n, x in grid.points.items() if np.isclose(np.sin(5 * np.pi * x[0]), 0)]
    forces = [(n, np.array([-share, 0, 0])) for n, share in grid.shares(0, 1).items()]
    return grid.points, list(grid.cells.values()), "PSHELL,1,1,.01,1,,1", held, forces


@SEEDS
def test_a_flat_bar_buckles_in_its_plane(folder, seed):
    draw = np.random.default_rng(seed)
    structure = strip((10 + 5 * seed, 1 + seed), 4)
    euler = np.pi**2 * STEEL.E * 0.01 * 0.05**3 / 12 / 4
    for turn in (np.eye(3), None):
        assert factor(folder, structure, draw, turn) == pytest.approx(euler, rel=5e-3)


@SEEDS
def test_held_rotations_leave_a_skew_wall_free_to_bend_in_its_plane(folder, seed):
    grid = Grid(4, 10, 2, lambda u, v: np.array([u, 0.05 * v, 0]))
    held = [(n, "123456") for n in grid.side(0, 0)] + [(n, "456") for n in grid.points]
    forces = [(n, np.array([-share, 0, 0])) for n, share in grid.shares(0, 1).items()]
    structure = grid.points, list(grid.cells.values()), "PSHELL,1,1,.01,1,,1", held, forces
    draw = np.random.default_rng(seed)
    euler = np.pi**2 * STEEL.E * 0.01 * 0.05**3 / 12 / 4
    found = factor(folder, structure, draw, Rotation.random(rng=draw).as_matrix())
    assert found == pytest.approx(euler, rel=0.01)


def test_a_plate_that_is_one_cell_wide(folder):
    grid = Grid(4, 8, 1, lambda u, v: np.array([2 * u, v, 0]))
    held = [(n, "3") for n in grid.points] + [(1, "12"), (grid.side(0, 1)[0], "2")]
    forces = [
        (n, np.array([0, 1 - 2 * end, 0]) * 2 * s)
        for end in (0, 1)
        for n, s in grid.shares(1, end).items()
    ]
    structure = grid.points, list(grid.cells.values()), "PSHELL,1,1,.002,1,,1", held, forces
    turn = Rotation.from_euler("x", 90, degrees=True).as_matrix().round()
    found = read(folder / "a.bdf", nastran(*structure, turn, np.random.default_rng(0))).analyse()
    # One cubic across the half wave is a fifth too stiff at most; a wall would not buckle at all.
    assert 1 < found.factor / (1.25**2 * np.pi**2 * rigidity(0.002)) < 1.22
    assert "held on its edges alone" in found.warnings[0]


@SEEDS
def test_loads_on_edges_and_surfaces_in_any_direction(folder, seed):
    """A channel that is pinned at one end, pushed at the other, and weighed down all over."""
    corners = np.array([[0, 0.3], [0, 0], [0.3, 0], [0.3, 0.3]])
    grid = Grid(
        4, 3, 6, lambda u, v: np.array([u, *(np.interp(3 * v, range(4), c) for c in corners.T)])
    )
    forces = [(n, np.array([-90 * share, 0, 0])) for n, share in grid.shares(0, 1).items()]
    forces += [(n, np.array([0, 0, -0.1])) for cell in grid.cells.values() for n in cell]
    held = [(n, "123") for n in grid.side(0, 0)]
    structure = grid.points, list(grid.cells.values()), "PSHELL,1,1,.004,1,,1", held, forces
    draw = np.random.default_rng(seed)
    turned = factor(folder, structure, draw, Rotation.random(rng=draw).as_matrix())
    assert turned == pytest.approx(factor(folder, structure, draw, np.eye(3)), rel=1e-6)
