"""Small models with connections, in N and mm."""

from itertools import pairwise

import basix.ufl
import numpy as np
from helpers import COMM

import dolfinx_eso as eso
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.distribution import distribute

STEEL = eso.Isotropic(210e3, 0.3, 7.85e-9, expansion=1.2e-5)
A, EI = 5380.0, 210e3 * 83.56e6
SECTION = eso.GeneralSection(A, 83.56e6)


def beam(length, middle=False, free=None, along=(1.0, 0.0), section=SECTION, **keywords):
    """From "A" to "B", perhaps through "M", and with some free nodes."""
    names = "AMB" if middle else "AB"
    places = np.outer(np.linspace(0, length, len(names)), along)
    members = {f"{a}{b}": (a, b) for a, b in pairwise(names)}
    mesh = eso.frame_mesh(dict(zip(names, places, strict=True)), members, 8)
    frame = eso.Frame(eso.extend_mesh(mesh, free) if free else mesh)
    frame.beam(material=STEEL, section=section, **{"shear": False} | keywords)
    return frame


def portal(joints, section=SECTION):
    """Its beam has springs at both ends: as releases, or between nodes that are tied."""
    nodes = {"A": (0, 0), "B": (0, 4000), "C": (6000, 4000), "D": (6000, 0)}
    nodes |= {} if joints else {"b": nodes["B"], "c": nodes["C"]}
    members = {"left": ("A", "B"), "right": ("D", "C"), "top": ("B", "C") if joints else ("b", "c")}
    frame = eso.Frame(eso.frame_mesh(nodes, members, 6))
    frame.beam(material=STEEL, section=section, shear=False)
    if joints:
        frame.release("top", stiffness=1e10)
    for node in () if joints else "BC":
        frame.tie([node, node.lower()], "pinned")
        frame.spring(node, to=node.lower(), stiffness={"rz": 1e10})
    frame.support(["A", "D"], "pinned")
    frame.load(["B", "C"], force=(0, -1))
    return frame


def cylinder_mesh(radius, length, around, along, sectors=1):
    """Of curved quadrilaterals, with `around` of them in the whole."""
    angles = np.linspace(0, 2 * np.pi / sectors, 2 * around // sectors + 1)[
        : -1 if sectors == 1 else None
    ]
    z, angle = np.meshgrid(np.linspace(0, length, 2 * along + 1), angles, indexing="ij")
    points = np.column_stack(
        [radius * np.cos(angle.ravel()), radius * np.sin(angle.ravel()), z.ravel()]
    )
    steps = (
        (2 * basix.ufl.element("P", "quadrilateral", 2).basix_element.points).round().astype(int)
    )
    i, j = (each.reshape(-1, 1) for each in np.meshgrid(range(around // sectors), range(along)))
    cells = (2 * j + steps[:, 1]) * len(angles) + (2 * i + steps[:, 0]) % len(angles)
    arrays = MeshArrays("quadrilateral", 2, points, cells, {})
    return distribute(arrays if COMM.rank == 0 else None, COMM)


def tube(free):
    return eso.Shell(eso.extend_mesh(cylinder_mesh(50, 4000, 6, 6), free), STEEL, 4.0)


def cylinder(sectors):
    """Under a pressure from outside, with its ends kept round."""
    shell = eso.Shell(cylinder_mesh(500, 1500, 24, 3, sectors), STEEL, 5.0)
    shell.support(lambda x: np.abs(x[2] - 750) > 749, ["ux", "uy"], axes=eso.Cylindrical())
    shell.support(lambda x: x[2] < 1, "uz")
    if sectors > 1:
        sides = [
            lambda x, a=a: np.hypot(x[0] - 500 * np.cos(a), x[1] - 500 * np.sin(a)) < 1e-3
            for a in (0, 2 * np.pi / sectors)
        ]
        shell.periodic(*sides, sectors=sectors)
    shell.load(pressure=1.0, follower=True)
    return shell


def mast(degree=3, cells=4, **more):
    """A plate with a free beam that stands on its middle."""
    nodes = {"base": (250, 250, 0), "head": (250, 250, 2000)} | more
    mesh = eso.extend_mesh(
        eso.rectangle((500, 500), (2, 2)), nodes, {"post": ("base", "head")}, cells
    )
    shell = eso.Shell(mesh, STEEL, 10.0, degree=degree)
    shell.stiffener("post", material=STEEL, section=eso.Rectangle(20, 30))
    return shell


def _links():
    free = {"knee": (6500, 300, 100), "tip": (7000, 0, 200)}
    frame = beam(
        6000, True, free, (1.0, 0, 0), eso.Rectangle(100, 150), shear=True, offset=(20, 10)
    )
    frame.support("A")
    frame.rigid_link("knee", "B")
    frame.rigid_link("tip", "knee")
    frame.support("M", "uy", axes=[(1, 1, 0.5)])
    frame.spring("tip", to="M", stiffness={"uz": 50.0})
    frame.point_mass("B", mass=0.3, offset=(0, 0, 400), inertia=(1e4, 2e4, 3e4))
    frame.load("tip", force=(-1e5, 1e3, 0), moment=(1e5, 0, 0))
    frame.load(gravity=(0, 0, -9810), constant=True)
    return frame


def _heated_frame():
    frame = portal(joints=True, section=eso.Rectangle(100, 200))
    frame.foundation("left", stiffness={"ux": 0.01})
    frame.spread_mass("top", mass=1e-4)
    frame.load(gravity=(0, -9810))
    frame.load(["top", "left"], temperature=50.0, gradient=0.1, case="sun")
    frame.load("C", displacement={"ux": 1.0}, axes=[(1, 1)], case="sun")
    frame.combination("both", {"default": 1.35, "sun": 1.5})
    frame.support("B", "ux", during="modes")
    frame.preload = "both"
    return frame


def _rocket():
    frame = beam(6000, True, {"nose": (6500, 50)}, section=eso.Rectangle(100, 150))
    frame.rigid_link("nose", "B")
    frame.point_mass("nose", mass=0.5)
    frame.load("A", force=(1e5, 2e3))
    frame.free, frame.preload = True, "default"
    return frame


def _mixed():
    shell = mast(cells=2, hub=(600, 250, 50))
    shell.section(material=STEEL, thickness=10.0, offset="above")
    shell.stiffener("top", material=STEEL, section=eso.Rectangle(5, 30), offset="below")
    shell.support("left")
    shell.coupling("hub", "right")
    shell.support("hub", ["ux", "uz"])
    shell.tie("bottom", "uy")
    shell.load("head", force=(10, 0, -1e3))
    shell.load(temperature=lambda x: 5 + x[1] / 100, gradient=0.2)
    return shell


def _heated_laminate():
    tape = eso.Orthotropic(140e3, 10e3, 0.3, 5e3, density=1.6e-9, expansion=(1e-6, 3e-5))
    plies = eso.Laminate([(tape, angle, 1.0) for angle in (0, 60, 0)])
    plate = eso.Plate(eso.rectangle((400, 300), (4, 3)), plies)
    plate.support(["top", "bottom"], ["uz", "uy"])
    plate.support(at=(0, 0), fix="ux")
    plate.periodic("left", "right", shift=(400, 0))
    plate.load(temperature=10.0, gradient=lambda x: 1 + x[1] / 300 + x[0] / 200)
    return plate


MODELS = {
    "links": _links,
    "heated frame": _heated_frame,
    "rocket": _rocket,
    "mixed": _mixed,
    "heated laminate": _heated_laminate,
}
