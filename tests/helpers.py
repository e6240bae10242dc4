"""Models and processes that several test files use."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

import dolfinx_eso as eso
from dolfinx_eso.io.gather import by_cell

COMM = MPI.COMM_WORLD
ROOT = Path(__file__).parents[1]
DEMOS = ROOT / "demos" / "cases"
RELEASED = ROOT / "tests" / "released"
CASES = ROOT / "dolfinx_eso" / "_cases" / "verify"

STEEL = eso.Isotropic(E=200e9, nu=0.3, density=7850.0)
EITHER = pytest.mark.parametrize("method", ["eso", "gradient"])
CLAMPED = ["uz", "rx", "ry"]


def needs(found, peer):
    """CI installs every peer, so there none may be missing."""
    return pytest.mark.skipif(not found and "ALL_PEERS" not in os.environ, reason=f"needs {peer}")


def rigidity(thickness, material=STEEL):
    return material.E * thickness**3 / (12 * (1 - material.nu**2))


def with_shear(thin_load, thickness, material=STEEL):
    """Mindlin's buckling load from Kirchhoff's, under equal compression in all directions."""
    return 1 / (1 / thin_load + 12 * (1 + material.nu) / (5 * material.E * thickness))


def held_plate(mesh, thickness=0.01, fix="simple", corner=(1.0, 0.0), material=STEEL, **options):
    """A plate held on its rim, and in its plane only against rigid motion."""
    plate = eso.Plate(mesh, material, thickness, **options)
    plate.support("boundary", fix)
    plate.support(at=(0, 0), fix=["ux", "uy"])
    plate.support(at=corner, fix=["uy"])
    return plate


def square(cells=8, **keywords):
    return held_plate(eso.rectangle((1, 1), (cells, cells)), **keywords)


def squeeze(plate, load=1.0, axis=0, side=1.0, **keywords):
    """Compress a rectangle from both ends of an axis."""
    for place, sign in ((0.0, 1), (side, -1)):
        force = np.eye(2)[axis] * sign * load
        plate.load(lambda x, place=place: np.isclose(x[axis], place), force=force, **keywords)
    return plate


def write(path, content):
    """Write a file on rank 0."""
    if COMM.rank == 0:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    COMM.barrier()
    return path


def released_case(folder, name, more="", **changes):
    """A small case as `folder`/c.toml, with some of its lines changed by their first word."""
    lines = (RELEASED / f"{name}.toml").read_text().split("\n")
    assert set(changes) <= {line.partition(" ")[0] for line in lines}
    text = "\n".join(changes.get(line.partition(" ")[0], line) for line in lines)
    write(folder / "tubes.csv", (RELEASED / "tubes.csv").read_text())
    return write(folder / "c.toml", text + more)


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def polygon_script(corners, size, extra=""):
    count = len(corners)
    lines = [
        f"Point({i + 1}) = {{{x:.17g}, {y:.17g}, 0, {size}}};" for i, (x, y) in enumerate(corners)
    ]
    lines += [f"Line({i + 1}) = {{{i + 1}, {(i + 1) % count + 1}}};" for i in range(count)]
    return "\n".join(
        [*lines, f"Curve Loop(1) = {{1:{count}}};", "Plane Surface(1) = {1};", extra, ""]
    )


def polygon(folder, corners, size, extra=""):
    return eso.read_mesh(write(folder / "polygon.geo", polygon_script(corners, size, extra)))


def cell_values(function):
    """A DG0 function's values in input order, on every rank."""
    return COMM.bcast(by_cell(function.function_space.mesh, function.x.array))


# Open MPI refuses to run as root or on more ranks than cores unless it is told to.
FOR_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # A waiting MPICH rank spins, and would starve the tests that run beside it.
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "512",
}
# Open MPI adds such a note of its own whenever a rank's status is not zero.
NOTE = re.compile(r"-{70,}\n(prterun|Primary job|mpirun) .*?-{70,}\n", re.DOTALL)


def launch(*command, ranks=1, cwd=None, limit=120):
    """Run a Python command, and end all its ranks if it outlasts the limit."""
    words = [sys.executable, *map(str, command)]
    if ranks > 1:
        words = ["mpirun", "-n", str(ranks), *words]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=cwd, env=os.environ | FOR_MPI, text=True, **pipes) as process:
        try:
            out, err = process.communicate(timeout=limit)
        except BaseException:
            process.send_signal(signal.SIGTERM)  # mpirun passes it on
            raise
    return subprocess.CompletedProcess(words, process.returncode, out, NOTE.sub("", err))


def command_line(*arguments, **keywords):
    return launch("-m", "dolfinx_eso", *arguments, **keywords)


def column(length=1.0, cells=8, section=None, direction=(1.0, 0.0), **keywords):
    """A beam from the node "foot" at the origin to "head", with no supports yet."""
    head = np.multiply(direction, length / np.linalg.norm(direction))
    mesh = eso.frame_mesh({"foot": 0 * head, "head": head}, {"post": ("foot", "head")}, cells)
    frame = eso.Frame(mesh, prestress=keywords.pop("prestress", "full"))
    frame.beam(material=STEEL, section=section or eso.Circle(0.02), **{"shear": False} | keywords)
    return frame
