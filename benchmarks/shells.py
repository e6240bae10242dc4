"""Shells of each degree and cell shape against standard problems: the table of docs/validation.md.

Usage: python benchmarks/shells.py [ELEMENT ...] [WORD ...]

An element is Q1, T1, Q2, T2, Q3 or T3, and a word chooses the problems that have it in their name.
Each figure is the error in percent, with a star if the result drew a warning. The degrees share a
mesh, and a triangle is half of a quadrilateral.
"""

import logging
import sys
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

import dolfinx_eso as eso
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.distribution import distribute

COMM = MPI.COMM_WORLD
STEEL = eso.Isotropic(E=210e9, nu=0.3, density=7850.0)
MIRROR = {"x": ["ux", "ry", "rz"], "y": ["uy", "rx", "rz"], "z": ["uz", "rx", "ry"]}
# The nodes of a cell, in steps from the first corner of its square.
_NODES = {
    ("Q", 1): ["00 10 01 11"],
    ("Q", 2): ["00 20 02 22 10 01 21 12 11"],
    ("T", 1): ["00 10 11", "00 11 01"],
    ("T", 2): ["00 20 22 21 11 10", "00 22 02 12 01 11"],
}


@dataclass(frozen=True)
class Cells:
    """An element, such as "Q1", and how its mesh is made.

    `order` is that of the geometry, and `moved` the share of a cell by which vertices stray.
    """

    element: str
    order: int = 1
    moved: float = 0.0

    def shell(self, mesh, material, thickness):
        """One of this degree."""
        return eso.Shell(mesh, material, thickness, degree=int(self.element[1]))

    def mesh(self, *patches):
        """From maps of the unit square with their counts of cells. Patches join where they meet."""
        points, cells = [], []
        for place, nu, nv in patches:
            square, numbers = self._square(nu, nv)
            cells.append(numbers + sum(map(len, points)))
            points.append(np.column_stack(np.broadcast_arrays(*place(*square.T))))
        points = np.vstack(points)
        _, first, same = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
        shape = {"Q": "quadrilateral", "T": "triangle"}[self.element[0]]
        arrays = MeshArrays(shape, self.order, points[first], same[np.vstack(cells)], {})
        return distribute(arrays if COMM.rank == 0 else None, COMM)

    def _square(self, nu, nv):
        grid = np.stack(np.meshgrid(np.arange(nu + 1.0), np.arange(nv + 1.0), indexing="ij"), -1)
        inside = (grid > 0) & (grid < [nu, nv])
        grid += self.moved * inside * np.random.default_rng(1).uniform(-1, 1, grid.shape)
        if (order := self.order) == 2:
            corners = grid
            for axis, count in enumerate((nu, nv)):
                steps = np.arange(2 * count + 1)
                grid = (grid.take(steps // 2, axis) + grid.take((steps + 1) // 2, axis)) / 2
            if self.element[0] == "T":
                grid[1::2, 1::2] = (corners[:-1, :-1] + corners[1:, 1:]) / 2
        node = np.arange(grid.size // 2).reshape(grid.shape[:2])
        steps = [
            [int(i) * node.shape[1] + int(j) for i, j in cell.split()]
            for cell in _NODES[self.element[0], order]
        ]
        cells = node[:-1:order, :-1:order].reshape(-1, 1, 1) + np.array(steps)
        return grid.reshape(-1, 2) / [nu, nv], cells.reshape(-1, len(steps[0]))


def on(axis, *values):
    """The region in which a coordinate has one of some values."""
    return lambda x: np.isclose(x["xyz".index(axis), :, None], values, atol=1e-7).any(axis=1)


def _buckled(shell, exact):
    found = eso.buckling(shell, 1)
    return found.factors[0] / exact, found


def _bent(shell, work):
    found = eso.static(shell)
    return found.compliance / work, found


def plate(cells, count=24, thickness=1e-4, fix="simple"):
    """A square under compression along x, with k = 4 or, if it is clamped, 10.074."""
    shell = cells.shell(cells.mesh((lambda u, v: (u, v, 0), count, count)), STEEL, thickness)
    shell.support("boundary", fix)
    shell.support(at=(0, 0, 0), fix=["ux", "uy"])
    shell.support(at=(1, 0, 0), fix="uy")
    shell.load(on("x", 0), force=(1, 0, 0))
    shell.load(on("x", 1), force=(-1, 0, 0))
    rigidity = STEEL.E * thickness**3 / (12 * (1 - STEEL.nu**2))
    return _buckled(shell, (10.074 if "rx" in fix else 4) * np.pi**2 * rigidity)


def roof(cells, count=16):
    """A quarter of Scordelis and Lo's. The middle of its free edge moves by 0.3413."""

    def place(u, v):
        return 25 * np.sin(np.radians(40) * u), 25 * v, 25 * np.cos(np.radians(40) * u)

    shell = cells.shell(cells.mesh((place, count, count)), eso.Isotropic(4.32e8, 0.0), 0.25)
    shell.support(on("x", 0), MIRROR["x"])
    shell.support(on("y", 0), MIRROR["y"])
    shell.support(on("y", 25), ["ux", "uz"])
    shell.load(force=(0, 0, -90))
    found = eso.static(shell)
    return found.max_displacement / 0.3413, found


def hemisphere(cells, count=16, thickness=0.04):
    """A quarter of MacNeal and Harder's, pinched. Published: 0.0935, or 93.0 if thin."""

    def place(u, v):
        around, up = u * np.pi / 2, v * np.radians(72)
        return 10 * np.cos(up) * np.cos(around), 10 * np.cos(up) * np.sin(around), 10 * np.sin(up)

    shell = cells.shell(cells.mesh((place, count, count)), eso.Isotropic(6.825e7, 0.3), thickness)
    shell.support(on("y", 0), MIRROR["y"])
    shell.support(on("x", 0), MIRROR["x"])
    shell.support(at=(10, 0, 0), fix="uz")
    shell.load(at=(10, 0, 0), force=(1, 0, 0))
    shell.load(at=(0, 10, 0), force=(0, -1, 0))
    return _bent(shell, 2 * {0.04: 0.0935, 0.004: 93.0}[thickness])


def twisted_beam(cells, count=2, thickness=0.32, axis=2):
    """MacNeal and Harder's cantilever, and Belytschko's thin one, loaded along y or z."""

    def place(u, v):
        across = 1.1 * (v - 0.5)
        return 12 * u, across * np.cos(u * np.pi / 2), across * np.sin(u * np.pi / 2)

    mesh = cells.mesh((place, 6 * count, count))
    shell = cells.shell(mesh, eso.Isotropic(29e6, 0.22), thickness)
    shell.support(on("x", 0), "clamped")
    shell.load(on("x", 12), force=np.eye(3)[axis] / 1.1)
    return _bent(shell, {0.32: (1.754e-3, 5.424e-3), 0.0032: (1294, 5256)}[thickness][axis - 1])


def _tube(cells, counts, radius, length, material, thickness):
    def place(u, v):
        return radius * np.cos(u * np.pi / 2), radius * np.sin(u * np.pi / 2), length * v

    shell = cells.shell(cells.mesh((place, *counts)), material, thickness)
    shell.support(on("y", 0), MIRROR["y"])
    shell.support(on("x", 0), MIRROR["x"])
    return shell


def pinched_cylinder(cells, count=32):
    """An eighth of one with end diaphragms. Flügge's series gives 1.8248e-5."""
    shell = _tube(cells, (count, count), 300, 300, eso.Isotropic(3e6, 0.3), 3.0)
    shell.support(on("z", 0), MIRROR["z"])
    shell.support(on("z", 300), ["ux", "uy", "rz"])
    shell.load(at=(300, 0, 0), force=(-0.25, 0, 0))
    return _bent(shell, 1.8248e-5 / 4)


def compressed_cylinder(cells, count=24):
    """A quarter of one with R/t = 100, against the classical load."""
    shell = _tube(cells, (2 * count, count), 1, 0.5, STEEL, 0.01)
    shell.support(on("z", 0, 0.5), ["ux", "uy"])
    shell.support(at=(1, 0, 0), fix="uz")
    shell.load(on("z", 0), force=(0, 0, 1))
    shell.load(on("z", 0.5), force=(0, 0, -1))
    return _buckled(shell, STEEL.E * 0.01**2 / np.sqrt(3 * (1 - STEEL.nu**2)))


def i_beam(cells, count=50):
    """Lateral-torsional buckling under a uniform moment. CalculiX gives 72.0."""
    halves = [
        (lambda u, v, y=y, z=z: (5 * u, y * v, z), count, 2)
        for y in (-0.075, 0.075)
        for z in (-0.15, 0.15)
    ]
    web = (lambda u, v: (5 * u, 0, 0.3 * v - 0.15), count, 4)
    shell = cells.shell(
        cells.mesh(*halves, web), STEEL, lambda x: 0.006 + 0.002 * (abs(x[1]) > 1e-6)
    )
    shell.support(on("x", 0, 5), ["uy", "uz"])
    shell.support(at=(0, 0, -0.15), fix="ux")
    for end, z in ((end, z) for end in (0, 5) for z in (-0.15, 0.15)):
        force = (np.sign((2.5 - end) * z) * 1000 / 0.3 / 0.15, 0, 0)
        shell.load(lambda x, end=end, z=z: on("x", end)(x) & on("z", z)(x), force=force)
    return _buckled(shell, 72.0)


# Each with its function, the order of its geometry, how far its vertices stray, and keywords.
PROBLEMS = {
    "simple square, t/span = 1e-4, distorted": (plate, 1, 0.25, {}),
    "clamped square, likewise": (plate, 1, 0.25, {"fix": ["uz", "rx", "ry"]}),
    "roof, flat cells": (roof, 1, 0, {}),
    "roof, curved and distorted": (roof, 2, 0.25, {}),
    "hemisphere, flat cells": (hemisphere, 1, 0, {}),
    "hemisphere, warped": (hemisphere, 1, 0.25, {}),
    "hemisphere, curved and distorted": (hemisphere, 2, 0.25, {}),
    "hemisphere, R/t = 2500, curved and distorted": (hemisphere, 2, 0.25, {"thickness": 0.004}),
    "twisted beam, warped": (twisted_beam, 1, 0, {}),
    "twisted beam, warped, other load": (twisted_beam, 1, 0, {"axis": 1}),
    "thin twisted beam, warped": (twisted_beam, 1, 0, {"thickness": 0.0032}),
    "thin twisted beam, warped, other load": (twisted_beam, 1, 0, {"thickness": 0.0032, "axis": 1}),
    "thin twisted beam, curved": (twisted_beam, 2, 0, {"thickness": 0.0032}),
    "pinched cylinder, curved": (pinched_cylinder, 2, 0, {}),
    "compressed cylinder, curved": (compressed_cylinder, 2, 0, {}),
    "compressed cylinder, warped": (compressed_cylinder, 1, 0.25, {}),
    "I-beam": (i_beam, 1, 0, {}),
}
ELEMENTS = ["Q1", "T1", "Q2", "T2", "Q3", "T3"]


def main(words):
    """Print the table."""
    logging.getLogger("dolfinx_eso").setLevel(logging.ERROR)
    elements = [each for each in ELEMENTS if each in words] or ELEMENTS
    words = [each for each in words if each not in ELEMENTS] or [""]

    def say(*columns):
        if COMM.rank == 0:
            print("| " + " | ".join(columns) + " |", flush=True)

    say("problem", *elements)
    for name, (problem, order, moved, keywords) in PROBLEMS.items():
        if any(word in name for word in words):
            found = [problem(Cells(each, order, moved), **keywords) for each in elements]
            say(name, *(f"{100 * (r - 1):+.1f}" + "*" * bool(f.warnings) for r, f in found))


if __name__ == "__main__":
    main(sys.argv[1:])
