"""Files as people save them give what a clean one gives."""

import pytest
from helpers import DEMOS, write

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
