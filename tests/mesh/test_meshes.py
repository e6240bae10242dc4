"""gmsh files, and the ways to name a region."""

import gmsh
import numpy as np
import pytest
from dolfinx import io
from dolfinx import mesh as dolfinx_mesh
from dolfinx.io import gmsh as dolfinx_gmsh
from helpers import COMM, ROOT, STEEL, held_plate, polygon_script, square, squeeze, write

import dolfinx_eso as eso
from dolfinx_eso.io.meshes.arrays import mesh_arrays
from dolfinx_eso.io.meshes.msh import parse_msh

HOLE = ROOT / "meshes" / "plate-with-hole.geo"
SQUARE = polygon_script([(0, 0), (1, 0), (1, 1), (0, 1)], 0.25)
GROUPS = """
Physical Curve("left") = {4}; Physical Curve("rim") = {1:4}; Physical Curve(77) = {2};
Physical Surface("all") = {1}; Physical Surface("tôle n° 1") = {1}; Physical Point("pin") = {1};
"""
TWO_TRIANGLES = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n5\n10 0 0 0\n20 1 0 0\n35 1 1 0\n47 0 1 0\n99 5 5 5\n$EndNodes
$Elements\n2\n4 2 2 0 1 10 20 35\n9 2 2 0 1 10 35 47\n$EndElements\n"""


def saved(folder, script, **options):
    """Mesh a script with gmsh itself, and save it with the given Mesh.* options."""
    source, target = write(folder / "source.geo", script), folder / "saved.msh"
    if COMM.rank == 0:
        gmsh.initialize(interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.merge(str(source))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(target))
        gmsh.finalize()
    COMM.barrier()
    return target


def lowest(mesh):
    return eso.buckling(squeeze(held_plate(mesh)), 1).factors[0]


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_formats_with_overlapping_groups(folder, version, binary):
    path = saved(folder, SQUARE + GROUPS, MshFileVersion=version, Binary=binary, FirstNodeTag=50)
    plate = eso.Plate(eso.read_mesh(path))
    plate.section("tôle n° 1", material=STEEL, thickness=0.01)
    plate.support("rim", "simple")
    plate.support("left", "ux")
    plate.support("pin", "uy")
    plate.load("77", force=(-1.0, 0))
    reference = lowest(eso.read_mesh(write(folder / "plain.geo", SQUARE)))
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(reference, rel=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {"ElementOrder": 2, "SaveParametric": 1},
        {"ElementOrder": 2, "RecombineAll": 1},
        {"ElementOrder": 2, "RecombineAll": 1, "SecondOrderIncomplete": 1},
        {"RecombineAll": 1, "RecombinationAlgorithm": 0},
        {"RecombineAll": 1, "RecombinationAlgorithm": 0, "ElementOrder": 2},
    ],
    ids=["six-node", "nine-node", "eight-node", "mixed", "mixed-second-order"],
)
def test_cell_kinds(folder, options):
    mesh = eso.read_mesh(saved(folder, SQUARE, MeshSizeFactor=0.5, **options))
    assert lowest(mesh) == pytest.approx(lowest(eso.rectangle((1, 1), (10, 10))), rel=2e-3)


def test_gaps_unused_nodes_and_windows_line_ends(folder):
    path = write(folder / "two.MSH", "\ufeff" + TWO_TRIANGLES.replace("\n", "\r\n"))
    result = eso.analyse(held_plate(eso.read_mesh(path)), 0)
    assert (result.volume, result.unknowns) == (pytest.approx(0.01), 16 * 5)


def test_the_shipped_hole_is_round():
    result = eso.analyse(held_plate(eso.read_mesh(HOLE), 1.0, corner=(2, 0)), 0)
    assert result.volume == pytest.approx(4 - np.pi * 0.4**2, rel=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("10 35 47", "10 35 48", "missing node 48"),
        ("47 0 1 0", "47 0.5 0.5 0", "has no area"),
        ("47 0 1 0", "47 0.9 0.1 0", "overlap or fold"),
        ("47 0 1 0", "47 0 1 0.3", "xy-plane"),
        ("47 0 1 0", "47 0 nan 0", "not a finite number"),
        ("47 0 1 0", "35 0 1 0", "defined twice"),
        ("$EndElements", "", "cut short"),
        ("$Nodes\n5", "$Nodes\n5000000000000", "damaged"),
        ("4 2 2 0 1 10 20 35", "4 4 2 0 1 10 20 35 99", "gmsh type 4"),
        ("2.2 0 8", "3.0 0 8", "save it as 2.2 or 4.1"),
        ("MeshFormat", "Something", "not a gmsh mesh"),
    ],
)
def test_broken_meshes(folder, old, new, words):
    path = write(folder / "broken.msh", TWO_TRIANGLES.replace(old, new))
    with pytest.raises(eso.InputError, match=words):
        eso.Plate(eso.read_mesh(path), STEEL, 0.01)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("Point(1) = {0, 0;\n", "syntax error"),
        ("Exit;\n", "stopped before"),
        ("Point(1) = {0, 0, 0};\n", "no cells|no .Nodes"),
        (SQUARE.replace("0.25", "1e-7"), "memory holds"),
        (SQUARE + "Transfinite Curve{1:4} = 100000; Transfinite Surface{1};\n", "memory holds"),
    ],
    ids=["syntax", "exit", "empty", "tiny-cells", "transfinite"],
)
def test_broken_scripts(folder, script, words):
    with pytest.raises(eso.InputError, match=words):
        eso.read_mesh(write(folder / "broken.geo", script))


@pytest.mark.serial
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_damaged_files_never_crash_the_reader(folder, version, binary):
    data = saved(folder, SQUARE + GROUPS, MshFileVersion=version, Binary=binary).read_bytes()
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        start = random.integers(len(data))
        damaged = (
            data[:start] + random.bytes(random.integers(3)) + data[start + random.integers(9) :]
        )
        try:
            mesh_arrays(parse_msh(damaged))
        except eso.InputError:
            refused += 1
    assert refused > 100


def test_mesh_data_from_dolfinx(folder):
    path = saved(folder, SQUARE + 'Physical Surface("all") = {1}; Physical Curve("end") = {2};\n')
    plate = held_plate(dolfinx_gmsh.read_from_msh(path, COMM, gdim=2))
    plate.support(lambda x: np.isclose(x[0], 0), "ux")
    plate.load("end", force=(-1.0, 0))
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(lowest(eso.read_mesh(path)))


def test_mesh_tags_on_a_ghosted_mesh():
    mesh = dolfinx_mesh.create_unit_square(COMM, 6, 6, dolfinx_mesh.CellType.quadrilateral)
    ends = dolfinx_mesh.locate_entities_boundary(mesh, 1, lambda x: np.isclose(x[0] % 1, 0))
    sides = np.rint(dolfinx_mesh.compute_midpoints(mesh, 1, ends)[:, 0]).astype(np.int32)
    tags = dolfinx_mesh.meshtags(mesh, 1, ends, sides)
    plate = held_plate(mesh)
    plate.load((tags, 0), force=(0.5, 0))
    plate.load((tags, [1]), force=(-0.5, 0))
    plate.load([tags, (tags, 1)], pressure=0.5)  # a union counts each edge once
    assert eso.buckling(plate).factors == pytest.approx(eso.buckling(squeeze(square(6))).factors)


@pytest.mark.parametrize("encoding", ["ASCII", "HDF5"])
def test_xdmf_with_tags(folder, encoding):
    if encoding == "HDF5":
        pytest.importorskip("h5py")
    elif COMM.size > 1:
        pytest.skip("DOLFINx writes text on one rank only")
    grid = dolfinx_mesh.create_unit_square(COMM, 4, 4, dolfinx_mesh.CellType.quadrilateral)
    grid.topology.create_connectivity(1, 2)
    with io.XDMFFile(COMM, folder / "a.xdmf", "w", io.XDMFFile.Encoding[encoding]) as file:
        file.write_mesh(grid)
        for name, dim, value, limit in (("cells", 2, 1, 0.51), ("edges", 1, 7, 0.01)):
            found = dolfinx_mesh.locate_entities(grid, dim, lambda x, limit=limit: x[0] < limit)
            tags = dolfinx_mesh.meshtags(grid, dim, found, value)
            tags.name = name
            file.write_meshtags(tags, grid.geometry)
    plate = eso.Plate(eso.read_mesh(folder / "a.xdmf"), STEEL, 0.01)
    plate.section("cells:1", material=STEEL, thickness=0.02)
    plate.support("7", "clamped")
    plate.load(pressure=1.0)
    twin = eso.Plate(grid, STEEL, lambda x: 0.01 + 0.01 * (x[0] < 0.5))
    twin.support(lambda x: x[0] < 0.01, "clamped")
    twin.load(pressure=1.0)
    assert eso.static(plate).compliance == pytest.approx(eso.static(twin).compliance, rel=1e-8)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_groups_of_one_number_stay_apart(folder, version):
    groups = "Physical Surface(1) = {1}; Physical Curve(1) = {4}; Physical Curve(2) = {2};\n"
    plate = eso.Plate(eso.read_mesh(saved(folder, SQUARE + groups, MshFileVersion=version)))
    plate.section("surface 1", material=eso.Isotropic(1e9, 0.0), thickness=0.01)
    with pytest.raises(eso.InputError, match=r"say '(curve|surface) 1' or '(curve|surface) 1'"):
        plate.support("1")
    plate.support("curve 1")
    plate.load("curve 2", force=(1e3, 0))
    assert eso.static(plate).max_displacement == pytest.approx(1e-4)


def xdmf_grid(kind, cells, **tags):
    def item(rows):
        shape = " ".join(map(str, np.shape(rows)))
        return f'<DataItem Dimensions="{shape}">{" ".join(map(str, np.ravel(rows)))}</DataItem>'

    parts = [f'<Topology TopologyType="{kind}">{item(cells)}</Topology>']
    parts += [f"<Geometry>{item([[0, 0], [1, 0], [1, 1], [0, 1]])}</Geometry>"]
    parts += [f'<Attribute Name="{n}" Center="Cell">{item(v)}</Attribute>' for n, v in tags.items()]
    return f"<Grid>{''.join(parts)}</Grid>"


def test_xdmf_tags_of_one_value_stay_apart(folder):
    cells = xdmf_grid("Triangle", [[0, 1, 2], [0, 2, 3]], tag=[1, 5], part=[5, 6])
    edges = xdmf_grid("Polyline", [[0, 3], [1, 2]], tag=[1, 2])
    mesh = eso.read_mesh(write(folder / "a.xdmf", f"<Xdmf>{cells}{edges}</Xdmf>"))
    assert {"surface 1", "curve 1", "curve tag:1", "2", "6"} <= set(mesh.regions)
    assert all(len(region) == 1 for region in mesh.regions.values())
    with pytest.raises(eso.InputError, match="say 'tag:5' or 'part:5'"):
        mesh.define("both", "5")


@pytest.mark.serial
@pytest.mark.parametrize(
    "options", [{}, {"ElementOrder": 2}, {"ElementOrder": 2, "RecombineAll": 1}]
)
def test_a_negative_tag_turns_cells_round_in_both_formats(folder, options):
    script = SQUARE + 'Physical Surface("all") = {-1};\n'
    paths = (saved(folder, script, MshFileVersion=each, **options) for each in (2.2, 4.1))
    old, new = (mesh_arrays(parse_msh(path.read_bytes())) for path in paths)
    assert new.points[new.cells] == pytest.approx(old.points[old.cells])


@pytest.mark.parametrize("binary", [0, 1])
def test_parametric_nodes_of_the_older_format(folder, binary):
    path = saved(folder, SQUARE, MshFileVersion=2.2, Binary=binary, SaveParametric=1)
    assert b"$ParametricNodes" in path.read_bytes()
    plain = eso.read_mesh(write(folder / "plain.geo", SQUARE))
    assert lowest(eso.read_mesh(path)) == pytest.approx(lowest(plain), rel=1e-8)


def test_a_script_whose_last_line_has_no_end(folder):
    write(folder / "outline.geo", polygon_script([(0, 0), (1, 0), (0, 1)], 1.0))
    text = 'Include "outline.geo";\nMesh.Algorithm = 6; Mesh.ElementOrder = 2;'
    assert eso.read_mesh(write(folder / "a.geo", text)).mesh.geometry.dofmaps[0].shape[1] == 6
