"""Thin-walled members in N and mm, as beams and as shells on the same midlines."""

from itertools import pairwise

import basix.ufl
import numpy as np
from dolfinx import mesh as dolfinx_mesh
from helpers import COMM

import dolfinx_eso as eso

STEEL = eso.Isotropic(E=210000.0, nu=0.3, density=7.85e-9, expansion=1.2e-5)
E, G = STEEL.E, STEEL.E / 2.6
UP = (0, 0, 1)
IPE = eso.ISection(width=150, depth=300, flange=10.7, web=7.1)
SHAPES = {
    "ipe": IPE,
    "mono": eso.MonosymmetricI(250, 516, 16, 10, bottom_width=125, bottom_flange=16),
    "tee": eso.TSection(width=150, depth=150, flange=10.7, web=7.1),
    "cross": eso.Cruciform(width=200, depth=200, flange=6, web=6),
    "chan": eso.Channel(width=77.5, depth=105, flange=5, web=5),
    "angle": eso.Angle(width=100, depth=100, flange=6, web=6),
}
# Of the midlines, symmetric about local y: A, Iz, Iy, J, Iw, ys and beta_z.
CONSTANTS = {
    "ipe": (5264.03, 81.4907e6, 6.01875e6, 157019, 1.25934e11, 0, 0),
    "mono": (11000, 456.439e6, 23.4375e6, 678667, 5.78704e11, 148.990, 360.492),
    "tee": (2632.01, 5.06671e6, 3.00938e6, 78509.4, 0, 28.2213, 96.7126),
    "cross": (2400, 4e6, 4e6, 28800, 0, 0, 0),
    "chan": (1250, 773438, 2.29167e6, 10416.7, 1.35831e9, -53.1818, -146.970),
    "angle": (1164, 456337, 1.82535e6, 13968, 0, -34.2947, -137.179),
}


def by_constants(name, **more):
    *plain, warping, centre, beta = CONSTANTS[name]
    return eso.GeneralSection(*plain, Iw=warping, ys=centre, beta_z=beta, **more)


def member(section, length, cells=8, prestress="full", **keywords):
    """Along x from A through M to B, with its depth along z. Nothing holds it."""
    nodes = {"A": (0, 0, 0), "M": (length / 2, 0, 0), "B": (length, 0, 0)}
    halves = {"left": ("A", "M"), "right": ("M", "B")}
    frame = eso.Frame(eso.frame_mesh(nodes, halves, cells // 2), prestress=prestress)
    frame.beam(material=STEEL, section=section, **{"y_axis": UP} | keywords)
    return frame


def on_forks(section, length, cells=8, **keywords):
    frame = member(section, length, cells, **keywords)
    frame.support(["A", "B"], ["uy", "uz", "rx"])
    frame.support("A", "ux")
    return frame


def bend(frame, moment=1e6):
    """A uniform moment that compresses the top."""
    frame.load("A", moment=(0, moment, 0))
    frame.load("B", moment=(0, -moment, 0))
    return frame


def push(frame, force=1e3):
    frame.load("B", force=(-force, 0, 0))
    return frame


def lowest(model):
    found = eso.buckling(model, 1)
    assert found.certified
    return found.factors[0]


def shell_of(patches, degree=2):
    """From grids of points, each with its thickness. Points that coincide are joined."""
    quads = [
        np.stack([g[:-1, :-1], g[1:, :-1], g[:-1, 1:], g[1:, 1:]], axis=2).reshape(-1, 4, 3)
        for g, _ in patches
    ]
    thickness = np.concatenate(
        [np.full(len(q), t) for q, (_, t) in zip(quads, patches, strict=True)]
    )
    corners = np.concatenate(quads).reshape(-1, 3)
    _, first, cells = np.unique(
        corners.round(5) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    own = slice(None if COMM.rank == 0 else 0)
    element = basix.ufl.element("Lagrange", "quadrilateral", 1, shape=(3,))
    mesh = dolfinx_mesh.create_mesh(COMM, cells.reshape(-1, 4)[own], element, corners[first][own])
    shell = eso.Shell(mesh, degree=degree)
    shell.section(material=STEEL, thickness=1.0)
    shell.size.x.array[:] = thickness[mesh.topology.original_cell_index]
    return shell


def walls_of(section, across=2):
    """Each wall's points (y, z) and its thickness. The widest has twice `across` cells."""
    line = section.midline(section.own_area())
    for (i, j), width, thickness in zip(line.walls, line.widths, line.thickness, strict=True):
        count = across * (2 if width > 0.6 * line.widths.max() else 1)
        yield np.linspace(line.centred[i], line.centred[j], count + 1), thickness


def along_x(points, length, cells):
    x, (y, z) = np.linspace(0, length, cells + 1)[:, None], points.T
    return np.stack(np.broadcast_arrays(x, -z, y), axis=2)


def shell_member(section, length, cells=24, across=2, degree=2):
    """On forks, and where `member` lies."""
    walls = list(walls_of(section, across))
    shell = shell_of([(along_x(points, length, cells), t) for points, t in walls], degree)
    shell.support(lambda x: np.isclose(x[0], 0) | np.isclose(x[0], length), ["uy", "uz", "rx"])
    y, z = walls[0][0][0]
    shell.support(at=(length / 2, -z, y), fix="ux")
    return shell


def stress_the_ends(shell, section, length, force=0.0, moment=0.0):
    """With the stresses of a compression, and of a moment that compresses the top."""
    walls = list(walls_of(section))
    sizes = [np.linalg.norm(p[-1] - p[0]) * t for p, t in walls]
    ends = np.array([p[[0, -1], 0] for p, _ in walls])
    height = sizes @ ends.mean(axis=1) / sum(sizes)
    ends -= height
    inertia = sizes @ ((ends**2).sum(axis=1) + ends.prod(axis=1)) / 3
    for points, thickness in walls:
        for place, sense in ((0.0, thickness), (length, -thickness)):

            def traction(x, sense=sense):
                return sense * (force / sum(sizes) + moment * (x[2] - height) / inertia)

            ends = ([place, -z, y] for y, z in points[[0, -1]])
            shell.load(on_segment(*ends), force=(traction, 0, 0))
    return shell


def on_segment(first, second):
    def inside(x):
        distances = (np.linalg.norm(x.T - end, axis=1) for end in (first, second))
        return sum(distances) < np.linalg.norm(np.subtract(first, second)) * (1 + 1e-9)

    return inside


def mitred_portal(section, span, height, cells=24):
    """An I in the xz-plane, whose knees each have a diagonal plate."""
    corners = np.array([[0, 0, 0], [0, 0, height], [span, 0, height], [span, 0, 0]])
    outward = np.array([[-1, 0, 0], [-1, 0, 1], [1, 0, 1], [1, 0, 0]])

    def placed(corner, y, z):
        return corners[corner] + y[..., None] * outward[corner] + z[..., None] * [0, 1, 0]

    shares, walls = np.linspace(0, 1, cells + 1)[:, None, None], list(walls_of(section))
    patches = [
        ((1 - shares) * placed(i, *points.T) + shares * placed(j, *points.T), thickness)
        for i, j in pairwise(range(4))
        for points, thickness in walls
    ]
    grid = np.meshgrid(walls[0][0][:, 0], np.linspace(-1, 1, 5) * section.width / 2)
    return shell_of(patches + [(placed(knee, *grid), section.flange) for knee in (1, 2)])


def boxed_portal(section, span, height, cells=24):
    """The same with knees through which all four flanges run."""
    half, patches = (section.depth - section.flange) / 2, []
    knee = np.linspace(-half, half, 5)
    beam = np.r_[knee, np.linspace(half, span - half, cells + 1)[1:-1], span + knee][:, None]
    post = np.linspace(0, height - half, cells + 1)[:, None]
    for points, thickness in walls_of(section):
        y, z = points.T
        grids = (beam, z, height + y), (y, z, post), (span + y, z, post)
        patches += [(np.stack(np.broadcast_arrays(*each), axis=2), thickness) for each in grids]
    across, up = np.meshgrid(np.linspace(-1, 1, 5) * section.width / 2, height + knee)
    for x in (-half, half, span - half, span + half):
        patches.append((np.stack([x + 0 * up, across, up], axis=2), section.flange))
    return shell_of(patches)
