"""Files as people save them give what a clean one gives."""

import pytest
from helpers import COMM, DEMOS, write

import dolfinx_eso as eso

PORTAL = (DEMOS / "portal.toml").read_text()


@pytest.mark.parametrize(
    "changes",
    [
        {"[[sections]]": "[[Sections]]", "kind": "KIND", '"beam"': '"Beam"', "\nE =": "\ne ="},
        {'"pinned"': '"PINNED"', 'region = ["A0"': 'region = ["a0"', "[mesh]": "[MESH]"},
        {'"beam"': "\u201cbeam\u201d", " = ": "\u00a0= "},
    ],
)
def test_letter_case_and_typography_in_a_case(folder, changes):
    text = PORTAL
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    clean = eso.read_case(DEMOS / "portal.toml").analyse().factor
    assert eso.read_case(write(folder / "a.toml", text)).analyse().factor == pytest.approx(clean)


@pytest.mark.parametrize(
    ("new", "words"), [("nu = 0,3", "decimals with a point"), ("nu = 0.3\nNU = 0.2", "nu twice")]
)
def test_an_ambiguous_case_says_why(folder, new, words):
    with pytest.raises(eso.InputError, match=words):
        eso.read_case(write(folder / "a.toml", PORTAL.replace("nu = 0.3", new)))


@pytest.mark.parametrize(
    "text",
    [
        'x,y,size\nmm,mm,[mm2]\n0,0,"1,250.5"\n',
        "X;Y;Size\n0;0;1.250,5\n",
        "x;y;size\n0;0;1\u202f250,5\n",
        "x\ty\tsize\n0\t0\t1'250.5\n",
    ],
)
def test_thousands_and_a_row_of_units(folder, text):
    assert eso.read_design(write(folder / "a.csv", text)).sizes.tolist() == [1250.5]


def test_a_point_among_decimal_commas_is_ambiguous(folder):
    with pytest.raises(eso.InputError, match=r"line 2: size = '1\.250': the point may"):
        eso.read_design(write(folder / "a.csv", "x;y;size\n0,5;0;1.250\n"))


@pytest.mark.parametrize(
    ("text", "areas", "inertia"),
    [
        ("name;area;Iz\nA;764;801.400\nB;1.032;1.710.000\n", [764, 1032], 801400),
        ("name\tarea\tIz\nA\t764.3\t801,400\nB\t1,032\t1,710,000\n", [764.3, 1032], 801400),
        ("name;area;Iz\nA;0,764;801,400\nB;1,032;1710\n", [0.764, 1.032], 801.4),
        ("name\tarea\tIz\nA\t0.764\t801.400\nB\t1.032\t1710\n", [0.764, 1.032], 801.4),
        ("name,area,Iz\nA,1.032,801.400\n", [1.032], 801.4),
        ("name;area;Iz;mass\nA;1.032;801.400;8.1\n", [1.032], 801.4),
    ],
)
def test_the_other_numbers_show_what_a_mark_means(folder, text, areas, inertia):
    table = eso.read_catalogue(write(folder / "a.csv", text)).columns
    assert (table["area"].tolist(), table["Iz"][0]) == (areas, inertia)


@pytest.mark.parametrize(
    "text",
    [
        "name;area;Iz\n1.1;764;900\n1.2;1.032;950\n",
        "name\tarea\tIz\nA\t764\t900\nB\t1,032\t950\n",
        "name\tarea\tIz\nA\t764.3\t900\nB\t1,032\t950\n",
        "name;area;Iz\nA;764.3;1.710.000\nB;1.032;950\n",
    ],
)
def test_a_mark_that_nothing_explains_is_refused(folder, text):
    with pytest.raises(eso.InputError, match=r"line 3: area = '1.032': .* decimals or thousands"):
        eso.read_catalogue(write(folder / "a.csv", text))


@pytest.mark.parametrize(
    "text", ["name,area\nA,1\nB,2\nC,4\nTotal,7", "name,area,Iz\nA,1,1\nB,2,4\nC,4,9\nGesamt,7,14"]
)
def test_a_row_of_totals_is_no_section(folder, text):
    with pytest.raises(eso.InputError, match=r"line 5: .* row of totals"):
        eso.read_catalogue(write(folder / "a.csv", text))
    eso.read_catalogue(write(folder / "b.csv", "name,area\nA,1\nB,2\nC,4\nD,7"))


def test_a_catalogues_other_columns_are_named(folder, caplog):
    eso.read_catalogue(write(folder / "a.csv", "name,area,Iz,Ip,mass\nA,1,2,3,4\n"))
    assert ("'Ip', 'mass' will not be used" in caplog.text) == (COMM.rank == 0)
