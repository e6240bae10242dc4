"""Case files: reference results, mistakes, and files as people save them."""

import numpy as np
import pytest
from helpers import COMM, DEMOS, ROOT, cell_values, write

import dolfinx_eso as eso
from dolfinx_eso._cli import verify
from dolfinx_eso._util.formula import Formula

SMALL = (DEMOS / "simple-square.toml").read_text().replace("[20, 20]", "[4, 4]")


@pytest.mark.parametrize("name", verify.expected())
def test_reference_cases(name):
    for check, value in verify.compared(name, COMM):
        assert value == pytest.approx(check["value"], rel=check["rtol"]), check


@pytest.mark.serial
def test_the_packaged_demo_is_the_shipped_case():
    packaged = (ROOT / "dolfinx_eso" / "_cases" / "demo.toml").read_text()
    assert packaged == (DEMOS / "simple-square.toml").read_text()


MISTAKES = [
    ("thickness =", "thicknes =", "sections[1].thicknes = 0.015: unknown key; did you mean 'thickness'?"),
    ("[[supports]]", "[[suports]]", "did you mean 'supports'?"),
    ("density", "densty", "materials.steel.densty = 7850.0: unknown key; did you mean 'density'?"),
    ('region = "left"', 'region = "lft"', "loads[1]: region = 'lft': no such region; did you mean 'left'?"),
    ("0.015", '"0.01 - 0.02*x"', "thickness = '0.01 - 0.02*x': is negative at (0.75, 0.25)"),
    ("0.015", '"sqrt(x - 1)"', "is not a finite number of a usable size at (0.25, 0.25)"),
    ("0.015", "0", "every cell is removed"),
    ("0.015", '"0.01*(x > 0.5)"', "where every cell is removed"),
    ("0.015", '"missing.csv"', "missing.csv: cannot be read"),
    ("0.015", "\"__import__('os').system('true')\"", "may hold only arithmetic"),
    ("0.015", '"9**9**9**9"', "is not a finite number"),
    ("0.015", '"0,015"', "write decimals with a point"),
    ("at = [2.0, 0.0]", "at = [1.9, 0.0]", "supports[3]: at = [1.9, 0.0]: the mesh has no node there; the nearest is at (2, 0)"),
    ("[4, 4]", "[1000000, 1000000]", "cells = [1000000, 1000000]: is too many"),
    ("[4, 4]", "[4, 0]", "cells = 0: must be at least 1"),
    ("[4, 4]", "[4.5, 4]", "must be a whole number"),
    ("nu = 0.3", "nu = 0.7", "materials.steel: nu = 0.7: must be at most 0.5"),
    ("E = 200e9", "E = nan", "must be a finite number"),
    ("E = 200e9", "E = 1e300", "is beyond what any units need"),
    ("E = 200e9", "E = true", "must be a number"),
    ("E = 200e9", "", "materials.steel.E is missing"),
    ("E = 200e9", "E = = 1", "is not valid TOML"),
    ('material = "steel"', 'material = "stel"', "did you mean 'steel'?"),
    ('kind = "plate"', 'kind = "plate"\nregion = "left"', "must be made of cells"),
    ('fix = ["uy"]', 'fix = ["rz"]', "this model has no rz"),
    ('fix = ["uy"]', 'fix = "simple"', "needs a region of edges"),
    ('fix = "simple"', 'fix = "simpel"', "did you mean 'simple'?"),
    ("force = [1000.0, 0.0]", "", "a load needs a force"),
    ("force = [1000.0, 0.0]", "force = [1000.0]", "must be a list of 2 or 3 values"),
    ("force = [1000.0, 0.0]", 'force = ["1/y", 0]', "force = '1/y': is not a finite number of a usable size at (0, 0)"),
    ("force = [1000.0, 0.0]", "moment = [0, 0, 1]", "this model has no rz"),
    ("force = [1000.0, 0.0]", "gravity = [0, 1]", "gravity: acts on cells"),
    ("force = [1000.0, 0.0]", "pressure = 1.0\nfollower = true", "is not conservative"),
    ("[0.010, 0.020]", "[0.020, 0.010]", "the first must be the smaller"),
    ("[0.010, 0.020]", "[0.020, 0.030]", "no design within them has the starting volume"),
    ("ratio = 0.16", "ratio = 16", "ratio = 16.0: must be at most 1"),
    ('method = "eso"', 'method = "esso"', "did you mean 'eso'?"),
    ("[design]", "[analysis]\nmodes = 1000000\n[design]", "modes = 1000000: must be at most"),
]  # fmt: skip


@pytest.mark.parametrize(("old", "new", "words"), MISTAKES, ids=[new for _, new, _ in MISTAKES])
def test_a_mistake_is_named_with_its_file(folder, old, new, words):
    path = write(folder / "case.toml", SMALL.replace(old, new, 1))
    with pytest.raises(eso.InputError) as raised:
        eso.read_case(path).optimise()
    message = str(raised.value)
    assert message.startswith(f"{path}: ")
    assert words in message
    assert "\n" not in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_saved_on_windows(folder, encoding):
    text = SMALL.replace("Simply", "Tôle, simply").replace("\n", "\r\n")
    case = eso.read_case(write(folder / "case.toml", text.encode(encoding)))
    assert case.title.startswith("Tôle")
    assert case.analyse().factor == pytest.approx(609.9, rel=5e-3)


def test_groups_name_unions(folder):
    text = SMALL.replace('["left", "right", "bottom", "top"]', '"rim"').replace(
        "[mesh]", '[mesh]\ngroups = { ends = ["left", "right"], rim = ["ends", "top", "bottom"] }'
    )
    factor = eso.read_case(write(folder / "case.toml", text)).analyse().factor
    assert factor == pytest.approx(609.9, rel=5e-3)


@pytest.mark.serial
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.01*(1 + sin(pi*x/2))", 0.02),
        ("2*y^2 - -z", 11.0),
        ("max(x, y, z) + min(x, y)", 4.0),
        ("(0 < x < 2) + (y >= 2) - (z < 3)", 2.0),
        ("1/2 + 2**-1", 1.0),
    ],
)
def test_formulas(text, value):
    assert Formula(text)(np.array([[1.0], [2.0], [3.0]])) == pytest.approx(value)


@pytest.mark.serial
@pytest.mark.parametrize(
    "text",
    [
        "x.real",
        "[x]",
        "lambda: 1",
        "open('f')",
        "'a'",
        "sin(x, y)",
        "1j",
        "-" * 1500 + "1",
        "t",
        "",
    ],
    ids=lambda text: text[:12],
)
def test_formulas_refuse_all_else(text):
    with pytest.raises(eso.InputError):
        Formula(text)


@pytest.mark.parametrize(
    "table",
    [
        "x,y,z,region,size\n0.5,1,0,a,0.01\n1.5,1,0,a,0.02\n",
        "\ufeffMy design\r\n\r\nX; Y; Size\r\n0,5;1;0,01\r\n;;\r\n1,5;1;2,0E-02\r\n",
        '"size"\t"x"\t"y"\n"0.01"\t0.5\t1\n0.02\t1.5\t1',
    ],
    ids=["clean", "spreadsheet", "tabs"],
)
def test_a_design_from_a_file(folder, table):
    write(folder / "my design.csv", table)
    case = eso.read_case(write(folder / "case.toml", SMALL.replace("0.015", '"my design.csv"')))
    assert list(cell_values(case.model.size)) == [0.01, 0.01, 0.02, 0.02] * 4


@pytest.mark.parametrize(
    ("rows", "words"),
    [("250,250,0.01\n750,250,0.02", "units"), ("0.25,0.25,0.01\n0.75,0.25,0.02", "part")],
)
def test_a_design_file_that_does_not_fit_is_doubted(folder, caplog, rows, words):
    write(folder / "design.csv", "x,y,size\n" + rows)
    eso.read_case(write(folder / "case.toml", SMALL.replace("0.015", '"design.csv"')))
    assert (words in caplog.text) == (COMM.rank == 0)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("x,y,size\n0,0,thick\n", "line 2: size = 'thick': must be a number"),
        ("x,y,size\n0,0,1\n1,1,-1\n", "line 3: size = -1: is negative"),
        ("x,y,size\n0,5,0,5,0,01\n", "with decimal commas"),
        ("x,y,size\n", "no rows"),
        ("a,b\n1,2\n", "no header row"),
    ],
)
def test_a_bad_design_file(folder, table, words):
    with pytest.raises(eso.InputError, match=words):
        eso.read_design(write(folder / "design.csv", table), COMM)
