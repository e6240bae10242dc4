"""Decks without materials give their cells and regions to a case."""

import subprocess
import sys

import numpy as np
import pytest
from decks import Grid, changed, nastran_plate, plate_deck, read
from helpers import COMM, write

import dolfinx_eso as eso

CASE = """
mesh.file = "{file}"
materials.steel = {{ E = 200e9, nu = 0.3 }}
sections = [{{ kind = "plate", region = "{skin}", material = "steel", thickness = 0.004 }}]
supports = [
    {{ region = "boundary", fix = "simple" }},
    {{ region = "{left}", fix = "ux" }},
    {{ at = [0, 0], fix = "uy" }},
]
loads = [{{ region = "{right}", force = [-1, 0, 0] }}]
"""
CRITICAL = 4 * np.pi**2 * 200e9 * 0.004**3 / 12 / 0.91


def bulk_data():
    grid = Grid(4, 6, 6)
    lines = [f"GRID,{n},,{x},{y},{z}" for n, (x, y, z) in grid.points.items()]
    lines += [f"CQUAD4,{n},1,{','.join(map(str, own))}" for n, own in grid.cells.items()]
    for own, side in ((1, grid.side(0, 0)), (2, grid.side(0, 1))):
        lines += [f"CBAR,{900 * own + n},{own},{side[n]},{side[n + 1]}" for n in range(6)]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("file", "text", "skin", "left", "right"),
    [
        ("a.inp", Grid(8, 6, 6).abaqus(), "Skin", "U0", "U1"),
        ("a.bdf", bulk_data(), "property 1", "property 1 lines", "property 2"),
    ],
    ids=["inp", "bdf"],
)
def test_a_square_plate(folder, file, text, skin, left, right):
    write(folder / file, text)
    case = read(folder / "a.toml", CASE.format(file=file, skin=skin, left=left, right=right))
    assert case.analyse().factor == pytest.approx(CRITICAL, rel=5e-3)
    assert not case.model.warnings


def test_what_a_mesh_does_not_use_is_named(folder, caplog):
    domain = eso.read_mesh(write(folder / "a.inp", plate_deck(cells=2)))
    assert {"Skin", "Rim", "U0", "U0 nodes", "ALL"} <= set(domain.regions)
    eso.read_mesh(write(folder / "a.bdf", nastran_plate(cells=2)))
    assert COMM.rank or all(word in caplog.text for word in ("*MATERIAL", "*CLOAD", "PSHELL, MAT1"))


def test_faults_are_named(folder):
    with pytest.raises(eso.InputError, match=r"name it as mesh\.file"):
        read(folder / "a.inp", Grid(4, 2, 2).abaqus())
    with pytest.raises(eso.InputError, match=r"a\.bdf: line 50: CQUAD4: node 77 is not defined"):
        eso.read_mesh(write(folder / "a.bdf", changed(bulk_data(), "11,1,1,", "11,1,77,")))


@pytest.mark.serial
@pytest.mark.parametrize("suffix", ["inp", "bdf"])
@pytest.mark.parametrize("order", [1, 2])
def test_what_gmsh_writes(tmp_path, suffix, order):
    script = f"""
import gmsh
gmsh.initialize()
gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.addPhysicalGroup(1, [1], name="rim")
gmsh.model.addPhysicalGroup(2, [1], name="disk")
gmsh.option.setNumber("Mesh.MeshSizeMax", 0.15)
gmsh.option.setNumber("Mesh.ElementOrder", {order})
gmsh.model.mesh.generate(2)
gmsh.write("disk.{suffix}")
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=60)
    plate = eso.Plate(eso.read_mesh(tmp_path / f"disk.{suffix}"), eso.Isotropic(1.0, 0.3), 0.01)
    plate.support("rim" if suffix == "inp" else "boundary")
    plate.load(pressure=1.0)
    rigidity = 0.01**3 / 12 / 0.91
    assert eso.static(plate).max_displacement == pytest.approx(1 / 64 / rigidity, rel=0.01)
