"""A design file means one structure: its sections, its variables and its regions."""

import csv
import io
import itertools

import numpy as np
import pytest
from helpers import COMM, RELEASED, STEEL, cell_values, released_case, stored, write

import dolfinx_eso as eso
from dolfinx_eso.io.design_file import DesignWriter
from dolfinx_eso.io.meshes.cell_table import MeshArrays
from dolfinx_eso.io.meshes.distribution import distribute
from dolfinx_eso.io.meshes.sources import _grid
from dolfinx_eso.mesh import geometry

LISTED = 3.35862  # the factor of the portal's optimum in tubes
SIZES = [0.0051, 0.00425, 0.006125, 0.0072, 0.003, 0.0045]
TYPED = "x,y,region,size\n" + "".join(
    f"{place},{size}\n"
    for place, size in zip(
        ["0,1,left", "0,3,left", "1.5,4,roof", "4.5,4,roof", "6,1,right", "6,3,right"],
        SIZES,
        strict=True,
    )
)


def edited(source, target, change):
    """A copy of a table, with what `change` returns put into each row."""
    rows = list(csv.DictReader(io.StringIO(source.read_text())))
    rows = [row | change(number, row) for number, row in enumerate(rows)]
    return write(target, "\n".join(map(",".join, [rows[0], *(row.values() for row in rows)])))


def loaded(case, design):
    case = eso.read_case(case)
    case.load_design(design)
    return case


def factor(folder):
    return stored(folder)["final"]["cases"]["default"]["buckling"][0]


def test_sections_keep_their_names_through_every_analysis(folder, run):
    released_case(folder, "catalogue")
    assert run("optimise c.toml --no-pictures --iterations 3").status == 0
    optimum = factor(folder / "results/c")
    assert 3 <= optimum < LISTED
    for _ in range(2):
        assert run("analyse c.toml --design results/c").err == ""
        assert factor(folder / "results/c") == pytest.approx(optimum, rel=1e-5)
    table = folder / "results/c/design.csv"
    edited(table, folder / "d.csv", lambda _, row: {"size": f"{float(row['size']):.2e}"})
    assert run("analyse c.toml --design d.csv").err == ""
    assert factor(folder / "results/c") == pytest.approx(optimum, rel=1e-5)


def test_a_row_that_has_lost_its_name_keeps_its_section(folder):
    case, table = RELEASED / "catalogue.toml", RELEASED / "catalogue/design.csv"
    other = edited(table, folder / "d.csv", lambda n, _: {"section": ""} if n == 0 else {})
    found = loaded(case, other).analyse()
    assert found.factor == pytest.approx(LISTED, rel=1e-5)
    assert "names no sections" in found.warnings[0]


def test_a_sections_name_counts_and_an_unknown_one_is_refused(folder):
    case, table = RELEASED / "catalogue.toml", RELEASED / "catalogue/design.csv"
    other = edited(table, folder / "d.csv", lambda *_: {"section": "TUBE 139.7 x 4"})
    renamed = loaded(case, other)
    assert cell_values(renamed.model.size).tolist() == [1.7053e-3] * 6
    assert "line 2 and 5 more: size" in renamed.analyse().warnings[0]
    edited(table, other, lambda n, _: {"section": "tube 140 x 4"} if n == 4 else {})
    with pytest.raises(eso.InputError, match="line 6: section = 'tube 140 x 4': is not in the"):
        renamed.load_design(other)
    assert cell_values(renamed.model.size).tolist() == [1.7053e-3] * 6
    with pytest.raises(eso.InputError, match="give that catalogue"):
        loaded(RELEASED / "portal.toml", table)


def test_a_fixed_catalogue_section_is_written_by_name_and_read_back(folder):
    changes = {"shape": 'catalogue = "tubes.csv"', "diameter": 'name = "tube 88.9 x 3.2"'}
    case = loaded(released_case(folder, "portal", **changes), RELEASED / "catalogue")
    eso.write_results(folder, case.model, case.analyse(), pictures=False)
    assert loaded(folder / "c.toml", folder).analyse().factor == pytest.approx(LISTED, rel=1e-5)
    changes["diameter"] = 'area = "d.csv"'
    edited(folder / "design.csv", folder / "d.csv", lambda _, r: {"size": r["size"][:8]})
    again = eso.read_case(released_case(folder, "portal", **changes)).analyse()
    assert again.factor == pytest.approx(LISTED, rel=1e-5)


@pytest.mark.parametrize("name", ["shape", "variables"])
def test_variables_go_with_the_file_or_it_is_refused(folder, name):
    path = RELEASED / f"{name}.toml"
    alone = write(folder / "best.csv", (RELEASED / name / "design.csv").read_text())
    with pytest.raises(eso.InputError, match="sizes alone do not give this structure"):
        loaded(path, alone)
    case = loaded(path, RELEASED / name)
    eso.write_results(folder / "new", case.model, case.analyse(), pictures=False)
    write(alone, (folder / "new/design.csv").read_text())
    # Without its bounds a variable is still the design's.
    text = path.read_text().replace(", bounds = [0.003, 0.02]", "")
    for each in (path, write(folder / "fixed.toml", text)):
        again = loaded(each, alone).analyse(mesh_check=False)  # two cells span a panel
        assert again.factor == pytest.approx(factor(RELEASED / name), rel=1e-6)
        assert again.warnings == []


def test_variables_of_another_design_are_refused(folder):
    write(folder / "design.csv", (RELEASED / "variables/design.csv").read_text())
    write(folder / "result.json", (RELEASED / "varied/result.json").read_text())
    case = eso.read_case(RELEASED / "variables.toml")
    with pytest.raises(eso.InputError, match="another design's"):
        case.load_design(folder)
    assert case.model._named.all_values()["depth"] == 0.06
    write(folder / "design.csv", "x,y,size,variables.a,variables.A\n0,0,1,2,3\n1,0,1,2.0,4\n")
    with pytest.raises(eso.InputError, match=r"line 3: variables\.A = 4: differs from line 2"):
        eso.read_design(folder / "design.csv")


def test_the_skins_rows_do_not_size_the_stiffeners(folder):
    text = (RELEASED / "variables.toml").read_text()
    for bounds in (", bounds = [0.003, 0.02]", ", bounds = [0.02, 0.15]"):
        text = text.replace(bounds, "")
    rows = (RELEASED / "variables/design.csv").read_text().split("\n")
    skin = write(folder / "d.csv", "\n".join(row for row in rows if "ribs" not in row))
    model = loaded(write(folder / "c.toml", text), skin).model
    assert cell_values(model.stiffener_size) == pytest.approx([0.008 * 0.06] * 14)
    assert "no rows for the stiffeners" in model.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1,left", "1,Left", None),
        ("1,left", "1,", None),
        ("1,left", "1,lefft", "line 2: region = 'lefft'"),
        ("0.0045\n", "0.0045\n6,3,right,0.009\n", "line 8: is not used"),
        ("size\n0,1,left,0.0051", "size,sections\n0,1,left,0.0051,a", "'sections' will not be"),
    ],
)
def test_every_row_is_used_or_named(folder, old, new, words):
    model = loaded(RELEASED / "portal.toml", write(folder / "d.csv", TYPED.replace(old, new))).model
    assert cell_values(model.size).tolist() == SIZES
    assert [words in each for each in model.warnings] == [True] * (words is not None)


def test_a_member_without_rows_is_named(folder):
    rows = "\n".join(row for row in TYPED.split("\n") if "roof" not in row)
    model = loaded(RELEASED / "portal.toml", write(folder / "d.csv", rows)).model
    assert "no row for the region 'roof'" in model.warnings[0]


def tee(counts, named):
    """A flange of two unequal panels in z = 0, and a shallow web on their seam."""
    walls = {"narrow": (-0.2, 0), "wide": (1, 0), "web": (0, 0.15)}
    points, cells, groups = {}, [], {}
    for (name, (y, z)), count in zip(walls.items(), counts, strict=True):
        groups[name] = {2: len(cells) + np.arange(2 * count)}
        for i, j in itertools.product(range(2), range(count)):
            corners = [(i + a, (j + b) / count) for b in (0, 1) for a in (0, 1)]
            cells.append([points.setdefault((x, y * s, z * s), len(points)) for x, s in corners])
    arrays = MeshArrays(
        "quadrilateral", 1, np.array(list(points)), np.array(cells), groups if named else {}
    )
    return distribute(arrays if COMM.rank == 0 else None, COMM)


def carried(folder, coarse, fine, kind, sizes):
    """The sizes that a design on one mesh gives on another, and those that it should."""
    model = kind(coarse, STEEL, sizes)
    own = model.size.x.array[: geometry.owned_cells(model.mesh)]
    DesignWriter(model, {}).write(folder / "d.csv", [own], [None])
    given = (eso.read_design(folder / "d.csv"), sizes)
    return [cell_values(kind(fine, STEEL, each).size).tolist() for each in given]


@pytest.mark.parametrize("named", [True, False])
def test_each_wall_keeps_its_size_on_a_finer_mesh(folder, named):
    def sizes(x):
        return np.where(x[2] > 1e-9, 0.03, np.where((x[1] > 0) & named, 0.02, 0.01))

    found, right = carried(folder, tee((1, 1, 1), named), tee((3, 9, 4), named), eso.Shell, sizes)
    assert found == right


def test_regions_that_overlap_keep_their_sizes(folder):
    def domain(xs):
        made = _grid(np.array(xs), np.array([0.0, 1.0]), None, COMM)
        made.define("west", lambda x: x[0] < 1.2 + 1e-9)
        made.define("east", lambda x: x[0] > 1 - 1e-9)
        return made

    def sizes(x):
        return 0.01 + 0.01 * (x[0] > 1) + 0.01 * (x[0] > 1.2)

    # The overlap is written as west, which has fewer cells; on the other mesh east has.
    coarse, fine = domain([0, 1, 1.2, 2, 3]), domain([0, 0.3, 0.6, 0.9, 1, 1.2, 1.3, 3])
    found, right = carried(folder, coarse, fine, eso.Plate, sizes)
    assert found == pytest.approx(right)
