"""Shells and follower pressure, against closed forms and standard values."""

from mpi4py import MPI

import numpy as np
import pytest
from helpers import CASES, COMM, STEEL, rigidity
from scipy.spatial.transform import Rotation

import dolfinx_eso as eso
from dolfinx_eso.io.meshes import distribution
from dolfinx_eso.io.meshes.cell_table import MeshArrays

MIRROR = {"x": ["ux", "ry", "rz"], "y": ["uy", "rx", "rz"], "z": ["uz", "rx", "ry"]}


def patch(place, nx, ny, flipped=False):
    """Curved quadrilaterals from a map of the unit square, whose sides are u0, u1, v0 and v1."""
    u, v = np.meshgrid(np.linspace(0, 1, 2 * nx + 1), np.linspace(0, 1, 2 * ny + 1))
    node = np.arange(u.size).reshape(u.shape)
    steps = np.array([[0, 2, 0, 2, 1, 0, 2, 1, 1], [0, 0, 2, 2, 0, 1, 1, 2, 1]])
    cells = node[:-1:2, :-1:2].reshape(-1, 1) + steps[0] + steps[1] * u.shape[1]
    if flipped:
        cells[::4] = cells[::4][:, [0, 2, 1, 3, 5, 4, 7, 6, 8]]
    sides = {"u0": node[::2, 0], "u1": node[::2, -1], "v0": node[0, ::2], "v1": node[-1, ::2]}
    groups = {name: {1: np.column_stack([s[:-1], s[1:]])} for name, s in sides.items()}
    groups["middle"] = {1: np.column_stack([node[:-2:2, 2 * (nx // 2)], node[2::2, 2 * (nx // 2)]])}
    points = np.column_stack(place(u.ravel(), v.ravel()))
    arrays = MeshArrays("quadrilateral", 2, points, cells, groups)
    return distribution.distribute(arrays if COMM.rank == 0 else None, COMM)


def quarter_tube(length, nx, ny, material=STEEL, thickness=0.01, **keywords):
    def place(u, v):
        return np.cos(u * np.pi / 2), np.sin(u * np.pi / 2), length * v

    tube = eso.Shell(patch(place, nx, ny, **keywords), material, thickness)
    tube.support("u0", MIRROR["y"])
    tube.support("u1", MIRROR["x"])
    return tube


def test_an_axially_compressed_cylinder():
    cylinder = quarter_tube(0.5, 12, 8)
    cylinder.support(["v0", "v1"], ["ux", "uy"])
    cylinder.support(at=(1, 0, 0), fix="uz")
    cylinder.load("v0", force=(0, 0, 1))
    cylinder.load("v1", force=(0, 0, -1))
    classical = STEEL.E * 0.01**2 / np.sqrt(3 * (1 - STEEL.nu**2))
    result = eso.buckling(cylinder, 1)
    assert result.certified
    assert result.factors[0] == pytest.approx(classical, rel=0.02)


def test_the_pinched_hemisphere_with_a_hole():
    """MacNeal and Harder give 0.094; converged shells give 0.0935."""

    def place(u, v):
        around, up = u * np.pi / 2, v * np.radians(72)
        return 10 * np.cos(up) * np.cos(around), 10 * np.cos(up) * np.sin(around), 10 * np.sin(up)

    dome = eso.Shell(patch(place, 12, 12), eso.Isotropic(6.825e7, 0.3), 0.04)
    dome.support("u0", MIRROR["y"])
    dome.support("u1", MIRROR["x"])
    dome.support(at=(10, 0, 0), fix="uz")
    dome.load(at=(10, 0, 0), force=(1, 0, 0))
    dome.load(at=(0, 10, 0), force=(0, -1, 0))
    assert eso.static(dome).compliance / 2 == pytest.approx(0.0935, rel=0.01)


@pytest.mark.parametrize(("follower", "multiple"), [(True, 3), (False, 4)])
def test_a_long_tube_under_pressure(caplog, follower, multiple):
    """A quarter of its cells have their normals inward."""
    tube = quarter_tube(0.1, 12, 1, flipped=True)
    tube.support(["v0", "v1"], MIRROR["z"])
    tube.load(pressure=1.0, follower=follower)
    assert eso.buckling(tube, 1).factors[0] == pytest.approx(multiple * rigidity(0.01), rel=0.003)
    assert ("normals of 3 cells were turned" in caplog.text) == (COMM.rank == 0)
    assert "normals of 3 cells" in eso.analyse(tube, 0).warnings[0]
    tube.orient(normal=(lambda x: -x[0], lambda x: -x[1], 0))
    assert eso.buckling(tube, 1).factors == []


@pytest.mark.parametrize(("follower", "multiple"), [(True, 3), (False, 4)])
def test_a_ring_under_pressure(follower, multiple):
    angles = np.linspace(0, np.pi / 2, 33)
    nodes = {f"n{i}": (np.sin(a), np.cos(a)) for i, a in enumerate(angles)}
    members = {f"m{i}": (f"n{i}", f"n{i + 1}") for i in range(32)}
    ring = eso.Frame(eso.frame_mesh(nodes, members, cells=1))
    ring.beam(material=STEEL, section=eso.Rectangle(0.01, 0.01))
    ring.support("n0", ["ux", "rz"])
    ring.support("n32", ["uy", "rz"])
    ring.load(pressure=1.0, follower=follower)
    exact = multiple * STEEL.E * 0.01**4 / 12
    assert eso.buckling(ring, 1).factors[0] == pytest.approx(exact, rel=0.002)


def test_a_follower_load_that_is_not_conservative_is_refused():
    tube = quarter_tube(0.5, 4, 2)
    tube.support("v0", "clamped")
    with pytest.raises(eso.InputError, match="only a pressure can follow"):
        tube.load("v1", force=(0, 0, -1), follower=True)
    tube.load(pressure=1.0, follower=True)
    with pytest.raises(eso.InputError, match="not conservative"):
        eso.buckling(tube)


def saddle(turn=None, scale=1.0):
    """With a stiffener on its face."""
    turn = np.eye(3) if turn is None else turn

    def place(u, v):
        return scale * turn @ [u, v, 0.3 * (u - 0.4) ** 2 - 0.2 * v**2]

    material = eso.Isotropic(STEEL.E / scale**2, 0.3, STEEL.density / scale**4)
    shell = eso.Shell(patch(place, 4, 3), material, 0.01 * scale)
    blade = eso.Rectangle(0.01 * scale, 0.04 * scale)
    shell.stiffener("middle", material=material, section=blade, offset="above")
    shell.support("v0", "clamped")
    shell.load("v1", force=turn @ [20.0, -1e3, 0] / scale)
    shell.load(gravity=turn @ [0, -30.0, -10.0] * scale)
    return shell


def test_rotation_and_units_change_nothing():
    turn = Rotation.random(rng=5).as_matrix()
    first, second = (eso.analyse(each, 2, frequencies=1) for each in (saddle(), saddle(turn, 1e3)))
    assert second.cases["default"].buckling.factors == pytest.approx(
        first.cases["default"].buckling.factors, rel=1e-7
    )
    assert second.vibration.frequencies == pytest.approx(first.vibration.frequencies, rel=1e-7)


@pytest.mark.slow
def test_gradients_of_a_stiffened_shell():
    with eso.Callables(saddle()) as functions:
        assert len(functions.start) == 12 + 3
        orders = [eso.taylor_test(response).order for response in functions.everything()]
    assert orders[1:] == pytest.approx([2] * 5, abs=0.1)


def test_flat_facets_on_a_thin_dome_draw_a_warning(caplog):
    u, v = np.meshgrid(*[np.linspace(-0.5, 0.5, 5)] * 2)
    corners = np.arange(25).reshape(5, 5)[:-1, :-1].reshape(-1, 1) + np.array([0, 1, 5, 6])
    points = np.column_stack([u.ravel(), v.ravel(), -(u**2 + v**2).ravel() / 2])
    for thickness, doubtful in ((0.1, False), (1e-4, True)):
        arrays = MeshArrays("quadrilateral", 1, points, corners, {}) if COMM.rank == 0 else None
        dome = eso.Shell(distribution.distribute(arrays, COMM), STEEL, thickness)
        dome.support("boundary")
        eso.static(dome)
        assert ("flat facets" in caplog.text) == (doubtful and COMM.rank == 0)


@pytest.mark.skipif(COMM.size == 1, reason="needs several ranks")
@pytest.mark.parametrize("name", ["shell-i-beam", "shell-roof", "stiffened-plate"])
def test_a_partition_that_cuts_every_junction(monkeypatch, name):
    def figures(comm):
        case = eso.read_case(CASES / f"{name}.toml", comm).analyse(reversed=False).cases["default"]
        return [*case.buckling.factors, case.static.compliance, case.static.max_stress]

    def scattered(centres, parts):
        return np.random.default_rng(0).integers(parts, size=len(centres), dtype=np.int32)

    monkeypatch.setattr(distribution, "_bisection", scattered)
    shared = figures(COMM)
    assert shared == pytest.approx(COMM.bcast(COMM.rank or figures(MPI.COMM_SELF)), rel=1e-7)
