"""Cells that overlap, or touch without being joined, in meshes from any source."""

import basix.ufl
import numpy as np
import pytest
from dolfinx import mesh as dolfinx_mesh
from helpers import COMM, STEEL, write

import dolfinx_eso as eso

NODES = {"A": (0, 0), "B": (0, 4), "C": (6, 4), "D": (6, 0)}
PORTAL = {"left": ("A", "B"), "roof": ("B", "C"), "right": ("D", "C")}


def warnings_of(model):
    model.support()
    return eso.static(model).warnings


def frame(mesh):
    model = eso.Frame(mesh)
    model.beam(material=STEEL, section=eso.Circle(0.02))
    return model


@pytest.mark.parametrize(
    ("nodes", "members", "words"),
    [
        ({}, {"again": ("C", "B")}, "'roof' and member 'again' overlap"),
        ({"M": (2, 4)}, {"part": ("B", "M")}, "overlap"),
        ({"E": (6, 4 + 1e-6)}, {"right": ("D", "E")}, "at (6, 4), but is not joined"),
        ({"M": (2, 4)}, {"prop": ("A", "M")}, "member 'prop' ends on member 'roof' at (2, 4)"),
        ({}, {"one": ("A", "C"), "other": ("B", "D")}, None),
    ],
)
def test_members(nodes, members, words):
    found = warnings_of(frame(eso.frame_mesh(NODES | nodes, PORTAL | members, 4)))
    assert [words in each for each in found] == [True] * bool(words)


def own_mesh(cell, points, cells):
    mine = slice(None if COMM.rank == 0 else 0)
    element = basix.ufl.element("Lagrange", cell, 1, shape=(len(points[0]),))
    cells, points = np.array(cells, dtype=np.int64)[mine], np.array(points, dtype=float)[mine]
    return dolfinx_mesh.create_mesh(COMM, cells, element, points)


@pytest.mark.serial
def test_meshes_of_the_users_own():
    lines = own_mesh("interval", [(0, 0), (1, 0), (1, 0), (2, 0)], [(0, 1), (2, 3)])
    assert "at (1, 0), but is not joined" in warnings_of(frame(lines))[0]
    points = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (1, 0.5), (2, 0.5)]
    hanging = own_mesh("quadrilateral", points, [(0, 1, 2, 3), (1, 4, 5, 6)])
    assert "not joined to them, as at (1, 0.5)" in warnings_of(eso.Plate(hanging, STEEL, 0.01))[0]
    twice = own_mesh("quadrilateral", points[:4] * 2, [(0, 1, 2, 3), (4, 5, 6, 7)])
    assert "lie on each other" in warnings_of(eso.Plate(twice, STEEL, 0.01))[-1]


def msh(folder, *elements):
    head = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    nodes = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n"
    rows = "".join(f"{number} {row}\n" for number, row in enumerate(elements, 1))
    text = f"{head}{nodes}$Elements\n{len(elements)}\n{rows}$EndElements\n"
    return eso.read_mesh(write(folder / "a.msh", text))


def test_two_lines_on_two_nodes_are_refused(folder):
    with pytest.raises(eso.InputError, match=r"\(0, 4\) and \(6, 4\), in 'roof' and 'again'"):
        eso.frame_mesh(NODES, PORTAL | {"again": ("C", "B")}, 1)
    with pytest.raises(eso.InputError, match=r"several line cells join .* in '7' and '8'"):
        msh(folder, "1 2 7 1 1 2", "1 2 7 1 2 3", "1 2 8 2 2 1")
    assert not warnings_of(frame(msh(folder, "1 2 7 1 1 2", "1 2 7 1 2 3", "1 2 8 1 1 2")))


def test_a_doubled_cell_of_a_file_counts_once_and_says_so(folder):
    plate = eso.Plate(msh(folder, "3 2 7 1 1 2 3 4", "3 2 7 1 2 3 4 1"), STEEL, 0.01)
    assert "1 cells of the mesh are doubled, as at (0.5, 0.5)" in warnings_of(plate)[0]
