"""Frames in case files."""

import numpy as np
import pytest
from helpers import DEMOS, STEEL, write

import dolfinx_eso as eso

CASE = """
[mesh]
nodes = { A = [0, 0, 0], B = [0, 0, 2], C = [3, 0, 2] }
members = { post = ["A", "B"], arm = ["B", "C"] }
cells = 3
[materials.steel]
E = 200e9
nu = 0.3
density = 7850.0
[[sections]]
kind = "beam"
material = "steel"
region = ["post", "arm"]
shape = "I"
width = 0.1
depth = 0.2
flange = 0.01
web = 0.006
[[releases]]
region = "arm"
node = "C"
[[springs]]
region = "C"
stiffness = { uy = 1e5 }
[[masses]]
region = "C"
mass = 100.0
[[supports]]
region = "A"
fix = "clamped"
[[loads]]
gravity = [0, 0, -9.81]
[design]
bounds = [0.001, 0.01]
[optimise]
minimise = "mass"
[limits]
displacement = [{ region = "C", component = "uz", value = 0.03 }]
"""
SHAPE = 'shape = "I"\nwidth = 0.1\ndepth = 0.2\nflange = 0.01\nweb = 0.006'


def test_a_case_is_the_python_api(folder):
    nodes = {"A": (0, 0, 0), "B": (0, 0, 2), "C": (3, 0, 2)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"post": ("A", "B"), "arm": ("B", "C")}, 3))
    frame.beam(material=STEEL, section=eso.ISection(0.1, 0.2, 0.01, 0.006))
    frame.release("arm", node="C")
    frame.spring("C", stiffness={"uy": 1e5})
    frame.point_mass("C", mass=100.0)
    frame.support("A", "clamped")
    frame.load(gravity=(0, 0, -9.81))
    case = eso.read_case(write(folder / "case.toml", CASE))
    assert case.analyse().factor == pytest.approx(eso.analyse(frame).factor)
    result = case.optimise(method="eso", iterations=5)
    eso.write_results(folder, case.model, result)
    assert result.limits[0].value == pytest.approx(0.03, rel=1e-3)


MISTAKES = [
    ("C = [3, 0, 2]", "C = [0, 0, 2]", "member 'arm' has zero length"),
    ("C = [3, 0, 2]", "C = [3, 0, 2], D = [1, 1, 1]", "node 'D' is loose"),
    ("C = [3, 0, 2]", "C = [3, 0]", "node 'C' has 2 coordinates"),
    ('["B", "C"]', '["B", "c"]', "member 'arm': there is no node 'c'; did you mean 'C'?"),
    ('["post", "arm"]', '"post"', "member 'arm' (the cell at (0.5, 0, 2)) has no section"),
    ("web =", "y_axis = [1, 0, 0]\nweb =", "lies along member 'arm'"),
    ("cells = 3", "cells = 10000000000", "is too many"),
    ("web = 0.006", "", "web is missing"),
    ("web = 0.006", "web = 0.2", "is not a possible section of member"),
    ("web =", "diameter = 1.0\nweb =", "diameter = 1.0: does not go with shape = 'I'"),
    ("web =", 'vary = "dept"\nweb =', "did you mean 'depth'?"),
    ("web =", 'vary = "web"\nweb =', "cannot take an area of 0.001"),
    (SHAPE, "area = 0.003\nIz = 1e-5", "Iy is missing"),
    (SHAPE, "area = 0.003\nIz = 1e-5\nIy = 1e-5\nJ = 1e-5", "cannot follow its area"),
    (SHAPE, "area = 0.003", "a beam needs a shape"),
    ('kind = "beam"', 'kind = "plate"', "does not suit a mesh of lines"),
    ('node = "C"', 'node = "A"', "has no cell that ends at that node"),
    ("uy = 1e5", "uy = -1.0", "must be at least 0"),
    ('"uz"', '"z"', "did you mean 'uz'?"),
    ("[limits]", "[limits]\nbuckling = { wind = 2.0 }", "there is no load case 'wind'"),
    ("[design]", "[design]\nsizes = [0.1]", "none within the bounds"),
    ("[design]", '[design]\nper = ["arm", ["post", "arm"]]', "is in two of the regions"),
]


@pytest.mark.parametrize(("old", "new", "words"), MISTAKES, ids=[words for *_, words in MISTAKES])
def test_a_mistake_is_named(folder, old, new, words):
    with pytest.raises(eso.InputError) as raised:
        eso.read_case(write(folder / "case.toml", CASE.replace(old, new, 1))).optimise()
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("force", "in_space"), [("[-1.0, 0, 0]", False), ("[-1.0, 0, 1e-9]", True)]
)
def test_a_flat_gmsh_frame_is_in_space_if_it_is_loaded_so(folder, force, in_space):
    write(folder / "post.geo", "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Line(1) = {1, 2};\n")
    text = f"""mesh.file = "post.geo"
    materials.m = {{ E = 12.0, nu = 0.0 }}
    sections = [{{kind = "beam", material = "m", shape = "rectangle", width = 1e-3, depth = 2e-3}}]
    supports = [{{ at = [0, 0], fix = "clamped" }}]
    loads = [{{ at = [1, 0], force = {force} }}]"""
    factor = eso.read_case(write(folder / "case.toml", text)).analyse().factor
    assert factor / 1e-12 == pytest.approx(np.pi**2 / 4 * (2 if in_space else 8), rel=1e-4)


def test_the_shipped_catalogue_case():
    result = eso.read_case(DEMOS / "tower-catalogue.toml").optimise(iterations=10)
    assert result.gain > 1.3
    assert all(limit.utilisation <= 1 for limit in result.limits)
